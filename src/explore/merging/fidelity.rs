//! How much of a state is known to be reached, whatever the analyses that chose what to forget have assumed.

use crate::constraint::{Formula, Unknown};
use crate::symbolic::Edge;

/// Slots are numbered below this.
pub const MAX_SLOTS: usize = u128::BITS as usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fidelity {
    /// Each instance agrees with a state of some run on all slots but these, which were forgotten.
    Except(u128),
    Lost,
}

fn bit(slot: usize) -> u128 {
    if slot < MAX_SLOTS { 1 << slot } else { 0 }
}

fn has(slots: u128, unknown: Unknown) -> bool {
    slots & bit(unknown.index() as usize) != 0
}

impl Fidelity {
    pub fn except(slots: impl IntoIterator<Item = usize>) -> Self {
        Fidelity::Except(slots.into_iter().fold(0, |all, slot| all | bit(slot)))
    }

    /// Of the union of two states, or of one that has forgotten more.
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Fidelity::Except(own), Fidelity::Except(other)) => Fidelity::Except(own | other),
            _ => Fidelity::Lost,
        }
    }

    /// Whether an instance that satisfies the formula stands for a reached state that does.
    pub fn decides(self, formula: &Formula) -> bool {
        let Fidelity::Except(forgotten) = self else { return false };
        let mut is_read = false;
        if forgotten != 0 {
            formula.for_each_unknown(&mut |unknown| is_read |= has(forgotten, unknown));
        }
        !is_read
    }

    /// Of the image under a step. What is made of a forgotten value counts as forgotten.
    pub fn after(self, edge: &Edge) -> Self {
        let Some(step) = &edge.parts else { return Fidelity::Lost };
        match self {
            Fidelity::Except(0) => self,
            Fidelity::Except(forgotten) if self.decides(&step.test) => {
                let is_made_of_one = |&slot: &usize| {
                    let mut is_read = false;
                    step.values[slot].for_each_unknown(&mut |unknown| is_read |= has(forgotten, unknown));
                    is_read
                };
                Fidelity::except((0..step.values.len()).filter(is_made_of_one))
            }
            _ => Fidelity::Lost,
        }
    }
}
