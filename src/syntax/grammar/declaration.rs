//! The declarations of a module, other than statements.

use nom::combinator::{cut, opt};
use nom::multi::{many1, separated_list0};
use nom::sequence::{delimited, preceded};
use nom::{Input, Parser};

use super::attributes::operator_attributes;
use super::expression::module_expression;
use super::names::{operator_name, operator_names, operator_profile, strategy_profile};
use super::names::{sort, sort_list, sort_or_kind};
use super::primitives::{Expected, Parsed, Prefix, Tokens, any, bubble, prefix, shallow, string, word};
use crate::syntax::ast::{ClassDecl, Declaration, Import, OpDecl, Profile, StrategyDecl, VarDecl};
use crate::syntax::keywords::import_mode;
use crate::syntax::{Diagnostic, Span, Token};

pub fn declaration(tokens: &[Token]) -> Result<Prefix<Declaration>, Diagnostic> {
    let mut read = prefix(tokens, preceded(shallow, by_keyword))?;
    if let Declaration::Op(operator) = &read.value
        && operator.domain.is_empty()
    {
        let lacks =
            |words: &&[&str]| !tokens[..read.length].iter().any(|token| words.contains(&token.text.as_str()));
        read.repair = [&[":"][..], &["->", "~>"]].into_iter().find(lacks).map(|words| {
            Diagnostic::warning(operator.span, format!("missing `{}`; this is read as a constant", words[0]))
        });
    }
    Ok(read)
}

fn by_keyword(start: Tokens<'_>) -> Parsed<'_, Declaration> {
    let (input, keyword) = any(start)?;
    let span_to =
        |rest: Tokens<'_>| -> Span { keyword.span.to(start.0[start.0.len() - rest.0.len() - 1].span) };
    let keyword = keyword.text.as_str();
    if let Some(mode) = import_mode(keyword) {
        let (rest, module) = module_expression(input)?;
        return Ok((rest, Declaration::Import(Import { mode, module, span: span_to(rest) })));
    }
    match keyword {
        "sort" | "sorts" => sort_list.map(Declaration::Sorts).parse(input),
        "subsort" | "subsorts" => chain.map(Declaration::Subsorts).parse(input),
        "subclass" | "subclasses" => chain.map(Declaration::Subclasses).parse(input),
        "var" | "vars" => variables.map(Declaration::Vars).parse(input),
        "op" | "ops" | "msg" | "msgs" => {
            let has_colon = input
                .position(|token| token.text.as_str().trim_matches(':') != token.text.as_str())
                .is_some();
            let (input, name) = names_before(input, if has_colon { &[":"] } else { &["->"] })?;
            let (rest, (Profile { domain, range }, attributes)) =
                (operator_profile.or(unfinished_constant), operator_attributes).parse(input)?;
            let names = if keyword.ends_with('s') { operator_names(name) } else { vec![operator_name(name)] };
            let is_message = keyword.starts_with('m');
            let span = span_to(rest);
            Ok((rest, Declaration::Op(OpDecl { names, domain, range, attributes, is_message, span })))
        }
        "class" => {
            let attribute = (bubble(|text| text == ":"), cut(preceded(word(":"), sort_or_kind)))
                .map(|(name, ty)| (operator_name(name), ty));
            let attributes = opt(preceded(word("|"), separated_list0(word(","), attribute)));
            let (rest, (name, attributes)) = (sort, attributes).parse(input)?;
            let attributes = attributes.unwrap_or_default();
            Ok((rest, Declaration::Class(ClassDecl { name, attributes, span: span_to(rest) })))
        }
        "strat" | "strats" => {
            let (input, names) = names_before(input, &[":", "@"])?;
            let metadata = opt(delimited((word("["), word("metadata")), string, word("]")));
            let (rest, (Profile { domain, range: subject }, metadata)) =
                (strategy_profile, metadata).parse(input)?;
            let (names, span) = (names.to_vec(), span_to(rest));
            Ok((rest, Declaration::Strategy(StrategyDecl { names, domain, subject, metadata, span })))
        }
        _ => start.fail(Expected::Thing("a declaration")),
    }
}

/// The declared names. A colon that touches its neighbour is the usual reason for finding no end to them.
fn names_before<'a>(input: Tokens<'a>, separators: &[&str]) -> Parsed<'a, &'a [Token]> {
    let (rest, names) = bubble(|text| separators.contains(&text))(input)?;
    let glued = |token: Token| token.text.as_str().starts_with(':') || token.text.as_str().ends_with(':');
    match input.position(glued) {
        Some(at) if rest.0.is_empty() => {
            input.take_from(at).reject("the colon of a declaration needs a space on each side".to_string())
        }
        _ => Ok((rest, names)),
    }
}

/// Maude reads `op a : S` and `op a -> S` as constants.
fn unfinished_constant(input: Tokens<'_>) -> Parsed<'_, Profile> {
    let (rest, range) = preceded(word(":").or(word("->")), sort).parse(input)?;
    if !matches!(rest.next_text(), "" | "." | "[") || range.text.as_str().contains("->") {
        return input.fail(Expected::Word("->"));
    }
    let (_, range) = sort_or_kind(input.take_from(1))?;
    Ok((rest, Profile { domain: Vec::new(), range }))
}

fn chain(input: Tokens<'_>) -> Parsed<'_, Vec<Vec<Token>>> {
    let (rest, (first, mut others)) = (sort_list, many1(preceded(word("<"), cut(sort_list)))).parse(input)?;
    others.insert(0, first);
    Ok((rest, others))
}

pub fn variables(input: Tokens<'_>) -> Parsed<'_, VarDecl> {
    let (input, names) = names_before(input, &[":"])?;
    let names = names.to_vec();
    let (rest, ty) = preceded(word(":"), sort_or_kind).parse(input)?;
    Ok((rest, VarDecl { names, ty }))
}
