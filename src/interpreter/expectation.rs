//! A comment such as `--- expect: unreachable` on the line above a search states its verdict.
//!
//! Being a comment, it leaves the file valid Maude.

use serde::{Deserialize, Serialize};

use super::output::console::Console;
use crate::syntax::{Diagnostic, Span};

/// The answer of a search.
///
/// ```
/// let report = fermata::Interpreter::new().run("search in NAT : 1 =>* 2 .");
/// assert_eq!(report.answers[0].verdict, Some(fermata::Verdict::Unreachable));
/// ```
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

pub const VERDICTS: &[&str] = &["reachable", "unreachable", "unknown"];

/// Real-Time Maude's `check` and `mc` have two more.
pub const TIMED_VERDICTS: &[&str] = &["reachable", "unreachable", "unknown", "holds", "fails"];

pub struct Expectation {
    verdict: &'static str,
    span: Span,
}

impl Expectation {
    /// Also warns of any comment nearby that looks like one, since it would let a wrong verdict pass.
    pub fn before(command: Span, verdicts: &[&'static str], console: &Console) -> Option<Self> {
        let sources = console.sources.borrow();
        let above = std::iter::successors(sources.line_before(command), |line| sources.line_before(line.1))
            .take_while(|(line, _)| line.trim().is_empty() || comment(line).is_some());
        let own = sources.line_before(command).and_then(|(line, span)| {
            let word = first_word(comment(line)?.strip_prefix("expect:")?)?;
            // Other comments begin with "expect:" too, so only a near miss is worth a warning.
            let verdict = *verdicts.iter().min_by_key(|verdict| strsim::osa_distance(verdict, word))?;
            match strsim::osa_distance(verdict, word) {
                0 => {}
                1 | 2 => console.report(Diagnostic::warning(span, format!("read as `expect: {verdict}`"))),
                _ => return None,
            }
            Some(Expectation { verdict, span })
        });
        for (line, span) in above.skip(usize::from(own.is_some())).chain(sources.comment_after(command)) {
            if looks_like_one(line, verdicts) {
                let warning = Diagnostic::warning(span, "this verdict is not checked");
                console.report(warning.with_note("write `--- expect: VERDICT` on the line above the search"));
            }
        }
        own
    }

    /// Call it when the command has run, and before its result is closed.
    pub fn check(&self, console: &Console) {
        let found = console.verdict();
        if found.as_deref() != Some(self.verdict) {
            let found = found.map_or("the command has none".into(), |found| format!("it is `{found}`"));
            let message = format!("expected the verdict `{}`, but {found}", self.verdict);
            console.report(Diagnostic::error(self.span, message));
        }
    }
}

fn comment(line: &str) -> Option<&str> {
    ["---", "***"].iter().find_map(|mark| line.trim_start().strip_prefix(mark)).map(str::trim_start)
}

fn first_word(text: &str) -> Option<&str> {
    text.split_whitespace().next().map(|word| word.trim_end_matches(['.', ',']))
}

fn looks_like_one(line: &str, verdicts: &[&str]) -> bool {
    let text = comment(line).unwrap_or_default().to_lowercase();
    let words: Vec<&str> = text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
    matches!(words[..], ["expect" | "expects" | "expected", word] if verdicts.contains(&word))
}
