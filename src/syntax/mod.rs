//! Maude's surface syntax. Terms stay token lists here, since their grammar depends on a signature.
//!
//! `lexer` makes tokens, `stream` finds where each declaration or command ends, `grammar` parses one of
//! them, and `unit` and `reader` put the pieces together and recover from faults.

mod as_maude;
pub mod ast;
mod diagnostic;
mod grammar;
mod keywords;
mod lexer;
mod lines;
mod name;
mod reader;
mod sexpr;
mod source;
mod stream;
mod suggestion;
#[cfg(test)]
mod tests;
mod token;
mod unit;

pub use diagnostic::{Diagnostic, Severity};
pub use grammar::{leading_module_expression, misspelt_attribute, primitives};
pub use keywords::{COMMAND_WORDS, DECLARATION_WORDS, ends_unit, import_mode, starts_declaration};
pub use lexer::tokenize;
pub use lines::Lines;
pub use name::Name;
pub use reader::{Reader, parse_items, parse_items_in, parse_tokens};
pub use sexpr::Sexpr;
pub use source::{decode, is_binary, is_wide};
pub use suggestion::nearest;
pub use token::{FileId, Span, Token};
