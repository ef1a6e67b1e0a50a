//! Decides and simplifies whole formulas: by cases over polyhedra, and else by Z3.

mod branches;
mod congruence;
pub mod cover;
pub mod extrapolate;
pub mod guard;
pub mod model;
pub mod smtlib;
pub mod solver;
mod widening;
pub mod z3_backend;
