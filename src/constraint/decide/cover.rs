//! Unions of regions: inclusion, difference, and a short description.

use itertools::Itertools;

use crate::constraint::dense;
use crate::constraint::polyhedra::region::Conjunction;
use crate::constraint::polyhedra::row::{Normal, Row};
use crate::constraint::polyhedra::simplex::{Perturbed, Tableau, unknowns_of};
use crate::constraint::{Answer, Formula, Guard, Region, Relation, Solver};
use crate::term::poll;

/// An inclusion test that needs more splits than this goes to Z3.
const MAX_SPLITS: usize = 20_000;

/// A stopped command has so many operations left, for putting what it has found into words.
const MAX_OVERTIME: usize = 1500;

impl Solver {
    fn is_out_of_time(&self) -> bool {
        self.overtime.set(if poll().is_ok() { 0 } else { self.overtime.get() + 1 });
        self.overtime.get() > MAX_OVERTIME
    }

    /// Whether the union of `cover` includes `region`.
    pub fn covers(&self, cover: &[Region], region: &Region) -> Answer {
        if self.is_out_of_time() {
            return Answer::Unknown;
        }
        // Where a member's residual formulas are among the region's own, its constraints say the rest.
        let by_constraints: Vec<_> = cover
            .iter()
            .filter(|member| member.residual().iter().all(|f| region.residual().contains(f)))
            .collect();
        let is_whole = by_constraints.len() == cover.len();
        let by_constraints: Vec<_> = by_constraints.into_iter().filter(|it| !are_apart(it, region)).collect();
        if is_whole && let Some(answer) = dense::covers(&by_constraints, region, MAX_SPLITS) {
            return answer.into();
        }
        let unknowns =
            unknowns_of(by_constraints.iter().flat_map(|member| member.rows()).chain(region.rows()));
        let Some(tableau) = Tableau::over(unknowns, region.rows()) else { return Answer::Yes };
        match includes(&by_constraints, tableau, &mut { MAX_SPLITS }) {
            Answer::Yes => Answer::Yes,
            Answer::No if region.is_plain() && is_whole => Answer::No,
            _ => {
                let outside = Formula::not(Formula::or(cover.iter().map(Region::to_formula).collect()));
                !self.z3.check(&Formula::and(vec![region.to_formula(), outside]))
            }
        }
    }

    /// "No" is always right, and "yes" for plain regions over the reals.
    pub fn intersects(&self, first: &Region, second: &Region) -> bool {
        !are_apart(first, second) && Tableau::of(first.rows().chain(second.rows())).is_some()
    }

    /// Regions whose union is the part of `region` outside all of `removed`. Once the command is stopped, it may be more.
    pub fn difference(&self, region: &Region, removed: &[Region]) -> Vec<Region> {
        removed.iter().fold(vec![region.clone()], |pieces, hole| {
            pieces.iter().flat_map(|piece| self.subtract(piece, hole)).collect()
        })
    }

    /// One of the regions of [`Self::difference`].
    pub fn part_outside(&self, region: &Region, removed: &[Region]) -> Option<Region> {
        let mut open = vec![(region.clone(), removed)];
        while let Some((piece, holes)) = open.pop() {
            let Some((hole, others)) = holes.split_first() else { return Some(piece) };
            open.extend(self.subtract(&piece, hole).into_iter().map(|rest| (rest, others)));
        }
        None
    }

    fn subtract(&self, region: &Region, hole: &Region) -> Vec<Region> {
        if self.is_out_of_time() || !self.intersects(region, hole) {
            return vec![region.clone()];
        }
        let mut inside = region.to_conjunction();
        let mut pieces = Vec::new();
        for row in hole.rows() {
            for opposite in row.complement() {
                let mut piece = inside.clone();
                piece.rows.push(opposite);
                pieces.extend(self.solved(piece));
            }
            inside.rows.push(row.clone());
        }
        let beyond_residual = Guard::new(&Formula::not(Formula::and(hole.residual().to_vec())));
        pieces.extend(beyond_residual.split(inside).into_iter().filter_map(|piece| self.solved(piece)));
        pieces
    }

    /// The same union, with convex pairs joined. It is quick, as it asks Z3 nothing.
    pub fn merge(&self, regions: Vec<Region>) -> Vec<Region> {
        let mut members = Vec::new();
        regions.into_iter().for_each(|region| self.merge_into(&mut members, region));
        members
    }

    /// The same for one more region.
    pub fn merge_into(&self, members: &mut Vec<Region>, mut new: Region) {
        let joined = |own: &Region, other: &Region| {
            (own.residual() == other.residual() && !are_apart(own, other)).then_some(())?;
            let hull = envelope(own, other)?;
            let tableau = Tableau::over(unknowns_of(own.rows().chain(other.rows())), hull.rows.iter())?;
            (includes(&[own, other], tableau, &mut { MAX_SPLITS }) == Answer::Yes).then_some(())?;
            Some(self.region(self.projected(hull, &Some)?))
        };
        while let Some((at, both)) =
            members.iter().enumerate().find_map(|(at, it)| Some((at, joined(&new, it)?)))
        {
            members.remove(at);
            new = both;
        }
        members.push(new);
    }

    /// Few and short regions with the same union inside `context`. Outside it they may differ.
    pub fn simplify(&self, regions: Vec<Region>, context: &Region) -> Vec<Region> {
        let mut union: Vec<Region> = Vec::new();
        for region in regions.iter().filter_map(|region| self.within(region.to_conjunction(), context)) {
            let holds = |big: &Region, small| self.covers(std::slice::from_ref(big), small) == Answer::Yes;
            if !union.iter().any(|member| holds(member, &region)) {
                union.retain(|member| self.covers(std::slice::from_ref(&region), member) != Answer::Yes);
                union.push(region);
            }
        }
        let whole = union.clone();
        let fits = |candidate: &Conjunction| {
            self.within(candidate.clone(), context)
                .is_none_or(|part| self.covers(&whole, &part) == Answer::Yes)
        };
        // What holds throughout can take the place of a constraint that only cuts the union into pieces.
        let common = whole.iter().flat_map(Region::constraints).unique().filter(|constraint| {
            whole
                .iter()
                .all(|member| Tableau::of(member.rows()).is_none_or(|mut it| it.implies(&constraint.0)))
        });
        let common: Vec<Row> = common.map(|constraint| Row::clone(&constraint.0)).collect();
        let mut members = Vec::new();
        while let Some(mut member) = union.pop() {
            if self.is_out_of_time() {
                members.push(member);
                continue;
            }
            while let Some((at, merged)) = union.iter().enumerate().find_map(|(at, other)| {
                let candidate = envelope(&member, other).filter(&fits)?;
                Some((at, self.within(candidate, context)?))
            }) {
                union.remove(at);
                member = merged;
            }
            let mut member = shorten(member.to_conjunction());
            member.rows.extend_from_slice(&common);
            members.extend(self.solved(widen(member, &fits)));
        }
        members.sort_by_key(|member| member.constraints().len());
        for at in (0..members.len()).rev() {
            let member = members.remove(at);
            let part = self.within(member.to_conjunction(), context);
            if part.is_some_and(|part| self.covers(&members, &part) != Answer::Yes) {
                members.insert(at, member);
            }
        }
        members
    }

    fn within(&self, mut conjunction: Conjunction, context: &Region) -> Option<Region> {
        conjunction.rows.extend(context.rows().cloned());
        conjunction.residual.retain(|formula| !context.residual().contains(formula));
        conjunction.residual.extend_from_slice(context.residual());
        self.solved(conjunction)
    }

    fn solved(&self, conjunction: Conjunction) -> Option<Region> {
        let solved = self.projected(conjunction, &Some)?;
        (self.has_solution_in_domains(&solved) != Answer::No).then(|| self.region(solved))
    }
}

/// Whether two parallel constraints leave a gap between the regions. It is quick.
fn are_apart(first: &Region, second: &Region) -> bool {
    let bounds_below = |row: &Row| !row.relation.is_upper();
    let bounds_above = |row: &Row| row.relation.is_upper() || row.relation == Relation::Equal;
    let is_below = |low: &Row, high: &Row| bounds_above(low) && bounds_below(high) && low.bound < high.bound;
    let leave_gap = |a: &Row, b: &Row| a.terms == b.terms && (is_below(a, b) || is_below(b, a));
    first.rows().any(|own| second.rows().any(|other| leave_gap(own, other)))
}

/// Whether the constraints of `cover` include the tableau's polyhedron. Some member must hold the current
/// point; what lies outside that member is left to the others.
fn includes(cover: &[&Region], mut tableau: Tableau, splits_left: &mut usize) -> Answer {
    let point = tableau.point();
    let holds = |row: &Row| {
        let mut value = Perturbed::ZERO;
        for (unknown, coefficient) in &row.terms {
            tableau.position(*unknown).into_iter().for_each(|at| value.add_scaled(coefficient, &point[at]));
        }
        row.relation.admits(value.compare(&row.bound))
    };
    let Some(chosen) = cover.iter().position(|member| member.rows().all(holds)) else {
        return if tableau.is_in_domains() { Answer::No } else { Answer::Unknown };
    };
    let mut others = cover.to_vec();
    for row in others.swap_remove(chosen).rows() {
        if tableau.implies(row) {
            continue;
        }
        for outside in row.complement().iter().filter_map(|opposite| tableau.with(opposite)) {
            let Some(fewer) = splits_left.checked_sub(1) else { return Answer::Unknown };
            *splits_left = fewer;
            match includes(&others, outside, splits_left) {
                Answer::Yes => {}
                failure => return failure,
            }
        }
        if tableau.add(row).is_none() {
            break;
        }
    }
    Answer::Yes
}

fn weakened(row: &Row) -> Row {
    let relation = match row.relation {
        Relation::Less => Relation::AtMost,
        Relation::Greater => Relation::AtLeast,
        weak => weak,
    };
    Row { relation, ..row.clone() }
}

/// The constraints of each region that hold on the other too. If the union is convex, this is it.
fn envelope(first: &Region, second: &Region) -> Option<Conjunction> {
    let mut rows = Vec::new();
    for (own, other) in [(first, second), (second, first)] {
        let mut tableau = Tableau::over(unknowns_of(own.rows().chain(other.rows())), other.rows())?;
        let halves = own.rows().flat_map(Row::halves);
        rows.extend(
            halves
                .filter_map(|half| [half.clone(), weakened(&half)].into_iter().find(|r| tableau.implies(r))),
        );
    }
    let residual =
        first.residual().iter().filter(|formula| second.residual().contains(formula)).cloned().collect();
    Some(Conjunction { rows, residual })
}

/// Drops or weakens constraints, the longest first, for as long as the result `fits`.
fn widen(mut wide: Conjunction, fits: &dyn Fn(&Conjunction) -> bool) -> Conjunction {
    wide.rows = wide.rows.iter().flat_map(Row::halves).unique().collect();
    for at in (0..wide.residual.len()).rev() {
        let formula = wide.residual.remove(at);
        if !fits(&wide) {
            wide.residual.insert(at, formula);
        }
    }
    wide.rows.sort_by_key(|row| row.terms.len());
    for at in (0..wide.rows.len()).rev() {
        let row = wide.rows.remove(at);
        if !fits(&wide) {
            wide.rows.insert(at, weakened(&row));
            if row.relation.is_strict() && !fits(&wide) {
                wide.rows[at] = row;
            }
        }
    }
    wide
}

/// Uses the equations to take terms out of the other rows: `t - y = g` and `t = y` give `g = 0`.
fn shorten(mut conjunction: Conjunction) -> Conjunction {
    let shorter = |row: &Row, equation: &Row| {
        equation.terms.iter().find_map(|(unknown, coefficient)| {
            match row.combine(&-(row.coefficient(*unknown)? / coefficient), equation, row.relation) {
                Normal::Row(new) if new.terms.len() < row.terms.len() => Some(new),
                _ => None,
            }
        })
    };
    loop {
        let rows = &conjunction.rows;
        let equations = rows.iter().filter(|row| row.relation == Relation::Equal);
        let mut pairs = itertools::iproduct!(rows.iter().enumerate(), equations);
        match pairs.find_map(|((at, row), equation)| Some((at, shorter(row, equation)?))) {
            Some((at, row)) => conjunction.rows[at] = row,
            None => return conjunction,
        }
    }
}
