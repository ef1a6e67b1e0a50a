//! A closed walk of the product as a proof: what its audit asks of it, and its zones over the slots.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::automaton::Automaton;
use super::reading::Reading;
use super::step::number;
use super::walk::Walk;
use crate::constraint::dbm::Dbm;
use crate::constraint::{Answer, Expr, Formula, Guard, Rational, Region, Unknown, Value};
use crate::evidence::{Run, Subject, Zones};
use crate::symbolic::automata::{bounding, region};
use crate::symbolic::{Encoder, ShapeId};
use crate::term::Stopped;

pub struct Closed<'a> {
    automaton: &'a mut Automaton,
    walk: &'a Walk,
    /// The locations that were reached.
    locations: FxHashMap<ShapeId, Vec<usize>>,
}

impl<'a> Closed<'a> {
    pub fn new(automaton: &'a mut Automaton, walk: &'a Walk) -> Self {
        let mut locations: FxHashMap<ShapeId, Vec<usize>> = FxHashMap::default();
        for &(location, _) in &walk.visited {
            locations.entry(automaton.key(location).0).or_default().push(location);
        }
        Closed { automaton, walk, locations }
    }

    fn covers(&self, location: usize, values: &[Value]) -> bool {
        let (_, readings) = self.automaton.key(location);
        let agrees = |(reading, value): (&Reading, &Value)| match reading {
            Reading::Fixed(own) => Formula::equal(own, value) == Formula::TRUE,
            _ => true,
        };
        let Some(state) =
            self.walk.state_of(location).filter(|_| readings.slots.iter().zip(values).all(agrees))
        else {
            return false;
        };
        let numbers = values
            .iter()
            .map(|it| number(it).cloned().unwrap_or(Expr::integer(Rational::ZERO)))
            .collect_vec();
        let clocks =
            readings.clocks(&numbers).iter().map(|it| it.as_constant().cloned()).collect::<Option<Vec<_>>>();
        let Some((point, clocks)) =
            clocks.and_then(|it| Some((region(&it, self.automaton.grain.scale)?, it)))
        else {
            return true;
        };
        // A slot at its cap does not tell how far the clock has run on, so what is said of that clock does not count.
        let hidden =
            readings.caps().filter(|&(clock, cap)| clocks[clock] == *cap).map(|it| it.0).collect_vec();
        let limits = self.walk.visited[state as usize].1.limits();
        if limits.diagonals.clone().any(|it| hidden.contains(&it.plus) || hidden.contains(&it.minus)) {
            return true;
        }
        let (size, least) = (point.dimension(), -4 * Dbm::largest_constant(point.dimension()));
        let is_hidden = |plus, minus| hidden.contains(&plus) || hidden.contains(&minus);
        let entry =
            |plus, minus| if is_hidden(plus, minus) { least } else { point.entries()[plus * size + minus] };
        let mut vector = Vec::new();
        limits.vector(self.walk.cover, &Dbm::new(size, entry), &mut vector);
        self.walk.frontier.store.of(state).covers(&vector)
    }

    /// For a walk that covers by inclusion.
    pub fn zones(&self) -> Vec<(ShapeId, Region)> {
        let (solver, mut zones) = (&self.automaton.graph.system.solver, Vec::new());
        for (state, &(location, _)) in (0..).zip(&self.walk.visited) {
            let (shape, readings) = self.automaton.key(location);
            let (slots, size) = (self.automaton.slots(location), readings.dimension());
            let mut clocks = readings.clocks(&slots.iter().map(|&it| Expr::Unknown(it)).collect_vec());
            let mut known = Vec::new();
            for (&slot, reading) in slots.iter().zip(&readings.slots) {
                if let Reading::Fixed(value) = reading {
                    known.push(Formula::equal(&Value::of(slot), value));
                }
            }
            for (clock, cap) in readings.caps() {
                let own = Expr::Unknown(Unknown::new((slots.len() + clock) as u32, clocks[clock].domain()));
                let cap = Expr::Constant(cap.clone(), own.domain());
                let (shown, capped) =
                    (std::mem::replace(&mut clocks[clock], own.clone()), Expr::extreme(true, own, cap));
                known.push(Formula::equal(&Value::Number(shown), &Value::Number(capped)));
            }
            for entries in self.walk.frontier.store.of(state).vectors(size * size) {
                let zone = Dbm::new(size, |plus, minus| entries[plus * size + minus]);
                let bounds = bounding(&zone, &clocks, self.automaton.grain.scale);
                let formula = Formula::and(known.iter().cloned().chain([bounds]).collect());
                let keep = |unknown: Unknown| slots.contains(&unknown).then_some(unknown);
                let regions = solver.merge(solver.image(&Region::all(), &Guard::new(&formula), &keep));
                zones.extend(regions.into_iter().map(|region| (*shape, region)));
            }
        }
        zones
    }
}

impl Subject for Closed<'_> {
    fn allows(&mut self, run: &Run, budget: &mut usize) -> Result<bool, Stopped> {
        let Some(tuple) = run.tuple(&self.automaton.graph) else { return Ok(true) };
        let (shape, naming) = self.automaton.graph.shape_of(&tuple);
        let (graph, locations) = (&self.automaton.graph, self.locations.get(&shape));
        let (skeleton, mut encoder) = (graph.skeleton_of(shape), Encoder::new(&graph.system, 0));
        let values =
            naming.iter().take(skeleton.slots.len()).map(|(_, value)| encoder.value(value)).collect_vec();
        if let Some(locations) = locations {
            let Some(orders) = skeleton.orders() else { return Ok(true) };
            let mut reordered =
                orders.iter().map(|order| order.iter().map(|&slot| values[slot].clone()).collect_vec());
            if reordered.any(|values| locations.iter().any(|&location| self.covers(location, &values))) {
                return Ok(true);
            }
        }
        // A step may have given a slot a wider sort than a ground state does.
        let mut others = Zones::default();
        for &other in self.locations.keys().filter(|&&other| other != shape) {
            others.add(graph, other, Formula::TRUE)?;
        }
        let is_elsewhere = others.contain(graph, &tuple, budget)? != Answer::No;
        *budget = budget.saturating_sub(self.locations.len());
        Ok(is_elsewhere)
    }
}
