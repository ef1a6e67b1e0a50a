//! A part of a rule, with what it comes to for each value of the fields that it reads.

use std::ops::Range;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::case::Reading;
use super::clocks::{Clocks, Linear};
use super::frame::field_of;
use super::rule::Part;
use super::{Code, Fit, Misfit, require};
use crate::constraint::{Expr, Formula, Unknown, Value};
use crate::symbolic::encode::{Encoder, slot_unknown};
use crate::symbolic::plan::{Plan, Source, Transition};
use crate::symbolic::query::Stepping;
use crate::symbolic::step::Stepper;
use crate::symbolic::system::System;
use crate::term::{Fragment, Subst, Term};

pub struct Clause {
    /// The discrete fields that it reads.
    pub reads: Vec<usize>,
    /// The fields that it writes.
    pub outputs: Vec<usize>,
    /// Whether it reads or writes a clock.
    pub is_timed: bool,
    /// For the codes of `reads` that were met: where its cases are.
    pub table: FxHashMap<SmallVec<[Code; 8]>, Range<u32>>,
    /// The same by code, if it reads one field.
    direct: Vec<Option<Range<u32>>>,
    /// Its left sides are the variables of the fields that it reads, and of the unknown.
    transition: Transition,
    /// In a tick, what its unknown stands for.
    unknown: Option<(Unknown, Linear)>,
}

/// A guard, and what the outputs are under it.
pub type Outcome = (Formula, Vec<(Term, Option<Expr>)>);

/// The symbolic step of a part, from these terms in place of its variables.
pub fn outcomes(system: &System, plan: &Plan, transition: &Transition, terms: &[Term]) -> Fit<Vec<Outcome>> {
    let stepper = Stepper::new(system, plan, Stepping::default(), terms);
    let steps = stepper.steps(std::slice::from_ref(transition))?;
    require(steps.obstacles.is_empty() && steps.obstructed.is_empty() && system.stuck_call().is_none())?;
    let mut found = Vec::new();
    for step in steps.all {
        require(step.pending.is_empty() && step.facts.delayed.is_empty())?;
        let mut encoder = encoder(system, terms);
        let guard = step.facts.encode_guard(&mut encoder);
        let valued = |term: Term| match system.vocabulary.is_value(&term).then(|| encoder.value(&term)) {
            Some(Value::Number(expr)) => (term, Some(expr)),
            _ => (term, None),
        };
        found.push((guard, step.result.into_iter().map(valued).collect()));
    }
    Ok(found)
}

/// One that takes each `$i` among the terms for unknown `i`, and numbers all others far beyond.
pub fn encoder<'s>(system: &'s System, terms: &[Term]) -> Encoder<'s> {
    let mut encoder = Encoder::new(system, 1 << 24);
    for term in terms {
        if let Some(unknown) = term.as_var().and_then(|var| slot_unknown(&system.vocabulary, var)) {
            encoder.equate(unknown, term);
        }
    }
    encoder
}

pub fn transition(system: &System, part: Part) -> Transition {
    let read = part.terms().flat_map(Term::var_occurrences).filter(|&var| field_of(var).is_some());
    let lhs = read.unique().map(|var| system.sig().var(var)).collect();
    Transition::new(
        Source::Target,
        lhs,
        part.outputs.into_iter().map(|(_, term)| term).collect(),
        part.condition,
    )
}

impl Clause {
    /// `fields` is their number.
    pub fn new(
        system: &System,
        clocks: &Clocks,
        fields: usize,
        part: Part,
        unknown: Option<(Unknown, Linear)>,
    ) -> Self {
        let outputs: Vec<usize> = part.outputs.iter().map(|&(field, _)| field).collect();
        let transition = transition(system, part);
        let is_discrete = |field: &usize| *field < fields && clocks.of_field(*field).is_none();
        let read = transition.lhs.iter().filter_map(|term| field_of(term.as_var()?));
        let reads: Vec<usize> = read.filter(is_discrete).collect();
        let is_timed = reads.len() < transition.lhs.len() || !outputs.iter().all(is_discrete);
        Clause {
            reads,
            outputs,
            is_timed,
            table: FxHashMap::default(),
            direct: Vec::new(),
            transition,
            unknown,
        }
    }

    /// Its cases in a state, if it was evaluated there.
    #[inline]
    pub fn known(&self, codes: &[Code]) -> Option<Range<u32>> {
        if let [field] = self.reads[..] {
            return self.direct.get(codes[field] as usize)?.clone();
        }
        let key: SmallVec<[Code; 8]> = self.reads.iter().map(|&field| codes[field]).collect();
        self.table.get(&key).cloned()
    }

    pub(super) fn note(&mut self, key: &[Code], cases: Range<u32>) {
        if let [code] = *key {
            self.direct.resize(self.direct.len().max(code as usize + 1), None);
            self.direct[code as usize] = Some(cases.clone());
        }
        self.table.insert(key.into(), cases);
    }

    /// With these terms in the fields of `reads`.
    pub fn outcomes(&self, system: &System, plan: &Plan, values: &[Term]) -> Fit<Vec<Outcome>> {
        let subject = |own: &Term| {
            let at = self.reads.iter().position(|&field| own.as_var().and_then(field_of) == Some(field));
            at.map_or(own, |at| &values[at]).clone()
        };
        outcomes(system, plan, &self.transition, &self.transition.lhs.iter().map(subject).collect_vec())
    }

    /// Whether it has no unknown, no choice and nothing of the solver's, so that `computed` can stand in for `outcomes`.
    pub fn is_computable(&self, system: &System) -> bool {
        let binds_one = |fragment: &Fragment| match fragment {
            Fragment::Match { pattern, .. } => pattern.as_var().is_some(),
            other => matches!(other, Fragment::Equal(..)),
        };
        !self.is_timed
            && !system.vocabulary.has_smt_sorts()
            && self.transition.condition.iter().all(binds_one)
    }

    /// The outputs by the plain rewriter, if the condition holds.
    pub fn computed(&self, system: &System, values: Vec<Term>) -> Fit<Option<Vec<Term>>> {
        let mut bindings: Subst = self.transition.lhs.iter().filter_map(Term::as_var).zip(values).collect();
        let normal = |bindings: &Subst, term: &Term| {
            let reduced = system.rewriter.reduce(&bindings.apply(system.sig(), term))?;
            require(system.stuck_call().is_none()).map(|()| reduced)
        };
        for fragment in &self.transition.condition {
            let holds = match fragment {
                Fragment::Equal(left, right) => normal(&bindings, left)? == normal(&bindings, right)?,
                Fragment::Match { pattern, subject } => {
                    let (var, value) = (pattern.as_var().ok_or(Misfit::Form)?, normal(&bindings, subject)?);
                    let matches =
                        bindings.get(var).map_or(system.sig().has_sort(&value, var.sort), |it| *it == value);
                    bindings.bind(var, value);
                    matches
                }
                Fragment::Sort(..) | Fragment::Rewrite { .. } => return Err(Misfit::Form),
            };
            if !holds {
                return Ok(None);
            }
        }
        self.transition.rhs.iter().map(|term| normal(&bindings, term)).collect::<Fit<_>>().map(Some)
    }

    pub fn reading<'a>(&'a self, clocks: &'a Clocks) -> Reading<'a> {
        Reading { clocks, unknown: self.unknown.as_ref().map(|(unknown, value)| (*unknown, value)) }
    }
}
