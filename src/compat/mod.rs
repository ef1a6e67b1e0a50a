//! `fermata compat`: runs the same files here and on Maude, and compares the answers by meaning.
//!
//! Both sides run as child processes, so that what is judged is what a user would see, and either can be
//! stopped. This process only reads modules, to parse the answers.

mod answers;
mod authors;
mod case;
mod constraints;
mod edition;
mod extended;
mod family;
mod generate;
mod judge;
mod lasso;
mod meaning;
mod process;
mod query;
mod recording;
mod reference;
mod report;
mod script;
mod shrink;
mod sides;

use std::io::Write;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{fs, io, thread};

use indicatif::{ProgressBar, ProgressStyle};

use self::report::{Outcome, Row};
use self::script::Script;
use self::sides::Sides;
use crate::interpreter::{not_a_model, write_whole};

const WORKER_STACK: usize = 256 << 20;

#[derive(clap::Args)]
pub struct Options {
    /// Maude files, or folders that are searched for them
    #[arg(value_name = "PATH", required_unless_present = "generate")]
    paths: Vec<PathBuf>,
    /// The Maude to run [default: $FERMATA_MAUDE, a .venv/bin/maude here or above, or maude on the PATH]
    #[arg(long, value_name = "FILE")]
    maude: Option<PathBuf>,
    /// Send searches with constraints to this checkout of the method's authors' tool
    #[arg(long, value_name = "DIR")]
    reference: Option<PathBuf>,
    /// Store Maude's answers in this file
    #[arg(long, value_name = "FILE", conflicts_with = "recorded", value_parser = not_a_model())]
    record: Option<PathBuf>,
    /// Take Maude's answers from a file that --record wrote, and run no Maude
    #[arg(long, value_name = "FILE", conflicts_with = "maude")]
    recorded: Option<PathBuf>,
    /// Also compare this many random commands on random modules
    #[arg(long, value_name = "COUNT")]
    generate: Option<usize>,
    /// The seed of the random commands
    #[arg(long, default_value_t = 1, requires = "generate")]
    seed: u64,
    /// The time that each side has for each command
    #[arg(long, value_name = "SECONDS", default_value_t = 10, value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
    timeout: u64,
    /// How many files are compared at once [default: the number of processors]
    #[arg(long, short, value_name = "COUNT")]
    jobs: Option<NonZero<usize>>,
    /// Print one JSON object a line, one for each command
    #[arg(long)]
    json: bool,
    /// Also write a JUnit report
    #[arg(long, value_name = "FILE", value_parser = not_a_model())]
    junit: Option<PathBuf>,
    /// What runs fermata, if the executable of this process does not.
    #[arg(skip)]
    pub program: Option<PathBuf>,
}

enum Source {
    File(PathBuf),
    Generated { name: String, text: String },
}

/// Exits with 0 if nothing differs, 1 if something does, and 2 if the comparison could not be made.
pub fn run(options: &Options) -> ExitCode {
    match compare_all(options) {
        Ok(rows) => ExitCode::from(u8::from(rows.iter().any(|row| row.outcome == Outcome::Differ))),
        Err(failure) => {
            let _ = writeln!(io::stderr(), "error: {failure}");
            ExitCode::from(2)
        }
    }
}

fn compare_all(options: &Options) -> io::Result<Vec<Row>> {
    let mut sources = Vec::new();
    for path in &options.paths {
        let before = sources.len();
        collect(path, &mut sources).map_err(at(path))?;
        if sources.len() == before {
            return Err(at(path)(io::Error::other("it holds no .maude file")));
        }
    }
    let generated = generate::files(options.seed, options.generate.unwrap_or(0));
    sources.extend(generated.map(|(name, text)| Source::Generated { name, text }));
    let sides = Sides::new(options)?;
    let jobs = options.jobs.or(thread::available_parallelism().ok()).map_or(1, NonZero::get);
    let style = ProgressStyle::with_template("{bar:40} {pos}/{len} files").map_err(io::Error::other)?;
    let progress = ProgressBar::new(sources.len() as u64).with_style(style);
    let (next, results) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
    let work = || {
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(source) = sources.get(index) else { break };
            let rows = compare(&sides, source);
            results.lock().unwrap_or_else(|poisoned| poisoned.into_inner()).push((index, rows));
            progress.inc(1);
        }
    };
    thread::scope(|scope| {
        let spawn = |_| thread::Builder::new().stack_size(WORKER_STACK).spawn_scoped(scope, work).map(drop);
        (0..jobs.min(sources.len())).try_for_each(spawn)
    })?;
    progress.finish_and_clear();

    let mut results = results.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
    results.sort_by_key(|(index, _)| *index);
    let rows = results.into_iter().map(|(_, rows)| rows).collect::<io::Result<Vec<_>>>()?.concat();
    if let Some(path) = &options.record {
        sides.recording.save(path).map_err(at(path))?;
    }
    if let Some(path) = &options.junit {
        write_whole(path, &report::junit(&rows)).map_err(at(path))?;
    }
    match report::print(&mut io::stdout().lock(), &rows, options.json) {
        Err(failure) if failure.kind() != io::ErrorKind::BrokenPipe => Err(failure),
        _ => Ok(rows),
    }
}

fn compare(sides: &Sides, source: &Source) -> io::Result<Vec<Row>> {
    match source {
        Source::File(path) => case::compare(sides, &Script::read(path).map_err(at(path))?, false),
        Source::Generated { name, text } => case::compare(sides, &Script::of_text(name, text), true),
    }
}

fn collect(path: &Path, sources: &mut Vec<Source>) -> io::Result<()> {
    if !fs::metadata(path)?.is_dir() {
        sources.push(Source::File(path.to_path_buf()));
        return Ok(());
    }
    let mut entries = fs::read_dir(path)?.collect::<io::Result<Vec<_>>>()?;
    entries.sort_by_key(fs::DirEntry::path);
    for entry in entries.iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b".")) {
        if entry.file_type()?.is_dir()
            || entry.path().extension().is_some_and(|extension| extension == "maude")
        {
            collect(&entry.path(), sources)?;
        }
    }
    Ok(())
}

/// Puts the name of a file before an error about it.
fn at(path: &Path) -> impl Fn(io::Error) -> io::Error {
    move |failure| io::Error::new(failure.kind(), format!("{}: {failure}", path.display()))
}
