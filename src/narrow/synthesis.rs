//! The values of parameters for which the target is reachable.
//!
//! The set grows only by the constraints of paths that were confirmed, so it is never too large. It is exact when the
//! search closes and it contains the parameter values of every candidate.

use super::answer::smtlib_symbol;
use super::candidate::Candidate;
use super::doubt::Doubt;
use super::encode::Encoder;
use super::encode::slot_unknown;
use super::query::Reach;
use super::search::{Find, Search, Solution};
use super::witness::{Instance, Instances};
use crate::constraint::{Answer, Formula, Guard, Region, Unknown, Value, to_term};
use crate::term::{Stopped, Term, Var};

pub struct Synthesis {
    /// Exact if the search has no doubts, and otherwise too small.
    pub reachable: ParameterSet,
    /// The other values that the query allows.
    pub safe: ParameterSet,
    /// One for each time that `reachable` grew.
    pub solutions: Vec<Solution>,
}

pub struct ParameterSet {
    pub regions: Vec<Region>,
    pub smtlib: String,
    /// `None` if the module lacks the operators to write it.
    pub term: Option<Term>,
}

/// In regions over the parameters, unknown `i` is parameter `i`.
impl Search {
    pub fn synthesize(&mut self) -> Result<Synthesis, Stopped> {
        let allowed = self.allowed_values()?;
        let (mut reachable, mut solutions) = (Vec::new(), Vec::new());
        if let Err(stopped) = self.collect(&mut reachable, &mut solutions) {
            self.explorer.doubt([Doubt::Stopped(stopped)]);
        }
        let solver = &self.system().solver;
        let reachable = solver.simplify(reachable, &Region::all());
        let safe = allowed.iter().flat_map(|piece| solver.difference(piece, &reachable)).collect();
        let safe = self.parameter_set(&solver.simplify(safe, &Region::all()));
        Ok(Synthesis { reachable: self.parameter_set(&reachable), safe, solutions })
    }

    fn collect(&mut self, reachable: &mut Vec<Region>, solutions: &mut Vec<Solution>) -> Result<(), Stopped> {
        let unconstrained = Guard::new(&Formula::TRUE);
        while let Some(find) = self.advance()? {
            match find {
                Find::State(state) if !reachable.is_empty() => {
                    let values = self.values_at(state, &self.explorer.states[state].region, &unconstrained);
                    self.explorer.states[state].is_pending &= !self.includes(reachable, &values);
                }
                Find::State(_) => {}
                Find::Candidate(candidate) => self.cover(&candidate, reachable, solutions)?,
            }
        }
        Ok(())
    }

    /// Confirms instances of the candidate until all its parameter values are accounted for.
    fn cover(
        &mut self,
        candidate: &Candidate,
        reachable: &mut Vec<Region>,
        solutions: &mut Vec<Solution>,
    ) -> Result<(), Stopped> {
        let claimed = self.values_at(candidate.state, &candidate.region, &candidate.goal.guard);
        let mut instances = Instances::new(&self.graph, &self.query, self.trail(candidate));
        while !self.includes(reachable, &claimed) {
            let instance = match instances.next()? {
                Ok(instance) => instance,
                Err(failure) => return self.refine(candidate, &failure, true).map(drop),
            };
            let confirmed = self.values_of(&instance);
            if !self.includes(reachable, &confirmed) {
                reachable.extend(confirmed);
                solutions.push(self.solution(candidate, &instance.trail, Ok(instance.run))?);
            }
        }
        Ok(())
    }

    fn includes(&self, union: &[Region], pieces: &[Region]) -> bool {
        pieces.iter().all(|piece| self.system().solver.covers(union, piece) == Answer::Yes)
    }

    fn parameters(&self) -> impl Iterator<Item = (Var, Unknown)> {
        let unknown =
            |index: usize, var: Var| Unknown::new(index as u32, self.system().vocabulary.domain(var.sort));
        self.query.parameters.iter().enumerate().map(move |(index, &var)| (var, unknown(index, var)))
    }

    fn values_at(&self, state: usize, region: &Region, guard: &Guard) -> Vec<Region> {
        let tracked = &self.graph.skeleton_of(self.explorer.states[state].shape).terms[1..];
        let slots: Vec<_> =
            tracked.iter().map(|term| slot_unknown(&self.system().vocabulary, term.as_var()?)).collect();
        let parameter = |unknown| {
            self.parameters().zip(&slots).find(|(_, slot)| **slot == Some(unknown)).map(|((_, own), _)| own)
        };
        self.system().solver.image(region, guard, &parameter)
    }

    /// With no atom left, every solution of the instance's constraint is a run. Otherwise only the replayed one is known to be.
    fn values_of(&self, instance: &Instance) -> Vec<Region> {
        let system = self.system();
        let mut encoder = Encoder::new(&system.vocabulary, self.query.parameters.len() as u32);
        let formula = instance.trail.formula(system, &mut encoder);
        let is_exact = encoder.atoms().all(|(atom, _)| system.vocabulary.is_free_constant(atom))
            && instance.trail.pending.is_empty()
            && self.query.irreducible.is_empty()
            && self.query.reach != Reach::Terminal;
        let (mut parts, bindings) = if is_exact {
            (vec![formula], instance.trail.query_bindings())
        } else {
            (Vec::new(), instance.run.bindings.clone())
        };
        parts
            .extend(self.parameters().filter_map(|(var, own)| Some(encoder.equate(own, bindings.get(var)?))));
        self.project(parts)
    }

    fn allowed_values(&self) -> Result<Vec<Region>, Stopped> {
        let system = self.system();
        let mut encoder = Encoder::new(&system.vocabulary, self.query.parameters.len() as u32);
        let mut parts: Vec<_> =
            self.parameters().map(|(var, own)| encoder.equate(own, &system.sig().var(var))).collect();
        for conjunct in &self.query.constraint {
            parts.push(encoder.holds(&system.reduce(conjunct)?));
        }
        Ok(self.project(parts))
    }

    fn project(&self, parts: Vec<Formula>) -> Vec<Region> {
        let keep =
            |unknown: Unknown| ((unknown.index() as usize) < self.query.parameters.len()).then_some(unknown);
        self.system().solver.image(&Region::all(), &Guard::new(&Formula::and(parts)), &keep)
    }

    fn parameter_set(&self, regions: &[Region]) -> ParameterSet {
        let (sig, var) =
            (self.system().sig(), |unknown: Unknown| self.query.parameters[unknown.index() as usize]);
        let formula = Formula::or(regions.iter().map(Region::to_formula).collect());
        let smtlib = formula.to_smtlib(&|unknown| smtlib_symbol(var(unknown).name));
        ParameterSet {
            regions: regions.to_vec(),
            smtlib,
            term: to_term(sig, &Value::Bool(formula), &|unknown| sig.var(var(unknown))),
        }
    }
}
