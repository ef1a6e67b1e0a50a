//! The path of the Real-Time Maude guide: migrate a model, and run the result.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::{Run, fermata, finish, objects, run};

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

fn migrate_with(declarations: &str, bound: &str) -> Run {
    let directory = tempfile::tempdir().unwrap();
    let model = format!(
        r#"(tmod A|B is protecting POSRAT-TIME-DOMAIN .
  ops </script> "|" $DOMAIN : -> System [ctor] . op c"x) y"l : Time -> System [ctor] .
  {declarations}
  vars T|U R : Time .
  crl [t|ck] : {{c"x) y"l(T|U)}} => {{c"x) y"l(T|U + R)}} in time R if R <= 5 monus T|U [nonexec] .
  crl [</b>] : c"x) y"l(T|U) => "|" if T|U >= {bound} .
  rl "|" => </script> . rl </script> => $DOMAIN .
endtm)
(tsearch [1] {{c"x) y"l(0)}} =>* {{$DOMAIN}} in time <= 10 .)"#
    );
    fs::write(directory.path().join("model.maude"), model).unwrap();
    finish(fermata(directory.path()).args(["migrate", "--verify", "--timeout", "60", "model.maude"]), "")
}

#[test]
fn odd_names_stay_text_in_the_result() {
    let migrated = migrate_with("op toTime : -> System .", "3");
    assert_eq!(migrated.status, 0, "{}", migrated.stderr);
    let answer = &objects(&run("run --json -", &migrated.stdout))[0];
    assert!(
        answer["verdict"] == "reachable" && answer["solutions"][0]["state"].to_string().contains("$DOMAIN")
    );
}

#[test]
fn a_function_that_would_merge_with_one_of_the_result_is_refused() {
    let run = migrate_with("op toTime : Nat -> Time . eq toTime(N:Nat) = N:Nat + 1 .", "toTime(2)");
    assert!(run.status == 1 && run.stderr.contains("has a `toTime` of its own"), "{}", run.stderr);
}
