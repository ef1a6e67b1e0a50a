//! How a large forward search treats the shapes whose values are all real: each zone is closed under the passing of time,
//! and merged with the kept ones with which its union is convex.
//!
//! Neither adds an instance. A state is then no longer the image of its parent, so it records its [`Makeup`], from which
//! `witness::route` finds a path. Whatever has no dense form takes the explorer's general way.

mod fidelity;

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use self::fidelity::Fidelity;
use self::fidelity::MAX_SLOTS;
use super::clocks::Forgettable;
use super::explorer::{Explorer, State, StateId, Successor};
use super::overview::Fold;
use crate::constraint::{Delay, Domain, Minimal, Overflow, Polyhedron, Region, Union};
use crate::symbolic::{Edge, Graph, ShapeId, Source, slot_unknown};
use crate::term::{Stopped, Term, poll_states};

/// A merged state waits at the end of the queue. One that has been put off for so many layers is left alone.
const MAX_POSTPONEMENT: usize = 32;

/// A synthesis must confirm the values of an extrapolated state path by path. So it leaves the zones of a shape exact
/// for so many layers.
const EXACT_LAYERS: usize = 32;

/// What a state is the union of: the image of its parent, what a delay makes of that, and older states.
pub struct Makeup {
    pub delay: Option<Rc<Edge>>,
    pub merged: Vec<StateId>,
    pub fidelity: Fidelity,
    /// Whether the delay leads to nothing new.
    is_closed: bool,
    /// The least depth of its instances that have not been expanded.
    waits_since: usize,
}

/// A successor in dense form.
pub struct Arrival {
    parent: Option<StateId>,
    edge: Rc<Edge>,
    zone: Polyhedron,
    fidelity: Fidelity,
}

type Tick = Rc<(Rc<Edge>, Delay)>;

#[derive(Default)]
pub struct Merging {
    pub arrivals: VecDeque<Arrival>,
    kept: FxHashMap<ShapeId, Union<StateId>>,
    first_depths: FxHashMap<ShapeId, usize>,
    ticks: FxHashMap<ShapeId, Option<Tick>>,
}

/// The number of slots, if the shape's zones can be dense. Alike elements are left to the folding that permutes them.
fn dimension(graph: &Graph, shape: ShapeId) -> Option<usize> {
    let skeleton = graph.skeleton_of(shape);
    let is_plain = skeleton.is_rigid && skeleton.alike.is_empty() && graph.shape(shape).atoms.is_empty();
    let is_real = skeleton.slots.iter().all(|(_, slot)| slot.domain() == Domain::Real);
    Some(skeleton.slots.len()).filter(|&slots| is_plain && is_real && (1..=MAX_SLOTS).contains(&slots))
}

/// The slot of each tracked variable. The parameters of a synthesis come first.
pub fn tracked_slots(graph: &Graph, shape: ShapeId) -> Vec<Option<usize>> {
    let slot = |term: &Term| Some(slot_unknown(&graph.system.vocabulary, term.as_var()?)?.index() as usize);
    graph.skeleton_of(shape).terms[1..].iter().map(slot).collect()
}

impl Merging {
    /// Whether one kept zone includes the region.
    pub fn covers(&self, graph: &Graph, shape: ShapeId, region: &Region) -> bool {
        let cover =
            || self.kept.get(&shape)?.cover(&mut Polyhedron::of(region, dimension(graph, shape)?)?).ok()?;
        cover().is_some()
    }

    fn tick(&mut self, graph: &mut Graph, shape: ShapeId) -> Result<Option<Tick>, Stopped> {
        if let Some(known) = self.ticks.get(&shape) {
            return Ok(known.clone());
        }
        let as_tick = |edge: &Rc<Edge>| {
            let parts = edge.parts.as_ref().filter(|_| edge.target == shape)?;
            Some(Rc::new((edge.clone(), Delay::of(&parts.test, &parts.values)?)))
        };
        let tick = graph.edges(shape)?.all.iter().find_map(as_tick);
        Ok(self.ticks.entry(shape).or_insert(tick).clone())
    }
}

impl Explorer {
    /// A search is large once it has begun to learn the bounds of clocks.
    fn merges(&self) -> bool {
        let abstraction = &self.abstraction;
        abstraction.merges
            && abstraction.hurries
            && abstraction.forgets_unobservable
            && self.extrapolation.is_some()
    }

    pub(super) fn dense(&self, graph: &Graph, shape: ShapeId, region: &Region) -> Option<Polyhedron> {
        Polyhedron::of(region, dimension(graph, shape).filter(|_| self.merges())?)
    }

    /// The part of a state whose successors matter.
    pub(super) fn dense_source(&self, graph: &Graph, id: StateId) -> Option<Polyhedron> {
        let State { shape, ref region, .. } = self[id];
        let whole = || self.dense(graph, shape, region);
        match &self.abstraction.open_values {
            Some(open) => whole()?.within(open, &tracked_slots(graph, shape)).or_else(whole),
            None => whole(),
        }
    }

    /// Queues a successor that the general solver has computed.
    pub(super) fn enqueue(&mut self, graph: &Graph, successor: Successor, fidelity: Fidelity) {
        let is_whole = successor.shape == successor.edge.target && self.may_fold(&successor);
        match self.dense(graph, successor.shape, &successor.region).filter(|_| is_whole) {
            Some(zone) => {
                let Successor { parent, edge, .. } = successor;
                self.merging.arrivals.push_back(Arrival { parent, edge, zone, fidelity });
            }
            None => self.successors.push_back(successor),
        }
    }

    /// Queues the successors of a state along an edge. False if that is left to the general solver.
    pub(super) fn follow_densely(
        &mut self,
        graph: &mut Graph,
        parent: StateId,
        from: &Polyhedron,
        edge: &Rc<Edge>,
    ) -> Result<bool, Stopped> {
        let (Source::Rule(rule), makeup) = (edge.step.source, self[parent].makeup.as_deref()) else {
            return Ok(false);
        };
        let is_spent =
            |it: &Makeup| it.is_closed && it.delay.as_ref().is_some_and(|own| Rc::ptr_eq(own, edge));
        if makeup.is_some_and(is_spent) && self.fired.contains(&rule) {
            return Ok(true);
        }
        let inherited = makeup.map_or(Fidelity::Lost, |it| it.fidelity);
        let (Some(cases), Some(dimension), Some(extrapolation)) =
            (edge.guard.cases(), dimension(graph, edge.target), &mut self.extrapolation)
        else {
            return Ok(false);
        };
        let mut arrivals = Vec::new();
        // The steps of a shape are compiled only once it seems to be reached.
        for case in cases.iter().filter(|case| from.enables(case) != Ok(false)) {
            let forgettable = extrapolation.forgettable(graph, edge.target)?;
            let Ok(image) = from.image(case, &edge.keep_except(&forgettable.dead), dimension) else {
                return Ok(false);
            };
            let dead = Fidelity::except((0..dimension).filter(|&slot| forgettable.dead[slot]));
            let fidelity = inherited.after(edge).and(dead);
            arrivals.extend(image.map(|zone| Arrival {
                parent: Some(parent),
                edge: edge.clone(),
                zone,
                fidelity,
            }));
        }
        if !arrivals.is_empty() {
            self.fired.insert(rule);
        }
        self.merging.arrivals.extend(arrivals);
        Ok(true)
    }

    /// The state that an arrival becomes, unless it folds or is handed to the general way.
    pub(super) fn receive(
        &mut self,
        graph: &mut Graph,
        mut arrival: Arrival,
    ) -> Result<Option<StateId>, Stopped> {
        let shape = arrival.edge.target;
        self.has_generalised = true;
        let cover = self.merging.kept.get(&shape).map_or(Ok(None), |kept| kept.cover(&mut arrival.zone));
        if let Ok(Some(into)) = cover {
            if let (Some(from), Source::Rule(rule)) = (arrival.parent, arrival.edge.step.source) {
                self.folds.push(Fold { from, rule, into });
            }
            return Ok(None);
        }
        let tick = self.merging.tick(graph, shape)?;
        let depth = arrival.parent.map_or(0, |parent| self[parent].depth + 1);
        let first_depth = *self.merging.first_depths.entry(shape).or_insert(depth);
        let is_due = !self.is_synthesis || depth > first_depth + EXACT_LAYERS;
        let forgettable =
            match self.extrapolation.as_mut().filter(|_| self.abstraction.extrapolates && is_due) {
                Some(extrapolation) => Some(extrapolation.forgettable(graph, shape)?),
                None => None,
            };
        let grown =
            cover.and_then(|_| self.grow(graph, &mut arrival, tick.as_deref(), forgettable.as_deref()));
        let Arrival { parent, edge, zone, .. } = arrival;
        match grown {
            Ok((zone, makeup)) if !self.is_full() => {
                poll_states(self.states.len())?;
                Ok(Some(self.merge(graph, parent, edge, zone, makeup)))
            }
            _ => {
                let region = zone.into_region(&graph.system.solver);
                self.successors.push_back(Successor { parent, edge, shape, region, scan: None });
                Ok(None)
            }
        }
    }

    /// Lets time pass, and forgets what no guard can tell of the clocks.
    fn grow(
        &mut self,
        graph: &Graph,
        arrival: &mut Arrival,
        tick: Option<&(Rc<Edge>, Delay)>,
        forgettable: Option<&Forgettable>,
    ) -> Result<(Minimal, Makeup), Overflow> {
        let closed = tick.map_or(Ok(None), |(_, delay)| delay.close(&mut arrival.zone))?;
        let tick = tick.filter(|_| closed.is_some());
        let mut zone = closed.map_or_else(|| arrival.zone.minimal(), Ok)?;
        let mut makeup = Makeup {
            delay: tick.map(|(edge, _)| edge.clone()),
            merged: Vec::new(),
            fidelity: tick.map_or(arrival.fidelity, |(edge, _)| arrival.fidelity.after(edge)),
            is_closed: tick.is_some(),
            waits_since: arrival.parent.map_or(0, |parent| self[parent].depth + 1),
        };
        let shape = arrival.edge.target;
        if let Some(forgettable) = forgettable
            && forgettable.may_change(&zone)?
            && let Some(wider) = forgettable.extrapolate(graph, shape, &zone.to_region(&graph.system.solver))
        {
            let wider = self.dense(graph, shape, &wider).ok_or(Overflow)?;
            let wider = match tick {
                Some((_, delay)) => delay.restrict(wider)?,
                None => wider.minimal()?,
            };
            if !zone.includes(&wider)? {
                (zone, makeup.fidelity, makeup.is_closed) = (wider, Fidelity::Lost, false);
                self.has_extrapolated = true;
            }
        }
        Ok((zone, makeup))
    }

    fn merge(
        &mut self,
        graph: &Graph,
        parent: Option<StateId>,
        edge: Rc<Edge>,
        zone: Minimal,
        mut makeup: Makeup,
    ) -> StateId {
        let (id, shape, depth) = (self.next_id(), edge.target, makeup.waits_since);
        let waits_since =
            |state: &State| state.makeup.as_ref().filter(|_| state.is_pending).map(|it| it.waits_since);
        let may_go = |old: StateId| {
            waits_since(&self.states[old.index()]).is_none_or(|since| depth < since + MAX_POSTPONEMENT)
        };
        let (region, replaced) =
            self.merging.kept.entry(shape).or_default().insert(&graph.system.solver, id, zone, &may_go);
        for older in replaced.merged.iter().filter_map(|&old| self[old].makeup.as_ref()) {
            makeup.fidelity = makeup.fidelity.and(older.fidelity);
            makeup.is_closed &= older.is_closed;
        }
        let gone = [&replaced.merged[..], &replaced.covered].concat();
        makeup.waits_since = gone.iter().filter_map(|&old| waits_since(&self[old])).fold(depth, usize::min);
        makeup.merged = replaced.merged;
        let makeup = Some(Box::new(makeup));
        self.record(State { shape, region, parent, edge, depth, is_kept: true, is_pending: true, makeup });
        self.has_hurried = true;
        self.supersede(&gone, id, true);
        id
    }
}
