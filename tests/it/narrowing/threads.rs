//! `--jobs` changes no verdict, and without `{auto}` nothing that a user sees.

use std::fs;
use std::path::Path;

use itertools::Itertools;

use super::answers;
use super::prove::prove;

/// The searches must be large enough for other threads to start.
#[test]
fn any_number_of_threads_gives_the_same_answers_and_graphs() {
    let scratch = tempfile::tempdir().unwrap();
    let example =
        fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/fischer.maude")).unwrap();
    let model = &example[..example.rfind("\nendm\n").unwrap()];
    let idle = (0..6).map(|process| format!("< loc: idle, x: X{process}:Real >")).join(" ");
    let query = |command: &str, target: &str| {
        format!(
            "{command} in FISCHER : {{ {idle} < gamma: GAMMA, delta: DELTA > }} in time T
             =>* {{ {target} SYS:MSTOs }} in time U:Real such that T >= 0/1 and GAMMA > DELTA and DELTA >= 0/1 .\n"
        )
    };
    let both_inside = "< loc: cs, x: X:Real > [ loc: cs, x: Y:Real ]";
    let queries = [
        query("{fold} vu-narrow [1]", both_inside),
        query("vu-narrow [1, 5]", both_inside),
        query("{fold} vu-narrow [40]", "[ loc: cs, x: Y:Real ]"),
    ];
    fs::write(scratch.path().join("model.maude"), format!("{model}\nendm\n{}", queries.concat())).unwrap();

    let outcome = |jobs: &str| {
        let (results, _) = answers(scratch.path(), "model.maude", &["--jobs", jobs, "--dot", "graph.dot"]);
        (results, fs::read_to_string(scratch.path().join("graph.dot")).unwrap())
    };
    let alone = outcome("1");
    let verdicts = alone.0.iter().map(|result| result["verdict"].as_str().unwrap()).collect_vec();
    assert_eq!(verdicts, ["unreachable", "unknown", "reachable"]);
    assert!(alone.0.iter().all(|result| result["states"].as_u64().unwrap() > 150), "{:?}", alone.0);
    assert!(outcome("2") == alone && outcome("5") == alone);
}

/// By breadth the search would need millions of states. The scout's advice may come at any time, or never.
#[test]
fn a_second_core_changes_no_verdict() {
    let model = "mod M is protecting RAT . sorts Bits State . op nil : -> Bits [ctor] . op _:_ : Bool Bits -> Bits [ctor] .
          op at : Nat Bits Rat -> State [ctor] . var N : Nat . var B : Bits . vars X Y : Rat .
          op ones : Bits -> Nat . eq ones(nil) = 0 . eq ones(true : B) = s ones(B) . eq ones(false : B) = ones(B) .
          crl at(s N, B, X) => at(N, false : B, X + Y) if Y + Y > X [nonexec] .
          crl at(s N, B, X) => at(N, true : B, X + Y) if Y + Y > X [nonexec] .
        endm
        search at(24, nil, 1) =>* at(0, B, X) such that ones(B) == 19 .
        search at(10, nil, 1) =>* at(0, B, X) such that ones(B) == 11 .\n";
    for jobs in ["1", "2"] {
        let (results, run, _) = prove(model, &["--jobs", jobs]);
        let verdicts = results.iter().map(|result| result["verdict"].as_str().unwrap()).collect_vec();
        assert_eq!(verdicts, ["reachable", "unreachable"], "{}", run.stderr);
    }
}
