//! Folding: a new state is dropped only if each of its instances is an instance of a state that is kept.

mod index;
mod zones;

pub use index::Index;
pub use zones::{Member, Scan, Zones};
