//! `fermata migrate`: reads a file without running it, and writes its migration.

use std::path::PathBuf;

use crate::interpreter::session::Session;
use crate::interpreter::{Status, write_whole};
use crate::syntax::{Diagnostic, Name, Span, Token};
use crate::timed::migrate::{self, Input, Unit};

#[derive(clap::Args)]
#[group(id = "migration")]
pub struct Migrate {
    /// Write the result to this file and not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Run the result beside the original, and write it only if they agree
    #[arg(long)]
    verify: bool,
    /// Turn this constant into an unknown, and searches into `synthesize`; may be repeated
    #[arg(long = "parameter", value_name = "NAME")]
    parameters: Vec<String>,
    /// A Real-Time Maude model, with the commands that analyse it
    #[arg(value_name = "FILE")]
    file: PathBuf,
}

impl Migrate {
    /// The session must be in `Mode::Check`.
    pub fn run(&self, session: &mut Session) {
        session.timed.is_migrating = true;
        session.run_file(&self.file);
        note_units(session);
        let console = &session.console;
        let fail = |message: String| console.report(Diagnostic::error(Span::default(), message));
        match session.status() {
            Status::Success => {}
            Status::Undecided => return,
            Status::Rejected => return fail("a model with errors cannot be migrated".to_string()),
        }
        let sources = session.timed.units.iter().map(|unit| console.sources.borrow().locate(unit.span()));
        let sources = sources.filter_map(|place| place.rsplit_once(':').map(|(file, _)| PathBuf::from(file)));
        let output = self.output.as_ref().and_then(|path| path.canonicalize().ok());
        if let Some(input) =
            sources.chain([self.file.clone()]).find(|it| output.is_some() && it.canonicalize().ok() == output)
        {
            return fail(format!("`{}` is part of the input, and will not be overwritten", input.display()));
        }
        let parameters: Vec<Name> =
            itertools::Itertools::unique(self.parameters.iter().map(|name| Name::new(name))).collect();
        let text = |span| console.sources.borrow().text(span).map(str::to_string);
        let input = Input {
            units: &session.timed.units,
            commands: &session.timed.commands,
            parameters: &parameters,
            text: &text,
        };
        session.watchdog.start();
        let outcome = migrate::migrate(&input, self.verify);
        if let Err(reason) = session.watchdog.stop() {
            console.worsen(Status::Undecided);
            let message = format!("the migration is unknown, and was not written: {reason}");
            return console.report(Diagnostic::warning(Span::default(), message));
        }
        let migration = match outcome {
            Ok(migration) => migration,
            Err(refusals) => return console.report_all(refusals),
        };
        console.report_all(migration.notes);
        migration.verified.iter().for_each(|summary| console.message(&format!("verified {summary}\n")));
        match &self.output {
            None => console.output(&migration.text),
            Some(path) => write_whole(path, &migration.text)
                .unwrap_or_else(|why| fail(format!("cannot write `{}`: {why}", path.display()))),
        }
    }
}

/// Remembers the user's modules and views as they stand, before a later one of the same name replaces them.
pub fn note_units(session: &mut Session) {
    let mut database = session.database.borrow_mut();
    for (text, is_view) in database.user_definitions() {
        let name = Token { text, span: Span::default() };
        let unit = match is_view {
            true => database.view_declaration(name, &mut Vec::new()).map(Unit::View),
            false => database.module(name, &mut Vec::new()).map(Unit::Module),
        };
        let is_new = |unit: &Unit| session.timed.units.iter().all(|known| known.span() != unit.span());
        session.timed.units.extend(unit.filter(is_new));
    }
}
