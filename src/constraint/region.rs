//! Conjunctions in solved form.
//!
//! A region holds sorted linear atoms, none implied by the others over the reals, and residual
//! formulas for whatever is not an atom. The solver builds no region that it knows to be empty.

use std::sync::Arc;

use super::row::Row;
use super::{Formula, Unknown};

/// A linear constraint or a Boolean literal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Atom(pub(super) Arc<Row>);

impl Atom {
    pub fn unknowns(&self) -> impl Iterator<Item = Unknown> + '_ {
        self.0.unknowns()
    }

    pub fn to_formula(&self) -> Formula {
        self.0.to_formula()
    }
}

impl std::borrow::Borrow<Row> for Atom {
    fn borrow(&self) -> &Row {
        &self.0
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Region(Arc<Parts>);

#[derive(Debug, PartialEq, Eq, Hash)]
struct Parts {
    atoms: Box<[Atom]>,
    residual: Box<[Formula]>,
}

/// A conjunction being worked on, in no particular form.
#[derive(Clone, Debug, Default)]
pub(super) struct Conjunction {
    pub rows: Vec<Row>,
    pub residual: Vec<Formula>,
}

impl Conjunction {
    pub fn to_formula(&self) -> Formula {
        Formula::and(self.rows.iter().map(Row::to_formula).chain(self.residual.iter().cloned()).collect())
    }
}

impl Region {
    pub(super) fn new(atoms: Box<[Atom]>, residual: Vec<Formula>) -> Self {
        Self(Arc::new(Parts { atoms, residual: residual.into() }))
    }

    /// Of a conjunction in solved form.
    pub(super) fn of(solved: Conjunction) -> Self {
        Self::new(solved.rows.into_iter().map(|row| Atom(Arc::new(row))).collect(), solved.residual)
    }

    /// No constraint at all.
    pub fn all() -> Self {
        Self::new(Box::default(), Vec::new())
    }

    pub fn atoms(&self) -> &[Atom] {
        &self.0.atoms
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &Row> + Clone {
        self.atoms().iter().map(|atom| &*atom.0)
    }

    pub(super) fn residual(&self) -> &[Formula] {
        &self.0.residual
    }

    pub(super) fn to_conjunction(&self) -> Conjunction {
        Conjunction { rows: self.rows().cloned().collect(), residual: self.residual().to_vec() }
    }

    /// Whether the atoms say everything.
    pub fn is_plain(&self) -> bool {
        self.residual().is_empty()
    }

    pub fn mentions(&self, unknown: Unknown) -> bool {
        self.rows().any(|row| row.coefficient(unknown).is_some())
            || self.residual().iter().any(|formula| formula.mentions(unknown))
    }

    /// The value that an atom gives to a Boolean unknown.
    pub fn truth_of(&self, unknown: Unknown) -> Option<bool> {
        self.rows().filter_map(Row::as_literal).find(|(other, _)| *other == unknown).map(|(_, value)| value)
    }

    pub fn to_formula(&self) -> Formula {
        self.to_conjunction().to_formula()
    }
}
