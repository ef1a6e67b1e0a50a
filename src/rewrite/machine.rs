//! Reduction to normal form.
//!
//! This file evaluates terms that exist, by their strategies. What is left to do at the top is handed back as a
//! `Step` to the loop in `execute`. A term that is marked normal has its least sort.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::code::Body;
use super::matching::{Halted, Refine, Scope, checkpoint};
use super::operator::{Operator, Plan, Visit};
use super::tables::Call;
use super::{Cause, Event, Observer, Rewriter};
use crate::term::{Fact, Mark, Signature, StatementInfo, Subst, SymbolId, Term, deep};

pub type Evaluated = Result<Term, Halted>;

pub enum Step<'a> {
    Done(Term),
    /// Apply the symbol to so many evaluated arguments on the stack.
    Call(SymbolId, u32),
    Reduce(Term),
    /// Run a right side, whose frame is the last in `slots`.
    Enter(&'a Body),
}

pub struct Machine<'a> {
    pub rewriter: &'a Rewriter,
    pub signature: &'a Signature,
    pub scope: Scope<'a>,
    pub normal: Mark,
    pub stack: Vec<Term>,
    /// Set while every step is reported.
    pub observer: Option<Rc<dyn Observer>>,
    /// The frames of the right sides that are running.
    pub slots: Vec<Option<Term>>,
    /// The normal forms of unevaluated nodes with several parents, by address. Without it, sharing in a lazy
    /// argument would cost exponential time.
    shared: FxHashMap<usize, (Term, Term)>,
    shared_limit: usize,
}

impl<'a> Machine<'a> {
    pub fn new(rewriter: &'a Rewriter) -> Self {
        let (signature, normal) = (rewriter.signature(), rewriter.normal_mark());
        let observer = rewriter.observer().filter(|observer| observer.is_tracing());
        let refine = (!rewriter.memberships.is_empty()).then_some(rewriter as &dyn Refine);
        let scope = Scope {
            signature,
            refine,
            normal: Some(normal),
            bind_all: observer.is_some(),
            scratch: &rewriter.scratch,
        };
        let shared = FxHashMap::default();
        Machine {
            rewriter,
            signature,
            scope,
            normal,
            stack: Vec::new(),
            observer,
            slots: Vec::new(),
            shared,
            shared_limit: 64,
        }
    }

    #[inline]
    pub fn reduce(&mut self, term: &Term) -> Evaluated {
        if term.is_marked(self.normal) {
            Ok(term.clone())
        } else {
            self.reduce_unmarked(term.is_shared(), term.clone())
        }
    }

    #[inline]
    pub fn reduce_owned(&mut self, term: Term) -> Evaluated {
        if term.is_marked(self.normal) { Ok(term) } else { self.reduce_unmarked(term.is_shared(), term) }
    }

    fn reduce_unmarked(&mut self, shared: bool, term: Term) -> Evaluated {
        if !shared || term.arity() == 0 {
            return deep(|| self.descend(term).and_then(|step| self.run(step)));
        }
        if let Some((_, known)) = self.shared.get(&term.address()) {
            return Ok(known.clone());
        }
        let result = self.run(Step::Reduce(term.clone()))?;
        if !result.is(&term) {
            if self.shared.len() >= self.shared_limit {
                self.shared.retain(|_, (original, _)| original.is_shared());
                self.shared_limit = 64 + 2 * self.shared.len();
            }
            self.shared.insert(term.address(), (term, result.clone()));
        }
        Ok(result)
    }

    #[inline]
    pub fn count(&self) {
        self.rewriter.count_rewrites(1);
    }

    pub fn notify(&self, event: Event) {
        if let Some(observer) = &self.observer {
            observer.notify(self.rewriter, event);
        }
    }

    /// The observer, if it wants to know when this statement applies.
    #[inline]
    pub fn audience(&self, info: &StatementInfo) -> Option<Rc<dyn Observer>> {
        if info.print.is_some() { self.rewriter.observer() } else { self.observer.clone() }
    }

    /// Counts and reports a step that no statement made.
    pub fn record(&self, cause: Cause, subject: &Term, result: &Term) {
        self.count();
        self.notify(Event::Step { cause, substitution: &Subst::new(), subject, result });
    }

    /// Applies a built-in function to the last `count` terms of the stack, which it then removes.
    #[inline(always)]
    pub fn compute(&mut self, operator: &Operator, count: usize) -> Result<Option<Term>, Halted> {
        let Some(builtin) = &operator.builtin else { return Ok(None) };
        let base = self.stack.len() - count;
        let result = builtin.on_arguments(self.rewriter, &self.stack[base..])?;
        if result.is_some() {
            self.count();
            self.stack.truncate(base);
        }
        Ok(result)
    }

    /// Applies a symbol to the last `count` terms of the stack, which are evaluated.
    pub fn call(&mut self, symbol: SymbolId, count: usize) -> Result<Step<'a>, Halted> {
        let operator = self.rewriter.operator(symbol);
        if self.observer.is_none()
            && let Some(result) = self.compute(operator, count)?
        {
            return Ok(Step::Reduce(result));
        }
        self.call_on_term(operator, symbol, count)
    }

    /// Like `call`, but builds the term first.
    pub fn call_on_term(
        &mut self,
        operator: &'a Operator,
        symbol: SymbolId,
        count: usize,
    ) -> Result<Step<'a>, Halted> {
        let evaluate = |machine: &mut Self| {
            let term = machine.signature.app_from_stack(symbol, &mut machine.stack, count);
            if term.symbol() != symbol || term.is_marked(machine.normal) {
                Ok(Step::Reduce(term))
            } else {
                machine.at_top(operator, term)
            }
        };
        if operator.is_tabulated
            && let Some(call) = Call::of(symbol, &self.stack[self.stack.len() - count..])
            && self.rewriter.observer.borrow().is_none()
        {
            return self.tabulated(call, count, evaluate);
        }
        evaluate(self)
    }

    /// Starts on a term that exists already.
    pub fn descend(&mut self, term: Term) -> Result<Step<'a>, Halted> {
        if term.is_marked(self.normal) {
            return Ok(Step::Done(term));
        }
        let operator = self.rewriter.operator(term.symbol());
        match &operator.plan {
            Plan::Branch(tests) => self.branch(operator, tests, term),
            Plan::Lazy(visits) if operator.memo => {
                self.memoised(term, |machine, term| machine.visit(operator, visits, term))
            }
            Plan::Lazy(visits) => self.visit(operator, visits, term),
            _ => {
                let count = term.arity();
                if term.first_arg_without(Fact::Marked(self.normal), 0).is_some()
                    && self.push_arguments(&term, |_| true)?
                {
                    return Ok(match term.exponent() {
                        Some(_) => Step::Reduce(self.rebuild(&term)),
                        None => Step::Call(term.symbol(), count as u32),
                    });
                }
                self.refresh_sort(&term);
                self.at_top(operator, term)
            }
        }
    }

    /// Evaluates the chosen arguments. If that changes any, all are left on the stack.
    fn push_arguments(&mut self, term: &Term, chosen: impl Fn(usize) -> bool) -> Result<bool, Halted> {
        let base = self.stack.len();
        let mut changed = false;
        for (position, arg) in term.args().iter().enumerate() {
            let value = if chosen(position) { self.reduce(arg)? } else { arg.clone() };
            changed |= !value.is(arg);
            self.stack.push(value);
        }
        if !changed {
            self.stack.truncate(base);
        }
        Ok(changed)
    }

    /// The top of `term` over the arguments on the stack.
    pub fn rebuild(&mut self, term: &Term) -> Term {
        match term.exponent() {
            Some(exponent) => {
                let base = self.stack.swap_remove(self.stack.len() - 1);
                self.signature.power(term.symbol(), exponent.clone(), base)
            }
            None => self.signature.app_from_stack(term.symbol(), &mut self.stack, term.args().len()),
        }
    }

    fn with_evaluated(&mut self, term: Term, chosen: impl Fn(usize) -> bool) -> Evaluated {
        Ok(if self.push_arguments(&term, chosen)? { self.rebuild(&term) } else { term })
    }

    fn branch(&mut self, operator: &'a Operator, tests: &[Term], term: Term) -> Result<Step<'a>, Halted> {
        let condition = self.reduce(&term.args()[0])?;
        let with_condition = |condition: Term| {
            self.signature.app(term.symbol(), [condition].into_iter().chain(term.args()[1..].iter().cloned()))
        };
        if let Some(branch) = tests.iter().position(|test| *test == condition) {
            let result = term.args()[branch + 1].clone();
            let subject = if self.observer.is_some() { with_condition(condition) } else { term.clone() };
            self.record(Cause::BuiltinEquation(term.symbol()), &subject, &result);
            return Ok(Step::Reduce(result));
        }
        let mut stuck = if condition.is(&term.args()[0]) { term } else { with_condition(condition) };
        // Under a condition on unknowns, a recursive branch would unfold for ever.
        if !self.rewriter.is_stable() {
            stuck = self.with_evaluated(stuck, |_| true)?;
        }
        self.at_top(operator, stuck)
    }

    fn visit(
        &mut self,
        operator: &'a Operator,
        visits: &[Visit],
        mut term: Term,
    ) -> Result<Step<'a>, Halted> {
        let symbol = term.symbol();
        for (done, &visit) in visits.iter().enumerate() {
            if visit != Visit::Top {
                term = self
                    .with_evaluated(term, |i| visit == Visit::AllArguments || visit == Visit::Argument(i))?;
                if term.symbol() != symbol {
                    return Ok(Step::Reduce(term));
                }
            } else if let Some(step) = self.rewrite_term(operator, &term, done + 1 == visits.len())? {
                return Ok(step);
            }
        }
        self.finish(operator, term).map(Step::Done)
    }

    fn at_top(&mut self, operator: &'a Operator, term: Term) -> Result<Step<'a>, Halted> {
        if matches!(operator.plan, Plan::Constructor) {
            return self.finish(operator, term).map(Step::Done);
        }
        let attempt = |machine: &mut Self, term: Term| match machine.rewrite_term(operator, &term, true)? {
            Some(step) => Ok(step),
            None => machine.finish(operator, term).map(Step::Done),
        };
        if operator.memo { self.memoised(term, attempt) } else { attempt(self, term) }
    }

    fn memoised(
        &mut self,
        term: Term,
        attempt: impl FnOnce(&mut Self, Term) -> Result<Step<'a>, Halted>,
    ) -> Result<Step<'a>, Halted> {
        let known = self.rewriter.memo.borrow().get(&term).cloned();
        if let Some(result) = known {
            if result != term {
                self.record(Cause::Memo(term.symbol()), &term, &result);
            }
            return Ok(Step::Done(result));
        }
        let step = attempt(self, term.clone())?;
        let result = self.run(step)?;
        checkpoint()?;
        self.rewriter.memo.borrow_mut().insert(term, result.clone());
        Ok(Step::Done(result))
    }

    /// Concludes that no equation applies.
    #[inline]
    pub fn finish(&mut self, operator: &Operator, term: Term) -> Evaluated {
        let refines = self.scope.refine.is_some();
        if refines
            && (!operator.memberships.is_empty() || matches!(operator.plan, Plan::Lazy(_) | Plan::Branch(_)))
        {
            self.settle(&term)?;
        }
        // A stop may have cut a sort test of the matcher short, and the mark would outlive this command.
        if refines {
            checkpoint()?;
        }
        operator.was_irreducible.set(true);
        term.mark(self.normal);
        Ok(term)
    }
}
