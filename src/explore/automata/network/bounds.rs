//! The constants that each clock may yet meet, by location (Behrmann, Bouyer, Fleury and Larsen, *Static guard analysis*).
//!
//! Simulation is sound for any map from states to constants that is *consistent*: it is at least the constants of each
//! firing from a state, and at least its own value after the firing, carried back through the updates. The projection of
//! the rules on one location field gives such a map, and so does the least of several. Only the cases that the network has
//! evaluated count, so a search must make sure at its end that they still give the same bounds.
//!
//! A guard on a difference is carried back in the same way, and becomes a bound on one clock where the other is reset
//! (Gastin, Mukherjee and Srivathsan, *Fast algorithms for handling diagonal constraints in timed automata*).

use std::rc::Rc;

use indexmap::IndexSet;
use itertools::{Itertools, iproduct};

use crate::constraint::dbm::{Dbm, Difference, Lu, NEVER, Update};
use crate::explore::automata::frontier::Limits;
use crate::symbolic::automata::{Case, Code, Fit, Misfit, Network, Rule};
use crate::term::poll;

/// A row has a column for each lower bound, each upper bound, and each guard on a difference. The last are 0 or `NEVER`.
#[derive(PartialEq, Eq)]
pub struct Bounds {
    columns: Columns,
    everywhere: Vec<i32>,
    projections: Vec<Projection>,
}

#[derive(PartialEq, Eq)]
struct Columns {
    dimension: usize,
    diagonals: IndexSet<Difference>,
}

/// What one location field tells, for the columns where that is more than nothing.
#[derive(PartialEq, Eq)]
struct Projection {
    field: usize,
    columns: Vec<usize>,
    /// By code, and then by those columns.
    rows: Vec<i32>,
}

/// What a rule may do, from some or all locations.
#[derive(Default)]
struct Effect {
    /// Columns, and the least that they must hold before it.
    needs: Vec<(usize, i32)>,
    /// The columns that do not carry over as they are.
    cut: Vec<usize>,
    /// A column before the rule must hold that of the second after it, plus the third.
    flows: Vec<(usize, usize, i32)>,
    /// The codes that the field may get, if it is written.
    targets: Vec<Code>,
}

/// The steps of a projection.
type Arcs = Vec<(usize, usize, Rc<Effect>)>;

impl Bounds {
    pub fn new(network: &Network) -> Fit<Self> {
        let guards = network.cases.iter().flat_map(|case| &case.guard);
        let diagonals = guards.filter(|it| it.plus != 0 && it.minus != 0).copied().collect();
        let columns = Columns { dimension: network.dimension(), diagonals };
        let mut rules = Vec::new();
        for rule in &network.rules {
            rules.extend(columns.effect(network, rule, None)?.map(|effect| (rule, Rc::new(effect))));
        }
        let everywhere =
            columns.solve(1, &rules.iter().map(|(_, effect)| (0, 0, effect.clone())).collect())?;
        let mut projections = Vec::new();
        for &field in &network.locations {
            poll()?;
            let rows =
                columns.solve(network.count_of_codes(field), &columns.arcs(network, &rules, field)?)?;
            let rows = rows.chunks(everywhere.len());
            let tells = |&column: &usize| rows.clone().any(|row| row[column] < everywhere[column]);
            let useful = (0..everywhere.len()).filter(tells).collect_vec();
            let rows = rows.flat_map(|row| useful.iter().map(|&column| row[column])).collect();
            projections.extend((!useful.is_empty()).then_some(Projection { field, columns: useful, rows }));
        }
        Ok(Bounds { columns, everywhere, projections })
    }

    /// The row of a state.
    #[inline]
    pub fn at(&self, codes: &[Code], row: &mut Vec<i32>) {
        row.clone_from(&self.everywhere);
        for Projection { field, columns, rows } in &self.projections {
            // A code that is newer than the bounds tells nothing yet.
            let own = rows.get(codes[*field] as usize * columns.len()..).unwrap_or_default();
            columns.iter().zip(own).for_each(|(&column, &bound)| row[column] = bound.min(row[column]));
        }
    }

    #[inline]
    pub fn limits<'a>(&'a self, row: &'a [i32]) -> Limits<'a, impl Iterator<Item = Difference> + Clone> {
        Limits { lu: self.lu(row), diagonals: self.diagonals(row) }
    }

    fn lu<'a>(&self, row: &'a [i32]) -> Lu<'a> {
        let size = self.columns.dimension;
        Lu { lower: &row[..size], upper: &row[size..2 * size] }
    }

    /// The guards on differences that may yet be met.
    fn diagonals<'a>(&'a self, row: &'a [i32]) -> impl Iterator<Item = Difference> + Clone + 'a {
        let own = self.columns.diagonals.iter().zip(&row[2 * self.columns.dimension..]);
        own.filter(|(_, bound)| **bound != NEVER).map(|(diagonal, _)| *diagonal)
    }

    pub fn is_dead(&self, row: &[i32], clock: usize) -> bool {
        let Lu { lower, upper } = self.lu(row);
        lower[clock].max(upper[clock]) == NEVER
            && self.diagonals(row).all(|it| it.plus != clock && it.minus != clock)
    }
}

impl Columns {
    fn width(&self) -> usize {
        2 * self.dimension + self.diagonals.len()
    }

    /// The column of a guard, and its constant there. `None` for a difference that is no guard of any rule.
    fn of(&self, guard: Difference) -> Option<(usize, i32)> {
        match (guard.plus, guard.minus) {
            (0, clock) => Some((clock, -guard.constant())),
            (clock, 0) => Some((self.dimension + clock, guard.constant())),
            _ => Some((2 * self.dimension + self.diagonals.get_index_of(&guard)?, 0)),
        }
    }

    fn arcs(&self, network: &Network, rules: &[(&Rule, Rc<Effect>)], field: usize) -> Fit<Arcs> {
        let (mut arcs, mut elsewhere) = (Arcs::new(), Effect::default());
        for (rule, anywhere) in rules {
            let tested = rule.tests.iter().find(|test| test.0 == field).map(|test| test.1 as usize);
            let mut clauses = rule.clauses.iter().map(|&clause| &network.clauses[clause]);
            let mut writes = network.cases_in(&rule.fixed).iter().flat_map(|case| &case.writes);
            if tested.is_none()
                && !writes.any(|write| write.0 == field)
                && !clauses.any(|it| it.reads.contains(&field) || it.outputs.contains(&field))
            {
                elsewhere.needs.extend(&anywhere.needs);
                elsewhere.flows.extend(&anywhere.flows);
                continue;
            }
            for from in tested.map_or(0..network.count_of_codes(field), |code| code..code + 1) {
                let Some(effect) = self.effect(network, rule, Some((field, from as Code)))? else { continue };
                let effect = Rc::new(effect);
                arcs.extend(effect.targets.iter().map(|&to| (from, to as usize, effect.clone())));
            }
        }
        elsewhere.needs = elsewhere.needs.into_iter().unique().collect();
        let elsewhere = Rc::new(elsewhere);
        arcs.extend((0..network.count_of_codes(field)).map(|code| (code, code, elsewhere.clone())));
        Ok(arcs)
    }

    /// `None` if the rule cannot fire where the field has this code.
    fn effect(&self, network: &Network, rule: &Rule, from: Option<(usize, Code)>) -> Fit<Option<Effect>> {
        let mut cases: Vec<&Case> = network.cases_in(&rule.fixed).iter().collect();
        let clauses = rule.clauses.iter().map(|&clause| &network.clauses[clause]);
        for clause in clauses.filter(|clause| network.bears_on_clocks(clause)) {
            let read =
                from.and_then(|(field, code)| Some((clause.reads.iter().position(|&it| it == field)?, code)));
            match read {
                Some((_, code)) if clause.reads.len() == 1 => match clause.table.get(&[code][..]) {
                    Some(range) if range.is_empty() => return Ok(None),
                    range => cases.extend(range.into_iter().flat_map(|range| network.cases_in(range))),
                },
                _ => {
                    let entries =
                        clause.table.iter().filter(|(key, _)| read.is_none_or(|(at, code)| key[at] == code));
                    cases.extend(entries.flat_map(|(_, range)| network.cases_in(range)));
                }
            }
        }
        let guards = cases.iter().flat_map(|case| case.guard.iter().chain(&case.invariant));
        let mut effect =
            Effect { needs: guards.filter_map(|&it| self.of(it)).collect(), ..Effect::default() };
        if let Some((field, code)) = from {
            let writes = cases.iter().flat_map(|case| &case.writes).filter(|write| write.0 == field);
            effect.targets = writes.map(|write| write.1).sorted().dedup().collect();
            effect.targets.extend(effect.targets.is_empty().then_some(code));
        }
        let mut updates = cases.iter().flat_map(|case| &case.updates).copied().collect_vec();
        updates.sort_unstable();
        updates.dedup();
        self.carry_back(&updates, &mut effect)?;
        Ok(Some(effect))
    }

    /// A clock among `updates` gets one of its updates, and any other keeps its value.
    fn carry_back(&self, updates: &[Update], effect: &mut Effect) -> Fit<()> {
        for &Update { clock, source, offset } in updates {
            for side in [0, self.dimension] {
                effect.cut.push(side + clock);
                effect.flows.extend((source != 0).then_some((side + source, side + clock, -offset)));
            }
        }
        let images = |clock: usize| {
            let own =
                updates.iter().filter(|it| it.clock == clock).map(|it| (it.source, it.offset)).collect_vec();
            if own.is_empty() { vec![(clock, 0)] } else { own }
        };
        for (column, diagonal) in (2 * self.dimension..).zip(&self.diagonals).filter(|_| !updates.is_empty())
        {
            effect.cut.push(column);
            for ((plus, more), (minus, less)) in iproduct!(images(diagonal.plus), images(diagonal.minus)) {
                let before = Difference { plus, minus, bound: diagonal.bound + 2 * (less - more) };
                if plus != minus {
                    let (needed, constant) = self.of(before).ok_or(Misfit::Form)?;
                    effect.flows.push((needed, column, constant));
                }
            }
        }
        Ok(())
    }

    /// The least consistent rows. There are none if a cycle takes ever more from a clock.
    fn solve(&self, count: usize, arcs: &Arcs) -> Fit<Vec<i32>> {
        let width = self.width();
        let (mut rows, mut carried) = (vec![NEVER; count * width], Vec::new());
        for (from, _, effect) in arcs {
            for &(column, constant) in effect.needs.iter().chain(&[(0, 0), (self.dimension, 0)]) {
                rows[from * width + column] = constant.max(rows[from * width + column]);
            }
        }
        let largest = Dbm::largest_constant(self.dimension) / 2;
        for _ in 0..=rows.len() {
            poll()?;
            let mut has_grown = false;
            for (from, to, effect) in
                arcs.iter().rev().filter(|(from, to, it)| from != to || !it.flows.is_empty())
            {
                let after = &rows[to * width..][..width];
                after.clone_into(&mut carried);
                effect.cut.iter().for_each(|&column| carried[column] = NEVER);
                for &(column, later, offset) in effect.flows.iter().filter(|flow| after[flow.1] != NEVER) {
                    let needed = Some(after[later] + offset).filter(|it| it.abs() <= largest);
                    carried[column] = needed.ok_or(Misfit::Form)?.max(carried[column]);
                }
                for (own, &needed) in rows[from * width..][..width].iter_mut().zip(&carried) {
                    has_grown |= needed > *own;
                    *own = needed.max(*own);
                }
            }
            if !has_grown {
                return Ok(rows);
            }
        }
        Err(Misfit::Form)
    }
}
