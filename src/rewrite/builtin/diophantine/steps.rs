//! Fortenbacher's algorithm for one equation (Clausen and Fortenbacher, "Efficient solution of linear Diophantine
//! equations", 1989).
//!
//! A point grows by one unit at a time, always towards the hyperplane, until it lies on it or holds a known solution.
//! Where a completion adds up all pairs of points, this takes one step from each.

use dashu_int::IBig;
use rustc_hash::FxHashMap;

use super::{Budget, Vector};

type Point = Box<[u32]>;

pub struct Steps {
    row: Vec<i64>,
    /// The points of the current length that are no solutions, with the value of the left side.
    open: Vec<(Point, i64)>,
    longer: FxHashMap<Point, i64>,
    solutions: Vec<Point>,
    /// The solutions, by an axis and their entry there.
    by_entry: FxHashMap<(usize, u32), Vec<usize>>,
}

impl Steps {
    /// `None` if a coefficient is too large for this method.
    pub fn new(row: &Vector) -> Option<Self> {
        let row: Vec<i64> =
            row.iter().map(|entry| i32::try_from(entry).ok().map(i64::from)).collect::<Option<_>>()?;
        let unit = |axis| (0..row.len()).map(|index| u32::from(index == axis)).collect();
        // Every solution has a positive entry at one of these axes.
        let longer =
            (0..row.len()).filter(|&axis| row[axis] >= 0).map(|axis| (unit(axis), row[axis])).collect();
        Some(Steps { row, open: Vec::new(), longer, solutions: Vec::new(), by_entry: FxHashMap::default() })
    }

    /// Goes on from where the last turn ended.
    pub fn resume(&mut self, budget: &mut Budget) -> Option<Vec<Vector>> {
        while !(self.open.is_empty() && self.longer.is_empty()) {
            match self.open.pop() {
                Some((point, value)) => self.step_from(point, value),
                None => self.take_next_length(),
            }
            budget.spend(self.row.len())?;
        }
        Some(self.solutions.iter().map(|point| point.iter().copied().map(IBig::from).collect()).collect())
    }

    fn step_from(&mut self, mut point: Point, value: i64) {
        for (axis, &coefficient) in self.row.iter().enumerate() {
            if coefficient.signum() != -value.signum() || (axis == 0 && point[0] > 0) {
                continue;
            }
            point[axis] += 1;
            if !self.longer.contains_key(&point) && !self.holds_solution(&point, axis) {
                self.longer.insert(point.clone(), value + coefficient);
            }
            point[axis] -= 1;
        }
    }

    /// The point held none before its step along `axis`, so only a solution with the same entry there can be part of it.
    fn holds_solution(&self, point: &[u32], axis: usize) -> bool {
        let mut candidates = self.by_entry.get(&(axis, point[axis])).into_iter().flatten();
        candidates.any(|&known| self.solutions[known].iter().zip(point).all(|(its, own)| its <= own))
    }

    fn take_next_length(&mut self) {
        for (point, value) in self.longer.drain() {
            if value != 0 {
                self.open.push((point, value));
                continue;
            }
            for (axis, &entry) in point.iter().enumerate().filter(|&(_, &entry)| entry > 0) {
                self.by_entry.entry((axis, entry)).or_default().push(self.solutions.len());
            }
            self.solutions.push(point);
        }
    }
}
