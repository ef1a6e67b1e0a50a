//! Runs the binary.

use std::env;
use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use itertools::Itertools;
use serde_json::Value;

pub struct Run {
    pub stdout: String,
    pub stderr: String,
    pub status: i32,
}

pub fn fermata(directory: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fermata"));
    command.current_dir(directory).env_remove("MAUDE_LIB");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// A `PATH` on which other programs find the binary.
pub fn path_with_fermata() -> OsString {
    let binaries = Path::new(env!("CARGO_BIN_EXE_fermata")).parent().unwrap().to_path_buf();
    let path = env::var_os("PATH").unwrap_or_default();
    env::join_paths([binaries].into_iter().chain(env::split_paths(&path))).unwrap()
}

/// Runs the command to its end with this standard input.
pub fn finish(command: &mut Command, input: &(impl AsRef<[u8]> + ?Sized)) -> Run {
    let input = input.as_ref();
    let mut child = command.spawn().expect("the binary starts");
    let mut stdin = child.stdin.take().expect("standard input is piped");
    let output = std::thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().expect("the binary ends")
    });
    Run {
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        status: output.status.code().expect("the binary is not killed by a signal"),
    }
}

/// Runs the binary in the checkout, with arguments that are parted by spaces.
pub fn run(arguments: &str, input: &str) -> Run {
    finish(fermata(Path::new(env!("CARGO_MANIFEST_DIR"))).args(arguments.split(' ')), input)
}

/// What `--json` printed.
pub fn objects(run: &Run) -> Vec<Value> {
    run.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The sorts and terms that the commands gave.
pub fn results(run: &Run) -> Vec<&str> {
    run.stdout.lines().filter_map(|line| line.strip_prefix("result ")).collect()
}

/// The files with an extension in a folder of the checkout and below it, in order.
pub fn files_in(folder: impl AsRef<Path>, extension: &str) -> Vec<PathBuf> {
    let entries = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).read_dir().unwrap();
    let paths = entries.map(|entry| entry.unwrap().path()).sorted();
    let below = |path: PathBuf| if path.is_dir() { files_in(path, extension) } else { vec![path] };
    paths.flat_map(below).filter(|path| path.extension().is_some_and(|own| own == extension)).collect()
}
