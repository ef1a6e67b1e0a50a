//! Numeric expressions. The constructors fold constants, so `Product` and `Quotient` are truly
//! non-linear. An integer expression may stand wherever a real one does.

use serde::{Deserialize, Serialize};

use super::linear::Linear;
use crate::constraint::{Domain, Formula, Rational, Relation, Unknown, Value};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Expr {
    Constant(Rational, Domain),
    Unknown(Unknown),
    Sum(Vec<Expr>),
    Scale(Rational, Box<Expr>),
    Binary(Operation, Box<Expr>, Box<Expr>),
    ToReal(Box<Expr>),
    Floor(Box<Expr>),
    Ite(Box<Formula>, Box<Expr>, Box<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Operation {
    Product,
    Quotient,
    Div,
    Mod,
}

impl Expr {
    /// A real constant.
    pub fn constant(value: Rational) -> Self {
        Self::Constant(value, Domain::Real)
    }

    pub fn integer(value: Rational) -> Self {
        debug_assert!(value.is_integer());
        Self::Constant(value, Domain::Integer)
    }

    pub fn add(left: Self, right: Self) -> Self {
        if let (Self::Constant(a, first), Self::Constant(b, second)) = (&left, &right) {
            return Self::Constant(a + b, *first.min(second));
        }
        let mut summands = match left {
            Self::Sum(summands) => summands,
            other => vec![other],
        };
        match right {
            Self::Sum(more) => summands.extend(more),
            other => summands.push(other),
        }
        Self::Sum(summands)
    }

    pub fn subtract(left: Self, right: Self) -> Self {
        Self::add(left, Self::scale(&Rational::MINUS_ONE, right))
    }

    pub fn scale(factor: &Rational, expr: Self) -> Self {
        match expr {
            _ if *factor == Rational::ONE => expr,
            Self::Constant(value, domain) if factor.is_integer() => Self::Constant(factor * &value, domain),
            Self::Constant(value, _) => Self::constant(factor * &value),
            _ => Self::Scale(factor.clone(), Box::new(expr)),
        }
    }

    pub fn binary(operation: Operation, left: Self, right: Self) -> Self {
        match (operation, left.as_constant(), right.as_constant()) {
            (Operation::Product, Some(factor), _) => Self::scale(factor, right),
            (Operation::Product, _, Some(factor)) => Self::scale(factor, left),
            (_, _, Some(divisor)) if divisor.is_zero() => {
                Self::Binary(operation, Box::new(left), Box::new(right))
            }
            (Operation::Quotient, _, Some(divisor)) => {
                Self::scale(&(&Rational::ONE / divisor), Self::real(left))
            }
            (Operation::Div, Some(dividend), Some(divisor)) => Self::integer(dividend.div_euclid(divisor)),
            (Operation::Mod, Some(dividend), Some(divisor)) => Self::integer(dividend.rem_euclid(divisor)),
            (Operation::Mod, None, Some(divisor)) => match Linear::of(&left) {
                Some(linear) => Self::remainder(linear, divisor),
                None => Self::Binary(operation, Box::new(left), Box::new(right)),
            },
            _ => Self::Binary(operation, Box::new(left), Box::new(right)),
        }
    }

    /// Takes the coefficients modulo the divisor, which frees the result of unknowns that do not matter.
    fn remainder(mut dividend: Linear, divisor: &Rational) -> Self {
        dividend.constant = dividend.constant.rem_euclid(divisor);
        dividend.terms.retain(|(_, coefficient)| {
            *coefficient = coefficient.rem_euclid(divisor);
            !coefficient.is_zero()
        });
        match dividend.to_expr(Domain::Integer) {
            constant @ Self::Constant(..) => constant,
            left => Self::Binary(Operation::Mod, Box::new(left), Box::new(Self::integer(divisor.clone()))),
        }
    }

    /// The same number, as a real.
    pub(in crate::constraint) fn real(expr: Self) -> Self {
        match expr {
            Self::Constant(value, _) => Self::constant(value),
            _ if expr.domain() == Domain::Real => expr,
            _ => Self::ToReal(Box::new(expr)),
        }
    }

    pub fn floor(expr: Self) -> Self {
        match expr {
            Self::Constant(value, _) => Self::integer(value.floor()),
            _ => Self::Floor(Box::new(expr)),
        }
    }

    pub(in crate::constraint) fn ite(condition: Formula, then: Self, otherwise: Self) -> Self {
        match condition {
            Formula::Constant(true) => then,
            Formula::Constant(false) => otherwise,
            _ => Self::Ite(Box::new(condition), Box::new(then), Box::new(otherwise)),
        }
    }

    /// The least or the greatest of two numbers. Nested ones are flattened into one chain of tests, in which each
    /// member is taken if it beats all later ones.
    pub fn extreme(is_least: bool, a: Self, b: Self) -> Self {
        let mut members: Vec<Self> = Vec::new();
        for side in [&a, &b] {
            let own = side.as_extreme().filter(|(least, _)| *least == is_least);
            for member in own.map_or(vec![side], |(_, members)| members) {
                members.extend((!members.contains(member)).then(|| member.clone()));
            }
        }
        let relation = if is_least { Relation::AtMost } else { Relation::AtLeast };
        let (constants, mut members): (Vec<_>, Vec<_>) =
            members.into_iter().partition(|it| it.as_constant().is_some());
        let best = |a: Self, b: Self| if (a.as_constant() <= b.as_constant()) == is_least { a } else { b };
        members.extend(constants.into_iter().reduce(best));
        let last = members[members.len() - 1].clone();
        (0..members.len() - 1).rev().fold(last, |later, at| {
            let beats = |other: &Self| {
                Formula::Compare(relation, Box::new(members[at].clone()), Box::new(other.clone()))
            };
            Self::ite(Formula::and(members[at + 1..].iter().map(beats).collect()), members[at].clone(), later)
        })
    }

    /// Whether it is the least, and of what, if it has the form that `extreme` gives.
    pub fn as_extreme(&self) -> Option<(bool, Vec<&Self>)> {
        let Self::Ite(test, first, later) = self else { return None };
        let tests =
            if let Formula::And(parts) = &**test { parts.as_slice() } else { std::slice::from_ref(&**test) };
        let Formula::Compare(relation @ (Relation::AtMost | Relation::AtLeast), ..) = tests[0] else {
            return None;
        };
        let is_least = relation == Relation::AtMost;
        let mut members = match tests.len() {
            1 => vec![&**later],
            _ => later.as_extreme().filter(|(least, _)| *least == is_least)?.1,
        };
        let beats = |(test, other): (&Formula, &&Self)| matches!(test, Formula::Compare(own, a, b) if *own == relation && a == first && **b == **other);
        (tests.len() == members.len() && tests.iter().zip(&members).all(beats)).then_some(())?;
        members.insert(0, first);
        Some((is_least, members))
    }

    /// An equal expression, in which linear parts are summed up, and moved into a least or greatest beside them.
    pub fn simplified(self) -> Self {
        let domain = self.domain();
        if let Some(linear) = Linear::of(&self) {
            return linear.to_expr(domain);
        }
        let (inner, factor, rest) = match &self {
            Self::Scale(factor, inner) => {
                (inner.clone().simplified(), factor.clone(), Self::integer(Rational::ZERO))
            }
            Self::Sum(summands) => {
                let (linear, mut others): (Vec<_>, Vec<_>) =
                    summands.iter().cloned().partition(|it| Linear::of(it).is_some());
                let (Some(only), true) = (others.pop(), others.is_empty()) else { return self };
                (
                    only.simplified(),
                    Rational::ONE,
                    linear.into_iter().fold(Self::integer(Rational::ZERO), Self::add),
                )
            }
            _ => return self,
        };
        let Some((is_least, members)) = inner.as_extreme() else { return self };
        let moved = members
            .into_iter()
            .map(|it| Self::add(Self::scale(&factor, it.clone()), rest.clone()).simplified());
        moved.reduce(|a, b| Self::extreme(is_least != factor.is_negative(), a, b)).unwrap_or(self)
    }

    pub fn as_constant(&self) -> Option<&Rational> {
        match self {
            Self::Constant(value, _) => Some(value),
            _ => None,
        }
    }

    /// `Integer` when the expression is built from integers alone, else `Real`.
    pub fn domain(&self) -> Domain {
        match self {
            Self::Constant(_, domain) => *domain,
            Self::Unknown(unknown) => unknown.domain(),
            Self::Sum(summands) => summands.iter().map(Self::domain).min().unwrap_or(Domain::Integer),
            Self::Scale(factor, expr) if factor.is_integer() => expr.domain(),
            Self::Scale(..) | Self::ToReal(_) | Self::Binary(Operation::Quotient, ..) => Domain::Real,
            Self::Floor(_) | Self::Binary(Operation::Div | Operation::Mod, ..) => Domain::Integer,
            Self::Binary(Operation::Product, left, right) | Self::Ite(_, left, right) => {
                left.domain().min(right.domain())
            }
        }
    }

    /// The coefficients and the constant term, if the expression is linear.
    pub fn linear(&self) -> Option<(Vec<(Unknown, Rational)>, Rational)> {
        Linear::of(self).map(|linear| (linear.terms.into_vec(), linear.constant))
    }

    /// Replaces the unknowns for which `image` has a value.
    pub(in crate::constraint) fn substitute(&self, image: &dyn Fn(Unknown) -> Option<Value>) -> Self {
        match self {
            Self::Constant(..) => self.clone(),
            Self::Unknown(unknown) => match image(*unknown) {
                Some(Value::Number(expr)) => expr,
                _ => self.clone(),
            },
            Self::Sum(summands) => summands
                .iter()
                .map(|summand| summand.substitute(image))
                .reduce(Self::add)
                .unwrap_or_else(|| self.clone()),
            Self::Scale(factor, expr) => Self::scale(factor, expr.substitute(image)),
            Self::Binary(operation, left, right) => {
                Self::binary(*operation, left.substitute(image), right.substitute(image))
            }
            Self::ToReal(expr) => Self::real(expr.substitute(image)),
            Self::Floor(expr) => Self::floor(expr.substitute(image)),
            Self::Ite(condition, then, otherwise) => {
                if let Some((is_least, members)) = self.as_extreme() {
                    let images = members.into_iter().map(|member| member.substitute(image));
                    return images
                        .reduce(|a, b| Self::extreme(is_least, a, b))
                        .unwrap_or_else(|| self.clone());
                }
                Self::ite(condition.substitute(image), then.substitute(image), otherwise.substitute(image))
            }
        }
    }

    /// Visits this expression and everything inside it.
    pub(in crate::constraint) fn walk<'a>(&'a self, visit: &mut dyn FnMut(Node<'a>)) {
        visit(Node::Expr(self));
        match self {
            Self::Constant(..) | Self::Unknown(_) => {}
            Self::Sum(summands) => summands.iter().for_each(|summand| summand.walk(visit)),
            Self::Scale(_, expr) | Self::ToReal(expr) | Self::Floor(expr) => expr.walk(visit),
            Self::Binary(_, left, right) => {
                left.walk(visit);
                right.walk(visit);
            }
            Self::Ite(condition, then, otherwise) => {
                condition.walk(visit);
                then.walk(visit);
                otherwise.walk(visit);
            }
        }
    }
}

/// A part of a formula, as [`Formula::walk`] meets it.
#[derive(Clone, Copy)]
pub(in crate::constraint) enum Node<'a> {
    Expr(&'a Expr),
    Formula(&'a Formula),
}

impl Node<'_> {
    pub(in crate::constraint) fn as_unknown(self) -> Option<Unknown> {
        match self {
            Node::Expr(Expr::Unknown(unknown)) | Node::Formula(Formula::Unknown(unknown)) => Some(*unknown),
            _ => None,
        }
    }
}
