//! One step on terms. Arithmetic is only looked at to prune cases: it is left in the step's facts.
//!
//! A state without unknown structure steps by `matching`, as in Maude's `search`. Any other steps by `narrowing`.
//! Either way an `Attempt` then solves the condition and reduces the result, by cases.

mod attempt;
mod crowd;
mod matching;
mod narrowing;
mod rests;
mod settle;

use std::cell::{OnceCell, RefCell};

use super::encode::Encoder;
use super::facts::Facts;
use super::obstacle::Obstacle;
use super::plan::{Plan, Source, Transition};
use super::query::{Query, Stepping};
use super::reduce::{Case, Reducer};
use super::relax::Purpose;
use super::system::System;
use crate::constraint::{Answer, Formula};
use crate::term::{Fresh, Signature, Stopped, Subst, Term};
use attempt::Attempt;

/// Its terms are over variables of the step's own.
#[derive(Clone)]
pub struct Step {
    pub source: Source,
    /// Binds the variables of the state and of the transition.
    pub subst: Subst,
    pub facts: Facts,
    /// Equations on structure that could not be solved yet. The search assumes them; a replay checks them.
    pub pending: Vec<(Term, Term)>,
    pub result: Vec<Term>,
    /// Issues variables that the step does not use.
    pub fresh: Fresh,
}

impl Step {
    /// `later` binds logical variables. Nothing is reduced.
    pub fn instantiate(&self, sig: &Signature, later: &Subst, fresh: Fresh) -> Step {
        let instance = |term: &Term| later.apply(sig, term);
        Step {
            source: self.source,
            subst: self.subst.then(sig, later),
            facts: self.facts.map(instance),
            pending: self.pending.iter().map(|(a, b)| (instance(a), instance(b))).collect(),
            result: self.result.iter().map(instance).collect(),
            fresh,
        }
    }
}

/// The steps from a state, and why they may not be all.
#[derive(Default)]
pub struct Steps {
    pub all: Vec<Step>,
    /// Steps that could not be taken as they should. They matter only where their facts can hold.
    pub obstructed: Vec<(Step, Obstacle)>,
    pub obstacles: Vec<Obstacle>,
}

/// A match or a unifier of a transition's left side.
struct Redex {
    subst: Subst,
    /// The tuple after the step, before `subst` is applied.
    result: Vec<Term>,
    fresh: Fresh,
}

pub struct Stepper<'a> {
    system: &'a System,
    plan: &'a Plan,
    stepping: Stepping,
    /// The state's tuple; empty before the first state.
    terms: &'a [Term],
    obstacles: RefCell<Vec<Obstacle>>,
    /// Whether the state has a free top, and no other part of that kind.
    is_flat: OnceCell<bool>,
}

impl<'a> Stepper<'a> {
    pub fn new(system: &'a System, plan: &'a Plan, stepping: Stepping, terms: &'a [Term]) -> Self {
        Stepper { system, plan, stepping, terms, obstacles: RefCell::default(), is_flat: OnceCell::new() }
    }

    pub fn steps(self, transitions: &[Transition]) -> Result<Steps, Stopped> {
        let (mut encoder, mut steps) = (Encoder::new(self.system, 0), Steps::default());
        let mut reducer = Reducer::new(&mut encoder);
        if !self.stepping.backward {
            self.terms.iter().for_each(|term| reducer.assume_normal(term));
        }
        self.terms.iter().for_each(|term| reducer.assume_ranges(term));
        for transition in transitions {
            let purpose = if self.can_match(transition) { Purpose::Matching } else { Purpose::Unifying };
            let redexes = match purpose {
                Purpose::Unifying => self.unifiers(transition)?,
                _ => self.matches(transition)?,
            };
            for redex in redexes {
                self.fire(&mut reducer, transition, purpose, &redex, &mut steps)?;
            }
        }
        steps.obstacles = self.obstacles.into_inner();
        Ok(steps)
    }

    fn can_match(&self, transition: &Transition) -> bool {
        let (system, vocabulary) = (self.system, &self.system.vocabulary);
        let is_open = self.terms.iter().take(transition.lhs.len()).any(|term| vocabulary.is_open(term));
        let has_variants = || transition.lhs.first().is_some_and(|lhs| system.matches_modulo_variants(lhs));
        !(self.stepping.backward || self.stepping.as_maude || is_open || has_variants())
    }

    /// The tuple after a rule has made `state` of the first term, at this redex.
    fn tuple(&self, state: Term, redex: &Term) -> Vec<Term> {
        let irreducible = self.stepping.canonical.then(|| redex.clone());
        std::iter::once(state).chain(self.terms[1..].iter().cloned()).chain(irreducible).collect()
    }

    fn fire(
        &self,
        reducer: &mut Reducer,
        transition: &Transition,
        purpose: Purpose,
        redex: &Redex,
        steps: &mut Steps,
    ) -> Result<(), Stopped> {
        let tests = &transition.form(self.system, purpose).tests;
        let cases = reducer.cases(|reducer| {
            // Unification may have given a slot a lower sort, and the first state meets the constants anew.
            let images = redex.subst.iter().map(|(_, value)| value).filter(|_| purpose == Purpose::Unifying);
            images
                .chain(self.plan.constants.iter().filter(|_| self.terms.is_empty()))
                .for_each(|term| reducer.assume_ranges(term));
            let mut attempt =
                Attempt::new(self, reducer, transition.source, redex.subst.clone(), redex.fresh.clone());
            attempt.solve(tests)?;
            attempt.settle(&redex.result)
        })?;
        for Case { guard, outcome } in cases {
            let guard = Formula::and(guard);
            let (obstacle, done) = match outcome {
                Ok(mut done) => (done.obstacle.take(), Some(done)),
                Err(obstacle) => (Some(obstacle), None),
            };
            if let Some(obstacle) = obstacle {
                let step = Step {
                    source: transition.source,
                    subst: redex.subst.clone(),
                    facts: Facts::new(reducer.encoder, guard.clone(), Vec::new(), std::iter::empty()),
                    pending: Vec::new(),
                    result: Vec::new(),
                    fresh: redex.fresh.clone(),
                };
                steps.obstructed.push((step, obstacle));
            }
            let Some(done) = done else { continue };
            let sides = done.pending.iter().flat_map(|(a, b)| [a, b]);
            let terms = done.result.iter().chain(done.subst.iter().map(|(_, value)| value)).chain(sides);
            steps.all.push(Step {
                source: transition.source,
                facts: Facts::new(reducer.encoder, guard, done.delayed, terms),
                subst: done.subst,
                pending: done.pending,
                result: done.result,
                fresh: done.fresh,
            });
        }
        Ok(())
    }
}

/// Whether it is certain that no rule applies to a ground state, whatever values the rule's unknowns take.
pub fn has_no_step(
    system: &System,
    query: &Query,
    state: &Term,
    constants: &[(Term, Term)],
) -> Result<bool, Stopped> {
    let (plan, terms) = (Plan::new(system, query, Stepping::default())?, [state.clone()]);
    let steps = Stepper::new(system, &plan, Stepping::default(), &terms).steps(&plan.rules)?;
    for step in steps.all.iter().chain(steps.obstructed.iter().map(|(step, _)| step)) {
        let mut encoder = Encoder::new(system, 0);
        let mut parts =
            vec![step.facts.encode_guard(&mut encoder), step.facts.encode_delayed(&mut encoder, false)?];
        parts.extend(constants.iter().map(|(constant, value)| encoder.same(constant, value)));
        if system.solver.is_satisfiable(&Formula::and(parts)) != Answer::No {
            return Ok(false);
        }
    }
    Ok(steps.obstacles.is_empty())
}
