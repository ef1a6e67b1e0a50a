//! Constraints over reals, integers and Booleans.
//!
//! A [`Formula`] is any constraint. A [`Region`] is a conjunction in solved form, which is what a
//! symbolic state carries. The [`Solver`] treats linear arithmetic natively and exactly, and hands
//! the rest to Z3.
//!
//! Division by zero has an unspecified value, as in SMT-LIB: "unsatisfiable" and "entailed" hold
//! whatever that value is, and evaluation leaves such a term as it stands.

mod cover;
mod eliminate;
mod evaluate;
mod expr;
mod formula;
mod guard;
mod linear;
mod locator;
mod matrix;
mod model;
mod probe;
mod rational;
mod region;
mod row;
mod search;
mod simplex;
mod smtlib;
mod solver;
mod terms;
#[cfg(test)]
mod tests;
mod unknown;
mod z3_backend;

pub use evaluate::evaluate;
pub use expr::Expr;
pub use formula::{Formula, Relation, Value};
pub use guard::Guard;
pub use locator::Locator;
pub use model::Model;
pub use probe::Probe;
pub use rational::Rational;
pub use region::{Atom, Region};
pub use search::{SmtError, SmtQuery, SmtSearch, check_term};
pub use solver::{Answer, Solver};
pub use terms::{to_term, translate};
pub use unknown::{Domain, Unknown};
