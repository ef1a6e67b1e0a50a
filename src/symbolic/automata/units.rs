//! Between rational numbers and the machine words of a matrix, which count time in units of `1 / scale`.

use itertools::iproduct;

use super::{Fit, Misfit, require};
use crate::constraint::dbm::{self, Bound, Dbm, Difference};
use crate::constraint::{Expr, Formula, Rational, Relation};

/// A constant of a matrix with this dimension.
pub fn in_units(value: &Rational, scale: i64, dimension: usize) -> Fit<i32> {
    let scaled = (value * &Rational::from(scale)).to_rbig();
    if !scaled.is_int() {
        return Err(i64::try_from(scaled.denominator()).map_or(Misfit::Form, Misfit::Unit));
    }
    let units = i32::try_from(scaled.numerator()).map_err(|_| Misfit::Form)?;
    // Extrapolation adds constants up, and must leave zones small.
    require(units.unsigned_abs() <= Dbm::largest_constant(dimension).unsigned_abs() / 4).map(|()| units)
}

/// The least zone that holds the point, unless that is too far out for machine words.
pub fn region(clocks: &[Rational], scale: i64) -> Option<Dbm> {
    let (size, scale) = (clocks.len(), Rational::from(scale));
    let entry = |(plus, minus): (&Rational, &Rational)| {
        let difference = &(plus - minus) * &scale;
        let constant = i32::try_from(difference.ceil().to_rbig().numerator()).ok()?;
        let is_small = constant.unsigned_abs() < Dbm::largest_constant(size).unsigned_abs();
        is_small.then(|| dbm::bound(constant, !difference.is_integer()))
    };
    let entries: Vec<Bound> = iproduct!(clocks, clocks).map(entry).collect::<Option<_>>()?;
    Some(Dbm::new(size, |plus, minus| entries[plus * size + minus]))
}

/// That clocks with these values lie in the zone.
pub fn bounding(zone: &Dbm, clocks: &[Expr], scale: i64) -> Formula {
    let comparison = |it: Difference| {
        let difference = Expr::subtract(clocks[it.plus].clone(), clocks[it.minus].clone()).simplified();
        let limit = Rational::from(i64::from(it.constant())) / Rational::from(scale);
        let limit = if limit.is_integer() {
            Expr::Constant(limit, difference.domain())
        } else {
            Expr::constant(limit)
        };
        Formula::compare(difference, if it.is_strict() { Relation::Less } else { Relation::AtMost }, limit)
    };
    Formula::and(zone.differences().map(comparison).collect())
}
