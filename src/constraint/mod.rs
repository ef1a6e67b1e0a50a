//! Constraints over reals, integers and Booleans.
//!
//! A [`Constraint`] is one linear relation or Boolean literal, and a [`Formula`] is any condition. A [`Region`] is a
//! conjunction in solved form, which is what a symbolic state carries.
//! The [`Solver`] treats linear arithmetic natively and exactly, and hands
//! the rest to Z3.
//!
//! Division by zero has an unspecified value, as in SMT-LIB: "unsatisfiable" and "entailed" hold
//! whatever that value is, and evaluation leaves such a term as it stands.

pub mod dbm;
mod decide;
mod dense;
mod language;
mod polyhedra;
#[cfg(test)]
mod tests;
mod theory;

pub use decide::extrapolate::Clocks;
pub use decide::guard::{Guard, Relaxation};
pub use decide::model::Model;
pub use decide::solver::{Answer, Solver};
pub use decide::z3_backend::refutes_script;
pub use dense::{Case, Cover, Delay, Minimal, Overflow, Polyhedron, Union};
pub use language::expr::{Expr, Operation};
pub use language::formula::{Formula, Relation, Value};
pub use language::linear::Linear;
pub use language::rational::Rational;
pub use language::unknown::{Domain, Unknown};
pub use polyhedra::locator::Locator;
pub use polyhedra::probe::Probe;
pub use polyhedra::region::{Constraint, Region};
pub use polyhedra::zone::ClockBounds;
pub use theory::evaluate::{evaluate, fold};
pub use theory::search::{SmtError, SmtQuery, SmtSearch, check_term};
pub use theory::terms::{apply_operator, numeral, to_term, translate};
