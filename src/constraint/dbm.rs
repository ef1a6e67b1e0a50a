//! Difference-bound matrices over machine words (Dill; Bengtsson and Yi, *Timed Automata: Semantics, Algorithms and Tools*).
//!
//! Entry `(i, j)` bounds `x_i - x_j`, and `x_0` is zero. Clocks may be negative, as timers and deadlines make them.
//! A matrix is *canonical* if no entry can be tightened by a path. Every operation needs that form and leaves it, unless it
//! returns `false` for an empty zone. Rows are plain slices, so that the compiler vectorises the loops over them.

use itertools::iproduct;
use smallvec::SmallVec;

use crate::term::{Stopped, deep, poll};

/// `< c` as `2c` and `<= c` as `2c + 1`, so that a tighter bound is a smaller number.
pub type Bound = i32;

pub const UNBOUNDED: Bound = 1 << 30;
pub const AT_MOST_ZERO: Bound = 1;

/// In place of the largest constant that a clock is compared with, if there is none.
pub const NEVER: i32 = i32::MIN;

pub fn bound(constant: i32, is_strict: bool) -> Bound {
    2 * constant + i32::from(!is_strict)
}

/// The first must be finite.
#[inline(always)]
fn add(finite: Bound, other: Bound) -> Bound {
    if other == UNBOUNDED { UNBOUNDED } else { finite.wrapping_add(other) - ((finite | other) & 1) }
}

/// A bound on `x_plus - x_minus`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Difference {
    pub plus: usize,
    pub minus: usize,
    pub bound: Bound,
}

impl Difference {
    pub fn constant(self) -> i32 {
        self.bound >> 1
    }

    pub fn is_strict(self) -> bool {
        self.bound & 1 == 0
    }

    pub fn negated(self) -> Self {
        Difference { plus: self.minus, minus: self.plus, bound: 1 - self.bound }
    }
}

/// `x_clock := x_source + offset`. It is a reset if the source is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Update {
    pub clock: usize,
    pub source: usize,
    pub offset: i32,
}

/// By clock: the largest constants of the lower and of the upper bounds that it may yet meet. They are 0 for `x_0`.
#[derive(Clone, Copy)]
pub struct Lu<'a> {
    pub lower: &'a [i32],
    pub upper: &'a [i32],
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Dbm {
    dimension: usize,
    entries: Vec<Bound>,
}

impl Clone for Dbm {
    fn clone(&self) -> Self {
        Dbm { dimension: self.dimension, entries: self.entries.clone() }
    }

    fn clone_from(&mut self, source: &Self) {
        self.dimension = source.dimension;
        self.entries.clone_from(&source.entries);
    }
}

impl Dbm {
    /// The largest constant that a guard or a zone may have. After one more step each entry is a sum along a simple path
    /// through the old and the new clocks, so nothing overflows.
    pub fn largest_constant(dimension: usize) -> i32 {
        ((1 << 28) / (2 * dimension + 4)) as i32
    }

    /// From a canonical matrix.
    pub fn new(dimension: usize, entry: impl Fn(usize, usize) -> Bound) -> Self {
        let entries = (0..dimension * dimension).map(|at| entry(at / dimension, at % dimension));
        Dbm { dimension, entries: entries.collect() }
    }

    /// No bound at all.
    pub fn unbounded(dimension: usize) -> Self {
        Dbm::default().extended(dimension)
    }

    /// With more clocks, of which nothing is known.
    pub fn extended(&self, dimension: usize) -> Self {
        let mut entries = vec![UNBOUNDED; dimension * dimension];
        for (clock, row) in entries.chunks_mut(dimension).enumerate() {
            row[clock] = AT_MOST_ZERO;
            if clock < self.dimension {
                row[..self.dimension]
                    .copy_from_slice(&self.entries[clock * self.dimension..][..self.dimension]);
            }
        }
        Dbm { dimension, entries }
    }

    /// The zone of new clocks, each of which is an old one plus a constant.
    pub fn image(&self, images: &[(usize, i32)]) -> Self {
        let mut entries = Vec::with_capacity(images.len() * images.len());
        for &(plus, more) in images {
            let row = &self.entries[plus * self.dimension..][..self.dimension];
            entries.extend(images.iter().map(|&(minus, less)| add(bound(more - less, false), row[minus])));
        }
        Dbm { dimension: images.len(), entries }
    }

    /// From entries that may be anything. `None` unless they are a small canonical matrix.
    pub fn checked(dimension: usize, entries: &[Bound]) -> Option<Self> {
        let zone = Dbm { dimension, entries: entries.to_vec() };
        let is_tight = |(row, via): (usize, usize)| {
            let (first, own) = (zone.at(row, via), &entries[row * dimension..][..dimension]);
            let paths = own.iter().zip(&entries[via * dimension..]);
            first == UNBOUNDED || paths.fold(true, |all, (&direct, &rest)| all & (direct <= add(first, rest)))
        };
        let is_canonical = entries.len() == dimension * dimension
            && zone.is_small()
            && (0..dimension).all(|clock| zone.at(clock, clock) == AT_MOST_ZERO)
            && iproduct!(0..dimension, 0..dimension).all(is_tight);
        is_canonical.then_some(zone)
    }

    #[inline]
    pub fn is_within(&self, other: &Dbm) -> bool {
        let mut rows = self.entries.chunks(16).zip(other.entries.chunks(16));
        rows.all(|(own, other)| own.iter().zip(other).fold(true, |all, (a, b)| all & (a <= b)))
    }

    /// Takes one zone after the other away from it, unless a single one holds it.
    pub fn is_within_union<T>(
        &self,
        others: &[T],
        zone: impl Fn(&T) -> &Dbm + Copy,
    ) -> Result<bool, Stopped> {
        poll()?;
        if others.iter().any(|other| self.is_within(zone(other))) {
            return Ok(true);
        }
        let meets = |other: &T| zone(other).differences().all(|it| self.admits(it));
        let Some(first) = others.iter().position(meets) else { return Ok(false) };
        let mut inside = self.clone();
        for difference in zone(&others[first]).differences() {
            let mut outside = inside.clone();
            if outside.constrain(difference.negated())
                && !deep(|| outside.is_within_union(&others[first + 1..], zone))?
            {
                return Ok(false);
            }
            if !inside.constrain(difference) {
                break;
            }
        }
        Ok(true)
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    pub fn entries(&self) -> &[Bound] {
        &self.entries
    }

    #[inline(always)]
    fn at(&self, plus: usize, minus: usize) -> Bound {
        self.entries[plus * self.dimension + minus]
    }

    /// Bounds that describe the zone: the finite ones, without those that follow from bounds on single clocks.
    pub fn differences(&self) -> impl Iterator<Item = Difference> + '_ {
        let pairs = iproduct!(0..self.dimension, 0..self.dimension);
        let all = pairs.map(|(plus, minus)| Difference { plus, minus, bound: self.at(plus, minus) });
        all.filter(|&Difference { plus, minus, bound }| {
            let is_implied =
                || self.at(plus, 0) != UNBOUNDED && add(self.at(plus, 0), self.at(0, minus)) == bound;
            plus != minus && bound != UNBOUNDED && (plus == 0 || minus == 0 || !is_implied())
        })
    }

    /// Whether all finite entries are within `largest_constant`.
    pub fn is_small(&self) -> bool {
        let largest = 2 * Dbm::largest_constant(self.dimension).unsigned_abs();
        self.entries
            .iter()
            .fold(true, |all, &entry| all & ((entry == UNBOUNDED) | (entry.unsigned_abs() <= largest)))
    }

    #[inline]
    pub fn entails(&self, difference: Difference) -> bool {
        self.at(difference.plus, difference.minus) <= difference.bound
    }

    #[inline]
    pub fn admits(&self, difference: Difference) -> bool {
        !self.entails(difference.negated())
    }

    /// Tightens the row `to` by `first` and then the row `from`.
    #[inline(always)]
    fn relax(&mut self, to: usize, first: Bound, from: usize) {
        let size = self.dimension;
        let rows = [to * size..(to + 1) * size, from * size..(from + 1) * size];
        if let Ok([to, from]) = self.entries.get_disjoint_mut(rows) {
            to.iter_mut().zip(&*from).for_each(|(entry, &rest)| *entry = add(first, rest).min(*entry));
        }
    }

    /// Makes `first` the bound on `x_row - x_column`, if it is tighter, with all that follows for that row.
    #[inline(always)]
    fn tighten(&mut self, row: usize, column: usize, first: Bound) {
        if first < self.at(row, column) {
            self.relax(row, first, column);
        }
    }

    pub fn constrain(&mut self, difference: Difference) -> bool {
        if !self.admits(difference) {
            return false;
        }
        if !self.entails(difference) {
            for row in 0..self.dimension {
                self.tighten(row, difference.minus, add(difference.bound, self.at(row, difference.plus)));
            }
        }
        true
    }

    /// Upper bounds take one pass together: a path that uses two of them visits `x_0` twice.
    pub fn constrain_all(&mut self, differences: &[Difference]) -> bool {
        let uppers = || differences.iter().filter(|it| it.minus == 0);
        if !uppers().all(|&it| self.admits(it)) {
            return false;
        }
        if !uppers().all(|&it| self.entails(it)) {
            for row in 1..self.dimension {
                let least = uppers().map(|it| add(it.bound, self.at(row, it.plus))).min();
                self.tighten(row, 0, least.unwrap_or(UNBOUNDED));
            }
        }
        differences.iter().filter(|it| it.minus != 0).all(|&it| self.constrain(it))
    }

    /// Lets time pass. `least` bounds the negated delay.
    pub fn delay(&mut self, least: Bound) {
        for clock in 1..self.dimension {
            self.entries[clock * self.dimension] = UNBOUNDED;
            self.entries[clock] = add(least, self.entries[clock]);
        }
    }

    /// All at once. Each clock occurs at most once.
    pub fn update(&mut self, updates: &[Update]) {
        if updates.iter().all(|update| update.source == 0) {
            return updates.iter().for_each(|update| self.reset(update.clock, update.offset));
        }
        let mut images: Vec<(usize, i32)> = (0..self.dimension).map(|clock| (clock, 0)).collect();
        updates.iter().for_each(|update| images[update.clock] = (update.source, update.offset));
        *self = self.image(&images);
    }

    fn reset(&mut self, clock: usize, value: i32) {
        let size = self.dimension;
        for other in 0..size {
            self.entries[clock * size + other] = add(bound(value, false), self.at(0, other));
            self.entries[other * size + clock] = add(bound(-value, false), self.at(other, 0));
        }
        self.entries[clock * size + clock] = AT_MOST_ZERO;
    }

    /// Extra+LU (Behrmann, Bouyer, Larsen and Pelánek). It only adds points.
    pub fn extrapolate(&mut self, Lu { lower, upper }: Lu) {
        let exceeds = |clock: usize, constant: i32| {
            constant == NEVER || (clock > 0 && self.at(0, clock) < bound(-constant, false))
        };
        *self = Dbm::new(self.dimension, |plus, minus| {
            let entry = self.at(plus, minus);
            // A negative clock makes a difference larger than its first clock.
            let slack = (self.at(0, minus) >> 1).max(0);
            if plus == minus {
                entry
            } else if exceeds(plus, lower[plus]) || (plus > 0 && entry >> 1 > lower[plus] + slack) {
                UNBOUNDED
            } else if !exceeds(minus, upper[minus]) {
                entry
            } else if plus == 0 && upper[minus] != NEVER {
                bound(-upper[minus], true)
            } else {
                UNBOUNDED
            }
        });
        self.close();
    }

    /// Floyd and Warshall's closure of a matrix that is not empty.
    fn close(&mut self) {
        for via in 0..self.dimension {
            for row in 0..self.dimension {
                let first = self.at(row, via);
                if first != UNBOUNDED {
                    self.relax(row, first, via);
                }
            }
        }
    }

    /// Appends, for each pair of clocks that matters, the tightest bound on their difference under which the zone is still
    /// simulated. One zone is LU-simulated by another just if its profile is nowhere larger. This is the test of
    /// Herbreteau, Srivathsan and Walukiewicz (*Better abstractions for timed automata*), solved for the larger zone.
    pub fn profile(&self, Lu { lower, upper }: Lu, profile: &mut Vec<Bound>) {
        let rows: SmallVec<[usize; 32]> =
            (0..self.dimension).filter(|&clock| lower[clock] != NEVER).collect();
        for minus in (0..self.dimension).filter(|&clock| upper[clock] != NEVER) {
            let (least, others) = (self.at(0, minus), rows.iter().filter(|&&plus| plus != minus));
            if least < bound(-upper[minus], false) {
                profile.extend(others.map(|_| NEVER));
            } else {
                let enough = |plus: usize| add(bound(lower[plus], false), least + (least & 1));
                profile.extend(others.map(|&plus| self.at(plus, minus).min(enough(plus))));
            }
        }
    }
}

#[cfg(test)]
mod tests;
