//! The graph of the states that rules reach from a term. It grows one arc at a time, as it is asked for.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::applications::Applications;
use crate::rewrite::machine::Machine;
use crate::rewrite::matching::Halted;
use crate::term::{Term, poll_states};

#[derive(Clone, Copy)]
pub struct Arc {
    target: u32,
    rule: u32,
}

impl Arc {
    pub fn target(self) -> usize {
        self.target as usize
    }

    /// The position of the rule in the theory.
    pub fn rule(self) -> usize {
        self.rule as usize
    }
}

enum Progress {
    Unexplored,
    Exploring(Box<Applications>),
    Explored,
}

struct Node {
    parent: u32,
    arcs: Vec<Arc>,
    progress: Progress,
}

/// States are numbered from 0 in the order in which they were found.
pub struct Graph {
    states: IndexMap<Term, Node, FxBuildHasher>,
    /// The state that `discover` is exploring.
    frontier: usize,
}

impl Graph {
    /// The start must be reduced.
    pub(in crate::rewrite) fn new(start: Term) -> Self {
        let node = Node { parent: 0, arcs: Vec::new(), progress: Progress::Unexplored };
        Graph { states: IndexMap::from_iter([(start, node)]), frontier: 0 }
    }

    pub fn state_count(&self) -> usize {
        self.states.len()
    }

    /// The state must exist.
    pub fn term(&self, state: usize) -> &Term {
        self.states.get_index(state).map(|(term, _)| term).expect("the state exists")
    }

    /// The arcs found so far, in order. Several may have the same rule and target.
    pub fn arcs(&self, state: usize) -> &[Arc] {
        &self.states[state].arcs
    }

    /// A rule that leads from one state to another.
    pub fn rule_between(&self, from: usize, to: usize) -> Option<usize> {
        self.arcs(from).iter().filter(|arc| arc.target() == to).map(|arc| arc.rule()).min()
    }

    /// The states from the start to this one, each but the first with the rule that leads to it.
    pub fn path_to(&self, mut state: usize) -> Vec<(Option<usize>, usize)> {
        let mut path = Vec::new();
        while state != 0 {
            let parent = self.states[state].parent as usize;
            path.push((self.rule_between(parent, state), state));
            state = parent;
        }
        path.push((None, 0));
        path.reverse();
        path
    }

    /// The target of a state's arc with this index, if it has so many.
    pub(in crate::rewrite) fn successor(
        &mut self,
        machine: &mut Machine,
        state: usize,
        index: usize,
    ) -> Result<Option<usize>, Halted> {
        loop {
            let count = self.states.len();
            let Some((term, node)) = self.states.get_index_mut(state) else { return Ok(None) };
            if let Some(arc) = node.arcs.get(index) {
                return Ok(Some(arc.target()));
            }
            poll_states(count).map_err(|_| Halted)?;
            let found = match &mut node.progress {
                Progress::Explored => return Ok(None),
                Progress::Exploring(applications) => applications.next_result(machine)?,
                Progress::Unexplored => {
                    node.progress = Progress::Exploring(Box::new(Applications::anywhere(term.clone())));
                    continue;
                }
            };
            let Some((rule, result)) = found else {
                node.progress = Progress::Explored;
                node.arcs.shrink_to_fit();
                return Ok(None);
            };
            let entry = self.states.entry(result);
            let target = entry.index() as u32;
            entry.or_insert(Node { parent: state as u32, arcs: Vec::new(), progress: Progress::Unexplored });
            self.states[state].arcs.push(Arc { target, rule: rule as u32 });
        }
    }

    /// Explores breadth first until there is a new state.
    pub(super) fn discover(&mut self, machine: &mut Machine) -> Result<Option<Term>, Halted> {
        let known = self.states.len();
        while self.frontier < known {
            match self.successor(machine, self.frontier, self.arcs(self.frontier).len())? {
                Some(state) if state == known => return Ok(Some(self.term(state).clone())),
                Some(_) => {}
                None => self.frontier += 1,
            }
        }
        Ok(None)
    }

    pub(super) fn abandon(&mut self) {
        self.states.clear();
    }
}
