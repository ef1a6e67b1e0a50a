//! What was found for each command, as text, JSON and JUnit XML.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::path::PathBuf;

use itertools::Itertools;
use serde::Serialize;
use similar::TextDiff;

const LONGEST_DIFF: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(into = "&str")]
pub enum Outcome {
    Agree,
    Differ,
    OnPurpose,
    Unsupported,
    TimedOut,
}

impl From<Outcome> for &str {
    fn from(outcome: Outcome) -> Self {
        match outcome {
            Outcome::Agree => "agree",
            Outcome::Differ => "differ",
            Outcome::OnPurpose => "differs on purpose",
            Outcome::Unsupported => "unsupported",
            Outcome::TimedOut => "timed out",
        }
    }
}

impl Outcome {
    pub fn because(self, note: impl Into<String>) -> Finding {
        Finding { outcome: self, note: Some(note.into()), answers: None }
    }
}

pub struct Finding {
    pub outcome: Outcome,
    pub note: Option<String>,
    /// What fermata and the other side said.
    pub answers: Option<[String; 2]>,
}

impl Finding {
    pub const AGREE: Finding = Finding { outcome: Outcome::Agree, note: None, answers: None };
}

#[derive(Clone, Serialize)]
pub struct Row {
    pub file: String,
    pub line: usize,
    pub command: String,
    pub outcome: Outcome,
    pub note: Option<String>,
    pub diff: Option<String>,
    /// A folder with the input and both answers.
    pub reproduction: Option<PathBuf>,
}

pub fn diff([ours, theirs]: &[String; 2]) -> String {
    let whole = TextDiff::configure().timeout(std::time::Duration::from_secs(1)).diff_lines(theirs, ours);
    let text = whole.unified_diff().context_radius(2).header("maude", "fermata").to_string();
    let more = text.lines().nth(LONGEST_DIFF).map(|_| "...");
    text.lines().take(LONGEST_DIFF).chain(more).map(|line| format!("{line}\n")).collect()
}

pub fn print(out: &mut impl Write, rows: &[Row], json: bool) -> io::Result<()> {
    if json {
        return rows.iter().try_for_each(|row| writeln!(out, "{}", serde_json::to_string(row)?));
    }
    for row in rows.iter().filter(|row| row.outcome != Outcome::Agree || row.note.is_some()) {
        writeln!(out, "{}:{}: {}: {}", row.file, row.line, <&str>::from(row.outcome), row.command)?;
        let folder = row
            .reproduction
            .as_ref()
            .map(|folder| format!("reproduce with the files in {}", folder.display()));
        for line in [&row.note, &row.diff, &folder].into_iter().flatten().flat_map(|text| text.lines()) {
            writeln!(out, "    {line}")?;
        }
    }
    let outcomes =
        [Outcome::Agree, Outcome::Differ, Outcome::OnPurpose, Outcome::Unsupported, Outcome::TimedOut];
    let count = |outcome| rows.iter().filter(|row| row.outcome == outcome).count();
    writeln!(
        out,
        "{}",
        outcomes.iter().map(|&each| format!("{}: {}", <&str>::from(each), count(each))).join(", ")
    )
}

/// Only agreement passes, and only a difference fails. The other outcomes are skipped tests.
pub fn junit(rows: &[Row]) -> String {
    let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n");
    for suite in rows.chunk_by(|a, b| a.file == b.file) {
        let count = |outcome| suite.iter().filter(|row| row.outcome == outcome).count();
        let (name, tests, failures) = (escaped(&suite[0].file), suite.len(), count(Outcome::Differ));
        let skipped = tests - failures - count(Outcome::Agree);
        let _ = writeln!(
            xml,
            r#"  <testsuite name="{name}" tests="{tests}" failures="{failures}" skipped="{skipped}">"#
        );
        for row in suite {
            let message =
                escaped(&format!("{}: {}", <&str>::from(row.outcome), row.note.as_deref().unwrap_or("")));
            let body = match row.outcome {
                Outcome::Agree => String::new(),
                Outcome::Differ => {
                    format!(
                        r#"<failure message="{message}">{}</failure>"#,
                        escaped(row.diff.as_deref().unwrap_or(""))
                    )
                }
                _ => format!(r#"<skipped message="{message}"/>"#),
            };
            let title = escaped(&format!("line {}: {}", row.line, row.command));
            let _ = writeln!(xml, r#"    <testcase classname="{name}" name="{title}">{body}</testcase>"#);
        }
        xml += "  </testsuite>\n";
    }
    xml + "</testsuites>\n"
}

fn escaped(text: &str) -> String {
    let escape = |c: char| match c {
        '&' | '<' | '>' | '"' | '\'' | '\n' | '\t' => format!("&#{};", u32::from(c)),
        '\0'..' ' | '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER.to_string(),
        _ => c.to_string(),
    };
    text.chars().map(escape).collect()
}
