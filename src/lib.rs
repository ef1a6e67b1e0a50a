//! Symbolic reachability for real-time systems written in Maude.
//!
//! Each module below uses only those listed before it in `docs/architecture.md`.

mod cli;
mod constraint;
mod interpreter;
mod meta;
mod mixfix;
mod module;
mod narrow;
mod rewrite;
mod syntax;
mod term;
mod unify;

#[doc(hidden)]
pub use cli::main;
