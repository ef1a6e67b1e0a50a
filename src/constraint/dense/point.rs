//! Points in floating point, which rule out most inclusions and merges before any exact test.
//!
//! Each comparison has a margin far above the rounding error. A mistake would cost a folding, and never an instance.

use std::cell::Cell;
use std::ops::Range;

use super::rows::{Kind, Rows};

/// Relative to the size of a row's terms.
const MARGIN: f64 = 1e-9;

/// The gap in a segment, as a share of its length, that is put down to rounding.
const GAP: f64 = 1e-6;

#[derive(Clone, Debug)]
pub struct Point(pub Vec<f64>);

/// Numbers between 1 and 2 in no simple ratio, so that sums with them lie on no hyperplane by chance.
pub fn scatter(index: usize) -> f64 {
    1.0 + ((index as u64 + 1).pow(2).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 44) as f64 / f64::from(1 << 20)
}

/// The sum of the terms, or zero if it is within the margin of that.
#[inline]
fn level(constant: f64, terms: impl Iterator<Item = f64>) -> f64 {
    let (sum, size) = terms.fold((constant, 1.0), |(sum, size), term| (sum + term, size + term.abs()));
    if sum.abs() <= MARGIN * size { 0.0 } else { sum }
}

impl Point {
    /// The value of a row here.
    pub fn level(&self, row: &[i64]) -> f64 {
        level(row[0] as f64, row[1..].iter().zip(&self.0).map(|(&cell, coordinate)| cell as f64 * coordinate))
    }

    pub fn move_towards(&mut self, other: &Point, share: f64) {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| *own += (other - *own) * share);
    }
}

struct Face {
    constant: f64,
    terms: Range<usize>,
    is_equation: bool,
}

/// The closure of a polyhedron, as sparse rows.
pub struct Outline {
    faces: Vec<Face>,
    terms: Vec<(usize, f64)>,
    /// The face that last kept a point out, which is likely to do so again.
    last_barrier: Cell<usize>,
}

impl Outline {
    pub fn of(rows: &Rows) -> Self {
        let mut terms = Vec::with_capacity(3 * rows.len());
        let face = |(row, kind): (&[i64], Kind)| {
            let first = terms.len();
            let used = row[1..].iter().enumerate().filter(|(_, cell)| **cell != 0);
            terms.extend(used.map(|(unknown, &cell)| (unknown, cell as f64)));
            Face { constant: row[0] as f64, terms: first..terms.len(), is_equation: kind == Kind::Zero }
        };
        Outline { faces: rows.iter().map(face).collect(), terms, last_barrier: Cell::new(0) }
    }

    #[inline]
    fn level(&self, face: &Face, coordinate: &impl Fn(usize) -> f64) -> f64 {
        level(
            face.constant,
            self.terms[face.terms.clone()].iter().map(|&(unknown, it)| it * coordinate(unknown)),
        )
    }

    #[inline]
    fn holds(&self, coordinate: impl Fn(usize) -> f64) -> bool {
        let first = self.last_barrier.get();
        for at in (first..self.faces.len()).chain(0..first) {
            let level = self.level(&self.faces[at], &coordinate);
            if level < 0.0 || (level > 0.0 && self.faces[at].is_equation) {
                self.last_barrier.set(at);
                return false;
            }
        }
        true
    }

    pub fn contains(&self, point: &Point) -> bool {
        self.holds(|unknown| point.0[unknown])
    }

    /// The share of the way from a point of its own to another that stays inside.
    fn reach(&self, from: &Point, to: &Point) -> f64 {
        let mut least: f64 = 1.0;
        for face in &self.faces {
            let there = self.level(face, &|unknown| to.0[unknown]);
            if face.is_equation && there != 0.0 {
                return 0.0;
            }
            if there < 0.0 {
                let here = self.level(face, &|unknown| from.0[unknown]).max(0.0);
                least = least.min(here / (here - there));
            }
        }
        least
    }

    /// Whether the segment between a point of each stays inside the two, as it does if their union is convex.
    pub fn is_bridged(&self, own: &Point, other: &Outline, its: &Point) -> bool {
        let middle = |unknown: usize| (own.0[unknown] + its.0[unknown]) / 2.0;
        (self.holds(middle) || other.holds(middle))
            && self.reach(own, its) + other.reach(its, own) >= 1.0 - GAP
    }
}
