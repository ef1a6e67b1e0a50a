//! The instances of a state from which no action is possible, now or after any number of ticks.
//!
//! Ticks are followed forwards, with a copy of the values that they began from. Each action that turns out to be possible
//! frees the instances whose copies it meets. If one tick does what several do, that ends with the second.

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::encode::Encoder;
use super::graph::{Edge, Graph};
use super::plan::Source;
use super::query::{Impasse, Query, Reach, Stepping};
use super::shape::ShapeId;
use super::system::System;
use super::ticks::{Duration, Pace};
use crate::constraint::{Answer, Expr, Formula, Guard, Region, Relation, Unknown, Value};
use crate::term::{Stopped, Symbol, Term, poll};

/// The index of the first copy, which no unknown of a step reaches.
const COPIES: u32 = 1 << 16;

/// How many states the ticks from one state may lead through.
const MAX_WAITS: usize = 4096;

/// The same for the coarse test that no action will ever be possible. Numerals take over 100 ticks to become slots.
const MAX_COARSE_WAITS: usize = 400;

pub struct Stuck {
    pub regions: Vec<Region>,
    /// If not, the regions may hold instances that are not stuck.
    pub is_exact: bool,
    /// Whether that is because the ticks were not followed to their end.
    pub is_cut_short: bool,
}

type Waiting = (ShapeId, Region);

fn copy(unknown: Unknown) -> Unknown {
    Unknown::new(unknown.index() + COPIES, unknown.domain())
}

fn original(unknown: Unknown) -> Option<Unknown> {
    Some(Unknown::new(unknown.index().checked_sub(COPIES)?, unknown.domain()))
}

impl Graph {
    /// One for the steps from ground states such as this.
    pub fn for_states(system: &Rc<System>, state: &Term) -> Result<Graph, Stopped> {
        let query = Query::plain(vec![(state.clone(), Vec::new())], Reach::Terminal, state.clone());
        Graph::new(system.clone(), &query, Stepping::default())
    }

    /// A ground state, as a region of one point.
    pub fn point(&mut self, state: &Term, constants: &[(Term, Term)]) -> Option<Waiting> {
        let value = |constant: &Term| {
            constants.iter().find(|(own, _)| own == constant).map_or(constant, |(_, value)| value).clone()
        };
        let tuple: Vec<Term> =
            [state.clone()].into_iter().chain(self.plan.constants.iter().map(value)).collect();
        self.locate(&tuple)
    }

    /// Whether it is certain that a ground state is in this impasse.
    pub fn is_stuck(
        &mut self,
        state: &Term,
        constants: &[(Term, Term)],
        impasse: Impasse,
    ) -> Result<bool, Stopped> {
        let Some((shape, region)) = self.point(state, constants) else { return Ok(false) };
        let stuck = self.stuck(shape, &region, impasse)?;
        Ok(stuck.is_exact && !stuck.regions.is_empty())
    }

    fn pace(&self, edge: &Edge) -> Option<&Pace> {
        let Source::Rule(rule) = edge.step.source else { return None };
        self.plan.paces(&self.system).get(rule)
    }

    pub fn is_tick(&self, edge: &Edge) -> bool {
        self.pace(edge).is_some_and(|pace| pace.is_tick)
    }

    /// Over the unknowns of the edge. `None` if it is no number, or the rule does not show it.
    pub fn duration(&self, edge: &Edge) -> Result<Option<Expr>, Stopped> {
        let (system, zero) = (&self.system, Expr::integer(0.into()));
        let Some(pace) = self.pace(edge) else { return Ok(None) };
        let mut encoder = Encoder::new(system, edge.keep.len() as u32);
        edge.leaves.iter().for_each(|(leaf, unknown)| drop(encoder.equate(*unknown, leaf)));
        edge.step.facts.encode_guard(&mut encoder);
        let mut number = |term: &Term| {
            let instance = edge.step.subst.apply(system.sig(), term);
            // Peano's numbers are no values. A constant of such a name may still be defined, or be a parameter.
            let is_named_zero = |it: &Symbol| matches!(it.name.as_str(), "0" | "z" | "zero");
            if system.sig().top_symbol(&instance).is_some_and(is_named_zero)
                && !system.vocabulary.may_reduce(instance.symbol())
                && !system.vocabulary.is_parameter(&instance)
            {
                return Ok(Some(zero.clone()));
            }
            let value = encoder.evaluate(&instance)?;
            let value = value.filter(|value| !encoder.has_guessed && system.vocabulary.is_value(value));
            Ok(match value.map(|value| encoder.value(&value)) {
                Some(Value::Number(number)) => Some(number),
                _ => None,
            })
        };
        Ok(match &pace.duration {
            Duration::Zero => Some(zero.clone()),
            Duration::Of(term) => number(term)?,
            Duration::Between(first, second) => {
                number(second)?.zip(number(first)?).map(|(b, a)| Expr::subtract(b, a))
            }
            Duration::Unknown => None,
        })
    }

    /// The condition under which a step ends the impasse. A tick ends a timelock if it lasts, and one without a known duration
    /// is taken to.
    pub fn escape(&self, edge: &Edge, impasse: Impasse) -> Result<Option<Formula>, Stopped> {
        let lasts = match impasse {
            _ if !self.is_tick(edge) => Formula::TRUE,
            Impasse::Deadlock => Formula::FALSE,
            Impasse::Timelock => self.duration(edge)?.map_or(Formula::TRUE, |duration| {
                Formula::compare(duration, Relation::Greater, Expr::integer(0.into()))
            }),
        };
        Ok((lasts != Formula::FALSE).then(|| Formula::and(vec![edge.formula.clone(), lasts])))
    }

    /// The instances that surely escape at once, as `keep` names them, and whether all others surely do not.
    fn escaping(
        &mut self,
        (shape, region): &Waiting,
        impasse: Impasse,
        keep: &dyn Fn(Unknown) -> Option<Unknown>,
    ) -> Result<(Vec<Region>, bool), Stopped> {
        let (edges, solver) = (self.edges(*shape)?, &self.system.solver);
        let avoids =
            |formula: &Formula| solver.entails(region, &Formula::not(formula.clone())) == Answer::Yes;
        let mut is_exact = edges.hazards.iter().all(|hazard| avoids(&hazard.formula));
        let mut free = Vec::new();
        for edge in &edges.all {
            if !edge.is_total {
                is_exact &= avoids(&edge.formula);
            } else if !self.is_tick(edge) {
                free.extend(solver.image(region, &edge.guard, keep));
            } else if let Some(escape) = self.escape(edge, impasse)? {
                free.extend(solver.image(region, &Guard::new(&escape), keep));
            }
        }
        Ok((free, is_exact))
    }

    /// Copies stay as they are.
    fn after_a_tick(&mut self, (shape, region): &Waiting) -> Result<Vec<Waiting>, Stopped> {
        let (edges, solver) = (self.edges(*shape)?, &self.system.solver);
        let after = |edge: &Rc<Edge>| {
            let keep = |unknown: Unknown| original(unknown).map(copy).or_else(|| edge.kept(unknown));
            let target = edge.target;
            solver
                .merge(solver.image(region, &edge.guard, &keep))
                .into_iter()
                .map(move |region| (target, region))
        };
        Ok(edges.all.iter().filter(|edge| edge.is_total && self.is_tick(edge)).flat_map(after).collect())
    }

    pub fn stuck(&mut self, shape: ShapeId, region: &Region, impasse: Impasse) -> Result<Stuck, Stopped> {
        let (system, width) = (self.system.clone(), self.shape(shape).width);
        let solver = &system.solver;
        let own = |unknown: Unknown| (unknown.index() < width).then_some(unknown);
        let (free, is_exact) = self.escaping(&(shape, region.clone()), impasse, &own)?;
        let mut stuck = Stuck { regions: solver.difference(region, &free), is_exact, is_cut_short: false };
        let atoms = self.shape(shape).atoms.iter().map(|atom| atom.value);
        let unknowns = self.slots(shape).map(|(_, unknown)| unknown).chain(atoms);
        let copied = unknowns.map(|unknown| Formula::equal(&Value::of(unknown), &Value::of(copy(unknown))));
        let copied = Guard::new(&Formula::and(copied.collect()));
        let first: Vec<Region> =
            stuck.regions.iter().flat_map(|piece| solver.refine(piece, &copied)).collect();
        let mut open: VecDeque<Waiting> = first.iter().map(|region| (shape, region.clone())).collect();
        let mut seen = FxHashMap::from_iter([(shape, first)]);
        for count in 1..=MAX_WAITS {
            poll()?;
            if count >= 8 && count.is_power_of_two() && self.never_escapes(&open, impasse)? {
                return Ok(stuck);
            }
            let Some(waiting) = open.pop_front() else { return Ok(stuck) };
            for later in self.after_a_tick(&waiting)? {
                let known = seen.entry(later.0).or_default();
                if solver.covers(known, &later.1) == Answer::Yes {
                    continue;
                }
                known.push(later.1.clone());
                let (free, is_exact) = self.escaping(&later, impasse, &original)?;
                stuck.is_exact &= is_exact;
                stuck.regions =
                    stuck.regions.iter().flat_map(|piece| solver.difference(piece, &free)).collect();
                if stuck.regions.is_empty() {
                    return Ok(stuck);
                }
                for piece in &stuck.regions {
                    let began_there = Guard::new(&piece.to_formula().rename(&copy));
                    open.extend(
                        solver.refine(&later.1, &began_there).into_iter().map(|region| (later.0, region)),
                    );
                }
            }
        }
        Ok(Stuck { is_exact: false, is_cut_short: true, ..stuck })
    }

    /// Whether some instance can neither act nor let time pass in one step.
    pub fn may_be_timelocked(&mut self, shape: ShapeId, region: &Region) -> Result<bool, Stopped> {
        let width = self.shape(shape).width;
        let own = |unknown: Unknown| (unknown.index() < width).then_some(unknown);
        let (free, _) = self.escaping(&(shape, region.clone()), Impasse::Timelock, &own)?;
        Ok(self.system.solver.covers(&free, region) != Answer::Yes)
    }

    /// Whether no escape follows, by ticks with widening. It ends where a clock counts on for ever.
    fn never_escapes(&mut self, open: &VecDeque<Waiting>, impasse: Impasse) -> Result<bool, Stopped> {
        let system = self.system.clone();
        let (solver, present) = (&system.solver, |unknown| original(unknown).is_none().then_some(unknown));
        let mut open: Vec<Waiting> =
            open.iter().map(|(shape, region)| (*shape, solver.project(region, &present))).collect();
        let mut hulls: FxHashMap<ShapeId, Region> = FxHashMap::default();
        for _ in 0..MAX_COARSE_WAITS {
            poll()?;
            let Some((shape, mut region)) = open.pop() else { return Ok(true) };
            if let Some(hull) = hulls.get(&shape) {
                if solver.covers(std::slice::from_ref(hull), &region) == Answer::Yes {
                    continue;
                }
                region = solver.widen(hull, &region);
            }
            hulls.insert(shape, region.clone());
            let waiting = (shape, region);
            let (free, is_exact) = self.escaping(&waiting, impasse, &|_| None)?;
            if !free.is_empty() || !is_exact {
                return Ok(false);
            }
            open.extend(self.after_a_tick(&waiting)?);
        }
        Ok(false)
    }

    /// The values of `elapsed` for which ticks alone can last that long or longer. `None` if they were not followed to their end.
    pub fn waits(
        &mut self,
        (shape, region): &Waiting,
        elapsed: Unknown,
    ) -> Result<Option<Vec<Region>>, Stopped> {
        let system = self.system.clone();
        let solver = &system.solver;
        let [before, after] = [elapsed, Unknown::new(elapsed.index() + 1, elapsed.domain())].map(copy);
        let at_most = |amount| Formula::compare(Expr::Unknown(after), Relation::AtMost, amount);
        let carried = |unknown| (unknown == after).then_some(before);
        let none = Guard::new(&at_most(Expr::integer(0.into())));
        let first = solver.image(region, &none, &|unknown| carried(unknown).or(Some(unknown)));
        let mut open: Vec<Waiting> = first.into_iter().map(|region| (*shape, region)).collect();
        let mut seen: FxHashMap<ShapeId, Vec<Region>> = FxHashMap::default();
        for _ in 0..MAX_COARSE_WAITS {
            poll()?;
            let Some((shape, region)) = open.pop() else {
                let times =
                    |region| solver.project(region, &|unknown| (unknown == before).then_some(elapsed));
                return Ok(Some(solver.merge(seen.values().flatten().map(times).collect())));
            };
            let known = seen.entry(shape).or_default();
            if solver.covers(known, &region) == Answer::Yes {
                continue;
            }
            known.push(region.clone());
            for edge in self.edges(shape)?.all.iter().filter(|edge| self.is_tick(edge)) {
                let Some(duration) = self.duration(edge)? else { return Ok(None) };
                let total = at_most(Expr::add(Expr::Unknown(before), duration));
                let guard = Guard::new(&Formula::and(vec![edge.formula.clone(), total]));
                let images =
                    solver.image(&region, &guard, &|unknown| carried(unknown).or(edge.kept(unknown)));
                open.extend(images.into_iter().map(|region| (edge.target, region)));
            }
        }
        Ok(None)
    }
}
