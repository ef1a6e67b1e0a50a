//! `natSystemSolve`: the minimal solutions of a linear system over the natural numbers.
//!
//! The right side becomes one more unknown, which is at most 1. The equations are imposed one at a time by
//! Pottier's completion: sums of a vector above the hyperplane and one below it are added, the shortest first,
//! unless a known vector is part of them.

use std::collections::{BTreeMap, BTreeSet};

use dashu_base::Abs;
use dashu_int::IBig;

use super::{Hooks, string};
use crate::term::{Signature, Term, poll};

type Vector = Vec<IBig>;

pub fn solve(signature: &Signature, hooks: &Hooks, _: &str, args: &[Term]) -> Option<Term> {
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
    let units = (0..width).map(|i| (0..width).map(|j| IBig::from(u8::from(i == j))).collect()).collect();
    let basis = rows.values().try_fold(units, impose)?;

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

/// From the minimal solutions of some equations to those that also solve `row`. `None` if stopped.
fn impose(basis: Vec<Vector>, row: &BTreeMap<usize, IBig>) -> Option<Vec<Vector>> {
    let with_length = |vector: Vector| (vector.iter().sum::<IBig>(), vector);
    let mut pending: BTreeSet<(IBig, Vector)> = basis.into_iter().map(with_length).collect();
    let mut known: Vec<(Vector, IBig)> = Vec::new();
    while let Some((_, vector)) = pending.pop_first() {
        poll().ok()?;
        let value: IBig = row.iter().map(|(&column, coefficient)| coefficient * &vector[column]).sum();
        let is_part = |(other, its): &(Vector, IBig)| {
            (its.is_zero() || (its.sign() == value.sign() && its.abs() <= (&value).abs()))
                && other.iter().zip(&vector).all(|(a, b)| a <= b)
        };
        if known.iter().any(is_part) {
            continue;
        }
        for (other, _) in known.iter().filter(|(_, its)| its * &value < IBig::ZERO) {
            let sum: Vector = other.iter().zip(&vector).map(|(a, b)| a + b).collect();
            pending.extend((sum[0] <= IBig::ONE).then(|| with_length(sum)));
        }
        known.push((vector, value));
    }
    Some(known.into_iter().filter(|(_, value)| value.is_zero()).map(|(vector, _)| vector).collect())
}
