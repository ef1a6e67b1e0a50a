//! Reduction by cases: Maude's evaluation, on terms with unknown values (after Bae and Rocha's guarded terms).
//!
//! The reducer follows the plain rewriter step by step, in the same order of arguments and equations. Where that
//! would look at a value, it asks `decide`, which forks. So each case is a guard and a term, the guards exclude each
//! other, and under a guard the term's instance is the normal form of the subject's instance.
//!
//! Unknown structure does not fork. A call that an instance of a logical variable may still reduce is left *waiting*.

mod arithmetic;
mod builtin;
mod compare;
mod connective;
mod definitions;
mod equations;
mod evaluate;
mod fork;
mod induction;
mod inert;
mod merge;
mod outlook;

use rustc_hash::FxHashSet;

pub use arithmetic::Arithmetic;
pub use connective::Connective;
pub use definitions::Definitions;
pub use fork::{Case, Exit, Flow};

use super::encode::Encoder;
use super::system::System;
use super::vocabulary::{is_name, is_plain};
use crate::constraint::Formula;
use crate::rewrite::{Plan, Visit};
use crate::term::{Mark, SortId, Term, deep, poll};

const MAX_REMEMBERED: usize = 100_000;

pub struct Reducer<'e, 's> {
    pub system: &'s System,
    /// It meets no atom here: guards speak of variables and parameters alone.
    pub encoder: &'e mut Encoder<'s>,
    forks: fork::Forks,
    waiting: FxHashSet<Term>,
    /// The parts of a state, which are normal under its constraint although the reducer cannot see that.
    normal: FxHashSet<Term>,
    /// The sort tests that are under way.
    asked: Vec<(Term, SortId)>,
}

impl<'e, 's> Reducer<'e, 's> {
    pub fn new(encoder: &'e mut Encoder<'s>) -> Self {
        let (waiting, normal, asked) = Default::default();
        Reducer { system: encoder.system, encoder, forks: fork::Forks::default(), waiting, normal, asked }
    }

    /// Takes the term for a normal form, as far as it has no unknown structure.
    pub fn assume_normal(&mut self, term: &Term) {
        if term.is_marked(Mark::Computed) || term.as_var().is_some() {
            return;
        }
        if self.system.vocabulary.is_concrete(term) {
            // The rewriter marks it, and gives it its least sort.
            return drop(self.system.rewriter.reduce(term));
        }
        let (plan, args) = (self.system.rewriter.plan(term.symbol()), term.args().iter().enumerate());
        args.filter(|(at, _)| plan.is_eager(*at)).for_each(|(_, arg)| deep(|| self.assume_normal(arg)));
        if self.is_inert(term) {
            self.mark_if_settled(term);
        } else if !self.system.vocabulary.is_open(term) {
            self.normal.insert(term.clone());
        }
    }

    /// Keeps only the instances in which the unknown numbers of the term are of their sorts.
    pub fn assume_ranges(&mut self, term: &Term) {
        let vocabulary = &self.system.vocabulary;
        let is_unknown = |part: &&Term| part.as_var().is_some() || vocabulary.is_parameter(part);
        let unknowns = term.subterms_where(|_| vocabulary.numbers.is_some()).filter(is_unknown);
        let ranges = Formula::and(unknowns.map(|unknown| self.encoder.range(unknown)).collect());
        // No sort of numbers is empty.
        let _ = self.assume(ranges);
    }

    /// The normal form. A `Bool` that rests on values is decided.
    pub fn reduce(&mut self, term: &Term) -> Flow<Term> {
        let term = self.reduce_to_formula(term)?;
        self.decided(term)
    }

    /// Like `reduce`, but a `Bool` that rests on values may be the name of a formula.
    pub fn reduce_to_formula(&mut self, term: &Term) -> Flow<Term> {
        let vocabulary = &self.system.vocabulary;
        if term.is_marked(Mark::Computed) || term.as_var().is_some() || vocabulary.is_parameter(term) {
            return Ok(term.clone());
        }
        if !self.normal.is_empty() && self.normal.contains(term) {
            self.note_question();
            return Ok(term.clone());
        }
        if vocabulary.is_concrete(term) {
            return Ok(self.system.rewriter.reduce(term)?);
        }
        poll()?;
        deep(|| match self.system.rewriter.plan(term.symbol()) {
            Plan::Branch(tests) => self.merged(|reducer| reducer.branch(term, tests)),
            Plan::Lazy(visits) => self.visit(term.clone(), visits),
            _ => {
                let evaluated = self.with_reduced(term, |_| true)?;
                self.at_top(term, evaluated)
            }
        })
    }

    fn decided(&mut self, term: Term) -> Flow<Term> {
        let vocabulary = &self.system.vocabulary;
        if term.as_var().is_none_or(|var| vocabulary.is_logical(var) || !vocabulary.is_bool(var.sort)) {
            return Ok(term);
        }
        let formula = self.encoder.holds(&term);
        Ok(vocabulary.truth(term.sort(), self.decide(formula, &term)?).unwrap_or(term))
    }

    fn with_reduced(&mut self, term: &Term, chosen: impl Fn(usize) -> bool) -> Flow<Term> {
        let takes_formulas = self.system.connective(term.symbol()).is_some();
        let (mut args, mut is_changed) = (Vec::with_capacity(term.arity()), false);
        for (position, arg) in term.args().iter().enumerate() {
            let reduced = match chosen(position) {
                true if takes_formulas => self.reduce_to_formula(arg)?,
                true => self.reduce(arg)?,
                false => arg.clone(),
            };
            is_changed |= !reduced.is(arg);
            args.push(reduced);
        }
        Ok(if is_changed { self.system.sig().with_args(term, args) } else { term.clone() })
    }

    /// Goes on with `term`, which is `written` with its arguments reduced.
    fn at_top(&mut self, written: &Term, term: Term) -> Flow<Term> {
        if term.symbol() != written.symbol() || self.system.vocabulary.is_concrete(&term) {
            return self.reduce_to_formula(&term);
        }
        let builds_data = self.system.vocabulary.numbers.is_some()
            && self.system.vocabulary.is_constructor(term.symbol())
            && self.system.arithmetic(term.symbol()).is_none();
        let is_inert = self.is_inert(&term);
        if !is_inert && let Some(result) = self.built_in(&term)? {
            return Ok(result);
        }
        let term = if builds_data || is_inert { self.cast_arguments(term)? } else { term };
        if is_inert {
            self.mark_if_settled(&term);
            return Ok(term);
        }
        let (questions, is_general) = (self.questions(), self.is_general(&term));
        let remembered = &self.system.definitions.remembered;
        let result = self.merged(|reducer| {
            if let Some(known) = remembered.borrow().get(&term).filter(|_| is_general) {
                return Ok(known.clone());
            }
            match reducer.rewrite(&term, true)? {
                Some(result) => Ok(result),
                None => reducer.leave(term.clone()),
            }
        })?;
        if is_general && self.questions() == questions && self.is_general(&result) {
            let mut remembered = remembered.borrow_mut();
            if remembered.len() >= MAX_REMEMBERED {
                remembered.clear();
            }
            remembered.insert(term, result.clone());
        }
        Ok(result)
    }

    /// Whether the term means the same to every reducer.
    fn is_general(&self, term: &Term) -> bool {
        let vocabulary = &self.system.vocabulary;
        self.asked.is_empty() && !term.any_var(&mut |var| is_name(var) || vocabulary.is_logical(var))
    }

    /// Whether nothing can happen at the top of the term.
    fn is_inert(&self, term: &Term) -> bool {
        let (vocabulary, symbol) = (&self.system.vocabulary, self.system.sig().symbol(term.symbol()));
        let collapses = symbol.axioms.idem
            || symbol.axioms.identity.as_ref().is_some_and(|identity| {
                !identity.element.is_constant() || vocabulary.is_value(&identity.element)
            });
        is_plain(symbol)
            && self.system.arithmetic(term.symbol()).is_none()
            && !collapses
            && !vocabulary.may_reduce(term.symbol())
    }

    /// Spares later visits to a term whose top is normal in every case.
    fn mark_if_settled(&self, term: &Term) {
        if term.args().iter().all(|arg| arg.is_marked(Mark::Computed) || arg.as_var().is_some()) {
            term.mark(Mark::Computed);
        }
    }

    fn branch(&mut self, term: &Term, tests: &[Term]) -> Flow<Term> {
        let (sig, args) = (self.system.sig(), term.args());
        let test = self.reduce(&args[0])?;
        if let Some(arm) = tests.iter().position(|outcome| *outcome == test) {
            return self.reduce_to_formula(&args[arm + 1]);
        }
        let is_open = self.system.vocabulary.is_open(&test);
        let stuck = sig.with_args(term, std::iter::once(test).chain(args[1..].iter().cloned()));
        // Under a test that waits, a recursive arm would unfold for ever.
        if is_open {
            return Ok(self.wait(stuck));
        }
        let stuck = self.with_reduced(&stuck, |_| true)?;
        self.system.rewriter.note_irreducible(term.symbol());
        Ok(self.rewrite(&stuck, true)?.unwrap_or(stuck))
    }

    fn visit(&mut self, mut term: Term, visits: &[Visit]) -> Flow<Term> {
        let symbol = term.symbol();
        for (done, &visit) in visits.iter().enumerate() {
            if visit != Visit::Top {
                term = self
                    .with_reduced(&term, |at| visit == Visit::AllArguments || visit == Visit::Argument(at))?;
                if term.symbol() != symbol {
                    return self.reduce_to_formula(&term);
                }
            } else if let Some(result) = self.rewrite(&term, done + 1 == visits.len())? {
                return Ok(result);
            }
        }
        self.leave(term)
    }

    /// Concludes that no equation applies.
    fn leave(&mut self, term: Term) -> Flow<Term> {
        self.system.rewriter.note_irreducible(term.symbol());
        self.cast_arguments(term)
    }

    fn wait(&mut self, term: Term) -> Term {
        self.waiting.insert(term.clone());
        term
    }

    /// Whether this part of a reduced term may get another top in an instance.
    pub fn is_waiting(&self, term: &Term) -> bool {
        !self.waiting.is_empty() && self.waiting.contains(term)
    }

    /// An outermost waiting part of a reduced term that unification does not see through.
    pub fn waiting_part<'t>(&self, term: &'t Term) -> Option<&'t Term> {
        if self.waiting.is_empty() {
            return None;
        }
        let mut parts = term.subterms_where(|part| !part.is_ground() && !part.is_marked(Mark::Computed));
        parts.find(|part| self.is_waiting(part) && !self.system.has_variants(part.symbol()))
    }
}
