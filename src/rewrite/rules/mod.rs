//! Rules: single steps, the rewriting commands, and the graph of reachable states.
//!
//! Every enumeration here owns its state and is handed the rewriter at each step, so it can be kept and resumed.
//! All go in Maude's order: positions breadth first, then rules as declared, then matches.

mod applications;
mod book;
mod fair;
mod graph;
mod horizon;
mod matches;
mod objects;
mod positions;
mod rewriting;
mod search;
mod solutions;

pub use applications::Applications;
pub use book::{CompiledRule, RuleBook};
pub use graph::Graph;
pub use matches::{Match, Matches, Query};
pub use objects::Outside;
pub use positions::{Context, Places, is_frozen};
pub use rewriting::Rewriting;
pub use search::{Found, Search};
pub use solutions::{Batch, Solution};
