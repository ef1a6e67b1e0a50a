//! Collects what goes wrong while one module or view is compiled.

use crate::syntax::{Diagnostic, Span};
use crate::term::Lost;

pub(super) struct Report<'a> {
    pub diagnostics: &'a mut Vec<Diagnostic>,
    pub lost: Vec<Lost>,
    /// What Maude rejects is rejected, and what it warns of is warned of.
    pub as_maude: bool,
}

impl<'a> Report<'a> {
    pub fn new(diagnostics: &'a mut Vec<Diagnostic>, as_maude: bool) -> Self {
        Report { diagnostics, lost: Vec::new(), as_maude }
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

    /// For what is harmless here, though Maude warns of it.
    pub fn warn_as_maude(&mut self, span: Span, message: impl Into<String>) {
        if self.as_maude {
            self.once(Diagnostic::warning(span, message));
        }
    }

    /// For a fault that makes a module unusable in Maude, and that can be repaired as `repair` says.
    pub fn repair_unless_as_maude(
        &mut self,
        span: Span,
        fault: &str,
        repair: &str,
        advice: &str,
    ) -> Option<()> {
        if self.as_maude {
            let error = Diagnostic::error(span, fault).with_note(advice);
            self.diagnostics.push(error.with_note("Maude rejects this module too; `fermata run` reads it"));
            return None;
        }
        let note = format!("Maude rejects this module; there, {advice}");
        self.once(Diagnostic::warning(span, format!("{fault}; {repair}")).with_note(note));
        Some(())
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
