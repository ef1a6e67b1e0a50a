//! What holds of all reachable objects, and so prunes a backward search: which attributes each class has, and that their
//! values have their sorts.
//!
//! Unification knows neither. It would put an attribute into any object's rest, and an `omod` matches an attribute that a
//! rule only overwrites at the level of kinds.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::query::Query;
use super::system::System;
use super::vocabulary::is_plain;
use crate::term::{Fragment, Hook, Rule, SortId, Subst, SymbolId, Term, Var};

/// The class, or a variable of its sort, and the sorted attributes.
type Layout = (Term, Vec<SymbolId>);

pub struct Layouts {
    object: SymbolId,
    all: Vec<Layout>,
}

/// The patterns of a rule, an equation or a start, and the terms that it builds.
struct Statement<'t> {
    patterns: Vec<&'t Term>,
    built: Vec<&'t Term>,
}

fn statement<'t>(lhs: &'t Term, rhs: &'t Term, condition: &'t [Fragment]) -> Statement<'t> {
    let (mut patterns, mut built) = (vec![lhs], vec![rhs]);
    for fragment in condition {
        if let Fragment::Match { pattern, subject } = fragment {
            patterns.push(pattern);
            built.push(subject);
        }
    }
    Statement { patterns, built }
}

/// The starts and the rules, and the equations that those may use.
fn statements<'t>(system: &'t System, query: &'t Query) -> Vec<Statement<'t>> {
    let theory = system.theory();
    let starts = query.starts.iter().map(|(start, _)| Statement { patterns: Vec::new(), built: vec![start] });
    let rules = system.rules_used().map(|rule| &theory.rules[rule]);
    let mut all = starts.chain(rules.map(|it| statement(&it.lhs, &it.rhs, &it.condition))).collect_vec();
    let (mut seen, mut next) = (FxHashSet::default(), 0);
    while let Some(built) = all.get(next).map(|it| it.built.clone()) {
        next += 1;
        let parts = built.into_iter().flat_map(Term::subterms).filter(|part| part.as_var().is_none());
        for id in parts.map(Term::symbol).filter(|&id| seen.insert(id)) {
            let equations = system.equations_for(id).iter().map(|&it| &theory.equations[it]);
            all.extend(equations.map(|it| statement(&it.lhs, &it.rhs, &it.condition)));
        }
    }
    all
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

/// The rule's left side, in which a variable of a kind that it only drops has the sort of its place, if all that is ever
/// put there has that.
pub(super) fn with_sorted_values(system: &System, query: &Query, rule: &Rule) -> Term {
    let (sig, sorts) = (system.sig(), system.sig().sorts());
    let terms = || rule.condition.iter().flat_map(Fragment::terms).chain([&rule.lhs, &rule.rhs]);
    let lowered = |parent: &Term| {
        let ([value], symbol) = (parent.args(), sig.top_symbol(parent)?) else { return None };
        let var = value.as_var().filter(|var| sorts.is_kind(var.sort))?;
        let sort = symbol.declarations().iter().exactly_one().ok()?.domain[0];
        let is_dropped = terms().flat_map(Term::var_occurrences).filter(|&own| own == var).count() == 1;
        let (own, is_data) = (Var { sort, ..var }, is_plain(symbol) && symbol.axioms.is_free());
        let is_free = !terms().any(|term| term.has_var(own));
        (is_data && is_dropped && is_free && keeps_sort(system, query, parent.symbol(), sort))
            .then(|| (var, sig.var(own)))
    };
    rule.lhs.subterms().filter_map(lowered).collect::<Subst>().apply(sig, &rule.lhs)
}

/// Whether the argument of this constructor has the sort in each reachable state.
fn keeps_sort(system: &System, query: &Query, id: SymbolId, sort: SortId) -> bool {
    let sig = system.sig();
    let is_sorted = |statement: &Statement| {
        let parts = || statement.built.iter().flat_map(|it| it.subterms());
        let is_wild =
            |var: Var| sig.sorts().is_kind(var.sort) && !statement.patterns.iter().any(|it| it.has_var(var));
        let mut values =
            parts().filter(|it| it.as_var().is_none() && it.symbol() == id).map(|it| &it.args()[0]);
        !parts().filter_map(Term::as_var).any(is_wild)
            && values.all(|value| {
                sig.has_sort(value, sort) && never_rises(system, value, &mut FxHashSet::default())
            })
    };
    let kinds =
        system.sorts_within(sort).into_iter().chain([sort]).map(|it| sig.sorts().kind_of(it)).collect_vec();
    let rewrites_value = |rule: usize| kinds.contains(&sig.kind_of(&system.theory().rules[rule].lhs));
    !system.rules_used().any(rewrites_value) && statements(system, query).iter().all(is_sorted)
}

/// Whether equations keep the term within its sort.
fn never_rises(system: &System, term: &Term, seen: &mut FxHashSet<SymbolId>) -> bool {
    let sig = system.sig();
    term.subterms().filter(|part| part.as_var().is_none()).all(|part| {
        let mut equations =
            system.equations_for(part.symbol()).iter().map(|&it| &system.theory().equations[it]);
        let declarations = sig.symbol(part.symbol()).declarations();
        !seen.insert(part.symbol())
            || equations.all(|it| {
                let is_within = declarations.len() == 1 && sig.has_sort(&it.rhs, declarations[0].range);
                (is_within || system.connective(part.symbol()).is_some())
                    && never_rises(system, &it.rhs, seen)
            })
    })
}
