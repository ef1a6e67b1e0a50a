//! What the clocks of a location may yet be compared with, carried back along the firings as in `network::bounds`.

use super::firing::Condition;
use crate::constraint::dbm::{Dbm, Difference, Lu, NEVER};
use crate::explore::automata::frontier::Limits;
use crate::symbolic::automata::{Fit, require};

/// A cycle that moves two clocks apart would make ever more guards on their difference.
const MAX_DIAGONALS: usize = 128;

#[derive(Clone, PartialEq, Eq)]
pub struct Bounds {
    lower: Vec<i32>,
    upper: Vec<i32>,
    diagonals: Vec<Difference>,
}

impl Bounds {
    pub fn none(dimension: usize) -> Self {
        let mut lower = vec![NEVER; dimension];
        lower[0] = 0;
        Bounds { upper: lower.clone(), lower, diagonals: Vec::new() }
    }

    pub fn limits(&self) -> Limits<'_, impl Iterator<Item = Difference> + Clone> {
        Limits {
            lu: Lu { lower: &self.lower, upper: &self.upper },
            diagonals: self.diagonals.iter().copied(),
        }
    }

    /// Whether they rose.
    pub fn serve_guard(&mut self, condition: &Condition) -> Fit<bool> {
        condition
            .guard
            .iter()
            .try_fold(false, |has_risen, &atom| Ok(self.serve(condition, atom)? | has_risen))
    }

    /// Whether they rose to serve the bounds after a firing.
    pub fn serve_later(
        &mut self,
        later: &Bounds,
        condition: &Condition,
        images: &[(usize, i32)],
    ) -> Fit<bool> {
        let mut has_risen = false;
        for (clock, &(source, offset)) in images.iter().enumerate().skip(1) {
            for (own, later) in [(&mut self.lower, &later.lower), (&mut self.upper, &later.upper)] {
                if later[clock] != NEVER && (1..own.len()).contains(&source) {
                    has_risen |= raise(own, source, later[clock] - offset)?;
                }
            }
        }
        for diagonal in &later.diagonals {
            let ((plus, more), (minus, less)) = (images[diagonal.plus], images[diagonal.minus]);
            has_risen |=
                self.serve(condition, Difference { plus, minus, bound: diagonal.bound + 2 * (less - more) })?;
        }
        Ok(has_risen)
    }

    /// For a bound on vertices. A simulating state takes the same delay and makes the same choices.
    fn serve(&mut self, condition: &Condition, atom: Difference) -> Fit<bool> {
        let is_clock = |vertex: usize| (1..self.lower.len()).contains(&vertex);
        let is_zero = |vertex: usize| vertex == 0 || vertex == condition.zero;
        match (is_clock(atom.plus), is_clock(atom.minus)) {
            (false, false) => Ok(false),
            (true, false) => {
                require(is_zero(atom.minus)).and_then(|()| raise(&mut self.upper, atom.plus, atom.constant()))
            }
            (false, true) => require(is_zero(atom.plus))
                .and_then(|()| raise(&mut self.lower, atom.minus, -atom.constant())),
            (true, true) if atom.plus == atom.minus || self.diagonals.contains(&atom) => Ok(false),
            (true, true) => {
                self.diagonals.push(atom);
                require(self.diagonals.len() <= MAX_DIAGONALS && is_small(atom.constant(), self.lower.len()))
                    .map(|()| true)
            }
        }
    }
}

fn is_small(constant: i32, dimension: usize) -> bool {
    constant.abs() <= Dbm::largest_constant(dimension) / 2
}

fn raise(bounds: &mut [i32], clock: usize, constant: i32) -> Fit<bool> {
    require(is_small(constant, bounds.len()))?;
    let has_risen = constant > bounds[clock];
    bounds[clock] = constant.max(bounds[clock]);
    Ok(has_risen)
}
