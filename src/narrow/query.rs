//! What a search is asked, and the reasons for which it may be unable to say "unreachable".

use crate::term::{Stopped, Term, Var};

#[derive(Clone, Debug)]
pub struct Query {
    /// Alternatives, each with its `where` conjuncts.
    pub starts: Vec<(Term, Vec<Term>)>,
    pub reach: Reach,
    pub target: Term,
    /// The conjuncts of `such that`.
    pub constraint: Vec<Term>,
    pub irreducible: Vec<Term>,
    /// The variables whose values are to be synthesised.
    pub parameters: Vec<Var>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// `=>1`
    OneStep,
    /// `=>+`
    SomeSteps,
    /// `=>*`
    AnySteps,
    /// `=>!`
    Terminal,
}

impl Reach {
    pub fn admits_no_step(self) -> bool {
        matches!(self, Reach::AnySteps | Reach::Terminal)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Folding {
    #[default]
    Off,
    Sound,
    /// Ignores the older state's delayed atoms, and so loses behaviour.
    Paper,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    pub folding: Folding,
    /// Fold modulo the variant equations too.
    pub variant_folding: bool,
    pub backward: bool,
    /// Use minimal sets of variant unifiers.
    pub filter: bool,
    /// Keep every redex irreducible under later unifiers.
    pub canonical: bool,
    pub max_depth: Option<usize>,
    pub max_states: Option<usize>,
}

impl Settings {
    /// With folding, the growing list of irreducible terms would keep all states apart. Filtering drops
    /// unifiers that canonical narrowing relies on. Neither changes what is reachable.
    pub fn keeps_redexes_irreducible(&self) -> bool {
        self.canonical && !self.filter && self.folding == Folding::Off
    }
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
