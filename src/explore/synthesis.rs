//! The values of parameters for which the target is reachable.
//!
//! The set grows only by the constraints of paths that were confirmed, and by those of states that are known to be
//! reached in full, so it is never too large. It is exact when the search closes and it contains the parameter values of
//! every candidate.

use rustc_hash::FxHashMap;

use super::answer::smtlib_symbol;
use super::candidate::Candidate;
use super::doubt::Doubt;
use super::explorer::{Abstraction, State, StateId};
use super::merging::{Fidelity, tracked_slots};
use super::optimum::Optimum;
use super::search::{Event, Find, Search, Solution};
use super::witness::{Instance, Instances, Path};
use crate::constraint::{Answer, Cover, Formula, Guard, Region, Unknown, Value};
use crate::evidence::{Failure, Pump};
use crate::symbolic::{Encoder, System, slot_unknown};
use crate::term::{Stopped, Subst, Term, Var, poll};

/// Of the states that are known to be reached in full, only so many get a run.
const SAMPLE_RUNS: usize = 4;

/// The settled values are left out once there are so many states to a shape: without merging, and with it.
const CROWDED: [usize; 2] = [4, 200];

/// A set of more pieces than this is not simplified, and the other set is given as its negation.
const MANY_PIECES: usize = 24;

/// The effort at which an optimum is first reviewed.
const FIRST_REVIEW: usize = 100;

/// What a synthesis has found so far.
#[derive(Default)]
pub(super) struct Collected {
    reachable: Vec<Region>,
    /// The same in dense form, by the number of slots and those of the parameters.
    covers: FxHashMap<(usize, Vec<Option<usize>>), Cover>,
    /// Each with the number of the exploration that found it.
    solutions: Vec<(Solution, usize)>,
    has_grown: bool,
    /// For an optimum: why there is none, and how many solutions there were when that was last looked for.
    pump: Option<Pump>,
    pumped_at: usize,
    /// For an optimum: the effort and the number of solutions when it was last asked whether the best is final.
    reviewed_at: (usize, usize),
    pub is_stopped: bool,
}

/// Whether all values of a candidate were confirmed, and if not, why.
type Confirmation = Result<Result<(), Failure>, Stopped>;

pub struct Synthesis {
    /// The best value found, if the synthesis stands for an optimum.
    pub optimum: Option<Optimum>,
    /// The cycle along which it has no bound, if there is one.
    pub pump: Option<Pump>,
    /// Exact if the search has no doubts, and otherwise too small.
    pub reachable: ParameterSet,
    /// The other values that the query allows.
    pub safe: ParameterSet,
    /// One for each time that `reachable` grew, but in a large search only for the first few.
    pub solutions: Vec<Solution>,
}

pub struct ParameterSet {
    /// `None` if it is given as a negation.
    pub regions: Option<Vec<Region>>,
    pub formula: Formula,
    pub smtlib: String,
    /// `None` if the module lacks the operators to write it.
    pub conjuncts: Option<Vec<Term>>,
}

/// In regions over the parameters, unknown `i` is parameter `i`.
impl Search {
    pub fn synthesize(&mut self) -> Result<Synthesis, Stopped> {
        let allowed = self.allowed_values()?;
        if let Err(stopped) = self.collect(usize::MAX) {
            self.explorer.doubt([Doubt::Stopped(stopped)]);
        }
        let Collected { reachable, solutions, pump, .. } = std::mem::take(&mut self.collected);
        let placed = |(solution, found_in): (Solution, usize)| Solution {
            state: solution.state.filter(|_| found_in == self.restarts),
            ..solution
        };
        let solutions: Vec<Solution> = solutions.into_iter().map(placed).collect();
        (self.confirmed, self.has_ended) = (solutions.len(), true);
        let solver = &self.system().solver;
        let is_short = reachable.len() <= MANY_PIECES;
        let reachable = if is_short { solver.simplify(reachable, &Region::all()) } else { reachable };
        let without = |pieces: Vec<Region>, hole| {
            let rest = pieces.iter().flat_map(|piece| solver.difference(piece, std::slice::from_ref(hole)));
            Some(rest.collect::<Vec<_>>()).filter(|rest| is_short && rest.len() <= 2 * MANY_PIECES)
        };
        let safe = match reachable.iter().try_fold(allowed.clone(), without) {
            Some(pieces) => self.parameter_set(&solver.simplify(pieces, &Region::all())),
            None => self.set_of(&Formula::and(vec![union(&allowed), Formula::not(union(&reachable))])),
        };
        self.explorer.doubt(poll().err().map(Doubt::Stopped));
        let bound = self.settings.sense.zip(self.parameters().next());
        let optimum = bound.and_then(|(sense, (_, bound))| sense.optimum(self.system(), bound, &reachable));
        Ok(Synthesis { optimum, pump, reachable: self.parameter_set(&reachable), safe, solutions })
    }

    /// Goes on until it has made this effort in all, or ends.
    pub(super) fn collect(&mut self, effort: usize) -> Result<(), Stopped> {
        if self.query.parameters.is_empty() && self.system().scope.is_auto {
            return self.collect_verdict();
        }
        let mut collected = std::mem::take(&mut self.collected);
        let outcome = match self.has_ended || collected.is_stopped {
            true => Ok(()),
            false => self.add_to(&mut collected, effort),
        };
        self.collected = collected;
        outcome
    }

    /// Without parameters, a portfolio has searched as for one solution.
    fn collect_verdict(&mut self) -> Result<(), Stopped> {
        loop {
            match self.next()? {
                Event::Solution(solution) if solution.run.is_ok() => {
                    self.collected.solutions.push((*solution, self.restarts));
                    self.collected.reachable = vec![Region::all()];
                    return Ok(());
                }
                Event::Solution(_) | Event::Escape(_) => {}
                Event::End => return Ok(()),
            }
        }
    }

    fn add_to(&mut self, collected: &mut Collected, effort: usize) -> Result<(), Stopped> {
        while let Some(find) = self.advance()? {
            match find {
                Find::State(state) if !collected.reachable.is_empty() => {
                    self.explorer[state].is_pending &= !self.is_settled(state, collected);
                }
                Find::State(_) => {}
                Find::Candidate(candidate) => {
                    self.cover(&candidate, collected)?;
                    if collected.solutions.len() > 2 * collected.pumped_at + 1 && self.is_pumped(collected)? {
                        self.has_ended = true;
                        return Ok(());
                    }
                    self.narrow_open_values(collected)?;
                }
            }
            if self.is_best_final(collected)? {
                self.has_ended = true;
                return Ok(());
            }
            self.leave_out(&collected.reachable)?;
            if self.effort >= effort {
                return Ok(());
            }
        }
        self.has_ended = true;
        let is_open = !self.doubts().is_empty();
        let may_pump = self.settings.sense.is_some() && (is_open || self.covers_all(&collected.reachable)?);
        if (may_pump && self.is_pumped(collected)?) || is_open {
            return Ok(());
        }
        let (system, parameters) = (self.system().clone(), self.parameters().collect::<Vec<_>>());
        let is_safe = |values: &Subst| {
            let point = project(
                &system,
                &parameters,
                &mut Encoder::new(&system, parameters.len() as u32),
                values,
                Formula::TRUE,
            );
            point.iter().all(|point| system.solver.covers(&collected.reachable, point) == Answer::No)
        };
        if let Some(run) = self.audit(&is_safe)? {
            collected.solutions.push((Solution::of_run(run), self.restarts));
        }
        Ok(())
    }

    /// For an optimum whose value keeps improving. If the best run has a pump, every bound is passed.
    fn is_pumped(&self, collected: &mut Collected) -> Result<bool, Stopped> {
        collected.pumped_at = collected.solutions.len();
        let best = collected.solutions.last().and_then(|(solution, _)| solution.run.as_ref().ok());
        let Some(pump) = best.map(|run| self.pump(run)).transpose()?.flatten() else { return Ok(false) };
        (collected.reachable, collected.pump) = (self.allowed_values()?, Some(pump));
        Ok(true)
    }

    /// It is tried whenever the effort has doubled without an improvement. A horizon ends the search by itself.
    fn is_best_final(&self, collected: &mut Collected) -> Result<bool, Stopped> {
        let ((effort, solutions), count) = (collected.reviewed_at, collected.solutions.len());
        if self.settings.sense.is_none() || self.effort < (2 * effort).max(FIRST_REVIEW) {
            return Ok(false);
        }
        collected.reviewed_at = (self.effort, count);
        let is_stale = count > 0 && count == solutions && self.graph.plan.horizons.is_empty();
        Ok(is_stale && self.is_unsurpassed(&collected.reachable, self.effort / 2)?)
    }

    /// Whether every value that the query allows is known to reach the target.
    pub fn is_always_reachable(&self) -> bool {
        self.covers_all(&self.collected.reachable) == Ok(true)
    }

    fn covers_all(&self, values: &[Region]) -> Result<bool, Stopped> {
        Ok(!values.is_empty() && self.includes(values, &self.allowed_values()?))
    }

    /// Whether all the state's values of the parameters are known to reach the target.
    fn is_settled(&self, state: StateId, collected: &mut Collected) -> bool {
        let State { shape, region, .. } = &self.explorer[state];
        let Some(zone) = self.explorer.dense(&self.graph, *shape, region) else {
            return self.includes(&collected.reachable, &self.values_at(state, region, &Guard::default()));
        };
        let (slots, positions) =
            (self.graph.shape(*shape).width as usize, tracked_slots(&self.graph, *shape));
        let cover = collected.covers.entry((slots, positions));
        cover
            .or_insert_with_key(|(_, positions)| Cover::new(&collected.reachable, positions, slots))
            .includes(zone)
    }

    /// Where a settled piece leaves a convex rest of the values, states are expanded only for that rest.
    fn narrow_open_values(&mut self, collected: &mut Collected) -> Result<(), Stopped> {
        if !std::mem::take(&mut collected.has_grown) || collected.reachable.len() > MANY_PIECES {
            return Ok(());
        }
        let Ok([mut open]) = <[Region; 1]>::try_from(self.allowed_values()?) else { return Ok(()) };
        for piece in &collected.reachable {
            let rest = self.system().solver.difference(&open, std::slice::from_ref(piece));
            open = <[Region; 1]>::try_from(rest).map_or(open, |[rest]| rest);
        }
        self.explorer.abstraction.open_values = Some(open);
        Ok(())
    }

    /// A zone that straddles the known values is explored with them, and there may be endlessly many such. So now and then
    /// the search begins again from the other values alone.
    fn leave_out(&mut self, reachable: &[Region]) -> Result<(), Stopped> {
        let (states, shapes) = (self.explorer.states.len(), self.explorer.shapes.len());
        let is_merged = self.explorer.states.last().is_some_and(|state| state.makeup.is_some());
        let crowded = CROWDED[usize::from(is_merged)];
        let is_due = states >= self.leaves_out_at.max(crowded * shapes) && !self.is_backward();
        if is_due && self.system().scope.is_auto && self.explorer.abstraction.settled != reachable {
            self.leaves_out_at = 2 * states;
            self.restart(Abstraction { settled: reachable.to_vec(), ..self.explorer.abstraction.clone() })?;
        }
        Ok(())
    }

    /// Confirms instances of the candidate until all its parameter values are accounted for.
    fn cover(&mut self, candidate: &Candidate, collected: &mut Collected) -> Result<(), Stopped> {
        let claimed = self.values_at(candidate.state, &candidate.region, &candidate.goal.guard);
        if self.includes(&collected.reachable, &claimed) {
            return Ok(());
        }
        let fidelity = self.explorer[candidate.state].makeup.as_ref().map(|makeup| makeup.fidelity);
        let is_reached = |it: Fidelity| {
            let is_whole = candidate.region == self.explorer[candidate.state].region;
            it.decides(&candidate.goal.formula) && (is_whole || it.decides(&candidate.region.to_formula()))
        };
        let confirmed = match fidelity.map(is_reached) {
            _ if !self.is_exact(candidate) => self.cover_by_instances(candidate, &claimed, collected)?,
            Some(true) => self.cover_at_once(candidate, &claimed, collected)?,
            // If a value was forgotten too early, another search is cheaper than following each path.
            Some(false) if self.settle_clocks()? => return self.restart(self.explorer.abstraction.clone()),
            Some(false) | None => self.cover_by_paths(candidate, &claimed, collected)?,
        };
        confirmed.or_else(|failure| self.refine(candidate, &failure, true).map(drop))
    }

    fn cover_at_once(
        &self,
        candidate: &Candidate,
        claimed: &[Region],
        collected: &mut Collected,
    ) -> Confirmation {
        if collected.solutions.len() < SAMPLE_RUNS || self.settings.sense.is_some() {
            let run = match self.run_at_optimum(candidate, claimed)? {
                Some(run) => Ok(run),
                None => self.run_of(&self.unsettled_part(candidate, claimed, &collected.reachable))?.0,
            };
            match run {
                Ok(run) => collected.solutions.push((Solution::at(candidate, run), self.restarts)),
                Err(failure) => return Ok(Err(failure)),
            }
        }
        collected.add(self.system(), claimed.to_vec());
        Ok(Ok(()))
    }

    /// A state has one path, unless it was merged.
    fn cover_by_paths(
        &self,
        candidate: &Candidate,
        claimed: &[Region],
        collected: &mut Collected,
    ) -> Confirmation {
        while !self.includes(&collected.reachable, claimed) {
            let part = self.unsettled_part(candidate, claimed, &collected.reachable);
            let path = if self.system().scope.is_auto {
                Path::to(&self.graph, &self.explorer, &part)?
            } else {
                None
            };
            let Some(mut path) = path else {
                return self.cover_by_instances(candidate, claimed, collected);
            };
            let values = |region| self.values_at(candidate.state, &region, &candidate.goal.guard);
            let confirmed: Vec<Region> =
                path.end_within(&candidate.region).into_iter().flat_map(values).collect();
            if self.includes(&collected.reachable, &confirmed) {
                return Ok(Err(Failure::Spurious));
            }
            let run = match path.run(&self.query)? {
                Ok(run) => self.run_at_optimum(candidate, &confirmed)?.unwrap_or(run),
                Err(failure) => return Ok(Err(failure)),
            };
            collected.solutions.push((Solution::at(candidate, run), self.restarts));
            collected.add(self.system(), confirmed);
        }
        Ok(Ok(()))
    }

    fn cover_by_instances(
        &self,
        candidate: &Candidate,
        claimed: &[Region],
        collected: &mut Collected,
    ) -> Confirmation {
        let mut instances = Instances::new(&self.graph, &self.query, self.trail(candidate));
        while !self.includes(&collected.reachable, claimed) {
            let instance = match instances.next()? {
                Ok(instance) => instance,
                Err(failure) => return Ok(Err(failure)),
            };
            let confirmed = self.values_of(candidate, &instance)?;
            if !self.includes(&collected.reachable, &confirmed) {
                let solution = match self.settings.sense {
                    Some(_) => {
                        Solution::of_run(self.run_at_optimum(candidate, &confirmed)?.unwrap_or(instance.run))
                    }
                    None => self.solution(candidate, &instance.trail, Ok(instance.run))?,
                };
                collected.solutions.push((solution, self.restarts));
                collected.reachable.extend(confirmed);
                collected.covers.clear();
            }
        }
        Ok(Ok(()))
    }

    /// A part of the candidate whose values are not yet known to reach the target, where the path depends on the part.
    fn unsettled_part(&self, candidate: &Candidate, claimed: &[Region], reachable: &[Region]) -> Candidate {
        let (solver, slots) = (&self.system().solver, self.parameter_slots(candidate.state));
        let part = || {
            self.explorer
                .lineage(candidate.state)
                .into_iter()
                .find(|&id| self.explorer[id].makeup.is_some())?;
            let values = claimed.iter().find_map(|piece| solver.part_outside(piece, reachable))?;
            let pin = solver.project(&values, &|parameter| slots[parameter.index() as usize]);
            solver.refine(&candidate.region, &Guard::new(&pin.to_formula())).pop()
        };
        Candidate {
            region: part().unwrap_or(candidate.region.clone()),
            goal: candidate.goal.clone(),
            ..*candidate
        }
    }

    /// Whether the steps of the search are those of runs, and the candidate's region holds only answers.
    fn is_exact(&self, candidate: &Candidate) -> bool {
        let adds_steps = |doubt: &Doubt| matches!(doubt, Doubt::Obstacle(it, _) if it.adds_steps());
        candidate.is_exact
            && !self.explorer.doubts.iter().any(adds_steps)
            && self.query.irreducible.is_empty()
    }

    fn includes(&self, union: &[Region], pieces: &[Region]) -> bool {
        pieces.iter().all(|piece| self.system().solver.covers(union, piece) == Answer::Yes)
    }

    pub(super) fn parameters(&self) -> impl Iterator<Item = (Var, Unknown)> {
        let unknown =
            |index: usize, var: Var| Unknown::new(index as u32, self.system().vocabulary.domain(var.sort));
        self.query.parameters.iter().enumerate().map(move |(index, &var)| (var, unknown(index, var)))
    }

    fn parameter_slots(&self, state: StateId) -> Vec<Option<Unknown>> {
        let tracked = self.graph.skeleton_of(self.explorer[state].shape).terms[1..].iter();
        let slot = |term: &Term| slot_unknown(&self.system().vocabulary, term.as_var()?);
        tracked.take(self.query.parameters.len()).map(slot).collect()
    }

    fn values_at(&self, state: StateId, region: &Region, guard: &Guard) -> Vec<Region> {
        let slots = self.parameter_slots(state);
        let parameter = |unknown| {
            self.parameters().zip(&slots).find(|(_, slot)| **slot == Some(unknown)).map(|((_, own), _)| own)
        };
        self.as_half_line(self.system().solver.image(region, guard, &parameter))
    }

    /// Where nothing was assumed, every solution of the instance's constraint is a run. Otherwise only the replayed one
    /// is known to be.
    fn values_of(&self, candidate: &Candidate, instance: &Instance) -> Result<Vec<Region>, Stopped> {
        let (system, trail, parameters) =
            (self.system(), &instance.trail, self.parameters().collect::<Vec<_>>());
        let mut encoder = Encoder::new(system, parameters.len() as u32);
        let formula =
            Formula::and(vec![trail.formula(system, &mut encoder)?, trail.normality(&mut encoder)?]);
        let is_exact = self.is_exact(candidate) && !encoder.has_guessed && encoder.atoms().next().is_none();
        let mut values = project(system, &parameters, &mut encoder, &instance.run.bindings, Formula::TRUE);
        if is_exact {
            let mut all = project(system, &parameters, &mut encoder, &trail.query_bindings(), formula);
            values.retain(|point| system.solver.covers(&all, point) != Answer::Yes);
            values.append(&mut all);
        }
        Ok(values)
    }

    /// The values for which there is a start. Conditions on the target play no part.
    fn allowed_values(&self) -> Result<Vec<Region>, Stopped> {
        let (system, parameters) = (self.system(), self.parameters().collect::<Vec<_>>());
        let (mut encoder, mut starts) = (Encoder::new(system, parameters.len() as u32), Vec::new());
        for (_, conjuncts) in &self.query.starts {
            let own = conjuncts.iter().chain(system.restrictions(&self.query));
            starts.push(Formula::and(own.map(|term| encoder.claim(term)).collect::<Result<_, _>>()?));
        }
        let themselves = parameters.iter().map(|&(var, _)| (var, system.sig().var(var))).collect();
        parameters.iter().for_each(|&(var, _)| drop(encoder.value(&system.sig().var(var))));
        let allowed = Formula::and(vec![Formula::or(starts), encoder.ranges()]);
        Ok(project(system, &parameters, &mut encoder, &themselves, allowed))
    }

    fn parameter_set(&self, regions: &[Region]) -> ParameterSet {
        ParameterSet { regions: Some(regions.to_vec()), ..self.set_of(&union(regions)) }
    }

    fn set_of(&self, formula: &Formula) -> ParameterSet {
        let var = |unknown: Unknown| self.query.parameters[unknown.index() as usize];
        ParameterSet {
            regions: None,
            formula: formula.clone(),
            smtlib: formula.to_smtlib(&|unknown| smtlib_symbol(var(unknown).name)),
            conjuncts: self.system().render(formula, &|unknown| self.system().sig().var(var(unknown))),
        }
    }
}

impl Collected {
    fn add(&mut self, system: &System, values: Vec<Region>) {
        values.into_iter().for_each(|piece| system.solver.merge_into(&mut self.reachable, piece));
        self.covers.clear();
        self.has_grown = true;
    }
}

fn union(regions: &[Region]) -> Formula {
    Formula::or(regions.iter().map(Region::to_formula).collect())
}

/// What the formula says of the parameters, when these have the given values.
fn project(
    system: &System,
    parameters: &[(Var, Unknown)],
    encoder: &mut Encoder,
    values: &Subst,
    formula: Formula,
) -> Vec<Region> {
    let equation = |&(var, own): &(Var, Unknown)| {
        Some(Formula::equal(&Value::of(own), &encoder.value(values.get(var)?)))
    };
    let parts = parameters.iter().filter_map(equation).chain([formula]).collect();
    let keep = |unknown: Unknown| ((unknown.index() as usize) < parameters.len()).then_some(unknown);
    system.solver.image(&Region::all(), &Guard::new(&Formula::and(parts)), &keep)
}
