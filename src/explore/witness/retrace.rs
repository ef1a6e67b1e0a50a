//! From a ground run back to a path of the graph, for a run that a specialist has found.

use std::rc::Rc;

use crate::constraint::Region;
use crate::evidence::Run;
use crate::symbolic::{Edge, Goal, Graph, Source};
use crate::term::Stopped;
use crate::unify::Tuple;

/// Alike processes give several edges for one step. So many are tried for each step of the run, on average.
const TRIES: usize = 8;

pub type PathToGoal = (Vec<Rc<Edge>>, Rc<Goal>);

/// A path of a forward graph with the run's rules, whose skeletons have the run's states as instances.
pub fn retrace(graph: &mut Graph, run: &Run) -> Result<Option<PathToGoal>, Stopped> {
    let system = graph.system.clone();
    let steps = run.moves.iter().map(|step| (Source::Rule(step.rule), &step.state));
    let steps: Vec<_> = std::iter::once((Source::Start(run.origin), &run.start)).chain(steps).collect();
    let mut open = vec![(Vec::<Rc<Edge>>::new(), Region::all())];
    for _ in 0..TRIES * (steps.len() + 1) {
        let Some((path, region)) = open.pop() else { break };
        let exits = match path.last() {
            None => Rc::new(graph.origins()?),
            Some(last) if path.len() < steps.len() => graph.edges(last.target)?,
            Some(last) => {
                let is_met = |goal: &&Rc<Goal>| !system.solver.refine(&region, &goal.guard).is_empty();
                match graph.goals(last.target)?.all.iter().find(is_met) {
                    Some(goal) => return Ok(Some((path, goal.clone()))),
                    None => continue,
                }
            }
        };
        let (source, state) = steps[path.len()];
        for edge in exits.all.iter().rev().filter(|edge| edge.step.source == source) {
            let skeleton = Tuple::new([graph.skeleton_of(edge.target).terms[0].clone()]);
            if skeleton.covers(system.sig(), std::slice::from_ref(state)) {
                let images = system.solver.image(&region, &edge.guard, &|it| edge.kept(it));
                let longer = [&path[..], std::slice::from_ref(edge)].concat();
                open.extend(images.into_iter().map(|image| (longer.clone(), image)));
            }
        }
    }
    Ok(None)
}
