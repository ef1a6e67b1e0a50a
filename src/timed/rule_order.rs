//! Real-Time Maude keeps a module's rules as a set of meta-terms, so it tries them in the order of those terms
//! and not of the source. That order decides which path a timed rewrite takes.

use crate::term::{Rule, Signature, Term, deep};

/// Orders as the meta-representation of a term does: constants and variables first, by their spelling.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Leaf(String),
    Application(String, usize, Vec<Key>),
}

pub fn sort_rules(signature: &Signature, rules: &mut [Rule]) {
    rules.sort_by_cached_key(|rule| {
        (!rule.condition.is_empty(), key(signature, &rule.lhs), key(signature, &rule.rhs))
    });
}

fn key(signature: &Signature, term: &Term) -> Key {
    let sort = signature.sorts().name(term.sort());
    if let Some(var) = term.as_var() {
        return Key::Leaf(format!("{}:{sort}", var.name));
    }
    let name = signature.symbol(term.symbol()).name;
    if term.args().is_empty() {
        return Key::Leaf(term.as_literal().map_or_else(|| format!("{name}.{sort}"), |it| format!("{it:?}")));
    }
    let name = match term.exponent().filter(|exponent| !exponent.is_one()) {
        Some(exponent) => format!("{name}^{exponent}"),
        None => name.to_string(),
    };
    Key::Application(
        name,
        term.args().len(),
        deep(|| term.args().iter().map(|it| key(signature, it)).collect()),
    )
}
