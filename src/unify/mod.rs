//! Order-sorted unification modulo axioms, and variants.
//!
//! Every answer is a unifier. A set of answers is complete unless it carries an [`Incompleteness`].

mod census;
mod collapse;
mod diophantine;
mod filter;
mod incompleteness;
mod memberships;
mod multiset;
mod screen;
mod sequence;
mod solver;
mod sorting;
mod subsumption;
mod variant_equations;
mod variant_search;
mod variant_unify;
mod words;

#[cfg(test)]
mod tests;

pub use incompleteness::Incompleteness;
pub use solver::{unify, unify_at_most, unsupported_subterm};
pub use subsumption::{Tuple, most_general};
pub use variant_search::{Variant, VariantSearch};
pub use variant_unify::{UnifierSearch, VariantUnifier};

use rustc_hash::FxHashSet;

use crate::term::{Subst, Term, Var};

/// Each unifier binds every variable of the problem to a term over fresh variables only.
/// Different unifiers are alternatives, and may use the same fresh variables.
#[derive(Clone, Debug, Default)]
pub struct Unifiers {
    pub unifiers: Vec<Subst>,
    pub incomplete: Option<Incompleteness>,
}

fn sides(equations: &[(Term, Term)]) -> impl Iterator<Item = &Term> + Clone {
    equations.iter().flat_map(|(left, right)| [left, right])
}

/// In the order of their first occurrence.
fn variables_of<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Vec<Var> {
    const SCANNED: usize = 32;
    let (mut found, mut later) = (Vec::with_capacity(SCANNED), FxHashSet::default());
    for term in terms {
        term.for_each_var(|var| {
            // Going through a few is faster than hashing.
            let is_early = found.iter().take(SCANNED).any(|&known| known == var);
            if !is_early && (found.len() < SCANNED || later.insert(var)) {
                found.push(var);
            }
        });
    }
    found
}

fn values(subst: &Subst) -> impl Iterator<Item = &Term> + Clone {
    subst.iter().map(|(_, value)| value)
}
