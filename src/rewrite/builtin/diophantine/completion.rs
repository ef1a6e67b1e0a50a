//! Pottier's completion ("The Euclidean algorithm in dimension n", ISSAC 1996), one equation at a time.
//!
//! Sums of a vector above the hyperplane and one below it are added, the shortest first, unless a known vector is
//! part of them. It suits many unknowns with small coefficients: its steps grow with the size of the numbers.

use std::collections::BTreeMap;

use dashu_int::IBig;
use rustc_hash::FxHashSet;

use super::{Budget, Vector};

type Point = Box<[u32]>;

/// A point that no other is part of.
struct Known {
    point: Point,
    /// That of the equation's left side.
    value: i128,
    support: u64,
}

impl Known {
    fn new(point: Point, row: &[i64]) -> Self {
        let value = row.iter().zip(&point).map(|(&a, &x)| i128::from(a) * i128::from(x)).sum();
        let used = point.iter().enumerate().filter(|&(_, &entry)| entry > 0);
        let support = used.fold(0, |bits, (index, _)| bits | 1 << (index % 64));
        Known { point, value, support }
    }

    /// For a point whose value is zero or has the sign of the other's.
    fn is_part_of(&self, whole: &Known) -> bool {
        self.support & !whole.support == 0
            && self.value.abs() <= whole.value.abs()
            && self.point.iter().zip(&whole.point).all(|(own, its)| own <= its)
    }
}

pub struct Completion {
    /// The equations still to be imposed, the current one last.
    rows: Vec<Vec<i64>>,
    /// The points still to be tried, by the sum of their entries.
    pending: BTreeMap<u64, FxHashSet<Point>>,
    /// The shortest of them, which no new sum joins.
    shortest: Vec<Point>,
    below: Vec<Known>,
    on: Vec<Known>,
    above: Vec<Known>,
    has_overflowed: bool,
}

impl Completion {
    /// `None` if a coefficient is too large for this method.
    pub fn new(rows: &[Vector], width: usize) -> Option<Self> {
        let small = |row: &Vector| row.iter().map(|entry| i64::try_from(entry).ok()).collect();
        let unit = |axis| (0..width).map(|index| u32::from(index == axis)).collect();
        Some(Completion {
            rows: rows.iter().rev().map(small).collect::<Option<_>>()?,
            pending: BTreeMap::from([(1, (0..width).map(unit).collect())]),
            shortest: Vec::new(),
            below: Vec::new(),
            on: Vec::new(),
            above: Vec::new(),
            has_overflowed: false,
        })
    }

    /// Goes on from where the last turn ended.
    pub fn resume(&mut self, budget: &mut Budget) -> Option<Vec<Vector>> {
        while let Some(row) = self.rows.last().filter(|_| !self.has_overflowed) {
            if let Some(point) = self.shortest.pop() {
                self.try_point(Known::new(point, row));
                budget.spend(1 + (self.below.len() + self.on.len() + self.above.len()) / 64)?;
            } else if let Some((_, points)) = self.pending.pop_first() {
                self.shortest.extend(points);
            } else {
                self.take_next_equation();
            }
        }
        let widened = |point: &Point| point.iter().copied().map(IBig::from).collect();
        (!self.has_overflowed).then(|| self.pending.values().flatten().map(widened).collect())
    }

    fn try_point(&mut self, new: Known) {
        let (same_side, other_side) = match new.value.signum() {
            -1 => (&self.below[..], &self.above[..]),
            1 => (&self.above[..], &self.below[..]),
            _ => (&[][..], &[][..]),
        };
        if same_side.iter().chain(&self.on).any(|known| known.is_part_of(&new)) {
            return;
        }
        for other in other_side.iter().filter(|other| other.point[0] + new.point[0] <= 1) {
            let sum = other.point.iter().zip(&new.point).map(|(a, &b)| a.checked_add(b));
            match sum.collect::<Option<Point>>() {
                Some(sum) => _ = self.pending.entry(length(&sum)).or_default().insert(sum),
                None => self.has_overflowed = true,
            }
        }
        match new.value.signum() {
            -1 => self.below.push(new),
            1 => self.above.push(new),
            _ => self.on.push(new),
        }
    }

    /// The minimal solutions of the equations so far are what the next one starts from.
    fn take_next_equation(&mut self) {
        self.rows.pop();
        self.below.clear();
        self.above.clear();
        for Known { point, .. } in self.on.drain(..) {
            self.pending.entry(length(&point)).or_default().insert(point);
        }
    }
}

fn length(point: &[u32]) -> u64 {
    point.iter().copied().map(u64::from).sum()
}
