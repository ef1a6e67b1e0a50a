//! Folding: a new state is dropped only if each of its instances is an instance of a state that is kept.

mod alike;
mod elementwise;
mod entail;
mod index;
mod matchers;
mod ranks;
mod zones;

pub use entail::{Entailment, Premise, Prover};
pub use index::Index;
pub use matchers::Generaliser;
pub use zones::{Member, Scan, Zones};
