//! The check of an invariant: a set of states that covers the origin of a search, covers its own successors, and
//! excludes the goal.
//!
//! It derives the successors again. It never projects, and all arithmetic goes to Z3. Since it shares the symbolic step
//! with the search, it ends with a long audit.

use std::cell::RefCell;
use std::rc::Rc;

use super::audit::{Audit, Finding, Subject};
use super::matrices::{Leak, Matrices, check_matrices};
use super::run::Run;
use super::tables::{Table, check_tables};
use super::ways_out::WaysOut;
use super::zone::Zones;
use crate::constraint::{Answer, Formula, Unknown};
use crate::symbolic::{
    Census, Edge, Entailment, Generaliser, Graph, Hazard, Impasse, Obstacle, Premise, Prover, Query, Reach,
    ShapeId, Source, Stepping, System, Transition,
};
use crate::term::{Stopped, Term, Var, poll};

/// The steps of the audit: so many, and one more for each obligation.
pub(super) const AUDIT_STEPS: usize = 2000;

/// A state in terms alone. A variable of the constraint that is not in the terms is existential.
#[derive(Clone)]
pub struct Pattern {
    /// The state's term, the values of the tracked variables, and terms that stay irreducible.
    pub terms: Vec<Term>,
    /// Terms of `Boolean` or `Bool`.
    pub conjuncts: Vec<Term>,
}

pub struct Invariant {
    pub stepping: Stepping,
    /// Whether a state covers the instances of its variants too.
    pub modulo_variants: bool,
    /// The variables whose values follow the term in each pattern.
    pub tracked: Vec<Var>,
    /// For `=>1` and `=>+`, where the origin itself may meet the goal: states that cover the origin.
    pub initial: Vec<Pattern>,
    pub states: Vec<Pattern>,
    /// In place of `states`, for a large network of timed automata.
    pub matrices: Option<Matrices>,
    /// In place of `states`, for any other large invariant without unknown structure.
    pub tables: Vec<Table>,
}

impl Invariant {
    /// How many zones it has in place of states, if it has no obligations for Z3.
    pub fn count_of_zones(&self) -> Option<usize> {
        let in_tables = self.tables.iter().map(|table| table.zones.len()).reduce(|a, b| a + b);
        self.matrices.as_ref().map(|matrices| matrices.zones.len()).or(in_tables)
    }
}

/// Rules that fire in no run, and constants that no reachable state holds.
#[derive(Clone, Default)]
pub struct Unused {
    pub rules: Vec<usize>,
    pub constants: Vec<Term>,
}

impl Unused {
    pub fn is_empty(&self) -> bool {
        self.rules.is_empty() && self.constants.is_empty()
    }
}

/// States are numbered from the initial ones on.
#[derive(Clone, Copy, Debug)]
pub enum Claim {
    OriginCovered,
    SuccessorCovered {
        state: usize,
        rule: usize,
    },
    GoalExcluded {
        state: usize,
    },
    /// The state holds no constant that is said to be unused, and this rule does not fire in it.
    Unused {
        state: usize,
        rule: Option<usize>,
    },
    /// No instance of the state, or of the origin, meets a form that the method is not proved right for.
    Allowed {
        state: Option<usize>,
    },
}

pub struct Obligation {
    pub claim: Claim,
    /// All unsatisfiable. The last is the claim's negation; any before it are lemmas on element-wise atoms.
    pub formulas: Vec<Formula>,
}

pub enum Rejection {
    Unproved(Claim),
    /// Z3 gave up, so the invariant may be right.
    Undecided(Claim),
    Leak(Leak),
    Malformed,
    Obstructed(Obstacle),
    /// The audit found this run to the target.
    Reaches(Run),
    /// The audit found this run, whose last state the invariant rules out.
    Escapes(Run),
    Stopped(Stopped),
}

impl From<Stopped> for Rejection {
    fn from(stopped: Stopped) -> Self {
        Rejection::Stopped(stopped)
    }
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
    modulo_variants: bool,
}

/// The obligations that were proved. Without `audits`, the outcome is only as good as the symbolic step.
pub fn check_invariant(
    system: Rc<System>,
    query: &Query,
    invariant: &Invariant,
    unused: &Unused,
    audits: bool,
) -> Result<Vec<Obligation>, Rejection> {
    if invariant.matrices.is_some() || !invariant.tables.is_empty() {
        let checked = match &invariant.matrices {
            _ if !unused.is_empty() => Err(Rejection::Malformed),
            Some(matrices) => check_matrices(system, query, matrices, audits),
            None => check_tables(system, query, &invariant.tables, audits),
        };
        return checked.map(|()| Vec::new());
    }
    let (graph, backward) = (Graph::new(system, query, invariant.stepping)?, invariant.stepping.backward);
    let is_whole = !backward && query.reach == Reach::AnySteps && graph.plan.horizons.is_empty();
    if !(unused.is_empty() || is_whole) {
        return Err(Rejection::Malformed);
    }
    if graph.plan.tracked != invariant.tracked || (backward && query.reach == Reach::Terminal) {
        return Err(Rejection::Malformed);
    }
    let mut checker = Checker {
        graph,
        entailment: Entailment::new(Prover::Z3(RefCell::default())),
        obligations: Vec::new(),
        modulo_variants: invariant.modulo_variants,
    };
    if checker.graph.system.vocabulary.numbers.is_some() {
        // A first reading shows which numerals are slots, so that all states have them alike.
        checker.zones(&invariant.initial, 0).and(checker.zones(&invariant.states, 0))?;
        checker.graph.fix_slots();
    }
    let initial = checker.zones(&invariant.initial, 0)?;
    let states = checker.zones(&invariant.states, invariant.initial.len())?;
    // Ground runs vouch for nothing, but they tell most plainly what is wrong.
    let proof = checker.prove(query, &initial, &states).and_then(|()| checker.prove_unused(&states, unused));
    if audits && matches!(proof, Ok(()) | Err(Rejection::Obstructed(_) | Rejection::Undecided(_))) {
        checker.audit(query, &states, proof.is_ok())?;
    }
    proof.map(|()| checker.obligations)
}

struct Proof<'g> {
    graph: &'g Graph,
    /// `None` if the invariant is not known to be closed.
    zones: Option<Zones>,
}

impl Subject for Proof<'_> {
    fn allows(&mut self, run: &Run, budget: &mut usize) -> Result<bool, Stopped> {
        let (Some(zones), Some(tuple)) = (&self.zones, run.tuple(self.graph)) else { return Ok(true) };
        let forbidden = if self.graph.stepping.backward { Answer::Yes } else { Answer::No };
        Ok(zones.contain(self.graph, &tuple, budget)? != forbidden)
    }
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
    fn prove(
        &mut self,
        query: &Query,
        initial: &[(usize, Zone)],
        states: &[(usize, Zone)],
    ) -> Result<(), Rejection> {
        if let Some(obstacle) = self.graph.plan.obstacles.first() {
            return Err(Rejection::Obstructed(obstacle.clone()));
        }
        let origins = self.graph.origins()?;
        self.prove_allowed(None, &origins.hazards)?;
        let (first, rest) = (self.covers(initial)?, self.covers(states)?);
        for edge in &origins.all {
            let covers = if query.reach.admits_no_step() { &rest } else { &first };
            self.prove_covered(&self.image(None, edge), covers, Claim::OriginCovered)?;
        }
        for (position, &(state, ref zone)) in initial.iter().chain(states).enumerate() {
            let is_initial = position < initial.len();
            if !is_initial {
                self.prove_excluded(state, zone, query.reach)?;
            }
            if is_initial || query.reach != Reach::OneStep {
                let edges = self.graph.edges(zone.shape)?;
                self.prove_allowed(Some((state, zone)), &edges.hazards)?;
                for edge in &edges.all {
                    let Source::Rule(rule) = edge.step.source else { continue };
                    self.prove_covered(
                        &self.image(Some(zone), edge),
                        &rest,
                        Claim::SuccessorCovered { state, rule },
                    )?;
                }
            }
        }
        Ok(())
    }

    fn prove_unused(&mut self, states: &[(usize, Zone)], unused: &Unused) -> Result<(), Rejection> {
        for &(state, ref zone) in states.iter().filter(|_| !unused.is_empty()) {
            let skeleton = self.graph.skeleton_of(zone.shape);
            if unused.constants.iter().any(|constant| self.graph.system.may_hold(skeleton, constant)) {
                self.refute(zone.formula.clone(), Claim::Unused { state, rule: None })?;
            }
            for edge in &self.graph.edges(zone.shape)?.all {
                if let Some(&rule) = unused.rules.iter().find(|&&rule| edge.step.source == Source::Rule(rule))
                {
                    self.refute(
                        self.image(Some(zone), edge).formula,
                        Claim::Unused { state, rule: Some(rule) },
                    )?;
                }
            }
        }
        Ok(())
    }

    fn audit(&self, query: &Query, states: &[(usize, Zone)], is_closed: bool) -> Result<(), Rejection> {
        let mut zones = Zones::default();
        states.iter().try_for_each(|(_, zone)| zones.add(&self.graph, zone.shape, zone.formula.clone()))?;
        let is_comparable = is_closed && self.graph.is_comparable_with_runs(query);
        let mut proof = Proof { graph: &self.graph, zones: is_comparable.then_some(zones) };
        let steps = AUDIT_STEPS + self.obligations.len();
        match Audit::new(&self.graph.system, query, steps)?.run(&mut proof)? {
            Finding::Nothing => Ok(()),
            Finding::Reaches(run) => Err(Rejection::Reaches(run)),
            Finding::Escapes(run) => Err(Rejection::Escapes(run)),
        }
    }

    /// Each with the number of its pattern, counted from `first`.
    fn zones(&mut self, patterns: &[Pattern], first: usize) -> Result<Vec<(usize, Zone)>, Rejection> {
        let (system, plan, mut zones) = (self.graph.system.clone(), self.graph.plan.clone(), Vec::new());
        for (number, pattern) in (first..).zip(patterns) {
            let (sig, tracked) = (system.sig(), &plan.tracked);
            let fits = |(term, var): (&Term, &Var)| sig.kind_of(term) == sig.sorts().kind_of(var.sort);
            if pattern.terms.len() <= tracked.len() || !pattern.terms[1..].iter().zip(tracked).all(fits) {
                return Err(Rejection::Malformed);
            }
            let (own, irreducible) = pattern.terms.split_at(1 + tracked.len());
            let tuple = own.iter().chain(&plan.constants).chain(irreducible).cloned().collect();
            let condition = pattern.conjuncts.iter().filter_map(|conjunct| system.holds(conjunct)).collect();
            let edges = self
                .graph
                .edges_by(None, &[Transition::new(Source::Start(number), Vec::new(), tuple, condition)])?;
            // An instance that is no normal form would escape unification.
            let unsettled =
                edges.hazards.into_iter().filter(|it| matches!(it.obstacle, Obstacle::Waiting(_)));
            self.prove_allowed(None, &unsettled.collect::<Vec<_>>())?;
            zones.extend(edges.all.iter().map(|edge| (number, self.image(None, edge))));
        }
        Ok(zones)
    }

    fn covers(&self, zones: &[(usize, Zone)]) -> Result<Vec<(Generaliser, Zone)>, Stopped> {
        let graph = &self.graph;
        let cover = |(_, zone): &(usize, Zone)| {
            let (terms, variants) = (&graph.skeleton_of(zone.shape).terms, self.modulo_variants);
            let is_constrained = !graph.shape(zone.shape).atoms.is_empty();
            let new = if is_constrained { Generaliser::exhaustive } else { Generaliser::new };
            Ok((new(&graph.system, terms, variants)?, zone.clone()))
        };
        zones.iter().map(cover).collect()
    }

    fn prove_allowed(&mut self, source: Option<(usize, &Zone)>, hazards: &[Hazard]) -> Result<(), Rejection> {
        for Hazard { formula, obstacle, .. } in hazards {
            let met = source
                .map_or_else(|| formula.clone(), |(_, zone)| self.beside(zone, formula, width_of(formula)));
            match self.refute(met, Claim::Allowed { state: source.map(|(state, _)| state) }) {
                Err(Rejection::Unproved(_)) => return Err(Rejection::Obstructed(obstacle.clone())),
                outcome => outcome?,
            }
        }
        Ok(())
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
        let mut encoder = graph.encoder_from(new.shape, new.width);
        let premise =
            Premise { formula: Formula::and(vec![new.formula.clone(), encoder.congruence()]), encoder };
        let (symbols, mut parts) = (Census::of_terms(&skeleton.terms), vec![premise.formula.clone()]);
        for (generaliser, old) in covers {
            let older = (&**graph.skeleton_of(old.shape), &**graph.shape(old.shape), &old.formula);
            for matcher in generaliser.matchers(system, &skeleton.terms, symbols) {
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

    fn prove_excluded(&mut self, state: usize, zone: &Zone, reach: Reach) -> Result<(), Rejection> {
        let (goals, own) = (self.graph.goals(zone.shape)?, self.graph.shape(zone.shape).width);
        self.prove_allowed(Some((state, zone)), &goals.hazards)?;
        let mut parts = vec![Formula::or(goals.all.iter().map(|goal| goal.formula.clone()).collect())];
        if let Some(impasse) = self.graph.plan.impasse {
            return self.prove_escapes(state, zone, Formula::and(parts), impasse);
        }
        if reach == Reach::Terminal {
            for edge in self.graph.edges(zone.shape)?.all.iter().filter(|edge| edge.is_total) {
                let chosen = edge.formula.unknowns().into_iter().filter(|unknown| unknown.index() >= own);
                parts.push(Formula::not(Formula::exists(chosen.collect(), edge.formula.clone())));
            }
        }
        let goal = Formula::and(parts);
        self.refute(self.beside(zone, &goal, width_of(&goal)), Claim::GoalExcluded { state })
    }

    /// Each instance that meets the goal has a way out. Longer ways are tried only if the shorter ones do not suffice.
    fn prove_escapes(
        &mut self,
        state: usize,
        zone: &Zone,
        goal: Formula,
        impasse: Impasse,
    ) -> Result<(), Rejection> {
        let premise = self.beside(zone, &goal, width_of(&goal));
        let mut ways = WaysOut::new(&self.graph, zone.shape, &premise, impasse);
        let mut ticks = 1;
        loop {
            let has_more = ways.extend_to(&mut self.graph, ticks)?;
            let negation = Formula::and(vec![premise.clone(), ways.none()]);
            match self.refute(negation, Claim::GoalExcluded { state }) {
                Err(Rejection::Unproved(claim)) if has_more && ways.is_too_large() => {
                    return Err(Rejection::Undecided(claim));
                }
                Err(Rejection::Unproved(_)) if has_more => ticks *= 2,
                outcome => return outcome,
            }
        }
    }

    fn refute(&mut self, negation: Formula, claim: Claim) -> Result<(), Rejection> {
        let prover = &self.entailment.prover;
        let answer = prover.is_satisfiable(&self.graph.system, &negation);
        poll()?;
        match answer {
            Answer::Yes => return Err(Rejection::Unproved(claim)),
            Answer::Unknown => return Err(Rejection::Undecided(claim)),
            Answer::No => {}
        }
        if let Prover::Z3(log) = prover {
            self.obligations.push(Obligation { claim, formulas: log.take() });
        }
        Ok(())
    }
}
