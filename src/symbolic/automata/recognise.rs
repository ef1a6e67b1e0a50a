//! Finds out whether a plan is a network of timed automata, and compiles it.

use std::rc::Rc;

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::case::{Case, Reading, product};
use super::clause::{self, Clause};
use super::clocks::{Clocks, Linear, Rate};
use super::frame::{Frame, Mismatch, field_of};
use super::network::{Network, Rule};
use super::origin::origins;
use super::rule::{Flat, Part};
use super::{Code, Fit, Misfit, require};
use crate::constraint::{Domain, Expr, Formula, Rational, Unknown};
use crate::rewrite::stable_top;
use crate::symbolic::encode::slot_var;
use crate::symbolic::plan::{Plan, Source, Transition};
use crate::symbolic::query::{Query, Reach};
use crate::symbolic::system::System;
use crate::term::{Fragment, Fresh, Term, poll};

/// A clause that reads several locations is evaluated ahead for at most so many combinations.
const MAX_COMBINATIONS: usize = 256;

/// A matrix has the square of this many entries.
const MAX_CLOCKS: usize = 250;

/// What a tick does: the fields that it changes, and its delay over the fields and its unknown.
struct Tick {
    rates: Vec<(usize, Rate)>,
    delay: Expr,
}

impl Network {
    /// Zones count time in units of `1 / scale`.
    pub fn new(system: Rc<System>, plan: Rc<Plan>, query: &Query, scale: i64) -> Fit<Network> {
        require(scale > 0 && query.reach == Reach::AnySteps && query.irreducible.is_empty())?;
        require(plan.obstacles.is_empty() && plan.carried.is_empty())?;
        require(plan.rules.iter().chain(&plan.goals).all(|it| is_plain(&system, it)))?;
        let tops = plan.rules.iter().map(|rule| stable_top(system.sig(), &rule.lhs[0]));
        let tops = tops.collect::<Option<_>>().ok_or(Misfit::Form)?;
        let origins = origins(&system, &plan, query)?;
        let (frame, flats) = flatten(&system, &plan, &origins.first().ok_or(Misfit::Form)?.state)?;
        let ticks: Vec<Option<Tick>> =
            flats.iter().map(|flat| tick(&system, &plan, &frame, flat)).try_collect()?;
        let general = origins.iter().map(|origin| frame.split(&origin.general).map_err(|_| Misfit::Form));
        let clocks = clocks(&system, &frame, &flats, &ticks, &general.collect::<Fit<Vec<_>>>()?, scale)?;
        // No rule may rewrite a number.
        let kinds =
            clocks.fields.iter().map(|&(field, _)| system.sig().kind_of(&frame.fields[field])).collect_vec();
        require(!plan.rules.iter().any(|rule| kinds.contains(&system.sig().kind_of(&rule.lhs[0]))))?;
        let mut network = Network {
            terms: vec![IndexSet::default(); frame.fields.len()],
            rules: Vec::new(),
            clauses: Vec::new(),
            cases: Vec::new(),
            lists: FxHashMap::default(),
            locations: Vec::new(),
            effort: 0,
            system,
            origins,
            plan,
            frame,
            clocks,
            tops,
        };
        for origin in 0..network.origins.len() {
            network.locate(&network.origins[origin].state.clone())?;
        }
        let mut shared = FxHashMap::default();
        for (flat, tick) in flats.into_iter().zip(ticks) {
            network.add(flat, tick, &mut shared)?;
        }
        network.find_locations()?;
        network.evaluate_ahead()?;
        network.effort = 0;
        Ok(network)
    }

    /// Actions share their equal clauses.
    fn add(&mut self, mut flat: Flat, tick: Option<Tick>, shared: &mut FxHashMap<Part, usize>) -> Fit<()> {
        let (system, fields) = (self.system.clone(), self.frame.fields.len());
        let (mut fixed, mut unknown) = (vec![Case::default()], None);
        if let (Some(tick), [var]) = (tick, &flat.unknowns[..]) {
            let (own, term) = (
                Unknown::new(fields as u32, self.clocks.domain),
                system.sig().var(slot_var(fields, var.sort)),
            );
            let value = self.unknown_value(own, &tick.delay)?;
            let range = clause::encoder(&system, std::slice::from_ref(&term)).range(&term);
            fixed = Reading { clocks: &self.clocks, unknown: Some((own, &value)) }.cases(&range, true)?;
            flat.outputs.clear();
            unknown = Some((*var, own, value));
        }
        let mut tests = Vec::new();
        for (field, pattern) in std::mem::take(&mut flat.tests) {
            match self.clocks.of_field(field) {
                Some(_) => flat
                    .condition
                    .push(Fragment::Match { pattern, subject: self.frame.fields[field].clone() }),
                None => tests.push((field, self.code(field, &pattern)?)),
            }
        }
        let mut clauses = Vec::new();
        for part in flat.parts() {
            let is_known = unknown.is_none() && shared.contains_key(&part);
            let clause = if is_known { shared[&part] } else { self.clauses.len() };
            if !is_known {
                require(
                    !part
                        .recurs_on(&system, |field| field == fields || self.clocks.of_field(field).is_some()),
                )?;
                shared.extend(unknown.is_none().then(|| (part.clone(), clause)));
                let value = unknown.as_ref().map(|(_, own, value)| (*own, value.clone()));
                self.clauses.push(Clause::new(&system, &self.clocks, fields, part, value));
            }
            if self.clauses[clause].reads.is_empty() {
                let range = self.clauses[clause].known(&[]).map_or_else(|| self.evaluate(clause, &[]), Ok)?;
                fixed = product(&fixed, self.cases_in(&range))?;
            } else {
                clauses.push(clause);
            }
        }
        let (fixed, unknown) = (self.keep(fixed)?, unknown.map(|(var, _, value)| (var, value)));
        self.rules.push(Rule { source: flat.source, tests, clauses, fixed, unknown });
        Ok(())
    }

    /// Solves `delay = unknown + rest` for the unknown.
    fn unknown_value(&self, unknown: Unknown, delay: &Expr) -> Fit<Linear> {
        let rest = Expr::subtract(delay.clone(), Expr::Unknown(unknown));
        let mut value = self.clocks.linear(&rest, None)?.negated();
        value.add(&Rational::ONE, &self.clocks.unit(self.dimension()));
        Ok(value)
    }

    fn find_locations(&mut self) -> Fit<()> {
        let system = self.system.clone();
        let computed = self.clauses.iter().filter(|it| !it.reads.is_empty()).flat_map(|it| &it.outputs);
        let computed: Vec<usize> = computed.copied().unique().collect();
        for field in 0..self.frame.fields.len() {
            let sort = self.frame.fields[field].sort();
            if self.clocks.of_field(field).is_some() {
                continue;
            }
            if computed.contains(&field) {
                let is_finite = system.constructors.is_finite(sort);
                let constants =
                    if is_finite { system.constructors.of(sort, &mut Fresh::default()) } else { Vec::new() };
                if !is_finite || !constants.iter().all(Term::is_constant) {
                    continue;
                }
                constants.iter().try_for_each(|constant| self.code(field, constant).map(drop))?;
            }
            self.locations.push(field);
        }
        Ok(())
    }

    /// Evaluates the clauses that tell how locations and clocks are related, so that a search need not learn that.
    fn evaluate_ahead(&mut self) -> Fit<()> {
        for (rule, clause) in (0..self.rules.len())
            .flat_map(|rule| self.rules[rule].clauses.iter().map(move |&it| (rule, it)))
            .collect_vec()
        {
            let own = &self.clauses[clause];
            let codes = |&field: &usize| match self.rules[rule].tests.iter().find(|test| test.0 == field) {
                Some(&(_, code)) => vec![code],
                None => (0..self.terms[field].len()).map(|code| code as Code).collect(),
            };
            if !own.reads.iter().all(|field| self.locations.contains(field)) || !self.bears_on_clocks(own) {
                continue;
            }
            let most = if own.reads.len() == 1 { usize::MAX } else { MAX_COMBINATIONS + 1 };
            let keys = own.reads.iter().map(codes).multi_cartesian_product().take(most).collect_vec();
            for key in keys.iter().filter(|_| keys.len() < most) {
                // A combination that does not fit may never occur.
                if !self.clauses[clause].table.contains_key(&key[..])
                    && let Err(misfit @ (Misfit::Stopped(_) | Misfit::Unit(_))) = self.evaluate(clause, key)
                {
                    return Err(misfit);
                }
            }
        }
        Ok(())
    }

    /// Whether the clause may tell which constants a clock meets from a location on.
    pub fn bears_on_clocks(&self, clause: &Clause) -> bool {
        let is_location = |field: &usize| self.locations.contains(field);
        clause.is_timed
            || clause.outputs.iter().any(is_location)
            || matches!(&clause.reads[..], [only] if is_location(only))
    }
}

fn is_plain(system: &System, transition: &Transition) -> bool {
    let condition = transition.condition.iter();
    let mut terms = transition.lhs.iter().chain(&transition.rhs).chain(condition.flat_map(Fragment::terms));
    !system.matches_modulo_variants(&transition.lhs[0])
        && !transition.condition.iter().any(|fragment| matches!(fragment, Fragment::Rewrite { .. }))
        && !terms.any(|term| term.any_var(&mut |var| field_of(var).is_some()))
}

/// The largest frame of the state that all rules respect, and the rules and the target at each part of it that they fit.
fn flatten(system: &System, plan: &Plan, state: &Term) -> Fit<(Frame, Vec<Flat>)> {
    let mut frame = Frame::of(system, state, None).ok_or(Misfit::Form)?;
    loop {
        poll()?;
        let parts = |transition: &Transition| match transition.source {
            Source::Rule(_) => frame.parts_with(system, transition.lhs[0].symbol()),
            _ => vec![frame.term.clone()],
        };
        let placed = plan
            .rules
            .iter()
            .chain(&plan.goals)
            .flat_map(|it| parts(it).into_iter().map(move |part| (it, part)));
        match placed.map(|(transition, part)| Flat::new(system, &frame, &part, transition)).collect() {
            Ok(flats) => return Ok((frame, flats)),
            Err(Mismatch(part)) => frame = Frame::of(system, &frame.term, Some(&part)).ok_or(Misfit::Form)?,
        }
    }
}

/// A rule with an unknown must be a tick: it moves some fields by one amount, up or down, whatever the others hold.
fn tick(system: &System, plan: &Plan, frame: &Frame, flat: &Flat) -> Fit<Option<Tick>> {
    let Some(var) = flat.unknowns.iter().at_most_one().map_err(|_| Misfit::Form)? else { return Ok(None) };
    let domain = system.vocabulary.domain(var.sort);
    let is_number =
        |term: &Term| system.is_value_sort(term.sort()) && system.vocabulary.domain(term.sort()) == domain;
    let outputs = flat.outputs.iter().filter(|output| !flat.tests.contains(output)).cloned().collect_vec();
    let fields = outputs.iter().map(|&(field, _)| field).collect_vec();
    let part = Part { condition: Vec::new(), outputs };
    require(!part.recurs_on(system, |_| true))?;
    let transition = clause::transition(system, part);
    require(
        flat.source != Source::Target && domain != Domain::Boolean && transition.lhs.iter().all(is_number),
    )?;
    require(transition.rhs.iter().flat_map(Term::var_occurrences).all(|var| field_of(var).is_some()))?;
    let outcomes = clause::outcomes(system, plan, &transition, &transition.lhs)?;
    let (guard, results) = outcomes.into_iter().exactly_one().map_err(|_| Misfit::Form)?;
    require(guard == Formula::TRUE)?;
    let (unknown, mut rates, mut delay) = (Unknown::new(frame.fields.len() as u32, domain), Vec::new(), None);
    for (field, (term, value)) in fields.into_iter().zip(results) {
        require(is_number(&frame.fields[field]) && frame.admits(system, field, &term))?;
        let change =
            Expr::subtract(value.ok_or(Misfit::Form)?, Expr::Unknown(Unknown::new(field as u32, domain)));
        let (terms, _) = change.linear().ok_or(Misfit::Form)?;
        let (_, factor) =
            terms.iter().find(|(own, factor)| *own == unknown && factor.is_unit()).ok_or(Misfit::Form)?;
        let own = Expr::scale(factor, change);
        require(delay.get_or_insert(own.clone()).linear() == own.linear())?;
        rates.push((field, if factor.is_positive() { Rate::Clock } else { Rate::Timer }));
    }
    Ok(Some(Tick { rates, delay: delay.ok_or(Misfit::Form)? }))
}

/// `starts` holds the fields of each origin, with their variables.
fn clocks(
    system: &System,
    frame: &Frame,
    flats: &[Flat],
    ticks: &[Option<Tick>],
    starts: &[Vec<Term>],
    scale: i64,
) -> Fit<Clocks> {
    let rates = ticks.iter().flatten().map(|tick| &tick.rates).all_equal_value();
    let mut fields = rates.map_err(|_| Misfit::Form)?.clone();
    let sort = |field: usize| frame.fields[field].sort();
    let domain = system.vocabulary.domain(sort(fields[0].0));
    let actions = flats.iter().zip(ticks).filter(|(_, tick)| tick.is_none());
    let outputs = actions.flat_map(|(flat, _)| &flat.outputs).collect_vec();
    let is_never_set =
        |&(field, rate): &(usize, Rate)| rate == Rate::Clock && outputs.iter().all(|it| it.0 != field);
    let now = fields.iter().position(is_never_set).map(|at| at + 1);
    loop {
        let is_timed = |field: usize| fields.iter().any(|&(own, _)| own == field);
        let takes_time = |term: &Term| term.any_var(&mut |var| field_of(var).is_some_and(is_timed));
        let is_timestamp = |&field: &usize| {
            !is_timed(field)
                && system.is_value_sort(sort(field))
                && system.vocabulary.domain(sort(field)) == domain
                && (starts.iter().any(|start| !start[field].is_ground())
                    || outputs.iter().any(|(own, term)| *own == field && takes_time(term)))
        };
        let stamps = (0..frame.fields.len()).filter(is_timestamp).collect_vec();
        if stamps.is_empty() {
            return require(fields.len() <= MAX_CLOCKS).map(|()| Clocks { fields, now, domain, scale });
        }
        require(now.is_some())?;
        fields.extend(stamps.into_iter().map(|field| (field, Rate::Timestamp)));
    }
}
