//! Certificates on disk. `docs/certificates.md` describes the files.

mod check;
mod format;
mod read;
mod script;
mod write;

pub use check::Refusal;
pub use read::{certify, judge_watched};
pub use write::{remove_stale, write_invariant, write_run};

const MANIFEST: &str = "certificate.json";
const MODEL: &str = "model.maude";
const OBLIGATIONS: &str = "obligations.smt2";
const REPLAY: &str = "replay.maude";
