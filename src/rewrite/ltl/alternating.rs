//! From a formula to a very weak alternating automaton (Gastin and Oddoux, CAV 2001).
//!
//! A state is a subformula. A move leads to a set of states, all of which must accept the rest of the run.
//! After a request to stop, moves are missing.

use std::collections::{BTreeMap, BTreeSet};

use super::bits::Bits;
use super::formula::{Formula, Node};
use super::guard::{Guard, Guards};
use crate::term::poll;

/// Alternative moves. No move is enabled together with one that asks for less.
pub type Moves = BTreeMap<Bits, Guard>;

pub struct Alternating {
    pub initial: Moves,
    moves: Vec<Moves>,
    /// The states of until-formulas, which no branch of a run may stay in for ever.
    eventualities: Vec<usize>,
}

impl Alternating {
    pub fn new(formula: &Formula, guards: &mut Guards) -> Self {
        let mut moves: Vec<Moves> = Vec::new();
        for (state, &node) in formula.nodes.iter().enumerate() {
            let stay = single(Bits::from_iter([state]), Guard::TRUE);
            moves.push(match node {
                Node::True => single(Bits::default(), Guard::TRUE),
                Node::False => Moves::new(),
                Node::Literal(p, holds) => single(Bits::default(), guards.literal(p, holds)),
                Node::Next(a) => clauses(formula, a, guards),
                Node::And(a, b) => both(&moves[a], &moves[b], guards),
                Node::Or(a, b) => either(moves[a].clone(), &moves[b], guards),
                Node::Until(a, b) => either(both(&moves[a], &stay, guards), &moves[b], guards),
                Node::Release(a, b) => both(&either(stay, &moves[a], guards), &moves[b], guards),
            });
        }
        let initial = clauses(formula, formula.root, guards);

        let mut reached = Vec::new();
        reach(&initial, &moves, &mut reached);
        let number = |state: usize| reached.iter().position(|&s| s == state);
        let renumber = |moves: &Moves| -> Moves {
            moves.iter().map(|(to, &guard)| (to.iter().filter_map(number).collect(), guard)).collect()
        };
        let untils = (0..moves.len()).filter(|&state| matches!(formula.nodes[state], Node::Until(..)));
        Alternating {
            initial: renumber(&initial),
            moves: reached.iter().map(|&state| renumber(&moves[state])).collect(),
            eventualities: untils.filter_map(number).collect(),
        }
    }

    pub fn eventualities(&self) -> usize {
        self.eventualities.len()
    }

    /// The ways in which all these states can move at once. Those to one target are kept apart, since they may
    /// fulfil different eventualities.
    pub fn joint_moves(&self, states: &Bits, guards: &mut Guards) -> BTreeSet<(Bits, Guard)> {
        states.iter().fold(BTreeSet::from([(Bits::default(), Guard::TRUE)]), |joint, state| {
            let pairs = itertools::iproduct!(&joint, &self.moves[state]).take_while(|_| poll().is_ok());
            let moves = pairs.map(|((x, g), (y, &h))| (x.union(y), guards.and(*g, h)));
            moves.filter(|(_, guard)| *guard != Guard::FALSE).collect()
        })
    }

    /// The eventualities that a joint move to `target` under `guard` does not put off.
    pub fn fulfilled(&self, target: &Bits, guard: Guard, guards: &mut Guards) -> Bits {
        let mut fulfils = |state: usize| {
            let leaving =
                self.moves[state].iter().filter(|(to, _)| !to.contains(state) && target.includes(to));
            leaving.fold(guard, |rest, (_, &enabled)| guards.minus(rest, enabled)) == Guard::FALSE
        };
        let states = self.eventualities.iter().enumerate();
        states.filter(|&(_, &state)| !target.contains(state) || fulfils(state)).map(|(i, _)| i).collect()
    }
}

fn single(target: Bits, guard: Guard) -> Moves {
    Moves::from([(target, guard)])
}

/// The disjunctive normal form of a subformula, over its temporal subformulas and literals.
fn clauses(formula: &Formula, node: usize, guards: &mut Guards) -> Moves {
    match formula.nodes[node] {
        Node::And(a, b) => both(&clauses(formula, a, guards), &clauses(formula, b, guards), guards),
        Node::Or(a, b) => either(clauses(formula, a, guards), &clauses(formula, b, guards), guards),
        _ => single(Bits::from_iter([node]), Guard::TRUE),
    }
}

fn reach(from: &Moves, moves: &[Moves], reached: &mut Vec<usize>) {
    for state in from.keys().flat_map(Bits::iter) {
        if !reached.contains(&state) {
            reached.push(state);
            reach(&moves[state], moves, reached);
        }
    }
}

fn either(mut a: Moves, b: &Moves, guards: &mut Guards) -> Moves {
    for (target, &guard) in b {
        add(&mut a, target.clone(), guard, |x, y| y.includes(x), guards);
    }
    a
}

fn both(a: &Moves, b: &Moves, guards: &mut Guards) -> Moves {
    let mut joint = Moves::new();
    for ((x, &g), (y, &h)) in itertools::iproduct!(a, b).take_while(|_| poll().is_ok()) {
        let guard = guards.and(g, h);
        add(&mut joint, x.union(y), guard, |x, y| y.includes(x), guards);
    }
    joint
}

/// Adds a transition, and disables each transition wherever a `better` one is enabled.
pub fn add<T: Ord>(
    transitions: &mut BTreeMap<T, Guard>,
    target: T,
    mut guard: Guard,
    better: impl Fn(&T, &T) -> bool,
    guards: &mut Guards,
) {
    for (other, enabled) in transitions.iter_mut().filter(|(other, _)| **other != target) {
        if better(other, &target) {
            guard = guards.minus(guard, *enabled);
        } else if better(&target, other) {
            *enabled = guards.minus(*enabled, guard);
        }
    }
    let enabled = transitions.entry(target).or_insert(Guard::FALSE);
    *enabled = guards.or(*enabled, guard);
    transitions.retain(|_, enabled| *enabled != Guard::FALSE);
}
