//! Commands that turn one term into another: `parse`, `reduce` and the rewriting commands.

use std::fmt;

use serde::Serialize;

use super::{Context, Echo, Outcome};
use crate::syntax::ast::{Command, CommandKind};
use crate::term::Term;

#[derive(Serialize)]
pub struct SortedTerm {
    /// Absent after a fair rewrite that was cut short.
    sort: Option<String>,
    result: String,
}

impl SortedTerm {
    pub fn new(cx: &Context, term: &Term) -> Self {
        SortedTerm { sort: Some(cx.printer().sort(term.sort())), result: cx.term(term) }
    }
}

impl fmt::Display for SortedTerm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "result {}: {}", self.sort.as_deref().unwrap_or("(sort not calculated)"), self.result)
    }
}

pub fn run(cx: &mut Context, command: &Command) -> Outcome {
    let verb = match command.kind {
        CommandKind::Parse => return parse(cx, command),
        CommandKind::Reduce => "reduce",
        CommandKind::StrictReduce => "sreduce",
        _ => {
            return Err(
                cx.reject(crate::syntax::Diagnostic::error(command.span, "this command is not supported"))
            );
        }
    };
    let subject = cx.parse(|parser, diagnostics| parser.subject(&command.body, diagnostics))?;
    cx.echo(Echo::new(verb, command, cx.style().echo(&subject)));
    cx.start_from(&subject.term);
    let result = cx.rewriter().reduce(&subject.term)?;
    cx.text(cx.statistics(None));
    cx.emit(&SortedTerm::new(cx, &result));
    cx.warn_if_sortless(&result);
    Ok(())
}

fn parse(cx: &Context, command: &Command) -> Outcome {
    let parsed = cx.parse(|parser, diagnostics| parser.subject(&command.body, diagnostics))?;
    let (sort, result) = (cx.printer().sort(parsed.term.sort()), cx.printer().as_written(&parsed));
    cx.text(format_args!("{sort}: {result}\n"));
    cx.field("command", "parse");
    cx.field("module", cx.module.name().as_str());
    cx.field("sort", sort);
    cx.field("result", result);
    Ok(())
}
