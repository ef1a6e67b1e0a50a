//! The text of one translated module: its imports, variables, declarations and statements, with their comments.

use itertools::Itertools;

use super::{Layout, contains, prefix, unreadable};
use crate::module::{GENERATED, Module, declaration_text};
use crate::syntax::ast::{Declaration, Flavour, Import, ModuleExpr, ModuleKind};
use crate::syntax::{Diagnostic, Name, Span, Token};
use crate::timed::migrate::comments::Comments;
use crate::timed::migrate::declarations;
use crate::timed::migrate::model::Model;
use crate::timed::migrate::plan::{Plan, Translation};
use crate::timed::migrate::pretty::Pretty;
use crate::timed::migrate::stamps::Stamp;
use crate::timed::migrate::statements::Draft;
use crate::timed::migrate::units::is_timed_library;
use crate::timed::migrate::value::{MARK, name_of, sort_of};

impl Layout<'_> {
    pub(super) fn module(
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
        for (sorts, import) in providers(model, &used) {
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
fn providers(model: &Model, used: &str) -> [(&'static [&'static str], String); 7] {
    [
        (
            if used.contains("toTime(") { &["toTime"] } else { &[] },
            format!("{}-TIME-FROM-DATA", prefix(model)),
        ),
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
