//! The states that a small instance of a query's starts reaches.

use std::rc::Rc;

use itertools::Itertools;

use crate::explore::explorer::Explorer;
use crate::explore::refine::coarsest;
use crate::explore::settings::{Folding, Settings};
use crate::explore::small_instances::instances;
use crate::symbolic::{Graph, Query, Reach, System};
use crate::term::{Fresh, Stopped, Term};

/// How many elements each unknown multiset gets.
pub const PROCESSES: usize = 2;

const MAX_STATES: usize = 3000;

/// As far as `MAX_STATES` go, and with a variable for each value.
pub fn states(system: &Rc<System>, query: &Query) -> Result<Vec<Term>, Stopped> {
    let (sig, mut fresh, mut starts) = (system.sig(), Fresh::default(), Vec::new());
    query.vars().into_iter().for_each(|var| fresh.avoid(var));
    for (origin, values) in instances(system, query, PROCESSES)? {
        let (start, conjuncts) = &query.starts[origin];
        values.iter().flat_map(|(_, value)| value.var_occurrences()).for_each(|var| fresh.avoid(var));
        let conjuncts = conjuncts.iter().chain(system.restrictions(query)).map(|it| values.apply(sig, it));
        starts.push((values.apply(sig, start), conjuncts.collect()));
    }
    let anything = sig.var(fresh.var(system.vocabulary.kind_sort(query.target.sort())));
    let small = Query::plain(starts, Reach::AnySteps, anything);
    let settings = Settings { folding: Folding::Sound, max_states: Some(MAX_STATES), ..Settings::default() };
    let mut graph = Graph::new(system.clone(), &small, settings.stepping)?;
    let abstraction = coarsest(&graph, settings, small.reach);
    let mut explorer = Explorer::new(&mut graph, &small, settings, abstraction, None)?;
    while explorer.advance(&mut graph)?.is_some() {}
    let shapes = explorer.states.iter().map(|state| state.shape).unique();
    Ok(shapes.map(|shape| graph.skeleton_of(shape).terms[0].clone()).collect())
}
