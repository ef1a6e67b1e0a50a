//! The subcommands and their flags.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, CommandFactory, Parser, Subcommand as _};

use crate::interpreter::{Access, Limits, Migrate, is_source_file, narrowing};
use crate::syntax::nearest;
use crate::term::Stopped;

const EXAMPLES: &str = "\
Without a command, fermata stands in for maude: it takes Maude's flags, runs the files, and then
reads standard input. `fermata -help` lists those flags.

Examples:
  fermata prove model.maude                   Answer its searches for all durations
  fermata run model.maude                     Run the file's commands
  fermata run --json --timeout 60 *.maude     JSON, a minute a command
  fermata run --report out.html model.maude   Also draw the results
  fermata check model.maude                   Explain, and run nothing
  fermata -no-banner model.maude              Load the file, then prompt

Exit status: 0 all went through, 1 something was rejected, 2 wrong usage, 3 a verdict is unknown.";

#[derive(Parser)]
#[command(version, about, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub subcommand: Subcommand,
}

impl Arguments {
    /// Any other command line is Maude's.
    pub fn are_meant_by(words: &[OsString]) -> bool {
        let first = words.get(1).and_then(|word| word.to_str()).unwrap_or_default();
        Subcommand::has_subcommand(first)
            || matches!(first, "help" | "--help" | "-h" | "--version" | "-V")
            || is_misspelt_subcommand(first)
    }
}

/// Such a word gets clap's suggestion, unless it names a file.
fn is_misspelt_subcommand(word: &str) -> bool {
    !word.is_empty()
        && word.chars().all(char::is_alphabetic)
        && !is_source_file(Path::new(word))
        && nearest(word, Arguments::command().get_subcommands().map(clap::Command::get_name)).is_some()
}

#[derive(clap::Subcommand)]
pub enum Subcommand {
    /// Run the commands in Maude files, and exit
    Run {
        #[command(flatten)]
        batch: Batch,
        #[command(flatten)]
        access: Access,
    },
    /// Answer each analysis in Maude, TChecker or IMITATOR files for all durations and all values of the unknowns
    Prove {
        /// Take this constant for an unknown; may be repeated
        #[arg(long = "parameter", value_name = "NAME")]
        parameters: Vec<String>,
        /// For a TChecker file: look for a state that has all these labels
        #[arg(long, value_name = "A,B", value_delimiter = ',')]
        labels: Vec<String>,
        #[command(flatten)]
        batch: Batch,
    },
    /// Write a model of TChecker or IMITATOR as the Maude module and query that `prove` runs
    Import {
        /// For a TChecker file: look for a state that has all these labels
        #[arg(long, value_name = "A,B", value_delimiter = ',')]
        labels: Vec<String>,
        /// Write the result to this file and not to standard output
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
        /// `MODEL.tck`, or `MODEL.imi` and `PROPERTY.imiprop`
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
    },
    /// Report errors and unmet preconditions without searching
    Check {
        #[command(flatten)]
        resources: Resources,
        /// Maude files; `-` is standard input
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
    },
    /// Recheck a certificate that `run --certificate` wrote
    Certify {
        #[command(flatten)]
        resources: Resources,
        #[arg(value_name = "DIR")]
        directory: PathBuf,
    },
    /// Run the same files here and on Maude, and compare the answers
    Compat(crate::compat::Options),
    /// Answer a running Maude, in S-expressions on standard input and output
    Serve {
        #[command(flatten)]
        resources: Resources,
    },
    /// Serve an editor, by the Language Server Protocol on standard input and output
    Lsp {
        #[command(flatten)]
        resources: Resources,
    },
    /// Turn a Real-Time Maude model into a logical real-time theory
    Migrate {
        #[command(flatten)]
        migrate: Migrate,
        #[command(flatten)]
        resources: Resources,
    },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the manual page, in roff
    Man,
}

#[derive(Args)]
pub struct Batch {
    /// Print one JSON object a line, one for each command
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub resources: Resources,
    #[command(flatten)]
    pub narrowing: narrowing::Options,
    /// Maude files; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
}

#[derive(Args)]
pub struct Resources {
    /// End each command after this long, with the verdict `unknown`
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// End a command at this much memory, such as 500M or 4G [default: 3/4 of what is free]
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    max_memory: Option<u64>,
    /// End a command when a search has this many states or variants, or a run this many steps
    #[arg(long, value_name = "N")]
    max_states: Option<usize>,
}

impl Resources {
    pub fn limits(&self, last_resort: fn(Stopped) -> !) -> Limits {
        super::allocator::on_failure(last_resort);
        Limits { last_resort: Some(last_resort), ..self.soft_limits() }
    }

    /// For a process that must outlive a command which does not stop.
    pub fn soft_limits(&self) -> Limits {
        Limits { time: self.timeout, memory: self.max_memory, states: self.max_states, last_resort: None }
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.strip_suffix('s').unwrap_or(text).parse().ok().filter(|&seconds| seconds > 0.0);
    seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).ok_or("expected a positive number")
}

/// A number without a unit counts mebibytes.
fn bytes(text: &str) -> Result<u64, &'static str> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = match text[number.len()..].to_uppercase().as_str() {
        "K" | "KB" | "KIB" => Some(1 << 10),
        "" | "M" | "MB" | "MIB" => Some(1 << 20),
        "G" | "GB" | "GIB" => Some(1 << 30),
        _ => None,
    };
    let size = unit.zip(number.parse::<f64>().ok()).map(|(unit, count)| (f64::from(unit) * count) as u64);
    size.filter(|&size| size > 0).ok_or("expected a size such as 500M or 4G")
}
