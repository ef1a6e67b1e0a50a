//! The concrete syntax that a signature defines: parsing and printing of terms, statements and commands.

mod ambiguity;
mod bubble;
mod categories;
mod chart;
mod explain;
mod lexicon;
mod literals;
mod notation;
mod parser;
mod pointing;
mod print;
mod productions;
mod sentences;
mod spelling;
mod strategy;
#[cfg(test)]
mod tests;
mod tree;
mod typed;

pub use lexicon::{find_type, split_members, split_off_type, token_for_qid, without_backquotes};
pub use literals::{literal_text, literals_for};
pub use notation::{backquoted, notation, operator_words};
pub use parser::{Grammar, Parser, Readings};
pub use print::{PrintOptions, Printer};
pub use sentences::{Arrow, NarrowingQuery, Problem, Search, StatementBody};
pub use spelling::{float_text, read_float, read_string, string_literal};
pub use strategy::match_keyword;
pub use tree::Parsed;
pub use typed::{as_shown, condition_as_shown};
