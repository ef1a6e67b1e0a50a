//! A run along a path of the zone graph.
//!
//! Each clock is the time since some instant of the run, plus a constant. So all guards of the path are bounds on differences
//! of its instants, and the earliest solution is a longest path. A strict bound adds an infinitesimal.

use std::collections::VecDeque;

use super::walk::{Entry, Guide, Label, Walk, only_tick};
use crate::constraint::Rational;
use crate::constraint::dbm::{self, Difference};
use crate::evidence::{Move, Run};
use crate::symbolic::Source;
use crate::symbolic::automata::{Case, Choices, Code, Fit, Misfit, Network};
use crate::term::{Subst, Term, poll};

/// So many units, and so many infinitesimals.
type Time = (i64, i64);

/// By clock: the instant from which it counts, and its value then. That of `x_0` is the present.
type Since = Vec<(usize, i64)>;

struct Step {
    rule: usize,
    codes: Vec<Code>,
    before: Since,
    after: Since,
}

struct Schedule {
    since: Since,
    steps: Vec<Step>,
    /// By instant: those that are at least so much later.
    later: Vec<Vec<(usize, Time)>>,
}

impl Schedule {
    fn require(&mut self, guard: &[Difference]) {
        for difference in guard {
            let ((earlier, more), (later, less)) =
                (self.since[difference.plus], self.since[difference.minus]);
            // `later - earlier + more - less` is bounded from above.
            let gap = (more - less - i64::from(difference.constant()), i64::from(difference.is_strict()));
            self.later[later].push((earlier, gap));
        }
    }

    fn take(&mut self, network: &Network, rule: usize, firing: &Case, codes: &[Code]) {
        let before = self.since.clone();
        self.require(&firing.guard);
        if network.rules[rule].is_tick() {
            let (now, least) = (self.later.len(), firing.least.unwrap_or(dbm::AT_MOST_ZERO));
            self.later[before[0].0].push((now, (-i64::from(least >> 1), i64::from(1 - (least & 1)))));
            self.later.push(Vec::new());
            self.since[0].0 = now;
            self.require(&firing.invariant);
        }
        for update in &firing.updates {
            let (instant, value) = before[update.source];
            self.since[update.clock] = (instant, value + i64::from(update.offset));
        }
        self.steps.push(Step { rule, codes: codes.to_vec(), before, after: self.since.clone() });
    }

    /// By Bellman, Ford and Moore's algorithm.
    fn solve(&self) -> Fit<Vec<Time>> {
        let count = self.later.len();
        let (mut times, mut lengths) = (vec![(0, 0); count], vec![0; count]);
        let (mut open, mut is_open): (VecDeque<usize>, _) = ((0..count).collect(), vec![true; count]);
        while let Some(instant) = open.pop_front() {
            poll()?;
            is_open[instant] = false;
            for &(other, gap) in &self.later[instant] {
                let least = (times[instant].0 + gap.0, times[instant].1 + gap.1);
                if least > times[other] {
                    (times[other], lengths[other]) = (least, lengths[instant] + 1);
                    if lengths[other] > count {
                        return Err(Misfit::Form);
                    }
                    open.extend((!std::mem::replace(&mut is_open[other], true)).then_some(other));
                }
            }
        }
        Ok(times)
    }
}

/// A proposal, which is yet to be replayed.
pub fn run(network: &mut Network, guide: &Guide, walk: &Walk, (last, goal): (u32, Label)) -> Fit<Run> {
    let mut path = vec![&walk.nodes[last as usize]];
    let origin = loop {
        match path[path.len() - 1].entry {
            Entry::After(parent, _) => path.push(&walk.nodes[parent as usize]),
            Entry::Origin(origin) => break origin as usize,
        }
    };
    let (mut codes, clocks) = network.locate(&network.origins[origin].state.clone())?;
    let since = network.in_units(&clocks)?.into_iter().map(|value| (0, value.into())).collect();
    let mut schedule = Schedule { since, steps: Vec::new(), later: vec![Vec::new()] };
    let (mut choices, mut firing) = (Choices::default(), Case::default());
    for node in path.into_iter().rev() {
        if let Entry::After(_, label) = node.entry {
            network.choices(label.rule as usize, &codes, &mut choices)?;
            network.firing(&choices, label.firing, &mut firing);
            codes = walk.store.codes(node.state).to_vec();
            schedule.take(network, label.rule as usize, &firing, &codes);
        }
        if node.has_waited
            && let (Some(rule), _) = only_tick(network, guide, &codes, &mut choices, &mut firing)?
        {
            schedule.take(network, rule, &Case { least: None, ..firing.clone() }, &codes);
        }
    }
    network.choices(goal.rule as usize, &codes, &mut choices)?;
    network.firing(&choices, goal.firing, &mut firing);
    schedule.require(&firing.guard);
    read(network, origin, &schedule.steps, &schedule.solve()?).ok_or(Misfit::Form)
}

fn read(network: &Network, origin: usize, steps: &[Step], times: &[Time]) -> Option<Run> {
    let (vocabulary, origin) = (&network.system.vocabulary, &network.origins[origin]);
    let parts = 1 + times.iter().map(|time| time.1).max()?;
    let in_time = |units: i64, small: i64| {
        (Rational::from(units) + Rational::from(small) / Rational::from(parts))
            / Rational::from(network.scale())
    };
    let between = |from: usize, to: usize, more: i64| {
        in_time(times[to].0 - times[from].0 + more, times[to].1 - times[from].1)
    };
    let clocks = |since: &Since| {
        Vec::from_iter(since.iter().map(|&(instant, value)| between(instant, since[0].0, value)))
    };
    let first = origin.rule.map(|rule| Move { rule, bindings: Subst::new(), state: origin.state.clone() });
    let mut moves = Vec::from_iter(first);
    for step in steps {
        let Source::Rule(rule) = network.rules[step.rule].source else { return None };
        let (delay, mut bindings) = (between(step.before[0].0, step.after[0].0, 0), Subst::new());
        if let Some((var, value)) = network.unknown(step.rule, &clocks(&step.before), &delay) {
            if delay.is_zero() {
                continue;
            }
            bindings.bind(var, vocabulary.numeral(value.to_rbig(), var.sort)?);
        }
        moves.push(Move { rule, bindings, state: state(network, &step.codes, &clocks(&step.after))? });
    }
    let (bindings, start) = (origin.bindings.clone(), origin.start.clone());
    Some(Run { origin: origin.index, bindings, constants: Vec::new(), start, moves })
}

fn state(network: &Network, codes: &[Code], clocks: &[Rational]) -> Option<Term> {
    let value = |(clock, value): (usize, &Rational)| {
        let var = network.variable(clock).as_var()?;
        Some((var, network.system.vocabulary.numeral(value.to_rbig(), var.sort)?))
    };
    let values: Subst =
        network.convert(clocks).iter().enumerate().skip(1).map(value).collect::<Option<_>>()?;
    Some(values.apply(network.system.sig(), &network.pattern(codes)))
}
