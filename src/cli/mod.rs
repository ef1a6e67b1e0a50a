//! The command line.

mod allocator;
mod arguments;
mod keyboard;
mod last_resort;
mod manual;
mod stand_in;
mod wrap;

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;
use std::{env, thread};

use clap::{CommandFactory, Parser};

pub use self::allocator::Allocator;
use self::arguments::{Arguments, Batch, Resources, Subcommand};
use crate::interpreter::{
    Access, Console, Foreign, Mode, NoKeyboard, Options, Session, Status, View, narrowing, stack_size,
};

/// For each module, since `check` must end on equations that do not.
const CHECK_TIME: Duration = Duration::from_secs(20);

/// For a command that is run from an editor, which has no Ctrl-C.
const EDITOR_TIME: Duration = Duration::from_secs(30);

/// Runs the `fermata` command with the arguments of this process.
pub fn main() -> ExitCode {
    on_large_stack(|| dispatch(env::args_os().collect(), None))
}

/// The same within another executable, such as Python. The first word is the path of a script that calls this.
pub fn main_as(words: Vec<OsString>) -> ExitCode {
    on_large_stack(|| dispatch(words.clone(), words.first().map(PathBuf::from)))
}

fn on_large_stack(run: impl Fn() -> ExitCode + Sync) -> ExitCode {
    thread::scope(|scope| match thread::Builder::new().stack_size(stack_size()).spawn_scoped(scope, &run) {
        Ok(worker) => worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(_) => run(),
    })
}

fn dispatch(words: Vec<OsString>, script: Option<PathBuf>) -> ExitCode {
    if !Arguments::are_meant_by(&words) {
        return stand_in::main(words);
    }
    // Maude writes these two with one dash.
    let as_ours = |word: OsString| match word.to_str() {
        Some(flag @ ("-allow-files" | "-allow-dir")) => format!("-{flag}").into(),
        _ => word,
    };
    match Arguments::parse_from(words.into_iter().map(as_ours)).subcommand {
        Subcommand::Run { batch, access } => {
            run_files(batch_session(Mode::Run, &batch, access), &batch.files)
        }
        Subcommand::Prove { parameters, labels, mut batch } => {
            batch.narrowing.parameters = parameters;
            let mut session = batch_session(Mode::Prove, &batch, Access::default());
            let foreign = Foreign { files: &batch.files, labels: &labels };
            if !foreign.is_meant() {
                return run_files(session, &batch.files);
            }
            foreign.prove(&mut session);
            finish(session)
        }
        Subcommand::Import { labels, output, files } => {
            let session = session(Options::default(), View::Text);
            Foreign { files: &files, labels: &labels }.write(&session.console, output.as_deref());
            finish(session)
        }
        Subcommand::Check { resources, files } => {
            let mut options = Options { explains: true, ..checking(&resources) };
            options.limits.time.get_or_insert(CHECK_TIME);
            run_files(session(options, View::Text), &files)
        }
        Subcommand::Certify { resources, directory } => {
            let limits = resources.limits(last_resort::with_text);
            let mut session = session(Options { limits, ..Options::default() }, View::Text);
            narrowing::certify(&mut session, &directory);
            finish(session)
        }
        Subcommand::Compat(mut options) => {
            options.program = script;
            crate::compat::run(&options)
        }
        Subcommand::Serve { resources } => {
            let limits = resources.limits(last_resort::with_message_only);
            let console = Console::new(View::Text, Box::new(io::sink()), Box::new(io::stderr()), false);
            let options = Options { limits, ..Options::default() };
            let mut session = Session::new(options, console, Box::new(NoKeyboard));
            written(narrowing::serve(&mut session, io::stdin().lock(), io::stdout().lock()))
        }
        Subcommand::Lsp { resources } => {
            let mut limits = resources.soft_limits();
            limits.time.get_or_insert(EDITOR_TIME);
            written(crate::lsp::serve(limits))
        }
        Subcommand::Migrate { migrate, resources } => {
            let mut session = session(checking(&resources), View::Text);
            migrate.run(&mut session);
            finish(session)
        }
        Subcommand::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "fermata", &mut script);
            written(io::stdout().write_all(&script))
        }
        Subcommand::Man => written(manual::write(&mut io::stdout())),
    }
}

fn batch_session(mode: Mode, batch: &Batch, access: Access) -> Session {
    let (json, resources, narrowing) = (batch.json, &batch.resources, batch.narrowing.clone());
    let limits = resources.limits(if json { last_resort::with_json } else { last_resort::with_text });
    let colours_output = !json && output_takes_colour();
    let options = Options { mode, limits, access, colours_output, narrowing, ..Options::default() };
    session(options, if json { View::Json } else { View::Text })
}

fn checking(resources: &Resources) -> Options {
    let limits = resources.limits(last_resort::with_message_only);
    Options { mode: Mode::Check, limits, ..Options::default() }
}

fn written(outcome: io::Result<()>) -> ExitCode {
    match outcome {
        Err(failure) if failure.kind() != io::ErrorKind::BrokenPipe => {
            let _ = writeln!(io::stderr(), "error: {failure}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

fn run_files(mut session: Session, files: &[PathBuf]) -> ExitCode {
    for file in files {
        if file.as_os_str() == "-" {
            session.run_typed();
        } else if !session.is_over() {
            session.run_file(file);
        }
    }
    session.warn_of_idle_flags();
    finish(session)
}

fn session(options: Options, view: View) -> Session {
    let console = Console::new(view, Box::new(io::stdout()), Box::new(io::stderr()), wants_colour());
    let console = console.with_progress(io::stderr().is_terminal());
    Session::new(options, console, Box::new(keyboard::Piped::new(false)))
}

fn output_takes_colour() -> bool {
    io::stdout().is_terminal() && wants_colour()
}

fn wants_colour() -> bool {
    io::stderr().is_terminal() && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

fn finish(session: Session) -> ExitCode {
    let status = session.status();
    // Freeing a large search takes long, and the process is about to end.
    std::mem::forget(session);
    ExitCode::from(match status {
        Status::Success => 0,
        Status::Rejected => 1,
        Status::Undecided => 3,
    })
}
