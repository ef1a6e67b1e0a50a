//! Runs every `x.maude` under `tests/cases` that has an `x.expected` beside it.
//!
//! The expected file holds standard output less its timings and rewrite counts, then any messages, then an
//! exit status other than 0. A first line `*** fermata: ARGUMENTS` in the case replaces the default `run`.
//!
//! `CASES=text` keeps the cases whose path holds the text. `UPDATE_EXPECTED=1` writes the expected files of
//! those cases; start a new case with an empty one, and read what was written before you keep it.

use std::path::Path;
use std::{env, fs};

use similar::TextDiff;

use crate::support::{Run, fermata, files_in, finish};

fn without_statistics(line: &str) -> Option<&str> {
    let statistics = line.find("rewrites: ").or(line.find("Decision time: "));
    statistics.map_or(Some(line), |at| Some(line[..at].trim_end()).filter(|rest| !rest.is_empty()))
}

fn transcript(case: &Path) -> String {
    let source = String::from_utf8_lossy(&fs::read(case).unwrap()).into_owned();
    let arguments = source.lines().next().and_then(|line| line.strip_prefix("*** fermata:")).unwrap_or("run");
    let mut command = fermata(case.parent().unwrap());
    let Run { stdout, stderr, status } =
        finish(command.args(arguments.split_whitespace()).arg(case.file_name().unwrap()), "");
    let mut text: String =
        stdout.lines().filter_map(without_statistics).flat_map(|line| [line, "\n"]).collect();
    if !stderr.is_empty() {
        text += &format!("--- messages\n{stderr}");
    }
    if status != 0 {
        text += &format!("--- exit status {status}\n");
    }
    text
}

#[test]
fn every_case_gives_its_expected_output() {
    let mut cases = files_in("tests/cases", "expected");
    cases.retain(|path| path.to_string_lossy().contains(&env::var("CASES").unwrap_or_default()));
    assert!(!cases.is_empty(), "no case matches");
    let mut failures = String::new();
    for path in cases {
        let (expected, actual) =
            (fs::read_to_string(&path).unwrap(), transcript(&path.with_extension("maude")));
        if env::var_os("UPDATE_EXPECTED").is_some() {
            fs::write(&path, actual).unwrap();
        } else if expected != actual {
            let difference = TextDiff::from_lines(&expected, &actual);
            failures += &difference.unified_diff().header(&path.to_string_lossy(), "actual").to_string();
        }
    }
    assert!(failures.is_empty(), "\n{failures}");
}
