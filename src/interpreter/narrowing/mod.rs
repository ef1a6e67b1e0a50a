//! The narrowing commands.

use super::{Context, Outcome};
use crate::syntax::Diagnostic;
use crate::syntax::ast::Command;

pub fn run(cx: &mut Context, command: &Command, _: &crate::syntax::ast::Narrowing) -> Outcome {
    Err(cx.reject(Diagnostic::error(command.span, "narrowing is not supported")))
}

#[derive(Default)]
pub struct State {}

#[derive(Default, Clone, clap::Args)]
pub struct Options {}

pub fn show(cx: &mut Context, command: &Command, _: crate::syntax::ast::Show) -> Outcome {
    Err(cx.reject(Diagnostic::error(command.span, "there is no search to show")))
}

pub fn preconditions(_: &mut Context) {}

pub fn certify(session: &mut super::Session, _: &std::path::Path) {
    session.console.report(Diagnostic::error(Default::default(), "certificates are not supported"));
}
