//! A union of polyhedra in which any two with a convex union are merged (André, Fribourg and Soulat, 2013).
//!
//! The test is that of Bemporad, Fukuda and Torrisi (2001): the envelope, made of the constraints of each that hold on
//! the other, must have no point outside both. So merging adds no point.

use super::minimal::{Minimal, feasible};
use super::polyhedron::Polyhedron;
use super::rows::{Kind, Rows};
use super::tableau::Tableau;
use super::words::Overflow;
use crate::constraint::{Region, Solver};

/// Each member has a tag.
pub struct Union<T> {
    members: Vec<(T, Minimal)>,
}

impl<T> Default for Union<T> {
    fn default() -> Self {
        Union { members: Vec::new() }
    }
}

/// The members that a new one has replaced.
pub struct Replaced<T> {
    /// Those that gave it points.
    pub merged: Vec<T>,
    pub covered: Vec<T>,
}

/// Adds the inequalities of `own` that hold on the other polyhedron to the envelope, and gives the rest.
fn split_by(
    own: &Rows,
    other: &Minimal,
    tableau: &mut Tableau,
    envelope: &mut Rows,
) -> Result<Rows, Overflow> {
    let mut cuts = Rows::new(own.dimension(), 2);
    for (row, kind) in own.iter() {
        let (level, weak) = (other.centre.level(row), Kind::NonNegative);
        for &sign in if kind == Kind::Zero { &[1, -1][..] } else { &[1] } {
            let kind = if kind == Kind::Zero { weak } else { kind };
            let push = if sign > 0 { Rows::push } else { Rows::push_negated };
            let may_hold = level * sign as f64 >= 0.0;
            if may_hold && tableau.implies_signed(row, sign, kind)? {
                push(envelope, row, kind);
                continue;
            }
            push(&mut cuts, row, kind);
            if may_hold && kind == Kind::Positive && tableau.implies_signed(row, sign, weak)? {
                push(envelope, row, weak);
            }
        }
    }
    Ok(cuts)
}

enum Junction {
    Apart,
    Covered,
    Merged(Minimal),
}

/// `own` keeps the tableau of the new polyhedron, once that is needed.
fn join(new: &Minimal, own: &mut Option<Tableau>, old: &Minimal) -> Result<Junction, Overflow> {
    if !new.outline.is_bridged(&new.centre, &old.outline, &old.centre) {
        return Ok(Junction::Apart);
    }
    let mut envelope = Rows::new(new.rows.dimension(), new.rows.len() + old.rows.len());
    let new_cuts = split_by(&new.rows, old, &mut feasible(&old.rows)?, &mut envelope)?;
    if new_cuts.len() == 0 {
        return Ok(Junction::Covered);
    }
    let own = match own {
        Some(known) => known,
        None => own.insert(feasible(&new.rows)?),
    };
    let old_cuts = split_by(&old.rows, new, own, &mut envelope)?;
    envelope.tidy();
    let whole = feasible(&envelope)?;
    for (row, kind) in new_cuts.iter() {
        if let Some(mut beyond) = whole.outside(row, 1, kind)?
            && !beyond.implies_all(&old_cuts)?
        {
            return Ok(Junction::Apart);
        }
    }
    Minimal::of(envelope).map(Junction::Merged)
}

impl<T: Copy> Union<T> {
    /// A member that includes the polyhedron.
    pub fn cover(&self, new: &mut Polyhedron) -> Result<Option<T>, Overflow> {
        let mut point = new.tableau.point();
        for (tag, member) in self.members.iter().rev() {
            if member.outline.contains(&point) {
                if new.tableau.implies_all(&member.rows)? {
                    return Ok(Some(*tag));
                }
                point = new.tableau.point();
            }
        }
        Ok(None)
    }

    /// Adds a member, merged with those others that `may_go`, and gives its region.
    pub fn insert(
        &mut self,
        solver: &Solver,
        tag: T,
        mut new: Minimal,
        may_go: &dyn Fn(T) -> bool,
    ) -> (Region, Replaced<T>) {
        let mut replaced = Replaced { merged: Vec::new(), covered: Vec::new() };
        let (mut at, mut tableau) = (self.members.len(), None);
        while let Some(next) = at.checked_sub(1) {
            at = next;
            let (old, member) = &self.members[at];
            match if may_go(*old) { join(&new, &mut tableau, member) } else { Ok(Junction::Apart) } {
                Ok(Junction::Apart) => {}
                Err(Overflow) => tableau = None,
                Ok(Junction::Covered) => replaced.covered.push(self.members.remove(at).0),
                Ok(Junction::Merged(both)) => {
                    replaced.merged.push(self.members.remove(at).0);
                    (new, tableau, at) = (both, None, self.members.len());
                }
            }
        }
        let region = new.to_region(solver);
        self.members.push((tag, new));
        (region, replaced)
    }
}
