//! Linear invariants that prune a backward search, as the place invariants of a Petri net do (Murata, 1989).
//!
//! The *tally* of a state is a vector: how often each constructor occurs, and the sum of the numbers at each place. Each rule
//! changes it by a combination of known vectors, so all reachable tallies lie in one affine space. That shows, for example,
//! that a counter is the number of the processes that have raised it.

use std::cell::RefCell;

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::allowed::constructors_below;
use super::encode::Encoder;
use super::numbers::Classes;
use super::places::Place;
use super::query::Query;
use super::system::System;
use super::vocabulary::is_plain;
use crate::constraint::{
    Answer, Domain, Expr, Formula, Guard, Linear, Rational, Region, Relation, Unknown, Value,
};
use crate::rewrite::Plan;
use crate::term::{Fragment, Fresh, Hook, SortId, Stopped, Symbol, SymbolId, Term, Var, deep, poll};

/// A larger module is not looked at.
const MAX_FEATURES: usize = 120;
const MAX_CHANGES: usize = 300;

/// So many branches of a number are compared with it.
const MAX_BRANCHES: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Feature {
    Count(SymbolId),
    Sum(Place),
}

/// What a part of a tally is a multiple of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Factor {
    One,
    Number(Unknown),
}

/// A sum of tallies, of terms with variables. Unknown `i` of a `Linear` is feature `i`.
#[derive(Default)]
struct Tally {
    parts: FxHashMap<Factor, Linear>,
    /// How often the tally of each logical variable counts.
    vars: FxHashMap<Var, i64>,
}

/// A feature to which unknown structure may add, and whether it adds nothing negative.
type Addition = (usize, bool);

pub struct PlaceInvariants {
    features: IndexSet<Feature>,
    /// Holds all reachable tallies.
    space: Region,
    /// By what unknown structure may add: what the known part must satisfy.
    bounds: RefCell<FxHashMap<Vec<Addition>, Formula>>,
}

struct Analysis<'s> {
    system: &'s System,
    encoder: Encoder<'s>,
    features: IndexSet<Feature>,
    /// What the condition of the present statement says of its numbers.
    premise: Formula,
    /// The vectors by which a tally may change, and the features that may change alone.
    changes: Vec<Linear>,
    free: FxHashSet<usize>,
    /// The functions that are taken to keep the tally of an argument, each with its position.
    functions: IndexSet<(SymbolId, usize)>,
}

fn coordinate(index: usize) -> Unknown {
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

fn features_of(system: &System, id: SymbolId) -> impl Iterator<Item = Feature> {
    let sums = (0..system.sig().symbol(id).arity()).filter_map(move |position| sum_at(system, id, position));
    is_counted(system, id).then_some(Feature::Count(id)).into_iter().chain(sums)
}

/// The constructors that a term of the sort may hold.
fn constructors_within(system: &System, sort: SortId) -> Vec<SymbolId> {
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
fn is_never_negative(system: &System, sort: SortId, feature: Feature) -> bool {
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

/// What a number may be, by the outcomes of its tests.
fn branches(number: &Expr) -> Vec<Expr> {
    match number {
        Expr::Ite(_, then, otherwise) => [branches(then), branches(otherwise)].concat(),
        Expr::Sum(parts) => {
            parts.iter().map(branches).multi_cartesian_product().take(MAX_BRANCHES).map(Expr::Sum).collect()
        }
        _ => vec![number.clone()],
    }
}

impl PlaceInvariants {
    /// They hold if all reachable states are constructor terms, which a backward search needs anyway.
    pub(super) fn new(system: &System, query: &Query) -> Result<Option<Self>, Stopped> {
        let (sig, vocabulary) = (system.sig(), &system.vocabulary);
        let constructors = constructors_below(system, sig.kind_of(&query.target));
        let is_rewritten = |&id: &SymbolId| vocabulary.may_reduce(id) || sig.symbol(id).axioms.idem;
        let rules = system.rules_used().map(|rule| &system.theory().rules[rule]);
        let rewrites_values =
            |lhs: &Term| sig.sorts().members(sig.kind_of(lhs)).iter().any(|&sort| system.is_value_sort(sort));
        let features: IndexSet<Feature> =
            constructors.iter().flat_map(|&id| features_of(system, id)).collect();
        if constructors.iter().any(is_rewritten)
            || rules.clone().any(|rule| rewrites_values(&rule.lhs))
            || features.len() > MAX_FEATURES
        {
            return Ok(None);
        }
        let (changes, free, functions) = Default::default();
        let (encoder, premise) = (Encoder::new(system, 0), Formula::TRUE);
        let mut analysis = Analysis { system, encoder, features, premise, changes, free, functions };
        let Some(((first, _), others)) = query.starts.split_first() else { return Ok(None) };
        let mut start = Tally::default();
        analysis.add(&mut start, first, 1)?;
        let origin = start.parts.remove(&Factor::One).unwrap_or(Linear::constant(Rational::ZERO));
        analysis.allow(start);
        others.iter().try_for_each(|(other, _)| analysis.relate(first, other))?;
        for rule in rules {
            analysis.assume(&rule.condition)?;
            analysis.relate(&rule.lhs, &rule.rhs)?;
        }
        let mut next = 0;
        while let Some(&(function, position)) = analysis.functions.get_index(next) {
            next += 1;
            for equation in system.equations_for(function).iter().map(|&it| &system.theory().equations[it]) {
                analysis.assume(&equation.condition)?;
                match equation.lhs.args().get(position).filter(|_| equation.lhs.symbol() == function) {
                    Some(argument) => analysis.relate(argument, &equation.rhs)?,
                    None => return Ok(None),
                }
            }
        }
        Ok(analysis.span(&origin))
    }

    /// The condition under which some instance of a constructor term with variables has a tally in the space.
    pub(super) fn admit(&self, encoder: &mut Encoder, state: &Term) -> Formula {
        let (system, vocabulary) = (encoder.system, &encoder.system.vocabulary);
        let (mut known, mut open) = (vec![Expr::integer(Rational::ZERO); self.features.len()], Vec::new());
        let mut add = |feature: Feature, more: Expr| {
            if let Some(index) = self.features.get_index_of(&feature) {
                known[index] = Expr::add(known[index].clone(), more);
            }
        };
        for part in state.subterms_where(|part| !vocabulary.is_value(part)) {
            if let Some(var) = part.as_var() {
                let within =
                    constructors_within(system, var.sort).into_iter().flat_map(|id| features_of(system, id));
                open.extend(within.map(|it| (it, is_never_negative(system, var.sort, it))));
                continue;
            } else if vocabulary.may_reduce(part.symbol()) {
                return Formula::TRUE;
            }
            add(Feature::Count(part.symbol()), Expr::integer(Rational::ONE));
            for (position, arg) in part.args().iter().enumerate() {
                let sum = Feature::Sum((part.symbol(), position));
                match (self.features.contains(&sum) && vocabulary.is_value(arg)).then(|| encoder.value(arg)) {
                    Some(Value::Number(number)) => add(sum, number),
                    _ => open.push((sum, false)),
                }
            }
        }
        // Of two additions to one feature, that which may be negative sorts first, and stays.
        let open =
            open.iter().filter_map(|(it, is_natural)| Some((self.features.get_index_of(it)?, *is_natural)));
        let open = open.sorted().dedup_by(|a, b| a.0 == b.0).collect_vec();
        let mut bounds = self.bounds.borrow_mut();
        let bound = bounds.entry(open).or_insert_with_key(|open| self.bound(system, open));
        bound.substitute(&|unknown| Some(Value::Number(known[unknown.index() as usize].clone())))
    }

    fn bound(&self, system: &System, open: &[Addition]) -> Formula {
        let count = self.features.len();
        let more = |index: usize| Expr::Unknown(coordinate(count + index));
        let whole = |unknown: Unknown| {
            let index =
                Some(unknown.index() as usize).filter(|&index| open.iter().any(|it| it.0 == index))?;
            Some(Value::Number(Expr::add(Expr::Unknown(unknown), more(index))))
        };
        let naturals = open.iter().filter(|(_, is_natural)| *is_natural);
        let signs = naturals.map(|&(index, _)| {
            Formula::compare(more(index), Relation::AtLeast, Expr::integer(Rational::ZERO))
        });
        let formula = Formula::and(signs.chain([self.space.to_formula().substitute(&whole)]).collect());
        shadow(system, &formula, count).map_or(Formula::TRUE, |region| linear_part(&region))
    }
}

/// What a conjunction says of the first so many coordinates.
fn shadow(system: &System, formula: &Formula, count: usize) -> Option<Region> {
    let keep = |unknown: Unknown| ((unknown.index() as usize) < count).then_some(unknown);
    system.solver.image(&Region::all(), &Guard::new(formula), &keep).into_iter().exactly_one().ok()
}

fn linear_part(region: &Region) -> Formula {
    Formula::and(region.constraints().iter().map(|it| it.to_formula()).collect())
}

impl Analysis<'_> {
    fn assume(&mut self, condition: &[Fragment]) -> Result<(), Stopped> {
        let (vocabulary, mut tests) = (&self.system.vocabulary, Vec::new());
        for fragment in condition {
            if let Fragment::Equal(test, truth) = fragment
                && vocabulary.as_truth(truth) == Some(true)
                && test.var_occurrences().all(|var| !vocabulary.is_logical(var))
                && let Some(test) = self.encoder.evaluate(test)?
                && let Value::Bool(formula) = self.encoder.value(&test)
            {
                tests.push(formula);
            }
        }
        self.premise = Formula::and(tests);
        Ok(())
    }

    /// The number as a linear form. Under the premise `N >= 3`, that of `sd(N, 3)` is `N - 3`.
    fn linear(&mut self, number: &Expr) -> Option<Linear> {
        Linear::of(number).or_else(|| {
            let known = Formula::and(vec![self.premise.clone(), self.encoder.ranges()]);
            let is_the_case = |branch: &Expr| {
                let same = Formula::compare(number.clone(), Relation::Equal, branch.clone());
                self.system.solver.is_satisfiable(&Formula::and(vec![known.clone(), Formula::not(same)]))
                    == Answer::No
            };
            let branches = branches(number).into_iter().take(MAX_BRANCHES);
            branches.filter(|it| Linear::of(it).is_some()).find(is_the_case).and_then(|it| Linear::of(&it))
        })
    }

    /// Lets a term change into another.
    fn relate(&mut self, before: &Term, after: &Term) -> Result<(), Stopped> {
        let (system, mut change) = (self.system, Tally::default());
        self.add(&mut change, before, -1)?;
        self.add(&mut change, after, 1)?;
        // A variable that is dropped or copied often has few cases, each of which changes the tally in one way.
        let uneven = change.vars.iter().filter(|(_, count)| **count != 0).map(|(&var, _)| var).sorted();
        let mut fresh = Fresh::default();
        before.var_occurrences().chain(after.var_occurrences()).for_each(|var| fresh.avoid(var));
        for case in system.constructors.split_finite(uneven, &mut fresh) {
            let mut change = Tally::default();
            self.add(&mut change, &case.apply(system.sig(), before), -1)?;
            self.add(&mut change, &case.apply(system.sig(), after), 1)?;
            self.allow(change);
        }
        Ok(())
    }

    fn allow(&mut self, change: Tally) {
        self.changes.extend(change.parts.into_values());
        for (var, _) in change.vars.into_iter().filter(|&(_, count)| count != 0) {
            self.release(constructors_within(self.system, var.sort));
        }
    }

    fn release(&mut self, constructors: Vec<SymbolId>) {
        let features = constructors.into_iter().flat_map(|id| features_of(self.system, id));
        self.free.extend(features.filter_map(|feature| self.features.get_index_of(&feature)));
    }

    fn count(&self, tally: &mut Tally, feature: Feature, factor: Factor, amount: &Rational) {
        let Some(index) = self.features.get_index_of(&feature) else { return };
        let part = tally.parts.entry(factor).or_insert(Linear::constant(Rational::ZERO));
        *part = part.clone().plus(amount, &Linear::unknown(coordinate(index)));
    }

    /// Adds the tally of a term's normal form, so many times.
    fn add(&mut self, tally: &mut Tally, term: &Term, times: i64) -> Result<(), Stopped> {
        poll()?;
        let (system, vocabulary, id) = (self.system, &self.system.vocabulary, term.symbol());
        let is_built_in = |it: &Symbol| it.special().is_some() && it.hook() != Some(Hook::ObjectConstructor);
        if vocabulary.is_value(term) || system.is_value_sort(term.sort()) {
            return Ok(());
        } else if let Some(var) = term.as_var() {
            *tally.vars.entry(var).or_default() += times;
            return Ok(());
        } else if vocabulary.may_reduce(id) || is_built_in(system.sig().symbol(id)) {
            return self.add_call(tally, term, times);
        }
        self.count(tally, Feature::Count(id), Factor::One, &times.into());
        for (position, arg) in term.args().iter().enumerate() {
            let sum = Feature::Sum((id, position));
            if let Some(index) = self.features.get_index_of(&sum) {
                let number =
                    if system.is_value_sort(arg.sort()) { self.encoder.evaluate(arg)? } else { None };
                let linear = match number.map(|it| self.encoder.value(&it)) {
                    Some(Value::Number(number)) => self.linear(&number),
                    _ => None,
                };
                match linear.map(|it| it.times(&times.into())) {
                    Some(Linear { terms, constant }) => {
                        self.count(tally, sum, Factor::One, &constant);
                        terms
                            .iter()
                            .for_each(|(own, factor)| self.count(tally, sum, Factor::Number(*own), factor));
                    }
                    None => _ = self.free.insert(index),
                }
            }
            deep(|| self.add(tally, arg, times))?;
        }
        Ok(())
    }

    fn add_call(&mut self, tally: &mut Tally, call: &Term, times: i64) -> Result<(), Stopped> {
        let (system, sig) = (self.system, self.system.sig());
        let symbol = sig.symbol(call.symbol());
        if let (Plan::Branch(_), [_, first, others @ ..]) = (system.rewriter.plan(call.symbol()), call.args())
        {
            others.iter().try_for_each(|other| deep(|| self.relate(first, other)))?;
            return self.add(tally, first, times);
        }
        if system.vocabulary.is_concrete(call) {
            let normal = system.rewriter.reduce(call)?;
            if normal
                .subterms()
                .all(|part| !system.vocabulary.may_reduce(part.symbol()) || system.vocabulary.is_value(part))
                && normal != *call
            {
                return self.add(tally, &normal, times);
            }
        }
        let kept = call.args().iter().position(|arg| sig.kind_of(arg) == sig.kind_of(call));
        match kept.filter(|_| is_plain(symbol) && symbol.axioms.is_free()) {
            Some(position) => {
                self.functions.insert((call.symbol(), position));
                deep(|| self.add(tally, &call.args()[position], times))
            }
            None => {
                self.release(constructors_below(system, sig.kind_of(call)));
                Ok(())
            }
        }
    }

    /// The affine space of the changes, through this tally.
    fn span(self, origin: &Linear) -> Option<PlaceInvariants> {
        let count = self.features.len();
        let changes = self
            .changes
            .iter()
            .filter(|it| !it.terms.is_empty())
            .unique_by(|it| it.terms.clone())
            .collect_vec();
        (changes.len() <= MAX_CHANGES).then_some(())?;
        let equation = |index: usize| {
            let of =
                |vector: &Linear| vector.coefficient(coordinate(index)).cloned().unwrap_or(Rational::ZERO);
            let add = |sum: Linear, (at, change): (usize, &&Linear)| {
                sum.plus(&of(change), &Linear::unknown(coordinate(at)))
            };
            let value = (count..).zip(&changes).fold(Linear::constant(of(origin)), add);
            Formula::compare(Expr::Unknown(coordinate(index)), Relation::Equal, value.to_expr(Domain::Real))
        };
        let equations = (0..count).filter(|index| !self.free.contains(index)).map(equation);
        let space = shadow(self.system, &Formula::and(equations.collect()), count)?;
        (!space.constraints().is_empty()).then(|| PlaceInvariants {
            features: self.features,
            space,
            bounds: RefCell::default(),
        })
    }
}
