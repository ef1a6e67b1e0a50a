//! What a search is asked, and how it is to go about it.

use crate::term::{Term, Var};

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
    /// Reduce as Maude does, which decides `X == Y` and `owise` as if variables were constants, and so loses behaviour.
    pub decides_on_variables: bool,
    pub max_depth: Option<usize>,
    pub max_states: Option<usize>,
    /// With two or more, so many threads work ahead. The outcome is the same.
    pub jobs: usize,
}

impl Settings {
    /// With folding, the growing list of irreducible terms would keep all states apart. Filtering drops
    /// unifiers that canonical narrowing relies on. Neither changes what is reachable.
    pub fn keeps_redexes_irreducible(&self) -> bool {
        self.canonical && !self.filter && self.folding == Folding::Off
    }
}

impl Query {
    /// One without conditions on the target, and without parameters.
    pub fn plain(starts: Vec<(Term, Vec<Term>)>, reach: Reach, target: Term) -> Self {
        Query {
            starts,
            reach,
            target,
            constraint: Vec::new(),
            irreducible: Vec::new(),
            parameters: Vec::new(),
        }
    }
}
