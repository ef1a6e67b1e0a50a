//! A comment such as `--- expect: unreachable` on the line above a search states its verdict.
//!
//! Being a comment, it leaves the file valid Maude.

use serde::{Deserialize, Serialize};

use super::console::Console;
use crate::syntax::{Diagnostic, Span};

/// The answer of a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// A concrete run reaches the target.
    Reachable,
    /// The search was complete and found nothing.
    Unreachable,
    /// Neither could be shown.
    Unknown,
}

impl Verdict {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Verdict::Reachable => "reachable",
            Verdict::Unreachable => "unreachable",
            Verdict::Unknown => "unknown",
        }
    }
}

pub struct Expectation {
    verdict: Verdict,
    span: Span,
}

impl Expectation {
    pub fn before(command: Span, console: &Console) -> Option<Self> {
        let sources = console.sources.borrow();
        let (line, span) = sources.line_before(command)?;
        let comment = ["---", "***"].iter().find_map(|mark| line.trim_start().strip_prefix(mark))?;
        let word = comment
            .trim_start()
            .strip_prefix("expect:")?
            .split_whitespace()
            .next()?
            .trim_end_matches(['.', ',']);
        let verdicts = [Verdict::Reachable, Verdict::Unreachable, Verdict::Unknown];
        // Other comments begin with "expect:" too, so only a near miss is worth a warning.
        let verdict =
            verdicts.into_iter().min_by_key(|verdict| strsim::osa_distance(verdict.name(), word))?;
        match strsim::osa_distance(verdict.name(), word) {
            0 => {}
            1 | 2 => {
                console.report(Diagnostic::warning(span, format!("read as `expect: {}`", verdict.name())))
            }
            _ => return None,
        }
        Some(Expectation { verdict, span })
    }

    /// Call it when the command has run, and before its result is closed.
    pub fn check(&self, console: &Console) {
        let found = console.verdict();
        if found != Some(self.verdict) {
            let found =
                found.map_or("the command has none".into(), |found| format!("it is `{}`", found.name()));
            let message = format!("expected the verdict `{}`, but {found}", self.verdict.name());
            console.report(Diagnostic::error(self.span, message));
        }
    }
}
