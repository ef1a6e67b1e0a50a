//! Formulas over fields as unions of convex cases.

use itertools::Itertools;

use super::clocks::{Atom, Clocks, Linear};
use super::{Code, Fit, Misfit, require};
use crate::constraint::dbm::{Bound, Dbm, Difference, Update};
use crate::constraint::{Expr, Formula, Relation, Unknown};
use crate::term::deep;

/// How many convex cases one formula may have.
const MAX_CASES: usize = 256;

/// One way in which a clause holds.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Case {
    pub guard: Vec<Difference>,
    /// In a tick: what must hold after the delay, and a bound on the negated delay.
    pub invariant: Vec<Difference>,
    pub least: Option<Bound>,
    pub updates: Vec<Update>,
    pub writes: Vec<(usize, Code)>,
}

/// Most of these slices are empty or have one element, for which a call of `memcpy` is slow.
#[inline(always)]
fn append<T: Copy>(own: &mut Vec<T>, more: &[T]) {
    more.iter().for_each(|&item| own.push(item));
}

impl Case {
    pub fn clear(&mut self) {
        self.guard.clear();
        self.invariant.clear();
        self.least = None;
        self.updates.clear();
        self.writes.clear();
    }

    /// A quick test, which `fire` completes.
    #[inline]
    pub fn may_fire(&self, zone: &Dbm) -> bool {
        self.guard.iter().all(|&it| zone.admits(it))
    }

    /// Whether any point of the zone can take the step. Those become their successors.
    #[inline]
    pub fn fire(&self, zone: &mut Dbm, is_tick: bool) -> Fit<bool> {
        if !zone.constrain_all(&self.guard) {
            return Ok(false);
        }
        if !is_tick {
            zone.update(&self.updates);
            return Ok(true);
        }
        // A tick that does not bound its delay from below lets time run backwards.
        zone.delay(self.least.ok_or(Misfit::Form)?);
        Ok(zone.constrain_all(&self.invariant))
    }

    /// The codes after the step.
    #[inline]
    pub fn write(&self, before: &[Code], after: &mut Vec<Code>) {
        before.clone_into(after);
        self.writes.iter().for_each(|&(field, code)| after[field] = code);
    }

    #[inline]
    pub fn join(&mut self, other: &Case) {
        append(&mut self.guard, &other.guard);
        append(&mut self.invariant, &other.invariant);
        self.least = self.least.into_iter().chain(other.least).min();
        append(&mut self.updates, &other.updates);
        append(&mut self.writes, &other.writes);
    }
}

/// In a tick, `unknown` says what its unknown stands for.
#[derive(Clone, Copy)]
pub struct Reading<'a> {
    pub clocks: &'a Clocks,
    pub unknown: Option<(Unknown, &'a Linear)>,
}

pub fn product(left: &[Case], right: &[Case]) -> Fit<Vec<Case>> {
    require(left.len() * right.len() <= MAX_CASES)?;
    let joined = |(first, second): (&Case, &Case)| {
        let mut both = first.clone();
        both.join(second);
        both
    };
    let is_possible = |case: &Case| {
        let excludes =
            |a: &Difference, b: Difference| (a.plus, a.minus) == (b.plus, b.minus) && a.bound <= b.bound;
        !case.guard.iter().any(|a| case.guard.iter().any(|b| excludes(a, b.negated())))
    };
    Ok(left.iter().cartesian_product(right).map(joined).filter(is_possible).collect())
}

impl Reading<'_> {
    /// Of the formula if `is_asserted`, and otherwise of its negation.
    pub fn cases(self, formula: &Formula, is_asserted: bool) -> Fit<Vec<Case>> {
        let choice = |test: &Formula, then: &Formula, otherwise: &Formula| {
            let first = product(&self.cases(test, true)?, &self.cases(then, is_asserted)?)?;
            let second = product(&self.cases(test, false)?, &self.cases(otherwise, is_asserted)?)?;
            Ok([first, second].concat())
        };
        deep(|| match formula {
            Formula::Constant(truth) => Ok(Vec::from_iter((*truth == is_asserted).then(Case::default))),
            Formula::Not(inner) => self.cases(inner, !is_asserted),
            Formula::And(parts) | Formula::Or(parts) if matches!(formula, Formula::And(_)) == is_asserted => {
                parts.iter().try_fold(vec![Case::default()], |all, part| {
                    product(&all, &self.cases(part, is_asserted)?)
                })
            }
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter().map(|part| self.cases(part, is_asserted)).flatten_ok().collect()
            }
            Formula::Iff(left, right) => choice(left, right, &Formula::not((**right).clone())),
            Formula::Ite(parts) => choice(&parts[0], &parts[1], &parts[2]),
            Formula::Compare(relation, left, right) => {
                let mut found = Vec::new();
                for (cases, sum) in self.pieces(&Expr::subtract((**left).clone(), (**right).clone()))? {
                    found.extend(product(&cases, &self.comparison(&sum, *relation, is_asserted)?)?);
                }
                Ok(found)
            }
            Formula::Unknown(_) | Formula::Exists(..) => Err(Misfit::Form),
        })
    }

    fn comparison(self, sum: &Linear, relation: Relation, is_asserted: bool) -> Fit<Vec<Case>> {
        let below = |is_strict| self.inequality(sum, is_strict);
        let above = |is_strict| self.inequality(&sum.negated(), is_strict);
        match (relation, is_asserted) {
            (Relation::Less, true) | (Relation::AtLeast, false) => below(true),
            (Relation::AtMost, true) | (Relation::Greater, false) => below(false),
            (Relation::Greater, true) | (Relation::AtMost, false) => above(true),
            (Relation::AtLeast, true) | (Relation::Less, false) => above(false),
            (Relation::Equal, true) => product(&below(false)?, &above(false)?),
            (Relation::Equal, false) => Ok([below(true)?, above(true)?].concat()),
        }
    }

    fn inequality(self, sum: &Linear, is_strict: bool) -> Fit<Vec<Case>> {
        let mut case = Case::default();
        match self.clocks.atom(sum, is_strict)? {
            Atom::Truth(false) => return Ok(Vec::new()),
            Atom::Truth(true) => {}
            Atom::Before(difference) => case.guard.push(difference),
            Atom::After(difference) => case.invariant.push(difference),
            Atom::Least(least) => case.least = Some(least),
        }
        Ok(vec![case])
    }

    /// The linear pieces of an expression, each with where it has that value.
    pub fn pieces(self, expr: &Expr) -> Fit<Vec<(Vec<Case>, Linear)>> {
        if let Ok(sum) = self.clocks.linear(expr, self.unknown) {
            return Ok(vec![(vec![Case::default()], sum)]);
        }
        let mut found = Vec::new();
        match expr {
            Expr::ToReal(inner) => return self.pieces(inner),
            Expr::Scale(factor, inner) => {
                found = self.pieces(inner)?;
                found.iter_mut().flat_map(|(_, sum)| &mut sum.0).for_each(|own| *own = factor * &*own);
            }
            Expr::Ite(test, then, otherwise) => {
                for (branch, is_asserted) in [(then, true), (otherwise, false)] {
                    let taken = self.cases(test, is_asserted)?;
                    for (cases, sum) in self.pieces(branch)? {
                        found.push((product(&taken, &cases)?, sum));
                    }
                }
            }
            Expr::Sum(summands) => {
                found = self.pieces(&Expr::integer(0.into()))?;
                for summand in summands {
                    let (earlier, own) = (std::mem::take(&mut found), self.pieces(summand)?);
                    require(earlier.len() * own.len() <= MAX_CASES)?;
                    for ((first, mut sum), (second, more)) in earlier.into_iter().cartesian_product(&own) {
                        sum.add(&1.into(), more);
                        found.push((product(&first, second)?, sum));
                    }
                }
            }
            _ => return Err(Misfit::Form),
        }
        Ok(found)
    }
}
