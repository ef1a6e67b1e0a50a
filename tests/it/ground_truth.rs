//! A quick batch of the generated queries in `tests/ground_truth`, whose truth comes from Maude's `search`.

use std::path::Path;
use std::process::Command;

#[test]
fn generated_queries_get_no_false_verdict() {
    generate(&["--seed", "1", "--queries", "1000"]);
}

#[test]
fn nor_do_they_under_auto() {
    generate(&["--seed", "2", "--queries", "500", "--auto", "--with", "nat"]);
}

#[test]
fn nor_do_deadlocks_bounds_and_deadlines() {
    compare(
        "tests.ground_truth.timed",
        &["--seed", "1", "--models", "8", "--timeout", "60", "--max-states", "400", "--need", "85"],
    );
}

fn generate(flags: &[&str]) {
    compare("tests.ground_truth", &[flags, &["--shrink", "0"]].concat());
}

fn compare(generator: &str, flags: &[&str]) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut command = Command::new(root.join(".venv/bin/python"));
    command.current_dir(root).args(["-m", generator, "--bin", env!("CARGO_BIN_EXE_fermata")]);
    let output = command.args(flags).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&[output.stdout, output.stderr].concat()));
}
