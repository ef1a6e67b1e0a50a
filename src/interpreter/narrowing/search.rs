//! Runs a search, and prints its solutions as they come and then its verdict.

use std::cell::RefCell;
use std::rc::Rc;

use super::picture::{self, Findings, Timeline};
use super::questions::TimeStops;
use super::results::{Escape, SolutionView, StateView, Summary};
use super::{Framing, Timing, certificate, questions, reasons, show};
use crate::evidence::{Run, Unused};
use crate::explore;
use crate::explore::{Doubt, Event, Search, Solution, StateId, reason};
use crate::interpreter::{Context, Halt, Mode, Outcome, Verdict};
use crate::syntax::Diagnostic;
use crate::term::cut_short;
use crate::timed::sampling_step;

pub struct Running {
    pub search: Rc<RefCell<Search>>,
    /// Whether Maude has this query too, and so decides how it is printed.
    is_plain: bool,
    pub framing: Framing,
    /// Whether the first run becomes the certificate.
    pub certifies_run: bool,
    shown: u64,
    confirmed: u64,
    earlier_z3_calls: u64,
    pub findings: Findings,
}

impl Running {
    pub fn new(search: Rc<RefCell<Search>>, framing: Framing, earlier_z3_calls: u64) -> Self {
        let is_plain = show::is_plain(&search.borrow());
        Running {
            search,
            is_plain,
            framing,
            certifies_run: true,
            shown: 0,
            confirmed: 0,
            earlier_z3_calls,
            findings: Findings::default(),
        }
    }

    /// So far.
    pub fn verdict(&self) -> Result<explore::Verdict, Halt> {
        Ok(self.search.borrow().outcome()?.verdict)
    }

    pub fn resume(mut self, cx: &mut Context, limit: Option<u64>) -> Outcome {
        cx.field("solutions", [(); 0]);
        let last = limit.map(|limit| self.shown.saturating_add(limit));
        match self.find(cx, last) {
            Ok(true) => {
                let doubts = self.search.borrow().outcome()?.doubts;
                let is_unknown =
                    self.confirmed == 0 && is_undecided(&doubts) && cx.options.mode != Mode::StandIn;
                let is_cut_off = !doubts.is_empty() && (is_unknown || !self.is_plain);
                cx.text(match (self.shown, is_cut_off) {
                    _ if self.framing.is_property => "\n",
                    (0, false) => "\nNo solution.\n",
                    (0, true) => "\nNo solution was found.\n",
                    (_, false) => "\nNo more solutions.\n",
                    (_, true) => "\nNo more solutions were found.\n",
                });
                if self.is_plain {
                    cx.text(cx.statistics(None));
                }
                self.conclude(cx, true)
            }
            Ok(false) => {
                self.conclude(cx, false)?;
                cx.suspend(move |cx, limit| self.resume(cx, limit));
                Ok(())
            }
            Err(Halt::Stopped(stopped)) if self.confirmed > 0 => {
                cx.text(format_args!("\nThere may be more solutions: {stopped}.\n"));
                cx.console.knows_of_stop.set(true);
                self.conclude(cx, false)
            }
            Err(Halt::Stopped(stopped)) => {
                let search = self.search.borrow();
                let summary = self.summary(cx, &search, &search.outcome()?);
                cx.text(format_args!("states: {}\n", summary.states));
                cx.console.set_states(summary.states);
                picture::draw(cx, &search, &summary, &self.findings);
                Err(stopped.into())
            }
            Err(Halt::Rejected) => Err(Halt::Rejected),
        }
    }

    /// Whether the search ended before solution number `last`.
    fn find(&mut self, cx: &Context, last: Option<u64>) -> Result<bool, Halt> {
        while last.is_none_or(|last| self.shown < last) {
            let event = self.search.borrow_mut().next()?;
            match event {
                Event::End => return Ok(true),
                Event::Escape(state) if !self.is_plain => self.escape(cx, state)?,
                Event::Solution(solution) if self.is_plain || solution.run.is_ok() => {
                    self.report(cx, &solution)?
                }
                Event::Escape(_) | Event::Solution(_) => {}
            }
        }
        Ok(false)
    }

    fn escape(&self, cx: &Context, state: StateId) -> Outcome {
        let search = self.search.borrow();
        let waypoint = search.waypoint(state)?;
        let rule = waypoint.step.map(|(rule, _)| reasons::rule_name(cx, rule)).unwrap_or_default();
        let escape =
            Escape { start: waypoint.origin + 1, rule, state: StateView::new(cx, &search.describe(state)?) };
        cx.text(&escape);
        cx.field("escape", &escape);
        Ok(())
    }

    pub fn report(&mut self, cx: &Context, solution: &Solution) -> Outcome {
        let search = self.search.borrow();
        self.shown += 1;
        let mut view = SolutionView::new(cx, self.shown, solution, self.framing.is_property);
        if let (Timing::Clock(module, clock), Ok(run)) = (&self.framing.timing, &solution.run) {
            // The verdict stands even if a limit ends this.
            let step = sampling_step(module.theory(), clock, search.system(), run).ok().flatten();
            view.tick_mode = step.map(|step| format!("def {}", cx.term(&step)));
        }
        if self.is_plain {
            let numbered = solution.state.filter(|_| self.framing.numbers_states);
            let state = numbered.map_or(String::new(), |state| format!(" (state {})", state.index()));
            let body = show::plain_solution(cx, &search, solution, self.framing.is_narrow)?;
            let text = format!("\nSolution {}{state}\n{}{body}", self.shown, cx.statistics(None));
            cx.emit_in("solutions", &show::Worded { text, value: view });
        } else {
            cx.emit_in("solutions", &view);
        }
        if let Ok(run) = &solution.run {
            self.confirmed += 1;
            self.findings.solutions.extend(solution.state);
            if self.confirmed == 1 {
                self.findings.remarks = questions::explain_ending(cx, &search, &self.framing.timing, run)?;
                if self.certifies_run {
                    certificate::write_run(cx, certificate::Subject::of(&search, &self.framing.timing), run);
                }
                drop(search);
                self.findings.timeline = cx.console.records.get().then(|| self.timeline(cx, solution, run));
            }
        }
        Ok(())
    }

    /// Only a picture pays for pacing the run, and only if no remark speaks of the run as it is. A limit leaves it so too.
    fn timeline(&self, cx: &Context, solution: &Solution, run: &Run) -> Timeline {
        let mut search = self.search.borrow_mut();
        let is_shown = cx.options.narrowing.report.is_some() || cx.options.narrowing.wants_picture;
        let may_pace = is_shown && self.findings.remarks.is_empty();
        let paced = if may_pace { search.paced_run(solution).ok().flatten() } else { None };
        if may_pace && cut_short().is_err() {
            cx.console.knows_of_stop.set(true);
        }
        Timeline::new(cx, search.system(), paced.as_ref().unwrap_or(run), paced.is_some())
    }

    fn summary(&self, cx: &Context, search: &Search, outcome: &explore::Outcome) -> Summary {
        let summary = Summary::new(cx, outcome, search.system().z3_calls() - self.earlier_z3_calls);
        let summary = Summary { is_property: self.framing.is_property, ..summary };
        let Timing::Observed(observation) = &self.framing.timing else { return summary };
        // An observer has several copies of each tick.
        let trigger = observation.observer.trigger();
        let is_untriggered = trigger.is_some_and(|rule| outcome.rules_never_fired.contains(&rule));
        Summary {
            rules_never_fired: Vec::new(),
            vacuous: summary.vacuous || is_untriggered,
            is_untriggered,
            ..summary
        }
    }

    /// A limit that ends this second search leaves the verdict as it is.
    fn time_stops(&self, cx: &Context) -> Result<Option<TimeStops>, Halt> {
        let found = questions::look_for_timelock(cx, &mut self.search.borrow_mut(), &self.framing.timing);
        if cut_short().is_err() {
            cx.console.knows_of_stop.set(true);
            return Ok(None);
        }
        found
    }

    pub fn conclude(&self, cx: &mut Context, has_ended: bool) -> Outcome {
        let outcome = self.search.borrow().outcome()?;
        let summary = self.summary(cx, &self.search.borrow(), &outcome);
        let time_stops = match summary.verdict {
            Verdict::Unreachable if !summary.vacuous => self.time_stops(cx)?,
            _ => None,
        };
        let (search, summary, doubts) =
            (self.search.borrow(), Summary { time_stops, ..summary }, outcome.doubts);
        let is_safe = summary.verdict == Verdict::Unreachable;
        if doubts.iter().any(|doubt| matches!(doubt, Doubt::Stopped(_))) {
            cx.console.knows_of_stop.set(true);
        }
        if is_undecided(&doubts) {
            cx.console.record(|answer| answer.caveat = Some(reason(&doubts, cx)));
        }
        let is_undecided = summary.verdict == Verdict::Unknown && is_undecided(&doubts);
        if is_undecided {
            cx.undecided();
        }
        picture::draw(cx, &search, &summary, &self.findings);
        if self.is_plain && !(is_undecided && cx.options.mode != Mode::StandIn) {
            warn(cx, &summary, is_undecided);
            cx.emit(&show::Worded { text: String::new(), value: summary });
        } else {
            cx.text(if has_ended { "" } else { "\n" });
            cx.emit(&summary);
            cx.field("verdict", summary.word());
        }
        if is_safe {
            certificate::write_invariant(cx, &search, &self.framing.timing, &Unused::default())
        } else {
            Ok(())
        }
    }
}

/// A bound that the user set is no cause for alarm.
fn is_undecided(doubts: &[Doubt]) -> bool {
    doubts.iter().any(|doubt| !matches!(doubt, Doubt::DepthBound(_)))
}

/// Maude's layout has no place for these, so they go to standard error.
fn warn(cx: &Context, summary: &Summary, is_undecided: bool) {
    if let Some(reason) = summary.reason.as_ref().filter(|_| is_undecided) {
        cx.report(Diagnostic::warning(cx.span, format!("the verdict is unknown: {reason}")));
    }
    if summary.verdict != Verdict::Reachable && !summary.rules_left_out.is_empty() {
        let rules = summary.rules_left_out.join(", ");
        cx.report(Diagnostic::warning(
            cx.span,
            format!("rules not marked [narrowing] were left out: {rules}"),
        ));
    }
}
