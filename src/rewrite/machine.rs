//! Reduction to normal form.
//!
//! Evaluated arguments wait on a stack, and become a term only if no equation applies to them. The top of a right
//! side is handed back to the loop in `run` as a `Step`, so tail recursion needs no stack. A term that is marked
//! normal has its least sort.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::expr::{Expr, take};
use super::matching::{Frame, Halted, Refine, Scope, bound, checkpoint};
use super::operator::{Operator, Plan, Visit};
use super::{Cause, Event, Observer, Rewriter};
use crate::term::{Mark, Signature, Subst, SymbolId, Term, deep};

pub type Evaluated = Result<Term, Halted>;

pub enum Step {
    Done(Term),
    /// Apply the symbol to so many evaluated arguments on the stack.
    Call(SymbolId, u32),
    Reduce(Term),
}

pub struct Machine<'a> {
    pub rewriter: &'a Rewriter,
    pub signature: &'a Signature,
    pub scope: Scope<'a>,
    pub normal: Mark,
    pub stack: Vec<Term>,
    pub observer: Option<Rc<dyn Observer>>,
    depth: usize,
    /// The normal forms of unevaluated nodes with several parents, by address. Without it, sharing in a lazy
    /// argument would cost exponential time.
    shared: FxHashMap<usize, (Term, Term)>,
    shared_limit: usize,
}

impl<'a> Machine<'a> {
    pub fn new(rewriter: &'a Rewriter) -> Self {
        let (signature, normal) = (rewriter.signature(), rewriter.normal_mark());
        let observer = rewriter.observer();
        let refine = (!rewriter.memberships.is_empty()).then_some(rewriter as &dyn Refine);
        let scope = Scope { signature, refine, normal: Some(normal), bind_all: observer.is_some() };
        let shared = FxHashMap::default();
        Machine {
            rewriter,
            signature,
            scope,
            normal,
            stack: Vec::new(),
            observer,
            depth: 0,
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
        if !shared || term.args().is_empty() {
            return self.nested(|machine| machine.run(Step::Reduce(term)));
        }
        if let Some((_, known)) = self.shared.get(&term.address()) {
            return Ok(known.clone());
        }
        let result = self.nested(|machine| machine.run(Step::Reduce(term.clone())))?;
        if !result.is(&term) {
            if self.shared.len() >= self.shared_limit {
                self.shared.retain(|_, (original, _)| original.is_shared());
                self.shared_limit = 64 + 2 * self.shared.len();
            }
            self.shared.insert(term.address(), (term, result.clone()));
        }
        Ok(result)
    }

    /// One level of recursion. Only every so many levels is it worth asking how much stack is left.
    #[inline(always)]
    fn nested<T>(&mut self, level: impl FnOnce(&mut Self) -> T) -> T {
        self.depth += 1;
        let result = if self.depth % 32 == 0 { self.grow(level) } else { level(self) };
        self.depth -= 1;
        result
    }

    #[cold]
    #[inline(never)]
    fn grow<T>(&mut self, level: impl FnOnce(&mut Self) -> T) -> T {
        deep(|| level(self))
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

    /// Counts and reports a step that no statement made.
    pub fn record(&self, cause: Cause, subject: &Term, result: &Term) {
        self.count();
        self.notify(Event::Step { cause, substitution: &Subst::new(), subject, result });
    }

    #[inline]
    pub fn run(&mut self, mut step: Step) -> Evaluated {
        loop {
            step = match step {
                Step::Done(term) => return Ok(term),
                Step::Call(symbol, count) => self.call(symbol, count as usize)?,
                Step::Reduce(term) => self.descend(term)?,
            };
        }
    }

    /// The normal form of an expression's instance.
    #[inline(always)]
    pub fn evaluate(&mut self, expr: &Expr, frame: &mut Frame) -> Evaluated {
        match expr {
            Expr::Move(slot) => self.reduce_owned(take(frame, *slot)),
            Expr::Copy(slot) => self.reduce_owned(bound(frame, *slot).clone()),
            _ => self.evaluate_compound(expr, frame),
        }
    }

    fn evaluate_compound(&mut self, expr: &Expr, frame: &mut Frame) -> Evaluated {
        match expr {
            Expr::Ground(term) if term.is_marked(self.normal) => Ok(term.clone()),
            _ if self.observer.is_some() => {
                let term = self.build(expr, frame);
                self.reduce_owned(term)
            }
            _ => self.nested(|machine| {
                let step = machine.begin(expr, frame)?;
                machine.run(step)
            }),
        }
    }

    pub fn build(&mut self, expr: &Expr, frame: &mut Frame) -> Term {
        expr.build(self.signature, frame, &mut self.stack)
    }

    /// Evaluates an expression as far as its frame is needed.
    #[inline]
    pub fn begin(&mut self, mut expr: &Expr, frame: &mut Frame) -> Result<Step, Halted> {
        loop {
            let Expr::Call(symbol, args) = expr else { return self.begin_other(expr, frame) };
            let operator = self.rewriter.operator(*symbol);
            match &operator.plan {
                Plan::Branch(tests) => {
                    let condition = self.evaluate(&args[0], frame)?;
                    if let Some(branch) = tests.iter().position(|test| *test == condition) {
                        self.count();
                        expr = &args[branch + 1];
                        continue;
                    }
                    self.stack.push(condition);
                    return self.begin_lazy(operator, *symbol, args, 1, frame);
                }
                Plan::Lazy(_) => return self.begin_lazy(operator, *symbol, args, 0, frame),
                _ => {
                    for arg in args {
                        let value = self.evaluate(arg, frame)?;
                        self.stack.push(value);
                    }
                    return Ok(Step::Call(*symbol, args.len() as u32));
                }
            }
        }
    }

    fn begin_other(&mut self, expr: &Expr, frame: &mut Frame) -> Result<Step, Halted> {
        Ok(match expr {
            Expr::Ground(term) => Step::Reduce(term.clone()),
            Expr::Copy(slot) => Step::Done(self.reduce(bound(frame, *slot))?),
            Expr::Move(slot) => match take(frame, *slot) {
                term if term.is_marked(self.normal) => Step::Done(term),
                term => Step::Reduce(term),
            },
            Expr::Power(symbol, exponent, base) => {
                let eager = self.rewriter.operator(*symbol).is_eager(0);
                let base = if eager { self.evaluate(base, frame)? } else { self.build(base, frame) };
                Step::Reduce(self.signature.power(*symbol, exponent.clone(), base))
            }
            Expr::Shared(slot, inner) => {
                if frame[*slot].is_none() {
                    frame[*slot] = Some(self.evaluate(inner, frame)?);
                }
                Step::Done(bound(frame, *slot).clone())
            }
            Expr::Call(..) => Step::Done(self.evaluate(expr, frame)?),
        })
    }

    /// The first `ready` arguments are on the stack.
    fn begin_lazy(
        &mut self,
        operator: &Operator,
        symbol: SymbolId,
        args: &[Expr],
        ready: usize,
        frame: &mut Frame,
    ) -> Result<Step, Halted> {
        for (position, arg) in args.iter().enumerate().skip(ready) {
            let value =
                if operator.is_eager(position) { self.evaluate(arg, frame)? } else { self.build(arg, frame) };
            self.stack.push(value);
        }
        Ok(Step::Reduce(self.signature.app_from_stack(symbol, &mut self.stack, args.len())))
    }

    #[inline]
    fn call(&mut self, symbol: SymbolId, count: usize) -> Result<Step, Halted> {
        let operator = self.rewriter.operator(symbol);
        if self.observer.is_none() {
            if let Some(builtin) = &operator.builtin
                && let Some(result) =
                    builtin.on_arguments(self.rewriter, &self.stack[self.stack.len() - count..])
            {
                self.count();
                self.stack.truncate(self.stack.len() - count);
                return Ok(Step::Reduce(result));
            }
            if matches!(operator.plan, Plan::Direct) {
                if let Some(step) = self.rewrite_arguments(operator, count)? {
                    return Ok(step);
                }
                let term = self.signature.app_from_stack(symbol, &mut self.stack, count);
                return self.finish(operator, term);
            }
        }
        let term = self.signature.app_from_stack(symbol, &mut self.stack, count);
        if term.symbol() != symbol || term.is_marked(self.normal) {
            Ok(Step::Reduce(term))
        } else if matches!(operator.plan, Plan::Constructor) {
            term.mark(self.normal);
            Ok(Step::Done(term))
        } else {
            self.at_top(operator, term)
        }
    }

    /// Starts on a term that exists already.
    fn descend(&mut self, term: Term) -> Result<Step, Halted> {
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
                let count = term.args().len();
                if !term.args().iter().all(|arg| arg.is_marked(self.normal))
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

    fn branch(&mut self, operator: &'a Operator, tests: &[Term], term: Term) -> Result<Step, Halted> {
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

    fn visit(&mut self, operator: &'a Operator, visits: &[Visit], mut term: Term) -> Result<Step, Halted> {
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
        self.finish(operator, term)
    }

    fn at_top(&mut self, operator: &'a Operator, term: Term) -> Result<Step, Halted> {
        let attempt = |machine: &mut Self, term: Term| match machine.rewrite_term(operator, &term, true)? {
            Some(step) => Ok(step),
            None => machine.finish(operator, term),
        };
        if operator.memo { self.memoised(term, attempt) } else { attempt(self, term) }
    }

    fn memoised(
        &mut self,
        term: Term,
        attempt: impl FnOnce(&mut Self, Term) -> Result<Step, Halted>,
    ) -> Result<Step, Halted> {
        let known = self.rewriter.memo.borrow().get(&term).cloned();
        if let Some(result) = known {
            if result != term {
                self.record(Cause::Memo(term.symbol()), &term, &result);
            }
            return Ok(Step::Done(result));
        }
        let step = attempt(self, term.clone())?;
        let result = deep(|| self.run(step))?;
        checkpoint()?;
        self.rewriter.memo.borrow_mut().insert(term, result.clone());
        Ok(Step::Done(result))
    }

    /// Concludes that no equation applies.
    #[inline]
    fn finish(&mut self, operator: &Operator, term: Term) -> Result<Step, Halted> {
        if self.scope.refine.is_some() {
            if !operator.memberships.is_empty() || matches!(operator.plan, Plan::Lazy(_) | Plan::Branch(_)) {
                self.settle(&term)?;
            }
            // A stop may have cut a sort test short.
            checkpoint()?;
        }
        term.mark(self.normal);
        Ok(Step::Done(term))
    }
}
