//! What a path without unknown structure makes of the start's values, kept for each state.
//!
//! Later solutions share most of their paths with earlier ones. So they get a trail of one step and a summary, where the
//! first has all its steps composed.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::trail::{Stage, Trail};
use crate::constraint::{Formula, Guard, Region, Unknown, Value};
use crate::explore::candidate::Candidate;
use crate::explore::explorer::{Explorer, StateId};
use crate::symbolic::{Edge, Facts, Graph, slot_unknown};
use crate::term::{Subst, Term, Var, VarName};

/// Leaf `i` of the first edge is the unknown with this index plus `i`. No edge has so many of its own.
const FIRST_LEAF: u32 = 1 << 24;

struct Summary {
    /// Over the state's slots and the leaves.
    regions: Vec<Region>,
    /// By slot: the variable of the first edge that it is a copy of.
    copies: Vec<Option<Var>>,
}

/// They are about the states of one exploration.
#[derive(Default)]
pub struct Summaries(FxHashMap<StateId, Summary>);

fn leaves(edge: &Edge) -> impl Iterator<Item = (&Term, Unknown, Unknown)> {
    edge.leaves
        .iter()
        .zip(FIRST_LEAF..)
        .map(|((leaf, own), index)| (leaf, *own, Unknown::new(index, own.domain())))
}

impl Summary {
    fn after(graph: &Graph, earlier: Option<&Summary>, edge: &Edge) -> Summary {
        let (solver, vocabulary) = (&graph.system.solver, &graph.system.vocabulary);
        let keep =
            |unknown: Unknown| if unknown.index() >= FIRST_LEAF { Some(unknown) } else { edge.kept(unknown) };
        let vars = edge.naming.iter().map(|(_, value)| value.as_var());
        let Some(earlier) = earlier else {
            let links = leaves(edge).map(|(_, own, kept)| Formula::equal(&Value::of(own), &Value::of(kept)));
            let guard = Guard::new(&Formula::and(links.chain([edge.formula.clone()]).collect()));
            return Summary { regions: solver.image(&Region::all(), &guard, &keep), copies: vars.collect() };
        };
        let copy = |var: Option<Var>| *earlier.copies.get(slot_unknown(vocabulary, var?)?.index() as usize)?;
        let regions = earlier.regions.iter().flat_map(|region| solver.image(region, &edge.guard, &keep));
        Summary { regions: regions.unique().collect(), copies: vars.map(copy).collect() }
    }
}

impl Summaries {
    /// For a candidate that has a `Path`, and whose states are the images of their parents.
    pub fn trail(&mut self, graph: &Graph, explorer: &Explorer, candidate: &Candidate) -> Trail {
        let (system, lineage) = (&*graph.system, explorer.lineage(candidate.state));
        for &id in &lineage {
            if !self.0.contains_key(&id) {
                let earlier = explorer[id].parent.map(|parent| &self.0[&parent]);
                self.0.insert(id, Summary::after(graph, earlier, &explorer[id].edge));
            }
        }
        let (summary, first, last) =
            (&self.0[&candidate.state], &explorer[lineage[0]].edge, &explorer[candidate.state]);
        let skeleton = graph.skeleton_of(last.shape);
        let (mut trail, values) =
            Trail::at_goal(system, &candidate.goal.step, &skeleton.terms[0], &candidate.region);
        let mut renaming = Subst::new();
        for (copy, (slot, _)) in summary.copies.iter().zip(&skeleton.slots) {
            copy.zip(values.get(*slot))
                .into_iter()
                .for_each(|(var, value)| renaming.bind(var, value.clone()));
        }
        let mut rename = |term: &Term| trail.renamed(system, term, &mut renaming);
        let named = first.step.subst.iter().filter(|(var, _)| matches!(var.name, VarName::Named(_)));
        let bindings = named.map(|(var, value)| (var, rename(value))).collect();
        let slots = skeleton.slots.iter().filter_map(|&(var, slot)| Some((slot, values.get(var)?.clone())));
        let known = slots.chain(leaves(first).map(|(leaf, _, kept)| (kept, rename(leaf)))).collect();
        let facts = Facts::of(known, Formula::or(summary.regions.iter().map(Region::to_formula).collect()));
        trail.begin_with(Stage { source: first.step.source, bindings, state: None }, facts);
        trail
    }
}
