//! The reasons for which a search may be unable to give a verdict.

use std::mem::discriminant;

use itertools::Itertools;

use crate::evidence::Failure;
use crate::symbolic::{Names, Obstacle};
use crate::term::{Stopped, Term};

/// Why a search that found nothing is no proof.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Doubt {
    DepthBound(usize),
    StateLimit(usize),
    Stopped(Stopped),
    PaperFolding,
    /// With the rule whose step meets it.
    Obstacle(Obstacle, Option<usize>),
    /// Some instances of this state may have no successor.
    PartlyTerminal(Term),
    /// The ticks from this state were not followed to their end.
    EndlessTicks(Term),
    /// No run is late, but one may never let time pass.
    Cycle,
    Unconfirmed {
        depth: usize,
        failure: Failure,
    },
    /// Keeping delayed atoms did not get rid of the spurious candidates of a backward search.
    RefinementFailed,
    /// A backward search had not ended after so many states.
    Long(usize),
    /// The audit found a run to this state, which the search had ruled out.
    Fault(Term),
}

impl Doubt {
    pub(super) fn is_like(&self, other: &Doubt) -> bool {
        match (self, other) {
            (Doubt::Obstacle(own, _), Doubt::Obstacle(other, _)) => discriminant(own) == discriminant(other),
            _ => discriminant(self) == discriminant(other),
        }
    }

    pub fn describe(&self, names: &dyn Names) -> String {
        match self {
            Doubt::DepthBound(depth) => format!("the depth bound {depth} was reached"),
            Doubt::StateLimit(limit) => format!("the limit of {limit} states was reached"),
            Doubt::Stopped(stopped) => stopped.to_string(),
            Doubt::PaperFolding => "the paper's folding ignores delayed atoms, and can lose behaviour".into(),
            Doubt::Obstacle(obstacle, None) => obstacle.describe(names),
            Doubt::Obstacle(obstacle, Some(rule)) => {
                format!("in {}, {}", names.rule(*rule), obstacle.describe(names))
            }
            Doubt::PartlyTerminal(term) => {
                format!("some instances of `{}` may have no successor", names.term(term))
            }
            Doubt::EndlessTicks(term) => {
                format!("ticks from `{}` go on and on, and may yet make an action possible", names.term(term))
            }
            Doubt::Cycle => {
                "a run may go round a cycle of rules for ever in no time, and never meet the goal".into()
            }
            Doubt::Unconfirmed { depth, failure } => {
                format!("a candidate at depth {depth} could not be confirmed: {}", failure.describe(names))
            }
            Doubt::RefinementFailed => {
                "spurious candidates remain, however long delayed atoms are kept".into()
            }
            Doubt::Long(states) => format!("the backward search had passed {states} states"),
            Doubt::Fault(state) => format!(
                "the audit found a run to `{}`, which the search had ruled out; fermata is at fault, so please report this",
                names.term(state)
            ),
        }
    }
}

/// Why a search without solutions proves nothing.
pub fn reason(doubts: &[Doubt], names: &dyn Names) -> String {
    match doubts {
        [] => "no solution was asked for".into(),
        _ => doubts.iter().map(|doubt| doubt.describe(names)).join("; "),
    }
}
