//! The ways in which one skeleton is an instance of another.

use std::ops::ControlFlow;

use crate::narrow::shape::Skeleton;
use crate::narrow::system::System;
use crate::rewrite::Pattern;
use crate::term::{Signature, Stopped, Subst, Term};
use crate::unify::VariantSearch;

/// Leaving matchers out only folds less.
const MATCHER_LIMIT: usize = 5040;

/// A skeleton compiled for matching.
pub struct Generaliser {
    forms: Vec<Form>,
    /// Without values, one matcher is as good as any other.
    limit: usize,
}

/// The skeleton itself, or one of its variants.
struct Form {
    patterns: Vec<Pattern>,
    /// Bits for the symbols that every instance has.
    required: u128,
    variant: Option<Subst>,
}

/// One bit for each symbol that no instance of the terms can lose.
fn fingerprint(sig: &Signature, terms: &[Term]) -> u128 {
    let identities: Vec<&Term> = sig.identities().collect();
    let may_vanish = |part: &Term| identities.iter().any(|identity| identity.symbol() == part.symbol());
    let stays = |part: &&Term| sig.top_symbol(part).is_some_and(|symbol| !symbol.axioms.may_collapse());
    let parts = terms.iter().flat_map(|term| term.subterms_where(|part| !may_vanish(part)));
    parts.filter(stays).fold(0, |bits, part| bits | bit(part))
}

fn bit(term: &Term) -> u128 {
    1 << (term.symbol().index() % 128)
}

impl Generaliser {
    pub fn new(system: &System, skeleton: &Skeleton, modulo_variants: bool) -> Result<Self, Stopped> {
        let sig = system.sig();
        let form = |terms: &[Term], variant| Form {
            patterns: terms.iter().map(|term| Pattern::new(sig, term)).collect(),
            required: fingerprint(sig, terms),
            variant,
        };
        let mut forms = vec![form(&skeleton.terms, None)];
        if modulo_variants {
            let variants =
                VariantSearch::new(&system.unifier, &skeleton.terms, &[])?.bounded().most_general()?;
            forms.extend(variants.iter().map(|variant| form(&variant.terms, Some(variant.subst.clone()))));
        }
        Ok(Generaliser { forms, limit: if system.has_values() { MATCHER_LIMIT } else { 1 } })
    }

    /// What `matchers` needs to know of a subject before it looks at it.
    pub fn symbols_of(skeleton: &Skeleton) -> u128 {
        skeleton.terms.iter().flat_map(Term::subterms).fold(0, |bits, part| bits | bit(part))
    }

    /// Each binds all slots and logical variables.
    pub fn matchers(&self, sig: &Signature, subjects: &[Term], symbols: u128) -> Vec<Subst> {
        let mut found = Vec::new();
        for form in self
            .forms
            .iter()
            .filter(|form| form.required & !symbols == 0 && form.patterns.len() == subjects.len())
        {
            let flow = match_all(sig, &form.patterns, subjects, &Subst::new(), &mut |matcher| {
                found.push(
                    form.variant
                        .as_ref()
                        .map_or_else(|| matcher.clone(), |variant| variant.then(sig, matcher)),
                );
                if found.len() < self.limit { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
            if flow.is_break() {
                break;
            }
        }
        found
    }
}

fn match_all(
    sig: &Signature,
    patterns: &[Pattern],
    subjects: &[Term],
    bound: &Subst,
    found: &mut dyn FnMut(&Subst) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let (Some((pattern, patterns)), Some((subject, subjects))) =
        (patterns.split_last(), subjects.split_last())
    else {
        return found(bound);
    };
    pattern.for_each_match(sig, subject, bound, &mut |bound| match_all(sig, patterns, subjects, bound, found))
}
