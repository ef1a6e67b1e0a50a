//! Where in a state a rule is tried, and whether it could apply anywhere else in an instance.

use super::system::System;
use crate::term::{Fragment, KindId, Rule, Signature, SortId, Term, deep};

/// Paths to the subterms of a kind: the root, and below it those that are neither variables nor frozen.
pub fn positions(sig: &Signature, term: &Term, kind: KindId) -> Vec<Vec<usize>> {
    fn collect(
        sig: &Signature,
        term: &Term,
        kind: KindId,
        path: &mut Vec<usize>,
        found: &mut Vec<Vec<usize>>,
    ) {
        if sig.kind_of(term) == kind {
            found.push(path.clone());
        }
        for (position, arg) in open_args(sig, term).filter(|(_, arg)| arg.as_var().is_none()) {
            path.push(position);
            deep(|| collect(sig, arg, kind, path, found));
            path.pop();
        }
    }
    let mut found = Vec::new();
    collect(sig, term, kind, &mut Vec::new(), &mut found);
    found
}

fn open_args<'t>(sig: &'t Signature, term: &'t Term) -> impl Iterator<Item = (usize, &'t Term)> {
    term.args().iter().enumerate().filter(move |(position, _)| {
        let symbol = sig.symbol(term.symbol());
        !symbol.frozen.contains(position.min(&(symbol.arity() - 1)))
    })
}

pub fn subterm_at<'t>(term: &'t Term, path: &[usize]) -> &'t Term {
    path.iter().fold(term, |term, &position| &term.args()[position])
}

pub fn replace_at(sig: &Signature, term: &Term, path: &[usize], replacement: &Term) -> Term {
    let Some((&position, below)) = path.split_first() else { return replacement.clone() };
    let mut args = term.args().to_vec();
    args[position] = deep(|| replace_at(sig, &args[position], below, replacement));
    sig.with_args(term, args)
}

/// Replaces every occurrence of `old`.
pub fn replace(sig: &Signature, term: &Term, old: &Term, new: &Term) -> Term {
    if term == old { new.clone() } else { sig.map_args(term, |arg| replace(sig, arg, old, new)) }
}

/// Whether the rule carries the rest of its multiset along untouched, so that applying it to a part
/// of a multiset is the same as applying it to the whole.
fn absorbs_context(sig: &Signature, rule: &Rule) -> bool {
    let count = |term: &Term, of: &Term| term.subterms().filter(|&part| part == of).count();
    let in_condition =
        |rest: &Term| rule.condition.iter().flat_map(Fragment::terms).any(|term| count(term, rest) > 0);
    let takes_everything =
        |sort| sig.symbol(rule.lhs.symbol()).declarations().iter().all(|d| sig.sorts().leq(d.range, sort));
    rule.lhs.is_multiset()
        && rule.lhs.args().iter().filter(|rest| rest.as_var().is_some()).any(|rest| {
            let is_kept = rule.rhs == *rest
                || (rule.rhs.symbol() == rule.lhs.symbol() && rule.rhs.args().contains(rest));
            let is_linear = count(&rule.lhs, rest) == 1 && count(&rule.rhs, rest) == 1;
            is_kept && is_linear && takes_everything(rest.sort()) && !in_condition(rest)
        })
}

/// What decides whether narrowing sees every application of one rule.
pub struct Visibility {
    /// The side of the rule that is unified with states.
    redex: Term,
    absorbs: bool,
    /// By sort: whether its terms may hold a redex below their top.
    hides: Vec<bool>,
}

impl Visibility {
    pub fn new(system: &System, rule: &Rule, backward: bool) -> Self {
        let sig = system.sig();
        let redex = if backward { &rule.rhs } else { &rule.lhs }.clone();
        let absorbs = absorbs_context(sig, rule);
        let mut visibility = Visibility { redex, absorbs, hides: vec![false; sig.sorts().count()] };
        let all_sorts = || sig.sorts().kinds().flat_map(|kind| sig.sorts().members(kind)).copied();
        let hides_one = |known: &Visibility, sort: SortId| {
            system.cases.arguments(sort).any(|(symbol, position, argument)| {
                let is_absorbed = absorbs && symbol == rule.lhs.symbol();
                !sig.symbol(symbol).frozen.contains(&position)
                    && (known.hides[argument.index()] || (!is_absorbed && known.may_be_redex(sig, argument)))
            })
        };
        loop {
            let found: Vec<SortId> = all_sorts()
                .filter(|sort| !visibility.hides[sort.index()] && hides_one(&visibility, *sort))
                .collect();
            if found.is_empty() {
                return visibility;
            }
            found.iter().for_each(|sort| visibility.hides[sort.index()] = true);
        }
    }

    fn may_be_redex(&self, sig: &Signature, sort: SortId) -> bool {
        sig.sorts().kind_of(sort) == sig.kind_of(&self.redex)
            && !sig.sorts().meet(sort, self.redex.sort()).is_empty()
    }

    /// Whether a term of this sort can hold an application of the rule below its top.
    pub fn is_hidden_in(&self, sort: SortId) -> bool {
        self.hides[sort.index()]
    }

    /// Whether an instance of the state may have a redex inside a variable, or in a part of a list or multiset.
    pub fn misses_redex_in(&self, sig: &Signature, state: &Term) -> bool {
        let mut open = vec![(state, false)];
        while let Some((term, is_unvisited)) = open.pop() {
            let Some(symbol) = sig.top_symbol(term) else {
                if self.hides[term.sort().index()] || (is_unvisited && self.may_be_redex(sig, term.sort())) {
                    return true;
                }
                continue;
            };
            let has_parts = (symbol.axioms.assoc || symbol.axioms.iter) && symbol.frozen.is_empty();
            let matches_part = self.redex.symbol() == term.symbol() || self.redex.as_var().is_some();
            if has_parts && matches_part && !self.absorbs && self.may_be_redex(sig, term.sort()) {
                return true;
            }
            let is_absorbed = self.absorbs && has_parts && sig.kind_of(term) == sig.kind_of(&self.redex);
            open.extend(open_args(sig, term).map(|(_, arg)| (arg, !is_absorbed)));
        }
        false
    }
}
