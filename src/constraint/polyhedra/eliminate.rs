//! Exact elimination of existential unknowns: by an equation where there is one, else by
//! Fourier-Motzkin. An unknown for which neither is exact goes under a quantifier.

use super::region::Conjunction;
use super::row::{Row, merge_parallel};
use super::simplex::{unknowns_of, without_redundancy};
use crate::constraint::language::expr::Operation;
use crate::constraint::language::linear::Linear;
use crate::constraint::{Domain, Expr, Formula, Rational, Relation, Unknown, Value};
use crate::term::poll;

/// Between two steps, redundant rows are removed once there are more than this.
const ROWS_BEFORE_PRUNING: usize = 40;

/// A Fourier-Motzkin step that would make more rows than this is not taken.
const MAX_COMBINATIONS: usize = 4000;
const MAX_ROUGH_COMBINATIONS: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::constraint) enum Precision {
    Exact,
    /// An integer that cannot be eliminated exactly is taken for a real, which may add solutions (Pugh's real shadow).
    Shadow,
    /// For reals alone, where a part of the result will do: only small steps are taken.
    Rough,
}

impl Conjunction {
    /// Quantifies the unknowns that are `dead`. `None` when that shows there is no solution.
    pub fn eliminate(mut self, dead: &dyn Fn(Unknown) -> bool, precision: Precision) -> Option<Self> {
        let mut pending = unknowns_of(&self.rows);
        pending.extend(self.residual.iter().flat_map(Formula::unknowns));
        pending.retain(|unknown| dead(*unknown));
        while !pending.is_empty() {
            let eliminated = if let Some((at, unknown)) = self.defining_equation(&pending, precision) {
                self.substitute(at, unknown, precision)?;
                unknown
            } else if let Some((_, unknown)) =
                pending.iter().filter_map(|&u| Some((self.cost(u, precision)?, u))).min()
            {
                self.combine_bounds(unknown)?;
                unknown
            } else {
                self.hide(&pending);
                break;
            };
            pending.retain(|other| *other != eliminated);
        }
        Some(self)
    }

    /// The shortest equation that defines one of `pending`, and best without a test of divisibility.
    fn defining_equation(&self, pending: &[Unknown], precision: Precision) -> Option<(usize, Unknown)> {
        let equations = self.rows.iter().enumerate().filter(|(_, row)| row.relation == Relation::Equal);
        let choices = equations.flat_map(|(at, row)| {
            row.terms.iter().filter_map(move |(unknown, coefficient)| {
                let is_integer = unknown.domain() == Domain::Integer;
                let is_opaque =
                    is_integer && !row.is_integral() && self.residual.iter().any(|it| it.mentions(*unknown));
                (pending.contains(unknown)
                    && !is_opaque
                    && (!is_integer || row.is_integral() || precision == Precision::Shadow))
                    .then(|| (is_integer && !coefficient.is_unit(), row.terms.len(), at, *unknown))
            })
        });
        choices.min().map(|(.., at, unknown)| (at, unknown))
    }

    fn substitute(&mut self, at: usize, unknown: Unknown, precision: Precision) -> Option<()> {
        let equation = self.rows.swap_remove(at);
        let coefficient = equation.coefficient(unknown)?.clone();
        let scale = &Rational::MINUS_ONE / &coefficient;
        for row in self.take_rows_with(unknown) {
            row.combine(&(row.coefficient(unknown)? * &scale), &equation, row.relation)
                .add_to(&mut self.rows)?;
        }
        let must_divide = unknown.domain() == Domain::Integer && !coefficient.is_unit();
        if (!must_divide || precision == Precision::Shadow)
            && !self.residual.iter().any(|formula| formula.mentions(unknown))
        {
            return Some(());
        }
        let mut rest = Linear { terms: equation.terms.clone(), constant: -&equation.bound };
        rest.terms.retain(|(other, _)| *other != unknown);
        let times = |factor: &Rational| {
            Linear::constant(Rational::ZERO).plus(factor, &rest).to_expr(unknown.domain())
        };
        let value = match equation.as_literal() {
            Some((_, truth)) => Value::Bool(Formula::Constant(truth)),
            None if must_divide => {
                let remainder =
                    Expr::binary(Operation::Mod, times(&Rational::ONE), Expr::integer(coefficient.abs()));
                self.residual.push(Formula::compare(
                    remainder,
                    Relation::Equal,
                    Expr::integer(Rational::ZERO),
                ));
                Value::Number(Expr::binary(
                    Operation::Div,
                    times(&Rational::ONE),
                    Expr::integer(-coefficient),
                ))
            }
            None => Value::Number(times(&scale)),
        };
        for formula in &mut self.residual {
            *formula = formula.substitute(&|other| (other == unknown).then(|| value.clone()));
        }
        self.residual.retain(|formula| *formula != Formula::TRUE);
        (!self.residual.contains(&Formula::FALSE)).then_some(())
    }

    /// By how many rows Fourier-Motzkin would grow the conjunction; `None` where it is not exact.
    ///
    /// For an integer it is exact when all bounds are on one side, or when all are over integers
    /// and those on one side have the coefficient 1.
    fn cost(&self, unknown: Unknown, precision: Precision) -> Option<isize> {
        if self.residual.iter().any(|formula| formula.mentions(unknown)) {
            return None;
        }
        let (mut count, mut all_units, mut integral) = ([0, 0], [true, true], true);
        for row in &self.rows {
            let Some(coefficient) = row.coefficient(unknown) else { continue };
            if row.relation == Relation::Equal {
                return None;
            }
            let side = usize::from(bounds_above(row, unknown));
            count[side] += 1;
            all_units[side] &= coefficient.is_unit();
            integral &= row.is_integral();
        }
        let combinations = count[0] * count[1];
        let exact =
            unknown.domain() == Domain::Real || combinations == 0 || integral && all_units.contains(&true);
        let most = if precision == Precision::Rough || poll().is_err() {
            MAX_ROUGH_COMBINATIONS
        } else {
            MAX_COMBINATIONS
        };
        ((exact || precision == Precision::Shadow) && combinations <= most)
            .then(|| combinations as isize - (count[0] + count[1]) as isize)
    }

    fn combine_bounds(&mut self, unknown: Unknown) -> Option<()> {
        let (upper, lower): (Vec<_>, Vec<_>) =
            self.take_rows_with(unknown).into_iter().partition(|row| bounds_above(row, unknown));
        for (above, below) in itertools::iproduct!(&upper, &lower) {
            let factor = -(above.coefficient(unknown)? / below.coefficient(unknown)?);
            let relation = match (below.relation.is_strict(), above.relation) {
                (true, Relation::AtMost) => Relation::Less,
                (true, Relation::AtLeast) => Relation::Greater,
                (_, relation) => relation,
            };
            above.combine(&factor, below, relation).add_to(&mut self.rows)?;
        }
        if self.rows.len() > ROWS_BEFORE_PRUNING && upper.len() > 1 && lower.len() > 1 {
            self.rows = without_redundancy(merge_parallel(std::mem::take(&mut self.rows))?)?;
        }
        Some(())
    }

    fn take_rows_with(&mut self, unknown: Unknown) -> Vec<Row> {
        self.rows.extract_if(.., |row| row.coefficient(unknown).is_some()).collect()
    }

    /// Puts `unknowns` under quantifiers, each around as little as it can be.
    fn hide(&mut self, unknowns: &[Unknown]) {
        let mut groups = Vec::new();
        for &unknown in unknowns {
            let mut parts: Vec<_> =
                groups.extract_if(.., |group: &mut Formula| group.mentions(unknown)).collect();
            parts.extend(self.take_rows_with(unknown).iter().map(Row::to_formula));
            parts.extend(self.residual.extract_if(.., |formula| formula.mentions(unknown)));
            if !parts.is_empty() {
                groups.push(Formula::and(parts));
            }
        }
        self.residual.extend(groups.into_iter().map(|group| Formula::exists(unknowns.to_vec(), group)));
    }
}

fn bounds_above(row: &Row, unknown: Unknown) -> bool {
    row.coefficient(unknown).is_some_and(Rational::is_positive) == row.relation.is_upper()
}
