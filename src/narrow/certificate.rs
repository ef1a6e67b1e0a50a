//! Evidence for a verdict, and its check.
//!
//! For `unreachable` it is a set of states that covers the origin of the search, covers its own successors, and excludes
//! the goal. The check derives those successors again by unification. It never projects, and all arithmetic goes to Z3.

use std::cell::RefCell;
use std::rc::Rc;

use super::doubt::{Doubt, Failure};
use super::encode::Encoder;
use super::encode::slot_var;
use super::fold::{Entailment, Generaliser, Premise, Prover};
use super::graph::{Edge, Graph};
use super::plan::{Source, Transition};
use super::query::{Query, Reach, Settings};
use super::search::Search;
use super::shape::ShapeId;
use super::system::System;
use super::vocabulary::Fact;
use super::witness::{Replay, Run};
use crate::constraint::{Formula, Unknown, Value, to_term};
use crate::term::{Stopped, Subst, Term, Var};

/// A state in terms alone. A variable of the constraint that is not in the terms is existential.
pub struct Pattern {
    /// The state's term, the values of the tracked variables, and terms that stay irreducible.
    pub terms: Vec<Term>,
    pub constraint: Option<Term>,
}

pub struct Invariant {
    /// The variables whose values follow the term in each pattern.
    pub tracked: Vec<Var>,
    /// For `=>1` and `=>+`, where the origin itself may meet the goal: states that cover the origin.
    pub initial: Vec<Pattern>,
    pub states: Vec<Pattern>,
}

/// States are numbered from the initial ones on.
#[derive(Clone, Copy, Debug)]
pub enum Claim {
    OriginCovered,
    SuccessorCovered { state: usize, rule: usize },
    GoalExcluded { state: usize },
}

pub struct Obligation {
    pub claim: Claim,
    /// All unsatisfiable. The last is the claim's negation; any before it are lemmas on element-wise atoms.
    pub formulas: Vec<Formula>,
}

pub enum Rejection {
    Unproved(Claim),
    Malformed,
    Incomplete(Doubt),
    Stopped(Stopped),
}

impl From<Stopped> for Rejection {
    fn from(stopped: Stopped) -> Self {
        Rejection::Stopped(stopped)
    }
}

impl Search {
    /// The kept states, and if asked also those that newer ones cover. `None` if a constraint has no term.
    pub fn invariant(&self, with_covered: bool) -> Option<Invariant> {
        let mut invariant =
            Invariant { tracked: self.graph.plan.tracked.clone(), initial: Vec::new(), states: Vec::new() };
        for state in self.explorer.states.iter().filter(|state| state.is_kept || with_covered) {
            let is_initial = state.parent.is_none() && !self.query.reach.admits_no_step();
            let pattern = self.pattern(state.shape, state.region.to_formula())?;
            if is_initial { &mut invariant.initial } else { &mut invariant.states }.push(pattern);
        }
        Some(invariant)
    }

    pub(super) fn pattern(&self, shape: ShapeId, formula: Formula) -> Option<Pattern> {
        let (sig, mut encoder) = (self.system().sig(), self.graph.encoder(shape));
        let formula = open_existentials(formula, &mut encoder);
        let leaf = |unknown: Unknown| match encoder.leaves().find(|&(_, own)| own == unknown) {
            Some((term, _)) => Some(term.clone()),
            None => Some(sig.var(slot_var(unknown.index() as usize, sig.sort_for(unknown.domain().into())?))),
        };
        let terms = self.graph.skeleton_of(shape).terms.clone();
        let constraint = match formula {
            Formula::Constant(true) => None,
            _ => Some(to_term(sig, &Value::Bool(formula), &|unknown| {
                leaf(unknown).unwrap_or_else(|| terms[0].clone())
            })?),
        };
        Some(Pattern { terms, constraint })
    }
}

fn open_existentials(formula: Formula, encoder: &mut Encoder) -> Formula {
    match formula {
        Formula::And(parts) => {
            Formula::and(parts.into_iter().map(|part| open_existentials(part, encoder)).collect())
        }
        Formula::Or(parts) => {
            Formula::or(parts.into_iter().map(|part| open_existentials(part, encoder)).collect())
        }
        Formula::Exists(bound, body) => {
            let free: Vec<Value> =
                bound.iter().map(|unknown| Value::of(encoder.fresh(unknown.domain()))).collect();
            let opened = body.substitute(&|unknown| {
                bound.iter().position(|&own| own == unknown).map(|at| free[at].clone())
            });
            open_existentials(opened, encoder)
        }
        other => other,
    }
}

pub fn check_run(system: Rc<System>, query: &Query, run: &Run) -> Result<Result<(), Failure>, Stopped> {
    let graph = Graph::new(system, query, Settings::default())?;
    Replay { graph: &graph, values: Subst::new(), constants: run.constants.clone() }.verdict(query, run)
}

/// A shape and a formula, whose unknowns from the shape's width up to `width` are existential.
#[derive(Clone)]
struct Zone {
    shape: ShapeId,
    formula: Formula,
    width: u32,
}

struct Checker {
    graph: Graph,
    entailment: Entailment,
    obligations: Vec<Obligation>,
}

pub fn check_invariant(
    system: Rc<System>,
    query: &Query,
    settings: Settings,
    invariant: &Invariant,
) -> Result<Vec<Obligation>, Rejection> {
    let lost = (!system.theory().lost.is_empty()).then_some(Doubt::LostStatement);
    let graph = Graph::new(system, query, settings)?;
    if graph.plan.tracked != invariant.tracked || (settings.backward && query.reach == Reach::Terminal) {
        return Err(Rejection::Malformed);
    }
    complete(lost.iter().chain(&graph.plan.doubts))?;
    let mut checker = Checker {
        graph,
        entailment: Entailment::new(Prover::Z3(RefCell::default())),
        obligations: Vec::new(),
    };
    let (initial, states) = (checker.zones(&invariant.initial)?, checker.zones(&invariant.states)?);
    let origins = checker.graph.origins()?;
    complete(&origins.doubts)?;
    let (first, rest) = (checker.covers(&initial)?, checker.covers(&states)?);
    for edge in &origins.all {
        let zone = checker.image(None, edge);
        checker.prove_covered(
            &zone,
            if query.reach.admits_no_step() { &rest } else { &first },
            Claim::OriginCovered,
        )?;
    }
    for (position, (state, zone)) in initial.iter().chain(&states).enumerate() {
        let is_initial = position < initial.len();
        let state = state + if is_initial { 0 } else { invariant.initial.len() };
        if !is_initial {
            checker.prove_excluded(zone, query.reach, Claim::GoalExcluded { state })?;
        }
        if is_initial || query.reach != Reach::OneStep {
            let edges = checker.graph.edges(zone.shape)?;
            complete(&edges.doubts)?;
            for edge in &edges.all {
                let Source::Rule(rule) = edge.step.source else { continue };
                checker.prove_covered(
                    &checker.image(Some(zone), edge),
                    &rest,
                    Claim::SuccessorCovered { state, rule },
                )?;
            }
        }
    }
    Ok(checker.obligations)
}

fn complete<'d>(doubts: impl IntoIterator<Item = &'d Doubt>) -> Result<(), Rejection> {
    doubts.into_iter().next().map_or(Ok(()), |doubt| Err(Rejection::Incomplete(doubt.clone())))
}

/// The zone's formula with its existentials numbered from `first`.
fn apart(zone: &Zone, own: u32, first: u32) -> Formula {
    let moved = |unknown: Unknown| Unknown::new(unknown.index() - own + first, unknown.domain());
    zone.formula.rename(&|unknown| if unknown.index() < own { unknown } else { moved(unknown) })
}

fn width_of(formula: &Formula) -> u32 {
    formula.unknowns().iter().map(|unknown| unknown.index() + 1).max().unwrap_or(0)
}

impl Checker {
    /// Each with the number of its pattern.
    fn zones(&mut self, patterns: &[Pattern]) -> Result<Vec<(usize, Zone)>, Rejection> {
        let mut zones = Vec::new();
        for (number, pattern) in patterns.iter().enumerate() {
            let (sig, tracked) = (self.graph.system.sig(), &self.graph.plan.tracked);
            let fits = |(term, var): (&Term, &Var)| sig.kind_of(term) == sig.sorts().kind_of(var.sort);
            if pattern.terms.len() <= tracked.len() || !pattern.terms[1..].iter().zip(tracked).all(fits) {
                return Err(Rejection::Malformed);
            }
            let transition = Transition {
                source: Source::Start(number),
                lhs: Vec::new(),
                rhs: pattern.terms.clone(),
                facts: pattern.constraint.iter().cloned().map(Fact::Holds).collect(),
                sides: Vec::new(),
                vars: pattern
                    .terms
                    .iter()
                    .chain(&pattern.constraint)
                    .flat_map(Term::var_occurrences)
                    .collect(),
            };
            let edges = self.graph.edges_by(None, &[transition])?;
            zones.extend(edges.all.iter().map(|edge| (number, self.image(None, edge))));
        }
        Ok(zones)
    }

    fn covers(&self, zones: &[(usize, Zone)]) -> Result<Vec<(Generaliser, Zone)>, Stopped> {
        let (graph, variants) = (&self.graph, self.graph.settings.variant_folding);
        zones
            .iter()
            .map(|(_, zone)| {
                Ok((Generaliser::new(&graph.system, graph.skeleton_of(zone.shape), variants)?, zone.clone()))
            })
            .collect()
    }

    /// The source's formula beside a guard that extends its shape, with their other unknowns kept apart.
    fn beside(&self, source: &Zone, guard: &Formula, guard_width: u32) -> Formula {
        let own = self.graph.shape(source.shape).width;
        Formula::and(vec![apart(source, own, guard_width.max(own)), guard.clone()])
    }

    fn image(&self, source: Option<&Zone>, edge: &Edge) -> Zone {
        let whole = source.map_or_else(
            || edge.formula.clone(),
            |source| self.beside(source, &edge.formula, edge.keep.len() as u32),
        );
        let own = self.graph.shape(edge.target).width;
        let formula = whole.rename(&|unknown| {
            edge.kept(unknown).unwrap_or(Unknown::new(own + unknown.index(), unknown.domain()))
        });
        Zone { shape: edge.target, width: width_of(&formula).max(own), formula }
    }

    fn prove_covered(
        &mut self,
        new: &Zone,
        covers: &[(Generaliser, Zone)],
        claim: Claim,
    ) -> Result<(), Rejection> {
        let (graph, system) = (&self.graph, &*self.graph.system);
        let skeleton = graph.skeleton_of(new.shape);
        let mut encoder = graph.shape(new.shape).encoder(&system.vocabulary, skeleton, new.width);
        let premise =
            Premise { formula: Formula::and(vec![new.formula.clone(), encoder.congruence()]), encoder };
        let (symbols, mut parts) = (Generaliser::symbols_of(skeleton), vec![premise.formula.clone()]);
        for (generaliser, old) in covers {
            let older = (&**graph.skeleton_of(old.shape), &**graph.shape(old.shape), &old.formula);
            for matcher in generaliser.matchers(system.sig(), &skeleton.terms, symbols) {
                let inside = self.entailment.membership(system, &premise, older, &matcher)?;
                let hidden = inside
                    .unknowns()
                    .into_iter()
                    .filter(|unknown| unknown.index() >= premise.encoder.width());
                parts.push(Formula::not(Formula::exists(hidden.collect(), inside)));
            }
        }
        self.refute(Formula::and(parts), claim)
    }

    fn prove_excluded(&mut self, zone: &Zone, reach: Reach, claim: Claim) -> Result<(), Rejection> {
        let (goals, own) = (self.graph.goals(zone.shape)?, self.graph.shape(zone.shape).width);
        complete(&goals.doubts)?;
        let mut parts = vec![Formula::or(goals.all.iter().map(|goal| goal.formula.clone()).collect())];
        if reach == Reach::Terminal {
            for edge in self.graph.edges(zone.shape)?.all.iter().filter(|edge| edge.is_total) {
                let chosen = edge.formula.unknowns().into_iter().filter(|unknown| unknown.index() >= own);
                parts.push(Formula::not(Formula::exists(chosen.collect(), edge.formula.clone())));
            }
        }
        let goal = Formula::and(parts);
        self.refute(self.beside(zone, &goal, width_of(&goal)), claim)
    }

    fn refute(&mut self, negation: Formula, claim: Claim) -> Result<(), Rejection> {
        crate::term::poll()?;
        let prover = &self.entailment.prover;
        if !prover.refutes(&self.graph.system, &negation) {
            return Err(Rejection::Unproved(claim));
        }
        if let Prover::Z3(log) = prover {
            self.obligations.push(Obligation { claim, formulas: log.take() });
        }
        Ok(())
    }
}
