//! What a search can tell of states in which nothing more happens.

use std::rc::Rc;

use super::automata::ProductSearch;
use super::optimum::{Optimum, Sense};
use super::search::{Search, Solution};
use crate::constraint::{Domain, Unknown};
use crate::evidence::Run;
use crate::symbolic::{Graph, Impasse, System};
use crate::term::Stopped;

/// How many states of a proof are looked at for a timelock.
const GLANCE: usize = 200;

/// How much time can pass after a run.
pub enum Leeway {
    None,
    /// A supremum.
    UpTo(Optimum),
    /// Some, by ticks that were not followed to their end or that do not show their duration.
    Some,
}

impl Leeway {
    /// For a run that ends in a deadlock.
    pub fn after(system: &Rc<System>, run: &Run) -> Result<Self, Stopped> {
        let mut graph = Graph::for_states(system, run.last())?;
        if graph.is_stuck(run.last(), &run.constants, Impasse::Timelock)? {
            return Ok(Leeway::None);
        }
        let elapsed = Unknown::new(0, Domain::Real);
        let state = graph.point(run.last(), &run.constants);
        let waits = state.map(|state| graph.waits(&state, elapsed)).transpose()?.flatten();
        Ok(waits
            .and_then(|waits| Sense::Maximize.optimum(system, elapsed, &waits))
            .map_or(Leeway::Some, Leeway::UpTo))
    }
}

impl From<Run> for Solution {
    fn from(run: Run) -> Self {
        Solution::of_run(run)
    }
}

impl Search {
    /// A quick test of a closed search, which errs either way. It tells whether a search for a timelock is worth its cost.
    pub fn may_stop_time(&mut self) -> Result<bool, Stopped> {
        let (system, plan) = (self.system().clone(), self.graph.plan.clone());
        if self.is_backward()
            || !self.query.is_closed(&system)
            || plan.paces(&system).iter().all(|it| !it.is_tick)
        {
            return Ok(false);
        } else if let Some(delegate) = &self.delegate {
            return Ok(delegate.states <= GLANCE && !ProductSearch::mixes_domains(self));
        }
        for id in self.kept_states().take(GLANCE).collect::<Vec<_>>() {
            let state = &self.explorer[id];
            if self.graph.may_be_timelocked(state.shape, &state.region)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
