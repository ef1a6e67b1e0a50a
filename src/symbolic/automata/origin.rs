//! The first states of a network.

use super::{Fit, Misfit, require};
use crate::constraint::Formula;
use crate::symbolic::encode::Encoder;
use crate::symbolic::plan::{Plan, Source};
use crate::symbolic::query::{Query, Stepping};
use crate::symbolic::step::Stepper;
use crate::symbolic::system::System;
use crate::term::{Subst, Term};

pub struct Origin {
    /// Which of the query's starts it comes from.
    pub index: usize,
    /// Some values for that start's variables, which must not matter.
    pub bindings: Subst,
    /// The start with those values.
    pub start: Term,
    /// If the start is a constant: the rule that makes a first state of it.
    pub rule: Option<usize>,
    pub state: Term,
    /// That state with the variables.
    pub general: Term,
}

/// The conditions on the starts are left out, which only adds states.
pub fn origins(system: &System, plan: &Plan, query: &Query) -> Fit<Vec<Origin>> {
    let mut found = Vec::new();
    let mut bindings = Subst::new();
    for var in query.start_vars() {
        require(system.is_value_sort(var.sort))?;
        bindings.bind(var, system.any_value(var.sort).ok_or(Misfit::Form)?);
    }
    for (index, (term, _)) in query.starts.iter().enumerate() {
        let start = system.rewriter.reduce(&bindings.apply(system.sig(), term))?;
        let origin = |rule, state, general| Origin {
            index,
            bindings: bindings.clone(),
            start: start.clone(),
            rule,
            state,
            general,
        };
        if !start.is_constant() {
            found.push(origin(None, start.clone(), system.reduce(term)?));
            continue;
        }
        require(term.is_ground())?;
        let terms = [start.clone()];
        let steps_by = |rules| Stepper::new(system, plan, Stepping::default(), &terms).steps(rules);
        let (goals, steps) = (steps_by(&plan.goals)?, steps_by(&plan.rules)?);
        require(goals.all.is_empty() && !steps.all.is_empty())?;
        require([&goals, &steps].iter().all(|it| it.obstacles.is_empty() && it.obstructed.is_empty()))?;
        for step in steps.all {
            let (Source::Rule(rule), [state]) = (step.source, &step.result[..]) else {
                return Err(Misfit::Form);
            };
            require(
                state.is_ground() && step.facts.encode_guard(&mut Encoder::new(system, 0)) == Formula::TRUE,
            )?;
            found.push(origin(Some(rule), state.clone(), state.clone()));
        }
    }
    require(system.stuck_call().is_none()).map(|()| found)
}
