//! All ways of searching, against each other and against concrete exploration, on seeded random protocols.
//!
//! `NARROWING_SEEDS=a..b` runs other seeds.

use serde_json::Value;

use super::protocol::Protocol;
use super::{answers, certify, depth, is_satisfiable};

fn seeds(usual: std::ops::Range<u64>) -> std::ops::Range<u64> {
    let given = std::env::var("NARROWING_SEEDS").ok();
    given
        .and_then(|text| text.split_once("..").map(|(a, b)| a.parse().unwrap()..b.parse().unwrap()))
        .unwrap_or(usual)
}

/// The answers to `queries`, in which `TARGET` stands for the protocol's target. Each certificate must be accepted.
fn ask<const N: usize>(seed: u64, protocol: &Protocol, queries: [String; N], certified: bool) -> [Value; N] {
    let directory = tempfile::tempdir().unwrap();
    let text = format!(
        "load smt\n{}{}",
        protocol.module(),
        queries.join("\n").replace("TARGET", &protocol.target())
    );
    std::fs::write(directory.path().join("m.maude"), &text).unwrap();
    let flags = ["--max-states", "400", "--certificate", "."];
    let (results, run) = answers(directory.path(), "m.maude", &flags[..if certified { 4 } else { 2 }]);
    assert!(run.stderr.is_empty(), "seed {seed}: {}\n{text}", run.stderr);
    if results.iter().any(|result| result.get("certificate").is_some()) {
        assert_eq!(certify(directory.path()).stderr, "", "seed {seed}\n{text}");
    }
    results.try_into().unwrap()
}

fn decided(result: &Value) -> Option<bool> {
    (result["verdict"] != "unknown").then(|| result["verdict"] == "reachable")
}

/// Both verdicts must be common, or the property says little.
fn assert_varied(verdicts: &[Option<bool>]) {
    let share = |verdict| verdicts.iter().filter(|&&own| own == verdict).count() * 100 / verdicts.len();
    assert!(share(Some(true)) >= 15 && share(Some(false)) >= 15 && share(None) <= 25, "{verdicts:?}");
}

#[test]
fn every_search_of_two_processes_agrees_with_concrete_exploration() {
    let mut verdicts = Vec::new();
    for seed in seeds(0..40) {
        let (protocol, parameter) = (Protocol::random(seed), (seed % 4) as u8);
        let query = |options: &str, bounds: &str, now: &str, more: &str| {
            let start = format!("sys(p(l0, {now}) p(l0, {now}), f0, P, {now})");
            format!(
                "{options} vu-narrow [{bounds}] {start} =>* TARGET such that P === {parameter}/1 {more} ."
            )
        };
        let queries = [
            query("{fold}", "1", "T", ""),
            query("{fold}", "1", "0/1", ""),
            // A target that names an instant forbids the shift.
            query("{fold}", "1", "0/1", "and T' >= 0/1"),
            query("{backward, fold}", "1", "0/1", ""),
            query("", "1, 5", "0/1", ""),
        ];
        let results = ask(seed, &protocol, queries, seed % 4 == 0);
        let truth = protocol.reaches_target(2, parameter);
        let shortest = results.iter().find_map(depth);
        for (number, result) in results.iter().enumerate() {
            assert_ne!(decided(result), Some(!truth), "seed {seed}, query {number}");
            assert!(depth(result).is_none_or(|depth| Some(depth) == shortest), "seed {seed}, query {number}");
        }
        if results[4]["reason"] == "the depth bound 5 was reached" {
            assert!(
                shortest.is_none_or(|depth| depth > 5),
                "seed {seed}: folding found a run that the tree lacks"
            );
        }
        verdicts.extend(results[..4].iter().map(decided));
    }
    assert_varied(&verdicts);
}

/// Only searches of this size forget dead values, skip covered states and rank alike processes.
#[test]
fn searches_of_four_processes_agree_with_concrete_exploration() {
    let (mut verdicts, mut largest) = (Vec::new(), 0);
    for seed in seeds(300..325) {
        let (protocol, parameter) = (Protocol::random(seed), (seed % 4) as u8);
        let query = |bounds: &str| {
            let start = format!("sys({}, f0, P, T)", "p(l0, T) ".repeat(4));
            format!("{{fold}} vu-narrow [{bounds}] {start} =>* TARGET such that P === {parameter}/1 .")
        };
        // A depth bound keeps the search strictly breadth first.
        let [free, strict] = ask(seed, &protocol, [query("1"), query("1, 99")], false);
        let truth = protocol.reaches_target(4, parameter);
        assert!(decided(&free) != Some(!truth) && decided(&strict) != Some(!truth), "seed {seed}");
        assert!(
            decided(&strict).is_none() || decided(&free).is_none() || depth(&free) == depth(&strict),
            "seed {seed}"
        );
        largest = largest.max(free["states"].as_u64().unwrap());
        verdicts.push(decided(&free));
    }
    assert_varied(&verdicts);
    assert!(largest > 48);
}

#[test]
fn proofs_for_any_number_of_processes_hold_of_small_numbers() {
    let mut verdicts = Vec::new();
    for seed in seeds(100..130) {
        let (protocol, parameter) = (Protocol::random(seed), (seed % 4) as u8);
        let query = |options: &str, bounds: &str| {
            format!(
                "{options} vu-narrow [{bounds}] sys(IDLE, f0, P, T) =>* TARGET such that P === {parameter}/1 ."
            )
        };
        let [backward, forward] =
            ask(seed, &protocol, [query("{backward, fold}", "1"), query("{fold}", "1, 5")], seed % 3 == 0);
        if (2..=4).any(|processes| protocol.reaches_target(processes, parameter)) {
            assert!(decided(&backward) != Some(false) && decided(&forward) != Some(false), "seed {seed}");
        }
        if let Some(trace) = backward["solutions"][0]["trace"][0]["state"].as_str() {
            assert!(protocol.reaches_target(trace.matches("p(").count(), parameter), "seed {seed}");
        }
        if let (Some(_), Some(_)) = (decided(&backward), decided(&forward)) {
            assert_eq!(depth(&backward), depth(&forward), "seed {seed}");
        }
        verdicts.push(decided(&backward));
    }
    assert_varied(&verdicts);
}

#[test]
fn synthesised_parameters_agree_with_concrete_exploration() {
    let mut verdicts = Vec::new();
    for seed in seeds(200..225) {
        let protocol = Protocol::random(seed);
        let query = |options: &str| {
            format!(
                "{options} synthesize P in M : sys(p(l0, T) p(l0, T), f0, P, T) =>* TARGET such that P >= 0/1 and P <= 4/1 ."
            )
        };
        for result in ask(seed, &protocol, [query(""), query("{backward}")], false) {
            for parameter in 0..=4 {
                let holds = |key: &str| {
                    is_satisfiable(
                        &["P"],
                        &format!("(and (= P {parameter}) {})", result[key].as_str().unwrap()),
                    )
                };
                let (claimed, truth) = (holds("reachable_when"), protocol.reaches_target(2, parameter));
                assert_ne!(claimed, holds("safe_when"), "seed {seed}, P = {parameter}");
                assert!(
                    claimed == truth || (truth && result["exact"] == false),
                    "seed {seed}, P = {parameter}"
                );
                verdicts.push((result["exact"] == true).then_some(truth));
            }
        }
    }
    assert_varied(&verdicts);
}
