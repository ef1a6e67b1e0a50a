//! The tutorial's model and commands give what it says.

use crate::support::{fermata, finish};

const TUTORIAL: &str = include_str!("../../../docs/tutorial.md");

fn blocks(language: &str) -> Vec<&'static str> {
    TUTORIAL.split("```").filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

#[test]
fn the_tutorial_runs_as_written() {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("door.maude"), blocks("maude").concat()).unwrap();
    let mut output = String::new();
    for line in blocks("sh").concat().lines().chain(["fermata check door.maude"]) {
        let run = finish(fermata(directory.path()).args(line.split(' ').skip(1)), "");
        assert_eq!((run.status, run.stderr.as_str()), (0, ""), "{line}");
        output += &run.stdout;
    }
    assert_eq!(output.matches("is accepted").count(), 3);
    for shown in blocks("text") {
        assert!(output.contains(shown.trim()), "{shown} is not in {output}");
    }
}
