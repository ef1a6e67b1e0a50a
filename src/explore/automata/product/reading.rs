//! How the slots of a location are read off its clocks.
//!
//! Any reading is right, since a step gives a slot one only if it has shown the slot to have that value. A good one keeps the
//! slot a clock while time passes.

use super::pieces::{Branch, Meaning, Space, vertex};
use crate::constraint::{Expr, Formula, Linear, Rational, Unknown, Value};
use crate::symbolic::automata::Fit;

/// A slot that is a clock, or as a timer its negation.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Motion {
    pub is_timer: bool,
    /// The slot stays as it is once the clock has passed this, as `monus` stops a timer at zero. The clock runs on.
    pub cap: Option<Rational>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Reading {
    Fixed(Value),
    Moving(Motion),
    /// The present instant, less a clock.
    Timestamp,
    /// It may have any value.
    Opaque,
}

/// By slot. Each that is moving or a timestamp has the next clock.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Readings {
    pub slots: Vec<Reading>,
    /// The slot of the present instant.
    pub now: Option<usize>,
}

impl Motion {
    pub const CLOCK: Motion = Motion { is_timer: false, cap: None };
    pub const TIMER: Motion = Motion { is_timer: true, cap: None };

    /// It takes the clock to the slot, and the slot to the clock.
    pub fn factor(&self) -> Rational {
        if self.is_timer { Rational::MINUS_ONE } else { Rational::ONE }
    }

    pub fn meaning(&self, clock: usize) -> Meaning {
        match self.cap.clone() {
            Some(cap) => Meaning::Capped { clock, cap, factor: self.factor() },
            None => Meaning::Sum(vertex(clock).times(&self.factor())),
        }
    }

    /// Whether a clock with this value gives the slot its value in each branch.
    pub fn explains(&self, space: &Space, clock: &Linear, branches: &[Branch]) -> Fit<bool> {
        for (piece, value) in branches {
            let own = value.times(&self.factor());
            let follows = space.is_zero(piece, &own.clone().minus(clock))?;
            let fits = match self.cap.clone().map(Linear::constant) {
                None => follows,
                Some(cap) if follows => space.is_at_most_zero(piece, &clock.clone().minus(&cap))?,
                Some(cap) => {
                    space.is_zero(piece, &own.minus(&cap))?
                        && space.is_at_most_zero(piece, &cap.minus(clock))?
                }
            };
            if !fits {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Reading {
    fn has_clock(&self) -> bool {
        matches!(self, Reading::Moving(_) | Reading::Timestamp)
    }
}

impl Readings {
    pub fn dimension(&self) -> usize {
        1 + self.clocked().count()
    }

    /// The slot of each clock from 1 on.
    pub fn clocked(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.slots.len()).filter(|&slot| self.slots[slot].has_clock())
    }

    /// `unknowns` are those of the slots.
    pub fn meanings(&self, unknowns: &[Unknown]) -> impl Iterator<Item = (Unknown, Meaning)> {
        let mut clocks = 1..;
        let meaning = |reading: &Reading| match reading {
            Reading::Fixed(Value::Bool(truth)) => Some(Meaning::Truth(*truth == Formula::TRUE)),
            Reading::Fixed(Value::Number(number)) => Linear::of(number).map(Meaning::Sum),
            Reading::Moving(motion) => Some(motion.meaning(clocks.next()?)),
            Reading::Timestamp => Some(Motion::TIMER.meaning(clocks.next()?)),
            Reading::Opaque => None,
        };
        let mut meanings: Vec<Option<Meaning>> = self.slots.iter().map(meaning).collect();
        let now = self.now.and_then(|slot| meanings[slot].clone());
        for (meaning, _) in meanings.iter_mut().zip(&self.slots).filter(|(_, it)| **it == Reading::Timestamp)
        {
            *meaning = match (meaning.take(), &now) {
                (Some(Meaning::Sum(own)), Some(Meaning::Sum(now))) => {
                    Some(Meaning::Sum(own.plus(&Rational::ONE, now)))
                }
                _ => None,
            };
        }
        unknowns.iter().zip(meanings).filter_map(|(&unknown, meaning)| Some((unknown, meaning?)))
    }

    /// Each clock from the slots. A capped one is right only up to its cap.
    pub fn clocks(&self, slots: &[Expr]) -> Vec<Expr> {
        let clock = |slot: usize| match (&self.slots[slot], self.now) {
            (Reading::Timestamp, Some(now)) => Expr::subtract(slots[now].clone(), slots[slot].clone()),
            (Reading::Moving(motion), _) => Expr::scale(&motion.factor(), slots[slot].clone()),
            _ => slots[slot].clone(),
        };
        std::iter::once(Expr::integer(Rational::ZERO)).chain(self.clocked().map(clock)).collect()
    }

    /// The clocks that have a cap, each with it.
    pub fn caps(&self) -> impl Iterator<Item = (usize, &Rational)> {
        (1..).zip(self.clocked()).filter_map(|(clock, slot)| match &self.slots[slot] {
            Reading::Moving(Motion { cap: Some(cap), .. }) => Some((clock, cap)),
            _ => None,
        })
    }
}
