//! The printed parts of a narrowing result.

use std::fmt;

use itertools::Itertools;
use serde::Serialize;

use super::questions::TimeStops;
use super::reasons;
use crate::evidence::Run;
use crate::explore;
use crate::explore::{Constrained, Method, Outcome, Solution, StateId, reason};
use crate::interpreter::{self, Answer, Bindings, Context, Part, Step, Verdict};
use crate::term::{Subst, Term};
use crate::timed::{Watched, is_generated};

#[derive(Serialize)]
pub struct StateView {
    state: String,
    substitution: Bindings,
    constraint: String,
    delayed: Vec<String>,
}

pub fn conjunction(cx: &Context, conjuncts: &[Term]) -> String {
    if conjuncts.is_empty() {
        "true".into()
    } else {
        conjuncts.iter().map(|term| cx.term(term)).join(" /\\ ")
    }
}

/// Without the variables that the user did not write.
fn written(cx: &Context, subst: &Subst) -> Bindings {
    cx.bindings(subst.iter().filter(|&(var, _)| !is_generated(var)))
}

impl StateView {
    pub fn new(cx: &Context, state: &Constrained) -> Self {
        StateView {
            state: cx
                .term(Watched::of(cx.module.signature(), &state.state).map_or(&state.state, |it| it.state)),
            substitution: written(cx, &state.substitution),
            constraint: match &state.constraint {
                Ok(conjuncts) => conjunction(cx, conjuncts),
                Err(smtlib) => smtlib.clone(),
            },
            delayed: state.delayed.iter().map(|atom| cx.term(atom)).collect(),
        }
    }

    /// As a start of a query.
    pub fn pattern(&self) -> String {
        let conjuncts = std::iter::once(&self.constraint).filter(|&text| text != "true").chain(&self.delayed);
        conjuncts.enumerate().fold(self.state.clone(), |text, (position, conjunct)| {
            format!("{text} {} {conjunct}", if position == 0 { "where" } else { "/\\" })
        })
    }
}

impl fmt::Display for StateView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "state: {}", self.state)?;
        if !self.substitution.0.is_empty() {
            write!(f, "accumulated substitution:\n{}", self.substitution)?;
        }
        writeln!(f, "constraint: {}", self.constraint)?;
        self.delayed.iter().try_for_each(|atom| writeln!(f, "delayed: {atom}"))
    }
}

/// A state of a concrete run, and the step into it. The first has no rule, and binds the query's variables.
#[derive(Serialize)]
struct TraceEntry {
    rule: Option<String>,
    substitution: Bindings,
    state: String,
}

#[derive(Serialize)]
pub struct SolutionView {
    #[serde(skip)]
    number: u64,
    #[serde(skip)]
    is_counterexample: bool,
    state_number: usize,
    depth: usize,
    confirmed: bool,
    #[serde(flatten)]
    answer: StateView,
    trace: Vec<TraceEntry>,
    /// For Real-Time Maude: the tick mode under which sampling takes the run too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tick_mode: Option<String>,
}

impl SolutionView {
    pub fn new(cx: &Context, number: u64, solution: &Solution, is_counterexample: bool) -> Self {
        SolutionView {
            is_counterexample,
            number,
            state_number: solution.state.map_or(0, StateId::index),
            depth: solution.depth,
            confirmed: solution.run.is_ok(),
            answer: StateView::new(cx, &solution.answer),
            trace: solution.run.as_ref().map(|run| trace(cx, run)).unwrap_or_default(),
            tick_mode: None,
        }
    }
}

fn trace(cx: &Context, run: &Run) -> Vec<TraceEntry> {
    let mut values = written(cx, &run.bindings);
    values.0.extend(run.constants.iter().map(|(constant, value)| (cx.term(constant), cx.value(value))));
    let start = TraceEntry { rule: None, substitution: values, state: cx.state(&run.start) };
    let shows_bindings = cx.console.is_json() || cx.console.records.get();
    let moves = run.moves.iter().map(|step| TraceEntry {
        rule: Some(reasons::rule_name(cx, step.rule)),
        substitution: if shows_bindings { written(cx, &step.bindings) } else { Bindings(Vec::new()) },
        state: cx.state(&step.state),
    });
    std::iter::once(start).chain(moves).collect()
}

impl fmt::Display for SolutionView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.is_counterexample {
            true => writeln!(f, "\nCounterexample (depth {})", self.depth)?,
            false => write!(
                f,
                "\nSolution {} (state {}, depth {})\n{}",
                self.number, self.state_number, self.depth, self.answer
            )?,
        }
        let Some(start) = self.trace.first() else { return Ok(()) };
        write!(f, "replayed run")?;
        for (position, (var, value)) in start.substitution.0.iter().enumerate() {
            write!(f, "{} {var} = {value}", if position == 0 { ", with" } else { "," })?;
        }
        writeln!(f, ":")?;
        let width = self
            .trace
            .iter()
            .flat_map(|entry| &entry.rule)
            .map(|rule| rule.chars().count())
            .max()
            .unwrap_or(0);
        self.trace.iter().try_for_each(|entry| {
            writeln!(f, "  {:width$}  {}", entry.rule.as_deref().unwrap_or(""), entry.state)
        })?;
        self.tick_mode
            .iter()
            .try_for_each(|mode| writeln!(f, "Sampling takes this run too, after `(set tick {mode} .)`."))
    }
}

impl Part for SolutionView {
    fn record(&self, answer: &mut Answer) {
        let StateView { state, substitution, constraint, delayed } = &self.answer;
        let mut conjuncts =
            std::iter::once(constraint).filter(|&text| text != "true").chain(delayed).peekable();
        let step = |entry: &TraceEntry| Step {
            rule: entry.rule.clone(),
            bindings: entry.substitution.by_name(),
            state: entry.state.clone(),
        };
        answer.solutions.push(interpreter::Solution {
            state: Some(state.clone()),
            bindings: substitution.by_name(),
            constraint: conjuncts.peek().is_some().then(|| conjuncts.join(" /\\ ")),
            run: self.trace.iter().map(step).collect(),
        });
    }
}

/// The first step that leaves the start patterns.
#[derive(Serialize)]
pub struct Escape {
    /// Counted from one.
    pub start: usize,
    pub rule: String,
    #[serde(flatten)]
    pub state: StateView,
}

impl fmt::Display for Escape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "\nThe starts are not closed: `{}` leads from start {} to\n{}",
            self.rule, self.start, self.state
        )
    }
}

#[derive(Serialize)]
pub struct Summary {
    pub verdict: Verdict,
    #[serde(skip)]
    pub is_property: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub method: Option<&'static str>,
    /// Only for `unknown`.
    pub reason: Option<String>,
    /// Whether the search ended, and missed nothing.
    pub complete: bool,
    pub states: usize,
    pub z3_calls: u64,
    pub rules_left_out: Vec<String>,
    /// Only for `unreachable`, as is `vacuous`.
    pub rules_never_fired: Vec<String>,
    pub vacuous: bool,
    /// Whether that is because nothing calls for a response.
    #[serde(skip)]
    pub is_untriggered: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_stops: Option<TimeStops>,
    #[serde(skip)]
    pub backward: bool,
    /// Why a backward search went forwards.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub searched_forwards_because: Option<String>,
}

impl Summary {
    pub fn new(cx: &Context, outcome: &Outcome, z3_calls: u64) -> Self {
        let names = |rules: &[usize]| rules.iter().map(|&rule| reasons::rule_name(cx, rule)).collect();
        let verdict = match outcome.verdict {
            explore::Verdict::Reachable => Verdict::Reachable,
            explore::Verdict::Unreachable => Verdict::Unreachable,
            explore::Verdict::Unknown => Verdict::Unknown,
        };
        Summary {
            verdict,
            is_property: false,
            method: outcome.method.map(|method| match method {
                Method::Plain => "plain search",
                Method::Automata => "search of timed automata",
                Method::Zones => "forward search of zones",
                Method::ForwardNarrowing => "forward narrowing",
                Method::BackwardNarrowing => "backward narrowing",
            }),
            reason: (verdict == Verdict::Unknown).then(|| reason(&outcome.doubts, cx)),
            complete: outcome.is_complete,
            states: outcome.states,
            z3_calls,
            rules_left_out: names(&outcome.rules_left_out),
            rules_never_fired: names(&outcome.rules_never_fired),
            vacuous: outcome.is_vacuous,
            is_untriggered: false,
            time_stops: None,
            backward: outcome.is_backward,
            searched_forwards_because: outcome.turned_by.as_ref().map(|doubt| doubt.describe(cx)),
        }
    }

    pub fn word(&self) -> &'static str {
        match self.verdict {
            Verdict::Reachable if self.is_property => "fails",
            Verdict::Unreachable if self.is_property => "holds",
            verdict => verdict.name(),
        }
    }
}

impl Part for Summary {
    fn record(&self, answer: &mut Answer) {
        match self.verdict {
            Verdict::Reachable if self.is_property => answer.set_holds(false),
            Verdict::Unreachable if self.is_property => answer.set_holds(true),
            verdict => answer.set_verdict(verdict),
        }
        answer.reason = self.reason.clone();
        answer.states = Some(self.states);
        answer.rules_left_out = self.rules_left_out.clone();
        answer.rules_never_fired = self.rules_never_fired.iter().unique().cloned().collect();
        answer.is_vacuous = self.vacuous;
        answer.time_stops = self.time_stops.as_ref().map(|it| it.state.clone());
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (verdict, method) = (self.word(), self.method.map(|it| format!(", by {it}")).unwrap_or_default());
        writeln!(
            f,
            "Verdict: {verdict} ({} state{}{method})",
            self.states,
            if self.states == 1 { "" } else { "s" }
        )?;
        if let Some(reason) = &self.reason {
            writeln!(f, "Reason: {reason}.")?;
        }
        if let Some(why) = self.searched_forwards_because.as_ref().filter(|_| self.reason.is_none()) {
            writeln!(f, "The search went forwards, since {why}.")?;
        }
        if let Some(time_stops) = &self.time_stops {
            write!(f, "{time_stops}")?;
        }
        if self.is_untriggered {
            writeln!(f, "This is vacuous: no reachable state meets the first pattern.")?;
        } else if self.vacuous {
            writeln!(f, "This is vacuous: no start satisfies the query's constraint.")?;
        } else if !self.rules_never_fired.is_empty() {
            let which = if self.backward { "on no path to the target" } else { "that never fired" };
            writeln!(f, "Rules {which}: {}", self.rules_never_fired.iter().unique().join(", "))?;
        }
        if !self.rules_left_out.is_empty() {
            writeln!(
                f,
                "Rules left out, with neither [narrowing] nor an SMT condition: {}",
                self.rules_left_out.join(", ")
            )?;
        }
        Ok(())
    }
}
