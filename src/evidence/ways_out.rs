//! The ways out of an impasse as one formula: some ticks, and then a step that ends it.
//!
//! A way that is left out only makes the claim harder to prove, so nothing rests on the pruning.

use crate::constraint::{Answer, Formula, Unknown};
use crate::symbolic::{Edge, Graph, Impasse, ShapeId};
use crate::term::{Stopped, poll};

/// How many ticks all ways may have together.
const MAX_TICKS: usize = 1024;

/// A sequence of ticks.
struct Wait {
    shape: ShapeId,
    formula: Formula,
    /// By unknown of the shape: the index of the unknown that has its value.
    values: Vec<u32>,
}

pub struct WaysOut<'p> {
    premise: &'p Formula,
    impasse: Impasse,
    /// The unknowns of the first shape are below this. They alone are free in a way.
    own: u32,
    /// The first index that neither the premise nor a wait uses.
    next: u32,
    /// Those whose steps are yet to be looked at, and the number of ticks in each.
    waits: Vec<Wait>,
    length: usize,
    ticks: usize,
    ways: Vec<Formula>,
}

impl<'p> WaysOut<'p> {
    pub fn new(graph: &Graph, shape: ShapeId, premise: &'p Formula, impasse: Impasse) -> Self {
        let own = graph.shape(shape).width;
        let next = premise.unknowns().iter().map(|unknown| unknown.index() + 1).fold(own, u32::max);
        let first = Wait { shape, formula: Formula::TRUE, values: (0..own).collect() };
        let waits = Vec::from_iter((*premise != Formula::FALSE).then_some(first));
        WaysOut { premise, impasse, own, next, waits, length: 0, ticks: 0, ways: Vec::new() }
    }

    /// Adds the ways of up to so many ticks, and tells whether there may be longer ones.
    pub fn extend_to(&mut self, graph: &mut Graph, length: usize) -> Result<bool, Stopped> {
        while self.length <= length && !self.waits.is_empty() && !self.is_too_large() {
            for wait in std::mem::take(&mut self.waits) {
                poll()?;
                for edge in graph.edges(wait.shape)?.all.iter().filter(|edge| edge.is_total) {
                    self.follow(graph, &wait, edge)?;
                }
            }
            self.length += 1;
        }
        Ok(!self.waits.is_empty())
    }

    fn follow(&mut self, graph: &Graph, wait: &Wait, edge: &Edge) -> Result<(), Stopped> {
        let (first, escape) = (self.next, graph.escape(edge, self.impasse)?);
        let place = |index: u32| wait.values.get(index as usize).copied().unwrap_or(first + index);
        let after = |formula: &Formula| {
            let renamed = formula.rename(&|unknown| Unknown::new(place(unknown.index()), unknown.domain()));
            Formula::and(vec![wait.formula.clone(), renamed])
        };
        let is_possible = |formula: &Formula| {
            graph.system.solver.is_satisfiable(&Formula::and(vec![self.premise.clone(), formula.clone()]))
                != Answer::No
        };
        let way = escape.map(|escape| after(&escape)).filter(is_possible);
        let formula = graph.is_tick(edge).then(|| after(&edge.formula)).filter(is_possible);
        if let Some(way) = way {
            let chosen = way.unknowns().into_iter().filter(|unknown| unknown.index() >= self.own).collect();
            self.ways.push(Formula::exists(chosen, way));
        }
        if let Some(formula) = formula {
            let mut values = vec![0; graph.shape(edge.target).width as usize];
            for (index, slot) in (0..).zip(&edge.keep) {
                slot.iter().for_each(|slot| values[slot.index() as usize] = place(index));
            }
            self.waits.push(Wait { shape: edge.target, formula, values });
            self.next += edge.keep.len() as u32;
            self.ticks += 1;
        }
        Ok(())
    }

    pub fn is_too_large(&self) -> bool {
        self.ticks > MAX_TICKS
    }

    /// That none of the ways so far is open.
    pub fn none(&self) -> Formula {
        Formula::and(self.ways.iter().cloned().map(Formula::not).collect())
    }
}
