//! The questions about all runs from a start: `deadlock`, `timelock`, `response` and `sweep`.

mod deadline;
mod impasse;
mod lasso;
mod reading;
mod response;
mod sweep;

pub use deadline::{Deadline, doubt_cycles, unfit_reason};
pub use impasse::{TimeStops, explain_ending, look_for_timelock};
pub use lasso::report_lasso;

use self::reading::Reader;
use super::{Framing, launch, open_query, query, synthesis};
use crate::explore::Settings;
use crate::interpreter::{Context, Echo, Mode, Outcome};
use crate::symbolic::{Impasse, Query};
use crate::syntax::Token;
use crate::syntax::ast::{Command, Question};

pub fn ask(cx: &mut Context, command: &Command, question: Question, parameters: &[Token]) -> Outcome {
    if cx.options.mode != Mode::Check {
        open_query(cx)?;
    }
    let reader = Reader::new(cx, command, parameters)?;
    match question {
        Question::Deadlock => search_impasse(cx, &reader, Impasse::Deadlock),
        Question::Timelock => search_impasse(cx, &reader, Impasse::Timelock),
        Question::Response => response::run(cx, &reader),
        Question::Sweep => sweep::run(cx, &reader),
    }
}

fn search_impasse(cx: &mut Context, reader: &Reader, impasse: Impasse) -> Outcome {
    let (query, text) = reader.search(cx, &reader.command.body)?;
    let query = reader.with_parameters(cx, query)?.stuck_in(impasse);
    if cx.options.mode == Mode::Check {
        return Ok(());
    }
    reader.echo(cx, impasse.name(), text, &query);
    impasse::name_ticks(cx, &reader.system)?;
    let framing = Framing { timing: reader.timing(), ..Framing::default() };
    let is_synthesis = !query.parameters.is_empty();
    let running = launch(cx, &reader.system, query, reader.settings(cx), &framing)?;
    // IMITATOR's `#synth` gives two sets even without parameters.
    if is_synthesis || cx.options.legend.is_some() {
        synthesis::run(cx, running)
    } else {
        running.resume(cx, Some(1))
    }
}

impl Reader<'_> {
    fn settings(&self, cx: &Context) -> Settings {
        let max_depth = self.command.bounds.depth.map(|depth| depth as usize);
        Settings { max_depth, ..query::settings_to_prove(cx) }
    }

    fn echo(&self, cx: &Context, verb: &'static str, text: String, query: &Query) {
        let names: String = query.parameters.iter().map(|var| format!("{} ", var.name)).collect();
        cx.echo(Echo::new(verb, self.command, text).options(names));
    }
}
