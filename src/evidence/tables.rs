//! The check of a large invariant without unknown structure, whose zones are too many for Z3.
//!
//! Each successor of each zone must lie within the zones of its own shape. So the check shares the symbolic step and the linear
//! solver with the search, but knows of no abstraction, simulation or order of exploration.

use std::rc::Rc;

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::audit::{Audit, Finding, Subject};
use super::invariant::{AUDIT_STEPS, Rejection};
use super::matrices::Leak;
use super::run::Run;
use super::zone::Zones;
use crate::constraint::{
    Answer, Case, Cover, Domain, Formula, Guard, Locator, Polyhedron, Probe, Region, Solver, Unknown, Value,
};
use crate::symbolic::symmetry::{self, Elements, Ranker, Ranks};
use crate::symbolic::{
    Edge, Encoder, Graph, Hazard, Query, Reach, ShapeId, Skeleton, Source, Stepping, System,
};
use crate::term::{Stopped, Term, Var, poll};

/// Among more zones of one shape, the one that includes a successor is looked up, and not found by a scan.
const MOST_SCANNED: usize = 200;

/// States that differ only in their constraints.
#[derive(Clone)]
pub struct Table {
    /// The state's term, and the values of the tracked variables and of the parameter constants.
    pub terms: Vec<Term>,
    /// Real unknown `i` of a zone stands for variable `i`.
    pub vars: Vec<Var>,
    pub zones: Vec<Formula>,
}

#[derive(Default)]
struct Members {
    /// Each with the number of its zone, counted through all tables.
    numbers: Vec<usize>,
    regions: Vec<Region>,
    /// For few regions over the reals.
    cover: Option<Cover>,
    locator: Locator,
    reordered: Option<Reordered>,
}

/// The plain regions of a shape with alike processes, which may stand in any order.
struct Reordered {
    elements: Elements,
    ranker: Ranker,
    members: Vec<(symmetry::Cover, Ranks)>,
}

impl Reordered {
    fn new(solver: &Solver, skeleton: &Skeleton, regions: &[Region]) -> Self {
        let (elements, ranker) = (Elements::new(skeleton), Ranker::new(solver, skeleton));
        let member = |region: &Region| {
            let mut probe = Probe::new(region);
            (elements.cover(region, &mut probe), ranker.ranks(region, &mut probe))
        };
        let members = regions.iter().filter(|region| region.is_plain()).map(member).collect();
        Reordered { elements, ranker, members }
    }

    fn include(&self, region: &Region) -> bool {
        let mut probe = Probe::new(region);
        let own = self.ranker.ranks(region, &mut probe);
        self.members.iter().any(|(cover, ranks)| {
            ranks.may_cover(&own) && self.elements.permute_to_imply(&mut probe, cover, Some((ranks, &own)))
        })
    }
}

impl Members {
    /// Whether one of them plainly includes the region.
    fn include(&self, region: &Region) -> bool {
        let (mut probe, mut likely) = (Probe::new(region), Vec::new());
        probe.sample().inspect(|sample| self.locator.locate(sample, &|it| it, &mut likely));
        let mut plain =
            likely.into_iter().map(|member| &self.regions[member]).filter(|member| member.is_plain());
        plain.any(|member| member.constraints().iter().all(|constraint| probe.implies(constraint, &|it| it)))
    }
}

struct Checker {
    graph: Graph,
    shapes: IndexMap<ShapeId, Members, FxBuildHasher>,
    /// For the ground states that their own shape does not hold.
    by_matching: Option<Zones>,
}

pub fn check_tables(
    system: Rc<System>,
    query: &Query,
    tables: &[Table],
    audits: bool,
) -> Result<(), Rejection> {
    let graph = Graph::new(system.clone(), query, Stepping::default())?;
    if let Some(obstacle) = graph.plan.obstacles.first() {
        return Err(Rejection::Obstructed(obstacle.clone()));
    } else if query.reach != Reach::AnySteps || !query.irreducible.is_empty() {
        return Err(Rejection::Malformed);
    }
    let mut checker = Checker { graph, shapes: IndexMap::default(), by_matching: None };
    checker.read(tables)?;
    let origins = checker.graph.origins()?;
    checker.prove_allowed(&origins.hazards, &Region::all())?;
    if !origins.all.iter().all(|edge| checker.covers_image(&Region::all(), edge)) {
        return poll().map_err(Rejection::from).and(Err(Rejection::Leak(Leak::Origin)));
    }
    (0..checker.shapes.len()).try_for_each(|index| checker.prove_closed(index))?;
    match if audits { Audit::new(&system, query, AUDIT_STEPS)?.run(&mut checker)? } else { Finding::Nothing }
    {
        Finding::Nothing => Ok(()),
        Finding::Reaches(run) => Err(Rejection::Reaches(run)),
        Finding::Escapes(run) => Err(Rejection::Escapes(run)),
    }
}

impl Checker {
    /// Whatever sets this makes of the tables are the ones that are proved closed.
    fn read(&mut self, tables: &[Table]) -> Result<(), Rejection> {
        let (system, mut numbers) = (self.graph.system.clone(), 0..);
        self.graph.learn_slots(tables.iter().flat_map(|table| &table.terms));
        self.graph.fix_slots();
        for Table { terms, vars, zones } in tables {
            if terms.len() != 1 + self.graph.plan.carried.len()
                || terms.iter().any(|it| system.vocabulary.is_open(it))
            {
                return Err(Rejection::Malformed);
            }
            let (shape, naming) = self.graph.shape_of(terms);
            let (slots, mut encoder) =
                (&self.graph.skeleton_of(shape).slots, Encoder::new(&system, self.graph.shape(shape).width));
            let equations = slots
                .iter()
                .zip(naming.iter())
                .map(|(&(_, slot), (_, value))| encoder.equate(slot, value))
                .collect_vec();
            let values = vars.iter().map(|&var| encoder.value(&system.sig().var(var))).collect_vec();
            let keep = |unknown: Unknown| ((unknown.index() as usize) < slots.len()).then_some(unknown);
            let members = self.shapes.entry(shape).or_default();
            for (zone, number) in zones.iter().zip(&mut numbers) {
                poll()?;
                let is_number =
                    |it: &Unknown| matches!(values.get(it.index() as usize), Some(Value::Number(_)));
                if !zone.unknowns().iter().all(is_number) {
                    return Err(Rejection::Malformed);
                }
                let own = zone.substitute(&|unknown| values.get(unknown.index() as usize).cloned());
                let guard = Guard::new(&Formula::and(equations.iter().cloned().chain([own]).collect()));
                members.regions.extend(system.solver.image(&Region::all(), &guard, &keep));
                members.numbers.resize(members.regions.len(), number);
            }
        }
        for (&shape, members) in &mut self.shapes {
            let cover = |count| Cover::new(&members.regions, &(0..count).map(Some).collect_vec(), count);
            let skeleton = self.graph.skeleton_of(shape);
            members.reordered = (!skeleton.alike.is_empty())
                .then(|| Reordered::new(&system.solver, skeleton, &members.regions));
            members.cover = real_dimension(&self.graph, shape)
                .filter(|_| members.regions.len() <= MOST_SCANNED)
                .map(cover);
            members
                .regions
                .iter()
                .enumerate()
                .for_each(|(member, region)| members.locator.insert(member, region, |_| true));
        }
        Ok(())
    }

    fn prove_allowed(&self, hazards: &[Hazard], region: &Region) -> Result<(), Rejection> {
        match hazards.iter().find(|hazard| !self.excludes(region, &hazard.formula)) {
            Some(hazard) => Err(Rejection::Obstructed(hazard.obstacle.clone())),
            None => Ok(()),
        }
    }

    fn excludes(&self, region: &Region, formula: &Formula) -> bool {
        self.graph.system.solver.entails(region, &Formula::not(formula.clone())) == Answer::Yes
    }

    fn prove_closed(&mut self, index: usize) -> Result<(), Rejection> {
        let Some((&shape, _)) = self.shapes.get_index(index) else { return Ok(()) };
        let (edges, goals) = (self.graph.edges(shape)?, self.graph.goals(shape)?);
        let (members, dimension) = (&self.shapes[index], real_dimension(&self.graph, shape));
        let cases = edges.all.iter().map(|edge| edge.guard.cases()).collect_vec();
        for (&zone, region) in members.numbers.iter().zip(&members.regions) {
            self.prove_allowed(&edges.hazards, region).and(self.prove_allowed(&goals.hazards, region))?;
            let mut leak = goals
                .all
                .iter()
                .any(|goal| !self.excludes(region, &goal.formula))
                .then_some(Leak::Target { zone });
            let dense = dimension.and_then(|dimension| Polyhedron::of(region, dimension));
            for (edge, cases) in edges.all.iter().zip(&cases) {
                let is_covered_densely = |(from, cases): (&Polyhedron, &Vec<_>)| {
                    cases.iter().all(|case| {
                        from.enables(case) == Ok(false) || self.covers_dense_image(from, case, edge)
                    })
                };
                if let Source::Rule(rule) = edge.step.source
                    && !dense.as_ref().zip(cases.as_ref()).is_some_and(is_covered_densely)
                    && !self.covers_image(region, edge)
                {
                    leak = leak.or(Some(Leak::Successor { zone, rule }));
                }
            }
            poll()?;
            leak.map_or(Ok(()), |leak| Err(Rejection::Leak(leak)))?;
        }
        Ok(())
    }

    /// A quick test, which `covers_image` completes.
    fn covers_dense_image(&self, from: &Polyhedron, case: &Case, edge: &Edge) -> bool {
        let Some(dimension) = real_dimension(&self.graph, edge.target) else { return false };
        let Some(cover) = self.shapes.get(&edge.target).and_then(|members| members.cover.as_ref()) else {
            return false;
        };
        match from.image(case, &edge.keep, dimension) {
            Ok(None) => true,
            Ok(Some(image)) => cover.includes(image),
            Err(_) => false,
        }
    }

    fn covers_image(&self, from: &Region, edge: &Edge) -> bool {
        let (solver, keep) = (&self.graph.system.solver, |unknown| edge.kept(unknown));
        let are_covered = |images: Vec<Region>| images.iter().all(|image| self.covers(edge.target, image));
        are_covered(solver.shadow(from, &edge.guard, &keep))
            || are_covered(solver.image(from, &edge.guard, &keep))
    }

    /// Alike processes may stand in any order.
    fn covers(&self, shape: ShapeId, region: &Region) -> bool {
        let (solver, skeleton) = (&self.graph.system.solver, self.graph.skeleton_of(shape));
        let Some(members) = self.shapes.get(&shape) else { return false };
        let includes = |region: &Region| {
            members.include(region) || solver.covers(&members.regions, region) == Answer::Yes
        };
        let is_covered = |order: Vec<usize>| {
            let moved =
                |it: Unknown| Some(Unknown::new(*order.get(it.index() as usize)? as u32, it.domain()));
            includes(&solver.project(region, &moved))
        };
        members.reordered.as_ref().is_some_and(|it| it.include(region))
            || includes(region)
            || skeleton.orders().into_iter().flatten().skip(1).any(is_covered)
    }
}

/// The number of slots, if the shape has nothing else and all are reals.
fn real_dimension(graph: &Graph, shape: ShapeId) -> Option<usize> {
    let slots = &graph.skeleton_of(shape).slots;
    let is_real =
        graph.shape(shape).atoms.is_empty() && slots.iter().all(|(_, slot)| slot.domain() == Domain::Real);
    is_real.then_some(slots.len())
}

impl Subject for Checker {
    fn allows(&mut self, run: &Run, budget: &mut usize) -> Result<bool, Stopped> {
        let Some(tuple) = run.tuple(&self.graph) else { return Ok(true) };
        if self.graph.locate(&tuple).is_some_and(|(shape, point)| self.covers(shape, &point)) {
            return Ok(true);
        }
        let mut zones = self.by_matching.take();
        if zones.is_none() {
            let zones = zones.insert(Zones::default());
            for (&shape, members) in &self.shapes {
                members
                    .regions
                    .iter()
                    .try_for_each(|region| zones.add(&self.graph, shape, region.to_formula()))?;
            }
        }
        let zones = self.by_matching.insert(zones.unwrap_or_default());
        Ok(zones.contain(&self.graph, &tuple, budget)? != Answer::No)
    }
}
