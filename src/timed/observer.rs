//! Makes "every run gets there in time" one question of reachability (Aceto, Bouyer, Burgueño and Larsen's test automata).
//!
//! The state is wrapped as `watch(phase(state), wait)`, and each rule that takes time adds to `wait`. Equations change the
//! phase as soon as the state meets the goal. A step of no duration leads from any state to a frozen copy. So each fault is a
//! timelock: of a run that ends before its goal, or of a copy whose wait is too long.

use std::rc::Rc;

use itertools::Itertools;

use super::analysis::Goal;
use super::query::Bound;
use super::sampling::equation;
use super::stopwatch::Stopwatch;
use crate::constraint::Relation;
use crate::symbolic::{Duration, Impasse, Pace, Query, Reach, System};
use crate::syntax::Name;
use crate::term::{
    Declaration, Equation, Fragment, KindId, Rule, Signature, SortId, StatementInfo, Symbol, SymbolId, Term,
    Theory, Var,
};

const WATCH: &str = "watch#";
const IDLE: &str = "idle#";
const WAITING: &str = "waiting#";

/// The label of the step to a frozen copy, and of the one that starts the watch.
const MEASURE: &str = "measure";
const TRIGGER: &str = "trigger";

/// What is asked of all runs. Its patterns hold no calls.
#[derive(Clone)]
pub struct Claim {
    /// Each state that meets it starts the watch. Without one, the start does.
    pub trigger: Option<Goal>,
    /// It must hold until the goal does.
    pub meanwhile: Option<Goal>,
    pub goal: Goal,
    /// Whether the goal must go on holding, up to the horizon if there is one.
    pub is_stable: bool,
    pub horizon: Option<Bound<Term>>,
    /// The variables of the start that the patterns speak of.
    pub shared: Vec<Var>,
    /// The variables of the trigger whose values the goal must have.
    pub each: Vec<Var>,
}

impl Claim {
    /// That each run from the start meets the goal.
    pub fn of(goal: Goal) -> Self {
        let (shared, each) = Default::default();
        Claim { trigger: None, meanwhile: None, goal, is_stable: false, horizon: None, shared, each }
    }
}

/// Why a module cannot be observed.
pub enum Unfit {
    NoTime,
    UnknownDuration(usize),
    NotTopmost(usize),
    TimeInEquation,
    /// A rewrite condition of this rule may take steps that take time.
    TimeInCondition(usize),
}

pub struct Observer {
    pub theory: Theory,
    pub claim: Claim,
    pub stopwatch: Stopwatch,
    symbols: Symbols,
    /// The variables of the patterns here.
    phase: Term,
    state: Term,
    wait: Term,
    limit: Term,
    truth: Term,
    /// The values that a state carries before the trigger, and after it.
    carried: [Vec<Term>; 2],
}

struct Symbols {
    idle: SymbolId,
    watch: SymbolId,
    waiting: SymbolId,
    /// After the goal, if that must go on holding.
    held: SymbolId,
    /// The frozen phases: one that is a fault only if it is late, and one that always is.
    measured: SymbolId,
    broken: SymbolId,
    meets_goal: SymbolId,
    meets_meanwhile: SymbolId,
    is_fault: SymbolId,
    /// Whether it is a fault or has waited longer than a limit; or at least as long.
    exceeds: SymbolId,
    reaches: SymbolId,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// A constructor in whose first argument rules apply.
    Open,
    Frozen,
    Test,
}

impl Symbols {
    fn declare(
        signature: &mut Signature,
        kind: KindId,
        [time, truth]: [SortId; 2],
        carried: &[Vec<Var>; 2],
    ) -> Self {
        let state = signature.sorts().top(kind);
        // Where nothing of a kind is marked `ctor`, the first mark would change what its constructors are.
        let mut declarations = signature.symbols().flat_map(|(_, symbol)| symbol.declarations());
        let is_marked = declarations.any(|it| it.ctor && signature.sorts().kind_of(it.range) == kind);
        drop(declarations);
        let [before, after] = carried
            .each_ref()
            .map(|vars| [state].into_iter().chain(vars.iter().map(|var| var.sort)).collect_vec());
        let mut declare = |name: &str, domain: &[SortId], role: Role| {
            let (range, ctor) = if role == Role::Test { (truth, false) } else { (state, is_marked) };
            let mut symbol =
                Symbol::new(Name::new(name), Declaration { domain: domain.to_vec(), range, ctor });
            symbol.frozen.extend(usize::from(role == Role::Open)..domain.len());
            signature.add_symbol(symbol)
        };
        Symbols {
            idle: declare(IDLE, &before, Role::Open),
            watch: declare(WATCH, &[state, time], Role::Open),
            waiting: declare(WAITING, &after, Role::Open),
            held: declare("held#", &after, Role::Open),
            measured: declare("measured#", &[state], Role::Frozen),
            broken: declare("broken#", &[state], Role::Frozen),
            meets_goal: declare("goal#", &after, Role::Test),
            meets_meanwhile: declare("meanwhile#", &after, Role::Test),
            is_fault: declare("fault#", &[state], Role::Test),
            exceeds: declare("exceeds#", &[state, time, time], Role::Test),
            reaches: declare("reaches#", &[state, time, time], Role::Test),
        }
    }
}

impl Observer {
    /// For the states of this kind.
    pub fn new(system: &System, kind: KindId, claim: Claim) -> Result<Self, Unfit> {
        let paces = system.paces();
        check(system, kind, &paces)?;
        let mut signature = system.sig().clone();
        let stopwatch = Stopwatch::new(system, &paces).ok_or(Unfit::NoTime)?;
        let carried = [claim.shared.clone(), [&claim.shared[..], &claim.each].concat()];
        let [Some(truth), Some(falsity)] = [true, false].map(|value| system.any_truth(value)) else {
            return Err(Unfit::NoTime);
        };
        let symbols = Symbols::declare(&mut signature, kind, [stopwatch.sort, truth.sort()], &carried);
        let variable = |name, sort| signature.var(Var::named(Name::new(name), sort));
        let states = signature.sorts().top(kind);
        let mut observer = Observer {
            phase: variable("Phase#", states),
            state: variable("Watched#", states),
            wait: variable("Wait#", stopwatch.sort),
            limit: variable("Limit#", signature.sorts().top(signature.sorts().kind_of(stopwatch.sort))),
            carried: carried.map(|vars| vars.into_iter().map(|var| signature.var(var)).collect()),
            theory: Theory { signature: Rc::new(signature), ..system.theory().clone() },
            claim,
            stopwatch,
            symbols,
            truth,
        };
        let rules =
            system.theory().rules.iter().zip(&paces).flat_map(|(rule, pace)| observer.lifted(rule, pace));
        observer.theory.rules = rules.chain(observer.own_rules()).collect();
        let equations = observer.equations(&falsity);
        observer.theory.equations.extend(equations);
        Ok(observer)
    }

    fn apply(&self, symbol: SymbolId, args: &[&Term]) -> Term {
        self.theory.signature.app(symbol, args.iter().copied().cloned())
    }

    /// The state with the values that it carries.
    fn carrying(&self, symbol: SymbolId, state: &Term) -> Term {
        let carried = &self.carried[usize::from(symbol != self.symbols.idle)];
        self.theory.signature.app(symbol, [state].into_iter().chain(carried).cloned())
    }

    fn watching(&self, phase: SymbolId, state: &Term, wait: &Term) -> Term {
        self.apply(self.symbols.watch, &[&self.carrying(phase, state), wait])
    }

    fn holds(&self, test: Term) -> Fragment {
        Fragment::Equal(test, self.truth.clone())
    }

    /// A rule that takes time, once for each phase in which it does. Each rule says whether it is a tick.
    fn lifted(&self, rule: &Rule, pace: &Pace) -> Vec<Rule> {
        let (symbols, signature) = (&self.symbols, &self.theory.signature);
        let marked = |duration: &str| {
            let mark = format!("\"{} {duration}\"", if pace.is_tick { "tick" } else { "action" });
            Rule {
                info: StatementInfo { metadata: Some(Name::new(&mark)), ..rule.info.clone() },
                ..rule.clone()
            }
        };
        let Some(subject) = self.stopwatch.length(&pace.duration) else { return vec![marked("0")] };
        let duration = signature.var(Var::named(Name::new("Duration#"), self.stopwatch.sort));
        let later = self.stopwatch.sum(&self.wait, &duration);
        let mut timed = marked("Duration#");
        timed.condition.push(Fragment::Match { pattern: duration, subject });
        // The user's names may be those of the rule's own variables.
        let carrying = |phase, state: &Term| {
            let carried = self.carried[usize::from(phase != symbols.idle)].iter().enumerate();
            let apart = carried
                .map(|(at, var)| signature.var(Var::named(Name::new(&format!("Carried{at}#")), var.sort())));
            signature.app(phase, [state.clone()].into_iter().chain(apart))
        };
        let in_phase = |phase, wait: &Term| Rule {
            lhs: self.apply(symbols.watch, &[&carrying(phase, &rule.lhs), &self.wait]),
            rhs: self.apply(symbols.watch, &[&carrying(phase, &rule.rhs), wait]),
            ..timed.clone()
        };
        let mut rules = vec![in_phase(symbols.waiting, &later)];
        if self.claim.is_stable {
            let mut held =
                in_phase(symbols.held, if self.claim.horizon.is_some() { &later } else { &self.wait });
            let within = |bound: &Bound<Term>| self.stopwatch.before(&later, &bound.time, bound.strict);
            held.condition.extend(self.claim.horizon.iter().map(within));
            rules.push(held);
        }
        if self.claim.trigger.is_some() {
            let [lhs, rhs] = [&rule.lhs, &rule.rhs].map(|side| carrying(symbols.idle, side));
            rules.push(Rule { lhs, rhs, ..timed });
        }
        rules
    }

    fn own_rules(&self) -> Vec<Rule> {
        let (symbols, state) = (&self.symbols, &self.state);
        let rule = |label: &str, lhs, rhs, condition| {
            let (label, metadata) = (Some(Name::new(label)), Some(Name::new("\"tick 0\"")));
            let info = StatementInfo { label, metadata, ..StatementInfo::default() };
            Rule { lhs, rhs, condition, narrowing: false, info }
        };
        let copy = self.apply(symbols.watch, &[&self.apply(symbols.measured, &[state]), &self.wait]);
        let measure =
            |phase| rule(MEASURE, self.watching(phase, state, &self.wait), copy.clone(), Vec::new());
        let trigger = |trigger: &Goal| {
            let watching = self.watching(symbols.waiting, state, &self.stopwatch.zero);
            rule(TRIGGER, self.carrying(symbols.idle, state), watching, trigger.as_condition(state))
        };
        let phases = [symbols.waiting].into_iter().chain(self.claim.is_stable.then_some(symbols.held));
        phases.map(measure).chain(self.claim.trigger.iter().map(trigger)).collect()
    }

    fn equations(&self, falsity: &Term) -> Vec<Equation> {
        let (symbols, claim, state, truth) = (&self.symbols, &self.claim, &self.state, &self.truth);
        let meets = |test| self.carrying(test, state);
        let otherwise = |call| Equation { owise: true, ..equation(call, falsity.clone(), Vec::new()) };
        let misses = |test| Fragment::Equal(meets(test), falsity.clone());
        let defined =
            |test, goal: &Goal| equation(self.carrying(test, state), truth.clone(), goal.as_condition(state));
        let [waiting, held] = [symbols.waiting, symbols.held].map(|phase| self.carrying(phase, state));
        let [measured, broken] = [symbols.measured, symbols.broken].map(|phase| self.apply(phase, &[state]));
        let arrived = if claim.is_stable { held.clone() } else { measured };
        let mut equations = vec![
            defined(symbols.meets_goal, &claim.goal),
            otherwise(meets(symbols.meets_goal)),
            equation(waiting.clone(), arrived, vec![self.holds(meets(symbols.meets_goal))]),
            equation(held, broken.clone(), vec![misses(symbols.meets_goal)]),
        ];
        if let Some(meanwhile) = &claim.meanwhile {
            let strays = vec![misses(symbols.meets_goal), misses(symbols.meets_meanwhile)];
            equations.extend([
                defined(symbols.meets_meanwhile, meanwhile),
                otherwise(meets(symbols.meets_meanwhile)),
            ]);
            equations.push(equation(waiting.clone(), broken.clone(), strays));
        }
        let fault = |phase: &Term| self.apply(symbols.is_fault, &[phase]);
        equations.extend([waiting, broken].map(|phase| equation(fault(&phase), truth.clone(), Vec::new())));
        equations.push(otherwise(fault(&self.phase)));
        for (test, is_strict) in [(symbols.exceeds, true), (symbols.reaches, false)] {
            let call = self.apply(test, &[&self.phase, &self.wait, &self.limit]);
            let reasons =
                [self.holds(fault(&self.phase)), self.stopwatch.before(&self.limit, &self.wait, is_strict)];
            equations.extend(reasons.map(|reason| equation(call.clone(), truth.clone(), vec![reason])));
            equations.push(otherwise(call));
        }
        equations
    }

    /// The rule that starts the watch.
    pub fn trigger(&self) -> Option<usize> {
        self.claim.trigger.as_ref().map(|_| self.theory.rules.len() - 1)
    }

    /// The query for a state after the trigger. It keeps the starts, their constraints and the parameters of `asked`.
    pub fn watched(&self, asked: &Query) -> Query {
        let wrapped = |(start, conjuncts): &(Term, Vec<Term>)| match self.claim.trigger {
            Some(_) => (self.carrying(self.symbols.idle, start), conjuncts.clone()),
            None => (self.watching(self.symbols.waiting, start, &self.stopwatch.zero), conjuncts.clone()),
        };
        let target = self.apply(self.symbols.watch, &[&self.phase, &self.wait]);
        let query = Query::plain(asked.starts.iter().map(wrapped).collect(), Reach::AnySteps, target);
        Query { constraint: asked.constraint.clone(), parameters: asked.parameters.clone(), ..query }
    }

    /// The query for a run that ends or strays before its goal, or whose wait stands in this relation to a limit.
    pub fn fault(&self, asked: &Query, late: Option<(Relation, &Term)>) -> Query {
        let test = match late {
            None => self.apply(self.symbols.is_fault, &[&self.phase]),
            Some((Relation::Greater, limit)) => {
                self.apply(self.symbols.exceeds, &[&self.phase, &self.wait, limit])
            }
            Some((_, limit)) => self.apply(self.symbols.reaches, &[&self.phase, &self.wait, limit]),
        };
        let mut query = self.watched(asked).stuck_in(Impasse::Timelock);
        query.constraint.push(test);
        query
    }
}

/// Each rule that takes time must show how long, and be the only way in which the whole state gets older.
fn check(system: &System, kind: KindId, paces: &[Pace]) -> Result<(), Unfit> {
    let (sig, rules) = (system.sig(), &system.theory().rules);
    let inner = system.sorts_within(sig.sorts().top(kind));
    for (index, pace) in paces.iter().enumerate().filter(|(_, pace)| pace.duration != Duration::Zero) {
        let lhs = &rules[index].lhs;
        let is_topmost = sig.kind_of(lhs) == kind && inner.iter().all(|&sort| !sig.has_sort(lhs, sort));
        let takes_steps = |fragment: &Fragment| matches!(fragment, Fragment::Rewrite { subject, .. } if sig.kind_of(subject) == kind);
        if pace.duration == Duration::Unknown {
            return Err(Unfit::UnknownDuration(index));
        } else if !is_topmost {
            return Err(Unfit::NotTopmost(index));
        } else if let Some(rule) = rules.iter().position(|rule| rule.condition.iter().any(takes_steps)) {
            return Err(Unfit::TimeInCondition(rule));
        }
    }
    if system.has_time_in_equations() { Err(Unfit::TimeInEquation) } else { Ok(()) }
}

/// A state of an observed module in its parts.
pub struct Watched<'t> {
    pub state: &'t Term,
    /// `None` before the trigger.
    pub wait: Option<&'t Term>,
    /// Whether the goal is yet to be met.
    pub is_waiting: bool,
}

impl<'t> Watched<'t> {
    pub fn of(signature: &Signature, term: &'t Term) -> Option<Self> {
        let name = |term: &Term| signature.top_symbol(term).map(|symbol| symbol.name.as_str());
        match (name(term)?, term.args()) {
            (IDLE, [state, ..]) => Some(Watched { state, wait: None, is_waiting: false }),
            (WATCH, [phase, wait]) => Some(Watched {
                state: phase.args().first()?,
                wait: Some(wait),
                is_waiting: name(phase)? == WAITING,
            }),
            _ => None,
        }
    }
}

impl Goal {
    pub fn vars(&self) -> impl Iterator<Item = Var> {
        self.condition.iter().flat_map(Fragment::terms).chain([&self.pattern]).flat_map(Term::var_occurrences)
    }

    /// The condition that a state meets it.
    pub fn as_condition(&self, state: &Term) -> Vec<Fragment> {
        let matches = Fragment::Match { pattern: self.pattern.clone(), subject: state.clone() };
        [matches].into_iter().chain(self.condition.iter().cloned()).collect()
    }
}
