//! Each example gives the answers that its comments announce.

use std::path::Path;

use serde_json::Value;

use crate::support::{fermata, finish};

fn answers(example: &str, verdicts: &str) -> Vec<Value> {
    answers_of("run", example, verdicts)
}

fn answers_of(subcommand: &str, example: &str, verdicts: &str) -> Vec<Value> {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    let run = finish(fermata(&directory).args([subcommand, "--json", example]), "");
    assert_eq!((run.status, run.stderr.as_str()), (0, ""));
    let answers: Vec<Value> = run.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let found: Vec<_> = answers.iter().map(|answer| answer["verdict"].as_str().unwrap()).collect();
    assert_eq!(found.join(" "), verdicts);
    assert!(answers.iter().all(|answer| answer["z3_calls"] == 0), "linear models need no Z3");
    answers
}

/// Compares by meaning: Z3 must find no point on which the two differ.
#[track_caller]
fn assert_safe_when(answer: &Value, variables: &str, expected: &str) {
    let declarations: String =
        variables.split(' ').map(|name| format!("(declare-const {name} Real)")).collect();
    let solver = z3::Solver::new();
    let found = answer["safe_when"].as_str().unwrap();
    solver.from_string(format!("{declarations} (assert (xor {found} {expected}))"));
    assert_eq!(solver.check(), z3::SatResult::Unsat, "{found}");
}

#[test]
fn fischer() {
    let answers =
        answers("fischer.maude", "reachable unreachable unreachable reachable unreachable reachable");
    assert_eq!(answers[2]["states"], 3);
    assert_safe_when(&answers[5], "GAMMA DELTA", "(and (> GAMMA DELTA) (>= DELTA 0))");
}

#[test]
fn heartbeat() {
    let answers = answers_of("prove", "heartbeat.maude", "reachable unreachable reachable");
    assert_safe_when(&answers[2], "DELAY TIMEOUT", "(and (>= DELAY 0) (> TIMEOUT (+ DELAY 10)))");
}

#[test]
fn philosophers() {
    let answers = answers("philosophers.maude", "reachable unreachable reachable unreachable");
    let lackey = answers[0]["solutions"][0]["substitution"]["LACKEY"].as_str().unwrap();
    assert!(lackey.contains("sync in(0)") && lackey.contains("sync in(2)"), "{lackey}");
}

#[test]
fn railroad() {
    let answers = answers("railroad.maude", "reachable unreachable reachable");
    let safe = "(and (> NEAR (+ REACT LOWER)) (>= REACT 0) (>= LOWER 0))";
    assert_safe_when(&answers[2], "NEAR REACT LOWER", safe);
}

#[test]
fn bakery_net() {
    let answers = answers("bakery-net.maude", "reachable reachable unknown");
    let pantry = answers[0]["solutions"][0]["substitution"]["PANTRY"].as_str().unwrap();
    assert!(["flour", "water", "butter"].iter().all(|ingredient| pantry.contains(ingredient)), "{pantry}");
    let safe = "(and (or (> RISE SOUR) (> RISE KEEP)) (>= SOUR 0) (>= KEEP 0))";
    assert_safe_when(&answers[1], "RISE SOUR KEEP", safe);
}

#[test]
fn scheduler() {
    let answers = answers(
        "scheduler.maude",
        "unreachable reachable reachable reachable holds reachable fails unreachable",
    );
    assert_safe_when(&answers[2], "WORK", "(and (> WORK 0) (<= WORK 8))");
    assert_eq!((&answers[3]["bound"], &answers[5]["bound"]), (&"5".into(), &"7".into()));
    assert_safe_when(&answers[6], "WORK B", "(and (>= WORK 4) (<= WORK 8) (>= B (+ WORK 2)))");
}

#[test]
fn lynch_shavit() {
    let answers = answers("unbounded/lynch-shavit.maude", "unreachable reachable reachable");
    assert_safe_when(&answers[2], "GAMMA DELTA", "(and (> GAMMA DELTA) (>= DELTA 0))");
}

#[test]
fn csma_cd() {
    let answers = answers("unbounded/csma-cd.maude", "unreachable reachable reachable");
    assert_safe_when(&answers[2], "LAMBDA SIGMA", "(and (>= LAMBDA (* 2 SIGMA)) (> SIGMA 0))");
}

#[test]
fn level_crossing() {
    let answers = answers("unbounded/level-crossing.maude", "unreachable reachable reachable");
    let safe = "(and (> NEAR (+ REACT LOWER)) (>= REACT 0) (>= LOWER 0) (>= OPEN 0))";
    assert_safe_when(&answers[2], "NEAR REACT LOWER OPEN", safe);
}
