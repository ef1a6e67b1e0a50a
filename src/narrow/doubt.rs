//! The reasons for which a search may be unable to give a verdict.

use crate::term::{Stopped, Term};

/// How the caller speaks of what a reason mentions.
pub trait Names {
    /// A noun phrase, such as "the rule `tick`".
    fn rule(&self, rule: usize) -> String;
    fn term(&self, term: &Term) -> String;
    /// A sentence on what was rejected.
    fn lost_statements(&self) -> String;
}

/// Why a search that found nothing is no proof.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Doubt {
    DepthBound(usize),
    StateLimit(usize),
    Stopped(Stopped),
    LostStatement,
    PaperFolding,
    IncompleteUnification(String),
    /// The rule may apply where narrowing does not look.
    NotTopmost(usize),
    /// The rule has a rewrite condition.
    UnsupportedRule(usize),
    /// Instances of this part of a state reduce by equations that unification does not use.
    Stuck(Term),
    /// This state was reduced in a way that does not hold for all its instances.
    DecidedOnVariables(Term),
    /// Some instances of this state may have no successor.
    PartlyTerminal(Term),
    Unconfirmed {
        depth: usize,
        failure: Failure,
    },
    /// Keeping delayed atoms did not get rid of the spurious candidates of a backward search.
    RefinementFailed,
}

/// Why a candidate did not become a concrete run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure {
    /// No instance satisfies the constraints of the whole path.
    Spurious,
    /// None of the instances tried does.
    NoInstanceFound,
    SolverGaveUp,
    /// A condition evaluated to this, and not to true.
    Condition(Term),
    /// The rule does not lead from this state to the next.
    Step {
        rule: usize,
        state: Term,
    },
    /// The run does not end in the target.
    Target(Term),
}

impl Doubt {
    pub fn describe(&self, names: &dyn Names) -> String {
        match self {
            Doubt::DepthBound(depth) => format!("the depth bound {depth} was reached"),
            Doubt::StateLimit(limit) => format!("the limit of {limit} states was reached"),
            Doubt::Stopped(stopped) => stopped.to_string(),
            Doubt::LostStatement => names.lost_statements(),
            Doubt::PaperFolding => "the paper's folding ignores delayed atoms, and can lose behaviour".into(),
            Doubt::IncompleteUnification(why) => why.clone(),
            Doubt::NotTopmost(rule) => {
                format!("{} is not topmost, so it may apply where narrowing does not look", names.rule(*rule))
            }
            Doubt::UnsupportedRule(rule) => {
                format!("{} has a rewrite condition, which narrowing does not support", names.rule(*rule))
            }
            Doubt::Stuck(term) => {
                format!(
                    "instances of `{}` reduce by equations that are not variant equations",
                    names.term(term)
                )
            }
            Doubt::DecidedOnVariables(term) => format!(
                "like Maude, it reduced `{}` as if its variables were constants; `fermata run` tries every case",
                names.term(term)
            ),
            Doubt::PartlyTerminal(term) => {
                format!("some instances of `{}` may have no successor", names.term(term))
            }
            Doubt::Unconfirmed { depth, failure: why } => {
                format!("a candidate at depth {depth} could not be confirmed: {}", why.describe(names))
            }
            Doubt::RefinementFailed => {
                "spurious candidates remain, however long delayed atoms are kept".into()
            }
        }
    }
}

impl Failure {
    pub fn describe(&self, names: &dyn Names) -> String {
        match self {
            Failure::Spurious => "no instance satisfies the constraints of its whole path".into(),
            Failure::NoInstanceFound => "none of the instances tried satisfies its delayed atoms".into(),
            Failure::SolverGaveUp => "the solver found no rational solution of its constraint".into(),
            Failure::Condition(term) => format!("a condition evaluates to `{}`", names.term(term)),
            Failure::Step { rule, state } => {
                format!("{} does not lead from `{}` to the next state", names.rule(*rule), names.term(state))
            }
            Failure::Target(term) => format!("`{}` is not where the query begins or ends", names.term(term)),
        }
    }
}
