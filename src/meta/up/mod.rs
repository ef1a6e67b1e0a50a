//! From terms, modules and views to their meta-representations.

mod expression;
mod module;
mod strategy;
mod view;

use std::cell::RefCell;

use rustc_hash::FxHashMap;

pub(super) use self::module::Part;
pub(super) use self::view::view;
use super::vocabulary::{Vocabulary, backquoted};
use crate::mixfix::literal_text;
use crate::syntax::Name;
use crate::term::{Fragment, Signature, SortId, Term, Var, deep};

/// Represents the things of one signature.
pub(super) struct Up<'a> {
    pub meta: &'a Vocabulary,
    pub sig: &'a Signature,
    /// A variable that stands for the hole of a context.
    hole: Option<Var>,
    leaves: RefCell<FxHashMap<(Term, SortId), Term>>,
}

impl<'a> Up<'a> {
    pub fn new(meta: &'a Vocabulary, sig: &'a Signature) -> Self {
        Up { meta, sig, hole: None, leaves: RefCell::default() }
    }

    pub fn term(&self, term: &Term) -> Term {
        let Some(symbol) = self.sig.top_symbol(term).filter(|_| !term.args().is_empty()) else {
            let mut leaves = self.leaves.borrow_mut();
            return leaves.entry((term.clone(), term.sort())).or_insert_with(|| self.leaf(term)).clone();
        };
        let name = match term.exponent() {
            Some(exponent) if !exponent.is_one() => Name::new(&format!("{}^{exponent}", symbol.name)),
            _ => symbol.name,
        };
        self.meta.make("application", [self.meta.qid(name), deep(|| self.terms(term.args()))])
    }

    pub fn terms(&self, terms: &[Term]) -> Term {
        self.meta.make("terms", terms.iter().map(|term| self.term(term)))
    }

    /// `hole` is a variable that occurs once in the term.
    pub fn context(&self, term: &Term, hole: Var) -> Term {
        Up { hole: Some(hole), ..Up::new(self.meta, self.sig) }.term(term)
    }

    fn leaf(&self, term: &Term) -> Term {
        if let Some(var) = term.as_var() {
            return if self.hole == Some(var) { self.meta.constant("hole") } else { self.variable(var) };
        }
        let name =
            literal_text(self.sig, term).unwrap_or_else(|| self.sig.symbol(term.symbol()).name.to_string());
        self.meta.qid(Name::new(&format!("{name}.{}", self.sort_name(term.sort()))))
    }

    pub fn variable(&self, var: Var) -> Term {
        self.meta.qid(Name::new(&format!("{}:{}", var.name, self.sort_name(var.sort))))
    }

    fn sort_name(&self, sort: SortId) -> String {
        backquoted(self.sig.sorts().name(sort).as_str())
    }

    pub fn sort(&self, sort: SortId) -> Term {
        self.meta.qid(Name::new(&self.sort_name(sort)))
    }

    pub fn sort_list(&self, sorts: &[SortId]) -> Term {
        self.meta.make("qids", sorts.iter().map(|&sort| self.sort(sort)))
    }

    pub fn sort_set(&self, sorts: impl IntoIterator<Item = SortId>) -> Term {
        self.meta.make("qidSet", sorts.into_iter().map(|sort| self.sort(sort)))
    }

    /// A result such as `{T, Type, ...}`.
    pub fn result(&self, purpose: &str, term: &Term, rest: impl IntoIterator<Item = Term>) -> Term {
        self.meta.make(purpose, [self.term(term), self.sort(term.sort())].into_iter().chain(rest))
    }

    pub fn substitution<'t>(&self, bindings: impl IntoIterator<Item = (Var, &'t Term)>) -> Term {
        let assignment = |(var, value)| self.meta.make("assignment", [self.variable(var), self.term(value)]);
        self.meta.make("substitution", bindings.into_iter().map(assignment))
    }

    pub fn condition(&self, condition: &[Fragment]) -> Term {
        let pair = |purpose, left, right| self.meta.make(purpose, [self.term(left), self.term(right)]);
        let fragments = condition.iter().map(|fragment| match fragment {
            Fragment::Equal(left, right) => pair("equals", left, right),
            Fragment::Match { pattern, subject } => pair("matches", pattern, subject),
            Fragment::Rewrite { subject, pattern } => pair("rewrites", subject, pattern),
            Fragment::Sort(term, sort) => self.meta.make("hasSort", [self.term(term), self.sort(*sort)]),
        });
        self.meta.make("condition", fragments)
    }
}
