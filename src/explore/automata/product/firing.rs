//! A step as operations on a zone: one convex guard, and where each clock of the target comes from.

use super::pieces::{Meaning, Piece};
use super::step::{Frame, Step};
use crate::constraint::dbm::{self, AT_MOST_ZERO, Dbm, Difference};
use crate::constraint::{Linear, Unknown};
use crate::symbolic::automata::{Fit, require};

/// Bounds on the vertices of a step.
#[derive(Clone)]
pub struct Condition {
    pub guard: Vec<Difference>,
    /// The number of vertices.
    pub width: usize,
    /// The vertex of the negated delay, or 0.
    pub zero: usize,
    /// Each chosen number over the vertices.
    pub chosen: Vec<(Unknown, Linear)>,
}

#[derive(Clone)]
pub struct Firing {
    pub condition: Condition,
    /// By clock of the target, from `x_0` on: a vertex, and what is added to it.
    pub images: Vec<(usize, i32)>,
}

impl Condition {
    pub fn new(step: &Step, frame: &Frame, piece: &Piece) -> Fit<Self> {
        let (zero, grain) = (frame.zero, frame.grain());
        require(piece.entails(Difference { plus: zero, minus: 0, bound: AT_MOST_ZERO }))?;
        let is_clock = |vertex: usize| (1..frame.dimension).contains(&vertex);
        let is_choice = |vertex: usize| vertex >= frame.dimension && vertex != zero;
        // A clock that simulates another could not be relied on to allow the same choice.
        let is_kept =
            |it: &&Difference| !(is_clock(it.plus.min(it.minus)) && is_choice(it.plus.max(it.minus)));
        let tightened = |it: &Difference| {
            let (unit, most) = (grain.scale, i64::from(it.constant()) - i64::from(it.is_strict()));
            let whole = i32::try_from(most - most.rem_euclid(unit)).ok().filter(|_| grain.is_whole);
            Difference { bound: whole.map_or(it.bound, |limit| dbm::bound(limit, false)), ..*it }
        };
        let guard = piece.atoms.iter().filter(is_kept).map(tightened).collect();
        let meaning = |unknown: &Unknown| match frame.space.meanings.get(unknown)? {
            Meaning::Sum(sum) => Some((*unknown, sum.clone())),
            _ => None,
        };
        Ok(Condition {
            guard,
            width: frame.space.width,
            zero,
            chosen: step.chosen.iter().filter_map(meaning).collect(),
        })
    }

    pub fn all(step: &Step, frame: &Frame) -> Fit<Vec<Self>> {
        let pieces = frame.space.restrict(frame.space.all(), &step.test, true)?;
        pieces.iter().map(|piece| Condition::new(step, frame, piece)).collect()
    }

    /// The values that the vertices can have from a zone.
    pub fn meet(&self, zone: &Dbm) -> Option<Dbm> {
        let is_excluded = |it: &Difference| it.plus.max(it.minus) < zone.dimension() && !zone.admits(*it);
        let mut wide = (!self.guard.iter().any(is_excluded)).then(|| zone.extended(self.width))?;
        self.guard.iter().all(|&it| wide.constrain(it)).then_some(wide)
    }
}

impl Firing {
    pub fn fire(&self, zone: &Dbm) -> Option<Dbm> {
        Some(self.condition.meet(zone)?.image(&self.images))
    }

    /// For a tick that leaves its location and all clocks in place, and may be as short and as long as the clocks allow: the
    /// same with no delay too. Two such ticks in a row are one.
    pub fn as_delay(&self, shortest: dbm::Bound) -> Option<Firing> {
        let Condition { guard, zero, width, .. } = &self.condition;
        let stays = self.images.iter().enumerate().skip(1).all(|(clock, &image)| image == (clock, 0));
        let is_on_delay = |it: &Difference| it.plus.min(it.minus) == 0 && it.plus.max(it.minus) == *zero;
        let is_free =
            guard.iter().filter(|it| is_on_delay(it)).all(|it| it.plus == *zero && it.bound >= shortest);
        (*zero != 0 && *width == self.images.len() + 1 && stays && is_free).then_some(())?;
        let mut delay = self.clone();
        delay.condition.guard.retain(|it| !is_on_delay(it));
        delay.condition.guard.insert(0, Difference { plus: *zero, minus: 0, bound: AT_MOST_ZERO });
        Some(delay)
    }
}
