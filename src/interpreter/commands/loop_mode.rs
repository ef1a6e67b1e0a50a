//! Loop mode: a term `[input, state, output]` takes what is typed in parentheses, and is rewritten until it rests.

use std::rc::Rc;

use super::rewriting;
use crate::interpreter::external::Objects;
use crate::interpreter::settings::Switch;
use crate::interpreter::{Context, Outcome};
use crate::mixfix::backquoted;
use crate::module::Module;
use crate::rewrite::{Rewriting, Spacing, print_tokens};
use crate::syntax::{Diagnostic, Name, Token};
use crate::term::{Hook, Literal, Signature, Special, Term};

/// Where a loop rests. Any other command that computes drops it, as does a change of module.
pub struct Resting {
    module: Rc<Module>,
    term: Term,
}

/// The command `loop`.
pub fn start(cx: &mut Context, first_term: &[Token]) -> Outcome {
    cx.leftovers.resting_loop = None;
    let subject = cx.parse(|parser, diagnostics| parser.subject(first_term, diagnostics))?;
    turn(cx, subject.term)
}

/// Hands input to the loop, which begins again from `first_term` if its state is lost.
pub fn feed(cx: &mut Context, first_term: &[Token], input: &[Token]) -> Outcome {
    if !cx.leftovers.resting_loop.as_ref().is_some_and(|resting| Rc::ptr_eq(&resting.module, &cx.module)) {
        let message = format!("the loop has lost its state, and begins again in `{}`", cx.module.name());
        cx.report(Diagnostic::warning(cx.span, message));
        start(cx, first_term)?;
    }
    let resting = cx.leftovers.resting_loop.take();
    match resting.and_then(|resting| with_input(cx.module.signature(), &resting.term, input)) {
        Some(term) => turn(cx, term),
        None => Err(cx.reject(Diagnostic::error(cx.span, "there is no loop to take this input"))),
    }
}

fn turn(cx: &mut Context, term: Term) -> Outcome {
    cx.open("loop");
    cx.start_from(&term);
    let mut rewriting = match cx.options.erewrite_loop_mode {
        true => Rewriting::external(term, 1, Box::new(Objects::new(cx))),
        false => Rewriting::outermost(term),
    };
    rewriting.run(&cx.rewriter(), None)?;
    let term = rewriting.term(cx.module.signature());
    if cx.settings.is_on(Switch::ShowLoopStats) {
        cx.text(cx.counts(None, cx.settings.is_on(Switch::ShowLoopTiming)));
    }
    rewriting::suspend(cx, rewriting);
    let Some(output) = output(cx.module.signature(), &term) else {
        let (sort, result) = (cx.printer().sort(term.sort()), cx.value(&term));
        cx.text(format_args!("non-loop result {sort}: {result}\n"));
        cx.set_result(Some(&sort), result);
        return Ok(());
    };
    let spacing = Spacing::Loop { colours: cx.options.colours_output };
    cx.console.output(&(print_tokens(&output, spacing) + "\n"));
    cx.leftovers.resting_loop = Some(Resting { module: cx.module.clone(), term });
    Ok(())
}

fn loop_hooks<'a>(signature: &'a Signature, term: &Term) -> Option<&'a Special> {
    signature.top_symbol(term)?.special().filter(|it| it.hook == Hook::Loop && term.args().len() == 3)
}

fn with_input(signature: &Signature, term: &Term, input: &[Token]) -> Option<Term> {
    let hooks = loop_hooks(signature, term)?;
    let qid =
        hooks.op("qidSymbol").filter(|&id| signature.symbol(id).hook() == Some(Hook::QuotedIdentifier))?;
    let quoted =
        |token: &Token| signature.literal(qid, Literal::Qid(Name::new(&backquoted(token.text.as_str()))));
    let list = |tokens: &[Token]| match tokens {
        [] => signature.checked_app(hooks.op("nilQidListSymbol")?, Vec::new()),
        [only] => Some(quoted(only)),
        _ => signature.checked_app(hooks.op("qidListSymbol")?, tokens.iter().map(quoted).collect()),
    };
    signature.checked_app(term.symbol(), vec![list(input)?, term.args()[1].clone(), list(&[])?])
}

/// The identifiers at the head of the output. `None` if the term is no loop.
fn output(signature: &Signature, term: &Term) -> Option<Vec<&'static str>> {
    let hooks = loop_hooks(signature, term)?;
    let list = &term.args()[2];
    let is_list = hooks.op("qidListSymbol") == Some(list.symbol());
    let elements = if is_list { list.args() } else { std::slice::from_ref(list) };
    let text = |element: &Term| match element.as_literal()? {
        Literal::Qid(name) => Some(name.as_str()),
        _ => None,
    };
    Some(elements.iter().map_while(text).collect())
}
