//! Steps that let time pass: each unknown moves at a constant rate, for any duration after which an invariant holds.
//!
//! Two such steps in a row are one. So a polyhedron inside the invariant, with all that one step makes of it, is convex
//! and closed under the step.

use super::minimal::Minimal;
use super::polyhedron::{Polyhedron, index};
use super::rows::{Kind, Rows};
use super::words::{Overflow, fits};
use crate::constraint::language::linear::Linear;
use crate::constraint::polyhedra::row::Row;
use crate::constraint::{Domain, Formula, Guard, Rational, Relation, Value};

pub struct Delay {
    rates: Vec<i64>,
    invariant: Rows,
}

impl Delay {
    /// `None` unless the step has that form. Under `test`, it gives unknown `i` the value `values[i]`.
    pub fn of(test: &Formula, values: &[Value]) -> Option<Self> {
        let (mut duration, mut rates) = (None, Vec::new());
        for (own, value) in values.iter().enumerate() {
            let Value::Number(number) = value else { return None };
            let Linear { terms, constant } = Linear::of(number)?;
            let ((first, factor), rest) = terms.split_first()?;
            (index(*first) == own && *factor == Rational::ONE && constant.is_zero()).then_some(())?;
            rates.push(match rest {
                [] => Rational::ZERO,
                [(unknown, rate)] if duration.get_or_insert(*unknown) == unknown => rate.clone(),
                _ => return None,
            });
        }
        let duration = duration.filter(|it| index(*it) >= values.len() && it.domain() == Domain::Real)?;
        let guard = Guard::new(test);
        let [case] = <[_; 1]>::try_from(guard.cases()?).ok()?;
        let (mut invariant, mut goes_forwards) = (Rows::new(values.len(), case.0.len()), false);
        for row in case.0.iter() {
            let mut own: Row = row.clone();
            own.terms.retain(|(unknown, _)| *unknown != duration);
            if own.terms.is_empty() {
                (row.bound.is_zero() && matches!(row.relation, Relation::Greater | Relation::AtLeast))
                    .then_some(())?;
                goes_forwards = true;
                continue;
            }
            let mut slope = Rational::ZERO;
            for (unknown, coefficient) in &own.terms {
                slope += &(coefficient * rates.get(index(*unknown))?);
            }
            (slope == *row.coefficient(duration).unwrap_or(&Rational::ZERO)).then_some(())?;
            invariant.push_sparse(&own, index).ok()?;
        }
        let unit = rates.iter().fold(Rational::ZERO, |common, rate| common.gcd(rate));
        let rates = rates.iter().map(|rate| (rate / &unit).as_word()).collect::<Option<_>>()?;
        goes_forwards.then_some(Delay { rates, invariant })
    }

    /// The polyhedron with all that follows it in time. `None` if it does not lie inside the invariant.
    pub fn close(&self, start: &mut Polyhedron) -> Result<Option<Minimal>, Overflow> {
        if !start.tableau.implies_all(&self.invariant)? {
            return Ok(None);
        }
        let dimension = self.rates.len();
        let mut rows = Rows::new(dimension + 1, 2 * start.rows.len() + 4);
        for (row, kind) in start.rows.iter() {
            let slope: i128 =
                row[1..].iter().zip(&self.rates).map(|(&a, &b)| i128::from(a) * i128::from(b)).sum();
            let cells = rows.open(kind);
            cells[..=dimension].copy_from_slice(row);
            cells[dimension + 1] = i64::try_from(-slope).ok().filter(|&cell| fits(cell)).ok_or(Overflow)?;
        }
        rows.open(Kind::NonNegative)[dimension + 1] = 1;
        rows.project(dimension)?.map(|later| self.restricted(later)).transpose()
    }

    /// The part inside the invariant, of which there must be one.
    pub fn restrict(&self, wide: Polyhedron) -> Result<Minimal, Overflow> {
        self.restricted(wide.rows)
    }

    fn restricted(&self, mut rows: Rows) -> Result<Minimal, Overflow> {
        rows.append(&self.invariant);
        Minimal::of(rows)
    }
}
