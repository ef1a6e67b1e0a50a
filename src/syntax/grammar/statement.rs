//! Takes the label and the attributes off a statement. What is left needs the module's grammar.

use itertools::Itertools;
use nom::Parser;
use nom::combinator::{opt, recognize};
use nom::multi::{many0, many0_count, separated_list1};
use nom::sequence::delimited;

use super::names::{identifier, sort, spanning};
use super::primitives::{Expected, Parsed, Tokens, any, prefix, shallow, string, token_as, word};
use crate::syntax::ast::{Statement, StatementAttributes, StatementKind};
use crate::syntax::{Diagnostic, Token};

const KEYWORDS: &[&str] = &[
    "dnt",
    "extension",
    "label",
    "metadata",
    "narrowing",
    "nonexec",
    "otherwise",
    "owise",
    "print",
    "variant",
];

/// `tokens` begins with the keyword and lacks the period.
pub fn statement(kind: StatementKind, conditional: bool, tokens: &[Token]) -> Statement {
    let span = tokens[0].span.to(tokens[tokens.len() - 1].span);
    let mut body = &tokens[1..];
    let mut label = None;
    if let Ok((Tokens(rest), (name, _))) =
        (delimited(word("["), identifier, word("]")), word(":")).parse(Tokens(body))
    {
        // In `mb [a] : S`, the brackets are the term.
        let mut head = rest.iter().map(|token| token.text.as_str());
        if kind != StatementKind::Membership || (sort_ends_head(rest).is_none() && head.contains(":")) {
            (label, body) = (Some(name), rest);
        }
    }
    let mut attributes = StatementAttributes::default();
    if let Some(open) = last_bracket_group(body)
        && let Ok((Tokens([]), (named, found))) = attribute_list(Tokens(&body[open..]))
    {
        (label, attributes, body) = (named.or(label), found, &body[..open]);
    }
    Statement { kind, conditional, label, body: body.to_vec(), attributes, span }
}

/// For a statement that does not parse: the error for final brackets that nearly hold attributes.
pub fn misspelt_attribute(body: &[Token]) -> Option<Diagnostic> {
    let brackets = &body[last_bracket_group(body)?..];
    let fault = prefix(brackets, attribute_list).err()?;
    let word = brackets.iter().find(|token| token.span == fault.span)?.text.as_str();
    Some(fault.suggesting(word, KEYWORDS)).filter(|fault| !fault.notes.is_empty())
}

/// Succeeds when the tokens begin with `S if`.
fn sort_ends_head(tokens: &[Token]) -> Option<()> {
    (shallow, sort, word("if")).parse(Tokens(tokens)).ok().map(|_| ())
}

fn last_bracket_group(body: &[Token]) -> Option<usize> {
    let mut depth = 0usize;
    for (at, token) in body.iter().enumerate().rev() {
        match token.text.as_str() {
            "]" => depth += 1,
            "[" if depth == 1 => return Some(at),
            _ if depth == 0 => return None,
            "[" => depth -= 1,
            _ => {}
        }
    }
    None
}

fn attribute_list(input: Tokens<'_>) -> Parsed<'_, (Option<Token>, StatementAttributes)> {
    let (mut label, mut attributes) = (None, StatementAttributes::default());
    let (mut input, _) = (shallow, word("[")).parse(input)?;
    loop {
        let (mut rest, keyword) = any(input)?;
        match keyword.text.as_str() {
            "nonexec" => attributes.nonexec = true,
            "owise" | "otherwise" => attributes.owise = true,
            "variant" => attributes.variant = true,
            "narrowing" => attributes.narrowing = true,
            "extension" => attributes.extension = true,
            "dnt" => attributes.dnt = true,
            "label" => (rest, label) = identifier.map(Some).parse(rest)?,
            "metadata" => (rest, attributes.metadata) = string.map(Some).parse(rest)?,
            "print" => (rest, attributes.print) = many0(print_item).map(Some).parse(rest)?,
            _ => return input.fail(Expected::Thing("an attribute")),
        }
        if let Ok((rest, _)) = word("]")(rest) {
            return Ok((rest, (label, attributes)));
        }
        input = rest;
    }
}

/// A string, or a variable such as `X`, `X:List{Nat}` or `X:[Nat]`.
fn print_item(input: Tokens<'_>) -> Parsed<'_, Token> {
    let name = token_as("a string or a variable", |token| {
        let text = token.text.as_str();
        (text != "]" && !KEYWORDS.contains(&text)).then_some(())
    });
    let sorts = |open, close| delimited(word(open), separated_list1(word(","), sort), word(close));
    let (rest, Tokens(parts)) =
        recognize((name, many0_count(sorts("{", "}")), opt(sorts("[", "]")))).parse(input)?;
    Ok((rest, spanning(parts, &parts.iter().map(|part| part.text).join(""))))
}
