//! What a search has come to, as data. The command line, the bridge, the meta-level and the API all read this.

use itertools::Itertools;

use super::automata::Proof;
use super::doubt::Doubt;
use super::search::{Event, Search, Solution};
use crate::constraint::{Answer, Formula};
use crate::evidence::Run;
use crate::symbolic::Encoder;
use crate::term::{Stopped, Subst, Term};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Reachable,
    Unreachable,
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Maude's `search`.
    Plain,
    /// Forwards from known structure, by matching.
    Zones,
    /// The same on a network of timed automata, with matrices.
    Automata,
    ForwardNarrowing,
    BackwardNarrowing,
}

/// What is left of a special search that has answered in place of the general one.
pub(super) struct Delegate {
    pub method: Method,
    pub states: usize,
    pub proof: Option<Proof>,
}

pub struct Outcome {
    pub verdict: Verdict,
    /// What `{auto}` chose.
    pub method: Option<Method>,
    /// Why solutions may have been missed.
    pub doubts: Vec<Doubt>,
    /// Whether the search ended, and missed nothing.
    pub is_complete: bool,
    /// How many states no other covers.
    pub states: usize,
    /// The verdict is about the module without these.
    pub rules_left_out: Vec<usize>,
    /// Only for `Unreachable`, as is `is_vacuous`.
    pub rules_never_fired: Vec<usize>,
    /// Whether the query's own constraints already rule out every start.
    pub is_vacuous: bool,
    pub is_backward: bool,
    /// What made a search go forwards that was asked to go backwards.
    pub turned_by: Option<Doubt>,
}

/// A solution with a replayed run, in terms of the module alone.
pub struct Confirmed {
    pub depth: usize,
    pub state: Term,
    pub substitution: Subst,
    pub conjuncts: Vec<Term>,
    pub run: Run,
}

impl Search {
    /// So far.
    pub fn outcome(&self) -> Result<Outcome, Stopped> {
        let doubts = self.doubts();
        let is_complete = self.has_ended && doubts.is_empty();
        let verdict = match self.confirmed {
            0 if is_complete => Verdict::Unreachable,
            0 => Verdict::Unknown,
            _ => Verdict::Reachable,
        };
        let is_safe = verdict == Verdict::Unreachable;
        let is_idle = |rule: &usize| is_safe && !self.explorer.fired.contains(rule);
        Ok(Outcome {
            verdict,
            method: self.system().scope.is_auto.then(|| self.method()),
            doubts,
            is_complete,
            states: self.delegate.as_ref().map_or_else(|| self.kept_states().count(), |it| it.states),
            rules_left_out: self.system().rules_left_out().collect(),
            rules_never_fired: self.system().rules_used().filter(is_idle).collect(),
            is_vacuous: is_safe && self.is_vacuous()?,
            is_backward: self.graph.stepping.backward,
            turned_by: self.turned_by.clone(),
        })
    }

    /// Runs until it has `wanted` solutions or ends. A stop ends it too, and is among its doubts.
    pub fn run(mut self, wanted: usize) -> Result<(Outcome, Vec<Confirmed>), Stopped> {
        let mut solutions = Vec::new();
        while solutions.len() < wanted {
            match self.next() {
                Ok(Event::Solution(solution)) => solutions.extend(Confirmed::of(*solution)),
                Ok(Event::Escape(_)) => {}
                Ok(Event::End) | Err(_) => break,
            }
        }
        Ok((self.outcome()?, solutions))
    }

    /// False if a special search has answered in its place.
    pub fn has_own_states(&self) -> bool {
        self.delegate.is_none()
    }

    fn method(&self) -> Method {
        match &self.delegate {
            Some(delegate) => delegate.method,
            None if self.is_backward() => Method::BackwardNarrowing,
            None if self.query.is_closed(self.system()) => Method::Zones,
            None => Method::ForwardNarrowing,
        }
    }

    fn is_vacuous(&self) -> Result<bool, Stopped> {
        let (mut encoder, mut starts) = (Encoder::new(self.system(), 0), Vec::new());
        for (_, conjuncts) in &self.query.starts {
            let own = conjuncts.iter().chain(self.system().restrictions(&self.query));
            starts.push(Formula::and(own.map(|term| encoder.claim(term)).collect::<Result<_, _>>()?));
        }
        Ok(self.system().solver.is_satisfiable(&Formula::and(vec![Formula::or(starts), encoder.ranges()]))
            == Answer::No)
    }
}

impl Confirmed {
    /// `None` for a candidate that no run confirms.
    fn of(Solution { depth, answer, run, .. }: Solution) -> Option<Self> {
        let run = run.ok()?;
        let Ok(constraint) = answer.constraint else {
            // A constraint that needs a quantifier has no term, so the run's own instance stands in.
            let (state, substitution) = (run.last().clone(), run.bindings.clone());
            return Some(Confirmed { depth, state, substitution, conjuncts: Vec::new(), run });
        };
        // An atom that the constraint mentions need not hold by itself.
        let is_required = |atom: &Term| !constraint.iter().flat_map(Term::subterms).contains(atom);
        let required = answer.delayed.into_iter().filter(is_required);
        let conjuncts = constraint.iter().cloned().chain(required).collect();
        Some(Confirmed { depth, state: answer.state, substitution: answer.substitution, conjuncts, run })
    }
}
