//! The commands `check` and `smt-search`.

use super::{Context, Outcome};
use crate::syntax::Diagnostic;
use crate::syntax::ast::Command;

pub fn run(cx: &mut Context, command: &Command) -> Outcome {
    Err(cx.reject(Diagnostic::error(command.span, "SMT solving is not supported")))
}
