//! The attributes of operators.

use itertools::Itertools;
use nom::combinator::opt;
use nom::multi::many1;
use nom::sequence::delimited;
use nom::{Input, Parser};

use super::names::{identifier, operator_name, operator_profile};
use super::primitives::{Expected, Fault, Parsed, Tokens, any, bubble, number, parenthesised, string};
use super::primitives::{token_as, word};
use crate::syntax::ast::{Gather, HookDecl, Identity, OpAttributes};

pub const KEYWORDS: &[&str] = &[
    "assoc",
    "associative",
    "comm",
    "commutative",
    "config",
    "configuration",
    "constructor",
    "ctor",
    "ditto",
    "format",
    "frozen",
    "gather",
    "id:",
    "idem",
    "idempotent",
    "identity:",
    "iter",
    "iterated",
    "latex",
    "left",
    "memo",
    "message",
    "metadata",
    "msg",
    "obj",
    "object",
    "pconst",
    "poly",
    "polymorphic",
    "portal",
    "prec",
    "precedence",
    "right",
    "rpo",
    "special",
    "strat",
    "strategy",
];

/// `[ ... ]`, if it is there. It stops before a word that is no attribute, and keeps the earlier ones.
pub fn operator_attributes(input: Tokens<'_>) -> Parsed<'_, OpAttributes> {
    let mut attributes = OpAttributes::default();
    let Ok((mut input, _)) = word("[")(input) else { return Ok((input, attributes)) };
    let mut given = Vec::new();
    loop {
        input = match attribute(input, &mut attributes) {
            Ok((rest, ())) => {
                let keyword = input.0[0];
                attributes.repeated.extend(given.contains(&keyword.text).then_some(keyword));
                given.push(keyword.text);
                rest
            }
            Err(_) if KEYWORDS.contains(&input.next_text()) => {
                let (rest, (keyword, _)) = (any, opt(parenthesised)).parse(input)?;
                attributes.malformed.push(keyword);
                rest
            }
            Err(_) => break,
        };
    }
    opt(word("]")).parse(input).map(|(rest, _)| (rest, attributes))
}

fn attribute<'a>(start: Tokens<'a>, to: &mut OpAttributes) -> Parsed<'a, ()> {
    let (input, keyword) = any(start)?;
    let flag = match keyword.text.as_str() {
        "assoc" | "associative" => &mut to.assoc,
        "comm" | "commutative" => &mut to.comm,
        "idem" | "idempotent" => &mut to.idem,
        "iter" | "iterated" => &mut to.iter,
        "ctor" | "constructor" => &mut to.ctor,
        "config" | "configuration" => &mut to.config,
        "obj" | "object" => &mut to.object,
        "msg" | "message" => &mut to.message,
        "memo" => &mut to.memo,
        "ditto" => &mut to.ditto,
        "portal" => &mut to.portal,
        "pconst" => &mut to.pconst,
        "id:" | "identity:" => return identity(input, true, true, to),
        side @ ("left" | "right") => {
            let (input, _) = word("id:").or(word("identity:")).parse(input)?;
            return identity(input, side == "left", side == "right", to);
        }
        "prec" | "precedence" => return store(input, number, &mut to.prec),
        "rpo" => return store(input, number, &mut to.rpo),
        "metadata" => return store(input, string, &mut to.metadata),
        "gather" => {
            return store(input, list(token_as("e, E or &", |t| gather(t.text.as_str()))), &mut to.gather);
        }
        "format" => return store(input, list(identifier.map(|token| token.text)), &mut to.format),
        "strat" | "strategy" => return store(input, list(number), &mut to.strategy),
        "poly" | "polymorphic" => return store(input, list(number), &mut to.poly),
        "frozen" => return store(input, opt(list(number)).map(Option::unwrap_or_default), &mut to.frozen),
        "special" => return store(input, list(hook), &mut to.special),
        "latex" => {
            let text = parenthesised.map(|tokens| tokens.iter().map(|token| token.text).join(""));
            return store(input, text, &mut to.latex);
        }
        _ => return start.fail(Expected::Thing("an attribute")),
    };
    *flag = true;
    Ok((input, ()))
}

fn store<'a, T>(
    input: Tokens<'a>,
    mut parser: impl Parser<Tokens<'a>, Output = T, Error = Fault>,
    slot: &mut Option<T>,
) -> Parsed<'a, ()> {
    let (rest, value) = parser.parse(input)?;
    *slot = Some(value);
    Ok((rest, ()))
}

fn list<'a, T>(
    element: impl Parser<Tokens<'a>, Output = T, Error = Fault>,
) -> impl Parser<Tokens<'a>, Output = Vec<T>, Error = Fault> {
    delimited(word("("), many1(element), word(")"))
}

fn gather(letter: &str) -> Option<Gather> {
    match letter {
        "e" => Some(Gather::Lower),
        "E" => Some(Gather::LowerOrEqual),
        "&" => Some(Gather::Any),
        _ => None,
    }
}

/// The identity's term runs to the next attribute or to the closing bracket.
fn identity<'a>(input: Tokens<'a>, left: bool, right: bool, to: &mut OpAttributes) -> Parsed<'a, ()> {
    let mut depth = 0usize;
    let length = input.0.iter().enumerate().position(|(at, token)| {
        match token.text.as_str() {
            "(" | "[" => depth += 1,
            ")" | "]" if depth > 0 => depth -= 1,
            text => return depth == 0 && (text == "]" || (at > 0 && KEYWORDS.contains(&text))),
        }
        false
    });
    let Some(length @ 1..) = length else { return input.fail(Expected::Thing("a term")) };
    let (left, right) =
        to.identity.as_ref().map_or((left, right), |old| (left || old.left, right || old.right));
    to.identity = Some(Identity { left, right, term: input.0[..length].to_vec() });
    Ok((input.take_from(length), ()))
}

fn hook(start: Tokens<'_>) -> Parsed<'_, HookDecl> {
    let (input, (kind, name)) = (identifier, identifier).parse(start)?;
    match kind.text.as_str() {
        "id-hook" => opt(parenthesised)
            .map(|details| HookDecl::Id { name, details: details.unwrap_or_default().to_vec() })
            .parse(input),
        "term-hook" => parenthesised.map(|term| HookDecl::Term { name, term: term.to_vec() }).parse(input),
        "op-hook" => {
            let (rest, inside) = parenthesised(input)?;
            let signature = (bubble(|text| text == ":"), operator_profile);
            let mut hook = signature.map(|(operator, profile)| HookDecl::Op {
                name,
                operator: operator_name(operator),
                domain: profile.domain.iter().map(|ty| ty.sorts[0]).collect(),
                range: profile.range.sorts[0],
            });
            hook.parse(Tokens(inside)).map(|(_, hook)| (rest, hook))
        }
        _ => start.fail(Expected::Thing("a hook")),
    }
}
