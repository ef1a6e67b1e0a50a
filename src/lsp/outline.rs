//! The outline: modules with what they declare, views, and commands.

use lsp_types::{DocumentSymbol, DocumentSymbolResponse, Location, SymbolInformation, SymbolKind};

use super::document::Document;
use super::items::{items, title};
use crate::module::declaration_text;
use crate::syntax::ast::{CommandKind, Declaration, Item};
use crate::syntax::{Span, Token};

/// An editor that cannot show a tree gets a list.
pub fn outline(document: &Document, as_tree: bool) -> DocumentSymbolResponse {
    let tree: Vec<_> = items(document).filter_map(|(item, span)| of_item(document, &item, span)).collect();
    if as_tree {
        return DocumentSymbolResponse::Nested(tree);
    }
    #[expect(deprecated, reason = "the field must be given")]
    let listed = |symbol: &DocumentSymbol, container: Option<&String>| SymbolInformation {
        name: symbol.name.clone(),
        kind: symbol.kind,
        tags: None,
        deprecated: None,
        location: Location::new(document.uri.clone(), symbol.range),
        container_name: container.cloned(),
    };
    let mut list = Vec::new();
    for parent in &tree {
        list.push(listed(parent, None));
        list.extend(parent.children.iter().flatten().map(|child| listed(child, Some(&parent.name))));
    }
    DocumentSymbolResponse::Flat(list)
}

fn of_item(document: &Document, item: &Item, span: Span) -> Option<DocumentSymbol> {
    match item {
        Item::Module(module) => {
            let children: Vec<_> =
                module.declarations.iter().flat_map(|it| of_declaration(document, it)).collect();
            let mut symbol =
                named(document, module.name, span, SymbolKind::MODULE, Some(module.kind.keyword()));
            // A module that is not closed yet may end before its last declaration does.
            let ends = children.iter().map(|child| child.range.end);
            symbol.range.end = ends.fold(symbol.range.end.max(symbol.selection_range.end), Ord::max);
            Some(DocumentSymbol { children: Some(children), ..symbol })
        }
        Item::View(view) => {
            let span = Span { end: span.end.max(view.name.span.end), ..span };
            Some(named(document, view.name, span, SymbolKind::INTERFACE, Some("view".into())))
        }
        Item::Command(command) if matches!(command.kind, CommandKind::Set(_) | CommandKind::Mark { .. }) => {
            None
        }
        Item::Command(_) | Item::Parenthesised { .. } => {
            Some(symbol(document, title(document, span), span, span, SymbolKind::EVENT))
        }
        Item::Directive(_) => None,
    }
}

fn of_declaration(document: &Document, declaration: &Declaration) -> Vec<DocumentSymbol> {
    let (names, span, kind) = match declaration {
        Declaration::Sorts(sorts) => {
            return sorts
                .iter()
                .map(|&sort| named(document, sort, sort.span, SymbolKind::STRUCT, None))
                .collect();
        }
        Declaration::Statement(statement) => {
            let label = statement.label.iter();
            return label
                .map(|&label| named(document, label, statement.span, SymbolKind::METHOD, None))
                .collect();
        }
        Declaration::Op(op) if op.domain.is_empty() => (&op.names[..], op.span, SymbolKind::CONSTANT),
        Declaration::Op(op) => (&op.names[..], op.span, SymbolKind::FUNCTION),
        Declaration::Class(class) => (std::slice::from_ref(&class.name), class.span, SymbolKind::CLASS),
        Declaration::Strategy(strategy) => (&strategy.names[..], strategy.span, SymbolKind::OPERATOR),
        _ => return Vec::new(),
    };
    let detail = declaration_text(declaration);
    names.iter().map(|&name| named(document, name, span, kind, Some(detail.clone()))).collect()
}

fn named(
    document: &Document,
    name: Token,
    span: Span,
    kind: SymbolKind,
    detail: Option<String>,
) -> DocumentSymbol {
    DocumentSymbol { detail, ..symbol(document, title(document, name.span), name.span, span, kind) }
}

#[expect(deprecated, reason = "the field must be given")]
fn symbol(document: &Document, name: String, place: Span, whole: Span, kind: SymbolKind) -> DocumentSymbol {
    let (range, selection_range) = (document.range(whole), document.range(place));
    // The protocol forbids an empty name, which is what a module has before its name is typed.
    let name = if name.is_empty() { "?".to_string() } else { name };
    DocumentSymbol {
        name,
        detail: None,
        kind,
        tags: None,
        deprecated: None,
        range,
        selection_range,
        children: None,
    }
}
