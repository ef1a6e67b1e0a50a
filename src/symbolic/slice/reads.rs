//! The greatest set of places whose contents no statement can tell from a filler.
//!
//! | a statement could tell them by | so |
//! | --- | --- |
//! | its pattern | A pattern has there a variable of the place's full sort, which occurs in no other. |
//! | passing the contents on | That variable is used only inside such places. |
//! | equality, a repeated variable or `idem` | No such place is in terms that are compared. |
//! | the sort of the term around | Whatever is put there reduces to a term of the place's sort. |
//! | rewriting inside | No rule applies in what is put there. |

use std::cell::OnceCell;
use std::collections::BTreeSet;

use itertools::Itertools;

use super::Fillers;
use super::sorts::Sorting;
use super::text::{Statement, Symbols, Text, symbols_in};
use crate::rewrite::may_have_top;
use crate::symbolic::places::Place;
use crate::term::{Term, Var, deep};

type Places = BTreeSet<Place>;

/// Those of the places that are unread and have a filler.
pub fn unread(text: &Text, mut places: Places, filler: &dyn Fn(Place) -> Option<Term>) -> Fillers {
    remove_passed_on(text, &mut places);
    if !places.is_empty() {
        let compared = compared_symbols(text);
        places.retain(|(symbol, _)| !compared.contains(symbol));
    }
    let sorting = OnceCell::new();
    loop {
        remove_passed_on(text, &mut places);
        let fillers: Fillers = places.iter().filter_map(|&place| Some((place, filler(place)?))).collect();
        let mut kept: Places = fillers.keys().copied().collect();
        let is_filler = |place: Place, filler: &Term| {
            text.is_inert(filler)
                && text.system.sig().has_sort(filler, text.sort_at(place))
                && arguments(filler).all(|(inner, _)| !places.contains(&inner))
        };
        kept.retain(|place| is_filler(*place, &fillers[place]));
        let written = text.statements.iter().flat_map(|it| &it.bodies).flat_map(arguments);
        for (place, term) in written.chain(fillers.iter().map(|(&place, filler)| (place, filler))) {
            let has_its_sort =
                || sorting.get_or_init(|| Sorting::new(text)).stays_in(term, text.sort_at(place));
            if kept.contains(&place) && (!has_its_sort() || may_be_rewritten(text, place, term)) {
                kept.remove(&place);
            }
        }
        if kept == places {
            return fillers;
        }
        places = kept;
    }
}

/// Each proper subterm with its place.
fn arguments(term: &Term) -> impl Iterator<Item = (Place, &Term)> {
    term.subterms()
        .flat_map(|part| part.args().iter().enumerate().map(|(at, arg)| ((part.symbol(), at), arg)))
}

fn remove_passed_on(text: &Text, places: &mut Places) {
    loop {
        let before = places.len();
        text.statements.iter().for_each(|statement| remove_read(text, statement, places));
        if places.len() == before {
            return;
        }
    }
}

fn remove_read(text: &Text, statement: &Statement, places: &mut Places) {
    let mut needed = repeated(statement);
    statement.bodies.iter().for_each(|body| add_kept_vars(body, places, &mut needed));
    for (place, pattern) in statement.patterns.iter().flat_map(arguments) {
        let takes_all = |var: Var| text.system.sig().sorts().leq(text.sort_at(place), var.sort);
        if places.contains(&place)
            && pattern.as_var().is_none_or(|var| needed.contains(&var) || !takes_all(var))
        {
            places.remove(&place);
        }
    }
    // A run of the slice must have a value for each unknown.
    for unknown in statement.unknowns().filter(|var| !needed.contains(var)) {
        for (place, _) in statement.bodies.iter().flat_map(arguments).filter(|(_, arg)| arg.has_var(unknown))
        {
            places.remove(&place);
        }
    }
}

fn repeated(statement: &Statement) -> Vec<Var> {
    let matched = statement.patterns.iter().flat_map(Term::var_occurrences);
    matched.chain(statement.given.iter().copied()).duplicates().collect()
}

/// The variables that the term still has when it is erased.
fn add_kept_vars(term: &Term, places: &Places, found: &mut Vec<Var>) {
    found.extend(term.as_var());
    for (position, arg) in term.args().iter().enumerate() {
        if !places.contains(&(term.symbol(), position)) {
            deep(|| add_kept_vars(arg, places, found));
        }
    }
}

/// The symbols that both sides of some test for equality may have.
fn compared_symbols(text: &Text) -> Symbols {
    let (sig, vocabulary) = (text.system.sig(), &text.system.vocabulary);
    let mut sorts: Vec<_> = text.statements.iter().flat_map(repeated).map(|var| var.sort).collect();
    let sets = text.symbols.iter().map(|&id| sig.symbol(id)).filter(|symbol| symbol.axioms.idem);
    sorts.extend(sets.map(|symbol| vocabulary.kind_sort(symbol.declarations()[0].range)));
    let mut found = text.below(sorts, false);
    for mut sides in text.statements.iter().flat_map(|statement| text.comparisons(statement)) {
        sides.sort_by_key(|side| !text.is_inert(side));
        if text.is_inert(sides[0]) {
            found.extend(symbols_in(sides[0].subterms()));
        } else {
            let sort = |side: &Term| side.as_var().map_or(vocabulary.kind_sort(side.sort()), |var| var.sort);
            let [left, right] = sides.map(|side| text.below([sort(side)], false));
            found.extend(&left & &right);
        }
    }
    found
}

/// Whether a rule may apply in the term's normal form. The slice does not compute it, so its calls may be stuck.
fn may_be_rewritten(text: &Text, place: Place, term: &Term) -> bool {
    if !text.is_open_at(place) {
        return false;
    }
    let (sig, vocabulary) = (text.system.sig(), &text.system.vocabulary);
    let calls = &text.called_by(term) - &text.data;
    let places = calls.iter().flat_map(|&id| (0..sig.symbol(id).arity()).map(move |position| (id, position)));
    let inside = places.filter(|&it| text.is_open_at(it)).map(|it| vocabulary.kind_sort(text.sort_at(it)));
    let symbols = &text.below(inside.chain([text.sort_at(place)]), true) | &calls;
    let rules = &text.system.theory().rules;
    rules.iter().any(|rule| symbols.iter().any(|&symbol| may_have_top(sig, &rule.lhs, symbol)))
}
