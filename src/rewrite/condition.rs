//! Solving the parts of a condition that need no rules.

use super::machine::Machine;
use super::matching::{Flow, Frame, Rest};
use super::statement::{Check, Stage, Statement, Test};
use super::{Cause, Event};
use crate::term::deep;

/// What to do with each solution.
pub type Solved<'s, 'a> = &'s mut dyn FnMut(&mut Machine<'a>, &mut Frame, &Rest) -> Flow;

/// A statement whose condition is being reported to the observer.
type Watched<'s> = Option<(&'s Statement, Cause<'s>)>;

impl Stage {
    /// Whether a match of the skeleton is the one solution.
    #[inline]
    pub fn is_settled(&self) -> bool {
        self.tests.is_empty() && self.pattern.is_deterministic()
    }
}

impl<'a> Machine<'a> {
    /// Enumerates the solutions of a stage whose skeleton has matched.
    pub fn solve_stage(
        &mut self,
        statement: &Statement,
        stage: &Stage,
        cause: Option<Cause>,
        frame: &mut Frame,
        solved: Solved<'_, 'a>,
    ) -> Flow {
        let scope = self.scope;
        let Some(cause) = cause.filter(|_| self.observer.is_some() && !stage.tests.is_empty()) else {
            if stage.pattern.is_deterministic() {
                return self.pass(&stage.tests, None, frame, &Rest::Nothing, solved);
            }
            return deep(|| {
                stage.pattern.choose(&scope, frame, &mut |frame, rest| {
                    self.pass(&stage.tests, None, frame, rest, solved)
                })
            });
        };
        stage.pattern.choose(&scope, frame, &mut |frame, rest| {
            self.notify(Event::Trial { cause, substitution: &statement.substitution(frame) });
            let mut success = false;
            let stop = self.pass(
                &stage.tests,
                Some((statement, cause)),
                frame,
                rest,
                &mut |machine, frame, rest| {
                    if !std::mem::replace(&mut success, true) {
                        machine.notify(Event::Verdict { success });
                    }
                    solved(machine, frame, rest)
                },
            )?;
            if !success {
                self.notify(Event::Verdict { success });
            }
            Ok(stop)
        })
    }

    fn pass(
        &mut self,
        tests: &[Test],
        watched: Watched,
        frame: &mut Frame,
        rest: &Rest,
        solved: Solved<'_, 'a>,
    ) -> Flow {
        let Some((test, later)) = tests.split_first() else { return solved(self, frame, rest) };
        let report = |machine: &Self, solving: Option<bool>, frame: Option<&Frame>| {
            let Some((statement, cause)) = watched else { return };
            let fragment = &cause.condition()[test.fragment];
            let substitution = frame.map(|frame| statement.substitution(frame));
            machine.notify(match solving {
                Some(first) => Event::Solving { cause, fragment, first },
                None => Event::Solved { cause, fragment, substitution: substitution.as_ref() },
            });
        };
        let mut go_on = |machine: &mut Self, frame: &mut Frame| {
            report(machine, None, Some(frame));
            let stop = machine.pass(later, watched, frame, rest, solved)?;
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
