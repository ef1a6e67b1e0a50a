//! Substitutions.

use super::{Signature, Term, Var, deep};

/// Bindings in the order they were made. Applying one replaces all variables at once.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Subst(Vec<(Var, Term)>);

impl Subst {
    pub fn new() -> Self {
        Subst::default()
    }

    pub fn get(&self, var: Var) -> Option<&Term> {
        self.0.iter().find(|(bound, _)| *bound == var).map(|(_, term)| term)
    }

    /// Replaces an earlier binding of the variable.
    pub fn bind(&mut self, var: Var, term: Term) {
        match self.0.iter_mut().find(|(bound, _)| *bound == var) {
            Some(binding) => binding.1 = term,
            None => self.0.push((var, term)),
        }
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Undoes all but the first `len` bindings.
    pub fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Var, &Term)> + Clone {
        self.0.iter().map(|(var, term)| (*var, term))
    }

    pub fn apply(&self, signature: &Signature, term: &Term) -> Term {
        signature.replace_vars(term, &mut |var| self.get(var).cloned())
    }

    /// Applies `later` to every value. It binds the same variables as `self`.
    pub fn then(&self, signature: &Signature, later: &Subst) -> Subst {
        self.iter().map(|(var, term)| (var, later.apply(signature, term))).collect()
    }
}

/// The variables must be distinct.
impl FromIterator<(Var, Term)> for Subst {
    fn from_iter<I: IntoIterator<Item = (Var, Term)>>(bindings: I) -> Self {
        Subst(bindings.into_iter().collect())
    }
}

impl Signature {
    /// Replaces each occurrence of a variable, from left to right, for which `value` gives a term.
    pub fn replace_vars(&self, term: &Term, value: &mut dyn FnMut(Var) -> Option<Term>) -> Term {
        match term.as_var() {
            Some(var) => value(var).unwrap_or_else(|| term.clone()),
            None if term.is_ground() => term.clone(),
            None => self.replace_below(term, value, &mut Vec::with_capacity(16)),
        }
    }

    /// One stack serves all levels.
    fn replace_below(
        &self,
        term: &Term,
        value: &mut dyn FnMut(Var) -> Option<Term>,
        stack: &mut Vec<Term>,
    ) -> Term {
        let (base, mut is_changed) = (stack.len(), false);
        for arg in term.args() {
            let image = match arg.as_var() {
                Some(var) => value(var).unwrap_or_else(|| arg.clone()),
                None if arg.is_ground() => arg.clone(),
                None => deep(|| self.replace_below(arg, value, stack)),
            };
            is_changed |= !image.is(arg);
            stack.push(image);
        }
        if !is_changed {
            stack.truncate(base);
            return term.clone();
        }
        match term.exponent() {
            Some(exponent) => self.power(term.symbol(), exponent.clone(), stack.swap_remove(base)),
            None => self.app_from_stack(term.symbol(), stack, stack.len() - base),
        }
    }
}
