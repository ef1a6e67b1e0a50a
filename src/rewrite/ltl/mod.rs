//! Linear temporal logic: `modelCheck` and `satSolve`.
//!
//! No automaton is built ahead. A `tableau` unfolds what a formula asks of one position and what it leaves to the
//! next, and `emptiness` searches those steps for a cycle that puts no eventuality off for ever. The `checker`
//! unfolds under the propositions of each state that it reaches; `satisfy` leaves the propositions open.

mod bits;
mod checker;
mod emptiness;
mod formula;
mod guard;
mod satisfy;
mod system;
mod tableau;
#[cfg(test)]
mod tests;

pub use checker::model_check;
pub use formula::Formula;
pub use satisfy::satisfy;
