//! The compatibility harness, against live Maude. These tests fail without it: run scripts/setup-maude.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::stock_maude::{DEBIAN_MAUDE, debian_maude};
use crate::support::{Run, fermata, finish, objects, run};

const MODEL: &str = "\
load smt
mod M is
  protecting REAL .
  sorts S State .
  ops a b c : -> S .
  op f : S -> S .
  op _+_ : S S -> S [assoc comm] .
  ops low high : Real -> State .
  vars X Y : S .
  vars R T : Real .
  eq f(a) = b .
  crl [rise] : low(R) => high(T) if (T > R + 1/1) = true [nonexec] .
endm
reduce f(a) + c .
unify X + Y =? a + b .
vu-narrow [, 1] low(0/1) =>* high(T) .
";

/// Reproductions go to `scratch`, which the caller removes.
fn compat(scratch: &Path, arguments: &[&str]) -> Run {
    let mut command = fermata(Path::new(env!("CARGO_MANIFEST_DIR")));
    finish(command.env("TMPDIR", scratch).args(["compat", "--timeout", "60"]).args(arguments), "")
}

fn rows(run: &Run) -> Vec<Value> {
    assert!(run.status < 2, "{}", run.stderr);
    objects(run)
}

fn outcomes(run: &Run) -> Vec<String> {
    rows(run).iter().map(|row| row["outcome"].as_str().unwrap().to_string()).collect()
}

fn file(directory: &Path, name: &str, text: &str) -> String {
    let path = directory.join(name);
    fs::write(&path, text).unwrap();
    path.display().to_string()
}

#[test]
fn maude_agrees_with_the_whole_corpus() {
    let scratch = tempfile::tempdir().unwrap();
    let run = compat(scratch.path(), &["--json", "compat-tests"]);
    let rows = rows(&run);
    assert!(rows.len() > 50);
    for row in rows {
        assert_eq!(row["outcome"], "agree", "{row:#}");
    }
}

#[test]
fn maude_agrees_with_generated_cases() {
    let scratch = tempfile::tempdir().unwrap();
    let run = compat(scratch.path(), &["--generate", "200"]);
    assert_eq!(run.status, 0, "{}{}", run.stdout, run.stderr);
    let agreed = run.stdout.lines().last().and_then(|line| line.strip_prefix("agree: ")?.split(',').next());
    assert!(agreed.unwrap().parse::<usize>().unwrap() >= 190, "{}", run.stdout);
}

#[test]
fn counts_in_replies_and_the_hint_at_a_flag_are_no_differences() {
    let model = r#"load file
load metaInterpreter
mod M is
  including META-INTERPRETER .  including FILE .
  op me : -> Oid .  op C : -> Cid .  var I : Oid .
  rl createdInterpreter(me, interpreterManager, I) => insertModule(I, me, upModule('BOOL, true)) .
  rl insertedModule(me, I) => reduceTerm(I, me, 'BOOL, '_implies_['true.Bool, 'false.Bool]) .
endm
erewrite <> < me : C | none > createInterpreter(interpreterManager, me, none) .
erewrite <> < me : C | none > removeFile(fileManager, me, "absent") .
"#;
    let scratch = tempfile::tempdir().unwrap();
    let (model, recording) = (file(scratch.path(), "m.maude", model), file(scratch.path(), "recording", ""));
    compat(scratch.path(), &[&model, "--record", &recording]);
    let recorded = fs::read_to_string(&recording).unwrap();
    let with = |old: &str, new: &str| {
        assert!(recorded.contains(old), "{old} is not in {recorded}");
        let changed = file(scratch.path(), "changed", &recorded.replace(old, new));
        outcomes(&compat(scratch.path(), &["--json", &model, "--recorded", &changed]))
    };
    assert_eq!(with("interpreter(0), ", "interpreter(0), 99"), ["agree", "differs on purpose"]);
    assert_eq!(with("interpreter(0), ", "interpreter(1), ")[0], "differ");
}

/// A fault is planted by changing Maude's recorded answer, so that fermata's right one is off in that way.
#[test]
fn each_kind_of_fault_is_caught() {
    let scratch = tempfile::tempdir().unwrap();
    let (model, recording) = (file(scratch.path(), "m.maude", MODEL), file(scratch.path(), "recording", ""));
    assert_eq!(outcomes(&compat(scratch.path(), &["--json", &model, "--record", &recording])), ["agree"; 3]);
    let recorded = fs::read_to_string(&recording).unwrap();
    let with = |old: &str, new: &str| {
        assert!(recorded.contains(old), "{old} is not in {recorded}");
        let changed = file(scratch.path(), "changed", &recorded.replace(old, new));
        compat(scratch.path(), &["--json", &model, "--recorded", &changed])
    };

    let unifier = r"X --> b\nY --> a\n";
    let more = format!(r"{unifier}\nUnifier 3\nX --> c\nY --> a\n");
    for (old, new, row, note) in [
        ("result S: b + c", "result S: a + c", 0, "the results differ"),
        (unifier, more.as_str(), 1, "fermata lacks Maude's answer"),
        (unifier, r"X --> a\nY --> b\n", 1, "Maude lacks fermata's answer"),
        ("< -1/1", "< -2/1", 2, "fermata's solution at depth 1 has instances that the reference lacks"),
        ("< -1/1", "< 0/1", 2, "the reference's solution at depth 1 has instances that fermata lacks"),
        ("result Outcome: confirmed", "result Outcome: refuted", 2, "fermata is wrong"),
    ] {
        let run = with(old, new);
        let rows = rows(&run);
        assert_eq!(run.status, 1, "{new} went unnoticed");
        assert_eq!(rows.iter().filter(|row| row["outcome"] == "differ").count(), 1);
        assert!(rows[row]["note"].as_str().unwrap().contains(note), "{:#}", rows[row]);
        assert!(Path::new(rows[row]["reproduction"].as_str().unwrap()).join("case.maude").is_file());
    }
    assert_eq!(outcomes(&with("result S: b + c", "result S: c + b")), ["agree"; 3]);
    assert!(with(r#""version": 1"#, r#""version": 2"#).stderr.contains("has version 2"));

    let edited = file(scratch.path(), "edited.maude", &MODEL.replace("f(a) = b", "f(a) = c"));
    let stale = compat(scratch.path(), &[&edited, "--recorded", &recording]);
    assert!(stale.status == 2 && stale.stderr.contains("record it again"), "{}", stale.stderr);
}

/// The two sides find different counterexamples here. A fault is planted in what Maude says of fermata's.
#[test]
fn a_counterexample_that_is_not_maudes_must_be_a_run_that_violates_the_formula() {
    let scratch = tempfile::tempdir().unwrap();
    let text = "load model-checker
        mod M is
          including MODEL-CHECKER .
          ops a b c : -> State .
          op q : -> Prop .
          rl [left] : a => b .  rl [back] : b => a .  rl [right] : a => c .  rl [back] : c => a .
          eq c |= q = true .
        endm
        reduce modelCheck(a, O <> O [] ~ q) .\n";
    let (model, recording) = (file(scratch.path(), "m.maude", text), file(scratch.path(), "recording", ""));
    let live = rows(&compat(scratch.path(), &["--json", &model, "--record", &recording]));
    assert!(live[0]["note"].as_str().unwrap().contains("another counterexample"), "{:#}", live[0]);
    let recorded = fs::read_to_string(&recording).unwrap();
    for (old, new, note) in [
        ("(rl [right]", "(rl [left]", "Maude cannot take step"),
        (r"\nSolution 1 (state ", r"\nNo solution (state ", "Maude cannot take step"),
        ("result Bool: true", "result Bool: false", "satisfies the formula"),
        (r"\nmodelCheck(a, ", r"\nmodelCheck(b, ", "does not begin at the start"),
    ] {
        assert!(recorded.contains(old), "{old} is not in {recorded}");
        let changed = file(scratch.path(), "changed", &recorded.replace(old, new));
        let row = &rows(&compat(scratch.path(), &["--json", &model, "--recorded", &changed]))[0];
        assert!(row["outcome"] == "differ" && row["note"].as_str().unwrap().contains(note), "{row:#}");
    }
}

/// This Maude is silent at a syntax error. A fault is planted in the module that it shows.
#[test]
fn a_syntax_error_agrees_only_if_maude_skips_the_same_text() {
    let scratch = tempfile::tempdir().unwrap();
    let text = "fmod M is sort S . import NAT . op a : -> S . endfm\nreduce a .\n";
    let (model, recording) = (file(scratch.path(), "m.maude", text), file(scratch.path(), "recording", ""));
    assert_eq!(outcomes(&compat(scratch.path(), &["--json", &model, "--record", &recording])), ["agree"]);
    let recorded = fs::read_to_string(&recording).unwrap();
    assert!(recorded.contains("  sort S ."), "{recorded}");
    let changed = file(scratch.path(), "changed", &recorded.replace("  sort S .", "  sort S . import NAT ."));
    assert_eq!(
        outcomes(&compat(scratch.path(), &["--json", &model, "--recorded", &changed])),
        ["differ", "agree"]
    );
}

#[test]
fn the_built_in_full_maude_does_not_agree_with_a_maude_that_has_none() {
    let scratch = tempfile::tempdir().unwrap();
    let model = file(scratch.path(), "m.maude", "(reduce 1 .)\nload full-maude\n(reduce 2 .)\n");
    assert_eq!(outcomes(&compat(scratch.path(), &["--json", &model])), ["agree", "unsupported"]);
}

#[test]
fn a_reference_that_misses_a_run_is_called_wrong() {
    let scratch = tempfile::tempdir().unwrap();
    let denier = r#"load file
mod DENIER is
  including STD-STREAM .
  op me : -> Oid .
  op Tool : -> Cid .
endm
erewrite <> < me : Tool | none > write(stdout, me, "No solution.\n") .
"#;
    file(scratch.path(), "narrowing-ui.maude", denier);
    let model = file(scratch.path(), "m.maude", MODEL);
    let run = compat(scratch.path(), &[&model, "--reference", scratch.path().to_str().unwrap()]);
    assert_eq!(run.status, 1, "{}{}", run.stdout, run.stderr);
    assert!(
        run.stdout.contains("the reference is wrong") && run.stdout.contains("--rise--> high("),
        "{}",
        run.stdout
    );
}

#[test]
fn a_command_that_does_not_end_costs_no_other() {
    let scratch = tempfile::tempdir().unwrap();
    let text = "fmod M is sort S . ops a <b> : -> S . eq a = a . endfm\nreduce a .\nreduce <b> .\n";
    let (model, report) = (file(scratch.path(), "m.maude", text), file(scratch.path(), "report.xml", ""));
    let mut command = fermata(Path::new(env!("CARGO_MANIFEST_DIR")));
    let run = finish(command.args(["compat", "--json", "--timeout", "4", "--junit", &report, &model]), "");
    assert_eq!(outcomes(&run), ["timed out", "agree"]);
    let xml = fs::read_to_string(report).unwrap();
    assert!(
        xml.contains(r#"tests="2" failures="0" skipped="1""#) && xml.contains("reduce &#60;b&#62;"),
        "{xml}"
    );
}

#[test]
fn the_version_of_maude_is_told_with_what_it_lacks() {
    let scratch = tempfile::tempdir().unwrap();
    let model = file(scratch.path(), "m.maude", "load smt\ncheck in REAL : 0/1 < X:Real .\n");
    let run = compat(scratch.path(), &["--json", &model]);
    assert!(run.stderr.contains("with Maude 3.5.1") && !run.stderr.contains("lacks"), "{}", run.stderr);
    assert_eq!(outcomes(&run), ["agree"]);
    if debian_maude().is_some() {
        let run = compat(scratch.path(), &["--json", "--maude", DEBIAN_MAUDE, &model]);
        let told = ["with Maude 3.2", "an SMT solver", "object modules", "process.maude"];
        assert!(told.iter().all(|words| run.stderr.contains(words)), "{}", run.stderr);
        assert_eq!(outcomes(&run), ["unsupported"]);
    }
}

#[test]
fn a_missing_maude_is_an_error() {
    let scratch = tempfile::tempdir().unwrap();
    let run = compat(scratch.path(), &["compat-tests", "--maude", "no-such-maude"]);
    assert!(run.status == 2 && run.stderr.contains("no-such-maude"), "{}", run.stderr);
}

/// Each Maude starts a process of its own, and then fails at the model.
#[test]
#[cfg(unix)]
fn a_maude_that_hangs_or_dies_is_reported_and_leaves_nothing_behind() {
    use std::os::unix::fs::PermissionsExt;

    for (failure, outcome) in
        [("wait", "timed out"), ("exec >&- 2>&-; wait", "timed out"), ("kill -s SEGV $$", "unsupported")]
    {
        let scratch = tempfile::tempdir().unwrap();
        let started = scratch.path().join("started");
        let script = format!(
            "#!/bin/sh\n[ -f input.maude ] || {{ echo 'NzNat: 42'; exit; }}\nsleep 600 &\necho $! >>'{}'\n{failure}\n",
            started.display()
        );
        let maude = file(scratch.path(), "maude", &script);
        fs::set_permissions(&maude, fs::Permissions::from_mode(0o755)).unwrap();
        let model = file(scratch.path(), "m.maude", "reduce in BOOL : true .\n");
        let run = run(&format!("compat --json --timeout 1 --maude {maude} {model}"), "");
        assert_eq!(outcomes(&run), [outcome], "{}", run.stdout);
        for id in fs::read_to_string(started).unwrap().lines() {
            let state =
                std::process::Command::new("ps").args(["-o", "stat=", "-p", id]).output().unwrap().stdout;
            assert!(matches!(state.trim_ascii(), [] | [b'Z', ..]), "{failure} left a process");
        }
    }
}
