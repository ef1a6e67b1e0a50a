//! The steps that lead to a part of a state.
//!
//! Where states were merged or closed under delays, the steps depend on the part. So the instances from which the rest of
//! the way can be taken are carried backwards, and each state chooses a constituent that has one. They are not cut down
//! to the states met, since of an extrapolated instance only some other that simulates it was reached.

use std::rc::Rc;

use crate::constraint::{Guard, Region, Unknown};
use crate::explore::explorer::{Explorer, StateId};
use crate::symbolic::{Edge, Goal, Graph};

/// The instances of the source, which has `width` unknowns, that the edge can take into `after`.
fn before(graph: &Graph, edge: &Edge, width: u32, after: &[Region]) -> Vec<Region> {
    let solver = &graph.system.solver;
    let unnamed = |slot: Unknown| {
        let index = edge.keep.iter().position(|kept| *kept == Some(slot))?;
        Some(Unknown::new(index as u32, slot.domain()))
    };
    let own = |unknown: Unknown| (unknown.index() < width).then_some(unknown);
    let preimage = |region| solver.image(&solver.project(region, &unnamed), &edge.guard, &own);
    solver.merge(after.iter().flat_map(preimage).collect())
}

/// From a start to the instances of a state in `region` that meet the goal, if there is one.
pub fn route(
    graph: &Graph,
    explorer: &Explorer,
    state: StateId,
    goal: Option<&Goal>,
    region: &Region,
) -> Vec<Rc<Edge>> {
    let lineage = explorer.lineage(state);
    if lineage.iter().all(|&id| explorer[id].makeup.is_none()) {
        return lineage.into_iter().map(|id| explorer[id].edge.clone()).collect();
    }
    let (solver, width) = (&graph.system.solver, |id: StateId| graph.shape(explorer[id].shape).width);
    let meets =
        |id: StateId, wanted: &[Region]| wanted.iter().any(|it| solver.intersects(&explorer[id].region, it));
    let mut wanted = match goal {
        Some(goal) => solver.image(region, &goal.guard, &|it| (it.index() < width(state)).then_some(it)),
        None => solver.refine(region, &Guard::default()),
    };
    let (mut edges, mut next) = (Vec::new(), Some(state));
    while let Some(id) = next {
        let (own, makeup) = (&explorer[id], explorer[id].makeup.as_deref());
        if let Some(&older) = makeup.and_then(|it| it.merged.iter().find(|&&older| meets(older, &wanted))) {
            next = Some(older);
            continue;
        }
        let step_back = |after: &[Region]| before(graph, &own.edge, own.parent.map_or(0, width), after);
        let mut earlier = step_back(&wanted);
        let is_direct = own.parent.map_or(!earlier.is_empty(), |parent| meets(parent, &earlier));
        if let Some(delay) = makeup.and_then(|it| it.delay.as_ref()).filter(|_| !is_direct) {
            earlier = step_back(&before(graph, delay, width(id), &wanted));
            edges.push(delay.clone());
        }
        edges.push(own.edge.clone());
        (wanted, next) = (earlier, own.parent);
    }
    edges.reverse();
    edges
}
