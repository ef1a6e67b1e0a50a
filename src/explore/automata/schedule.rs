//! The instants of a run along a path of a zone graph.
//!
//! Each clock is the time since some instant of the run, plus a constant. So all guards of the path are bounds on differences
//! of its instants, and the earliest solution is a longest path. A strict bound adds an infinitesimal.

use std::collections::VecDeque;

use crate::constraint::Rational;
use crate::constraint::dbm::Difference;
use crate::symbolic::automata::{Fit, Misfit};
use crate::term::poll;

/// So many units, and so many infinitesimals.
type Time = (i64, i64);

/// By clock: the instant from which it counts, and its value then. That of `x_0` is the present.
pub type Since = Vec<(usize, i64)>;

#[derive(Default)]
pub struct Schedule {
    /// By instant: those that are at least so much later.
    later: Vec<Vec<(usize, Time)>>,
}

/// A solution of a schedule.
pub struct Instants {
    times: Vec<Time>,
    /// So many infinitesimals make a unit.
    parts: i64,
    scale: i64,
}

impl Schedule {
    pub fn new_instant(&mut self) -> usize {
        self.later.push(Vec::new());
        self.later.len() - 1
    }

    pub fn require(&mut self, since: &[(usize, i64)], guard: &[Difference]) {
        for difference in guard {
            let ((earlier, more), (later, less)) = (since[difference.plus], since[difference.minus]);
            // `later - earlier + more - less` is bounded from above.
            let gap = (more - less - i64::from(difference.constant()), i64::from(difference.is_strict()));
            self.later[later].push((earlier, gap));
        }
    }

    /// By Bellman, Ford and Moore's algorithm. `scale` units make 1.
    pub fn solve(&self, scale: i64) -> Fit<Instants> {
        let count = self.later.len();
        let (mut times, mut lengths) = (vec![(0, 0); count], vec![0; count]);
        let (mut open, mut is_open): (VecDeque<usize>, _) = ((0..count).collect(), vec![true; count]);
        while let Some(instant) = open.pop_front() {
            poll()?;
            is_open[instant] = false;
            for &(other, gap) in &self.later[instant] {
                let least = (times[instant].0 + gap.0, times[instant].1 + gap.1);
                if least > times[other] {
                    (times[other], lengths[other]) = (least, lengths[instant] + 1);
                    if lengths[other] > count {
                        return Err(Misfit::Form);
                    }
                    open.extend((!std::mem::replace(&mut is_open[other], true)).then_some(other));
                }
            }
        }
        let parts = 1 + times.iter().map(|time| time.1).max().unwrap_or(0);
        Ok(Instants { times, parts, scale })
    }
}

impl Instants {
    /// The time from one instant to another, and so many units more.
    pub fn between(&self, from: usize, to: usize, more: i64) -> Rational {
        let (from, to) = (self.times[from], self.times[to]);
        let small = Rational::from(to.1 - from.1) / Rational::from(self.parts);
        (Rational::from(to.0 - from.0 + more) + small) / Rational::from(self.scale)
    }

    pub fn clocks(&self, since: &Since) -> Vec<Rational> {
        since.iter().map(|&(instant, value)| self.between(instant, since[0].0, value)).collect()
    }
}
