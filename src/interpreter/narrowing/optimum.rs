//! The commands `minimize` and `maximize`.

use std::fmt;
use std::rc::Rc;

use serde::Serialize;

use super::certificate::Subject;
use super::search::Running;
use super::{Framing, certificate, launch};
use crate::constraint::{Rational, Relation};
use crate::evidence::{Growth, Pump, Run};
use crate::explore::{Optimum, Sense, Settings, Solution, Verdict, reason};
use crate::interpreter::{self, Answer, Context, Halt, Outcome, Part};
use crate::symbolic::{Query, System};
use crate::syntax::{Diagnostic, Name};
use crate::term::{SortId, Term, Var, poll};

/// The states of a probe that will hardly fold more than the search for the optimum, since both keep the start's values.
const BRIEF_PROBE: usize = 300;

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
    #[serde(skip_serializing_if = "Option::is_none")]
    cycle: Option<Cycle>,
}

#[derive(Serialize)]
struct Approximation {
    best_found: Option<String>,
    reason: String,
}

/// Why there is no bound.
#[derive(Serialize)]
struct Cycle {
    /// The steps of the run before it, and its own.
    after: usize,
    length: usize,
    /// After K rounds.
    state: String,
}

impl Cycle {
    fn new(cx: &Context, pump: &Pump) -> Self {
        let spell = |text: String, Growth { var, base, step }: &Growth| {
            let (sign, size) = (if step.is_negative() { '-' } else { '+' }, step.abs().to_rbig());
            let var = cx.term(&cx.module.signature().var(*var));
            text.replace(&var, &format!("({} {sign} {size} * K)", base.to_rbig()))
        };
        let first = &pump.states[0];
        Cycle {
            after: pump.entry,
            length: pump.length,
            state: first.growth.iter().fold(cx.state(&first.term), spell),
        }
    }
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
        }?;
        let Some(Cycle { after, length, state }) = &self.cycle else { return Ok(()) };
        writeln!(
            f,
            "After step {after}, a cycle of length {length} can be taken any number K of times. That leads to {state}"
        )
    }
}

impl Part for Bound {
    fn record(&self, answer: &mut Answer) {
        answer.bound = self.proved.clone();
        answer.caveat = self.approximation.as_ref().map(|it| it.reason.clone());
    }
}

/// The query for a value that stands in a relation to a limit.
type Limited = dyn Fn(Relation, &Term) -> Option<Query>;

pub struct Objective {
    pub sense: Sense,
    /// One that holds every limit.
    pub sort: SortId,
    pub limited: Rc<Limited>,
    /// Whether the start alone decides its value.
    pub is_of_start: bool,
}

impl Objective {
    /// The value of a term where the query's target is met.
    pub fn of(
        cx: &Context,
        system: &Rc<System>,
        query: &Query,
        sense: Sense,
        term: &Term,
    ) -> Result<Self, Halt> {
        let sort = system
            .widest_sort(term.sort())
            .filter(|_| system.comparison(term, Relation::AtMost, term).is_some());
        let complaint =
            || cx.reject(Diagnostic::error(cx.span, format!("`{}` is not a number", cx.term(term))));
        let (sort, system, query, term) =
            (sort.ok_or_else(complaint)?, system.clone(), query.clone(), term.clone());
        let is_of_start = term.var_occurrences().all(|var| query.start_vars().contains(&var));
        let limited = move |relation, limit: &Term| {
            let mut query = query.clone();
            query.constraint.push(system.comparison(&term, relation, limit)?);
            Some(query)
        };
        Ok(Objective { sense, sort, limited: Rc::new(limited), is_of_start })
    }

    fn parameter(&self) -> Var {
        Var::named(Name::new("Bound#"), self.sort)
    }

    /// The query for a value that is better than this one, or at least as good.
    fn beyond(&self, system: &System, value: &Rational, is_strict: bool) -> Option<Query> {
        (self.limited)(
            self.sense.relation(is_strict),
            &system.vocabulary.numeral(value.to_rbig(), self.sort)?,
        )
    }
}

/// A search for an optimum that has run, and has yet to be reported.
pub struct Optimised {
    running: Running,
    objective: Objective,
    /// `None` if nothing reaches the target.
    found: Option<Found>,
}

struct Found {
    optimum: Option<Optimum>,
    best: Option<Solution>,
    pump: Option<Pump>,
    /// Why a better value may have been missed.
    doubt: Option<String>,
}

/// It first asks the `probe` whether the target is reachable at all, since a search that need not keep the objective folds more.
pub fn optimise(
    cx: &mut Context,
    system: &Rc<System>,
    probe: (Query, Settings),
    settings: Settings,
    framing: &Framing,
    objective: Objective,
) -> Result<Optimised, Halt> {
    let is_brief = objective.is_of_start && probe.1.max_states.is_none();
    let max_states = if is_brief { Some(BRIEF_PROBE) } else { probe.1.max_states };
    let probe = launch(cx, system, probe.0, Settings { max_states, ..probe.1 }, framing)?;
    let (verdict, bound) = (probe.verdict()?, objective.parameter());
    let goes_on =
        verdict == Verdict::Reachable || (verdict == Verdict::Unknown && is_brief && poll().is_ok());
    let bounded = (objective.limited)(objective.sense.relation(false), &system.sig().var(bound));
    let Some(bounded) = bounded.filter(|_| goes_on) else {
        return Ok(Optimised { running: probe, objective, found: None });
    };
    let settings = Settings { sense: Some(objective.sense), wants_verdict_only: false, ..settings };
    let running = launch(cx, system, Query { parameters: vec![bound], ..bounded }, settings, framing)?;
    let mut synthesis = running.search.borrow_mut().synthesize()?;
    if synthesis.solutions.is_empty() && verdict != Verdict::Reachable {
        return Ok(Optimised { running, objective, found: None });
    }
    let doubts = running.search.borrow().outcome()?.doubts;
    let doubt = match &synthesis.optimum {
        Some(Optimum::Unbounded) => None,
        _ if !doubts.is_empty() => Some(reason(&doubts, cx)),
        Some(_) => None,
        None => Some("the values found have no linear bound".into()),
    };
    let found =
        Found { optimum: synthesis.optimum, best: synthesis.solutions.pop(), pump: synthesis.pump, doubt };
    Ok(Optimised {
        running: if found.best.is_some() { running } else { probe },
        objective,
        found: Some(found),
    })
}

impl Optimised {
    /// If it is proved.
    pub fn optimum(&self) -> Option<&Optimum> {
        self.found.as_ref().filter(|found| found.doubt.is_none())?.optimum.as_ref()
    }

    pub fn pump(&self) -> Option<&Pump> {
        self.found.as_ref()?.pump.as_ref()
    }

    /// Why the optimum is not proved.
    pub fn doubt(&self) -> Option<&str> {
        self.found.as_ref()?.doubt.as_deref()
    }

    /// Its verdict is then `fails`.
    pub fn refuting(mut self) -> Self {
        self.running.framing.is_property = true;
        self
    }

    pub fn report(self, cx: &mut Context) -> Outcome {
        let Optimised { mut running, objective, found } = self;
        let Some(Found { optimum, best, pump, doubt }) = found else { return running.resume(cx, Some(1)) };
        let value = optimum.as_ref().map(|optimum| match optimum {
            Optimum::Attained(value) | Optimum::Approached(value) => value.to_rbig().to_string(),
            Optimum::Unbounded => if objective.sense == Sense::Minimize { "-inf" } else { "inf" }.into(),
        });
        let exact = doubt.is_none();
        let optimum = optimum.filter(|_| exact);
        let proved = optimum.as_ref().map(interpreter::Bound::of);
        let bound = Bound {
            proved,
            bound: value.clone().filter(|_| exact),
            attained: exact.then_some(matches!(optimum, Some(Optimum::Attained(_)))),
            approximation: doubt.map(|reason| Approximation { best_found: value, reason }),
            cycle: pump.as_ref().map(|pump| Cycle::new(cx, pump)),
            sense: objective.sense,
            exact,
        };
        if !exact {
            cx.undecided();
        }
        let Some(best) = best else {
            cx.emit(&bound);
            return running.resume(cx, Some(1));
        };
        running.certifies_run = false;
        running.report(cx, &best)?;
        cx.emit(&bound);
        running.findings.remarks += bound.to_string().trim_start();
        running.conclude(cx, true)?;
        best.run
            .iter()
            .for_each(|run| certify(cx, &running, &objective, run, optimum.as_ref(), pump.as_ref()));
        Ok(())
    }
}

/// A run for one side of the bound, and an invariant for the other; or else a pump.
fn certify(
    cx: &Context,
    running: &Running,
    objective: &Objective,
    run: &Run,
    optimum: Option<&Optimum>,
    pump: Option<&Pump>,
) {
    let (search, timing) = (running.search.borrow(), &running.framing.timing);
    let (system, subject, bound) =
        (search.system().whole(), Subject::of(&search, timing), objective.parameter());
    if let Some(pump) = pump {
        return certificate::write_pump(cx, subject, pump);
    }
    let reached =
        run.bindings.get(bound).and_then(|value| (objective.limited)(objective.sense.relation(false), value));
    let Some(reached) = reached else { return certificate::write_run(cx, subject, run) };
    let bindings =
        run.bindings.iter().filter(|(var, _)| *var != bound).map(|(var, value)| (var, value.clone()));
    certificate::write_run(
        cx,
        Subject { query: &reached, ..subject },
        &Run { bindings: bindings.collect(), ..run.clone() },
    );
    let better = match optimum {
        Some(Optimum::Attained(value)) => objective.beyond(system, value, true),
        Some(Optimum::Approached(value)) => objective.beyond(system, value, false),
        Some(Optimum::Unbounded) | None => None,
    };
    better.into_iter().for_each(|query| certificate::write_other_side(cx, &search, query, timing));
}
