//! Pictures of searches: the state graph as DOT, and a report as one HTML page.

mod dot;
mod figures;
mod graph;
mod html;
mod layout;
mod plane;
mod timeline;

use std::path::Path;

pub use html::STATE_LIMIT;
pub use plane::Plane;
pub use timeline::Timeline;

use self::graph::StateGraph;
use super::query;
use super::results::Summary;
use crate::explore::{Search, StateId};
use crate::interpreter::{Console, Context, write_whole};
use crate::syntax::{Diagnostic, Span};

/// What has been drawn of earlier queries. Each file is written again, whole, after every query.
#[derive(Default)]
pub struct Gallery {
    graphs: String,
    /// Of the table with which the report opens.
    rows: Vec<String>,
    sections: String,
    /// The body of the running command's section.
    drawn: String,
}

impl Gallery {
    /// Puts the command into the table, if it has a verdict, and tells whether it did.
    pub fn list(&mut self, console: &Console, command: Span) -> bool {
        let (sources, drawn) = (console.sources.borrow(), std::mem::take(&mut self.drawn));
        let entry = console.record(|answer| {
            let text = sources.text(command).unwrap_or_default();
            html::Entry::new(self.rows.len() + 1, sources.locate(command), text, answer)
        });
        let Some(entry) = entry.flatten() else { return false };
        self.rows.push(entry.row(!drawn.is_empty()));
        if !drawn.is_empty() {
            self.sections += &entry.section(&drawn);
        }
        true
    }

    pub fn save_report(&self, console: &Console, command: Span, path: &Path) {
        save(console, command, path, &html::page(&self.rows.concat(), &self.sections));
    }
}

/// What a query has to show besides its graph.
#[derive(Default)]
pub struct Findings {
    /// The states of the solutions.
    pub solutions: Vec<StateId>,
    pub timeline: Option<Timeline>,
    pub plane: Option<Plane>,
    pub remarks: String,
}

pub fn draw(cx: &mut Context, search: &Search, summary: &Summary, findings: &Findings) {
    let title = format!(
        "in {} : {}",
        cx.module.name(),
        query::body(cx.module.signature(), &search.query, &|term| cx.term(term))
    );
    if let Some(path) = &cx.options.narrowing.dot {
        let graph = dot::render(&title, &StateGraph::new(cx, search, &findings.solutions, usize::MAX));
        cx.narrowing.gallery.graphs += &graph;
        save(cx.console, cx.span, path, &cx.narrowing.gallery.graphs);
    }
    if cx.options.narrowing.report.is_some() {
        let graph =
            search.has_own_states().then(|| StateGraph::new(cx, search, &findings.solutions, STATE_LIMIT));
        cx.narrowing.gallery.drawn += &html::body(&title, summary, graph.as_ref(), findings);
    }
    cx.console.record(|answer| answer.picture = figures::standalone(findings));
}

fn save(console: &Console, command: Span, path: &Path, text: &str) {
    if let Err(failure) = write_whole(path, text) {
        console.report(Diagnostic::error(command, format!("cannot write {}: {failure}", path.display())));
    }
}
