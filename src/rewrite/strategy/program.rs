//! Strategy expressions as numbered nodes, so that a stack of them is cheap to share and to compare.

use std::cell::OnceCell;
use std::rc::Rc;

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::rewrite::rules::{Matches, Places, Query};
use crate::syntax::Name;
use crate::term::{
    Distribution, Family, Fragment, KindId, MatchMode, Signature, Strategy, StrategyCall, Subst, Term,
    Theory, Var, deep,
};

pub type NodeId = usize;

/// What a branch does with a result of its condition, or when there is none.
#[derive(Clone, Copy)]
pub enum Outcome {
    Fail,
    /// Goes on from the term that the branch started with.
    Idle,
    /// Goes on from the result.
    Pass,
    /// Goes on from the result, and looks for no other.
    Commit,
    Then(NodeId),
    /// Tries the same branch on the result.
    Repeat,
}

/// A pattern that sees the variables of the enclosing definition and patterns.
pub struct Guarded {
    pub pattern: Term,
    condition: Vec<Fragment>,
    /// Of a `matchrew` that draws one match.
    pub weight: Option<Term>,
    mode: MatchMode,
    query: OnceCell<Rc<Query>>,
}

impl Guarded {
    /// Every environment at one place in an expression binds the same variables.
    fn query(&self, environment: &Subst) -> Rc<Query> {
        let given = || environment.iter().map(|(var, _)| var).collect();
        self.query
            .get_or_init(|| Query::new(&self.pattern, &self.condition, given(), self.mode.into()))
            .clone()
    }

    pub fn matches(&self, environment: &Subst, subject: Term) -> Matches {
        let values = environment.iter().map(|(_, value)| Some(value.clone())).collect();
        Matches::of(self.query(environment), subject, values)
    }
}

pub enum Node {
    Idle,
    Fail,
    All(Places),
    Apply { label: Name, substitution: Subst, strategies: Rc<[NodeId]>, places: Places },
    Test(Guarded),
    MatchRew(Guarded, Vec<(Var, NodeId)>),
    Choice(Vec<(Term, NodeId)>),
    Sample { var: Var, distribution: Distribution, arguments: Vec<Term>, body: NodeId },
    Seq(Vec<NodeId>),
    Union(Vec<NodeId>),
    Star(NodeId),
    Branch { condition: NodeId, success: Outcome, failure: Outcome },
    Call(StrategyCall),
}

pub struct Definition {
    /// Its position in the theory.
    pub number: usize,
    /// Matches the arguments, which are given as the values of its first variables, and checks the condition.
    /// Its subject is `Program::anchor`.
    pub query: Rc<Query>,
    /// The same in two parts, if there is a condition to trace.
    pub stepwise: Option<Stepwise>,
    pub is_plain: bool,
    pub body: NodeId,
}

pub struct Stepwise {
    pub arguments: Rc<Query>,
    /// It is given the variables of the arguments.
    pub condition: Rc<Query>,
}

/// What remains to be done. Equal stacks have equal numbers.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Stack(usize);

pub struct Program {
    nodes: Vec<Rc<Node>>,
    stacks: IndexSet<(NodeId, Stack), FxBuildHasher>,
    definitions: FxHashMap<(Name, Vec<KindId>), Rc<[Definition]>>,
    /// A variable, which matches itself.
    pub anchor: Term,
}

impl Program {
    pub fn new(signature: &Signature, subject: &Term) -> Self {
        let anchor = signature.var(Var::numbered(Family::Dollar, 0, subject.sort()));
        Program { nodes: Vec::new(), stacks: IndexSet::default(), definitions: FxHashMap::default(), anchor }
    }

    pub fn node(&self, id: NodeId) -> Rc<Node> {
        self.nodes[id].clone()
    }

    pub fn push(&mut self, top: NodeId, below: Stack) -> Stack {
        Stack(self.stacks.insert_full((top, below)).0 + 1)
    }

    pub fn pop(&self, stack: Stack) -> Option<(NodeId, Stack)> {
        stack.0.checked_sub(1).map(|index| self.stacks[index])
    }

    pub fn add(&mut self, strategy: &Strategy) -> NodeId {
        let node = deep(|| self.translate(strategy, MatchMode::Anywhere));
        self.intern(node)
    }

    fn intern(&mut self, node: Node) -> NodeId {
        self.nodes.push(Rc::new(node));
        self.nodes.len() - 1
    }

    fn add_all(&mut self, strategies: &[Strategy]) -> Vec<NodeId> {
        strategies.iter().map(|strategy| self.add(strategy)).collect()
    }

    fn branch(&mut self, condition: &Strategy, success: Outcome, failure: Outcome) -> Node {
        Node::Branch { condition: self.add(condition), success, failure }
    }

    fn translate(&mut self, strategy: &Strategy, rules_at: MatchMode) -> Node {
        let guarded = |mode: &MatchMode, pattern: &Term, condition: &[Fragment]| Guarded {
            pattern: pattern.clone(),
            condition: condition.to_vec(),
            weight: None,
            mode: *mode,
            query: OnceCell::new(),
        };
        match strategy {
            Strategy::Idle => Node::Idle,
            Strategy::Fail => Node::Fail,
            Strategy::All => Node::All(rules_at.into()),
            Strategy::Apply { label, substitution, strategies } => {
                let mut values = Subst::new();
                substitution.iter().for_each(|(var, value)| values.bind(*var, value.clone()));
                let strategies = self.add_all(strategies).into();
                Node::Apply { label: *label, substitution: values, strategies, places: rules_at.into() }
            }
            Strategy::Top(inner) => self.translate(inner, MatchMode::Top),
            Strategy::Test { mode, pattern, condition } => Node::Test(guarded(mode, pattern, condition)),
            Strategy::MatchRew { mode, pattern, condition, weight, parts } => {
                let parts = parts.iter().map(|(var, strategy)| (*var, self.add(strategy))).collect();
                Node::MatchRew(Guarded { weight: weight.clone(), ..guarded(mode, pattern, condition) }, parts)
            }
            Strategy::Choice(options) => Node::Choice(
                options.iter().map(|(weight, option)| (weight.clone(), self.add(option))).collect(),
            ),
            Strategy::Sample { var, distribution, arguments, body } => Node::Sample {
                var: *var,
                distribution: *distribution,
                arguments: arguments.clone(),
                body: self.add(body),
            },
            Strategy::Seq(steps) => Node::Seq(self.add_all(steps)),
            Strategy::Union(options) => Node::Union(self.add_all(options)),
            Strategy::Star(body) => Node::Star(self.add(body)),
            Strategy::Plus(body) => {
                let body = self.add(body);
                Node::Seq(vec![body, self.intern(Node::Star(body))])
            }
            Strategy::Normalize(body) => self.branch(body, Outcome::Repeat, Outcome::Idle),
            Strategy::Branch(condition, then, otherwise) => {
                let (then, otherwise) = (self.add(then), self.add(otherwise));
                self.branch(condition, Outcome::Then(then), Outcome::Then(otherwise))
            }
            Strategy::OrElse(first, second) => {
                let second = self.add(second);
                self.branch(first, Outcome::Pass, Outcome::Then(second))
            }
            Strategy::Not(body) => self.branch(body, Outcome::Fail, Outcome::Idle),
            Strategy::TestOf(body) => self.branch(body, Outcome::Idle, Outcome::Fail),
            Strategy::Try(body) => self.branch(body, Outcome::Pass, Outcome::Idle),
            Strategy::One(body) => self.branch(body, Outcome::Commit, Outcome::Fail),
            Strategy::Call(call) => Node::Call(call.clone()),
        }
    }

    /// The executable definitions that a call may use.
    pub fn definitions(&mut self, theory: &Theory, call: &StrategyCall) -> Rc<[Definition]> {
        let signature = &theory.signature;
        let key = |call: &StrategyCall| {
            (call.name, call.arguments.iter().map(|arg| signature.kind_of(arg)).collect())
        };
        let wanted: (Name, Vec<KindId>) = key(call);
        if let Some(known) = self.definitions.get(&wanted) {
            return known.clone();
        }
        let given: Vec<Var> = (1..)
            .zip(&wanted.1)
            .map(|(i, &kind)| Var::numbered(Family::Dollar, i, signature.sorts().top(kind)))
            .collect();
        let fitting = theory
            .strategy_definitions
            .iter()
            .enumerate()
            .filter(|(_, d)| !d.info.nonexec && key(&d.call) == wanted);
        let definitions: Rc<[Definition]> = fitting
            .map(|(number, definition)| {
                let arguments = definition.call.arguments.iter().zip(&given);
                let condition: Vec<Fragment> = arguments
                    .map(|(pattern, &var)| Fragment::Match {
                        pattern: pattern.clone(),
                        subject: signature.var(var),
                    })
                    .chain(definition.condition.iter().cloned())
                    .collect();
                let query =
                    |condition, given| Query::new(&self.anchor, condition, given, MatchMode::Top.into());
                let own = definition.call.arguments.iter().flat_map(Term::var_occurrences).unique();
                let stepwise = (!definition.condition.is_empty()).then(|| Stepwise {
                    arguments: query(&condition[..given.len()], given.clone()),
                    condition: query(&definition.condition, own.collect()),
                });
                let query = query(&condition, given.clone());
                Definition {
                    number,
                    query,
                    stepwise,
                    is_plain: condition.is_empty(),
                    body: self.add(&definition.body),
                }
            })
            .collect();
        self.definitions.insert(wanted, definitions.clone());
        definitions
    }
}
