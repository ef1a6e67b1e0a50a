//! Whether one tuple of terms is an instance of another modulo the axioms, and sets kept free of instances.

use std::cell::OnceCell;
use std::ops::ControlFlow;

use rustc_hash::FxHashSet;

use super::census::Census;
use super::screen::may_collapse;
use super::values;
use crate::rewrite::Pattern;
use crate::term::{Signature, Stopped, Subst, Term, Var, deep, poll};

/// Terms that are matched together, under one substitution.
pub struct Tuple {
    pub terms: Vec<Term>,
    /// Positions in the order in which they are matched: each leaves as few variables open as can be.
    patterns: OnceCell<Vec<(usize, Pattern)>>,
    /// For each term: what all its instances have, and what it has itself.
    censuses: OnceCell<Vec<[Census; 2]>>,
}

impl Tuple {
    pub fn new(terms: impl IntoIterator<Item = Term>) -> Self {
        Tuple { terms: terms.into_iter().collect(), patterns: OnceCell::new(), censuses: OnceCell::new() }
    }

    pub fn covers(&self, sig: &Signature, subjects: &[Term]) -> bool {
        self.for_each_match(sig, subjects, &mut |_| ControlFlow::Break(())).is_break()
    }

    /// `covers`, for a tuple that is compared with many.
    pub fn covers_tuple(&self, sig: &Signature, other: &Tuple) -> bool {
        let mut pairs = self.censuses(sig).iter().zip(other.censuses(sig));
        pairs.all(|([least, _], [_, whole])| least.is_within(*whole)) && self.covers(sig, &other.terms)
    }

    fn censuses(&self, sig: &Signature) -> &[[Census; 2]] {
        let both = |term| [Census::least(sig, term), Census::of(sig, term)];
        self.censuses.get_or_init(|| self.terms.iter().map(both).collect())
    }

    pub fn for_each_match(
        &self,
        sig: &Signature,
        subjects: &[Term],
        visit: &mut dyn FnMut(&Subst) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if !self.terms.iter().zip(subjects).all(|(pattern, subject)| may_match(sig, pattern, subject)) {
            return ControlFlow::Continue(());
        }
        match_from(sig, self.patterns.get_or_init(|| self.compile(sig)), subjects, &Subst::new(), visit)
    }

    fn compile(&self, sig: &Signature) -> Vec<(usize, Pattern)> {
        let mut open: Vec<usize> = (0..self.terms.len()).collect();
        let mut bound: FxHashSet<Var> = FxHashSet::default();
        let mut patterns = Vec::new();
        while let Some(best) = (0..open.len()).min_by_key(|&candidate| {
            let term = &self.terms[open[candidate]];
            (term.as_var().is_none(), term.var_occurrences().filter(|var| !bound.contains(var)).count())
        }) {
            let position = open.remove(best);
            bound.extend(self.terms[position].var_occurrences());
            patterns.push((position, Pattern::new(sig, &self.terms[position])));
        }
        patterns
    }
}

fn match_from(
    sig: &Signature,
    patterns: &[(usize, Pattern)],
    subjects: &[Term],
    bound: &Subst,
    visit: &mut dyn FnMut(&Subst) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let Some(((position, pattern), rest)) = patterns.split_first() else { return visit(bound) };
    pattern.for_each_match(sig, &subjects[*position], bound, &mut |more| {
        deep(|| match_from(sig, rest, subjects, more, visit))
    })
}

/// Looks at the tops only.
pub fn may_match(sig: &Signature, pattern: &Term, subject: &Term) -> bool {
    if pattern.is_ground() {
        pattern == subject
    } else if let Some(var) = pattern.as_var() {
        sig.has_sort(subject, var.sort)
    } else if pattern.symbol() == subject.symbol() {
        pattern.args().len() <= subject.args().len() || sig.symbol(pattern.symbol()).axioms.may_collapse()
    } else {
        may_collapse(sig, pattern)
    }
}

/// Values whose tuples are not instances of each other, in the order of their arrival.
pub struct Antichain<T>(Vec<(Tuple, T)>);

impl<T> Default for Antichain<T> {
    fn default() -> Self {
        Antichain(Vec::new())
    }
}

impl<T> Antichain<T> {
    /// Adds the value unless its tuple is covered, and gives back those that it covers.
    /// Of two tuples that cover each other, the smaller stays.
    pub fn insert(&mut self, sig: &Signature, tuple: Tuple, value: T) -> Result<Vec<T>, Stopped> {
        poll()?;
        if let Some((old, _)) = self.0.iter().rev().find(|(old, _)| old.covers_tuple(sig, &tuple)) {
            let size = |tuple: &Tuple| tuple.terms.iter().flat_map(Term::subterms).count();
            if size(&tuple) >= size(old) || !tuple.covers(sig, &old.terms) {
                return Ok(Vec::new());
            }
        }
        let covered = self.0.extract_if(.., |(old, _)| tuple.covers_tuple(sig, old));
        let covered = covered.map(|(_, value)| value).collect();
        self.0.push((tuple, value));
        Ok(covered)
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&T) -> bool) {
        self.0.retain(|(_, value)| keep(value));
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.0.iter().map(|(_, value)| value)
    }

    pub fn into_values(self) -> Vec<T> {
        self.0.into_iter().map(|(_, value)| value).collect()
    }
}

/// Drops each substitution that is an instance of another modulo the axioms.
/// All must bind the same variables in the same order.
pub fn most_general(sig: &Signature, substitutions: Vec<Subst>) -> Result<Vec<Subst>, Stopped> {
    let mut kept = Antichain::default();
    for subst in substitutions {
        kept.insert(sig, Tuple::new(values(&subst).cloned()), subst)?;
    }
    Ok(kept.into_values())
}
