//! The items of a document, as far as its own text tells them.

use super::document::Document;
use crate::syntax::ast::Item;
use crate::syntax::{FileId, Reader, Span, parse_tokens};

/// A module, view or command in parentheses is given without them, but with their span.
pub fn items(document: &Document) -> impl Iterator<Item = (Item, Span)> {
    let mut reader = Reader::new(FileId::default(), document.closed_text().into());
    std::iter::from_fn(move || reader.next_item(&mut Vec::new())).map(|item| {
        let span = item.span();
        let inside = match &item {
            Item::Parenthesised { tokens, .. } => parse_tokens(tokens, &mut Vec::new()),
            _ => None,
        };
        (inside.unwrap_or(item), span)
    })
}

/// The text of a span on one line, cut short if it is long.
pub fn title(document: &Document, span: Span) -> String {
    const LONGEST: usize = 60;
    let text = document.text.get(span.start as usize..(span.end as usize).min(document.text.len()));
    let mut title = String::new();
    for word in text.unwrap_or_default().split_whitespace() {
        if title.len() > LONGEST {
            return title + "...";
        }
        title.extend([word, " "]);
    }
    title.trim_end().to_string()
}
