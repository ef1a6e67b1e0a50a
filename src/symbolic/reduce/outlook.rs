//! What instances of the unknown structure in a reduced term may come to match. Every answer errs towards "it may".

use itertools::Itertools;

use super::Reducer;
use crate::symbolic::relax::Relaxed;
use crate::term::{Family, Fresh, Subst, Term, Var, deep};
use crate::unify::unify;

/// Ordered so that the outlook of a term is the greatest of its arguments'.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Outlook {
    /// Instances match in just the ways in which the term does.
    Settled,
    Open,
    Clash,
}

impl Reducer<'_, '_> {
    /// Whether an instance of the subject may match a left side, with extension, in a way that the subject does not.
    pub(super) fn may_match_later(&self, lhs: &Relaxed, subject: &Term) -> bool {
        let (sig, pattern) = (self.system.sig(), &lhs.term);
        let axioms = &sig.symbol(subject.symbol()).axioms;
        if pattern.symbol() == subject.symbol() && axioms.is_free() {
            // In `count(P, P S)`, a known first argument tells what the second must hold.
            let key = |(own, arg): (&Term, &Term)| {
                let is_known =
                    self.system.vocabulary.is_concrete(arg) && !self.system.vocabulary.is_open(arg);
                Some((own.as_var().filter(|var| is_known && lhs.repeated.contains(var))?, arg.clone()))
            };
            let is_open =
                |pattern: &Term| self.outlook_below(pattern, subject, &lhs.repeated) == Outlook::Open;
            let keys = || pattern.args().iter().zip(subject.args()).filter_map(key).unique_by(|it| it.0);
            return is_open(pattern)
                && (keys().next().is_none() || is_open(&keys().collect::<Subst>().apply(sig, pattern)));
        }
        let mut fresh = Fresh::new(Family::At);
        let (pattern, subject) = (self.blur(pattern, &mut fresh), self.blur_below(subject, &mut fresh));
        if pattern.symbol() == subject.symbol() && (axioms.assoc || axioms.iter) {
            let rest = sig.var(fresh.var(self.system.vocabulary.kind_sort(subject.sort())));
            if !axioms.comm
                || self.overlaps(sig.app(pattern.symbol(), [pattern.clone(), rest]), subject.clone())
            {
                return true;
            }
        }
        self.overlaps(pattern, subject)
    }

    fn outlook_below(&self, pattern: &Term, subject: &Term, repeated: &[Var]) -> Outlook {
        let pairs = pattern.args().iter().zip(subject.args());
        deep(|| pairs.map(|(pattern, subject)| self.outlook(pattern, subject, repeated)).max())
            .unwrap_or(Outlook::Settled)
    }

    fn outlook(&self, pattern: &Term, subject: &Term, repeated: &[Var]) -> Outlook {
        let (vocabulary, sig) = (&self.system.vocabulary, self.system.sig());
        let is_open = vocabulary.is_open(subject);
        if let Some(var) = pattern.as_var() {
            return match sig.has_sort(subject, var.sort) {
                true if is_open && repeated.contains(&var) => Outlook::Open,
                true => Outlook::Settled,
                false if is_open && self.may_unify(pattern, subject) => Outlook::Open,
                false => Outlook::Clash,
            };
        }
        let is_free = |term: &Term| sig.top_symbol(term).is_some_and(|symbol| symbol.axioms.is_free());
        if is_free(pattern) && is_free(subject) && !self.is_waiting(subject) {
            let is_alike =
                pattern.symbol() == subject.symbol() && pattern.as_literal() == subject.as_literal();
            return if is_alike { self.outlook_below(pattern, subject, repeated) } else { Outlook::Clash };
        }
        match self.may_unify(pattern, subject) {
            false => Outlook::Clash,
            true if is_open => Outlook::Open,
            true => Outlook::Settled,
        }
    }

    /// Whether instances of two terms may have the same normal form.
    pub(super) fn may_unify(&self, a: &Term, b: &Term) -> bool {
        let mut fresh = Fresh::new(Family::At);
        let a = self.blur(a, &mut fresh);
        self.overlaps(a, self.blur(b, &mut fresh))
    }

    fn overlaps(&self, a: Term, b: Term) -> bool {
        let sig = self.system.sig();
        if sig.kind_of(&a) != sig.kind_of(&b) {
            return false;
        }
        let mut known = self.system.definitions.overlaps.borrow_mut();
        if let Some(&answer) = known.get(&(a.clone(), b.clone())) {
            return answer;
        }
        let Ok(found) = unify(sig, &[(a.clone(), b.clone())], &mut Fresh::default()) else { return true };
        *known.entry((a, b)).or_insert(!found.unifiers.is_empty() || found.incomplete.is_some())
    }

    /// A linear generalisation, with a new variable for each variable, value and waiting call.
    fn blur(&self, term: &Term, fresh: &mut Fresh) -> Term {
        let vocabulary = &self.system.vocabulary;
        let sort = match term.as_var().is_some() || vocabulary.is_value(term) {
            // Memberships can lower a sort, which unification does not know.
            true if !vocabulary.rests_on_memberships(term.sort()) => term.sort(),
            false if !self.is_waiting(term) => return self.blur_below(term, fresh),
            _ => vocabulary.kind_sort(term.sort()),
        };
        self.system.sig().var(fresh.var(sort))
    }

    fn blur_below(&self, term: &Term, fresh: &mut Fresh) -> Term {
        self.system.sig().map_args(term, |arg| self.blur(arg, fresh))
    }
}
