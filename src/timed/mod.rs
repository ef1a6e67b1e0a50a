//! Real-Time Maude: its commands, its sampling of time, and migration to logical real-time theories.
//!
//! An analysis runs on a copy of the module whose tick rules are made executable for one tick mode and one
//! time bound. Rewriting, search and model checking are then the ordinary ones.

mod analysis;
mod lasso;
pub mod migrate;
mod monitor;
mod observer;
mod pattern;
mod property;
mod query;
mod resampling;
mod rule_order;
mod sampling;
mod stopwatch;
mod vocabulary;

pub use analysis::{Analysis, Arrival, Goal};
pub use lasso::counterexample;
pub use monitor::Monitor;
pub use observer::{Claim, Observer, Unfit, Watched};
pub use pattern::{complete_pattern, is_generated};
pub use property::{Property, reads_time};
pub use query::{Bound, Query, Request, VERBS, Window, before_end, read_request, split_at};
pub use resampling::sampling_step;
pub use sampling::{Clock, TickMode, for_all_durations, unshared};
pub use vocabulary::Vocabulary;
