//! Puts a deadlock into words, and looks for the timelock behind a search that found nothing.

use std::fmt;
use std::rc::Rc;

use dashu_ratio::RBig;
use itertools::Itertools;
use serde::Serialize;

use super::reading::condition_text;
use crate::evidence::{Run, Wait, Want, wants};
use crate::explore::{Leeway, Optimum, Search, Settings, Verdict};
use crate::interpreter::narrowing::reasons::{rule_name, rule_phrase};
use crate::interpreter::narrowing::{Timing, scope, settings_to_prove};
use crate::interpreter::{self, Answer, Bindings, Bound, Context, Halt, Part, Stuck};
use crate::symbolic::{Duration, Impasse, Query, Reach, System};
use crate::syntax::{Diagnostic, Name};
use crate::term::{Stopped, Term, Var};
use crate::timed::{Clock, Watched, is_generated};

/// How many rules the text explains. JSON has all.
const MOST_RULES: usize = 20;

/// The states that a search for a timelock may take, which the user did not ask for: some more than the user's own took.
const FEW_STATES: usize = 30;
const MOST_STATES: usize = 400;
const FEW_DEADLOCKS: usize = 4;

/// The same for a search on which an answer rests.
const THOROUGH_STATES: usize = 20_000;

/// The answer rests on which rules they are, so a doubtful one is an error.
pub(super) fn name_ticks(cx: &Context, system: &System) -> Result<(), Halt> {
    if let Some(rule) = system.doubtful_tick() {
        let error =
            Diagnostic::error(cx.span, format!("{} may be a tick or an action", rule_phrase(cx, rule)));
        return Err(
            cx.reject(error.with_note("mark it with `[metadata \"tick\"]` or `[metadata \"action\"]`"))
        );
    }
    let paces = system.paces();
    let ticks = || paces.iter().enumerate().filter(|(_, pace)| pace.is_tick);
    let names: Vec<String> = ticks().map(|(rule, _)| rule_name(cx, rule)).unique().collect();
    let described = ticks().map(|(rule, pace)| {
        let duration = match &pace.duration {
            Duration::Zero => "0".into(),
            Duration::Of(length) => cx.term(length),
            Duration::Between(first, second) => format!("{} - {}", cx.term(second), cx.term(first)),
            Duration::Unknown => "some time that it does not show".into(),
        };
        format!("{} (for {duration})", rule_name(cx, rule))
    });
    cx.text(match names.is_empty() {
        true => "No rule is taken for a tick.\n".into(),
        false => format!("Ticks: {}\n", described.unique().join(", ")),
    });
    cx.field("ticks", &names);
    cx.console.record(|answer| answer.ticks = names);
    Ok(())
}

#[derive(Serialize)]
struct Explanation {
    /// Whether no time can pass either.
    timelock: bool,
    /// The supremum of the time that can, if it is known.
    may_wait: Option<String>,
    waiting: Vec<Waiting>,
    #[serde(skip)]
    time: String,
    /// `may_wait`, as a number.
    #[serde(skip)]
    bound: Option<Bound>,
}

#[derive(Serialize)]
struct Waiting {
    rule: String,
    /// Whether its left side matches, so that it waits for its condition.
    matches: bool,
    waits_for: Vec<String>,
    substitution: Bindings,
    #[serde(skip)]
    is_tick: bool,
}

impl Part for Explanation {
    fn record(&self, answer: &mut Answer) {
        let waiting = self.waiting.iter().map(|it| interpreter::Waiting {
            rule: it.rule.clone(),
            matches: it.matches,
            waits_for: it.waits_for.clone(),
            bindings: it.substitution.by_name(),
        });
        answer.stuck = Some(Stuck {
            is_timelock: self.timelock,
            may_wait: self.bound.clone(),
            waiting: waiting.collect(),
        });
    }
}

const NO_TIME: Bound = Bound::Attained(RBig::ZERO);

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.time)?;
        for Waiting { rule, matches, waits_for, substitution, is_tick } in
            self.waiting.iter().take(MOST_RULES)
        {
            let values = substitution.0.iter().map(|(var, value)| format!("{var} = {value}")).join(", ");
            let values = if values.is_empty() { values } else { format!(", where {values}") };
            match matches {
                true if waits_for.is_empty() => writeln!(f, "  {rule} takes no time")?,
                true if *is_tick => {
                    writeln!(f, "  {rule} lets no time pass under {}{values}", waits_for.join(" /\\ "))?
                }
                true => writeln!(f, "  {rule} needs {}{values}", waits_for.join(" /\\ "))?,
                false => writeln!(f, "  {rule} finds no {}", waits_for.join(" and no "))?,
            }
        }
        let more = self.waiting.len().checked_sub(MOST_RULES).filter(|&more| more > 0);
        more.map_or(Ok(()), |more| writeln!(f, "  and {more} more rules, which --json lists"))
    }
}

/// Says what there is to say of a run that gets stuck, and gives the text.
pub fn explain_ending(cx: &Context, search: &Search, timing: &Timing, run: &Run) -> Result<String, Stopped> {
    match timing {
        _ if search.query.impasse.is_none() => Ok(String::new()),
        Timing::AsWritten | Timing::Clock(..) | Timing::Monitored(..) => {
            explain_impasse(cx, search.system(), run)
        }
        Timing::Observed(_) => {
            let ends = Watched::of(cx.module.signature(), run.last()).is_some_and(|it| it.is_waiting);
            let text = if ends { "The run ends there in a timelock, before its goal.\n" } else { "" };
            cx.text(text);
            cx.field("timelock", ends);
            let stuck =
                ends.then(|| Stuck { is_timelock: true, may_wait: Some(NO_TIME), waiting: Vec::new() });
            cx.console.record(|answer| answer.stuck = stuck);
            Ok(text.into())
        }
    }
}

/// Tells whether time can pass after the run, and what each rule waits for.
fn explain_impasse(cx: &Context, system: &Rc<System>, run: &Run) -> Result<String, Stopped> {
    let (paces, leeway) = (system.paces(), Leeway::after(system, run)?);
    let (may_wait, time) = match &leeway {
        Leeway::None if paces.iter().all(|pace| !pace.is_tick) => {
            (Some("0".into()), "No rule applies.".into())
        }
        Leeway::None => (Some("0".into()), "Timelock: no action is possible, and no time can pass.".into()),
        Leeway::UpTo(optimum) => {
            let (bound, words) = match optimum {
                Optimum::Attained(it) => (it.to_rbig().to_string(), format!("for at most {}", it.to_rbig())),
                Optimum::Approached(it) => {
                    (it.to_rbig().to_string(), format!("for less than {}", it.to_rbig()))
                }
                Optimum::Unbounded => ("inf".into(), "for ever".into()),
            };
            (Some(bound), format!("Deadlock: time can pass {words}, and no action becomes possible."))
        }
        Leeway::Some => (None, "Deadlock: time can pass, and no action becomes possible.".into()),
    };
    let bound = match &leeway {
        Leeway::None => Some(NO_TIME),
        Leeway::UpTo(optimum) => Some(Bound::of(optimum)),
        Leeway::Some => None,
    };
    let timelock = matches!(leeway, Leeway::None);
    let rules = system.rules_used().filter(|&rule| timelock || !paces[rule].is_tick);
    let waiting = wants(system, run, rules)?
        .into_iter()
        .map(|wait| waiting(cx, paces[wait.rule].is_tick, wait))
        .collect();
    let explanation = Explanation { timelock, may_wait, waiting, time, bound };
    cx.emit(&explanation);
    cx.warn_if_sortless(run.last());
    Ok(explanation.to_string())
}

fn waiting(cx: &Context, is_tick: bool, Wait { rule, want }: Wait) -> Waiting {
    let (matches, waits_for, substitution) = match want {
        Want::Parts(parts) => (false, parts.iter().map(|part| cx.term(part)).collect(), Bindings::default()),
        Want::Condition { parts, values } => {
            let texts = parts.iter().map(|part| condition_text(cx, part));
            (true, texts.collect(), cx.bindings(values.iter().filter(|&(var, _)| !is_generated(var))))
        }
    };
    Waiting { rule: rule_name(cx, rule), matches, waits_for, substitution, is_tick }
}

/// A reachable timelock, which no run gets past.
#[derive(Serialize)]
pub struct TimeStops {
    depth: usize,
    pub state: String,
}

impl fmt::Display for TimeStops {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let steps = if self.depth == 1 { "1 step".into() } else { format!("{} steps", self.depth) };
        writeln!(f, "This may be vacuous: after {steps} time can stop for good, in {}", self.state)
    }
}

/// From the starts of a query to any last state.
fn anywhere(system: &System, asked: &Query) -> Query {
    let constraint = system.restrictions(asked).into_iter().cloned().collect();
    let states = system.sig().sorts().top(system.sig().kind_of(&asked.starts[0].0));
    let target = system.sig().var(Var::named(Name::new("State#"), states));
    Query { constraint, ..Query::plain(asked.starts.clone(), Reach::Terminal, target) }
}

/// What a search has found of deadlocks in which ticks come ever closer to a strict bound. All runs from one are Zeno.
pub(super) enum Convergence {
    In(Term),
    Nowhere,
    NotFound,
}

/// Near the start alone, unless it `is_thorough`.
pub(super) fn look_for_convergence(
    cx: &Context,
    system: &Rc<System>,
    asked: &Query,
    is_thorough: bool,
) -> Result<Convergence, Halt> {
    if !asked.is_closed(system) {
        return Ok(Convergence::NotFound);
    }
    let (states, deadlocks) =
        if is_thorough { (THOROUGH_STATES, usize::MAX) } else { (FEW_STATES, FEW_DEADLOCKS) };
    let settings = Settings { max_states: Some(states), skips_audit: true, ..settings_to_prove(cx) };
    let query = anywhere(system, asked).stuck_in(Impasse::Deadlock);
    let (outcome, all) = Search::new(system.clone(), query, settings)?.run(deadlocks)?;
    for found in &all {
        if let Leeway::UpTo(Optimum::Approached(_)) = Leeway::after(system, &found.run)? {
            return Ok(Convergence::In(found.run.last().clone()));
        }
    }
    let is_complete = all.len() < deadlocks && outcome.doubts.is_empty();
    Ok(if is_complete { Convergence::Nowhere } else { Convergence::NotFound })
}

/// For a search that has proved its target unreachable. A timelock that a tick of length zero hides from `=>!` gets a warning.
pub fn look_for_timelock(
    cx: &Context,
    search: &mut Search,
    timing: &Timing,
) -> Result<Option<TimeStops>, Halt> {
    let (asked, system) = (search.query.clone(), search.system().whole().clone());
    let is_terminal = asked.reach == Reach::Terminal;
    let applies = match timing {
        _ if asked.impasse.is_some() || !asked.is_closed(&system) || search.is_backward() => false,
        Timing::AsWritten if is_terminal => {
            system.has_values() && system.paces().iter().any(|pace| pace.is_tick)
        }
        Timing::AsWritten | Timing::Clock(_, Clock::Untimed | Clock::Unbounded) => {
            !is_terminal && system.scope.is_auto && search.may_stop_time()?
        }
        Timing::Clock(..) | Timing::Monitored(..) | Timing::Observed(_) => false,
    };
    if !applies {
        return Ok(None);
    }
    let query =
        if is_terminal { Query { parameters: Vec::new(), ..asked } } else { anywhere(&system, &asked) };
    let system = if system.scope.is_auto { system } else { cx.new_system(scope(cx, true)?) };
    let max_states = Some(MOST_STATES.min(FEW_STATES + 2 * search.outcome()?.states));
    let settings = Settings { max_states, skips_audit: true, ..settings_to_prove(cx) };
    let (outcome, mut found) = Search::new(system, query.stuck_in(Impasse::Timelock), settings)?.run(1)?;
    let Some(found) = found.pop().filter(|_| outcome.verdict == Verdict::Reachable) else { return Ok(None) };
    let state = cx.state(found.run.last());
    if is_terminal {
        let warning = Diagnostic::warning(
            cx.span,
            format!("a tick of length zero hides a timelock from `=>!`, in `{state}`"),
        );
        cx.report(
            warning.with_note("the command `timelock` finds it; or let each tick last longer than zero"),
        );
    }
    Ok(Some(TimeStops { depth: found.depth, state }))
}
