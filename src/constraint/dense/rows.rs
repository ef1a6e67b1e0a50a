//! A conjunction of linear constraints as a matrix, and the elimination of its columns.
//!
//! A row is a constant and then one coefficient for each unknown, and compares their sum with zero.

use super::tableau::Tableau;
use super::words::{Overflow, combine, factors, fits, gcd, reduce, settle, two_lines};
use crate::constraint::language::linear::Terms;
use crate::constraint::polyhedra::row::Row;
use crate::constraint::{Domain, Rational, Relation, Unknown};

/// Between two steps of Fourier-Motzkin, redundant rows are removed once there are more than this.
const ROWS_BEFORE_PRUNING: usize = 40;

/// A step that would make more rows than this is left to the general solver.
const MAX_COMBINATIONS: usize = 4000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Zero,
    NonNegative,
    Positive,
}

#[derive(Clone, Debug)]
pub struct Rows {
    stride: usize,
    cells: Vec<i64>,
    kinds: Vec<Kind>,
}

impl Rows {
    pub fn new(dimension: usize, capacity: usize) -> Self {
        let stride = dimension + 1;
        Rows { stride, cells: Vec::with_capacity(stride * capacity), kinds: Vec::with_capacity(capacity) }
    }

    pub fn dimension(&self) -> usize {
        self.stride - 1
    }

    pub fn len(&self) -> usize {
        self.kinds.len()
    }

    pub fn get(&self, at: usize) -> (&[i64], Kind) {
        (&self.cells[at * self.stride..][..self.stride], self.kinds[at])
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[i64], Kind)> + Clone {
        self.cells.chunks_exact(self.stride).zip(self.kinds.iter().copied())
    }

    pub fn set_kind(&mut self, at: usize, kind: Kind) {
        self.kinds[at] = kind;
    }

    /// Appends a row of zeros, and gives it for writing.
    pub fn open(&mut self, kind: Kind) -> &mut [i64] {
        let start = self.cells.len();
        self.kinds.push(kind);
        self.cells.resize(start + self.stride, 0);
        &mut self.cells[start..]
    }

    pub fn push(&mut self, row: &[i64], kind: Kind) {
        self.kinds.push(kind);
        self.cells.extend_from_slice(row);
    }

    pub fn push_negated(&mut self, row: &[i64], kind: Kind) {
        self.kinds.push(kind);
        self.cells.extend(row.iter().map(|cell| -cell));
    }

    pub fn append(&mut self, other: &Rows) {
        self.kinds.extend_from_slice(&other.kinds);
        self.cells.extend_from_slice(&other.cells);
    }

    /// The last row takes its place.
    pub fn remove(&mut self, at: usize) {
        let last = self.cells.len() - self.stride;
        self.kinds.swap_remove(at);
        self.cells.copy_within(last.., at * self.stride);
        self.cells.truncate(last);
    }

    /// `position` numbers the unknowns of the row from zero.
    pub fn push_sparse(&mut self, row: &Row, position: impl Fn(Unknown) -> usize) -> Result<(), Overflow> {
        let word = |number: &Rational| number.as_word().filter(|&word| fits(word)).ok_or(Overflow);
        let (numerator, denominator) = row.bound.as_words().ok_or(Overflow)?;
        let (constant, scale) =
            (Some(numerator as i64).filter(|&it| fits(it)).ok_or(Overflow)?, denominator as i64);
        let sign = if row.relation.is_upper() { -1 } else { 1 };
        let cells = self.open(match row.relation {
            Relation::Equal => Kind::Zero,
            Relation::AtMost | Relation::AtLeast => Kind::NonNegative,
            Relation::Less | Relation::Greater => Kind::Positive,
        });
        cells[0] = -sign * constant;
        for (unknown, coefficient) in &row.terms {
            let scaled = word(coefficient)?.checked_mul(sign * scale).filter(|&cell| fits(cell));
            cells[1 + position(*unknown)] = scaled.ok_or(Overflow)?;
        }
        Ok(())
    }

    /// No row may be constant.
    pub fn to_sparse(&self) -> Vec<Row> {
        let sparse = |(cells, kind): (&[i64], Kind)| {
            let used = || (0..).zip(&cells[1..]).filter(|(_, cell)| **cell != 0);
            let size = used().fold(0, |common, (_, &cell)| if common == 1 { 1 } else { gcd(cell, common) });
            let is_flipped = used().next().is_some_and(|(_, &first)| first < 0);
            let divisor = if is_flipped { -size } else { size };
            let term =
                |(index, cell): (u32, &i64)| (Unknown::new(index, Domain::Real), (cell / divisor).into());
            let relation = match kind {
                Kind::Zero => Relation::Equal,
                Kind::NonNegative => Relation::AtLeast,
                Kind::Positive => Relation::Greater,
            };
            Row {
                terms: used().map(term).collect::<Terms>(),
                relation: if is_flipped { relation.flipped() } else { relation },
                bound: Rational::from(-cells[0]) / Rational::from(divisor),
            }
        };
        self.iter().map(sparse).collect()
    }

    fn cell(&self, at: usize, column: usize) -> i64 {
        self.cells[at * self.stride + column]
    }

    /// Adds a multiple of `source` to `target` that clears the column. For inequalities the signs there must differ.
    fn cancel(&mut self, target: usize, source: usize, column: usize) -> Result<(), Overflow> {
        let (target, source) = two_lines(&mut self.cells, self.stride, target, source);
        let pivot = source[column];
        if combine(target, factors(pivot.abs(), -target[column] * pivot.signum())?, source) {
            settle(target)?;
        }
        Ok(())
    }

    /// Clears the column in all rows but the equation.
    fn substitute(&mut self, equation: usize, column: usize) -> Result<(), Overflow> {
        for at in 0..self.len() {
            if at != equation && self.cell(at, column) != 0 {
                self.cancel(at, equation, column)?;
            }
        }
        Ok(())
    }

    /// Solves each equation for its first unknown, and takes that out of all other rows.
    pub fn solve_equations(&mut self) -> Result<(), Overflow> {
        for at in 0..self.len() {
            let (row, kind) = self.get(at);
            if kind == Kind::Zero
                && let Some(column) = (1..self.stride).find(|&column| row[column] != 0)
            {
                self.substitute(at, column)?;
            }
        }
        Ok(())
    }

    /// Drops constant rows, and the weaker of two inequalities with equal coefficients. False if a constant row fails.
    pub fn tidy(&mut self) -> bool {
        // Of the rows that are done: equal for equal coefficients, and seldom otherwise.
        let mut digests: Vec<i64> = Vec::with_capacity(self.len());
        while digests.len() < self.len() {
            let at = digests.len();
            reduce(&mut self.cells[at * self.stride..][..self.stride]);
            let (row, kind) = self.get(at);
            let digest = row[1..].iter().fold(0_i64, |sum, &cell| sum.wrapping_mul(5).wrapping_add(cell));
            if digest == 0 && row[1..].iter().all(|&cell| cell == 0) {
                match kind {
                    Kind::Zero if row[0] != 0 => return false,
                    Kind::NonNegative | Kind::Positive if row[0] < i64::from(kind == Kind::Positive) => {
                        return false;
                    }
                    _ => self.remove(at),
                }
                continue;
            }
            let is_parallel = |&other: &usize| {
                digests[other] == digest
                    && self.kinds[other] != Kind::Zero
                    && self.get(other).0[1..] == row[1..]
            };
            let Some(earlier) = (0..if kind == Kind::Zero { 0 } else { at }).find(is_parallel) else {
                digests.push(digest);
                continue;
            };
            let constant = row[0];
            if (constant, kind != Kind::Positive) < (self.cell(earlier, 0), true) {
                (self.cells[earlier * self.stride], self.kinds[earlier]) = (constant, kind);
            }
            self.remove(at);
        }
        true
    }

    /// Drops each inequality that the others imply. The tableau is that of these rows.
    pub fn prune(&mut self, tableau: &mut Tableau) -> Result<(), Overflow> {
        for at in (0..self.len()).rev() {
            if self.kinds[at] != Kind::Zero && tableau.drop_if_redundant(at, self.kinds[at])? {
                self.remove(at);
            }
        }
        Ok(())
    }

    /// Eliminates all unknowns but the first `dimension`. `None` when that shows there is no solution.
    pub fn project(mut self, dimension: usize) -> Result<Option<Rows>, Overflow> {
        let mut pending = Vec::new();
        for column in 1 + dimension..self.stride {
            let equation = self.iter().position(|(row, kind)| kind == Kind::Zero && row[column] != 0);
            match equation {
                Some(equation) => {
                    self.substitute(equation, column)?;
                    self.remove(equation);
                }
                None => pending.push(column),
            }
        }
        while let Some(cheapest) = (0..pending.len()).min_by_key(|&at| self.growth(pending[at])) {
            let has_grown = self.combine_bounds(pending.swap_remove(cheapest))?;
            if has_grown && self.len() > ROWS_BEFORE_PRUNING && !pending.is_empty() {
                let tableau = if self.tidy() { Tableau::of(&self)? } else { None };
                let Some(mut tableau) = tableau else { return Ok(None) };
                self.prune(&mut tableau)?;
            }
        }
        let mut projected = Rows::new(dimension, self.len() + 4);
        self.iter().for_each(|(row, kind)| projected.push(&row[..=dimension], kind));
        Ok(projected.tidy().then_some(projected))
    }

    /// By how many rows the elimination of a column adds to them.
    fn growth(&self, column: usize) -> isize {
        let count = |sign: i64| self.iter().filter(|(row, _)| row[column].signum() == sign).count() as isize;
        let (lower, upper) = (count(1), count(-1));
        lower * upper - lower - upper
    }

    /// One step of Fourier-Motzkin. Whether there are more rows than before.
    fn combine_bounds(&mut self, column: usize) -> Result<bool, Overflow> {
        let before = self.len();
        for lower in 0..before {
            for upper in 0..if self.cell(lower, column) > 0 { before } else { 0 } {
                if self.cell(upper, column) < 0 {
                    let is_strict = self.kinds[lower] == Kind::Positive;
                    self.kinds.push(if is_strict { Kind::Positive } else { self.kinds[upper] });
                    self.cells.extend_from_within(lower * self.stride..(lower + 1) * self.stride);
                    self.cancel(self.len() - 1, upper, column)?;
                }
            }
            if self.len() > MAX_COMBINATIONS {
                return Err(Overflow);
            }
        }
        for at in (0..before).rev() {
            if self.cell(at, column) != 0 {
                self.remove(at);
            }
        }
        Ok(self.len() > before)
    }
}
