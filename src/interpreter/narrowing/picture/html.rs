//! The report. It needs no network, and the user's text enters it only through `escape`.

use itertools::Itertools;

use super::graph::StateGraph;
use super::plane::{Plane, Point};
use super::timeline::Timeline;
use super::{Findings, layout};
use crate::interpreter::narrowing::results::Summary;

/// A larger drawing tells nothing; `--dot` has every state.
pub const STATE_LIMIT: usize = 400;

const PAGE: &str = include_str!("page.html");
const COLUMN: usize = 112;
const ROW: usize = 36;
const RADIUS: usize = 13;

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

pub fn page(sections: &str) -> String {
    PAGE.replacen("<!-- sections -->", sections, 1)
}

pub fn section(
    number: usize,
    title: &str,
    summary: &Summary,
    graph: &StateGraph,
    findings: &Findings,
) -> String {
    let verdict = summary.verdict.name();
    let mut text =
        format!("<section>\n<h2>Query {number} <span class=\"verdict {verdict}\">{verdict}</span></h2>\n");
    text += &format!(
        "<pre class=\"query\">{}</pre>\n<pre>{}</pre>\n",
        escape(title),
        escape(&format!("{}{summary}", findings.remarks))
    );
    text.extend(findings.plane.iter().map(plane));
    text.extend(findings.timeline.iter().map(timeline));
    text + &state_graph(graph, summary.backward) + "</section>\n"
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
            let line = format!("M{x} {y} L{} {to_y} H{}", x + ROW / 2 + 4, to_x - RADIUS);
            format!(
                "<path class=\"{class}\" {ends} d=\"{line}\"/><text class=\"rule\" x=\"{}\" y=\"{}\">{rule}</text>\n",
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

fn timeline(timeline: &Timeline) -> String {
    let row = |heading: &str, cells: String| format!("<tr><th>{heading}</th>{cells}</tr>\n");
    let mut text = "<h3>Replayed run</h3>\n<div class=\"scroll\"><table class=\"timeline\">\n".to_string();
    if let Some(instants) = &timeline.instants {
        let spans = instants.iter().dedup_with_count();
        text += &row(
            "time",
            spans.map(|(span, now)| format!("<td class=\"instant\" colspan=\"{span}\">{now}</td>")).collect(),
        );
    }
    let steps = timeline.rules.iter().zip(&timeline.states);
    text += &row(
        "step",
        steps.map(|(rule, state)| format!("<td title=\"{}\">{}</td>", escape(state), escape(rule))).collect(),
    );
    for (number, lane) in timeline.lanes.iter().enumerate() {
        let cells = lane.iter().dedup_with_count().map(|(span, cell)| match cell {
            Some(cell) => format!(
                "<td class=\"stay\" colspan=\"{span}\" style=\"--hue:{}\">{}</td>",
                (200 + cell.class * 137) % 360,
                escape(&cell.text)
            ),
            None => format!("<td colspan=\"{span}\"></td>"),
        });
        text += &row(&(number + 1).to_string(), cells.collect());
    }
    text + "</table></div>\n"
}

fn plane(plane: &Plane) -> String {
    const SIDE: f64 = 240.;
    let [low, high] = plane.range;
    let pixel = |&[x, y]: &Point| {
        format!("{:.1},{:.1}", SIDE * (x - low) / (high - low), SIDE * (high - y) / (high - low))
    };
    let mut text = "<h3>Parameters</h3>\n<svg class=\"plane\" width=\"520\" height=\"290\" viewBox=\"-50 -10 520 290\">\n".to_string();
    let words = if plane.is_exact { ["safe", "reachable"] } else { ["not found reachable", "reachable"] };
    let safe = if plane.is_exact { "unreachable" } else { "unknown" };
    for (position, (class, polygons)) in
        [(safe, &plane.safe), ("reachable", &plane.reachable)].into_iter().enumerate()
    {
        for polygon in polygons {
            text +=
                &format!("<polygon class=\"{class}\" points=\"{}\"/>\n", polygon.iter().map(pixel).join(" "));
        }
        let y = 10 + 24 * position;
        text += &format!(
            "<rect class=\"{class}\" x=\"270\" y=\"{y}\" width=\"14\" height=\"14\"/><text x=\"292\" y=\"{}\">{}</text>\n",
            y + 12,
            words[position]
        );
    }
    let [across, up] = plane.names.each_ref().map(|name| escape(name));
    text + &format!(
        "<rect class=\"frame\" width=\"{SIDE}\" height=\"{SIDE}\"/>\n<g text-anchor=\"middle\">\
         <text y=\"258\">{low}</text><text x=\"240\" y=\"258\">{high}</text><text x=\"120\" y=\"266\">{across}</text>\
         <text x=\"-16\" y=\"6\">{high}</text><text transform=\"translate(-16 120) rotate(-90)\">{up}</text></g>\n</svg>\n"
    )
}
