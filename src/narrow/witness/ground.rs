//! Instances of a trail in which no atom waits for a logical variable.
//!
//! The search tries the smallest case of each variable first, and then those instances that differ from that in the
//! fewest choices. A branch ends as soon as its constraint is unsatisfiable.

use std::collections::VecDeque;

use super::replay::{Replay, Run};
use super::trail::Trail;
use crate::constraint::{Formula, Guard, Model, Region, Value, to_term};
use crate::narrow::doubt::Failure;
use crate::narrow::encode::Encoder;
use crate::narrow::graph::Graph;
use crate::narrow::query::Query;
use crate::narrow::system::System;
use crate::term::{Stopped, Subst, Term, Var, poll};

/// Partial instances to look at for one candidate.
const INSTANCE_BUDGET: usize = 500;
/// Solutions of one constraint to try, when atoms over values alone remain.
const MODEL_BUDGET: usize = 12;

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
            let mut encoder = Encoder::new(&system.vocabulary, 0);
            let formula = trail.formula(system, &mut encoder);
            let is_decided = |term: &Term| term.is_ground() && !term.has_smt_operator();
            if trail.pending.iter().any(|(a, b)| is_decided(a) && is_decided(b))
                || satisfy(system, &formula).is_empty()
            {
                continue;
            }
            let waiting =
                encoder.atoms().map(|(atom, _)| atom).chain(trail.pending.iter().flat_map(|(a, b)| [a, b]));
            let is_open = |var: &Var| system.cases.smallest(var.sort, &mut trail.fresh.clone()).is_some();
            if let Some(var) = { waiting.flat_map(|term| system.vocabulary.logical_vars(term)).find(is_open) }
            {
                let cases = system.cases.of(var.sort, &mut trail.fresh);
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

    /// Tries solutions of the constraint, and learns from each failure what the atoms are at that point.
    fn replay(&self, trail: &Trail) -> Result<Result<Run, Failure>, Stopped> {
        let (system, sig) = (&*self.graph.system, self.graph.system.sig());
        let mut encoder = Encoder::new(&system.vocabulary, 0);
        let mut parts = vec![trail.formula(system, &mut encoder)];
        for term in trail.terms() {
            let constants = term.subterms().filter(|part| system.vocabulary.is_free_constant(part)).cloned();
            let vars = term.var_occurrences().filter(|&var| !system.vocabulary.is_logical(var));
            constants.chain(vars.map(|var| sig.var(var))).for_each(|leaf| drop(encoder.value(&leaf)));
        }
        let mut first_failure = None;
        for _ in 0..MODEL_BUDGET {
            let regions = satisfy(system, &Formula::and(parts.clone()));
            let Some(model) = regions.iter().find_map(|region| system.solver.model(region)) else { break };
            let Some(replay) = valuation(self.graph, &encoder, &model) else { break };
            match replay.run(self.query, trail)? {
                Ok(run) => return Ok(Ok(run)),
                Err(failure) => first_failure.get_or_insert(failure),
            };
            let atoms: Vec<Term> = encoder.atoms().map(|(atom, _)| atom.clone()).collect();
            let known = parts.len();
            for atom in atoms.iter().filter(|atom| !system.vocabulary.is_free_constant(atom)) {
                let here = atom
                    .vars()
                    .iter()
                    .map(|&var| sig.var(var))
                    .filter(|var| system.vocabulary.is_value(var))
                    .collect::<Vec<_>>();
                let mut elsewhere = Vec::new();
                for var in &here {
                    elsewhere.push(Formula::not(encoder.same(var, &replay.evaluate(var)?)));
                }
                let value = replay.evaluate(atom)?;
                if value.args().is_empty() && system.vocabulary.is_interpreted(&value) {
                    elsewhere.push(encoder.same(atom, &value));
                }
                parts.push(Formula::or(elsewhere));
            }
            if parts.len() == known {
                break;
            }
        }
        Ok(Err(first_failure.unwrap_or(Failure::SolverGaveUp)))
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
            system.cases.smallest(var.sort, &mut fresh).into_iter().for_each(|term| smallest.bind(var, term));
        }
    }
    trail.fresh = fresh;
    trail.instantiate(system, &smallest)
}

fn valuation<'g>(graph: &'g Graph, encoder: &Encoder, model: &Model) -> Option<Replay<'g>> {
    let (vocabulary, sig) = (&graph.system.vocabulary, graph.system.sig());
    let mut replay = Replay { graph, values: Subst::new(), constants: Vec::new() };
    for (leaf, unknown) in encoder.leaves() {
        let value: Value = model.value(unknown);
        match leaf.as_var() {
            Some(var) => replay.values.bind(var, to_term(sig, &value, &|_| leaf.clone())?),
            None if vocabulary.is_free_constant(leaf) => {
                replay.constants.push((leaf.clone(), to_term(sig, &value, &|_| leaf.clone())?))
            }
            None => {}
        }
    }
    Some(replay)
}
