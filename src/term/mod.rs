//! Sorts, symbols, and terms in normal form modulo their structural axioms.
//!
//! This layer knows nothing of concrete syntax or of how statements are executed.

mod bag;
mod build;
mod hook;
mod large;
mod limits;
mod list;
mod literal;
mod node;
mod order;
mod qid;
mod rope;
mod signature;
mod smt;
mod sort;
mod sort_diagram;
mod stack;
mod strategy;
mod subst;
mod symbol;
mod theory;
mod var;
mod walk;

#[cfg(test)]
pub mod testing;

pub use hook::Hook;
pub use limits::{Cancellation, Installed, Stopped, cut_short, poll, poll_states, request_stop, states_seen};
pub use literal::Literal;
pub use node::{Inert, Mark, RuleStamp, Term};
pub use qid::type_mark;
pub use rope::{Fact, Rope};
pub use signature::Signature;
pub use smt::{SmtOp, SmtSort};
pub use sort::{KindId, SortCycle, SortId, Sorts, SortsBuilder};
pub use stack::deep;
pub use strategy::{Distribution, MatchMode, Strategy, StrategyCall, StrategyDecl, StrategyDefinition};
pub use subst::Subst;
pub use symbol::{Axioms, Declaration, Gather, Identity, Special, Symbol, SymbolId};
pub use theory::{Equation, Fragment, Lost, Membership, PrintItem, Rule, StatementInfo, Theory};
pub use var::{Family, Fresh, Var, VarName};
