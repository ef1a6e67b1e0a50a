//! Certificates that are damaged must be rejected, and those of every released format accepted.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{certify, replay_in_maude};

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/certificates/v1").join(name)
}

fn copy_of(name: &str) -> TempDir {
    let copy = tempfile::tempdir().unwrap();
    for entry in fs::read_dir(stored(name)).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), copy.path().join(entry.file_name())).unwrap();
    }
    copy
}

fn replace_in(directory: &Path, file: &str, old: &str, new: &str) {
    let text = fs::read_to_string(directory.join(file)).unwrap();
    assert!(text.contains(old), "{file} lacks {old}");
    fs::write(directory.join(file), text.replace(old, new)).unwrap();
}

fn assert_rejected(directory: &Path, why: &str) {
    let run = certify(directory);
    assert!(
        run.status == 1 && run.stdout.is_empty() && run.stderr.contains(why),
        "{why}: {}{}",
        run.stdout,
        run.stderr
    );
}

fn assert_edit_rejected(name: &str, why: &str, edit: impl Fn(&mut Value)) {
    let copy = copy_of(name);
    let manifest = copy.path().join("certificate.json");
    let mut value: Value = serde_json::from_slice(&fs::read(&manifest).unwrap()).unwrap();
    edit(&mut value);
    fs::write(manifest, value.to_string()).unwrap();
    assert_rejected(copy.path(), why);
}

#[test]
fn stored_certificates_of_version_1_are_accepted() {
    let run = certify(&stored(""));
    assert_eq!((run.status, run.stdout.matches("is accepted").count()), (0, 3), "{}", run.stderr);
}

#[test]
fn z3_alone_discharges_the_obligations() {
    let output = Command::new("z3").arg(stored("forward/obligations.smt2")).output().unwrap();
    let answers = String::from_utf8(output.stdout).unwrap();
    assert!(answers.lines().count() > 3 && answers.lines().all(|line| line == "unsat"), "{answers}");
}

#[test]
fn every_state_of_an_invariant_is_needed() {
    for name in ["forward", "backward"] {
        let manifest: Value =
            serde_json::from_slice(&fs::read(stored(name).join("certificate.json")).unwrap()).unwrap();
        for state in 0..manifest["invariant"]["states"].as_array().unwrap().len() {
            assert_edit_rejected(name, "covered", |value| {
                drop(value["invariant"]["states"].as_array_mut().unwrap().remove(state))
            });
        }
    }
}

#[test]
fn damaged_manifests_are_rejected() {
    let weaken = |value: &mut Value| {
        value["invariant"]["states"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .for_each(|state| state["constraint"] = Value::Null);
    };
    assert_edit_rejected("forward", "Z3 does not prove", weaken);
    for (name, pointer, replacement, why) in [
        ("forward", "/query/such_that", json!([]), "the start is covered"),
        ("backward", "/query/such_that", json!([]), "Z3 does not prove"),
        ("forward", "/query/target", json!("S:System"), "do not have the form"),
        ("forward", "/invariant/backward", json!(true), "the target is covered"),
        ("forward", "/invariant/states/0/terms", json!([]), "do not have the form"),
        ("forward", "/invariant/states/0/constraint", json!("1/1"), "is not a `Boolean`"),
        ("forward", "/version", json!(2), "version 2"),
        ("forward", "/module", json!("OTHER"), "does not define"),
        ("run", "/run/steps", json!([]), "is not where the query begins or ends"),
        ("run", "/run/origin", json!(7), "is not where the query begins or ends"),
        ("run", "/run/steps/0/rule", json!("no-such-rule"), "lacks the rule"),
        ("run", "/run/steps/0/state", json!("S:System"), "does not lead"),
        ("run", "/query/such_that", json!(["1/1 > 2/1"]), "a condition evaluates to"),
    ] {
        assert_edit_rejected(name, why, |value| *value.pointer_mut(pointer).unwrap() = replacement.clone());
    }
}

#[test]
fn damaged_files_are_rejected() {
    for (name, file, old, new, why) in [
        ("forward", "model.maude", "T - X >= WAIT", "T - X >= 0/1", "Z3 does not prove"),
        ("backward", "model.maude", "T - X <= SLOW and", "", "Z3 does not prove"),
        ("forward", "model.maude", "endm", "rl [lost] : undeclared => undeclared . endm", "was rejected"),
        ("run", "model.maude", "T - X >= WAIT", "T - X >= WAIT + 100/1", "a condition evaluates to"),
        ("forward", "obligations.smt2", "(check-sat)", "", "was changed"),
        ("forward", "certificate.json", "}\n", "", "certificate.json"),
    ] {
        let copy = copy_of(name);
        replace_in(copy.path(), file, old, new);
        assert_rejected(copy.path(), why);
    }
}

#[test]
fn maude_refutes_a_run_that_the_model_does_not_have() {
    let copy = copy_of("run");
    let outcome = || replay_in_maude(copy.path());
    assert!(outcome().contains("Outcome: confirmed"));
    replace_in(copy.path(), "model.maude", "T - X >= WAIT", "T - X >= WAIT + 100/1");
    assert!(outcome().contains("Outcome: refuted(step("), "{}", outcome());
}
