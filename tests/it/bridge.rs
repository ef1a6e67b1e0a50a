//! `fermata serve`, by itself and from within stock Maude.

use std::path::Path;

use crate::stock_maude::{debian_maude, maude, results};
use crate::support::{fermata, finish, path_with_fermata};

fn serve(requests: &str) -> Vec<String> {
    let run = finish(fermata(Path::new(".")).arg("serve"), requests);
    assert_eq!((run.status, run.stderr.as_str()), (0, ""));
    run.stdout.lines().map(|line| line.replace('\\', "")).collect()
}

/// The results of the example's two commands, and then those of `commands`.
fn ask_from_maude(commands: &str) -> Vec<String> {
    results(
        maude().args(["-allow-processes", "examples/bridge/fischer.maude"]).env("PATH", path_with_fermata()),
        commands,
    )
}

#[test]
fn a_bad_request_gets_an_error_and_the_next_is_answered() {
    let deep = "(".repeat(20_000);
    let cases = [
        ("junk", "not one list"),
        ("(search 1", "not one list"),
        (deep.as_str(), "nested deeper"),
        ("(search 2)", "does not begin with `search 1`"),
        ("(search 1)", "expected `(search"),
        ("(search 1 () () * a () 1 1)", "an operator and its arguments"),
        ("(search 1 0.Zero () * a () 1 1)", "constructors"),
        ("(search 1 m () * a (fast) 1 1)", "no option `fast`"),
        ("(search 1 m () * a () -1 1)", "`-1` is not a bound"),
    ];
    let replies = serve(&cases.iter().map(|(request, _)| format!("{request}\n\n")).collect::<String>());
    assert_eq!(replies.len(), cases.len());
    for (reply, (_, complaint)) in replies.iter().zip(&cases) {
        assert!(reply.starts_with("(error ") && reply.contains(complaint), "{reply}");
    }
}

#[test]
fn a_maude_without_processes_says_what_the_bridge_needs() {
    let Some(mut maude) = debian_maude() else { return };
    let run = finish(maude.arg("maude-lib/fermata.maude"), "");
    assert!(run.stderr.contains("THE-BRIDGE-NEEDS-process.maude"), "{}", run.stderr);
}

#[test]
fn a_request_is_answered_without_maude() {
    assert!(serve(include_str!("request.sexpr"))[0].starts_with("(answer reachable "));
}

#[test]
fn maude_gets_answers_and_errors_as_terms() {
    let results = ask_from_maude(
        r#"erew <> ask(me, 3, exclusion('_sideways_)) ask(me, 4, exclusion('_>=_)) .
           erew <> ask(me, 5, exclusion('_>_), "./no-such-program") .
           erew <> ask(me, 6, exclusion('_>_), "true") .
           erew <> ask(me, 7, query(upModule('STRING, true), start('"(a| \\ \n".String, empty), '*, 'S:String,
                                    noOptions, unbounded, unbounded)) .
           erew <> ask(me, 8, query(upModule('FISCHER, true), start('idle.Idle, '1/2.Real), '*, 'idle.Idle,
                                    noOptions, 1, 1)) .
           erew <> ask(me, 9, query(upModule('FISCHER, true), start('idle.Idle, empty), '*, 'X:Real,
                                    noOptions, 1, 1)) .
           erew <> ask(me, 10, query(upModule('FISCHER, true), start('S:State, empty), '+, 'S:State,
                                     noOptions, 1, 0)) .
        "#,
    );
    let expected: [&[&str]; 9] = [
        &["answered(me, 1, answer(unreachable, "],
        &["answered(me, 2, answer(reachable, ", "solution(8, ", "then 'enter to"],
        &["answered(me, 3, error(\"there is no operator", "answered(me, 4, answer(reachable, "],
        &["answered(me, 5, error(\"fermata could not be started"],
        &["answered(me, 6, error(\"fermata ended without a reply"],
        &[r#"'S:String <- '"(a| \\ \n".String"#],
        &["error(\"a constraint is not an SMT Boolean"],
        &["error(\"the start and the target are of different kinds"],
        &["answer(unknown(\"the depth bound 0"],
    ];
    assert_eq!(results.len(), expected.len());
    for (result, parts) in results.iter().zip(expected) {
        assert!(parts.iter().all(|part| result.contains(part)) && !result.contains("call("), "{result}");
    }
}

#[test]
fn a_caller_that_asks_is_told_which_rules_were_left_out() {
    let query = |options| {
        format!(
            "erew <> ask(me, 3, query(upModule('LAMP, true), start('off.Lamp, empty), '*, 'on.Lamp, {options}, 1, 5)) .\n"
        )
    };
    let model = "mod LAMP is sort Lamp . ops on off : -> Lamp [ctor] . rl [flip] : off => on . endm
                 select ASK-FERMATA .\n";
    let results = ask_from_maude(&[model, &query("leftOut"), &query("noOptions")].concat());
    assert!(results[2].contains("answer(unreachableWithout('flip), "), "{}", results[2]);
    assert!(results[3].contains("answer(unreachable, "), "{}", results[3]);
}

#[test]
fn maude_asks_for_deadlocks_and_bounds() {
    let model = "mod KETTLE is protecting RAT . sort Kettle . ops on off : Rat -> Kettle [ctor] . vars X D : Rat .
                   crl [tick] : on(X) => on(X + D) if D > 0 /\\ X + D <= 3 [nonexec] .
                   crl [stop] : on(X) => off(X) if X >= 2 .
                 endm
                 select ASK-FERMATA .
                 erew <> ask(me, 3, query(upModule('KETTLE, true), start('on['0.Zero], empty), 'timelock, 'K:Kettle, noOptions, 1, 9)) .\n";
    let cases = [
        ("minimize X:Rat in KETTLE : on(0) =>* off(X:Rat) .", r#"field("bound", "2")"#),
        (
            "response on(0) |= on(X:Rat) leadsto off(Y:Rat) within B:Rat .",
            r#"field("safe_when", "(>= B 3.0)")"#,
        ),
        ("sweep on(4) .", r#"field("dead_rules.0", "tick")"#),
        ("deadlock on(4) .", r#"field("solutions.0.trace.1.state", "off(4)")"#),
        ("deadlock on(nothing) .", "error("),
        ("reduce 1 .", "error(\"expected one"),
    ];
    let ask = |(text, _): &(&str, &str)| {
        format!("erew <> ask(me, 4, command(upModule('KETTLE, true), \"{text}\")) .\n")
    };
    let results = ask_from_maude(&(model.to_string() + &cases.iter().map(ask).collect::<String>()));
    assert!(
        results[2].contains("answer(reachable, ") && results[2].contains("then 'stop to"),
        "{}",
        results[2]
    );
    assert_eq!(results.len(), 3 + cases.len());
    for (result, (_, part)) in results[3..].iter().zip(cases) {
        assert!(result.contains(part), "{result}");
    }
}
