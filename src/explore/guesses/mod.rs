//! Guessing invariants from a small instance, as in BRAB (Conchon, Goel, Krstić, Mebsout and Zaïdi, 2013).
//!
//! A backward search replaces a new state by a more general one of few facts, if no run of the small instance meets that.
//! The guess is a further origin of the search, which thus proves it unreachable too. One that leads back to a start is
//! withdrawn. A guess only adds instances, so soundness does not rest on the small instance.

mod facts;
mod instance;
mod order;

use std::cell::OnceCell;
use std::rc::Rc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use self::facts::Facts;
use self::instance::{Instance, Matches};
use self::order::{Comparison, Order, conjunction, numbers};
use super::explorer::Successor;
use crate::constraint::{Domain, Guard, Region};
use crate::symbolic::{Census, Edge, Generaliser, Graph, Query, ShapeId, Source, System, Transition};
use crate::term::{Fresh, Stopped, Subst, Term, poll};

/// A guess has at most so many facts, and so many are tried for one state.
const MAX_FACTS: usize = 4;
const MAX_TRIES: usize = 1500;

/// The same for a guess that compares numbers, and how many comparisons it may have.
const MAX_ORDERED_FACTS: usize = 3;
const MAX_ORDERED_TRIES: usize = 300;
const MAX_COMPARISONS: usize = 2;

/// After so many wrong guesses the small instance is taken to be misleading, and after so many of its numbers.
const MAX_WITHDRAWN: usize = 64;
const MAX_ORDERED_WITHDRAWN: usize = 12;

/// A pattern, and what holds of its slots.
type Guess = (Term, Vec<Comparison>);

pub struct Guesses {
    query: Query,
    /// Each is run when it is first needed: one for patterns, and an exact one for comparisons.
    instance: Option<Instance>,
    exact: Option<Instance>,
    /// Whether each guess that was tried is known to be reachable.
    is_reachable: FxHashMap<Guess, bool>,
    origins: FxHashMap<Term, Option<Rc<Origin>>>,
    made: Vec<(Rc<Edge>, Guess)>,
    /// Those without comparisons, and those with.
    withdrawn: [usize; 2],
    /// Its work since this was last taken, in states of a search.
    pub effort: usize,
}

/// A pattern as a state.
struct Origin {
    transition: Transition,
    shape: ShapeId,
    generaliser: Generaliser,
    /// In the exact instance.
    matches: OnceCell<Matches>,
}

impl Origin {
    fn new(graph: &mut Graph, pattern: &Term, mut fresh: Fresh) -> Result<Option<Self>, Stopped> {
        let system = graph.system.clone();
        let tracked = graph.plan.tracked.iter().map(|var| system.sig().var(fresh.var(var.sort)));
        let tuple =
            [pattern.clone()].into_iter().chain(tracked).chain(graph.plan.constants.clone()).collect();
        let transition = Transition::new(Source::Target, Vec::new(), tuple, Vec::new());
        let Some(edge) = only_edge(graph, &transition)? else { return Ok(None) };
        let generaliser = Generaliser::new(&system, &graph.skeleton_of(edge.target).terms, false)?;
        Ok(Some(Origin { transition, shape: edge.target, generaliser, matches: OnceCell::new() }))
    }

    fn matchers(&self, graph: &Graph, shape: ShapeId) -> Vec<Subst> {
        let terms = &graph.skeleton_of(shape).terms;
        self.generaliser.matchers(&graph.system, terms, Census::of_terms(terms))
    }
}

fn only_edge(graph: &mut Graph, transition: &Transition) -> Result<Option<Rc<Edge>>, Stopped> {
    let origins = graph.edges_by(None, std::slice::from_ref(transition))?;
    Ok(origins.all.into_iter().exactly_one().ok().filter(|_| origins.hazards.is_empty()))
}

impl Guesses {
    pub fn new(query: &Query) -> Self {
        let (instance, exact, is_reachable, origins, made, withdrawn, effort) = Default::default();
        Guesses { query: query.clone(), instance, exact, is_reachable, origins, made, withdrawn, effort }
    }

    pub fn is_misled(&self) -> bool {
        self.instance.as_ref().is_some_and(Instance::is_empty) || self.withdrawn[0] > MAX_WITHDRAWN
    }

    /// An origin that covers the state, with as few facts as possible.
    pub fn instead_of(&mut self, graph: &mut Graph, state: &Successor) -> Result<Option<Successor>, Stopped> {
        if self.instance.is_none() {
            // Known structure is its own instance, which the search beside this one runs in full.
            let is_exact = self.query.is_closed(&graph.system);
            self.instance = Some(Instance::new(&graph.system, &self.query, is_exact)?);
        }
        let (system, skeleton) = (graph.system.clone(), graph.skeleton_of(state.shape).clone());
        let facts = Facts::of(&system, &skeleton.terms[0]);
        let patterns = |counts: std::ops::RangeInclusive<usize>| {
            let choices = counts.flat_map(|count| (0..facts.len()).combinations(count));
            choices.take(MAX_TRIES).filter_map(|chosen| facts.only(&chosen))
        };
        if self.is_misled() {
            return Ok(None);
        }
        for (pattern, fresh) in patterns(1..=MAX_FACTS) {
            poll()?;
            if !self.is_pattern_reachable(&system, &pattern)
                && let Some(origin) = self.origin(graph, &pattern, fresh)?
                && !origin.matchers(graph, state.shape).is_empty()
            {
                return self.make(graph, &origin, (pattern, Vec::new()));
            }
        }
        let has_whole_numbers = skeleton.slots.iter().any(|(_, slot)| slot.domain() == Domain::Integer);
        if !has_whole_numbers || self.withdrawn[1] > MAX_ORDERED_WITHDRAWN {
            return Ok(None);
        }
        let patterns = patterns(0..=MAX_ORDERED_FACTS).unique_by(|(pattern, _)| pattern.clone());
        self.with_comparisons(graph, state, patterns.take(MAX_ORDERED_TRIES))
    }

    fn with_comparisons(
        &mut self,
        graph: &mut Graph,
        state: &Successor,
        patterns: impl Iterator<Item = (Term, Fresh)>,
    ) -> Result<Option<Successor>, Stopped> {
        let system = graph.system.clone();
        let region = state.region.linear_part();
        let (mut order, mut offers) = (Order::new(&system, &region), Vec::new());
        for (pattern, fresh) in patterns {
            let Some(origin) = self.origin(graph, &pattern, fresh)? else {
                continue;
            };
            let own = graph.skeleton_of(origin.shape);
            let matchers = origin.matchers(graph, state.shape);
            let comparisons = matchers.iter().map(|it| order.comparisons(own, &numbers(&system, own, it)));
            offers.extend(comparisons.unique().map(|all| (pattern.clone(), origin.clone(), all)));
            poll()?;
        }
        self.effort += order.effort() + offers.len();
        let choices =
            (1..=MAX_COMPARISONS).cartesian_product(&offers).flat_map(|(count, (pattern, origin, all))| {
                all.iter().copied().combinations(count).map(move |chosen| ((pattern.clone(), chosen), origin))
            });
        let exact = match (&self.instance, &mut self.exact) {
            (Some(own), _) if self.query.is_closed(&system) => own,
            (_, Some(exact)) => exact,
            (_, none) => none.insert(Instance::new(&system, &self.query, true)?),
        };
        let mut tried = FxHashSet::default();
        for (guess, origin) in
            choices.filter(|(guess, _)| tried.insert(guess.clone())).take(MAX_ORDERED_TRIES)
        {
            poll()?;
            let matches =
                origin.matches.get_or_init(|| exact.matches(&system, graph.skeleton_of(origin.shape)));
            let meets = || matches.meet(&system, &conjunction(&guess.1));
            if !*self.is_reachable.entry(guess.clone()).or_insert_with(meets) {
                return self.make(graph, origin, guess);
            }
        }
        Ok(None)
    }

    /// Whether this origin was a guess, which is then never made again.
    pub fn withdraw(&mut self, origin: &Rc<Edge>) -> bool {
        let Some((_, guess)) = self.made.iter().find(|(edge, _)| Rc::ptr_eq(edge, origin)) else {
            return false;
        };
        self.withdrawn[usize::from(!guess.1.is_empty())] += 1;
        self.is_reachable.insert(guess.clone(), true);
        self.made.clear();
        true
    }

    fn origin(
        &mut self,
        graph: &mut Graph,
        pattern: &Term,
        fresh: Fresh,
    ) -> Result<Option<Rc<Origin>>, Stopped> {
        if !self.origins.contains_key(pattern) {
            self.origins.insert(pattern.clone(), Origin::new(graph, pattern, fresh)?.map(Rc::new));
        }
        Ok(self.origins.get(pattern).cloned().flatten())
    }

    /// Each guess has an edge of its own, by which it is known again.
    fn make(
        &mut self,
        graph: &mut Graph,
        origin: &Origin,
        guess: Guess,
    ) -> Result<Option<Successor>, Stopped> {
        let edge = only_edge(graph, &origin.transition)?.filter(|edge| edge.target == origin.shape);
        let region = graph.system.solver.refine(&Region::all(), &Guard::new(&conjunction(&guess.1))).pop();
        let Some((edge, region)) = edge.zip(region) else { return Ok(None) };
        self.made.push((edge.clone(), guess));
        Ok(Some(Successor { parent: None, shape: edge.target, edge, region, scan: None }))
    }

    fn is_pattern_reachable(&mut self, system: &System, pattern: &Term) -> bool {
        let reaches = || self.instance.as_mut().is_none_or(|it| it.reaches(system, pattern));
        *self.is_reachable.entry((pattern.clone(), Vec::new())).or_insert_with(reaches)
    }
}
