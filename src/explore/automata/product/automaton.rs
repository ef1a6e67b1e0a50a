//! The product automaton, compiled as far as a search needs it. A location is a shape with a reading of its slots.
//!
//! Invariant: the bounds of each location serve its guards, and through each compiled firing those of its target.

use std::ops::Range;
use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::bounds::Bounds;
use super::firing::{Condition, Firing};
use super::placing::Placer;
use super::rates::{Rates, Roles, step_of};
use super::reading::Readings;
use super::step::{Frame, Grain, Step};
use crate::constraint::dbm::{self, Dbm};
use crate::constraint::{Formula, Unknown};
use crate::symbolic::automata::{Fit, Misfit, require};
use crate::symbolic::{Edge, Goal, Graph, ShapeId};
use crate::term::poll;

/// The cost of an edge of the graph, and of compiling it for one location, in successors of a zone.
const EDGE_EFFORT: usize = 40;
const EXIT_EFFORT: usize = 8;

/// A shape with more locations holds a counter, and each then counts this much. It may need another method.
const MANY_LOCATIONS: usize = 64;
const COUNTER_EFFORT: usize = 1000;

/// A cycle that takes ever more from a clock raises its bounds for ever.
const MAX_RISES: usize = 1000;

pub struct Arc {
    pub edge: Rc<Edge>,
    /// `None` for one into a first state.
    pub source: Option<usize>,
    pub target: usize,
    pub firing: Firing,
}

/// An edge of a location's shape. Its target is compiled only once a zone has met one of its guards.
struct Exit {
    edge: Rc<Edge>,
    guards: Vec<Condition>,
    arcs: Option<Range<usize>>,
}

pub struct Location {
    pub bounds: Rc<Bounds>,
    /// The conditions under which it is the target, or without a goal meets a form that is not allowed.
    pub ends: Vec<(Condition, Option<Rc<Goal>>)>,
    /// An arc that only lets time pass, and the same for a delay that may be zero.
    pub delay: Option<(usize, Firing)>,
    /// `None` until it is reached.
    exits: Option<Vec<Exit>>,
    entries: Vec<usize>,
    rises: usize,
}

pub struct Automaton {
    pub graph: Graph,
    pub grain: Grain,
    pub locations: IndexMap<(ShapeId, Readings), Location, FxBuildHasher>,
    pub arcs: Vec<Arc>,
    pub origins: Vec<usize>,
    /// A measure of the work on terms and formulas.
    pub effort: usize,
    /// Whether it has steps that the module may lack.
    pub is_loose: bool,
    roles: Roles,
    /// Each with the number of its locations.
    shapes: FxHashMap<ShapeId, (Rc<Rates>, usize)>,
    varying_places: usize,
}

impl Automaton {
    /// It has no location until `reset`.
    pub fn new(graph: Graph, grain: Grain) -> Self {
        let (locations, arcs, origins, roles, shapes) = Default::default();
        Automaton {
            graph,
            grain,
            locations,
            arcs,
            origins,
            effort: 0,
            is_loose: false,
            roles,
            shapes,
            varying_places: 0,
        }
    }

    /// Begins to compile again, with what it has learnt of the slots.
    pub fn reset(&mut self) -> Fit<()> {
        (self.locations, self.arcs, self.origins, self.shapes) = Default::default();
        self.is_loose = false;
        let places = self.graph.varying_places();
        if std::mem::replace(&mut self.varying_places, places) != places {
            self.graph.forget_steps();
        }
        let origins = self.graph.origins()?;
        require(origins.hazards.is_empty())?;
        for edge in &origins.all {
            let arcs = self.compile(None, edge)?;
            self.origins.extend(arcs);
        }
        Ok(())
    }

    pub fn key(&self, location: usize) -> &(ShapeId, Readings) {
        self.locations.get_index(location).map(|(key, _)| key).expect("locations are never removed")
    }

    pub fn slots(&self, location: usize) -> &[Unknown] {
        &self.shapes[&self.key(location).0].0.unknowns
    }

    fn rates(&mut self, shape: ShapeId) -> Fit<Rc<Rates>> {
        if let Some((rates, _)) = self.shapes.get(&shape) {
            return Ok(rates.clone());
        }
        let is_new = self.graph.known_edges(shape).is_none();
        let edges = self.graph.edges(shape)?.all.len();
        self.effort += if is_new { EDGE_EFFORT * (edges + 1) } else { edges };
        let rates = Rates::new(&mut self.graph, shape, &mut self.roles, self.grain)?;
        self.shapes.insert(shape, (rates.clone(), 0));
        // Each discrete state must have one shape, whenever it is met.
        if self.graph.varying_places() == self.varying_places { Ok(rates) } else { Err(Misfit::Unit(1)) }
    }

    fn frame(&self, location: Option<usize>, step: &Step) -> Fit<Frame> {
        let Some(location) = location else { return step.frame(std::iter::empty(), 1, self.grain) };
        let (_, readings) = self.key(location);
        step.frame(readings.meanings(self.slots(location)), readings.dimension(), self.grain)
    }

    fn conditions(&mut self, location: usize, test: &Formula) -> Fit<Vec<Condition>> {
        let step = Step::new(test, &[], self.slots(location), false);
        let conditions = Condition::all(&step, &self.frame(Some(location), &step)?)?;
        for condition in &conditions {
            self.raise(location, |bounds| bounds.serve_guard(condition))?;
        }
        Ok(conditions)
    }

    /// Compiles what a zone needs on its arrival.
    pub fn open(&mut self, location: usize) -> Fit<()> {
        if self.locations[location].exits.is_some() {
            return Ok(());
        }
        let shape = self.key(location).0;
        let (edges, goals) = (self.graph.edges(shape)?, self.graph.goals(shape)?);
        let hazards = edges.hazards.iter().chain(&goals.hazards).map(|hazard| (&hazard.formula, None));
        for (formula, goal) in goals.all.iter().map(|goal| (&goal.formula, Some(goal))).chain(hazards) {
            let ends = self.conditions(location, formula)?.into_iter().map(|it| (it, goal.cloned()));
            self.locations[location].ends.extend(ends);
        }
        let mut exits = Vec::new();
        for edge in &edges.all {
            let step = step_of(&self.graph, edge, self.slots(location))?;
            let exit = match step.chosen.is_empty() && *step.test != Formula::TRUE {
                true => {
                    Exit { edge: edge.clone(), guards: self.conditions(location, &step.test)?, arcs: None }
                }
                false => Exit {
                    edge: edge.clone(),
                    guards: Vec::new(),
                    arcs: Some(self.compile(Some(location), edge)?),
                },
            };
            exits.push(exit);
        }
        let shortest =
            dbm::bound(if self.grain.is_whole { -self.grain.scale as i32 } else { 0 }, !self.grain.is_whole);
        let loops = exits
            .iter()
            .filter_map(|exit| exit.arcs.clone())
            .flatten()
            .filter(|&arc| self.arcs[arc].target == location);
        let delay = { loops }.find_map(|arc| Some((arc, self.arcs[arc].firing.as_delay(shortest)?)));
        self.effort += EXIT_EFFORT * exits.len();
        let own = &mut self.locations[location];
        (own.exits, own.delay) = (Some(exits), delay);
        Ok(())
    }

    /// The arcs that may lead out of a zone of an open location.
    pub fn arcs_from(&mut self, location: usize, zone: &Dbm, arcs: &mut Vec<usize>) -> Fit<()> {
        let mut exits = self.locations[location].exits.take().unwrap_or_default();
        arcs.clear();
        for exit in &mut exits {
            if exit.guards.iter().any(|guard| guard.meet(zone).is_some()) {
                (exit.arcs, exit.guards) = (Some(self.compile(Some(location), &exit.edge)?), Vec::new());
            }
            arcs.extend(exit.arcs.clone().unwrap_or_default());
        }
        self.locations[location].exits = Some(exits);
        Ok(())
    }

    fn compile(&mut self, source: Option<usize>, edge: &Rc<Edge>) -> Fit<Range<usize>> {
        let (rates, first) = (self.rates(edge.target)?, self.arcs.len());
        let step = step_of(&self.graph, edge, source.map_or(&[], |it| self.slots(it)))?;
        let mut frame = self.frame(source, &step)?;
        let readings = source.map(|it| self.key(it).1.clone()).unwrap_or_default();
        let placer = Placer {
            step: &step,
            frame: &mut frame,
            source: &readings,
            rates: &rates,
            roles: &mut self.roles,
        };
        for (firing, readings) in placer.firings()? {
            let (target, arc) = (self.location(edge.target, readings), self.arcs.len());
            if let Some(source) = source {
                let later = self.locations[target].bounds.clone();
                self.locations[target].entries.push(arc);
                self.arcs.push(Arc {
                    edge: edge.clone(),
                    source: Some(source),
                    target,
                    firing: firing.clone(),
                });
                let Firing { condition, images } = &firing;
                self.raise(source, |own| {
                    Ok(own.serve_guard(condition)? | own.serve_later(&later, condition, images)?)
                })?;
            } else {
                self.arcs.push(Arc { edge: edge.clone(), source, target, firing });
            }
        }
        self.is_loose |= frame.space.is_loose.get();
        Ok(first..self.arcs.len())
    }

    fn location(&mut self, shape: ShapeId, readings: Readings) -> usize {
        let dimension = readings.dimension();
        let entry = self.locations.entry((shape, readings));
        let index = entry.index();
        entry.or_insert_with(|| {
            if let Some((_, count)) = self.shapes.get_mut(&shape) {
                *count += 1;
                self.effort += usize::from(*count > MANY_LOCATIONS) * COUNTER_EFFORT;
            }
            let bounds = Rc::new(Bounds::none(dimension));
            Location { bounds, ends: Vec::new(), delay: None, exits: None, entries: Vec::new(), rises: 0 }
        });
        index
    }

    /// Changes the bounds of a location, and those of all that lead to it.
    fn raise(&mut self, location: usize, change: impl FnOnce(&mut Bounds) -> Fit<bool>) -> Fit<()> {
        let mut open =
            Vec::from_iter(change(Rc::make_mut(&mut self.locations[location].bounds))?.then_some(location));
        while let Some(later) = open.pop() {
            poll()?;
            self.locations[later].rises += 1;
            require(self.locations[later].rises <= MAX_RISES)?;
            let bounds = self.locations[later].bounds.clone();
            for position in 0..self.locations[later].entries.len() {
                let Arc { source, firing, .. } = &self.arcs[self.locations[later].entries[position]];
                let Some(source) = *source else { continue };
                let own = Rc::make_mut(&mut self.locations[source].bounds);
                open.extend(own.serve_later(&bounds, &firing.condition, &firing.images)?.then_some(source));
            }
        }
        Ok(())
    }
}
