//! A search that can be resumed: it yields solutions one at a time, and at its end says what keeps it from being a proof.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use super::answer::Constrained;
use super::candidate::{Candidate, candidates, trail};
use super::clocks::Extrapolation;
use super::doubt::Doubt;
use super::explorer::{Abstraction, Explorer, SMALL_SEARCH, StateId};
use super::guesses::Guesses;
use super::outcome::Delegate;
use super::portfolio::{self, Scouting};
use super::refine::{Refinement, coarsest};
use super::settings::{Folding, Settings};
use super::synthesis::Collected;
use super::witness::{Instances, Path, Trail, route};
use crate::evidence::{Failure, Run};
use crate::symbolic::{Edge, Goal, Graph, Obstacle, Query, Stepping, System};
use crate::term::{Stopped, Term};

/// How many states a forward search may take that stands in for a backward one. The user did not ask for it.
const TURNED_STATES: usize = 20_000;

/// The bounds of clocks are worked out again whenever the states have grown by this factor.
const REVIEW_GROWTH: usize = 4;

/// Matching costs about as much for so many nodes of a state as unification does for one.
const MATCHED_NODES: usize = 100;

/// So many matchers of the folding index cost about as much as a small state.
const MATCHERS_PER_STATE: usize = 16;

/// A call of Z3 costs at least as much as so many small states.
const Z3_EFFORT: usize = 8;

/// A candidate that is not plainly spurious fails only when many instances were tried.
const FAILURE_EFFORT: usize = 256;

/// At so many states of a backward search, a forward one gets as much effort.
const LONG_BACKWARD_SEARCH: usize = 600;

pub enum Event {
    Solution(Box<Solution>),
    /// The starts are not closed under the rules: this state is the first that they do not cover.
    Escape(StateId),
    /// Nothing more is found. See `Search::outcome`.
    End,
}

pub struct Solution {
    /// `None` if the audit or plain search found it, or the search has begun again since.
    pub state: Option<StateId>,
    pub depth: usize,
    pub answer: Constrained,
    /// A candidate counts only with a run.
    pub run: Result<Run, Failure>,
    pub(super) goal: Option<Rc<Goal>>,
}

impl Solution {
    /// The run's own instance of a candidate.
    pub(super) fn at(candidate: &Candidate, run: Run) -> Self {
        Solution { state: Some(candidate.state), goal: Some(candidate.goal.clone()), ..Solution::of_run(run) }
    }

    pub(super) fn of_run(run: Run) -> Self {
        let answer = Constrained {
            state: run.last().clone(),
            substitution: run.bindings.clone(),
            constraint: Ok(Vec::new()),
            delayed: Vec::new(),
        };
        Solution { state: None, depth: run.moves.len(), answer, run: Ok(run), goal: None }
    }
}

/// What the exploration has to report next.
pub(super) enum Find {
    Candidate(Candidate),
    State(StateId),
}

/// Is told the number of states, how many of them wait, and the depth, at each new state.
pub type Watch = Rc<dyn Fn(usize, usize, usize)>;

/// What a turn in a portfolio has come to.
pub(super) enum Progress {
    Running,
    Decided,
    /// It ended in doubt.
    Failed,
}

pub struct Search {
    pub query: Query,
    pub(super) on_progress: Watch,
    pub(super) settings: Settings,
    pub(super) graph: Graph,
    pub(super) explorer: Explorer,
    refinement: Refinement,
    candidates: VecDeque<Candidate>,
    pub(super) confirmed: usize,
    pub(super) has_ended: bool,
    has_escaped: bool,
    /// A measure of the work done, in which a small state without unknown structure counts one.
    pub(super) effort: usize,
    /// What it found during its turns in a portfolio, and has yet to report.
    unreported: VecDeque<Result<Event, Stopped>>,
    pub(super) delegate: Option<Delegate>,
    pub(super) collected: Collected,
    /// How many places were known to vary when the first states were last named.
    varying_places: usize,
    /// The number of states at which the bounds of clocks are next worked out.
    review_at: usize,
    /// The numbers of states are those of one exploration.
    pub(super) restarts: usize,
    /// The same for leaving out the values that a synthesis has settled.
    pub(super) leaves_out_at: usize,
    pub(super) turned_by: Option<Doubt>,
    /// The path of a solution that was reported before the search began again.
    reported: Option<(Vec<Rc<Edge>>, Rc<Goal>)>,
    /// The length and the end of the run that a specialist has reported, which the search will find again.
    delegated: Option<(usize, Term)>,
}

impl Search {
    /// Under `{auto}` it chooses the method, and so has already run up to its first solution.
    pub fn begin(
        system: Rc<System>,
        query: Query,
        settings: Settings,
        watch: Watch,
    ) -> Result<Self, Stopped> {
        Search::begin_with(system, query, settings, watch, &|_| None)
    }

    pub fn begin_with(
        system: Rc<System>,
        query: Query,
        settings: Settings,
        watch: Watch,
        scouting: Scouting,
    ) -> Result<Self, Stopped> {
        if system.scope.is_auto {
            let folding = if settings.folding == Folding::Off { Folding::Sound } else { settings.folding };
            return portfolio::decide(system, query, Settings { folding, ..settings }, watch, scouting);
        }
        Ok(Search { on_progress: watch, ..Search::new(system, query, settings)? })
    }

    pub fn new(system: Rc<System>, query: Query, settings: Settings) -> Result<Self, Stopped> {
        let settings = settings.consistent();
        let mut graph = Graph::new(system, &query, settings.stepping)?;
        let guesses = settings.guesses.then(|| Rc::new(RefCell::new(Guesses::new(&query))));
        let abstraction = Abstraction { guesses, ..coarsest(&graph, settings, query.reach) };
        let mut search = Search {
            explorer: Explorer::new(&mut graph, &query, settings, abstraction, None)?,
            refinement: Refinement::default(),
            candidates: VecDeque::new(),
            confirmed: 0,
            on_progress: Rc::new(|_, _, _| {}),
            effort: 0,
            unreported: VecDeque::new(),
            delegate: None,
            collected: Collected::default(),
            varying_places: 0,
            review_at: SMALL_SEARCH,
            restarts: 0,
            leaves_out_at: SMALL_SEARCH,
            has_ended: false,
            has_escaped: false,
            turned_by: None,
            reported: None,
            delegated: None,
            settings,
            graph,
            query,
        };
        search.turn_if_in_doubt()?;
        Ok(search)
    }

    pub fn next(&mut self) -> Result<Event, Stopped> {
        let next = self.unreported.pop_front().map(|event| event.map(Some));
        match next.unwrap_or_else(|| self.find_next(usize::MAX)) {
            Ok(event) => Ok(event.unwrap_or(Event::End)),
            Err(stopped) => {
                self.explorer.doubt([Doubt::Stopped(stopped)]);
                Err(stopped)
            }
        }
    }

    /// A turn in a portfolio, which lasts until it has made this effort in all.
    pub(super) fn work(&mut self, effort: usize) -> Result<Progress, Stopped> {
        if !self.query.parameters.is_empty() {
            self.collect(effort)?;
        }
        while self.query.parameters.is_empty()
            && !self.has_ended
            && self.confirmed == 0
            && self.effort < effort
        {
            let Some(event) = self.find_next(effort)? else { break };
            self.unreported.extend((!matches!(event, Event::Escape(_))).then_some(Ok(event)));
        }
        // A turn may end between a spurious candidate and the next round of widening.
        if self.settings.widens && !self.has_ended && self.confirmed == 0 {
            self.coarsen_if_too_large()?;
        }
        let is_bound = |doubt: &Doubt| matches!(doubt, Doubt::DepthBound(_));
        Ok(match self.has_ended {
            _ if self.confirmed > 0 && self.query.parameters.is_empty() => Progress::Decided,
            true if self.doubts().iter().all(is_bound) => Progress::Decided,
            _ if self.settings.widens && !self.doubts().is_empty() => Progress::Failed,
            true => Progress::Failed,
            false if self.explorer.abstraction.guesses.as_ref().is_some_and(|it| it.borrow().is_misled()) => {
                Progress::Failed
            }
            false => Progress::Running,
        })
    }

    /// Notes a stop that came during the turns of a portfolio.
    pub(super) fn stop(&mut self, stopped: Stopped) {
        self.explorer.doubt([Doubt::Stopped(stopped)]);
        self.unreported = VecDeque::from([Err(stopped)]);
        self.collected.is_stopped = true;
    }

    pub(super) fn end_by(&mut self, delegate: Delegate, run: Option<Run>) {
        self.delegated = run.as_ref().map(|run| (run.moves.len(), run.last().clone()));
        (self.delegate, self.confirmed) = (Some(delegate), usize::from(run.is_some()));
        self.unreported =
            run.into_iter().map(|run| Ok(Event::Solution(Box::new(Solution::of_run(run))))).collect();
        self.has_ended = self.confirmed == 0;
    }

    /// `None` once it has made this effort.
    fn find_next(&mut self, effort: usize) -> Result<Option<Event>, Stopped> {
        if self.has_ended {
            return Ok(Some(Event::End));
        }
        self.delegate = None;
        // Forgetting the unobservable keeps the verdict, but merges solutions that differ.
        if self.confirmed > 0 && self.explorer.has_generalised {
            self.restart(Abstraction { forgets_unobservable: false, ..self.explorer.abstraction.clone() })?;
        }
        while let Some(find) = self.advance()? {
            match find {
                Find::State(state) if self.is_first_escape(state) => return Ok(Some(Event::Escape(state))),
                Find::State(state)
                    if state.index() == LONG_BACKWARD_SEARCH && self.is_proved_forwards()? =>
                {
                    return Ok(Some(Event::End));
                }
                Find::State(_) => {}
                Find::Candidate(candidate) => {
                    if let Some(solution) = self.confirm(candidate)? {
                        return Ok(Some(Event::Solution(Box::new(solution))));
                    }
                }
            }
            if self.effort >= effort {
                return Ok(None);
            }
        }
        let missed =
            if self.confirmed == 0 && self.doubts().is_empty() { self.audit(&|_| true)? } else { None };
        self.has_ended = true;
        self.confirmed += usize::from(missed.is_some());
        Ok(Some(missed.map_or(Event::End, |run| Event::Solution(Box::new(Solution::of_run(run))))))
    }

    /// Each new state comes before its candidates.
    pub(super) fn advance(&mut self) -> Result<Option<Find>, Stopped> {
        if let Some(candidate) = self.candidates.pop_front() {
            return Ok(Some(Find::Candidate(candidate)));
        }
        if self.confirmed == 0 {
            self.coarsen_if_too_large()?;
        }
        if self.confirmed == 0 && (self.has_stale_start()? || self.review_clocks()?) {
            self.restart(self.explorer.abstraction.clone())?;
        }
        let z3_calls = self.system().z3_calls();
        let Some(state) = self.explorer.advance(&mut self.graph)? else {
            return if self.confirmed == 0 && self.turn_if_in_doubt()? { self.advance() } else { Ok(None) };
        };
        let skeleton = self.graph.skeleton_of(self.explorer[state].shape);
        let size = skeleton.terms[0].subterms().count();
        self.effort += if skeleton.logical.is_empty() { 1 + size / MATCHED_NODES } else { size };
        self.effort += std::mem::take(&mut self.explorer.index.matched) / MATCHERS_PER_STATE;
        self.effort += (self.system().z3_calls() - z3_calls) as usize * Z3_EFFORT;
        let guesses = self.explorer.abstraction.guesses.as_ref();
        self.effort += guesses.map_or(0, |it| std::mem::take(&mut it.borrow_mut().effort));
        (self.on_progress)(self.explorer.states.len(), self.explorer.waiting(), self.depth(state));
        self.candidates.extend(candidates(&mut self.graph, &mut self.explorer, self.query.reach, state)?);
        Ok(Some(Find::State(state)))
    }

    fn coarsen_if_too_large(&mut self) -> Result<(), Stopped> {
        self.refinement.when_too_large(&self.explorer).map_or(Ok(()), |coarser| self.restart(coarser))
    }

    /// Whether a numeral of a start has turned out to vary. As a slot it can be shifted, and can cover later states.
    fn has_stale_start(&mut self) -> Result<bool, Stopped> {
        let places = self.graph.varying_places();
        if std::mem::replace(&mut self.varying_places, places) == places {
            return Ok(false);
        }
        let origins = self.graph.origins()?;
        let mut first = self.explorer.states.iter().take_while(|state| state.parent.is_none());
        Ok(first.any(|state| origins.all.iter().all(|origin| origin.target != state.edge.target)))
    }

    /// Whether the search should begin again, with bounds of clocks that it did not have.
    fn review_clocks(&mut self) -> Result<bool, Stopped> {
        let explorer = &mut self.explorer;
        if explorer.states.len() < self.review_at
            || !explorer.learns_clocks
            || !explorer.abstraction.forgets_unobservable
        {
            return Ok(false);
        }
        self.review_at *= REVIEW_GROWTH;
        match &mut explorer.extrapolation {
            Some(known) => known.settle(),
            None => {
                explorer.extrapolation = Some(Extrapolation::new(&mut self.graph, self.query.reach)?);
                Ok(self.graph.has_slots())
            }
        }
    }

    /// Whether something was forgotten that the steps met since then need.
    pub(super) fn settle_clocks(&mut self) -> Result<bool, Stopped> {
        self.explorer.extrapolation.as_mut().map_or(Ok(false), Extrapolation::settle)
    }

    /// Both directions answer the same question. Where no start has unknown structure, the forward one steps by matching,
    /// and so is not held up by the forms that a backward step cannot undo.
    fn turn_if_in_doubt(&mut self) -> Result<bool, Stopped> {
        let system = self.system().clone();
        let is_backwards_fault = |doubt: &&Doubt| match doubt {
            Doubt::Obstacle(obstacle, _) => *obstacle != Obstacle::LostStatement,
            _ => matches!(doubt, Doubt::Unconfirmed { .. } | Doubt::RefinementFailed),
        };
        let doubt = self.explorer.doubts.iter().find(is_backwards_fault).cloned();
        let may_turn = self.is_backward() && !system.scope.is_auto && self.query.is_closed(&system);
        if !may_turn || doubt.is_none() {
            return Ok(false);
        }
        self.turned_by = doubt;
        self.settings.stepping = Stepping { backward: false, ..self.settings.stepping };
        self.settings.max_states = self.settings.max_states.or(Some(TURNED_STATES));
        self.graph = Graph::new(system, &self.query, self.settings.stepping)?;
        self.refinement = Refinement::default();
        self.restart(coarsest(&self.graph, self.settings, self.query.reach)).map(|()| true)
    }

    /// Backwards, values can run past those of the starts for ever. If a short forward search proves the query, it takes over.
    fn is_proved_forwards(&mut self) -> Result<bool, Stopped> {
        let (system, settings) = (self.system().clone(), self.settings);
        let is_open_ended =
            settings.folding == Folding::Sound && settings.max_depth.is_none() && self.confirmed == 0;
        if !(is_open_ended && self.is_backward() && !system.scope.is_auto && self.query.is_closed(&system)) {
            return Ok(false);
        }
        let settings = Settings { stepping: Stepping { backward: false, ..settings.stepping }, ..settings };
        let mut forward = Search::new(system, self.query.clone(), settings)?;
        let is_proved =
            matches!(forward.work(LONG_BACKWARD_SEARCH)?, Progress::Decided) && forward.confirmed == 0;
        if is_proved {
            *self = Search {
                turned_by: Some(Doubt::Long(LONG_BACKWARD_SEARCH)),
                on_progress: self.on_progress.clone(),
                ..forward
            };
        }
        Ok(is_proved)
    }

    fn is_first_escape(&mut self, state: StateId) -> bool {
        let starts = &self.query.starts;
        let is_invariant = starts.len() > 1 || starts.iter().any(|(_, conjuncts)| !conjuncts.is_empty());
        let is_forward = !self.graph.stepping.backward && self.turned_by.is_none();
        let escapes =
            is_invariant && self.settings.folding != Folding::Off && is_forward && self.depth(state) == 1;
        escapes && !std::mem::replace(&mut self.has_escaped, true)
    }

    fn confirm(&mut self, candidate: Candidate) -> Result<Option<Solution>, Stopped> {
        let path =
            route(&self.graph, &self.explorer, candidate.state, Some(&candidate.goal), &candidate.region);
        if self.explorer.abstraction.guesses.as_ref().is_some_and(|it| it.borrow_mut().withdraw(&path[0])) {
            return self.restart(self.explorer.abstraction.clone()).map(|()| None);
        }
        let is_repeat = |(edges, goal): &mut (Vec<Rc<Edge>>, Rc<Goal>)| {
            let is_same = |(a, b): (&Rc<Edge>, &Rc<Edge>)| {
                Rc::ptr_eq(a, b)
                    || (a.step.source == b.step.source
                        && a.step.subst == b.step.subst
                        && a.formula == b.formula)
            };
            Rc::ptr_eq(goal, &candidate.goal)
                && edges.len() == path.len()
                && edges.iter().zip(&path).all(is_same)
        };
        if self.reported.take_if(is_repeat).is_some() {
            return Ok(None);
        }
        let (run, trail) = self.run_of(&candidate)?;
        let is_delegated = |(length, last): &mut (usize, Term)| {
            run.as_ref().is_ok_and(|it| it.moves.len() == *length && it.last() == last)
        };
        if self.delegated.take_if(is_delegated).is_some() {
            return Ok(None);
        }
        match &run {
            Ok(_) if self.explorer.has_hurried && !self.system().scope.is_auto => {
                self.restart(Abstraction { hurries: false, ..self.explorer.abstraction.clone() })?;
                return Ok(None);
            }
            Ok(_) => {
                self.explorer.abstraction.hurries = false;
                if self.explorer.has_generalised {
                    self.reported = Some((path, candidate.goal.clone()));
                }
            }
            Err(failure) => {
                self.effort += usize::from(*failure != Failure::Spurious) * FAILURE_EFFORT;
                if self.refine(&candidate, failure, self.confirmed == 0)? || *failure == Failure::Spurious {
                    return Ok(None);
                }
            }
        }
        let solution = match (trail, run) {
            (Some(trail), run) => self.solution(&candidate, &trail, run)?,
            (None, Ok(run)) => Solution::at(&candidate, run),
            (None, Err(_)) => return Ok(None),
        };
        self.confirmed += usize::from(solution.run.is_ok());
        Ok(Some(solution))
    }

    /// A replayed run of the candidate, with its trail if it needed one.
    pub(super) fn run_of(
        &self,
        candidate: &Candidate,
    ) -> Result<(Result<Run, Failure>, Option<Trail>), Stopped> {
        let (graph, explorer, is_auto) = (&self.graph, &self.explorer, self.system().scope.is_auto);
        // Maude's own narrowing shows its unifiers, and a synthesis reads the whole trail.
        let is_listed = self.confirmed > 0 && self.query.parameters.is_empty() && !graph.stepping.as_maude;
        if (is_auto || is_listed)
            && let Some(path) = Path::to(graph, explorer, candidate)?
        {
            match path.run(&self.query)? {
                run if is_auto => return Ok((run, None)),
                Ok(run) => {
                    return Ok((
                        Ok(run),
                        Some(explorer.summaries.borrow_mut().trail(graph, explorer, candidate)),
                    ));
                }
                Err(_) => {}
            }
        }
        let trail = self.trail(candidate);
        let instance = Instances::new(&self.graph, &self.query, trail.clone()).next()?;
        Ok((instance.map(|instance| instance.run), Some(trail)))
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
        Ok(Solution {
            state: Some(candidate.state),
            depth: self.depth(candidate.state),
            answer: Constrained::of(&self.graph.system, &self.query, trail, Some(&self.query.target))?,
            run,
            goal: Some(candidate.goal.clone()),
        })
    }

    /// Begins again without the failed candidate if that is possible, and otherwise notes the doubt that it leaves.
    pub(super) fn refine(
        &mut self,
        candidate: &Candidate,
        failure: &Failure,
        may_restart: bool,
    ) -> Result<bool, Stopped> {
        if may_restart && *failure == Failure::Spurious && self.settle_clocks()? {
            return self.restart(self.explorer.abstraction.clone()).map(|()| true);
        }
        if may_restart
            && !self.settings.widens
            && let Some(finer) = self.refinement.after(&self.explorer, candidate.state, failure)
        {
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

    pub(super) fn restart(&mut self, abstraction: Abstraction) -> Result<(), Stopped> {
        self.candidates.clear();
        self.restarts += 1;
        let mut extrapolation = self.explorer.extrapolation.take();
        extrapolation.iter_mut().for_each(Extrapolation::forget_uses);
        self.explorer =
            Explorer::new(&mut self.graph, &self.query, self.settings, abstraction, extrapolation)?;
        Ok(())
    }

    /// If there are none after `Event::End`, no solution was missed.
    pub(super) fn doubts(&self) -> Vec<Doubt> {
        let mut doubts = self.explorer.doubts.clone();
        doubts.extend((self.settings.folding == Folding::Paper).then_some(Doubt::PaperFolding));
        doubts.extend(self.turned_by.clone().filter(|_| !doubts.is_empty()));
        doubts
    }

    pub fn system(&self) -> &Rc<System> {
        &self.graph.system
    }

    pub fn is_backward(&self) -> bool {
        self.graph.stepping.backward
    }

    /// Whether it was asked to go backwards, even if it has turned since.
    pub fn began_backward(&self) -> bool {
        self.is_backward() || self.turned_by.is_some()
    }

    pub fn depth(&self, state: StateId) -> usize {
        self.explorer[state].depth
    }

    /// The state with this number, as the user sees it.
    pub fn state(&self, number: usize) -> Option<StateId> {
        self.explorer.ids().nth(number)
    }

    /// The states that no other covers.
    pub fn kept_states(&self) -> impl Iterator<Item = StateId> {
        self.explorer.ids().filter(|&id| self.explorer[id].is_kept)
    }

    /// The kept states whose successors were not computed.
    pub fn frontier(&self) -> impl Iterator<Item = StateId> {
        self.kept_states().filter(|&id| self.explorer[id].is_pending)
    }
}
