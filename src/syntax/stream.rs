//! Tokens on demand, and the rules by which a period ends a declaration or a command.
//!
//! A period may also be part of a term. As in Maude, it ends a declaration only outside parentheses and
//! before a keyword, and it ends a command only outside parentheses and at the end of a line.

use super::ast::ModuleKind;
use super::keywords::{ends_unit, starts_declaration, starts_item, statement_kind};
use super::lexer::Lexer;
use super::{Diagnostic, Name, Span, Token, as_maude};

pub struct Stream {
    /// Absent when all tokens were given at the start.
    lexer: Option<Lexer>,
    tokens: Vec<Token>,
    position: usize,
    pub diagnostics: Vec<Diagnostic>,
    /// Present when the input ended in the middle of an item.
    pub awaited: Option<Awaited>,
    /// A fault loses as much text as it does in Maude.
    pub as_maude: bool,
}

/// What an unfinished text needs before it can be whole.
#[derive(Clone, Copy)]
pub enum Awaited {
    Period,
    Parenthesis,
    EndOfUnit,
    EndOfComment,
}

/// The tokens of a declaration or a command, which are still to be consumed.
pub struct Cut {
    /// Without the final period.
    pub tokens: Vec<Token>,
    pub ending: Ending,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Period,
    /// The period touches the last token.
    Glued,
    /// The period stands inside a parenthesis that is never closed.
    Unbalanced,
    /// The end of the module or of the input came first.
    Missing,
}

impl Stream {
    pub fn new(lexer: Option<Lexer>, tokens: Vec<Token>) -> Self {
        Stream { lexer, tokens, position: 0, diagnostics: Vec::new(), awaited: None, as_maude: false }
    }

    pub fn peek(&mut self, ahead: usize) -> Option<Token> {
        while self.tokens.len() <= self.position + ahead {
            let token = self.lexer.as_mut()?.next_token(&mut self.diagnostics)?;
            self.tokens.push(token);
        }
        Some(self.tokens[self.position + ahead])
    }

    pub fn peek_text(&mut self, ahead: usize) -> &'static str {
        self.peek(ahead).map_or("", |token| token.text.as_str())
    }

    pub fn advance(&mut self, count: usize) {
        self.position = self.tokens.len().min(self.position + count);
    }

    /// Takes the next `count` tokens, which have been peeked at.
    pub fn take(&mut self, count: usize) -> Vec<Token> {
        let tokens = self.ahead(count).to_vec();
        self.advance(count);
        tokens
    }

    pub fn ahead(&self, count: usize) -> &[Token] {
        &self.tokens[self.position..self.position + count]
    }

    pub fn forget_consumed(&mut self) {
        self.tokens.drain(..self.position);
        self.position = 0;
        self.tokens.shrink_to(1 << 12);
    }

    pub fn in_open_comment(&self) -> bool {
        self.lexer.as_ref().is_some_and(|lexer| lexer.in_open_comment)
    }

    /// Consumes the next token and gives the raw text that follows it on its line.
    pub fn take_line(&mut self) -> (String, Span) {
        let token = self.tokens[self.position];
        self.position += 1;
        match &mut self.lexer {
            Some(lexer) => {
                self.tokens.truncate(self.position);
                let (text, span) = lexer.rest_of_line(token);
                (text.to_string(), token.span.to(span))
            }
            None => (self.tokens.drain(self.position..).map(|t| t.text.as_str()).collect(), token.span),
        }
    }

    pub fn ends_line(&mut self, ahead: usize) -> bool {
        match (self.peek(ahead), &self.lexer) {
            (Some(token), Some(lexer)) => lexer.ends_line(token),
            _ => self.peek(ahead + 1).is_none(),
        }
    }

    pub fn cut_declaration(&mut self) -> Cut {
        if self.as_maude {
            return as_maude::cut_declaration(self);
        }
        let cut = self.cut_from(1);
        let has_profile =
            cut.tokens.iter().any(|token| [":", "->"].iter().any(|mark| token.text.as_str().contains(mark)));
        if self.peek_text(0) != "op" || has_profile {
            return cut;
        }
        // The name of an operator may hold periods and keywords. It hardly holds another operator's declaration.
        let declares =
            |token: &Token| matches!(token.text.as_str(), "op" | "ops" | "var" | "vars" | "msg" | "msgs");
        match self.colon_after_names().filter(|&colon| !self.ahead(colon)[1..].iter().any(declares)) {
            Some(colon) => self.cut_from(colon),
            None => cut,
        }
    }

    /// The distance of the first colon outside parentheses that has a name before it.
    pub fn colon_after_names(&mut self) -> Option<usize> {
        let mut depth = 0usize;
        for at in 1.. {
            match self.peek(at)?.text.as_str() {
                "(" => depth += 1,
                ")" => depth = depth.saturating_sub(1),
                ":" if depth == 0 && at > 1 => return Some(at),
                _ => {}
            }
        }
        None
    }

    /// The cut of a declaration that cannot end before this distance.
    pub fn cut_from(&mut self, start: usize) -> Cut {
        // Terms of the meta-level hold whole modules, whose closing keywords are not ours.
        let mut nested_units = 0usize;
        self.cut(
            start,
            |stream, at| {
                let next = stream.peek_text(at + 1);
                let declares = starts_declaration(next) && !stream.is_quoted_before_condition(at);
                next.is_empty() || declares || ends_unit(next) || stream.starts_unit(at + 1)
            },
            |stream, at, text| {
                if ModuleKind::from_keyword(text).is_some() || text == "view" {
                    nested_units += 1;
                } else if ends_unit(text) && nested_units > 0 {
                    nested_units -= 1;
                } else if ends_unit(text) {
                    let next = stream.peek_text(at + 1);
                    return next.is_empty() || (stream.ends_line(at) && starts_item(next));
                }
                false
            },
        )
    }

    /// Maude ends no conditional statement before its `if`, so there meta-level statements need no parentheses.
    pub fn is_quoted_before_condition(&mut self, period: usize) -> bool {
        self.peek_text(period + 2).starts_with('\'')
            && statement_kind(self.peek_text(0)).is_some_and(|(_, is_conditional)| is_conditional)
            && self.ahead(period).iter().all(|token| token.text.as_str() != "if")
    }

    pub fn cut_command(&mut self) -> Cut {
        self.cut(1, Self::ends_line, |_, _, _| false)
    }

    /// Whether `fmod NAME is` or the like stands here.
    pub fn starts_unit(&mut self, at: usize) -> bool {
        ModuleKind::from_keyword(self.peek_text(at)).is_some()
            && !self.peek_text(at + 1).starts_with('\'')
            && self.peek_text(at + 2) == "is"
    }

    fn cut(
        &mut self,
        start: usize,
        mut may_end_after: impl FnMut(&mut Self, usize) -> bool,
        mut must_end_before: impl FnMut(&mut Self, usize, &str) -> bool,
    ) -> Cut {
        let mut depth = 0usize;
        let mut enclosed_period = None;
        let mut at = start;
        while let Some(token) = self.peek(at) {
            match token.text.as_str() {
                "(" => depth += 1,
                ")" => depth = depth.saturating_sub(1),
                text if text.ends_with('.') && may_end_after(self, at) => {
                    if depth == 0 {
                        return self.cut_through(at);
                    }
                    enclosed_period.get_or_insert(at);
                }
                text if must_end_before(self, at, text) => break,
                _ => {}
            }
            if depth == 0 {
                enclosed_period = None;
            }
            at += 1;
        }
        if self.peek(at).is_none() {
            self.awaited = Some(Awaited::Period);
        }
        match enclosed_period {
            Some(_) if self.as_maude && self.peek(at).is_none() => {
                Cut { tokens: self.ahead(at).to_vec(), ending: Ending::Unbalanced }
            }
            Some(period) => Cut { ending: Ending::Unbalanced, ..self.cut_through(period) },
            None => Cut { tokens: self.ahead(at).to_vec(), ending: Ending::Missing },
        }
    }

    /// The cut that ends with the period in the token at this distance.
    pub fn cut_through(&self, at: usize) -> Cut {
        let mut tokens = self.ahead(at).to_vec();
        let last = self.tokens[self.position + at];
        match last.text.as_str().strip_suffix('.') {
            Some("") | None => Cut { tokens, ending: Ending::Period },
            Some(stem) => {
                let span = Span { end: last.span.end.saturating_sub(1), ..last.span };
                tokens.push(Token { text: Name::new(stem), span });
                Cut { tokens, ending: Ending::Glued }
            }
        }
    }

    /// Consumes a whole cut with its period.
    pub fn consume(&mut self, cut: &Cut) {
        let last = cut.tokens[cut.tokens.len() - 1];
        if cut.ending == Ending::Glued {
            let message = format!("missing space between `{}` and the period", last.text);
            self.diagnostics.push(Diagnostic::warning(last.span, message));
        }
        let whole = self.ahead(cut.tokens.len()).last() == Some(&last);
        self.advance(cut.tokens.len() + usize::from(whole && cut.ending != Ending::Missing));
    }
}

impl Cut {
    pub fn span(&self) -> Span {
        self.tokens[0].span.to(self.last_span())
    }

    pub fn last_span(&self) -> Span {
        self.tokens[self.tokens.len() - 1].span
    }

    /// The error for a statement or command that did not end properly.
    pub fn unfinished(&self, what: &str) -> Option<Diagnostic> {
        let fault = match self.ending {
            Ending::Period | Ending::Glued => return None,
            Ending::Unbalanced => "has a parenthesis that is never closed",
            Ending::Missing => "has no final period",
        };
        Some(Diagnostic::error(self.span(), format!("this {what} {fault}")))
    }
}
