//! The S-expressions of the bridge. `docs/bridge.md` has their syntax.

use std::fmt::{self, Write};

use nom::branch::alt;
use nom::bytes::complete::{take_while, take_while1};
use nom::character::complete::{anychar, char, satisfy};
use nom::combinator::value;
use nom::multi::many0;
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

/// Dropping a tree recurses, so none that is read is deeper.
const MAX_NESTING: usize = 10_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Sexpr {
    Symbol(String),
    List(Vec<Sexpr>),
}

#[derive(Clone)]
enum Lexeme {
    Open,
    Close,
    Symbol(String),
}

fn is_plain(character: char) -> bool {
    !character.is_whitespace() && !matches!(character, '(' | ')' | '|' | '\\')
}

/// With the white space after it.
fn lexeme(text: &str) -> IResult<&str, Lexeme> {
    let quoted = many0(alt((preceded(char('\\'), anychar), satisfy(is_plain))));
    let symbol = alt((
        delimited(char('|'), quoted, char('|')).map(String::from_iter),
        take_while1(is_plain).map(String::from),
    ));
    let any =
        alt((value(Lexeme::Open, char('(')), value(Lexeme::Close, char(')')), symbol.map(Lexeme::Symbol)));
    terminated(any, take_while(char::is_whitespace)).parse(text)
}

impl Sexpr {
    /// The members of the list that is the whole text. The error says what the text is instead.
    pub fn read_list(text: &str) -> Result<Vec<Sexpr>, String> {
        let mut open: Vec<Vec<Sexpr>> = Vec::new();
        let mut rest = text.trim_start();
        while let Ok((after, next)) = lexeme(rest) {
            rest = after;
            let member = match next {
                Lexeme::Open if open.len() == MAX_NESTING => {
                    return Err(format!("nested deeper than {MAX_NESTING}"));
                }
                Lexeme::Open => {
                    open.push(Vec::new());
                    continue;
                }
                Lexeme::Symbol(name) => Sexpr::Symbol(name),
                Lexeme::Close => match open.pop() {
                    Some(members) if open.is_empty() && rest.is_empty() => return Ok(members),
                    Some(members) => Sexpr::List(members),
                    None => break,
                },
            };
            let Some(list) = open.last_mut() else { break };
            list.push(member);
        }
        Err("not one list".into())
    }
}

impl fmt::Display for Sexpr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Sexpr::Symbol(name) if !name.is_empty() && name.chars().all(is_plain) => f.write_str(name),
            Sexpr::Symbol(name) => {
                f.write_char('|')?;
                for character in name.chars() {
                    write!(f, "{}{character}", if is_plain(character) { "" } else { "\\" })?;
                }
                f.write_char('|')
            }
            Sexpr::List(members) => {
                f.write_char('(')?;
                for (position, member) in members.iter().enumerate() {
                    write!(f, "{}{member}", if position == 0 { "" } else { " " })?;
                }
                f.write_char(')')
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Sexpr::{self, List, Symbol};

    #[test]
    fn a_list_is_read_as_it_is_written() {
        let text = r"(f () (|a\ \(b\)\|\\| ||) 0/1.Real)";
        let quoted = List(vec![Symbol(r"a (b)|\".into()), Symbol(String::new())]);
        let members = vec![Symbol("f".into()), List(Vec::new()), quoted, Symbol("0/1.Real".into())];
        assert_eq!(Sexpr::read_list(text), Ok(members.clone()));
        assert_eq!(List(members).to_string(), text);
    }

    #[test]
    fn anything_but_one_list_is_refused() {
        for text in ["", "a", "(a", "(a))", "(a) (b)", "(|a)", r"(a\b)", ")"] {
            assert_eq!(Sexpr::read_list(text), Err("not one list".into()), "{text}");
        }
    }
}
