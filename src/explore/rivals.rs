//! The general searches that may run beside the likeliest one, and the share of the work that each gets.

use super::pacing::Tick;
use super::search::{Progress, Search};
use super::settings::Settings;
use crate::symbolic::{Query, Reach, Stepping, System};
use crate::term::Stopped;

/// The effort of a turn.
pub const TURN: usize = 64;

/// No rival gets more than this in a turn.
pub const LONGEST_TURN: usize = 2 * TURN;

/// From known structure the forward search by breadth nearly always wins. It has so much effort to itself, and then a turn
/// of any other is shorter by this factor.
const HEAD_START: usize = 2000;
const HANDICAP: usize = 16;

/// Guessing invariants begins after so much effort.
const GUESSING_DELAY: usize = 1500;

/// Where rules compute numbers, which may grow for ever, the backward search, widening and guessing each get a *trial* of so
/// much effort. It begins in this turn, and that of guessing in twice this.
const TRIAL: usize = 1024;
const TRIAL_TURN: usize = 24;

/// Plain search has seen some thousand states by this turn, so beside it the trials begin then.
const EARLY_TRIAL_TURN: usize = 3;

/// A search is crowded with so many states to a shape.
const CROWDED: usize = 16;

pub type Begin<'a> = &'a dyn Fn(Settings) -> Result<Search, Stopped>;

#[derive(Clone, Copy)]
enum Share {
    Equal,
    /// Little, and late.
    Small,
    /// Half, while the first search is crowded.
    IfCrowded,
    /// Some, once the first search is long and has unknown or computed numbers, or has failed.
    IfLong,
    /// Much, and late.
    Large,
}

pub struct Rival {
    pub settings: Settings,
    pub search: Option<Search>,
    pub effort: usize,
    pub has_failed: bool,
    share: Share,
    has_trial: bool,
}

pub fn may_reverse(query: &Query, settings: Settings) -> bool {
    query.reach != Reach::Terminal && !settings.is_forward_only
}

pub fn going(backward: bool, settings: Settings) -> Settings {
    Settings { stepping: Stepping { backward, ..settings.stepping }, ..settings }
}

/// The direction in `settings` is a hint.
pub fn rivals(system: &System, query: &Query, settings: Settings) -> Vec<Rival> {
    let (is_closed, may_reverse) = (query.is_closed(system), may_reverse(query, settings));
    let (forward, backward) = (going(false, settings), going(true, settings));
    // Other means mostly end the search of a timed model, and one step back in a large one can take seconds.
    let is_timed = is_closed && system.rules_used().any(|rule| Tick::of(system, rule).is_some());
    let has_trials =
        is_closed && !is_timed && query.parameters.is_empty() && system.computed_places().next().is_some();
    let mut rivals = Vec::new();
    if may_reverse && !is_closed {
        rivals.push((forward, Share::Equal));
    } else if may_reverse && (settings.stepping.backward || has_trials || system.vocabulary.has_smt_sorts()) {
        rivals.push((backward, if settings.stepping.backward { Share::Equal } else { Share::Small }));
    }
    let is_unbounded = settings.max_depth.is_none() && query.reach != Reach::OneStep;
    if is_closed && is_unbounded && query.parameters.is_empty() && !settings.is_forward_only {
        rivals.push((Settings { is_depth_first: true, ..forward }, Share::Small));
        rivals.push((Settings { widens: true, ..forward }, Share::IfCrowded));
    }
    let is_safety = is_unbounded && query.reach == Reach::AnySteps && query.parameters.is_empty();
    if may_reverse && is_safety && !is_timed && query.irreducible.is_empty() {
        rivals.push((
            Settings { guesses: true, ..backward },
            if is_closed { Share::IfLong } else { Share::Large },
        ));
    }
    let rival = |(settings, share): (Settings, Share)| {
        let has_trial = has_trials && !settings.is_depth_first;
        Rival { settings, share, has_trial, search: None, effort: 0, has_failed: false }
    };
    rivals.into_iter().map(rival).collect()
}

impl Rival {
    pub fn has_trial_left(&self) -> bool {
        self.has_trial && self.effort < TRIAL && !self.has_failed
    }

    /// Its effort in this turn.
    pub fn share(&self, turn: usize, first: &Search, has_first_failed: bool, has_plain: bool) -> usize {
        let is_crowded = || first.explorer.states.len() >= CROWDED * first.explorer.shapes.len();
        let trial_turn = if has_plain { EARLY_TRIAL_TURN } else { TRIAL_TURN };
        let is_due = turn >= trial_turn << usize::from(self.settings.guesses);
        match self.share {
            _ if is_due && self.has_trial_left() => LONGEST_TURN,
            Share::Small if !has_first_failed => usize::from(turn * TURN > HEAD_START) * TURN / HANDICAP,
            Share::IfCrowded => usize::from(turn > 1 && is_crowded()) * TURN / 2,
            Share::IfLong if !has_first_failed && turn * TURN <= HEAD_START => 0,
            Share::IfLong if !has_first_failed && first.graph.has_slots() => TURN / 4,
            // Without slots the turns of plain search are long.
            Share::IfLong if !has_first_failed => usize::from(self.has_trial) * TURN,
            Share::Large => usize::from(turn * TURN > GUESSING_DELAY) * LONGEST_TURN,
            Share::Equal | Share::Small | Share::IfLong => TURN,
        }
    }

    /// Goes on until it has made this effort in all. Whether it has decided the query.
    pub fn work(&mut self, effort: usize, begin: Begin) -> Result<bool, Stopped> {
        if self.has_failed || effort <= self.effort {
            return Ok(false);
        }
        self.effort = effort;
        let search = match &mut self.search {
            None => self.search.insert(begin(self.settings)?),
            Some(search) => search,
        };
        // A backward search that can prove nothing is no help where the forward one steps by matching.
        let is_futile = search.is_backward() && !search.graph.plan.obstacles.is_empty();
        let progress = if is_futile { Progress::Failed } else { search.work(effort)? };
        if matches!(progress, Progress::Failed) {
            self.give_up();
        }
        Ok(matches!(progress, Progress::Decided))
    }

    pub fn give_up(&mut self) {
        (self.has_failed, self.search) = (true, None);
    }
}
