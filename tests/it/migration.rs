//! The path of the Real-Time Maude guide: migrate a model, and run the result.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::{fermata, finish};

fn crossing() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/real-time-maude/crossing.maude")
}

fn last_answer(directory: &Path, file: &Path) -> Value {
    let run = finish(fermata(directory).args(["run", "--json"]).arg(file), "");
    assert_eq!((run.status, run.stderr.as_str()), (0, ""));
    serde_json::from_str(run.stdout.lines().last().unwrap()).unwrap()
}

fn migrated_answer(flags: &[&str]) -> Value {
    let directory = tempfile::tempdir().unwrap();
    let run = finish(
        fermata(directory.path()).args(["migrate", "-o", "out.maude"]).args(flags).arg(crossing()),
        "",
    );
    assert_eq!((run.status, run.stdout.as_str()), (0, ""), "{}", run.stderr);
    last_answer(directory.path(), Path::new("out.maude"))
}

#[test]
fn migration_finds_what_sampling_misses() {
    assert_eq!(last_answer(Path::new("."), &crossing())["verdict"], "unknown");
    let answer = migrated_answer(&["--verify"]);
    assert_eq!(
        (&answer["verdict"], &answer["solutions"][0]["confirmed"]),
        (&"reachable".into(), &true.into())
    );
}

#[test]
fn a_parameter_is_synthesised() {
    let answer = migrated_answer(&["--parameter", "LOWERING"]);
    let solver = z3::Solver::new();
    let found = answer["safe_when"].as_str().unwrap();
    solver.from_string(format!("(declare-const LOWERING Real) (assert (xor {found} (<= 0 LOWERING 4)))"));
    assert_eq!(solver.check(), z3::SatResult::Unsat, "{found}");
}

#[test]
fn no_input_is_overwritten() {
    let directory = tempfile::tempdir().unwrap();
    fs::copy(crossing(), directory.path().join("model.maude")).unwrap();
    fs::write(directory.path().join("main.maude"), "load model\n").unwrap();
    for output in ["./main.maude", "model.maude"] {
        let before = fs::read(directory.path().join(output)).unwrap();
        let run = finish(fermata(directory.path()).args(["migrate", "main.maude", "-o", output]), "");
        assert!(run.status == 1 && run.stderr.contains("will not be overwritten"), "{}", run.stderr);
        assert_eq!(fs::read(directory.path().join(output)).unwrap(), before);
    }
}
