//! Runs the Maude that `scripts/setup-maude` installs.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::support::finish;

pub fn maude() -> Command {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let program = root.join(".venv/bin/maude");
    assert!(program.exists(), "Maude is not installed: run scripts/setup-maude");
    let mut command = Command::new(program);
    command.args(["-no-banner", "-no-wrap"]).current_dir(root).env_remove("MAUDE_LIB");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// What follows each `result` in the output, up to the next command. There must be no warning.
pub fn results(command: &mut Command, input: &str) -> Vec<String> {
    let run = finish(command, input);
    assert!(!run.stderr.contains("Warning"), "{}", run.stderr);
    run.stdout
        .split("==========")
        .filter_map(|block| Some(block.split_once("\nresult ")?.1.to_owned()))
        .collect()
}
