//! The constructor terms of a sort of multisets, for arguments by induction.

use super::system::System;
use crate::term::{Fresh, SortId, SymbolId, Term};

/// The terms of a multiset sort: the identity, or an element beside a rest.
pub struct Multisets {
    pub union: SymbolId,
    pub identity: Option<Term>,
    pub elements: Vec<Term>,
    /// The sorts of the parts, this one included.
    pub part_sorts: Vec<SortId>,
}

impl Multisets {
    pub fn of(system: &System, sort: SortId, fresh: &mut Fresh) -> Option<Self> {
        let (sig, cases) = (system.sig(), &system.constructors);
        let is_assoc = |symbol: SymbolId| sig.symbol(symbol).axioms.assoc;
        let union = cases.arguments(sort).map(|(symbol, ..)| symbol).find(|&symbol| is_assoc(symbol))?;
        let mut part_sorts = vec![sort];
        let mut next = 0;
        while let Some(&whole) = part_sorts.get(next) {
            next += 1;
            for (symbol, _, part) in cases.arguments(whole).filter(|&(symbol, ..)| is_assoc(symbol)) {
                if symbol != union {
                    return None;
                }
                if !part_sorts.iter().any(|&known| sig.sorts().leq(part, known)) {
                    part_sorts.push(part);
                }
            }
        }
        if part_sorts
            .iter()
            .any(|&part| cases.has_literals(part) || system.vocabulary.rests_on_memberships(part))
        {
            return None;
        }
        let identity = sig.symbol(union).axioms.identity.as_ref().map(|identity| identity.element.clone());
        let mut elements = Vec::new();
        for &part in &part_sorts {
            for single in
                cases.singles(part, fresh).iter().filter(|&single| Some(single) != identity.as_ref())
            {
                let splits = cases.split_finite(system.vocabulary.logical_vars(single), fresh);
                elements.extend(splits.iter().map(|split| split.apply(sig, single)));
            }
        }
        Some(Multisets { union, identity, elements, part_sorts })
    }
}
