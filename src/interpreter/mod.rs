//! Runs Maude input, item by item.
//!
//! `session` holds the state and dispatches. Each family of commands has its own file, and gives its result
//! to `output::console` in typed parts, of which text, JSON and an `Answer` are three views.

mod commands;
mod context;
mod definitions;
mod expectation;
mod external;
mod import;
mod input;
mod limits;
mod lint;
pub mod narrowing;
mod output;
mod session;
mod settings;
mod timed;
mod trace;

pub use context::{Context, Halt, Outcome};
pub use expectation::Verdict;
pub use external::Access;
pub use import::Foreign;
pub use input::drafts::{Drafts, file_identity};
pub use input::lookup::is_source_file;
pub use input::sources::{Place, Provenance};
pub use input::stack::{Keyboard, NoKeyboard, Typed};
pub use limits::gauge::stack_size;
pub use limits::watchdog::{Interrupt, Limits};
pub use output::answer::{Answer, Bound, Solution, Step, Value};
pub use output::console::{Console, Status, View};
pub use output::files::{not_a_model, write_whole};
pub use output::findings::{Stuck, Sweep, Waiting};
pub use output::parameters::ParameterSet;
pub use output::parts::{Bindings, Echo, Part, Unknown};
pub use session::{Mode, Options, Paused, Session};
pub use timed::Migrate;
