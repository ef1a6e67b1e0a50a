//! The states that a small instance of a query's starts reaches.

use std::rc::Rc;

use itertools::Itertools;

use crate::explore::explorer::Explorer;
use crate::explore::refine::coarsest;
use crate::explore::settings::{Folding, Settings};
use crate::symbolic::{Graph, Query, Reach, System};
use crate::term::{Fresh, SortId, Stopped, Subst, Term};

/// How many elements each unknown multiset gets.
pub const PROCESSES: usize = 2;

const MAX_STARTS: usize = 32;
const MAX_STATES: usize = 3000;

/// Terms of the sort without unknown structure: multisets of `PROCESSES` elements if it has those, and else single terms.
fn small_terms(system: &System, sort: SortId, fresh: &mut Fresh) -> Vec<Term> {
    let (sig, constructors) = (system.sig(), &system.constructors);
    let mut singles = Vec::new();
    for single in constructors.singles(sort, fresh) {
        for case in constructors.split_finite(system.vocabulary.logical_vars(&single), fresh) {
            let smallest =
                |var| system.vocabulary.is_logical(var).then(|| constructors.smallest(var.sort, fresh))?;
            singles.push(sig.replace_vars(&case.apply(sig, &single), &mut { smallest }));
        }
    }
    let Some(union) = constructors.of(sort, fresh).into_iter().find(Term::is_multiset) else {
        return singles;
    };
    singles.retain(|single| !sig.identities().contains(single));
    let mut multiset = |elements: Vec<&Term>| {
        let apart =
            |element: &&Term| sig.replace_vars(element, &mut |var| Some(sig.var(fresh.var(var.sort))));
        sig.app(union.symbol(), elements.iter().map(apart).collect_vec())
    };
    let choices = singles.iter().combinations_with_replacement(PROCESSES).take(MAX_STARTS);
    choices.map(&mut multiset).filter(|term| sig.has_sort(term, sort)).collect()
}

/// As far as `MAX_STATES` go, and with a variable for each value.
pub fn states(system: &Rc<System>, query: &Query) -> Result<Vec<Term>, Stopped> {
    let (sig, mut fresh, mut starts) = (system.sig(), Fresh::default(), Vec::new());
    query.vars().into_iter().for_each(|var| fresh.avoid(var));
    for (start, conjuncts) in &query.starts {
        let vars = system.vocabulary.logical_vars(start).unique().collect_vec();
        let choices = vars.iter().map(|var| small_terms(system, var.sort, &mut fresh)).collect_vec();
        for terms in choices.into_iter().multi_cartesian_product().take(MAX_STARTS) {
            let small: Subst = vars.iter().copied().zip(terms).collect();
            let conjuncts = conjuncts.iter().chain(system.restrictions(query)).map(|it| small.apply(sig, it));
            starts.push((small.apply(sig, start), conjuncts.collect()));
        }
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
