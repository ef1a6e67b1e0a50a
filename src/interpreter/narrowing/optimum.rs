//! The commands `minimize` and `maximize`.

use std::fmt;
use std::rc::Rc;

use serde::Serialize;

use super::search::Running;
use super::{Framing, launch};
use crate::explore::{Optimum, Sense, Settings, Solution, Verdict, reason};
use crate::interpreter::{self, Answer, Context, Halt, Outcome, Part};
use crate::symbolic::{Query, System};
use crate::syntax::Diagnostic;
use crate::term::Term;

#[derive(Serialize)]
struct Bound {
    #[serde(skip)]
    sense: Sense,
    #[serde(skip)]
    proved: Option<interpreter::Bound>,
    /// Only if it is exact, as is `attained`.
    bound: Option<String>,
    attained: Option<bool>,
    exact: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    approximation: Option<Approximation>,
}

#[derive(Serialize)]
struct Approximation {
    best_found: Option<String>,
    reason: String,
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (reached, approached, side) = match self.sense {
            Sense::Minimize => ("Minimum", "Infimum", "most"),
            Sense::Maximize => ("Maximum", "Supremum", "least"),
        };
        match (&self.bound, &self.approximation) {
            (Some(bound), _) if self.attained == Some(true) => writeln!(f, "\n{reached}: {bound}"),
            (Some(bound), _) => writeln!(f, "\n{approached}: {bound}, which no run attains"),
            (None, Some(Approximation { best_found: Some(best), reason })) => {
                writeln!(f, "\n{approached}: unknown, and at {side} {best}: {reason}.")
            }
            (None, _) => writeln!(f, "\n{approached}: unknown."),
        }
    }
}

impl Part for Bound {
    fn record(&self, answer: &mut Answer) {
        answer.bound = self.proved.clone();
        answer.caveat = self.approximation.as_ref().map(|it| it.reason.clone());
    }
}

/// A search for an optimum that has run, and has yet to be reported.
pub struct Optimised {
    running: Running,
    sense: Sense,
    /// `None` if nothing reaches the target.
    found: Option<Found>,
}

struct Found {
    optimum: Option<Optimum>,
    best: Option<Solution>,
    /// Why a better value may have been missed.
    doubt: Option<String>,
}

/// It first asks whether the target is reachable at all, since a search that need not keep the objective folds more.
pub fn optimise(
    cx: &mut Context,
    system: &Rc<System>,
    (query, settings): (Query, Settings),
    framing: &Framing,
    (sense, objective): (Sense, &Term),
) -> Result<Optimised, Halt> {
    let Some(bounded) = sense.as_synthesis(system, &query, objective) else {
        return Err(
            cx.reject(Diagnostic::error(cx.span, format!("`{}` is not a number", cx.term(objective))))
        );
    };
    let probe = launch(cx, system, query, settings, framing)?;
    if probe.verdict()? != Verdict::Reachable {
        return Ok(Optimised { running: probe, sense, found: None });
    }
    let settings = Settings { sense: Some(sense), wants_verdict_only: false, ..settings };
    let running = launch(cx, system, bounded, settings, framing)?;
    let mut synthesis = running.search.borrow_mut().synthesize()?;
    let doubts = running.search.borrow().outcome()?.doubts;
    let doubt = match &synthesis.optimum {
        Some(Optimum::Unbounded) => None,
        _ if !doubts.is_empty() => Some(reason(&doubts, cx)),
        Some(_) => None,
        None => Some("the values found have no linear bound".into()),
    };
    let found = Found { optimum: synthesis.optimum, best: synthesis.solutions.pop(), doubt };
    Ok(Optimised { running: if found.best.is_some() { running } else { probe }, sense, found: Some(found) })
}

impl Optimised {
    /// Whether the objective is known to have a bound.
    pub fn is_bounded(&self) -> Result<bool, Halt> {
        Ok(match &self.found {
            Some(found) => found.doubt.is_none() && found.optimum != Some(Optimum::Unbounded),
            None => self.running.verdict()? == Verdict::Unreachable,
        })
    }

    pub fn report(self, cx: &mut Context) -> Outcome {
        let Optimised { mut running, sense, found } = self;
        let Some(Found { optimum, best, doubt }) = found else { return running.resume(cx, Some(1)) };
        let value = optimum.as_ref().map(|optimum| match optimum {
            Optimum::Attained(value) | Optimum::Approached(value) => value.to_rbig().to_string(),
            Optimum::Unbounded => if sense == Sense::Minimize { "-inf" } else { "inf" }.into(),
        });
        let exact = doubt.is_none();
        let proved = optimum.as_ref().filter(|_| exact).map(|optimum| match optimum {
            Optimum::Attained(value) => interpreter::Bound::Attained(value.to_rbig()),
            Optimum::Approached(value) => interpreter::Bound::Approached(value.to_rbig()),
            Optimum::Unbounded => interpreter::Bound::Unbounded,
        });
        let bound = Bound {
            proved,
            bound: value.clone().filter(|_| exact),
            attained: exact.then_some(matches!(optimum, Some(Optimum::Attained(_)))),
            approximation: doubt.map(|reason| Approximation { best_found: value, reason }),
            exact,
            sense,
        };
        if !exact {
            cx.undecided();
        }
        let Some(best) = best else {
            cx.emit(&bound);
            return running.resume(cx, Some(1));
        };
        running.report(cx, &best)?;
        cx.emit(&bound);
        running.findings.remarks = bound.to_string().trim_start().into();
        running.conclude(cx, true)
    }
}
