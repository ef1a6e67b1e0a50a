//! `natSystemSolve`: the minimal solutions of a linear system over the natural numbers.
//!
//! The right side becomes the first unknown, which is at most 1. The cone is fast on systems where building solutions up
//! takes for ever, and the other way round, so they take turns that grow, whichever method the call names. All give the same set.

mod completion;
mod cone;
mod steps;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use dashu_int::IBig;

use super::{Hooks, string};
use crate::rewrite::matching::{Halted, checkpoint};
use crate::term::{Signature, Term};
use completion::Completion;
use steps::Steps;

type Vector = Vec<IBig>;

pub fn solve(signature: &Signature, hooks: &Hooks, args: &[Term]) -> Result<Option<Term>, Halted> {
    let Some((rows, width)) = read_system(hooks, args) else { return Ok(None) };
    Ok(solution_sets(signature, hooks, &minimal_solutions(&rows, width)?))
}

/// The rows, and their length.
fn read_system(hooks: &Hooks, args: &[Term]) -> Option<(Vec<Vector>, usize)> {
    let ([matrix, vector, method], numbers, special) = (args, hooks.numbers.as_ref()?, &hooks.special) else {
        return None;
    };
    string::bytes(method).filter(|method| matches!(*method, b"" | b"cd" | b"gcd"))?;
    let index = |term: &Term| {
        usize::try_from(numbers.natural(term)?).ok().filter(|&index| index <= usize::from(u16::MAX))
    };
    let entries = |term: &Term, [empty, join, entry]: [&str; 3]| -> Option<Vec<(Term, IBig)>> {
        let is = |term: &Term, purpose| special.op(purpose) == Some(term.symbol());
        let items = if is(term, join) { term.args() } else { std::slice::from_ref(term) };
        let read = |item: &Term| match item.args() {
            [key, value] if is(item, entry) => Some((key.clone(), numbers.integer(value)?)),
            _ => None,
        };
        items.iter().filter(|item| !is(item, empty)).map(read).collect()
    };

    // By row and column. Column 0 is for the right side.
    let mut rows: BTreeMap<usize, BTreeMap<usize, IBig>> = BTreeMap::new();
    for (key, value) in entries(matrix, ["emptyMatrixSymbol", "matrixSymbol", "matrixEntrySymbol"])? {
        let [row, column] = key.args() else { return None };
        special.op("indexPairSymbol").filter(|&pair| pair == key.symbol())?;
        rows.entry(index(row)?).or_default().insert(index(column)? + 1, value);
    }
    let width = rows.values().filter_map(|row| row.keys().last()).max()? + 1;
    for (key, value) in entries(vector, ["emptyVectorSymbol", "vectorSymbol", "vectorEntrySymbol"])? {
        rows.entry(index(&key)?).or_default().insert(0, -value);
    }
    let dense =
        |row: &BTreeMap<usize, IBig>| (0..width).map(|i| row.get(&i).cloned().unwrap_or_default()).collect();
    Some((rows.values().map(dense).collect(), width))
}

/// The pair of the inhomogeneous and the homogeneous solutions.
fn solution_sets(signature: &Signature, hooks: &Hooks, basis: &[Vector]) -> Option<Term> {
    let special = &hooks.special;
    let spell = |vector: &Vector| {
        let entry = |(i, value): (usize, &IBig)| {
            let pair = [hooks.integer(signature, i)?, hooks.integer(signature, value.clone())?];
            Some(signature.app(special.op("vectorEntrySymbol")?, pair))
        };
        let entries = vector[1..].iter().enumerate().filter(|(_, value)| !value.is_zero()).map(entry);
        special.collection(signature, ["emptyVectorSymbol", "vectorSymbol"], entries.collect::<Option<_>>()?)
    };
    let solvable = basis.iter().any(|vector| vector[0].is_one());
    let set = |homogeneous: bool| {
        let members = basis.iter().filter(|vector| solvable && vector[0].is_zero() == homogeneous);
        special.collection(
            signature,
            ["emptyVectorSetSymbol", "vectorSetSymbol"],
            members.map(spell).collect::<Option<_>>()?,
        )
    };
    Some(signature.app(special.op("vectorSetPairSymbol")?, [set(false)?, set(true)?]))
}

fn minimal_solutions(rows: &[Vector], width: usize) -> Result<Vec<Vector>, Halted> {
    let mut steps = if let [row] = rows { Steps::new(row) } else { None };
    let mut completion = if steps.is_none() { Completion::new(rows, width) } else { None };
    let mut turn = Duration::from_micros(500);
    loop {
        let completed = match &mut steps {
            Some(steps) => steps.resume(&mut Budget::of(turn)),
            None => completion.as_mut().and_then(|completion| completion.resume(&mut Budget::of(turn))),
        };
        if let Some(found) =
            completed.or_else(|| cone::minimal_solutions(rows, width, &mut Budget::of(turn / 2)))
        {
            return Ok(found);
        }
        checkpoint()?;
        turn *= 2;
    }
}

/// One algorithm's turn. It is measured in time, since their steps differ too much in cost to be compared.
struct Budget {
    end: Instant,
    /// Since the last look at the clock. One step costs about as much as making a vector.
    steps: usize,
}

impl Budget {
    fn of(length: Duration) -> Self {
        Budget { end: Instant::now() + length, steps: 0 }
    }

    /// `None` once the turn is over, or on a request to stop.
    fn spend(&mut self, steps: usize) -> Option<()> {
        const STEPS_BETWEEN_LOOKS: usize = 64;
        self.steps += steps;
        if self.steps < STEPS_BETWEEN_LOOKS {
            return Some(());
        }
        self.steps = 0;
        (checkpoint().is_ok() && Instant::now() < self.end).then_some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_algorithms_find_the_same_solutions() {
        let mut solutions = 0;
        for seed in 0..400 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (height, width) = (random.usize(1..3), random.usize(2..7));
            let rows: Vec<Vector> =
                (0..height).map(|_| (0..width).map(|_| random.i8(-4..5).into()).collect()).collect();
            let mut completion = Completion::new(&rows, width).unwrap();
            let in_short_turns =
                std::iter::repeat_with(|| completion.resume(&mut Budget::of(Duration::ZERO)));
            let mut first = in_short_turns.flatten().next().unwrap();
            let mut second =
                cone::minimal_solutions(&rows, width, &mut Budget::of(Duration::from_secs(3600))).unwrap();
            first.sort();
            second.sort();
            assert_eq!(first, second, "{rows:?}");
            if let [row] = &rows[..] {
                let mut steps = Steps::new(row).unwrap();
                let in_short_turns = std::iter::repeat_with(|| steps.resume(&mut Budget::of(Duration::ZERO)));
                let mut third = in_short_turns.flatten().next().unwrap();
                third.sort();
                assert_eq!(first, third, "{rows:?}");
            }
            solutions += first.len();
        }
        assert!(solutions > 1000, "only {solutions} solutions were compared");
    }
}
