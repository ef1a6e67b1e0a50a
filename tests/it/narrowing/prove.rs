//! What `fermata prove` adds to the verdicts in `tests/models/as-written`.

use serde_json::Value;
use tempfile::TempDir;

use super::protocol::Protocol;
use super::{answers_of, certify, depth};
use crate::support::{Run, run};

pub fn prove(text: &str, flags: &[&str]) -> (Vec<Value>, Run, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m.maude"), text).unwrap();
    let (results, run) = answers_of("prove", folder.path(), "m.maude", flags);
    (results, run, folder)
}

const CROSSING: &str = include_str!("../../../examples/real-time-maude/crossing.maude");

const COUNTER: &str =
    "mod COUNTER is protecting NAT . sort State . op at : Nat -> State [ctor] . vars N M : Nat .
    op LIMIT : -> Nat . eq LIMIT = 3 .
    crl [up] : at(N) => at(N + 1) if N < LIMIT . rl [wrap] : at(2) => at(0) .
  endm\n";

#[test]
fn clocks_without_a_bound_agree_with_concrete_exploration() {
    let mut reached = 0;
    for seed in 0..30 {
        let (protocol, parameter) = (Protocol::random(seed), (seed % 4) as u8);
        let numbers = if seed % 3 == 0 { "Nat" } else { "Rat" };
        let text = protocol.as_written(numbers, 3).replace("VALUE", &parameter.to_string());
        let (results, run, _) = prove(&text, &["--max-states", "5000"]);
        let truth = protocol.reaches_target(3, parameter);
        assert_eq!(
            results[0]["verdict"],
            if truth { "reachable" } else { "unreachable" },
            "{text}{}",
            run.stderr
        );
        reached += usize::from(truth);
    }
    assert!((5..25).contains(&reached), "{reached}");
}

#[test]
fn a_model_without_unknowns_goes_to_plain_search_and_other_commands_are_silent() {
    let commands =
        "red 1 + 1 .\nrew [1] at(0) .\nsearch at(0) =>+ at(0) .\nshow path 1 .\nsearch at(0) =>* at(4) .\n";
    let (results, run, _) = prove(&[COUNTER, commands].concat(), &[]);
    assert_eq!((run.stdout.lines().count(), run.status), (2, 0), "{}", run.stderr);
    assert!(results.iter().all(|result| result["method"] == "plain search"));
    assert_eq!((depth(&results[0]), &results[1]["verdict"]), (Some(3), &"unreachable".into()));
}

#[test]
fn a_named_constant_is_unknown_in_the_search_and_in_its_certificate() {
    let text = [COUNTER, "search at(0) =>* at(4) .\nsearch at(0) =>* at(N) such that N > LIMIT .\n"].concat();
    let (results, _, folder) =
        prove(&text, &["--parameter", "LIMIT", "--max-states", "3000", "--certificate", "."]);
    assert_eq!(results[0]["solutions"][0]["trace"][0]["substitution"]["LIMIT"], "4");
    assert!(super::replay_in_maude(&folder.path().join("1")).contains("Outcome: confirmed"));
    assert!(certify(folder.path()).stdout.contains("with `LIMIT` unknown"));
    assert_eq!(results[1]["verdict"], "unreachable");
    let (_, run, _) = prove(&text, &["--parameter", "LIMT"]);
    assert!(
        run.status == 1 && run.stderr.contains("is no constant") && run.stderr.contains("`LIMIT`"),
        "{}",
        run.stderr
    );
}

#[test]
fn answers_speak_the_models_own_terms() {
    let printed = run("prove -", CROSSING).stdout;
    assert!(printed.contains("Verdict: reachable"), "{printed}");
    assert!(["/1", "REMAINING_", "CLASS_OF", "#"].iter().all(|it| !printed.contains(it)), "{printed}");
}

#[test]
fn a_run_that_stops_time_for_ever_keeps_a_deadline_from_holding() {
    let model = |more: &str| {
        format!(
            "(tmod BELL is protecting POSRAT-TIME-DOMAIN . op wait : Time -> System [ctor] . op rung : -> System [ctor] .
               vars R D : Time . crl {{wait(R)}} => {{wait(R monus D)}} in time D if D <= R [nonexec] .
               rl wait(0) => rung . {more} endtm)
             (check {{wait(2)}} |= <> {{rung}} in time <= 2 .)"
        )
    };
    for (more, verdict) in
        [("", "holds"), ("rl wait(1) => wait(1) .", "unknown"), ("rl wait(1/2) => wait(1) .", "fails")]
    {
        assert_eq!(prove(&model(more), &[]).0[0]["verdict"], verdict, "{more}");
    }
}

#[test]
fn the_meta_level_takes_auto() {
    let ask = "red in META-DELAYED-NARROWING : metaDelayedNarrowing(upModule('COUNTER, false),
        start('at['N:Nat], '_<_['N:Nat, 's_^3['0.Zero]]), '*, 'at['s_^4['0.Zero]], auto, 1, unbounded) .\n";
    let printed = run("run -", &[COUNTER, ask].concat());
    assert!(printed.stdout.contains("answer(unreachable,"), "{}{}", printed.stdout, printed.stderr);
}

#[test]
fn a_synthesis_that_began_again_can_be_drawn() {
    let (results, run, folder) =
        prove(include_str!("../../models/as-written/watchdog-jitter.maude"), &["--report", "r.html"]);
    assert_eq!((results.len(), run.status), (4, 0), "{}", run.stderr);
    assert!(folder.path().join("r.html").exists());
}

#[test]
fn a_certificate_may_leave_out_only_what_nothing_reads() {
    let model = "mod M is protecting NAT . sort State . op at : Nat Nat -> State [ctor] . vars N K : Nat .
        rl at(0, K) => at(0, K + 1) . endm\nsearch at(0, 0) =>* at(1, K) .\n";
    let (_, _, folder) = prove(model, &["--certificate", "."]);
    let path = folder.path().join("1/certificate.json");
    let mut certificate: Value = serde_json::from_str(&std::fs::read_to_string(&path).unwrap()).unwrap();
    assert_eq!(certificate["unread"], serde_json::json!(["at(X1:Nat, 0)"]));
    assert_eq!(certify(folder.path()).status, 0);
    certificate["query"]["target"] = "at(0, 7)".into();
    std::fs::write(&path, certificate.to_string()).unwrap();
    let forged = certify(folder.path());
    assert!(forged.status == 1 && forged.stderr.contains("may be read"), "{}", forged.stderr);
}

#[test]
fn sampling_takes_a_run_under_the_tick_mode_that_it_names() {
    let model = "(tmod BELL is protecting POSRAT-TIME-DOMAIN . op wait : Time -> System [ctor] . vars R D : Time .
        crl {wait(R)} => {wait(R monus D)} in time D if D <= R [nonexec] . endtm)\nselect REAL-TIME-MAUDE .\nloop init .\n";
    let search = "(utsearch [1] {wait(1)} =>* {wait(1/3)} .)\n";
    let (results, ..) = prove(&[model, search].concat(), &[]);
    let sampled = |mode: &str| run("run -", &format!("{model}(set tick {mode} .)\n{search}"));
    let named = sampled(results[0]["solutions"][0]["tick_mode"].as_str().unwrap());
    assert!(
        named.stdout.contains("Solution 1") && named.stderr.is_empty(),
        "{}{}",
        named.stdout,
        named.stderr
    );
    assert!(sampled("def 1/2").stdout.contains("No solution"));
}

#[test]
fn later_solutions_have_the_constraints_of_their_own_paths() {
    let model = "load smt\nmod M is protecting REAL . sort State . op at : Real Real -> State [ctor] . vars X Y Z D : Real .
        crl at(X, Y) => at(X + D, Y) if (D >= 1/1 and D <= 2/1) = true [nonexec] . endm
        vu-narrow [4] at(X, Y) =>* at(Z, Y':Real) such that X >= Y .\n";
    let printed = run("run -", model).stdout;
    let constraints: Vec<&str> =
        printed.lines().filter_map(|line| line.strip_prefix("constraint: ")).collect();
    assert_eq!((constraints.len(), printed.matches("Y':Real --> Y\n").count()), (4, 4), "{printed}");
    for (steps, constraint) in constraints.iter().enumerate().skip(1) {
        let bounds = [format!("{steps}/1"), format!("{}/1", 2 * steps)];
        assert!(
            bounds.iter().all(|bound| constraint.contains(bound)) && constraint.contains('Y'),
            "{printed}"
        );
    }
}

#[test]
fn continue_does_not_repeat_the_run_of_a_specialist() {
    let text = COUNTER.to_string() + "{auto} vu-narrow [1] at(0) =>* at(N) .\ncontinue 1 .";
    let stdout = run("run -", &text).stdout;
    assert_eq!(
        stdout.lines().filter(|line| line.starts_with("state:")).collect::<Vec<_>>(),
        ["state: at(0)", "state: at(1)"]
    );
}
