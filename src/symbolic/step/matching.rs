//! The redexes of a state without unknown structure: at any position that is not frozen, with extension.

use std::ops::ControlFlow;

use super::{Redex, Stepper};
use crate::rewrite::may_have_top;
use crate::symbolic::contexts::carried_rest;
use crate::symbolic::plan::{Source, Transition};
use crate::symbolic::positions::{open_args, replace_at};
use crate::symbolic::relax::{Purpose, Relaxed};
use crate::term::{Fresh, Signature, Stopped, Subst, Term, Var, deep, poll};

/// A match, the term that it gives before the match is applied, and the subterm that it is at.
pub type Application = (Subst, Term, Term);

impl Stepper<'_> {
    pub(super) fn matches(&self, transition: &Transition) -> Result<Vec<Redex>, Stopped> {
        let sig = self.system.sig();
        let redex = |mut subst: Subst, result| {
            self.terms.iter().for_each(|term| term.for_each_var(|var| subst.bind(var, sig.var(var))));
            Redex { subst, result, fresh: Fresh::default() }
        };
        if let Source::Rule(_) = transition.source {
            if self.is_ruled_out(&transition.form(self.system, Purpose::Matching).lhs[0].term) {
                return Ok(Vec::new());
            }
            let found = self.applications(transition, &self.terms[0])?.into_iter();
            return Ok(found.map(|(subst, state, at)| redex(subst, self.tuple(state, &at))).collect());
        }
        let (patterns, mut found) = (&transition.form(self.system, Purpose::Matching).lhs, Vec::new());
        match_all(sig, patterns, self.terms, &Subst::new(), &mut found);
        poll()?;
        Ok(found.into_iter().map(|subst| redex(subst, transition.rhs.clone())).collect())
    }

    /// A quick test that most rules of a large network fail: the state is its only possible redex, and has another
    /// constant than the pattern at some argument.
    fn is_ruled_out(&self, pattern: &Term) -> bool {
        let (sig, state) = (self.system.sig(), &self.terms[0]);
        let is_other_constant =
            |(own, other): (&Term, &Term)| own.is_constant() && other.is_constant() && own != other;
        let is_flat = || {
            sig.top_symbol(state).is_some_and(|symbol| symbol.axioms.is_free())
                && state.subterms().skip(1).all(|part| sig.kind_of(part) != sig.kind_of(state))
        };
        pattern.symbol() == state.symbol()
            && pattern.args().iter().zip(state.args()).any(is_other_constant)
            && *self.is_flat.get_or_init(is_flat)
    }

    pub(super) fn applications(
        &self,
        transition: &Transition,
        state: &Term,
    ) -> Result<Vec<Application>, Stopped> {
        let Source::Rule(rule) = transition.source else { return Ok(Vec::new()) };
        let mut search = Search {
            stepper: self,
            lhs: &transition.form(self.system, Purpose::Matching).lhs[0],
            rhs: &transition.rhs[0],
            rest: carried_rest(self.system.sig(), &self.system.theory().rules[rule]),
            state,
            path: Vec::new(),
            found: Vec::new(),
        };
        search.visit(state, false);
        poll().map(|()| search.found)
    }
}

fn match_all(
    sig: &Signature,
    patterns: &[Relaxed],
    subjects: &[Term],
    given: &Subst,
    found: &mut Vec<Subst>,
) {
    let (Some((first, patterns)), Some((subject, subjects))) =
        (patterns.split_first(), subjects.split_first())
    else {
        return found.push(given.clone());
    };
    let _ = first.pattern.for_each_match(sig, subject, given, &mut |given| {
        match_all(sig, patterns, subjects, given, found);
        ControlFlow::Continue(())
    });
}

struct Search<'a> {
    stepper: &'a Stepper<'a>,
    lhs: &'a Relaxed,
    rhs: &'a Term,
    /// See `carried_rest`.
    rest: Option<Var>,
    state: &'a Term,
    path: Vec<usize>,
    found: Vec<Application>,
}

impl Search<'_> {
    /// A term is `covered` if it is an element of a multiset that the rule has taken as a whole.
    fn visit(&mut self, term: &Term, covered: bool) {
        let (sig, pattern) = (self.stepper.system.sig(), &self.lhs.term);
        let is_whole =
            term.symbol() == pattern.symbol() && self.rest.is_some_and(|it| sig.has_sort(term, it.sort));
        let may_match = sig.kind_of(term) == sig.kind_of(pattern)
            && (term.as_var().is_some() || may_have_top(sig, pattern, term.symbol()));
        if may_match && !covered {
            let (state, path, found) = (self.state, &self.path, &mut self.found);
            let mut add = |subst: &Subst, replacement: Term| {
                found.push((subst.clone(), replace_at(sig, state, path, &replacement), term.clone()));
                ControlFlow::Continue(())
            };
            let _ = if is_whole {
                self.lhs
                    .pattern
                    .for_each_match(sig, term, &Subst::new(), &mut |subst| add(subst, self.rhs.clone()))
            } else {
                let rhs = self.rhs;
                self.lhs
                    .pattern
                    .for_each_extended_match(sig, term, &mut |subst, plug| add(subst, plug(rhs.clone())))
            };
        }
        if self.stepper.system.vocabulary.is_value(term) {
            return;
        }
        for (position, arg) in open_args(sig, term) {
            if !(term.is_multiset() && position > 0 && term.args()[position - 1] == *arg) {
                self.path.push(position);
                deep(|| self.visit(arg, is_whole));
                self.path.pop();
            }
        }
    }
}
