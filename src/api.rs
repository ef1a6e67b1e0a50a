//! The interface for Rust programs.

use std::cell::RefCell;
use std::io::{self, Write};
use std::path::Path;
use std::rc::Rc;

use serde::{Deserialize, Deserializer};

use crate::interpreter::{Console, NoKeyboard, Options, Session, Status, Verdict, View};

/// Runs Maude input and keeps what it defines. It prints nothing, and belongs to the thread that made it.
pub struct Interpreter {
    session: Session,
    results: Captured,
    messages: Captured,
}

/// What one piece of input gave.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// One for each command that has a result, in order.
    pub answers: Vec<Answer>,
    /// Errors, warnings and advisories, as the command line prints them.
    pub messages: String,
    /// How this piece of input went.
    pub status: Status,
}

/// The result of one command.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Answer {
    /// The command's full name, such as `reduce`.
    pub command: String,
    /// For a search. The `holds` and `fails` of Real-Time Maude's model checker are only in `json`.
    #[serde(deserialize_with = "verdict_of_search")]
    pub verdict: Option<Verdict>,
    /// Why the verdict is unknown, or why the command was stopped.
    pub reason: Option<String>,
    /// The term that reducing or rewriting gave.
    pub result: Option<String>,
    /// The sort of that term.
    pub sort: Option<String>,
    /// The whole result, solutions included, as `fermata run --json` prints it.
    #[serde(skip)]
    pub json: String,
}

fn verdict_of_search<'de, D: Deserializer<'de>>(field: D) -> Result<Option<Verdict>, D::Error> {
    Ok(Verdict::deserialize(serde_json::Value::deserialize(field)?).ok())
}

impl Interpreter {
    /// Starts with the prelude.
    pub fn new() -> Self {
        let (results, messages) = (Captured::default(), Captured::default());
        let console = Console::new(View::Json, Box::new(results.clone()), Box::new(messages.clone()), false);
        Interpreter {
            session: Session::new(Options::default(), console, Box::new(NoKeyboard)),
            results,
            messages,
        }
    }

    /// Runs modules and commands. A `load` among them starts from the working directory.
    pub fn run(&mut self, source: &str) -> Report {
        self.session.run_text("<input>", source);
        self.report()
    }

    /// Runs a file, as `load` does.
    pub fn run_file(&mut self, path: impl AsRef<Path>) -> Report {
        self.session.run_file(path.as_ref());
        self.report()
    }

    fn report(&mut self) -> Report {
        self.session.revive();
        let answer =
            |line: &str| Answer { json: line.into(), ..serde_json::from_str(line).unwrap_or_default() };
        let answers = self.results.take().lines().map(answer).collect();
        Report { answers, messages: self.messages.take(), status: self.session.console.take_status() }
    }
}

impl Default for Interpreter {
    fn default() -> Self {
        Self::new()
    }
}

#[derive(Clone, Default)]
struct Captured(Rc<RefCell<Vec<u8>>>);

impl Captured {
    fn take(&self) -> String {
        String::from_utf8_lossy(&self.0.take()).into_owned()
    }
}

impl Write for Captured {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
