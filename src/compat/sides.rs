//! The two interpreters: this binary, and Maude, live or recorded.

use std::io::Write;
use std::path::{self, Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use std::{env, fs, io};

use super::edition::Edition;
use super::process::{Reply, capture};
use super::recording::Recording;
use super::{Options, at, authors};

pub const FLAGS: [&str; 3] = ["-no-banner", "-no-wrap", "-no-ansi-color"];
const INPUT: &str = "input.maude";

pub struct Sides {
    fermata: PathBuf,
    /// `None` when the recording stands in for it.
    maude: Option<PathBuf>,
    /// The file that starts the tool of the method's authors.
    pub authors: Option<PathBuf>,
    pub recording: Recording,
    records: bool,
    pub limit: Duration,
}

/// One run of Maude.
#[derive(Default)]
pub struct Question<'a> {
    /// Loaded first. It is our own text, and a recording does not depend on it.
    pub library: &'a str,
    pub text: &'a str,
    /// A file that is loaded last, and what is then typed to it.
    pub dialogue: Option<(&'a Path, &'a str)>,
}

impl Sides {
    pub fn new(options: &Options) -> io::Result<Self> {
        let (maude, recording) = match &options.recorded {
            Some(path) => (None, Recording::load(path).map_err(at(path))?),
            None => (Some(find_maude(options.maude.clone())?), Recording::default()),
        };
        let sides = Sides {
            fermata: options.program.as_ref().map_or_else(env::current_exe, std::path::absolute)?,
            maude,
            authors: options
                .reference
                .as_deref()
                .map(|path| authors::entry(path).map_err(at(path)))
                .transpose()?,
            recording,
            records: options.record.is_some(),
            limit: Duration::from_secs(options.timeout),
        };
        if let Some(maude) = &sides.maude {
            let edition = Edition::of(maude).map_err(at(maude))?;
            let _ = writeln!(io::stderr(), "note: {edition}");
        }
        Ok(sides)
    }

    /// Runs the text as a stand-in for Maude.
    pub fn fermata(&self, text: &str) -> io::Result<Reply> {
        let directory = with_input(text)?;
        capture(Command::new(&self.fermata).current_dir(&directory).args(FLAGS).arg(INPUT), "", self.limit)
    }

    /// Runs a text with one search. Gives its JSON, and the Maude file that replays the run that it found.
    pub fn fermata_search(&self, text: &str) -> io::Result<(Reply, Option<String>)> {
        let directory = with_input(text)?;
        let mut command = Command::new(&self.fermata);
        command.current_dir(&directory).args(["run", "--json", "--certificate", "evidence", INPUT]);
        let reply = capture(&mut command, "", self.limit)?;
        let read = |name| fs::read_to_string(directory.path().join("evidence/1").join(name)).ok();
        let whole = |(replay, model): (String, String)| {
            replay.replacen("\nload model.maude\n", &format!("\n{model}\n"), 1)
        };
        Ok((reply, read("replay.maude").zip(read("model.maude")).map(whole)))
    }

    /// Fails with `NotFound` if a recording lacks the reply.
    pub fn maude(&self, question: &Question) -> io::Result<Reply> {
        let typed = question.dialogue.map_or("", |(_, typed)| typed);
        let key = format!("{}{typed}", question.text);
        let Some(maude) = &self.maude else {
            let stale = "the recording has no answer for this input; record it again";
            return self.recording.get(&key).ok_or_else(|| io::Error::new(io::ErrorKind::NotFound, stale));
        };
        let directory = with_input(&format!("{}{}", question.library, question.text))?;
        let mut command = Command::new(maude);
        command.current_dir(&directory).env("PWD", directory.path()).args(FLAGS).args(["-no-advise", INPUT]);
        command.args(question.dialogue.map(|(file, _)| file));
        let reply = capture(&mut command, typed, self.limit).map_err(at(maude))?;
        if self.records {
            self.recording.put(&key, reply.clone());
        }
        Ok(reply)
    }

    pub fn has_live_maude(&self) -> bool {
        self.maude.is_some()
    }
}

fn with_input(text: &str) -> io::Result<tempfile::TempDir> {
    let directory = tempfile::tempdir()?;
    fs::write(directory.path().join(INPUT), text)?;
    Ok(directory)
}

fn find_maude(given: Option<PathBuf>) -> io::Result<PathBuf> {
    let on_path = |name: &Path| {
        env::split_paths(&env::var_os("PATH")?).map(|place| place.join(name)).find(|path| path.is_file())
    };
    let found =
        match given.or(env::var_os("FERMATA_MAUDE").filter(|value| !value.is_empty()).map(PathBuf::from)) {
            Some(named) if named.exists() => Some(named),
            Some(named) => Some(on_path(&named).unwrap_or(named)),
            None => (env::current_dir()?.ancestors().map(|place| place.join(".venv/bin/maude")))
                .find(|path| path.is_file())
                .or_else(|| on_path(Path::new("maude"))),
        };
    let missing = "no Maude was found: run scripts/setup-maude, or give --maude or --recorded";
    path::absolute(found.ok_or_else(|| io::Error::other(missing))?)
}
