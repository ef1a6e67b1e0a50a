//! The text of `show module`, `show all` and their kin, in Maude's layout.

mod flat;
mod source;

use itertools::Itertools;

pub use source::declaration;
pub(super) use source::{expression, renamings, view};

use crate::syntax::{Name, tokenize};

/// An operator's name as it is declared, without the backquotes that make it one token.
fn operator_name(name: Name) -> String {
    let mut text = String::new();
    let mut characters = name.as_str().chars().peekable();
    while let Some(c) = characters.next() {
        if c != '`' {
            text.push(c);
        } else if characters.peek().is_some_and(|next| !"()[]{},".contains(*next)) {
            text.push(' ');
        }
    }
    text
}

/// In parentheses if one of its tokens is among the `stops`, which would end the name where it stands.
fn enclosed_name(name: Name, stops: &[&str]) -> String {
    let text = operator_name(name);
    if tokenize(&text).iter().any(|token| stops.contains(&token.text.as_str())) {
        format!("({text})")
    } else {
        text
    }
}

/// ` [a b]`, or nothing.
fn bracketed(attributes: &[String]) -> String {
    if attributes.is_empty() { String::new() } else { format!(" [{}]", attributes.join(" ")) }
}

/// `name (a b)`
fn listed<T: std::fmt::Display>(name: &str, items: impl IntoIterator<Item = T>) -> String {
    format!("{name} ({})", items.into_iter().join(" "))
}

fn flags<const N: usize>(flags: [(&str, bool); N]) -> impl Iterator<Item = String> {
    flags.into_iter().filter(|(_, on)| *on).map(|(name, _)| name.to_string())
}

fn identity_keyword(left: bool, right: bool) -> &'static str {
    match (left, right) {
        (true, false) => "left id:",
        (false, true) => "right id:",
        _ => "id:",
    }
}

fn plural(keyword: &str, count: usize) -> String {
    format!("{keyword}{}", if count > 1 { "s" } else { "" })
}
