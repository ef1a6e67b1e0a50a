//! The commands `check` and `smt-search`.

use std::fmt;

use serde::Serialize;

use crate::constraint::{Answer, SmtError, SmtQuery, SmtSearch, check_term};
use crate::interpreter::output::parts::{Bindings, Echo, Unknown};
use crate::interpreter::{self, Context, Halt, Outcome, Part};
use crate::mixfix::Arrow;
use crate::rewrite::Event;
use crate::syntax::Diagnostic;
use crate::syntax::ast::{Command, CommandKind};

pub fn run(cx: &mut Context, command: &Command) -> Outcome {
    match command.kind {
        CommandKind::Check => check(cx, command),
        _ => search(cx, command),
    }
}

#[derive(Serialize)]
struct Checked {
    result: &'static str,
}

impl fmt::Display for Checked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Result from sat solver is: {}", self.result)
    }
}

impl Part for Checked {
    fn record(&self, answer: &mut interpreter::Answer) {
        answer.result = Some(self.result.into());
    }
}

#[derive(Serialize)]
struct Solution {
    #[serde(skip)]
    number: u64,
    #[serde(skip)]
    statistics: String,
    state: String,
    substitution: Bindings,
    constraint: String,
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { number, statistics, state, substitution, constraint } = self;
        writeln!(f, "\nSolution {number}\n{statistics}state: {state}\n{substitution}where {constraint}")
    }
}

impl Part for Solution {
    fn record(&self, answer: &mut interpreter::Answer) {
        answer.solutions.push(interpreter::Solution {
            state: Some(self.state.clone()),
            bindings: self.substitution.by_name(),
            constraint: Some(self.constraint.clone()),
            run: Vec::new(),
        });
    }
}

fn check(cx: &Context, command: &Command) -> Outcome {
    let subject = cx.parse(|parser, diagnostics| parser.subject(&command.body, diagnostics))?;
    cx.echo(Echo::new("check", command, cx.style().echo(&subject)));
    let result = match check_term(cx.module.signature(), &subject.term).map_err(|error| explain(cx, error))? {
        Answer::Yes => "sat",
        Answer::No => "unsat",
        Answer::Unknown => {
            cx.undecided();
            "undecided"
        }
    };
    cx.emit(&Checked { result });
    Ok(())
}

fn search(cx: &mut Context, command: &Command) -> Outcome {
    let parsed = cx.parse(|parser, diagnostics| parser.search(&command.body, diagnostics))?;
    let deepest = command.bounds.depth.unwrap_or(u64::MAX);
    let depths = match parsed.arrow {
        Arrow::One => 1..=1,
        Arrow::Plus => 1..=deepest,
        Arrow::Star => 0..=deepest,
        _ => return Err(cx.reject(Diagnostic::error(command.span, "smt-search takes only =>1, =>+ and =>*"))),
    };
    let mut body =
        format!("{} {} {}", cx.style().echo(&parsed.subject), parsed.arrow, cx.term(&parsed.pattern));
    if !parsed.condition.is_empty() {
        body += &format!(" such that {}", cx.printer().condition(&parsed.condition));
    }
    let (subject, pattern, condition) = (parsed.subject.term, parsed.pattern, &parsed.condition[..]);
    let query = SmtQuery { subject, pattern, condition, depths, last_variable: 0 };
    let search = SmtSearch::new(cx.theory(), query).map_err(|error| explain(cx, error))?;
    cx.echo(Echo::new("smt-search", command, body));
    resume(cx, search, 0, command.bounds.limit)
}

fn resume(cx: &mut Context, mut search: SmtSearch, mut found: u64, limit: Option<u64>) -> Outcome {
    cx.field("solutions", [(); 0]);
    let rewriter = cx.rewriter();
    let on_step = |event: Event| {
        rewriter.count_rewrites(1);
        rewriter.observer().inspect(|observer| observer.notify(&rewriter, event));
    };
    for _ in 0..limit.unwrap_or(u64::MAX) {
        let next = search.next_solution_observed(&on_step).map_err(|error| explain(cx, error))?;
        let Some(solution) = next else {
            conclude(cx, &search, found);
            return Ok(());
        };
        found += 1;
        let solution = Solution {
            number: found,
            statistics: cx.statistics(None),
            state: cx.term(&solution.state),
            substitution: cx.bindings(solution.substitution.iter()),
            constraint: cx.term(&solution.constraint),
        };
        cx.emit_in("solutions", &solution);
    }
    cx.suspend(move |cx, limit| resume(cx, search, found, limit));
    Ok(())
}

fn conclude(cx: &Context, search: &SmtSearch, found: u64) {
    let gave_up = search.solver_gave_up().then(|| "the solver gave up on a possible solution".to_owned());
    match gave_up.or_else(|| cx.lost_statements().filter(|_| found == 0)) {
        Some(reason) => {
            cx.undecided();
            cx.emit(&Unknown { reason });
        }
        None if found == 0 => cx.text("\nNo solution.\n"),
        None => cx.text("\nNo more solutions.\n"),
    }
    cx.text(cx.statistics(None));
}

fn explain(cx: &Context, error: SmtError) -> Halt {
    cx.reject(match error {
        SmtError::Stopped(reason) => return reason.into(),
        SmtError::NotSmt(term) => Diagnostic::error(
            cx.span,
            format!("`{}` has no place in an SMT Boolean expression", cx.term(&term)),
        ),
        SmtError::Restriction(span, fault) => {
            Diagnostic::error(span, format!("smt-search cannot run: {fault}"))
                .with_note("`vu-narrow ... such that` searches modulo SMT without this restriction")
        }
    })
}
