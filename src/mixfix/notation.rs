//! How an operator is written: its words and holes, with Maude's default precedence and gathering.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::chart::ANY;
use crate::syntax::Name;
use crate::term::{Gather, Signature, Symbol, SymbolId};

const UNARY_PREC: u8 = 15;
const INFIX_PREC: u8 = 41;

/// The bound on an argument in prefix notation.
pub(super) const PREFIX_BOUND: u8 = 95;

/// A word of an operator's name, or `None` for an underscore.
pub(super) type Piece = Option<Name>;

pub struct Notation {
    /// Empty when the operator has only the prefix form.
    pub(super) pieces: Rc<[Piece]>,
    pub prec: u8,
    pub gather: SmallVec<[Gather; 4]>,
}

impl Notation {
    pub fn is_mixfix(&self) -> bool {
        !self.pieces.is_empty()
    }

    /// The highest precedence that an argument may have without parentheses.
    pub(super) fn bound(&self, argument: usize) -> u8 {
        match self.gather[argument] {
            Gather::Lower => self.prec.saturating_sub(1),
            Gather::LowerOrEqual => self.prec,
            Gather::Any => ANY,
        }
    }

    pub(super) fn opens_with_hole(&self) -> bool {
        self.pieces.first() == Some(&None)
    }

    pub(super) fn closes_with_hole(&self) -> bool {
        self.pieces.last() == Some(&None)
    }
}

pub fn notation(sig: &Signature, id: SymbolId) -> Notation {
    let symbol = sig.symbol(id);
    let arity = symbol.arity();
    let mut notation = Notation { pieces: pieces_of(symbol.name), prec: 0, gather: SmallVec::new() };
    if !notation.is_mixfix() {
        return notation;
    }
    if notation.pieces.iter().filter(|piece| piece.is_none()).count() != arity {
        notation.pieces = Rc::default();
        return notation;
    }
    notation.prec = match symbol.precedence {
        Some(declared) => declared.min(ANY.into()) as u8,
        None if !notation.opens_with_hole() && !notation.closes_with_hole() => 0,
        None if arity == 1 => UNARY_PREC,
        None => INFIX_PREC,
    };
    notation.gather = match &symbol.gather {
        Some(declared) if declared.len() == arity => declared.iter().copied().collect(),
        _ => default_gather(sig, symbol, &notation),
    };
    notation
}

fn default_gather(sig: &Signature, symbol: &Symbol, notation: &Notation) -> SmallVec<[Gather; 4]> {
    let is_word = |index: usize| notation.pieces.get(index).is_some_and(Option::is_some);
    let mut gather: SmallVec<[Gather; 4]> = (0..notation.pieces.len())
        .filter(|&index| !is_word(index))
        .map(|index| index > 0 && is_word(index - 1) && is_word(index + 1))
        .map(|enclosed| if enclosed { Gather::Any } else { Gather::LowerOrEqual })
        .collect();
    if notation.opens_with_hole() && notation.closes_with_hole() && notation.prec > 0 {
        let (sorts, declarations, last) = (sig.sorts(), symbol.declarations(), gather.len() - 1);
        let nests_in = |argument: usize| {
            let takes = |sort| declarations.iter().any(|outer| sorts.leq(sort, outer.domain[argument]));
            declarations.iter().any(|inner| takes(inner.range))
        };
        let in_range_kind = |argument: usize| {
            sorts.kind_of(declarations[0].domain[argument]) == sorts.kind_of(declarations[0].range)
        };
        if symbol.axioms.assoc {
            gather[0] = Gather::Lower;
        } else if in_range_kind(0) && in_range_kind(last) {
            match (nests_in(0), nests_in(last)) {
                (true, false) => gather[last] = Gather::Lower,
                (false, true) => gather[0] = Gather::Lower,
                _ => {}
            }
        }
    }
    gather
}

thread_local! {
    /// Every module that imports an operator asks again.
    static PIECES: RefCell<FxHashMap<Name, Rc<[Piece]>>> = RefCell::default();
}

fn pieces_of(name: Name) -> Rc<[Piece]> {
    PIECES.with_borrow_mut(|known| {
        let pieces = known.entry(name).or_insert_with(|| {
            let pieces = split_name(name.as_str());
            if pieces == [Some(name)] || pieces == [None] { Rc::default() } else { pieces.into() }
        });
        pieces.clone()
    })
}

/// The tokens by which an operator is written: `if`, `then`, `else` and `fi` for `if_then_else_fi`.
pub fn operator_words(name: Name) -> Vec<Name> {
    let pieces = pieces_of(name);
    if pieces.is_empty() { vec![name] } else { pieces.iter().flatten().copied().collect() }
}

/// `:::` for the test that does not reduce its argument, and `::` for the usual one.
pub(super) fn sort_test_sign(test: &Symbol) -> &'static str {
    if test.name.as_str().starts_with("_:::") { ":::" } else { "::" }
}

/// The characters that are tokens by themselves.
pub(super) fn is_special(c: char) -> bool {
    matches!(c, '(' | ')' | '[' | ']' | '{' | '}' | ',')
}

/// Puts a backquote before each bracket and comma that has none and is outside a string.
pub fn backquoted(text: &str) -> String {
    let mut result = String::with_capacity(text.len() + 4);
    let (mut in_string, mut escaped) = (false, false);
    for c in text.chars() {
        if !in_string && is_special(c) && !result.ends_with('`') {
            result.push('`');
        }
        in_string ^= c == '"' && !escaped;
        escaped = in_string && !escaped && c == '\\';
        result.push(c);
    }
    result
}

fn split_name(name: &str) -> Vec<Piece> {
    let mut pieces = Vec::new();
    let (mut word_start, mut in_string, mut escaped) = (0, false, false);
    for (index, c) in name.char_indices() {
        if in_string {
            in_string = escaped || c != '"';
            escaped = !escaped && c == '\\';
        } else if c == '"' {
            in_string = true;
        } else if c == '_' || c == '`' || is_special(c) {
            if word_start < index {
                pieces.push(Some(Name::new(&name[word_start..index])));
            }
            word_start = index + 1;
            match c {
                '_' => pieces.push(None),
                '`' => {}
                _ => pieces.push(Some(Name::new(&name[index..word_start]))),
            }
        }
    }
    if word_start < name.len() {
        pieces.push(Some(Name::new(&name[word_start..])));
    }
    pieces
}
