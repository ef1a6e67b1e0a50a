//! What the constructor terms of a sort can hold.

use indexmap::IndexSet;

use super::shape::Skeleton;
use super::system::System;
use crate::term::{SortId, Term};

impl System {
    /// The sorts of their proper parts.
    pub fn sorts_within(&self, sort: SortId) -> IndexSet<SortId> {
        let below = |sort| self.constructors.arguments(sort).map(|(_, _, argument)| argument);
        let (mut found, mut next): (IndexSet<SortId>, _) = (below(sort).collect(), 0);
        while let Some(&sort) = found.get_index(next) {
            found.extend(below(sort));
            next += 1;
        }
        found
    }

    /// Their constants, apart from identities and those that are built in.
    pub fn constants_within(&self, sort: SortId) -> Vec<Term> {
        let (sig, mut sorts) = (self.sig(), self.sorts_within(sort));
        sorts.insert(sort);
        let declared = self.constructors.declarations().filter(|&(id, declaration)| {
            declaration.domain.is_empty()
                && sig.symbol(id).special().is_none()
                && sorts.iter().any(|&sort| sig.sorts().leq(declaration.range, sort))
        });
        let constants: IndexSet<Term> = declared.map(|(id, _)| sig.constant(id)).collect();
        let is_data = |constant: &Term| {
            !self.vocabulary.is_value(constant) && sig.identities().all(|it| it != constant)
        };
        constants.into_iter().filter(is_data).collect()
    }

    /// False only if no instance of the skeleton's state holds the constant.
    pub fn may_hold(&self, skeleton: &Skeleton, constant: &Term) -> bool {
        let state = &skeleton.terms[0];
        state.subterms().any(|part| part == constant)
            || self
                .vocabulary
                .logical_vars(state)
                .any(|var| self.constants_within(var.sort).contains(constant))
    }
}
