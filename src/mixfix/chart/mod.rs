//! A chart parser for grammars with precedences. It knows nothing of terms.

mod forest;
mod recognizer;
mod rules;

pub use forest::{Origin, PhraseId, Reading};
pub use recognizer::{Lexeme, Position, parse};
pub use rules::{ANY, Item, Nonterminal, Rules};
