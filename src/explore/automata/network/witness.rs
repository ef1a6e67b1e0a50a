//! A run along a path of a network's zone graph.

use super::walk::{Guide, Label, Walk, only_tick};
use crate::constraint::Rational;
use crate::constraint::dbm::{self, Difference};
use crate::evidence::{Move, Run};
use crate::explore::automata::frontier::Entry;
use crate::explore::automata::schedule::{Instants, Schedule, Since};
use crate::symbolic::Source;
use crate::symbolic::automata::{Case, Choices, Code, Fit, Misfit, Network};
use crate::term::{Subst, Term};

struct Step {
    rule: usize,
    codes: Vec<Code>,
    before: Since,
    after: Since,
}

struct Path {
    schedule: Schedule,
    since: Since,
    steps: Vec<Step>,
}

impl Path {
    fn take(&mut self, network: &Network, rule: usize, firing: &Case, codes: &[Code]) {
        let before = self.since.clone();
        self.schedule.require(&before, &firing.guard);
        if network.rules[rule].is_tick() {
            self.since[0].0 = self.schedule.new_instant();
            let least = Difference { plus: 1, minus: 0, bound: firing.least.unwrap_or(dbm::AT_MOST_ZERO) };
            self.schedule.require(&[before[0], self.since[0]], &[least]);
            self.schedule.require(&self.since, &firing.invariant);
        }
        for update in &firing.updates {
            let (instant, value) = before[update.source];
            self.since[update.clock] = (instant, value + i64::from(update.offset));
        }
        self.steps.push(Step { rule, codes: codes.to_vec(), before, after: self.since.clone() });
    }
}

/// A proposal, which is yet to be replayed.
pub fn run(network: &mut Network, guide: &Guide, walk: &Walk, (last, goal): (u32, Label)) -> Fit<Run> {
    let (origin, nodes) = walk.frontier.path_to(last);
    let (mut codes, clocks) = network.locate(&network.origins[origin].state.clone())?;
    let mut schedule = Schedule::default();
    let start = schedule.new_instant();
    let since = network.in_units(&clocks)?.into_iter().map(|value| (start, value.into())).collect();
    let mut path = Path { schedule, since, steps: Vec::new() };
    let (mut choices, mut firing) = (Choices::default(), Case::default());
    for node in nodes {
        if let Entry::After(_, label) = node.entry {
            network.choices(label.rule as usize, &codes, &mut choices)?;
            network.firing(&choices, label.firing, &mut firing);
            codes = walk.frontier.store.codes(node.state).to_vec();
            path.take(network, label.rule as usize, &firing, &codes);
        }
        if node.has_waited
            && let (Some(rule), _) = only_tick(network, guide, &codes, &mut choices, &mut firing)?
        {
            path.take(network, rule, &Case { least: None, ..firing.clone() }, &codes);
        }
    }
    network.choices(goal.rule as usize, &codes, &mut choices)?;
    network.firing(&choices, goal.firing, &mut firing);
    path.schedule.require(&path.since, &firing.guard);
    read(network, origin, &path.steps, &path.schedule.solve(network.scale())?).ok_or(Misfit::Form)
}

fn read(network: &Network, origin: usize, steps: &[Step], instants: &Instants) -> Option<Run> {
    let (vocabulary, origin) = (&network.system.vocabulary, &network.origins[origin]);
    let first = origin.rule.map(|rule| Move { rule, bindings: Subst::new(), state: origin.state.clone() });
    let mut moves = Vec::from_iter(first);
    for step in steps {
        let Source::Rule(rule) = network.rules[step.rule].source else { return None };
        let (delay, mut bindings) = (instants.between(step.before[0].0, step.after[0].0, 0), Subst::new());
        if let Some((var, value)) = network.unknown(step.rule, &instants.clocks(&step.before), &delay) {
            if delay.is_zero() {
                continue;
            }
            bindings.bind(var, vocabulary.numeral(value.to_rbig(), var.sort)?);
        }
        moves.push(Move {
            rule,
            bindings,
            state: state(network, &step.codes, &instants.clocks(&step.after))?,
        });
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
