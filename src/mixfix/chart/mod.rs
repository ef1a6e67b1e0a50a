//! A chart parser for grammars with precedences. It knows nothing of terms.

mod forest;
mod input;
mod overloads;
mod recognizer;
mod rules;

pub use forest::{Origin, PhraseId, Reading};
pub use input::{Extent, Input, Lexeme, Word};
pub use recognizer::parse;
pub use rules::{ANY, Item, Nonterminal, Rules};
