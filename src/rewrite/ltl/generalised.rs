//! Büchi automata with several acceptance conditions, which sit on the transitions.
//!
//! A run is accepted if it meets every condition infinitely often.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;

use super::alternating::{Alternating, add};
use super::bits::Bits;
use super::guard::{Guard, Guards};
use crate::term::{Stopped, deep, poll};

/// The guard for each pair of a target state and the conditions met on the way there.
pub type Transitions = BTreeMap<(usize, Bits), Guard>;

pub struct Generalised {
    pub initial: BTreeSet<usize>,
    pub states: Vec<Transitions>,
    pub conditions: usize,
}

/// The strongly connected components of an automaton, numbered so that successors come first.
pub struct Components {
    pub of_state: Vec<usize>,
    /// Whether a run can stay in the component and be accepted.
    pub fair: Vec<bool>,
}

struct Construction<'a> {
    alternating: &'a Alternating,
    guards: &'a mut Guards,
    sets: IndexSet<Bits>,
    states: BTreeMap<usize, Transitions>,
}

impl Construction<'_> {
    fn explore(&mut self, state: usize) -> Result<(), Stopped> {
        if self.states.contains_key(&state) {
            return Ok(());
        }
        poll()?;
        let mut transitions = Transitions::new();
        for (target, guard) in self.alternating.joint_moves(&self.sets[state], self.guards) {
            poll()?;
            let met = self.alternating.fulfilled(&target, guard, self.guards);
            let target = self.sets.insert_full(target).0;
            let sets = &self.sets;
            let better =
                |a: &(usize, Bits), b: &(usize, Bits)| sets[b.0].includes(&sets[a.0]) && a.1.includes(&b.1);
            add(&mut transitions, (target, met), guard, better, self.guards);
        }
        let targets: Vec<usize> = transitions.keys().map(|key| key.0).collect();
        self.states.insert(state, transitions);
        targets.into_iter().try_for_each(|target| deep(|| self.explore(target)))
    }
}

impl Generalised {
    pub fn new(alternating: &Alternating, guards: &mut Guards) -> Result<Self, Stopped> {
        let mut built = Construction { alternating, guards, sets: IndexSet::new(), states: BTreeMap::new() };
        let mut initial = BTreeSet::new();
        for set in alternating.initial.keys() {
            let state = built.sets.insert_full(set.clone()).0;
            initial.insert(state);
            built.explore(state)?;
        }
        let states = (0..built.sets.len()).map(|s| built.states.remove(&s).unwrap_or_default()).collect();
        let mut automaton = Generalised { initial, states, conditions: alternating.eventualities() };
        automaton.merge_twins(guards);
        Ok(automaton)
    }

    /// Merges states that have the same transitions, until no two have.
    fn merge_twins(&mut self, guards: &mut Guards) {
        loop {
            let mut distinct = IndexSet::new();
            let number: Vec<usize> = self.states.iter().map(|state| distinct.insert_full(state).0).collect();
            if distinct.len() == self.states.len() {
                return;
            }
            let renumber = |state: &Transitions| {
                rebuild(state.iter().map(|((to, met), &guard)| (number[*to], met.clone(), guard)), guards)
            };
            self.states = distinct.into_iter().map(renumber).collect();
            self.initial = self.initial.iter().map(|&state| number[state]).collect();
        }
    }

    /// Drops the states from which no run is accepted, and the conditions that decide nothing.
    pub fn simplify(&mut self, guards: &mut Guards) {
        let Components { of_state, fair } = self.components();
        let mut by_component: Vec<usize> = (0..self.states.len()).collect();
        by_component.sort_by_key(|&state| of_state[state]);
        let mut alive = fair.clone();
        let mut inner: Vec<Vec<&Bits>> = vec![Vec::new(); fair.len()];
        for &state in &by_component {
            for (to, met) in self.states[state].keys() {
                alive[of_state[state]] |= alive[of_state[*to]];
                if of_state[state] == of_state[*to] {
                    inner[of_state[state]].push(met);
                }
            }
        }
        // Within a component, a condition is needless if another needed one is never met without it.
        let needed_in = |inner: &Vec<&Bits>| {
            let mut needed: Vec<usize> = (0..self.conditions).collect();
            for i in (0..self.conditions).rev() {
                let implies =
                    |j: usize| j != i && inner.iter().all(|met| !met.contains(j) || met.contains(i));
                if needed.iter().any(|&j| implies(j)) {
                    needed.retain(|&j| j != i);
                }
            }
            Bits::from_iter(needed)
        };
        let needed: Vec<Bits> = inner.iter().map(needed_in).collect();
        let in_fair = needed.iter().zip(&fair).filter(|(_, fair)| **fair);
        let kept: Vec<usize> = in_fair.fold(Bits::default(), |all, (own, _)| all.union(own)).iter().collect();

        let survivors: IndexSet<usize> = (0..self.states.len()).filter(|&s| alive[of_state[s]]).collect();
        let prune = |&state: &usize| {
            let transitions = self.states[state].iter().filter_map(|((to, met), &guard)| {
                let component = of_state[*to];
                let counts = |&i: &usize| {
                    fair[component]
                        && component == of_state[state]
                        && (met.contains(kept[i]) || !needed[component].contains(kept[i]))
                };
                Some((survivors.get_index_of(to)?, (0..kept.len()).filter(counts).collect(), guard))
            });
            rebuild(transitions, guards)
        };
        self.states = survivors.iter().map(prune).collect();
        self.initial = self.initial.iter().filter_map(|state| survivors.get_index_of(state)).collect();
        self.conditions = kept.len();
        self.merge_twins(guards);
    }

    /// Kosaraju's two passes. States that cannot be reached share a last component that is not fair.
    pub fn components(&self) -> Components {
        let mut finished = Vec::new();
        let mut sources = vec![Vec::new(); self.states.len()];
        let mut seen = vec![false; self.states.len()];
        let mut pending: Vec<(usize, bool)> = self.initial.iter().map(|&state| (state, false)).collect();
        while let Some((state, done)) = pending.pop() {
            if done {
                finished.push(state);
            } else if !std::mem::replace(&mut seen[state], true) {
                pending.push((state, true));
                for &(to, _) in self.states[state].keys() {
                    sources[to].push(state);
                    pending.push((to, false));
                }
            }
        }
        let mut found = vec![None; self.states.len()];
        let mut count = 0;
        for &root in finished.iter().rev() {
            count += usize::from(found[root].is_none());
            let mut pending = vec![root];
            while let Some(state) = pending.pop() {
                if found[state].is_none() {
                    found[state] = Some(count);
                    pending.extend(&sources[state]);
                }
            }
        }
        let of_state: Vec<usize> = found.iter().map(|number| count - number.unwrap_or(0)).collect();
        let mut met_inside: Vec<Option<Bits>> = vec![None; count + 1];
        for &state in &finished {
            for (_, met) in self.states[state].keys().filter(|(to, _)| of_state[*to] == of_state[state]) {
                let all = met_inside[of_state[state]].get_or_insert_default();
                *all = all.union(met);
            }
        }
        let all: Bits = (0..self.conditions).collect();
        Components { of_state, fair: met_inside.iter().map(|met| met.as_ref() == Some(&all)).collect() }
    }
}

fn rebuild(transitions: impl Iterator<Item = (usize, Bits, Guard)>, guards: &mut Guards) -> Transitions {
    let mut rebuilt = Transitions::new();
    for (to, met, guard) in transitions {
        add(&mut rebuilt, (to, met), guard, |a, b| a.0 == b.0 && a.1.includes(&b.1), guards);
    }
    rebuilt
}
