//! A call of a named strategy: the definitions that it matches, one at a time.

use std::collections::VecDeque;
use std::rc::Rc;

use super::program::Definition;
use crate::rewrite::machine::Machine;
use crate::rewrite::matching::Halted;
use crate::rewrite::rules::Matches;
use crate::rewrite::{Cause, Event};
use crate::term::{Subst, Term};

pub struct Call {
    definitions: Rc<[Definition]>,
    arguments: Vec<Term>,
    /// The definition being matched.
    current: usize,
    matches: Option<Matches>,
    /// Solutions of the current definition that the observer has heard of.
    ready: VecDeque<Subst>,
}

impl Call {
    pub fn new(definitions: Rc<[Definition]>, arguments: Vec<Term>) -> Self {
        Call { definitions, arguments, current: 0, matches: None, ready: VecDeque::new() }
    }

    /// The next definition to run on `subject`, with the values of its variables.
    pub fn next(
        &mut self,
        machine: &mut Machine,
        anchor: &Term,
        subject: &Term,
    ) -> Result<Option<(&Definition, Subst)>, Halted> {
        while let Some(definition) = self.definitions.get(self.current) {
            if let Some(environment) = self.ready.pop_front() {
                return Ok(Some((definition, environment)));
            }
            let stepwise = definition.stepwise.as_ref().filter(|_| machine.observer.is_some());
            let matches = self.matches.get_or_insert_with(|| {
                let query = stepwise.map_or(&definition.query, |queries| &queries.arguments);
                Matches::of(query.clone(), anchor.clone(), self.arguments.iter().cloned().map(Some).collect())
            });
            let Some(found) = matches.advance(machine)? else {
                (self.current, self.matches) = (self.current + 1, None);
                continue;
            };
            let own = found.substitution.iter().skip(self.arguments.len() + 1);
            let environment: Subst = own.map(|(var, value)| (var, value.clone())).collect();
            let announce = |machine: &Machine, values: &Subst| {
                announce(machine, definition, &self.arguments, values, subject)
            };
            let Some(statement) = stepwise.and_then(|it| it.condition.statement(machine.rewriter, anchor))
            else {
                if stepwise.is_some() {
                    continue;
                }
                announce(machine, &environment);
                return Ok(Some((definition, environment)));
            };

            // The solver cannot be suspended, so the trace shows all solutions before the first one runs.
            let mut frame: Vec<_> = statement.vars.iter().map(|&var| environment.get(var).cloned()).collect();
            frame.resize(statement.frame_size, None);
            let cause = Cause::Definition(&machine.rewriter.theory().strategy_definitions[definition.number]);
            let tests = &statement.first.tests;
            machine.solve_tests(&statement, tests, Some(cause), &mut frame, &mut |machine, frame| {
                if !self.ready.is_empty() {
                    machine.notify(Event::Verdict { success: true });
                }
                let values = statement.substitution(frame);
                announce(machine, &values);
                self.ready.push_back(values);
                machine.notify(Event::Retrial);
                Ok(false)
            })?;
            if !self.ready.is_empty() {
                machine.notify(Event::Verdict { success: false });
            }
        }
        Ok(None)
    }
}

pub fn announce(machine: &Machine, called: &Definition, arguments: &[Term], values: &Subst, subject: &Term) {
    let definition = &machine.rewriter.theory().strategy_definitions[called.number];
    if let Some(observer) = machine.audience(&definition.info) {
        observer
            .notify(machine.rewriter, Event::Call { definition, arguments, substitution: values, subject });
    }
}
