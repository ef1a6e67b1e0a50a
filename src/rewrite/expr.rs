//! Right sides and the terms of conditions, compiled for evaluation.
//!
//! An expression is evaluated from the leaves up, so that no term is built only to be rewritten.

use dashu_int::UBig;
use rustc_hash::{FxHashMap, FxHashSet};

use super::matching::{Compiler, Frame, Slot, bound};
use crate::term::{Signature, SymbolId, Term, Var, deep};

pub enum Expr {
    Copy(Slot),
    /// The only use of a slot.
    Move(Slot),
    /// A term that is likely to be in normal form, which its mark then records.
    Ground(Term),
    Call(SymbolId, Box<[Expr]>),
    Power(SymbolId, UBig, Box<Expr>),
    /// A subterm that occurs more than once. The slot holds it evaluated, and the next one merely built.
    Shared(Slot, Box<Expr>),
}

impl Expr {
    /// The instance, with nothing evaluated.
    pub fn build(&self, signature: &Signature, frame: &mut Frame, stack: &mut Vec<Term>) -> Term {
        match self {
            Expr::Copy(slot) => bound(frame, *slot).clone(),
            Expr::Move(slot) => take(frame, *slot),
            Expr::Ground(term) => term.clone(),
            Expr::Call(symbol, args) => {
                for arg in args {
                    let value = deep(|| arg.build(signature, frame, stack));
                    stack.push(value);
                }
                signature.app_from_stack(*symbol, stack, args.len())
            }
            Expr::Power(symbol, exponent, base) => {
                signature.power(*symbol, exponent.clone(), base.build(signature, frame, stack))
            }
            Expr::Shared(slot, inner) => {
                if frame[slot + 1].is_none() {
                    frame[slot + 1] = Some(inner.build(signature, frame, stack));
                }
                bound(frame, slot + 1).clone()
            }
        }
    }
}

#[inline]
pub fn take(frame: &mut Frame, slot: Slot) -> Term {
    frame[slot].take().expect("a slot is moved out of once")
}

/// Compiles the terms that one statement builds.
pub struct Builder<'a> {
    /// Whether terms with this top can be rewritten.
    is_defined: &'a dyn Fn(SymbolId) -> bool,
    occurrences: FxHashMap<Term, usize>,
    shared: FxHashMap<Term, Slot>,
    /// The slots of shared subterms that were first met since this was last emptied.
    pub fresh: Vec<Slot>,
    /// Variables whose one remaining use may take their value.
    pub movable: FxHashSet<Var>,
}

impl<'a> Builder<'a> {
    pub fn new<'t>(terms: impl Iterator<Item = &'t Term>, is_defined: &'a dyn Fn(SymbolId) -> bool) -> Self {
        let mut occurrences = FxHashMap::default();
        let mut pending: Vec<&Term> = terms.collect();
        while let Some(term) = pending.pop() {
            let count = occurrences.entry(term.clone()).or_insert(0);
            *count += 1;
            if *count == 1 {
                pending.extend(term.args());
            }
        }
        Builder {
            is_defined,
            occurrences,
            shared: FxHashMap::default(),
            fresh: Vec::new(),
            movable: FxHashSet::default(),
        }
    }

    pub fn subterms(&self) -> impl Iterator<Item = &Term> {
        self.occurrences.keys()
    }

    /// `None` if a variable has no value yet.
    pub fn compile(&mut self, compiler: &mut Compiler, term: &Term) -> Option<Expr> {
        if let Some(var) = term.as_var() {
            let slot = compiler.bound_slot(var)?;
            return Some(if self.movable.contains(&var) { Expr::Move(slot) } else { Expr::Copy(slot) });
        }
        if let Some(&slot) = compiler.kept.get(term) {
            return Some(Expr::Copy(slot));
        }
        let symbol = term.symbol();
        let args: Option<Box<[Expr]>> =
            deep(|| term.args().iter().map(|arg| self.compile(compiler, arg)).collect());
        let args = args?;
        let inert = !(self.is_defined)(symbol) && args.iter().all(|arg| matches!(arg, Expr::Ground(_)));
        if inert || term.as_literal().is_some() {
            return Some(Expr::Ground(term.clone()));
        }
        let expr = match term.exponent() {
            Some(exponent) => Expr::Power(symbol, exponent.clone(), Box::new(args.into_vec().pop()?)),
            None => Expr::Call(symbol, args),
        };
        if self.occurrences.get(term).is_none_or(|&count| count < 2) {
            return Some(expr);
        }
        let slot = *self.shared.entry(term.clone()).or_insert_with(|| {
            let slots = [compiler.new_slot(), compiler.new_slot()];
            self.fresh.extend(slots);
            slots[0]
        });
        Some(Expr::Shared(slot, Box::new(expr)))
    }
}
