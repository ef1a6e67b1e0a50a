//! One narrowing step on terms. Arithmetic is not looked at: it is left in the step's facts.

use super::doubt::Doubt;
use super::plan::{Source, Transition};
use super::positions::{positions, replace_at, subterm_at};
use super::system::System;
use super::vocabulary::Fact;
use crate::term::{Fresh, Stopped, Subst, Term};

/// All its terms are reduced, and over variables of the step's own.
#[derive(Clone)]
pub struct Step {
    pub source: Source,
    /// Binds the variables of the state and of the transition.
    pub subst: Subst,
    pub facts: Vec<Fact>,
    /// Equations that could not be solved yet. The search assumes them; a replay checks them.
    pub pending: Vec<(Term, Term)>,
    pub result: Vec<Term>,
    /// Issues variables that the step does not use.
    pub fresh: Fresh,
}

impl Step {
    pub fn instantiate(&self, system: &System, later: &Subst, fresh: Fresh) -> Result<Step, Stopped> {
        let instance = |term: &Term| system.instance(term, later);
        let both = |(a, b): &(Term, Term)| Ok((instance(a)?, instance(b)?));
        Ok(Step {
            source: self.source,
            subst: self.subst.then(system.sig(), later),
            facts: self.facts.iter().map(|fact| fact.try_map(instance)).collect::<Result<_, _>>()?,
            pending: self.pending.iter().map(both).collect::<Result<_, _>>()?,
            result: self.result.iter().map(instance).collect::<Result<_, _>>()?,
            fresh,
        })
    }
}

pub struct Stepper<'a> {
    pub system: &'a System,
    /// The state's tuple; empty before the first state.
    pub terms: &'a [Term],
    /// The end of `terms` that must stay irreducible.
    pub irreducible: &'a [Term],
    pub filter: bool,
    pub canonical: bool,
    pub doubts: &'a mut Vec<Doubt>,
}

impl Stepper<'_> {
    pub fn steps(&mut self, transition: &Transition) -> Result<Vec<Step>, Stopped> {
        let sig = self.system.sig();
        let Source::Rule(_) = transition.source else {
            let pairs: Vec<_> = self.terms.iter().cloned().zip(transition.lhs.iter().cloned()).collect();
            return self.solve(transition, &pairs, &transition.rhs);
        };
        let (state, lhs) = (&self.terms[0], &transition.lhs[0]);
        let mut steps = Vec::new();
        for path in positions(sig, state, sig.kind_of(lhs)) {
            let redex = subterm_at(state, &path);
            let mut result = self.terms.to_vec();
            result[0] = replace_at(sig, state, &path, &transition.rhs[0]);
            if self.canonical {
                result.push(redex.clone());
            }
            steps.extend(self.solve(transition, &[(redex.clone(), lhs.clone())], &result)?);
        }
        Ok(steps)
    }

    fn solve(
        &mut self,
        transition: &Transition,
        pairs: &[(Term, Term)],
        result: &[Term],
    ) -> Result<Vec<Step>, Stopped> {
        let sig = self.system.sig();
        let mut fresh = Fresh::default();
        let mut steps = Vec::new();
        for mut subst in self.unify(pairs, self.irreducible, &mut fresh)? {
            let state_vars = self.terms.iter().flat_map(Term::var_occurrences);
            for var in state_vars.chain(transition.vars.iter().copied()) {
                if subst.get(var).is_none() {
                    subst.bind(var, sig.var(fresh.var(var.sort)));
                }
            }
            let unsolved = Step {
                source: transition.source,
                subst: Subst::new(),
                facts: transition.facts.clone(),
                pending: transition.sides.clone(),
                result: result.to_vec(),
                fresh: fresh.clone(),
            };
            let step = unsolved.instantiate(self.system, &subst, fresh.clone())?;
            self.solve_sides(Step { subst, ..step }, &mut steps)?;
        }
        Ok(steps)
    }

    /// Solves by unification each pending equation between constructor terms.
    fn solve_sides(&mut self, mut step: Step, steps: &mut Vec<Step>) -> Result<(), Stopped> {
        let vocabulary = &self.system.vocabulary;
        step.pending.retain(|(a, b)| a != b);
        let is_solvable =
            |(a, b): &(Term, Term)| vocabulary.stuck_part(a).or(vocabulary.stuck_part(b)).is_none();
        let Some(index) = step.pending.iter().position(is_solvable) else {
            steps.push(step);
            return Ok(());
        };
        let (a, b) = step.pending.remove(index);
        let mut seen = Vec::new();
        let mut linear = |term| vocabulary.linearise(term, &mut seen, &mut step.fresh, &mut step.facts);
        let pair = (linear(&a), linear(&b));
        for unifier in self.unify(&[pair], &[], &mut step.fresh)? {
            self.solve_sides(step.instantiate(self.system, &unifier, step.fresh.clone())?, steps)?;
        }
        Ok(())
    }

    fn unify(
        &mut self,
        pairs: &[(Term, Term)],
        irreducible: &[Term],
        fresh: &mut Fresh,
    ) -> Result<Vec<Subst>, Stopped> {
        let sig = self.system.sig();
        if pairs.is_empty() {
            return Ok(vec![Subst::new()]);
        }
        if pairs.iter().any(|(a, b)| sig.kind_of(a) != sig.kind_of(b)) {
            return Ok(Vec::new());
        }
        let found = self.system.unifier.unify(pairs, irreducible, fresh)?;
        self.doubts.extend(found.incomplete.map(|why| Doubt::IncompleteUnification(why.to_string())));
        if self.filter { self.system.unifier.filter(found.unifiers) } else { Ok(found.unifiers) }
    }
}
