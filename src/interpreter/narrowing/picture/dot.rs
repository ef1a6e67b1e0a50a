//! The state graph in Graphviz's language.

use super::graph::StateGraph;

/// Lines as one label. Graphviz reads backslash escapes and HTML entities in it.
fn label(lines: &[&str]) -> String {
    let escape = |line: &&str| {
        line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace(char::is_control, " ")
    };
    format!(
        "\"{}\"",
        lines.iter().filter(|line| !line.is_empty()).map(escape).collect::<Vec<_>>().join("\\n")
    )
}

pub fn render(title: &str, graph: &StateGraph) -> String {
    let mut text = format!("digraph {{\n  label={};\n  labelloc=t;\n  node [shape=box];\n", label(&[title]));
    for (id, state) in graph.states.iter().enumerate() {
        let style = match (state.is_solution, state.is_kept) {
            (true, _) => ", color=red, peripheries=2",
            (false, false) => ", color=gray, fontcolor=gray",
            (false, true) => "",
        };
        text += &format!(
            "  {id} [label={}{style}];\n",
            label(&[&format!("{id}: {}", state.term), &state.constraint])
        );
    }
    for arc in &graph.arcs {
        let style = if arc.folds { ", style=dashed, weight=0" } else { "" };
        text += &format!("  {} -> {} [label={}{style}];\n", arc.from, arc.to, label(&[&arc.rule]));
    }
    text + "}\n"
}
