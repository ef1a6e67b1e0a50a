//! From terms, modules and views to their meta-representations.

mod expression;
mod module;
mod strategy;
mod view;

use std::cell::Cell;
use std::rc::Rc;

pub(super) use self::module::Part;
pub(super) use self::view::view;
use super::leaves::Leaves;
use super::vocabulary::Vocabulary;
use crate::mixfix::{backquoted, literal_text};
use crate::syntax::Name;
use crate::term::{Family, Fragment, Signature, SortId, Term, Var, VarName, deep};

/// Represents the things of one signature.
pub(super) struct Up<'a> {
    pub meta: &'a Vocabulary,
    pub sig: &'a Signature,
    /// Set by a probabilistic strategy, which has no representation.
    pub met_chance: Cell<bool>,
    leaves: Rc<Leaves>,
}

impl<'a> Up<'a> {
    pub fn new(meta: &'a Vocabulary, sig: &'a Signature) -> Self {
        Up { meta, sig, met_chance: Cell::default(), leaves: Rc::default() }
    }

    pub fn sharing(meta: &'a Vocabulary, sig: &'a Signature, leaves: &Rc<Leaves>) -> Self {
        Up { meta, sig, met_chance: Cell::default(), leaves: leaves.clone() }
    }

    pub fn term(&self, term: &Term) -> Term {
        if term.args().is_empty() {
            let mut leaves = self.leaves.up.borrow_mut();
            return leaves.entry((term.clone(), term.sort())).or_insert_with(|| self.leaf(term)).clone();
        }
        self.application(term, deep(|| self.terms(term.args())))
    }

    /// The top of `top` over a list of representations.
    fn application(&self, top: &Term, args: Term) -> Term {
        let symbol = self.sig.symbol(top.symbol());
        let name = match top.exponent() {
            Some(exponent) if !exponent.is_one() => Name::new(&format!("{}^{exponent}", symbol.name)),
            _ => symbol.name,
        };
        self.meta.make("application", [self.meta.qid(name), args])
    }

    pub fn terms(&self, terms: &[Term]) -> Term {
        self.meta.make("terms", terms.iter().map(|term| self.term(term)))
    }

    /// `plug` gives the whole term with something in the place of `portion`, which may be part of a list or multiset.
    pub fn context(&self, portion: &Term, is_part: bool, plug: impl FnOnce(Term) -> Term) -> Term {
        let hole = self.sig.var(Var::numbered(Family::Dollar, 0, portion.sort()));
        self.around(&plug(hole.clone()), &hole, portion, is_part)
            .unwrap_or_else(|| self.meta.constant("hole"))
    }

    /// `None` if the hole is not in the term. As in Maude, it comes last in a multiset, and under any other
    /// operator it keeps the place of what it replaces.
    fn around(&self, term: &Term, hole: &Term, portion: &Term, is_part: bool) -> Option<Term> {
        if term == hole {
            return Some(self.meta.constant("hole"));
        }
        let args = term.args();
        let inside =
            |(index, arg): (usize, &Term)| Some((index, deep(|| self.around(arg, hole, portion, is_part))?));
        let (index, inner) = args.iter().enumerate().filter(|(_, arg)| !arg.is_ground()).find_map(inside)?;
        let position = if term.is_multiset() {
            args.len() - 1
        } else if self.sig.symbol(term.symbol()).axioms.comm {
            let refilled = self
                .sig
                .replace_vars(&args[index], &mut |var| (Some(var) == hole.as_var()).then(|| portion.clone()));
            usize::from(args[1 - index] < refilled)
        } else {
            index
        };
        let mut parts: Vec<Term> =
            args[..index].iter().chain(&args[index + 1..]).map(|arg| self.term(arg)).collect();
        if is_part && term.is_multiset() && args[index] == *hole && parts.len() > 1 {
            // What the match left over stays together.
            parts = vec![self.application(term, self.meta.make("terms", parts))];
        }
        parts.insert(position.min(parts.len()), inner);
        Some(self.application(term, self.meta.make("terms", parts)))
    }

    fn leaf(&self, term: &Term) -> Term {
        if let Some(var) = term.as_var() {
            return self.variable(var);
        }
        let name =
            literal_text(self.sig, term).unwrap_or_else(|| self.sig.symbol(term.symbol()).name.to_string());
        self.meta.qid(Name::new(&format!("{name}.{}", self.sort_name(term.sort()))))
    }

    pub fn variable(&self, var: Var) -> Term {
        meet_in_order(var.name);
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

/// A name that comes down again is ordered by when it was first met, and Maude meets `%7` before `%8`.
fn meet_in_order(name: VarName) {
    const MOST_ORDERED: u32 = 1000;
    if let VarName::Numbered(family, last @ ..=MOST_ORDERED) = name
        && Name::find(&name.to_string()).is_none()
    {
        for number in 1..=last {
            Name::new(&VarName::Numbered(family, number).to_string());
        }
    }
}
