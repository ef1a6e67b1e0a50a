//! Many implication tests against one region.
//!
//! Folding asks about the atoms of older states under many renamings, and the answer is mostly no.
//! Each refutation by the simplex method leaves a point or a ray, which refutes most later atoms.

use std::cmp::Ordering;

use rustc_hash::FxHashMap;

use super::row::{Normal, Row};
use super::simplex::{Perturbed, Tableau, Witness};
use super::{Atom, Rational, Region, Unknown};

const USUAL_QUESTIONS: usize = 100;

pub struct Probe {
    region: Region,
    answers: FxHashMap<u128, bool>,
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
        let key = packed(&atom.0, map);
        if let Some(&answer) = key.and_then(|key| self.answers.get(&key)) {
            return answer;
        }
        let answer = match atom.0.rename(map) {
            Normal::Row(row) => {
                self.region.atoms().binary_search_by(|own| Row::cmp(&own.0, &row)).is_ok()
                    || self.decide(&row)
            }
            Normal::Constant(value) => value,
        };
        if let Some(key) = key {
            if self.answers.is_empty() {
                self.answers.reserve(USUAL_QUESTIONS);
            }
            self.answers.insert(key, answer);
        }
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

/// The renamed row in one word, if it is as small as those of timed systems nearly always are.
/// Equal words mean equal rows.
#[inline]
fn packed(row: &Row, map: &dyn Fn(Unknown) -> Unknown) -> Option<u128> {
    if row.terms.len() > 4 {
        return None;
    }
    let bound = i32::try_from(row.bound.as_word()?).ok()?;
    let (mut names, mut rest) = (0u64, u64::from(bound as u32) << 3 | row.relation as u64);
    for (unknown, coefficient) in &row.terms {
        let (unknown, coefficient) =
            (map(*unknown), coefficient.as_word().filter(|c| (-31..32).contains(c))?);
        let index = u64::from(unknown.index());
        names = names << 16 | (index < 1 << 14).then_some(index << 2 | unknown.domain() as u64)?;
        rest = rest << 6 | (coefficient + 32) as u64;
    }
    Some(u128::from(names) << 64 | u128::from(rest << 3 | row.terms.len() as u64))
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
