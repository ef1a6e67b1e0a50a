//! From terms to formulas. Each variable and each delayed atom is one unknown, so equal atoms have equal values.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::vocabulary::{Fact, Vocabulary};
use crate::constraint::{Domain, Formula, Unknown, Value, translate};
use crate::term::{Family, SortId, Term, Var, VarName};

/// The variable `$i` stands for unknown `i`.
pub fn slot_var(index: usize, sort: SortId) -> Var {
    Var::numbered(Family::Dollar, index as u32, sort)
}

pub fn slot_unknown(vocabulary: &Vocabulary, var: Var) -> Option<Unknown> {
    match var.name {
        VarName::Numbered(Family::Dollar, index) => Some(Unknown::new(index, vocabulary.domain(var.sort))),
        _ => None,
    }
}

#[derive(Clone)]
pub struct Encoder<'v> {
    vocabulary: &'v Vocabulary,
    leaves: IndexMap<Term, Unknown, FxBuildHasher>,
    next: u32,
}

impl<'v> Encoder<'v> {
    /// New unknowns are numbered from `first`.
    pub fn new(vocabulary: &'v Vocabulary, first: u32) -> Self {
        Encoder { vocabulary, leaves: IndexMap::with_capacity_and_hasher(14, FxBuildHasher), next: first }
    }

    pub fn fresh(&mut self, domain: Domain) -> Unknown {
        self.next += 1;
        Unknown::new(self.next - 1, domain)
    }

    /// One more than the largest index issued.
    pub fn width(&self) -> u32 {
        self.next
    }

    /// Says that `unknown` is the value of `term`, without a new unknown where that is possible.
    pub fn equate(&mut self, unknown: Unknown, term: &Term) -> Formula {
        if self.vocabulary.is_interpreted(term) || self.leaves.contains_key(term) {
            return Formula::equal(&Value::of(unknown), &self.value(term));
        }
        self.leaves.insert(term.clone(), unknown);
        Formula::TRUE
    }

    pub fn value(&mut self, term: &Term) -> Value {
        if !self.vocabulary.is_interpreted(term) {
            return Value::of(Unknown::new(self.leaf(term).index(), self.vocabulary.domain(term.sort())));
        }
        let (vocabulary, pure) = (self.vocabulary, self.purify(term));
        translate(vocabulary.sig(), &pure, &mut |leaf| {
            let slot = leaf.as_var().and_then(|var| slot_unknown(vocabulary, var));
            Value::of(slot.unwrap_or_else(|| self.fresh(vocabulary.domain(leaf.sort()))))
        })
    }

    /// Names each leaf by its unknown. An SMT operator applied to something like `INF` is a leaf too.
    fn purify(&mut self, term: &Term) -> Term {
        let sig = self.vocabulary.sig();
        if self.vocabulary.is_interpreted(term) {
            return sig.map_args(term, |arg| self.purify(arg));
        }
        sig.var(slot_var(self.leaf(term).index() as usize, term.sort()))
    }

    fn leaf(&mut self, term: &Term) -> Unknown {
        self.unknown_of(term).unwrap_or_else(|| {
            let unknown = self.fresh(self.vocabulary.domain(term.sort()));
            self.leaves.insert(term.clone(), unknown);
            unknown
        })
    }

    pub fn unknown_of(&self, term: &Term) -> Option<Unknown> {
        self.leaves.get(term).copied()
    }

    pub fn holds(&mut self, term: &Term) -> Formula {
        match self.value(term) {
            Value::Bool(formula) => formula,
            Value::Number(_) => Formula::FALSE,
        }
    }

    pub fn same(&mut self, a: &Term, b: &Term) -> Formula {
        Formula::equal(&self.value(a), &self.value(b))
    }

    pub fn fact(&mut self, fact: &Fact) -> Formula {
        match fact {
            Fact::Holds(term) => self.holds(term),
            Fact::Same(a, b) => self.same(a, b),
        }
    }

    /// Variables and atoms, in the order in which they were met.
    pub fn leaves(&self) -> impl ExactSizeIterator<Item = (&Term, Unknown)> {
        self.leaves.iter().map(|(term, &unknown)| (term, unknown))
    }

    /// Atoms are only ever added at the end.
    pub fn atoms(&self) -> impl Iterator<Item = (&Term, Unknown)> {
        self.leaves().filter(|(term, _)| term.as_var().is_none())
    }

    /// When two atoms differ only in values: the condition for those to be the same.
    pub fn same_arguments(&mut self, a: &Term, b: &Term) -> Option<Formula> {
        let mut pairs = Vec::new();
        let mut open = vec![(a, b, true)];
        while let Some((a, b, is_top)) = open.pop() {
            if !is_top && self.vocabulary.is_value(a) && self.vocabulary.is_value(b) {
                pairs.push((a, b));
            } else if a != b {
                let is_alike = a.symbol() == b.symbol()
                    && a.exponent() == b.exponent()
                    && a.args().len() == b.args().len();
                if !is_alike || a.args().is_empty() {
                    return None;
                }
                open.extend(a.args().iter().zip(b.args()).map(|(a, b)| (a, b, false)));
            }
        }
        Some(Formula::and(pairs.into_iter().filter(|(a, b)| a != b).map(|(a, b)| self.same(a, b)).collect()))
    }

    /// Atoms with equal arguments have equal values.
    pub fn congruence(&mut self) -> Formula {
        let atoms: Vec<Term> = self.atoms().map(|(term, _)| term.clone()).collect();
        let mut laws = Vec::new();
        for (index, a) in atoms.iter().enumerate() {
            for b in &atoms[..index] {
                if let Some(arguments) = self.same_arguments(a, b) {
                    laws.push(Formula::or(vec![Formula::not(arguments), self.same(a, b)]));
                }
            }
        }
        Formula::and(laws)
    }
}
