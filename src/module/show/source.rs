//! Modules, views and module expressions as they were entered.

use itertools::Itertools;

use super::{bracketed, enclosed_name, flags, identity_keyword, listed, operator_name, plural};
use crate::syntax::Token;
use crate::syntax::ast::{
    Declaration, Gather, HookDecl, Import, ImportMode, ModuleDecl, ModuleExpr, OpAttributes, OpDecl,
    Parameter, Profile, Renaming, Statement, StatementKind, Type, VarDecl, ViewDecl, ViewExpr, ViewMapping,
};
use crate::term::deep;

pub(super) fn module(module: &ModuleDecl) -> String {
    // Maude groups the declarations; operators and variables keep their order among themselves.
    let group = |declaration: &&Declaration| match declaration {
        Declaration::Import(_) => 0,
        Declaration::Sorts(_) => 1,
        Declaration::Subsorts(_) => 2,
        Declaration::Class(_) => 3,
        Declaration::Subclasses(_) => 4,
        Declaration::Op(_) | Declaration::Vars(_) => 5,
        Declaration::Strategy(_) => 6,
        Declaration::Statement(_) => 7,
    };
    let lines = module.declarations.iter().sorted_by_key(group).map(declaration);
    let heading = format!("{} {}{}", module.kind.keyword(), module.name.text, parameters(&module.parameters));
    format!(
        "{heading} is\n{}{}\n",
        lines.map(|line| format!("  {line} .\n")).join(""),
        module.kind.end_keyword()
    )
}

pub(in crate::module) fn view(view: &ViewDecl) -> String {
    let group = |mapping: &&ViewMapping| match mapping {
        ViewMapping::Rename(Renaming::Class { .. }) => 0,
        ViewMapping::Rename(Renaming::Attribute { .. }) => 1,
        ViewMapping::Rename(Renaming::Sort { .. }) => 2,
        ViewMapping::Rename(_) => 3,
        ViewMapping::Vars(_) => 4,
        ViewMapping::OpToTerm { .. } => 5,
        ViewMapping::StrategyToExpr { .. } => 6,
    };
    let line = |mapping: &ViewMapping| match mapping {
        ViewMapping::Vars(written) => variables(written),
        ViewMapping::Rename(item) => renaming(item),
        ViewMapping::OpToTerm { from, to } => format!("op {} to term {}", tokens(from), tokens(to)),
        ViewMapping::StrategyToExpr { from, to } => format!("strat {} to expr {}", tokens(from), tokens(to)),
    };
    let lines = view.mappings.iter().sorted_by_key(group).map(|it| format!("  {} .\n", line(it))).join("");
    let (from, to) = (expression(&view.from), expression(&view.to));
    format!("view {}{} from {from} to {to} is\n{lines}endv\n", view.name.text, parameters(&view.parameters))
}

pub(super) fn parameters(parameters: &[Parameter]) -> String {
    let mut each = parameters.iter().map(|it| format!("{} :: {}", it.name.text, expression(&it.theory)));
    if parameters.is_empty() { String::new() } else { format!("{{{}}}", each.join(", ")) }
}

pub(in crate::module) fn expression(module: &ModuleExpr) -> String {
    let enclosed = |inner: &ModuleExpr, needed: bool| {
        let text = deep(|| expression(inner));
        if needed { format!("({text})") } else { text }
    };
    match module {
        ModuleExpr::Named(name) => name.text.to_string(),
        ModuleExpr::Sum(summands) => summands.iter().map(|it| enclosed(it, false)).join(" + "),
        ModuleExpr::Renamed(inner, items) => {
            format!("{} * ({})", enclosed(inner, matches!(**inner, ModuleExpr::Sum(_))), renamings(items))
        }
        ModuleExpr::Instance(inner, views) => {
            let needed = matches!(**inner, ModuleExpr::Sum(_) | ModuleExpr::Renamed(..));
            format!("{}{}", enclosed(inner, needed), arguments(views))
        }
    }
}

fn arguments(views: &[ViewExpr]) -> String {
    let mut each =
        views.iter().map(|view| format!("{}{}", view.name.text, deep(|| arguments(&view.arguments))));
    if views.is_empty() { String::new() } else { format!("{{{}}}", each.join(", ")) }
}

pub(in crate::module) fn renamings(items: &[Renaming]) -> String {
    items.iter().map(renaming).join(", ")
}

fn renaming(item: &Renaming) -> String {
    let kind = |ty: &Type| format!("[{}]", ty.sorts.iter().map(|sort| sort.text).join(","));
    let types = |profile: &Option<Profile>, arrow: &str| match profile {
        Some(it) => {
            format!(" : {}{arrow} {}", it.domain.iter().map(|ty| kind(ty) + " ").join(""), kind(&it.range))
        }
        None => String::new(),
    };
    match item {
        Renaming::Sort { from, to } => format!("sort {} to {}", from.text, to.text),
        Renaming::Label { from, to } => format!("label {} to {}", from.text, to.text),
        Renaming::Class { from, to } => format!("class {} to {}", from.text, to.text),
        Renaming::Attribute { from, ty, to, .. } => {
            format!(
                "attr {}{} to {}",
                from.text,
                ty.iter().map(|ty| format!(" : {}", kind(ty))).join(""),
                to.text
            )
        }
        Renaming::Op { from, profile, to, attributes: syntax, is_message } => {
            let keyword = if *is_message { "msg" } else { "op" };
            let from = enclosed_name(from.text, &[":", "to"]);
            let to = enclosed_name(to.text, &[",", "[", ".", "term"]);
            format!("{keyword} {from}{} to {to}{}", types(profile, "->"), bracketed(&attributes(syntax, 0)))
        }
        Renaming::Strategy { from, profile, to } => {
            format!("strat {}{} to {}", from.text, types(profile, "@"), to.text)
        }
    }
}

pub(super) fn import(import: &Import) -> String {
    let mode = match import.mode {
        ImportMode::Protecting => "protecting",
        ImportMode::Extending => "extending",
        ImportMode::Including => "including",
        ImportMode::GeneratedBy => "generated-by",
    };
    format!("{mode} {}", expression(&import.module))
}

/// Without its period.
pub fn declaration(declaration: &Declaration) -> String {
    let layered = |layers: &[Vec<Token>]| layers.iter().map(|layer| names(layer)).join(" < ");
    let is_several = |layers: &[Vec<Token>]| layers.iter().flatten().count() > 2;
    match declaration {
        Declaration::Import(written) => import(written),
        Declaration::Sorts(sorts) => format!("{} {}", plural("sort", sorts.len()), names(sorts)),
        Declaration::Subsorts(layers) => {
            format!("{} {}", if is_several(layers) { "subsorts" } else { "subsort" }, layered(layers))
        }
        Declaration::Subclasses(layers) => {
            format!("{} {}", if is_several(layers) { "subclasses" } else { "subclass" }, layered(layers))
        }
        Declaration::Class(class) => {
            let mut attributes =
                class.attributes.iter().map(|(name, it)| format!("{} : {}", name.text, ty(it)));
            let bar = if class.attributes.is_empty() { "" } else { " | " };
            format!("class {}{bar}{}", class.name.text, attributes.join(", "))
        }
        Declaration::Op(op) => operator(op),
        Declaration::Vars(written) => variables(written),
        Declaration::Statement(written) => statement(written),
        Declaration::Strategy(it) => {
            let domain = it.domain.iter().map(ty).join(" ");
            let domain = if domain.is_empty() { domain } else { format!(" : {domain}") };
            let metadata: Vec<String> =
                it.metadata.iter().map(|text| format!("metadata {}", text.text)).collect();
            let keyword = plural("strat", it.names.len());
            format!("{keyword} {}{domain} @ {}{}", names(&it.names), ty(&it.subject), bracketed(&metadata))
        }
    }
}

fn operator(op: &OpDecl) -> String {
    let keyword = plural(if op.is_message { "msg" } else { "op" }, op.names.len());
    let name = |name: &Token| match operator_name(name.text) {
        text if op.names.len() > 1 && text != name.text.as_str() => format!("({text})"),
        _ => enclosed_name(name.text, &[":"]),
    };
    let domain = op.domain.iter().map(|it| ty(it) + " ").join("");
    let attributes = bracketed(&attributes(&op.attributes, op.domain.len()));
    format!("{keyword} {} : {domain}-> {}{attributes}", op.names.iter().map(name).join(" "), ty(&op.range))
}

fn attributes(it: &OpAttributes, arity: usize) -> Vec<String> {
    let gather = |entry: &Gather| match entry {
        Gather::Lower => "e",
        Gather::LowerOrEqual => "E",
        Gather::Any => "&",
    };
    let mut parts: Vec<String> = it.poly.iter().map(|positions| listed("poly", positions)).collect();
    parts.extend(flags([("ctor", it.ctor), ("assoc", it.assoc), ("comm", it.comm), ("iter", it.iter)]));
    parts.extend(
        it.identity.iter().map(|id| format!("{} {}", identity_keyword(id.left, id.right), tokens(&id.term))),
    );
    parts.extend(flags([
        ("idem", it.idem),
        ("pconst", it.pconst),
        ("obj", it.object),
        ("msg", it.message),
        ("portal", it.portal),
        ("config", it.config),
    ]));
    parts.extend(it.strategy.iter().map(|positions| listed("strat", positions)));
    parts.extend(flags([("memo", it.memo)]));
    parts.extend(it.frozen.iter().map(|positions| match positions.is_empty() {
        true => listed("frozen", 1..=arity),
        false => listed("frozen", positions),
    }));
    parts.extend(it.prec.map(|prec| format!("prec {prec}")));
    parts.extend(it.gather.iter().map(|entries| listed("gather", entries.iter().map(gather))));
    parts.extend(it.format.iter().map(|words| listed("format", words)));
    parts.extend(it.latex.iter().map(|text| format!("latex ({text})")));
    parts.extend(it.metadata.map(|text| format!("metadata {}", text.text)));
    parts.extend(it.special.iter().map(|hooks| format!("special ({})", hooks.iter().map(hook).join(""))));
    parts.extend(flags([("ditto", it.ditto)]));
    parts
}

fn hook(hook: &HookDecl) -> String {
    match hook {
        HookDecl::Id { name, details } if details.is_empty() => format!("\n    id-hook {}", name.text),
        HookDecl::Id { name, details } => format!("\n    id-hook {} ({})", name.text, names(details)),
        HookDecl::Term { name, term } => format!("\n    term-hook {} ({})", name.text, tokens(term)),
        HookDecl::Op { name, operator, domain, range } => {
            let domain = domain.iter().map(|sort| format!("{} ", sort.text)).join("");
            format!(
                "\n    op-hook {} ({} : {domain}~> {})",
                name.text,
                operator_name(operator.text),
                range.text
            )
        }
    }
}

fn statement(written: &Statement) -> String {
    let keyword = match written.kind {
        StatementKind::Membership => "mb",
        StatementKind::Equation => "eq",
        StatementKind::Rule => "rl",
        StatementKind::StrategyDefinition => "sd",
    };
    let it = &written.attributes;
    let mut parts: Vec<String> = flags([
        ("nonexec", it.nonexec),
        ("owise", it.owise),
        ("variant", it.variant),
        ("narrowing", it.narrowing),
        ("extension", it.extension),
        ("dnt", it.dnt),
    ])
    .collect();
    let is_leading =
        |label: &Token| written.body.first().is_none_or(|first| label.span.start <= first.span.start);
    parts.extend(written.label.filter(|it| !is_leading(it)).map(|label| format!("label {}", label.text)));
    parts.extend(it.metadata.map(|text| format!("metadata {}", text.text)));
    parts.extend(it.print.iter().map(|items| format!("print {}", names(items))));
    let label =
        written.label.filter(is_leading).map(|label| format!("[{}] : ", label.text)).unwrap_or_default();
    let prefix = if written.conditional { "c" } else { "" };
    format!("{prefix}{keyword} {label}{}{}", tokens(&written.body), bracketed(&parts))
}

fn variables(written: &VarDecl) -> String {
    format!("{} {} : {}", plural("var", written.names.len()), names(&written.names), ty(&written.ty))
}

fn ty(ty: &Type) -> String {
    let sorts = ty.sorts.iter().map(|sort| sort.text).join(",");
    if ty.is_kind { format!("[{sorts}]") } else { sorts }
}

fn names(names: &[Token]) -> String {
    names.iter().map(|name| name.text).join(" ")
}

/// With a space between tokens, but not inside brackets or before a comma.
fn tokens(tokens: &[Token]) -> String {
    let mut text = String::new();
    let mut after_opening = true;
    for token in tokens.iter().map(|token| token.text.as_str()) {
        if !after_opening && !matches!(token, ")" | "]" | "}" | ",") {
            text.push(' ');
        }
        text.push_str(token);
        after_opening = matches!(token, "(" | "[" | "{");
    }
    text
}
