//! Linear combinations. Terms are sorted by unknown, and no coefficient is zero.

use smallvec::{SmallVec, smallvec};

use crate::constraint::{Domain, Expr, Rational, Unknown};

pub type Terms = SmallVec<[(Unknown, Rational); 4]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Linear {
    pub terms: Terms,
    pub constant: Rational,
}

/// Adds `coefficient * unknown` to sorted terms.
#[inline]
pub(in crate::constraint) fn add_term(terms: &mut Terms, unknown: Unknown, coefficient: Rational) {
    match terms.iter().position(|(other, _)| *other >= unknown) {
        Some(at) if terms[at].0 == unknown => {
            terms[at].1 += &coefficient;
            if terms[at].1.is_zero() {
                terms.remove(at);
            }
        }
        _ if coefficient.is_zero() => {}
        Some(at) => terms.insert(at, (unknown, coefficient)),
        None => terms.push((unknown, coefficient)),
    }
}

impl Linear {
    pub fn constant(constant: Rational) -> Self {
        Self { terms: Terms::new(), constant }
    }

    pub fn unknown(unknown: Unknown) -> Self {
        Self { terms: smallvec![(unknown, Rational::ONE)], constant: Rational::ZERO }
    }

    /// `None` when the expression is not linear.
    pub fn of(expr: &Expr) -> Option<Self> {
        let mut linear = Self::constant(Rational::ZERO);
        linear.add_expr(&Rational::ONE, expr)?;
        Some(linear)
    }

    fn add_expr(&mut self, factor: &Rational, expr: &Expr) -> Option<()> {
        match expr {
            Expr::Constant(value, _) => self.constant += &(factor * value),
            Expr::Unknown(unknown) => add_term(&mut self.terms, *unknown, factor.clone()),
            Expr::Sum(summands) => summands.iter().try_for_each(|summand| self.add_expr(factor, summand))?,
            Expr::Scale(inner_factor, inner) => self.add_expr(&(factor * inner_factor), inner)?,
            Expr::ToReal(inner) => self.add_expr(factor, inner)?,
            Expr::Binary(..) | Expr::Floor(_) | Expr::Ite(..) => return None,
        }
        Some(())
    }

    /// `self + factor * other`
    pub fn plus(mut self, factor: &Rational, other: &Self) -> Self {
        for (unknown, coefficient) in &other.terms {
            add_term(&mut self.terms, *unknown, factor * coefficient);
        }
        self.constant += &(factor * &other.constant);
        self
    }

    pub fn minus(self, other: &Self) -> Self {
        self.plus(&Rational::MINUS_ONE, other)
    }

    pub fn times(&self, factor: &Rational) -> Self {
        Self::constant(Rational::ZERO).plus(factor, self)
    }

    pub fn coefficient(&self, unknown: Unknown) -> Option<&Rational> {
        self.terms.iter().find(|(own, _)| *own == unknown).map(|(_, coefficient)| coefficient)
    }

    /// The expression, with what is added before what is subtracted. Its constant lies in `domain`.
    pub fn to_expr(&self, domain: Domain) -> Expr {
        let mut summands: Vec<_> = self
            .terms
            .iter()
            .map(|(unknown, factor)| (factor.is_negative(), Expr::scale(factor, Expr::Unknown(*unknown))))
            .collect();
        if !self.constant.is_zero() {
            summands.push((self.constant.is_negative(), Expr::Constant(self.constant.clone(), domain)));
        }
        summands.sort_by_key(|(negative, _)| *negative);
        let sum = summands.into_iter().map(|(_, summand)| summand).reduce(Expr::add);
        sum.unwrap_or(Expr::Constant(Rational::ZERO, domain))
    }
}
