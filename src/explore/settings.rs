//! How a search goes about its query.

use super::optimum::Sense;
use crate::symbolic::Stepping;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Folding {
    #[default]
    Off,
    Sound,
    /// Ignores the older state's delayed atoms, and so loses behaviour.
    Paper,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    pub stepping: Stepping,
    pub folding: Folding,
    /// Fold modulo the variant equations too.
    pub variant_folding: bool,
    pub max_depth: Option<usize>,
    pub max_states: Option<usize>,
    /// With two or more, so many threads work ahead. The outcome is the same.
    pub jobs: usize,
    /// Whether neither a second solution nor the states will be asked for, so that a special search may stand in.
    pub wants_verdict_only: bool,
    /// Even so, the states are drawn if there are no more than these. A special search waits until there are.
    pub drawn_states: usize,
    /// Whether a proof will be asked for its invariant, for a certificate.
    pub wants_invariant: bool,
    /// Whether the graph will be searched for cycles, which needs every state expanded, and forwards.
    pub is_forward_only: bool,
    /// Expand the newest state first, which finds some runs far sooner.
    pub is_depth_first: bool,
    /// Join and widen the zones of a shape. It may prove what no exact search can, and is not refined.
    pub widens: bool,
    /// Backwards, generalise states to what a small instance does not reach.
    pub guesses: bool,
    /// For a synthesis that stands for an optimum.
    pub sense: Option<Sense>,
    /// For testing the search by itself.
    pub skips_audit: bool,
}

impl Settings {
    /// With folding, the growing list of irreducible terms would keep all states apart. Filtering drops
    /// unifiers that canonical narrowing relies on. Neither changes what is reachable.
    pub(super) fn consistent(mut self) -> Self {
        self.stepping.canonical &= !self.stepping.filter && self.folding == Folding::Off;
        self
    }
}
