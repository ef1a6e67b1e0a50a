//! The command `search`, and the commands that show what it explored.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use serde::Serialize;

use crate::interpreter::narrowing::{rule_name, rule_phrase};
use crate::interpreter::{self, Answer, Bindings, Context, Echo, Halt, Outcome, Part, Step, Verdict};
use crate::mixfix::condition_as_shown;
use crate::module::Module;
use crate::rewrite::{Graph, Search};
use crate::syntax::Diagnostic;
use crate::syntax::ast::{Command, PathDetail, Show};
use crate::term::{Fragment, Term};

/// The last search.
#[derive(Clone)]
pub struct Explored {
    pub module: Rc<Module>,
    search: Rc<RefCell<Search>>,
}

#[derive(Serialize)]
struct Solution {
    #[serde(skip)]
    heading: String,
    state: usize,
    depth: usize,
    /// Always true: the state was reached by plain rewriting.
    confirmed: bool,
    substitution: Bindings,
    /// This and the run are only for a typed answer.
    #[serde(skip)]
    term: Option<String>,
    #[serde(skip)]
    run: Vec<Step>,
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.heading, self.substitution)
    }
}

impl Part for Solution {
    fn record(&self, answer: &mut Answer) {
        answer.solutions.push(interpreter::Solution {
            state: self.term.clone(),
            bindings: self.substitution.by_name(),
            constraint: None,
            run: self.run.clone(),
        });
    }
}

pub fn run(cx: &mut Context, command: &Command) -> Outcome {
    let query = cx.parse(|parser, diagnostics| parser.search(&command.body, diagnostics))?;
    let shown = condition_as_shown(cx.module.signature(), &query.condition, &query.as_typed);
    let condition = such_that(cx, &query.pattern, &shown)?;
    let (start, pattern) = (cx.style().echo(&query.subject), cx.term(&query.pattern));
    cx.echo(Echo::new("search", command, format!("{start} {} {pattern}{condition}", query.arrow)));
    cx.start_from(&query.subject.term);
    let depth = command.bounds.depth.map(|depth| depth.try_into().unwrap_or(usize::MAX));
    let search = Search::new(
        &cx.rewriter(),
        &query.subject.term,
        query.arrow,
        &query.pattern,
        &query.condition,
        depth,
    )?;
    cx.warn_if_sortless(search.graph().term(0));
    let search = Rc::new(RefCell::new(search));
    cx.leftovers.graph = Some(Explored { module: cx.module.clone(), search: search.clone() });
    explore(cx, search, 0, command.bounds.limit)
}

/// The condition as it is echoed. One that uses a variable before anything binds it is refused.
pub(in crate::interpreter) fn such_that(
    cx: &Context,
    pattern: &Term,
    condition: &[Fragment],
) -> Result<String, Halt> {
    if let Err(var) = Fragment::bind_in_turn(condition, &mut pattern.vars()) {
        let message = format!("the condition uses `{}` before it is bound", cx.style().variable(var));
        return Err(cx.reject(Diagnostic::error(cx.span, message)));
    }
    Ok(if condition.is_empty() {
        String::new()
    } else {
        format!(" such that {}", cx.printer().condition(condition))
    })
}

pub(in crate::interpreter) fn showing_progress(cx: &Context) -> impl FnMut(usize, usize, usize) {
    |states, waiting, depth| cx.console.tell_progress(states, waiting, depth)
}

fn explore(cx: &mut Context, search: Rc<RefCell<Search>>, mut found: u64, limit: Option<u64>) -> Outcome {
    let rewriter = cx.rewriter();
    cx.console.set_verdict(if found == 0 { Verdict::Unknown } else { Verdict::Reachable });
    cx.console.set_reason((limit == Some(0) && found == 0).then_some("no solution was asked for"));
    cx.console.set_states(0);
    cx.field("solutions", [(); 0]);
    for round in 0..limit.unwrap_or(u64::MAX) {
        let search = &mut *search.borrow_mut();
        let next = search.next_watched(&rewriter, &mut showing_progress(cx));
        let states = search.graph().state_count();
        cx.console.set_states(states);
        if next.is_err() {
            cx.text(cx.statistics(Some(states)));
        }
        let Some(solution) = next? else {
            conclude(cx, search, found);
            return Ok(());
        };
        found += 1;
        let state = solution.state;
        let records = cx.console.records.get();
        cx.console.set_verdict(Verdict::Reachable);
        cx.emit_in(
            "solutions",
            &Solution {
                heading: format!("\nSolution {found} (state {state})\n{}", cx.statistics(Some(states))),
                state,
                depth: if cx.console.is_json() { search.graph().path_to(state).len() - 1 } else { 0 },
                confirmed: true,
                substitution: cx.bindings(solution.substitution.iter()),
                term: records.then(|| cx.term(search.graph().term(state))),
                run: if records && round == 0 { run_to(cx, search.graph(), state) } else { Vec::new() },
            },
        );
    }
    cx.suspend(move |cx, limit| explore(cx, search, found, limit));
    Ok(())
}

fn run_to(cx: &Context, graph: &Graph, last: usize) -> Vec<Step> {
    let step = |(rule, state): (Option<usize>, usize)| Step {
        rule: rule.map(|rule| rule_name(cx, rule)),
        bindings: Default::default(),
        state: cx.term(graph.term(state)),
    };
    graph.path_to(last).into_iter().map(step).collect()
}

fn conclude(cx: &Context, search: &Search, found: u64) {
    let skipped = cx.module.theory().rules.iter().position(|rule| rule.info.nonexec);
    let skipped = skipped.map(|rule| {
        format!("`search` skips {}, which is [nonexec]; `prove` takes it", rule_phrase(cx, rule))
    });
    cx.console.record(|answer| answer.caveat = cx.lost_statements().filter(|_| found > 0).or(skipped));
    if found > 0 {
        cx.text("\nNo more solutions.\n");
    } else if cx.no_solution() {
        cx.console.set_verdict(if search.is_cut_off() { Verdict::Unknown } else { Verdict::Unreachable });
        cx.console.set_reason(search.is_cut_off().then_some("the depth bound was reached"));
    }
    cx.text(cx.statistics(Some(search.graph().state_count())));
}

pub fn show(cx: &Context, explored: &Explored, what: Show) -> Outcome {
    let search = explored.search.borrow();
    let graph = search.graph();
    match what {
        Show::Path { state, .. } if state >= graph.state_count() => {
            return Err(
                cx.reject(Diagnostic::error(cx.span, format!("the last search has no state {state}")))
            );
        }
        Show::Path { state, detail } => show_path(cx, graph, state, detail),
        _ => (0..graph.state_count()).for_each(|state| show_arcs(cx, graph, state)),
    }
    Ok(())
}

fn state_line(cx: &Context, graph: &Graph, state: usize) -> String {
    let term = graph.term(state);
    format!("state {state}, {}: {}\n", cx.printer().sort(term.sort()), cx.term(term))
}

fn show_path(cx: &Context, graph: &Graph, last: usize, detail: PathDetail) {
    let theory = cx.theory();
    if last == 0 && detail == PathDetail::Labels {
        cx.console.output("Empty path.\n");
    }
    for (rule, state) in graph.path_to(last) {
        let step = rule.map(|rule| &theory.rules[rule]).map(|rule| match (detail, rule.info.label) {
            (PathDetail::Full, _) => format!("===[ {} ]===>\n", cx.printer().rule(rule)),
            (PathDetail::Labels, Some(label)) => format!("{label}\n"),
            (PathDetail::Labels, None) => "(unlabeled rule)\n".to_string(),
            (PathDetail::States, Some(label)) => format!("--- {label} --->\n"),
            (PathDetail::States, None) => "------>\n".to_string(),
        });
        let reached = if detail == PathDetail::Labels { String::new() } else { state_line(cx, graph, state) };
        cx.console.output(&(step.unwrap_or_default() + &reached));
    }
}

fn show_arcs(cx: &Context, graph: &Graph, state: usize) {
    let mut targets: IndexMap<usize, IndexSet<usize>> = IndexMap::new();
    for arc in graph.arcs(state) {
        targets.entry(arc.target()).or_default().insert(arc.rule());
    }
    targets.sort_keys();
    let mut text = format!("{}{}", if state > 0 { "\n" } else { "" }, state_line(cx, graph, state));
    for (number, (target, mut rules)) in targets.into_iter().enumerate() {
        rules.sort();
        text += &format!("arc {number} ===> state {target}");
        text.extend(rules.iter().map(|&rule| format!(" ({})", cx.printer().rule(&cx.theory().rules[rule]))));
        text.push('\n');
    }
    cx.console.output(&text);
}
