//! Collects what goes wrong while one module or view is compiled.

use crate::syntax::{Diagnostic, Span};
use crate::term::Lost;

pub(super) struct Report<'a> {
    pub diagnostics: &'a mut Vec<Diagnostic>,
    pub lost: Vec<Lost>,
}

impl<'a> Report<'a> {
    pub fn new(diagnostics: &'a mut Vec<Diagnostic>) -> Self {
        Report { diagnostics, lost: Vec::new() }
    }

    /// For a repair that leaves the meaning as the author would have it.
    pub fn warn(&mut self, span: Span, message: impl Into<String>) {
        self.diagnostics.push(Diagnostic::warning(span, message));
    }

    /// For what several declarations give cause to say.
    pub fn once(&mut self, diagnostic: Diagnostic) {
        if !self.diagnostics.contains(&diagnostic) {
            self.diagnostics.push(diagnostic);
        }
    }

    /// For a part that is left out while the rest stays usable. `what` is a noun phrase.
    pub fn lose(&mut self, span: Span, what: impl Into<String>, message: impl Into<String>) {
        self.diagnostics.push(Diagnostic::error(span, message));
        self.lost.push(Lost { span, what: what.into() });
    }

    /// For a fault that makes the whole unusable.
    pub fn fail<T>(&mut self, span: Span, message: impl Into<String>) -> Option<T> {
        self.diagnostics.push(Diagnostic::error(span, message));
        None
    }
}
