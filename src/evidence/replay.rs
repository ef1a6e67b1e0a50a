//! Checks a ground run against the rules and the query as the user wrote them.
//!
//! It takes only the values of unknowns from whoever proposes the run. The plain rewriter does the rest.

use std::cell::RefCell;
use std::rc::Rc;

use super::ground::{Ground, Patterns, unknowns, unknowns_of};
use super::run::{Failure, Move, Run};
use crate::symbolic::{Graph, Impasse, Query, Reach, System, has_no_step};
use crate::term::{Fragment, Stopped, Subst, Term, Var};

enum Halt {
    Failed(Failure),
    Stopped(Stopped),
}

impl From<Stopped> for Halt {
    fn from(stopped: Stopped) -> Self {
        Halt::Stopped(stopped)
    }
}

fn require(holds: bool, failure: impl FnOnce() -> Failure) -> Result<(), Halt> {
    if holds { Ok(()) } else { Err(Halt::Failed(failure())) }
}

/// The run as the rewriter takes it, with normal forms and the matcher's own bindings.
pub fn replay(system: &Rc<System>, query: &Query, proposed: &Run) -> Result<Result<Run, Failure>, Stopped> {
    match follow(system, query, proposed) {
        Ok(run) => Ok(Ok(run)),
        Err(Halt::Failed(failure)) => Ok(Err(failure)),
        Err(Halt::Stopped(stopped)) => Err(stopped),
    }
}

fn follow(system: &Rc<System>, query: &Query, proposed: &Run) -> Result<Run, Halt> {
    let (patterns, nothing) = (Patterns::default(), Subst::new());
    let ground = Ground::new(system, constants(system, query, proposed)?, &patterns);
    let elsewhere = |state: &Term| Failure::End(state.clone());
    let (start, conjuncts) =
        query.starts.get(proposed.origin).ok_or_else(|| Halt::Failed(elsewhere(&proposed.start)))?;
    let length_fits = match query.reach {
        Reach::OneStep => proposed.moves.len() == 1,
        reach => reach.admits_no_step() || !proposed.moves.is_empty(),
    };
    require(length_fits, || elsewhere(&proposed.start))?;

    let own = conjuncts.iter().chain([start]).flat_map(Term::var_occurrences);
    let values = values_of(&ground, own, &proposed.bindings)?;
    let condition: Vec<Fragment> = conjuncts.iter().filter_map(|conjunct| system.holds(conjunct)).collect();
    if ground.solutions(&condition, values.clone())?.is_empty() {
        return Err(Halt::Failed(
            ground.refuted.take().map_or(elsewhere(&proposed.start), Failure::Condition),
        ));
    }
    let start = ground.normal(&values, start)?;
    require(ground.is_proposed(&start, &ground.normal(&nothing, &proposed.start)?), || {
        elsewhere(&proposed.start)
    })?;

    let mut run = Run {
        origin: proposed.origin,
        bindings: nothing,
        constants: ground.constants.clone(),
        start,
        moves: Vec::new(),
    };
    for next in &proposed.moves {
        run.moves.push(step(&ground, run.last(), next)?);
    }
    let target = Target::new(system, query)?;
    let chosen = values_of(
        &ground,
        target.unknowns(system).filter(|&var| values.get(var).is_none()),
        &proposed.bindings,
    )?;
    let given: Subst = values.iter().chain(chosen.iter()).map(|(var, value)| (var, value.clone())).collect();
    let mut met = None;
    for given in [with_others(&ground, &given, &proposed.bindings)?, given] {
        met = if met.is_some() { met } else { target.met_by(&ground, run.last(), &given)? };
    }
    let refuted = || ground.refuted.take().map_or(elsewhere(run.last()), Failure::Condition);
    run.bindings = met.ok_or_else(|| Halt::Failed(refuted()))?;
    Ok(run)
}

/// A constant that the run says nothing of may have any value.
fn constants(system: &System, query: &Query, proposed: &Run) -> Result<Vec<(Term, Term)>, Halt> {
    let vocabulary = &system.vocabulary;
    for (constant, value) in &proposed.constants {
        let is_literal =
            vocabulary.is_concrete(value) && vocabulary.is_value(value) && !value.has_smt_operator();
        let is_sound =
            vocabulary.is_parameter(constant) && is_literal && system.sig().has_sort(value, constant.sort());
        require(is_sound, || Failure::NoValue(constant.clone()))?;
    }
    let valued = |constant: Term| {
        let given =
            proposed.constants.iter().find(|(own, _)| *own == constant).map(|(_, value)| value.clone());
        let value = given.or_else(|| system.any_value(constant.sort()))?;
        Some((constant, value))
    };
    Ok(system.constants_of(query).into_iter().filter_map(valued).collect())
}

/// The proposed values of unknowns, in normal form. Each must be one that its variable ranges over.
fn values_of(ground: &Ground, unknowns: impl Iterator<Item = Var>, proposed: &Subst) -> Result<Subst, Halt> {
    let mut values = Subst::new();
    for var in unknowns {
        let written =
            proposed.get(var).ok_or_else(|| Halt::Failed(Failure::NoValue(ground.system.sig().var(var))))?;
        let value = ground.normal(&Subst::new(), written)?;
        require(ground.is_value_of(var, &value)?, || Failure::NoValue(written.clone()))?;
        values.bind(var, value);
    }
    Ok(values)
}

/// Adds the proposed values of the variables that the matcher binds, which spares it a search. It checks their sorts
/// only if it finds them itself.
fn with_others(ground: &Ground, given: &Subst, proposed: &Subst) -> Result<Subst, Stopped> {
    let mut all = given.clone();
    for (var, value) in proposed.iter().filter(|&(var, _)| given.get(var).is_none()) {
        let value = ground.normal(&Subst::new(), value)?;
        if ground.system.sig().has_sort(&value, var.sort) {
            all.bind(var, value);
        }
    }
    Ok(all)
}

fn step(ground: &Ground, state: &Term, proposed: &Move) -> Result<Move, Halt> {
    let (system, rule) = (ground.system, &ground.system.theory().rules[proposed.rule]);
    let failure = || Failure::Step { rule: proposed.rule, state: state.clone() };
    require(system.uses(rule), failure)?;
    let chosen = values_of(ground, unknowns_of(system.sig(), rule).into_iter(), &proposed.bindings)?;
    let expected = ground.normal(&Subst::new(), &proposed.state)?;
    ground.refuted.take();
    // What a variable takes from a lazy argument is no normal form, so the matcher gets a second try on its own.
    for given in [with_others(ground, &chosen, &proposed.bindings)?, chosen] {
        let mut matches = ground.matches(&rule.lhs, state, &given, true)?;
        while let Some((bindings, context)) = ground.next_match(&mut matches)? {
            for bindings in ground.solutions(&rule.condition, bindings)? {
                let state = ground.result(rule, &bindings, &context)?;
                if ground.is_proposed(&state, &expected) {
                    return Ok(Move { rule: proposed.rule, bindings, state });
                }
            }
        }
    }
    Err(Halt::Failed(ground.refuted.take().map_or_else(failure, Failure::Condition)))
}

/// The target as a pattern of constructors, with a condition that applies its functions and holds `such that`.
pub struct Target<'q> {
    query: &'q Query,
    pub pattern: Term,
    pub condition: Vec<Fragment>,
    /// For an impasse: the rules that are no ticks.
    actions: Vec<usize>,
    /// The steps of the states that have been tested for it.
    graph: RefCell<Option<Graph>>,
}

impl<'q> Target<'q> {
    pub fn new(system: &System, query: &'q Query) -> Result<Self, Stopped> {
        let (pattern, mut condition) =
            system.without_calls(&query.target, &|part| system.vocabulary.is_applied_in_target(part))?;
        condition.extend_from_slice(&query.condition);
        condition.extend(query.constraint.iter().filter_map(|conjunct| system.holds(conjunct)));
        let paces = query.impasse.map(|_| system.paces()).unwrap_or_default();
        let actions =
            system.rules_used().filter(|&rule| paces.get(rule).is_some_and(|it| !it.is_tick)).collect();
        Ok(Target { query, pattern, condition, actions, graph: RefCell::default() })
    }

    /// The variables that matching a state does not bind.
    pub fn unknowns(&self, system: &System) -> impl Iterator<Item = Var> + use<> {
        unknowns(system.sig(), &self.pattern, &self.condition, None).into_iter()
    }

    /// The values of the query's variables, if the state answers the query.
    pub fn met_by(&self, ground: &Ground, state: &Term, given: &Subst) -> Result<Option<Subst>, Stopped> {
        ground.refuted.take();
        let mut matches = ground.matches(&self.pattern, state, given, false)?;
        while let Some((bindings, _)) = ground.next_match(&mut matches)? {
            for bindings in ground.solutions(&self.condition, bindings)? {
                if self.keeps_irreducible(ground, &bindings)? {
                    let own = self
                        .query
                        .vars()
                        .into_iter()
                        .filter_map(|var| Some((var, bindings.get(var)?.clone())));
                    let is_last = self.query.reach != Reach::Terminal || self.is_terminal(ground, state)?;
                    return Ok(is_last.then(|| own.collect()));
                }
            }
        }
        Ok(None)
    }

    fn keeps_irreducible(&self, ground: &Ground, bindings: &Subst) -> Result<bool, Stopped> {
        for term in &self.query.irreducible {
            if ground.normal(bindings, term)? != ground.computed(bindings, term) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn is_stuck(&self, ground: &Ground, state: &Term, impasse: Impasse) -> Result<bool, Stopped> {
        let mut graph = self.graph.take().map_or_else(|| Graph::for_states(ground.system, state), Ok)?;
        let is_stuck = graph.is_stuck(state, &ground.constants, impasse);
        self.graph.replace(Some(graph));
        is_stuck
    }

    /// That no value of a rule's unknowns lets it apply is the one thing here that needs the solver.
    fn is_terminal(&self, ground: &Ground, state: &Term) -> Result<bool, Stopped> {
        let system = ground.system;
        let is_beyond_rewriter = |rule: usize| {
            let rule = &system.theory().rules[rule];
            !unknowns_of(system.sig(), rule).is_empty()
                || system.matches_modulo_variants(&rule.lhs)
                || rule.condition.iter().any(|fragment| matches!(fragment, Fragment::Rewrite { .. }))
        };
        let is_terminal = match self.query.impasse {
            Some(impasse) => {
                ground.successors_by(self.actions.iter().copied(), state)?.is_empty()
                    && self.is_stuck(ground, state, impasse)?
            }
            None => {
                ground.successors(state)?.is_empty()
                    && (!system.rules_used().any(is_beyond_rewriter)
                        || has_no_step(system, self.query, state, &ground.constants)?)
            }
        };
        ground.refuted.take();
        Ok(is_terminal)
    }
}
