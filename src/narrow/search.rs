//! A search that can be resumed: it yields solutions one at a time, and at its end says what keeps it from being a proof.

use std::collections::VecDeque;
use std::rc::Rc;

use super::answer::Constrained;
use super::candidate::{Candidate, candidates, trail};
use super::doubt::{Doubt, Failure};
use super::encode::Encoder;
use super::explore::{Abstraction, Explorer};
use super::graph::{Edge, Goal, Graph};
use super::query::{Folding, Query, Settings};
use super::refine::{Refinement, coarsest};
use super::system::System;
use super::witness::{Instances, Run, Trail};
use crate::constraint::{Answer, Formula};
use crate::term::Stopped;

pub enum Event {
    Solution(Box<Solution>),
    /// The starts are not closed under the rules: this state is the first that they do not cover.
    Escape(usize),
    /// Nothing more is found. See `Search::doubts`.
    End,
}

pub struct Solution {
    pub state: usize,
    pub depth: usize,
    pub answer: Constrained,
    /// A candidate counts only with a run.
    pub run: Result<Run, Failure>,
    pub(super) goal: Rc<Goal>,
}

/// What the exploration has to report next.
pub(super) enum Find {
    Candidate(Candidate),
    State(usize),
}

pub struct Search {
    pub query: Query,
    /// Told the number of states, how many of them wait, and the depth, at each new state.
    pub on_progress: Box<dyn Fn(usize, usize, usize)>,
    pub(super) graph: Graph,
    pub(super) explorer: Explorer,
    refinement: Refinement,
    candidates: VecDeque<Candidate>,
    confirmed: usize,
    has_escaped: bool,
    /// The path of a solution that was reported before the search began again.
    reported: Option<(Vec<Rc<Edge>>, Rc<Goal>)>,
}

impl Search {
    pub fn new(system: Rc<System>, query: Query, settings: Settings) -> Result<Self, Stopped> {
        let mut graph = Graph::new(system, &query, settings)?;
        let abstraction = coarsest(&graph, query.reach);
        Ok(Search {
            explorer: Explorer::new(&mut graph, query.reach, abstraction, query.parameters.len())?,
            refinement: Refinement::default(),
            candidates: VecDeque::new(),
            confirmed: 0,
            on_progress: Box::new(|_, _, _| {}),
            has_escaped: false,
            reported: None,
            graph,
            query,
        })
    }

    pub fn next(&mut self) -> Result<Event, Stopped> {
        self.find_next().inspect_err(|&stopped| self.explorer.doubt([Doubt::Stopped(stopped)]))
    }

    fn find_next(&mut self) -> Result<Event, Stopped> {
        // Forgetting the unobservable keeps the verdict, but merges solutions that differ.
        if self.confirmed > 0 && self.explorer.has_generalised {
            self.restart(Abstraction { forgets_unobservable: false, ..self.explorer.abstraction.clone() })?;
        }
        while let Some(find) = self.advance()? {
            match find {
                Find::State(state) if self.is_first_escape(state) => return Ok(Event::Escape(state)),
                Find::State(_) => {}
                Find::Candidate(candidate) => {
                    if let Some(solution) = self.confirm(candidate)? {
                        return Ok(Event::Solution(Box::new(solution)));
                    }
                }
            }
        }
        Ok(Event::End)
    }

    /// Each new state comes before its candidates.
    pub(super) fn advance(&mut self) -> Result<Option<Find>, Stopped> {
        if let Some(candidate) = self.candidates.pop_front() {
            return Ok(Some(Find::Candidate(candidate)));
        }
        if self.confirmed == 0
            && let Some(coarser) = self.refinement.when_too_large(&self.explorer)
        {
            self.restart(coarser)?;
        }
        let Some(state) = self.explorer.advance(&mut self.graph)? else { return Ok(None) };
        (self.on_progress)(state + 1, self.explorer.waiting(), self.depth(state));
        self.candidates.extend(candidates(&mut self.graph, &mut self.explorer, self.query.reach, state)?);
        Ok(Some(Find::State(state)))
    }

    fn is_first_escape(&mut self, state: usize) -> bool {
        let (starts, settings) = (&self.query.starts, self.settings());
        let is_invariant = starts.len() > 1 || starts.iter().any(|(_, conjuncts)| !conjuncts.is_empty());
        let escapes =
            is_invariant && settings.folding != Folding::Off && !settings.backward && self.depth(state) == 1;
        escapes && !std::mem::replace(&mut self.has_escaped, true)
    }

    fn confirm(&mut self, candidate: Candidate) -> Result<Option<Solution>, Stopped> {
        let path: Vec<Rc<Edge>> = self
            .explorer
            .lineage(candidate.state)
            .iter()
            .map(|&id| self.explorer.states[id].edge.clone())
            .collect();
        let is_repeat = |(edges, goal): &mut (Vec<Rc<Edge>>, Rc<Goal>)| {
            let is_same = |(a, b): (&Rc<Edge>, &Rc<Edge>)| {
                Rc::ptr_eq(a, b) || (a.step.source == b.step.source && a.step.subst == b.step.subst)
            };
            Rc::ptr_eq(goal, &candidate.goal)
                && edges.len() == path.len()
                && edges.iter().zip(&path).all(is_same)
        };
        if self.reported.take_if(is_repeat).is_some() {
            return Ok(None);
        }
        let trail = self.trail(&candidate);
        let run =
            Instances::new(&self.graph, &self.query, trail.clone()).next()?.map(|instance| instance.run);
        match &run {
            Ok(_) if self.explorer.has_hurried => {
                self.restart(Abstraction { hurries: false, ..self.explorer.abstraction.clone() })?;
                return Ok(None);
            }
            Ok(_) => {
                self.explorer.abstraction.hurries = false;
                self.confirmed += 1;
                if self.explorer.has_generalised {
                    self.reported = Some((path, candidate.goal.clone()));
                }
            }
            Err(failure) => {
                if self.refine(&candidate, failure, self.confirmed == 0)? || *failure == Failure::Spurious {
                    return Ok(None);
                }
            }
        }
        self.solution(&candidate, &trail, run).map(Some)
    }

    pub(super) fn trail(&self, candidate: &Candidate) -> Trail {
        trail(&self.graph, &self.explorer, candidate.state, Some(&candidate.goal), &candidate.region)
    }

    pub(super) fn solution(
        &self,
        candidate: &Candidate,
        trail: &Trail,
        run: Result<Run, Failure>,
    ) -> Result<Solution, Stopped> {
        let answer = Constrained::of(&self.graph.system, &self.query, trail, Some(&self.query.target))?;
        Ok(Solution {
            state: candidate.state,
            depth: self.depth(candidate.state),
            answer,
            run,
            goal: candidate.goal.clone(),
        })
    }

    /// Begins again without the failed candidate if that is possible, and otherwise notes the doubt that it leaves.
    pub(super) fn refine(
        &mut self,
        candidate: &Candidate,
        failure: &Failure,
        may_restart: bool,
    ) -> Result<bool, Stopped> {
        if may_restart && let Some(finer) = self.refinement.after(&self.explorer, candidate.state, failure) {
            self.restart(finer)?;
            return Ok(true);
        }
        let unconfirmed = Doubt::Unconfirmed { depth: self.depth(candidate.state), failure: failure.clone() };
        self.explorer.doubt([if self.refinement.has_failed() {
            Doubt::RefinementFailed
        } else {
            unconfirmed
        }]);
        Ok(false)
    }

    fn restart(&mut self, abstraction: Abstraction) -> Result<(), Stopped> {
        self.candidates.clear();
        self.explorer =
            Explorer::new(&mut self.graph, self.query.reach, abstraction, self.query.parameters.len())?;
        Ok(())
    }

    /// If there are none after `Event::End`, no solution was missed.
    pub fn doubts(&self) -> Vec<Doubt> {
        let mut doubts = self.explorer.doubts.clone();
        doubts.extend((!self.system().theory().lost.is_empty()).then_some(Doubt::LostStatement));
        doubts.extend((self.settings().folding == Folding::Paper).then_some(Doubt::PaperFolding));
        doubts
    }

    pub fn system(&self) -> &Rc<System> {
        &self.graph.system
    }

    pub fn settings(&self) -> Settings {
        self.graph.settings
    }

    pub fn depth(&self, state: usize) -> usize {
        self.explorer.states[state].depth
    }

    pub fn has_state(&self, state: usize) -> bool {
        state < self.explorer.states.len()
    }

    /// The states that no other covers.
    pub fn kept_states(&self) -> impl Iterator<Item = usize> {
        self.explorer.kept()
    }

    /// The kept states whose successors were not computed.
    pub fn frontier(&self) -> impl Iterator<Item = usize> {
        self.explorer.kept().filter(|&state| self.explorer.states[state].is_pending)
    }

    /// The rules that the search used but could never apply.
    pub fn idle_rules(&self) -> impl Iterator<Item = usize> {
        self.system().rules_used().filter(|rule| !self.explorer.fired.contains(rule))
    }

    /// Whether the query's own constraints already rule out every start.
    pub fn is_vacuous(&self) -> Result<bool, Stopped> {
        let system = self.system();
        let mut encoder = Encoder::new(&system.vocabulary, 0);
        let mut starts = Vec::new();
        for (_, conjuncts) in &self.query.starts {
            let parts = conjuncts
                .iter()
                .chain(&self.query.constraint)
                .map(|term| Ok(encoder.holds(&system.reduce(term)?)));
            starts.push(Formula::and(parts.collect::<Result<_, Stopped>>()?));
        }
        Ok(system.solver.is_satisfiable(&Formula::or(starts)) == Answer::No)
    }
}
