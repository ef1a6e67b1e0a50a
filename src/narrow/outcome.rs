//! A search run in one go, for callers that want its verdict and solutions as data.

use itertools::Itertools;

use super::doubt::{Doubt, Names};
use super::search::{Event, Search, Solution};
use super::witness::Run;
use crate::term::{Subst, Term};

pub enum Finding {
    Reachable,
    Unreachable,
    /// With the reason.
    Unknown(String),
}

pub struct Findings {
    pub verdict: Finding,
    pub states: usize,
    pub solutions: Vec<Confirmed>,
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
    /// Runs until it has `wanted` solutions or ends. A stop ends it too, and is among its doubts.
    pub fn run(mut self, wanted: usize, names: &dyn Names) -> Findings {
        let (mut solutions, mut has_ended) = (Vec::new(), false);
        while solutions.len() < wanted && !has_ended {
            match self.next() {
                Ok(Event::Solution(solution)) => solutions.extend(Confirmed::of(*solution)),
                Ok(Event::Escape(_)) => {}
                Ok(Event::End) | Err(_) => has_ended = true,
            }
        }
        let doubts = self.doubts();
        let verdict = match solutions.is_empty() {
            false => Finding::Reachable,
            true if has_ended && doubts.is_empty() => Finding::Unreachable,
            true => Finding::Unknown(reason(&doubts, names)),
        };
        Findings { verdict, states: self.kept_states().count(), solutions }
    }
}

/// Why a search without solutions proves nothing.
pub fn reason(doubts: &[Doubt], names: &dyn Names) -> String {
    match doubts {
        [] => "no solution was asked for".into(),
        _ => doubts.iter().map(|doubt| doubt.describe(names)).join("; "),
    }
}

impl Confirmed {
    /// `None` for a candidate that no run confirms.
    fn of(Solution { depth, answer, run, .. }: Solution) -> Option<Self> {
        let run = run.ok()?;
        let Ok(constraint) = answer.constraint.transpose() else {
            // A constraint that needs a quantifier has no term, so the run's own instance stands in.
            let state = run.moves.last().map_or(&run.start, |step| &step.state).clone();
            return Some(Confirmed {
                depth,
                state,
                substitution: run.bindings.clone(),
                conjuncts: Vec::new(),
                run,
            });
        };
        // An atom that the constraint mentions need not hold by itself.
        let is_required = |atom: &Term| !constraint.iter().flat_map(Term::subterms).contains(atom);
        let required = answer.delayed.into_iter().filter(is_required);
        let conjuncts = constraint.iter().cloned().chain(required).collect();
        Some(Confirmed { depth, state: answer.state, substitution: answer.substitution, conjuncts, run })
    }
}
