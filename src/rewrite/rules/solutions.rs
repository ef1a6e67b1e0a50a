//! The solutions of a statement, one at a time.
//!
//! The matcher cannot be suspended. So it is run for a batch of solutions, and run again, past the matches already
//! seen, for a batch four times as large. The searches of rewrite conditions are kept, and never repeated.

use super::graph::Graph;
use crate::rewrite::Cause;
use crate::rewrite::machine::Machine;
use crate::rewrite::matching::{Halted, Rest};
use crate::rewrite::rewriter::PassedOver;
use crate::rewrite::statement::{Stage, Statement, Test};
use crate::term::{Term, deep};

#[derive(Clone)]
pub struct Solution {
    pub frame: Vec<Option<Term>>,
    pub rest: Rest,
}

/// The solutions of one stage for one subject.
pub struct Batch {
    subject: Term,
    start: Vec<Option<Term>>,
    /// In reverse order.
    ready: Vec<Solution>,
    /// Where to go on: after so many matches, and so many solutions of the next one's condition.
    resume: Option<(usize, usize)>,
    size: usize,
    /// Whether the stage's tests are left to the caller.
    matches_only: bool,
    /// To be set if more solutions are asked for.
    passed_over: Option<PassedOver>,
}

impl Batch {
    /// `start` holds the slots that have values; `size` is how many solutions to look for at first.
    pub fn new(subject: Term, start: Vec<Option<Term>>, size: usize) -> Self {
        Batch {
            subject,
            start,
            ready: Vec::new(),
            resume: Some((0, 0)),
            size,
            matches_only: false,
            passed_over: None,
        }
    }

    /// The matches of the stage's pattern, without regard to its tests.
    pub fn of_matches(subject: Term, start: Vec<Option<Term>>) -> Self {
        Batch { matches_only: true, ..Batch::new(subject, start, 16) }
    }

    pub fn next(
        &mut self,
        machine: &mut Machine,
        statement: &Statement,
        stage: &Stage,
        rule: Option<usize>,
    ) -> Result<Option<Solution>, Halted> {
        self.note_if_exhausted();
        let Some((old_matches, old_solutions)) = self.resume.filter(|_| self.ready.is_empty()) else {
            return Ok(self.ready.pop());
        };
        self.resume = None;
        if stage.kind != machine.signature.kind_of(&self.subject) {
            return Ok(None);
        }
        let mut frame = Vec::with_capacity(statement.frame_size);
        frame.extend_from_slice(&self.start);
        frame.resize(statement.frame_size, None);
        let scope = machine.scope;
        if !stage.pattern.skeleton.fits(&scope, &mut frame, &self.subject) {
            return Ok(None);
        }
        let tests = if self.matches_only { &[] } else { &stage.tests[..] };
        if tests.is_empty() && stage.pattern.is_deterministic() {
            return Ok(Some(Solution { frame, rest: Rest::Nothing }));
        }
        let cause = rule.map(|number| Cause::Rule(&machine.rewriter.theory().rules[number]));
        // A trace shows each solution when it is used.
        let size = if machine.observer.is_some() && !tests.is_empty() { 1 } else { self.size };
        let is_left_side = statement.is_ground_list && std::ptr::eq(stage, &statement.first);
        let first_place_only = is_left_side.then(|| machine.rewriter.first_place_only()).flatten();
        let mut matches = 0;
        deep(|| {
            stage.pattern.choose(&scope, &mut frame, &mut |frame, rest| {
                matches += 1;
                if matches > 1 && first_place_only.is_some() {
                    // The condition has the same solutions at each place.
                    let had_solution = !self.ready.is_empty() || (old_matches, old_solutions) != (0, 0);
                    self.passed_over = first_place_only.clone().filter(|_| had_solution);
                    return Ok(true);
                }
                let mut solutions = 0;
                Ok(matches > old_matches
                    && machine.solve_tests(statement, tests, cause, frame, &mut |_, frame| {
                        solutions += 1;
                        if matches > old_matches + 1 || solutions > old_solutions {
                            self.ready.push(Solution { frame: frame.to_vec(), rest: rest.clone() });
                        }
                        if self.ready.len() == size {
                            let more = tests.iter().any(Test::branches);
                            self.resume = Some(if more { (matches - 1, solutions) } else { (matches, 0) });
                        }
                        Ok(self.resume.is_some())
                    })?)
            })
        })?;
        self.size = self.size.saturating_mul(4);
        self.ready.reverse();
        self.note_if_exhausted();
        Ok(self.ready.pop())
    }

    fn note_if_exhausted(&self) {
        if let Some(flag) = self.passed_over.as_ref().filter(|_| self.ready.is_empty()) {
            flag.set(true);
        }
    }
}

/// The search for one rewrite in a condition.
struct Reach {
    graph: Graph,
    /// The solution so far, which matches of the states extend.
    before: Solution,
    batch: Batch,
}

pub struct Solutions {
    /// The number of the rule, if the statement is one.
    rule: Option<usize>,
    first: Batch,
    reaches: Vec<Reach>,
}

impl Solutions {
    pub fn new(rule: Option<usize>, subject: Term, given: Vec<Option<Term>>, size: usize) -> Self {
        Solutions { rule, first: Batch::new(subject, given, size), reaches: Vec::new() }
    }

    /// The matches of the left side, without regard to the condition.
    pub fn of_matches(subject: Term, given: Vec<Option<Term>>) -> Self {
        Solutions { rule: None, first: Batch::of_matches(subject, given), reaches: Vec::new() }
    }

    pub fn next(&mut self, machine: &mut Machine, statement: &Statement) -> Result<Option<Solution>, Halted> {
        loop {
            let depth = self.reaches.len();
            let mut solution = if let Some(reach) = self.reaches.last_mut() {
                let stage = &statement.later[depth - 1].1;
                match reach.batch.next(machine, statement, stage, self.rule)? {
                    Some(solution) => Solution { frame: solution.frame, rest: reach.before.rest.clone() },
                    None => {
                        match deep(|| reach.graph.discover(machine))? {
                            Some(state) => reach.batch = Batch::new(state, reach.before.frame.clone(), 1),
                            None => drop(self.reaches.pop()),
                        }
                        continue;
                    }
                }
            } else {
                match self.first.next(machine, statement, &statement.first, self.rule)? {
                    Some(solution) if !self.first.matches_only => solution,
                    last => return Ok(last),
                }
            };
            let Some((subject, _)) = statement.later.get(depth) else { return Ok(Some(solution)) };
            let start = machine.evaluate(subject.enter(&mut solution.frame), &mut solution.frame)?;
            let batch = Batch::new(start.clone(), solution.frame.clone(), 1);
            self.reaches.push(Reach { graph: Graph::new(start), before: solution, batch });
        }
    }
}

/// Conditions may nest as deeply as a term does.
impl Drop for Reach {
    fn drop(&mut self) {
        deep(|| self.graph.abandon());
    }
}
