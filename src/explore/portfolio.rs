//! The choice of method under `{auto}`: all that may apply take turns, and the first with a verdict wins.
//!
//! Turns are measured in work and not in time, so the verdict is the same on any machine.

use std::rc::Rc;

use super::automata::{NetworkSearch, ProductSearch};
use super::plain::Plain;
use super::rivals::{Begin, LONGEST_TURN, Rival, TURN, going, may_reverse, rivals};
use super::scout::{Advice, Scout};
use super::search::{Progress, Search, Watch};
use super::settings::Settings;
use super::small_instances::SmallInstances;
use crate::symbolic::{Query, System};
use crate::term::Stopped;

/// Once the likeliest method has ended in doubt, the others get this many more turns.
const LAST_TURNS: usize = 100;

/// Plain search has so many states before any other method begins.
const PLAIN_HEAD_START: usize = 2000;

/// Its states for each unit of the symbolic search's effort, while nothing suggests that numbers grow, and otherwise.
const PLAIN_STATES: [usize; 2] = [200, 30];

/// From a start with many alike processes, a backward search has so much effort before any other begins.
const CROWD_HEAD_START: usize = 4000;

/// The successors of a network of timed automata for each such unit, and of a product. Both end, unless their data grow.
const NETWORK_EFFORT: usize = 4096;
const PRODUCT_EFFORT: usize = 2048;

/// The turn in which a product or the small instances begin. The general search has answered a small model by then.
const LATE_TURN: usize = 2;

/// The turn in which the scout is sent. It takes some milliseconds to read the module.
const SCOUT_TURN: usize = 16;

/// Starts a scout for these settings, if there is a core for it.
pub type Scouting<'a> = &'a dyn Fn(Settings) -> Option<Scout>;

/// A search of another kind, whose outcome the general one takes over.
enum Specialist {
    Network(Box<NetworkSearch>),
    Product(Box<ProductSearch>),
    /// With the states that it may have.
    Plain(Box<Plain>, usize),
    Instances(SmallInstances, usize),
}

/// Which specialists have begun.
#[derive(PartialEq, Eq)]
enum Stage {
    None,
    Early,
    Late,
}

struct Race<'a> {
    first: &'a mut Search,
    specialists: Vec<Specialist>,
    rivals: Vec<Rival>,
    begin: Begin<'a>,
    /// The turn in which the first search ended in doubt.
    failed_at: Option<usize>,
    stage: Stage,
    /// `None` until it is time for one.
    scout: Option<Option<Scout>>,
    advice: Option<Advice>,
}

/// The search that was first to end or to find a solution. It has yet to report that, or why it was stopped.
/// The direction in `settings` is a hint.
pub fn decide(
    system: Rc<System>,
    query: Query,
    settings: Settings,
    watch: Watch,
    scouting: Scouting,
) -> Result<Search, Stopped> {
    let (is_closed, may_reverse) = (query.is_closed(&system), may_reverse(&query, settings));
    let begin = |settings| {
        let mut search = Search::new(system.clone(), query.clone(), settings)?;
        search.on_progress = watch.clone();
        Ok(search)
    };
    // The cost of a backward search does not grow with the number of processes.
    if may_reverse && is_closed && query.starts.iter().all(|(start, _)| system.has_crowd(start)) {
        let mut backward: Search = begin(going(true, settings))?;
        if backward.graph.plan.obstacles.is_empty() && backward.graph.plan.ends_in_crowds(&system) {
            match backward.work(CROWD_HEAD_START) {
                Ok(Progress::Decided) => return Ok(backward),
                Ok(Progress::Running | Progress::Failed) => {}
                Err(stopped) => {
                    backward.stop(stopped);
                    return Ok(backward);
                }
            }
        }
    }
    let mut first = begin(going(may_reverse && !is_closed, settings))?;
    let (specialists, failed_at, scout, advice) = Default::default();
    let rivals = rivals(&system, &query, settings);
    let race = Race {
        first: &mut first,
        specialists,
        rivals,
        begin: &begin,
        failed_at,
        stage: Stage::None,
        scout,
        advice,
    };
    match race.run(&|| scouting(settings)) {
        Ok(winner) => Ok(winner.unwrap_or(first)),
        Err(stopped) => {
            first.stop(stopped);
            Ok(first)
        }
    }
}

impl Specialist {
    fn take_turn(&mut self, first: &mut Search, has_trials: bool) -> Result<Progress, Stopped> {
        match self {
            Specialist::Network(search) => search.work(first, TURN * NETWORK_EFFORT),
            Specialist::Product(search) => search.work(first, TURN * PRODUCT_EFFORT),
            Specialist::Plain(search, states) => {
                let more = TURN * PLAIN_STATES[usize::from(has_trials || first.graph.has_slots())];
                search.work(first, std::mem::replace(states, *states + more))
            }
            Specialist::Instances(search, effort) => {
                *effort += TURN / 2;
                search.work(first, *effort)
            }
        }
    }
}

impl Race<'_> {
    /// The rival that wins, if one does.
    fn run(mut self, send_scout: &dyn Fn() -> Option<Scout>) -> Result<Option<Search>, Stopped> {
        for turn in 1.. {
            let is_undrawn = self.first.explorer.states.len() >= self.first.settings.drawn_states
                || self.failed_at.is_some();
            if self.stage == Stage::None && is_undrawn {
                self.begin_early_specialists()?;
                self.stage = Stage::Early;
            }
            // A network needs neither the product nor the scout, and has a search by depth of its own.
            let has_network = matches!(self.specialists.first(), Some(Specialist::Network(_)));
            if self.stage == Stage::Early
                && !has_network
                && (turn >= LATE_TURN || ProductSearch::mixes_domains(self.first))
            {
                self.begin_late_specialists()?;
                self.stage = Stage::Late;
            }
            if turn >= SCOUT_TURN
                && !has_network
                && self.failed_at.is_none()
                && self.rivals.iter().any(|it| !it.has_failed)
            {
                self.scout.get_or_insert_with(send_scout);
            }
            if self.specialists_decide()? {
                break;
            }
            if self.failed_at.is_none() {
                match self.first.work(turn * TURN)? {
                    Progress::Decided => break,
                    Progress::Failed => self.failed_at = Some(turn),
                    Progress::Running => {}
                }
            }
            if let Some(winner) = self.rivals_decide(turn)? {
                return Ok(self.rivals[winner].search.take());
            }
            let may_prove = self.specialists.iter().any(|it| !matches!(it, Specialist::Instances(..)));
            let is_over = self.specialists.is_empty() && self.rivals.iter().all(|it| it.has_failed);
            if self.stage == Stage::Late
                && !may_prove
                && self.failed_at.is_some_and(|at| is_over || turn > at + LAST_TURNS)
            {
                break;
            }
        }
        Ok(None)
    }

    fn begin_early_specialists(&mut self) -> Result<(), Stopped> {
        let settings = self.first.settings;
        self.specialists.extend(NetworkSearch::new(self.first)?.map(|it| Specialist::Network(Box::new(it))));
        if settings.wants_verdict_only && !settings.wants_invariant {
            self.specialists
                .extend(Plain::new(self.first)?.map(|it| Specialist::Plain(Box::new(it), PLAIN_HEAD_START)));
        }
        Ok(())
    }

    fn begin_late_specialists(&mut self) -> Result<(), Stopped> {
        let (first, query) = (&*self.first, &self.first.query);
        self.specialists.extend(ProductSearch::new(first)?.map(|it| Specialist::Product(Box::new(it))));
        let wants_one_run = first.settings.wants_verdict_only
            && !first.settings.is_forward_only
            && query.parameters.is_empty();
        if wants_one_run && !query.is_closed(first.system()) && query.irreducible.is_empty() {
            self.specialists.push(Specialist::Instances(SmallInstances::new(first)?, 0));
        }
        Ok(())
    }

    fn specialists_decide(&mut self) -> Result<bool, Stopped> {
        let has_trials = self.rivals.iter().any(Rival::has_trial_left);
        for mut specialist in std::mem::take(&mut self.specialists) {
            match specialist.take_turn(self.first, has_trials)? {
                Progress::Decided => return Ok(true),
                Progress::Running => self.specialists.push(specialist),
                Progress::Failed => {}
            }
        }
        Ok(false)
    }

    /// Advice lets a rival make at once the effort that it may have made by now. Each makes that effort if the first search
    /// fails, so the verdict is the same whether advice came or not.
    fn rivals_decide(&mut self, turn: usize) -> Result<Option<usize>, Stopped> {
        let (most, has_just_failed) = (turn * LONGEST_TURN, self.failed_at == Some(turn));
        let makes_up = has_just_failed && self.scout.is_some();
        if has_just_failed {
            (self.scout, self.advice) = (Some(None), None);
        }
        self.advice = self.advice.or_else(|| self.scout.as_ref()?.as_ref()?.advice());
        let advised = self.advice.take_if(|advice| advice.effort <= most).map(|advice| advice.rival);
        let has_plain = self.specialists.iter().any(|it| matches!(it, Specialist::Plain(..)));
        for (index, rival) in self.rivals.iter_mut().enumerate() {
            let share = rival.share(turn, self.first, self.failed_at.is_some(), has_plain);
            // What stopped one order of a search stops the other too.
            let is_moot = has_just_failed && (rival.settings.is_depth_first || rival.settings.widens);
            let usual = if is_moot { 0 } else { rival.effort + share };
            if rival.work(if makes_up || advised == Some(index) { most } else { usual }, self.begin)? {
                return Ok(Some(index));
            }
            if is_moot {
                rival.give_up();
            }
        }
        Ok(None)
    }
}
