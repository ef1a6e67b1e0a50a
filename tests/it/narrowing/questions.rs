//! What deadlocks, bounds, deadlines and sweeps add to the verdicts in `tests/models/questions`.

use std::path::Path;

use serde_json::{Value, json};

use super::certify;
use super::prove::prove;
use crate::support::run;

const AIRLOCK: &str = include_str!("../../models/questions/airlock.maude");
const COUNTING: &str = include_str!("../../models/questions/counting.maude");
const SERVER: &str = include_str!("../../models/questions/server.maude");

/// The modules of a file, with other commands.
fn asking(file: &str, commands: &str) -> String {
    format!("{}{commands}\n", &file[..file.find("--- expect:").unwrap()])
}

/// A module with these rules, whose states are `{PLACE | X}`, with or without a time.
fn timer(rules: &str, commands: &str) -> String {
    let is_timed = [rules, commands].iter().any(|text| text.contains("in time"));
    let stamp = if is_timed { "op _in time_ : State Rat -> Run [ctor] ." } else { "" };
    format!(
        "mod TIMER is protecting RAT . sorts Place State Run . subsort State < Run . ops a b : -> Place [ctor] .
           op {{_|_}} : Place Rat -> State [ctor] .
           vars X Y D T : Rat . var P : Place . op LATER : -> Rat .
           op delta : State Rat -> State . eq delta({{P | X}}, D) = {{P | X + D}} .
           {stamp} {rules}
         endm\n{commands}\n"
    )
}

#[test]
fn ticks_are_told_by_metadata_label_and_form() {
    let cases = [
        ("crl [r] : {P | X} => {P | X + D} if D > 0 [nonexec] .", json!(["r"])),
        ("crl [r] : {P | X} => {P | Y} if Y >= X [nonexec] .", json!(["r"])),
        ("rl [r] : S:State in time T => delta(S:State, 1) in time (T + 1) .", json!(["r"])),
        ("rl [idle-tick] : {a | X} => {b | X} . rl [ticket] : {b | X} => {a | X} .", json!(["idle-tick"])),
        ("rl [r] : {a | X} => {b | X} [metadata \"tick\"] .", json!(["r"])),
        ("rl [tick] : {a | X} => {b | X} [metadata \"action\"] .", json!([])),
        ("crl [choose] : {P | X} => {P | Y} if Y < 5 [nonexec] .", json!([])),
        ("rl [count] : {P | X} => {P | X + 1} .", json!([])),
        ("rl [move] : {a | X} in time T => {b | X} in time (T + 3) .", json!([])),
    ];
    for (rules, ticks) in cases {
        let (results, run, _) = prove(&timer(rules, "deadlock [1, 2] {a | 0} ."), &[]);
        assert_eq!(results[0]["ticks"], ticks, "{rules}{}", run.stderr);
    }
}

#[test]
fn a_timer_that_counts_down_lets_time_pass() {
    let rules = "crl [r] : {a | X} => {a | Y} if Y <= X /\\ Y >= 0 [nonexec] . rl {a | 0} => {b | 0} .";
    let commands = "response {a | 4} |= {a | X} leadsto {b | Y} .\ntimelock {a | 4} =>* {a | X} .";
    let (results, run, _) = prove(&timer(rules, commands), &[]);
    assert_eq!(
        (&results[0]["bound"], &results[1]["verdict"]),
        (&json!("4"), &json!("unreachable")),
        "{}",
        run.stderr
    );
}

#[test]
fn a_timelock_says_what_each_rule_waits_for() {
    let (results, ..) = prove(&asking(AIRLOCK, "timelock st(outer, 0/1, 4/1) ."), &[]);
    let waiting = results[0]["waiting"].as_array().unwrap();
    let of = |rule| waiting.iter().find(|it| it["rule"] == rule).unwrap();
    assert_eq!(of("pass")["waits_for"], json!(["T <= LAST"]));
    assert_eq!(of("pass")["substitution"], json!({"T": "9/1", "LAST": "4/1"}));
    assert_eq!((&of("stay")["matches"], &of("stay")["waits_for"]), (&json!(false), &json!(["inner"])));
}

#[test]
fn a_timelock_behind_a_proof_is_pointed_out() {
    for (last, is_locked) in [("4/1", true), ("9/1", false)] {
        let hidden = run(
            "run -",
            &asking(AIRLOCK, &format!("{{fold}} vu-narrow [1] st(outer, 0/1, {last}) =>! S:State .")),
        );
        assert!(hidden.stdout.contains("Verdict: unreachable"));
        assert_eq!(hidden.stderr.contains("hides a timelock"), is_locked, "{}", hidden.stderr);
        let (results, ..) =
            prove(&asking(AIRLOCK, &format!("search st(outer, 0/1, {last}) =>* st(vented, T, U) .")), &[]);
        assert_eq!(results[0]["verdict"], "unreachable");
        assert_eq!(results[0]["time_stops"]["state"] == "st(outer, 9/1, 4/1)", is_locked, "{}", results[0]);
    }
}

const RING: &str = "crl [tick] : {a | X} => {a | X + D} if D > 0 /\\ X + D <= 2 [nonexec] . rl [ring] : {a | 2} => {b | 0} .";

#[test]
fn endless_actions_in_no_time_count_unless_they_are_left_out() {
    let rules = format!("{RING} rl [poll] : {{a | X}} => {{a | X}} .");
    let claim = "response {a | 0} |= {a | X} leadsto {b | Y} within 2";
    let (results, ..) = prove(&timer(&rules, &format!("{claim} .\n{claim} if time passes .")), &[]);
    assert_eq!((&results[0]["verdict"], &results[1]["verdict"]), (&json!("unknown"), &json!("holds")));
}

#[test]
fn a_variable_of_the_question_is_not_that_of_a_rule() {
    let claim = "response {a | X} such that X >= 0 and X <= 1 |= {a | X} leadsto {b | Y} .";
    assert_eq!(prove(&timer(RING, claim), &[]).0[0]["bound"], "2");
}

#[test]
fn a_question_that_makes_no_sense_is_refused() {
    let cases = [
        (RING, "response {a | 0} |= {a | X} within 2 .", "expected `START |="),
        (RING, "response {a | 0} |= {a | X} leadsto {b | Y} within b .", "is not a time"),
        (RING, "response {a | 0} |= {a | X} leadsto {b | Y} within LATER .", "is not a time"),
        (RING, "response {a | 0} |= {a | X} leadsto {b | Y} such that D > 0 within 2 .", "`D`"),
        (RING, "response X in TIMER : {a | X} |= {a | Y} leadsto {b | D} .", "only for a bound"),
        (
            "rl {a | X} in time T => if X > 0 then {b | X} in time 9 else {b | X} in time T fi .",
            "response {a | 1} in time 0 |= {a | X} in time T leadsto {b | Y} in time D within 2 .",
            "does not show its duration",
        ),
        (
            "rl {a | X} in time T => {b | X} in time (T + 1) . eq {b | 1} in time T = {b | 2} in time (T + 5) .",
            "response {a | 1} in time 0 |= {a | X} in time T leadsto {b | Y} in time D within 2 .",
            "an equation changes the time",
        ),
        (RING, "deadlock Y in TIMER : {a | X} .", "no variable of the query"),
        (RING, "deadlock {a | 0} =>! {a | X} .", "only the arrow"),
        (RING, "sweep {a | 0} =>* {b | X} .", "expected a start"),
        ("rl {a | X} => {b | X} .", "response {a | 0} |= {a | X} leadsto {b | Y} .", "no rule is known"),
        (
            "rl [tick] : {a | X} => {b | X} .",
            "response {a | 0} |= {a | X} leadsto {b | Y} .",
            "does not show its duration",
        ),
        (
            RING,
            "response {a | 0} in time 0 |= {a | X} in time T leadsto {b | Y} in time D .",
            "a part of the state",
        ),
    ];
    for (rules, command, complaint) in cases {
        let (results, run, _) = prove(&timer(rules, command), &[]);
        assert!(
            results.is_empty() && run.status == 1 && run.stderr.contains(complaint),
            "{command}: {}",
            run.stderr
        );
    }
}

/// Writes the certificate of one command, changes one value of it, and gives why it is then rejected.
fn forged(file: &str, command: &str, folder: &str, pointer: &str, value: Value) -> String {
    let (_, run, evidence) = prove(&asking(file, command), &["--certificate", ".", "--max-states", "20"]);
    assert_eq!(run.status, 0, "{command}: {}", run.stderr);
    let path = evidence.path().join(Path::new(folder)).join("certificate.json");
    let mut certificate: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    *certificate.pointer_mut(pointer).unwrap_or_else(|| panic!("{command} has no {pointer}")) = value;
    std::fs::write(path, certificate.to_string()).unwrap();
    let checked = certify(evidence.path());
    assert_eq!(checked.status, 1, "{command}: {}", checked.stdout);
    checked.stderr
}

#[test]
fn evidence_for_a_false_answer_is_rejected() {
    let highest = "maximize T in AIRLOCK : st(outer, 0/1, 4/1) =>* st(outer, T, LAST) .";
    let response = "response st(outer, 0/1, 9/1) |= st(outer, T, 9/1) leadsto st(inner, U, 9/1) within 9/1 .";
    let endless = "maximize NOW in COUNTING : {armed | 0 | 6} =>* {fired | NOW | DUE} .";
    let starves = "(mc init(0) |=u (asks(a) -> <> rests(a)) /\\ [] (asks(a) -> <> rests(a)) .)";
    let cases = [
        (AIRLOCK, "timelock st(outer, 0/1, 9/1) .", "1", "/query/impasse", json!("deadlock"), "the target"),
        (AIRLOCK, "deadlock st(outer, 0/1, 9/1) .", "1", "/query/impasse", json!("timelock"), "is not where"),
        (AIRLOCK, highest, "1/other-side", "/query/such_that/0", json!("T:Real > 8/1"), "the target"),
        (AIRLOCK, response, "1", "/observer/goal/pattern", json!("st(vented, U:Real, 9/1)"), "is rejected"),
        (AIRLOCK, "sweep st(outer, 0/1, 4/1) .", "1", "/unused/rules/0/0", json!("pass"), "does not fire"),
        (
            AIRLOCK,
            "sweep st(outer, 0/1, 4/1) .",
            "1",
            "/unused/constants/0",
            json!("inner"),
            "no unused constant",
        ),
        (COUNTING, endless, "1", "/pump/bound/2", json!("2"), "in every round"),
        (COUNTING, endless, "1", "/pump/entry", json!(0), "in every round"),
        (COUNTING, endless, "1", "/pump/bound/1", json!("1/0"), "is not a number"),
        (SERVER, starves, "1", "/refutes", json!("<> asks(a)"), "does not refute"),
    ];
    for (file, command, folder, pointer, value, why) in cases {
        let rejection = forged(file, command, folder, pointer, value);
        assert!(rejection.contains(why), "{command}: {rejection}");
    }
}

#[test]
fn the_report_has_the_findings() {
    let commands = "timelock st(outer, 0/1, 4/1) .\nsweep st(outer, 0/1, 4/1) .
        response st(outer, 0/1, 9/1) |= st(outer, T, 9/1) leadsto st(inner, U, 9/1) .";
    let (_, run, folder) = prove(&asking(AIRLOCK, commands), &["--report", "r.html"]);
    let page = std::fs::read_to_string(folder.path().join("r.html")).unwrap();
    for finding in ["pass needs T &lt;= LAST", "Rules that never fire: vent", "Maximum: 9"] {
        assert!(page.contains(finding), "{finding}: {}", run.stderr);
    }
}

#[test]
fn a_rule_that_may_be_a_tick_or_an_action_must_be_marked() {
    let flip = "crl {a | X} => {a | D} if D + X == 3 [nonexec] .";
    let account =
        "crl {a | X} => {a | X + D} if D > 0 [nonexec] . crl {a | X} => {a | X - D} if D > 0 [nonexec] .";
    for rules in [flip, account] {
        let (results, run, _) = prove(&timer(rules, "deadlock {a | 1} ."), &[]);
        assert!(results.is_empty() && run.stderr.contains("a tick or an action"), "{rules}{}", run.stderr);
        let marked = rules.replace("[nonexec]", "[nonexec metadata \"action\"]");
        assert_eq!(prove(&timer(&marked, "deadlock {a | 1} ."), &[]).0[0]["verdict"], "unreachable");
    }
}

#[test]
fn a_wait_in_which_time_converges_is_no_arrival() {
    for (relation, verdict) in [("<", "unknown"), ("<=", "reachable")] {
        let text = format!(
            "(tmod T is protecting POSRAT-TIME-DOMAIN . op at : Time -> System [ctor] . op done : -> System [ctor] .
               vars X D : Time . crl at(X) => done if X >= 5 .
               crl {{at(X)}} => {{at(X + D)}} in time D if X + D {relation} 5 [nonexec] . endtm)
             (find latest {{at(0)}} =>* {{done}} with no time limit .)"
        );
        let (results, run, _) = prove(&text, &[]);
        assert_eq!(results[0]["verdict"], verdict);
        assert_eq!(run.stderr.contains("time converges"), relation == "<", "{}", run.stderr);
    }
}

#[test]
fn time_that_converges_far_from_the_start_is_no_arrival_either() {
    for (least, verdict) in [(5, "unknown"), (4, "reachable")] {
        let text = format!(
            "(tmod T is protecting POSRAT-TIME-DOMAIN . op at : Nat Time -> System [ctor] . op done : -> System [ctor] .
               vars X D : Time . var N : Nat . rl at(s N, X) => at(N, X) . crl at(0, X) => done if X >= {least} .
               crl {{at(0, X)}} => {{at(0, X + D)}} in time D if D > 0 /\\ X + D < 5 [nonexec] . endtm)
             (find latest {{at(50, 0)}} =>* {{done}} with no time limit .)"
        );
        let (results, run, _) = prove(&text, &[]);
        assert_eq!(results[0]["verdict"], verdict, "{}", run.stderr);
    }
}

#[test]
fn a_defined_duration_has_its_value_whatever_its_name() {
    for (value, verdict) in [(5, "unreachable"), (0, "reachable")] {
        let rules = format!(
            "op z : -> Rat . eq z = {value} . rl [tick] : {{a | X}} in time T => {{a | X}} in time (T + z) ."
        );
        let (results, run, _) = prove(&timer(&rules, "timelock {a | 0} in time 0 ."), &[]);
        assert_eq!(results[0]["verdict"], verdict, "{}", run.stderr);
    }
}
