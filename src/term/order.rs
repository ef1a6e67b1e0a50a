//! Equality modulo axioms, and Maude's total order on terms, which decides how multisets print.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

use super::large::Large;
use super::{Term, deep};

impl PartialEq for Term {
    #[inline]
    fn eq(&self, other: &Term) -> bool {
        self.is(other) || (self.hash_code() == other.hash_code() && same_structure(self, other))
    }
}

impl Eq for Term {}

fn same_structure(mut a: &Term, mut b: &Term) -> bool {
    // Chains of one argument need no recursion.
    while let ([x], [y]) = (a.inline_args(), b.inline_args()) {
        if a.symbol() != b.symbol() || a.exponent() != b.exponent() {
            return false;
        }
        if x.is(y) {
            return true;
        }
        (a, b) = (x, y);
    }
    if a.symbol() != b.symbol() {
        false
    } else if a.arity() == 0 {
        a.as_var() == b.as_var() && a.as_literal() == b.as_literal()
    } else if let (Some(Large::Bag(a)), Some(Large::Bag(b))) = (a.large(), b.large()) {
        deep(|| a.iter().eq(b.iter()))
    } else {
        deep(|| a.args() == b.args())
    }
}

impl Ord for Term {
    #[inline]
    fn cmp(&self, other: &Term) -> Ordering {
        if self.is(other) {
            return Ordering::Equal;
        }
        self.symbol().cmp(&other.symbol()).then_with(|| compare_below_top(self, other))
    }
}

impl PartialOrd for Term {
    fn partial_cmp(&self, other: &Term) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

fn compare_below_top(a: &Term, b: &Term) -> Ordering {
    if a.arity() == 0 {
        a.as_var().cmp(&b.as_var()).then_with(|| a.as_literal().cmp(&b.as_literal()))
    } else if a.may_repeat() || b.may_repeat() {
        let (runs_a, runs_b) = (a.multiplicities(), b.multiplicities());
        runs_a.clone().count().cmp(&runs_b.clone().count()).then_with(|| {
            deep(|| runs_a.map(|(element, count)| (count, element)).cmp(runs_b.map(|(e, count)| (count, e))))
        })
    } else {
        a.exponent()
            .cmp(&b.exponent())
            .then_with(|| a.arity().cmp(&b.arity()))
            .then_with(|| deep(|| a.args().cmp(b.args())))
    }
}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u32(self.hash_code());
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.as_var(), self.as_literal(), self.exponent()) {
            (Some(var), _, _) => write!(f, "{}:{}", var.name, var.sort.index()),
            (_, Some(literal), _) => literal.fmt(f),
            (_, _, Some(exponent)) => write!(f, "op{}^{exponent}{:?}", self.symbol().index(), self.args()),
            _ => deep(|| write!(f, "op{}{:?}", self.symbol().index(), self.args())),
        }
    }
}
