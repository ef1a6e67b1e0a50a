//! Where Maude takes a faulty declaration to end, which is often far behind its period.
//!
//! In place of `maude` the same text must be lost, so that the same modules stay usable. The rules were found by running Maude.

use super::ast::{ModuleKind, StatementKind};
use super::keywords::{ends_unit, starts_declaration, statement_kind};
use super::stream::{Awaited, Cut, Ending, Stream};
use super::{Diagnostic, Token};

/// The words of Maude's commands that cannot begin one.
const INNER_WORDS: &str = "advise advisories alias aliases all attribute body breakdown builtin clear color combine \
    command components conceal condition constants desugared eq eqs exclude extend flat flattened fold format frontier \
    gc general graph hooks include kinds label labels latex mb mbs memo mixfix module modules most newline number off \
    on oo op ops parens parentheses path profile protect rat reveal rl rls rules sd sds sort sorts state states stats \
    strat strats substitution summary timing var variants vars verbose vfold views whole with";

/// Between items Maude skips an unknown word alone, but after one of these it skips through the next period.
pub fn derails(word: &str) -> bool {
    matches!(word, ")" | "[" | "]" | "}" | ",")
        || word.bytes().all(|byte| byte.is_ascii_digit())
        || INNER_WORDS.split(' ').any(|inner| inner == word)
}

pub fn lists_sorts(keyword: &str) -> bool {
    matches!(keyword, "sort" | "sorts" | "subsort" | "subsorts" | "subclass" | "subclasses")
}

pub fn cut_declaration(stream: &mut Stream) -> Cut {
    let keyword = stream.peek_text(0);
    if let Some((kind, is_conditional)) = statement_kind(keyword) {
        cut_statement(stream, kind, is_conditional)
    } else if lists_sorts(keyword) {
        cut_sorts(stream)
    } else if matches!(keyword, "op" | "ops" | "msg" | "msgs" | "var" | "vars") {
        match stream.colon_after_names() {
            Some(colon) => stream.cut_from(colon),
            None => cut_all(stream, Ending::Missing),
        }
    } else {
        stream.cut_from(1)
    }
}

/// A period counts only once the statement has had its separator, and its `if`, each with a token after it.
fn cut_statement(stream: &mut Stream, kind: StatementKind, is_conditional: bool) -> Cut {
    let separator = match kind {
        StatementKind::Membership => ":",
        StatementKind::Equation => "=",
        StatementKind::Rule => "=>",
        StatementKind::StrategyDefinition => ":=",
    };
    let mut lacking = &[separator, "if"][..1 + usize::from(is_conditional)];
    let (mut depth, mut follows_separator) = (0usize, false);
    let mut passed_end = None;
    // Terms of the meta-level hold whole modules, with their closing keywords.
    let mut holds_unit = false;
    let mut at = 1;
    let cut = loop {
        let Some(token) = stream.peek(at) else {
            break cut_all(stream, if depth > 0 { Ending::Unbalanced } else { Ending::Missing });
        };
        let is_first_of_term = std::mem::take(&mut follows_separator);
        match token.text.as_str() {
            "(" => depth += 1,
            ")" => depth = depth.saturating_sub(1),
            _ if depth > 0 => {}
            "." | "if" if is_first_of_term => {}
            text if lacking.first() == Some(&text) => (lacking, follows_separator) = (&lacking[1..], true),
            _ if is_final_period(stream, at) => match lacking.first() {
                None => break stream.cut_through(at),
                Some(_) if stream.is_quoted_before_condition(at) => {}
                Some(lacked) => _ = passed_end.get_or_insert((token, *lacked)),
            },
            text if ModuleKind::from_keyword(text).is_some() || text == "view" => holds_unit = true,
            text if ends_unit(text)
                && !holds_unit
                && stream.ends_line(at)
                && stream.peek_text(at + 1) != "." =>
            {
                passed_end.get_or_insert((token, "."));
            }
            _ => {}
        }
        at += 1;
    };
    stream.diagnostics.extend(passed_end.map(|(token, lacked)| runs_on(token, lacked)));
    cut
}

fn runs_on(past: Token, lacked: &str) -> Diagnostic {
    let message = format!("the statement has had no `{lacked}`, so as in Maude it runs on past this");
    Diagnostic::warning(past.span, message).with_note("`fermata run` ends it here, and reads what follows")
}

fn is_final_period(stream: &mut Stream, at: usize) -> bool {
    stream.peek_text(at).ends_with('.') && {
        let next = stream.peek_text(at + 1);
        next.is_empty() || starts_declaration(next) || ends_unit(next)
    }
}

/// Every keyword may name a sort, so only a period ends a list of them.
fn cut_sorts(stream: &mut Stream) -> Cut {
    let mut at = 1;
    while let Some(token) = stream.peek(at) {
        if token.text.as_str() == "." || is_final_period(stream, at) {
            return stream.cut_through(at);
        }
        at += 1;
    }
    cut_all(stream, Ending::Missing)
}

fn cut_all(stream: &mut Stream, ending: Ending) -> Cut {
    let length = (1..).find(|&at| stream.peek(at).is_none()).unwrap_or(1);
    stream.awaited = Some(Awaited::Period);
    Cut { tokens: stream.ahead(length).to_vec(), ending }
}
