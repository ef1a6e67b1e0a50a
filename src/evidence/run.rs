//! Ground runs, and why a proposed one is none.

use crate::symbolic::Names;
use crate::term::{Subst, Term};

#[derive(Clone)]
pub struct Run {
    /// Which of the query's starts it begins in.
    pub origin: usize,
    /// The values of the query's variables.
    pub bindings: Subst,
    /// The values of the parameter constants.
    pub constants: Vec<(Term, Term)>,
    pub start: Term,
    pub moves: Vec<Move>,
}

#[derive(Clone)]
pub struct Move {
    pub rule: usize,
    pub bindings: Subst,
    pub state: Term,
}

impl Run {
    pub fn states(&self) -> impl Iterator<Item = &Term> {
        std::iter::once(&self.start).chain(self.moves.iter().map(|step| &step.state))
    }

    /// The number of steps after which it was first in its last state, if that is not at its end.
    pub fn loops_from(&self) -> Option<usize> {
        self.states().take(self.moves.len()).position(|state| state == self.last())
    }

    pub fn last(&self) -> &Term {
        self.moves.last().map_or(&self.start, |step| &step.state)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure {
    /// No instance satisfies the constraints of the whole path.
    Spurious,
    /// None of the instances tried does.
    NoInstanceFound,
    SolverGaveUp,
    /// This is the value of an unknown, and no constructor term or number of its sort.
    NoValue(Term),
    /// A condition evaluated to this, and not to what it must.
    Condition(Term),
    /// The rule does not lead from this state to the next.
    Step {
        rule: usize,
        state: Term,
    },
    /// The run does not begin in the start, or does not end in the target.
    End(Term),
}

impl Failure {
    pub fn describe(&self, names: &dyn Names) -> String {
        match self {
            Failure::Spurious => "no instance satisfies the constraints of its whole path".into(),
            Failure::NoInstanceFound => "none of the instances tried satisfies its delayed atoms".into(),
            Failure::SolverGaveUp => "the solver found no rational solution of its constraint".into(),
            Failure::NoValue(term) => {
                format!(
                    "`{}` is no constructor term or number that its variable can stand for",
                    names.term(term)
                )
            }
            Failure::Condition(term) => format!("a condition evaluates to `{}`", names.term(term)),
            Failure::Step { rule, state } => {
                format!("{} does not lead from `{}` to the next state", names.rule(*rule), names.term(state))
            }
            Failure::End(term) => format!("`{}` is not where the query begins or ends", names.term(term)),
        }
    }
}
