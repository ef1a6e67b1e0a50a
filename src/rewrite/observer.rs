//! What the layers above can plug into a rewriter.

use super::Rewriter;
use crate::term::{Equation, Fragment, Membership, Rule, Stopped, StrategyDefinition, Subst, SymbolId, Term};

/// Evaluates operators whose `id-hook` the rewriter does not know.
pub trait Specials {
    /// The arguments of `term` are reduced. The result is reduced further; `None` leaves the term to the equations.
    fn reduce(&self, rewriter: &Rewriter, term: &Term) -> Result<Option<Term>, Stopped>;
}

pub trait Observer {
    /// Whether to report everything, for which right sides are built before they are evaluated. Otherwise only
    /// the steps of statements with a `print` attribute are reported. It is asked as each computation starts.
    fn is_tracing(&self) -> bool {
        true
    }

    fn notify(&self, rewriter: &Rewriter, event: Event<'_>);
}

#[derive(Clone, Copy)]
pub enum Cause<'a> {
    Equation(&'a Equation),
    Membership(&'a Membership),
    Rule(&'a Rule),
    Definition(&'a StrategyDefinition),
    BuiltinEquation(SymbolId),
    BuiltinRule(SymbolId),
    Memo(SymbolId),
}

impl<'a> Cause<'a> {
    pub fn condition(self) -> &'a [Fragment] {
        match self {
            Cause::Equation(equation) => &equation.condition,
            Cause::Membership(membership) => &membership.condition,
            Cause::Rule(rule) => &rule.condition,
            Cause::Definition(definition) => &definition.condition,
            Cause::BuiltinEquation(_) | Cause::BuiltinRule(_) | Cause::Memo(_) => &[],
        }
    }
}

#[derive(Clone, Copy)]
pub enum Event<'a> {
    /// `subject` becomes `result`. A membership is reported before it lowers the sort, with `subject` as its result.
    Step {
        cause: Cause<'a>,
        substitution: &'a Subst,
        subject: &'a Term,
        result: &'a Term,
    },
    /// The next `Step` takes a value of the counter `subject`, which a command in the debugger can still change.
    Counting {
        subject: &'a Term,
    },
    /// A strategy definition is about to run on `subject`.
    Call {
        definition: &'a StrategyDefinition,
        arguments: &'a [Term],
        substitution: &'a Subst,
        subject: &'a Term,
    },
    /// The left side of a conditional statement has matched. Trials nest, and each one ends with `Verdict`.
    Trial {
        cause: Cause<'a>,
        substitution: &'a Subst,
    },
    Verdict {
        success: bool,
    },
    /// The trial that has just succeeded goes on, for another solution and another `Verdict`.
    Retrial,
    /// A part of the condition is about to be solved, for the first time or again.
    Solving {
        fragment: &'a Fragment,
        first: bool,
    },
    /// With the substitution, if it succeeded.
    Solved {
        cause: Cause<'a>,
        fragment: &'a Fragment,
        substitution: Option<&'a Subst>,
    },
}
