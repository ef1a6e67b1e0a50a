//! A text with its address. The protocol counts lines and UTF-16 units, and spans count bytes.

use std::path::{Path, PathBuf};

use lsp_types::{Position, Range, Uri};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::syntax::Span;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

const MOST_OPEN_PARENTHESES: usize = 8;

pub struct Document {
    pub uri: Uri,
    /// `None` for a text that has no file.
    pub path: Option<PathBuf>,
    pub version: i32,
    /// Each line ends in `\n` alone, which moves no position.
    pub text: String,
    line_starts: Vec<usize>,
}

impl Document {
    pub fn new(uri: Uri, version: i32, text: &str) -> Self {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let later_starts = text.match_indices('\n').map(|(end, _)| end + 1);
        let line_starts = [0].into_iter().chain(later_starts).collect();
        Document { path: path_of(&uri), uri, version, text, line_starts }
    }

    pub fn of_file(path: &Path, text: &str) -> Option<Self> {
        let uri = format!("file://{}", utf8_percent_encode(path.to_str()?, ESCAPED));
        Some(Document::new(uri.parse().ok()?, 0, text))
    }

    /// A position past the end of its line, or of the text, stands for that end.
    pub fn offset(&self, position: Position) -> usize {
        let Some(&start) = self.line_starts.get(position.line as usize) else { return self.text.len() };
        let (_, line) = self.line_at(start);
        let mut units = 0;
        let beyond = line.char_indices().find(|&(_, character)| {
            units += character.len_utf16();
            units > position.character as usize
        });
        start + beyond.map_or(line.len(), |(index, _)| index)
    }

    pub fn position(&self, offset: usize) -> Position {
        let (start, line) = self.line_at(offset);
        let before = line.char_indices().take_while(|&(index, _)| start + index < offset);
        let units: usize = before.map(|(_, character)| character.len_utf16()).sum();
        Position::new(self.line_number(offset) as u32, units as u32)
    }

    pub fn range(&self, span: Span) -> Range {
        Range::new(self.position(span.start as usize), self.position(span.end as usize))
    }

    /// Where the line with this offset starts, and the line without its end.
    pub fn line_at(&self, offset: usize) -> (usize, &str) {
        let number = self.line_number(offset);
        let start = self.line_starts[number];
        let end = self.line_starts.get(number + 1).map_or(self.text.len(), |next| next - 1);
        (start, &self.text[start..end])
    }

    /// The text, with an end for the statement, the module and the parentheses that may still be open at its end.
    pub fn closed_text(&self) -> String {
        // Before another item, `endm` ends even a statement that has an open parenthesis.
        format!("{}\n.\nendm\nquit\n{}", self.text, ") . endm ".repeat(MOST_OPEN_PARENTHESES))
    }

    fn line_number(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset) - 1
    }
}

fn path_of(uri: &Uri) -> Option<PathBuf> {
    uri.scheme().filter(|scheme| scheme.eq_lowercase("file"))?;
    Some(percent_decode_str(uri.path().as_str()).decode_utf8().ok()?.as_ref().into())
}
