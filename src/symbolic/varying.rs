//! Which numerals are slots.
//!
//! A numeral is a slot only at a place that has held an unknown number, or very many known ones, as a clock does. So
//! numbers that stay concrete, such as identifiers, are structure and cost the solver nothing.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::places::Place;
use super::query::Query;
use super::reduce::Arithmetic;
use super::system::System;
use super::vocabulary::Vocabulary;
use crate::term::{Fragment, Term};

const MANY_NUMERALS: usize = 100;
const HASTY_NUMERALS: usize = 16;

pub struct Varying {
    /// Whether the solver can follow all that the model does with numbers. If not, known ones stay known.
    is_linear: bool,
    places: FxHashSet<Place>,
    numerals: FxHashMap<Place, FxHashSet<Term>>,
    pub is_final: bool,
    is_hasty: bool,
}

impl Varying {
    pub fn new(system: &System, query: &Query) -> Self {
        let is_linear = system.vocabulary.numbers.is_some() && is_linear(system, query);
        Varying {
            is_linear,
            places: FxHashSet::default(),
            numerals: FxHashMap::default(),
            is_final: false,
            is_hasty: false,
        }
    }

    /// For a search that is after relations between numbers, which it sees only in slots.
    pub fn hasten(&mut self, system: &System) {
        self.is_hasty = true;
        self.places.extend(system.computed_places().filter(|_| self.is_linear && !self.is_final));
    }

    pub fn contains(&self, place: Place) -> bool {
        self.places.contains(&place)
    }

    pub fn count(&self) -> usize {
        self.places.len()
    }

    pub fn learn(&mut self, vocabulary: &Vocabulary, terms: &[Term]) {
        let Some(numbers) = vocabulary.numbers.as_ref().filter(|_| !self.is_final) else { return };
        for parent in terms.iter().flat_map(Term::subterms).filter(|part| !numbers.spells(part.symbol())) {
            for (position, arg) in parent.args().iter().enumerate() {
                if vocabulary.numbers_at(arg.sort()).is_none() || !vocabulary.is_value(arg) {
                    continue;
                }
                let place = vocabulary.place(parent, position);
                if !self.contains(place) && (!vocabulary.is_concrete(arg) || self.is_one_of_many(place, arg))
                {
                    self.places.insert(place);
                }
            }
        }
    }

    /// Takes each place for varying that holds two different numerals in these states.
    pub fn learn_from_run<'t>(&mut self, vocabulary: &Vocabulary, states: impl Iterator<Item = &'t Term>) {
        states.for_each(|state| self.learn(vocabulary, std::slice::from_ref(state)));
        self.places.extend(self.numerals.iter().filter(|(_, seen)| seen.len() > 1).map(|(&place, _)| place));
    }

    fn is_one_of_many(&mut self, place: Place, numeral: &Term) -> bool {
        if !self.is_linear {
            return false;
        }
        let seen = self.numerals.entry(place).or_default();
        seen.insert(numeral.clone());
        seen.len() > if self.is_hasty { HASTY_NUMERALS } else { MANY_NUMERALS }
    }
}

impl System {
    /// Where a rule puts the outcome of arithmetic, as in `clock : N + 1`.
    pub fn computed_places(&self) -> impl Iterator<Item = Place> {
        let parts = self.rules_used().flat_map(|rule| self.theory().rules[rule].rhs.subterms());
        let is_computed = |term: &Term| {
            !term.is_ground() && term.as_var().is_none() && self.arithmetic(term.symbol()).is_some()
        };
        parts.filter(move |parent| !is_computed(parent)).flat_map(move |parent| {
            let computed =
                parent.args().iter().positions(move |arg| is_computed(arg) && self.is_value_sort(arg.sort()));
            computed.map(|position| self.vocabulary.place(parent, position))
        })
    }
}

/// Whether the rules, the query and the equations that they call only add, subtract, scale, divide by constants and compare.
fn is_linear(system: &System, query: &Query) -> bool {
    use Arithmetic::*;
    let (theory, mut seen) = (system.theory(), FxHashSet::default());
    let rules =
        theory.rules.iter().flat_map(|it| it.condition.iter().flat_map(Fragment::terms).chain([&it.rhs]));
    let mut open: Vec<&Term> = rules.chain(query.terms()).collect();
    while let Some(term) = open.pop() {
        for part in term.subterms().filter(|part| part.as_var().is_none()) {
            let is_constant = |position: usize| part.args().get(position).is_some_and(Term::is_ground);
            match system.arithmetic(part.symbol()) {
                Some(Power | Other) => return false,
                Some(Quotient | Remainder) if !is_constant(1) => return false,
                Some(Divides) if !is_constant(0) => return false,
                Some(_) => {}
                None if !seen.insert(part.symbol()) => {}
                None => {
                    let equations =
                        system.equations_for(part.symbol()).iter().map(|&it| &theory.equations[it]);
                    open.extend(
                        equations
                            .flat_map(|it| it.condition.iter().flat_map(Fragment::terms).chain([&it.rhs])),
                    );
                }
            }
        }
    }
    true
}
