//! Real-Time Maude's analyses under `fermata prove`: for all durations, whatever the tick mode.

use std::rc::Rc;

use crate::constraint::Relation;
use crate::evidence::replay;
use crate::explore::{Optimum, Sense, Settings, Verdict};
use crate::interpreter::narrowing::{self, Deadline, Framing, Objective, Optimised, Running, Timing};
use crate::interpreter::narrowing::{launch, optimise, report_lasso, unfit_reason};
use crate::interpreter::{Context, Halt, Outcome, Unknown};
use crate::module::Module;
use crate::symbolic::{Query, Reach, System};
use crate::syntax::{Diagnostic, Name};
use crate::term::{Term, Var, poll};
use crate::timed::{
    Analysis, Bound, Claim, Clock, Goal, Monitor, Property, TickMode, Vocabulary, Watched, Window,
};
use crate::timed::{for_all_durations, reads_time, unshared};

pub enum Problem {
    Search {
        is_timed: bool,
        reach: Reach,
        goal: Goal,
    },
    Earliest(Goal),
    Latest(Goal),
    Property {
        is_timed: bool,
        property: Property,
    },
    /// With the reason.
    Beyond(&'static str),
}

pub struct Prover<'c, 'a> {
    cx: &'c mut Context<'a>,
    /// As the user wrote it. The context's module is the one that is being searched.
    module: Rc<Module>,
    vocabulary: Vocabulary,
    start: Term,
    window: Window<Term>,
    formula: Option<Formula>,
    /// Whether the formula speaks of states with their time.
    is_timed: bool,
}

/// That of an `mc`, and the ways to sample time in search of a run that refutes it.
pub struct Formula {
    pub term: Term,
    pub modes: Vec<TickMode<Term>>,
}

const BOUNDED_RESPONSE: &str =
    "no sampled run refutes it, and `prove` proves `[] (p -> <> q)` only with no time limit";

const WAIT: &str =
    "the goal may take any time, and no run was found that never meets it; a time bound would tell";

impl<'c, 'a> Prover<'c, 'a> {
    pub fn new(cx: &'c mut Context<'a>, vocabulary: Vocabulary, start: Term, window: Window<Term>) -> Self {
        Prover { module: cx.module.clone(), cx, vocabulary, start, window, formula: None, is_timed: true }
    }

    pub fn with_formula(self, formula: Formula, is_timed: bool) -> Self {
        Prover { formula: Some(formula), is_timed, ..self }
    }

    pub fn run(mut self, problem: Problem) -> Outcome {
        narrowing::open_query(self.cx)?;
        match problem {
            Problem::Search { is_timed, reach, goal } => self.search(is_timed, reach, goal, false),
            Problem::Earliest(goal) => self.earliest(goal),
            Problem::Latest(goal) => self.latest(goal),
            Problem::Property { is_timed, property: Property::Never(goal) } => {
                self.search(is_timed, Reach::AnySteps, goal, true)
            }
            Problem::Property { property: Property::Until { meanwhile, goal, stable }, .. } => {
                let horizon = self.window.latest.clone().filter(|_| stable);
                self.until(Claim { meanwhile, is_stable: stable, horizon, ..Claim::of(goal) })
            }
            Problem::Property { is_timed, property: Property::Safety(monitor) } => {
                self.monitor(is_timed, &monitor)
            }
            Problem::Property { property: Property::Response { trigger, goal }, .. } => {
                match self.window.latest {
                    Some(_) => self.unknown(BOUNDED_RESPONSE),
                    None => self.until(Claim { trigger: Some(trigger), ..Claim::of(goal) }),
                }
            }
            Problem::Beyond(reason) => self.unknown(reason),
        }
    }

    fn unknown(&mut self, reason: &str) -> Outcome {
        if !self.refute()? {
            self.cx.emit(&Unknown { reason: reason.into() });
            self.cx.undecided();
        }
        Ok(())
    }

    fn system(&mut self, clock: &Clock) -> Result<Rc<System>, Halt> {
        let theory = for_all_durations(self.module.theory(), &self.vocabulary, clock);
        self.cx.module = Rc::new(self.module.with_theory(theory));
        Ok(self.cx.new_system(narrowing::scope(self.cx, true)?))
    }

    fn query(&self, is_timed: bool, reach: Reach, target: Term) -> Query {
        let (vocabulary, start) = (&self.vocabulary, unshared(&self.vocabulary.signature, &self.start));
        let start = if is_timed { vocabulary.stamped(start, vocabulary.zero.clone()) } else { start };
        Query::plain(vec![(start, Vec::new())], reach, target)
    }

    /// The pattern with a time, and that time.
    fn stamped(&self, pattern: Term) -> (Term, Option<Term>) {
        let (vocabulary, signature) = (&self.vocabulary, &self.vocabulary.signature);
        let elapsed = signature.var(Var::named(Name::new("TIME_ELAPSED"), vocabulary.time));
        let has_no_time = signature.has_sort(&pattern, vocabulary.global);
        let pattern = if has_no_time { vocabulary.stamped(pattern, elapsed) } else { pattern };
        let time = vocabulary.unstamped(&pattern).1.cloned();
        (pattern, time)
    }

    fn needs_time(&self) -> Halt {
        self.cx.reject(Diagnostic::error(self.cx.span, "a time bound needs a pattern of the form `{S}`"))
    }

    fn search(&mut self, is_timed: bool, reach: Reach, goal: Goal, is_property: bool) -> Outcome {
        let (pattern, time) = if is_timed { self.stamped(goal.pattern) } else { (goal.pattern, None) };
        // A bound in the target is a horizon if time plainly grows, and still lets the search forget the time.
        let mut ticks = self.module.theory().rules.iter().filter_map(|rule| self.vocabulary.tick(rule));
        let has_horizon = time.is_some() && ticks.all(|tick| tick.choice.is_some());
        let clock = match &self.window.latest {
            _ if !is_timed => Clock::Untimed,
            Some(bound) if reach == Reach::Terminal => Clock::Stuttering(bound.clone()),
            Some(bound) if !has_horizon => Clock::Bounded(bound.clone()),
            _ => Clock::Unbounded,
        };
        let system = self.system(&clock)?;
        let mut query = self.query(is_timed, reach, pattern).such_that(&system, &goal.condition);
        if let Some(bound) = &self.window.earliest {
            let time = time.as_ref().ok_or_else(|| self.needs_time())?;
            query.constraint.push(self.vocabulary.before(&bound.time, time, bound.strict));
        }
        if let (Some(bound), Some(time)) = (&self.window.latest, &time) {
            query.constraint.push(self.vocabulary.before(time, &bound.time, bound.strict));
        }
        let framing = self.framing(is_property, Timing::Clock(self.module.clone(), clock));
        let settings = narrowing::settings_to_prove(self.cx);
        launch(self.cx, &system, query, settings, &framing)?.resume(self.cx, Some(1))
    }

    fn monitor(&mut self, is_timed: bool, monitor: &Monitor) -> Outcome {
        let clock = match &self.window.latest {
            _ if !is_timed => Clock::Untimed,
            bound => bound.clone().map_or(Clock::Unbounded, Clock::Bounded),
        };
        let monitored = monitor.around(self.module.theory(), &self.vocabulary, &clock);
        let (start, _) = self.query(is_timed, Reach::AnySteps, self.start.clone()).starts.remove(0);
        let query = monitored.query(start);
        self.cx.module = Rc::new(self.module.with_theory(monitored.theory));
        let system = self.cx.new_system(narrowing::scope(self.cx, true)?);
        let framing =
            self.framing(true, Timing::Monitored(self.module.clone(), clock, monitor.formula.clone()));
        let settings = narrowing::settings_to_prove(self.cx);
        let running = launch(self.cx, &system, query, settings, &framing)?;
        self.conclude(running)
    }

    fn framing(&self, is_property: bool, timing: Timing) -> Framing {
        Framing { is_property, timing, ..Framing::default() }
    }

    fn earliest(&mut self, goal: Goal) -> Outcome {
        let (pattern, time) = self.stamped(goal.pattern);
        let time = time.ok_or_else(|| self.needs_time())?;
        let system = self.system(&Clock::Unbounded)?;
        let query = self.query(true, Reach::AnySteps, pattern).such_that(&system, &goal.condition);
        let framing = self.framing(false, Timing::Clock(self.module.clone(), Clock::Unbounded));
        let objective = Objective::of(self.cx, &system, &query, Sense::Minimize, &time)?;
        let settings = narrowing::settings_to_prove(self.cx);
        optimise(self.cx, &system, (query, settings), settings, &framing, objective)?.report(self.cx)
    }

    /// With the search for a run that passes the time bound, strays or ends before its goal.
    fn deadline(&mut self, mut claim: Claim) -> Result<Result<(Deadline, Running), String>, Halt> {
        for goal in claim.trigger.iter_mut().chain(&mut claim.meanwhile).chain([&mut claim.goal]) {
            goal.pattern = self.vocabulary.at_any_time(goal.pattern.clone());
        }
        let base = self.system(&Clock::Unbounded)?;
        let asked = self.query(true, Reach::AnySteps, self.start.clone());
        let settings = Settings { is_forward_only: true, ..narrowing::settings_to_prove(self.cx) };
        let timed = (self.module.clone(), Some(Clock::Unbounded));
        let deadline = match Deadline::new(self.cx, timed, &base, (asked, settings), claim)? {
            Ok(deadline) => deadline,
            Err(unfit) => return Ok(Err(unfit_reason(self.cx, &unfit))),
        };
        let late = |bound: &Bound<Term>| if bound.strict { Relation::AtLeast } else { Relation::Greater };
        let fault =
            deadline.fault(self.cx, self.window.latest.as_ref().map(|bound| (late(bound), &bound.time)))?;
        Ok(Ok((deadline, fault)))
    }

    fn until(&mut self, claim: Claim) -> Outcome {
        let (deadline, fault) = match self.deadline(claim)? {
            Ok(found) => found,
            Err(reason) => return self.unknown(&reason),
        };
        if self.window.latest.is_some() || fault.verdict()? != Verdict::Unreachable {
            return self.conclude(fault);
        }
        let longest = deadline.longest_wait(self.cx)?;
        let Some(Optimum::Attained(most) | Optimum::Approached(most)) = longest.optimum() else {
            return self.endless(longest);
        };
        let Some(most) = deadline.time(most) else { return self.unknown(WAIT) };
        let fault = deadline.fault(self.cx, Some((Relation::Greater, &most)))?;
        self.conclude(fault)
    }

    /// The supremum of the times of first arrival, if every run arrives.
    fn latest(&mut self, goal: Goal) -> Outcome {
        let (deadline, fault) = match self.deadline(Claim::of(goal))? {
            Ok(found) => found,
            Err(reason) => return self.unknown(&reason),
        };
        if fault.verdict()? != Verdict::Unreachable {
            return self.conclude(fault);
        }
        let longest = deadline.longest_wait(self.cx)?;
        if let Some(reason) = deadline.doubt_of(self.cx, &longest)? {
            return self.unknown(reason);
        }
        let is_bounded =
            self.window.latest.is_some() || longest.optimum().is_some_and(|it| *it != Optimum::Unbounded);
        if is_bounded { longest.report(self.cx) } else { self.endless(longest) }
    }

    /// Waits that grow along a cycle are those of one run. Other long ones may each belong to a run that arrives.
    fn endless(&mut self, longest: Optimised) -> Outcome {
        let wait = longest
            .pump()
            .and_then(|pump| Watched::of(self.cx.module.signature(), &pump.states[0].term)?.wait);
        match wait.and_then(Term::as_var) {
            Some(_) => longest.refuting().report(self.cx),
            None => self.unknown(longest.doubt().unwrap_or(WAIT)),
        }
    }

    fn conclude(&mut self, running: Running) -> Outcome {
        let searched = self.cx.module.clone();
        if running.verdict()? == Verdict::Unknown && self.refute()? {
            return Ok(());
        }
        self.cx.module = searched;
        running.resume(self.cx, Some(1))
    }

    /// Whether a sampled run refutes the formula of an `mc`. If so, it has been reported.
    fn refute(&mut self) -> Result<bool, Halt> {
        let Some(Formula { term, modes }) =
            self.formula.take().filter(|_| self.start.is_ground() && poll().is_ok())
        else {
            return Ok(false);
        };
        let (theory, vocabulary) = (self.module.theory().clone(), self.vocabulary.clone());
        let clock = match &self.window.latest {
            Some(bound) => Clock::Stuttering(bound.clone()),
            None if self.is_timed && reads_time(&theory, &vocabulary, &term) => Clock::Unbounded,
            None => Clock::Untimed,
        };
        let system = self.system(&clock)?;
        for mode in modes.iter().filter(|_| system.scope.parameters.is_empty() && theory.lost.is_empty()) {
            let analysis = Analysis::new(&theory, vocabulary.clone(), mode, &clock);
            let Some(run) = analysis.refute(system.theory(), &self.start, &term)? else { continue };
            let reach = if run.loops_from().is_some() { Reach::AnySteps } else { Reach::Terminal };
            let query = self.query(!matches!(clock, Clock::Untimed), reach, run.last().clone());
            if let Ok(run) = replay(&system, &query, &run)? {
                report_lasso(
                    self.cx,
                    &system,
                    &query,
                    &Timing::Clock(self.module.clone(), clock),
                    run,
                    &term,
                );
                return Ok(true);
            }
        }
        Ok(false)
    }
}
