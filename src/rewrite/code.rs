//! Expressions as instructions for the machine, in postfix order.

use std::rc::Rc;

use dashu_int::UBig;
use fixedbitset::FixedBitSet;

use super::Rewriter;
use super::expr::Expr;
use super::matching::Slot;
use super::operator::{Plan, lazy_plan};
use crate::term::{SymbolId, Term, deep};

/// Each leaves a normal form on the stack, unless it says otherwise. Jumps skip so many instructions.
pub enum Op {
    Copy(Slot),
    /// The last use of a slot. Without a second reference, a collection can grow in place.
    Move(Slot),
    Ground(Term),
    /// A free symbol that nothing can rewrite.
    Construct(SymbolId, u32),
    Call(SymbolId, u32),
    /// Like `Call`, but some arguments are not evaluated.
    CallLazily(SymbolId, u32),
    Power(SymbolId, Box<UBig>),
    /// Leaves an instance that is not evaluated.
    Quote(Box<Expr>),
    /// If a shared subterm has its value, pushes it and jumps.
    Recall(u32, u32),
    /// Copies the top of the stack.
    Store(Slot),
    /// Pops the top of the stack if it is this term, and jumps if it is not.
    Unless(u32, Term),
    Jump(u32),
    /// Ends the right side of an equation, and drops its frame.
    Return,
    /// Ends an evaluation whose frame belongs to the caller.
    Halt,
}

/// An expression in both its forms.
pub struct Body {
    pub expr: Expr,
    pub code: Rc<[Op]>,
    /// The slots that the code reads.
    pub inputs: Box<[Slot]>,
    pub frame_size: usize,
}

impl Body {
    /// With `Op::Return` as its `end`, the code owns its frame.
    pub fn new(rewriter: &Rewriter, expr: Expr, frame_size: usize, end: Op) -> Self {
        let mut code = Vec::new();
        let owns_frame = matches!(end, Op::Return);
        emit(rewriter, &expr, &mut code);
        code.push(end);
        let inputs = note_last_uses(&mut code, frame_size, owns_frame).ones().collect();
        Body { expr, code: code.into(), inputs, frame_size }
    }
}

fn emit(rewriter: &Rewriter, expr: &Expr, code: &mut Vec<Op>) {
    let quote = |expr: &Expr| Op::Quote(Box::new(expr.clone()));
    let plan = |symbol: &SymbolId| lazy_plan(rewriter.signature().symbol(*symbol));
    let skipped = |code: &[Op], jump: usize| (code.len() - jump - 1) as u32;
    deep(|| match expr {
        Expr::Copy(slot) => code.push(Op::Copy(*slot)),
        Expr::Ground(term) => code.push(Op::Ground(term.clone())),
        Expr::Power(symbol, exponent, base) => {
            if plan(symbol).is_none() {
                emit(rewriter, base, code)
            } else {
                code.push(quote(base))
            }
            code.push(Op::Power(*symbol, Box::new(exponent.clone())));
        }
        Expr::Shared(slot, inner) => {
            let jump = code.len();
            code.push(Op::Jump(0));
            emit(rewriter, inner, code);
            code.push(Op::Store(*slot));
            code[jump] = Op::Recall(*slot as u32, skipped(code, jump));
        }
        Expr::Call(symbol, args) => match plan(symbol) {
            None => {
                args.iter().for_each(|arg| emit(rewriter, arg, code));
                let op = if rewriter.is_constructor(*symbol) { Op::Construct } else { Op::Call };
                code.push(op(*symbol, args.len() as u32));
            }
            Some(Plan::Branch(tests)) => {
                emit(rewriter, &args[0], code);
                let mut exits = Vec::new();
                for (test, branch) in tests.into_iter().zip(&args[1..]) {
                    let jump = code.len();
                    code.push(Op::Jump(0));
                    emit(rewriter, branch, code);
                    exits.push(code.len());
                    code.push(Op::Jump(0));
                    code[jump] = Op::Unless(skipped(code, jump), test);
                }
                code.extend(args[1..].iter().map(quote));
                code.push(Op::CallLazily(*symbol, args.len() as u32));
                exits.into_iter().for_each(|exit| code[exit] = Op::Jump(skipped(code, exit)));
            }
            Some(plan) => {
                for (position, arg) in args.iter().enumerate() {
                    if plan.is_eager(position) { emit(rewriter, arg, code) } else { code.push(quote(arg)) }
                }
                code.push(Op::CallLazily(*symbol, args.len() as u32));
            }
        },
    });
}

/// Goes backwards through the code, and gives the slots that are live at its start. If the code owns its frame,
/// last uses become moves, and jumps to the end become returns, so that calls before them are tail calls.
fn note_last_uses(code: &mut [Op], frame_size: usize, owns_frame: bool) -> FixedBitSet {
    // By distance from the end.
    let mut live_at = vec![FixedBitSet::with_capacity(frame_size)];
    for position in (0..code.len()).rev() {
        let after = |skip: u32| &live_at[live_at.len() - 1 - skip as usize];
        let mut live = after(0).clone();
        match code[position] {
            Op::Copy(slot) => {
                if owns_frame && !live.contains(slot) {
                    code[position] = Op::Move(slot);
                }
                live.insert(slot);
            }
            Op::Quote(ref expr) => expr.for_each_slot(&mut |slot| live.insert(slot)),
            Op::Recall(slot, skip) => {
                live.union_with(after(skip));
                live.insert(slot as usize);
            }
            Op::Unless(skip, _) => live.union_with(after(skip)),
            Op::Jump(skip) => {
                live.clone_from(after(skip));
                if matches!(code[position + 1 + skip as usize], Op::Return) {
                    code[position] = Op::Return;
                }
            }
            _ => {}
        }
        live_at.push(live);
    }
    live_at.pop().unwrap_or_default()
}
