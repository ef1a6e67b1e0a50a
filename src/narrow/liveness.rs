//! Values that no rule reads before it overwrites them, such as the clock of an idle process.
//!
//! A slot is judged in a generic context: the multiset element that holds it, with variables for everything around.
//! The steps from that context show whether the value is read, and into which other contexts it is carried.
//! Forgetting a value only adds instances, so soundness does not rest on this analysis.

use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::graph::Graph;
use super::shape::{ShapeId, SkeletonId};
use super::step::Step;
use super::vocabulary::{Fact, Vocabulary};
use crate::constraint::Formula;
use crate::term::{Fresh, Stopped, Term, Var, deep};

/// Contexts to look at in one search. Past that, every new one counts as read.
const CONTEXT_BUDGET: usize = 400;

/// A slot of a generic shape.
type Context = (ShapeId, usize);

#[derive(Default)]
pub struct Liveness {
    by_skeleton: FxHashMap<SkeletonId, Rc<[bool]>>,
    /// Where a context's value goes next; `None` if it is read.
    flows: FxHashMap<Context, Option<Vec<Context>>>,
}

impl Liveness {
    /// By slot.
    pub fn dead_slots(&mut self, graph: &mut Graph, skeleton: SkeletonId) -> Result<Rc<[bool]>, Stopped> {
        if let Some(known) = self.by_skeleton.get(&skeleton) {
            return Ok(known.clone());
        }
        let mut dead = Vec::new();
        for slot in 0..graph.skeleton(skeleton).slots.len() {
            dead.push(match context_of(graph, skeleton, slot) {
                Some(context) => self.is_dead(graph, context)?,
                None => false,
            });
        }
        Ok(self.by_skeleton.entry(skeleton).or_insert(dead.into()).clone())
    }

    fn is_dead(&mut self, graph: &mut Graph, context: Context) -> Result<bool, Stopped> {
        let (mut reached, mut next) = (IndexSet::from([context]), 0);
        while let Some(&context) = reached.get_index(next) {
            next += 1;
            if !self.flows.contains_key(&context) && self.flows.len() < CONTEXT_BUDGET {
                self.flows.insert(context, flows(graph, context)?);
            }
            let Some(Some(onward)) = self.flows.get(&context) else { return Ok(false) };
            reached.extend(onward);
        }
        Ok(true)
    }
}

fn flows(graph: &mut Graph, (shape, slot): Context) -> Result<Option<Vec<Context>>, Stopped> {
    let (var, unknown) = graph.skeleton_of(shape).slots[slot];
    let reads = |step: &Step, formula: &Formula| {
        let own = step.subst.get(var).and_then(Term::as_var);
        let mut conditions =
            step.facts.iter().flat_map(Fact::terms).chain(step.pending.iter().flat_map(|(a, b)| [a, b]));
        formula.mentions(unknown) || own.is_none_or(|own| conditions.any(|term| term.vars().contains(&own)))
    };
    if graph.goals(shape)?.all.iter().any(|goal| reads(&goal.step, &goal.formula)) {
        return Ok(None);
    }
    let edges = graph.edges(shape)?;
    if !edges.doubts.is_empty() || edges.all.iter().any(|edge| reads(&edge.step, &edge.formula)) {
        return Ok(None);
    }
    let carried =
        edges.all.iter().filter_map(|edge| Some((edge.target, edge.kept(unknown)?.index() as usize)));
    Ok(carried.map(|(target, slot)| context_of(graph, graph.shape(target).skeleton, slot)).collect())
}

/// `None` for a slot outside the state's own term.
fn context_of(graph: &mut Graph, skeleton: SkeletonId, slot: usize) -> Option<Context> {
    let (system, skeleton) = (graph.system.clone(), graph.skeleton(skeleton).clone());
    let own =
        skeleton.slots.get(slot).map(|&(var, _)| var).filter(|var| skeleton.terms[0].vars().contains(var))?;
    let mut generic = Generic { vocabulary: &system.vocabulary, own, fresh: Fresh::default() };
    let mut terms = vec![generic.around(&skeleton.terms[0])];
    terms.extend(graph.plan.tracked.iter().map(|var| system.sig().var(generic.fresh.var(var.sort))));
    let (shape, naming) = graph.shape_of(&terms);
    let slot = naming.iter().position(|(_, value)| value.as_var() == Some(own))?;
    Some((shape, slot))
}

struct Generic<'v> {
    vocabulary: &'v Vocabulary,
    own: Var,
    fresh: Fresh,
}

impl Generic<'_> {
    fn holds_own(&self, term: &Term) -> bool {
        term.var_occurrences().any(|var| var == self.own)
    }

    /// Keeps the way down to the slot, and the innermost element that holds it.
    fn around(&mut self, term: &Term) -> Term {
        let sig = self.vocabulary.sig();
        if term.is_multiset() {
            let element =
                term.args().iter().find(|arg| self.holds_own(arg)).map(|arg| deep(|| self.around(arg)));
            let rest = self.anything_like(term);
            return sig.app(term.symbol(), element.into_iter().chain([rest]));
        }
        let is_above_element = term.subterms().any(|part| part.is_multiset() && self.holds_own(part));
        sig.map_args(term, |arg| {
            if is_above_element && !self.holds_own(arg) { self.anything_like(arg) } else { self.around(arg) }
        })
    }

    fn anything_like(&mut self, term: &Term) -> Term {
        let (sig, sorts) = (self.vocabulary.sig(), self.vocabulary.sig().sorts());
        let widest =
            sorts.members(sig.kind_of(term))[1..].iter().copied().find(|&sort| sig.has_sort(term, sort));
        let sort = self.vocabulary.value_sort(term.sort()).or(widest).unwrap_or(term.sort());
        sig.var(self.fresh.var(sort))
    }
}
