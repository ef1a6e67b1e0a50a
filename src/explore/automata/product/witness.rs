//! A run along a path of the product's zone graph. A schedule gives the numbers that its steps choose, and those give all else.

use super::automaton::Automaton;
use super::firing::{Condition, Firing};
use super::rates::step_of;
use super::step::Step;
use super::walk::Walk;
use crate::constraint::{Expr, Model, Rational, Unknown, Value};
use crate::evidence::Run;
use crate::explore::automata::frontier::Entry;
use crate::explore::automata::schedule::{Schedule, Since};
use crate::explore::witness::run_along;
use crate::symbolic::automata::{Fit, Misfit, require};

/// Gives each chosen vertex an instant, and returns all vertices.
fn pass(schedule: &mut Schedule, since: &Since, condition: &Condition) -> Since {
    let mut vertices = since.clone();
    vertices.resize_with(condition.width, || (schedule.new_instant(), 0));
    schedule.require(&vertices, &condition.guard);
    vertices
}

/// Adds the values of a step's chosen and defined numbers to those of its slots.
fn complete(model: &mut Model, step: &Step, condition: &Condition, vertices: &[Rational]) -> Fit<()> {
    for (unknown, sum) in &condition.chosen {
        let add = |total, (vertex, factor): &(Unknown, Rational)| {
            total + factor * &vertices[vertex.index() as usize]
        };
        let value = sum.terms.iter().fold(sum.constant.clone(), add);
        require(model.set(*unknown, &Value::Number(Expr::constant(value))))?;
    }
    for (unknown, expr) in step.defined.iter().rev() {
        let value = evaluate(model, &Value::Number(expr.clone()));
        require(model.set(*unknown, &value))?;
    }
    Ok(())
}

fn evaluate(model: &Model, value: &Value) -> Value {
    value.substitute(&|unknown| Some(model.value(unknown)))
}

/// A proposal, which is yet to be replayed.
pub fn run(automaton: &Automaton, walk: &Walk, (last, end): (u32, usize)) -> Fit<Run> {
    let mut schedule = Schedule::default();
    let (mut since, mut stages, mut location) = (vec![(schedule.new_instant(), 0)], Vec::new(), 0);
    for node in walk.frontier.path_to(last).1 {
        let (Entry::Origin(arc) | Entry::After(_, arc)) = node.entry;
        let entry = &automaton.arcs[arc as usize];
        location = entry.target;
        let delay = automaton.locations[location].delay.iter().filter(|_| node.has_waited);
        let delay = delay.map(|(tick, firing)| (&automaton.arcs[*tick], firing, true));
        for (arc, Firing { condition, images }, is_optional) in
            [(entry, &entry.firing, false)].into_iter().chain(delay)
        {
            let vertices = pass(&mut schedule, &since, condition);
            since = images
                .iter()
                .map(|&(from, more)| (vertices[from].0, vertices[from].1 + i64::from(more)))
                .collect();
            stages.push((arc, condition, vertices, is_optional));
        }
    }
    let (ending, goal) = &automaton.locations[location].ends[end];
    let (goal, last_vertices) = (goal.as_ref().ok_or(Misfit::Form)?, pass(&mut schedule, &since, ending));
    let instants = schedule.solve(automaton.grain.scale)?;
    let (mut edges, mut models, mut model) = (Vec::new(), Vec::new(), Model::default());
    for (arc, condition, vertices, is_optional) in stages {
        let vertices = instants.clocks(&vertices);
        if is_optional && vertices[condition.zero].is_zero() {
            continue;
        }
        let step = step_of(&automaton.graph, &arc.edge, arc.source.map_or(&[], |it| automaton.slots(it)))?;
        complete(&mut model, &step, condition, &vertices)?;
        let mut next = Model::default();
        for (&slot, value) in automaton.slots(arc.target).iter().zip(&*step.values) {
            require(next.set(slot, &evaluate(&model, value)))?;
        }
        edges.push(&*arc.edge);
        models.push(std::mem::replace(&mut model, next));
    }
    let step = Step::new(&goal.formula, &[], automaton.slots(location), false);
    complete(&mut model, &step, ending, &instants.clocks(&last_vertices))?;
    models.push(model);
    run_along(&automaton.graph, &edges, goal, &models).ok_or(Misfit::Form)
}
