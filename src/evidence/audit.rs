//! The audit of a proof: seeded ground runs, each state of which must lie in the invariant and miss the target.
//!
//! It shares no step with the search, so it catches what the search and the certificate checker get wrong together.
//! It is a test: passing it proves nothing. Its budget counts steps, so its outcome does not depend on the machine.

use std::rc::Rc;

use super::ground::{Ground, Patterns, unknowns_of};
use super::replay::Target;
use super::run::{Move, Run};
use super::sample::Sampler;
use crate::symbolic::{Query, Reach, System};
use crate::term::{Fragment, Stopped, Subst, Term, Var, poll};

const SEED: u64 = 0x00fe_24a7;

/// The most matches of one rule among which a step chooses.
const MAX_MATCHES: usize = 24;

/// How many values of a rule's unknowns are tried at one match.
const TRIES: usize = 3;

/// What a proof says of ground states.
pub trait Subject {
    /// Whether the proof speaks of the runs with these values of the start's variables.
    fn speaks_of(&self, _values: &Subst) -> bool {
        true
    }

    /// Whether the proof allows a run to be in this state after so many steps. It pays for its work from `budget`.
    fn allows(&mut self, run: &Run, budget: &mut usize) -> Result<bool, Stopped>;
}

pub enum Finding {
    Nothing,
    Reaches(Run),
    /// The run's last state is one that the proof rules out.
    Escapes(Run),
}

pub struct Audit<'a> {
    system: &'a Rc<System>,
    query: &'a Query,
    target: Target<'a>,
    sampler: Sampler<'a>,
    /// The rules, each with its unknowns.
    rules: Vec<(usize, Vec<Var>)>,
    budget: usize,
}

impl<'a> Audit<'a> {
    pub fn new(system: &'a Rc<System>, query: &'a Query, budget: usize) -> Result<Self, Stopped> {
        let system = system.whole();
        let with_unknowns =
            |rule| (rule, unknowns_of(system.sig(), &system.theory().rules[rule]).into_iter().collect());
        Ok(Audit {
            system,
            query,
            target: Target::new(system, query)?,
            sampler: Sampler::new(system, query, SEED),
            rules: system.rules_used().map(with_unknowns).collect(),
            budget,
        })
    }

    /// Runs get longer as it goes on, since most faults show early and some only late.
    pub fn run(mut self, subject: &mut dyn Subject) -> Result<Finding, Stopped> {
        let (patterns, constants) = (Patterns::default(), self.system.constants_of(self.query));
        let mut length = 6;
        while self.spend() {
            poll()?;
            self.sampler.look_at(std::iter::empty());
            let valued = |constant: &Term| Some((constant.clone(), self.sampler.term(constant.sort())?));
            let Some(constants) = constants.iter().map(valued).collect() else { continue };
            let ground = Ground::new(self.system, constants, &patterns);
            let Some(run) = self.start(&ground)?.filter(|run| subject.speaks_of(&run.bindings)) else {
                continue;
            };
            match self.walk(&ground, run, length, subject)? {
                Finding::Nothing => length += 2,
                finding => return Ok(finding),
            }
        }
        Ok(Finding::Nothing)
    }

    fn spend(&mut self) -> bool {
        self.budget.checked_sub(1).map(|less| self.budget = less).is_some()
    }

    fn values(
        &mut self,
        ground: &Ground,
        vars: impl Iterator<Item = Var>,
        mut values: Subst,
    ) -> Result<Option<Subst>, Stopped> {
        for var in vars {
            if values.get(var).is_none() {
                let Some(term) = self.sampler.term(var.sort) else { return Ok(None) };
                let value = ground.normal(&Subst::new(), &term)?;
                if !ground.is_value_of(var, &value)? {
                    return Ok(None);
                }
                values.bind(var, value);
            }
        }
        Ok(Some(values))
    }

    /// A run of no steps, with values for the variables of all starts and for the parameters.
    fn start(&mut self, ground: &Ground) -> Result<Option<Run>, Stopped> {
        let (system, query) = (self.system, self.query);
        let origin = self.sampler.random.usize(..query.starts.len().max(1));
        let Some((term, conjuncts)) = query.starts.get(origin) else { return Ok(None) };
        let vars = query.start_vars().into_iter().chain(query.parameters.iter().copied());
        let restrictions = conjuncts.iter().chain(system.restrictions(query));
        let condition: Vec<Fragment> = restrictions.filter_map(|conjunct| system.holds(conjunct)).collect();
        for _ in 0..TRIES {
            let Some(bindings) = self.values(ground, vars.clone(), Subst::new())? else { continue };
            if !ground.solutions(&condition, bindings.clone())?.is_empty() {
                let (start, constants) = (ground.normal(&bindings, term)?, ground.constants.clone());
                return Ok(Some(Run { origin, bindings, constants, start, moves: Vec::new() }));
            }
        }
        Ok(None)
    }

    fn walk(
        &mut self,
        ground: &Ground,
        mut run: Run,
        length: usize,
        subject: &mut dyn Subject,
    ) -> Result<Finding, Stopped> {
        let reach = self.query.reach;
        let length = if reach == Reach::OneStep { 1 } else { length };
        let mut escape = None;
        loop {
            let known = run
                .bindings
                .iter()
                .map(|(_, value)| value)
                .chain(run.constants.iter().map(|(_, value)| value));
            self.sampler.look_at(known.chain([run.last()]));
            if reach.admits_no_step() || !run.moves.is_empty() {
                if let Some(given) =
                    self.values(ground, self.target.unknowns(self.system), run.bindings.clone())?
                    && let Some(bindings) = self.target.met_by(ground, run.last(), &given)?
                {
                    return Ok(Finding::Reaches(Run { bindings, ..run }));
                }
                // It goes on, since a run to the target would settle the query.
                if escape.is_none() && !subject.allows(&run, &mut self.budget)? {
                    escape = Some(run.clone());
                }
            }
            let goes_on = run.moves.len() < length && (self.spend() || escape.is_some());
            match if goes_on { self.step(ground, run.last())? } else { None } {
                Some(next) => run.moves.push(next),
                None => return Ok(escape.map_or(Finding::Nothing, Finding::Escapes)),
            }
        }
    }

    fn step(&mut self, ground: &Ground, state: &Term) -> Result<Option<Move>, Stopped> {
        let mut order: Vec<usize> = (0..self.rules.len()).collect();
        self.sampler.random.shuffle(&mut order);
        for (index, unknowns) in order.into_iter().map(|at| self.rules[at].clone()).collect::<Vec<_>>() {
            let rule = &self.system.theory().rules[index];
            for _ in 0..if unknowns.is_empty() { 1 } else { TRIES } {
                let Some(given) = self.values(ground, unknowns.iter().copied(), Subst::new())? else {
                    continue;
                };
                let (mut matches, mut found) = (ground.matches(&rule.lhs, state, &given, true)?, Vec::new());
                while found.len() < MAX_MATCHES
                    && let Some(next) = ground.next_match(&mut matches)?
                {
                    found.push(next);
                }
                if found.is_empty() && !rule.lhs.has_smt_operator() {
                    break;
                }
                self.sampler.random.shuffle(&mut found);
                for (bindings, context) in found {
                    if let Some(bindings) =
                        self.sampler.random.choice(ground.solutions(&rule.condition, bindings)?)
                    {
                        let state = ground.result(rule, &bindings, &context)?;
                        return Ok(Some(Move { rule: index, bindings, state }));
                    }
                }
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests;
