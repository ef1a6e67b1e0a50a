//! The sort of a quoted identifier, which at the meta-level depends on what it spells.

use super::{Signature, SortId, SymbolId};
use crate::syntax::Name;

impl Signature {
    /// `None` unless the symbol's hook says, for each of several declarations, which spellings it is for.
    pub(super) fn sort_of_qid(&self, id: SymbolId, name: Name) -> Option<SortId> {
        let symbol = self.symbol(id);
        let purposes = &symbol.special().filter(|_| symbol.declarations().len() > 1)?.data;
        let declared_for = |purpose: &str| {
            let position = purposes.iter().position(|known| known.as_str() == purpose)?;
            symbol.declarations().get(position).map(|declaration| declaration.range)
        };
        declared_for(purpose(name.as_str())).or_else(|| declared_for("qid"))
    }
}

/// Where the type of `X:S` or `c.S` is parted from the name: at the last of some marks. Marks inside the
/// braces of a structured sort belong to the names of views.
pub fn type_mark(text: &str, marks: &[char]) -> Option<usize> {
    let mut depth = 0;
    text.rfind(|c| {
        depth += i32::from(c == '}') - i32::from(c == '{');
        depth <= 0 && marks.contains(&c)
    })
}

fn purpose(text: &str) -> &'static str {
    match type_mark(text, &['.', ':']) {
        None if is_sort(text) => "sortQid",
        None if is_kind(text) => "kindQid",
        Some(mark) if mark > 0 && (is_sort(&text[mark + 1..]) || is_kind(&text[mark + 1..])) => {
            if text.as_bytes()[mark] == b'.' { "constantQid" } else { "variableQid" }
        }
        _ => "qid",
    }
}

fn is_sort(text: &str) -> bool {
    after_sort(text) == Some("")
}

fn is_kind(text: &str) -> bool {
    text.strip_prefix("`[").and_then(after_sorts) == Some("`]")
}

/// What follows a name and its lists of parameters.
fn after_sort(text: &str) -> Option<&str> {
    let mut rest = after_letters(text);
    if rest.len() == text.len() {
        return None;
    }
    while let Some(parameters) = rest.strip_prefix("`{") {
        rest = after_letters(super::deep(|| after_sorts(parameters))?.strip_prefix("`}")?);
    }
    Some(rest)
}

fn after_letters(text: &str) -> &str {
    let mut quoted = text.match_indices('`').map(|(position, _)| &text[position..]);
    quoted.find(|rest| rest[1..].starts_with(['{', '}', '[', ']', ','])).unwrap_or("")
}

fn after_sorts(text: &str) -> Option<&str> {
    let mut rest = after_sort(text)?;
    while let Some(more) = rest.strip_prefix("`,") {
        rest = after_sort(more)?;
    }
    Some(rest)
}

#[cfg(test)]
mod tests {
    #[test]
    fn spellings_are_told_apart() {
        for (text, expected) in [
            ("Nat", "sortQid"),
            ("Map`{A`,List`{B`}`}", "sortQid"),
            ("`[A`,B`]", "kindQid"),
            ("1.5.Float", "constantQid"),
            ("X:`[Nat`]", "variableQid"),
            ("Set`{A.B`}", "sortQid"),
            ("X:Set`{A.B`}", "variableQid"),
            (".Nat", "qid"),
            ("a.", "qid"),
            ("_`,_", "qid"),
            ("`(", "sortQid"),
            ("List`{", "qid"),
        ] {
            assert_eq!(super::purpose(text), expected, "{text}");
        }
    }
}
