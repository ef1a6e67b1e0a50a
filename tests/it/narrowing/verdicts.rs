//! Runs the models in `tests/models`. Before each query stands a comment `--- expect: VERDICT [key=value ...]`,
//! with `depth`, `solutions`, `because` (a word of the reason), any other key of the JSON result and, last, `safe_when` or
//! `reachable_when`.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::{answers, answers_of, certify, depth, is_satisfiable, replay_in_maude};
use crate::support::Run;

fn models() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/models")
}

/// For flags that change verdicts, which `fermata run` would otherwise report as errors.
fn without_expectations(name: &str, flags: &[&str]) -> (Vec<Value>, Run) {
    let copy = tempfile::tempdir().unwrap();
    for path in files(&models()) {
        let text = std::fs::read_to_string(&path).unwrap().replace("--- expect:", "---");
        std::fs::write(copy.path().join(path.file_name().unwrap()), text).unwrap();
    }
    answers(copy.path(), name, flags)
}

fn check(place: &str, expectation: &str, result: &Value) {
    let set =
        |key| expectation.split_once(&format!("{key}=")).map(|(rest, wanted)| (rest, Some((key, wanted))));
    let (expectation, set) = set("safe_when").or(set("reachable_when")).unwrap_or((expectation, None));
    let mut words = expectation.split_whitespace();
    assert_eq!(result["verdict"].as_str(), words.next(), "{place}: {result}");
    for (key, wanted) in words.map(|word| word.split_once('=').unwrap()) {
        let holds = match key {
            "depth" => depth(result) == wanted.parse().ok(),
            "solutions" => Ok(result[key].as_array().unwrap().len()) == wanted.parse(),
            "because" => result["reason"].as_str().unwrap().contains(wanted),
            _ => result[key] == wanted.parse::<Value>().unwrap(),
        };
        assert!(holds, "{place}: {key} is not {wanted} in {result}");
    }
    if let Some((key, wanted)) = set {
        let names =
            wanted.split(|c: char| !c.is_alphanumeric()).filter(|word| word.starts_with(char::is_uppercase));
        let names: Vec<&str> = itertools::Itertools::unique(names).collect();
        let differs = format!("(distinct {wanted} {})", result[key].as_str().unwrap());
        assert!(!is_satisfiable(&names, &differs), "{place}: {}", result[key]);
    }
}

#[test]
fn models_get_their_expected_verdicts_with_evidence_that_is_accepted() {
    check_folder("run", &models());
}

#[test]
fn corners_of_maude_get_their_true_verdicts() {
    check_folder("run", &models().join("corners"));
}

#[test]
fn models_as_people_write_them_are_proved() {
    check_folder("prove", &models().join("as-written"));
}

#[test]
fn deadlocks_bounds_and_deadlines_are_answered() {
    check_folder("prove", &models().join("questions"));
}

fn files(folder: &Path) -> impl Iterator<Item = PathBuf> {
    std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_file())
}

fn check_folder(subcommand: &str, folder: &Path) {
    let mut queries = 0;
    for path in files(folder) {
        let (name, text) =
            (path.file_name().unwrap().to_str().unwrap(), std::fs::read_to_string(&path).unwrap());
        let expected: Vec<&str> = text.lines().filter_map(|line| line.strip_prefix("--- expect:")).collect();
        let evidence = tempfile::tempdir().unwrap();
        let (results, run) =
            answers_of(subcommand, folder, name, &["--certificate", evidence.path().to_str().unwrap()]);
        assert_eq!(results.len(), expected.len(), "{name}: {}", run.stderr);
        for (number, (expectation, result)) in expected.iter().zip(&results).enumerate() {
            let place = format!("{name}, query {}", number + 1);
            check(&place, expectation, result);
            let is_live = result["command"] == "sweep" && result["verdict"] == "reachable";
            assert_eq!(
                result.get("certificate").is_some(),
                result["verdict"] != "unknown" && !is_live,
                "{place}: {}",
                run.stderr
            );
            if matches!(result["verdict"].as_str(), Some("reachable" | "fails")) && !is_live {
                let replayed = replay_in_maude(Path::new(result["certificate"].as_str().unwrap()));
                assert!(replayed.contains("Outcome: confirmed"), "{place}: {replayed}");
            }
        }
        if results.iter().any(|result| result["verdict"] != "unknown") {
            let certified = certify(evidence.path());
            assert_eq!(certified.status, 0, "{name}: {}", certified.stderr);
        }
        queries += results.len();
    }
    assert!(queries > 0);
}

#[test]
fn the_papers_folding_loses_a_run_and_never_says_unreachable() {
    let (results, run) = without_expectations("delayed.maude", &["--folding", "paper"]);
    assert!(results.iter().all(|result| result["verdict"] != "unreachable"));
    assert_eq!((&results[0]["verdict"], &results[6]["verdict"]), (&"reachable".into(), &"unknown".into()));
    assert_eq!(run.status, 3);
}

#[test]
fn a_state_limit_ends_a_search_as_unknown() {
    let (results, run) = without_expectations("fischer.maude", &["--max-states", "5"]);
    assert_eq!(results[1]["reason"], "the limit of 5 states was reached");
    assert_eq!(results[2]["verdict"], "unreachable");
    assert_eq!(run.status, 3);
}
