//! A symbol's sort function as a decision diagram: one table lookup for each argument.
//!
//! A node of the diagram is the set of declarations that the arguments read so far still fit.

use indexmap::IndexSet;

use super::{SortId, Sorts, Symbol};

#[derive(Clone, Debug)]
pub(super) struct SortDiagram {
    /// Indexed by node offset plus an argument's rank. After the last argument it holds an index into `results`.
    edges: Vec<u32>,
    results: Vec<SortId>,
    pub(super) preregular: bool,
}

impl SortDiagram {
    pub(super) fn new(sorts: &Sorts, symbol: &Symbol) -> Self {
        let mut profiles: Vec<(Vec<SortId>, SortId)> =
            symbol.declarations.iter().map(|d| (d.domain.clone(), d.range)).collect();
        if symbol.axioms.comm {
            profiles.extend(
                symbol.declarations.iter().map(|d| (d.domain.iter().rev().copied().collect(), d.range)),
            );
        }
        let width = |position: usize| sorts.members(sorts.kind_of(profiles[0].0[position])).len();
        let mut edges = Vec::new();
        let mut nodes: IndexSet<Vec<usize>> = IndexSet::from([(0..profiles.len()).collect()]);
        for position in 0..symbol.arity() {
            let last = position + 1 == symbol.arity();
            let next_layer = edges.len() + nodes.len() * width(position);
            let mut next = IndexSet::new();
            for alive in &nodes {
                for &sort in sorts.members(sorts.kind_of(profiles[0].0[position])) {
                    let fitting = alive.iter().copied().filter(|&p| sorts.leq(sort, profiles[p].0[position]));
                    let (node, _) = next.insert_full(fitting.collect::<Vec<_>>());
                    edges.push(if last { node } else { next_layer + node * width(position + 1) } as u32);
                }
            }
            nodes = next;
        }
        let kind = sorts.top(sorts.kind_of(profiles[0].1));
        let mut preregular = true;
        let mut least = |alive: &Vec<usize>| {
            let ranges = || alive.iter().map(|&p| profiles[p].1);
            let least = ranges().fold(kind, |best, range| if sorts.leq(range, best) { range } else { best });
            preregular &= ranges().all(|range| sorts.leq(least, range));
            least
        };
        let results = nodes.iter().map(&mut least).collect();
        SortDiagram { edges, results, preregular }
    }

    /// Needs exactly one sort for each declared argument, of the right kind.
    #[inline]
    pub(super) fn result(&self, sorts: &Sorts, arguments: impl IntoIterator<Item = SortId>) -> SortId {
        let node = arguments.into_iter().fold(0, |node, sort| self.edges[node as usize + sorts.rank(sort)]);
        self.results[node as usize]
    }
}
