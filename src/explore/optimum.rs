//! The infimum or supremum of a value over all ways to reach the target.
//!
//! It is a synthesis. A new parameter B and the conjunct `E <= B` make the target reachable just for the B from the infimum
//! of E on. Where E only grows, B is a horizon, and so the best value found prunes the search.

use std::rc::Rc;

use itertools::Itertools;

use super::candidate::Candidate;
use super::outcome::Verdict;
use super::search::{Event, Search};
use super::settings::Settings;
use crate::constraint::{Answer, Domain, Expr, Formula, Guard, Rational, Region, Relation, Unknown};
use crate::evidence::Run;
use crate::symbolic::{Encoder, Query, System, slot_unknown};
use crate::term::Stopped;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    Minimize,
    Maximize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Optimum {
    Attained(Rational),
    Approached(Rational),
    Unbounded,
}

const BISECTED_BITS: usize = 44;

/// A run comes this close to a bound that none attains.
fn tolerance() -> Rational {
    Rational::ONE / Rational::from(dashu_ratio::RBig::from(100))
}

impl Sense {
    /// How a value stands to a bound that it is better than, or at least as good as.
    pub fn relation(self, is_strict: bool) -> Relation {
        match (self, is_strict) {
            (Sense::Minimize, true) => Relation::Less,
            (Sense::Minimize, false) => Relation::AtMost,
            (Sense::Maximize, true) => Relation::Greater,
            (Sense::Maximize, false) => Relation::AtLeast,
        }
    }

    /// The amount by which a bound gets weaker.
    fn slack(self, amount: Rational) -> Rational {
        if self == Sense::Minimize { amount } else { -amount }
    }

    /// Reads it off the values of the parameter that reach the target. `None` if there are none, or they are not linear.
    pub(super) fn optimum(self, system: &System, bound: Unknown, values: &[Region]) -> Option<Optimum> {
        let root = |formula: Formula| {
            let Formula::Compare(_, left, right) = formula else { return None };
            let (terms, constant) = Expr::subtract(*left, *right).linear()?;
            Some(-(constant / terms.first()?.1.clone()))
        };
        let constraints = values.iter().flat_map(Region::constraints);
        let roots: Vec<Rational> = constraints.map(|it| root(it.to_formula())).collect::<Option<_>>()?;
        let roots: Vec<Rational> =
            roots.into_iter().sorted_by_key(|it| self.slack(it.clone())).dedup().collect();
        let reaches = |formula: Formula| {
            let pieces = system.solver.refine(&Region::all(), &Guard::new(&formula));
            !pieces.is_empty()
                && pieces.iter().all(|piece| system.solver.covers(values, piece) == Answer::Yes)
        };
        let compared = |relation, to: &Rational| {
            Formula::compare(Expr::Unknown(bound), relation, Expr::constant(to.clone()))
        };
        if reaches(Formula::TRUE) {
            return Some(Optimum::Unbounded);
        }
        let (stronger, weaker) = match self {
            Sense::Minimize => (Relation::Less, Relation::Greater),
            Sense::Maximize => (Relation::Greater, Relation::Less),
        };
        if reaches(compared(stronger, roots.first()?)) {
            return Some(Optimum::Unbounded);
        }
        let next = roots.iter().skip(1).map(Some).chain([None]);
        roots.iter().zip(next).find_map(|(root, next)| {
            let between =
                [compared(weaker, root)].into_iter().chain(next.map(|next| compared(stronger, next)));
            match reaches(compared(Relation::Equal, root)) {
                true => Some(Optimum::Attained(root.clone())),
                false => reaches(Formula::and(between.collect())).then(|| Optimum::Approached(root.clone())),
            }
        })
    }
}

impl Search {
    /// The values of a whole bound without quantifiers, such as those of divisibility. If they have a best, all weaker ones are
    /// among them too, so bisection finds it.
    pub(super) fn as_half_line(&self, values: Vec<Region>) -> Vec<Region> {
        let (solver, is_plain) = (&self.system().solver, values.iter().all(Region::is_plain));
        let bound =
            self.parameters().next().filter(|(_, bound)| !is_plain && bound.domain() == Domain::Integer);
        let Some((sense, (_, bound))) = self.settings.sense.zip(bound) else { return values };
        let (sign, weaker) =
            if sense == Sense::Minimize { (-1, Relation::AtLeast) } else { (1, Relation::AtMost) };
        let at = |relation, strength: i64| {
            Formula::compare(Expr::Unknown(bound), relation, Expr::integer((sign * strength).into()))
        };
        let whole = Formula::or(values.iter().map(Region::to_formula).collect());
        let reaches = |strength| {
            solver.is_satisfiable(&Formula::and(vec![whole.clone(), Formula::not(at(weaker, strength - 1))]))
        };
        let widths = (0..BISECTED_BITS).step_by(4).map(|bits| 1_i64 << bits);
        let Some(width) =
            { widths }.find(|&width| reaches(width) == Answer::No && reaches(-width) == Answer::Yes)
        else {
            return values;
        };
        let (mut reached, mut missed) = (-width, width);
        while missed - reached > 1 {
            let middle = reached.midpoint(missed);
            match reaches(middle) {
                Answer::Yes => reached = middle,
                Answer::No => missed = middle,
                Answer::Unknown => return values,
            }
        }
        let mut encoder = Encoder::new(self.system(), bound.index());
        let range = self.query.parameters.first().map(|&var| encoder.range(&self.system().sig().var(var)));
        solver.refine(
            &Region::all(),
            &Guard::new(&Formula::and(range.into_iter().chain([at(weaker, reached)]).collect())),
        )
    }

    /// Whether a search with a fixed bound, and with so many states, finds the target unreachable for every better value.
    /// Where the objective grows for ever away from the target, that search can forget it and this one cannot.
    pub(super) fn is_unsurpassed(&self, values: &[Region], states: usize) -> Result<bool, Stopped> {
        let Some(query) = self.query_for_better(values) else { return Ok(false) };
        let settings = Settings { sense: None, max_states: Some(states), ..self.settings };
        let mut search = Search::begin(self.system().clone(), query, settings, Rc::new(|_, _, _| {}))?;
        while matches!(search.next()?, Event::Escape(_)) {}
        Ok(search.outcome()?.verdict == Verdict::Unreachable)
    }

    /// `None` unless the last conjunct compares the bound with an objective that the start does not decide.
    fn query_for_better(&self, values: &[Region]) -> Option<Query> {
        let (system, sense, (var, bound)) = (self.system(), self.settings.sense?, self.parameters().next()?);
        let (value, is_strict) = match sense.optimum(system, bound, values)? {
            Optimum::Attained(value) => (value, true),
            Optimum::Approached(value) => (value, false),
            Optimum::Unbounded => return None,
        };
        let mut query = Query { parameters: Vec::new(), ..self.query.clone() };
        let test = query.constraint.pop()?;
        let objective = test.args().first()?;
        let is_late = objective.var_occurrences().any(|it| !query.start_vars().contains(&it));
        let own = system.comparison(objective, sense.relation(false), &system.sig().var(var))?;
        let best = system.vocabulary.numeral(value.to_rbig(), var.sort).filter(|_| is_late && own == test)?;
        query.constraint.push(system.comparison(objective, sense.relation(is_strict), &best)?);
        Some(query)
    }

    /// A run of the candidate at the best of its values, or near it.
    pub(super) fn run_at_optimum(
        &self,
        candidate: &Candidate,
        values: &[Region],
    ) -> Result<Option<Run>, Stopped> {
        let (system, skeleton) =
            (self.system(), self.graph.skeleton_of(self.explorer[candidate.state].shape));
        let (Some(sense), Some((_, bound))) = (self.settings.sense, self.parameters().next()) else {
            return Ok(None);
        };
        let value = match sense.optimum(system, bound, values) {
            Some(Optimum::Attained(value)) => value,
            Some(Optimum::Approached(value)) => &value + &sense.slack(tolerance()),
            Some(Optimum::Unbounded) | None => return Ok(None),
        };
        let Some(slot) = skeleton.terms[1].as_var().and_then(|var| slot_unknown(&system.vocabulary, var))
        else {
            return Ok(None);
        };
        let pin = Formula::compare(Expr::Unknown(slot), Relation::Equal, Expr::constant(value));
        for region in system.solver.refine(&candidate.region, &Guard::new(&pin)) {
            if let (Ok(run), _) =
                self.run_of(&Candidate { region, goal: candidate.goal.clone(), ..*candidate })?
            {
                return Ok(Some(run));
            }
        }
        Ok(None)
    }
}
