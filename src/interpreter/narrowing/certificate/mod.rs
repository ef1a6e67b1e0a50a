//! Certificates on disk. `docs/certificates.md` describes the files.

mod check;
mod extras;
mod format;
mod matrices;
mod read;
mod scouting;
mod script;
mod setting;
mod tables;
mod write;

pub use check::Refusal;
pub use read::{certify, judge_watched};
pub use scouting::send_scout;
pub use setting::Subject;
pub use write::{remove_stale, write_invariant, write_lasso, write_other_side, write_pump, write_run};

const MANIFEST: &str = "certificate.json";
const MODEL: &str = "model.maude";
const OBLIGATIONS: &str = "obligations.smt2";
const REPLAY: &str = "replay.maude";

/// The folder within a certificate for the other side of a bound, or of a set of parameters.
const OTHER_SIDE: &str = "other-side";
