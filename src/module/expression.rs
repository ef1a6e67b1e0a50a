//! Evaluates module expressions and view expressions.

use std::rc::Rc;

use itertools::Itertools;

use super::compile::level;
use super::database::Database;
use super::instance::{Argument, instantiate};
use super::piece::{Expansion, Parameter, merge};
use super::report::Report;
use super::view::Morphism;
use super::{renaming, show};
use crate::syntax::ast::{ModuleExpr, ModuleKind, ViewExpr};
use crate::syntax::{Name, Span};
use crate::term::deep;

impl Database {
    /// `scope` holds the parameters of the module or view in which the expression stands.
    pub(super) fn evaluate(
        &mut self,
        expression: &ModuleExpr,
        scope: &[Parameter],
        report: &mut Report,
    ) -> Option<Rc<Expansion>> {
        let span = expression.span();
        match expression {
            ModuleExpr::Named(name) => Some(self.module(*name, report.diagnostics)?.expansion.clone()),
            ModuleExpr::Sum(summands) => {
                let summands = summands.iter().map(|it| deep(|| self.evaluate(it, scope, report)));
                sum(summands.collect::<Option<_>>()?, span, report)
            }
            ModuleExpr::Renamed(module, items) => {
                let module = deep(|| self.evaluate(module, scope, report))?;
                let name = Name::new(&format!("{} * ({})", operand(module.name), show::renamings(items)));
                self.shared(name, |_| renaming::rename(&module, items, name, span, report))
            }
            ModuleExpr::Instance(module, written) => {
                let module = deep(|| self.evaluate(module, scope, report))?;
                let arguments = self.arguments(written, scope, report)?;
                let name = Name::new(&format!("{}{{{}}}", operand(module.name), keys(&arguments)));
                self.shared(name, |database| {
                    Some(instantiate(database, &module, &arguments, name, span, report)?.0)
                })
            }
        }
    }

    fn shared(
        &mut self,
        name: Name,
        make: impl FnOnce(&mut Self) -> Option<Rc<Expansion>>,
    ) -> Option<Rc<Expansion>> {
        if let Some(known) = self.expansions.get(&name) {
            return Some(known.clone());
        }
        let made = make(self)?;
        self.expansions.insert(name, made.clone());
        Some(made)
    }

    fn arguments(
        &mut self,
        written: &[ViewExpr],
        scope: &[Parameter],
        report: &mut Report,
    ) -> Option<Vec<Argument>> {
        written.iter().map(|argument| deep(|| self.argument(argument, scope, report))).collect()
    }

    fn argument(&mut self, written: &ViewExpr, scope: &[Parameter], report: &mut Report) -> Option<Argument> {
        let (name, span) = (written.name.text, written.name.span);
        if written.arguments.is_empty()
            && let Some(parameter) = scope.iter().find(|parameter| parameter.name == name)
        {
            let theory = parameter.theory.clone();
            let key = format!("[{name} :: {}]", theory.name);
            return Some(Argument {
                morphism: Morphism::identity(&theory, span, report)?.then(&parameter.copy),
                to: Expansion::new(name, theory.kind, Vec::new(), parameter.pieces.clone()),
                from: theory,
                is_theory_view: false,
                name: name.to_string(),
                key,
                span,
            });
        }
        let view = self.view(written.name, report.diagnostics)?;
        let mut argument = Argument {
            morphism: view.morphism.clone(),
            from: view.from.clone(),
            to: view.to.clone(),
            is_theory_view: view.to.kind.is_theory,
            name: name.to_string(),
            key: name.to_string(),
            span,
        };
        // Views to theories leave parameters free, and the arguments for those follow: `V{ORDER}{Nat<}`.
        let mut pending = &written.arguments[..];
        while !pending.is_empty() {
            let wanted = argument.to.parameters.len();
            let (now, later) =
                pending.split_at(if (1..pending.len()).contains(&wanted) { wanted } else { pending.len() });
            pending = later;
            let inner = self.arguments(now, scope, report)?;
            argument.name += &format!("{{{}}}", inner.iter().map(|it| &it.name).join(","));
            argument.key += &format!("{{{}}}", keys(&inner));
            let (to, mapping) =
                instantiate(self, &argument.to, &inner, Name::new(&argument.key), span, report)?;
            argument.morphism = argument.morphism.then(&mapping);
            argument.to = to;
        }
        match argument.to.parameters.first() {
            Some(free) => {
                report.fail(span, format!("the view `{name}` needs an argument for `{}`", free.name))
            }
            None => Some(argument),
        }
    }
}

fn keys(arguments: &[Argument]) -> String {
    arguments.iter().map(|argument| &argument.key).join(", ")
}

fn operand(name: Name) -> String {
    if name.as_str().contains(' ') { format!("({name})") } else { name.to_string() }
}

fn sum(mut summands: Vec<Rc<Expansion>>, span: Span, report: &mut Report) -> Option<Rc<Expansion>> {
    if let Some(open) = summands.iter().find(|summand| !summand.parameters.is_empty()) {
        return report
            .fail(span, format!("`{}` cannot be in a sum before its parameters are given", open.name));
    }
    let is_theory = summands.iter().any(|summand| summand.kind.is_theory);
    // `A + B` and `B + A` are one module.
    summands.sort_by_key(|summand| summand.name);
    let kind = summands.iter().map(|summand| summand.kind).max_by_key(|&kind| level(kind))?;
    let name = Name::new(&summands.iter().map(|summand| operand(summand.name)).dedup().join(" + "));
    let mut pieces = Vec::new();
    merge(&mut pieces, summands.iter().flat_map(|summand| &summand.pieces));
    Some(Expansion::new(name, ModuleKind { is_theory, ..kind }, Vec::new(), pieces))
}
