//! Joining polyhedra by their convex hull, and the widening of Cousot and Halbwachs (1978).

use std::cmp::Ordering;

use itertools::Itertools;

use crate::constraint::language::linear::{Terms, add_term};
use crate::constraint::polyhedra::eliminate::Precision;
use crate::constraint::polyhedra::region::Conjunction;
use crate::constraint::polyhedra::row::{Normal, Row, merge_parallel};
use crate::constraint::polyhedra::simplex::{Tableau, unknowns_of, without_redundancy};
use crate::constraint::{Domain, Rational, Region, Relation, Solver, Unknown};

/// With more numbers than this, the hull's own facets are not worked out.
const MAX_HULL_DIMENSION: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Join {
    Hull,
    Widening,
    Dropping,
}

/// Each gives a plain region that includes both.
impl Solver {
    /// Its constraints bound the forms of theirs and of their convex hull, each unknown, and each difference.
    pub fn hull(&self, older: &Region, newer: &Region) -> Region {
        self.join(older, newer, Join::Hull)
    }

    /// Like `hull`, but a bound of the older that the newer passes is given up, and not moved.
    pub fn widen(&self, older: &Region, newer: &Region) -> Region {
        self.join(older, newer, Join::Widening)
    }

    /// The constraints of the older that hold on the newer. Any chain of these ends.
    pub fn weaken(&self, older: &Region, newer: &Region) -> Region {
        self.join(older, newer, Join::Dropping)
    }

    fn join(&self, older: &Region, newer: &Region, join: Join) -> Region {
        let unknowns = unknowns_of(older.rows().chain(newer.rows()));
        let numbers: Vec<Unknown> =
            unknowns.iter().copied().filter(|it| it.domain() != Domain::Boolean).collect();
        let literals = older.rows().chain(newer.rows()).filter(|row| row.as_literal().is_some());
        let mut rows: Vec<Row> = literals.duplicates().cloned().collect();
        let mut forms: Vec<Terms> = inequalities(older).map(|row| row.terms.clone()).collect();
        if join != Join::Dropping {
            let difference =
                |[&a, &b]: [&Unknown; 2]| Terms::from_iter([(a, Rational::ONE), (b, Rational::MINUS_ONE)]);
            forms.extend(inequalities(newer).map(|row| row.terms.clone()));
            forms.extend(numbers.iter().map(|&it| Terms::from_iter([(it, Rational::ONE)])));
            forms.extend(numbers.iter().array_combinations().map(difference));
            forms.extend(facets(older, newer, &numbers).unwrap_or_default());
        }
        for form in forms.into_iter().unique() {
            let [old, new] = [older, newer].map(|region| range(region, &unknowns, &form));
            for (old, new) in old.into_iter().zip(new).filter_map(|(old, new)| old.zip(new)) {
                let holds = old.relation.admits(new.bound.cmp(&old.bound)) || old == new;
                let is_new =
                    || join == Join::Dropping && older.rows().flat_map(Row::halves).all(|own| own != old);
                match holds {
                    true if is_new() => {}
                    true => rows.push(old),
                    false => rows.extend((join == Join::Hull).then_some(new)),
                }
            }
        }
        self.projected(Conjunction { rows, residual: Vec::new() }, &Some)
            .map_or_else(Region::all, |it| self.region(it))
    }
}

impl Region {
    /// The infimum and the supremum of a number over the reals, where it has them.
    pub fn ends(&self, unknown: Unknown) -> [Option<Rational>; 2] {
        let unknowns = unknowns_of(self.rows());
        match unknowns.contains(&unknown) {
            true => range(self, &unknowns, &Terms::from_iter([(unknown, Rational::ONE)]))
                .map(|end| Some(end?.bound)),
            false => [None, None],
        }
    }
}

fn inequalities(region: &Region) -> impl Iterator<Item = &Row> {
    region.rows().filter(|row| row.as_literal().is_none())
}

/// The forms that the closed convex hull bounds. Its points are `y + z`, where `y` is in `share` times one region and `z` in
/// `1 - share` times the other (Benoy, King and Mesnard, 2005).
fn facets(first: &Region, second: &Region, numbers: &[Unknown]) -> Option<Vec<Terms>> {
    let count = Some(numbers.len()).filter(|&count| count <= MAX_HULL_DIMENSION)?;
    let real = |index: usize| Unknown::new(index as u32, Domain::Real);
    let share = real(2 * count);
    let mut rows = vec![
        Row::bounding(share, Relation::AtLeast, Rational::ZERO),
        Row::bounding(share, Relation::AtMost, Rational::ONE),
    ];
    for (is_first, region) in [(true, first), (false, second)] {
        for row in inequalities(region) {
            let mut terms = Terms::new();
            for (unknown, factor) in &row.terms {
                let position = numbers.binary_search(unknown).ok()?;
                add_term(&mut terms, real(count + position), if is_first { factor.clone() } else { -factor });
                add_term(&mut terms, real(position), if is_first { Rational::ZERO } else { factor.clone() });
            }
            add_term(&mut terms, share, if is_first { -&row.bound } else { row.bound.clone() });
            let relation = match row.relation {
                Relation::Less => Relation::AtMost,
                Relation::Greater => Relation::AtLeast,
                weak => weak,
            };
            Row::normal(terms, relation, if is_first { Rational::ZERO } else { row.bound.clone() })
                .add_to(&mut rows)?;
        }
    }
    let whole = Conjunction { rows, residual: Vec::new() };
    let hull = whole.eliminate(&|unknown| unknown.index() as usize >= count, Precision::Rough)?;
    let form =
        |row: Row| row.terms.into_iter().map(|(it, factor)| (numbers[it.index() as usize], factor)).collect();
    Some(without_redundancy(merge_parallel(hull.rows)?)?.into_iter().map(form).collect())
}

/// The tightest bounds of the form from below and from above, over the reals.
fn range(region: &Region, unknowns: &[Unknown], form: &Terms) -> [Option<Row>; 2] {
    let spare = Unknown::new(unknowns.iter().map(|it| it.index() + 1).max().unwrap_or(0), Domain::Real);
    let named = form.iter().cloned().chain([(spare, Rational::MINUS_ONE)]).collect();
    let Normal::Row(definition) = Row::normal(named, Relation::Equal, Rational::ZERO) else {
        return [None, None];
    };
    let Some(mut tableau) = Tableau::over([unknowns, &[spare]].concat(), region.rows().chain([&definition]))
    else {
        return [None, None];
    };
    let ends = [
        (Ordering::Less, Relation::AtLeast, Relation::Greater),
        (Ordering::Greater, Relation::AtMost, Relation::Less),
    ];
    ends.map(|(direction, weak, strict)| {
        let end = tableau.extreme(unknowns.len(), direction)?;
        match Row::normal(form.clone(), if end.epsilon.is_zero() { weak } else { strict }, end.real) {
            Normal::Row(row) => Some(row),
            Normal::Constant(_) => None,
        }
    })
}
