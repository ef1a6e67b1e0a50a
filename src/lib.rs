//! Symbolic reachability for real-time systems written in Maude.
//!
//! An [`Interpreter`] runs Maude text, keeps the modules that it defines, and gives a typed [`Answer`]
//! for each command. A [`Call`] adds limits, progress and cancellation.
//!
//! ```
//! use fermata::{Interpreter, Status, Verdict};
//!
//! let mut maude = Interpreter::new();
//! let report = maude.run(
//!     "load smt
//!      mod TIMER is
//!        protecting REAL .
//!        sort State .
//!        op timer : Real -> State [ctor] .
//!        vars T T' : Real .
//!        crl [tick] : timer(T) => timer(T') if (T' >= T and T' <= 5/1) = true [nonexec] .
//!      endm",
//! );
//! assert_eq!(report.status, Status::Success, "{}", report.messages);
//!
//! let report = maude.run("{fold} vu-narrow timer(0/1) =>* timer(T) such that T > 5/1 .");
//! assert_eq!(report.answers[0].verdict, Some(Verdict::Unreachable));
//!
//! let report = maude.run("reduce in NAT : 2 ^ 10 .");
//! assert_eq!(report.answers[0].result.as_deref(), Some("1024"));
//! ```

// `docs/internals/architecture.md` tells which of these layers may use which.

mod api;
mod cli;
mod compat;
mod constraint;
mod evidence;
mod explore;
mod import;
mod interpreter;
mod lsp;
mod meta;
mod mixfix;
mod module;
mod rewrite;
mod symbolic;
mod syntax;
mod term;
mod timed;
mod unify;

pub use api::{Call, Cancel, Diagnostic, Input, Interpreter, Progress, Report, Search};
#[doc(hidden)]
pub use cli::{Allocator, main, main_as};
/// An exact number. It converts from integers, and parses from text such as `15/2`.
pub use dashu_ratio::RBig as Rational;
pub use interpreter::narrowing::Refusal;
pub use interpreter::{
    Answer, Bound, ParameterSet, Place, Solution, Status, Step, Stuck, Sweep, Value, Verdict, Waiting,
};
pub use syntax::Severity;

#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct Manual;
