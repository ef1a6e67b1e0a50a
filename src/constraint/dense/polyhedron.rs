//! A polyhedron that is being worked on, and its images under steps.

use super::minimal::Minimal;
use super::rows::{Kind, Rows};
use super::tableau::Tableau;
use super::words::{Overflow, fits};
use crate::constraint::polyhedra::region::Conjunction;
use crate::constraint::polyhedra::row::Row;
use crate::constraint::{Domain, Region, Solver, Unknown};

/// It is not empty. Its unknowns are the reals with indices below its dimension.
pub struct Polyhedron {
    pub(super) rows: Rows,
    pub(super) tableau: Tableau,
}

/// One conjunction of a guard, over reals alone.
pub struct Case<'g>(pub(in crate::constraint) std::borrow::Cow<'g, [Row]>);

pub(super) fn index(unknown: Unknown) -> usize {
    unknown.index() as usize
}

/// `None` unless the region is linear, and `position` places each of its unknowns.
pub(super) fn rows_of(
    region: &Region,
    dimension: usize,
    position: &dyn Fn(usize) -> Option<usize>,
) -> Option<Rows> {
    let is_placed =
        |it: Unknown| it.domain() == Domain::Real && position(index(it)).is_some_and(|at| at < dimension);
    let mut rows = Rows::new(dimension, region.constraints().len());
    for row in region.rows() {
        row.unknowns().all(is_placed).then_some(())?;
        rows.push_sparse(row, |it| position(index(it)).unwrap_or(0)).ok()?;
    }
    region.is_plain().then_some(rows)
}

impl Polyhedron {
    /// `None` if the region has no dense form.
    pub fn of(region: &Region, dimension: usize) -> Option<Self> {
        Self::new(rows_of(region, dimension, &Some)?).ok()?
    }

    pub(super) fn new(rows: Rows) -> Result<Option<Self>, Overflow> {
        Ok(Tableau::of(&rows)?.map(|tableau| Polyhedron { rows, tableau }))
    }

    /// The part inside a region whose unknown `i` is `positions[i]` here. `None` if there is none, or it has no dense form.
    pub fn within(mut self, region: &Region, positions: &[Option<usize>]) -> Option<Self> {
        let rows = rows_of(region, self.rows.dimension(), &|unknown| *positions.get(unknown)?)?;
        for (row, kind) in rows.iter() {
            if !self.tableau.implies(row, kind).ok()? {
                self.tableau.add(row, kind).ok()?.then_some(())?;
                self.rows.push(row, kind);
            }
        }
        Some(self)
    }

    pub fn minimal(&self) -> Result<Minimal, Overflow> {
        Minimal::of(self.rows.clone())
    }

    /// By the general solver, which cannot overflow.
    pub fn into_region(mut self, solver: &Solver) -> Region {
        self.rows.tidy();
        let unsolved = Region::of(Conjunction { rows: self.rows.to_sparse(), residual: Vec::new() });
        solver.project(&unsolved, &Some)
    }

    /// Whether the unknown with this index stays at or below the limit.
    pub fn is_at_most(&mut self, unknown: usize, limit: i64) -> Result<bool, Overflow> {
        let mut row = vec![0; 1 + self.rows.dimension()];
        (row[0], row[1 + unknown]) = (limit, -1);
        Ok(fits(limit) && self.tableau.implies(&row, Kind::NonNegative)?)
    }

    /// Whether it meets those rows of the case that speak of its own unknowns alone.
    pub fn enables(&self, case: &Case) -> Result<bool, Overflow> {
        let dimension = self.rows.dimension();
        let mut tests = Rows::new(dimension, 0);
        for row in case.0.iter().filter(|row| row.unknowns().all(|it| index(it) < dimension)) {
            tests.push_sparse(row, index)?;
        }
        if tests.len() == 0 {
            return Ok(true);
        }
        let mut tableau = self.tableau.clone();
        for (row, kind) in tests.iter() {
            if !tableau.add(row, kind)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Conjoins the case, and keeps the unknowns that `keep` renames, by index. `None` if nothing is left.
    pub fn image(
        &self,
        case: &Case,
        keep: &[Option<Unknown>],
        dimension: usize,
    ) -> Result<Option<Self>, Overflow> {
        let own = self.rows.dimension();
        let mut positions: Vec<Option<usize>> = keep.iter().map(|kept| kept.map(index)).collect();
        let mut width = dimension;
        for unknown in (0..own).chain(case.0.iter().flat_map(Row::unknowns).map(index)) {
            positions.resize(positions.len().max(unknown + 1), None);
            if positions[unknown].is_none() {
                positions[unknown] = Some(width);
                width += 1;
            }
        }
        let position = |unknown: usize| positions[unknown].unwrap_or(0);
        let mut rows = Rows::new(width, self.rows.len() + case.0.len() + 8);
        for row in case.0.iter() {
            rows.push_sparse(row, |it| position(index(it)))?;
        }
        for (row, kind) in self.rows.iter() {
            let cells = rows.open(kind);
            cells[0] = row[0];
            for (unknown, &cell) in row[1..].iter().enumerate().filter(|(_, cell)| **cell != 0) {
                cells[1 + position(unknown)] = cell;
            }
        }
        rows.project(dimension)?.map_or(Ok(None), Self::new)
    }
}
