//! A solution's run again, with time passing between its steps wherever it may.
//!
//! The run that a search finds is short and has small numbers, so often all of it happens at one instant. That is right, and
//! teaches nothing in a picture. Here ticks are put between its steps, and each is asked to take time. A wish is kept only
//! if a run that grants it, and all those kept before, has been replayed. Wishes are tried in halves, since most are granted.

use std::ops::Range;
use std::rc::Rc;

use dashu_ratio::RBig;
use itertools::Itertools;

use super::search::{Search, Solution};
use super::witness::{Instances, PathToGoal, Trail, retrace};
use crate::constraint::{Domain, Region, Relation};
use crate::evidence::{Run, unknowns_of};
use crate::symbolic::{Edge, Goal, Source, System};
use crate::term::{Stopped, Subst, Term, Var};

/// Each try costs a solution of the whole path. A longer run is too wide to look at anyway.
const LONGEST_RUN: usize = 100;

/// The steps of all tries together. A run of up to 24 steps needs no more.
const MOST_STEPS_TRIED: usize = 2400;

/// How a rule lets time pass. It is known by its form: it has one unknown, which is a number.
#[derive(Clone, Copy)]
pub struct Tick {
    /// The duration, or else the new instant.
    chosen: Var,
    /// The old instant, if the chosen one takes its place.
    since: Option<Var>,
}

impl Tick {
    pub fn of(system: &System, rule: usize) -> Option<Self> {
        let (vocabulary, rule) = (&system.vocabulary, &system.theory().rules[rule]);
        let chosen = unknowns_of(system.sig(), rule).into_iter().exactly_one().ok()?;
        let is_number = !vocabulary.is_logical(chosen) && vocabulary.domain(chosen.sort) != Domain::Boolean;
        is_number.then(|| Tick { chosen, since: replaced_by(chosen, &rule.lhs, &rule.rhs) })
    }

    /// How long a step with these ground bindings takes.
    pub fn duration(self, bindings: &Subst, number: impl Fn(&Term) -> Option<RBig>) -> Option<RBig> {
        let since = self.since.map_or(Some(RBig::ZERO), |since| number(bindings.get(since)?))?;
        Some(number(bindings.get(self.chosen)?)? - since)
    }
}

/// The variable of the left side in whose place the right side has this one.
fn replaced_by(new: Var, left: &Term, right: &Term) -> Option<Var> {
    if right.as_var() == Some(new) {
        return left.as_var();
    }
    let is_alike = left.symbol() == right.symbol() && !left.is_multiset();
    let mut pairs = left.args().iter().zip(right.args()).filter(|_| is_alike);
    pairs.find_map(|(left, right)| replaced_by(new, left, right))
}

/// What is asked of a run.
#[derive(Clone)]
struct Wishes {
    /// In the direction of the search, each with whether it must take time.
    edges: Vec<(Rc<Edge>, bool)>,
    /// Variables of the query.
    positive: Vec<Var>,
}

impl Search {
    /// `None` if there is no run but the solution's own.
    pub fn paced_run(&mut self, solution: &Solution) -> Result<Option<Run>, Stopped> {
        let Ok(own) = &solution.run else { return Ok(None) };
        // More steps could pass the bound on the depth, and other times would leave the optimum.
        if solution.depth > LONGEST_RUN || self.settings.max_depth.is_some() || self.settings.sense.is_some()
        {
            return Ok(None);
        }
        let Some((path, ref goal)) = self.path_of(solution, own)? else { return Ok(None) };
        let edges = path.into_iter().map(|edge| (edge, false));
        let mut best = (Wishes { edges: edges.collect(), positive: Vec::new() }, None);
        // The last steps come first, so that a new tick moves none that is still to come.
        let (mut open, mut tried) = (Vec::from_iter(Some(1..best.0.edges.len())), 0);
        'stretches: while tried < MOST_STEPS_TRIED
            && let Some(stretch) = open.pop()
        {
            for wishes in self.with_time_throughout(&best.0, stretch.clone())? {
                tried += wishes.edges.len();
                if let Some(run) = self.grant(&wishes, goal)? {
                    best = (wishes, Some(run));
                    continue 'stretches;
                }
            }
            if stretch.len() > 1 {
                let middle = stretch.start.midpoint(stretch.end);
                open.extend([stretch.start..middle, middle..stretch.end]);
            }
        }
        for parameter in self.constrained_numbers(best.1.as_ref().unwrap_or(own)) {
            let mut wishes = best.0.clone();
            wishes.positive.push(parameter);
            if let Some(run) = self.grant(&wishes, goal)? {
                best = (wishes, Some(run));
            }
        }
        let states = |run: &Run| run.moves.iter().map(|step| step.state.clone()).collect_vec();
        Ok(best.1.filter(|run| states(run) != states(own)))
    }

    fn path_of(&mut self, solution: &Solution, run: &Run) -> Result<Option<PathToGoal>, Stopped> {
        let Some((state, goal)) = solution.state.zip(solution.goal.clone()) else {
            let has_ticks = self.system().rules_used().any(|rule| Tick::of(self.system(), rule).is_some());
            return if has_ticks && !self.is_backward() { retrace(&mut self.graph, run) } else { Ok(None) };
        };
        let edges = self.explorer.lineage(state).into_iter().map(|id| self.explorer[id].edge.clone());
        Ok(Some((edges.collect(), goal)))
    }

    fn tick_of(&self, edge: &Edge) -> Option<Tick> {
        if let Source::Rule(rule) = edge.step.source { Tick::of(self.system(), rule) } else { None }
    }

    /// For one step, all the ways to have time pass before it. For several, the first way of each.
    fn with_time_throughout(
        &mut self,
        wishes: &Wishes,
        stretch: Range<usize>,
    ) -> Result<Vec<Wishes>, Stopped> {
        if stretch.len() == 1 {
            return self.with_time_before(wishes, stretch.start);
        }
        let mut all: Option<Wishes> = None;
        for position in stretch.rev() {
            all = self.with_time_before(all.as_ref().unwrap_or(wishes), position)?.into_iter().next().or(all);
        }
        Ok(Vec::from_iter(all))
    }

    /// The ways to have the step at this position take time, if it is a tick, or else come later than the one before.
    fn with_time_before(&mut self, wishes: &Wishes, position: usize) -> Result<Vec<Wishes>, Stopped> {
        let (earlier, own) = (&wishes.edges[position - 1].0, &wishes.edges[position].0);
        if self.tick_of(own).is_some() {
            let mut wishes = wishes.clone();
            wishes.edges[position].1 = true;
            return Ok(vec![wishes]);
        }
        if position == 1 || self.tick_of(earlier).is_some() {
            return Ok(Vec::new());
        }
        let exits = self.graph.edges(earlier.target)?;
        // A tick may add a delayed atom, which the next step need not know of.
        let skeleton = |edge: &Edge| self.graph.shape(edge.target).skeleton;
        let ticks = exits
            .all
            .iter()
            .filter(|edge| skeleton(edge) == skeleton(earlier) && self.tick_of(edge).is_some());
        let with_tick = |tick: &Rc<Edge>| {
            let mut wishes = wishes.clone();
            wishes.edges.insert(position, (tick.clone(), true));
            wishes
        };
        Ok(ticks.map(with_tick).collect())
    }

    /// The numbers of the start that `such that` speaks of and no step changes. A wait of zero teaches nothing either.
    fn constrained_numbers(&self, run: &Run) -> Vec<Var> {
        let (start, _) = &self.query.starts[run.origin];
        // The global clock is an argument of the top operator, and is best left to begin at zero.
        let changes = |var: Var| {
            let mut places = start.args().iter().zip(run.start.args().iter().zip(run.last().args()));
            places.any(|(written, (first, last))| written.as_var() == Some(var) && first != last)
        };
        let mentioned = self.query.constraint.iter().flat_map(Term::var_occurrences).unique();
        mentioned.filter(|&var| start.has_var(var) && !changes(var)).collect()
    }

    fn grant(&self, wishes: &Wishes, goal: &Goal) -> Result<Option<Run>, Stopped> {
        let Some(trail) = self.trail_of(wishes, goal) else { return Ok(None) };
        let instance = Instances::new(&self.graph, &self.query, trail).next()?;
        Ok(instance.ok().map(|instance| instance.run))
    }

    /// `None` if the module cannot express a wish.
    fn trail_of(&self, wishes: &Wishes, goal: &Goal) -> Option<Trail> {
        let system = self.system();
        let edges: Vec<&Edge> = wishes.edges.iter().map(|(edge, _)| &**edge).collect();
        let mut trail = Trail::new(system, &edges, Some(&goal.step), &Region::all());
        let mut pairs = Vec::new();
        for (stage, (edge, _)) in trail.stages.iter().zip(&wishes.edges).filter(|(_, (_, lasts))| *lasts) {
            let tick = self.tick_of(edge)?;
            let since = tick.since.and_then(|since| stage.bindings.get(since));
            pairs.push((stage.bindings.get(tick.chosen)?.clone(), since.cloned()));
        }
        let values = trail.query_bindings();
        for &var in &wishes.positive {
            pairs.push((values.get(var)?.clone(), None));
        }
        for (greater, less) in pairs {
            let zero = || system.vocabulary.numeral(RBig::ZERO, system.widest_sort(greater.sort())?);
            let test = system.comparison(&greater, Relation::Greater, &less.or_else(zero)?)?;
            let truth = system.vocabulary.truth(test.sort(), true)?;
            trail.assume(test, truth);
        }
        Some(trail)
    }
}
