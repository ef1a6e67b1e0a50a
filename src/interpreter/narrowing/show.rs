//! Looking at the last search, and Maude's layout of states and unifiers.

use std::fmt::{self, Write};

use itertools::Itertools;
use serde::Serialize;

use super::reasons;
use super::results::StateView;
use crate::explore::{Search, Solution, StateId};
use crate::interpreter::{Answer, Context, Halt, Outcome, Part};
use crate::syntax::Diagnostic;
use crate::syntax::ast::{Command, PathDetail, Show};
use crate::term::{Subst, VarName};

/// A value with a text that is not its own `Display`.
#[derive(Serialize)]
pub struct Worded<T> {
    #[serde(skip)]
    pub text: String,
    #[serde(flatten)]
    pub value: T,
}

impl<T> fmt::Display for Worded<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl<T: Part> Part for Worded<T> {
    fn record(&self, answer: &mut Answer) {
        self.value.record(answer);
    }
}

/// Whether Maude could run the search.
pub fn is_plain(search: &Search) -> bool {
    !search.system().has_values() && !search.began_backward() && !search.system().scope.is_auto
}

fn lines(cx: &Context, subst: &Subst) -> String {
    if subst.is_empty() { String::new() } else { cx.bindings(subst.iter()).to_string() }
}

pub fn plain_solution(
    cx: &Context,
    search: &Search,
    solution: &Solution,
    is_narrow: bool,
) -> Result<String, Halt> {
    let Some(state) = solution.state else { return Ok(StateView::new(cx, &solution.answer).to_string()) };
    let (waypoint, unifier) = (search.waypoint(state)?, search.last_unifier(solution));
    if is_narrow {
        let written = unifier.iter().filter(|(var, _)| matches!(var.name, VarName::Named(_)));
        let state = search.query.target.clone();
        return Ok(format!(
            "state: {}\n{}",
            cx.term(&unifier.apply(search.system().sig(), &state)),
            cx.bindings(written)
        ));
    }
    let starts = &search.query.starts;
    let origin = if starts.len() > 1 {
        format!("initial state: {}\n", cx.term(&starts[waypoint.origin].0))
    } else {
        String::new()
    };
    let (state, accumulated, unifier) =
        (cx.term(&waypoint.term), lines(cx, &waypoint.accumulated), lines(cx, &unifier));
    Ok(format!("state: {state}\n{origin}accumulated substitution:\n{accumulated}variant unifier:\n{unifier}"))
}

pub fn show(cx: &mut Context, command: &Command, what: Show) -> Outcome {
    let Some((module, search)) = cx.narrowing.last.clone() else {
        return Err(cx.reject(Diagnostic::error(command.span, "there is no search to show")));
    };
    cx.module = module;
    let search = search.borrow();
    let text = match what {
        Show::Path { state, detail } => {
            let missing = || {
                cx.reject(Diagnostic::error(command.span, format!("the last search has no state {state}")))
            };
            path(cx, &search, search.state(state).ok_or_else(missing)?, detail)?
        }
        Show::FrontierStates if search.frontier().next().is_none() => "*** frontier is empty ***\n".into(),
        Show::FrontierStates => disjunction(cx, &search, search.frontier())?,
        _ => disjunction(cx, &search, search.kept_states())?,
    };
    cx.console.output(&text);
    Ok(())
}

fn disjunction(cx: &Context, search: &Search, states: impl Iterator<Item = StateId>) -> Result<String, Halt> {
    let pattern = |state| -> Result<String, Halt> {
        if is_plain(search) {
            Ok(cx.term(&search.term(state)))
        } else {
            Ok(StateView::new(cx, &search.describe(state)?).pattern())
        }
    };
    Ok(states.map(pattern).process_results(|mut patterns| patterns.join(" \\/\n"))? + "\n")
}

fn path(cx: &Context, search: &Search, state: StateId, detail: PathDetail) -> Result<String, Halt> {
    let (mut text, sig) = (String::new(), search.system().sig());
    let head = if search.is_backward() { ["<", ""] } else { ["", ">"] };
    for state in search.path(state) {
        let waypoint = search.waypoint(state)?;
        if let Some((rule, unifier)) = &waypoint.step {
            let (name, statement) = (reasons::rule_name(cx, *rule), &search.system().theory().rules[*rule]);
            let _ = match detail {
                PathDetail::Labels => writeln!(text, "{name}"),
                PathDetail::States => writeln!(text, "{}--- {name} ---{}", head[0], head[1]),
                PathDetail::Full => {
                    writeln!(text, "{}===[ {} ]==={}", head[0], cx.printer().rule(statement), head[1])
                }
            };
            if detail == PathDetail::Full && is_plain(search) {
                text += &format!("variant unifier:\n{}", lines(cx, unifier));
            }
        }
        if detail == PathDetail::Labels {
            continue;
        }
        let (sort, number) = (sig.sorts().name(waypoint.term.sort()), state.index());
        if is_plain(search) {
            text += &format!("state {number}, {sort}: {}\n", cx.term(&waypoint.term));
            text += &format!("accumulated substitution:\n{}", lines(cx, &waypoint.accumulated));
        } else {
            let view = StateView::new(cx, &search.describe(state)?).to_string();
            text += &view.replacen("state:", &format!("state {number}, {sort}:"), 1);
        }
    }
    Ok(text)
}
