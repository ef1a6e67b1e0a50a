//! Instances modulo the variant equations, and minimal sets of unifiers.
//!
//! A tuple is matched one term at a time, each through its own variants, with the subjects' variables pinned.
//! The variants of the whole tuple would be exponentially more.

use std::rc::Rc;

use super::{Variant, VariantSearch, VariantUnifier, most_general, values, variables_of};
use crate::term::{Family, Fresh, Stopped, Subst, Term, Var, deep};

impl VariantUnifier {
    /// Drops each substitution that is an instance of another modulo the axioms and the variant equations.
    /// All must bind the same variables in the same order.
    pub fn filter(&self, substitutions: Vec<Subst>) -> Result<Vec<Subst>, Stopped> {
        let substitutions = most_general(self.signature(), substitutions)?;
        if !substitutions.iter().flat_map(values).any(|value| self.may_narrow(value)) {
            return Ok(substitutions);
        }
        let mut kept: Vec<(Subst, Vec<Term>)> = Vec::new();
        'next: for subst in substitutions {
            let new: Vec<Term> = values(&subst).cloned().collect();
            for (_, old) in &kept {
                if self.covers(old, &new)? {
                    continue 'next;
                }
            }
            for old in std::mem::take(&mut kept) {
                if !self.covers(&new, &old.1)? {
                    kept.push(old);
                }
            }
            kept.push((subst, new));
        }
        Ok(kept.into_iter().map(|(subst, _)| subst).collect())
    }

    /// `filter`, for the results of a search.
    pub fn filter_found(&self, mut found: Vec<Rc<Variant>>) -> Result<Vec<Rc<Variant>>, Stopped> {
        let minimal = self.filter(found.iter().map(|unifier| unifier.subst.clone()).collect())?;
        found.retain(|unifier| minimal.contains(&unifier.subst));
        Ok(found)
    }

    /// Whether one substitution makes the patterns equal to the subjects.
    /// If variants have to be cut off, the answer may wrongly be no.
    pub fn covers(&self, patterns: &[Term], subjects: &[Term]) -> Result<bool, Stopped> {
        let sig = self.signature();
        let pinned = variables_of(subjects);
        let mut fresh = Fresh::new(Family::Percent);
        pinned.iter().for_each(|&var| fresh.avoid(var));
        let apart: Subst =
            variables_of(patterns).into_iter().map(|var| (var, sig.var(fresh.var(var.sort)))).collect();
        let pairs = patterns
            .iter()
            .zip(subjects)
            .map(|(pattern, subject)| Ok((apart.apply(sig, pattern), self.normalize(subject)?)));
        self.match_all(pairs.collect::<Result<_, _>>()?, &pinned, &mut fresh)
    }

    fn match_all(
        &self,
        mut pairs: Vec<(Term, Term)>,
        pinned: &[Var],
        fresh: &mut Fresh,
    ) -> Result<bool, Stopped> {
        let sig = self.signature();
        let openness = |pattern: &Term| pattern.vars().iter().filter(|var| !pinned.contains(var)).count();
        let easiest = (0..pairs.len())
            .min_by_key(|&index| (openness(&pairs[index].0), pairs[index].0.as_var().is_none()));
        let Some((pattern, subject)) = easiest.map(|index| pairs.swap_remove(index)) else { return Ok(true) };
        if openness(&pattern) == 0 {
            return Ok(self.normalize(&pattern)? == subject && deep(|| self.match_all(pairs, pinned, fresh))?);
        }
        let mut search = VariantSearch::new(self, &[pattern], &[])?.pinning(pinned.to_vec()).bounded();
        loop {
            let layer = search.next_layer()?;
            if layer.is_empty() {
                return Ok(false);
            }
            for variant in layer {
                for matcher in variant.matchers(sig, std::slice::from_ref(&subject), pinned, fresh) {
                    let rest =
                        pairs.iter().map(|(pattern, subject)| (matcher.apply(sig, pattern), subject.clone()));
                    if deep(|| self.match_all(rest.collect(), pinned, fresh))? {
                        return Ok(true);
                    }
                }
            }
        }
    }
}
