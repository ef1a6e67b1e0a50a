//! Applying equations at the top of a term, by cases.

use std::ops::ControlFlow;

use super::{Exit, Flow, Reducer};
use crate::symbolic::obstacle::Obstacle;
use crate::symbolic::relax::{Relaxed, Test};
use crate::symbolic::system::System;
use crate::term::{Equation, Subst, Term, poll};

pub enum Trial<T> {
    Holds(T),
    Fails,
    /// It rests on unknown structure.
    Waits,
}

impl Reducer<'_, '_> {
    /// The normal form, if an equation applies or the term must wait. Those marked `owise` are left for the `last` attempt.
    pub(super) fn rewrite(&mut self, term: &Term, last: bool) -> Flow<Option<Term>> {
        let (system, is_open) = (self.system, self.system.vocabulary.is_open(term));
        let has_variants = is_open && system.has_variants(term.symbol());
        // The equations so far, and whether the condition of each has waited.
        let mut passed: Vec<(usize, bool)> = Vec::new();
        let may_yet_apply = |reducer: &Self, &(number, has_waited): &(usize, bool)| {
            has_waited || (is_open && reducer.may_match_later(&system.equation(number).lhs, term))
        };
        for &number in if is_open { system.equations_for(term.symbol()) } else { system.equations_at(term) } {
            let equation = &system.theory().equations[number];
            if equation.owise && !last {
                break;
            }
            let result = match self.apply(number, term)? {
                Trial::Holds(result) => result,
                trial => {
                    passed.push((number, matches!(trial, Trial::Waits)));
                    continue;
                }
            };
            let is_rival = |(earlier, _): &&(usize, bool)| {
                !may_overtake(system, equation, &system.theory().equations[*earlier])
            };
            if !has_variants && passed.iter().filter(is_rival).any(|earlier| may_yet_apply(self, earlier)) {
                return self.postpone(term).map(Some);
            }
            return self.reduce_to_formula(&result).map(Some);
        }
        if has_variants || passed.iter().any(|earlier| may_yet_apply(self, earlier)) {
            return self.postpone(term).map(Some);
        }
        Ok(None)
    }

    /// Whether some equation applies at the top of a term whose arguments are reduced, or the term is a value.
    pub fn is_redex(&mut self, term: &Term) -> Flow<bool> {
        if term.as_var().is_some() || self.system.vocabulary.is_value(term) {
            return Ok(true);
        }
        for &number in self.system.equations_for(term.symbol()) {
            if let Trial::Holds(_) = self.apply(number, term)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn postpone(&mut self, term: &Term) -> Flow<Term> {
        match self.system.scans().strip(self, term) {
            Some(shorter) => self.reduce_to_formula(&shorter),
            None => Ok(self.system.value_by_induction(term)?.unwrap_or_else(|| self.wait(term.clone()))),
        }
    }

    /// What the first match whose condition holds makes of the term, not yet reduced.
    fn apply(&mut self, number: usize, term: &Term) -> Flow<Trial<Term>> {
        let (sig, head) = (self.system.sig(), self.system.equation(number));
        let rhs = &self.system.theory().equations[number].rhs;
        let mut outcome = Ok(Trial::Fails);
        let _ = head.lhs.pattern.for_each_extended_match(sig, term, &mut |found, plug| {
            match self.pass(&head.tests, found.clone()) {
                Ok(Trial::Fails) => return ControlFlow::Continue(()),
                Ok(Trial::Waits) => {
                    outcome = Ok(Trial::Waits);
                    return ControlFlow::Continue(());
                }
                Ok(Trial::Holds(bindings)) => outcome = Ok(Trial::Holds(plug(bindings.apply(sig, rhs)))),
                Err(exit) => outcome = Err(exit),
            }
            ControlFlow::Break(())
        });
        poll()?;
        outcome
    }

    /// The first match of a whole subject that passes the tests.
    pub(super) fn first_match(
        &mut self,
        relaxed: &Relaxed,
        tests: &[Test],
        subject: &Term,
        given: &Subst,
    ) -> Flow<Trial<Subst>> {
        let mut outcome = Ok(Trial::Fails);
        let _ = relaxed.pattern.for_each_match(self.system.sig(), subject, given, &mut |found| {
            match self.pass(tests, found.clone()) {
                Ok(Trial::Fails) => {}
                Ok(Trial::Waits) => outcome = Ok(Trial::Waits),
                settled => {
                    outcome = settled;
                    return ControlFlow::Break(());
                }
            }
            ControlFlow::Continue(())
        });
        poll()?;
        outcome
    }

    fn pass(&mut self, tests: &[Test], mut bindings: Subst) -> Flow<Trial<Subst>> {
        let (vocabulary, sig) = (&self.system.vocabulary, self.system.sig());
        let mut has_waited = false;
        for (position, test) in tests.iter().enumerate() {
            let instance = |term: &Term| bindings.apply(sig, term);
            let answer = match test {
                Test::Equal(a, b) => {
                    let (a, b) =
                        (self.reduce_to_formula(&instance(a))?, self.reduce_to_formula(&instance(b))?);
                    self.forbid_zero_divisor(&a)?;
                    self.are_equal(&a, &b)?
                }
                Test::Same(var, other) => self.are_equal(&instance(&sig.var(*var)), &instance(other))?,
                Test::Sort(term, sort) => {
                    let term = self.reduce(&instance(term))?;
                    self.has_sort(&term, *sort)?
                }
                Test::Bind(var, stand_in) => {
                    let matched = instance(&sig.var(*stand_in));
                    let answer = self.has_sort(&matched, var.sort)?;
                    bindings.bind(*var, matched);
                    answer
                }
                Test::Peel { whole, pattern, inner } => {
                    let peeled = self.peel(pattern, &instance(&sig.var(*whole)))?;
                    Some(peeled.map(|term| bindings.bind(*inner, term)).is_some())
                }
                Test::Stuck(pattern) => {
                    let matched = instance(pattern);
                    (!vocabulary.is_open(&matched)).then(|| !vocabulary.is_value(&matched))
                }
                Test::Fraction(var) => self.may_take_apart(&instance(&sig.var(*var))).map(|()| Some(true))?,
                Test::Match(relaxed, subject) if !has_waited => {
                    let subject = self.reduce(&instance(subject))?;
                    let trial = self.first_match(relaxed, &tests[position + 1..], &subject, &bindings)?;
                    let is_known = |var| bindings.get(var).is_none_or(|it| !vocabulary.is_open(it));
                    let is_settled =
                        !vocabulary.is_open(&subject) && relaxed.repeated.iter().copied().all(is_known);
                    return Ok(if matches!(trial, Trial::Fails) && !is_settled {
                        Trial::Waits
                    } else {
                        trial
                    });
                }
                Test::Match(..) => return Ok(Trial::Waits),
                Test::Rewrite(..) => Some(false),
            };
            match answer {
                Some(true) => {}
                Some(false) => return Ok(Trial::Fails),
                // A later test of what was matched may still fail. A later call may not be meant for this instance.
                None if matches!(test, Test::Same(..)) => has_waited = true,
                None => return Ok(Trial::Waits),
            }
        }
        Ok(if has_waited { Trial::Waits } else { Trial::Holds(bindings) })
    }

    fn are_equal(&mut self, a: &Term, b: &Term) -> Flow<Option<bool>> {
        self.equal(a, b)?.map(|formula| self.decide(formula, a)).transpose()
    }

    /// A division by zero is no number, and hardly what the user means either.
    pub fn forbid_zero_divisor(&self, term: &Term) -> Flow<()> {
        match self.system.vocabulary.zero_division(term) {
            Some(division) => Err(Exit::Obstructed(Obstacle::ZeroDivisor(division.clone()))),
            None => Ok(()),
        }
    }
}

/// Whether an equation may be applied although an earlier one may apply to some instance. That is so if both give the
/// same, or if they take a multiset apart in such a way that the order of its elements does not matter.
fn may_overtake(system: &System, later: &Equation, earlier: &Equation) -> bool {
    let folds = |it: &Equation| {
        it.lhs.subterms().any(Term::is_multiset)
            && it.rhs.subterms().any(|part| part.symbol() == it.lhs.symbol())
    };
    // An element is passed over, or its test is joined to the rest's, whose outcome the other equation settles.
    let yields_to = |it: &Equation, other: &Equation| {
        folds(it) && (it.rhs.symbol() == it.lhs.symbol() || system.vocabulary.as_truth(&other.rhs).is_some())
    };
    let commutes = (folds(later) && folds(earlier)) || yields_to(later, earlier) || yields_to(earlier, later);
    (later.rhs == earlier.rhs && later.rhs.is_ground()) || (commutes && !later.owise)
}
