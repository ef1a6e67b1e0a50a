//! Places the search tree: depth runs from left to right, and a state's first child shares its row.

use super::graph::StateGraph;

/// By state.
pub fn rows(graph: &StateGraph) -> Vec<usize> {
    let mut children = vec![Vec::new(); graph.states.len()];
    let mut open = Vec::new();
    for (id, state) in graph.states.iter().enumerate().rev() {
        state.parent.map_or(&mut open, |parent| &mut children[parent]).push(id);
    }
    // By depth: the first row that is still free.
    let mut free = vec![0; graph.states.iter().map(|state| state.depth + 1).max().unwrap_or(0)];
    let mut rows = vec![0; graph.states.len()];
    while let Some(id) = open.pop() {
        let state = &graph.states[id];
        rows[id] = free[state.depth].max(state.parent.map_or(0, |parent| rows[parent]));
        free[state.depth] = rows[id] + 1;
        // The path to the solution comes first, so that it is a straight line.
        children[id].sort_by_key(|&child| graph.states[child].is_on_path);
        open.extend(&children[id]);
    }
    rows
}
