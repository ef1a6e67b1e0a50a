//! Widening, for values that drift for ever while a linear relation or a remainder keeps the target away.
//!
//! A slot *drifts* if its bounds keep setting records. The zones of a shape that agree on all other slots, and on the
//! remainders of those that the model divides, form a *cell*. The first zones of a cell stay as they are, the next are
//! joined, and later ones widened. That only adds instances. If it adds too many, the next round waits longer.

use rustc_hash::{FxHashMap, FxHashSet};

use super::clocks::Layout;
use crate::constraint::{Answer, Domain, Formula, Rational, Region, Solver, Unknown};
use crate::symbolic::{Edge, Graph, Place, ShapeId};
use crate::term::Stopped;

/// How long a round waits.
struct Patience {
    /// The records after which a slot drifts.
    records: usize,
    /// The zones of a cell that stay as they are.
    exact: usize,
    /// The states after which it gives way to the next round.
    states: usize,
    /// Whether all integers have remainders, and not only those that are divided.
    divides_all: bool,
}

const ROUNDS: [Patience; 4] = [
    Patience { records: 3, exact: 0, states: 2000, divides_all: false },
    Patience { records: 12, exact: 2, states: 8000, divides_all: false },
    Patience { records: 3, exact: 0, states: 2000, divides_all: true },
    Patience { records: 60, exact: 12, states: usize::MAX, divides_all: false },
];

/// So many zones of a cell are joined, and so many more widened with all forms.
const JOINED: usize = 4;
const WIDENED: usize = 6;

/// A slot also drifts once it has had so many ranges for each record that it may set.
const RANGES_PER_RECORD: usize = 12;

type Range = [Option<Rational>; 2];

#[derive(Default)]
struct Trend {
    ranges: FxHashSet<Range>,
    /// The greatest magnitudes of its two ends, and how often one has grown.
    best: [Option<Rational>; 2],
    records: usize,
}

#[derive(Default)]
struct Cell {
    count: usize,
    joined: Option<Region>,
}

#[derive(Default)]
struct History {
    /// By slot.
    trends: Vec<Trend>,
    /// By the congruences, and the ranges of the slots that do not drift.
    cells: FxHashMap<(Vec<Formula>, Vec<Option<Range>>), Cell>,
    /// The linear parts of the kept regions, by their congruences.
    periodic: FxHashMap<Vec<Formula>, Vec<Region>>,
}

#[derive(Default)]
pub struct Widening {
    round: usize,
    /// The least common multiple of the constants by which a place's number is divided.
    moduli: FxHashMap<Place, i64>,
    read: FxHashSet<ShapeId>,
    shapes: FxHashMap<ShapeId, History>,
}

fn common_multiple(a: i64, b: i64) -> i64 {
    let divisor = Rational::from(a).gcd(&b.into());
    i64::try_from((Rational::from(a) / divisor * Rational::from(b)).to_rbig().numerator()).unwrap_or(a)
}

impl Trend {
    /// `None` if the slot drifts.
    fn note(&mut self, range: Range, patience: &Patience) -> Option<Range> {
        let mut is_record = false;
        for (best, end) in self.best.iter_mut().zip(&range) {
            let magnitude = end.as_ref().map(Rational::abs);
            is_record |= best.is_some() && magnitude > *best;
            *best = best.take().max(magnitude);
        }
        self.records += usize::from(is_record);
        self.ranges.insert(range.clone());
        let drifts =
            self.records > patience.records || self.ranges.len() > RANGES_PER_RECORD * patience.records;
        (!drifts).then_some(range)
    }
}

impl Widening {
    /// It begins with what the steps that the graph has divide.
    pub fn new(graph: &mut Graph, round: usize) -> Result<Self, Stopped> {
        let mut new = Widening { round, ..Widening::default() };
        for shape in graph.compiled().map(|(shape, _)| shape).collect::<Vec<_>>() {
            new.read(graph, shape)?;
        }
        Ok(new)
    }

    /// The round that should follow, if this one has let in a spurious candidate or has too many states.
    pub fn next_round(&self, states: usize, is_spurious: bool) -> Option<usize> {
        let is_of_use = |&round: &usize| !(ROUNDS[round].divides_all && self.moduli.is_empty());
        (self.round + 1..ROUNDS.len())
            .find(is_of_use)
            .filter(|_| is_spurious || states > ROUNDS[self.round].states)
    }

    /// Learns what the steps and goals of a shape divide.
    pub fn read(&mut self, graph: &mut Graph, shape: ShapeId) -> Result<(), Stopped> {
        if !self.read.insert(shape) {
            return Ok(());
        }
        let (edges, goals) = (graph.edges(shape)?, graph.goals(shape)?);
        let layout = Layout::of(&graph.system.vocabulary, graph.skeleton_of(shape));
        let formulas = edges.all.iter().map(|it| &it.formula).chain(goals.all.iter().map(|it| &it.formula));
        for (dividend, divisor) in formulas.flat_map(Formula::divisions) {
            if let Some(place) = layout.place(dividend.index() as usize) {
                self.moduli
                    .entry(place)
                    .and_modify(|it| *it = common_multiple(*it, divisor))
                    .or_insert(divisor);
            }
        }
        Ok(())
    }

    /// The successors with their remainders. `None` if the model divides nothing.
    pub fn image(
        &self,
        graph: &Graph,
        from: &Region,
        edge: &Edge,
        keep: &dyn Fn(Unknown) -> Option<Unknown>,
    ) -> Option<Vec<Region>> {
        let common = self.moduli.values().copied().reduce(common_multiple)?;
        let layout = Layout::of(&graph.system.vocabulary, graph.skeleton_of(edge.target));
        let modulus = |slot: Unknown| match ROUNDS[self.round].divides_all {
            true => Some(common),
            false => self.moduli.get(&layout.place(slot.index() as usize)?).copied(),
        };
        Some(graph.system.solver.periodic_image(from, &edge.formula, keep, &modulus))
    }

    /// Whether a kept region with the same congruences includes this one. The folding index would ask Z3.
    pub fn covers(&self, graph: &Graph, shape: ShapeId, region: &Region) -> bool {
        let kept = self.shapes.get(&shape).and_then(|history| history.periodic.get(&region.congruences()));
        let (solver, rows) = (&graph.system.solver, region.linear_part());
        kept.into_iter()
            .flatten()
            .rev()
            .any(|older| solver.covers(std::slice::from_ref(older), &rows) == Answer::Yes)
    }

    /// What stands for a new zone that no kept one covers.
    pub fn admit(&mut self, graph: &Graph, shape: ShapeId, region: Region) -> Region {
        let (patience, history) = (&ROUNDS[self.round], self.shapes.entry(shape).or_default());
        let slots = graph.skeleton_of(shape).slots.iter().filter(|(_, it)| it.domain() != Domain::Boolean);
        history.trends.resize_with(slots.clone().count(), Trend::default);
        let note = |(trend, &(_, slot)): (&mut Trend, &(_, Unknown))| trend.note(region.ends(slot), patience);
        let steady: Vec<Option<Range>> = history.trends.iter_mut().zip(slots).map(note).collect();
        // Where no slot drifts by itself, the difference of two may.
        let exact = patience.exact + if steady.contains(&None) { 0 } else { 2 * patience.records };
        let cell = history.cells.entry((region.congruences(), steady)).or_default();
        cell.count += 1;
        let join = match cell.count.saturating_sub(exact) {
            count if count <= JOINED => Solver::hull,
            count if count <= JOINED + WIDENED => Solver::widen,
            _ => Solver::weaken,
        };
        let joined = cell.joined.take().map(|older| join(&graph.system.solver, &older, &region));
        let region = match joined {
            None if region.congruences().is_empty() => region,
            _ => joined.as_ref().unwrap_or(&region).with_congruences_of(&region),
        };
        cell.joined = (cell.count > exact).then(|| region.clone());
        if !region.congruences().is_empty() {
            history.periodic.entry(region.congruences()).or_default().push(region.linear_part());
        }
        region
    }
}
