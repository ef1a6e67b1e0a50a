//! The parts of a state that may answer the query.

use std::rc::Rc;

use super::doubt::Doubt;
use super::explorer::{Explorer, StateId};
use super::witness::{Trail, route};
use crate::constraint::{Region, Unknown};
use crate::symbolic::{Edge, Goal, Graph, Reach};
use crate::term::Stopped;

pub struct Candidate {
    pub state: StateId,
    pub goal: Rc<Goal>,
    /// The state's region, or for `=>!` a piece of it that has no successor.
    pub region: Region,
    /// Whether that piece is known to hold no instance with a successor.
    pub is_exact: bool,
}

pub fn candidates(
    graph: &mut Graph,
    explorer: &mut Explorer,
    reach: Reach,
    id: StateId,
) -> Result<Vec<Candidate>, Stopped> {
    let (shape, region) = (explorer[id].shape, explorer[id].region.clone());
    if explorer[id].depth == 0 && !reach.admits_no_step() {
        return Ok(Vec::new());
    }
    let goals = graph.goals(shape)?;
    explorer.meet(graph, &goals.hazards, &region);
    if goals.all.is_empty() {
        return Ok(Vec::new());
    }
    let system = graph.system.clone();
    let (mut pieces, mut may_step) = (vec![region.clone()], false);
    if let Some(impasse) = graph.plan.impasse {
        if goals.all.iter().all(|goal| system.solver.refine(&region, &goal.guard).is_empty()) {
            return Ok(Vec::new());
        }
        let stuck = graph.stuck(shape, &region, impasse)?;
        explorer.doubt(
            stuck.is_cut_short.then(|| Doubt::EndlessTicks(graph.skeleton_of(shape).terms[0].clone())),
        );
        (pieces, may_step) = (stuck.regions, !stuck.is_exact);
    } else if reach == Reach::Terminal {
        let (edges, width) = (graph.edges(shape)?, graph.shape(shape).width);
        let own = |unknown: Unknown| (unknown.index() < width).then_some(unknown);
        let enabled = |edge: &Rc<Edge>| system.solver.image(&region, &edge.guard, &own);
        let surely: Vec<Region> = edges.all.iter().filter(|edge| edge.is_total).flat_map(enabled).collect();
        pieces = system.solver.difference(&region, &surely);
        may_step = edges.all.iter().any(|edge| !edge.is_total && !enabled(edge).is_empty());
        explorer.meet(graph, &edges.hazards, &region);
    }
    let mut found = Vec::new();
    for region in pieces {
        let reached = goals.all.iter().filter(|goal| !system.solver.refine(&region, &goal.guard).is_empty());
        found.extend(reached.map(|goal| Candidate {
            state: id,
            goal: goal.clone(),
            region: region.clone(),
            is_exact: !may_step,
        }));
    }
    // Maude counts no state as terminal of which some instance has a successor.
    if may_step && !found.is_empty() && graph.stepping.as_maude {
        explorer.doubt([Doubt::PartlyTerminal(graph.skeleton_of(shape).terms[0].clone())]);
        found.clear();
    }
    Ok(found)
}

/// The path to a state, on to the goal if there is one, for the instances in `region`.
pub fn trail(
    graph: &Graph,
    explorer: &Explorer,
    state: StateId,
    goal: Option<&Goal>,
    region: &Region,
) -> Trail {
    let route = route(graph, explorer, state, goal, region);
    let edges: Vec<&Edge> = route.iter().map(|edge| &**edge).collect();
    let slots = graph.skeleton_of(explorer[state].shape).slots.len();
    let pin = graph
        .system
        .solver
        .project(region, &|unknown| ((unknown.index() as usize) < slots).then_some(unknown));
    Trail::new(&graph.system, &edges, goal.map(|goal| &goal.step), &pin)
}
