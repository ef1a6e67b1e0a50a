//! Names that are written as several tokens: sorts, kinds and operators.

use itertools::Itertools;
use nom::Parser;
use nom::branch::alt;
use nom::combinator::{consumed, cut, not, opt};
use nom::multi::{many0, many0_count, many1, separated_list1};
use nom::sequence::{delimited, preceded};

use super::primitives::{Parsed, Tokens, parenthesised, token_as, word};
use crate::syntax::ast::{Profile, Type};
use crate::syntax::keywords::{ends_unit, starts_declaration};
use crate::syntax::lexer::is_special;
use crate::syntax::{Name, Token};

/// A name of a module, a view, a label or the like.
pub fn identifier(input: Tokens<'_>) -> Parsed<'_, Token> {
    token_as("a name", |token| {
        let text = token.text.as_str();
        (text != "." && !text.starts_with(is_special)).then_some(token)
    })(input)
}

fn sort_parts(input: Tokens<'_>) -> Parsed<'_, ()> {
    let base = token_as("a sort", |token| {
        let text = token.text.as_str();
        (!matches!(text, "." | ":" | "<" | "->" | "~>" | "@") && !text.starts_with(is_special)).then_some(())
    });
    let arguments = preceded(word("{"), cut((separated_list1(word(","), sort_parts), word("}"))));
    (base, many0_count(arguments)).map(|_| ()).parse(input)
}

pub fn sort(input: Tokens<'_>) -> Parsed<'_, Token> {
    let (rest, (Tokens(parts), ())) = consumed(sort_parts).parse(input)?;
    if let [only] = parts
        && !only.text.as_str().contains('`')
    {
        return Ok((rest, *only));
    }
    let text = parts.iter().map(|part| part.text).join("");
    let text = text.replace("`{", "{").replace("`}", "}").replace("`,", ",");
    Ok((rest, spanning(parts, &text)))
}

/// One sort or more. Keywords may name sorts; where that makes no sense, the period was forgotten.
pub fn sort_list(input: Tokens<'_>) -> Parsed<'_, Vec<Token>> {
    let (rest, sorts) = many1(sort).parse(input)?;
    let runs_on = sorts[1..].iter().any(|sort| matches!(sort.text.as_str(), "subsort" | "subsorts"));
    if matches!(rest.next_text(), "" | "." | "<") && !runs_on {
        return Ok((rest, sorts));
    }
    let keyword = token_as("", |token| {
        let text = token.text.as_str();
        (starts_declaration(text) || ends_unit(text)).then_some(())
    });
    let (rest, (first, mut others)) = (sort, many0(preceded(not(keyword), sort))).parse(input)?;
    others.insert(0, first);
    Ok((rest, others))
}

pub fn sort_or_kind(input: Tokens<'_>) -> Parsed<'_, Type> {
    alt((
        sort.map(|sort| Type { sorts: vec![sort], is_kind: false }),
        delimited(word("["), separated_list1(word(","), sort), word("]"))
            .map(|sorts| Type { sorts, is_kind: true }),
    ))
    .parse(input)
}

/// `: A B -> C`
pub fn operator_profile(input: Tokens<'_>) -> Parsed<'_, Profile> {
    let (input, (_, mut domain)) = (word(":"), many0(sort_or_kind)).parse(input)?;
    let (input, (arrow, mut range)) = (alt((word("->"), word("~>"))), sort_or_kind).parse(input)?;
    if arrow.text.as_str() == "~>" {
        domain.iter_mut().chain([&mut range]).for_each(|ty| ty.is_kind = true);
    }
    Ok((input, Profile { domain, range }))
}

/// `: A B @ C` or `@ C`
pub fn strategy_profile(input: Tokens<'_>) -> Parsed<'_, Profile> {
    (opt(preceded(word(":"), many0(sort_or_kind))), word("@"), sort_or_kind)
        .map(|(domain, _, range)| Profile { domain: domain.unwrap_or_default(), range })
        .parse(input)
}

/// Joins the tokens of an operator's name, less a pair of parentheses around them all.
pub fn operator_name(tokens: &[Token]) -> Token {
    let parts = match parenthesised(Tokens(tokens)) {
        Ok((Tokens([]), inside)) if !inside.is_empty() => inside,
        _ => tokens,
    };
    let mut name = String::new();
    for part in parts {
        let text = part.text.as_str();
        let after_word = name.ends_with(|c| c != '_' && !is_special(c));
        if text.starts_with(is_special) || (after_word && !text.starts_with(['_', '`'])) {
            name.push('`');
        }
        name.push_str(text);
    }
    spanning(parts, &name)
}

/// The names after `ops`: single tokens, or several in parentheses.
pub fn operator_names(tokens: &[Token]) -> Vec<Token> {
    let mut names = Vec::new();
    let mut rest = tokens;
    while !rest.is_empty() {
        let length = parenthesised(Tokens(rest)).map_or(1, |(_, inside)| inside.len() + 2);
        names.push(operator_name(&rest[..length]));
        rest = &rest[length..];
    }
    names
}

pub fn spanning(parts: &[Token], text: &str) -> Token {
    Token { text: Name::new(text), span: parts[0].span.to(parts[parts.len() - 1].span) }
}
