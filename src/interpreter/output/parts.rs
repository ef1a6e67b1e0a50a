//! Parts that the results of many commands share.

use std::collections::BTreeMap;
use std::fmt;

use dashu_ratio::RBig;
use itertools::Itertools;
use serde::{Serialize, Serializer};

use super::answer::{Answer, Value};
use super::graph::graph_representation;
use crate::interpreter::Verdict;
use crate::interpreter::settings::{Settings, Switch};
use crate::mixfix::{Parsed, Printer};
use crate::rewrite::Numbers;
use crate::syntax::Name;
use crate::syntax::ast::{Bounds, Command};
use crate::term::{Hook, Literal, Signature, Term, Var};

/// A piece of a result. It prints as text, and its fields are keys of the JSON object.
pub trait Part: fmt::Display + Serialize {
    /// Adds what it says to the typed answer.
    fn record(&self, _answer: &mut Answer) {}
}

/// The value of a numeral: one of Maude's own, or one of SMT.
pub fn number(signature: &Signature, term: &Term) -> Option<RBig> {
    if let Some(Literal::Smt(value)) = term.as_literal() {
        return Some(value.clone());
    }
    let hooks = [Hook::Division, Hook::Minus, Hook::AcuNumberOp];
    let widest = *hooks.iter().find_map(|&hook| signature.symbols_hooked(hook).first())?;
    Numbers::new(signature, widest)?.rational(term)
}

/// Prints terms as the settings ask.
pub struct Style<'a> {
    pub printer: Printer<'a>,
    signature: &'a Signature,
    as_graph: bool,
}

impl<'a> Style<'a> {
    pub fn new(signature: &'a Signature, variables: &'a [Var], settings: &'a Settings) -> Self {
        let printer = Printer::new(signature, &settings.print).with_variables(variables);
        Style { printer, signature, as_graph: settings.is_on(Switch::PrintGraph) }
    }

    pub fn term(&self, term: &Term) -> String {
        if self.as_graph {
            graph_representation(&self.printer, self.signature, term)
        } else {
            self.printer.term(term)
        }
    }

    pub fn echo(&self, subject: &Parsed) -> String {
        if self.as_graph { self.term(&subject.term) } else { self.printer.echo(subject) }
    }

    pub fn variable(&self, var: Var) -> String {
        self.printer.term(&self.signature.var(var))
    }
}

/// A command as it was understood.
pub struct Echo {
    pub(in crate::interpreter) verb: &'static str,
    pub(in crate::interpreter) body: String,
    prefix: String,
    options: String,
    bounds: Bounds,
    debug: bool,
}

impl Echo {
    pub fn new(verb: &'static str, command: &Command, body: String) -> Self {
        let (prefix, options) = Default::default();
        Echo { verb, body, prefix, options, bounds: command.bounds, debug: command.debug }
    }

    /// What stands before the verb, with its final space.
    pub fn prefix(self, prefix: impl Into<String>) -> Self {
        Echo { prefix: prefix.into(), ..self }
    }

    /// What stands after the verb, with its final space.
    pub fn options(self, options: impl Into<String>) -> Self {
        Echo { options: options.into(), ..self }
    }

    pub(in crate::interpreter) fn line(&self, module: Name) -> String {
        let Echo { verb, body, prefix, options, .. } = self;
        let bounds = match (self.bounds.limit, self.bounds.depth) {
            (None, None) => String::new(),
            (Some(limit), None) => format!("[{limit}] "),
            (None, Some(depth)) => format!("[, {depth}] "),
            (Some(limit), Some(depth)) => format!("[{limit}, {depth}] "),
        };
        let debug = if self.debug { "debug " } else { "" };
        format!("{}\n{debug}{prefix}{verb} {options}{bounds}in {module} : {body} .\n", "=".repeat(42))
    }
}

/// A printed substitution.
#[derive(Clone, Debug, Default)]
pub struct Bindings(pub Vec<(String, Value)>);

impl Bindings {
    /// Each name without its sort, unless two variables share it.
    pub fn by_name(&self) -> BTreeMap<String, Value> {
        fn bare(var: &str) -> &str {
            var.rsplit_once(':').map_or(var, |(name, _)| name)
        }
        let counts = self.0.iter().map(|(var, _)| bare(var)).counts();
        let name = |var: &str| if counts[bare(var)] == 1 { bare(var) } else { var }.to_string();
        self.0.iter().map(|(var, value)| (name(var), value.clone())).collect()
    }
}

impl fmt::Display for Bindings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_empty() {
            return writeln!(f, "empty substitution");
        }
        self.0.iter().try_for_each(|(var, value)| writeln!(f, "{var} --> {value}"))
    }
}

impl Serialize for Bindings {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(var, value)| (var, &value.text)))
    }
}

/// The end of a command that has no answer to rely on.
#[derive(Serialize)]
#[serde(tag = "verdict", rename = "unknown")]
pub struct Unknown {
    pub reason: String,
}

impl fmt::Display for Unknown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "\nUnknown: {}.", self.reason)
    }
}

impl Part for Unknown {
    fn record(&self, answer: &mut Answer) {
        answer.set_verdict(Verdict::Unknown);
        answer.reason = Some(self.reason.clone());
        answer.caveat = Some(self.reason.clone());
    }
}
