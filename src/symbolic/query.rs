//! What a search is asked.

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

use super::system::System;
use crate::term::{Fragment, Subst, Term, Var};

#[derive(Clone, Debug)]
pub struct Query {
    /// Alternatives, each with its `where` conjuncts.
    pub starts: Vec<(Term, Vec<Term>)>,
    pub reach: Reach,
    /// With `=>!`: what the last state must be in, in place of having no successor.
    pub impasse: Option<Impasse>,
    pub target: Term,
    /// The conjuncts of `such that`.
    pub constraint: Vec<Term>,
    /// Those of its parts that are no terms, such as `P := t`. They come first, and may bind variables for the conjuncts.
    pub condition: Vec<Fragment>,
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Impasse {
    /// No action is possible, now or after any ticks.
    Deadlock,
    /// A deadlock in which no time can pass either.
    Timelock,
}

impl Impasse {
    pub fn name(self) -> &'static str {
        match self {
            Impasse::Deadlock => "deadlock",
            Impasse::Timelock => "timelock",
        }
    }
}

impl Reach {
    pub fn admits_no_step(self) -> bool {
        matches!(self, Reach::AnySteps | Reach::Terminal)
    }
}

/// Which steps are taken.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stepping {
    pub backward: bool,
    /// Use minimal sets of variant unifiers.
    pub filter: bool,
    /// Keep every redex irreducible under later unifiers.
    pub canonical: bool,
    /// Narrow as Maude does: without extension, and deciding `X == Y` and `owise` as if variables were constants.
    /// That loses behaviour.
    pub as_maude: bool,
}

impl Query {
    /// One without conditions on the target, and without parameters.
    pub fn plain(starts: Vec<(Term, Vec<Term>)>, reach: Reach, target: Term) -> Self {
        Query {
            starts,
            reach,
            impasse: None,
            target,
            constraint: Vec::new(),
            condition: Vec::new(),
            irreducible: Vec::new(),
            parameters: Vec::new(),
        }
    }

    /// The same query, for a state in this impasse.
    pub fn stuck_in(self, impasse: Impasse) -> Self {
        Query { reach: Reach::Terminal, impasse: Some(impasse), ..self }
    }

    /// With these values in its target and its condition.
    pub fn instance(&self, system: &System, values: &Subst) -> Self {
        let instance = |term: &Term| values.apply(system.sig(), term);
        Query {
            target: instance(&self.target),
            constraint: self.constraint.iter().map(instance).collect(),
            condition: self.condition.iter().map(|fragment| fragment.map(instance)).collect(),
            ..self.clone()
        }
    }

    /// The starts with their conjuncts, the target, and the conjuncts of `such that`.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.start_terms()
            .chain([&self.target])
            .chain(self.condition.iter().flat_map(Fragment::terms))
            .chain(&self.constraint)
    }

    fn start_terms(&self) -> impl Iterator<Item = &Term> {
        self.starts.iter().flat_map(|(term, conjuncts)| std::iter::once(term).chain(conjuncts))
    }

    /// In the order in which they are written.
    pub fn vars(&self) -> IndexSet<Var> {
        self.terms().flat_map(Term::var_occurrences).collect()
    }

    /// Whether the starts have no unknown structure, apart from variables of finite sorts.
    pub fn is_closed(&self, system: &System) -> bool {
        let mut unknowns = self.starts.iter().flat_map(|(term, _)| system.vocabulary.logical_vars(term));
        unknowns.all(|var| system.constructors.is_finite(var.sort))
    }

    /// Adds the parts of a condition, as `search` has it.
    pub fn such_that(mut self, system: &System, condition: &[Fragment]) -> Self {
        for fragment in condition {
            match fragment {
                Fragment::Equal(test, truth) if system.vocabulary.as_truth(truth) == Some(true) => {
                    self.constraint.push(test.clone());
                }
                _ => self.condition.push(fragment.clone()),
            }
        }
        self
    }

    pub fn start_vars(&self) -> IndexSet<Var> {
        self.start_terms().flat_map(Term::var_occurrences).collect()
    }
}
