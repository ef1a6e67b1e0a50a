//! The binary among files and pipes.

use std::fs;
use std::io::Read;
use std::path::Path;

use crate::support::{fermata, finish, results, run};

const ENDLESS: &str =
    "mod UP is protecting NAT . sort S . op n : Nat -> S . rl n(N:Nat) => n(s N:Nat) . endm\n";

#[test]
fn wrong_usage_exits_with_2() {
    for arguments in ["run", "run --timeout soon -", "run --max-memory 3X -", "-no-such-flag"] {
        assert_eq!(run(arguments, "").status, 2, "{arguments}");
    }
}

#[test]
fn a_missing_file_is_named_and_the_others_run() {
    let run = run("run nowhere.maude -", "red 1 .");
    assert!(run.stderr.contains("cannot find the file `nowhere.maude`"), "{}", run.stderr);
    assert_eq!((results(&run), run.status), (vec!["NzNat: 1"], 1));
}

#[test]
fn standard_input_may_spread_an_item_over_lines() {
    let run = run(
        "-no-banner",
        "fmod A is\n sort S .\n op a : -> S .\nendfm\n***(\nred b .\n)\nred\n a .\nred b .\n",
    );
    assert_eq!((results(&run), run.status), (vec!["S: a"], 0));
    assert!(run.stdout.ends_with("Bye.\n") && run.stderr.contains("<standard input>:10:"), "{}", run.stderr);
}

#[test]
fn load_looks_beside_the_file_and_in_maude_lib() {
    let root = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("my models/main.maude", "load parts/one\nsload parts/one.maude\nload \"far away\"\nred 4 .\n"),
        ("my models/parts/one.maude", "red 1 .\nin two .\n"),
        ("my models/parts/two.maude", "sload one\nred 2 .\n"),
        ("lib/far away.maude", "red 3 ."),
    ] {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    let run = finish(fermata(root.path()).env("MAUDE_LIB", "lib").args(["run", "my models/main.maude"]), "");
    assert_eq!(results(&run), ["NzNat: 1", "NzNat: 2", "NzNat: 3", "NzNat: 4"], "{}", run.stderr);
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let root = tempfile::tempdir().unwrap();
    fs::write(root.path().join("up.maude"), format!("{ENDLESS}search n(0) =>* S:S .")).unwrap();
    let mut child = fermata(root.path()).args(["run", "up"]).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 200]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((String::from_utf8_lossy(&output.stderr).as_ref(), output.status.code()), ("", Some(0)));
}

#[test]
fn a_closed_pipe_leaves_the_report_whole() {
    let root = tempfile::tempdir().unwrap();
    fs::write(root.path().join("m.maude"), include_str!("../../examples/heartbeat.maude")).unwrap();
    let mut child = fermata(root.path()).args(["prove", "--report", "r.html", "m.maude"]).spawn().unwrap();
    drop(child.stdout.take());
    assert_eq!(child.wait().unwrap().code(), Some(0));
    assert_eq!(
        fs::read_to_string(root.path().join("r.html")).unwrap().matches("<pre class=\"query\">").count(),
        3
    );
}

#[test]
fn check_accepts_a_query_that_only_prove_reads() {
    let run = run("check -", include_str!("../../examples/heartbeat.maude"));
    assert_eq!(run.status, 0, "{}", run.stderr);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let full = fs::File::create("/dev/full").unwrap();
    let run = finish(fermata(Path::new(".")).args(["run", "-"]).stdout(full), "red 1 .");
    assert!(run.stderr.starts_with("error: cannot write the results"), "{}", run.stderr);
    assert_eq!(run.status, 1);
}

#[test]
#[cfg(unix)]
fn an_output_file_that_cannot_be_finished_stays_as_it_was() {
    let root = tempfile::tempdir().unwrap();
    fs::write(root.path().join("old.maude"), "old").unwrap();
    // A limit on the size of files fails a write halfway, as a full disk does.
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", "trap '' XFSZ; ulimit -f 1; exec \"$@\"", "sh", env!("CARGO_BIN_EXE_fermata")]);
    shell
        .args(["migrate", "examples/real-time-maude/crossing.maude", "-o"])
        .arg(root.path().join("old.maude"));
    let output = shell.output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write"), "{output:?}");
    assert_eq!(fs::read_to_string(root.path().join("old.maude")).unwrap(), "old");
    assert_eq!((root.path().read_dir().unwrap().count(), output.status.code()), (1, Some(1)));
}

#[test]
#[cfg(unix)]
fn an_output_file_may_be_a_link() {
    let root = tempfile::tempdir().unwrap();
    fs::write(root.path().join("real.dot"), "").unwrap();
    std::os::unix::fs::symlink("real.dot", root.path().join("link.dot")).unwrap();
    let input = "mod M is sort S . op a : -> S . endm\nvu-narrow a =>* a .";
    finish(fermata(root.path()).args(["run", "--dot", "link.dot", "-"]), input);
    assert!(fs::read_to_string(root.path().join("real.dot")).unwrap().starts_with("digraph"));
}

#[test]
fn a_report_does_not_overwrite_a_model() {
    let root = tempfile::tempdir().unwrap();
    let model = "mod M is sort S . op a : -> S . endm\nvu-narrow a =>* a .";
    fs::write(root.path().join("m.maude"), model).unwrap();
    for flag in [["run", "--report"], ["run", "--dot"], ["compat", "--junit"], ["compat", "--record"]] {
        let run = finish(fermata(root.path()).args(flag).args(["m.maude", "m.maude"]), "");
        assert!(run.status == 2 && run.stderr.contains("would overwrite"), "{}", run.stderr);
    }
    assert_eq!(fs::read_to_string(root.path().join("m.maude")).unwrap(), model);
}

#[test]
fn a_verdict_may_be_expected_on_standard_input() {
    let run = run(
        "run -",
        "mod M is sort S . op a : -> S . endm\n\n--- a note\n--- expect: unreachable\nsearch a =>* a .",
    );
    assert!(run.stderr.contains("<standard input>:4:") && run.status == 1, "{}", run.stderr);
}

#[test]
fn the_random_seed_changes_random_numbers() {
    let draw = |flags| results(&run(flags, "red in RANDOM : random(0) .")).concat();
    assert_eq!([draw("-no-banner"), draw("-random-seed=42")], ["NzNat: 2357136044", "NzNat: 1608637542"]);
}

#[test]
fn a_copy_of_full_maude_gives_its_modules_and_starts_no_loop() {
    let root = tempfile::tempdir().unwrap();
    let copy = "fmod TOOLS is sort S . op tool : -> S . endfm\nloop init .\n";
    fs::write(root.path().join("full-maude31.maude"), copy).unwrap();
    let input = "load full-maude31\nload elsewhere/full-maude.maude\nred in TOOLS : tool .\n";
    let run = finish(fermata(root.path()).args(["run", "-"]), input);
    assert_eq!((results(&run), run.status), (vec!["S: tool"], 0), "{}", run.stderr);
}

#[test]
fn in_place_of_maude_a_copy_of_full_maude_starts_its_loop_unless_it_is_broken() {
    let root = tempfile::tempdir().unwrap();
    for (statement, shown) in [("", "own loop"), ("eq init = missing .", "result NzNat: 2")] {
        let copy = format!(
            "mod FULL is inc LOOP-MODE . op init : -> State . {statement}
               rl [Q:Qid I:QidList, init, nil] => [nil, init, 'own 'loop] .
             endm
             loop [nil, init, nil] ."
        );
        fs::write(root.path().join("full-maude.maude"), copy).unwrap();
        let run = finish(fermata(root.path()).arg("-no-banner"), "load full-maude\n(red in NAT : 1 + 1 .)\n");
        assert!(run.stdout.contains(shown), "{}{}", run.stdout, run.stderr);
    }
}
