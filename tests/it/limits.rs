//! `--timeout`, `--max-states` and `--max-memory` end every kind of command, and the next one runs.

use std::fs;
use std::path::Path;
use std::process::Stdio;

use itertools::Itertools;
use serde_json::Value;

use crate::support::{fermata, finish, objects, run};

const MODULES: &str = "\
load model-checker
mod UP is
  protecting NAT . including MODEL-CHECKER . including SAT-SOLVER .
  op n : Nat -> State . ops a b : -> State . op p : Nat -> Prop . var N : Nat .
  rl [up] : n(N) => n(s N) [narrowing] .
  crl a => b if n(0) => a .
  eq S:State |= p(N) = true .
endm
fmod PEANO is
  sort S . op z : -> S . op s : S -> S . op _+_ : S S -> S . op _&_ : S S -> S [assoc comm] .
  op _^_ : S S -> S . ops spin grow : S -> S . op twice : S S -> S . vars A B C D E F G H X Y : S .
  eq z + X = X [variant] .
  eq s(X) + Y = s(X + Y) [variant] .
  eq spin(X) = spin(X) .
  eq grow(X) = s(grow(s(X))) .
  eq twice(s(X), Y) = twice(X, Y ^ Y) .
  eq twice(z, Y) = Y .
endfm
(tmod CLOCK is
  protecting NAT-TIME-DOMAIN . op n : Nat -> System . var N : Nat . var R : Time .
  crl [tick] : {n(N)} => {n(N + R)} in time R if R <= 3 [nonexec] .
endtm)
(set tick def 1 .)
load smt
mod RISE is
  protecting INTEGER . sort S . op n : Integer -> S . vars X Y Z : Integer .
  crl n(X) => n(Y) if (Y === X + 1) = true [nonexec] .
endm
";

/// Each goes through states without end.
const SEARCHES: &[&str] = &[
    "rew in UP : n(0) .",
    "frew in UP : n(0) .",
    "rew in UP : a .",
    "search in UP : n(0) =>! S:State .",
    "red in UP : modelCheck(n(0), [] p(0)) .",
    "srew in UP : n(0) using up ! .",
    "dsrew in UP : n(0) using up ! .",
    "narrow in UP : n(1) =>* n(0) .",
    "vu-narrow in UP : n(1) =>* n(0) .",
    "get irredundant variants in PEANO : X + Y .",
    "variant unify in PEANO : X + X =? s(Y + Y) .",
    "smt-search in RISE : n(0) =>* n(X) such that (X < 0) = true .",
    "{fold} synthesize Y in RISE : n(0) =>* n(X) such that X < 0 and X < Y .",
    "red in META-LEVEL : metaSearch(upModule('UP, false), 'n['0.Zero], 'S:State, nil, '!, unbounded, 0) .",
    "red in META-LEVEL : metaRewrite(upModule('UP, false), 'n['0.Zero], unbounded) .",
    "(check in CLOCK : {n(1)} |= <> {n(0)} with no time limit .)",
    "(trew in CLOCK : {n(0)} with no time limit .)",
    "(utsearch in CLOCK : {n(1)} =>* {n(0)} .)",
    "(find earliest in CLOCK : {n(1)} =>* {n(0)} .)",
];

/// Runs the commands, each of which must be stopped for this reason, and then one that must go through.
#[track_caller]
fn assert_stopped(flags: &str, commands: &[&str], reason: &str) {
    let run = run(
        &format!("run --json {flags} -"),
        &format!("{MODULES}{}\nred in BOOL : true .", commands.join("\n")),
    );
    let objects = objects(&run);
    assert_eq!((objects.len(), run.status), (commands.len() + 1, 3), "{}{}", run.stdout, run.stderr);
    for (command, object) in commands.iter().zip(&objects) {
        assert_eq!((&object["verdict"], &object["reason"]), (&"unknown".into(), &reason.into()), "{command}");
    }
    assert_eq!(objects[commands.len()]["result"], "true");
}

#[test]
fn a_state_limit_ends_every_search() {
    assert_stopped("--max-states 20", SEARCHES, "the limit of 20 states was reached");
}

#[test]
fn a_timeout_ends_what_has_no_states() {
    let fairness = (0..14).map(|n| format!("([] <> p({n}) -> [] <> p({}))", n + 20)).join(" /\\ ");
    let commands = [
        "red in PEANO : spin(z) .",
        "irredundant unify in PEANO : A & B & C & D & X =? E & F & G & H & Y .",
        &format!("red in PEANO : twice({}z{}, z) .", "s(".repeat(60), ")".repeat(60)),
        &format!("parse in PEANO : {} .", ["z"; 5000].join(" ^ ")),
        &format!("red in UP : satSolve({fairness}) ."),
        "check in RISE : X * X * X + Y * Y * Y + Z * Z * Z === 33 .",
    ];
    assert_stopped("--timeout 1", &commands, "the time limit was reached");
}

#[test]
fn a_step_that_cannot_be_stopped_ends_the_run_with_unknown() {
    let run =
        run("run --json --timeout 1 -", "red in NAT : 6 * 7 .\nred in NAT : (3 ^ 1000000) ^ 1000 rem 7 .");
    let objects = objects(&run);
    assert_eq!((run.status, &objects[0]["result"]), (3, &"42".into()));
    assert_eq!(objects[1]["reason"], "the time limit was reached");
}

#[test]
fn a_memory_limit_ends_an_endless_recursion_each_time() {
    let commands = ["red in PEANO : grow(z) ."; 2];
    assert_stopped("--max-memory 150M", &commands, "the memory limit was reached");
}

#[test]
#[cfg(target_os = "linux")]
fn without_a_flag_a_command_stops_before_the_memory_is_gone() {
    for flag in ["-v", "-d"] {
        let mut shell = std::process::Command::new("sh");
        let script = format!("ulimit {flag} 700000; exec \"$0\" run --json -");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_fermata")]);
        shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let run = finish(&mut shell, &format!("{MODULES}red in PEANO : grow(z) ."));
        assert_eq!((run.status, &objects(&run)[0]["reason"]), (3, &"the memory limit was reached".into()));
    }
}

#[test]
fn a_stopped_command_keeps_its_solutions() {
    let commands = "search in UP : n(0) =>* n(N) such that N < 2 .\nget variants in PEANO : X + Y .\n\
                    srew in UP : n(0) using up * .";
    let objects = objects(&run("run --json --max-states 20 -", &format!("{MODULES}{commands}")));
    let count = |object: &Value, key: &str| object[key].as_array().unwrap().len();
    assert_eq!((&objects[0]["verdict"], count(&objects[0], "solutions")), (&"reachable".into(), 2));
    assert!(count(&objects[1], "variants") > 10 && count(&objects[2], "solutions") > 2);
    assert!(objects.iter().all(|object| object["reason"] == "the limit of 20 states was reached"));
}

#[test]
fn a_module_that_was_stopped_loses_no_statement() {
    let module = format!(
        "fmod M is sort S . ops a b : -> S . op _+_ : S S -> S . eq b = {} . endfm",
        ["a"; 5000].join(" + ")
    );
    let run = run("run --timeout 0.2 -", &format!("{module}\nred b ."));
    assert_eq!(run.stdout.matches("Unknown: the time limit was reached.").count(), 2, "{}", run.stdout);
    assert_eq!((run.stderr.as_str(), run.status), ("", 3));
}

#[test]
fn check_tells_of_equations_that_do_not_end() {
    let module = "load smt\nmod M is protecting REAL . sort S . op a : -> S . op ready : S -> Boolean .\n\
                  eq ready(a) = ready(a) . crl a => a if ready(a) = true [nonexec] . endm";
    let run = run("check --timeout 0.5 -", module);
    assert!(run.stderr.contains("its equations may not terminate") && run.status == 3, "{}", run.stderr);
}

#[test]
fn a_stopped_search_is_drawn() {
    let directory = tempfile::tempdir().unwrap();
    let input = format!("{MODULES}vu-narrow in UP : n(1) =>* n(0) .");
    let arguments = ["run", "--timeout", "1", "--report", "page.html", "-"];
    assert_eq!(finish(fermata(directory.path()).args(arguments), &input).status, 3);
    let page = fs::read_to_string(directory.path().join("page.html")).unwrap();
    assert!(page.contains("the time limit was reached") && page.contains("state 1: n(2)"));
}

#[test]
fn a_stopped_migration_writes_nothing() {
    let run = run("migrate --verify --max-states 3 examples/real-time-maude/crossing.maude", "");
    assert_eq!((run.stdout.as_str(), run.status), ("", 3));
    assert!(run.stderr.contains("the limit of 3 states was reached"), "{}", run.stderr);
}

#[test]
fn a_stopped_certify_neither_accepts_nor_rejects() {
    let directory = tempfile::tempdir().unwrap();
    for entry in fs::read_dir("tests/certificates/v1/forward").unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), directory.path().join(entry.file_name())).unwrap();
    }
    // Every term of the model now reduces for ever.
    let model = directory.path().join("model.maude");
    let text = fs::read_to_string(&model).unwrap().replace("endm", "eq S:System = S:System .\nendm");
    fs::write(&model, text).unwrap();
    let run = finish(fermata(Path::new(".")).args(["certify", "--timeout", "0.5"]).arg(directory.path()), "");
    assert!(run.stdout.ends_with("is unknown: the time limit was reached\n"), "{}{}", run.stdout, run.stderr);
    assert_eq!(run.status, 3);
}
