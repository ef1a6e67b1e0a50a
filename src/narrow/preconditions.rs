//! What can be seen without searching to keep a search of a module from being a proof.

use std::collections::VecDeque;

use indexmap::IndexSet;
use itertools::Itertools;

use super::encode::Encoder;
use super::positions::Visibility;
use super::system::System;
use crate::term::{Fragment, Fresh, SortId, Stopped, Subst, Term};
use crate::unify::VariantSearch;

/// Instances of one condition to look at for a missing case.
const CASE_BUDGET: usize = 300;

pub enum Unmet {
    LeftOut,
    NotTopmost,
    RewriteCondition,
    /// No equation evaluates this call, which the rule's condition can make.
    MissingCase(Term),
}

/// By rule. A module without rules for narrowing has none.
pub fn unmet_preconditions(system: &System) -> Result<Vec<(usize, Unmet)>, Stopped> {
    let mut found = Vec::new();
    for index in system.rules_used() {
        let rule = &system.theory().rules[index];
        let visibility = Visibility::new(system, rule, false);
        if system.rules_used().any(|other| visibility.is_hidden_in(system.theory().rules[other].lhs.sort())) {
            found.push((index, Unmet::NotTopmost));
        }
        if rule.condition.iter().any(|fragment| matches!(fragment, Fragment::Rewrite { .. })) {
            found.push((index, Unmet::RewriteCondition));
        }
        let constraints = rule.condition.iter().filter(|fragment| system.is_constraint(fragment));
        let call = missing_case(system, constraints.flat_map(Fragment::terms).cloned().collect())?;
        found.extend(call.map(|call| (index, Unmet::MissingCase(call))));
    }
    if system.rules_used().next().is_some() {
        found.extend(system.rules_left_out().map(|index| (index, Unmet::LeftOut)));
    }
    Ok(found)
}

/// For each variant equation that lacks an extension, the left side of the first that is missing.
pub fn incoherent_variants(system: &System) -> impl Iterator<Item = (usize, &Term)> {
    let added = system.unifier.left_sides().iter().filter(|left| left.is_extension);
    added.map(|left| (left.equation, &left.term)).unique_by(|&(equation, _)| equation)
}

/// For each operator whose variants could not all be found: its first variant equation, and why.
pub fn unfinished_variants(system: &System) -> Result<Vec<(usize, String)>, Stopped> {
    let (sig, equations) = (system.sig(), &system.theory().equations);
    let defining =
        (0..equations.len()).filter(|&index| equations[index].variant && !equations[index].info.nonexec);
    let mut found = Vec::new();
    for index in defining.unique_by(|&index| equations[index].lhs.symbol()) {
        let (lhs, mut fresh) = (&equations[index].lhs, Fresh::default());
        let Some(symbol) = sig.top_symbol(lhs) else { continue };
        let anything = |&sort: &SortId| sig.var(fresh.var(sig.sorts().top(sig.sorts().kind_of(sort))));
        let call = sig.app(lhs.symbol(), symbol.declarations()[0].domain.iter().map(anything));
        let mut search = VariantSearch::new(&system.unifier, &[call], &[])?.bounded();
        search.most_general()?;
        found.extend(search.incomplete.map(|why| (index, why.to_string())));
    }
    Ok(found)
}

/// Splits the variables of delayed atoms into cases, breadth first, until an atom has none left.
fn missing_case(system: &System, mut open: VecDeque<Term>) -> Result<Option<Term>, Stopped> {
    let vocabulary = &system.vocabulary;
    let (mut fresh, mut seen) = (Fresh::default(), IndexSet::new());
    for _ in 0..CASE_BUDGET {
        let Some(term) = open.pop_front() else { break };
        let mut encoder = Encoder::new(vocabulary, 0);
        encoder.value(&system.reduce(&term)?);
        for (atom, _) in encoder.atoms().filter(|(atom, _)| !vocabulary.is_free_constant(atom)) {
            let Some(var) = vocabulary.logical_vars(atom).next() else {
                // Equations on particular values apply once the values are known.
                if vocabulary.definitions(atom.symbol()).iter().any(|lhs| vocabulary.may_match(lhs, atom)) {
                    continue;
                }
                return Ok(Some(atom.clone()));
            };
            let mut numbers = Fresh::default();
            let outline =
                system.sig().replace_vars(atom, &mut |var| Some(system.sig().var(numbers.var(var.sort))));
            if seen.insert(outline) {
                let cases = system.cases.of(var.sort, &mut fresh).into_iter();
                open.extend(cases.map(|case| Subst::from_iter([(var, case)]).apply(system.sig(), atom)));
            }
        }
    }
    Ok(None)
}
