//! Equations under a symbol that is associative and not commutative: from terms to word equations and back.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::Incompleteness;
use super::screen::{Collector, may_unify, most_arguments};
use super::solver::{Goal, Order, Search, Solver};
use super::words::{self, Letter, Word};
use crate::term::Term;

impl Solver<'_> {
    pub fn split_sequences(&mut self, system: Vec<Goal>, goals: Vec<Goal>) -> Search {
        let (sig, symbol) = (self.sig, system[0].left.symbol());
        let mut letters: IndexMap<Term, Letter, FxBuildHasher> = IndexMap::default();
        let mut collectors: Vec<(Term, Collector)> = Vec::new();
        let mut atoms: Vec<Term> = Vec::new();
        let mut spell = |term: &Term| -> Word {
            let letter = |arg: &Term| {
                *letters.entry(arg.clone()).or_insert_with(|| {
                    match self.open(arg).and_then(|var| Collector::new(sig, symbol, var)) {
                        Some(collector) => {
                            collectors.push((arg.clone(), collector));
                            Letter::Variable(collectors.len() as u32 - 1)
                        }
                        None => {
                            atoms.push(arg.clone());
                            Letter::Atom(atoms.len() as u32 - 1)
                        }
                    }
                })
            };
            term.args().iter().map(letter).collect()
        };
        let mut equations: Vec<_> =
            system.iter().map(|goal| (spell(&goal.left), spell(&goal.right))).collect();
        if self.scope.order == Order::Maude {
            equations.iter_mut().for_each(put_linear_side_first);
        }
        let top = sig.symbol(symbol);
        let problem = words::Problem {
            equations,
            longest: collectors.iter().map(|(var, _)| most_arguments(sig, symbol, var.sort())).collect(),
            atoms: atoms.len(),
            has_empty_word: top
                .axioms
                .identity
                .as_ref()
                .is_some_and(|identity| identity.left && identity.right),
            compatible: &|letter, atom| match letter {
                Letter::Variable(x) => collectors[x as usize].1.may_hold(sig, &atoms[atom as usize]),
                Letter::Atom(other) => may_unify(sig, &atoms[other as usize], &atoms[atom as usize]),
            },
        };
        self.with_single_elements(symbol, atoms.iter(), &system, &goals, |solver| {
            let mut solutions = words::solve(&problem)?;
            if !solutions.complete {
                solver.incomplete.get_or_insert(Incompleteness::Associative(top.name));
            }
            solver.overlapping |= problem.has_empty_word;
            if solver.scope.order == Order::Maude {
                solutions.found.sort_by(|a, b| a.path.cmp(&b.path));
            }
            for solution in solutions.found {
                // A variable whose value is one part stands for it. The others get helpers as they first occur.
                let mut parts = vec![None; collectors.len()];
                for ((var, _), word) in collectors.iter().zip(&solution.values) {
                    if let [Letter::Variable(x)] = word[..] {
                        parts[x as usize].get_or_insert_with(|| var.clone());
                    }
                }
                for letter in solution.values.iter().flatten() {
                    if let Letter::Variable(x) = *letter {
                        parts[x as usize]
                            .get_or_insert_with(|| solver.helper(collectors[x as usize].1.part_sort));
                    }
                }
                let term = |letter: &Letter| match *letter {
                    Letter::Variable(x) => {
                        parts[x as usize].as_ref().unwrap_or(&collectors[x as usize].0).clone()
                    }
                    Letter::Atom(atom) => atoms[atom as usize].clone(),
                };
                let equal_atoms = atoms
                    .iter()
                    .zip(solution.classes)
                    .map(|(atom, class)| (atom.clone(), term(&Letter::Atom(class))));
                let values = collectors.iter().zip(&solution.values);
                let bindings =
                    values.map(|((var, _), word)| (var.clone(), sig.app(symbol, word.iter().map(term))));
                solver.branch(equal_atoms.chain(bindings).collect(), &goals)?;
            }
            Ok(())
        })
    }
}

/// Maude lists the unifiers as if a side whose variables occur only once in the equation stood on the left.
/// Equal ends do not count.
fn put_linear_side_first((left, right): &mut (Word, Word)) {
    let prefix = left.iter().zip(&*right).take_while(|(a, b)| a == b).count();
    let suffix =
        left[prefix..].iter().rev().zip(right[prefix..].iter().rev()).take_while(|(a, b)| a == b).count();
    let sides = [&left[prefix..left.len() - suffix], &right[prefix..right.len() - suffix]];
    let is_repeated = |letter: &Letter| {
        matches!(letter, Letter::Variable(_))
            && sides.iter().copied().flatten().filter(|&other| other == letter).count() > 1
    };
    if sides[0].iter().any(is_repeated) && !sides[1].iter().any(is_repeated) {
        std::mem::swap(left, right);
    }
}
