//! A polyhedron as it is stored: with its equations explicit and solved, no redundant row, and a point well inside.

use super::point::{Outline, Point, scatter};
use super::polyhedron::Polyhedron;
use super::rows::{Kind, Rows};
use super::tableau::Tableau;
use super::words::Overflow;
use crate::constraint::polyhedra::region::Conjunction;
use crate::constraint::{Region, Solver};

pub struct Minimal {
    pub(super) rows: Rows,
    /// In the relative interior.
    pub(super) centre: Point,
    pub(super) outline: Outline,
}

/// The tableau of rows that are known to have a solution.
pub(super) fn feasible(rows: &Rows) -> Result<Tableau, Overflow> {
    let tableau = Tableau::of(rows)?;
    debug_assert!(tableau.is_some(), "the rows have a solution");
    tableau.ok_or(Overflow)
}

/// A mean of points that lie off each inequality. `None` if some turn out to be equations, and are marked so.
fn centre(rows: &mut Rows, tableau: &mut Tableau) -> Result<Option<Point>, Overflow> {
    let (mut centre, mut weight, mut is_flat) = (tableau.point(), 1.0, false);
    for at in 0..rows.len() {
        let (row, kind) = rows.get(at);
        if kind == Kind::Zero || centre.level(row) > 0.0 {
            continue;
        }
        match tableau.point_off(row)? {
            Some(point) => {
                weight += scatter(at);
                centre.move_towards(&point, scatter(at) / weight);
            }
            None => {
                rows.set_kind(at, Kind::Zero);
                is_flat = true;
            }
        }
    }
    Ok((!is_flat).then_some(centre))
}

impl Minimal {
    /// The rows must have a solution.
    pub(super) fn of(mut rows: Rows) -> Result<Self, Overflow> {
        loop {
            rows.solve_equations()?;
            rows.tidy();
            let mut tableau = feasible(&rows)?;
            if let Some(centre) = centre(&mut rows, &mut tableau)? {
                rows.prune(&mut tableau)?;
                return Ok(Minimal { outline: Outline::of(&rows), rows, centre });
            }
        }
    }

    pub fn polyhedron(&self) -> Result<Polyhedron, Overflow> {
        Ok(Polyhedron { rows: self.rows.clone(), tableau: feasible(&self.rows)? })
    }

    pub fn includes(&self, other: &Minimal) -> Result<bool, Overflow> {
        Ok(self.outline.contains(&other.centre) && feasible(&other.rows)?.implies_all(&self.rows)?)
    }

    pub fn to_region(&self, solver: &Solver) -> Region {
        let mut rows = self.rows.to_sparse();
        rows.sort_unstable();
        solver.region(Conjunction { rows, residual: Vec::new() })
    }
}
