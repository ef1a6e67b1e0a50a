//! Writes the result: the user's modules in their own order, with their comments, and then the searches.
//!
//! Each module is compiled as soon as it is written, so that nothing is handed out that does not load.

use std::rc::Rc;

use itertools::Itertools;

use super::comments::Comments;
use super::model::{Model, is_timed_library};
use super::plan::{Plan, Translation};
use super::pretty::Pretty;
use super::roles::BOUNDED;
use super::stamps::Stamp;
use super::statements::{Draft, name_of, sort_of};
use super::value::MARK;
use super::{Input, Unit, declarations};
use crate::module::{Database, GENERATED, Module, declaration_text, library_file};
use crate::syntax::ast::{Declaration, Flavour, Import, Item, ModuleExpr, ModuleKind};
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
        include_str!(concat!("../../../maude-lib/migration/", $name, ".maude"))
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

    fn module(
        &mut self,
        model: &Model,
        plan: &Plan,
        all: &Translation,
        module: &Module,
        queries: &str,
    ) -> Result<String, Diagnostic> {
        let source = module.source();
        let flavour = match source.kind.flavour {
            Flavour::Timed => Flavour::System,
            Flavour::TimedObject => Flavour::Object,
            other => other,
        };
        let kind = ModuleKind { flavour, ..source.kind };
        let enclosed = |body: &str| {
            format!("{} {} is\n{body}{}\n", kind.keyword(), source.name.text, kind.end_keyword())
        };
        let line = |text: &String| format!("  {text} .\n");
        let drafts: Vec<&Draft> =
            all.drafts.iter().filter(|draft| contains(source.span, draft.origin)).collect();
        let is_declaration =
            |it: &Declaration| !matches!(it, Declaration::Import(_) | Declaration::Statement(_));
        let declared: Vec<Vec<String>> = (source.declarations.iter())
            .map(|it| if is_declaration(it) { declarations::translate(model, plan, it) } else { Vec::new() })
            .collect();
        let helpers = drafts.iter().filter_map(|draft| draft.helper.as_ref());
        let signature: String = declared.iter().flatten().chain(helpers).map(line).collect();
        let used = format!("{}{queries}", drafts.iter().map(|draft| &draft.body).join(" "));

        let mut heading: String = imports(model, module).iter().map(line).collect();
        let words = format!("{signature} {used}");
        for (sorts, import) in providers(model) {
            let imported = self
                .define(&enclosed(&heading), source.span)
                .and_then(|name| self.compiled(name, source.span))?;
            let is_missing = |word: &str| {
                let name = Name::new(word);
                imported.signature().sorts().find(name).is_none()
                    && imported.signature().symbols_named(name).is_empty()
            };
            if words
                .split(|c: char| !c.is_alphanumeric())
                .any(|word| sorts.contains(&word) && is_missing(word))
            {
                heading += &line(&format!("protecting {import}"));
            }
        }
        heading += &new_variables(model, module, &used).iter().map(line).join("");
        let skeleton = self.define(&enclosed(&format!("{heading}{signature}")), source.span)?;
        let skeleton = self.compiled(skeleton, source.span)?;

        let comments = Comments::new(self.input, source.span);
        let (mut body, mut variables) = (heading, Vec::new());
        let anchors: Vec<u32> = source.declarations.iter().map(|it| anchor(it).start).collect();
        for (index, (declaration, lines)) in source.declarations.iter().zip(declared).enumerate() {
            let is_new = |text: &&String| !text.starts_with("var") || !variables.contains(*text);
            let mut text: String = lines.iter().filter(is_new).map(line).collect();
            variables.extend(lines);
            if let Declaration::Statement(statement) = declaration {
                let written = statement
                    .body
                    .first()
                    .zip(statement.body.last())
                    .map(|(first, last)| first.span.to(last.span));
                for draft in drafts.iter().filter(|draft| draft.origin == statement.span) {
                    let pretty =
                        Pretty { module: &skeleton }.statement(draft, written.and_then(self.input.text));
                    text += &draft.helper.iter().map(line).join("");
                    text += &pretty.map_err(|faults| unreadable(statement.span, &faults))?;
                }
            }
            let next = anchors.get(index + 1).copied().unwrap_or(source.span.end);
            let remarks = comments.of(
                index.checked_sub(1).map_or(source.span.start, |it| anchors[it]),
                anchors[index],
                next,
            );
            if !text.is_empty() || !remarks.trim().is_empty() {
                body += &format!("{remarks}{}{text}", legend(model, plan, anchors[index]..next, source.span));
            }
        }
        body += &comments.of(
            anchors.last().copied().unwrap_or(source.span.start),
            source.span.end,
            source.span.end,
        );
        Ok(enclosed(&format!("{}\n", body.trim_end())))
    }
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

/// A place inside a declaration.
fn anchor(declaration: &Declaration) -> Span {
    let first = |names: &[Token]| names.first().map(|name| name.span).unwrap_or_default();
    match declaration {
        Declaration::Import(it) => it.span,
        Declaration::Op(it) => it.span,
        Declaration::Statement(it) => it.span,
        Declaration::Class(it) => it.span,
        Declaration::Strategy(it) => it.span,
        Declaration::Vars(it) => first(&it.names),
        Declaration::Sorts(names) => first(names),
        Declaration::Subsorts(layers) | Declaration::Subclasses(layers) => first(&layers.concat()),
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

/// Real-Time Maude's library gives way to ours.
fn imports(model: &Model, module: &Module) -> Vec<String> {
    fn summands(expression: &ModuleExpr) -> Vec<&ModuleExpr> {
        if let ModuleExpr::Sum(all) = expression {
            all.iter().flat_map(summands).collect()
        } else {
            vec![expression]
        }
    }
    let is_oo = matches!(module.kind().flavour, Flavour::Object | Flavour::TimedObject);
    let each = module
        .imports()
        .iter()
        .flat_map(|import| summands(&import.module).into_iter().map(move |it| (import, it)));
    let lines = each.filter_map(|(import, summand)| match summand {
        ModuleExpr::Named(name)
            if name.text.as_str() == "BOOL" || (is_oo && name.text.as_str() == "CONFIGURATION") =>
        {
            None
        }
        ModuleExpr::Named(name) if name.text.as_str() == "TIMED-OO-PRELUDE" => {
            Some(format!("including {}-TIMED-OBJECTS", prefix(model)))
        }
        ModuleExpr::Named(name) if is_timed_library(name.text) => {
            Some(format!("protecting {}-TIME", prefix(model)))
        }
        _ => Some(declaration_text(&Declaration::Import(Import { module: summand.clone(), ..*import }))),
    });
    let mut lines: Vec<String> = lines.unique().collect();
    if lines.iter().any(|line| line.ends_with("-TIMED-OBJECTS")) {
        lines.retain(|line| *line != format!("protecting {}-TIME", prefix(model)));
    }
    lines
}

/// What Real-Time Maude's library brought along, and what translation may have put into any module.
fn providers(model: &Model) -> [(&'static [&'static str], String); 7] {
    [
        (&["toTime"], format!("{}-TIME-FROM-DATA", prefix(model))),
        (&["Real", "Integer", "Boolean", "TimeInf"], format!("{}-TIME", prefix(model))),
        (&["Qid"], "QID".to_string()),
        (&["String", "Char"], "STRING".to_string()),
        (&["Rat", "NzRat", "PosRat"], "RAT".to_string()),
        (&["Int", "NzInt"], "INT".to_string()),
        (&["Nat", "NzNat", "Zero"], "NAT".to_string()),
    ]
}

/// Declarations for the variables of a text that have one sort each, and a name that is free.
fn new_variables(model: &Model, module: &Module, text: &str) -> Vec<String> {
    let variables: Vec<&str> = text.split(MARK).skip(1).step_by(2).unique().collect();
    let is_free = |variable: &&&str| {
        let name = name_of(variable);
        !name.contains(GENERATED)
            && !name.contains("_OF_")
            && !model.is_class(Name::new(sort_of(variable)))
            && variables.iter().filter(|other| name_of(other) == name).count() == 1
            && module.variables().iter().all(|var| var.name.to_string() != name)
            && (model.signature().symbols_named(Name::new(name)).is_empty()
                || model.parameters.iter().any(|it| it.name.as_str() == name))
    };
    let by_sort = variables.iter().filter(is_free).sorted_by_key(|it| sort_of(it)).chunk_by(|it| sort_of(it));
    let line = |(sort, group): (&str, Vec<&&str>)| {
        format!(
            "var{} {} : {sort}",
            if group.len() > 1 { "s" } else { "" },
            group.iter().map(|it| name_of(it)).join(" ")
        )
    };
    by_sort.into_iter().map(|(sort, group)| (sort, group.collect())).map(line).collect()
}

/// Says what the timestamps mean that the operators declared in this part of a module hold.
fn legend(model: &Model, plan: &Plan, part: std::ops::Range<u32>, module: Span) -> String {
    let explain = |(&(id, index), stamp): (&(crate::term::SymbolId, usize), &Stamp)| {
        let symbol = model.signature().symbol(id);
        let place = match symbol.name.as_str().strip_suffix("`:_") {
            Some(attribute) => format!("The attribute {attribute}"),
            None => format!("Argument {} of {}", index + 1, symbol.name.as_str().replace('`', "")),
        };
        let meaning = match stamp {
            Stamp::Deadline => "a deadline: the global time at which it runs out".to_string(),
            Stamp::Start => "a timestamp: the global time at which it read zero".to_string(),
            Stamp::Linear(rate) => format!("its value at global time zero: it changes at the rate {rate}"),
        };
        (symbol.span.file == module.file && part.contains(&symbol.span.start))
            .then(|| format!("  --- {place} is {meaning}.\n"))
    };
    plan.stamps.iter().filter_map(explain).collect()
}
