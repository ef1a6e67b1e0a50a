//! The rules: one for time, one for each edge that is taken alone, and a few for each synchronisation.
//!
//! A synchronisation is spelt out for as many participants as keeps it to no more rules than it has edges. Each other
//! participant chooses its edge in a matching condition, so the module is linear in the size of the network.

use std::fmt::Write;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::layout::{Layout, Nature};
use super::run::Run;
use super::tables::{self, ByLocation, Choice};
use super::term::Term;
use crate::import::network::{Arithmetic, Comparison, Edge, Participant, Synchronisation};
use crate::import::{Checked, refuse};
use crate::syntax::Name;

/// Of a synchronisation that must be spelt out whole.
const MOST_COMBINATIONS: usize = 10_000;

#[derive(Clone, Copy)]
enum Part<'n> {
    Fixed(usize, &'n Edge),
    Chosen(Participant),
}

pub struct Rules<'n> {
    pub text: String,
    pub by_location: Vec<ByLocation>,
    choices: FxHashMap<Participant, Choice<'n>>,
}

pub fn state(name: &str, locations: &[Term], values: Vec<Term>) -> Term {
    Term::call(name, locations.iter().cloned().chain(values))
}

impl<'n> Rules<'n> {
    pub fn new(layout: &mut Layout<'n>) -> Checked<Self> {
        let (network, by_location) = (layout.network, tables::by_location(layout)?);
        let mut rules = Rules { text: String::new(), by_location, choices: FxHashMap::default() };
        let participants = network.synchronisations.iter().flat_map(|it| &it.participants);
        let shared: FxHashSet<(usize, Name)> = participants.map(|it| (it.process, it.event)).collect();
        let mut labelled: FxHashMap<(usize, Name), Vec<&Edge>> = FxHashMap::default();
        for (process, owner) in network.processes.iter().enumerate() {
            for edge in &owner.edges {
                match edge.event.map(|event| (process, event)).filter(|key| shared.contains(key)) {
                    Some(key) => labelled.entry(key).or_default().push(edge),
                    None => {
                        let event = edge.event.map(|event| format!("{event}/")).unwrap_or_default();
                        rules.edges(
                            layout,
                            &(event + &edge_name(layout, process, edge)),
                            &[Part::Fixed(process, edge)],
                        )?;
                    }
                }
            }
        }
        for synchronisation in &network.synchronisations {
            rules.synchronise(layout, synchronisation, &labelled)?;
        }
        rules.tick(layout);
        Ok(rules)
    }

    pub fn has_choices(&self) -> bool {
        !self.choices.is_empty()
    }

    pub fn write(&mut self, label: &str, left: &Term, right: &Term, conditions: &[Term], is_tick: bool) {
        let keyword = if conditions.is_empty() { "rl" } else { "crl" };
        let attributes = match is_tick {
            true => " [nonexec]",
            // An event of that name would otherwise be taken for the passing of time.
            false if label.to_lowercase().contains("tick") => " [metadata \"action\"]",
            false => "",
        };
        let _ = write!(self.text, "\n  {keyword} [{label}] :\n    {left} =>\n    {right}");
        if !conditions.is_empty() {
            let _ = write!(self.text, "\n    if {}", conditions.iter().format(" /\\ "));
        }
        let _ = writeln!(self.text, "{attributes} .");
    }

    fn synchronise(
        &mut self,
        layout: &mut Layout<'n>,
        synchronisation: &Synchronisation,
        labelled: &FxHashMap<(usize, Name), Vec<&'n Edge>>,
    ) -> Checked<()> {
        let edges = |it: &Participant| labelled.get(&(it.process, it.event)).map_or(&[][..], Vec::as_slice);
        let participants = synchronisation
            .participants
            .iter()
            .filter(|it| !it.is_weak || !edges(it).is_empty())
            .collect_vec();
        if participants.is_empty() {
            return Ok(());
        }
        let mut budget: usize = participants.iter().map(|it| edges(it).len()).sum();
        if synchronisation.is_entangled {
            budget = participants.iter().fold(1, |product, it| product.saturating_mul(edges(it).len()));
            if budget > MOST_COMBINATIONS {
                let message = format!(
                    "simultaneous updates that depend on each other are not supported for `{}`, which has over {MOST_COMBINATIONS} combinations of edges",
                    synchronisation.name
                );
                return refuse(layout.network.processes[participants[0].process].name.span, message);
            }
        }
        let (mut spelt, mut product) = (FxHashSet::default(), 1);
        for &participant in participants.iter().filter(|it| !it.is_weak).sorted_by_key(|it| edges(it).len()) {
            if product * edges(participant).len() <= budget {
                product *= edges(participant).len();
                spelt.insert(participant);
            }
        }
        let mut options = Vec::new();
        for &participant in &participants {
            // Where another participant has no edge, this one's are never taken, but must still be well formed.
            if spelt.contains(participant) {
                options.push(
                    edges(participant).iter().map(|&edge| Part::Fixed(participant.process, edge)).collect(),
                );
                if product == 0 {
                    edges(participant)
                        .iter()
                        .try_for_each(|edge| check(layout, participant.process, edge))?;
                }
                continue;
            } else if !self.choices.contains_key(participant) {
                self.choices.insert(*participant, tables::choice(layout, *participant, edges(participant))?);
            }
            options.push(vec![Part::Chosen(*participant)]);
        }
        for parts in options.iter().map(|all| all.iter().copied()).multi_cartesian_product() {
            let mut label = synchronisation.name.clone();
            for (part, all) in parts.iter().zip(&options) {
                if let (&Part::Fixed(process, edge), 2..) = (part, all.len()) {
                    label += &format!("/{}", edge_name(layout, process, edge));
                }
            }
            self.edges(layout, &label, &parts)?;
        }
        Ok(())
    }

    fn edges(&mut self, layout: &mut Layout<'n>, label: &str, parts: &[Part<'n>]) -> Checked<()> {
        let (mut sources, before) = (layout.any_locations(), layout.any_values());
        for part in parts {
            if let &Part::Fixed(process, edge) = part {
                sources[process] = layout.lanes[process].locations[edge.source].clone();
            }
        }
        let mut run = Run::new(layout);
        let targets = self.take(&mut run, parts, &sources)?;
        if !run.is_impossible() {
            let (left, right) = (state("state", &sources, before), state("state", &targets, run.values()));
            self.write(label, &left, &right, &run.conditions, false);
        }
        Ok(())
    }

    /// Gives the locations after the step.
    fn take(&self, run: &mut Run<'_, 'n>, parts: &[Part<'n>], sources: &[Term]) -> Checked<Vec<Term>> {
        let (processes, mut targets) = (&run.layout.network.processes, sources.to_vec());
        let mut numbers = Vec::new();
        for part in parts {
            numbers.push(match *part {
                Part::Fixed(process, edge) => {
                    targets[process] = run.layout.lanes[process].locations[edge.target].clone();
                    Term::number(1)
                }
                Part::Chosen(participant @ Participant { process, .. }) => {
                    let (name, sort) =
                        (processes[process].name.text.as_str(), run.layout.lanes[process].sort.clone());
                    let (number, others) = (run.temporary("edge", "Nat"), run.temporary("others", "Edges"));
                    targets[process] = run.temporary(name, &sort);
                    let pattern = Term::infix(
                        Term::call("edge", [number.clone(), targets[process].clone()]),
                        "||",
                        others,
                    );
                    let all = self.choices[&participant].edges.call(&sources[process], run);
                    run.conditions.push(Term::infix(pattern, ":=", all));
                    number
                }
            });
        }
        self.require_a_right_to_move(run, parts, &numbers, sources);
        let view = |part: &Part<'n>| match *part {
            Part::Fixed(process, edge) => (process, edge, None),
            Part::Chosen(participant) => {
                (participant.process, self.choices[&participant].sample, Some(&self.choices[&participant]))
            }
        };
        for ((process, edge, choice), number) in parts.iter().map(view).zip(&numbers) {
            match choice.and_then(|choice| choice.guard.as_ref()) {
                Some(table) => run.require(table.call(number, run)),
                None => run.enter(&processes[process]).and_then(|()| run.guard(&edge.guard))?,
            }
        }
        let (before, mut waiting) = (run.values(), Vec::new());
        // What a false guard rules out, such as an index out of bounds, is no error.
        let is_open = Term::truth(!run.is_impossible());
        for ((process, edge, choice), number) in parts.iter().map(view).zip(&numbers) {
            let Some((table, written)) = choice.and_then(|choice| choice.update.as_ref()) else {
                waiting.push((&processes[process], &edge.update[..]));
                continue;
            };
            run.under(&is_open, |run| run.update(&std::mem::take(&mut waiting)))?;
            let (subject, pattern) = (table.call(number, run), run.receive(written));
            run.conditions.push(Term::infix(pattern, ":=", subject));
        }
        run.under(&is_open, |run| run.update(&waiting))?;
        let after = run.values();
        for (process, tables) in self.by_location.iter().enumerate() {
            let Some(table) = &tables.invariant else { continue };
            match parts.iter().map(view).find(|&(own, ..)| own == process) {
                Some((_, edge, None)) => {
                    run.enter(&processes[process])?;
                    let target = &processes[process].locations[edge.target];
                    run.guard(&target.invariant)?;
                }
                None if table.reads.iter().all(|&slot| before[slot] == after[slot]) => {}
                _ => run.require(table.call(&targets[process], run)),
            }
        }
        Ok(targets)
    }

    /// Someone must take part, and if any location is committed, then someone from such a location.
    fn require_a_right_to_move(&self, run: &mut Run, parts: &[Part], numbers: &[Term], sources: &[Term]) {
        let mut is_committed: Vec<Term> = (self.by_location.iter().zip(sources))
            .map(|(tables, at)| {
                tables.is_committed.as_ref().map_or(Term::truth(false), |table| table.call(at, run))
            })
            .collect();
        let mut movers = Vec::new();
        for (part, number) in parts.iter().zip(numbers) {
            movers.push(match *part {
                Part::Fixed(process, edge) => {
                    is_committed[process] = Term::truth(
                        run.layout.network.processes[process].locations[edge.source].is_committed,
                    );
                    (process, Term::truth(true))
                }
                Part::Chosen(Participant { process, is_weak: false, .. }) => (process, Term::truth(true)),
                Part::Chosen(Participant { process, .. }) => {
                    (process, Term::compare(number, Comparison::Greater, &Term::number(0)))
                }
            });
        }
        run.require(Term::any(movers.iter().map(|(_, moves)| moves.clone())));
        let has_priority =
            Term::any(movers.iter().map(|(it, moves)| Term::all([moves.clone(), is_committed[*it].clone()])));
        let is_sure_to_move = |process| movers.contains(&(process, Term::truth(true)));
        let others = is_committed.iter().enumerate().filter(|&(process, _)| !is_sure_to_move(process));
        run.require(Term::any([has_priority, Term::all(others.map(|(_, test)| test.negated()))]));
    }

    /// Lets an unknown time pass, unless a location is urgent.
    fn wait(&self, run: &mut Run, locations: &[Term]) {
        let (delay, zero) = (run.temporary("delay", "Rat"), Term::number(0));
        let tables = || self.by_location.iter().zip(locations);
        let is_free =
            Term::all(tables().filter_map(|(own, at)| Some(own.is_urgent.as_ref()?.call(at, run).negated())));
        run.require(is_free);
        run.require(Term::compare(&delay, Comparison::Greater, &zero));
        for clock in run.layout.slots_of(Nature::Clock) {
            let advance = Term::compute(
                &tables::rate(&self.by_location, clock, locations, run),
                Arithmetic::Multiply,
                &delay,
            );
            run.cells[clock].value.term =
                Term::compute(&run.cells[clock].value.term, Arithmetic::Add, &advance);
        }
        for (own, location) in tables() {
            own.invariant.iter().for_each(|table| run.require(table.call(location, run)));
        }
    }

    fn tick(&mut self, layout: &mut Layout) {
        if !layout.slots_of(Nature::Clock).is_empty() {
            let (locations, before) = (layout.any_locations(), layout.any_values());
            let mut run = Run::new(layout);
            self.wait(&mut run, &locations);
            let (left, right) =
                (state("state", &locations, before), state("state", &locations, run.values()));
            self.write("tick", &left, &right, &run.conditions, true);
        }
    }
}

fn check(layout: &mut Layout, process: usize, edge: &Edge) -> Checked<()> {
    let (owner, mut run) = (&layout.network.processes[process], Run::new(layout));
    run.enter(owner)?;
    run.guard(&edge.guard)?;
    run.update(&[(owner, &edge.update)])
}

fn edge_name(layout: &Layout, process: usize, edge: &Edge) -> String {
    let owner = &layout.network.processes[process];
    let [source, target] = [edge.source, edge.target].map(|location| owner.locations[location].name.text);
    format!("{}.{source}->{target}", owner.name.text)
}
