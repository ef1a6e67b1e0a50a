//! Expressions of the strategy language, which control where and in what order rules apply.

use super::{Fragment, SortId, StatementInfo, Term, Var};
use crate::syntax::{Name, Span};

/// Where a pattern may match a term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MatchMode {
    /// The whole term.
    Top,
    /// At the top, where part of an associative or iterated term will do.
    Extension,
    /// Any subterm, with extension.
    Anywhere,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distribution {
    Bernoulli,
    Uniform,
    Exponential,
    Normal,
    Gamma,
}

impl Distribution {
    pub fn keyword(self) -> &'static str {
        match self {
            Distribution::Bernoulli => "bernoulli",
            Distribution::Uniform => "uniform",
            Distribution::Exponential => "exp",
            Distribution::Normal => "norm",
            Distribution::Gamma => "gamma",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Strategy {
    Idle,
    Fail,
    /// Any one rule.
    All,
    /// `label[substitution]{strategies}`, with one strategy for each rewrite in the rule's condition.
    Apply {
        label: Name,
        substitution: Vec<(Var, Term)>,
        strategies: Vec<Strategy>,
    },
    /// Only of `All` and `Apply`.
    Top(Box<Strategy>),
    Test {
        mode: MatchMode,
        pattern: Term,
        condition: Vec<Fragment>,
    },
    MatchRew {
        mode: MatchMode,
        pattern: Term,
        condition: Vec<Fragment>,
        /// If there is one, a single match is drawn.
        weight: Option<Term>,
        parts: Vec<(Var, Strategy)>,
    },
    /// One of the strategies, drawn by its weight.
    Choice(Vec<(Term, Strategy)>),
    /// `sample var := distribution(arguments) in body`
    Sample {
        var: Var,
        distribution: Distribution,
        arguments: Vec<Term>,
        body: Box<Strategy>,
    },
    Seq(Vec<Strategy>),
    Union(Vec<Strategy>),
    Star(Box<Strategy>),
    Plus(Box<Strategy>),
    /// `s !`
    Normalize(Box<Strategy>),
    /// `condition ? then : otherwise`
    Branch(Box<Strategy>, Box<Strategy>, Box<Strategy>),
    OrElse(Box<Strategy>, Box<Strategy>),
    Not(Box<Strategy>),
    /// `test(s)`
    TestOf(Box<Strategy>),
    Try(Box<Strategy>),
    One(Box<Strategy>),
    Call(StrategyCall),
}

/// Strategies of one name are told apart by the kinds of their arguments.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StrategyCall {
    pub name: Name,
    pub arguments: Vec<Term>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StrategyDecl {
    pub name: Name,
    pub domain: Vec<SortId>,
    pub subject: SortId,
    pub metadata: Option<Name>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct StrategyDefinition {
    pub call: StrategyCall,
    pub body: Strategy,
    pub condition: Vec<Fragment>,
    pub info: StatementInfo,
}
