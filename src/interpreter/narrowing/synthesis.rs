//! The `synthesize` command.

use std::fmt;

use itertools::Itertools;
use serde::Serialize;

use super::certificate;
use super::picture::Plane;
use super::results::conjunction;
use super::search::Running;

use crate::explore::{self, Search, reason};
use crate::interpreter::{Answer, Context, Outcome, ParameterSet, Part};
use crate::symbolic::Query;

#[derive(Serialize)]
struct Regions {
    reachable_when: String,
    safe_when: String,
    exact: bool,
    approximation: Option<Approximation>,
    #[serde(skip)]
    sets: [ParameterSet; 2],
}

#[derive(Serialize)]
struct Approximation {
    reachable_when: &'static str,
    safe_when: &'static str,
    reason: String,
}

impl fmt::Display for Regions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [reachable, safe] = &self.sets;
        match &self.approximation {
            None => writeln!(f, "\nReachable exactly when: {reachable}\nSafe exactly when: {safe}"),
            Some(Approximation { reason, .. }) => {
                writeln!(f, "\nReachable at least when: {reachable}\nSafe at most when: {safe}")?;
                writeln!(f, "The first set may be too small and the second too large: {reason}.")
            }
        }
    }
}

impl Part for Regions {
    fn record(&self, answer: &mut Answer) {
        let [reachable, safe] = self.sets.clone();
        answer.reachable_when = Some(reachable);
        answer.safe_when = self.exact.then_some(safe);
        answer.caveat = self.approximation.as_ref().map(|it| it.reason.clone());
    }
}

fn detached(cx: &Context, search: &Search, set: &explore::ParameterSet) -> ParameterSet {
    let (vocabulary, parameters) = (&search.system().vocabulary, &search.query.parameters);
    ParameterSet {
        parameters: parameters
            .iter()
            .map(|var| (var.name.to_string(), vocabulary.domain(var.sort)))
            .collect(),
        formula: set.formula.clone(),
        smtlib: set.smtlib.clone(),
        text: set.conjuncts.as_ref().map_or(set.smtlib.clone(), |it| conjunction(cx, it)),
    }
}

pub fn run(cx: &mut Context, mut running: Running) -> Outcome {
    let found = running.search.borrow_mut().synthesize()?;
    for solution in &found.solutions {
        running.report(cx, solution)?;
    }
    let doubts = running.search.borrow().outcome()?.doubts;
    let approximation = (!doubts.is_empty()).then(|| Approximation {
        reachable_when: "under",
        safe_when: "over",
        reason: reason(&doubts, cx),
    });
    let regions = Regions {
        sets: [&found.reachable, &found.safe].map(|set| detached(cx, &running.search.borrow(), set)),
        reachable_when: found.reachable.smtlib.clone(),
        safe_when: found.safe.smtlib.clone(),
        exact: doubts.is_empty(),
        approximation,
    };
    cx.emit(&regions);
    running.findings.remarks += regions.to_string().trim_start();
    let names =
        running.search.borrow().query.parameters.iter().map(|var| var.name.to_string()).collect_array();
    running.findings.plane =
        names.and_then(|names| Plane::new(names, &found.safe, &found.reachable, regions.exact));
    running.conclude(cx, true)?;
    let search = running.search.borrow();
    let is_split = regions.exact && !found.solutions.is_empty() && found.safe.smtlib != "false";
    if let Some(safe) = found.safe.conjuncts.filter(|_| is_split && search.query.impasse.is_some()) {
        let constraint = [search.query.constraint.clone(), safe].concat();
        let query = Query { constraint, parameters: Vec::new(), ..search.query.clone() };
        certificate::write_other_side(cx, &search, query, &running.framing.timing);
    }
    Ok(())
}
