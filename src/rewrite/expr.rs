//! Right sides and the terms of conditions, with slots in place of variables and of repeated subterms.

use std::rc::Rc;

use dashu_int::UBig;
use rustc_hash::FxHashMap;

use super::matching::{Compiler, Frame, Slot, bound};
use crate::term::{Signature, SymbolId, Term, deep};

#[derive(Clone)]
pub enum Expr {
    Copy(Slot),
    /// A term that is likely to be in normal form, which its mark then records.
    Ground(Term),
    Call(SymbolId, Rc<[Expr]>),
    Power(SymbolId, UBig, Rc<Expr>),
    /// A subterm that occurs more than once. The slot holds it evaluated, and the next one merely built.
    Shared(Slot, Rc<Expr>),
}

impl Expr {
    /// The instance, with nothing evaluated.
    pub fn build(&self, signature: &Signature, frame: &mut Frame, stack: &mut Vec<Term>) -> Term {
        match self {
            Expr::Copy(slot) => bound(frame, *slot).clone(),
            Expr::Ground(term) => term.clone(),
            Expr::Call(symbol, args) => {
                for arg in args.iter() {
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

    /// The slots that `build` uses.
    pub fn for_each_slot(&self, each: &mut dyn FnMut(Slot)) {
        match self {
            Expr::Copy(slot) => each(*slot),
            Expr::Ground(_) => {}
            Expr::Call(_, args) => deep(|| args.iter().for_each(|arg| arg.for_each_slot(each))),
            Expr::Power(_, _, base) => base.for_each_slot(each),
            Expr::Shared(slot, inner) => {
                each(slot + 1);
                inner.for_each_slot(each);
            }
        }
    }
}

/// Compiles the terms that one statement builds.
pub struct Builder<'a> {
    /// Whether terms with this top can be rewritten.
    is_defined: &'a dyn Fn(SymbolId) -> bool,
    occurrences: FxHashMap<Term, usize>,
    shared: FxHashMap<Term, Slot>,
    /// The slots of shared subterms that were first met since this was last emptied.
    pub fresh: Vec<Slot>,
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
        Builder { is_defined, occurrences, shared: FxHashMap::default(), fresh: Vec::new() }
    }

    pub fn subterms(&self) -> impl Iterator<Item = &Term> {
        self.occurrences.keys()
    }

    /// `None` if a variable has no value yet.
    pub fn compile(&mut self, compiler: &mut Compiler, term: &Term) -> Option<Expr> {
        if let Some(var) = term.as_var() {
            return compiler.bound_slot(var).map(Expr::Copy);
        }
        if let Some(&slot) = compiler.kept.get(term) {
            return Some(Expr::Copy(slot));
        }
        let symbol = term.symbol();
        let args: Option<Rc<[Expr]>> =
            deep(|| term.args().iter().map(|arg| self.compile(compiler, arg)).collect());
        let args = args?;
        let inert = !(self.is_defined)(symbol) && args.iter().all(|arg| matches!(arg, Expr::Ground(_)));
        if inert || term.as_literal().is_some() {
            return Some(Expr::Ground(term.clone()));
        }
        let expr = match term.exponent() {
            Some(exponent) => Expr::Power(symbol, exponent.clone(), Rc::new(args[0].clone())),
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
        Some(Expr::Shared(slot, Rc::new(expr)))
    }
}
