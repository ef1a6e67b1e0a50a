//! The loop that runs right sides.
//!
//! Evaluated arguments wait on a stack, and become a term only if no equation applies to them. Frames and return
//! addresses are on the heap, so recursion through equations needs no native stack, and tail recursion no space.

use smallvec::SmallVec;

use super::code::{Body, Op};
use super::expr::Expr;
use super::machine::{Evaluated, Machine, Step};
use super::matching::{Frame, bound, checkpoint};
use super::operator::Plan;
use super::shortcut::Sequel;
use crate::term::{Term, deep};

impl<'a> Machine<'a> {
    /// The normal form of an expression's instance.
    #[inline]
    pub fn evaluate(&mut self, body: &Body, frame: &mut Frame) -> Evaluated {
        match &body.expr {
            Expr::Copy(slot) => self.reduce_owned(bound(frame, *slot).clone()),
            Expr::Ground(term) if term.is_marked(self.normal) => Ok(term.clone()),
            _ => self.evaluate_compound(body, frame),
        }
    }

    fn evaluate_compound(&mut self, body: &Body, frame: &mut Frame) -> Evaluated {
        if self.observer.is_some() {
            let term = self.build(body, frame);
            return self.reduce_owned(term);
        }
        let base = self.slots.len();
        self.slots.extend(frame[..body.frame_size].iter_mut().map(Option::take));
        let result = deep(|| self.execute(&body.code, base, None))?;
        for (slot, value) in frame.iter_mut().zip(self.slots.drain(base..)) {
            *slot = value;
        }
        Ok(result)
    }

    /// The instance of an expression, with nothing evaluated.
    pub fn build(&mut self, body: &Body, frame: &mut Frame) -> Term {
        body.expr.build(self.signature, frame, &mut self.stack)
    }

    /// Carries a step through to the normal form.
    #[inline]
    pub fn run(&mut self, step: Step<'a>) -> Evaluated {
        match step {
            Step::Done(term) => Ok(term),
            _ => deep(|| self.execute(&[Op::Halt], 0, Some(step))),
        }
    }

    #[inline]
    fn pop(&mut self) -> Term {
        self.stack.pop().expect("code pops only what it has pushed")
    }

    fn execute(&mut self, entry: &[Op], mut base: usize, mut pending: Option<Step<'a>>) -> Evaluated {
        let mut code = entry;
        let mut callers: SmallVec<[(&[Op], usize); 8]> = SmallVec::new();
        // If nothing but a return is left, it comes before the call.
        macro_rules! leave_early {
            () => {
                if let [Op::Return, ..] = code {
                    self.slots.truncate(base);
                    (code, base) = callers.pop().unwrap_or_default();
                }
            };
        }
        macro_rules! enter {
            ($code:expr, $frame_size:expr) => {{
                callers.push((code, base));
                (code, base) = ($code, self.slots.len() - $frame_size);
            }};
        }
        loop {
            while let Some(step) = pending.take() {
                match step {
                    Step::Done(term) => self.stack.push(term),
                    Step::Enter(body) => enter!(&body.code, body.frame_size),
                    Step::Call(symbol, count) => pending = Some(self.call(symbol, count as usize)?),
                    Step::Reduce(term) => pending = Some(self.descend(term)?),
                }
            }
            let step = 'ops: loop {
                let [op, rest @ ..] = code else { return Ok(self.pop()) };
                code = rest;
                let value = match *op {
                    Op::Copy(slot) => bound(&self.slots, base + slot).clone(),
                    Op::Move(slot) => self.slots[base + slot].take().expect("a slot is moved out of once"),
                    Op::Ground(ref term) => term.clone(),
                    Op::Construct(symbol, count) => {
                        let term = self.signature.free_from_stack(symbol, &mut self.stack, count as usize);
                        term.mark(self.normal);
                        self.stack.push(term);
                        continue;
                    }
                    Op::Call(mut symbol, mut count) => {
                        leave_early!();
                        let mut operator = self.rewriter.operator(symbol);
                        loop {
                            if let Some(result) = self.compute(operator, count as usize)? {
                                break result;
                            }
                            if !matches!(operator.plan, Plan::Direct) {
                                break 'ops self.call_on_term(operator, symbol, count as usize)?;
                            }
                            checkpoint()?;
                            let arguments = self.stack.len() - count as usize;
                            let leaf = operator.index.leaf(&self.stack[arguments..]);
                            if let Some(shortcut) = &leaf.shortcut
                                && self.take_shortcut(shortcut, arguments)
                            {
                                match shortcut.sequel {
                                    Sequel::Nothing => {}
                                    Sequel::Call(next, size) => {
                                        if next != symbol {
                                            operator = self.rewriter.operator(next);
                                        }
                                        (symbol, count) = (next, size);
                                        continue;
                                    }
                                    Sequel::Other => enter!(shortcut.code(), shortcut.frame_size),
                                }
                            } else if let Some(body) =
                                self.rewrite_arguments(operator, &leaf.statements, arguments)?
                            {
                                enter!(&body.code, body.frame_size);
                            } else {
                                let term =
                                    self.signature.free_from_stack(symbol, &mut self.stack, count as usize);
                                break self.finish(operator, term)?;
                            }
                            continue 'ops;
                        }
                    }
                    Op::CallLazily(symbol, count) => {
                        self.signature.app_from_stack(symbol, &mut self.stack, count as usize)
                    }
                    Op::Power(symbol, ref exponent) => {
                        let base = self.pop();
                        self.signature.power(symbol, (**exponent).clone(), base)
                    }
                    Op::Return => {
                        self.slots.truncate(base);
                        (code, base) = callers.pop().unwrap_or_default();
                        continue;
                    }
                    Op::Halt => return Ok(self.pop()),
                    _ => {
                        code = &code[self.control(op, base)..];
                        continue;
                    }
                };
                if value.is_marked(self.normal) {
                    self.stack.push(value);
                } else if value.is_shared() && !matches!(op, Op::Ground(_)) {
                    let value = self.reduce_owned(value)?;
                    self.stack.push(value);
                } else {
                    leave_early!();
                    break Step::Reduce(value);
                }
            };
            pending = Some(step);
        }
    }

    /// Runs an instruction that evaluates nothing, and tells how many to skip.
    #[inline]
    fn control(&mut self, op: &Op, base: usize) -> usize {
        match *op {
            Op::Quote(ref expr) => {
                let term = expr.build(self.signature, &mut self.slots[base..], &mut self.stack);
                self.stack.push(term);
            }
            Op::Recall(slot, skip) => {
                if let Some(value) = &self.slots[base + slot as usize] {
                    self.stack.push(value.clone());
                    return skip as usize;
                }
            }
            Op::Store(slot) => self.slots[base + slot] = self.stack.last().cloned(),
            Op::Unless(_, ref test) if self.stack.last() == Some(test) => {
                self.stack.pop();
                self.count();
            }
            Op::Unless(skip, _) | Op::Jump(skip) => return skip as usize,
            _ => {}
        }
        0
    }
}
