//! A run from values for the unknowns of a path's steps. It is yet to be replayed.

use crate::constraint::{Model, Unknown};
use crate::evidence::{Move, Run};
use crate::symbolic::{Edge, Goal, Graph, Source, Step, System, is_name};
use crate::term::{Subst, Term, Var, VarName};

/// Each edge has a model, and so has the goal. Among the unknowns of a step are the slots that it starts from.
pub fn run_along(graph: &Graph, edges: &[&Edge], goal: &Goal, models: &[Model]) -> Option<Run> {
    let (system, mut moves) = (&graph.system, Vec::new());
    let mut run = None;
    for (edge, [own, next]) in edges.iter().zip(models.windows(2).map(|pair| [&pair[0], &pair[1]])) {
        let (skeleton, leaves) = (graph.skeleton_of(edge.target), &edge.leaves);
        let value =
            |&(var, unknown): &(Var, Unknown)| Some((var, system.literal(&next.value(unknown), var.sort)?));
        let slots: Subst = skeleton.slots.iter().map(value).collect::<Option<_>>()?;
        let mut tuple = skeleton.terms.iter().map(|term| slots.apply(system.sig(), term));
        let (state, bindings) = (tuple.next()?, bindings(system, &edge.step, leaves, own));
        match edge.step.source {
            Source::Rule(rule) => moves.push(Move { rule, bindings, state }),
            Source::Start(origin) => {
                let plan = &graph.plan;
                let constants = plan.constants.iter().cloned().zip(tuple.skip(plan.tracked.len())).collect();
                run = Some(Run { origin, bindings, constants, start: state, moves: Vec::new() });
            }
            Source::Target => return None,
        }
    }
    let mut run = Run { moves, ..run? };
    for (var, value) in bindings(system, &goal.step, &goal.leaves, models.last()?).iter() {
        if run.bindings.get(var).is_none() {
            run.bindings.bind(var, value.clone());
        }
    }
    Some(run)
}

/// The values of the user's variables, as far as they are unknowns of the step. The replay matches the others itself.
fn bindings(system: &System, step: &Step, leaves: &[(Term, Unknown)], model: &Model) -> Subst {
    let literal = |image: &Term| match leaves.iter().find(|(leaf, _)| leaf == image) {
        Some(&(_, unknown)) => system.literal(&model.value(unknown), image.sort()),
        None if image.is_ground() => Some(image.clone()),
        // A variable of which the step says nothing may have any value.
        None => image.as_var().filter(|&var| !is_name(var)).and_then(|var| system.any_value(var.sort)),
    };
    let named = step.subst.iter().filter(|(var, _)| matches!(var.name, VarName::Named(_)));
    named.filter_map(|(var, image)| Some((var, literal(image)?))).collect()
}
