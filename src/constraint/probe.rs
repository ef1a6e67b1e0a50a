//! Many implication tests against one region.
//!
//! Folding asks about the atoms of older states under many renamings, and the answer is mostly no.
//! Each refutation by the simplex method leaves a point or a ray, which refutes most later atoms.

use std::cmp::Ordering;

use rustc_hash::FxHashMap;

use super::row::{Normal, Row};
use super::simplex::{Perturbed, Tableau, Witness};
use super::{Atom, Rational, Region, Unknown};

pub struct Probe {
    region: Region,
    answers: FxHashMap<Row, bool>,
    /// Built when first needed.
    tableau: Option<Tableau>,
    witnesses: Vec<Witness>,
}

impl Probe {
    pub fn new(region: &Region) -> Self {
        Self { region: region.clone(), answers: FxHashMap::default(), tableau: None, witnesses: Vec::new() }
    }

    /// Whether the region implies the atom renamed by `map`, which need not be injective.
    /// "Yes" is always right; "no" is certain when the region is plain and has no integers.
    pub fn implies(&mut self, atom: &Atom, map: &dyn Fn(Unknown) -> Unknown) -> bool {
        let row = match atom.0.rename(map) {
            Normal::Row(row) => row,
            Normal::Constant(value) => return value,
        };
        if let Some(&answer) = self.answers.get(&row) {
            return answer;
        }
        let answer = self.region.rows().any(|own| *own == row) || self.decide(&row);
        self.answers.insert(row, answer);
        answer
    }

    fn decide(&mut self, row: &Row) -> bool {
        if self.tableau.is_none() {
            self.tableau = Tableau::of(self.region.rows());
        }
        let Some(tableau) = &mut self.tableau else { return true };
        let positions: Option<smallvec::SmallVec<[usize; 4]>> =
            row.unknowns().map(|unknown| tableau.position(unknown)).collect();
        let Some(positions) = positions else { return false };
        if row.is_integral() {
            return row.complement().iter().all(|opposite| tableau.with(opposite).is_none());
        }
        !self.witnesses.iter().any(|witness| refutes(witness, row, &positions))
            && tableau.check(row, &mut |witness| self.witnesses.push(witness))
    }
}

fn refutes(witness: &Witness, row: &Row, positions: &[usize]) -> bool {
    let terms = row.terms.iter().map(|(_, coefficient)| coefficient).zip(positions);
    match witness {
        Witness::Point(point) => {
            let mut value = Perturbed::ZERO;
            terms.for_each(|(coefficient, &at)| value.add_scaled(coefficient, &point[at]));
            !row.relation.admits(value.compare(&row.bound))
        }
        Witness::Ray(ray) => {
            let slope =
                terms.fold(Rational::ZERO, |sum, (coefficient, &at)| sum + coefficient * &ray[at]).sign();
            slope != Ordering::Equal && !row.relation.admits(slope)
        }
    }
}
