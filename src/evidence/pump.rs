//! Evidence that a value has no bound: a cycle that a run can take any number of times, and a way on to the target.
//!
//! In round K each number of each state is `base + K * step`. Every step is derived again, and must hold for all K. This
//! is a geometric nontermination argument (Leike and Heizmann, 2018) whose growth is linear.

use std::rc::Rc;

use super::ground::{Ground, Patterns};
use super::replay::replay;
use super::run::Run;
use crate::constraint::{Answer, Domain, Expr, Formula, Guard, Rational, Region, Relation, Unknown, Value};
use crate::symbolic::{Encoder, Graph, Hazard, Query, Reach, ShapeId, Stepping, System, slot_unknown};
use crate::syntax::Name;
use crate::term::{Stopped, Subst, Term, Var};

#[derive(Clone, PartialEq, Eq)]
pub struct Growth {
    pub var: Var,
    pub base: Rational,
    pub step: Rational,
}

/// A state for each round.
#[derive(Clone, PartialEq, Eq)]
pub struct Ray {
    pub term: Term,
    /// One for each variable of the term.
    pub growth: Vec<Growth>,
}

#[derive(Clone)]
pub struct Pump {
    /// It answers the query, and is in the first state of round zero after `entry` steps.
    pub run: Run,
    pub entry: usize,
    /// Each leads to the next in one step. Number `length` is the first, one round later, and the last meets the target.
    pub states: Vec<Ray>,
    pub length: usize,
    /// The value of the query's parameter with which it does.
    pub bound: Growth,
}

impl Ray {
    fn in_next_round(&self) -> Ray {
        let later = |it: &Growth| Growth { base: &it.base + &it.step, ..it.clone() };
        Ray { term: self.term.clone(), growth: self.growth.iter().map(later).collect() }
    }

    /// With variables that no other term has.
    fn renamed(&self, system: &System, prefix: &str) -> Ray {
        let named = |(index, it): (usize, &Growth)| Growth {
            var: Var::named(Name::new(&format!("{prefix}{index}#")), it.var.sort),
            ..it.clone()
        };
        let growth: Vec<Growth> = self.growth.iter().enumerate().map(named).collect();
        let names: Subst =
            self.growth.iter().zip(&growth).map(|(old, new)| (old.var, system.sig().var(new.var))).collect();
        Ray { term: names.apply(system.sig(), &self.term), growth }
    }

    fn is_well_formed(&self, system: &System) -> bool {
        let vars = self.term.vars();
        vars.len() == self.growth.len()
            && vars
                .iter()
                .all(|&var| system.is_value_sort(var.sort) && self.growth.iter().any(|it| it.var == var))
    }
}

impl Pump {
    /// Whether it shows that the query is answered with each of the endlessly many values of its parameter.
    pub fn holds(&self, system: &Rc<System>, query: &Query) -> Result<bool, Stopped> {
        let is_cycle = self.length > 0
            && self.states.get(self.length).is_some_and(|it| *it == self.states[0].in_next_round());
        let is_fit = is_cycle
            && self.states.iter().all(|ray| ray.is_well_formed(system))
            && query.parameters == [self.bound.var]
            && !query.start_vars().contains(&self.bound.var)
            && !self.bound.step.is_zero()
            && query.reach != Reach::OneStep
            && query.irreducible.is_empty();
        let Some(run) = is_fit.then(|| replay(system, query, &self.run)).transpose()?.and_then(Result::ok)
        else {
            return Ok(false);
        };
        let checker = Checker { system, run: &run };
        if !checker.enters(&self.states[0], self.entry)? {
            return Ok(false);
        }
        for pair in self.states.windows(2) {
            let next = pair[1].renamed(system, "Next");
            let step = Query::plain(Vec::new(), Reach::OneStep, next.term);
            if !checker.holds_in_each_round(&pair[0], step, &next.growth)? {
                return Ok(false);
            }
        }
        let fixed: Subst = query
            .start_vars()
            .into_iter()
            .filter_map(|var| Some((var, run.bindings.get(var)?.clone())))
            .collect();
        let end = query.instance(system, &fixed);
        checker.holds_in_each_round(
            &self.states[self.states.len() - 1],
            end,
            std::slice::from_ref(&self.bound),
        )
    }
}

struct Checker<'c> {
    system: &'c Rc<System>,
    run: &'c Run,
}

impl Checker<'_> {
    fn enters(&self, ray: &Ray, steps: usize) -> Result<bool, Stopped> {
        let (system, patterns) = (self.system, Patterns::default());
        let first = |it: &Growth| Some((it.var, system.vocabulary.numeral(it.base.to_rbig(), it.var.sort)?));
        let Some(values) = ray.growth.iter().map(first).collect::<Option<Subst>>() else { return Ok(false) };
        let state = Ground::new(system, self.run.constants.clone(), &patterns).normal(&values, &ray.term)?;
        Ok(self.run.states().nth(steps) == Some(&state))
    }

    /// Whether the ray answers the query, in one step under `=>1` and otherwise in none. `others` are variables of the query.
    fn holds_in_each_round(&self, ray: &Ray, query: Query, others: &[Growth]) -> Result<bool, Stopped> {
        let (system, ray) = (self.system, ray.renamed(self.system, "This"));
        let is_whole = |it: &Growth| system.vocabulary.domain(it.var.sort) == Domain::Integer;
        let domain =
            if ray.growth.iter().chain(others).any(is_whole) { Domain::Integer } else { Domain::Real };
        let Some(sort) = system.vocabulary.sort_for(domain) else { return Ok(false) };
        let round = Var::named(Name::new("Round#"), sort);
        let (Some(own), Some(later)) = (self.conjuncts(round, &ray.growth), self.conjuncts(round, others))
        else {
            return Ok(false);
        };
        let mut query = Query { starts: vec![(ray.term, own)], parameters: vec![round], ..query };
        query.constraint.extend(later);
        let Some(rounds) = rounds_that_answer(system, &query)? else { return Ok(false) };
        let count = Expr::Unknown(Unknown::new(0, system.vocabulary.domain(sort)));
        let all = Guard::new(&Formula::compare(count, Relation::AtLeast, Expr::integer(0.into())));
        let is_covered = |piece: &Region| system.solver.covers(&rounds, piece) == Answer::Yes;
        Ok(system.solver.refine(&Region::all(), &all).iter().all(is_covered))
    }

    /// They give the variables their values in a round, and the constants those of the run.
    fn conjuncts(&self, round: Var, growth: &[Growth]) -> Option<Vec<Term>> {
        let (sig, mut encoder) = (self.system.sig(), Encoder::new(self.system, 0));
        let Value::Number(count) = encoder.value(&sig.var(round)) else { return None };
        let number = |value: &Rational| match value.is_integer() {
            true => Expr::integer(value.clone()),
            false => Expr::constant(value.clone()),
        };
        let mut parts = Vec::new();
        for Growth { var, base, step } in growth {
            let value = Expr::add(number(base), Expr::scale(step, count.clone()));
            parts.push(Formula::equal(&encoder.value(&sig.var(*var)), &Value::Number(value)));
        }
        parts.extend(self.run.constants.iter().map(|(constant, value)| encoder.same(constant, value)));
        let leaves: Vec<Term> = encoder.leaves().map(|(leaf, _)| leaf.clone()).collect();
        self.system.render(&Formula::and(parts), &|unknown| leaves[unknown.index() as usize].clone())
    }
}

/// The values of the query's parameter, as unknown 0. `None` if a step is of a form that is not allowed.
fn rounds_that_answer(system: &Rc<System>, query: &Query) -> Result<Option<Vec<Region>>, Stopped> {
    let (mut graph, solver) = (Graph::new(system.clone(), query, Stepping::default())?, &system.solver);
    let avoids = |region: &Region, hazards: &[Hazard]| {
        hazards
            .iter()
            .all(|hazard| solver.entails(region, &Formula::not(hazard.formula.clone())) == Answer::Yes)
    };
    let origins = graph.origins()?;
    let mut is_allowed = graph.plan.obstacles.is_empty() && avoids(&Region::all(), &origins.hazards);
    let mut states: Vec<(ShapeId, Region)> = Vec::new();
    for edge in &origins.all {
        let regions = solver.image(&Region::all(), &edge.guard, &|unknown| edge.kept(unknown));
        states.extend(regions.into_iter().map(|region| (edge.target, region)));
    }
    for (shape, region) in std::mem::take(&mut states) {
        let edges = graph.edges(shape)?;
        is_allowed &= avoids(&region, &edges.hazards) && graph.skeleton_of(shape).logical.is_empty();
        let mut successors = edges.all.iter().flat_map(|edge| {
            let regions = solver.image(&region, &edge.guard, &|unknown| edge.kept(unknown));
            regions.into_iter().map(move |region| (edge, region))
        });
        match (query.reach, query.impasse) {
            (Reach::OneStep, _) => states
                .extend(successors.filter(|(edge, _)| edge.is_total).map(|(edge, it)| (edge.target, it))),
            (_, Some(impasse)) => {
                let stuck = graph.stuck(shape, &region, impasse)?;
                states
                    .extend(stuck.regions.into_iter().filter(|_| stuck.is_exact).map(|piece| (shape, piece)));
            }
            (Reach::Terminal, None) if successors.next().is_some() => {}
            _ => states.push((shape, region.clone())),
        }
    }
    let mut rounds = Vec::new();
    for (shape, region) in states {
        let goals = graph.goals(shape)?;
        let slot =
            graph.skeleton_of(shape).terms[1].as_var().and_then(|var| slot_unknown(&system.vocabulary, var));
        let keep = |unknown: Unknown| (Some(unknown) == slot).then_some(Unknown::new(0, unknown.domain()));
        is_allowed &= slot.is_some() && avoids(&region, &goals.hazards);
        let exact = goals
            .all
            .iter()
            .filter(|goal| goal.step.pending.is_empty() && goal.step.facts.delayed.is_empty());
        rounds.extend(exact.flat_map(|goal| solver.image(&region, &goal.guard, &keep)));
    }
    Ok(is_allowed.then_some(rounds))
}
