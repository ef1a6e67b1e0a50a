//! The search: its order, folding, abstraction and refinement, and synthesis. `docs/method.md` has the method.
//!
//! `explorer` walks the zones of the symbolic graph and `fold`s them. `search` turns candidates into replayed runs,
//! has each proof audited, and ends in one `Outcome` for every front end. Nothing here knows how that is worded.

mod answer;
mod atoms;
mod automata;
mod candidate;
mod clocks;
mod cycles;
mod doubt;
mod explorer;
mod fold;
mod guesses;
mod liveness;
mod merging;
mod optimum;
mod outcome;
mod overview;
mod pacing;
mod plain;
mod portfolio;
mod prefetch;
mod proof;
mod pumping;
mod refine;
mod rivals;
mod scout;
mod search;
mod settings;
mod shift;
mod small_instances;
mod stuck;
mod sweep;
mod synthesis;
mod waypoint;
mod widening;
mod witness;

pub use answer::Constrained;
pub use doubt::{Doubt, reason};
pub use explorer::StateId;
pub use optimum::{Optimum, Sense};
pub use outcome::{Confirmed, Method, Outcome, Verdict};
pub use pacing::Tick;
pub use proof::Form;
pub use scout::{Scout, advise};
pub use search::{Event, Search, Solution, Watch};
pub use settings::{Folding, Settings};
pub use stuck::Leeway;
pub use sweep::Swept;
pub use synthesis::ParameterSet;
