//! What identity elements add to the search: terms that lose their top symbol, and cycles that close after all.
//!
//! A guess equates a term that has variables with an identity. It grounds those variables, so guessing ends.

use super::screen::{can_head, identity_of, may_collapse, may_vanish};
use super::solver::{Goal, Search, Solver};
use crate::term::{Signature, SymbolId, Term, Var};

impl Solver<'_> {
    /// The solutions in which all arguments of `term` but one vanish, and that one equals `other`.
    pub fn collapse(&mut self, term: &Term, other: &Term, goals: &[Goal]) -> Search {
        for (position, survivor) in term.args().iter().enumerate() {
            if let Some(mut equations) = all_vanish_but(self.sig, term, position) {
                equations.push((survivor.clone(), other.clone()));
                self.branch(equations, goals)?;
            }
        }
        Ok(())
    }

    /// Solves `X =? t` when `X` occurs in `t`, or its sort does not admit the top symbol of `t`.
    ///
    /// On the way down to an occurrence of `X`, each symbol makes `t` larger than `X`, unless it collapses
    /// to the next subterm on that way or some subterm on that way vanishes.
    pub fn split_variable(&mut self, goal: Goal, mut goals: Vec<Goal>) -> Search {
        let sig = self.sig;
        let Some(path) = goal.left.as_var().and_then(|var| path_to(var, &goal.right)) else {
            return self.collapse(&goal.right, &goal.left, &goals);
        };
        let flattened: Option<Vec<_>> =
            path.iter().map(|&(parent, position)| all_vanish_but(sig, parent, position)).collect();
        let vanishing = path.iter().filter_map(|&(parent, position)| {
            let (child, identity) = (&parent.args()[position], identity_of(sig, parent)?);
            may_vanish(sig, child, identity).then(|| (child.clone(), identity.element.clone()))
        });
        let vanishing = vanishing.collect();
        if let Some(equations) = flattened {
            self.branch(equations.concat(), &goals)?;
        }
        goals.push(goal);
        self.guess_each(vanishing, &goals, |_| Ok(()))
    }

    /// Splits on `guesses`: a branch for each, with `goals`, and then `otherwise`, which may assume that none holds.
    pub fn guess_each(
        &mut self,
        guesses: Vec<(Term, Term)>,
        goals: &[Goal],
        otherwise: impl FnOnce(&mut Self) -> Search,
    ) -> Search {
        let mark = self.guessed.len();
        for guess in guesses {
            if !self.guessed.contains(&guess) {
                self.overlapping = true;
                self.branch(vec![guess.clone()], goals)?;
                self.guessed.push(guess);
            }
        }
        otherwise(self)?;
        self.guessed.truncate(mark);
        Ok(())
    }

    /// Runs `solve` for the solutions of `system` in which each of `elements` stays exactly one argument of
    /// `symbol`, after the branches in which one of them vanishes or collapses into several.
    pub fn with_single_elements<'t>(
        &mut self,
        symbol: SymbolId,
        elements: impl Iterator<Item = &'t Term>,
        system: &[Goal],
        goals: &[Goal],
        solve: impl FnOnce(&mut Self) -> Search,
    ) -> Search {
        let sig = self.sig;
        let mut guesses = Vec::new();
        for element in elements.filter(|element| !element.is_ground()) {
            let identity = sig.symbol(symbol).axioms.identity.as_ref();
            if let Some(identity) = identity.filter(|identity| may_vanish(sig, element, identity)) {
                guesses.push((element.clone(), identity.element.clone()));
            }
            if let Some(identity) = identity_of(sig, element).filter(|_| may_spread(sig, symbol, element)) {
                let vanishing =
                    element.args().iter().filter(|arg| !arg.is_ground() && may_vanish(sig, arg, identity));
                guesses.extend(vanishing.map(|arg| (arg.clone(), identity.element.clone())));
            }
        }
        if guesses.is_empty() {
            return solve(self);
        }
        self.guess_each(guesses, &[goals, system].concat(), solve)
    }
}

/// Whether the term may collapse to one whose top is `symbol`.
fn may_spread(sig: &Signature, symbol: SymbolId, term: &Term) -> bool {
    may_collapse(sig, term)
        && term.args().iter().any(|arg| match arg.as_var() {
            Some(var) => can_head(sig, symbol, var.sort),
            None => arg.symbol() == symbol || may_collapse(sig, arg),
        })
}

/// The equations under which `term` collapses to one of its arguments, if it can.
fn all_vanish_but(sig: &Signature, term: &Term, survivor: usize) -> Option<Vec<(Term, Term)>> {
    let identity = identity_of(sig, term)?;
    let others = term.args().iter().enumerate().filter(|&(position, _)| position != survivor);
    others
        .map(|(position, arg)| {
            let on_its_side = if position < survivor { identity.left } else { identity.right };
            (on_its_side && may_vanish(sig, arg, identity)).then(|| (arg.clone(), identity.element.clone()))
        })
        .collect()
}

/// The terms above the first occurrence of the variable, each with the position that leads on.
fn path_to(var: Var, term: &Term) -> Option<Vec<(&Term, usize)>> {
    let mut path = vec![(term, 0)];
    loop {
        let &(parent, position) = path.last()?;
        match parent.args().get(position) {
            Some(child) if child.as_var() == Some(var) => return Some(path),
            Some(child) if !child.is_ground() => {
                path.push((child, 0));
                continue;
            }
            Some(_) => {}
            None => path.truncate(path.len() - 1),
        }
        path.last_mut()?.1 += 1;
    }
}
