//! What the editor offers at the cursor: corrections, and running the command there.

use lsp_types::{
    CodeAction, CodeActionKind, CodeActionOrCommand, Command, Diagnostic, Range, TextDocumentIdentifier,
    TextDocumentPositionParams, TextEdit, WorkspaceEdit,
};

use super::document::Document;
use super::items::{items, title};
use super::run::{PROVE, RUN};
use crate::syntax::Span;
use crate::syntax::ast::{CommandKind, Item, Show};

/// Those of the diagnostics on the lines of `range`.
pub fn corrections(
    document: &Document,
    diagnostics: Vec<Diagnostic>,
    range: Range,
) -> Vec<CodeActionOrCommand> {
    let is_near =
        |it: &Diagnostic| it.range.start.line <= range.end.line && range.start.line <= it.range.end.line;
    let action = |diagnostic: Diagnostic| {
        let edit: TextEdit = serde_json::from_value(diagnostic.data.clone()?).ok()?;
        Some(CodeActionOrCommand::CodeAction(CodeAction {
            title: format!("Change to `{}`", edit.new_text),
            kind: Some(CodeActionKind::QUICKFIX),
            diagnostics: Some(vec![diagnostic]),
            edit: Some(WorkspaceEdit::new([(document.uri.clone(), vec![edit])].into())),
            is_preferred: Some(true),
            ..CodeAction::default()
        }))
    };
    diagnostics.into_iter().filter(is_near).filter_map(action).collect()
}

pub fn runs(document: &Document, offset: usize) -> Vec<CodeActionOrCommand> {
    let Some((item, span)) = command_at(document, offset) else { return Vec::new() };
    let is_analysis = match &item {
        Item::Command(command) => {
            matches!(command.kind, CommandKind::Search | CommandKind::Narrow(_) | CommandKind::Ask(..))
        }
        _ => true,
    };
    let place = TextDocumentPositionParams {
        text_document: TextDocumentIdentifier::new(document.uri.clone()),
        position: document.position(span.start as usize),
    };
    let action = |(verb, name): (&str, &str)| {
        let arguments = serde_json::to_value(&place).into_iter().collect();
        let title = format!("{verb}: {}", title(document, span));
        CodeActionOrCommand::Command(Command::new(title, name.to_string(), Some(arguments)))
    };
    [("Run", RUN)].into_iter().chain(is_analysis.then_some(("Prove", PROVE))).map(action).collect()
}

/// The command that holds the offset, or else the first on its line, if it can be run by itself.
pub fn command_at(document: &Document, offset: usize) -> Option<(Item, Span)> {
    let (line_start, line) = document.line_at(offset);
    let items = items(document).take_while(|(_, span)| span.start as usize <= line_start + line.len());
    let on_line = items.filter(|(item, span)| span.end as usize > line_start && stands_alone(item));
    on_line.min_by_key(|(_, span)| !(span.start as usize..=span.end as usize).contains(&offset))
}

fn stands_alone(item: &Item) -> bool {
    use CommandKind::*;
    match item {
        Item::Command(command) => match command.kind {
            Show(what) => matches!(what, self::Show::Module(_) | self::Show::View),
            Set(_) | Mark { .. } | Select | Continue | ClearMemo | Debug(_) | Unsupported(_) => false,
            _ => true,
        },
        Item::Parenthesised { .. } => true,
        Item::Module(_) | Item::View(_) | Item::Directive(_) => false,
    }
}
