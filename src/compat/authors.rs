//! Asking the tool of the method's authors, through the commands that their paper prints.

use std::path::{self, Path, PathBuf};
use std::{fs, io};

use super::judge::broken_off;
use super::query::Query;
use super::report::{Finding, Outcome};
use super::sides::{Question, Sides};
use crate::syntax::ast::Bounds;

const INTERFACE: &str = "narrowing-ui.maude";

/// The file that starts the tool's prompt: the one named, or the usual one in the folder named.
pub fn entry(path: &Path) -> io::Result<PathBuf> {
    let file = if fs::metadata(path)?.is_dir() { path.join(INTERFACE) } else { path.to_path_buf() };
    if !file.is_file() {
        return Err(io::Error::other(format!("it holds no {INTERFACE}; name the file that starts the tool")));
    }
    path::absolute(file)
}

/// Whether the tool finds a solution, and what it said. The inner error says why there is no answer.
pub fn ask(
    sides: &Sides,
    entry: &Path,
    scene: &str,
    query: &Query,
) -> io::Result<Result<(bool, String), Finding>> {
    let typed = query.command(query.folds, Bounds { limit: Some(1), ..query.bounds }) + "q\n";
    let reply = sides.maude(&Question { library: "", text: scene, dialogue: Some((entry, &typed)) })?;
    let said = |line: &&str| line.contains("Solution 1") || line.contains("No solution");
    Ok(match reply.output.lines().find(said) {
        Some(line) => Ok((
            line.contains("Solution 1"),
            reply.output.lines().skip_while(|line| !said(line)).flat_map(|line| [line, "\n"]).collect(),
        )),
        None => Err(broken_off("the reference", &reply)
            .unwrap_or(Outcome::Unsupported.because("the reference did not understand the query"))),
    })
}
