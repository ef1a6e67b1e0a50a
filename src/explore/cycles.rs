//! Whether a closed search leaves room for an endless run.
//!
//! Each step of a run is matched by an edge of the folded graph: to a successor, or to the state that the successor folds
//! into. So where the edges of some rules form no cycle, no run takes those rules alone for ever.

use super::doubt::Doubt;
use super::search::Search;
use crate::symbolic::Source;
use crate::term::Term;

impl Search {
    /// Notes a doubt, unless no run ends in an endless sequence of the steps that count. `counts` is told the rule, and the
    /// state that it leaves.
    pub fn doubt_cycles(&mut self, counts: impl Fn(usize, &Term) -> bool) {
        if self.has_ended && self.confirmed == 0 && self.may_cycle(counts) {
            self.explorer.doubt([Doubt::Cycle]);
        }
    }

    fn may_cycle(&self, counts: impl Fn(usize, &Term) -> bool) -> bool {
        let explorer = &self.explorer;
        let mut successors = vec![Vec::new(); explorer.states.len()];
        let born = explorer.ids().filter_map(|id| match explorer[id].edge.step.source {
            Source::Rule(rule) => Some((explorer[id].parent?, rule, id)),
            Source::Start(_) | Source::Target => None,
        });
        let folded = explorer.folds.iter().map(|fold| (fold.from, fold.rule, fold.into));
        let steps = born
            .chain(folded)
            .filter(|&(from, rule, _)| counts(rule, &self.graph.skeleton_of(explorer[from].shape).terms[0]))
            .map(|(from, _, to)| (from, to));
        let mut arrivals = vec![0_usize; successors.len()];
        for (from, to) in steps.chain(explorer.superseded.iter().copied()) {
            successors[from.index()].push(to.index());
            arrivals[to.index()] += 1;
        }
        let mut free: Vec<usize> = (0..arrivals.len()).filter(|&state| arrivals[state] == 0).collect();
        while let Some(state) = free.pop() {
            for &next in &successors[state] {
                arrivals[next] -= 1;
                free.extend((arrivals[next] == 0).then_some(next));
            }
        }
        explorer.has_hurried || self.delegate.is_some() || arrivals.iter().any(|&count| count > 0)
    }
}
