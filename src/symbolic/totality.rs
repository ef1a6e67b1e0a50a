//! Whether every instance of a term reduces to constructors and numbers (sufficient completeness).
//!
//! The test is sufficient, and not necessary. A function is total if some equation applies to every call on constructor
//! terms, and all its right sides are total. Recursive calls may be assumed so, since equations terminate.

use std::cell::{Cell, RefCell};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::encode::Encoder;
use super::reduce::Reducer;
use super::system::System;
use super::vocabulary::is_plain;
use crate::term::{Declaration, Fragment, Fresh, Hook, SortId, Stopped, Subst, SymbolId, Term, deep};

/// How often the arguments of a call are split in search of an equation, and how many calls are tried in all.
const MAX_SPLITS: usize = 4;
const MAX_CALLS: usize = 2000;

#[derive(Default)]
pub struct Totality {
    known: RefCell<FxHashMap<SymbolId, bool>>,
    is_under_way: Cell<bool>,
}

impl System {
    /// A part of the term that is to blame, unless the term is total.
    pub fn partial_part(&self, term: &Term) -> Result<Option<Term>, Stopped> {
        let mut assumed = Vec::new();
        let was_under_way = self.totality.is_under_way.replace(true);
        let part = self.find_partial(term, &mut assumed);
        self.totality.is_under_way.set(was_under_way);
        let part = part?;
        if part.is_none() {
            self.totality.known.borrow_mut().extend(assumed.into_iter().map(|function| (function, true)));
        }
        Ok(part)
    }

    /// Whether each instance of a normal form reduces to a number. The test of totality may not rest on itself.
    pub(super) fn is_surely_number(&self, term: &Term) -> bool {
        self.vocabulary.numbers_at(term.sort()).is_some()
            && self.vocabulary.is_arithmetic(term)
            && !self.totality.is_under_way.get()
            && matches!(self.partial_part(term), Ok(None))
    }

    /// Whether a term is made of constructors and numbers, each in its place.
    pub fn is_constructor_term(&self, term: &Term) -> bool {
        let vocabulary = &self.vocabulary;
        let mut parts = term.subterms_where(|part| !vocabulary.is_value(part));
        parts.all(|part| {
            part.as_var().is_some()
                || (vocabulary.may_remain(part.symbol()) && !self.is_value_sort(part.sort()))
        })
    }

    fn find_partial(&self, term: &Term, assumed: &mut Vec<SymbolId>) -> Result<Option<Term>, Stopped> {
        let (vocabulary, sig) = (&self.vocabulary, self.sig());
        if term.as_var().is_some() || vocabulary.is_value(term) {
            return Ok(None);
        }
        if vocabulary.is_concrete(term) {
            return Ok((!self.is_constructor_term(&self.rewriter.reduce(term)?)).then(|| term.clone()));
        }
        let (id, symbol) = (term.symbol(), sig.symbol(term.symbol()));
        if matches!(symbol.hook(), Some(Hook::Equality | Hook::SortTest)) {
            return Ok(None);
        }
        for arg in term.args() {
            if let Some(part) = deep(|| self.find_partial(arg, assumed))? {
                return Ok(Some(part));
            }
        }
        let is_sorted = |term: &Term| !sig.sorts().is_kind(term.sort());
        let is_total = match symbol.hook() {
            Some(Hook::Branch) => true,
            Some(Hook::Smt) if term.args().iter().all(|arg| self.is_value_sort(arg.sort())) => {
                vocabulary.divisor(term).is_none()
            }
            Some(Hook::NumberOp | Hook::AcuNumberOp | Hook::CuiNumberOp | Hook::Minus | Hook::Division)
                if vocabulary.numbers.is_none()
                    || term.args().iter().all(|arg| self.is_value_sort(arg.sort())) =>
            {
                is_sorted(term)
            }
            _ if self.arithmetic(id).is_some()
                && term.args().iter().all(|arg| self.is_value_sort(arg.sort())) =>
            {
                is_sorted(term)
            }
            _ if self.connective(id).is_some() => true,
            _ if !is_plain(symbol) && symbol.smt_op().is_none() => false,
            _ if vocabulary.may_remain(id) && !self.is_value_sort(term.sort()) => {
                self.has_total_equations(id, assumed, true)?
            }
            _ => {
                let fits = |d: &Declaration| {
                    term.args()
                        .iter()
                        .zip(d.domain.iter().cycle())
                        .all(|(arg, &sort)| is_sorted(arg) && sig.has_sort(arg, sort))
                };
                symbol.declarations().iter().any(fits) && self.has_total_equations(id, assumed, false)?
            }
        };
        Ok((!is_total).then(|| term.clone()))
    }

    /// Unless the symbol `may_remain`, they must also cover every case.
    fn has_total_equations(
        &self,
        id: SymbolId,
        assumed: &mut Vec<SymbolId>,
        may_remain: bool,
    ) -> Result<bool, Stopped> {
        if let Some(&known) = self.totality.known.borrow().get(&id) {
            return Ok(known);
        }
        if assumed.contains(&id) {
            return Ok(true);
        }
        assumed.push(id);
        let mut is_total = may_remain || self.is_covered(id)?;
        for equation in self.equations_for(id).iter().map(|&number| &self.theory().equations[number]) {
            let subjects = equation.condition.iter().filter_map(|fragment| match fragment {
                Fragment::Match { subject, .. } => Some(subject),
                _ => None,
            });
            for term in subjects.chain([&equation.rhs]) {
                is_total = is_total && deep(|| self.find_partial(term, assumed))?.is_none();
            }
        }
        self.totality.known.borrow_mut().extend((!is_total).then_some((id, false)));
        Ok(is_total)
    }

    fn is_covered(&self, id: SymbolId) -> Result<bool, Stopped> {
        let (sig, sorts) = (self.sig(), self.sig().sorts());
        let equations = self.equations_for(id).iter().map(|&number| &self.theory().equations[number]);
        if equations.clone().any(|equation| self.vocabulary.always_applies(id, equation)) {
            return Ok(true);
        }
        let (mut fresh, mut budget) = (Fresh::default(), MAX_CALLS);
        let sorted = |&sort: &SortId| {
            if sorts.is_kind(sort) { sorts.direct_subsorts(sort).to_vec() } else { vec![sort] }
        };
        for declaration in sig.symbol(id).declarations() {
            for domain in declaration.domain.iter().map(sorted).multi_cartesian_product() {
                let call =
                    sig.app(id, domain.into_iter().map(|sort| sig.var(fresh.var(sort))).collect::<Vec<_>>());
                if !self.covers(&call, MAX_SPLITS, &mut fresh, &mut budget)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// Whether some equation applies to each instance of the call.
    fn covers(
        &self,
        call: &Term,
        splits: usize,
        fresh: &mut Fresh,
        budget: &mut usize,
    ) -> Result<bool, Stopped> {
        let Some(less) = budget.checked_sub(1) else { return Ok(false) };
        *budget = less;
        let cases = Reducer::new(&mut Encoder::new(self, 0)).cases(|reducer| {
            reducer.assume_ranges(call);
            reducer.is_redex(call)
        })?;
        if cases.iter().all(|case| case.outcome == Ok(true)) {
            return Ok(true);
        }
        let vars = self.vocabulary.logical_vars(call).unique();
        'vars: for var in vars.filter(|var| splits > 0 && self.constructors.is_known(var.sort)) {
            for case in self.constructors.of(var.sort, fresh) {
                let instance = Subst::from_iter([(var, case)]).apply(self.sig(), call);
                if !self.covers(&instance, splits - 1, fresh, budget)? {
                    continue 'vars;
                }
            }
            return Ok(true);
        }
        Ok(false)
    }

    /// Whether the top of the term is a function that does not call itself, so that splitting its arguments may end.
    pub(super) fn is_shallow(&self, call: &Term) -> bool {
        let calls_itself = |&number: &usize| {
            self.theory().equations[number].rhs.subterms().any(|part| part.symbol() == call.symbol())
        };
        let equations = self.equations_for(call.symbol());
        let is_plain = is_plain(self.sig().symbol(call.symbol()));
        is_plain && self.vocabulary.is_call(call) && !equations.iter().any(calls_itself)
    }
}
