//! Büchi automata with accepting states, made by counting the conditions of a generalised one.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;

use super::generalised::Generalised;
use super::guard::{Guard, Guards};
use crate::term::deep;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct State {
    pub accepting: bool,
    pub transitions: BTreeMap<usize, Guard>,
}

impl State {
    fn connect(&mut self, target: usize, guard: Guard, guards: &mut Guards) {
        let enabled = self.transitions.entry(target).or_insert(Guard::FALSE);
        *enabled = guards.or(*enabled, guard);
    }
}

pub struct Buchi {
    pub initial: BTreeSet<usize>,
    pub states: Vec<State>,
}

impl Buchi {
    pub fn new(source: &Generalised, guards: &mut Guards) -> Self {
        let mut automaton = Buchi { initial: BTreeSet::new(), states: Vec::new() };
        let mut copies = IndexSet::new();
        for &state in &source.initial {
            let copy = automaton.copy(source, (state, 0), &mut copies, guards);
            automaton.initial.insert(copy);
        }
        while automaton.merge_twins(guards) {}
        automaton
    }

    /// The copy of `state` in which the first `level` conditions have been met.
    fn copy(
        &mut self,
        source: &Generalised,
        (state, level): (usize, usize),
        copies: &mut IndexSet<(usize, usize)>,
        guards: &mut Guards,
    ) -> usize {
        let (number, new) = copies.insert_full((state, level));
        if new {
            let accepting = level == source.conditions;
            self.states.push(State { accepting, transitions: BTreeMap::new() });
            for ((to, met), &guard) in &source.states[state] {
                let mut next = if accepting { 0 } else { level };
                while met.contains(next) {
                    next += 1;
                }
                let target = deep(|| self.copy(source, (*to, next), copies, guards));
                self.states[number].connect(target, guard, guards);
            }
        }
        number
    }

    /// Merges states with the same transitions. A state that no cycle enters may be accepting or not.
    fn merge_twins(&mut self, guards: &mut Guards) -> bool {
        let mut distinct = IndexSet::new();
        let key = |number: usize| {
            let mut state = self.states[number].clone();
            if !state.accepting && !self.is_on_plain_cycle(number) {
                state.accepting =
                    self.states.iter().any(|s| s.accepting && s.transitions == state.transitions);
            }
            state
        };
        let number: Vec<usize> = (0..self.states.len()).map(|n| distinct.insert_full(key(n)).0).collect();
        if distinct.len() == self.states.len() {
            return false;
        }
        let renumber = |old: State| {
            let mut state = State { accepting: old.accepting, transitions: BTreeMap::new() };
            old.transitions.iter().for_each(|(&to, &guard)| state.connect(number[to], guard, guards));
            state
        };
        self.states = distinct.into_iter().map(renumber).collect();
        self.initial = self.initial.iter().map(|&state| number[state]).collect();
        true
    }

    /// Whether a run may come back to the state without passing an accepting one.
    fn is_on_plain_cycle(&self, state: usize) -> bool {
        self.states[state].transitions.keys().any(|&to| !self.states[to].accepting)
    }
}
