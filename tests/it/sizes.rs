//! Large input is handled, and input that is endless or past a stated limit is refused.

use std::fs;

use itertools::Itertools;

use crate::support::{fermata, finish, results, run};

const MODULE: &str = "\
fmod A is
  protecting NAT .
  sorts S Bag . subsort S < Bag .
  ops a b : -> S . op f : S -> S . op e : Nat -> S . eq a = b .
  op none : -> Bag . op __ : Bag Bag -> Bag [assoc comm id: none] .
  op size : Bag -> Nat . eq size(none) = 0 . eq size(X:S R:Bag) = s size(R:Bag) .
endfm
";

/// The last command has another module, so that the terms of the first are freed.
#[track_caller]
fn assert_reduces(term: &str, result: &str) {
    let run = run("run -", &format!("{MODULE}red {term} .\nred in BOOL : true ."));
    assert!(results(&run) == [result, "Bool: true"] && run.status == 0, "{}", run.stderr);
}

#[test]
fn a_term_a_million_deep_is_read_reduced_printed_and_freed() {
    let nested = |inner| format!("{}{inner}{}", "f(".repeat(1_000_000), ")".repeat(1_000_000));
    assert_reduces(&nested("a"), &format!("S: {}", nested("b")));
}

#[test]
fn so_is_a_multiset_of_a_hundred_thousand() {
    let elements = (0..100_000).map(|n| format!("e({n})"));
    let (rising, falling) = (elements.clone().join(" "), elements.rev().join(" "));
    assert_reduces(&format!("e(size({rising})) {falling}"), &format!("Bag: {rising} e(100000)"));
}

#[test]
fn cycles_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("one.maude"), "load two").unwrap();
    fs::write(folder.path().join("two.maude"), "in ./one.maude").unwrap();
    for (text, refusal) in [
        ("load one", "the loads form a cycle"),
        ("fmod A is sorts X Y . subsorts X < Y < X . endfm", "the subsorts at or above `X` form a cycle"),
        ("omod A is class C . class D . subclass C < D . subclass D < C . endom", "form a cycle"),
        (
            "fmod A is endfm fmod B is pr A . endfm fmod A is pr B . endfm",
            "`A` is defined in terms of itself",
        ),
        ("fmod P{X :: TRIV} is pr P{X} . endfm", "`P` is defined in terms of itself"),
        ("view V from TRIV to LIST{V} is sort Elt to List{V} . endv", "`V` is defined in terms of itself"),
    ] {
        let run = finish(fermata(folder.path()).args(["run", "-"]), &format!("{text}\nred in NAT : 1 ."));
        assert!(run.stderr.contains(refusal), "{text}\n{}", run.stderr);
        assert_eq!((results(&run), run.status), (vec!["NzNat: 1"], 1), "{text}");
    }
}

#[test]
fn a_file_that_is_too_large_or_is_not_text_gets_one_error() {
    let folder = tempfile::tempdir().unwrap();
    fs::File::create(folder.path().join("huge")).unwrap().set_len((1 << 30) + 1).unwrap();
    for (file, refusal) in [("huge", "larger than 1 GiB"), (env!("CARGO_BIN_EXE_fermata"), "not a text file")]
    {
        let run = finish(fermata(folder.path()).args(["run", file]), "");
        assert!(run.stderr.contains(refusal) && run.stderr.trim().lines().count() == 1, "{}", run.stderr);
        assert_eq!(run.status, 1);
    }
}
