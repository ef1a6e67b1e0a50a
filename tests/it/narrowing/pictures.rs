//! `--dot` and `--report`.

use std::fs;

use super::answers;
use crate::support::{fermata, finish};

const MODEL: &str = r#"load smt
mod MARKUP is
  protecting REAL .
  sorts Place State .
  ops </script> a&b\ : -> Place [ctor] .
  op "| " : -> Place [ctor] .
  op at : Place Real Real Real -> State [ctor] .
  vars X LOW HIGH : Real .
  crl [<b>] : at(</script>, X, LOW, HIGH) => at(a&b\, X, LOW, HIGH) if (LOW < X and X < HIGH) = true [nonexec] .
  rl [on] : at(a&b\, X, LOW, HIGH) => at("| ", X, LOW, HIGH) [narrowing] .
  rl [back] : at("| ", X, LOW, HIGH) => at(</script>, X, LOW, HIGH) [narrowing] .
endm
synthesize LOW HIGH in MARKUP : at(</script>, X, LOW, HIGH) =>* at("| ", X, LOW, HIGH) such that LOW >= 0/1 and HIGH >= 0/1 .
{fold} vu-narrow at(</script>, X, LOW, HIGH) =>* at("| ", X, LOW, HIGH) such that X > LOW + 1/1 and X < HIGH .
"#;

fn drawn(flag: &str) -> String {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("m.maude"), MODEL).unwrap();
    let (results, run) = answers(directory.path(), "m.maude", &[flag, "out"]);
    assert_eq!((results.len(), run.stderr.as_str()), (2, ""));
    fs::read_to_string(directory.path().join("out")).unwrap()
}

#[test]
fn the_report_shows_every_part_and_keeps_names_as_text() {
    let page = drawn("--report");
    assert_eq!(page.matches("<section>").count(), 2);
    assert_eq!(page.matches("</script>").count(), 1);
    assert!(!page.contains("<b>") && page.contains("at(&lt;/script&gt;") && page.contains("a&amp;b"));
    // LOW < HIGH is the triangle above the diagonal.
    let triangle =
        page.split("<polygon class=\"reachable\" points=\"").nth(1).unwrap().split('"').next().unwrap();
    assert!(triangle.contains("0.0,0.0") && !triangle.contains("240.0,240.0"), "{triangle}");
    assert!(page.contains("class=\"timeline\"") && page.contains("back folds into state 0"));
}

#[test]
fn the_report_opens_with_every_verdict_by_file_and_line() {
    let directory = tempfile::tempdir().unwrap();
    let more = "reduce in NAT : 1 .\nsearch in NAT : 1 =>* 2 .\n";
    fs::write(directory.path().join("m.maude"), format!("{MODEL}{more}")).unwrap();
    answers(directory.path(), "m.maude", &["--report", "out"]);
    let page = fs::read_to_string(directory.path().join("out")).unwrap();
    let rows: Vec<&str> = page.split("<section>").next().unwrap().split("<tr><td>").skip(1).collect();
    let expected = [
        ["#query-1\">m.maude:13<", ">reachable<", "safe exactly when"],
        ["#query-2\">m.maude:14<", ">reachable<", "vu-narrow"],
        ["m.maude:16<", ">unreachable<", "1 =&gt;* 2"],
    ];
    assert_eq!(rows.len(), expected.len());
    for (row, parts) in rows.iter().zip(expected) {
        assert!(parts.iter().all(|part| row.contains(part)), "{row}");
    }
    assert!(page.contains("id=\"query-2\"") && !page.contains("query-3"));
}

/// The instants of the first timeline, and the page.
fn timeline_of(model: &str) -> (Vec<String>, String) {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("m.maude"), model).unwrap();
    let run = finish(fermata(directory.path()).args(["prove", "m.maude", "--report", "out"]), "");
    assert_eq!((run.status, run.stderr.as_str()), (0, ""));
    let page = fs::read_to_string(directory.path().join("out")).unwrap();
    let row = page.split("<th>time</th>").nth(1).unwrap().split("</td></tr>").next().unwrap();
    (row.split("</td>").map(|cell| cell.rsplit('>').next().unwrap().to_string()).collect(), page)
}

#[test]
fn the_steps_of_fischers_run_have_distinct_instants() {
    let example = include_str!("../../../examples/fischer.maude");
    let (instants, page) = timeline_of(example.split("--- 2. Unreachable").next().unwrap());
    assert_eq!((instants.len(), instants[0].as_str()), (8, "0"), "{instants:?}");
    assert!(page.contains("throughout: <code>&lt; gamma: 1/1, delta: 3/1"));
}

/// A report draws the states of the general search, which so goes first. A call draws none.
#[test]
fn so_have_those_that_a_search_of_timed_automata_finds() {
    let example = include_str!("../../../examples/fischer.maude");
    let report =
        fermata::Interpreter::new().call().prove(example.split("--- 2. Unreachable").next().unwrap());
    let answer = &report.answers[0];
    assert!(answer.text.contains("by search of timed automata"), "{}", answer.text);
    assert_eq!(answer.picture.as_ref().unwrap().matches("\"instant\" colspan").count(), 8);
}

#[test]
fn so_have_those_of_a_backward_search_for_any_number_of_processes() {
    let example = include_str!("../../../examples/fischer.maude");
    let (modules, synthesis) =
        (example.split("--- 1. ").next().unwrap(), example.rsplit("\n\n").next().unwrap());
    let (instants, _) = timeline_of(&format!("{modules}{synthesis}"));
    assert_eq!(instants.len(), 8, "{instants:?}");
}

#[test]
fn the_plane_leaves_out_what_the_query_rules_out() {
    let (_, page) = timeline_of(include_str!("../../../examples/heartbeat.maude"));
    assert!(page.contains("<text y=\"258\">0</text>"), "`DELAY` is not negative");
}

#[test]
fn time_passes_only_between_the_steps_that_allow_it() {
    let (instants, page) = timeline_of(
        "mod RELAY is protecting RAT . sorts Place State . ops a b c d : -> Place [ctor] .
           op at : Place Rat -> State [ctor] . var P : Place . vars X D : Rat .
           crl [tick] : at(P, X) => at(P, X + D) if D > 0 /\\ (P =/= c) /\\ X + D <= 1/2 [nonexec] .
           rl [one] : at(a, X) => at(b, 0) . rl [two] : at(b, X) => at(c, 0) . rl [three] : at(c, X) => at(d, 0) .
         endm
         search at(a, 0) =>* at(d, X) .",
    );
    assert_eq!(instants, ["0", "1/2"]);
    assert!(page.contains("colspan=\"3\">1/2<"), "the tick, `two` and `three` share an instant");
}

#[test]
fn a_long_run_has_distinct_instants_too() {
    let (instants, _) = timeline_of(
        "mod STAIRS is protecting RAT . sort State . op at : Nat Rat -> State [ctor] . var N : Nat . vars X D : Rat .
           crl [tick] : at(N, X) => at(N, X + D) if D > 0 /\\ N =/= 20 [nonexec] .
           crl [climb] : at(N, X) => at(s N, 0) if N < 40 .
         endm
         search at(0, 0) =>* at(40, X) .",
    );
    assert_eq!(instants.len(), 39, "only the 20th and the 21st step share one: {instants:?}");
}

#[test]
fn the_question_of_an_imported_model_has_its_place_in_the_original() {
    let directory = tempfile::tempdir().unwrap();
    let lamp = include_str!("../../../examples/lamp.tck");
    let model = "var x : clock;\nautomaton a actions: ; loc l : invariant True end\n\
                 init := { discrete = loc[a] := l; continuous = x = 0; } end";
    let property = "(* Is it there? *)\nproperty := #witness EF(loc[a] = l);";
    for (name, text) in [("m.tck", lamp), ("m.imi", model), ("m.imiprop", property)] {
        fs::write(directory.path().join(name), text).unwrap();
    }
    for (files, place) in [("m.tck --labels hot", ">m.tck:9<"), ("m.imi m.imiprop", ">m.imiprop:2<")] {
        let run =
            finish(fermata(directory.path()).args(["prove", "--report", "out"]).args(files.split(' ')), "");
        assert_eq!(run.status, 0, "{}", run.stderr);
        assert!(fs::read_to_string(directory.path().join("out")).unwrap().contains(place), "{place}");
    }
}

#[test]
fn the_lanes_of_an_imported_model_have_its_names() {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("m.tck"), include_str!("../../import/synchronised.tck")).unwrap();
    finish(
        fermata(directory.path()).args(["prove", "m.tck", "--labels", "sent,heard", "--report", "out"]),
        "",
    );
    let page = fs::read_to_string(directory.path().join("out")).unwrap();
    assert!(page.contains(">Receiver: listening</td>") && page.contains(">Receiver: heard</td>"));
}

#[test]
fn the_graph_has_fold_edges_and_keeps_names_as_text() {
    let graph = drawn("--dot");
    assert_eq!(graph.matches("digraph").count(), 2);
    assert!(graph.contains("2 -> 0 [label=\"back\", style=dashed"), "{graph}");
    assert!(graph.contains(r#"at(\"| \""#) && graph.contains(r"a&amp;b\\,"), "{graph}");
}

#[test]
fn a_picture_that_cannot_be_written_is_an_error_and_the_answer_stays() {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("m.maude"), MODEL).unwrap();
    let (results, run) = answers(directory.path(), "m.maude", &["--report", "no/such/folder.html"]);
    assert_eq!((results.len(), run.status), (2, 1));
    assert!(run.stderr.contains("cannot write no/such/folder.html"), "{}", run.stderr);
}

#[test]
fn a_run_with_nothing_to_draw_says_so() {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("m.maude"), "search 1 =>* 2 .").unwrap();
    let (_, run) = answers(directory.path(), "m.maude", &["--report", "page.html"]);
    assert!(run.status == 0 && run.stderr.contains("`--report` wrote nothing"), "{}", run.stderr);
}
