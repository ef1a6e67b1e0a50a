//! Minimal sets of unifiers modulo the variant equations.
//!
//! One unifier covers another when some variant of its values matches them. Most that are covered are so by
//! an early variant, so variants are made only as far as each question needs.

use super::subsumption::Tuple;
use super::{VariantSearch, VariantUnifier, most_general, values};
use crate::term::{Stopped, Subst, Term};

/// The instances of a tuple of terms.
pub struct Instances {
    unifier: VariantUnifier,
    own: Tuple,
    search: Option<VariantSearch>,
    variants: Vec<Tuple>,
}

impl Instances {
    pub fn of(unifier: &VariantUnifier, terms: &[Term]) -> Self {
        Instances {
            unifier: unifier.clone(),
            own: Tuple::new(terms.to_vec()),
            search: None,
            variants: Vec::new(),
        }
    }

    pub fn include_modulo_axioms(&self, subjects: &[Term]) -> bool {
        self.own.terms.len() == subjects.len() && self.own.covers(self.unifier.signature(), subjects)
    }

    /// Modulo the variant equations too. If the variants are cut off, the answer may wrongly be no.
    pub fn include(&mut self, subjects: &[Term]) -> Result<bool, Stopped> {
        let subjects: Vec<Term> =
            subjects.iter().map(|term| self.unifier.normalize(term)).collect::<Result<_, _>>()?;
        let search = match &mut self.search {
            Some(search) => search,
            empty => empty.insert(VariantSearch::new(&self.unifier, &self.own.terms, &[])?.bounded()),
        };
        let mut tried = 0;
        while !self.variants[tried..]
            .iter()
            .any(|variant| variant.covers(self.unifier.signature(), &subjects))
        {
            tried = self.variants.len();
            let layer = search.next_layer()?;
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
        let mut kept: Vec<(Subst, Instances)> = Vec::new();
        'next: for subst in substitutions {
            let terms: Vec<Term> = values(&subst).cloned().collect();
            for (_, old) in &mut kept {
                if old.include(&terms)? {
                    continue 'next;
                }
            }
            let mut new = Instances::of(self, &terms);
            for old in std::mem::take(&mut kept) {
                if !new.include(&old.1.own.terms)? {
                    kept.push(old);
                }
            }
            kept.push((subst, new));
        }
        Ok(kept.into_iter().map(|(subst, _)| subst).collect())
    }
}
