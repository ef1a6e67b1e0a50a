//! Guessing invariants from a small instance, as in BRAB (Conchon, Goel, Krstić, Mebsout and Zaïdi, 2013).
//!
//! A backward search replaces a new state by a more general one of few facts, if no run of the small instance meets that.
//! The guess is a further origin of the search, which thus proves it unreachable too. One that leads back to a start is
//! withdrawn. A guess only adds instances, so soundness does not rest on the small instance.

mod facts;
mod instance;

use std::ops::ControlFlow;
use std::rc::Rc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use self::facts::Facts;
use super::explorer::Successor;
use crate::constraint::Region;
use crate::rewrite::Pattern;
use crate::symbolic::{Census, Edge, Generaliser, Graph, Query, ShapeId, Source, System, Transition};
use crate::term::{Stopped, Subst, Term, poll};

/// A guess has at most so many facts, and so many are tried for one state.
const MAX_FACTS: usize = 4;
const MAX_TRIES: usize = 1500;

/// After so many wrong guesses the small instance is taken to be misleading.
const MAX_WITHDRAWN: usize = 64;

pub struct Guesses {
    /// The states of the small instance.
    reached: Vec<Term>,
    /// Whether each pattern that was tried is known to be reachable.
    is_reachable: FxHashMap<Term, bool>,
    made: Vec<(Rc<Edge>, Term)>,
    withdrawn: usize,
}

impl Guesses {
    pub fn new(system: &Rc<System>, query: &Query) -> Result<Self, Stopped> {
        let reached = instance::states(system, query)?;
        Ok(Guesses { reached, is_reachable: FxHashMap::default(), made: Vec::new(), withdrawn: 0 })
    }

    pub fn is_misled(&self) -> bool {
        self.reached.is_empty() || self.withdrawn > MAX_WITHDRAWN
    }

    /// An origin that covers all states of the shape, with as few facts as possible.
    pub fn instead_of(&mut self, graph: &mut Graph, shape: ShapeId) -> Result<Option<Successor>, Stopped> {
        let (system, skeleton) = (graph.system.clone(), graph.skeleton_of(shape).clone());
        let facts = Facts::of(&system, &skeleton.terms[0]);
        let choices = (1..=MAX_FACTS).flat_map(|count| (0..facts.len()).combinations(count));
        for chosen in choices.take(if self.is_misled() { 0 } else { MAX_TRIES }) {
            poll()?;
            let Some((pattern, mut fresh)) =
                facts.only(&chosen).filter(|(it, _)| !self.is_reachable(&system, it))
            else {
                continue;
            };
            let tracked = graph.plan.tracked.iter().map(|var| system.sig().var(fresh.var(var.sort)));
            let tuple =
                [pattern.clone()].into_iter().chain(tracked).chain(graph.plan.constants.clone()).collect();
            let origins =
                graph.edges_by(None, &[Transition::new(Source::Target, Vec::new(), tuple, Vec::new())])?;
            let ([edge], []) = (&origins.all[..], &origins.hazards[..]) else { continue };
            let general = Generaliser::new(&system, &graph.skeleton_of(edge.target).terms, false)?;
            if general.matchers(&system, &skeleton.terms, Census::of_terms(&skeleton.terms)).is_empty() {
                continue;
            }
            self.made.push((edge.clone(), pattern));
            let (edge, region) = (edge.clone(), Region::all());
            return Ok(Some(Successor { parent: None, shape: edge.target, edge, region, scan: None }));
        }
        Ok(None)
    }

    /// Whether this origin was a guess, which is then never made again.
    pub fn withdraw(&mut self, origin: &Rc<Edge>) -> bool {
        let Some((_, pattern)) = self.made.iter().find(|(edge, _)| Rc::ptr_eq(edge, origin)) else {
            return false;
        };
        self.is_reachable.insert(pattern.clone(), true);
        self.made.clear();
        self.withdrawn += 1;
        true
    }

    fn is_reachable(&mut self, system: &System, pattern: &Term) -> bool {
        let reached = &mut self.reached;
        *self.is_reachable.entry(pattern.clone()).or_insert_with(|| {
            let (sig, compiled) = (system.sig(), Pattern::new(system.sig(), pattern));
            let matches =
                |state| compiled.for_each_match(sig, state, &Subst::new(), &mut |_| ControlFlow::Break(()));
            // A state that refutes one guess is likely to refute the next.
            let found = reached.iter().position(|state| matches(state).is_break());
            found.inspect(|&at| reached[..=at].rotate_right(1)).is_some()
        })
    }
}
