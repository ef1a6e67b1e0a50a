//! Linear invariants that prune a backward search, as the place invariants of a Petri net do (Murata, 1989).
//!
//! The *tally* of a state is a vector: how often each constructor occurs, and the sum of the numbers at each place. Each rule
//! changes it by a combination of known vectors, so all reachable tallies lie in one affine space. That shows, for example,
//! that a counter is the number of the processes that have raised it. No rule fires a negative number of times, so in a small
//! module they lie in one cone, as the state equation says.

mod changes;
mod features;

use std::cell::RefCell;

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use self::changes::space_of_tallies;
use self::features::{Feature, constructors_within, coordinate, features_of, is_never_negative, shadow};
use super::allowed::constructors_below;
use super::encode::Encoder;
use super::query::Query;
use super::system::System;
use crate::constraint::{Domain, Expr, Formula, Rational, Region, Relation, Unknown, Value};
use crate::term::{Stopped, SymbolId, Term};

/// A larger module is not looked at.
const MAX_FEATURES: usize = 120;

/// A feature to which unknown structure may add, and whether it adds nothing negative.
type Addition = (usize, bool);

pub struct PlaceInvariants {
    features: IndexSet<Feature>,
    /// Holds all reachable tallies.
    space: Region,
    /// By what unknown structure may add: what the known part must satisfy.
    bounds: RefCell<FxHashMap<Vec<Addition>, Formula>>,
}

impl PlaceInvariants {
    /// They hold if all reachable states are constructor terms, which a backward search needs anyway.
    pub(super) fn new(system: &System, query: &Query, carried: &[Term]) -> Result<Option<Self>, Stopped> {
        let (sig, vocabulary) = (system.sig(), &system.vocabulary);
        let constructors = constructors_below(system, sig.kind_of(&query.target));
        let is_rewritten = |&id: &SymbolId| vocabulary.may_reduce(id) || sig.symbol(id).axioms.idem;
        let mut rules = system.rules_used().map(|rule| &system.theory().rules[rule]);
        let rewrites_values =
            |lhs: &Term| sig.sorts().members(sig.kind_of(lhs)).iter().any(|&sort| system.is_value_sort(sort));
        let is_number =
            |it: &Term| vocabulary.is_value(it) && vocabulary.domain(it.sort()) != Domain::Boolean;
        let carried = (1..).zip(carried).filter(|(_, term)| is_number(term)).collect_vec();
        let features = constructors.iter().flat_map(|&id| features_of(system, id));
        let features: IndexSet<Feature> =
            features.chain(carried.iter().map(|&(at, _)| Feature::Carried(at))).collect();
        if constructors.iter().any(is_rewritten)
            || rules.any(|rule| rewrites_values(&rule.lhs))
            || features.len() > MAX_FEATURES
        {
            return Ok(None);
        }
        let space = space_of_tallies(system, query, &features, &carried)?;
        Ok(space.map(|space| PlaceInvariants { features, space, bounds: RefCell::default() }))
    }

    /// The condition under which some instance of a constructor term with variables has a tally in the space.
    pub(super) fn admit(&self, encoder: &mut Encoder, tuple: &[Term]) -> Formula {
        let (system, vocabulary) = (encoder.system, &encoder.system.vocabulary);
        let (mut known, mut open) = (vec![Expr::integer(Rational::ZERO); self.features.len()], Vec::new());
        let mut add = |feature: Feature, more: Expr| {
            if let Some(index) = self.features.get_index_of(&feature) {
                known[index] = Expr::add(known[index].clone(), more);
            }
        };
        for (position, term) in
            tuple.iter().enumerate().filter(|(at, _)| self.features.contains(&Feature::Carried(*at)))
        {
            match vocabulary.is_value(term).then(|| encoder.value(term)) {
                Some(Value::Number(number)) => add(Feature::Carried(position), number),
                _ => open.push((Feature::Carried(position), false)),
            }
        }
        for part in tuple[0].subterms_where(|part| !vocabulary.is_value(part)) {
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

fn linear_part(region: &Region) -> Formula {
    Formula::and(region.constraints().iter().map(|it| it.to_formula()).collect())
}
