//! The tokens that the recognizer reads, each with what it can stand for by itself.

use smallvec::SmallVec;

use super::rules::Nonterminal;
use crate::syntax::Name;

/// A phrase of precedence 0 that needs no rule, such as a constant or a variable.
#[derive(Clone, Copy)]
pub struct Lexeme {
    pub nonterminal: Nonterminal,
    /// In tokens. Zero stands for many lengths, which are asked for only where the lexeme is admitted.
    pub len: u32,
    pub value: u32,
}

/// A token, and the lexemes that start with it.
#[derive(Clone)]
pub struct Word {
    pub text: Name,
    pub lexemes: SmallVec<[Lexeme; 1]>,
}

/// Tokens that mean the same share a word.
#[derive(Clone, Default)]
pub struct Input {
    pub words: Vec<Word>,
    /// For each token, the index of its word.
    pub tokens: Vec<u32>,
}

impl Input {
    pub fn word_at(&self, position: usize) -> &Word {
        &self.words[self.tokens[position] as usize]
    }

    pub fn iter(&self) -> impl Iterator<Item = &Word> {
        self.tokens.iter().map(|&word| &self.words[word as usize])
    }
}

/// How far a lexeme of many lengths goes from some position.
#[derive(Default)]
pub struct Extent {
    /// From one up.
    pub lengths: Vec<u32>,
    /// So many tokens could begin one, so the fault is not among them.
    pub reach: u32,
}
