//! What Full Maude allows in place of a module's name, spelt out in Maude's own tokens.

use crate::interpreter::Session;
use crate::meta::Wire;
use crate::mixfix::backquoted;
use crate::module::Database;
use crate::syntax::{Diagnostic, Name, Sexpr, Token, leading_module_expression};
use crate::term::deep;

impl Session {
    /// The inside of parentheses without its shorthand. The first such input brings in the timed library.
    pub fn spell_out(&mut self, tokens: &[Token]) -> Option<Vec<Token>> {
        if !std::mem::replace(&mut self.timed.has_library, true) {
            super::enter_library(self);
        }
        self.console.reporting(|diagnostics| expand(tokens, &mut self.database.borrow_mut(), diagnostics))
    }
}

/// Names the module expression of a command, and expands `upModule(M)` and `upTerm(M, t)`. `None` after an error.
fn expand(
    tokens: &[Token],
    database: &mut Database,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Vec<Token>> {
    let mut expander = Expander { database, diagnostics, output: Vec::with_capacity(tokens.len()) };
    let command = expander.down_prefixes(tokens)?;
    let mut rest = expander.command_head(command)?;
    while let [first, others @ ..] = rest {
        rest = match expander.call(rest) {
            Some(after) => after?,
            None => {
                expander.output.push(*first);
                others
            }
        };
    }
    Some(expander.output)
}

struct Expander<'a> {
    database: &'a mut Database,
    diagnostics: &'a mut Vec<Diagnostic>,
    output: Vec<Token>,
}

fn text_at(tokens: &[Token], at: usize) -> &'static str {
    tokens.get(at).map_or("", |token| token.text.as_str())
}

impl Expander<'_> {
    /// Takes each `down M :`, and gives the tokens after them.
    fn down_prefixes<'t>(&mut self, mut tokens: &'t [Token]) -> Option<&'t [Token]> {
        while text_at(tokens, 0) == "down"
            && let Some((expression, length)) = leading_module_expression(&tokens[1..])
            && text_at(tokens, 1 + length) == ":"
        {
            let name = self.database.name_expression(expression, self.diagnostics)?;
            self.output.extend([tokens[0], name, tokens[1 + length]]);
            tokens = &tokens[2 + length..];
        }
        Some(tokens)
    }

    /// Takes `verb [bounds] in M`, `select M` or `show part M`, and gives the tokens after it.
    fn command_head<'t>(&mut self, tokens: &'t [Token]) -> Option<&'t [Token]> {
        let after_bounds = match text_at(tokens, 1) {
            "[" => tokens.iter().position(|token| token.text.as_str() == "]").map_or(1, |at| at + 1),
            _ => 1,
        };
        let (start, end) = match text_at(tokens, 0) {
            "select" => (1, "."),
            "show" => (2, "."),
            _ if text_at(tokens, after_bounds) == "in" => (after_bounds + 1, ":"),
            _ => return Some(tokens),
        };
        match tokens.get(start..).and_then(leading_module_expression) {
            Some((expression, length)) if length > 1 && text_at(tokens, start + length) == end => {
                let name = self.database.name_expression(expression, self.diagnostics)?;
                self.output.extend(tokens[..start].iter().chain([&name]));
                Some(&tokens[start + length..])
            }
            _ => Some(tokens),
        }
    }

    /// `None` unless the tokens begin with such a call. Within, the tokens after it, or `None` after an error.
    fn call<'t>(&mut self, tokens: &'t [Token]) -> Option<Option<&'t [Token]>> {
        let end = match (text_at(tokens, 0), text_at(tokens, 1)) {
            ("upModule", "(") => ")",
            ("upTerm", "(") => ",",
            _ => return None,
        };
        // Anything else in this place is a term, such as a variable.
        if !self.database.has_module(tokens.get(2)?.text) && !matches!(text_at(tokens, 2), "TUPLE" | "POWER")
        {
            return None;
        }
        let (expression, length) = leading_module_expression(&tokens[2..])
            .filter(|(_, length)| text_at(tokens, 2 + length) == end)?;
        let (head, rest) = (tokens[0], &tokens[3 + length..]);
        let Some(name) = self.database.name_expression(expression, self.diagnostics) else {
            return Some(None);
        };
        if end == ")" {
            let qid = format!("'{}", backquoted(name.text.as_str()));
            self.write(head, &["upModule", "(", &qid, ",", "true", ")"]);
            return Some(Some(rest));
        }
        let mut depth = 0;
        let close = rest.iter().position(|token| {
            depth += i32::from(token.text.as_str() == "(") - i32::from(token.text.as_str() == ")");
            depth < 0
        });
        let close = close.filter(|&close| close > 0)?;
        Some(self.up_term(head, name, &rest[..close]).map(|()| &rest[close + 1..]))
    }

    fn up_term(&mut self, place: Token, module: Token, written: &[Token]) -> Option<()> {
        let module = self.database.module(module, self.diagnostics)?;
        let term = module.grammar().parser(module.signature()).term(written, self.diagnostics)?;
        let wire =
            Wire::new(self.database).ok_or_else(|| "`upTerm` needs the built-in `META-LEVEL`".to_string());
        match wire.and_then(|wire| wire.tree(module.signature(), &term)) {
            Ok(tree) => self.write_tree(place, &tree),
            Err(why) => {
                self.diagnostics.push(Diagnostic::error(place.span, why));
                return None;
            }
        }
        Some(())
    }

    fn write_tree(&mut self, place: Token, tree: &Sexpr) {
        match tree {
            Sexpr::Symbol(name) => self.write(place, &[&format!("'{name}")]),
            Sexpr::List(parts) => {
                for (at, part) in parts.iter().enumerate() {
                    if at > 0 {
                        self.write(place, &[if at == 1 { "[" } else { "," }]);
                    }
                    deep(|| self.write_tree(place, part));
                }
                self.write(place, &["]"]);
            }
        }
    }

    fn write(&mut self, place: Token, words: &[&str]) {
        self.output.extend(words.iter().map(|word| Token { text: Name::new(word), ..place }));
    }
}
