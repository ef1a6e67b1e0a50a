//! The timeline and the plane as HTML, for the report and for a notebook.

use itertools::Itertools;

use super::Findings;
use super::html::escape;
use super::plane::{Plane, Point};
use super::timeline::{Column, Timeline};

/// Its rules apply to the figures alone, so it can stand in any page.
pub fn style() -> String {
    format!("<style>\n{}</style>", include_str!("figures.css"))
}

pub fn all(findings: &Findings) -> String {
    let figures = findings.plane.iter().map(plane).chain(findings.timeline.iter().map(timeline));
    figures.map(|figure| format!("<div class=\"fermata-figure\">{figure}</div>\n")).collect()
}

/// With their style. `None` if there are none.
pub fn standalone(findings: &Findings) -> Option<String> {
    Some(all(findings)).filter(|figures| !figures.is_empty()).map(|figures| style() + &figures)
}

fn timeline(Timeline { columns, constant, is_paced }: &Timeline) -> String {
    let row = |heading: &str, cells: String| format!("<tr><th>{heading}</th>{cells}</tr>\n");
    let mut text = "<h3>Replayed run</h3>\n".to_string();
    if *is_paced {
        text += "<p class=\"hint\">The steps of the first solution, with time passing between them wherever it may.</p>\n";
    }
    text += "<div class=\"scroll\"><table class=\"timeline\">\n";
    if let Some(instants) = columns.iter().map(|column| column.instant.as_ref()).collect::<Option<Vec<_>>>() {
        let spans = instants.into_iter().dedup_with_count();
        let cells = spans.map(|(span, now)| format!("<td class=\"instant\" colspan=\"{span}\">{now}</td>"));
        text += &row("time", cells.collect());
    }
    let step =
        |column: &Column| format!("<td title=\"{}\">{}</td>", escape(&column.state), escape(&column.rule));
    text += &row("step", columns.iter().map(step).collect());
    for lane in 0..columns.first().map_or(0, |start| start.cells.len()) {
        let stays = columns.iter().map(|column| &column.cells[lane]).dedup_with_count();
        let cells = stays.map(|(span, cell)| match cell {
            Some(cell) => format!(
                "<td class=\"stay\" colspan=\"{span}\" style=\"--hue:{}\">{}</td>",
                (200 + cell.class * 137) % 360,
                escape(&cell.text)
            ),
            None => format!("<td colspan=\"{span}\"></td>"),
        });
        text += &row(&(lane + 1).to_string(), cells.collect());
    }
    text += "</table></div>\n";
    if !constant.is_empty() {
        let parts = constant.iter().map(|part| format!("<code>{}</code>", escape(part))).join(", ");
        text += &format!("<p class=\"hint\">Unchanged throughout: {parts}</p>\n");
    }
    text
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
