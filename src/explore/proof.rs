//! A closed search as a proof: its invariant in terms, and its audit.

use indexmap::IndexMap;

use super::automata::Proof;
use super::doubt::Doubt;
use super::explorer::{Explorer, State, StateId};
use super::fold::Member;
use super::search::Search;
use super::settings::Folding;
use crate::constraint::{Answer, Domain, Formula, Region, Unknown, Value};
use crate::evidence::{Audit, Finding, Invariant, Pattern, Run, Subject, Table, Zones};
use crate::symbolic::{Encoder, Graph, Reach, ShapeId, slot_var};
use crate::term::{Stopped, Subst, Term};

/// The audit takes so many steps, and one more for each `WORK_PER_STEP` successors that the search has computed.
const LEAST_STEPS: usize = 12;
const WORK_PER_STEP: usize = 64;

/// How many states of a search without folding the audit compares with.
const UNFOLDED_STATES: usize = 64;

/// Z3 takes milliseconds for each obligation, so a larger invariant is checked without it where that is possible.
pub(super) const MOST_PATTERNS: usize = 100;

/// How an invariant is put.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Tables,
    KeptStates,
    /// Also those that newer ones cover. With delayed atoms, a checker may not see that those cover all that these did.
    AllStates,
}

pub(super) fn audit_steps(successors: usize) -> usize {
    LEAST_STEPS + successors / WORK_PER_STEP
}

struct Closed<'a> {
    graph: &'a mut Graph,
    explorer: &'a mut Explorer,
    /// The depth down to which states are compared.
    horizon: Option<usize>,
    /// For what the folding index does not find. It may give up where a match exists.
    zones: Option<Zones>,
    speaks_of: &'a dyn Fn(&Subst) -> bool,
}

impl Search {
    /// Gives the run to the target that the search has missed, if the audit finds one.
    pub(super) fn audit(&mut self, speaks_of: &dyn Fn(&Subst) -> bool) -> Result<Option<Run>, Stopped> {
        if self.settings.skips_audit || self.graph.stepping.as_maude {
            return Ok(None);
        }
        let (system, steps) = (self.graph.system.clone(), audit_steps(self.explorer.work));
        let horizon = match self.settings.folding {
            _ if !self.graph.is_comparable_with_runs(&self.query) => None,
            Folding::Off if self.graph.stepping.backward => None,
            Folding::Off => self
                .explorer
                .states
                .get(UNFOLDED_STATES)
                .map_or(Some(usize::MAX), |it| it.depth.checked_sub(1)),
            _ => Some(usize::MAX),
        };
        let mut closed =
            Closed { graph: &mut self.graph, explorer: &mut self.explorer, horizon, zones: None, speaks_of };
        let (run, reaches) = match Audit::new(&system, &self.query, steps)?.run(&mut closed)? {
            Finding::Nothing => return Ok(None),
            Finding::Reaches(run) => (run, true),
            Finding::Escapes(run) => (run, false),
        };
        self.explorer.doubt([Doubt::Fault(run.last().clone())]);
        Ok(reaches.then_some(run))
    }

    /// `None` if it has no such form, or a constraint has no term.
    pub fn invariant(&self, form: Form) -> Option<Invariant> {
        let (stepping, tracked) = (self.graph.stepping, self.graph.plan.tracked.clone());
        let (initial, states, matrices, tables) = Default::default();
        let mut invariant = Invariant {
            stepping,
            modulo_variants: self.settings.variant_folding,
            tracked,
            initial,
            states,
            matrices,
            tables,
        };
        let proof = self.delegate.as_ref().map(|delegate| delegate.proof.as_ref());
        let (graph, zones) = match (proof, form) {
            (None, _) => {
                let states =
                    self.explorer.states.iter().filter(|state| state.is_kept || form == Form::AllStates);
                let (initial, others): (Vec<_>, Vec<_>) =
                    states.partition(|state| state.parent.is_none() && !self.query.reach.admits_no_step());
                let pattern = |state: &State| self.graph.pattern(state.shape, state.region.to_formula());
                invariant.initial = initial.into_iter().map(pattern).collect::<Option<_>>()?;
                (&self.graph, others.into_iter().map(|state| (state.shape, state.region.clone())).collect())
            }
            (Some(Some(Proof::Zones(graph, zones))), Form::Tables | Form::KeptStates) => {
                (&**graph, zones.clone())
            }
            (Some(Some(Proof::Patterns(states))), Form::KeptStates) => {
                return Some(Invariant { states: states.clone(), ..invariant });
            }
            (Some(Some(Proof::Matrices(own))), Form::KeptStates) => {
                return Some(Invariant { matrices: Some(own.clone()), ..invariant });
            }
            (Some(_), _) => return None,
        };
        if form != Form::Tables {
            let states = zones.iter().map(|(shape, region)| graph.pattern(*shape, region.to_formula()));
            return Some(Invariant { states: states.collect::<Option<_>>()?, ..invariant });
        }
        let is_apt = graph.system.scope.is_auto && !stepping.backward && self.query.reach == Reach::AnySteps;
        // Z3 is given each order of alike processes.
        let orders = |(shape, _): &(ShapeId, Region)| {
            let factors = graph.skeleton_of(*shape).alike.iter().flat_map(|alike| 1..=alike.count);
            factors.fold(1, usize::saturating_mul)
        };
        (is_apt && zones.iter().map(orders).fold(0, usize::saturating_add) > MOST_PATTERNS).then_some(())?;
        Some(Invariant { tables: graph.tables(&zones)?, ..invariant })
    }
}

impl Graph {
    /// `None` unless each state is a skeleton without unknown structure, and linear constraints on its numbers.
    fn tables(&self, zones: &[(ShapeId, Region)]) -> Option<Vec<Table>> {
        let mut tables: IndexMap<ShapeId, Table> = IndexMap::new();
        for (shape, region) in zones {
            let (skeleton, formula) = (self.skeleton_of(*shape), region.to_formula());
            let is_linear =
                region.is_plain() && formula.unknowns().iter().all(|it| it.domain() != Domain::Boolean);
            (is_linear && skeleton.logical.is_empty() && self.shape(*shape).atoms.is_empty()).then_some(())?;
            let vars = || skeleton.slots.iter().map(|&(var, _)| var).collect();
            let table = tables.entry(*shape).or_insert_with(|| Table {
                terms: skeleton.terms.clone(),
                vars: vars(),
                zones: Vec::new(),
            });
            table.zones.push(formula);
        }
        Some(tables.into_values().collect())
    }

    /// Parameter constants stand for themselves in it.
    pub(super) fn pattern(&self, shape: ShapeId, formula: Formula) -> Option<Pattern> {
        let (system, plan, mut encoder) = (&self.system, &self.plan, self.encoder(shape));
        let formula = open_existentials(formula, &mut encoder);
        let leaf = |unknown: Unknown| match encoder.leaves().find(|&(_, own)| own == unknown) {
            Some((term, _)) => Some(term.clone()),
            None => Some(
                system
                    .sig()
                    .var(slot_var(unknown.index() as usize, system.vocabulary.sort_for(unknown.domain())?)),
            ),
        };
        let mut terms = self.skeleton_of(shape).terms.clone();
        let slots = terms.drain(1 + plan.tracked.len()..1 + plan.tracked.len() + plan.constants.len());
        let constants: Subst =
            slots.filter_map(|slot| slot.as_var()).zip(plan.constants.iter().cloned()).collect();
        formula.unknowns().into_iter().try_for_each(|unknown| leaf(unknown).map(drop))?;
        let conjuncts =
            system.render(&formula, &|unknown| leaf(unknown).unwrap_or_else(|| terms[0].clone()))?;
        Some(Pattern {
            conjuncts: conjuncts.iter().map(|it| constants.apply(system.sig(), it)).collect(),
            terms,
        })
    }
}

fn open_existentials(formula: Formula, encoder: &mut Encoder) -> Formula {
    match formula {
        Formula::And(parts) => {
            Formula::and(parts.into_iter().map(|it| open_existentials(it, encoder)).collect())
        }
        Formula::Or(parts) => {
            Formula::or(parts.into_iter().map(|it| open_existentials(it, encoder)).collect())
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

impl Subject for Closed<'_> {
    fn speaks_of(&self, values: &Subst) -> bool {
        (self.speaks_of)(values)
    }

    fn allows(&mut self, run: &Run, budget: &mut usize) -> Result<bool, Stopped> {
        let Some(horizon) = self.horizon.filter(|&horizon| run.moves.len() <= horizon) else {
            return Ok(true);
        };
        let Some(tuple) = run.tuple(self.graph) else { return Ok(true) };
        let is_indexed = is_indexed(self.graph, self.explorer, &tuple)?;
        if is_indexed != self.graph.stepping.backward {
            return Ok(true);
        }
        let zones = match self.zones.take() {
            Some(zones) => zones,
            None => self.zones_within(horizon)?,
        };
        let forbidden = if self.graph.stepping.backward { Answer::Yes } else { Answer::No };
        Ok(self.zones.insert(zones).contain(self.graph, &tuple, budget)? != forbidden)
    }
}

impl Closed<'_> {
    fn zones_within(&self, horizon: usize) -> Result<Zones, Stopped> {
        let mut zones = Zones::default();
        for state in self.explorer.states.iter().filter(|state| state.is_kept && state.depth <= horizon) {
            zones.add(self.graph, state.shape, state.region.to_formula())?;
        }
        Ok(zones)
    }
}

/// Whether the folding index knows a state that has the ground tuple as an instance.
fn is_indexed(graph: &mut Graph, explorer: &mut Explorer, tuple: &[Term]) -> Result<bool, Stopped> {
    let Some((shape, region)) = graph.locate(tuple) else { return Ok(false) };
    if explorer.merging.covers(graph, shape, &region) {
        return Ok(true);
    }
    let member = Member { state: StateId::NEWEST, shape, region };
    Ok(explorer.index.find_cover(graph, &explorer.entailment, &member, None)?.is_some())
}
