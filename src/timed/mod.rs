//! Real-Time Maude: its commands, its sampling of time, and migration to logical real-time theories.
//!
//! An analysis runs on a copy of the module whose tick rules are made executable for one tick mode and one
//! time bound. Rewriting, search and model checking are then the ordinary ones.

mod analysis;
pub mod migrate;
mod pattern;
mod query;
mod rule_order;
mod sampling;
mod vocabulary;

pub use analysis::{Analysis, Arrival, Goal};
pub use pattern::complete_pattern;
pub use query::{Bound, Query, Request, VERBS, Window, read_request};
pub use sampling::{Clock, TickMode};
pub use vocabulary::Vocabulary;
