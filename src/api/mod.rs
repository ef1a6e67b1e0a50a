//! The interface for Rust programs.

mod call;
mod report;

use std::io;
use std::path::Path;

pub use self::call::{Call, Cancel, Input, Progress, Search};
pub use self::report::{Diagnostic, Report};
use crate::interpreter::{Console, NoKeyboard, Options, Session, View};

/// Runs Maude input and keeps what it defines. It prints nothing.
///
/// It belongs to the thread that made it. Interpreters on other threads share nothing with it but the process's memory.
pub struct Interpreter {
    session: Session,
}

impl Interpreter {
    /// Starts with the prelude.
    pub fn new() -> Self {
        let console = Console::new(View::Typed, Box::new(io::sink()), Box::new(io::sink()), false);
        Interpreter { session: Session::new(Options::default(), console, Box::new(NoKeyboard)) }
    }

    /// Runs modules and commands, as `fermata run` does. A `load` among them starts from the working directory.
    ///
    /// ```
    /// let report = fermata::Interpreter::new().run("reduce in NAT : 6 * 7 .");
    /// assert_eq!(report.answers[0].result.as_deref(), Some("42"));
    /// ```
    pub fn run(&mut self, source: &str) -> Report {
        self.call().run(source)
    }

    /// Runs a file, as `load` does.
    ///
    /// ```
    /// let report = fermata::Interpreter::new().run_file("examples/fischer.maude");
    /// assert_eq!(report.answers[1].verdict, Some(fermata::Verdict::Unreachable));
    /// ```
    pub fn run_file(&mut self, path: impl AsRef<Path>) -> Report {
        self.call().run(path.as_ref())
    }

    /// Answers each analysis for all durations and all values of the unknowns, as `fermata prove` does.
    ///
    /// ```
    /// let model = std::path::Path::new("examples/real-time-maude/crossing.maude");
    /// let report = fermata::Interpreter::new().prove(model);
    /// assert_eq!(report.answers[0].verdict, Some(fermata::Verdict::Reachable));
    /// ```
    pub fn prove<'a>(&mut self, input: impl Into<Input<'a>>) -> Report {
        self.call().prove(input)
    }

    /// Begins a call that may have limits and other options. See [`Call`].
    pub fn call(&mut self) -> Call<'_> {
        Call::new(&mut self.session)
    }
}

impl Default for Interpreter {
    fn default() -> Self {
        Self::new()
    }
}
