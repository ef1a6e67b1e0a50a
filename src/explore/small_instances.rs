//! A search for a run among small instances of a start with unknown structure.
//!
//! Such an instance steps by matching, so no function on a multiset has to wait. It finds runs, and proves nothing.

use std::collections::VecDeque;

use itertools::Itertools;

use super::outcome::{Delegate, Method};
use super::search::{Event, Progress, Search};
use super::settings::Settings;
use crate::evidence::{Run, replay};
use crate::symbolic::{Query, Stepping, System};
use crate::term::{Fresh, SortId, Stopped, Subst, Term, Var};

/// The most elements of a multiset, and the most instances of one size.
const MAX_SIZE: usize = 5;
const MAX_INSTANCES: usize = 32;

/// The effort of one instance before the next has its turn, and what it costs to begin one.
const SLICE: usize = 64;
const SET_UP: usize = 8;

pub struct SmallInstances {
    /// Each start's number, and values for its unknown structure.
    waiting: VecDeque<(usize, Subst)>,
    running: VecDeque<(usize, Subst, Search)>,
    effort: usize,
}

/// The elements that a multiset of this sort may have: those that the rules speak of, and one for each constructor.
fn elements(system: &System, sort: SortId, fresh: &mut Fresh) -> Vec<Term> {
    let (sig, constructors) = (system.sig(), &system.constructors);
    let singles = constructors.singles(sort, fresh);
    let is_open =
        |single: &Term| system.vocabulary.logical_vars(single).any(|var| !constructors.is_finite(var.sort));
    // An object needs its attributes.
    let is_apt = |part: &&Term| {
        let is_refinement = singles.iter().any(|single| single.symbol() == part.symbol() && is_open(single));
        is_refinement && sig.has_sort(part, sort) && system.is_constructor_term(part)
    };
    let written = system
        .rules_used()
        .flat_map(|rule| system.theory().rules[rule].lhs.subterms())
        .filter(is_apt)
        .cloned()
        .collect_vec();
    let is_replaced = |single: &Term| written.iter().any(|part| part.symbol() == single.symbol());
    let mut found = Vec::new();
    for pattern in written.iter().chain(singles.iter().filter(|single| !is_replaced(single))) {
        for case in constructors.split_finite(system.vocabulary.logical_vars(pattern), fresh) {
            let mut numbers = fresh.clone();
            let mut smallest = |var: Var| {
                constructors.smallest(var.sort, &mut numbers).filter(|_| system.vocabulary.is_logical(var))
            };
            found.push(sig.replace_vars(&case.apply(sig, pattern), &mut smallest));
        }
    }
    found.into_iter().unique().collect()
}

/// Terms of the sort without unknown structure: multisets of so many elements if it has those, and else single terms. They
/// have those elements that `admits` takes for the whole, if there are any, and multisets of one kind of element come first.
fn small_terms(
    system: &System,
    sort: SortId,
    size: usize,
    admits: &dyn Fn(&Term) -> Result<bool, Stopped>,
    fresh: &mut Fresh,
) -> Result<Vec<Term>, Stopped> {
    let (sig, mut singles) = (system.sig(), elements(system, sort, fresh));
    let union = system.constructors.of(sort, fresh).into_iter().find(Term::is_multiset);
    singles.retain(|single| union.is_none() || !sig.identities().contains(single));
    let admitted: Vec<Term> = singles
        .iter()
        .filter_map(|it| admits(it).map(|fits| fits.then(|| it.clone())).transpose())
        .try_collect()?;
    let singles = if admitted.is_empty() { singles } else { admitted };
    let mut apart = |element: &Term| sig.replace_vars(element, &mut |var| Some(sig.var(fresh.var(var.sort))));
    let Some(union) = union.filter(|_| size > 1) else { return Ok(singles.iter().map(apart).collect()) };
    let alike = singles.iter().map(|single| vec![single; size]);
    let choices =
        alike.chain(singles.iter().combinations_with_replacement(size)).unique().take(MAX_INSTANCES);
    let multisets =
        choices.map(|elements| sig.app(union.symbol(), elements.into_iter().map(&mut apart).collect_vec()));
    Ok(multisets.filter(|term| sig.has_sort(term, sort)).collect())
}

/// Each start's number, and values for its unknown structure in which a multiset has so many elements.
pub fn instances(system: &System, query: &Query, size: usize) -> Result<Vec<(usize, Subst)>, Stopped> {
    let (mut fresh, mut found) = (Fresh::default(), Vec::new());
    query.vars().into_iter().for_each(|var| fresh.avoid(var));
    for (origin, (start, conjuncts)) in query.starts.iter().enumerate() {
        let (vars, mut choices) = (system.vocabulary.logical_vars(start).unique().collect_vec(), Vec::new());
        for &var in &vars {
            let admits = |term: &Term| {
                let mut conditions = conjuncts.iter().chain(system.restrictions(query));
                conditions.try_fold(true, |all, condition| {
                    let normal = system
                        .reduce(&Subst::from_iter([(var, term.clone())]).apply(system.sig(), condition))?;
                    Ok(all && system.vocabulary.as_truth(&normal) != Some(false))
                })
            };
            choices.push(small_terms(system, var.sort, size, &admits, &mut fresh)?);
        }
        let all = choices.into_iter().multi_cartesian_product().take(MAX_INSTANCES);
        found.extend(all.map(|terms| (origin, vars.iter().copied().zip(terms).collect())));
    }
    Ok(found)
}

impl SmallInstances {
    pub fn new(general: &Search) -> Result<Self, Stopped> {
        let mut waiting = VecDeque::new();
        for size in 1..=MAX_SIZE {
            for instance in instances(general.system(), &general.query, size)? {
                waiting.extend((!waiting.contains(&instance)).then_some(instance));
            }
        }
        Ok(SmallInstances { waiting, running: VecDeque::new(), effort: 0 })
    }

    fn begin(general: &Search, origin: usize, values: &Subst) -> Result<Search, Stopped> {
        let (system, query) = (general.system(), &general.query);
        let (start, conjuncts) = &query.starts[origin];
        let instance = |term: &Term| values.apply(system.sig(), term);
        let starts = vec![(instance(start), conjuncts.iter().map(instance).collect())];
        let stepping = Stepping { backward: false, ..general.settings.stepping };
        let settings = Settings { stepping, skips_audit: true, ..general.settings };
        Search::new(system.clone(), Query { starts, ..query.instance(system, values) }, settings)
    }

    /// Goes on until it has made this effort in all. The general search takes over a run.
    pub fn work(&mut self, general: &mut Search, effort: usize) -> Result<Progress, Stopped> {
        while self.effort < effort {
            if let Some((origin, values)) = self.waiting.pop_front() {
                let search = SmallInstances::begin(general, origin, &values)?;
                self.running.push_back((origin, values, search));
                self.effort += SET_UP;
            }
            let Some((origin, values, mut search)) = self.running.pop_front() else {
                return Ok(Progress::Failed);
            };
            let before = search.effort;
            let progress = search.work(before + SLICE)?;
            self.effort += search.effort - before;
            if matches!(progress, Progress::Running) {
                self.running.push_back((origin, values, search));
                continue;
            }
            while let Event::Solution(solution) = search.next()? {
                let Ok(run) = solution.run else { continue };
                let mut bindings = run.bindings.clone();
                values.iter().for_each(|(var, value)| {
                    bindings.bind(var, run.bindings.apply(general.system().sig(), value))
                });
                let Ok(run) = replay(general.system(), &general.query, &Run { origin, bindings, ..run })?
                else {
                    break;
                };
                let states = search.kept_states().count();
                general.end_by(Delegate { method: Method::Zones, states, proof: None }, Some(run));
                return Ok(Progress::Decided);
            }
        }
        Ok(Progress::Running)
    }
}
