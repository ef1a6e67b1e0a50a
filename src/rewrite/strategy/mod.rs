//! The strategy language: `srewrite` and `dsrewrite`.
//!
//! Processes take one small step a turn, from a queue for the fair search and from a stack for the depth-first one.
//! Each belongs to a task, which hears of its results and of its end, and which remembers the pairs of a term and a
//! stack that it has met, so that cycles end. The size of the steps decides the order of the solutions, and is Maude's.

mod call;
mod chance;
mod graph;
mod process;
mod program;
mod task;

use std::collections::VecDeque;
use std::rc::Rc;

use super::Rewriter;
use super::machine::Machine;
use super::matching::{Halted, checkpoint};
use crate::term::{Stopped, Strategy, Subst, Term};
pub(super) use graph::{Label, StrategyGraph};
use process::Process;
use program::{NodeId, Program, Stack};
use task::{Goal, Task, TaskId};

pub struct StrategySearch {
    program: Program,
    depth_first: bool,
    queue: VecDeque<(TaskId, Process)>,
    /// The processes that this turn has started.
    born: Vec<(TaskId, Process)>,
    /// `None` once a task has ended.
    tasks: Vec<Option<Box<Task>>>,
    solution: Option<Term>,
    /// The pairs of a term and a stack that all tasks have met.
    states: usize,
}

impl StrategySearch {
    /// Reduces the subject.
    pub fn new(
        rewriter: &Rewriter,
        subject: &Term,
        strategy: &Strategy,
        depth_first: bool,
    ) -> Result<Self, Stopped> {
        let subject = rewriter.reduce(subject)?;
        let mut search = StrategySearch::idle(Program::new(rewriter.signature(), &subject), depth_first);
        let root = search.program.add(strategy);
        search.restart(subject, root, Rc::default());
        Ok(search)
    }

    fn idle(program: Program, depth_first: bool) -> Self {
        let (queue, born, tasks) = Default::default();
        StrategySearch { program, depth_first, queue, born, tasks, solution: None, states: 0 }
    }

    /// The search before it must have run to its end.
    fn restart(&mut self, subject: Term, root: NodeId, environment: Rc<Subst>) {
        self.tasks.clear();
        self.states = 0;
        self.start_task(None, Goal::Root, environment, Stack::default(), subject, root);
        self.queue.extend(self.born.drain(..));
    }

    /// The next result, which differs from all before it.
    pub fn next(&mut self, rewriter: &Rewriter) -> Result<Option<Term>, Stopped> {
        rewriter.run(|machine| self.advance(machine))
    }

    fn advance(&mut self, machine: &mut Machine) -> Result<Option<Term>, Halted> {
        while self.solution.is_none()
            && let Some((task, process)) = self.queue.pop_front()
        {
            checkpoint()?;
            if self.tasks[task].is_none() {
                continue;
            }
            match self.step(machine, task, process)? {
                Some(survivor) => self.born.push((task, survivor)),
                None => self.leave(task),
            }
            if self.depth_first {
                self.born.drain(..).rev().for_each(|process| self.queue.push_front(process));
            } else {
                self.queue.extend(self.born.drain(..));
            }
        }
        Ok(self.solution.take())
    }
}
