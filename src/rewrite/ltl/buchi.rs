//! Büchi automata with accepting states, made by counting the conditions of a generalised one.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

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

/// A state of the generalised automaton, and how many of its conditions have been met in order.
type Counted = (usize, usize);

fn successors(source: &Generalised, (state, level): Counted) -> impl Iterator<Item = (Counted, Guard)> {
    let level = if level == source.conditions { 0 } else { level };
    source.states[state].iter().map(move |((to, met), &guard)| {
        ((*to, level + (level..).take_while(|&condition| met.contains(condition)).count()), guard)
    })
}

/// Lists the copies that can be reached, each after its successors.
fn explore(
    source: &Generalised,
    copy: Counted,
    seen: &mut FxHashSet<Counted>,
    finished: &mut IndexSet<Counted>,
) {
    if seen.insert(copy) {
        successors(source, copy).for_each(|(next, _)| deep(|| explore(source, next, seen, finished)));
        finished.insert(copy);
    }
}

impl Buchi {
    /// The numbers of the states decide which counterexample is found first, and are Maude's.
    pub fn new(source: &Generalised, guards: &mut Guards) -> Self {
        let (mut seen, mut copies) = (FxHashSet::default(), IndexSet::new());
        source.initial.iter().for_each(|&state| explore(source, (state, 0), &mut seen, &mut copies));
        if source.conditions == 0 {
            copies.sort();
        }
        let state = |&copy: &Counted| {
            let mut state = State { accepting: copy.1 == source.conditions, transitions: BTreeMap::new() };
            for (next, guard) in successors(source, copy) {
                copies
                    .get_index_of(&next)
                    .into_iter()
                    .for_each(|target| state.connect(target, guard, guards));
            }
            state
        };
        let states = copies.iter().map(state).collect();
        let initial = source.initial.iter().filter_map(|&state| copies.get_index_of(&(state, 0))).collect();
        let mut automaton = Buchi { initial, states };
        while automaton.merge_twins(guards) {}
        automaton
    }

    /// Merges states with the same transitions, and tells whether there were any.
    fn merge_twins(&mut self, guards: &mut Guards) -> bool {
        let mut distinct = IndexSet::new();
        let key = |number: usize| {
            let mut state = self.states[number].clone();
            if !state.accepting && self.precedes_acceptance(number) {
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

    /// Whether all successors are accepting, so that it makes no difference if this state is too.
    fn precedes_acceptance(&self, state: usize) -> bool {
        self.states[state].transitions.keys().all(|&to| self.states[to].accepting)
    }
}
