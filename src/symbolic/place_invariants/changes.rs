//! How the starts, the rules and the equations change a tally, and the space that those changes span.

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::features::{Feature, constructors_within, coordinate, features_of, shadow};
use crate::constraint::{Answer, Domain, Expr, Formula, Linear, Rational, Region, Relation, Unknown, Value};
use crate::rewrite::Plan;
use crate::symbolic::allowed::constructors_below;
use crate::symbolic::encode::Encoder;
use crate::symbolic::query::Query;
use crate::symbolic::system::System;
use crate::symbolic::vocabulary::is_plain;
use crate::term::{Fragment, Fresh, Hook, Stopped, Symbol, SymbolId, Term, Var, deep, poll};

/// A module with more is not looked at.
const MAX_CHANGES: usize = 300;

/// The facets of a cone with more generators may be too many.
const MAX_RAYS: usize = 14;

/// So many branches of a number are compared with it.
const MAX_BRANCHES: usize = 8;

/// A statement is split into cases on at most so many tests in a row.
const MAX_SPLITS: usize = 2;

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

struct Change {
    vector: Linear,
    /// Whether no negative multiple of it is added.
    is_ray: bool,
}

struct Analysis<'s> {
    system: &'s System,
    encoder: Encoder<'s>,
    features: &'s IndexSet<Feature>,
    /// What the condition of the present statement says of its numbers.
    premise: Formula,
    /// A test that the premise leaves open, and on which a number depends.
    open_test: Option<Formula>,
    /// The vectors by which a tally may change, and the features that may change alone.
    changes: Vec<Change>,
    free: FxHashSet<usize>,
    /// Whether the changes of some call may be taken back.
    has_reversal: bool,
    /// The functions that are taken to keep the tally of an argument, each with its position.
    functions: IndexSet<(SymbolId, usize)>,
}

/// What a number may be, by the outcomes of its tests. Those are added to the list.
fn branches<'e>(number: &'e Expr, tests: &mut Vec<&'e Formula>) -> Vec<Expr> {
    match number {
        Expr::Ite(test, then, otherwise) => {
            tests.push(test);
            [branches(then, tests), branches(otherwise, tests)].concat()
        }
        Expr::Sum(parts) => {
            let parts = parts.iter().map(|part| branches(part, tests)).collect_vec();
            parts.into_iter().multi_cartesian_product().take(MAX_BRANCHES).map(Expr::Sum).collect()
        }
        Expr::Scale(factor, inner) => {
            branches(inner, tests).into_iter().map(|it| Expr::scale(factor, it)).collect()
        }
        _ => vec![number.clone()],
    }
}

/// `None` if it says nothing. Each carried number comes with its position in a state's tuple.
pub fn space_of_tallies(
    system: &System,
    query: &Query,
    features: &IndexSet<Feature>,
    carried: &[(usize, &Term)],
) -> Result<Option<Region>, Stopped> {
    let (open_test, changes, free, has_reversal, functions) = Default::default();
    let (encoder, premise) = (Encoder::new(system, 0), Formula::TRUE);
    let mut analysis =
        Analysis { system, encoder, features, premise, open_test, changes, free, has_reversal, functions };
    let Some(((first, _), others)) = query.starts.split_first() else { return Ok(None) };
    let mut start = Tally::default();
    analysis.add(&mut start, first, 1)?;
    for &(position, term) in carried {
        match analysis.encoder.value(term) {
            Value::Number(Expr::Unknown(own)) => {
                analysis.count(&mut start, Feature::Carried(position), Factor::Number(own), &Rational::ONE)
            }
            _ => analysis.free.extend(analysis.features.get_index_of(&Feature::Carried(position))),
        }
    }
    let origin = start.parts.remove(&Factor::One).unwrap_or(Linear::constant(Rational::ZERO));
    analysis.allow(start);
    others.iter().try_for_each(|(other, _)| analysis.relate(first, other))?;
    for rule in system.rules_used().map(|rule| &system.theory().rules[rule]) {
        analysis.assume(&rule.condition)?;
        analysis.relate_in_cases(&rule.lhs, &rule.rhs, MAX_SPLITS)?;
    }
    let mut next = 0;
    while let Some(&(function, position)) = analysis.functions.get_index(next) {
        next += 1;
        for equation in system.equations_for(function).iter().map(|&it| &system.theory().equations[it]) {
            analysis.assume(&equation.condition)?;
            match equation.lhs.args().get(position).filter(|_| equation.lhs.symbol() == function) {
                Some(argument) => analysis.relate_in_cases(argument, &equation.rhs, MAX_SPLITS)?,
                None => return Ok(None),
            }
        }
    }
    Ok(analysis.span(&origin))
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

    fn may_hold(&mut self, formula: Formula) -> bool {
        let all = Formula::and(vec![self.premise.clone(), self.encoder.ranges(), formula]);
        self.system.solver.is_satisfiable(&all) != Answer::No
    }

    /// The number as a linear form. Under the premise `N >= 3`, that of `sd(N, 3)` is `N - 3`.
    fn linear(&mut self, number: &Expr) -> Option<Linear> {
        if let Some(linear) = Linear::of(number) {
            return Some(linear);
        }
        let mut tests = Vec::new();
        for branch in branches(number, &mut tests).into_iter().take(MAX_BRANCHES) {
            if let Some(linear) = Linear::of(&branch)
                && !self.may_hold(Formula::not(Formula::compare(number.clone(), Relation::Equal, branch)))
            {
                return Some(linear);
            }
        }
        if self.open_test.is_none() {
            let mut tests = tests.into_iter().take(MAX_BRANCHES).cloned();
            self.open_test =
                tests.find(|it| self.may_hold(it.clone()) && self.may_hold(Formula::not(it.clone())));
        }
        None
    }

    /// What `N monus 4` takes from one place and `min(N, 4)` gives to another is the same in each case.
    fn relate_in_cases(&mut self, before: &Term, after: &Term, splits: usize) -> Result<(), Stopped> {
        let (known, free, premise) = (self.changes.len(), self.free.clone(), self.premise.clone());
        self.open_test = None;
        self.relate(before, after)?;
        let Some(test) = self.open_test.take().filter(|_| splits > 0) else { return Ok(()) };
        self.changes.truncate(known);
        self.free = free;
        for case in [test.clone(), Formula::not(test)] {
            self.premise = Formula::and(vec![premise.clone(), case]);
            self.relate_in_cases(before, after, splits - 1)?;
        }
        Ok(())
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
        for (factor, vector) in change.parts {
            let is_natural = |(leaf, own): (&Term, Unknown)| {
                factor == Factor::Number(own)
                    && leaf.as_var().is_some()
                    && self.system.is_never_negative(leaf)
            };
            let is_ray = factor == Factor::One || self.encoder.leaves().any(is_natural);
            self.changes.push(Change { vector, is_ray });
        }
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
        self.has_reversal |= times < 0;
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

    /// The affine space or the cone of the changes, from this tally.
    fn span(self, origin: &Linear) -> Option<Region> {
        let count = self.features.len();
        let mut are_rays: IndexMap<Linear, bool> = IndexMap::new();
        for Change { mut vector, is_ray } in self.changes {
            vector.terms.retain(|(feature, _)| !self.free.contains(&(feature.index() as usize)));
            if !vector.terms.is_empty() {
                *are_rays.entry(vector).or_insert(true) &= is_ray;
            }
        }
        (are_rays.len() <= MAX_CHANGES).then_some(())?;
        let is_cone = are_rays.len() <= MAX_RAYS && !self.has_reversal;
        let rays = (count..).zip(are_rays.values()).filter(|(_, is_ray)| is_cone && **is_ray);
        let signs = rays.map(|(at, _)| {
            Formula::compare(Expr::Unknown(coordinate(at)), Relation::AtLeast, Expr::integer(Rational::ZERO))
        });
        let equation = |index: usize| {
            let of =
                |vector: &Linear| vector.coefficient(coordinate(index)).cloned().unwrap_or(Rational::ZERO);
            let add = |sum: Linear, (at, change): (usize, &Linear)| {
                sum.plus(&of(change), &Linear::unknown(coordinate(at)))
            };
            let value = (count..).zip(are_rays.keys()).fold(Linear::constant(of(origin)), add);
            Formula::compare(Expr::Unknown(coordinate(index)), Relation::Equal, value.to_expr(Domain::Real))
        };
        let equations = (0..count).filter(|index| !self.free.contains(index)).map(equation);
        let space = shadow(self.system, &Formula::and(equations.chain(signs).collect()), count)?;
        (!space.constraints().is_empty()).then_some(space)
    }
}
