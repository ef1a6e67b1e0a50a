//! The texts that have been read, so that a span can be shown with its file, line and source.

use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;

use codespan_reporting::diagnostic::{self, Label};
use codespan_reporting::files::{self, Files};
use codespan_reporting::term::{self, Config, termcolor};

use crate::syntax::{COMMAND_WORDS, Diagnostic, FileId, Severity, Span, starts_declaration};

/// Longer lines are named but not shown.
const LONGEST_LINE_SHOWN: usize = 1000;

struct Source {
    name: String,
    text: Rc<str>,
    /// How many lines of the same input came before this text.
    lines_before: usize,
    line_starts: OnceCell<Vec<usize>>,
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
        self.0.push(Source { name, text, lines_before, line_starts: OnceCell::new() });
        FileId(self.0.len() as u32)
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

    /// `file:line`
    pub fn locate(&self, span: Span) -> String {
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
        if let (Ok(source), Some(text)) = (self.get(span.file), self.text(span)) {
            let (start, end) = (span.start as usize, span.end as usize);
            let mut lines = source.line_index(start)..=source.line_index(end);
            if lines.all(|line| source.line_range(line).len() <= LONGEST_LINE_SHOWN) {
                shown.labels.push(Label::primary(span.file, start..end));
            } else {
                shown.notes.insert(0, format!("at {}", self.locate(span)));
            }
            if diagnostic.severity == Severity::Error {
                // The fault may show a few tokens away from the character that caused it.
                let line = &source.text[source.line_range(source.line_index(start))];
                let code =
                    ["---", "***"].iter().fold(line, |line, mark| line.split(mark).next().unwrap_or(line));
                let note = lookalike(text).or_else(|| forgotten_period(&source.text[..start], text));
                shown.notes.extend(note.or_else(|| lookalike(code).filter(|_| diagnostic.notes.is_empty())));
            }
        }
        let mut buffer = if colour { termcolor::Buffer::ansi() } else { termcolor::Buffer::no_color() };
        match term::emit_to_write_style(&mut buffer, &Config::default(), self, &shown) {
            Ok(()) => String::from_utf8_lossy(buffer.as_slice()).into_owned(),
            Err(_) => format!("{}: {}\n", self.locate(span), diagnostic.message),
        }
    }
}

/// A note for a keyword that begins a line and was read as part of the line before.
fn forgotten_period(before: &str, word: &str) -> Option<String> {
    let begins_line = before.trim_end_matches([' ', '\t']).ends_with('\n');
    let is_keyword = starts_declaration(word) || (COMMAND_WORDS.contains(&word) && word != "{");
    (begins_line && is_keyword && !before.trim_end().ends_with('.'))
        .then(|| "is a period missing before this line?".to_string())
}

/// A note on the first character that a word processor or a PDF has put in place of ASCII.
fn lookalike(text: &str) -> Option<String> {
    text.chars().find_map(|c| {
        let code = format!("U+{:04X}", u32::from(c));
        let ascii = match c {
            '‘' | '’' | '‚' | '′' | '´' | 'ʼ' => "'",
            '“' | '”' | '„' | '″' | '«' | '»' => "\"",
            '‐' | '‑' | '‒' | '–' | '−' => "-",
            '—' | '―' => "---",
            '∗' | '×' => "*",
            '→' | '⟶' => "->",
            '⇒' | '⟹' => "=>",
            '≤' | '⩽' => "<=",
            '≥' | '⩾' => ">=",
            '≠' => "=/=",
            '∧' => "/\\",
            '∨' => "\\/",
            '∣' => "|",
            '⟨' => "<",
            '⟩' => ">",
            '∼' | '˜' => "~",
            'ˆ' => "^",
            '…' => "...",
            'ﬀ' => "ff",
            'ﬁ' => "fi",
            'ﬂ' => "fl",
            'ﬃ' => "ffi",
            'ﬄ' => "ffl",
            '\u{AD}' | '\u{200C}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}'..='\u{2069}' => {
                return Some(format!("there is an invisible character here ({code})"));
            }
            _ => return None,
        };
        Some(format!("there is a `{c}` ({code}) here; was `{ascii}` meant?"))
    })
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
