//! The report. It needs no network, and the user's text enters it only through `escape`.

use itertools::Itertools;

use super::graph::StateGraph;
use super::{Findings, figures, layout};
use crate::interpreter::narrowing::results::Summary;
use crate::interpreter::{Answer, Bound};

/// A larger drawing tells nothing; `--dot` has every state.
pub const STATE_LIMIT: usize = 400;

const PAGE: &str = include_str!("page.html");
const COLUMN: usize = 112;
const ROW: usize = 36;
const RADIUS: usize = 13;

/// The characters of a rule's name that fit between two states.
const LABEL: usize = 17;

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

pub fn page(rows: &str, sections: &str) -> String {
    PAGE.replacen("<!-- figures.css -->", &figures::style(), 1).replacen("<!-- rows -->", rows, 1).replacen(
        "<!-- sections -->",
        sections,
        1,
    )
}

/// A command with a verdict. Its texts are escaped.
pub struct Entry {
    number: usize,
    place: String,
    command: String,
    badge: String,
    /// What it found besides the verdict.
    details: String,
}

impl Entry {
    pub fn new(number: usize, place: String, command: &str, answer: &Answer) -> Option<Self> {
        let verdict = answer.word()?;
        let bound = answer.bound.as_ref().map(|bound| match bound {
            Bound::Attained(value) => format!("bound {value}"),
            Bound::Approached(value) => format!("bound {value}, not attained"),
            Bound::Unbounded => "no bound".into(),
        });
        let safe = answer.safe_when.as_ref().map(|set| format!("safe exactly when {set}"));
        let left_out = (!answer.rules_left_out.is_empty())
            .then(|| format!("without {}", answer.rules_left_out.join(", ")));
        let doubt = answer.reason.clone().or_else(|| answer.caveat.clone());
        Some(Entry {
            number,
            place: escape(&place),
            command: escape(&command.split_whitespace().join(" ")),
            badge: format!("<span class=\"verdict {verdict}\">{verdict}</span>"),
            details: escape(&[bound, safe, doubt, left_out].into_iter().flatten().join("; ")),
        })
    }

    pub fn row(&self, has_section: bool) -> String {
        let Entry { number, place, command, badge, details } = self;
        let place = if has_section { &format!("<a href=\"#query-{number}\">{place}</a>") } else { place };
        format!(
            "<tr><td>{place}</td><td><code>{command}</code></td><td>{badge}</td><td>{details}</td></tr>\n"
        )
    }

    pub fn section(&self, body: &str) -> String {
        let Entry { number, place, badge, .. } = self;
        format!("<section>\n<h2 id=\"query-{number}\">{place} {badge}</h2>\n{body}</section>\n")
    }
}

/// What a query's section shows.
pub fn body(title: &str, summary: &Summary, graph: Option<&StateGraph>, findings: &Findings) -> String {
    let (title, outcome) = (escape(title), escape(&format!("{}{summary}", findings.remarks)));
    let (figures, graph) =
        (figures::all(findings), graph.map(|it| state_graph(it, summary.backward)).unwrap_or_default());
    format!("<pre class=\"query\">{title}</pre>\n<pre>{outcome}</pre>\n{figures}{graph}")
}

fn shortened(name: &str) -> String {
    if name.chars().count() <= LABEL {
        name.into()
    } else {
        name.chars().take(LABEL - 2).chain(['…']).collect()
    }
}

fn state_graph(graph: &StateGraph, backward: bool) -> String {
    let rows = layout::rows(graph);
    let place = |id: usize| (graph.states[id].depth * COLUMN + 2 * RADIUS, (rows[id] + 1) * ROW);
    let (width, height) =
        (0..rows.len()).map(place).fold((0, 0), |(w, h), (x, y)| (w.max(x + ROW), h.max(y + ROW)));
    let mut text = format!(
        "<h3>State graph{}</h3>\n<p class=\"hint\">",
        if backward { ", from the target backwards" } else { "" }
    );
    text += "Solid lines are steps to new states; dashed ones fold into an earlier state. Pale states are covered by later ones.";
    if graph.omitted > 0 {
        text += &format!(" The last {} states are left out.", graph.omitted);
    }
    text +=
        &format!("</p>\n<div class=\"scroll\"><svg class=\"graph\" width=\"{width}\" height=\"{height}\">\n");
    for arc in graph.arcs.iter().rev() {
        let ((x, y), (to_x, to_y), rule) = (place(arc.from), place(arc.to), escape(&arc.rule));
        let (ends, top) =
            (format!("data-from=\"{}\" data-to=\"{}\"", arc.from, arc.to), |y: usize| y - RADIUS);
        text += &if arc.folds {
            let (bend, lift) = (if arc.from == arc.to { ROW / 2 } else { 0 }, top(y.min(to_y)) - ROW / 2);
            let curve =
                format!("M{x} {} C{} {lift} {} {lift} {to_x} {}", top(y), x + bend, to_x - bend, top(to_y));
            format!("<path class=\"fold\" {ends} d=\"{curve}\"><title>{rule}</title></path>\n")
        } else {
            let class = if graph.states[arc.to].is_on_path { "step path" } else { "step" };
            let label = escape(&shortened(&arc.rule));
            let line = format!("M{x} {y} L{} {to_y} H{}", x + ROW / 2 + 4, to_x - RADIUS);
            format!(
                "<path class=\"{class}\" {ends} d=\"{line}\"/><text class=\"rule\" x=\"{}\" y=\"{}\"><title>{rule}</title>{label}</text>\n",
                to_x - RADIUS - 3,
                to_y - 4
            )
        };
    }
    for (id, state) in graph.states.iter().enumerate() {
        let flags =
            [("solution", state.is_solution), ("path", state.is_on_path), ("covered", !state.is_kept)];
        let class = flags.iter().filter(|(_, is_set)| *is_set).map(|(name, _)| name).join(" ");
        let folds = graph
            .arcs
            .iter()
            .filter(|arc| arc.folds && arc.from == id)
            .map(|arc| format!("\n{} folds into state {}", arc.rule, arc.to));
        let constraint =
            if state.constraint.is_empty() { String::new() } else { format!("\nwhere {}", state.constraint) };
        let (detail, (x, y)) =
            (escape(&format!("state {id}: {}{constraint}{}", state.term, folds.format(""))), place(id));
        text +=
            &format!("<g class=\"state {class}\" tabindex=\"0\" data-id=\"{id}\"><title>{detail}</title>");
        text += &format!(
            "<circle cx=\"{x}\" cy=\"{y}\" r=\"{RADIUS}\"/><text x=\"{x}\" y=\"{y}\">{id}</text></g>\n"
        );
    }
    text + "</svg></div>\n<pre class=\"detail\">Click a state to see its term and its constraint.</pre>\n"
}
