//! Writes the result: the user's modules in their own order, with their comments, and then the searches.
//!
//! Each module is compiled as soon as it is written, so that nothing is handed out that does not load.

mod module;

use std::rc::Rc;

use itertools::Itertools;

use super::comments::Comments;
use super::model::Model;
use super::plan::{Plan, Translation};
use super::pretty::Pretty;
use super::roles::BOUNDED;
use super::{Input, Unit};
use crate::module::{Database, Module, library_file};
use crate::syntax::ast::Item;
use crate::syntax::{Diagnostic, Name, Severity, Span, Token, parse_items};

const HEADER: &str = "\
--- A logical real-time theory, migrated from Real-Time Maude by fermata. Times are terms of the SMT
--- solver, and a tick may last any positive time that its rule allows.

load smt
set include BOOLEAN off .
set include BOOL on .
";

macro_rules! template {
    ($name:literal) => {
        include_str!(concat!("../../../../maude-lib/migration/", $name, ".maude"))
    };
}

pub struct Layout<'a> {
    input: &'a Input<'a>,
    database: Database,
    text: String,
    /// The latest text under each name.
    defined: Vec<(Name, String)>,
    notes: Vec<Diagnostic>,
}

impl<'a> Layout<'a> {
    pub fn new(input: &'a Input<'a>) -> Self {
        let mut database = Database::new(true);
        let smt = library_file("smt").and_then(Result::ok).unwrap_or_default();
        for item in parse_items(&smt).0 {
            if let Item::Module(module) = item {
                database.defer_module(module);
            }
        }
        Layout { input, database, text: HEADER.to_string(), defined: Vec::new(), notes: Vec::new() }
    }

    pub fn finish(self) -> (String, Vec<Diagnostic>) {
        (self.text, self.notes)
    }

    /// Gives the migrated top module.
    pub fn add(
        &mut self,
        model: &Model,
        plan: &Plan,
        translation: &Translation,
    ) -> Result<Rc<Module>, Diagnostic> {
        refuse_taken_names(model)?;
        let place = model.top.source().name.span;
        let mut needs = vec![template!("time")];
        needs.extend(model.sort("NEConfiguration").map(|_| template!("objects")));
        let searches =
            translation.searches.iter().flatten().flat_map(|it| [&it.start, &it.target, &it.constraint]);
        let queries: String = searches.chain(translation.starts.iter().map(|it| &it.1)).join(" ");
        let mut texts = translation.drafts.iter().map(|draft| &draft.body).chain([&queries]);
        needs.extend(texts.any(|text| text.contains("toTime(")).then_some(template!("data")));
        for template in needs {
            self.emit("", &filled(template, model), place)?;
        }
        for (unit, is_translated) in &model.units {
            let span = unit.span();
            let text = match unit {
                Unit::Module(module) if *is_translated => {
                    let queries = if module.source().span == model.top.source().span { &queries } else { "" };
                    self.module(model, plan, translation, module, queries)?
                }
                _ => (self.input.text)(span).unwrap_or_default() + "\n",
            };
            let previous = self
                .input
                .units
                .iter()
                .map(Unit::span)
                .rfind(|it| it.file == span.file && it.end <= span.start);
            let before = Span { start: previous.map_or(0, |it| it.end), end: span.start, ..span };
            self.emit(&Comments::new(self.input, before).all(), &text, span)?;
        }
        let top = self.compiled(model.top.name(), place)?;
        self.add_searches(model, translation, &top)?;
        self.note_omissions(model, plan);
        self.notes.extend_from_slice(&translation.notes);
        Ok(top)
    }

    fn add_searches(
        &mut self,
        model: &Model,
        translation: &Translation,
        top: &Module,
    ) -> Result<(), Diagnostic> {
        for (command, search) in model.commands.iter().zip(&translation.searches) {
            // Quoted with `>`, since `--- (` would open a comment in brackets.
            let original = (self.input.text)(command.span).unwrap_or_default();
            self.text +=
                &format!("\n{}", original.lines().map(|line| format!("--- > {}\n", line.trim())).join(""));
            match search {
                Ok(search) => {
                    let heading = match model.parameters.is_empty() {
                        true => format!(
                            "{{fold}} vu-narrow{}",
                            command.limit.map(|n| format!(" [{n}]")).unwrap_or_default()
                        ),
                        false => {
                            format!("synthesize {}", model.parameters.iter().map(|it| it.name).join(" "))
                        }
                    };
                    let text =
                        Pretty { module: top }.search(search, &format!("{heading} in {} :", top.name()));
                    self.text += &text.map_err(|faults| unreadable(command.span, &faults))?;
                }
                Err(reason) => {
                    self.text += &format!("--- Left out: {}.\n", reason.replace('\n', " "));
                    self.notes.push(Diagnostic::advisory(
                        command.span,
                        format!("this command is left out: {reason}"),
                    ));
                }
            }
        }
        Ok(())
    }

    fn note_omissions(&mut self, model: &Model, plan: &Plan) {
        if let Some(membership) = model.memberships.first() {
            let message =
                "narrowing does not use memberships, so searches that depend on one end as `unknown`";
            self.notes.push(Diagnostic::warning(membership.info.span, message));
        }
        let is_kept = |id| plan.functions.keys().any(|function| function.0 == id);
        let is_replaced =
            |id| model.effects.contains_key(&id) || model.parameters.iter().any(|it| it.symbol == id);
        for &id in
            model.own.iter().sorted().filter(|&&id| model.is_function(id) && !is_kept(id) && !is_replaced(id))
        {
            let symbol = model.signature().symbol(id);
            if !model.is_formula(symbol.declarations()[0].range) {
                let message = format!(
                    "`{}` is left out: it cannot be migrated, and no rule or search needs it",
                    symbol.name
                );
                self.notes.push(Diagnostic::warning(symbol.span, message));
            }
        }
        if let Some(equation) = model.top.theory().equations.iter().find(|it| {
            model.is_about_propositions(&it.lhs)
                && model.modules().any(|module| contains(module.source().span, it.info.span))
        }) {
            self.notes
                .push(Diagnostic::advisory(equation.info.span, "propositions are left out, as `mc` is"));
        }
    }

    /// Compiles a module or a view, and writes it unless it is there already.
    fn emit(&mut self, comments: &str, text: &str, origin: Span) -> Result<(), Diagnostic> {
        let name = self.define(text, origin)?;
        if self.defined.iter().rfind(|known| known.0 == name).is_none_or(|known| known.1 != text) {
            self.defined.push((name, text.to_string()));
            self.text += &format!("\n{comments}{text}");
        }
        Ok(())
    }

    fn define(&mut self, text: &str, origin: Span) -> Result<Name, Diagnostic> {
        let (items, mut diagnostics) = parse_items(text);
        let name = match items.into_iter().next() {
            Some(Item::Module(module)) => {
                Some((module.name.text, self.database.define_module(module, &mut diagnostics)))
            }
            Some(Item::View(view)) => {
                Some((view.name.text, self.database.define_view(view, &mut diagnostics)))
            }
            _ => None,
        };
        diagnostics.retain(|diagnostic| diagnostic.severity == Severity::Error);
        name.filter(|_| diagnostics.is_empty()).map(|it| it.0).ok_or_else(|| unreadable(origin, &diagnostics))
    }

    fn compiled(&mut self, name: Name, origin: Span) -> Result<Rc<Module>, Diagnostic> {
        let mut diagnostics = Vec::new();
        self.database
            .module(Token { text: name, span: origin }, &mut diagnostics)
            .ok_or_else(|| unreadable(origin, &diagnostics))
    }
}

/// The templates' functions that Real-Time Maude lacks would merge with the user's, and share their equations.
fn refuse_taken_names(model: &Model) -> Result<(), Diagnostic> {
    for (name, argument) in [("toTime", "Nat"), ("holds", "Bool"), ("infinite", "Time")] {
        for id in model.signature().symbols_named(Name::new(name)).iter().filter(|id| model.own.contains(id))
        {
            let symbol = model.signature().symbol(*id);
            if let ([own], Some(taken)) = (&symbol.declarations()[0].domain[..], model.sort(argument))
                && model.same_kind(*own, taken)
            {
                let message = format!("this cannot be migrated: the result has a `{name}` of its own");
                return Err(Diagnostic::error(symbol.span, message).with_note("give this one another name"));
            }
        }
    }
    Ok(())
}

fn contains(outer: Span, inner: Span) -> bool {
    outer.file == inner.file && (outer.start..outer.end).contains(&inner.start)
}

fn unreadable(origin: Span, faults: &[Diagnostic]) -> Diagnostic {
    let notes = faults.iter().take(3).map(|fault| fault.message.clone()).collect();
    Diagnostic {
        notes,
        ..Diagnostic::error(origin, "this cannot be migrated: its translation would not load")
    }
}

fn prefix(model: &Model) -> &'static str {
    if model.is_dense { "DENSE" } else { "DISCRETE" }
}

fn filled(template: &str, model: &Model) -> String {
    let domain = model.domain();
    let mut wrappers = String::new();
    let spelt = |name: &str| name.replace('`', " ").replace(":_", ":_ ");
    if !model.parameters.is_empty() {
        let (name, sorts) =
            (spelt(&model.with_parameters()), format!("{} ", domain.sort()).repeat(model.parameters.len()));
        wrappers += "\n  --- The values of the parameters.\n";
        wrappers += &format!("  op {name}: ClockedSystem {sorts}-> ClockedSystem [ctor prec 45] .\n");
    }
    if model.has_time_bounds() {
        wrappers += "\n  --- No tick goes past this time.\n";
        wrappers +=
            &format!("  op {} : ClockedSystem TimeInf -> ClockedSystem [ctor prec 47] .\n", spelt(BOUNDED));
    }
    template
        .replace("$DOMAIN", prefix(model))
        .replace("$MODULE", &domain.sort().to_uppercase())
        .replace("$Number", domain.sort())
        .replace("$ZERO", &domain.literal(&0.into()))
        .replace("$ONE", &domain.literal(&1.into()))
        .replace("$WRAPPERS\n", &wrappers)
}
