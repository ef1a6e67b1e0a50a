//! An exact simplex tableau over the reals, in dictionary form, with Bland's rule.
//!
//! Each inequality has a slack variable that must not be negative; the unknowns are free. A strict
//! inequality keeps a distance of ε, an infinitesimal. Each line of the tableau gives one variable
//! in terms of the column variables, which are all zero at the current point. Invariants:
//!
//! - the current point satisfies every row added so far;
//! - a slack's line has zeros in the columns of free variables, so those columns are lines that
//!   lie wholly inside the polyhedron.

use std::cmp::Ordering;

use super::matrix::Matrix;
use super::row::Row;
use crate::constraint::{Domain, Rational, Relation, Unknown};
use crate::term::poll;

/// With fewer rows, looking for redundant ones takes no time that a limit would notice.
const MANY_ROWS: usize = 100;

/// `real + epsilon * ε`, ordered as for a small enough ε.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::constraint) struct Perturbed {
    pub real: Rational,
    pub epsilon: Rational,
}

impl Perturbed {
    pub const ZERO: Self = Self { real: Rational::ZERO, epsilon: Rational::ZERO };

    #[inline]
    fn sign(&self) -> Ordering {
        self.real.sign().then_with(|| self.epsilon.sign())
    }

    #[inline]
    fn scaled(&self, factor: &Rational) -> Self {
        Self { real: &self.real * factor, epsilon: &self.epsilon * factor }
    }

    #[inline]
    pub fn add_scaled(&mut self, factor: &Rational, other: &Self) {
        self.real += &(factor * &other.real);
        self.epsilon += &(factor * &other.epsilon);
    }

    /// How this compares with a plain number.
    #[inline]
    pub fn compare(&self, number: &Rational) -> Ordering {
        self.real.cmp(number).then_with(|| self.epsilon.sign())
    }
}

/// Why a row does not follow, with one entry for each unknown of the tableau.
pub(in crate::constraint) enum Witness {
    /// A point of the polyhedron.
    Point(Vec<Perturbed>),
    /// A direction in which the polyhedron has no end.
    Ray(Vec<Rational>),
}

#[derive(Clone, Copy)]
enum Place {
    Line(usize),
    Column(usize),
}

/// How far a line's value can be pushed.
enum Reach {
    /// The goal holds at the current point.
    Here,
    /// The goal is met by moving a column, no later than the line that blocks it, if one does.
    Along { column: usize, blocker: Option<usize> },
    /// The current point is optimal, and misses the goal.
    Never,
}

/// The cells of a line: the two parts of its value, then one coefficient for each column.
const VALUE_CELLS: usize = 2;

#[derive(Clone)]
pub(in crate::constraint) struct Tableau {
    /// Sorted. These are the variables `0..unknowns.len()`; slacks follow.
    unknowns: Vec<Unknown>,
    cells: Matrix,
    line_variables: Vec<usize>,
    column_variables: Vec<usize>,
    places: Vec<Place>,
}

/// The unknowns of some rows, sorted.
pub(in crate::constraint) fn unknowns_of<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Vec<Unknown> {
    let mut unknowns = Vec::with_capacity(16);
    for unknown in rows.into_iter().flat_map(Row::unknowns) {
        if let Err(at) = unknowns.binary_search(&unknown) {
            unknowns.insert(at, unknown);
        }
    }
    unknowns
}

/// Drops each row that the others imply. `None` when the rows have no real solution.
pub(in crate::constraint) fn without_redundancy(mut rows: Vec<Row>) -> Option<Vec<Row>> {
    let mut tableau = Tableau::new(unknowns_of(&rows), rows.len());
    let mut needed = vec![true; rows.len()];
    let mut slacks = Vec::with_capacity(rows.len());
    for (at, row) in rows.iter().enumerate().filter(|(_, row)| row.relation == Relation::Equal) {
        let lines = tableau.line_variables.len();
        tableau.add(row)?;
        needed[at] = tableau.line_variables.len() > lines;
    }
    for (at, row) in rows.iter().enumerate().filter(|(_, row)| row.relation != Relation::Equal) {
        slacks.push((at, tableau.places.len()));
        tableau.add(row)?;
    }
    // Of rows that are equivalent given the equations, the one with the fewest terms stays.
    slacks.sort_by_key(|&(at, _)| std::cmp::Reverse(rows[at].terms.len()));
    // Once the command is stopped, a row may as well stay.
    for (at, slack) in slacks.into_iter().take_while(|_| rows.len() < MANY_ROWS || poll().is_ok()) {
        needed[at] = !tableau.drop_if_redundant(slack, rows[at].relation.is_strict());
    }
    let mut needed = needed.into_iter();
    rows.retain(|_| needed.next() == Some(true));
    Some(rows)
}

impl Tableau {
    fn new(unknowns: Vec<Unknown>, expected_rows: usize) -> Self {
        let count = unknowns.len();
        let mut places = Vec::with_capacity(count + expected_rows + 1);
        places.extend((0..count).map(Place::Column));
        Self {
            unknowns,
            cells: Matrix::new(VALUE_CELLS + count, expected_rows + 1),
            line_variables: Vec::with_capacity(expected_rows + 1),
            column_variables: (0..count).collect(),
            places,
        }
    }

    /// The tableau of `rows`, with room for rows over `unknowns`, which are sorted and include those
    /// of `rows`. `None` when there is no real solution.
    pub fn over<'a>(unknowns: Vec<Unknown>, rows: impl Iterator<Item = &'a Row> + Clone) -> Option<Self> {
        let mut tableau = Self::new(unknowns, rows.size_hint().0);
        let is_equation = |row: &&Row| row.relation == Relation::Equal;
        let mut ordered = rows.clone().filter(is_equation).chain(rows.filter(|row| !is_equation(row)));
        ordered.try_for_each(|row| tableau.add(row))?;
        Some(tableau)
    }

    pub fn of<'a>(rows: impl Iterator<Item = &'a Row> + Clone) -> Option<Self> {
        Self::over(unknowns_of(rows.clone()), rows)
    }

    pub fn unknowns(&self) -> &[Unknown] {
        &self.unknowns
    }

    #[inline]
    pub fn position(&self, unknown: Unknown) -> Option<usize> {
        self.unknowns.iter().position(|other| *other == unknown)
    }

    /// Conjoins a row over the tableau's unknowns. After `None`, for no solution, the tableau is spent.
    pub fn add(&mut self, row: &Row) -> Option<()> {
        if row.relation != Relation::Equal {
            return self.add_inequality(row, row.relation);
        }
        let line = self.push_line(row, Relation::AtLeast)?;
        if let Some(column) = self.free_column(line) {
            self.pivot(line, column);
            for other in 0..self.line_variables.len() {
                self.cells.set(other, VALUE_CELLS + column, Rational::ZERO);
            }
            return Some(());
        }
        if self.is_constant(line) && self.cells.sign(line, 0).is_eq() {
            self.pop_line();
            return Some(());
        }
        self.restore(line)?;
        self.add_inequality(row, Relation::AtMost)
    }

    /// This tableau with one more row, if that has a solution.
    pub fn with(&self, row: &Row) -> Option<Self> {
        let mut extended = self.clone();
        extended.add(row).map(|()| extended)
    }

    fn add_inequality(&mut self, row: &Row, relation: Relation) -> Option<()> {
        let line = self.push_line(row, relation)?;
        match self.free_column(line) {
            Some(column) => self.pivot(line, column),
            None => self.restore(line)?,
        }
        Some(())
    }

    pub fn implies(&mut self, row: &Row) -> bool {
        self.check(row, &mut |_| {})
    }

    /// Whether every real solution satisfies `row`. If not, `refuted` may be told why.
    pub fn check(&mut self, row: &Row, refuted: &mut dyn FnMut(Witness)) -> bool {
        let relations = match &row.relation {
            Relation::Equal => &[Relation::AtMost, Relation::AtLeast],
            relation => std::slice::from_ref(relation),
        };
        relations.iter().all(|&relation| {
            let Some(line) = self.push_line(row, relation) else { return false };
            let reach = self.push(line, Ordering::Less, |slack| is_violated(slack, relation.is_strict()));
            match reach {
                Reach::Never => {}
                Reach::Here => refuted(Witness::Point(self.point())),
                Reach::Along { column, blocker: Some(blocker) } => {
                    self.pivot(blocker, column);
                    refuted(Witness::Point(self.point()));
                }
                Reach::Along { column, blocker: None } => {
                    refuted(Witness::Ray(self.ray(column, self.coefficient(line, column).is_negative())));
                }
            }
            self.pop_line();
            matches!(reach, Reach::Never)
        })
    }

    /// The least (`Less`) or greatest value of the unknown at `position`; `None` when unbounded.
    pub fn extreme(&mut self, position: usize, direction: Ordering) -> Option<Perturbed> {
        let row = Row::bounding(self.unknowns[position], Relation::AtLeast, Rational::ZERO);
        let line = self.push_line(&row, row.relation)?;
        let extreme = matches!(self.push(line, direction, |_| false), Reach::Never).then(|| self.value(line));
        self.pop_line();
        extreme
    }

    /// The value that the equations force on an unknown.
    pub fn fixed_value(&self, unknown: Unknown) -> Option<Rational> {
        let Place::Line(line) = self.places[self.position(unknown)?] else { return None };
        self.is_constant(line).then(|| self.cells.get(line, 0))
    }

    /// Whether the current point gives whole values to all but the reals.
    pub fn is_in_domains(&self) -> bool {
        self.unknowns.iter().zip(self.point()).all(|(unknown, value)| {
            unknown.domain() == Domain::Real || value.real.is_integer() && value.epsilon.is_zero()
        })
    }

    /// The current point.
    pub fn point(&self) -> Vec<Perturbed> {
        let value = |place: &Place| match *place {
            Place::Line(line) => self.value(line),
            Place::Column(_) => Perturbed::ZERO,
        };
        self.places[..self.unknowns.len()].iter().map(value).collect()
    }

    fn ray(&self, column: usize, forwards: bool) -> Vec<Rational> {
        let sign = if forwards { Rational::ONE } else { Rational::MINUS_ONE };
        let component = |place: &Place| match *place {
            Place::Line(line) => &self.coefficient(line, column) * &sign,
            Place::Column(own) if own == column => sign.clone(),
            Place::Column(_) => Rational::ZERO,
        };
        self.places[..self.unknowns.len()].iter().map(component).collect()
    }

    fn drop_if_redundant(&mut self, slack: usize, strict: bool) -> bool {
        let line = match self.places[slack] {
            Place::Line(line) => line,
            Place::Column(column) => match self.blocker(column, Ordering::Greater, None) {
                Some((line, step)) if !is_violated(&step.scaled(&Rational::MINUS_ONE), strict) => {
                    self.pivot(line, column);
                    line
                }
                _ => return false,
            },
        };
        if matches!(self.push(line, Ordering::Less, |value| is_violated(value, strict)), Reach::Never) {
            (0..VALUE_CELLS + self.unknowns.len())
                .for_each(|cell| self.cells.set(line, cell, Rational::ZERO));
            return true;
        }
        let restored = self.restore(line);
        debug_assert!(restored.is_some(), "the rows had a solution");
        false
    }

    /// Brings a slack's line back to zero or above.
    fn restore(&mut self, line: usize) -> Option<()> {
        match self.push(line, Ordering::Greater, |value| value.sign().is_ge()) {
            Reach::Here => {}
            Reach::Along { column, .. } => self.pivot(line, column),
            Reach::Never => return None,
        }
        Some(())
    }

    /// Moves the value of `line` in `direction`, keeping every other slack non-negative, until
    /// `goal` is in sight.
    fn push(&mut self, line: usize, direction: Ordering, goal: impl Fn(&Perturbed) -> bool) -> Reach {
        if goal(&self.value(line)) {
            return Reach::Here;
        }
        if let Some(column) = self.free_column(line) {
            return Reach::Along { column, blocker: None };
        }
        loop {
            let helpful = (0..self.unknowns.len()).filter(|&c| self.sign(line, c) == direction);
            let Some(column) = helpful.min_by_key(|&column| self.column_variables[column]) else {
                return Reach::Never;
            };
            let Some((blocker, step)) = self.blocker(column, Ordering::Less, Some(line)) else {
                return Reach::Along { column, blocker: None };
            };
            let mut value = self.value(line);
            value.add_scaled(&self.coefficient(line, column), &step);
            if goal(&value) {
                return Reach::Along { column, blocker: Some(blocker) };
            }
            self.pivot(blocker, column);
        }
    }

    /// Among slacks whose coefficient in `column` has the sign `falling`, the line of the first to
    /// reach zero as the column moves, and how far it moves until then.
    fn blocker(&self, column: usize, falling: Ordering, except: Option<usize>) -> Option<(usize, Perturbed)> {
        let mut best: Option<(usize, Perturbed)> = None;
        for (line, &variable) in self.line_variables.iter().enumerate() {
            if variable < self.unknowns.len() || self.sign(line, column) != falling || Some(line) == except {
                continue;
            }
            let step = self.value(line).scaled(&(&Rational::ONE / &self.coefficient(line, column).abs()));
            if best
                .as_ref()
                .is_none_or(|(other, least)| (&step, variable) < (least, self.line_variables[*other]))
            {
                best = Some((line, step));
            }
        }
        best
    }

    fn free_column(&self, line: usize) -> Option<usize> {
        let count = self.unknowns.len();
        (0..count).find(|&c| self.column_variables[c] < count && self.sign(line, c).is_ne())
    }

    /// Appends the slack of `row` under `relation`. `None` when the row has a foreign unknown.
    fn push_line(&mut self, row: &Row, relation: Relation) -> Option<usize> {
        let line = self.line_variables.len();
        let signed = |number: &Rational| if relation.is_upper() { -number } else { number.clone() };
        self.cells.set_height(line + 1);
        self.cells.set(line, 0, -signed(&row.bound));
        if relation.is_strict() {
            self.cells.set(line, 1, Rational::MINUS_ONE);
        }
        for (unknown, coefficient) in &row.terms {
            let Some(position) = self.position(*unknown) else {
                self.cells.set_height(line);
                return None;
            };
            match self.places[position] {
                Place::Line(source) => self.cells.add_line(line, &signed(coefficient), source),
                Place::Column(column) => {
                    self.cells.set(
                        line,
                        VALUE_CELLS + column,
                        self.coefficient(line, column) + signed(coefficient),
                    );
                }
            }
        }
        self.line_variables.push(self.places.len());
        self.places.push(Place::Line(line));
        Some(line)
    }

    /// Undoes `push_line`. The line must not have been pivoted.
    fn pop_line(&mut self) {
        self.line_variables.pop();
        self.places.pop();
        self.cells.set_height(self.line_variables.len());
    }

    fn pivot(&mut self, line: usize, column: usize) {
        self.cells.pivot(line, VALUE_CELLS + column);
        std::mem::swap(&mut self.line_variables[line], &mut self.column_variables[column]);
        self.places[self.line_variables[line]] = Place::Line(line);
        self.places[self.column_variables[column]] = Place::Column(column);
    }

    /// Whether the line is a plain number.
    fn is_constant(&self, line: usize) -> bool {
        (1..VALUE_CELLS + self.unknowns.len()).all(|cell| self.cells.sign(line, cell).is_eq())
    }

    #[inline]
    fn sign(&self, line: usize, column: usize) -> Ordering {
        self.cells.sign(line, VALUE_CELLS + column)
    }

    #[inline]
    fn coefficient(&self, line: usize, column: usize) -> Rational {
        self.cells.get(line, VALUE_CELLS + column)
    }

    #[inline]
    fn value(&self, line: usize) -> Perturbed {
        Perturbed { real: self.cells.get(line, 0), epsilon: self.cells.get(line, 1) }
    }
}

/// Whether a row fails where its slack has this value. A strict row's slack is ε short.
#[inline]
fn is_violated(slack: &Perturbed, strict: bool) -> bool {
    if strict {
        slack.real.sign().then_with(|| slack.epsilon.cmp(&Rational::MINUS_ONE)).is_le()
    } else {
        slack.sign().is_lt()
    }
}
