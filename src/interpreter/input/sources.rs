//! The texts that have been read, so that a span can be shown with its file, line and source.

use std::cell::OnceCell;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use codespan_reporting::diagnostic::{self, Label};
use codespan_reporting::files::{self, Files};
use codespan_reporting::term::{self, Config, termcolor};

use super::hints::hints;
use crate::module::library_place;
use crate::syntax::{Diagnostic, FileId, Severity, Span};

/// The folder in the name of a built-in file that was loaded.
pub const BUILT_IN: &str = "<built-in>";

/// Longer lines are named but not shown.
const LONGEST_LINE_SHOWN: usize = 1000;

/// Where a command or a fault begins.
///
/// ```
/// let report = fermata::Interpreter::new().run("\n  reduce 1 .");
/// let place = report.answers[0].place.as_ref().unwrap();
/// assert_eq!((place.file.as_str(), place.line, place.column), ("<input>", 2, 3));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The path as it was given, or a name in angle brackets for text that is in no file.
    pub file: String,
    /// Counted from 1.
    pub line: usize,
    /// In characters, counted from 1.
    pub column: usize,
}

/// The file that a span lies in.
pub struct Provenance {
    /// For a built-in file, its path within the library.
    pub path: PathBuf,
    pub is_built_in: bool,
    pub text: Rc<str>,
    /// The span, counted from the start of `text`.
    pub span: Span,
}

struct Source {
    name: String,
    text: Rc<str>,
    /// How many lines of the same input came before this text.
    lines_before: usize,
    line_starts: OnceCell<Vec<usize>>,
    /// For a text that no user wrote, the place that it stands for.
    original: Option<Span>,
}

impl Source {
    fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| files::line_starts(&self.text).collect())
    }

    fn line_index(&self, byte: usize) -> usize {
        self.line_starts().partition_point(|&start| start <= byte) - 1
    }

    fn line_range(&self, index: usize) -> Range<usize> {
        let start = |index| self.line_starts().get(index).copied().unwrap_or(self.text.len());
        start(index)..start(index + 1)
    }
}

/// Files are numbered from 1, since the default span stands for no place.
#[derive(Default)]
pub struct Sources(Vec<Source>);

impl Sources {
    pub fn add(&mut self, name: String, text: Rc<str>, lines_before: usize) -> FileId {
        self.0.push(Source { name, text, lines_before, line_starts: OnceCell::new(), original: None });
        FileId(self.0.len() as u32)
    }

    pub fn set_original(&mut self, file: FileId, original: Span) {
        self.0[file.0 as usize - 1].original = Some(original);
    }

    fn as_written(&self, span: Span) -> Span {
        self.get(span.file).ok().and_then(|source| source.original).unwrap_or(span)
    }

    fn get(&self, file: FileId) -> Result<&Source, files::Error> {
        self.0.get((file.0 as usize).wrapping_sub(1)).ok_or(files::Error::FileMissing)
    }

    pub fn text(&self, span: Span) -> Option<&str> {
        self.get(span.file).ok()?.text.get(span.start as usize..span.end as usize)
    }

    /// The line above the one on which the span starts, with its place.
    pub fn line_before(&self, span: Span) -> Option<(&str, Span)> {
        let source = self.get(span.file).ok()?;
        let range = source.line_range(source.line_index(span.start as usize).checked_sub(1)?);
        let line = source.text[range.clone()].trim_end();
        Some((line, Span { start: range.start as u32, end: (range.start + line.len()) as u32, ..span }))
    }

    /// The comment that follows on the line where the span ends, with its place.
    pub fn comment_after(&self, span: Span) -> Option<(&str, Span)> {
        let rest = self.get(span.file).ok()?.text.get(span.end as usize..)?;
        let comment = rest.trim_start_matches([' ', '\t', '.', ')']);
        let start = span.end + (rest.len() - comment.len()) as u32;
        let comment = Some(comment).filter(|text| text.starts_with(['-', '*']))?.lines().next()?;
        Some((comment, Span { start, end: start + comment.len() as u32, ..span }))
    }

    pub fn place(&self, span: Span) -> Option<Place> {
        let span = self.as_written(span);
        let source = self.get(span.file).ok()?;
        let index = source.line_index(span.start as usize);
        let before = source.text.get(source.line_range(index).start..span.start as usize)?;
        let (line, column) = (source.lines_before + index + 1, before.chars().count() + 1);
        Some(Place { file: source.name.clone(), line, column })
    }

    pub fn provenance(&self, span: Span) -> Option<Provenance> {
        if let Some((path, text, span)) = library_place(span) {
            return Some(Provenance { path: path.into(), is_built_in: true, text: text.into(), span });
        }
        let source = self.get(span.file).ok()?;
        let name = Path::new(&source.name);
        let (path, is_built_in) = name.strip_prefix(BUILT_IN).map_or((name, false), |inner| (inner, true));
        Some(Provenance { path: path.to_path_buf(), is_built_in, text: source.text.clone(), span })
    }

    /// Notes on the likely causes of an error, which only its text shows.
    pub fn hints(&self, diagnostic: &Diagnostic) -> Vec<String> {
        let (span, start) = (diagnostic.span, diagnostic.span.start as usize);
        match (diagnostic.severity, self.get(span.file), self.text(span)) {
            (Severity::Error, Ok(source), Some(text)) => {
                let line = source.line_range(source.line_index(start));
                hints(diagnostic, &source.text[..start], text, &source.text[line])
            }
            _ => Vec::new(),
        }
    }

    /// `file:line`
    pub fn locate(&self, span: Span) -> String {
        let span = self.as_written(span);
        self.get(span.file).map_or("the built-in library".to_string(), |source| {
            format!("{}:{}", source.name, source.lines_before + source.line_index(span.start as usize) + 1)
        })
    }

    pub fn render(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        let severity = match diagnostic.severity {
            Severity::Error => diagnostic::Severity::Error,
            Severity::Warning => diagnostic::Severity::Warning,
            Severity::Advisory => diagnostic::Severity::Note,
        };
        let span = diagnostic.span;
        let mut shown = diagnostic::Diagnostic::new(severity)
            .with_message(&diagnostic.message)
            .with_notes(diagnostic.notes.clone());
        if let (Ok(source), Some(_)) = (self.get(span.file), self.text(span)) {
            let (start, end) = (span.start as usize, span.end as usize);
            let mut lines = source.line_index(start)..=source.line_index(end);
            if lines.all(|line| source.line_range(line).len() <= LONGEST_LINE_SHOWN) {
                shown.labels.push(Label::primary(span.file, start..end));
            } else {
                shown.notes.insert(0, format!("at {}", self.locate(span)));
            }
            shown.notes.extend(self.hints(diagnostic));
        }
        let mut buffer = if colour { termcolor::Buffer::ansi() } else { termcolor::Buffer::no_color() };
        match term::emit_to_write_style(&mut buffer, &Config::default(), self, &shown) {
            Ok(()) => String::from_utf8_lossy(buffer.as_slice()).into_owned(),
            Err(_) => format!("{}: {}\n", self.locate(span), diagnostic.message),
        }
    }
}

impl<'a> Files<'a> for Sources {
    type FileId = FileId;
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, file: FileId) -> Result<&'a str, files::Error> {
        Ok(&self.get(file)?.name)
    }

    fn source(&'a self, file: FileId) -> Result<&'a str, files::Error> {
        Ok(&self.get(file)?.text)
    }

    fn line_index(&'a self, file: FileId, byte: usize) -> Result<usize, files::Error> {
        Ok(self.get(file)?.line_index(byte))
    }

    fn line_number(&'a self, file: FileId, index: usize) -> Result<usize, files::Error> {
        Ok(self.get(file)?.lines_before + index + 1)
    }

    fn line_range(&'a self, file: FileId, index: usize) -> Result<Range<usize>, files::Error> {
        Ok(self.get(file)?.line_range(index))
    }
}
