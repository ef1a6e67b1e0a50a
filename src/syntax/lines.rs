//! Gathers typed lines until they make whole items.
//!
//! The text is read again only when a line holds what it was waiting for, so a long item costs linear time.

use super::keywords::ends_unit;
use super::stream::Awaited;
use super::{FileId, Reader, tokenize};

#[derive(Default)]
pub struct Lines {
    pub text: String,
    awaited: Option<Awaited>,
    as_maude: bool,
}

impl Lines {
    /// See `Reader::recovering_as_maude`.
    pub fn new(as_maude: bool) -> Self {
        Lines { as_maude, ..Lines::default() }
    }

    /// Adds a line with its end, and tells whether the text is now whole.
    pub fn push(&mut self, line: &str) -> bool {
        self.text.push_str(line);
        if self.awaited.is_none_or(|awaited| may_hold(line, awaited)) {
            let mut reader =
                Reader::new(FileId::default(), self.text.as_str().into()).recovering_as_maude(self.as_maude);
            while reader.next_item(&mut Vec::new()).is_some() {}
            self.awaited = reader.awaited();
        }
        self.awaited.is_none()
    }

    /// Whether there are only comments and blanks.
    pub fn is_blank(&self) -> bool {
        self.text.trim_start().chars().next().is_none_or(|first| matches!(first, '-' | '*'))
            && tokenize(&self.text).is_empty()
    }
}

/// Looks at words and not at tokens, since the line may begin inside a comment.
fn may_hold(line: &str, awaited: Awaited) -> bool {
    let closes_unit = || line.split(|c: char| !c.is_ascii_alphabetic()).any(ends_unit);
    match awaited {
        Awaited::EndOfComment => line.contains(')'),
        Awaited::EndOfUnit => closes_unit(),
        Awaited::Period => line.contains('.') || closes_unit(),
        Awaited::Parenthesis => {
            let mut depth = 0;
            let closes_more = tokenize(line).iter().any(|token| {
                depth += i32::from(token.text.as_str() == "(") - i32::from(token.text.as_str() == ")");
                depth < 0
            });
            closes_more || closes_unit()
        }
    }
}
