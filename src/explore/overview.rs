//! The explored graph, for drawing.

use super::explorer::StateId;
use super::search::Search;
use crate::symbolic::Source;
use crate::term::{Subst, Term};

/// A state as folding saw it. Values that start and target share have the user's names.
pub struct Node {
    pub term: Term,
    /// Delayed atoms included. Empty too if the module cannot express it.
    pub constraint: Vec<Term>,
    pub depth: usize,
    /// The state and the rule that it came from.
    pub step: Option<(StateId, usize)>,
    pub is_kept: bool,
}

/// A step whose result is an instance of the state `into`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Fold {
    pub from: StateId,
    pub rule: usize,
    pub into: StateId,
}

impl Search {
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = Node> {
        let sig = self.system().sig();
        self.explorer.states.iter().map(move |state| {
            let terms = &self.graph.skeleton_of(state.shape).terms;
            let tracked = terms[1..].iter().zip(&self.graph.plan.tracked);
            let names: Subst =
                tracked.filter_map(|(term, &var)| Some((term.as_var()?, sig.var(var)))).collect();
            let constraint =
                self.graph.pattern(state.shape, state.region.to_formula()).map(|pattern| pattern.conjuncts);
            let rule = if let Source::Rule(rule) = state.edge.step.source { Some(rule) } else { None };
            Node {
                term: names.apply(sig, &terms[0]),
                constraint: constraint.iter().flatten().map(|term| names.apply(sig, term)).collect(),
                depth: state.depth,
                step: state.parent.zip(rule),
                is_kept: state.is_kept,
            }
        })
    }

    pub fn folds(&self) -> &[Fold] {
        &self.explorer.folds
    }
}
