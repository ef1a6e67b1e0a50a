//! The automata against the meaning of their formulas, on words that are lassos.

use std::collections::BTreeSet;

use super::alternating::Alternating;
use super::buchi::Buchi;
use super::formula::{Formula, Node};
use super::generalised::Generalised;
use super::guard::{Guard, Guards};

/// Each letter has a bit for each proposition. After the last one, the word goes on at `back`.
struct Word {
    letters: Vec<u8>,
    back: usize,
}

impl Word {
    fn after(&self, position: usize) -> usize {
        if position + 1 == self.letters.len() { self.back } else { position + 1 }
    }

    fn satisfies(&self, formula: &Formula, node: usize, position: usize) -> bool {
        let holds = |node, position| self.satisfies(formula, node, position);
        let mut future =
            std::iter::successors(Some(position), |&p| Some(self.after(p))).take(self.letters.len());
        match formula.nodes[node] {
            Node::True => true,
            Node::False => false,
            Node::Literal(p, sign) => (self.letters[position] >> p & 1 == 1) == sign,
            Node::Next(a) => holds(a, self.after(position)),
            Node::And(a, b) => holds(a, position) && holds(b, position),
            Node::Or(a, b) => holds(a, position) || holds(b, position),
            Node::Until(a, b) => future.find(|&p| holds(b, p) || !holds(a, p)).is_some_and(|p| holds(b, p)),
            Node::Release(a, b) => future.find(|&p| !holds(b, p) || holds(a, p)).is_none_or(|p| holds(b, p)),
        }
    }

    fn is_accepted(&self, automaton: &Buchi, guards: &Guards) -> bool {
        let enables = |mut guard, letter: u8| {
            while let Some(test) = guards.decision(guard) {
                guard = if letter >> test.proposition & 1 == 1 { test.high } else { test.low };
            }
            guard == Guard::TRUE
        };
        let beyond = |mut pending: Vec<(usize, usize)>| {
            let mut reached = BTreeSet::new();
            while let Some((state, position)) = pending.pop() {
                let open = automaton.states[state]
                    .transitions
                    .iter()
                    .filter(|(_, g)| enables(**g, self.letters[position]));
                pending.extend(
                    open.map(|(&to, _)| (to, self.after(position))).filter(|&next| reached.insert(next)),
                );
            }
            reached
        };
        let reached = beyond(automaton.initial.iter().map(|&state| (state, 0)).collect());
        reached.iter().any(|&pair| automaton.states[pair.0].accepting && beyond(vec![pair]).contains(&pair))
    }
}

fn grow(formula: &mut Formula, rng: &mut fastrand::Rng, depth: usize) -> usize {
    let choice = if depth == 0 { 0 } else { rng.u8(..9) };
    let literal = Node::Literal(rng.usize(..2), rng.bool());
    let (yes, no) = (formula.nodes.insert_full(Node::True).0, formula.nodes.insert_full(Node::False).0);
    let mut operand = || grow(formula, rng, depth - 1);
    let node = match choice {
        0 => literal,
        1 | 2 => Node::Next(operand()),
        3 => Node::And(operand(), operand()),
        4 => Node::Or(operand(), operand()),
        5 => Node::Until(operand(), operand()),
        6 => Node::Release(operand(), operand()),
        7 => Node::Until(yes, operand()),
        _ => Node::Release(no, operand()),
    };
    formula.nodes.insert_full(node).0
}

#[test]
fn an_automaton_accepts_the_words_that_satisfy_its_formula() {
    let mut rng = fastrand::Rng::with_seed(3);
    for round in 0..500 {
        let (mut formula, mut guards) = (Formula::default(), Guards::default());
        formula.root = grow(&mut formula, &mut rng, 3 + round % 2);
        let mut generalised =
            Generalised::new(&Alternating::new(&formula, &mut guards), &mut guards).unwrap();
        generalised.simplify(&mut guards);
        let automaton = Buchi::new(&generalised, &mut guards);
        for _ in 0..12 {
            let letters: Vec<u8> = (0..rng.usize(1..6)).map(|_| rng.u8(..4)).collect();
            let word = Word { back: rng.usize(..letters.len()), letters };
            let expected = word.satisfies(&formula, formula.root, 0);
            assert_eq!(
                word.is_accepted(&automaton, &guards),
                expected,
                "round {round}, word {:?}",
                word.letters
            );
        }
    }
}
