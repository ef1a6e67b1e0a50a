//! The Rust interface, beyond the example in its documentation.

use fermata::{Interpreter, Status, Verdict};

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
    assert!(answer.json.contains(r#""verdict":"holds""#), "{answer:?}");
}
