//! From a path of the search to a ground run.
//!
//! States are projected, weakened and shifted, so a path is only a candidate. Its steps are composed again with nothing
//! left out (`trail`), and the variables that remain get constructor terms and numbers (`instances`). A `path` without unknown structure takes a shorter way. The result counts
//! once the plain rewriter has replayed it.

mod instances;
mod path;
mod proposal;
mod retrace;
mod route;
mod summary;
mod trail;

pub use instances::{Instance, Instances};
pub use path::{Path, Traced};
pub use proposal::run_along;
pub use retrace::{PathToGoal, retrace};
pub use route::route;
pub use summary::Summaries;
pub use trail::Trail;
