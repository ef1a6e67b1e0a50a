//! Tasks: runs of a strategy whose results, or lack of them, something is waiting for.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::StrategySearch;
use super::process::{Attempt, Process};
use super::program::{Node, NodeId, Outcome, Stack};
use crate::rewrite::rules::{Batch, Match};
use crate::term::{Subst, Term};

pub type TaskId = usize;

/// One match of a `matchrew`, and the results for each of its parts so far.
pub struct Assembly {
    pub node: NodeId,
    pub found: Match,
    pub results: RefCell<Vec<Vec<Term>>>,
}

pub enum Goal {
    Root,
    /// The body of a definition, or of a `sample`.
    Call,
    /// The condition of the branch `node`. `start` is forgotten at the first result.
    Branch {
        node: NodeId,
        start: Option<Term>,
    },
    Part(Rc<Assembly>, usize),
    /// A rewrite in the condition of a rule.
    Premise(Box<Attempt>),
}

pub struct Task {
    parent: Option<TaskId>,
    children: Vec<TaskId>,
    /// Its processes and child tasks.
    members: usize,
    pub goal: Goal,
    /// What the parent does with a result.
    pending: Stack,
    pub environment: Rc<Subst>,
    pub seen: FxHashSet<(Term, Stack)>,
}

impl StrategySearch {
    pub(super) fn spawn(&mut self, task: TaskId, process: Process) {
        if let Some(owner) = &mut self.tasks[task] {
            owner.members += 1;
            self.born.push((task, process));
        }
    }

    /// Starts a task that applies `strategy` to `term`.
    pub(super) fn start_task(
        &mut self,
        parent: Option<TaskId>,
        goal: Goal,
        environment: Rc<Subst>,
        pending: Stack,
        term: Term,
        strategy: NodeId,
    ) {
        let id = self.tasks.len();
        if let Some(parent) = parent.and_then(|parent| self.tasks[parent].as_mut()) {
            parent.members += 1;
            parent.children.push(id);
        }
        let seen = FxHashSet::default();
        self.tasks.push(Some(Box::new(Task {
            parent,
            children: Vec::new(),
            members: 0,
            goal,
            pending,
            environment,
            seen,
        })));
        let stack = self.program.push(strategy, Stack::default());
        self.spawn(id, Process::Decompose(term, stack));
    }

    /// A process of the task has come to the end of its stack.
    pub(super) fn succeed(&mut self, id: TaskId, result: Term) {
        let Some(task) = &mut self.tasks[id] else { return };
        let Some(parent) = task.parent else {
            self.solution = Some(result);
            return;
        };
        let pending = task.pending;
        match &mut task.goal {
            Goal::Root | Goal::Call => self.spawn(parent, Process::Decompose(result, pending)),
            Goal::Premise(attempt) => {
                let batch = Batch::of_matches(result, attempt.solution.frame.clone());
                let process = Process::Continue(attempt.clone(), Box::new(batch));
                self.spawn(parent, process);
            }
            Goal::Part(assembly, part) => {
                let mut results = assembly.results.borrow_mut();
                results[*part].push(result);
                let mut ranges: Vec<_> = results.iter().map(|found| 0..found.len()).collect();
                ranges[*part].start = ranges[*part].end - 1;
                drop(results);
                if ranges.iter().all(|range| !range.is_empty()) {
                    let chosen = ranges.iter().map(|range| range.start).collect();
                    let process = Process::Combine { assembly: assembly.clone(), ranges, chosen, pending };
                    self.spawn(parent, process);
                }
            }
            Goal::Branch { node, start } => {
                let (node, start) = (*node, start.take());
                let Node::Branch { success, .. } = *self.program.node(node) else { return };
                let term = if let Outcome::Idle = success { start.unwrap_or(result) } else { result };
                self.conclude(parent, node, success, term, pending);
                if matches!(success, Outcome::Fail | Outcome::Idle | Outcome::Commit) {
                    self.abort(id);
                    self.leave(parent);
                }
            }
        }
    }

    fn conclude(&mut self, task: TaskId, branch: NodeId, outcome: Outcome, term: Term, pending: Stack) {
        match outcome {
            Outcome::Fail => {}
            Outcome::Idle | Outcome::Pass | Outcome::Commit => {
                self.spawn(task, Process::Decompose(term, pending))
            }
            Outcome::Then(next) => {
                let stack = self.program.push(next, pending);
                self.spawn(task, Process::Decompose(term, stack));
            }
            Outcome::Repeat => {
                let stack = self.program.push(branch, pending);
                if self.tasks[task].as_mut().is_some_and(|task| task.seen.insert((term.clone(), stack))) {
                    self.start_branch(task, branch, term, pending);
                }
            }
        }
    }

    pub(super) fn start_branch(&mut self, task: TaskId, node: NodeId, term: Term, pending: Stack) {
        if let Node::Branch { condition, .. } = *self.program.node(node) {
            let goal = Goal::Branch { node, start: Some(term.clone()) };
            self.start_task(Some(task), goal, self.environment(task), pending, term, condition);
        }
    }

    pub(super) fn environment(&self, task: TaskId) -> Rc<Subst> {
        self.tasks[task].as_ref().map(|task| task.environment.clone()).unwrap_or_default()
    }

    /// Ends a task and all below it. Their processes are dropped when their turn comes.
    fn abort(&mut self, id: TaskId) {
        let mut doomed = vec![id];
        while let Some(id) = doomed.pop() {
            doomed.extend(self.tasks[id].take().into_iter().flat_map(|task| task.children));
        }
    }

    /// A member of the task has ended. The last one ends the task, and so a member of its parent.
    pub(super) fn leave(&mut self, mut id: TaskId) {
        let is_last = |task: &mut Box<Task>| {
            task.members -= 1;
            task.members == 0
        };
        while let Some(task) = self.tasks[id].take_if(is_last)
            && let Some(parent) = task.parent
        {
            if let Goal::Branch { node, start: Some(start) } = task.goal
                && let Node::Branch { failure, .. } = *self.program.node(node)
            {
                self.conclude(parent, node, failure, start, task.pending);
            }
            id = parent;
        }
    }
}
