//! Commands that turn one term into another: `parse`, `reduce` and the rewriting commands.

use std::fmt;

use dashu_ratio::RBig;
use serde::Serialize;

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

pub fn run(cx: &mut Context, command: &Command) -> Outcome {
    let verb = match command.kind {
        CommandKind::Parse => return parse(cx, command),
        CommandKind::StrictReduce => "sreduce",
        CommandKind::Rewrite => "rewrite",
        CommandKind::FairRewrite => "frewrite",
        CommandKind::ExternalRewrite => "erewrite",
        _ => "reduce",
    };
    let subject = cx.parse(|parser, diagnostics| parser.subject(&command.body, diagnostics))?;
    cx.echo(Echo::new(verb, command, cx.style().echo(&subject)));
    cx.start_from(&subject.term);
    let gas = command.bounds.depth.unwrap_or(1);
    let rewriting = match command.kind {
        CommandKind::Rewrite => Rewriting::outermost(subject.term),
        CommandKind::FairRewrite => Rewriting::fair(subject.term, gas),
        CommandKind::ExternalRewrite => Rewriting::external(subject.term, gas, Box::new(Objects::new(cx))),
        _ => {
            let result = cx.rewriter().reduce(&subject.term)?;
            conclude(cx, &result);
            return Ok(());
        }
    };
    if cx.settings.is_on(Switch::ClearRules) {
        cx.rewriter().clear_rules();
    }
    rewrite(cx, rewriting, command.bounds.limit)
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
    cx.suspend(move |cx, limit| {
        cx.start_from(&rewriting.term(cx.module.signature()));
        rewrite(cx, rewriting, limit)
    });
    Ok(())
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
