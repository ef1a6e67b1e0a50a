//! All that builds the terms of a run, for proofs by induction on runs.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::query::Query;
use super::system::System;
use crate::term::{Fragment, Term};

/// The patterns of a rule, an equation or a start, and the terms that it builds.
pub(super) struct Statement<'t> {
    pub patterns: Vec<&'t Term>,
    pub built: Vec<&'t Term>,
}

fn statement<'t>(lhs: &'t Term, rhs: &'t Term, condition: &'t [Fragment]) -> Statement<'t> {
    let (mut patterns, mut built) = (vec![lhs], vec![rhs]);
    for fragment in condition {
        if let Fragment::Match { pattern, subject } = fragment {
            patterns.push(pattern);
            built.push(subject);
        }
    }
    Statement { patterns, built }
}

/// The starts and the rules, and the equations that those may use.
pub(super) fn statements<'t>(system: &'t System, query: &'t Query) -> Vec<Statement<'t>> {
    let theory = system.theory();
    let starts = query.starts.iter().map(|(start, _)| Statement { patterns: Vec::new(), built: vec![start] });
    let rules = system.rules_used().map(|rule| &theory.rules[rule]);
    let mut all = starts.chain(rules.map(|it| statement(&it.lhs, &it.rhs, &it.condition))).collect_vec();
    let (mut seen, mut next) = (FxHashSet::default(), 0);
    while let Some(built) = all.get(next).map(|it| it.built.clone()) {
        next += 1;
        let parts = built.into_iter().flat_map(Term::subterms).filter(|part| part.as_var().is_none());
        for id in parts.map(Term::symbol).filter(|&id| seen.insert(id)) {
            let equations = system.equations_for(id).iter().map(|&it| &theory.equations[it]);
            all.extend(equations.map(|it| statement(&it.lhs, &it.rhs, &it.condition)));
        }
    }
    all
}
