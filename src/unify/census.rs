//! Counts of the symbols in a term. An instance has no fewer, which rules out most matches in one subtraction.

use super::screen::may_vanish;
use crate::term::{Signature, Term, deep};

/// Eight counts of seven bits, which stop at their greatest value: the leaves, and seven classes of symbols.
#[derive(Clone, Copy)]
pub struct Census(u64);

const SPARE_BITS: u64 = 0x8080_8080_8080_8080;
const GREATEST: u8 = 127;

impl Census {
    pub fn of(sig: &Signature, term: &Term) -> Self {
        Census::take(sig, term, false)
    }

    /// What every instance of the term has.
    pub fn least(sig: &Signature, term: &Term) -> Self {
        Census::take(sig, term, true)
    }

    pub fn is_within(self, other: Census) -> bool {
        ((other.0 | SPARE_BITS) - self.0) & SPARE_BITS == SPARE_BITS
    }

    fn take(sig: &Signature, term: &Term, only_lasting: bool) -> Self {
        let mut counts = [0; 8];
        count(sig, term, only_lasting, &mut counts);
        Census(u64::from_le_bytes(counts))
    }
}

fn count(sig: &Signature, term: &Term, only_lasting: bool, counts: &mut [u8; 8]) {
    let mut add = |class: usize, more: u8| counts[class] = counts[class].saturating_add(more).min(GREATEST);
    let args = term.args();
    add(0, u8::from(args.is_empty()));
    let Some(symbol) = sig.top_symbol(term) else { return };
    let may_shrink = only_lasting && !term.is_ground();
    if may_shrink && symbol.axioms.idem {
        return;
    }
    let identity = symbol.axioms.identity.as_ref().filter(|_| may_shrink);
    let uses = match term.exponent() {
        _ if identity.is_some() => 0,
        Some(exponent) => u8::try_from(exponent).unwrap_or(GREATEST),
        None if symbol.axioms.assoc => u8::try_from(args.len() - 1).unwrap_or(GREATEST),
        None => 1,
    };
    add(1 + term.symbol().index() % 7, uses);
    for arg in args.iter().filter(|arg| identity.is_none_or(|identity| !may_vanish(sig, arg, identity))) {
        deep(|| count(sig, arg, only_lasting, counts));
    }
}
