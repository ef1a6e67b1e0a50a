//! The change of coordinates that makes clocks of all fields that hold a time.
//!
//! A tick adds its delay to a clock, takes it from a timer, and leaves a timestamp alone. So a timer is a negated clock, and
//! a timestamp is the present time less a clock. Constants are counted in a unit that makes them whole.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::{Fit, Misfit, in_units, require};
use crate::constraint::dbm::{self, Bound, Difference, Update};
use crate::constraint::{Domain, Expr, Rational, Unknown};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Rate {
    Clock,
    Timer,
    Timestamp,
}

/// Coefficients: of 1, of each clock, and last of the delay.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Linear(pub Vec<Rational>);

impl Linear {
    pub fn add(&mut self, factor: &Rational, other: &Linear) {
        let pairs = self.0.iter_mut().zip(&other.0).filter(|(_, more)| !more.is_zero());
        pairs.for_each(|(own, more)| *own += &(factor * more));
    }

    pub fn negated(&self) -> Linear {
        Linear(self.0.iter().map(|coefficient| -coefficient).collect())
    }

    pub fn delay(&self) -> &Rational {
        &self.0[self.0.len() - 1]
    }

    fn clocks(&self) -> Vec<(usize, &Rational)> {
        (1..self.0.len() - 1).map(|clock| (clock, &self.0[clock])).filter(|(_, it)| !it.is_zero()).collect()
    }
}

/// What one inequality asks of a step.
#[derive(Clone, Copy)]
pub enum Atom {
    Truth(bool),
    Before(Difference),
    /// Of the clocks once the delay has passed.
    After(Difference),
    /// A bound on the negated delay.
    Least(Bound),
}

pub struct Clocks {
    /// The field of each clock from 1 on.
    pub fields: Vec<(usize, Rate)>,
    /// The clock that timestamps are read against.
    pub now: Option<usize>,
    pub domain: Domain,
    /// How many units make 1.
    pub scale: i64,
}

impl Clocks {
    pub fn dimension(&self) -> usize {
        self.fields.len() + 1
    }

    pub fn of_field(&self, field: usize) -> Option<usize> {
        self.fields.iter().position(|&(own, _)| own == field).map(|at| at + 1)
    }

    pub fn is_timestamp(&self, clock: usize) -> bool {
        self.fields[clock - 1].1 == Rate::Timestamp
    }

    pub fn unit(&self, index: usize) -> Linear {
        let mut coefficients = vec![Rational::ZERO; self.dimension() + 1];
        coefficients[index] = Rational::ONE;
        Linear(coefficients)
    }

    /// Takes a clock to the value of its field, and also that value to the clock.
    pub fn convert(&self, clock: usize, value: Linear) -> Linear {
        let mut result = match self.fields[clock - 1].1 {
            Rate::Clock => return value,
            Rate::Timer | Rate::Timestamp => value.negated(),
        };
        if let (Rate::Timestamp, Some(now)) = (self.fields[clock - 1].1, self.now) {
            result.0[now] += &Rational::ONE;
        }
        result
    }

    /// The same for a point: all fields from all clocks, or the other way. Index 0 holds zero.
    pub fn convert_all(&self, values: &[Rational]) -> Vec<Rational> {
        let now = self.now.map_or(Rational::ZERO, |now| values[now].clone());
        let converted = self.fields.iter().zip(&values[1..]).map(|(&(_, rate), value)| match rate {
            Rate::Clock => value.clone(),
            Rate::Timer => -value,
            Rate::Timestamp => &now - value,
        });
        std::iter::once(Rational::ZERO).chain(converted).collect()
    }

    /// A linear expression over fields. The unknown after them stands for `unknown`.
    pub fn linear(&self, expr: &Expr, unknown: Option<(Unknown, &Linear)>) -> Fit<Linear> {
        let (terms, constant) = expr.linear().ok_or(Misfit::Form)?;
        let mut sum = self.unit(0);
        sum.0[0] = constant;
        for (own, factor) in terms {
            match (self.of_field(own.index() as usize), unknown) {
                (Some(clock), _) => sum.add(&factor, &self.convert(clock, self.unit(clock))),
                (None, Some((unknown, value))) if unknown == own => sum.add(&factor, value),
                _ => return Err(Misfit::Form),
            }
        }
        Ok(sum)
    }

    pub fn in_units(&self, value: &Rational) -> Fit<i32> {
        in_units(value, self.scale, self.dimension())
    }

    /// Whole numbers need no strict bound.
    fn bound(&self, limit: &Rational, is_strict: bool) -> Fit<Bound> {
        Ok(match self.domain {
            Domain::Integer if is_strict => dbm::bound(self.in_units(&limit.ceil())? - 1, false),
            Domain::Integer => dbm::bound(self.in_units(&limit.floor())?, false),
            _ => dbm::bound(self.in_units(limit)?, is_strict),
        })
    }

    /// That the sum is below zero, or at most zero.
    pub fn atom(&self, sum: &Linear, is_strict: bool) -> Fit<Atom> {
        let (constant, delay) = (&sum.0[0], sum.delay());
        let limit = |factor: &Rational| self.bound(&(-constant / factor.abs()), is_strict);
        let single = |clock: usize, factor: &Rational| {
            let (plus, minus) = if factor.is_positive() { (clock, 0) } else { (0, clock) };
            limit(factor).map(|bound| Difference { plus, minus, bound })
        };
        match sum.clocks()[..] {
            [] if delay.is_zero() => {
                Ok(Atom::Truth(constant.is_negative() || (constant.is_zero() && !is_strict)))
            }
            // Steps of a delay must add up to any longer delay, and to no other.
            [] => {
                let shortest = if self.domain == Domain::Integer { -1 } else { 0 };
                let least = limit(delay)?;
                require(delay.is_negative() && least >= shortest)?;
                Ok(if least > dbm::AT_MOST_ZERO { Atom::Truth(true) } else { Atom::Least(least) })
            }
            [(clock, factor)] if delay.is_zero() => single(clock, factor).map(Atom::Before),
            [(clock, factor)] if delay == factor => single(clock, factor).map(Atom::After),
            [(first, factor), (second, other)] if delay.is_zero() && *factor == -other => {
                let (plus, minus) = if factor.is_positive() { (first, second) } else { (second, first) };
                Ok(Atom::Before(Difference { plus, minus, bound: limit(factor)? }))
            }
            _ => Err(Misfit::Form),
        }
    }

    /// For a clock whose field gets this value in a step that leaves the present time alone.
    pub fn update(&self, clock: usize, value: Linear) -> Fit<Update> {
        let value = self.convert(clock, value);
        let source = value.clocks().into_iter().at_most_one().map_err(|_| Misfit::Form)?;
        require(value.delay().is_zero() && source.is_none_or(|(_, factor)| *factor == Rational::ONE))?;
        Ok(Update {
            clock,
            source: source.map_or(0, |(source, _)| source),
            offset: self.in_units(&value.0[0])?,
        })
    }
}
