//! What a state says of its structure, fact by fact, and the more general patterns that keep only some of that.

use super::instance::PROCESSES;
use crate::symbolic::System;
use crate::term::{Fresh, SortId, Term, deep};

pub struct Facts<'t> {
    system: &'t System,
    term: &'t Term,
    /// The path to each constant, to each variable of a narrow sort, and to each operator above no other fact.
    paths: Vec<Vec<usize>>,
}

/// The greatest sort that a declaration allows in the place of this argument.
fn widest(system: &System, parent: &Term, position: usize) -> SortId {
    let (sig, own) = (system.sig(), parent.args()[position].sort());
    let Some(symbol) = sig.top_symbol(parent) else { return own };
    let place = if symbol.axioms.assoc { 0 } else { position };
    let declared =
        symbol.declarations().iter().filter_map(|declaration| declaration.domain.get(place).copied());
    declared.fold(own, |widest, sort| if sig.sorts().leq(widest, sort) { sort } else { widest })
}

impl<'t> Facts<'t> {
    pub fn of(system: &'t System, term: &'t Term) -> Self {
        let mut facts = Facts { system, term, paths: Vec::new() };
        facts.collect(term, &mut Vec::new());
        facts
    }

    pub fn len(&self) -> usize {
        self.paths.len()
    }

    fn collect(&mut self, parent: &Term, path: &mut Vec<usize>) {
        let vocabulary = &self.system.vocabulary;
        for (position, arg) in parent.args().iter().enumerate() {
            path.push(position);
            let before = self.paths.len();
            let is_fact = match arg.as_var() {
                Some(var) => {
                    vocabulary.is_logical(var)
                        && !parent.is_multiset()
                        && var.sort != widest(self.system, parent, position)
                }
                None if vocabulary.is_value(arg) => vocabulary.number(arg).is_some(),
                None => {
                    deep(|| self.collect(arg, path));
                    self.paths.len() == before && !arg.is_multiset()
                }
            };
            self.paths.extend(is_fact.then(|| path.clone()));
            path.pop();
        }
    }

    /// The pattern with these facts alone, and what issues variables that it lacks. `None` if it has no sort, or speaks of
    /// more processes than the small instance has.
    pub fn only(&self, chosen: &[usize]) -> Option<(Term, Fresh)> {
        let (paths, mut fresh): (Vec<&[usize]>, _) =
            (chosen.iter().map(|&at| &self.paths[at][..]).collect(), Fresh::default());
        let pattern = self.keep(self.term, &paths, &mut fresh)?;
        (!self.system.sig().sorts().is_kind(pattern.sort())).then_some((pattern, fresh))
    }

    /// The paths lead from the term to the facts in it.
    fn keep(&self, term: &Term, paths: &[&[usize]], fresh: &mut Fresh) -> Option<Term> {
        let sig = self.system.sig();
        if let Some(var) = term.as_var() {
            return Some(sig.var(fresh.var(var.sort)));
        }
        if term.args().is_empty() || self.system.vocabulary.is_value(term) {
            return Some(term.clone());
        }
        let mut args = Vec::new();
        for (position, arg) in term.args().iter().enumerate() {
            let below: Vec<&[usize]> =
                paths.iter().filter_map(|path| path.strip_prefix(&[position])).collect();
            if !below.is_empty() {
                args.push(deep(|| self.keep(arg, &below, fresh))?);
            } else if !term.is_multiset() {
                args.push(sig.var(fresh.var(widest(self.system, term, position))));
            }
        }
        if term.is_multiset() {
            (args.len() <= PROCESSES).then_some(())?;
            args.push(sig.var(fresh.var(widest(self.system, term, 0))));
        }
        Some(sig.with_args(term, args))
    }
}
