//! Guesses a cycle along which the objective of an optimum grows without bound. `evidence` checks the guess.
//!
//! A run is followed again from one of its points, with a direction beside each point. A convex guard holds all along a ray if it
//! holds at the point, and without its constants in the direction. The cycle must move the point by just that direction.

use std::rc::Rc;

use itertools::Itertools;

use super::optimum::Sense;
use super::search::Search;
use crate::constraint::{Domain, Expr, Formula, Guard, Model, Rational, Region, Relation, Unknown, Value};
use crate::evidence::{Growth, Pump, Ray, Run};
use crate::rewrite::Matches;
use crate::symbolic::{Edge, Graph, Query, ShapeId, Source, Stepping, System, slot_unknown};
use crate::syntax::Name;
use crate::term::{MatchMode, Stopped, Subst, Term, Var, poll};

/// Directions are numbered from here, and the first one is kept from twice this on.
const DIRECTIONS: u32 = 1 << 16;

/// How many cycles of one path are tried, and how many convex pieces of a guard or a state.
const MAX_CYCLES: usize = 24;
const MAX_PIECES: usize = 16;

/// A cycle from the state after `entry` steps, and the way on from there to the target.
struct Tour {
    entry: usize,
    length: usize,
    edges: Vec<Rc<Edge>>,
}

fn shifted(unknown: Unknown, times: u32) -> Unknown {
    Unknown::new(unknown.index() + times * DIRECTIONS, unknown.domain())
}

fn direction(unknown: Unknown) -> Expr {
    Expr::Unknown(shifted(unknown, 1))
}

fn equal(left: Expr, right: Expr) -> Formula {
    Formula::compare(left, Relation::Equal, right)
}

/// The piece, and what a direction must satisfy never to leave it.
fn with_directions(piece: &Region) -> Option<Formula> {
    let mut parts = vec![piece.to_formula()];
    for constraint in piece.constraints() {
        let Formula::Compare(relation, left, right) = constraint.to_formula() else { continue };
        let (terms, _) = Expr::subtract(*left, *right).linear()?;
        let summands = terms.iter().map(|(unknown, factor)| Expr::scale(factor, direction(*unknown)));
        let weak = match relation {
            Relation::Less | Relation::AtMost => Relation::AtMost,
            Relation::Greater | Relation::AtLeast => Relation::AtLeast,
            Relation::Equal => Relation::Equal,
        };
        parts.push(Formula::compare(summands.reduce(Expr::add)?, weak, Expr::integer(0.into())));
    }
    piece.is_plain().then(|| Formula::and(parts))
}

/// A run as steps of a graph in which all its changing numbers are slots.
struct Track {
    graph: Graph,
    sense: Sense,
    /// By state: the edge into it, and its values.
    steps: Vec<(Rc<Edge>, Model)>,
}

impl Search {
    /// For the synthesis of an optimum: a pump on a run that answers it, if one is found.
    pub(super) fn pump(&self, run: &Run) -> Result<Option<Pump>, Stopped> {
        let Some(sense) = self.settings.sense.filter(|_| self.settings.max_depth.is_none()) else {
            return Ok(None);
        };
        let Some(mut track) = Track::of(self.system().whole(), &self.query, sense, run)? else {
            return Ok(None);
        };
        let goals = track.graph.goals(track.steps[run.moves.len()].0.target)?;
        let goal = Guard::new(&Formula::or(goals.all.iter().map(|goal| goal.formula.clone()).collect()));
        for tour in track.tours()? {
            poll()?;
            let Some(models) = track.follow(&tour, &track.steps[tour.entry].1, &goal) else { continue };
            let first = tour.edges[tour.length - 1].target;
            let shapes = [first].into_iter().chain(tour.edges.iter().map(|edge| edge.target));
            let states: Option<Vec<Ray>> =
                shapes.zip(&models).map(|(shape, model)| track.ray(shape, model)).collect();
            let bound =
                track.bound_slot(first).and_then(|slot| growth(self.query.parameters[0], slot, &models[0]));
            let (Some(states), Some(bound)) = (states, bound) else { continue };
            let pump = Pump { run: run.clone(), entry: tour.entry, states, length: tour.length, bound };
            if pump.holds(self.system().whole(), &self.query)? {
                return Ok(Some(pump));
            }
        }
        Ok(None)
    }
}

impl Track {
    fn of(system: &Rc<System>, query: &Query, sense: Sense, run: &Run) -> Result<Option<Self>, Stopped> {
        let given =
            |(var, value): (Var, &Term)| query.start_vars().contains(&var).then(|| (var, value.clone()));
        let given: Subst = run.bindings.iter().filter_map(given).collect();
        let instance = |term: &Term| given.apply(system.sig(), term);
        let mut own = query.instance(system, &given);
        own.starts = vec![(run.start.clone(), query.starts[run.origin].1.iter().map(instance).collect())];
        let mut graph = Graph::new(system.clone(), &own, Stepping::default())?;
        graph.generalise_over(run.states());
        let mut track = Track { graph, sense, steps: Vec::new() };
        let sources =
            [Source::Start(0)].into_iter().chain(run.moves.iter().map(|step| Source::Rule(step.rule)));
        for (source, state) in sources.zip(run.states()) {
            let Some(step) = track.step_to(source, state, run)? else { return Ok(None) };
            track.steps.push(step);
        }
        Ok(Some(track))
    }

    fn step_to(
        &mut self,
        source: Source,
        state: &Term,
        run: &Run,
    ) -> Result<Option<(Rc<Edge>, Model)>, Stopped> {
        let (system, mut here) = (self.graph.system.clone(), Vec::new());
        let edges = match self.steps.last() {
            None => self.graph.origins()?.all,
            Some((last, point)) => {
                let slots = self.graph.skeleton_of(last.target).slots.iter();
                here.extend(slots.map(|&(_, slot)| Formula::equal(&Value::of(slot), &point.value(slot))));
                self.graph.edges(last.target)?.all.clone()
            }
        };
        let Some(here) = system.solver.refine(&Region::all(), &Guard::new(&Formula::and(here))).pop() else {
            return Ok(None);
        };
        for edge in edges.into_iter().filter(|edge| edge.step.source == source) {
            let images = system.solver.image(&here, &edge.guard, &|unknown| edge.kept(unknown));
            let skeleton = self.graph.skeleton_of(edge.target);
            let mut matches = Matches::new(&skeleton.terms[0], &[], state.clone(), MatchMode::Top.into());
            while !images.is_empty()
                && let Some(found) = matches.next(&system.rewriter)?
            {
                let bound = self.bound_slot(edge.target).zip(self.graph.plan.tracked.first());
                let bound = bound.and_then(|(slot, &var)| Some((slot, run.bindings.get(var)?)));
                let own = skeleton
                    .slots
                    .iter()
                    .filter_map(|&(var, slot)| Some((slot, found.substitution.get(var)?)));
                let constants = self.graph.constants(edge.target).filter_map(|(constant, slot)| {
                    Some((slot, &run.constants.iter().find(|(it, _)| it == constant)?.1))
                });
                let mut encoder = self.graph.encoder(edge.target);
                let pins = own.chain(bound).chain(constants).map(|(slot, value)| encoder.equate(slot, value));
                let pins = Guard::new(&Formula::and(pins.collect()));
                let mut points = images.iter().flat_map(|image| system.solver.refine(image, &pins));
                if let Some(point) = points.find_map(|point| system.solver.model(&point)) {
                    return Ok(Some((edge, point)));
                }
            }
        }
        Ok(None)
    }

    /// The stretches of the run between states of one shape, shortest first, and the steps that keep one of its last shapes.
    fn tours(&mut self) -> Result<Vec<Tour>, Stopped> {
        let edges: Vec<Rc<Edge>> = self.steps.iter().map(|(edge, _)| edge.clone()).collect();
        let spans = (1..edges.len()).rev().flat_map(|end| (0..end).rev().map(move |entry| (entry, end)));
        let cycles = spans.filter(|&(entry, end)| edges[entry].target == edges[end].target);
        let cycles = cycles.take(MAX_CYCLES * MAX_CYCLES).sorted_by_key(|&(entry, end)| end - entry);
        let cycles =
            cycles.unique_by(|&(entry, end)| edges[entry + 1..=end].iter().map(Rc::as_ptr).collect_vec());
        let tour = |(entry, end): (usize, usize)| Tour {
            entry,
            length: end - entry,
            edges: edges[entry + 1..].to_vec(),
        };
        let mut tours: Vec<Tour> = cycles.take(MAX_CYCLES).map(tour).collect();
        for (entry, edge) in edges.iter().enumerate().rev().take(3) {
            for stay in self
                .graph
                .edges(edge.target)?
                .all
                .iter()
                .filter(|it| it.target == edge.target)
                .take(MAX_CYCLES)
            {
                let edges = [stay].into_iter().chain(&edges[entry + 1..]).cloned().collect();
                tours.push(Tour { entry, length: 1, edges });
            }
        }
        Ok(tours)
    }

    fn bound_slot(&self, shape: ShapeId) -> Option<Unknown> {
        slot_unknown(&self.graph.system.vocabulary, self.graph.skeleton_of(shape).terms.get(1)?.as_var()?)
    }

    /// The conditions on points and directions where the cycle begins, and where it ends.
    fn ends(&self, shape: ShapeId, point: &Model) -> Option<[Formula; 2]> {
        let (bound, mut first, mut last) = (self.bound_slot(shape)?, Vec::new(), Vec::new());
        let ahead = if self.sense == Sense::Maximize { Relation::Greater } else { Relation::Less };
        first.push(Formula::compare(direction(bound), ahead, Expr::integer(0.into())));
        for &(_, slot) in &self.graph.skeleton_of(shape).slots {
            let (value, kept) = (point.value(slot), Expr::Unknown(shifted(slot, 2)));
            let at_point = Formula::equal(&Value::of(slot), &value);
            first.push(at_point.clone());
            match value {
                Value::Number(_) if slot == bound => {}
                Value::Number(base) => {
                    first.push(equal(direction(slot), kept.clone()));
                    last.push(equal(direction(slot), kept.clone()));
                    last.push(equal(Expr::Unknown(slot), Expr::add(base, kept)));
                }
                Value::Bool(_) => last.push(at_point),
            }
        }
        Some([first, last].map(Formula::and))
    }

    /// By state of the tour: a point and its direction.
    fn follow(&self, tour: &Tour, point: &Model, goal: &Guard) -> Option<Vec<Model>> {
        let solver = &self.graph.system.solver;
        let refined = |regions: &[Region], formula: &Formula| {
            let guard = Guard::new(formula);
            regions.iter().flat_map(|region| solver.refine(region, &guard)).take(MAX_PIECES).collect_vec()
        };
        let along_rays = |guard: &Guard| {
            Formula::or(
                solver
                    .refine(&Region::all(), guard)
                    .iter()
                    .filter_map(with_directions)
                    .take(MAX_PIECES)
                    .collect(),
            )
        };
        let kept = |edge: &Edge, unknown: Unknown| match unknown.index() / DIRECTIONS {
            0 => edge.kept(unknown),
            1 => edge
                .kept(Unknown::new(unknown.index() - DIRECTIONS, unknown.domain()))
                .map(|it| shifted(it, 1)),
            _ => Some(unknown),
        };
        let [first, last] = self.ends(tour.edges[tour.length - 1].target, point)?;
        let mut regions = refined(&[Region::all()], &first);
        // By state: its regions under the guard that leaves it.
        let mut leaving = Vec::new();
        for (position, edge) in tour.edges.iter().enumerate() {
            poll().ok().filter(|()| !regions.is_empty())?;
            let pieces = refined(&regions, &along_rays(&edge.guard));
            regions =
                pieces.iter().map(|piece| solver.project(piece, &|unknown| kept(edge, unknown))).collect();
            if position + 1 == tour.length {
                regions = refined(&regions, &last);
            }
            leaving.push(pieces);
        }
        let model =
            |regions: &[Region], formula| refined(regions, &formula).iter().find_map(|it| solver.model(it));
        let mut models = vec![model(&regions, along_rays(goal))?];
        let firsts = self
            .graph
            .skeleton_of(tour.edges[tour.length - 1].target)
            .slots
            .iter()
            .map(|it| shifted(it.1, 2));
        for (edge, pieces) in tour.edges.iter().zip(&leaving).rev() {
            let own = (0..)
                .zip(&edge.keep)
                .filter_map(|(index, slot)| Some(Unknown::new(index, (*slot)?.domain())));
            let unknowns = own.flat_map(|unknown| [unknown, shifted(unknown, 1)]).chain(firsts.clone());
            let later = &models[models.len() - 1];
            let pin = |unknown| Some(Formula::equal(&Value::of(unknown), &later.value(kept(edge, unknown)?)));
            models.push(model(pieces, Formula::and(unknowns.filter_map(pin).collect()))?);
        }
        models.reverse();
        Some(models)
    }

    /// A value that stays as it is becomes a literal.
    fn ray(&self, shape: ShapeId, model: &Model) -> Option<Ray> {
        let (system, skeleton) = (&self.graph.system, self.graph.skeleton_of(shape));
        let (mut values, mut growing) = (Subst::new(), Vec::new());
        for &(var, slot) in skeleton.slots.iter().filter(|(var, _)| skeleton.terms[0].has_var(*var)) {
            let named = Var::named(Name::new(&format!("X{}#", slot.index())), var.sort);
            match growth(named, slot, model).filter(|it| !it.step.is_zero()) {
                Some(growth) => {
                    values.bind(var, system.sig().var(named));
                    growing.push(growth);
                }
                None => values.bind(var, system.literal(&model.value(slot), var.sort)?),
            }
        }
        Some(Ray { term: values.apply(system.sig(), &skeleton.terms[0]), growth: growing })
    }
}

fn growth(var: Var, slot: Unknown, model: &Model) -> Option<Growth> {
    let number = |unknown: Unknown| -> Option<Rational> {
        let Value::Number(number) = model.value(unknown) else { return None };
        number.as_constant().cloned()
    };
    (slot.domain() != Domain::Boolean).then_some(())?;
    Some(Growth { var, base: number(slot)?, step: number(shifted(slot, 1))? })
}
