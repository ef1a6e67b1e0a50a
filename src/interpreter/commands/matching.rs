//! The commands `match` and `xmatch`.

use std::fmt;

use serde::Serialize;

use super::search::such_that;
use crate::interpreter::{Answer, Bindings, Context, Echo, Outcome, Part, Solution};
use crate::rewrite::Matches;
use crate::syntax::ast::Command;
use crate::term::MatchMode;

#[derive(Serialize)]
struct Matcher {
    #[serde(skip)]
    number: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    portion: Option<String>,
    substitution: Bindings,
}

impl fmt::Display for Matcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "\nMatcher {}", self.number)?;
        self.portion.iter().try_for_each(|portion| writeln!(f, "Matched portion = {portion}"))?;
        self.substitution.fmt(f)
    }
}

impl Part for Matcher {
    fn record(&self, answer: &mut Answer) {
        answer.solutions.push(Solution { bindings: self.substitution.by_name(), ..Solution::default() });
    }
}

pub fn run(cx: &mut Context, command: &Command, extension: bool) -> Outcome {
    let problem = cx.parse(|parser, diagnostics| parser.matching(&command.body, diagnostics))?;
    let condition = such_that(cx, &problem.pattern, &problem.condition)?;
    let body = format!("{} <=? {}{condition}", cx.term(&problem.pattern), cx.style().echo(&problem.subject));
    cx.echo(Echo::new(if extension { "xmatch" } else { "match" }, command, body));
    let subject = problem.subject.term;
    cx.rewriter().settle_sort(&subject)?;
    let top = cx.module.signature().top_symbol(&subject);
    let has_portions = extension && top.is_some_and(|symbol| symbol.axioms.assoc || symbol.axioms.iter);
    let mode = if extension { MatchMode::Extension } else { MatchMode::Top };
    let matches = Matches::new(&problem.pattern, &problem.condition, subject, mode.into());
    Enumeration { matches, has_portions, found: 0 }.run(cx, command.bounds.limit)
}

struct Enumeration {
    matches: Matches,
    has_portions: bool,
    found: u64,
}

impl Enumeration {
    fn run(mut self, cx: &mut Context, limit: Option<u64>) -> Outcome {
        let rewriter = cx.rewriter();
        cx.field("matchers", [(); 0]);
        for _ in 0..limit.unwrap_or(u64::MAX) {
            let next = self.matches.next(&rewriter)?;
            if self.found == 0 {
                cx.text(cx.decision_time() + if next.is_none() { "No match.\n" } else { "" });
            }
            let Some(found) = next else { return Ok(()) };
            self.found += 1;
            let portion = self.has_portions.then(|| match found.context.is_whole() {
                true => "(whole)".to_string(),
                false => cx.term(&found.context.portion(rewriter.signature())),
            });
            let substitution = cx.bindings(found.substitution.iter());
            cx.emit_in("matchers", &Matcher { number: self.found, portion, substitution });
        }
        cx.suspend(|cx, limit| self.run(cx, limit));
        Ok(())
    }
}
