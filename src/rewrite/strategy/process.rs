//! Processes, and what each does in one turn.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use super::StrategySearch;
use super::call::{Call, announce};
use super::chance;
use super::program::{Definition, Guarded, Node, NodeId, Stack};
use super::task::{Assembly, Goal, TaskId};
use crate::rewrite::Cause;
use crate::rewrite::machine::Machine;
use crate::rewrite::matching::{Halted, Rest};
use crate::rewrite::rules::{Applications, Batch, CompiledRule, Context, Match, Matches, Solution};
use crate::term::{Subst, Term, poll_states};

/// A rule whose left side has matched, on the way through its condition.
#[derive(Clone)]
pub struct Attempt {
    rule: CompiledRule,
    context: Context,
    pub solution: Solution,
    /// How many stages after the first have been entered.
    stage: usize,
    /// One for each rewrite in the condition.
    strategies: Rc<[NodeId]>,
    pending: Stack,
}

pub enum Process {
    /// Takes the top off the stack, and applies it to the term.
    Decompose(Term, Stack),
    All(Box<Applications>, Stack),
    /// With the strategies for the condition.
    Apply(Box<Applications>, Rc<[NodeId]>, Stack),
    /// Matches a pattern in the condition of a rule.
    Continue(Box<Attempt>, Box<Batch>),
    Call(Box<Call>, Term, Stack),
    MatchRew(Box<Matches>, NodeId, Stack),
    /// Puts together the results of the parts of a `matchrew`, one of each range.
    Combine {
        assembly: Rc<Assembly>,
        ranges: Vec<Range<usize>>,
        chosen: Vec<usize>,
        pending: Stack,
    },
}

impl StrategySearch {
    /// Gives back the process if it has more to do.
    pub(super) fn step(
        &mut self,
        machine: &mut Machine,
        task: TaskId,
        mut process: Process,
    ) -> Result<Option<Process>, Halted> {
        match &mut process {
            Process::Decompose(term, stack) => return self.decompose(machine, task, term.clone(), *stack),
            Process::All(applications, pending) => {
                let Some((_, result)) = applications.next_result(machine)? else { return Ok(None) };
                self.spawn(task, Process::Decompose(result, *pending));
            }
            Process::Apply(applications, strategies, pending) => {
                let Some((rule, solution)) = applications.next_solution(machine)? else { return Ok(None) };
                if rule.statement.later.iter().filter(|(_, stage)| stage.searches).count() == strategies.len()
                {
                    let (context, strategies) = (applications.context(Rest::Nothing), strategies.clone());
                    self.proceed(
                        machine,
                        task,
                        Attempt { rule, context, solution, stage: 0, strategies, pending: *pending },
                    )?;
                }
            }
            Process::Continue(attempt, batch) => {
                let statement = &attempt.rule.statement;
                let stage = &statement.later[attempt.stage - 1].1;
                let Some(Solution { frame, .. }) = batch.next(machine, statement, stage, None)? else {
                    return Ok(None);
                };
                let mut attempt = Attempt::clone(attempt);
                attempt.solution.frame = frame;
                self.proceed(machine, task, attempt)?;
            }
            Process::Call(call, term, pending) => {
                let Some((definition, environment)) = call.next(machine, &self.program.anchor, term)? else {
                    return Ok(None);
                };
                self.enter(task, definition, environment, term.clone(), *pending);
            }
            Process::MatchRew(matches, node, pending) => {
                let Some(found) = matches.advance(machine)? else { return Ok(None) };
                self.rewrite_parts(machine, task, *node, found, *pending)?;
            }
            Process::Combine { assembly, ranges, chosen, pending } => {
                let Node::MatchRew(guarded, parts) = &*self.program.node(assembly.node) else {
                    return Ok(None);
                };
                let mut substitution = assembly.found.substitution.clone();
                for ((&(var, _), results), &choice) in
                    parts.iter().zip(&*assembly.results.borrow()).zip(&*chosen)
                {
                    substitution.bind(var, results[choice].clone());
                }
                let instance = substitution.apply(machine.signature, &guarded.pattern);
                let result =
                    machine.reduce_owned(assembly.found.context.plug(machine.signature, instance))?;
                self.spawn(task, Process::Decompose(result, *pending));
                let Some(next) = (0..chosen.len()).find(|&i| chosen[i] + 1 < ranges[i].end) else {
                    return Ok(None);
                };
                chosen[next] += 1;
                (0..next).for_each(|i| chosen[i] = ranges[i].start);
            }
        }
        Ok(Some(process))
    }

    fn decompose(
        &mut self,
        machine: &mut Machine,
        task: TaskId,
        term: Term,
        stack: Stack,
    ) -> Result<Option<Process>, Halted> {
        if !self.tasks[task].as_mut().is_some_and(|task| task.seen.insert((term.clone(), stack))) {
            return Ok(None);
        }
        self.states += 1;
        poll_states(self.states).map_err(|_| Halted)?;
        let Some((top, pending)) = self.program.pop(stack) else {
            self.succeed(task, term);
            return Ok(None);
        };
        let environment = self.environment(task);
        let mut value = |term: &Term| machine.reduce_owned(environment.apply(machine.signature, term));
        let successor = match &*self.program.node(top) {
            Node::Idle => Process::Decompose(term, pending),
            Node::Fail => return Ok(None),
            Node::All(places) => Process::All(Box::new(Applications::all(term, *places)), pending),
            Node::Apply { label, substitution, strategies, places } => {
                let given = substitution
                    .iter()
                    .map(|(var, term)| Ok((var, value(term)?)))
                    .collect::<Result<Subst, _>>()?;
                let applications = Applications::selected(term, *label, &given, *places, true);
                Process::Apply(Box::new(applications), strategies.clone(), pending)
            }
            Node::Test(guarded) => match guarded.matches(&environment, term.clone()).advance(machine)? {
                Some(_) => Process::Decompose(term, pending),
                None => return Ok(None),
            },
            Node::MatchRew(guarded @ Guarded { weight: Some(_), .. }, _) => {
                let options = chance::weighted_matches(machine, guarded, &environment, term)?;
                if let Some(found) = chance::draw(machine, options) {
                    self.rewrite_parts(machine, task, top, found, pending)?;
                }
                return Ok(None);
            }
            Node::Choice(options) => {
                let options = chance::weighted_options(machine, options, &environment)?;
                let Some(option) = chance::draw(machine, options) else { return Ok(None) };
                Process::Decompose(term, self.program.push(option, pending))
            }
            Node::Sample { var, distribution, arguments, body } => {
                let arguments: Vec<Term> = arguments.iter().map(&mut value).collect::<Result<_, _>>()?;
                if let Some(drawn) = chance::sample(machine, *distribution, &arguments) {
                    let mut environment = Subst::clone(&environment);
                    environment.bind(*var, drawn);
                    self.start_task(Some(task), Goal::Call, Rc::new(environment), pending, term, *body);
                }
                return Ok(None);
            }
            Node::MatchRew(guarded, _) => {
                Process::MatchRew(Box::new(guarded.matches(&environment, term)), top, pending)
            }
            Node::Seq(steps) => Process::Decompose(
                term,
                steps.iter().rev().fold(pending, |below, &step| self.program.push(step, below)),
            ),
            Node::Union(options) => {
                for &option in options {
                    let stack = self.program.push(option, pending);
                    self.spawn(task, Process::Decompose(term.clone(), stack));
                }
                return Ok(None);
            }
            Node::Star(body) => {
                self.spawn(task, Process::Decompose(term.clone(), pending));
                Process::Decompose(term, self.program.push(*body, stack))
            }
            Node::Branch { .. } => {
                self.start_branch(task, top, term, pending);
                return Ok(None);
            }
            Node::Call(call) => {
                let arguments = call.arguments.iter().map(&mut value).collect::<Result<_, _>>()?;
                let definitions = self.program.definitions(machine.rewriter.theory(), call);
                if let [definition @ Definition { is_plain: true, .. }] = &*definitions {
                    announce(machine, definition, &[], &Subst::new(), &term);
                    self.enter(task, definition, Subst::new(), term, pending);
                    return Ok(None);
                }
                Process::Call(Box::new(Call::new(definitions, arguments)), term, pending)
            }
        };
        Ok(Some(successor))
    }

    /// Starts on the parts of one match of a `matchrew`.
    fn rewrite_parts(
        &mut self,
        machine: &mut Machine,
        task: TaskId,
        node: NodeId,
        found: Match,
        pending: Stack,
    ) -> Result<(), Halted> {
        let Node::MatchRew(_, parts) = &*self.program.node(node) else { return Ok(()) };
        let environment = Rc::new(found.substitution.clone());
        let assembly =
            Rc::new(Assembly { node, found, results: RefCell::new(vec![Vec::new(); parts.len()]) });
        for (part, &(var, strategy)) in parts.iter().enumerate() {
            let Some(subterm) = environment.get(var) else { return Ok(()) };
            let (goal, subterm) = (Goal::Part(assembly.clone(), part), machine.reduce(subterm)?);
            self.start_task(Some(task), goal, environment.clone(), pending, subterm, strategy);
        }
        Ok(())
    }

    /// Starts on the body of a definition. A tail call stays in its task if it can, where a cycle is noticed.
    fn enter(
        &mut self,
        task: TaskId,
        definition: &Definition,
        environment: Subst,
        term: Term,
        pending: Stack,
    ) {
        let is_tail = pending == Stack::default()
            && self.tasks[task].as_ref().is_some_and(|task| matches!(task.goal, Goal::Call));
        if is_tail && environment == *self.environment(task) {
            let stack = self.program.push(definition.body, pending);
            self.spawn(task, Process::Decompose(term, stack));
        } else {
            self.start_task(Some(task), Goal::Call, Rc::new(environment), pending, term, definition.body);
        }
    }

    /// After the pattern of a stage has matched: runs its tests, and starts the next stage or applies the rule.
    fn proceed(&mut self, machine: &mut Machine, task: TaskId, mut attempt: Attempt) -> Result<(), Halted> {
        let statement = attempt.rule.statement.clone();
        let (entered, ahead) = statement.later.split_at(attempt.stage);
        let stage = entered.last().map_or(&statement.first, |(_, stage)| stage);
        let cause = Cause::Rule(&machine.rewriter.theory().rules[attempt.rule.number]);
        let frame = &mut attempt.solution.frame;
        if !machine.solve_tests(&statement, &stage.tests, Some(cause), frame, &mut |_, _| Ok(true))? {
            return Ok(());
        }
        let Some((subject, next)) = ahead.first() else {
            let (signature, context) = (machine.signature, &attempt.context);
            let replacement =
                machine.fire(&attempt.rule, &context.portion(signature), &mut attempt.solution, false)?;
            let result = machine.reduce_owned(context.plug(signature, replacement))?;
            self.spawn(task, Process::Decompose(result, attempt.pending));
            return Ok(());
        };
        let subject = machine.evaluate(subject.enter(frame), frame)?;
        attempt.stage += 1;
        if next.searches {
            let done = entered.iter().filter(|(_, stage)| stage.searches).count();
            let strategy = attempt.strategies[done];
            let goal = Goal::Premise(Box::new(attempt));
            self.start_task(Some(task), goal, self.environment(task), Stack::default(), subject, strategy);
        } else {
            let batch = Batch::of_matches(subject, attempt.solution.frame.clone());
            self.spawn(task, Process::Continue(Box::new(attempt), Box::new(batch)));
        }
        Ok(())
    }
}
