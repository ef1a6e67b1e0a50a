//! The warning for a text with two readings. It shows only the phrase in which they part.

use itertools::Itertools;

use super::categories::Action;
use super::chart::{Origin, PhraseId};
use super::lexicon::Value;
use super::parser::Parser;
use super::print::{PrintOptions, Printer};
use super::tree::Tree;
use crate::syntax::{Diagnostic, Token};
use crate::term::Var;

pub(super) fn report(parser: Parser, first: Tree, second: Tree) -> Diagnostic {
    let (one, other) = parting(first, second);
    let variables: Vec<Var> = parser.grammar.variables.values().copied().collect();
    let show = |options: &PrintOptions| {
        let printer = Printer::new(parser.sig, options).with_variables(&variables);
        (describe(&printer, first, one), describe(&printer, second, other))
    };
    let (mut taken, mut left) = show(&PrintOptions::default());
    if taken == left {
        (taken, left) = show(&PrintOptions { mixfix: false, with_aliases: false, ..PrintOptions::default() });
    }
    Diagnostic::warning(first.span(one), "this can be read in more than one way")
        .with_note(format!("taken as: {taken}"))
        .with_note(format!("not as:   {left}"))
}

/// The outermost phrases, one from each tree, that cover the same tokens in different ways.
fn parting(first: Tree, second: Tree) -> (PhraseId, PhraseId) {
    let extent = |tree: Tree, phrase: PhraseId| {
        let phrase = &tree.reading.phrases[phrase];
        (phrase.start, phrase.end)
    };
    let mut pending = vec![(first.root(), second.root())];
    while let Some((one, other)) = pending.pop() {
        let pairs = first.parts(one).iter().copied().zip(second.parts(other).iter().copied());
        if first.reading.phrases[one].origin != second.reading.phrases[other].origin
            || pairs.clone().any(|(a, b)| extent(first, a) != extent(second, b))
        {
            return (one, other);
        }
        pending.extend(pairs.rev());
    }
    (first.root(), second.root())
}

fn describe(printer: &Printer, tree: Tree, phrase: PhraseId) -> String {
    let phrase = tree.inner(phrase);
    let is_term = match tree.reading.phrases[phrase].origin {
        Origin::Rule(rule) => tree.productions.is_term(tree.productions.rules.rule(rule).result, tree.sig),
        Origin::Lexeme(_) => {
            matches!(
                tree.value(phrase),
                Some(Value::Term(_) | Value::Widened(_) | Value::Var(_) | Value::Bubble(_))
            )
        }
    };
    if is_term {
        let term = tree.written(phrase);
        return format!("{} : {}", printer.term(&term), printer.sort(term.sort()));
    }
    let words = |tokens: &[Token]| tokens.iter().map(|token| token.text.to_string()).collect_vec();
    let whole = &tree.reading.phrases[phrase];
    let (mut pieces, mut position) = (Vec::new(), whole.start as usize);
    for &part in tree.parts(phrase) {
        let inner = &tree.reading.phrases[part];
        pieces.extend(words(&tree.tokens[position..inner.start as usize]));
        let text = crate::term::deep(|| describe(printer, tree, part));
        let is_plain = matches!(tree.action(part), Some(Action::Arrow(_)));
        pieces.push(if is_plain { text } else { format!("({text})") });
        position = inner.end as usize;
    }
    pieces.extend(words(&tree.tokens[position..whole.end as usize]));
    pieces.join(" ")
}
