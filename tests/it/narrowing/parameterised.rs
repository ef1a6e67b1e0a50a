//! Many alike processes, and guessed invariants.

use fastrand::Rng;
use itertools::Itertools;
use serde_json::Value;
use tempfile::TempDir;

use super::{answers_of, certify, is_satisfiable};

fn answers(subcommand: &str, text: &str, flags: &[&str]) -> (Vec<Value>, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m.maude"), text).unwrap();
    let (results, run) = answers_of(subcommand, folder.path(), "m.maude", flags);
    assert!(!results.is_empty(), "{text}{}", run.stderr);
    (results, folder)
}

#[test]
fn fifty_processes_of_fischer_are_settled_backwards() {
    let example = include_str!("../../../examples/fischer.maude");
    let idle = (0..50).map(|number| format!("< loc: idle, x: X{number}:Real >")).join(" ");
    let query = format!(
        "in FISCHER : {{ {idle} < gamma: GAMMA, delta: DELTA > }} in time T
         =>* {{ < loc: cs, x: X > [ loc: cs, x: Y ] SYS }} in time T' such that DELTA >= 0/1"
    );
    let text = format!(
        "{}\nvu-narrow {query} and GAMMA > DELTA .\nvu-narrow {query} and GAMMA > 0/1 .\nsynthesize GAMMA DELTA {query} .",
        &example[..example.find("--- The paper's three results").unwrap()]
    );
    let (results, folder) = answers("prove", &text, &["--certificate", "."]);
    assert!(results.iter().all(|result| result["method"] == "backward narrowing"));
    assert_eq!([&results[0]["verdict"], &results[1]["verdict"]], ["unreachable", "reachable"]);
    let differs = format!(
        "(distinct (and (> GAMMA DELTA) (>= DELTA 0)) {})",
        results[2]["safe_when"].as_str().unwrap()
    );
    assert!(results[2]["exact"] == true && !is_satisfiable(&["GAMMA", "DELTA"], &differs), "{}", results[2]);
    assert_eq!(certify(&folder.path().join("1")).status, 0);
}

/// Each process has a weight, and the first to leave `idle` add theirs to the total.
const SCALES: &str = "load smt
  mod M is protecting REAL . sorts Process Processes State . subsort Process < Processes .
    ops idle done : Real -> Process [ctor] . op none : -> Processes [ctor] .
    op __ : Processes Processes -> Processes [ctor assoc comm id: none] . op {_|_} : Real Processes -> State [ctor] .
    vars W V T : Real . var R : Processes .
    rl { T | idle(W) R } => { T + W | done(W) R } [narrowing] .
  endm\n";

#[test]
fn only_interchangeable_elements_are_left_out_of_unification() {
    for seed in 0..12 {
        let mut random = Rng::with_seed(seed);
        let (odd, is_symmetric) = (random.usize(..7), seed % 3 == 0);
        let weight = |it: usize| if it == odd && !is_symmetric { "5/1" } else { "1/1" };
        let (start, condition) = match seed % 2 {
            0 => ((0..7).map(|it| format!("idle({})", weight(it))).join(" "), "true".into()),
            _ => (
                (0..7).map(|it| format!("idle(W{it}:Real)")).join(" "),
                (0..7).map(|it| format!("W{it}:Real === {}", weight(it))).join(" and "),
            ),
        };
        let query = |options, total| {
            format!(
                "{{{options}}} vu-narrow [1, 1] {{ 0/1 | {start} }} =>* {{ {total} | done(W) R }} such that {condition} .\n"
            )
        };
        let text =
            [SCALES, &query("fold", "5/1"), &query("backward, fold", "5/1"), &query("backward, fold", "1/1")]
                .concat();
        let is_reached =
            answers("run", &text, &[]).0.iter().map(|it| it["verdict"] == "reachable").collect_vec();
        assert_eq!(is_reached, [!is_symmetric, !is_symmetric, true], "{text}");
    }
}

/// A lock, taken by processes that also have two switches to set. If it `is_faulty`, three of them can break it.
fn lock(random: &mut Rng, is_faulty: bool) -> String {
    let mut rules = vec![
        "{ free | c(p0, A, B) R } => { taken | c(p1, A, B) R }".to_string(),
        "{ L | c(p4, A, B) R } => { free | c(p0, A, B) R }".to_string(),
    ];
    for phase in 1..4 {
        let (a, b) = (random.u8(..2), random.u8(..2));
        rules.push(format!("{{ L | c(p{phase}, p{a}, p{b}) R }} => {{ L | c(p{}, p0, p0) R }}", phase + 1));
    }
    for (from, to) in [(0, 1), (1, 0)] {
        rules.push(format!("{{ L | c(P, p{from}, B) R }} => {{ L | c(P, p{to}, B) R }}"));
        rules.push(format!("{{ L | c(P, A, p{from}) R }} => {{ L | c(P, A, p{to}) R }}"));
    }
    let others = format!("c(p0, p{}, B) c(p0, A', B') R", random.u8(..2));
    rules.extend(
        is_faulty.then(|| format!("{{ L | c(p4, p1, p1) {others} }} => {{ free | c(p4, p0, p0) {others} }}")),
    );
    format!(
        "mod LOCK is sorts Idle Phase Lock Fresh Process Freshs Processes State .
           subsort Idle < Phase . subsorts Fresh < Process Freshs < Processes .
           op p0 : -> Idle [ctor] . ops p1 p2 p3 p4 : -> Phase [ctor] . ops free taken : -> Lock [ctor] .
           op c : Phase Phase Phase -> Process [ctor] . op c : Idle Idle Idle -> Fresh [ctor] . op none : -> Freshs [ctor] .
           op __ : Processes Processes -> Processes [ctor assoc comm id: none] . op __ : Freshs Freshs -> Freshs [ctor ditto] .
           op {{_|_}} : Lock Processes -> State [ctor] .
           var L : Lock . vars P A B A' B' : Phase . var R : Processes . var FRESH : Freshs .\n{}endm
         {{backward, fold}} vu-narrow [1] {{ free | FRESH }} =>* {{ L | c(p4, A, B) c(p4, A', B') R }} .",
        rules.iter().map(|rule| format!("rl {rule} [narrowing] .\n")).join("")
    )
}

#[test]
fn guesses_shorten_a_proof_and_hide_no_run_of_more_processes() {
    for seed in 0..6 {
        let is_faulty = seed % 3 == 2;
        let text = lock(&mut Rng::with_seed(seed), is_faulty);
        let (exact, (guessed, folder)) =
            (answers("run", &text, &[]).0, answers("prove", &text, &["--certificate", "."]));
        let verdict = if is_faulty { "reachable" } else { "unreachable" };
        assert_eq!([&exact[0]["verdict"], &guessed[0]["verdict"]], [verdict; 2], "{text}");
        assert!(is_faulty || guessed[0]["states"].as_u64() < exact[0]["states"].as_u64(), "{text}");
        assert_eq!(certify(folder.path()).status, 0, "{text}");
    }
}
