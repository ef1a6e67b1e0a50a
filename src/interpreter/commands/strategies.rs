//! The commands `srewrite` and `dsrewrite`.

use std::fmt;

use serde::Serialize;

use super::rewriting::SortedTerm;
use crate::interpreter::{Answer, Context, Echo, Outcome, Part, Solution};
use crate::rewrite::StrategySearch;
use crate::syntax::ast::Command;

/// A result that is one of several.
#[derive(Serialize)]
struct Found(SortedTerm);

impl fmt::Display for Found {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Part for Found {
    fn record(&self, answer: &mut Answer) {
        answer.solutions.push(Solution { state: Some(self.0.result.clone()), ..Solution::default() });
    }
}

pub fn run(cx: &mut Context, command: &Command, depth_first: bool) -> Outcome {
    let (subject, strategy) =
        cx.parse(|parser, diagnostics| parser.strategy_command(&command.body, diagnostics))?;
    let printer = cx.printer().with_labels(cx.module.grammar());
    let body = format!("{} using {}", cx.style().echo(&subject), printer.strategy(&strategy));
    cx.echo(Echo::new(if depth_first { "dsrewrite" } else { "srewrite" }, command, body));
    cx.start_from(&subject.term);
    let search = StrategySearch::new(&cx.rewriter(), &subject.term, &strategy, depth_first)?;
    enumerate(cx, search, 0, command.bounds.limit)
}

fn enumerate(cx: &mut Context, mut search: StrategySearch, mut found: u64, limit: Option<u64>) -> Outcome {
    let rewriter = cx.rewriter();
    cx.field("solutions", [(); 0]);
    for _ in 0..limit.unwrap_or(u64::MAX) {
        let Some(result) = search.next(&rewriter)? else {
            if found > 0 {
                cx.text("\nNo more solutions.\n");
            } else {
                cx.no_solution();
            }
            cx.text(cx.statistics(None));
            return Ok(());
        };
        found += 1;
        cx.text(format_args!("\nSolution {found}\n{}", cx.statistics(None)));
        cx.emit_in("solutions", &Found(SortedTerm::new(cx, &result)));
    }
    cx.suspend(move |cx, limit| enumerate(cx, search, found, limit));
    Ok(())
}
