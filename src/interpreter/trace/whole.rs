//! The whole term around a step, for `set trace whole`.
//!
//! The rewriter tells only which subterm it replaces, so the same replacement is repeated here on a copy.

use crate::term::{Fragment, Signature, Subst, Term, deep};

/// The terms being rewritten, for the command and for each condition that is being solved.
#[derive(Default)]
pub struct Roots {
    innermost: Level,
    outer: Vec<Level>,
}

#[derive(Default)]
struct Level {
    terms: Vec<Term>,
    bound: Subst,
}

impl Roots {
    pub fn set(&mut self, terms: Vec<Term>) {
        self.innermost.terms = terms;
    }

    pub fn enter_condition(&mut self, bound: &Subst) {
        self.outer.push(std::mem::take(&mut self.innermost));
        self.bind(bound);
    }

    pub fn leave_condition(&mut self) {
        self.innermost = self.outer.pop().unwrap_or_default();
    }

    pub fn bind(&mut self, bound: &Subst) {
        self.innermost.bound = bound.clone();
    }

    pub fn solve(&mut self, signature: &Signature, fragment: &Fragment) {
        self.set(fragment.terms().map(|term| self.innermost.bound.apply(signature, term)).collect());
    }

    /// The term in which `subject` is being rewritten, then those whose steps wait for a condition.
    pub fn around<'a>(&'a self, subject: &'a Term) -> impl Iterator<Item = &'a Term> {
        let holds_subject = |root: &&Term| root.subterms().any(|part| part == subject);
        let innermost = self.innermost.terms.iter().find(holds_subject).unwrap_or(subject);
        std::iter::once(innermost).chain(self.outer.iter().rev().filter_map(|level| level.terms.first()))
    }

    pub fn first(&self) -> Option<&Term> {
        self.innermost.terms.first()
    }

    /// The whole term before and after, if the subject is in one that is known.
    pub fn step(&mut self, signature: &Signature, subject: &Term, result: &Term) -> Option<[Term; 2]> {
        self.innermost.terms.iter_mut().find_map(|root| {
            let new = replace_first(signature, root, subject, result)?;
            Some([std::mem::replace(root, new.clone()), new])
        })
    }
}

fn replace_first(signature: &Signature, term: &Term, subject: &Term, result: &Term) -> Option<Term> {
    if term == subject {
        return Some(result.clone());
    }
    let within = |(at, argument)| Some((at, deep(|| replace_first(signature, argument, subject, result))?));
    let (at, replaced) = term.args().iter().enumerate().find_map(within)?;
    let mut arguments = term.args().to_vec();
    arguments[at] = replaced;
    Some(signature.with_args(term, arguments))
}
