//! Finds a reading for each slot of a step's target, and splits the step where no one reading serves all of it.

use std::collections::VecDeque;

use itertools::Itertools;

use super::firing::{Condition, Firing};
use super::pieces::{Branch, Piece};
use super::rates::{Rate, Rates, Roles};
use super::reading::{Motion, Reading, Readings};
use super::step::{Frame, Step, number};
use crate::constraint::{Expr, Formula, Linear, Rational, Value};
use crate::symbolic::automata::{Fit, Misfit, in_units, require};

const MAX_FIRINGS: usize = 1024;

/// A part of a step's guard, in which some slots of the target have their reading.
#[derive(Clone)]
struct Draft {
    piece: Piece,
    readings: Vec<Reading>,
    /// By slot.
    images: Vec<(usize, i32)>,
}

/// Gives the slots of a step's target their readings.
pub struct Placer<'a> {
    pub step: &'a Step<'a>,
    pub frame: &'a mut Frame,
    pub source: &'a Readings,
    pub rates: &'a Rates,
    pub roles: &'a mut Roles,
}

impl Placer<'_> {
    pub fn firings(mut self) -> Fit<Vec<(Firing, Readings)>> {
        let (count, layout) = (self.rates.slots.len(), &self.rates.layout);
        let now = self.roles.now.and_then(|place| layout.only_at(place));
        // A timestamp is placed after the present instant.
        let is_late = |&slot: &usize| (Some(slot) != now, !matches!(self.rates.slots[slot], Rate::Moving(_)));
        let order = (0..count).sorted_by_key(is_late).collect_vec();
        for &slot in order.iter().filter(|_| !self.step.chosen.is_empty()) {
            let reading = self.preferences(slot, now).into_iter().next();
            if let Some(clock) = reading.and_then(|reading| self.clock(slot, &reading, now)) {
                self.frame.provide_for(&clock);
            }
        }
        let space = &self.frame.space;
        let draft =
            |piece| (0, Draft { piece, readings: vec![Reading::Opaque; count], images: vec![(0, 0); count] });
        let mut open: VecDeque<_> =
            space.restrict(space.all(), &self.step.test, true)?.into_iter().map(draft).collect();
        let mut firings = Vec::new();
        'drafts: while let Some((done, mut draft)) = open.pop_front() {
            require(open.len() + firings.len() <= MAX_FIRINGS)?;
            for (position, &slot) in order.iter().enumerate().skip(done) {
                if let Some(parts) = self.place(&mut draft, slot, now)? {
                    open.extend(parts.into_iter().map(|part| (position + 1, part)));
                    continue 'drafts;
                }
            }
            let readings = Readings { slots: draft.readings, now };
            let images = std::iter::once((self.frame.zero, 0))
                .chain(readings.clocked().map(|slot| draft.images[slot]));
            let condition = Condition::new(self.step, self.frame, &draft.piece)?;
            firings.push((Firing { condition, images: images.collect() }, readings));
        }
        Ok(firings)
    }

    /// The readings with a clock that a slot may get, the best first.
    fn preferences(&self, slot: usize, now: Option<usize>) -> Vec<Reading> {
        let is_timestamp =
            self.rates.layout.place(slot).is_some_and(|it| self.roles.timestamps.contains(&it));
        let motions = match &self.rates.slots[slot] {
            Rate::Still | Rate::Unknown if is_timestamp && now.is_some() => return vec![Reading::Timestamp],
            Rate::Moving(motion) if !self.rates.is_urgent => {
                vec![motion.clone(), Motion { cap: None, ..motion.clone() }]
            }
            Rate::Moving(motion) => {
                self.copied(slot).into_iter().chain([Motion { cap: None, ..motion.clone() }]).collect()
            }
            Rate::Still => Vec::new(),
            Rate::Unknown => self.copied(slot).into_iter().chain([Motion::TIMER, Motion::CLOCK]).collect(),
        };
        motions.into_iter().dedup().map(Reading::Moving).collect()
    }

    /// The motion of the source's slot that this one is a copy of.
    fn copied(&self, slot: usize) -> Option<Motion> {
        let Value::Number(Expr::Unknown(unknown)) = &self.step.values[slot] else { return None };
        match self.source.slots.get(unknown.index() as usize)? {
            Reading::Moving(motion) => Some(motion.clone()),
            _ => None,
        }
    }

    /// The value of a slot's clock under a reading, as far as no cap bears on it.
    fn clock(&self, slot: usize, reading: &Reading, now: Option<usize>) -> Option<Expr> {
        let value = |slot: usize| number(&self.step.values[slot]).cloned();
        match reading {
            Reading::Moving(motion) => Some(Expr::scale(&motion.factor(), value(slot)?)),
            _ => Some(Expr::subtract(value(now?)?, value(slot)?)),
        }
    }

    /// Gives the slot a reading in the draft, or else in each of the parts that it returns.
    fn place(&mut self, draft: &mut Draft, slot: usize, now: Option<usize>) -> Fit<Option<Vec<Draft>>> {
        let (space, value) = (
            &self.frame.space,
            match &self.step.values[slot] {
                Value::Number(number) => number,
                Value::Bool(formula) => return self.place_truth(draft, slot, formula).map(Some),
            },
        );
        let has_now = now.is_some_and(|it| draft.readings[it] != Reading::Opaque);
        let mut preferences = self.preferences(slot, now);
        preferences.retain(|it| has_now || *it != Reading::Timestamp);
        if let Some(image) = self.plain_copy(slot, preferences.first()) {
            (draft.readings[slot], draft.images[slot]) = (preferences.swap_remove(0), image);
            return Ok(None);
        }
        let is_timestamp = preferences.first() == Some(&Reading::Timestamp);
        let clock = is_timestamp.then(|| self.clock(slot, &Reading::Timestamp, now)).flatten();
        // What only a value reads does not make the step inexact.
        let was_loose = space.is_loose.get();
        let branches = space.branches(&draft.piece, clock.as_ref().unwrap_or(value))?;
        let is_opaque = space.is_loose.replace(was_loose) != was_loose;
        let Some(branches) = branches.filter(|_| !is_opaque) else { return Ok(None) };
        if branches.iter().any(|(_, value)| !value.terms.is_empty()) {
            self.learn_timestamp(draft, slot)?;
        }
        if self.assign(draft, slot, &preferences, &branches)? {
            return Ok(None);
        }
        let mut parts = Vec::new();
        for branch in branches.iter().filter(|_| branches.len() > 1) {
            let mut part = Draft { piece: branch.0.clone(), ..draft.clone() };
            self.assign(&mut part, slot, &preferences, std::slice::from_ref(branch))?;
            parts.push(part);
        }
        Ok(parts.iter().any(|part| part.readings[slot] != Reading::Opaque).then_some(parts))
    }

    /// Most slots just keep their clock.
    fn plain_copy(&self, slot: usize, reading: Option<&Reading>) -> Option<(usize, i32)> {
        let Value::Number(Expr::Unknown(unknown)) = &self.step.values[slot] else { return None };
        let from = unknown.index() as usize;
        let is_kept = matches!(reading?, Reading::Moving(_))
            && self.source.slots.get(from) == reading
            && self.frame.zero == 0;
        is_kept.then(|| Some((1 + self.source.clocked().position(|own| own == from)?, 0)))?
    }

    fn place_truth(&self, draft: &Draft, slot: usize, formula: &Formula) -> Fit<Vec<Draft>> {
        let mut parts = Vec::new();
        for truth in [true, false] {
            for piece in self.frame.space.restrict(draft.piece.clone(), formula, truth)? {
                let mut part = Draft { piece, ..draft.clone() };
                part.readings[slot] = Reading::Fixed(Value::Bool(Formula::Constant(truth)));
                parts.push(part);
            }
        }
        Ok(parts)
    }

    /// Whether one reading serves all branches. For a timestamp they are those of its clock.
    fn assign(
        &self,
        draft: &mut Draft,
        slot: usize,
        preferences: &[Reading],
        branches: &[Branch],
    ) -> Fit<bool> {
        let space = &self.frame.space;
        let may_be_fixed =
            preferences.first().is_none_or(|it| *it != Reading::Timestamp && self.rates.is_urgent);
        if may_be_fixed && let Some(constant) = self.constant(branches)? {
            let domain = self.rates.unknowns[slot].domain();
            draft.readings[slot] = Reading::Fixed(Value::Number(Expr::Constant(constant, domain)));
            return Ok(true);
        }
        for reading in preferences {
            let motion = if let Reading::Moving(motion) = reading { motion } else { &Motion::CLOCK };
            let candidates = branches.iter().map(|(_, value)| value.times(&motion.factor()));
            for clock in candidates.sorted_by_key(|it| it.terms.is_empty()).dedup() {
                if let Some((vertex, offset)) = self.frame.image(&clock)
                    && motion.explains(space, &clock, branches)?
                {
                    draft.readings[slot] = reading.clone();
                    draft.images[slot] =
                        (vertex, in_units(&offset, space.scale, space.width.max(draft.images.len()))?);
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// The one value of all branches, which may be one that the guard has set a clock equal to.
    fn constant(&self, branches: &[Branch]) -> Fit<Option<Rational>> {
        let (space, Some((piece, first))) = (&self.frame.space, branches.first()) else { return Ok(None) };
        let limits = piece
            .atoms
            .iter()
            .map(|it| Rational::from(i64::from(it.constant())) / Rational::from(space.scale));
        let offsets = limits.filter(|_| !first.terms.is_empty()).flat_map(|limit| [-&limit, limit]);
        for offset in std::iter::once(Rational::ZERO).chain(offsets) {
            let constant = Linear::constant(&first.constant + &offset);
            if Motion::CLOCK.explains(space, &constant, branches)? {
                return Ok(Some(constant.constant));
            }
        }
        Ok(None)
    }

    /// A slot that stands still and is made of a clock, which runs on in another, may be a timestamp. All slots at its
    /// place are then read so, and the automaton is compiled again.
    fn learn_timestamp(&mut self, draft: &Draft, slot: usize) -> Fit<()> {
        let (layout, values) = (&self.rates.layout, &self.step.values);
        let Some(place) = layout.place(slot).filter(|_| self.rates.slots[slot] == Rate::Still) else {
            return Ok(());
        };
        let mut own = Vec::new();
        values[slot].for_each_unknown(&mut |unknown| own.push(unknown));
        let is_now = |&other: &usize| {
            let mut shares = false;
            values[other].for_each_unknown(&mut |unknown| shares |= own.contains(&unknown));
            let is_apt = |at| layout.only_at(at).is_some() && self.roles.now.is_none_or(|known| known == at);
            shares
                && draft.readings[other] == Reading::Moving(Motion::CLOCK)
                && layout.place(other).is_some_and(is_apt)
        };
        match (0..values.len()).find(is_now) {
            Some(now) if self.roles.timestamps.insert(place) => {
                self.roles.now = layout.place(now);
                Err(Misfit::Unit(1))
            }
            _ => Ok(()),
        }
    }
}
