//! Inclusion in a union of regions.

use super::point::Outline;
use super::polyhedron::{Polyhedron, index, rows_of};
use super::rows::{Kind, Rows};
use super::tableau::Tableau;
use super::words::Overflow;
use crate::constraint::Region;
use crate::constraint::polyhedra::simplex::unknowns_of;

/// A test that only saves work gives up after so many splits.
const FEW_SPLITS: usize = 200;

type Member = (Rows, Outline);

/// A union of regions, laid out for testing many polyhedra against it.
pub struct Cover(Vec<Member>);

fn member(rows: Rows) -> Member {
    let outline = Outline::of(&rows);
    (rows, outline)
}

impl Cover {
    /// Unknown `i` of the regions is `positions[i]` of the polyhedra. Regions without a dense form are left out.
    pub fn new(regions: &[Region], positions: &[Option<usize>], dimension: usize) -> Self {
        let rows =
            regions.iter().filter_map(|it| rows_of(it, dimension, &|unknown| *positions.get(unknown)?));
        Cover(rows.map(member).collect())
    }

    /// "Yes" is always right.
    pub fn includes(&self, mut polyhedron: Polyhedron) -> bool {
        // One member often suffices, where a split by the first that holds a vertex would not end soon.
        let mut point = polyhedron.tableau.point();
        for (rows, outline) in &self.0 {
            if outline.contains(&point) {
                match polyhedron.tableau.implies_all(rows) {
                    Ok(false) => point = polyhedron.tableau.point(),
                    outcome => return outcome.is_ok(),
                }
            }
        }
        Test { splits_left: FEW_SPLITS, trusts_outlines: true }
            .includes(self.0.iter().collect(), polyhedron.tableau)
            == Ok(true)
    }
}

/// Whether the union of the members includes the region. `None` unless all have a dense form, and the splits suffice.
pub fn covers(members: &[&Region], region: &Region, splits: usize) -> Option<bool> {
    let unknowns = unknowns_of(members.iter().flat_map(|it| it.rows()).chain(region.rows()));
    let position = |unknown: usize| unknowns.binary_search_by_key(&unknown, |&it| index(it)).ok();
    let rows = |region: &Region| rows_of(region, unknowns.len(), &position);
    let Some(tableau) = Tableau::of(&rows(region)?).ok()? else { return Some(true) };
    let members: Vec<Member> = members.iter().map(|it| rows(it).map(member)).collect::<Option<_>>()?;
    Test { splits_left: splits, trusts_outlines: false }.includes(members.iter().collect(), tableau).ok()
}

struct Test {
    splits_left: usize,
    /// Whether "no" may rest on floating point.
    trusts_outlines: bool,
}

impl Test {
    /// Some member must hold the current point. What lies outside that member is left to the others.
    fn includes(&mut self, mut members: Vec<&Member>, mut tableau: Tableau) -> Result<bool, Overflow> {
        let (vertex, mut chosen) = (tableau.vertex(), None);
        let likely = (0..members.len()).filter(|&at| members[at].1.contains(&vertex));
        for at in likely.chain(0..if self.trusts_outlines { 0 } else { members.len() }) {
            if tableau.satisfies(&members[at].0)? {
                chosen = Some(at);
                break;
            }
        }
        let Some(chosen) = chosen else { return Ok(false) };
        for (row, kind) in members.swap_remove(chosen).0.iter() {
            for &sign in if kind == Kind::Zero { &[1, -1][..] } else { &[1] } {
                if tableau.implies_signed(row, sign, kind)? {
                    continue;
                }
                self.splits_left = self.splits_left.checked_sub(1).ok_or(Overflow)?;
                if let Some(outside) = tableau.outside(row, sign, kind)?
                    && !self.includes(members.clone(), outside)?
                {
                    return Ok(false);
                }
                if !tableau.add_signed(row, sign, kind)? {
                    return Ok(true);
                }
            }
        }
        Ok(true)
    }
}
