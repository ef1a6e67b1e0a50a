//! Narrowing, synthesis and certificates, through the JSON that users read.

mod automata;
mod certificates;
mod ledgers;
mod merging;
mod names;
mod parameterised;
mod pictures;
mod populations;
mod products;
mod properties;
mod protocol;
mod prove;
mod questions;
mod threads;
mod verdicts;

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::support::{Run, fermata, finish};

/// The results that have a verdict.
fn answers(directory: &Path, file: &str, flags: &[&str]) -> (Vec<Value>, Run) {
    answers_of("run", directory, file, flags)
}

fn answers_of(subcommand: &str, directory: &Path, file: &str, flags: &[&str]) -> (Vec<Value>, Run) {
    let run = finish(fermata(directory).args([subcommand, "--json"]).args(flags).arg(file), "");
    let results = run.stdout.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    (results.filter(|result| result.get("verdict").is_some()).collect(), run)
}

fn certify(directory: &Path) -> Run {
    finish(fermata(directory).args(["certify", "."]), "")
}

/// What stock Maude prints for a certificate's replay script.
fn replay_in_maude(directory: &Path) -> String {
    let maude = Path::new(env!("CARGO_MANIFEST_DIR")).join(".venv/bin/maude");
    let mut command = Command::new(maude);
    let output = command.current_dir(directory).args(["-no-banner", "replay.maude"]).output();
    let output = output.expect("scripts/setup-maude has installed Maude");
    String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned()
}

fn depth(result: &Value) -> Option<u64> {
    result["solutions"][0]["depth"].as_u64()
}

/// Whether Z3 finds the assertions over these reals satisfiable.
fn is_satisfiable(reals: &[&str], assertion: &str) -> bool {
    let declarations: String = reals.iter().map(|name| format!("(declare-const {name} Real)")).collect();
    let solver = z3::Solver::new();
    solver.from_string(format!("{declarations}(assert {assertion})"));
    assert_eq!(solver.get_assertions().len(), 1, "Z3 cannot read {assertion}");
    solver.check() == z3::SatResult::Sat
}
