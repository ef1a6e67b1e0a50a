//! From a path of the search to a concrete run.
//!
//! States are projected, weakened and shifted, so a path is only a candidate. Its steps are composed again with nothing
//! left out (`trail`), the variables that remain get constructor terms and numbers (`ground`), and the result is run
//! by plain rewriting (`replay`).

mod ground;
mod replay;
mod trail;

pub use ground::{Instance, Instances};
pub use replay::{Move, Replay, Run};
pub use trail::Trail;
