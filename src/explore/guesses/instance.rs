//! The states that a small instance of a query's starts reaches.

use std::ops::ControlFlow;
use std::rc::Rc;

use indexmap::IndexMap;

use super::order::{Numbers, may_hold, numbers};
use crate::constraint::{Formula, Region};
use crate::explore::explorer::{Abstraction, Explorer};
use crate::explore::refine::coarsest;
use crate::explore::settings::{Folding, Settings};
use crate::explore::small_instances::instances;
use crate::rewrite::Pattern;
use crate::symbolic::{Graph, Query, Reach, Skeleton, System};
use crate::term::{Fresh, Stopped, Subst, Term};

/// How many elements each unknown multiset gets.
pub const PROCESSES: usize = 2;

/// An exact instance is small: without abstraction its numbers mostly grow for ever.
const MAX_STATES: usize = 3000;
const MAX_EXACT_STATES: usize = 400;

/// It also ends when folding has tried so many matchers, as it soon has where rules create alike processes.
const MAX_MATCHERS: usize = 5000;

/// So many zones of a shape are kept, and a pattern is compared with so many of its matches.
const MAX_ZONES: usize = 32;
const MAX_MATCHES: usize = 128;

pub struct Instance {
    /// Each with a variable for each value, and its first zones.
    states: Vec<(Term, Rc<[Region]>)>,
}

/// Where a pattern matches states of the instance.
pub struct Matches(Vec<(Numbers, Rc<[Region]>)>);

impl Instance {
    /// Unless it `is_exact`, its zones forget what no rule reads.
    pub fn new(system: &Rc<System>, query: &Query, is_exact: bool) -> Result<Self, Stopped> {
        let (sig, mut fresh, mut starts) = (system.sig(), Fresh::default(), Vec::new());
        query.vars().into_iter().for_each(|var| fresh.avoid(var));
        for (origin, values) in instances(system, query, PROCESSES)? {
            let (start, conjuncts) = &query.starts[origin];
            values.iter().flat_map(|(_, value)| value.var_occurrences()).for_each(|var| fresh.avoid(var));
            let conjuncts =
                conjuncts.iter().chain(system.restrictions(query)).map(|it| values.apply(sig, it));
            starts.push((values.apply(sig, start), conjuncts.collect()));
        }
        let anything = sig.var(fresh.var(system.vocabulary.kind_sort(query.target.sort())));
        let small = Query::plain(starts, Reach::AnySteps, anything);
        let most = if is_exact { MAX_EXACT_STATES } else { MAX_STATES };
        let settings = Settings { folding: Folding::Sound, max_states: Some(most), ..Settings::default() };
        let mut graph = Graph::new(system.clone(), &small, settings.stepping)?;
        if is_exact {
            graph.hasten_slots();
        }
        let abstraction =
            if is_exact { Abstraction::default() } else { coarsest(&graph, settings, small.reach) };
        let mut explorer = Explorer::new(&mut graph, &small, settings, abstraction, None)?;
        while explorer.index.matched < MAX_MATCHERS && explorer.advance(&mut graph)?.is_some() {}
        let mut shapes: IndexMap<_, Vec<Region>> = IndexMap::new();
        for state in &explorer.states {
            let zones = shapes.entry(state.shape).or_default();
            zones.extend((zones.len() < MAX_ZONES).then(|| state.region.linear_part()));
        }
        let state =
            |(shape, zones): (_, Vec<Region>)| (graph.skeleton_of(shape).terms[0].clone(), zones.into());
        Ok(Instance { states: shapes.into_iter().map(state).collect() })
    }

    pub fn is_empty(&self) -> bool {
        self.states.is_empty()
    }

    pub fn reaches(&mut self, system: &System, pattern: &Term) -> bool {
        let (sig, compiled) = (system.sig(), Pattern::new(system.sig(), pattern));
        let matches =
            |state| compiled.for_each_match(sig, state, &Subst::new(), &mut |_| ControlFlow::Break(()));
        // A state that refutes one guess is likely to refute the next.
        let found = self.states.iter().position(|(state, _)| matches(state).is_break());
        found.inspect(|&at| self.states[..=at].rotate_right(1)).is_some()
    }

    pub fn matches(&self, system: &System, pattern: &Skeleton) -> Matches {
        let (sig, mut found) = (system.sig(), Vec::new());
        let compiled = Pattern::new(sig, &pattern.terms[0]);
        let _ = self.states.iter().try_for_each(|(state, zones)| {
            compiled.for_each_match(sig, state, &Subst::new(), &mut |matcher| {
                found.push((numbers(system, pattern, matcher), zones.clone()));
                if found.len() >= MAX_MATCHES { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            })
        });
        Matches(found)
    }
}

impl Matches {
    /// Whether one may satisfy a formula over the pattern's slots.
    pub fn meet(&self, system: &System, formula: &Formula) -> bool {
        // The first zones of all shapes refute most.
        (0..MAX_ZONES).any(|at| {
            self.0.iter().any(|(numbers, zones)| {
                zones.get(at).is_some_and(|it| may_hold(system, formula, numbers, it))
            })
        })
    }
}
