//! Maude has no bound 0: for it, brackets such as `[4, 0]` begin the term.

use super::commands::read_body;
use crate::interpreter::{Context, Halt, Mode};
use crate::syntax::Diagnostic;
use crate::syntax::ast::{Bounds, Command, CommandKind};

/// The command with its brackets as part of the term, if they hold a 0 and can be read so.
/// Otherwise they are bounds, except in place of Maude, where only narrowing goes beyond its syntax.
pub fn as_maude_reads(cx: &Context, command: &Command) -> Result<Option<Command>, Halt> {
    let Some(body) = &command.with_zero_bound else { return Ok(None) };
    let unbounded = Command { bounds: Bounds::default(), body: body.clone(), ..command.clone() };
    let parser = cx.module.grammar().parser(cx.module.signature());
    if command.module.is_none() && read_body(parser, &unbounded, &mut Vec::new()).is_some() {
        Ok(Some(unbounded))
    } else if cx.options.mode == Mode::StandIn && !matches!(command.kind, CommandKind::Narrow(_)) {
        let error = Diagnostic::error(command.span, "Maude has no bound 0");
        Err(cx.reject(error.with_note("`fermata run` takes it")))
    } else {
        Ok(None)
    }
}
