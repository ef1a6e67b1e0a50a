//! Solving the parts of a condition that need no rules.

use super::machine::Machine;
use super::matching::{Flow, Frame};
use super::statement::{Check, Stage, Statement, Test};
use super::{Cause, Event};
use crate::term::deep;

/// What to do with each solution.
pub type Solved<'s, 'a> = &'s mut dyn FnMut(&mut Machine<'a>, &mut Frame) -> Flow;

/// A statement whose condition is being reported to the observer.
type Watched<'s> = Option<(&'s Statement, Cause<'s>)>;

impl Stage {
    /// Whether a match of the skeleton is the one solution.
    #[inline]
    pub fn is_settled(&self) -> bool {
        self.tests.is_empty() && self.pattern.is_deterministic()
    }
}

impl Test {
    /// Whether it may hold in several ways.
    pub fn branches(&self) -> bool {
        matches!(&self.check.value, Check::Match(_, pattern) if !pattern.is_deterministic())
    }
}

impl<'a> Machine<'a> {
    /// Whether the tests after the left side have a solution, which is then in the frame.
    #[inline]
    pub fn holds(&mut self, statement: &Statement, cause: Option<Cause>, frame: &mut Frame) -> Flow {
        let mut tests = &statement.first.tests[..];
        while let Some((test, later)) = tests.split_first() {
            let (Check::Equal(a, b), None) = (test.check.enter(frame), &self.observer) else {
                return self.solve_tests(statement, tests, cause, frame, &mut |_, _| Ok(true));
            };
            if self.evaluate(a, frame)? != self.evaluate(b, frame)? {
                return Ok(false);
            }
            tests = later;
        }
        Ok(true)
    }

    /// Enumerates the solutions of a stage's tests, after a match of its pattern.
    pub fn solve_tests(
        &mut self,
        statement: &Statement,
        tests: &[Test],
        cause: Option<Cause>,
        frame: &mut Frame,
        solved: Solved<'_, 'a>,
    ) -> Flow {
        let Some(cause) = cause.filter(|_| self.observer.is_some() && !tests.is_empty()) else {
            return self.pass(tests, None, frame, solved);
        };
        self.notify(Event::Trial { cause, substitution: &statement.substitution(frame) });
        let mut success = false;
        let stop = self.pass(tests, Some((statement, cause)), frame, &mut |machine, frame| {
            if !std::mem::replace(&mut success, true) {
                machine.notify(Event::Verdict { success });
            }
            solved(machine, frame)
        })?;
        if !success {
            self.notify(Event::Verdict { success });
        }
        Ok(stop)
    }

    fn pass(&mut self, tests: &[Test], watched: Watched, frame: &mut Frame, solved: Solved<'_, 'a>) -> Flow {
        let Some((test, later)) = tests.split_first() else { return solved(self, frame) };
        let report = |machine: &Self, solving: Option<bool>, frame: Option<&Frame>| {
            let Some((statement, cause)) = watched else { return };
            let fragment = &cause.condition()[test.fragment];
            let substitution = frame.map(|frame| statement.substitution(frame));
            machine.notify(match solving {
                Some(first) => Event::Solving { fragment, first },
                None => Event::Solved { cause, fragment, substitution: substitution.as_ref() },
            });
        };
        let mut go_on = |machine: &mut Self, frame: &mut Frame| {
            report(machine, None, Some(frame));
            let stop = machine.pass(later, watched, frame, solved)?;
            if !stop {
                report(machine, Some(false), None);
            }
            Ok(stop)
        };
        report(self, Some(true), None);
        let stop = match test.check.enter(frame) {
            Check::Equal(a, b) => self.evaluate(a, frame)? == self.evaluate(b, frame)? && go_on(self, frame)?,
            Check::Sort(term, sort) => {
                self.signature.has_sort(&self.evaluate(term, frame)?, *sort) && go_on(self, frame)?
            }
            Check::Match(subject, pattern) => {
                let (subject, scope) = (self.evaluate(subject, frame)?, self.scope);
                deep(|| pattern.solve(&scope, frame, &subject, &mut |frame, _| go_on(self, frame)))?
            }
        };
        if !stop {
            report(self, None, None);
        }
        Ok(stop)
    }
}
