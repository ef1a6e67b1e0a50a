//! Explains why a term has a kind but no sort. No rule or pattern over sorts can match such a term.

use super::Context;
use crate::syntax::Diagnostic;
use crate::term::{Declaration, Term};

impl Context<'_> {
    /// Warns if a reduced term has no sort because an operator got an argument that it does not take.
    pub fn warn_if_sortless(&self, term: &Term) {
        let signature = self.module.signature();
        let sorts = signature.sorts();
        let mut culprit = term;
        if !sorts.is_kind(term.sort()) {
            return;
        }
        while let Some(inner) = culprit.args().iter().find(|argument| sorts.is_kind(argument.sort())) {
            culprit = inner;
        }
        let Some(symbol) = signature.top_symbol(culprit) else { return };
        let misfits = |declaration: &Declaration| {
            let wanted = declaration.domain.iter().chain(declaration.domain.last().into_iter().cycle());
            let pairs = culprit.args().iter().zip(wanted.copied());
            pairs.filter(|&(argument, wanted)| !sorts.leq(argument.sort(), wanted)).collect::<Vec<_>>()
        };
        let total = symbol.declarations().iter().filter(|declaration| !sorts.is_kind(declaration.range));
        let nearest = total.map(misfits).min_by_key(Vec::len).unwrap_or_default();
        if let Some(&(argument, wanted)) = nearest.first() {
            let message = format!(
                "this term has no sort: `{}` takes a `{}`, and its argument `{}` is a `{}`",
                symbol.name,
                sorts.name(wanted),
                shortened(self.term(argument)),
                sorts.name(argument.sort()),
            );
            self.report(Diagnostic::warning(self.span, message));
        }
    }
}

fn shortened(text: String) -> String {
    text.char_indices().nth(200).map_or(text.clone(), |(end, _)| format!("{} ...", &text[..end]))
}
