//! What a call gives back.

use crate::interpreter::{Answer, Console, Place, Status};
use crate::syntax::Severity;

/// What one piece of input gave.
///
/// ```
/// let report = fermata::Interpreter::new().run("reduce in NAT : oops .\nreduce in NAT : 1 + 1 .");
/// assert_eq!(report.status, fermata::Status::Rejected);
/// assert_eq!((report.answers.len(), report.diagnostics.len()), (1, 1));
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// One for each command that has a result, in order.
    pub answers: Vec<Answer>,
    /// Errors, warnings and advisories.
    pub diagnostics: Vec<Diagnostic>,
    /// The same, as the command line prints them, and what the input wrote to its standard error.
    pub messages: String,
    /// How this piece of input went.
    pub status: Status,
}

/// An error, a warning or an advisory about the input.
///
/// ```
/// let report = fermata::Interpreter::new().run("fmod M is\n  sort Door .\n  op shut : -> Dor .\nendfm");
/// let warning = &report.diagnostics[0];
/// assert_eq!(warning.severity, fermata::Severity::Warning);
/// assert_eq!(warning.place.as_ref().map(|place| (place.line, place.column)), Some((3, 16)));
/// assert_eq!(warning.notes, ["did you mean `Door`?"]);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// How grave it is.
    pub severity: Severity,
    /// Absent if it is about no text, such as a missing file.
    pub place: Option<Place>,
    /// What is wrong.
    pub message: String,
    /// Advice.
    pub notes: Vec<String>,
}

impl Report {
    /// Takes what the console has gathered since the last one.
    pub(super) fn take(console: &Console) -> Self {
        let (gathered, sources) = (console.take_gathered(), console.sources.borrow());
        let diagnostics = gathered.diagnostics.into_iter().map(|it| Diagnostic {
            severity: it.severity,
            place: sources.place(it.span),
            message: it.message,
            notes: it.notes,
        });
        Report {
            answers: gathered.answers,
            diagnostics: diagnostics.collect(),
            messages: gathered.messages,
            status: console.take_status(),
        }
    }
}
