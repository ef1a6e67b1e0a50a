//! What a state says of the order of its whole numbers, such as that a ticket is below the next one to be drawn.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::constraint::{Answer, Domain, Expr, Formula, Rational, Region, Relation, Unknown, Value};
use crate::symbolic::{Skeleton, System, slot_unknown};
use crate::term::{Subst, Term};

/// The strongest come first. A guess that keeps them has predecessors that still say something of the order.
const RELATIONS: [Relation; 5] =
    [Relation::Equal, Relation::Less, Relation::Greater, Relation::AtMost, Relation::AtLeast];

/// By slot of a pattern: the number that it matches in a state, over that state's slots.
pub type Numbers = Vec<Option<Expr>>;

/// Of one slot with another, or with zero.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Comparison(Unknown, Relation, Option<Unknown>);

/// The order of the numbers in one region.
pub struct Order<'a> {
    system: &'a System,
    region: &'a Region,
    known: FxHashMap<(Expr, Expr), Option<Relation>>,
}

fn zero() -> Expr {
    Expr::integer(Rational::ZERO)
}

pub fn numbers(system: &System, pattern: &Skeleton, matcher: &Subst) -> Numbers {
    let number = |term: &Term| match term.as_var() {
        Some(var) => slot_unknown(&system.vocabulary, var).map(Expr::Unknown),
        None => system.vocabulary.number(term).map(|it| Expr::constant(it.into())),
    };
    let of = |&(var, slot): &(_, Unknown)| matcher.get(var).filter(|_| slot.domain() == Domain::Integer);
    pattern.slots.iter().map(|slot| number(of(slot)?)).collect()
}

pub fn conjunction(comparisons: &[Comparison]) -> Formula {
    let formula = |&Comparison(left, relation, right): &Comparison| {
        Formula::compare(Expr::Unknown(left), relation, right.map_or_else(zero, Expr::Unknown))
    };
    Formula::and(comparisons.iter().map(formula).collect())
}

/// Whether a point of the region may satisfy a formula over a pattern's slots.
pub fn may_hold(system: &System, formula: &Formula, numbers: &Numbers, region: &Region) -> bool {
    let number = |slot: Unknown| numbers.get(slot.index() as usize)?.clone().map(Value::Number);
    formula.unknowns().into_iter().any(|slot| number(slot).is_none())
        || system.solver.entails(region, &Formula::not(formula.substitute(&number))) != Answer::Yes
}

impl<'a> Order<'a> {
    pub fn new(system: &'a System, region: &'a Region) -> Self {
        Order { system, region, known: FxHashMap::default() }
    }

    /// How many pairs it has compared.
    pub fn effort(&self) -> usize {
        self.known.len()
    }

    /// The strongest that hold of a pattern's slots. Those with zero come last.
    pub fn comparisons(&mut self, pattern: &Skeleton, numbers: &Numbers) -> Vec<Comparison> {
        let slots = pattern.slots.iter().zip(numbers).filter_map(|(slot, it)| Some((slot.1, it.as_ref()?)));
        let pairs = slots.clone().array_combinations().map(|[left, right]| (left, Some(right)));
        let compare = |((left, own), right): ((Unknown, &Expr), Option<(Unknown, &Expr)>)| {
            let relation = self.relation(own.clone(), right.map_or_else(zero, |it| it.1.clone()))?;
            // The sort of most numbers says that much.
            (right.is_some() || relation != Relation::AtLeast)
                .then(|| Comparison(left, relation, right.map(|it| it.0)))
        };
        pairs.chain(slots.map(|left| (left, None))).filter_map(compare).collect()
    }

    fn relation(&mut self, left: Expr, right: Expr) -> Option<Relation> {
        *self.known.entry((left, right)).or_insert_with_key(|(left, right)| {
            RELATIONS.into_iter().find(|&relation| {
                let claim = Formula::compare(left.clone(), relation, right.clone());
                self.system.solver.entails(self.region, &claim) == Answer::Yes
            })
        })
    }
}
