//! The choice of method under `{auto}`: all that may apply take turns, and the first with a verdict wins.
//!
//! Turns are measured in work and not in time, so the outcome is the same on any machine.

use std::rc::Rc;

use super::automata::Automata;
use super::plain::Plain;
use super::search::{Progress, Search, Watch};
use super::settings::Settings;
use crate::symbolic::{Query, Reach, Stepping, System};
use crate::term::Stopped;

/// The effort of a turn.
const TURN: usize = 64;

/// From known structure the forward search by breadth nearly always wins. It has so much effort to itself, and then a turn
/// of any other is shorter by this factor.
const HEAD_START: usize = 2000;
const HANDICAP: usize = 16;

/// Once the likeliest method has ended in doubt, the others get this many more turns.
const LAST_TURNS: usize = 100;

/// Plain search has so many states before any other method begins.
const PLAIN_HEAD_START: usize = 2000;

/// Its states for each unit of the symbolic search's effort, while that one has found no value to abstract, and after.
const PLAIN_STATES: [usize; 2] = [200, 30];

/// From a start with many alike processes, a backward search has so much effort before any other begins.
const CROWD_HEAD_START: usize = 4000;

/// Guessing invariants begins after so much effort, and then has turns that are longer by this factor.
const GUESSING_DELAY: usize = 1500;
const GUESSING_SHARE: usize = 2;

/// The successors of a network of timed automata for each such unit. It is sure to end, unless its data grow.
const AUTOMATA_EFFORT: usize = 4096;

/// A search is crowded with so many states to a shape.
const CROWDED: usize = 16;

#[derive(Clone, Copy)]
enum Share {
    Equal,
    /// Little, and late.
    Small,
    /// Half, while the first search is crowded.
    IfCrowded,
    /// Much, and late.
    Large,
}

/// A method beside the likeliest one.
struct Rival {
    settings: Settings,
    share: Share,
    search: Option<Search>,
    effort: usize,
}

/// The search that was first to end or to find a solution. It has yet to report that, or why it was stopped.
/// The direction in `settings` is a hint.
pub fn decide(system: Rc<System>, query: Query, settings: Settings, watch: Watch) -> Result<Search, Stopped> {
    let is_closed = query.is_closed(&system);
    let may_reverse = query.reach != Reach::Terminal && !settings.is_forward_only;
    let going = |backward| Settings { stepping: Stepping { backward, ..settings.stepping }, ..settings };
    let rival = |settings, share| Rival { settings, share, search: None, effort: 0 };
    let mut rivals = Vec::new();
    if may_reverse && !is_closed {
        rivals.push(rival(going(false), Share::Equal));
    } else if may_reverse && (settings.stepping.backward || system.vocabulary.has_smt_sorts()) {
        rivals.push(rival(going(true), if settings.stepping.backward { Share::Equal } else { Share::Small }));
    }
    let is_unbounded = settings.max_depth.is_none() && query.reach != Reach::OneStep;
    if is_closed && is_unbounded && query.parameters.is_empty() && !settings.is_forward_only {
        rivals.push(rival(Settings { is_depth_first: true, ..going(false) }, Share::Small));
        rivals.push(rival(Settings { widens: true, ..going(false) }, Share::IfCrowded));
    }
    let is_safety = is_unbounded && query.reach == Reach::AnySteps && query.parameters.is_empty();
    if may_reverse && !is_closed && is_safety && query.irreducible.is_empty() {
        rivals.push(rival(Settings { guesses: true, ..going(true) }, Share::Large));
    }
    let begin = |settings| {
        let mut search = Search::new(system.clone(), query.clone(), settings)?;
        search.on_progress = watch.clone();
        Ok(search)
    };
    // The cost of a backward search does not grow with the number of processes.
    if may_reverse && is_closed && query.starts.iter().all(|(start, _)| system.has_crowd(start)) {
        let mut backward: Search = begin(going(true))?;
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
    let mut first = begin(going(may_reverse && !is_closed))?;
    let plain =
        if settings.wants_verdict_only && !settings.wants_invariant { Plain::new(&first) } else { Ok(None) };
    match plain.and_then(|plain| race(&mut first, rivals, plain, &begin)) {
        Ok(winner) => Ok(winner.unwrap_or(first)),
        Err(stopped) => {
            first.stop(stopped);
            Ok(first)
        }
    }
}

/// The rival that wins, if one does.
fn race(
    first: &mut Search,
    mut rivals: Vec<Rival>,
    mut plain: Option<Plain>,
    begin: &dyn Fn(Settings) -> Result<Search, Stopped>,
) -> Result<Option<Search>, Stopped> {
    let (mut plain_states, mut failed_at) = (PLAIN_HEAD_START, None);
    let mut automata = Automata::new(first)?;
    for turn in 1.. {
        if let Some(running) = &mut automata {
            match running.work(first, TURN * AUTOMATA_EFFORT)? {
                Progress::Decided => break,
                Progress::Failed => automata = None,
                Progress::Running => {}
            }
        }
        if let Some(running) = &mut plain {
            match running.work(first, plain_states)? {
                Progress::Decided => break,
                Progress::Failed => plain = None,
                Progress::Running => {
                    plain_states += TURN * PLAIN_STATES[usize::from(first.graph.has_slots())]
                }
            }
        }
        if failed_at.is_none() {
            match first.work(turn * TURN)? {
                Progress::Decided => break,
                Progress::Failed => failed_at = Some(turn),
                Progress::Running => {}
            }
        }
        // What stopped one order of a search stops the other too.
        rivals
            .retain(|rival| failed_at.is_none() || !(rival.settings.is_depth_first || rival.settings.widens));
        for mut rival in std::mem::take(&mut rivals) {
            let is_crowded = || first.explorer.states.len() >= CROWDED * first.explorer.shapes.len();
            let share = match rival.share {
                Share::Small if failed_at.is_none() => {
                    usize::from(turn * TURN > HEAD_START) * TURN / HANDICAP
                }
                Share::IfCrowded => usize::from(turn > 1 && is_crowded()) * TURN / 2,
                Share::Large => usize::from(turn * TURN > GUESSING_DELAY) * TURN * GUESSING_SHARE,
                Share::Equal | Share::Small => TURN,
            };
            match rival.work(share, begin)? {
                Progress::Decided => return Ok(rival.search),
                Progress::Running => rivals.push(rival),
                Progress::Failed => {}
            }
        }
        if plain.is_none()
            && automata.is_none()
            && failed_at.is_some_and(|at| rivals.is_empty() || turn > at + LAST_TURNS)
        {
            break;
        }
    }
    Ok(None)
}

impl Rival {
    fn work(
        &mut self,
        effort: usize,
        begin: &dyn Fn(Settings) -> Result<Search, Stopped>,
    ) -> Result<Progress, Stopped> {
        self.effort += effort;
        let search = match &mut self.search {
            _ if effort == 0 => return Ok(Progress::Running),
            None => self.search.insert(begin(self.settings)?),
            Some(search) => search,
        };
        // A backward search that can prove nothing is no help where the forward one steps by matching.
        if search.is_backward() && !search.graph.plan.obstacles.is_empty() {
            return Ok(Progress::Failed);
        }
        search.work(self.effort)
    }
}
