//! The unknowns of a rule that are taken one numeral at a time, since the solver could not follow them.
//!
//! That is so of a whole number on which a function recurs, or to which an operator such as `gcd` is applied. If the rule's
//! condition leaves it few values, each is a case. Numerals then stay numerals, as they do in Maude's `search`.

use rustc_hash::FxHashSet;

use super::reduce::Arithmetic;
use super::system::System;
use crate::constraint::Domain;
use crate::term::{Equation, Fragment, Rule, Term, Var};

/// Those of the rule's unknowns that are taken so.
pub fn enumerated(system: &System, rule: &Rule) -> Vec<Var> {
    let terms = || rule.condition.iter().flat_map(Fragment::terms).chain([&rule.rhs]);
    let is_whole = |var: &Var| {
        let vocabulary = &system.vocabulary;
        vocabulary.numbers_at(var.sort).is_some()
            && !vocabulary.is_logical(*var)
            && vocabulary.domain(var.sort) == Domain::Integer
    };
    let is_matched = |var: &Var| {
        let binds = |it: &Fragment| matches!(it, Fragment::Match { pattern, .. } if pattern.has_var(*var));
        rule.lhs.has_var(*var) || rule.condition.iter().any(binds)
    };
    let mut unknowns: Vec<Var> = terms().flat_map(Term::var_occurrences).collect();
    unknowns.sort_unstable();
    unknowns.dedup();
    unknowns.retain(|var| is_whole(var) && !is_matched(var) && is_beyond_solver(system, terms(), *var));
    unknowns
}

/// Follows the variable through the calls that it is an argument of.
fn is_beyond_solver<'t>(system: &'t System, terms: impl Iterator<Item = &'t Term>, var: Var) -> bool {
    let mut open: Vec<(&Term, Var)> = terms.map(|term| (term, var)).collect();
    let mut seen = FxHashSet::default();
    while let Some((term, var)) = open.pop() {
        for call in term.subterms().filter(|part| part.as_var().is_none()) {
            let is_number = |arg: &Term| system.vocabulary.numbers_at(arg.sort()).is_some();
            for position in
                (0..call.arity()).filter(|&at| is_number(&call.args()[at]) && call.args()[at].has_var(var))
            {
                match system.arithmetic(call.symbol()) {
                    Some(Arithmetic::Other) => return true,
                    Some(Arithmetic::Power) if position == 1 => return true,
                    Some(_) => continue,
                    None if !seen.insert((call.symbol(), position)) => continue,
                    None => {}
                }
                for equation in
                    system.equations_for(call.symbol()).iter().map(|&it| &system.theory().equations[it])
                {
                    let Some(pattern) = equation.lhs.args().get(position) else { continue };
                    if recurs_on(system, equation, position) {
                        return true;
                    }
                    let terms = equation.condition.iter().flat_map(Fragment::terms).chain([&equation.rhs]);
                    open.extend(itertools::iproduct!(terms, Vec::from_iter(pattern.var_occurrences())));
                }
            }
        }
    }
    false
}

/// Whether the equation calls its own function with another number there, and takes nothing else apart.
fn recurs_on(system: &System, equation: &Equation, position: usize) -> bool {
    let (lhs, numbers) = (&equation.lhs, system.sig().kind_of(&equation.lhs.args()[position]));
    let is_other =
        |call: &Term| call.symbol() == lhs.symbol() && call.args().get(position) != lhs.args().get(position);
    system.sig().symbol(lhs.symbol()).axioms.is_free()
        && lhs.args().iter().all(|arg| arg.as_var().is_some() || system.sig().kind_of(arg) == numbers)
        && equation.rhs.subterms().any(is_other)
}
