//! The commands `match` and `xmatch`.

use super::{Context, Outcome};
use crate::syntax::Diagnostic;
use crate::syntax::ast::Command;

pub fn run(cx: &mut Context, command: &Command, _extension: bool) -> Outcome {
    Err(cx.reject(Diagnostic::error(command.span, "matching is not supported")))
}
