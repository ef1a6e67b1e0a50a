//! What `fermata check` says of a document, in the protocol's terms.

use std::iter::repeat;
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::time::Duration;

use lsp_types::{DiagnosticRelatedInformation, DiagnosticSeverity, Location, TextEdit};

use super::document::Document;
use super::workspace::{Workspace, reading_session};
use crate::interpreter::{Interrupt, Session, Status};
use crate::module::Memory;
use crate::syntax::ast::Item;
use crate::syntax::{Diagnostic, Severity, Span};

/// For each module, whose equations may not terminate.
const PATIENCE: Duration = Duration::from_secs(5);

/// How much is checked.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// The faults of the text, up to the first item that reaches this offset.
    Through(usize),
    /// The faults of the whole text.
    Text,
    /// Also the unmet preconditions.
    All,
}

pub struct Findings {
    pub diagnostics: Vec<lsp_types::Diagnostic>,
    /// Where the check ended, if that is before the end of the text.
    pub end: Option<usize>,
    /// The files that were loaded, each by its `file_identity`.
    pub loaded: Vec<PathBuf>,
}

/// `None` if it was stopped.
pub fn check(
    workspace: &Workspace,
    document: &Document,
    extent: Extent,
    memory: &Memory,
    interrupt: &Interrupt,
) -> Option<Findings> {
    let mut session = reading_session(extent == Extent::All, PATIENCE, Some(interrupt.clone()), memory);
    let file = workspace.open(&mut session, document, &document.text);
    // Each with the document's latest item, at which a fault in another file is shown.
    let mut reported = Vec::new();
    let mut cause = Span { file, start: 0, end: 0 };
    let gathered =
        |session: &Session, cause| session.console.take_gathered().diagnostics.into_iter().zip(repeat(cause));
    let mut end = None;
    while end.is_none()
        && let Some(item) = session.next_item()
    {
        reported.extend(gathered(&session, cause));
        if item.span().file == file {
            let reach = item.span().end as usize;
            // A `load` is not done before the next item of this text.
            let is_done = !matches!(item, Item::Directive(_));
            end = matches!(extent, Extent::Through(offset) if is_done && offset <= reach).then_some(reach);
            cause = item.heading();
        }
        session.run_one(item);
        let earlier = reported.len();
        reported.extend(gathered(&session, cause));
        if interrupt.load(Ordering::SeqCst) {
            return None;
        } else if session.console.take_status() == Status::Undecided && reported.len() == earlier {
            reported.push((
                Diagnostic::warning(cause, "a limit was reached before this was checked to the end"),
                cause,
            ));
        }
        if session.is_over() {
            break;
        }
    }
    reported.extend(gathered(&session, cause));
    if end.is_none() {
        session.database().prune_memory();
    }
    let converted =
        reported.iter().filter_map(|(it, cause)| convert(it, *cause, workspace, document, &session));
    Some(Findings { diagnostics: converted.collect(), end, loaded: session.loaded_files() })
}

/// `None` for an advisory about another file.
fn convert(
    diagnostic: &Diagnostic,
    cause: Span,
    workspace: &Workspace,
    document: &Document,
    session: &Session,
) -> Option<lsp_types::Diagnostic> {
    let severity = match diagnostic.severity {
        Severity::Error => DiagnosticSeverity::ERROR,
        Severity::Warning => DiagnosticSeverity::WARNING,
        Severity::Advisory => DiagnosticSeverity::INFORMATION,
    };
    let hints = session.console.sources.borrow().hints(diagnostic);
    let mut shown = lsp_types::Diagnostic {
        range: document.range(cause),
        severity: Some(severity),
        source: Some("fermata".into()),
        message: [std::slice::from_ref(&diagnostic.message), &diagnostic.notes, &hints].concat().join("\n"),
        ..lsp_types::Diagnostic::default()
    };
    if diagnostic.span.file == cause.file {
        shown.range = document.range(diagnostic.span);
        shown.data = correction(diagnostic, document).and_then(|edit| serde_json::to_value(edit).ok());
    } else if diagnostic.severity == Severity::Advisory {
        return None;
    } else if let Some((other, span)) = workspace.locate(session, diagnostic.span) {
        let location = Location::new(other.uri.clone(), other.range(span));
        let name = other.path.as_ref().and_then(|path| path.file_name()).unwrap_or_default();
        shown.message = format!("{}:{}: {}", name.display(), location.range.start.line + 1, shown.message);
        let message = diagnostic.message.clone();
        shown.related_information = Some(vec![DiagnosticRelatedInformation { location, message }]);
    }
    Some(shown)
}

/// The edit that "did you mean" proposes.
fn correction(diagnostic: &Diagnostic, document: &Document) -> Option<TextEdit> {
    let (correction, span) = (diagnostic.correction.as_deref()?, diagnostic.span);
    let text = document.text.get(span.start as usize..span.end as usize)?;
    // The word is one of the marked words, or ends one, as a variable's sort or a file's name does.
    let ends_word = |&(start, word): &(usize, &str)| {
        !text[start + word.len()..].starts_with(|c: char| c.is_alphanumeric() || c == ':')
    };
    let (start, word) = text.match_indices(&correction.written).find(ends_word)?;
    let start = span.start + start as u32;
    let range = document.range(Span { start, end: start + word.len() as u32, ..span });
    Some(TextEdit::new(range, correction.meant.clone()))
}
