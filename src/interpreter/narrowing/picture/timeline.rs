//! A concrete run with a lane for each process.
//!
//! Processes are the elements of the state's multisets. One that a step leaves unchanged keeps its lane; a changed one
//! takes the lane of the most similar element that went. Each other part of the state has the lane of its position.

use dashu_ratio::RBig;
use indexmap::IndexSet;
use itertools::Itertools;

use super::graph::brief;
use crate::evidence::Run;
use crate::explore::Tick;
use crate::interpreter::Context;
use crate::interpreter::narrowing::reasons::rule_name;
use crate::interpreter::output::parts::number;
use crate::symbolic::System;
use crate::term::{KindId, Signature, Term};

pub struct Timeline {
    /// One for each state of the run, but for those in which only the time is new.
    pub columns: Vec<Column>,
    /// The parts of the state that no step changes, such as parameters.
    pub constant: Vec<String>,
    /// Whether it is not the solution's own run, but one with the same steps at distinct instants.
    pub is_paced: bool,
}

pub struct Column {
    /// Of the step into the state. Empty for the start.
    pub rule: String,
    pub instant: Option<RBig>,
    pub state: String,
    /// By lane.
    pub cells: Vec<Option<Cell>>,
}

#[derive(Clone, PartialEq)]
pub struct Cell {
    pub text: String,
    /// The same for cells that differ only in numbers.
    pub class: usize,
}

/// By state, what a lane shows.
type Lane = Vec<Option<String>>;

impl Timeline {
    pub fn new(cx: &Context, system: &System, run: &Run, is_paced: bool) -> Self {
        let states: Vec<&Term> =
            std::iter::once(&run.start).chain(run.moves.iter().map(|step| &step.state)).collect();
        let clock = clock(system.sig(), &states);
        let instants = elapsed(system, run, clock.as_deref()).or(clock);
        let lanes =
            lanes_of_network(cx, &states).unwrap_or_else(|| lanes_of_terms(cx, &states, instants.as_deref()));
        let is_constant = |lane: &Lane| states.len() > 1 && lane.iter().all_equal();
        let (constant, lanes): (Vec<_>, Vec<_>) = lanes.into_iter().partition(is_constant);
        let constant = constant.into_iter().filter_map(|mut lane| lane.pop()?).collect();
        let mut classes = IndexSet::new();
        let mut cell = |text: &String| {
            let outline = text.replace(|it: char| it.is_ascii_digit() || matches!(it, '/' | '-'), "");
            Cell { text: text.clone(), class: classes.insert_full(outline).0 }
        };
        let mut columns: Vec<Column> = Vec::new();
        for (position, state) in states.iter().enumerate() {
            let rule = position.checked_sub(1).map(|step| run.moves[step].rule);
            let cells: Vec<_> = lanes.iter().map(|lane| lane[position].as_ref().map(&mut cell)).collect();
            let is_mere_wait = rule.is_some_and(|rule| Tick::of(system, rule).is_some())
                && instants.is_some()
                && position + 1 < states.len()
                && columns.last().is_some_and(|last| last.cells == cells);
            if !is_mere_wait {
                columns.push(Column {
                    rule: rule.map(|rule| rule_name(cx, rule)).unwrap_or_default(),
                    instant: instants.as_ref().map(|instants| instants[position].clone()),
                    state: brief(cx, state),
                    cells,
                });
            }
        }
        Timeline { columns, constant, is_paced }
    }
}

/// For a model that was imported: its processes and variables, by its own names.
fn lanes_of_network(cx: &Context, states: &[&Term]) -> Option<Vec<Lane>> {
    let legend = cx.options.legend.as_ref()?;
    let entries = |state: &&Term| legend.entries(&state.args().iter().map(|it| cx.term(it)).collect_vec());
    // A run may begin before the initial locations are chosen.
    let rows: Vec<Vec<String>> = states.iter().map(|state| entries(state).unwrap_or_default()).collect();
    let width = rows.iter().map(Vec::len).max()?;
    Some((0..width).map(|lane| rows.iter().map(|row| row.get(lane).cloned()).collect()).collect())
}

fn lanes_of_terms(cx: &Context, states: &[&Term], instants: Option<&[RBig]>) -> Vec<Lane> {
    let sig = cx.module.signature();
    let multisets = states.iter().flat_map(|state| state.subterms()).filter(|part| part.is_multiset());
    let kinds: Vec<KindId> = multisets.map(|part| sig.kind_of(part)).unique().collect();
    let is_tuple = states.iter().map(|state| state.symbol()).all_equal() && states[0].arity() > 0;
    let (elements, others): (Vec<_>, Vec<_>) =
        states.iter().map(|state| parts(sig, state, &kinds, is_tuple)).unzip();
    let width = others.iter().map(Vec::len).max().unwrap_or(0);
    let by_position = (0..width).map(|lane| others.iter().map(|row| row.get(lane).copied()).collect_vec());
    let is_clock = |lane: &Vec<Option<&Term>>| {
        let numbers = lane.iter().map(|part| number(sig, (*part)?));
        instants.is_some_and(|instants| numbers.eq(instants.iter().cloned().map(Some)))
    };
    let lanes = follow(&elements).into_iter().chain(by_position.filter(|lane| !is_clock(lane)));
    lanes.map(|lane| lane.into_iter().map(|part| Some(brief(cx, part?))).collect()).collect()
}

/// The elements of a state's multisets, which have these kinds, and the parts beside them. A state without multisets is
/// one part, unless it is a tuple.
fn parts<'t>(
    sig: &Signature,
    state: &'t Term,
    kinds: &[KindId],
    is_tuple: bool,
) -> (Vec<&'t Term>, Vec<&'t Term>) {
    let is_element = |term: &Term| kinds.contains(&sig.kind_of(term));
    let (mut open, mut elements, mut others) = (vec![state], Vec::new(), Vec::new());
    while let Some(term) = open.pop() {
        if is_element(term) && !term.is_multiset() {
            elements.extend((!sig.identities().contains(term)).then_some(term));
        } else if term.subterms().any(is_element) || (is_tuple && term.is(state)) {
            open.extend(term.args().iter().rev());
        } else {
            others.push(term);
        }
    }
    (elements, others)
}

fn follow<'t>(states: &[Vec<&'t Term>]) -> Vec<Vec<Option<&'t Term>>> {
    let mut lanes: Vec<Vec<Option<&Term>>> = Vec::new();
    for (step, elements) in states.iter().enumerate() {
        let mut unplaced = elements.clone();
        for lane in &mut lanes {
            let same = unplaced.iter().position(|&element| Some(element) == lane[step - 1]);
            lane.push(same.map(|position| unplaced.remove(position)));
        }
        while !unplaced.is_empty() {
            let vacated = (0..lanes.len()).rev().filter(|&lane| lanes[lane][step].is_none());
            let likeness = |&(lane, position): &(usize, usize)| {
                lanes[lane][step - 1].map(|old| likeness(old, unplaced[position]))
            };
            match vacated.cartesian_product(0..unplaced.len()).max_by_key(likeness) {
                Some((lane, position)) => lanes[lane][step] = Some(unplaced.remove(position)),
                None => {
                    lanes.push(std::iter::repeat_n(None, step).chain([Some(unplaced.remove(0))]).collect())
                }
            }
        }
    }
    lanes
}

/// Equal arguments count for more than an equal operator, which often marks a role that is handed on.
fn likeness(old: &Term, new: &Term) -> (usize, bool) {
    let is_alike = |(a, b): &(&Term, &Term)| a.symbol() == b.symbol() && a.as_literal() == b.as_literal();
    (old.subterms().zip(new.subterms()).skip(1).filter(is_alike).count(), old.symbol() == new.symbol())
}

/// The last argument of the states' top operator, if it is a number that grows.
fn clock(sig: &Signature, states: &[&Term]) -> Option<Vec<RBig>> {
    let instants: Vec<_> =
        states.iter().map(|state| number(sig, state.args().last()?)).collect::<Option<_>>()?;
    (instants.is_sorted() && !instants.iter().all_equal()).then_some(instants)
}

/// The sums of the durations, if one rule alone looks like a tick. They begin where a clock that keeps step with them does.
fn elapsed(system: &System, run: &Run, clock: Option<&[RBig]>) -> Option<Vec<RBig>> {
    let ticks = system.rules_used().filter_map(|rule| Some((rule, Tick::of(system, rule)?)));
    let (tick_rule, tick) = ticks.exactly_one().ok()?;
    let mut instants = vec![RBig::ZERO];
    for step in &run.moves {
        let duration = match step.rule == tick_rule {
            true => tick.duration(&step.bindings, |term| number(system.sig(), term))?,
            false => RBig::ZERO,
        };
        instants.push(instants.last()? + duration);
    }
    let keeps_step =
        |clock: &&[RBig]| clock.iter().zip(&instants).map(|(shown, sum)| shown - sum).all_equal();
    let instants = clock.filter(keeps_step).map_or(instants.clone(), <[RBig]>::to_vec);
    (instants.is_sorted() && !instants.iter().all_equal()).then_some(instants)
}
