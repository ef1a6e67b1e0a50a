//! Maude's own `search`, for a query in which nothing is unknown.

use std::rc::Rc;

use super::doubt::Doubt;
use super::outcome::{Delegate, Method};
use super::search::{Progress, Search};
use crate::evidence::{Move, Run, Target, replay, unknowns_of};
use crate::mixfix::Arrow;
use crate::rewrite::{self, Found, Rewriter};
use crate::symbolic::{Obstacle, Reach};
use crate::term::{Stopped, Subst};

pub struct Plain {
    rewriter: Rc<Rewriter>,
    search: rewrite::Search,
}

impl Plain {
    /// For the query of a symbolic search, if that has no unknowns.
    pub fn new(symbolic: &Search) -> Result<Option<Self>, Stopped> {
        let (system, query) = (symbolic.system(), &symbolic.query);
        let ([(start, conjuncts)], target) = (&query.starts[..], Target::new(system, query)?) else {
            return Ok(None);
        };
        let rules = &system.theory().rules;
        let mut patterns = rules.iter().map(|rule| &rule.lhs).chain([&target.pattern]);
        let has_unknowns = !start.is_ground()
            || !symbolic.graph.plan.carried.is_empty()
            || target.unknowns(system).next().is_some()
            || rules.iter().any(|rule| !unknowns_of(system.sig(), rule).is_empty());
        let needs_more = system.vocabulary.has_smt_sorts()
            || query.impasse.is_some()
            || !(conjuncts.is_empty() && query.irreducible.is_empty())
            || patterns.any(|pattern| system.matches_modulo_variants(pattern));
        if has_unknowns || needs_more {
            return Ok(None);
        }
        let mut theory = system.theory().clone();
        theory.rules.iter_mut().for_each(|rule| rule.info.nonexec = false);
        let rewriter = system.rewriter_for(theory);
        let arrow = match query.reach {
            Reach::OneStep => Arrow::One,
            Reach::SomeSteps => Arrow::Plus,
            Reach::AnySteps => Arrow::Star,
            Reach::Terminal => Arrow::Normal,
        };
        let depth = symbolic.settings.max_depth;
        let mut search = rewrite::Search::new(
            &rewriter,
            &system.erased(start),
            arrow,
            &target.pattern,
            &target.condition,
            depth,
        )?;
        let (system, plan) = (system.clone(), symbolic.graph.plan.clone());
        if !plan.horizons.is_empty() {
            search.is_dead_end =
                Some(Box::new(move |state| plan.is_beyond_horizon(&system, std::slice::from_ref(state))));
        }
        Ok(Some(Plain { rewriter, search }))
    }

    /// Goes on up to so many states. If it ends, the symbolic search takes over its outcome.
    pub fn work(&mut self, symbolic: &mut Search, states: usize) -> Result<Progress, Stopped> {
        self.search.pause_at(states);
        let watch = symbolic.on_progress.clone();
        let found = self.search.next_watched(&self.rewriter, &mut |a, b, c| watch(a, b, c))?;
        if symbolic.system().is_stuck_for(&self.rewriter) {
            return Ok(Progress::Failed);
        }
        if found.is_none() && self.search.is_paused() {
            return Ok(Progress::Running);
        }
        let proposed = found.map(|found| self.run(found));
        let replayed = proposed.map(|run| replay(symbolic.system(), &symbolic.query, &run)).transpose()?;
        let Ok(run) = replayed.transpose() else { return Ok(Progress::Failed) };
        let (graph, is_lossy) = (self.search.graph(), !symbolic.system().theory().lost.is_empty());
        let cut_off = symbolic.settings.max_depth.filter(|_| self.search.is_cut_off()).map(Doubt::DepthBound);
        let lost = is_lossy.then_some(Doubt::Obstacle(Obstacle::LostStatement, None));
        let arcs = (0..graph.state_count()).flat_map(|state| graph.arcs(state));
        symbolic.explorer.fired.extend(arcs.map(|arc| arc.rule()));
        symbolic.explorer.doubts = cut_off.into_iter().chain(lost).collect();
        symbolic.end_by(Delegate { method: Method::Plain, states: graph.state_count(), proof: None }, run);
        Ok(Progress::Decided)
    }

    fn run(&self, found: Found) -> Run {
        let graph = self.search.graph();
        let mut path = graph.path_to(found.state);
        // With `=>+` the start may be the solution, at the end of a cycle.
        if found.state == 0 && self.search.needs_a_step() {
            let back = (0..graph.state_count()).find_map(|last| Some((last, graph.rule_between(last, 0)?)));
            path = back.map_or(path, |(last, rule)| [graph.path_to(last), vec![(Some(rule), 0)]].concat());
        }
        let step = |(rule, state): (Option<usize>, usize)| {
            Some(Move { rule: rule?, bindings: Subst::new(), state: graph.term(state).clone() })
        };
        Run {
            origin: 0,
            bindings: found.substitution,
            constants: Vec::new(),
            start: graph.term(0).clone(),
            moves: path.into_iter().filter_map(step).collect(),
        }
    }
}
