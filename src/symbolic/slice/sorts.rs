//! Whether every instance of a term has its normal form in a sort. Maude does not require equations to keep sorts.

use std::collections::BTreeSet;

use super::text::Text;
use crate::rewrite::Plan;
use crate::term::{Declaration, Equation, SortId, SymbolId, Term, Var, deep};

pub struct Sorting<'t> {
    text: &'t Text<'t>,
    /// The declarations, by their positions, of which some equation may lead out of the range.
    broken: BTreeSet<(SymbolId, usize)>,
}

/// Sorts that variables are known to have, beside their own.
type Known = [(Var, SortId)];

impl<'t> Sorting<'t> {
    /// Each equation may rely on all declarations that hold, by induction on the length of a reduction.
    pub fn new(text: &'t Text<'t>) -> Self {
        let (system, mut sorting) = (text.system, Sorting { text, broken: BTreeSet::new() });
        loop {
            let before = sorting.broken.len();
            for &id in &text.symbols {
                for (position, declaration) in system.sig().symbol(id).declarations().iter().enumerate() {
                    let mut equations =
                        system.equations_for(id).iter().map(|&it| &system.theory().equations[it]);
                    if !equations.all(|equation| sorting.respects(equation, id, declaration)) {
                        sorting.broken.insert((id, position));
                    }
                }
            }
            if sorting.broken.len() == before {
                return sorting;
            }
        }
    }

    pub fn stays_in(&self, term: &Term, sort: SortId) -> bool {
        self.stays(term, sort, &[])
    }

    fn respects(&self, equation: &Equation, id: SymbolId, declaration: &Declaration) -> bool {
        let (axioms, domain) = (&self.text.system.sig().symbol(id).axioms, &declaration.domain);
        let is_uniform = domain.iter().all(|&sort| sort == domain[0]);
        let is_aligned = axioms.is_free() || (is_uniform && !axioms.may_collapse() && !axioms.iter);
        if equation.lhs.symbol() != id || !is_aligned {
            return self.stays(&equation.rhs, declaration.range, &[]);
        }
        let mut args = equation.lhs.args().iter().zip(domain.iter().copied().cycle());
        let known: Vec<_> = args.clone().filter_map(|(arg, sort)| Some((arg.as_var()?, sort))).collect();
        // A variable may take several arguments of an associative operator, and then has the sort of its range.
        let is_known = !axioms.assoc || self.text.system.sig().sorts().leq(declaration.range, domain[0]);
        let is_outside = |(arg, sort): (&Term, SortId)| {
            self.text.is_inert(arg)
                && !self.text.system.sig().has_sort(arg, sort)
                && !self.rests_on_memberships(sort)
        };
        args.any(is_outside)
            || self.stays(&equation.rhs, declaration.range, if is_known { &known } else { &[] })
    }

    fn rests_on_memberships(&self, sort: SortId) -> bool {
        self.text.system.vocabulary.rests_on_memberships(sort)
    }

    fn stays(&self, term: &Term, sort: SortId, known: &Known) -> bool {
        let (system, sorts) = (self.text.system, self.text.system.sig().sorts());
        if sorts.is_kind(sort) {
            return true;
        }
        if let Some(var) = term.as_var() {
            return sorts.leq(var.sort, sort)
                || known.iter().any(|&(own, it)| own == var && sorts.leq(it, sort));
        }
        if term.as_literal().is_some() || system.vocabulary.number(term).is_some() {
            return sorts.leq(term.sort(), sort);
        }
        let (id, args) = (term.symbol(), term.args());
        let symbol = system.sig().symbol(id);
        let stays = |arg: &Term, sort: SortId| deep(|| self.stays(arg, sort, known));
        if let Plan::Branch(outcomes) = system.rewriter.plan(id) {
            return stays(&args[0], outcomes[0].sort()) && args[1..].iter().all(|arm| stays(arm, sort));
        }
        let is_nested = args.len() > symbol.arity() || symbol.axioms.iter;
        let fits = |(position, declaration): (usize, &Declaration)| {
            let (domain, range) = (&declaration.domain, declaration.range);
            sorts.leq(range, sort)
                && !self.broken.contains(&(id, position))
                && (!is_nested || domain.iter().all(|&it| it == domain[0] && sorts.leq(range, it)))
                && args.iter().zip(domain.iter().cycle()).all(|(arg, &it)| stays(arg, it))
        };
        let may_rise = symbol.axioms.may_collapse() && system.sig().upward_collapse(id).is_some();
        !may_rise && symbol.declarations().iter().enumerate().any(fits)
    }
}
