//! Names that mean something in JSON, SMT-LIB or Maude's strings stay text there.

use std::fs;

use super::{answers, certify, is_satisfiable, replay_in_maude};

const MODEL: &str = r#"load smt
mod M|\ is
  protecting REAL .
  sorts Pl|ce St\te .
  ops </script> "|" ;a\ : -> Pl|ce [ctor] .
  op at : Pl|ce Real Real Real -> St\te [ctor] .
  vars X| L|W ;H\ : Real .
  crl [;|"a"] : at(</script>, X|, L|W, ;H\) => at("|", X|, L|W, ;H\) if (L|W < X| and X| < ;H\) = true [nonexec] .
  rl [a\] : at("|", X|, L|W, ;H\) => at(;a\, X|, L|W, ;H\) [narrowing] .
endm
synthesize L|W ;H\ in M|\ : at(</script>, X|, L|W, ;H\) =>* at(;a\, X|, L|W, ;H\) .
{fold} vu-narrow at(</script>, X|, L|W, ;H\) =>* at(;a\, X|, L|W, ;H\) such that L|W > ;H\ .
"#;

#[test]
fn names_stay_text_in_json_smtlib_and_generated_maude() {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("m.maude"), MODEL).unwrap();
    let (results, run) = answers(directory.path(), "m.maude", &["--certificate", "."]);
    assert_eq!((results.len(), run.stderr.as_str()), (2, ""));
    let step = &results[0]["solutions"][0]["trace"][1];
    assert!(
        step["rule"] == r#";|"a""# && step["state"].as_str().unwrap().starts_with(r#"at("|", "#),
        "{step}"
    );

    let [low, high] = ["|L bar W|", "|;H backslash |"];
    let safe = results[0]["safe_when"].as_str().unwrap();
    assert!(!is_satisfiable(&[low, high], &format!("(xor {safe} (>= {low} {high}))")), "{safe}");

    assert_eq!(certify(directory.path()).stdout.matches("is accepted").count(), 2);
    assert!(replay_in_maude(&directory.path().join("1")).contains("result Outcome: confirmed"));
}
