//! Instances of a trail in which no atom waits for a logical variable.
//!
//! The search tries the smallest case of each variable first, and then those instances that differ from that in the
//! fewest choices. A branch ends as soon as its constraint is unsatisfiable.

use std::collections::VecDeque;

use super::trail::Trail;
use crate::constraint::{Formula, Guard, Model, Region};
use crate::evidence::{Failure, Move, Run, replay};
use crate::symbolic::{Encoder, Graph, Query, Source, System};
use crate::term::{Stopped, Subst, Term, Var, poll};

/// Partial instances to look at for one candidate.
const INSTANCE_BUDGET: usize = 500;

pub struct Instances<'g> {
    graph: &'g Graph,
    query: &'g Query,
    open: VecDeque<(Trail, Subst)>,
    budget: usize,
    failure: Option<Failure>,
}

/// An instance of the trail, and a run of it that was replayed.
pub struct Instance {
    pub trail: Trail,
    pub run: Run,
}

impl<'g> Instances<'g> {
    pub fn new(graph: &'g Graph, query: &'g Query, trail: Trail) -> Self {
        Instances {
            graph,
            query,
            open: VecDeque::from([(trail, Subst::new())]),
            budget: INSTANCE_BUDGET,
            failure: None,
        }
    }

    /// Once there are no more, the first reason why an instance failed.
    pub fn next(&mut self) -> Result<Result<Instance, Failure>, Stopped> {
        let system = &*self.graph.system;
        while let Some((parent, choice)) = self.open.pop_front() {
            poll()?;
            if self.budget == 0 {
                self.failure.get_or_insert(Failure::NoInstanceFound);
                break;
            }
            self.budget -= 1;
            let mut trail = parent.instantiate(system, &choice)?;
            let mut encoder = Encoder::new(system, 0);
            if satisfy(system, &trail.formula(system, &mut encoder)?).is_empty() {
                continue;
            }
            let waiting =
                encoder.atoms().map(|(atom, _)| atom).chain(trail.pending.iter().flat_map(|(a, b)| [a, b]));
            let is_open =
                |var: &Var| system.constructors.smallest(var.sort, &mut trail.fresh.clone()).is_some();
            if let Some(var) = { waiting.flat_map(|term| system.vocabulary.logical_vars(term)).find(is_open) }
            {
                let cases = system.constructors.of(var.sort, &mut trail.fresh);
                let mut children =
                    cases.into_iter().map(|case| (trail.clone(), Subst::from_iter([(var, case)])));
                children.next().into_iter().for_each(|smallest| self.open.push_front(smallest));
                self.open.extend(children);
                continue;
            }
            let trail = fill(system, trail)?;
            match self.replay(&trail)? {
                Ok(run) => return Ok(Ok(Instance { trail, run })),
                Err(failure) => drop(self.failure.get_or_insert(failure)),
            }
        }
        Ok(Err(self.failure.clone().unwrap_or(Failure::Spurious)))
    }

    fn replay(&self, trail: &Trail) -> Result<Result<Run, Failure>, Stopped> {
        let (system, vocabulary) = (&*self.graph.system, &self.graph.system.vocabulary);
        let mut encoder = Encoder::new(system, 0);
        let formula = trail.formula(system, &mut encoder)?;
        let is_unknown = |part: &&Term| {
            vocabulary.is_parameter(part) || part.as_var().is_some_and(|it| !vocabulary.is_logical(it))
        };
        trail.terms().flat_map(Term::subterms).filter(is_unknown).for_each(|leaf| drop(encoder.value(leaf)));
        let formula = Formula::and(vec![formula, encoder.ranges()]);
        let mut failure = None;
        // A variable may have taken a term that an equation rewrites for some values, so those are avoided at need.
        for is_careful in [false, true] {
            let normal = if is_careful { trail.normality(&mut encoder)? } else { Formula::TRUE };
            let regions = satisfy(system, &Formula::and(vec![formula.clone(), normal]));
            let model = regions.iter().find_map(|region| system.solver.model(region));
            let Some(run) = model.and_then(|model| self.propose(trail, &encoder, &model)) else { break };
            match replay(&self.graph.system, self.query, &run)? {
                Ok(run) => return Ok(Ok(run)),
                Err(why) => failure.get_or_insert(why),
            };
        }
        Ok(Err(failure.unwrap_or(Failure::SolverGaveUp)))
    }

    /// Reads the run off the trail, forwards.
    fn propose(&self, trail: &Trail, encoder: &Encoder, model: &Model) -> Option<Run> {
        let (system, sig) = (&*self.graph.system, self.graph.system.sig());
        let (mut values, mut constants) = (Subst::new(), Vec::new());
        for (leaf, unknown) in encoder.leaves().filter(|(leaf, _)| system.vocabulary.is_value(leaf)) {
            let value = system.literal(&model.value(unknown), leaf.sort())?;
            match leaf.as_var() {
                Some(var) => values.bind(var, value),
                None => constants.push((leaf.clone(), value)),
            }
        }
        let mut stages: Vec<_> = trail.stages.iter().collect();
        let mut states: Vec<Term> =
            stages.iter().flat_map(|it| &it.state).map(|it| values.apply(sig, it)).collect();
        if self.graph.stepping.backward {
            stages.reverse();
            states.reverse();
        }
        let bindings = trail.query_bindings().then(sig, &values);
        let mut run = Run { origin: 0, bindings, constants, start: states[0].clone(), moves: Vec::new() };
        for stage in stages {
            match stage.source {
                Source::Start(origin) => run.origin = origin,
                Source::Rule(rule) => {
                    let state = states[run.moves.len() + 1].clone();
                    run.moves.push(Move { rule, bindings: stage.bindings.then(sig, &values), state });
                }
                Source::Target => {}
            }
        }
        Some(run)
    }
}

fn satisfy(system: &System, formula: &Formula) -> Vec<Region> {
    system.solver.refine(&Region::all(), &Guard::new(formula))
}

/// Gives each remaining logical variable a smallest term. One of an empty sort stays, as an arbitrary constant.
fn fill(system: &System, mut trail: Trail) -> Result<Trail, Stopped> {
    let mut fresh = trail.fresh.clone();
    let mut smallest = Subst::new();
    for var in trail.terms().flat_map(|term| system.vocabulary.logical_vars(term)) {
        if smallest.get(var).is_none() {
            system
                .constructors
                .smallest(var.sort, &mut fresh)
                .into_iter()
                .for_each(|term| smallest.bind(var, term));
        }
    }
    trail.fresh = fresh;
    trail.instantiate(system, &smallest)
}
