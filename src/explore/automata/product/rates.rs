//! What time does to the slots of each shape, learnt from its ticks. It only guides the choice of readings.

use std::rc::Rc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::pieces::{Branch, Space, vertex};
use super::reading::Motion;
use super::step::{Grain, Step, arms, moved, number};
use crate::constraint::{Linear, Rational, Unknown};
use crate::explore::clocks::Layout;
use crate::symbolic::automata::{Fit, Misfit, require};
use crate::symbolic::{Edge, Graph, Place, ShapeId, Source};

#[derive(Clone, PartialEq, Eq)]
pub enum Rate {
    Moving(Motion),
    Still,
    Unknown,
}

pub struct Rates {
    pub unknowns: Vec<Unknown>,
    pub slots: Vec<Rate>,
    pub layout: Layout,
    /// Whether no time can pass. The rates are then those that the same places have elsewhere.
    pub is_urgent: bool,
}

/// What is kept when the automaton is compiled again.
#[derive(Default)]
pub struct Roles {
    rates: FxHashMap<Place, Rate>,
    pub now: Option<Place>,
    pub timestamps: FxHashSet<Place>,
}

pub fn step_of<'e>(graph: &Graph, edge: &'e Edge, slots: &[Unknown]) -> Fit<Step<'e>> {
    let parts = edge.parts.as_ref().ok_or(Misfit::Form)?;
    let paces = graph.plan.paces(&graph.system);
    let is_tick = matches!(edge.step.source, Source::Rule(rule) if paces[rule].is_tick);
    Ok(Step::new(&parts.test, &parts.values, slots, is_tick))
}

impl Rates {
    pub fn new(graph: &mut Graph, shape: ShapeId, roles: &mut Roles, grain: Grain) -> Fit<Rc<Self>> {
        let skeleton = graph.skeleton_of(shape).clone();
        require(graph.shape(shape).atoms.is_empty() && skeleton.logical.is_empty())?;
        let unknowns = skeleton.slots.iter().map(|&(_, unknown)| unknown).collect_vec();
        let (layout, slots) =
            (Layout::of(&graph.system.vocabulary, &skeleton), vec![Rate::Still; unknowns.len()]);
        let mut rates = Rates { unknowns, slots, layout, is_urgent: true };
        for edge in &graph.edges(shape)?.all {
            rates.learn(&step_of(graph, edge, &rates.unknowns)?, grain)?;
        }
        for (slot, rate) in rates.slots.iter_mut().enumerate() {
            let Some(place) = rates.layout.place(slot) else { continue };
            let known = roles.rates.get(&place);
            if rates.is_urgent {
                *rate = known.cloned().unwrap_or(Rate::Unknown);
            } else if known.is_none_or(|it| *it == Rate::Still) {
                roles.rates.insert(place, rate.clone());
            }
        }
        Ok(Rc::new(rates))
    }

    fn learn(&mut self, step: &Step, grain: Grain) -> Fit<()> {
        let Some(delay) = &step.delay else { return Ok(()) };
        self.is_urgent = false;
        let mut piecewise = Vec::new();
        for value in step.values.iter().filter_map(number) {
            let Some((slot, is_timer)) = arms(value).iter().find_map(|arm| moved(arm, delay, &self.unknowns))
            else {
                continue;
            };
            if self.slots[slot] == Rate::Still {
                self.slots[slot] = Rate::Moving(Motion { is_timer, cap: None });
                piecewise.extend(Linear::of(value).is_none().then_some((slot, value)));
            }
        }
        if piecewise.is_empty() {
            return Ok(());
        }
        // A timer needs no cap if the tick must end when it does.
        let meanings = self.unknowns.iter().enumerate().map(|(slot, &unknown)| match &self.slots[slot] {
            Rate::Moving(Motion { is_timer: true, .. }) => (unknown, Motion::TIMER.meaning(slot + 1)),
            _ => (unknown, Motion::CLOCK.meaning(slot + 1)),
        });
        let frame = step.frame(meanings, self.unknowns.len() + 1, grain)?;
        let pieces = frame.space.restrict(frame.space.all(), &step.test, true)?;
        for (slot, value) in piecewise {
            let mut branches = Vec::new();
            for piece in &pieces {
                branches.extend(frame.space.branches(piece, value)?.unwrap_or_default());
            }
            if let Rate::Moving(motion) = &mut self.slots[slot] {
                motion.cap =
                    cap(&frame.space, motion, &vertex(slot + 1).minus(&vertex(frame.zero)), &branches)?;
            }
        }
        Ok(())
    }
}

/// The constant at which the slot stops, if it does not follow the clock.
fn cap(space: &Space, motion: &Motion, clock: &Linear, branches: &[Branch]) -> Fit<Option<Rational>> {
    if motion.explains(space, clock, branches)? {
        return Ok(None);
    }
    let constant = branches.iter().find(|(_, value)| value.terms.is_empty());
    Ok(constant.map(|(_, value)| &value.constant * &motion.factor()))
}
