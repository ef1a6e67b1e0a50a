//! Minimal sets of unifiers modulo the variant equations.
//!
//! One unifier covers another when some variant of its values matches them. Most that are covered are so by
//! an early variant, so variants are made only as far as each question needs.

use super::subsumption::Tuple;
use super::{VariantSearch, VariantUnifier, most_general, values};
use crate::term::{Stopped, Subst, Term};

struct Candidate {
    subst: Subst,
    normal: Vec<Term>,
    search: VariantSearch,
    variants: Vec<Tuple>,
}

impl Candidate {
    fn new(unifier: &VariantUnifier, subst: Subst) -> Result<Self, Stopped> {
        let normal: Vec<Term> =
            values(&subst).map(|value| unifier.normalize(value)).collect::<Result<_, _>>()?;
        let search = VariantSearch::new(unifier, &normal, &[])?.bounded();
        Ok(Candidate { subst, normal, search, variants: Vec::new() })
    }

    /// If the variants are cut off the answer may wrongly be no, which only keeps a unifier too many.
    fn covers(&mut self, unifier: &VariantUnifier, subjects: &[Term]) -> Result<bool, Stopped> {
        let mut tried = 0;
        while !self.variants[tried..].iter().any(|variant| variant.covers(unifier.signature(), subjects)) {
            tried = self.variants.len();
            let layer = self.search.next_layer()?;
            if layer.is_empty() {
                return Ok(false);
            }
            self.variants.extend(layer.iter().map(|variant| Tuple::new(variant.terms.clone())));
        }
        Ok(true)
    }
}

impl VariantUnifier {
    /// Drops each substitution that is an instance of another modulo the axioms and the variant equations.
    /// All must bind the same variables in the same order.
    pub fn filter(&self, substitutions: Vec<Subst>) -> Result<Vec<Subst>, Stopped> {
        let substitutions = most_general(self.signature(), substitutions)?;
        if !substitutions.iter().flat_map(values).any(|value| self.may_narrow(value)) {
            return Ok(substitutions);
        }
        let mut kept: Vec<Candidate> = Vec::new();
        'next: for subst in substitutions {
            let mut new = Candidate::new(self, subst)?;
            for old in &mut kept {
                if old.covers(self, &new.normal)? {
                    continue 'next;
                }
            }
            for old in std::mem::take(&mut kept) {
                if !new.covers(self, &old.normal)? {
                    kept.push(old);
                }
            }
            kept.push(new);
        }
        Ok(kept.into_iter().map(|candidate| candidate.subst).collect())
    }
}
