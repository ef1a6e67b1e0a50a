//! Maude's own commands, a file for each family.

pub mod down;
pub mod loop_mode;
pub mod matching;
pub mod rewriting;
pub mod search;
pub mod smt;
pub mod strategies;
pub mod unification;
