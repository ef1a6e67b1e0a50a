//! Clashes that no equation can mend. Most rules fail on one, and finding it spares a search for variants.

use rustc_hash::FxHashSet;

use crate::term::{KindId, Signature, SymbolId, Term, Theory, deep};

/// Where equations may apply. All count, since variants are reduced with all.
#[derive(Default)]
pub struct Rigidity {
    defined: FxHashSet<SymbolId>,
    /// Those with a left side that may match under any top.
    unsteady: FxHashSet<KindId>,
}

impl Rigidity {
    pub fn new(theory: &Theory) -> Self {
        let (sig, mut rigidity) = (&theory.signature, Rigidity::default());
        for left in theory.equations.iter().map(|equation| &equation.lhs) {
            rigidity.defined.insert(left.symbol());
            if sig.top_symbol(left).is_none_or(|top| top.axioms.may_collapse()) {
                rigidity.unsteady.insert(sig.kind_of(left));
            }
        }
        rigidity
    }

    /// True only if no instances of the terms have the same normal form.
    pub fn clash(&self, sig: &Signature, a: &Term, b: &Term) -> bool {
        self.keeps_top(sig, a)
            && self.keeps_top(sig, b)
            && (a.symbol() != b.symbol()
                || deep(|| a.args().iter().zip(b.args()).any(|(a, b)| self.clash(sig, a, b))))
    }

    fn keeps_top(&self, sig: &Signature, term: &Term) -> bool {
        sig.top_symbol(term).is_some_and(|top| top.axioms.is_free() && top.special().is_none())
            && !self.defined.contains(&term.symbol())
            && !self.unsteady.contains(&sig.kind_of(term))
    }
}
