//! Delayed folding narrowing. `docs/method.md` has the method and its soundness argument.
//!
//! A query becomes a `plan` of transitions. `step` unifies, `graph` compiles each step to arithmetic once for each
//! discrete `shape`, `explore` walks the zones and `fold`s them, and `search` turns candidates into replayed runs.

mod ahead;
mod answer;
mod atoms;
mod candidate;
mod cases;
mod certificate;
mod doubt;
mod encode;
mod explore;
mod fold;
mod graph;
mod inert;
mod liveness;
mod outcome;
mod overview;
mod plan;
mod positions;
mod preconditions;
mod query;
mod refine;
mod search;
mod shape;
mod shift;
mod step;
mod stuck;
mod synthesis;
mod system;
mod vocabulary;
mod witness;

pub use answer::Constrained;
pub use certificate::{Claim, Invariant, Obligation, Pattern, Rejection, check_invariant, check_run};
pub use doubt::{Doubt, Names};
pub use outcome::{Confirmed, Finding, reason};
pub use positions::{positions, replace_at, subterm_at};
pub use preconditions::{Unmet, incoherent_variants, unfinished_variants, unmet_preconditions};
pub use query::{Folding, Query, Reach, Settings};
pub use search::{Event, Search, Solution};
pub use synthesis::ParameterSet;
pub use system::System;
pub use witness::{Move, Run};
