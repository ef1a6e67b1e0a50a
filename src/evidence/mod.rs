//! Evidence for a verdict, and its check. Nothing here knows how a search works.
//!
//! `replay` and the `audit` use the plain rewriter alone, through `ground`. The check of an `invariant` derives the
//! symbolic steps again and gives their arithmetic to Z3; the audit then holds those steps against ground runs.

mod audit;
mod ground;
mod invariant;
mod matrices;
mod pump;
mod replay;
mod run;
mod sample;
mod tables;
mod waiting;
mod ways_out;
mod zone;

pub use audit::{Audit, Finding, Subject};
pub use ground::unknowns_of;
pub use invariant::{Claim, Invariant, Obligation, Pattern, Rejection, Unused, check_invariant};
pub use matrices::{Leak, Matrices};
pub use pump::{Growth, Pump, Ray};
pub use replay::{Target, replay};
pub use run::{Failure, Move, Run};
pub use tables::Table;
pub use waiting::{Wait, Want, wants};
pub use zone::Zones;
