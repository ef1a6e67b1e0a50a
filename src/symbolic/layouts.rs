//! Which attributes the reachable objects of each class have. That prunes a backward search, in which unification would put
//! any attribute into the rest of any object.

use itertools::Itertools;

use super::query::Query;
use super::statements::{Statement, statements};
use super::system::System;
use crate::term::{Hook, SortId, SymbolId, Term, Var};

/// The class, or a variable of its sort, and the sorted attributes.
type Layout = (Term, Vec<SymbolId>);

pub struct Layouts {
    object: SymbolId,
    all: Vec<Layout>,
}

/// Its attributes, and the variables beside them. `None` if it has anything else.
fn attributes(system: &System, object: &Term) -> Option<(Vec<SymbolId>, Vec<Var>)> {
    let (sig, set) = (system.sig(), &object.args()[2]);
    let (mut known, mut rests) = (Vec::new(), Vec::new());
    for part in if set.is_multiset() { set.args() } else { std::slice::from_ref(set) } {
        match part.as_var() {
            Some(var) => rests.push(var),
            None if system.vocabulary.may_reduce(part.symbol()) => return None,
            None if sig.identities().contains(part) => {}
            None => known.push(sig.symbol(part.symbol()).axioms.is_free().then(|| part.symbol())?),
        }
    }
    known.sort_unstable_by_key(|id| id.index());
    (!(set.is_multiset() && system.vocabulary.may_reduce(set.symbol()))).then_some((known, rests))
}

impl Layouts {
    /// `None` unless each object that is built is written out, or has the class and attributes of one that was matched.
    pub(super) fn new(system: &System, query: &Query) -> Option<Self> {
        let (sig, sorts) = (system.sig(), system.sig().sorts());
        let object = *sig.symbols_hooked(Hook::ObjectConstructor).iter().exactly_one().ok()?;
        let declaration = sig.symbol(object).declarations().first().filter(|it| it.domain.len() == 3)?;
        let is_inside =
            |sort| declaration.domain[1..].iter().any(|&it| sorts.kind_of(it) == sorts.kind_of(sort));
        system.rules_used().all(|rule| !is_inside(system.theory().rules[rule].lhs.sort())).then_some(())?;
        let may_hold_one = |sort: SortId| {
            let mut within = system.sorts_within(sort).into_iter().chain([sort]);
            within.any(|it| sorts.is_kind(it) || sorts.kind_of(it) == sorts.kind_of(declaration.range))
        };
        let is_object = |part: &&Term| part.as_var().is_none() && part.symbol() == object;
        let mut all = Vec::new();
        for Statement { patterns, built } in statements(system, query) {
            let is_unknown = |var: Var| !patterns.iter().any(|it| it.has_var(var)) && may_hold_one(var.sort);
            let is_conjured = |part: &Term| match part.as_var() {
                Some(var) => is_unknown(var),
                None => sig.symbol(part.symbol()).hook() == Some(Hook::MetaLevelOp),
            };
            (!built.iter().flat_map(|it| it.subterms()).any(is_conjured)).then_some(())?;
            for new in built.iter().flat_map(|it| it.subterms()).filter(is_object) {
                let (own, class) = (attributes(system, new)?, &new.args()[1]);
                let is_kept =
                    |old: &Term| old.args()[1] == *class && attributes(system, old).as_ref() == Some(&own);
                if !patterns.iter().flat_map(|it| it.subterms()).filter(is_object).any(is_kept) {
                    let is_class = class.as_var().is_some()
                        || (class.is_constant() && !system.vocabulary.may_reduce(class.symbol()));
                    (own.1.is_empty() && is_class).then_some(())?;
                    all.push((class.clone(), own.0));
                }
            }
        }
        Some(Layouts { object, all: all.into_iter().unique().collect() })
    }

    /// False only if no instance of the state is reachable.
    pub(super) fn admit(&self, system: &System, state: &Term) -> bool {
        let fits = |object: &Term| {
            let Some((known, rests)) = attributes(system, object) else { return true };
            let own = &object.args()[1];
            self.all.iter().any(|(class, all)| {
                let is_of_class = match own.as_var() {
                    _ if class.as_var().is_some() => true,
                    Some(var) => system.sig().has_sort(class, var.sort),
                    None => own == class || !own.is_constant() || system.vocabulary.may_reduce(own.symbol()),
                };
                let has_room = |id| {
                    known.iter().filter(|it| *it == id).count() <= all.iter().filter(|it| *it == id).count()
                };
                is_of_class && known.iter().all(has_room) && (!rests.is_empty() || known.len() == all.len())
            })
        };
        state.subterms().filter(|part| part.as_var().is_none() && part.symbol() == self.object).all(fits)
    }
}
