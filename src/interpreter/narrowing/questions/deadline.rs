//! The searches on an observed module: for a run that misses its deadline, and for the longest wait.

use std::rc::Rc;

use itertools::Itertools;

use super::impasse::{Convergence, look_for_convergence};
use crate::constraint::{Rational, Relation};
use crate::explore::{Optimum, Search, Sense, Settings};
use crate::interpreter::narrowing::optimum::Objective;
use crate::interpreter::narrowing::reasons::rule_phrase;
use crate::interpreter::narrowing::{
    Framing, Observation, Optimised, Running, Timing, launch, optimise, scope,
};
use crate::interpreter::{Context, Halt};
use crate::module::Module;
use crate::symbolic::{Encoder, Query, System};
use crate::syntax::Diagnostic;
use crate::term::{Fragment, Term, Var};
use crate::timed::{Claim, Clock, Goal, Observer, Unfit, Watched};

pub struct Deadline {
    system: Rc<System>,
    observation: Rc<Observation>,
    /// The starts, their constraints, and the parameters.
    asked: Query,
    settings: Settings,
    /// Without the observer.
    base: Rc<System>,
    convergence: Convergence,
}

pub fn unfit_reason(cx: &Context, unfit: &Unfit) -> String {
    match *unfit {
        Unfit::NoTime => {
            "no rule is known to let time pass by a number; mark one with `[metadata \"tick\"]`".into()
        }
        Unfit::UnknownDuration(rule) => format!(
            "{} does not show its duration; write it as `S in time T`, or name its variable as in `[metadata \"tick D\"]`",
            rule_phrase(cx, rule)
        ),
        Unfit::NotTopmost(rule) => format!(
            "{} takes time, and may apply to a part of the state; write it on the whole, as in `{{C}}`",
            rule_phrase(cx, rule)
        ),
        Unfit::TimeInEquation => "an equation changes the time of a state, which only a rule may".into(),
        Unfit::TimeInCondition(rule) => {
            format!("the rewrite condition of {} may let time pass", rule_phrase(cx, rule))
        }
    }
}

impl Deadline {
    /// `base` is the system of `module` under `clock`. The context's module becomes the observed one.
    pub fn new(
        cx: &mut Context,
        (module, clock): (Rc<Module>, Option<Clock>),
        base: &Rc<System>,
        (asked, settings): (Query, Settings),
        mut claim: Claim,
    ) -> Result<Result<Self, Unfit>, Halt> {
        let own = asked.start_vars();
        let mentioned = [claim.trigger.as_ref(), claim.meanwhile.as_ref(), Some(&claim.goal)];
        let is_mentioned = |var: &_| mentioned.iter().flatten().any(|goal| goal.vars().any(|it| it == *var));
        claim.shared = own.iter().chain(&asked.parameters).copied().filter(is_mentioned).unique().collect();
        for goal in claim.trigger.iter_mut().chain(&mut claim.meanwhile) {
            prepare(cx, base, goal, &claim.shared)?;
        }
        prepare(cx, base, &mut claim.goal, &[&claim.shared[..], &claim.each].concat())?;
        let observer = match Observer::new(base, base.sig().kind_of(&asked.starts[0].0), claim) {
            Ok(observer) => observer,
            Err(unfit) => return Ok(Err(unfit)),
        };
        let is_endless = matches!(clock, None | Some(Clock::Untimed | Clock::Unbounded));
        let convergence =
            if is_endless { look_for_convergence(cx, base, &asked, false)? } else { Convergence::Nowhere };
        if let Convergence::In(state) = &convergence {
            let state = cx.state(state);
            let warning = Diagnostic::warning(
                cx.span,
                format!("time converges in `{state}`, so the answer may be vacuous"),
            );
            cx.report(warning.with_note("ticks come ever closer to a strict bound there, and no action becomes possible; such runs do not count"));
        }
        cx.module = Rc::new(module.with_theory(observer.theory.clone()));
        let system = cx.new_system(scope(cx, true)?);
        let observation = Rc::new(Observation { module, clock, observer });
        Ok(Ok(Deadline { system, observation, asked, settings, base: base.clone(), convergence }))
    }

    pub fn observer(&self) -> &Observer {
        &self.observation.observer
    }

    pub fn time(&self, value: &Rational) -> Option<Term> {
        self.system.vocabulary.numeral(value.to_rbig(), self.observer().stopwatch.sort)
    }

    /// No wait would ever exceed a term that is none, such as a call that is stuck.
    fn is_time(&self, limit: &Term) -> Result<bool, Halt> {
        let (system, stopwatch) = (&self.system, &self.observer().stopwatch);
        if system.sig().kind_of(limit) != system.sig().kind_of(&stopwatch.zero) {
            return Ok(false);
        } else if !system.is_value_sort(stopwatch.sort) {
            return Ok(limit.is_ground() && system.is_constructor_term(&system.reduce(limit)?));
        }
        let mut encoder = Encoder::new(system, 0);
        let value = encoder.evaluate(limit)?;
        Ok(value.is_some_and(|value| system.vocabulary.is_value(&value)) && !encoder.has_guessed)
    }

    fn framing(&self, is_property: bool) -> Framing {
        Framing { is_property, timing: Timing::Observed(self.observation.clone()), ..Framing::default() }
    }

    /// The search for a run that ends or strays before its goal, or whose wait stands in this relation to a limit.
    pub fn fault(&self, cx: &mut Context, late: Option<(Relation, &Term)>) -> Result<Running, Halt> {
        if let Some((_, limit)) = late
            && !self.is_time(limit)?
        {
            return Err(cx.reject(Diagnostic::error(
                cx.span,
                format!("the bound `{}` is not a time", cx.term(limit)),
            )));
        }
        // Without a limit the wait is forgotten, so a cycle that takes time looks like one that takes none.
        let settings =
            Settings { is_forward_only: self.settings.is_forward_only && late.is_some(), ..self.settings };
        launch(cx, &self.system, self.observer().fault(&self.asked, late), settings, &self.framing(true))
    }

    /// Why the longest wait may be that of no run which counts. One in which time converges is never attained.
    pub fn doubt_of(&self, cx: &Context, longest: &Optimised) -> Result<Option<&'static str>, Halt> {
        let is_open = matches!(
            (&self.convergence, longest.optimum()),
            (Convergence::NotFound, Some(Optimum::Approached(_)))
        );
        let thorough =
            is_open.then(|| look_for_convergence(cx, &self.base, &self.asked, true)).transpose()?;
        let is_doubtful = matches!(self.convergence, Convergence::In(_))
            || thorough.is_some_and(|it| !matches!(it, Convergence::Nowhere));
        Ok(is_doubtful.then_some("the longest wait may be one in which time converges, and which never ends"))
    }

    /// The supremum of the waits. A run that ends before its goal waits for ever.
    pub fn longest_wait(&self, cx: &mut Context) -> Result<Optimised, Halt> {
        let (observation, asked) = (self.observation.clone(), self.asked.clone());
        let limited =
            move |relation, limit: &Term| Some(observation.observer.fault(&asked, Some((relation, limit))));
        let objective = Objective {
            sense: Sense::Maximize,
            sort: self.observer().stopwatch.sort,
            limited: Rc::new(limited),
            is_of_start: false,
        };
        let watched =
            (self.observer().watched(&self.asked), Settings { is_forward_only: false, ..self.settings });
        optimise(cx, &self.system, watched, self.settings, &self.framing(false), objective)
    }
}

/// Takes the calls out of the pattern, and sees that the condition needs no unknowns.
fn prepare(cx: &Context, system: &System, goal: &mut Goal, known: &[Var]) -> Result<(), Halt> {
    let (pattern, calls) =
        system.without_calls(&goal.pattern, &|part| system.vocabulary.is_applied_in_target(part))?;
    *goal =
        Goal { pattern, condition: calls.into_iter().chain(std::mem::take(&mut goal.condition)).collect() };
    let mut bound = goal.pattern.var_occurrences().chain(known.iter().copied()).collect();
    Fragment::bind_in_turn(&goal.condition, &mut bound).map_err(|var| {
        cx.reject(Diagnostic::error(
            cx.span,
            format!("the variable `{}` is used before a pattern binds it", var.name),
        ))
    })
}

/// A closed search proves nothing of a run that waits while it takes endlessly many actions in no time.
pub fn doubt_cycles(search: &mut Search) {
    if search.is_always_reachable() {
        return;
    }
    let (system, paces) = (search.system().clone(), search.system().paces());
    search.doubt_cycles(|rule, state| {
        !paces[rule].is_tick && Watched::of(system.sig(), state).is_some_and(|watched| watched.is_waiting)
    });
}
