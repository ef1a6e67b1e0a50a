//! One exploration of the product's zone graph.
//!
//! It keeps to the bounds that a location had when it first came there. So it is complete only if none has risen since.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::automaton::Automaton;
use super::bounds::Bounds;
use crate::constraint::dbm::Dbm;
use crate::explore::automata::frontier::{Cover, Entry, Frontier, Node, Order};
use crate::symbolic::Source;
use crate::symbolic::automata::Fit;
use crate::term::poll;

pub struct Walk {
    /// Its labels and origins are arcs, and its states are positions in `visited`.
    pub frontier: Frontier<u32>,
    pub visited: Vec<(usize, Rc<Bounds>)>,
    pub fired: IndexSet<usize, FxBuildHasher>,
    /// A node, and which end of its location it meets.
    pub found: Option<(u32, usize)>,
    /// How many successors it has computed, with the automaton's effort on its behalf.
    pub effort: usize,
    pub cover: Cover,
    /// By location.
    states: Vec<Option<u32>>,
}

impl Walk {
    pub fn new(cover: Cover, order: Order) -> Self {
        let (visited, fired, states) = Default::default();
        Walk { frontier: Frontier::new(cover, order), visited, fired, found: None, effort: 0, cover, states }
    }

    pub fn begin(&mut self, automaton: &mut Automaton) -> Fit<()> {
        for arc in automaton.origins.clone() {
            if let Some(zone) = automaton.arcs[arc].firing.fire(&Dbm::unbounded(1)) {
                self.arrive(automaton, Entry::Origin(arc as u32), arc, zone)?;
            }
        }
        Ok(())
    }

    pub fn has_ended(&self) -> bool {
        self.found.is_some() || self.frontier.waiting() == 0
    }

    pub fn is_outdated(&self, automaton: &Automaton) -> bool {
        self.visited.iter().any(|(location, bounds)| automaton.locations[*location].bounds != *bounds)
    }

    pub fn state_of(&self, location: usize) -> Option<u32> {
        self.states.get(location).copied().flatten()
    }

    /// Goes on until it has made this effort in all.
    pub fn work(&mut self, automaton: &mut Automaton, effort: usize) -> Fit<()> {
        let (compiled, mut arcs) = (automaton.effort, Vec::new());
        while self.found.is_none() && self.effort + automaton.effort - compiled < effort {
            let Some((id, node, zone)) = self.frontier.pop() else { break };
            poll()?;
            let location = self.visited[node.state as usize].0;
            automaton.arcs_from(location, &zone, &mut arcs)?;
            let spent =
                automaton.locations[location].delay.as_ref().map(|it| it.0).filter(|_| !node.needs_ticks);
            for &arc in arcs.iter().filter(|&&arc| Some(arc) != spent) {
                if let Some(next) = automaton.arcs[arc].firing.fire(&zone) {
                    self.note(automaton, arc);
                    self.arrive(automaton, Entry::After(id, arc as u32), arc, next)?;
                }
            }
        }
        self.effort += automaton.effort - compiled;
        Ok(())
    }

    fn note(&mut self, automaton: &Automaton, arc: usize) {
        if let Source::Rule(rule) = automaton.arcs[arc].edge.step.source {
            self.fired.insert(rule);
        }
    }

    fn arrive(&mut self, automaton: &mut Automaton, entry: Entry<u32>, arc: usize, zone: Dbm) -> Fit<()> {
        self.effort += 1;
        let location = automaton.arcs[arc].target;
        automaton.open(location)?;
        let own = &automaton.locations[location];
        let state = self.state_of(location).unwrap_or_else(|| {
            let state = self.frontier.store.new_state();
            self.states.resize(self.states.len().max(location + 1), None);
            self.states[location] = Some(state);
            self.visited.push((location, own.bounds.clone()));
            state
        });
        let later = own.delay.as_ref().and_then(|(_, delay)| delay.fire(&zone));
        if let Some((tick, _)) = &own.delay
            && later.as_ref().is_some_and(|later| {
                !later.is_within(&zone) || automaton.arcs[*tick].firing.fire(&zone).is_some()
            })
        {
            self.note(automaton, *tick);
        }
        let at_once = later.as_ref().is_none_or(|later| !zone.is_within(later)).then_some(zone);
        let (bounds, needs_ticks) = (&self.visited[state as usize].1, self.cover == Cover::Inclusion);
        for (zone, has_waited) in [(later, true), (at_once, false)] {
            let Some(mut zone) = zone else { continue };
            let node = Node { entry, state, has_waited, needs_ticks };
            self.frontier.offer(node, &mut zone, &bounds.limits(), &mut |id, zone| {
                let end = || own.ends.iter().position(|(condition, _)| condition.meet(zone).is_some());
                self.found = self.found.or_else(|| Some((id, end()?)));
                Ok(())
            })?;
        }
        Ok(())
    }
}
