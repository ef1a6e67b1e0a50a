//! Hover, and go to definition.

use std::sync::Arc;

use itertools::Itertools;
use lsp_types::{Hover, HoverContents, Location, MarkupContent, MarkupKind};

use super::document::Document;
use super::items::title;
use super::meaning::{Declared, meaning};
use super::scope::Scope;
use super::workspace::Workspace;
use crate::syntax::Span;

const MOST_DECLARATIONS_SHOWN: usize = 12;

pub fn hover(scope: &Scope, document: &Document) -> Option<Hover> {
    let meaning = meaning(scope, document)?;
    let term = meaning.term.map(|(span, sort)| format!("{} : {sort}", title(document, span)));
    let text = |declared: &Declared| declared.text.clone().or_else(|| source_line(scope, declared.place));
    let mut declarations = meaning.declared.iter().filter_map(text).unique().collect_vec();
    if declarations.len() > MOST_DECLARATIONS_SHOWN {
        let more = declarations.split_off(MOST_DECLARATIONS_SHOWN).len();
        declarations.push(format!("--- and {more} more"));
    }
    let code = term.into_iter().chain(declarations).join("\n");
    // Names may hold backquotes, and must not close the block.
    let longest_run = code.split(|character| character != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest_run.max(2) + 1);
    let contents =
        MarkupContent { kind: MarkupKind::Markdown, value: format!("{fence}maude\n{code}\n{fence}") };
    Some(Hover { contents: HoverContents::Markup(contents), range: Some(document.range(meaning.span)) })
}

fn source_line(scope: &Scope, place: Span) -> Option<String> {
    let provenance = scope.session.console.sources.borrow().provenance(place)?;
    let (before, after) = provenance.text.split_at_checked(provenance.span.start as usize)?;
    let line = [before.rsplit('\n').next()?, after.split('\n').next()?].concat();
    Some(line.trim().to_string())
}

pub fn definitions(scope: &Scope, workspace: &Workspace, document: &Arc<Document>) -> Vec<Location> {
    let places = match scope.loaded {
        Some(file) => vec![Span { file, start: 0, end: 0 }],
        None => meaning(scope, document).iter().flat_map(|it| &it.declared).map(|it| it.place).collect(),
    };
    let locate = |place: Span| match place.file == scope.file {
        true => Some((document.clone(), place)),
        false => workspace.locate(&scope.session, place),
    };
    let found = places.into_iter().unique().filter_map(locate);
    found.map(|(document, span)| Location::new(document.uri.clone(), document.range(span))).collect()
}
