//! One exploration of the zone graph, under fixed bounds.
//!
//! Invariant: each state that a run reaches is simulated by a point of a kept zone, or of a successor of a waiting one.
//! Where a state has just one way to let time pass, a zone takes its delay on arrival, and is then closed under it.

use std::rc::Rc;

use super::bounds::Bounds;
use crate::constraint::dbm::{self, AT_MOST_ZERO, Dbm};
use crate::explore::automata::frontier::{Cover, Entry, Frontier, Node, Order};
use crate::symbolic::Source;
use crate::symbolic::automata::{Case, Choices, Code, Fit, Index, Misfit, Network, Rule};
use crate::term::poll;

/// A rule, and the number of one of its firings.
#[derive(Clone, Copy)]
pub struct Label {
    pub rule: u32,
    pub firing: u32,
}

/// What all walks under the same bounds share.
pub struct Guide {
    pub bounds: Bounds,
    pub cover: Cover,
    pub ticks: Index,
    actions: Index,
    goals: Index,
}

impl Guide {
    pub fn new(network: &Network, bounds: Bounds, cover: Cover) -> Self {
        let is_goal = |rule: &Rule| rule.source == Source::Target;
        Guide {
            ticks: Index::new(network, Rule::is_tick),
            actions: Index::new(network, |rule| !rule.is_tick() && !is_goal(rule)),
            goals: Index::new(network, is_goal),
            bounds,
            cover,
        }
    }
}

/// Space that is used again for each successor.
#[derive(Default)]
struct Scratch {
    choices: Choices,
    firing: Case,
    row: Vec<i32>,
}

pub struct Walk {
    pub frontier: Frontier<Label>,
    /// By rule of the network.
    pub fired: Vec<bool>,
    /// A node that meets the target, and how.
    pub found: Option<(u32, Label)>,
    /// How many successors it has computed.
    pub effort: usize,
    guide: Rc<Guide>,
    scratch: Scratch,
}

impl Walk {
    pub fn new(network: &mut Network, guide: Rc<Guide>, order: Order) -> Fit<Self> {
        let mut walk = Walk {
            frontier: Frontier::new(guide.cover, order),
            fired: vec![false; network.rules.len()],
            found: None,
            effort: 0,
            scratch: Scratch::default(),
            guide,
        };
        for origin in 0..network.origins.len() {
            let (codes, clocks) = network.locate(&network.origins[origin].state.clone())?;
            let (clocks, bounds) = (network.in_units(&clocks)?, &walk.guide.bounds);
            bounds.at(&codes, &mut walk.scratch.row);
            let unknown = network.unknown_clocks(origin)?;
            if !unknown.into_iter().all(|clock| bounds.is_dead(&walk.scratch.row, clock)) {
                return Err(Misfit::Form);
            }
            let mut zone =
                Dbm::new(clocks.len(), |plus, minus| dbm::bound(clocks[plus] - clocks[minus], false));
            walk.arrive(network, &walk.guide.clone(), Entry::Origin(origin as u32), &codes, &mut zone)?;
        }
        Ok(walk)
    }

    pub fn has_ended(&self) -> bool {
        self.found.is_some() || self.frontier.waiting() == 0
    }

    /// Goes on until it has made this effort in all, with that of the network since the call.
    pub fn work(&mut self, network: &mut Network, effort: usize) -> Fit<()> {
        let (guide, on_terms) = (self.guide.clone(), network.effort);
        let (mut choices, mut firing, mut next) = (Choices::default(), Case::default(), Dbm::default());
        let (mut codes, mut target) = (Vec::new(), Vec::new());
        while self.found.is_none() && self.effort + network.effort - on_terms < effort {
            let Some((id, node, zone)) = self.frontier.pop() else { break };
            poll()?;
            self.frontier.store.codes(node.state).clone_into(&mut codes);
            let ticks = node.needs_ticks.then(|| guide.ticks.rules(&codes));
            for rule in guide.actions.rules(&codes).chain(ticks.into_iter().flatten()) {
                for number in 0..network.choices(rule, &codes, &mut choices)? {
                    network.firing(&choices, number, &mut firing);
                    if !firing.may_fire(&zone) {
                        continue;
                    }
                    next.clone_from(&zone);
                    if !firing.fire(&mut next, network.rules[rule].is_tick())? {
                        continue;
                    }
                    self.fired[rule] = true;
                    firing.write(&codes, &mut target);
                    let entry = Entry::After(id, Label { rule: rule as u32, firing: number });
                    self.arrive(network, &guide, entry, &target, &mut next)?;
                }
            }
        }
        self.effort += network.effort - on_terms;
        Ok(())
    }

    fn arrive(
        &mut self,
        network: &mut Network,
        guide: &Guide,
        entry: Entry<Label>,
        codes: &[Code],
        zone: &mut Dbm,
    ) -> Fit<()> {
        self.effort += 1;
        guide.bounds.at(codes, &mut self.scratch.row);
        let (tick, count) =
            only_tick(network, guide, codes, &mut self.scratch.choices, &mut self.scratch.firing)?;
        // An extrapolated zone need not be closed under its tick.
        let needs_ticks = count > 1 || (count == 1 && guide.cover == Cover::Inclusion);
        let state = self.frontier.store.state(codes);
        let node = |has_waited| Node { entry, state, has_waited, needs_ticks };
        let Some(rule) = tick else { return self.offer(network, guide, node(false), codes, zone) };
        let firing = &mut self.scratch.firing;
        self.fired[rule] = self.fired[rule] || firing.fire(&mut zone.clone(), true)?;
        let is_within = firing.guard.iter().chain(&firing.invariant).all(|&it| zone.entails(it));
        let at_once = (!is_within).then(|| zone.clone());
        firing.least = firing.least.map(|_| AT_MOST_ZERO);
        if firing.fire(zone, true)? {
            self.offer(network, guide, node(true), codes, zone)?;
        }
        at_once.map_or(Ok(()), |mut zone| self.offer(network, guide, node(false), codes, &mut zone))
    }

    fn offer(
        &mut self,
        network: &mut Network,
        guide: &Guide,
        node: Node<Label>,
        codes: &[Code],
        zone: &mut Dbm,
    ) -> Fit<()> {
        let Scratch { row, choices, firing } = &mut self.scratch;
        self.frontier.offer(node, zone, &guide.bounds.limits(row), &mut |id, zone| {
            for rule in guide.goals.rules(codes) {
                for number in 0..network.choices(rule, codes, choices)? {
                    network.firing(choices, number, firing);
                    if self.found.is_none() && zone.clone().constrain_all(&firing.guard) {
                        self.found = Some((id, Label { rule: rule as u32, firing: number }));
                    }
                }
            }
            Ok(())
        })
    }
}

/// How many firings of ticks a state has. If it is one, that is left in `firing`, and its rule is given.
pub fn only_tick(
    network: &mut Network,
    guide: &Guide,
    codes: &[Code],
    choices: &mut Choices,
    firing: &mut Case,
) -> Fit<(Option<usize>, u32)> {
    let (mut only, mut total) = (None, 0u32);
    for rule in guide.ticks.rules(codes) {
        let count = network.choices(rule, codes, choices)?;
        total = total.saturating_add(count);
        if count == 1 {
            network.firing(choices, 0, firing);
            only = Some(rule);
        }
    }
    Ok((only.filter(|_| total == 1), total))
}
