//! An `omod` matches an attribute that a rule only overwrites at the level of kinds. A step back would so forget that the
//! old value had a sort, and is a number.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::query::Query;
use super::statements::{Statement, statements};
use super::system::System;
use super::vocabulary::is_plain;
use crate::term::{Fragment, Rule, SortId, Subst, SymbolId, Term, Var};

/// The rule's left side, in which a variable of a kind that it only drops has the sort of its place, if all that is ever
/// put there has that.
pub(super) fn with_sorted_values(system: &System, query: &Query, rule: &Rule) -> Term {
    let (sig, sorts) = (system.sig(), system.sig().sorts());
    let terms = || rule.condition.iter().flat_map(Fragment::terms).chain([&rule.lhs, &rule.rhs]);
    let lowered = |parent: &Term| {
        let ([value], symbol) = (parent.args(), sig.top_symbol(parent)?) else { return None };
        let var = value.as_var().filter(|var| sorts.is_kind(var.sort))?;
        let sort = symbol.declarations().iter().exactly_one().ok()?.domain[0];
        let is_dropped = terms().flat_map(Term::var_occurrences).filter(|&own| own == var).count() == 1;
        let (own, is_data) = (Var { sort, ..var }, is_plain(symbol) && symbol.axioms.is_free());
        let is_free = !terms().any(|term| term.has_var(own));
        (is_data && is_dropped && is_free && keeps_sort(system, query, parent.symbol(), sort))
            .then(|| (var, sig.var(own)))
    };
    rule.lhs.subterms().filter_map(lowered).collect::<Subst>().apply(sig, &rule.lhs)
}

/// Whether the argument of this constructor has the sort in each reachable state.
fn keeps_sort(system: &System, query: &Query, id: SymbolId, sort: SortId) -> bool {
    let sig = system.sig();
    let is_sorted = |statement: &Statement| {
        let parts = || statement.built.iter().flat_map(|it| it.subterms());
        let is_wild =
            |var: Var| sig.sorts().is_kind(var.sort) && !statement.patterns.iter().any(|it| it.has_var(var));
        let mut values =
            parts().filter(|it| it.as_var().is_none() && it.symbol() == id).map(|it| &it.args()[0]);
        !parts().filter_map(Term::as_var).any(is_wild)
            && values.all(|value| {
                sig.has_sort(value, sort) && never_rises(system, value, &mut FxHashSet::default())
            })
    };
    let kinds =
        system.sorts_within(sort).into_iter().chain([sort]).map(|it| sig.sorts().kind_of(it)).collect_vec();
    let rewrites_value = |rule: usize| kinds.contains(&sig.kind_of(&system.theory().rules[rule].lhs));
    !system.rules_used().any(rewrites_value) && statements(system, query).iter().all(is_sorted)
}

/// Whether equations keep the term within its sort.
fn never_rises(system: &System, term: &Term, seen: &mut FxHashSet<SymbolId>) -> bool {
    let sig = system.sig();
    term.subterms().filter(|part| part.as_var().is_none()).all(|part| {
        let mut equations =
            system.equations_for(part.symbol()).iter().map(|&it| &system.theory().equations[it]);
        let declarations = sig.symbol(part.symbol()).declarations();
        !seen.insert(part.symbol())
            || equations.all(|it| {
                let is_within = declarations.len() == 1 && sig.has_sort(&it.rhs, declarations[0].range);
                (is_within || system.connective(part.symbol()).is_some())
                    && never_rises(system, &it.rhs, seen)
            })
    })
}
