//! Long tables of equations, such as one for each location of an automaton, looked up by the constant at one argument.

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use crate::symbolic::system::System;
use crate::term::{SymbolId, Term};

/// Fewer equations are tried one by one.
const LEAST_TABLE: usize = 12;

/// At most so many equations may have no key.
const MAX_DEFAULTS: usize = 4;

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Constant(SymbolId),
    Number(RBig),
}

pub struct Table {
    position: usize,
    has_numbers: bool,
    /// Each with the defaults, in the order in which they are tried.
    rows: FxHashMap<Key, Vec<usize>>,
    defaults: Vec<usize>,
}

/// Terms with different keys of one type are different in every instance.
fn key(system: &System, term: &Term) -> Option<Key> {
    let vocabulary = &system.vocabulary;
    let is_name = || {
        term.is_constant()
            && term.as_literal().is_none()
            && !vocabulary.is_arithmetic(term)
            && !vocabulary.is_value(term)
    };
    vocabulary.number(term).map(Key::Number).or_else(|| is_name().then(|| Key::Constant(term.symbol())))
}

impl Table {
    pub fn new(system: &System, symbol: SymbolId) -> Option<Self> {
        let (equations, operator) = (system.equations_for(symbol), system.sig().symbol(symbol));
        let is_long = equations.len() >= LEAST_TABLE && operator.axioms.is_free();
        (0..if is_long { operator.arity() } else { 0 })
            .find_map(|position| Table::by(system, symbol, position))
    }

    fn by(system: &System, symbol: SymbolId, position: usize) -> Option<Self> {
        let (mut rows, mut defaults) = (FxHashMap::<Key, Vec<usize>>::default(), Vec::new());
        for &number in system.equations_for(symbol) {
            let lhs = &system.theory().equations[number].lhs;
            match (lhs.symbol() == symbol).then(|| key(system, &lhs.args()[position])).flatten() {
                Some(key) => rows.entry(key).or_insert_with(|| defaults.clone()).push(number),
                None if defaults.len() == MAX_DEFAULTS => return None,
                None => rows.values_mut().chain([&mut defaults]).for_each(|row| row.push(number)),
            }
        }
        let numbers = rows.keys().filter(|key| matches!(key, Key::Number(_))).count();
        let is_uniform = numbers == 0 || numbers == rows.len();
        is_uniform.then_some(Table { position, has_numbers: numbers > 0, rows, defaults })
    }

    /// The equations that may apply to the call, if it has a key.
    pub fn equations(&self, system: &System, call: &Term) -> Option<&[usize]> {
        let key = key(system, &call.args()[self.position])?;
        (matches!(key, Key::Number(_)) == self.has_numbers)
            .then(|| &self.rows.get(&key).unwrap_or(&self.defaults)[..])
    }
}
