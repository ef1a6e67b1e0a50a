//! What to try next when a candidate turns out to be spurious.
//!
//! A backward search begins by forgetting every atom over an unknown rest. When that lets in a spurious candidate, the
//! functions forgotten on its path are kept everywhere. If the search then outgrows its budget, they are kept only down
//! to the depth of the last spurious candidate, which rules out all as short, and lets the search end again.

use rustc_hash::FxHashMap;

use super::doubt::Doubt;
use super::explorer::{Abstraction, Explorer, StateId};
use super::settings::{Folding, Settings};
use crate::evidence::Failure;
use crate::symbolic::{Graph, Reach};

/// States that a search may keep while some atoms are never forgotten.
const EXACT_BUDGET: usize = 400;
/// How often the depth to which atoms are kept is raised.
const ROUND_LIMIT: usize = 8;

#[derive(Default)]
pub struct Refinement {
    /// The depth of the deepest spurious candidate.
    depth: usize,
    /// Counts from the time when the budget ran out.
    bounded_rounds: usize,
}

pub fn coarsest(graph: &Graph, settings: Settings, reach: Reach) -> Abstraction {
    let folds = settings.folding == Folding::Sound;
    let is_unbounded = settings.max_depth.is_none() && reach != Reach::OneStep;
    Abstraction {
        forgets_unobservable: folds,
        shifts_past_goal: folds && graph.system.scope.is_auto && !graph.stepping.backward && !settings.widens,
        extrapolates: folds,
        takes_shadows: folds,
        widening_round: settings.widens.then_some(0),
        merges: !settings.widens,
        settled: Vec::new(),
        open_values: None,
        guesses: None,
        hurries: folds && is_unbounded && graph.system.has_values() && !settings.is_forward_only,
        horizons: (folds && graph.stepping.backward).then(FxHashMap::default),
    }
}

impl Refinement {
    /// A finer abstraction that excludes the failed candidate at this state, if there is one.
    pub fn after(&mut self, explorer: &Explorer, state: StateId, failure: &Failure) -> Option<Abstraction> {
        let mut finer = explorer.abstraction.clone();
        let lineage = explorer.lineage(state);
        let mut forgotten = lineage.iter().filter_map(|id| explorer.forgotten.get(id)).flatten().peekable();
        if let (Some(horizons), Some(_)) = (&mut finer.horizons, forgotten.peek()) {
            self.depth = self.depth.max(explorer[state].depth);
            self.bounded_rounds += usize::from(self.bounded_rounds > 0);
            // Horizons count steps, so they need depths to be the least.
            finer.hurries = false;
            let horizon = if self.bounded_rounds == 0 { usize::MAX } else { self.depth };
            horizons.extend(forgotten.map(|&symbol| (symbol, horizon)));
            return (!self.has_failed()).then_some(finer);
        }
        if explorer.has_shifted && finer.shifts_past_goal {
            finer.shifts_past_goal = false;
        } else if explorer.has_taken_shadows {
            finer.takes_shadows = false;
        } else if explorer.has_extrapolated {
            finer.extrapolates = false;
        } else {
            finer.forgets_unobservable = false;
        }
        (explorer.has_generalised && *failure == Failure::Spurious).then_some(finer)
    }

    /// Another abstraction, if the present one has used up its budget. A widening is also too large with a spurious candidate.
    pub fn when_too_large(&mut self, explorer: &Explorer) -> Option<Abstraction> {
        if explorer.abstraction.widening_round.is_some() {
            let is_spurious =
                |doubt: &Doubt| matches!(doubt, Doubt::Unconfirmed { failure: Failure::Spurious, .. });
            let round = explorer
                .widening
                .next_round(explorer.states.len(), explorer.doubts.iter().any(is_spurious))?;
            return Some(Abstraction { widening_round: Some(round), ..explorer.abstraction.clone() });
        }
        if self.bounded_rounds > 0 || explorer.states.len() <= EXACT_BUDGET {
            return None;
        }
        let horizons = explorer.abstraction.horizons.as_ref().filter(|horizons| !horizons.is_empty())?;
        self.bounded_rounds = 1;
        let horizons = Some(horizons.keys().map(|&symbol| (symbol, self.depth)).collect());
        Some(Abstraction { horizons, ..explorer.abstraction.clone() })
    }

    pub fn has_failed(&self) -> bool {
        self.bounded_rounds > ROUND_LIMIT
    }
}
