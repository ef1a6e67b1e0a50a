//! A path without unknown structure, which needs no composing.
//!
//! Its zones are computed again with nothing forgotten. A point of the last is then traced back, one step at a time, so the
//! cost grows only with the length of the path.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::proposal::run_along;
use super::route::route;
use crate::constraint::{Formula, Guard, Model, Region, Unknown, Value};
use crate::evidence::{Failure, Run, replay};
use crate::explore::candidate::Candidate;
use crate::explore::explorer::Explorer;
use crate::symbolic::{Edge, Goal, Graph, Query, Step};
use crate::term::{Stopped, poll};

/// The model of a step, by the regions before it and the values after it. Paths of one search share most of their steps.
#[derive(Default)]
pub struct Traced(RefCell<FxHashMap<Passage, Option<Model>>>);

type Passage = (*const Edge, Vec<Region>, Formula);

pub struct Path<'g> {
    graph: &'g Graph,
    goal: &'g Goal,
    traced: &'g Traced,
    /// Each with the values that runs along the path can have after it.
    steps: Vec<(Rc<Edge>, Vec<Region>)>,
    /// Whether it is one of many to its last state.
    is_merged: bool,
}

impl<'g> Path<'g> {
    /// `None` if the path has unknown structure.
    pub fn to(
        graph: &'g Graph,
        explorer: &'g Explorer,
        candidate: &'g Candidate,
    ) -> Result<Option<Self>, Stopped> {
        let (system, lineage) = (&graph.system, explorer.lineage(candidate.state));
        let edges = route(graph, explorer, candidate.state, Some(&candidate.goal), &candidate.region);
        let is_closed = |step: &Step| {
            step.pending.is_empty()
                && step.facts.delayed.is_empty()
                && step.subst.iter().all(|(_, value)| !system.vocabulary.is_open(value))
        };
        let are_closed = edges.iter().map(|edge| &edge.step).chain([&candidate.goal.step]).all(is_closed);
        if graph.stepping.backward || !are_closed {
            return Ok(None);
        }
        let (last, is_merged) = (edges.len() - 1, lineage.iter().any(|&id| explorer[id].makeup.is_some()));
        let mut path =
            Path { graph, goal: &candidate.goal, traced: &explorer.traced, steps: Vec::new(), is_merged };
        let anywhere = Region::all();
        for (position, edge) in edges.into_iter().enumerate() {
            poll()?;
            let found = match position {
                _ if position == last => &candidate.region,
                _ if is_merged => &anywhere,
                _ => &explorer[lineage[position]].region,
            };
            let exact = if explorer.has_generalised { path.image(&edge, found) } else { vec![found.clone()] };
            path.steps.push((edge, exact));
        }
        Ok(Some(path))
    }

    fn image(&self, edge: &Edge, within: &Region) -> Vec<Region> {
        let (solver, within) = (&self.graph.system.solver, Guard::new(&within.to_formula()));
        let images = self
            .before(self.steps.len())
            .into_iter()
            .flat_map(|from| solver.image(&from, &edge.guard, &|it| edge.kept(it)));
        solver.merge(images.flat_map(|image| solver.refine(&image, &within)).collect())
    }

    fn before(&self, step: usize) -> Vec<Region> {
        step.checked_sub(1).map_or(vec![Region::all()], |last| self.steps[last].1.clone())
    }

    /// The values of the last state, from now on in all of a region that includes the candidate's.
    pub fn end_within(&mut self, region: &Region) -> Vec<Region> {
        if let Some((edge, _)) = self.steps.pop_if(|_| self.is_merged) {
            let exact = self.image(&edge, region);
            self.steps.push((edge, exact));
        }
        self.end()
    }

    fn end(&self) -> Vec<Region> {
        self.before(self.steps.len())
    }

    pub fn run(&self, query: &Query) -> Result<Result<Run, Failure>, Stopped> {
        let solver = &self.graph.system.solver;
        if self.end().iter().all(|region| solver.refine(region, &self.goal.guard).is_empty()) {
            return Ok(Err(Failure::Spurious));
        }
        match self.propose()? {
            Some(run) => replay(&self.graph.system, query, &run),
            None => Ok(Err(Failure::SolverGaveUp)),
        }
    }

    fn model(&self, step: usize, formula: &Formula) -> Option<Model> {
        let (solver, guard) = (&self.graph.system.solver, Guard::new(formula));
        self.before(step)
            .iter()
            .flat_map(|region| solver.refine(region, &guard))
            .find_map(|piece| solver.model(&piece))
    }

    /// By step, and last for the goal: values of its unknowns, among which are the slots that it starts from.
    fn models(&self) -> Result<Option<Vec<Model>>, Stopped> {
        let mut models = Vec::from_iter(self.model(self.steps.len(), &self.goal.formula));
        for (position, (edge, _)) in self.steps.iter().enumerate().rev() {
            poll()?;
            let Some(later) = models.get(self.steps.len() - 1 - position) else { return Ok(None) };
            let pin = |(index, slot): (usize, &Option<Unknown>)| {
                slot.map(|slot| {
                    Formula::equal(&Value::of(Unknown::new(index as u32, slot.domain())), &later.value(slot))
                })
            };
            let pins = Formula::and(edge.keep.iter().enumerate().filter_map(pin).collect());
            let mut traced = self.traced.0.borrow_mut();
            let model = traced.entry((Rc::as_ptr(edge), self.before(position), pins));
            let model = model.or_insert_with_key(|(.., pins)| {
                self.model(position, &Formula::and(vec![pins.clone(), edge.formula.clone()]))
            });
            models.extend(model.clone());
        }
        models.reverse();
        Ok((models.len() > self.steps.len()).then_some(models))
    }

    fn propose(&self) -> Result<Option<Run>, Stopped> {
        let edges: Vec<&Edge> = self.steps.iter().map(|(edge, _)| &**edge).collect();
        Ok(self.models()?.and_then(|models| run_along(self.graph, &edges, self.goal, &models)))
    }
}
