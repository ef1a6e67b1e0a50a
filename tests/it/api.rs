//! The Rust interface, beyond the example in its documentation.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::mpsc;
use std::time::Duration;
use std::{fs, thread};

use fermata::{Answer, Bound, Cancel, Input, Interpreter, Search, Status, Verdict};

use crate::support::files_in;

#[test]
fn a_file_is_loaded_and_then_queried() {
    let mut maude = Interpreter::new();
    let report = maude.run_file("examples/real-time-maude/crossing.maude");
    assert_eq!((report.status, report.answers[0].verdict), (Status::Success, Some(Verdict::Unknown)));
    assert!(report.answers[0].reason.as_ref().unwrap().contains("sampled"));

    let report = maude.run("reduce in NAT : oops .\nreduce in CROSSING : LOWERING .");
    assert!(report.status == Status::Rejected && report.messages.contains("`oops`"), "{report:?}");
    assert_eq!(report.answers[0].result.as_deref(), Some("5"));
}

#[test]
fn a_verdict_of_the_timed_model_checker_leaves_the_rest_of_the_answer() {
    let report = Interpreter::new().run(
        "(tmod M is protecting NAT-TIME-DOMAIN . ops a b : -> System . rl {a} => {b} in time 1 . endtm)
         (check {a} |= <> {b} with no time limit .)",
    );
    let answer = &report.answers[0];
    assert_eq!((answer.command.as_str(), answer.verdict), ("check", None));
    assert_eq!(answer.holds, Some(true));
    assert!(answer.json.contains(r#""verdict":"holds""#), "{answer:?}");
}

const COUNTER: &str = "mod UP is protecting NAT . sort S . op c : Nat -> S [ctor] . var N : Nat .
                         rl [up] : c(N) => c(s N) [narrowing] .
                       endm";

fn counter() -> Interpreter {
    let mut maude = Interpreter::new();
    assert_eq!(maude.run(COUNTER).status, Status::Success);
    maude
}

/// Both are views of the same parts, so this fails for a part that leaves one of them out.
#[track_caller]
fn assert_agrees_with_its_json(answer: &Answer) {
    let json: serde_json::Value = serde_json::from_str(&answer.json).unwrap();
    let text = |key: &str| json[key].as_str();
    let word = match (answer.verdict, answer.holds) {
        (None, holds) => holds.map(|holds| if holds { "holds" } else { "fails" }.to_string()),
        (Some(verdict), None) => Some(format!("{verdict:?}").to_lowercase()),
        both => panic!("{both:?}"),
    };
    let typed = [
        Some(answer.command.clone()),
        word,
        answer.reason.clone(),
        answer.result.clone(),
        answer.sort.clone(),
    ];
    assert_eq!(
        typed.each_ref().map(Option::as_deref),
        ["command", "verdict", "reason", "result", "sort"].map(text),
        "{json}"
    );
    assert_eq!(answer.states.map(|states| states as u64), json["states"].as_u64(), "{json}");
    assert_eq!(answer.reachable_when.as_ref().map(|set| set.smtlib()), text("reachable_when"), "{json}");
    assert_eq!(
        answer.safe_when.as_ref().map(|set| set.smtlib()),
        text("safe_when").filter(|_| json["exact"] == true)
    );
    match (&answer.bound, text("bound")) {
        (Some(Bound::Attained(value)), Some(bound)) => {
            assert!(value.to_string() == bound && json["attained"] == true)
        }
        (Some(Bound::Approached(value)), Some(bound)) => {
            assert!(value.to_string() == bound && json["attained"] == false)
        }
        (Some(Bound::Unbounded), Some("inf" | "-inf")) | (None, None) => {}
        other => panic!("{other:?} in {json}"),
    }
    let lists =
        ["solutions", "matchers", "unifiers", "variants"].into_iter().filter_map(|key| json[key].as_array());
    let solutions: Vec<_> = lists.flatten().collect();
    assert_eq!(answer.solutions.len(), solutions.len(), "{json}");
    for (typed, trace) in
        answer.solutions.iter().zip(solutions).filter_map(|(it, json)| Some((it, json["trace"].as_array()?)))
    {
        assert!(typed.run.iter().map(|step| step.state.as_str()).eq(trace.iter().map(|step| &step["state"])));
    }
}

#[test]
fn typed_answers_say_what_their_json_says() {
    let mut commands = BTreeSet::new();
    let proved = files_in("tests/models/as-written", "maude").into_iter().map(|path| (path, true));
    let run = ["examples/fischer.maude", "examples/real-time-maude/crossing.maude"].map(PathBuf::from);
    for (path, proves) in
        proved.chain(run.into_iter().chain(files_in("compat-tests", "maude")).map(|path| (path, false)))
    {
        let mut maude = Interpreter::new();
        let call = maude.call().max_states(300);
        let report = if proves { call.prove(path.as_path()) } else { call.run(path.as_path()) };
        report.answers.iter().for_each(assert_agrees_with_its_json);
        commands.extend(report.answers.into_iter().map(|answer| answer.command));
    }
    for command in ["reduce", "search", "unify", "srewrite", "synthesize", "minimize", "tsearch", "mc"] {
        assert!(commands.contains(command), "{command} is not among {commands:?}");
    }
}

#[test]
fn an_inexact_synthesis_calls_no_value_safe() {
    let query = "synthesize N [, 2] in UP : c(N) =>* c(5) .";
    let answer = &counter().prove(query).answers[0];
    assert!(answer.safe_when.is_none(), "{answer:?}");
    let reachable = answer.reachable_when.as_ref().unwrap();
    let has = |point: &str| reachable.contains(&[point.parse().unwrap()]);
    assert_eq!(["3", "5", "6", "7/2"].map(has), [true, true, false, false].map(Some));
    assert_eq!(reachable.contains(&[]), None);
}

#[test]
fn a_limit_is_for_one_call() {
    let mut maude = counter();
    let far = "search [1] c(0) =>* c(500) .";
    assert_eq!(maude.call().max_states(10).run(far).status, Status::Undecided);
    assert_eq!(maude.run(far).answers[0].verdict, Some(Verdict::Reachable));

    let endless = maude.call().timeout(Duration::from_millis(20)).run("search c(0) =>* c(1) .");
    let answer = &endless.answers[0];
    assert_eq!(
        (answer.verdict, answer.caveat.as_deref()),
        (Some(Verdict::Reachable), Some("the time limit was reached"))
    );
}

#[test]
fn a_cancelled_call_drops_its_input_and_keeps_the_modules() {
    let (mut maude, cancel) = (counter(), Cancel::default());
    let handle = cancel.clone();
    let call = maude.call().cancelled_by(&cancel).on_progress(move |_| handle.cancel());
    let report = call.run("search c(1) =>* c(0) .\nreduce 1 .");
    assert_eq!((report.answers.len(), report.answers[0].reason.as_deref()), (1, Some("it was interrupted")));
    assert_eq!(maude.call().cancelled_by(&cancel).run("reduce 1 .").status, Status::Undecided);
    assert_eq!(maude.run("rewrite [2] c(0) .").answers[0].result.as_deref(), Some("c(2)"));
}

#[test]
fn interpreters_on_two_threads_have_their_own_modules_and_limits() {
    let (cancel, (sender, receiver)) = (Cancel::default(), mpsc::sync_channel(1));
    let handle = cancel.clone();
    let endless = thread::spawn(move || {
        let on_progress = move |_| _ = sender.try_send(());
        counter().call().cancelled_by(&handle).on_progress(on_progress).run("search c(1) =>* c(0) .")
    });
    receiver.recv().unwrap();
    let mut maude = Interpreter::new();
    assert_eq!(maude.run("reduce in UP : c(0) .").status, Status::Rejected);
    maude.run(COUNTER);
    assert_eq!(maude.call().max_states(5).run("search c(1) =>* c(0) .").status, Status::Undecided);
    let report = maude.call().on_progress(move |_| cancel.cancel()).run("search [1] c(0) =>* c(50000) .");
    assert_eq!(report.answers[0].verdict, Some(Verdict::Reachable));
    assert_eq!(endless.join().unwrap().answers[0].reason.as_deref(), Some("it was interrupted"));
}

#[test]
fn searches_take_turns_with_other_commands_and_keep_to_their_own_bounds() {
    let mut maude = counter();
    let commands = [
        "search [3] in UP : c(0) =>* c(N) .",
        "search [, 2] in UP : c(7) =>* c(N) .",
        "{auto} vu-narrow [3] in UP : c(20) =>* c(N) .",
    ];
    let mut searches = commands.map(Search::new);
    let mut found = Vec::new();
    for _ in 0..6 {
        for search in &mut searches {
            let answers = maude.call().next(search).into_iter().flat_map(|report| report.answers);
            found.extend(answers.flat_map(|answer| answer.solutions).map(|it| it.bindings["N"].text.clone()));
            assert_eq!(maude.run("reduce in INT : 1 - 2 .").status, Status::Success);
        }
    }
    assert_eq!(found, ["0", "7", "20", "1", "8", "21", "2", "9", "22"]);
    assert!(searches.iter_mut().all(|search| maude.call().next(search).is_none()));
}

#[test]
fn a_term_in_a_command_cannot_start_another() {
    for term in ["1 .\nreduce 2", "1 .\nload smt\nreduce 2", "1 .\nfmod M is endfm\n---", "1 .\njunk"] {
        let report = Interpreter::new().call().run(Input::Command(&format!("reduce {term} .")));
        assert!(report.status == Status::Rejected && report.answers.is_empty(), "{report:?}");
    }
}

#[test]
fn a_model_of_tchecker_is_proved_in_its_own_names() {
    let folder = tempfile::tempdir().unwrap();
    let model = folder.path().join("m.tck");
    let text = "system:S\nclock:1:x\nevent:e\nprocess:P\nlocation:P:early{initial:}\nlocation:P:late{labels:done}\n\
                edge:P:early:late:e{provided:x>=2}\n";
    fs::write(&model, text).unwrap();
    let report = Interpreter::new().prove(Input::TChecker(&model, &["done".into()]));
    assert!(report.answers[0].solutions[0].run.last().unwrap().state.contains("late"), "{report:?}");
}
