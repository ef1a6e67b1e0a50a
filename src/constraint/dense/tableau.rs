//! A fraction-free simplex tableau in dictionary form, with Bland's rule.
//!
//! Each inequality has a slack that must not be negative, and a strict one keeps a distance of ε, an infinitesimal.
//! The first lines give the unknowns, and the others the basic slacks, in terms of the columns. Invariants:
//!
//! - the point at which all columns are zero satisfies every row added so far;
//! - a slack's line has zeros in the free columns, which are thus lines that lie wholly inside the polyhedron.

use super::point::{Point, scatter};
use super::rows::{Kind, Rows};
use super::words::{Overflow, combine, factors, settle, two_lines};

/// The cells of a line: its positive denominator, the two parts of its value, and then the columns.
const DENOMINATOR: usize = 0;
const VALUE: usize = 1;
const EPSILON: usize = 2;
const COLUMNS: usize = 3;

/// The variable of an unknown's line, or of a column without bounds.
const FREE: usize = usize::MAX;

/// The slack of a row that is not among the first.
const NAMELESS: usize = 1 << 30;

#[derive(Clone)]
pub struct Tableau {
    dimension: usize,
    stride: usize,
    cells: Vec<i64>,
    /// The slack of one of the first rows has that row's number.
    line_variables: Vec<usize>,
    column_variables: Vec<usize>,
    next_slack: usize,
}

/// How far a line can be pushed.
enum Reach {
    Goal,
    /// This column moves it without end.
    Unbounded(usize),
    /// The current point is optimal, and misses the goal.
    Optimum,
}

/// A value with its part in ε.
type Perturbed = (i128, i128);

/// Adds `weight / denominator` times the source to the target.
#[inline]
fn add_line(target: &mut [i64], weight: i64, source: &[i64]) -> Result<(), Overflow> {
    let (own, other) = factors(source[DENOMINATOR], weight)?;
    target[DENOMINATOR] *= own;
    if combine(&mut target[VALUE..], (own, other), &source[VALUE..]) { settle(target) } else { Ok(()) }
}

/// Whether a row fails where its slack has this value. A strict row's slack is ε short.
fn is_violated((real, epsilon): Perturbed, denominator: i128, kind: Kind) -> bool {
    if kind == Kind::Positive { (real, epsilon + denominator) <= (0, 0) } else { (real, epsilon) < (0, 0) }
}

impl Tableau {
    /// `None` when the rows have no solution.
    pub fn of(rows: &Rows) -> Result<Option<Self>, Overflow> {
        let dimension = rows.dimension();
        let (stride, height) = (COLUMNS + dimension, dimension + rows.len() + 2);
        let mut tableau = Tableau {
            dimension,
            stride,
            cells: Vec::with_capacity(stride * height),
            line_variables: Vec::with_capacity(height),
            column_variables: vec![FREE; dimension],
            next_slack: NAMELESS,
        };
        tableau.cells.resize(stride * dimension, 0);
        tableau.line_variables.resize(dimension, FREE);
        for (unknown, line) in tableau.cells.chunks_exact_mut(stride).enumerate() {
            (line[DENOMINATOR], line[COLUMNS + unknown]) = (1, 1);
        }
        for (row, kind) in rows.iter().filter(|(_, kind)| *kind == Kind::Zero) {
            if !tableau.add(row, kind)? {
                return Ok(None);
            }
        }
        for (slack, (row, kind)) in rows.iter().enumerate().filter(|(_, (_, kind))| *kind != Kind::Zero) {
            let line = tableau.push_line(row, 1, kind)?;
            tableau.line_variables[line] = slack;
            if !tableau.restore(line)? {
                return Ok(None);
            }
        }
        Ok(Some(tableau))
    }

    /// Conjoins a row. After `false`, for no solution, the tableau is spent.
    pub fn add(&mut self, row: &[i64], kind: Kind) -> Result<bool, Overflow> {
        let line = self.push_line(row, 1, kind)?;
        if kind != Kind::Zero {
            return self.restore(line);
        }
        let Some(column) = self.free_column(line) else {
            return Ok(self.restore(line)? && self.add_signed(row, -1, Kind::NonNegative)?);
        };
        self.pivot(line, column)?;
        let last = self.column_variables.len() - 1;
        self.column_variables.swap_remove(column);
        for cells in self.cells.chunks_exact_mut(self.stride) {
            cells[COLUMNS + column] = cells[COLUMNS + last];
        }
        Ok(true)
    }

    /// Conjoins the inequality `sign * row`.
    pub fn add_signed(&mut self, row: &[i64], sign: i64, kind: Kind) -> Result<bool, Overflow> {
        let line = self.push_line(row, sign, kind)?;
        self.restore(line)
    }

    /// This tableau with the negation of the inequality `sign * row`, if that has a solution.
    pub fn outside(&self, row: &[i64], sign: i64, kind: Kind) -> Result<Option<Self>, Overflow> {
        let mut outside = self.clone();
        let opposite = if kind == Kind::Positive { Kind::NonNegative } else { Kind::Positive };
        Ok(outside.add_signed(row, -sign, opposite)?.then_some(outside))
    }

    pub fn implies(&mut self, row: &[i64], kind: Kind) -> Result<bool, Overflow> {
        Ok(self.implies_signed(row, 1, kind)?
            && (kind != Kind::Zero || self.implies_signed(row, -1, kind)?))
    }

    pub fn implies_all(&mut self, rows: &Rows) -> Result<bool, Overflow> {
        for (row, kind) in rows.iter() {
            if !self.implies(row, kind)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether the inequality `sign * row` holds throughout.
    pub fn implies_signed(&mut self, row: &[i64], sign: i64, kind: Kind) -> Result<bool, Overflow> {
        let line = self.push_line(row, sign, kind)?;
        let can_fail = self.can_violate(line, kind)?;
        self.remove_line(line);
        Ok(!can_fail)
    }

    /// Whether the current point satisfies the rows.
    pub fn satisfies(&mut self, rows: &Rows) -> Result<bool, Overflow> {
        for (row, kind) in rows.iter() {
            let line = self.push_line(row, 1, kind)?;
            let (value, denominator) = (self.value(line), self.line(line)[DENOMINATOR].into());
            self.remove_line(line);
            if is_violated(value, denominator, kind) || (kind == Kind::Zero && value != (0, 0)) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Takes the row with this number out if the others imply it.
    pub fn drop_if_redundant(&mut self, slack: usize, kind: Kind) -> Result<bool, Overflow> {
        if let Some(column) = self.column_variables.iter().position(|&variable| variable == slack) {
            let Some(line) = self.blocker(column, 1, FREE) else { return Ok(false) };
            let (real, epsilon) = self.value(line);
            if is_violated((-real, -epsilon), self.line(line)[COLUMNS + column].into(), kind) {
                return Ok(false);
            }
            self.pivot(line, column)?;
        }
        let Some(line) = self.line_variables.iter().position(|&variable| variable == slack) else {
            return Ok(false);
        };
        if self.can_violate(line, kind)? {
            let is_restored = self.restore(line)?;
            debug_assert!(is_restored, "the rows had a solution");
            return Ok(false);
        }
        self.remove_line(line);
        Ok(true)
    }

    /// A point of the closure where the row is positive, or `None` if it is zero throughout. The row must hold.
    pub fn point_off(&mut self, row: &[i64]) -> Result<Option<Point>, Overflow> {
        let line = self.push_line(row, 1, Kind::NonNegative)?;
        let reach = self.raise(line, |cells| cells[VALUE] > 0)?;
        let is_zero = self.value(line) == (0, 0);
        self.remove_line(line);
        let mut point = self.point();
        match reach {
            Reach::Optimum if is_zero => return Ok(None),
            Reach::Unbounded(column) => self.advance(&mut point, column, 1.0),
            Reach::Goal | Reach::Optimum => {}
        }
        Ok(Some(point))
    }

    /// The current point, without its part in ε.
    pub fn vertex(&self) -> Point {
        let coordinate = |cells: &[i64]| cells[VALUE] as f64 / cells[DENOMINATOR] as f64;
        Point(self.cells.chunks_exact(self.stride).take(self.dimension).map(coordinate).collect())
    }

    /// The same, moved along each line of the polyhedron.
    pub fn point(&self) -> Point {
        let mut point = self.vertex();
        for column in (0..self.column_variables.len()).filter(|&it| self.column_variables[it] == FREE) {
            self.advance(&mut point, column, scatter(column));
        }
        point
    }

    fn advance(&self, point: &mut Point, column: usize, distance: f64) {
        for (coordinate, cells) in point.0.iter_mut().zip(self.cells.chunks_exact(self.stride)) {
            if cells[COLUMNS + column] != 0 {
                *coordinate += distance * cells[COLUMNS + column] as f64 / cells[DENOMINATOR] as f64;
            }
        }
    }

    #[inline]
    fn width(&self) -> usize {
        COLUMNS + self.column_variables.len()
    }

    #[inline]
    fn line(&self, line: usize) -> &[i64] {
        &self.cells[line * self.stride..][..self.width()]
    }

    #[inline]
    fn value(&self, line: usize) -> Perturbed {
        let cells = self.line(line);
        (cells[VALUE].into(), cells[EPSILON].into())
    }

    fn free_column(&self, line: usize) -> Option<usize> {
        let mut columns = self.line(line)[COLUMNS..].iter().zip(&self.column_variables);
        columns.position(|(&cell, &variable)| cell != 0 && variable == FREE)
    }

    /// Appends the slack of `sign * row`.
    fn push_line(&mut self, row: &[i64], sign: i64, kind: Kind) -> Result<usize, Overflow> {
        let (line, start, width) = (self.line_variables.len(), self.cells.len(), self.width());
        self.line_variables.push(self.next_slack);
        self.next_slack += 1;
        self.cells.resize(start + self.stride, 0);
        let (earlier, own) = self.cells.split_at_mut(start);
        let own = &mut own[..width];
        (own[DENOMINATOR], own[VALUE], own[EPSILON]) = (1, sign * row[0], -i64::from(kind == Kind::Positive));
        for (unknown, &coefficient) in row[1..].iter().enumerate().filter(|(_, cell)| **cell != 0) {
            let weight = (sign * coefficient).checked_mul(own[DENOMINATOR]).ok_or(Overflow)?;
            add_line(own, weight, &earlier[unknown * self.stride..][..width])?;
        }
        Ok(line)
    }

    fn remove_line(&mut self, line: usize) {
        let last = self.cells.len() - self.stride;
        self.line_variables.swap_remove(line);
        if line < self.line_variables.len() {
            self.cells.copy_within(last.., line * self.stride);
        }
        self.cells.truncate(last);
    }

    /// Exchanges a slack's line and a column. A free variable needs no line.
    fn pivot(&mut self, line: usize, column: usize) -> Result<(), Overflow> {
        let (width, at) = (self.width(), COLUMNS + column);
        let own = &mut self.cells[line * self.stride..][..width];
        let (coefficient, denominator) = (own[at], own[DENOMINATOR]);
        own[at] = -denominator;
        if coefficient > 0 {
            own.iter_mut().for_each(|cell| *cell = -*cell);
        }
        own[DENOMINATOR] = coefficient.abs();
        for other in 0..self.line_variables.len() {
            if self.cells[other * self.stride + at] != 0 && other != line {
                let (target, source) = two_lines(&mut self.cells, self.stride, other, line);
                let weight = std::mem::take(&mut target[at]);
                add_line(&mut target[..width], weight, &source[..width])?;
            }
        }
        std::mem::swap(&mut self.line_variables[line], &mut self.column_variables[column]);
        if self.line_variables[line] == FREE {
            self.remove_line(line);
        }
        Ok(())
    }

    /// Brings a slack's line to zero or above, and out of the free columns. False if that cannot be done.
    fn restore(&mut self, line: usize) -> Result<bool, Overflow> {
        let reach = match self.free_column(line) {
            Some(column) => Reach::Unbounded(column),
            None => self.raise(line, |cells| (cells[VALUE], cells[EPSILON]) >= (0, 0))?,
        };
        if let Reach::Unbounded(column) = reach {
            self.pivot(line, column)?;
        }
        Ok(!matches!(reach, Reach::Optimum))
    }

    /// For a line with zeros in the free columns.
    fn raise(&mut self, line: usize, goal: impl Fn(&[i64]) -> bool) -> Result<Reach, Overflow> {
        while !goal(self.line(line)) {
            let Some(column) = self.entering(line, 1) else { return Ok(Reach::Optimum) };
            let Some(blocker) = self.blocker(column, -1, line) else { return Ok(Reach::Unbounded(column)) };
            self.pivot(blocker, column)?;
        }
        Ok(Reach::Goal)
    }

    /// Whether the other slacks let the row of this line fail. It stops short of the pivot that would show it.
    fn can_violate(&mut self, line: usize, kind: Kind) -> Result<bool, Overflow> {
        if is_violated(self.value(line), self.line(line)[DENOMINATOR].into(), kind)
            || self.free_column(line).is_some()
        {
            return Ok(true);
        }
        while let Some(column) = self.entering(line, -1) {
            let Some(blocker) = self.blocker(column, -1, line) else { return Ok(true) };
            let ((real, epsilon), (room, room_in_epsilon)) = (self.value(line), self.value(blocker));
            let slope = i128::from(self.line(line)[COLUMNS + column]);
            let pace = -i128::from(self.line(blocker)[COLUMNS + column]);
            let lowest = (real * pace + slope * room, epsilon * pace + slope * room_in_epsilon);
            if is_violated(lowest, i128::from(self.line(line)[DENOMINATOR]) * pace, kind) {
                return Ok(true);
            }
            self.pivot(blocker, column)?;
        }
        Ok(false)
    }

    /// The column with the least variable among those that move the line in this direction.
    #[inline]
    fn entering(&self, line: usize, direction: i64) -> Option<usize> {
        let helpful =
            self.line(line)[COLUMNS..].iter().enumerate().filter(|(_, cell)| **cell * direction > 0);
        helpful.map(|(column, _)| column).min_by_key(|&column| self.column_variables[column])
    }

    /// Among slacks whose coefficient in the column has this sign, the line of the first to reach zero as it moves.
    fn blocker(&self, column: usize, sign: i64, except: usize) -> Option<usize> {
        let mut best: Option<(usize, Perturbed, i128)> = None;
        for line in self.dimension..self.line_variables.len() {
            let pace = i128::from(self.cells[line * self.stride + COLUMNS + column] * sign);
            if pace <= 0 || line == except {
                continue;
            }
            let room = self.value(line);
            let is_sooner = |(other, its_room, its_pace): (usize, Perturbed, i128)| {
                (room.0 * its_pace, room.1 * its_pace, self.line_variables[line])
                    < (its_room.0 * pace, its_room.1 * pace, self.line_variables[other])
            };
            if best.is_none_or(is_sooner) {
                best = Some((line, room, pace));
            }
        }
        best.map(|(line, ..)| line)
    }
}
