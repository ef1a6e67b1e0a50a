//! Messages about the user's input. Every layer returns them; only the command line prints them.

use std::fmt::Display;

use super::{Span, nearest};

/// How grave a diagnostic is.
///
/// ```
/// let report = fermata::Interpreter::new().run("reduce in NAT : oops .");
/// assert_eq!(report.diagnostics[0].severity, fermata::Severity::Error);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    /// Worth knowing; hidden by `-no-advise`.
    Advisory,
    /// The input was repaired or is suspect, and nothing was lost.
    Warning,
    /// A statement or command was rejected.
    Error,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub span: Span,
    pub message: String,
    pub notes: Vec<String>,
    pub correction: Option<Box<Correction>>,
}

/// What a note "did you mean" proposes, for an editor to carry out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Correction {
    pub written: String,
    pub meant: String,
}

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Self::new(Severity::Error, span, message.into())
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, span, message.into())
    }

    pub fn advisory(span: Span, message: impl Into<String>) -> Self {
        Self::new(Severity::Advisory, span, message.into())
    }

    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// Adds a note if one of the known names is nearly the word.
    pub fn suggesting(mut self, word: &str, known: impl IntoIterator<Item = impl Display>) -> Self {
        if let Some(meant) = nearest(word, known) {
            self.notes.push(format!("did you mean `{meant}`?"));
            self.correction = Some(Box::new(Correction { written: word.to_string(), meant }));
        }
        self
    }

    fn new(severity: Severity, span: Span, message: String) -> Self {
        Diagnostic { severity, span, message, notes: Vec::new(), correction: None }
    }
}
