//! Polyhedra over the reals as dense matrices of machine words, for searches that need millions of them.
//!
//! Every operation is exact, or ends in [`Overflow`], and the caller then takes the general way through regions.
//! Floating point only chooses which exact tests are worth making.

mod cover;
mod delay;
mod minimal;
mod point;
mod polyhedron;
mod rows;
mod tableau;
mod union;
mod words;

pub use cover::{Cover, covers};
pub use delay::Delay;
pub use minimal::Minimal;
pub use polyhedron::{Case, Polyhedron};
pub use union::Union;
pub use words::Overflow;
