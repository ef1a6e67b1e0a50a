//! Full Maude's `down M : command`, which prints the term of `M` that the command's result represents.

use std::rc::Rc;

use super::rewriting::{SortedTerm, Start, begin};
use crate::interpreter::{Context, Outcome};
use crate::meta::Wire;
use crate::module::Module;
use crate::syntax::Diagnostic;
use crate::syntax::ast::Command;

/// The result goes down one level for each module, from the last to the first.
pub fn run(cx: &mut Context, command: &Command, modules: &[Rc<Module>]) -> Outcome {
    let mut term = match begin(cx, command)? {
        Start::Reduction(term) => cx.rewriter().reduce(&term)?,
        Start::Run(mut rewriting) => {
            rewriting.run(&cx.rewriter(), command.bounds.limit)?;
            rewriting.term(cx.module.signature())
        }
    };
    cx.text(cx.statistics(None));
    for module in modules.iter().rev() {
        let lowered = match Wire::of(&cx.module) {
            Some(wire) => wire.represented(module.signature(), &term),
            None => Err(format!("`{}` does not include `META-LEVEL`", cx.module.name())),
        };
        term = lowered.map_err(|why| {
            let message = format!("the result represents no term of `{}`: {why}", module.name());
            cx.reject(Diagnostic::error(cx.span, message).with_note(format!("it is `{}`", cx.term(&term))))
        })?;
        cx.module = module.clone();
    }
    cx.emit(&SortedTerm::new(cx, &term));
    Ok(())
}
