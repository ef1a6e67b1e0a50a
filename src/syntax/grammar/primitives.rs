//! Lets nom read tokens, and turns its failures into diagnostics.

use std::iter::{Copied, Enumerate};
use std::slice::Iter;
use std::str::FromStr;

use nom::error::{ErrorKind, ParseError};
use nom::{IResult, Input, Needed, Offset, Parser};

use crate::syntax::{Diagnostic, Token};

#[derive(Clone, Copy)]
pub struct Tokens<'a>(pub &'a [Token]);

impl<'a> Input for Tokens<'a> {
    type Item = Token;
    type Iter = Copied<Iter<'a, Token>>;
    type IterIndices = Enumerate<Self::Iter>;

    fn input_len(&self) -> usize {
        self.0.len()
    }

    fn take(&self, index: usize) -> Self {
        Tokens(&self.0[..index])
    }

    fn take_from(&self, index: usize) -> Self {
        Tokens(&self.0[index..])
    }

    fn take_split(&self, index: usize) -> (Self, Self) {
        (self.take_from(index), self.take(index))
    }

    fn position<P: Fn(Token) -> bool>(&self, predicate: P) -> Option<usize> {
        self.iter_elements().position(predicate)
    }

    fn iter_elements(&self) -> Self::Iter {
        self.0.iter().copied()
    }

    fn iter_indices(&self) -> Self::IterIndices {
        self.iter_elements().enumerate()
    }

    fn slice_index(&self, count: usize) -> Result<usize, Needed> {
        if count <= self.0.len() { Ok(count) } else { Err(Needed::new(count - self.0.len())) }
    }
}

impl Offset for Tokens<'_> {
    fn offset(&self, later: &Self) -> usize {
        self.0.len() - later.0.len()
    }
}

impl Tokens<'_> {
    /// The text of the next token, or nothing at the end.
    pub fn next_text(self) -> &'static str {
        self.0.first().map_or("", |token| token.text.as_str())
    }

    pub fn fail<T>(self, expected: Expected) -> Result<T, nom::Err<Fault>> {
        Err(nom::Err::Error(Fault { remaining: self.0.len(), expected }))
    }

    /// Fails without letting alternatives be tried.
    pub fn reject<T>(self, message: String) -> Result<T, nom::Err<Fault>> {
        Err(nom::Err::Failure(Fault { remaining: self.0.len(), expected: Expected::Explained(message) }))
    }
}

pub struct Fault {
    remaining: usize,
    expected: Expected,
}

pub enum Expected {
    Word(&'static str),
    Thing(&'static str),
    Explained(String),
    Unnamed,
}

impl ParseError<Tokens<'_>> for Fault {
    fn from_error_kind(input: Tokens<'_>, _: ErrorKind) -> Self {
        Fault { remaining: input.0.len(), expected: Expected::Unnamed }
    }

    fn append(_: Tokens<'_>, _: ErrorKind, other: Self) -> Self {
        other
    }

    /// The alternative that got furthest knows best what was meant.
    fn or(self, other: Self) -> Self {
        if other.remaining < self.remaining { other } else { self }
    }
}

pub type Parsed<'a, T> = IResult<Tokens<'a>, T, Fault>;

/// What the first `length` tokens say.
pub struct Prefix<T> {
    pub value: T,
    pub length: usize,
    /// A warning about what had to be supplied.
    pub repair: Option<Diagnostic>,
}

/// Runs a parser on at least one token.
pub fn prefix<'a, T>(
    tokens: &'a [Token],
    mut parser: impl Parser<Tokens<'a>, Output = T, Error = Fault>,
) -> Result<Prefix<T>, Diagnostic> {
    let fault = match parser.parse(Tokens(tokens)) {
        Ok((rest, value)) => return Ok(Prefix { value, length: tokens.len() - rest.0.len(), repair: None }),
        Err(nom::Err::Error(fault) | nom::Err::Failure(fault)) => fault,
        Err(nom::Err::Incomplete(_)) => Fault { remaining: 0, expected: Expected::Unnamed },
    };
    let found = tokens.get(tokens.len() - fault.remaining);
    let place = found.map_or(" after this".to_string(), |token| format!(", found `{}`", token.text));
    let named: Vec<&str> = match fault.expected {
        Expected::Word(word) => vec![word],
        Expected::Thing(thing) => thing.split('`').skip(1).step_by(2).collect(),
        _ => Vec::new(),
    };
    let message = match fault.expected {
        Expected::Word(word) => format!("expected `{word}`{place}"),
        Expected::Thing(thing) => format!("expected {thing}{place}"),
        Expected::Explained(message) => message,
        Expected::Unnamed => format!("expected something else{place}"),
    };
    let span = found.or(tokens.last()).map(|token| token.span).unwrap_or_default();
    Err(Diagnostic::error(span, message).suggesting(found.map_or("", |token| token.text.as_str()), named))
}

/// Runs a parser that must use every token.
pub fn whole<'a, T>(
    tokens: &'a [Token],
    parser: impl Parser<Tokens<'a>, Output = T, Error = Fault>,
) -> Result<T, Diagnostic> {
    let Prefix { value, length, .. } = prefix(tokens, parser)?;
    match tokens.get(length) {
        None => Ok(value),
        Some(extra) => Err(Diagnostic::error(extra.span, format!("unexpected `{}`", extra.text))),
    }
}

/// One token that `read` makes sense of.
pub fn token_as<'a, T>(
    thing: &'static str,
    read: impl Fn(Token) -> Option<T>,
) -> impl Fn(Tokens<'a>) -> Parsed<'a, T> {
    move |input| match input.0.first().and_then(|&token| read(token)) {
        Some(value) => Ok((input.take_from(1), value)),
        None => input.fail(Expected::Thing(thing)),
    }
}

pub fn word<'a>(text: &'static str) -> impl Fn(Tokens<'a>) -> Parsed<'a, Token> {
    move |input| match input.0.first() {
        Some(&token) if token.text.as_str() == text => Ok((input.take_from(1), token)),
        _ => input.fail(Expected::Word(text)),
    }
}

pub fn any(input: Tokens<'_>) -> Parsed<'_, Token> {
    token_as("more", Some)(input)
}

pub fn number<T: FromStr>(input: Tokens<'_>) -> Parsed<'_, T> {
    token_as("a number", |token| {
        let text = token.text.as_str();
        text.parse().ok().filter(|_| text.bytes().all(|byte| byte.is_ascii_digit()))
    })(input)
}

pub fn string(input: Tokens<'_>) -> Parsed<'_, Token> {
    token_as("a string", |token| token.text.as_str().starts_with('"').then_some(token))(input)
}

/// One token or more, up to the end or to the first that `stops` outside parentheses.
pub fn bubble<'a>(stops: impl Fn(&str) -> bool) -> impl Fn(Tokens<'a>) -> Parsed<'a, &'a [Token]> {
    move |input| {
        let mut depth = 0usize;
        let end = input.0.iter().enumerate().position(|(at, token)| {
            let text = token.text.as_str();
            if at > 0 && depth == 0 && stops(text) {
                return true;
            }
            depth = (depth + usize::from(text == "(")).saturating_sub(usize::from(text == ")"));
            false
        });
        match input.0.split_at(end.unwrap_or(input.0.len())) {
            ([], _) => input.fail(Expected::Thing("a name or a term")),
            (taken, rest) => Ok((Tokens(rest), taken)),
        }
    }
}

/// The tokens between a parenthesis and its partner.
pub fn parenthesised(input: Tokens<'_>) -> Parsed<'_, &[Token]> {
    let (input, _) = word("(")(input)?;
    if input.next_text() == ")" {
        return Ok((input.take_from(1), &[]));
    }
    (bubble(|text| text == ")"), word(")")).map(|(inside, _)| inside).parse(input)
}

/// How deep names and module expressions may nest.
pub const DEEPEST: usize = 200;

/// Refuses nesting that would exhaust the stack of the recursive parsers.
pub fn shallow(input: Tokens<'_>) -> Parsed<'_, ()> {
    let mut depth = 0usize;
    for token in input.0 {
        match token.text.as_str() {
            "(" | "{" if depth == DEEPEST => {
                return input.reject(format!("brackets are nested more than {DEEPEST} deep here"));
            }
            "(" | "{" => depth += 1,
            ")" | "}" => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok((input, ()))
}
