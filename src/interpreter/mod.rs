//! Runs Maude input, item by item.
//!
//! `session` holds the state and dispatches. Each family of commands has its own file, and gives its result
//! to `console` in typed parts, of which text and JSON are two views.

mod check;
mod console;
mod context;
mod definitions;
mod expectation;
mod files;
mod gauge;
mod graph;
mod hints;
mod input;
mod lookup;
mod matching;
pub mod narrowing;
mod parts;
mod progress;
mod rewriting;
mod search;
mod session;
mod settings;
mod smt;
mod sortless;
mod sources;
mod strategies;
mod timed;
mod trace;
mod unification;
mod watchdog;

pub use console::{Console, Status, View};
pub use context::{Context, Halt, Outcome};
pub use expectation::Verdict;
pub use files::{not_a_model, write_whole};
pub use gauge::stack_size;
pub use input::{Keyboard, NoKeyboard, Typed};
pub use lookup::is_source_file;
pub use parts::{Bindings, Echo, Unknown};
pub use session::{Mode, Options, Session};
pub use timed::Migrate;
pub use watchdog::Limits;
