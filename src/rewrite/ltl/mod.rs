//! Linear temporal logic: `modelCheck` and `satSolve`.
//!
//! A formula becomes an alternating automaton, that a generalised Büchi automaton, and that a plain one.

mod alternating;
mod bits;
mod buchi;
mod checker;
mod formula;
mod generalised;
mod guard;
mod satisfy;
#[cfg(test)]
mod tests;

pub use checker::model_check;
pub use satisfy::satisfy;
