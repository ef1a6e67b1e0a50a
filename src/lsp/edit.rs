//! What has changed between two texts of a document.

use lsp_types::{Diagnostic, Range, TextEdit};

use super::document::Document;

pub struct Edit<'a> {
    old: &'a Document,
    new: &'a Document,
    /// The length of the end that they share.
    tail: usize,
}

impl<'a> Edit<'a> {
    pub fn between(old: &'a Document, new: &'a Document) -> Self {
        let head = old.text.bytes().zip(new.text.bytes()).take_while(|(old, new)| old == new).count();
        let backwards = |document: &'a Document| document.text.as_bytes()[head..].iter().rev();
        let tail = backwards(old).zip(backwards(new)).take_while(|(old, new)| old == new).count();
        Edit { old, new, tail }
    }

    /// Where the change ends in the new text.
    pub fn end(&self) -> usize {
        self.new.text.len() - self.tail
    }

    /// A diagnostic of the old text in its new place, unless that is before `from`, which is not before the change's end.
    pub fn carry(&self, diagnostic: &Diagnostic, from: usize) -> Option<Diagnostic> {
        let position = |position| {
            let to_end = self.old.text.len() - self.old.offset(position);
            let offset = self.new.text.len().checked_sub(to_end).filter(|&offset| offset >= from)?;
            Some(self.new.position(offset))
        };
        let range = |range: Range| Some(Range::new(position(range.start)?, position(range.end)?));
        let correction = diagnostic.data.clone().and_then(|data| {
            let edit: TextEdit = serde_json::from_value(data).ok()?;
            serde_json::to_value(TextEdit { range: range(edit.range)?, ..edit }).ok()
        });
        Some(Diagnostic { range: range(diagnostic.range)?, data: correction, ..diagnostic.clone() })
    }
}

#[cfg(test)]
mod tests {
    use lsp_types::Position;

    use super::*;

    #[test]
    fn a_later_diagnostic_moves_with_its_text_and_an_earlier_one_is_dropped() {
        let document = |text| Document::new("untitled:a".parse().unwrap(), 0, text);
        let (old, new) = (document("one two six"), document("one\n𝔣 two six"));
        let word = |line, start| Range::new(Position::new(line, start), Position::new(line, start + 3));
        let slip = |range| Diagnostic {
            range,
            data: serde_json::to_value(TextEdit::new(range, "ten".into())).ok(),
            ..Diagnostic::default()
        };
        let edit = Edit::between(&old, &new);
        assert_eq!(&new.text[edit.end()..], " two six");
        assert_eq!(edit.carry(&slip(word(0, 8)), edit.end()), Some(slip(word(1, 7))));
        assert_eq!(edit.carry(&slip(word(0, 0)), edit.end()), None);
    }
}
