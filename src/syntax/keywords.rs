//! The words that begin and end things. None is reserved: each may also name an operator.

use super::ast::{ImportMode, ModuleKind, StatementKind};

pub fn import_mode(word: &str) -> Option<ImportMode> {
    Some(match word {
        "pr" | "protecting" => ImportMode::Protecting,
        "ex" | "extending" => ImportMode::Extending,
        "inc" | "including" | "us" | "using" => ImportMode::Including,
        "gb" | "generated-by" => ImportMode::GeneratedBy,
        _ => return None,
    })
}

/// The kind of statement, and whether it is conditional.
pub fn statement_kind(word: &str) -> Option<(StatementKind, bool)> {
    let kind = match word {
        "mb" | "cmb" => StatementKind::Membership,
        "eq" | "ceq" | "cq" => StatementKind::Equation,
        "rl" | "crl" => StatementKind::Rule,
        "sd" | "csd" => StatementKind::StrategyDefinition,
        _ => return None,
    };
    Some((kind, word.starts_with('c')))
}

/// With the short words of imports and statements left out.
pub const DECLARATION_WORDS: &[&str] = &[
    "attr",
    "class",
    "extending",
    "including",
    "msg",
    "msgs",
    "op",
    "ops",
    "protecting",
    "sort",
    "sorts",
    "strat",
    "strats",
    "subclass",
    "subclasses",
    "subsort",
    "subsorts",
    "var",
    "vars",
];

pub fn starts_declaration(word: &str) -> bool {
    statement_kind(word).is_some() || import_mode(word).is_some() || DECLARATION_WORDS.contains(&word)
}

pub fn ends_unit(word: &str) -> bool {
    let Some(rest) = word.strip_prefix("end") else { return word == "jbo" };
    let flavour = rest.strip_suffix("th").or(rest.strip_suffix('m'));
    matches!(rest, "v" | "o") || matches!(flavour, Some("" | "f" | "s" | "o" | "t" | "to"))
}

pub const COMMAND_WORDS: &[&str] = &[
    "abort",
    "break",
    "check",
    "cont",
    "continue",
    "cred",
    "creduce",
    "deadlock",
    "debug",
    "do",
    "dsrew",
    "dsrewrite",
    "erew",
    "erewrite",
    "filtered",
    "frew",
    "frewrite",
    "fvu-narrow",
    "get",
    "irred",
    "irredundant",
    "loop",
    "match",
    "maximize",
    "minimize",
    "narrow",
    "parse",
    "print",
    "red",
    "reduce",
    "response",
    "resume",
    "rew",
    "rewrite",
    "search",
    "select",
    "set",
    "show",
    "smt-search",
    "sred",
    "sreduce",
    "srew",
    "srewrite",
    "step",
    "sweep",
    "synthesize",
    "timelock",
    "trace",
    "unify",
    "variant",
    "vu-narrow",
    "where",
    "xmatch",
    "{",
];

pub fn starts_directive(word: &str) -> bool {
    matches!(
        word,
        "load" | "sload" | "in" | "cd" | "pushd" | "popd" | "pwd" | "ls" | "ll" | "eof" | "quit" | "q"
    )
}

pub fn starts_item(word: &str) -> bool {
    matches!(word, "view" | "(")
        || ModuleKind::from_keyword(word).is_some()
        || starts_directive(word)
        || COMMAND_WORDS.contains(&word)
}
