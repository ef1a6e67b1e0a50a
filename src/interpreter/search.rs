//! The command `search`.

use super::{Context, Outcome};
use crate::syntax::Diagnostic;
use crate::syntax::ast::Command;

pub fn run(cx: &mut Context, command: &Command) -> Outcome {
    Err(cx.reject(Diagnostic::error(command.span, "search is not supported")))
}

#[derive(Clone)]
pub struct Explored {
    pub module: std::rc::Rc<crate::module::Module>,
}

pub fn show(cx: &Context, _: &Explored, _: crate::syntax::ast::Show) -> Outcome {
    Err(cx.reject(Diagnostic::error(cx.span, "there is no search to show")))
}
