//! The coordinates of a tally.

use indexmap::IndexSet;
use itertools::Itertools;

use crate::constraint::{Domain, Formula, Guard, Region, Unknown};
use crate::symbolic::allowed::constructors_below;
use crate::symbolic::numbers::Classes;
use crate::symbolic::places::Place;
use crate::symbolic::system::System;
use crate::symbolic::vocabulary::is_plain;
use crate::term::{SortId, SymbolId, Term};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Feature {
    Count(SymbolId),
    Sum(Place),
    /// The number at this position of a state's tuple, which is that of an unknown of the start.
    Carried(usize),
}

pub fn coordinate(index: usize) -> Unknown {
    Unknown::new(index as u32, Domain::Real)
}

fn is_counted(system: &System, id: SymbolId) -> bool {
    let (sig, symbol) = (system.sig(), system.sig().symbol(id));
    let is_identity = sig.identities().flat_map(Term::subterms).any(|part| part.symbol() == id);
    is_plain(symbol)
        && !symbol.axioms.assoc
        && !symbol.axioms.iter
        && symbol.axioms.identity.is_none()
        && !is_identity
}

/// Only a place that is declared to hold a number has a sum.
fn sum_at(system: &System, id: SymbolId, position: usize) -> Option<Feature> {
    let symbol = system.sig().symbol(id);
    let is_number = |sort| system.is_value_sort(sort) && system.vocabulary.domain(sort) != Domain::Boolean;
    let holds_numbers = || symbol.declarations().iter().all(|it| is_number(it.domain[position]));
    (is_counted(system, id) && !symbol.axioms.comm && holds_numbers()).then_some(Feature::Sum((id, position)))
}

pub fn features_of(system: &System, id: SymbolId) -> impl Iterator<Item = Feature> {
    let sums = (0..system.sig().symbol(id).arity()).filter_map(move |position| sum_at(system, id, position));
    is_counted(system, id).then_some(Feature::Count(id)).into_iter().chain(sums)
}

/// The constructors that a term of the sort may hold.
pub fn constructors_within(system: &System, sort: SortId) -> Vec<SymbolId> {
    let sorts = system.sig().sorts();
    let (mut within, mut found, mut next) = (IndexSet::from([sort]), Vec::new(), 0);
    while let Some(&sort) = within.get_index(next) {
        next += 1;
        if sorts.is_kind(sort) || system.vocabulary.rests_on_memberships(sort) {
            found.extend(constructors_below(system, sorts.kind_of(sort)));
        }
        for (id, declaration) in
            system.constructors.declarations().filter(|(_, it)| sorts.leq(it.range, sort))
        {
            found.push(id);
            within.extend(declaration.domain.iter().copied());
        }
    }
    found
}

/// Whether no term of the sort has a negative share in the feature.
pub fn is_never_negative(system: &System, sort: SortId, feature: Feature) -> bool {
    let Feature::Sum((id, position)) = feature else { return true };
    let is_loose = |sort| system.sig().sorts().is_kind(sort) || system.vocabulary.rests_on_memberships(sort);
    let is_natural = |sort| {
        system
            .vocabulary
            .numbers_at(sort)
            .is_some_and(|it| it.classes(sort).and(Classes::NEGATIVE).is_empty())
    };
    !system.sorts_within(sort).into_iter().chain([sort]).any(is_loose)
        && system.sig().symbol(id).declarations().iter().all(|it| is_natural(it.domain[position]))
}

/// What a conjunction says of the first so many coordinates.
pub fn shadow(system: &System, formula: &Formula, count: usize) -> Option<Region> {
    let keep = |unknown: Unknown| ((unknown.index() as usize) < count).then_some(unknown);
    system.solver.image(&Region::all(), &Guard::new(formula), &keep).into_iter().exactly_one().ok()
}
