//! Solutions that read well in a timed run: small, round, and not negative where that is possible.

use std::cmp::Ordering;

use rustc_hash::FxHashMap;

use crate::constraint::language::expr::{Node, Operation};
use crate::constraint::polyhedra::row::Row;
use crate::constraint::polyhedra::simplex::{Perturbed, Tableau};
use crate::constraint::{Domain, Expr, Formula, Rational, Region, Relation, Solver, Unknown, Value};

/// A value for every unknown: zero or false, unless stated. True is stored as one.
#[derive(Clone, Debug, Default)]
pub struct Model(pub(in crate::constraint) FxHashMap<Unknown, Rational>);

impl Model {
    /// False unless the value is a constant in the unknown's domain.
    pub fn set(&mut self, unknown: Unknown, value: &Value) -> bool {
        let number = match (value, unknown.domain()) {
            (Value::Bool(Formula::Constant(truth)), Domain::Boolean) => i64::from(*truth).into(),
            (Value::Number(Expr::Constant(number, _)), Domain::Real) => number.clone(),
            (Value::Number(Expr::Constant(number, _)), Domain::Integer) if number.is_integer() => {
                number.clone()
            }
            _ => return false,
        };
        self.0.insert(unknown, number);
        true
    }

    pub fn value(&self, unknown: Unknown) -> Value {
        let number = self.0.get(&unknown).cloned().unwrap_or(Rational::ZERO);
        match unknown.domain() {
            Domain::Boolean => Value::Bool(Formula::Constant(!number.is_zero())),
            domain => Value::Number(Expr::Constant(number, domain)),
        }
    }
}

impl Solver {
    /// `None` when the region is empty, Z3 gives up, or the solution found is irrational.
    pub fn model(&self, region: &Region) -> Option<Model> {
        let conjunction = region.to_conjunction();
        if region.is_plain()
            && let Some(model) = native_model(&conjunction.rows)
        {
            return Some(model);
        }
        let formula = conjunction.to_formula();
        let numbers =
            || formula.unknowns().into_iter().filter(|u| u.domain() != Domain::Boolean).map(Expr::Unknown);
        let to_zero = |expr, relation| Formula::compare(expr, relation, Expr::integer(Rational::ZERO));
        let defined =
            Formula::and(divisors(&formula).map(|d| Formula::not(to_zero(d, Relation::Equal))).collect());
        let natural = Formula::and(numbers().map(|number| to_zero(number, Relation::AtLeast)).collect());
        let wishes = [Formula::and(vec![natural, defined.clone()]), defined, Formula::TRUE];
        wishes.into_iter().find_map(|wish| self.z3.model(&Formula::and(vec![formula.clone(), wish])))
    }
}

/// The divisors that can be spoken of outside the formula's quantifiers.
fn divisors(formula: &Formula) -> impl Iterator<Item = Expr> {
    let mut found = Vec::new();
    formula.walk(&mut |node| {
        if let Node::Expr(Expr::Binary(Operation::Quotient | Operation::Div | Operation::Mod, _, divisor)) =
            node
        {
            let mut free = true;
            divisor.walk(&mut |part| free &= !part.as_unknown().is_some_and(Unknown::is_bound));
            found.extend(free.then(|| Expr::clone(divisor)));
        }
    });
    found.into_iter()
}

/// Fixes the unknowns one by one, integers first. That always succeeds for reals that have a
/// solution; for integers it is only an attempt.
pub(in crate::constraint) fn native_model(rows: &[Row]) -> Option<Model> {
    let mut tableau = Tableau::of(rows.iter())?;
    let unknowns = tableau.unknowns().to_vec();
    let natural = unknowns.iter().map(|&unknown| Row::bounding(unknown, Relation::AtLeast, Rational::ZERO));
    // A margin of 1 on strict inequalities leaves room for whole numbers.
    let roomy = rows.iter().filter_map(|row| match row.relation {
        Relation::Less => {
            Some(Row { relation: Relation::AtMost, bound: &row.bound - &Rational::ONE, ..row.clone() })
        }
        Relation::Greater => {
            Some(Row { relation: Relation::AtLeast, bound: &row.bound + &Rational::ONE, ..row.clone() })
        }
        _ => None,
    });
    for wish in natural.chain(roomy) {
        tableau = tableau.with(&wish).unwrap_or(tableau);
    }
    let mut order: Vec<_> = unknowns.into_iter().enumerate().collect();
    order.sort_by_key(|(_, unknown)| unknown.domain() == Domain::Real);
    let mut model = Model::default();
    for (position, unknown) in order {
        let value =
            simplest(tableau.extreme(position, Ordering::Less), tableau.extreme(position, Ordering::Greater));
        if unknown.domain() != Domain::Real && !value.is_integer() {
            return None;
        }
        tableau.add(&Row::bounding(unknown, Relation::Equal, value.clone()))?;
        model.0.insert(unknown, value);
    }
    Some(model)
}

/// The number nearest to zero among those with the least denominator in a non-empty interval.
/// An end with an infinitesimal part is open.
fn simplest(lower: Option<Perturbed>, upper: Option<Perturbed>) -> Rational {
    let negated = |end: Perturbed| Perturbed { real: -end.real, epsilon: -end.epsilon };
    if upper.as_ref().is_some_and(|end| end.compare(&Rational::ZERO).is_lt()) {
        return -simplest(upper.map(negated), lower.map(negated));
    }
    let Some(lower) = lower.filter(|end| end.compare(&Rational::ZERO).is_gt()) else { return Rational::ZERO };
    let whole = lower.real.floor();
    let next = if lower.compare(&whole).is_le() { whole.clone() } else { &whole + &Rational::ONE };
    let Some(upper) = upper.filter(|end| end.compare(&next).is_lt()) else { return next };
    // Both ends lie between two integers: go on with the continued fraction.
    let inverted = |end: Perturbed| {
        let fraction = &end.real - &whole;
        (!fraction.is_zero()).then(|| Perturbed { real: Rational::ONE / fraction, epsilon: -end.epsilon })
    };
    &whole + &(Rational::ONE / simplest(inverted(upper), inverted(lower)))
}
