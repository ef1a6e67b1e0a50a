//! A theory prepared for symbolic steps: the engines that they call, and the rules that they use.

use std::cell::OnceCell;
use std::rc::Rc;

use super::constructors::Constructors;
use super::numbers::Numbers;
use super::query::Reach;
use super::reduce::Definitions;
use super::slice::Slice;
use super::totality::Totality;
use super::vocabulary::Vocabulary;
use crate::constraint::{Solver, evaluate, fold};
use crate::rewrite::{Rewriter, Specials};
use crate::syntax::Name;
use crate::term::{Fragment, Rule, Signature, SortId, Stopped, SymbolId, Term, Theory};
use crate::unify::VariantUnifier;

/// How much of a module a query is about.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Scope {
    /// Every rule counts, and `Nat`, `Int` and `Rat` are values.
    pub is_auto: bool,
    /// Constants that are unknown, whatever their equations say.
    pub parameters: Vec<SymbolId>,
}

impl Scope {
    /// The constant of this name, or what is wrong with it.
    pub fn parameter(sig: &Signature, name: &str) -> Result<SymbolId, &'static str> {
        let constants = sig.symbols_named(Name::new(name)).iter().filter(|&&id| sig.symbol(id).arity() == 0);
        let numbers = Numbers::new(sig);
        let is_number = |&id: &SymbolId| {
            let sort = sig.constant(id).sort();
            sig.smt_sort(sort).is_some() || numbers.as_ref().is_some_and(|it| !it.classes(sort).is_empty())
        };
        let problem = if constants.clone().next().is_none() { "is no constant" } else { "is not a number" };
        constants.copied().find(is_number).ok_or(problem)
    }
}

pub struct System {
    pub scope: Scope,
    pub vocabulary: Rc<Vocabulary>,
    pub constructors: Constructors,
    pub unifier: VariantUnifier,
    pub solver: Rc<Solver>,
    /// The plain rewriter, for terms on which nothing unknown bears.
    pub rewriter: Rc<Rewriter>,
    /// Set if this system stands for another, without what a query does not read.
    pub slice: Option<Slice>,
    pub(super) definitions: Definitions,
    pub(super) totality: Totality,
    specials: Rc<dyn Specials>,
    ordinary: OnceCell<Rewriter>,
}

impl System {
    pub fn new(theory: Rc<Theory>, specials: Rc<dyn Specials>, scope: Scope) -> Self {
        let mut theory = with_computed_patterns(theory);
        if !scope.parameters.is_empty() {
            Rc::make_mut(&mut theory)
                .equations
                .retain(|equation| !scope.parameters.contains(&equation.lhs.symbol()));
        }
        let vocabulary = Rc::new(Vocabulary::new(theory.clone(), &scope));
        System {
            constructors: Constructors::new(vocabulary.clone()),
            unifier: VariantUnifier::new(theory.clone()),
            solver: Rc::new(Solver::new()),
            slice: None,
            rewriter: computing(theory, &specials),
            definitions: Definitions::new(&vocabulary),
            totality: Totality::default(),
            ordinary: OnceCell::new(),
            scope,
            specials,
            vocabulary,
        }
    }

    /// A system for a variation of the theory, with the same solver.
    pub(super) fn with_theory(&self, theory: Theory) -> Self {
        System {
            solver: self.solver.clone(),
            ..System::new(Rc::new(theory), self.specials.clone(), self.scope.clone())
        }
    }

    /// A plain rewriter for a variation of the theory.
    pub fn rewriter_for(&self, theory: Theory) -> Rc<Rewriter> {
        computing(Rc::new(theory), &self.specials)
    }

    pub fn theory(&self) -> &Theory {
        &self.vocabulary.theory
    }

    pub fn sig(&self) -> &Signature {
        self.vocabulary.sig()
    }

    /// Whether the module has SMT sorts. Without them, a search is one that Maude can run too.
    pub fn has_values(&self) -> bool {
        self.vocabulary.has_values()
    }

    pub fn is_value_sort(&self, sort: SortId) -> bool {
        self.vocabulary.value_sort(sort).is_some()
    }

    /// The solver knows nothing of a subsort of `Real`, so the method needs the SMT sorts to be minimal.
    fn sort_below_values(&self) -> Option<SortId> {
        let sorts = self.sig().sorts();
        let mut values = sorts.declared().filter(|&sort| self.sig().smt_sort(sort).is_some());
        values.find_map(|sort| sorts.direct_subsorts(sort).first().copied())
    }

    /// What keeps such a search from being run at all.
    pub fn refusal(&self, reach: Reach, backward: bool) -> Option<String> {
        if backward && reach == Reach::Terminal {
            return Some("a backward search does not support the arrow `=>!`".into());
        }
        let name = self.sig().sorts().name(self.sort_below_values()?);
        Some(format!("narrowing does not support subsorts of SMT sorts, such as `{name}`"))
    }

    pub fn z3_calls(&self) -> u64 {
        self.solver.z3_calls()
    }

    /// Takes variables for constants.
    pub(super) fn reduce_as_maude(&self, term: &Term) -> Result<Term, Stopped> {
        self.ordinary.get_or_init(|| Rewriter::new(self.vocabulary.theory.clone())).reduce(term)
    }

    /// Narrowing uses the rules marked `narrowing`, and those with an SMT condition. `{auto}` uses all.
    pub fn uses(&self, rule: &Rule) -> bool {
        self.scope.is_auto
            || rule.narrowing
            || rule.condition.iter().any(|fragment| self.is_constraint(fragment))
    }

    pub(super) fn is_constraint(&self, fragment: &Fragment) -> bool {
        let (sig, sorts) = (self.sig(), self.sig().sorts());
        let is_smt = |term: &Term| {
            self.is_value_sort(term.sort())
                || (sorts.is_kind(term.sort())
                    && sorts.members(sig.kind_of(term))[1..].iter().all(|&sort| self.is_value_sort(sort)))
        };
        match fragment {
            Fragment::Equal(a, b) | Fragment::Match { pattern: a, subject: b } => is_smt(a) && is_smt(b),
            Fragment::Sort(..) | Fragment::Rewrite { .. } => false,
        }
    }

    /// Indices into the theory's rules.
    pub fn rules_used(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.theory().rules.len()).filter(|&index| self.uses(&self.theory().rules[index]))
    }

    pub fn rules_left_out(&self) -> impl Iterator<Item = usize> {
        (0..self.theory().rules.len()).filter(|&index| !self.uses(&self.theory().rules[index]))
    }
}

fn computing(theory: Rc<Theory>, specials: &Rc<dyn Specials>) -> Rc<Rewriter> {
    let rewriter = Rewriter::computing(theory, fold);
    rewriter.set_specials(specials.clone());
    Rc::new(rewriter)
}

/// A pattern `f(- 1/1)` means the number, which is what it meets.
fn with_computed_patterns(mut theory: Rc<Theory>) -> Rc<Theory> {
    let sig = theory.signature.clone();
    let computed = |pattern: &Term| {
        let below = pattern.has_smt_operator().then(|| sig.map_args(pattern, |arg| evaluate(&sig, arg)));
        below.filter(|below| below != pattern)
    };
    for index in 0..theory.equations.len() {
        if let Some(lhs) = computed(&theory.equations[index].lhs) {
            Rc::make_mut(&mut theory).equations[index].lhs = lhs;
        }
    }
    for index in 0..theory.memberships.len() {
        if let Some(term) = computed(&theory.memberships[index].term) {
            Rc::make_mut(&mut theory).memberships[index].term = term;
        }
    }
    theory
}
