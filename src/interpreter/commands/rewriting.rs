//! Commands that turn one term into another: `parse`, `reduce` and the rewriting commands.

use std::fmt;

use dashu_ratio::RBig;
use serde::Serialize;

use crate::interpreter::context::Halt;
use crate::interpreter::external::Objects;
use crate::interpreter::settings::Switch;
use crate::interpreter::{Answer, Context, Echo, Outcome, Part, Value};
use crate::rewrite::Rewriting;
use crate::syntax::ast::{Command, CommandKind};
use crate::term::Term;

#[derive(Serialize)]
pub struct SortedTerm {
    /// Absent after a fair rewrite that was cut short.
    sort: Option<String>,
    pub result: String,
    #[serde(skip)]
    number: Option<RBig>,
}

impl SortedTerm {
    pub fn new(cx: &Context, term: &Term) -> Self {
        let Value { text, number } = cx.value(term);
        SortedTerm { sort: Some(cx.printer().sort(term.sort())), result: text, number }
    }
}

impl fmt::Display for SortedTerm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "result {}: {}", self.sort.as_deref().unwrap_or("(sort not calculated)"), self.result)
    }
}

impl Part for SortedTerm {
    fn record(&self, answer: &mut Answer) {
        answer.sort = self.sort.clone();
        answer.result = Some(self.result.clone());
        answer.number = self.number.clone();
    }
}

pub(super) enum Start {
    Reduction(Term),
    Run(Rewriting),
}

/// Reads the command and repeats it.
pub(super) fn begin(cx: &Context, command: &Command) -> Result<Start, Halt> {
    let verb = match command.kind {
        CommandKind::StrictReduce => "sreduce",
        CommandKind::Rewrite => "rewrite",
        CommandKind::FairRewrite => "frewrite",
        CommandKind::ExternalRewrite => "erewrite",
        _ => "reduce",
    };
    let subject = cx.parse(|parser, diagnostics| parser.subject(&command.body, diagnostics))?;
    cx.echo(Echo::new(verb, command, cx.style().echo(&subject)));
    cx.start_from(&subject.term);
    let (first, gas) = (subject.term, command.bounds.depth.unwrap_or(1));
    let rewriting = match command.kind {
        CommandKind::Rewrite => Rewriting::outermost(first),
        CommandKind::FairRewrite => Rewriting::fair(first, gas),
        CommandKind::ExternalRewrite => Rewriting::external(first, gas, Box::new(Objects::new(cx))),
        _ => return Ok(Start::Reduction(first)),
    };
    if cx.settings.is_on(Switch::ClearRules) {
        cx.rewriter().clear_rules();
    }
    Ok(Start::Run(rewriting))
}

pub fn run(cx: &mut Context, command: &Command) -> Outcome {
    if let CommandKind::Parse = command.kind {
        return parse(cx, command);
    }
    match begin(cx, command)? {
        Start::Reduction(term) => conclude(cx, &cx.rewriter().reduce(&term)?),
        Start::Run(rewriting) => rewrite(cx, rewriting, command.bounds.limit)?,
    }
    Ok(())
}

fn rewrite(cx: &mut Context, mut rewriting: Rewriting, limit: Option<u64>) -> Outcome {
    let rewriter = cx.rewriter();
    let finished = rewriting.run(&rewriter, limit)?;
    if let Some(term) = rewriting.unfinished(rewriter.signature()) {
        cx.text(cx.statistics(None));
        cx.emit(&SortedTerm { sort: None, result: cx.term(&term), number: None });
    } else {
        conclude(cx, &rewriting.term(rewriter.signature()));
    }
    cx.field("finished", finished);
    suspend(cx, rewriting);
    Ok(())
}

/// Leaves the run to `continue`.
pub(super) fn suspend(cx: &mut Context, rewriting: Rewriting) {
    cx.suspend(move |cx, limit| {
        cx.start_from(&rewriting.term(cx.module.signature()));
        rewrite(cx, rewriting, limit)
    });
}

fn conclude(cx: &Context, result: &Term) {
    cx.text(cx.statistics(None));
    cx.emit(&SortedTerm::new(cx, result));
    cx.warn_if_sortless(result);
}

fn parse(cx: &Context, command: &Command) -> Outcome {
    let parsed = cx.parse(|parser, diagnostics| parser.subject(&command.body, diagnostics))?;
    let (sort, result) = (cx.printer().sort(parsed.written().sort()), cx.printer().as_written(&parsed));
    cx.text(format_args!("{sort}: {result}\n"));
    cx.open("parse");
    cx.set_result(Some(&sort), Value { text: result, number: None });
    Ok(())
}
