//! What a step means. `docs/method.md` has the method, its glossary and its soundness argument.
//!
//! A query becomes a `plan` of transitions. `reduce` evaluates terms with unknowns by cases, `step` applies a transition
//! by matching or by narrowing, and `graph` compiles each step to arithmetic once for each discrete `shape`. Whatever
//! is not of an `allowed` form is an `Obstacle`. Nothing here knows of a search order or an abstraction.

mod allowed;
pub mod automata;
mod constructors;
mod contents;
mod contexts;
mod encode;
mod enumeration;
mod facts;
mod graph;
mod horizon;
mod impasse;
mod layouts;
mod lint;
mod maps;
mod multisets;
mod numbers;
mod obstacle;
mod place_invariants;
mod places;
mod plan;
mod positions;
mod query;
mod reduce;
mod relax;
mod render;
mod shape;
mod sign;
mod slice;
mod sorted_values;
mod statements;
mod step;
mod subsumption;
pub mod symmetry;
mod system;
mod ticks;
mod totality;
mod varying;
mod vocabulary;

pub use encode::{Encoder, slot_unknown, slot_var};
pub use facts::Facts;
pub use graph::{Edge, Goal, Graph, Hazard};
pub use horizon::Horizon;
pub use lint::{Unmet, incoherent_variants, unfinished_variants, unmet_preconditions};
pub use obstacle::{Names, Obstacle};
pub use places::Place;
pub use plan::{Source, Transition};
pub use positions::{positions, replace_at, subterm_at};
pub use query::{Impasse, Query, Reach, Stepping};
pub use reduce::Arithmetic;
pub use shape::{Delayed, Shape, ShapeId, Skeleton, SkeletonId};
pub use step::{Step, has_no_step};
pub use subsumption::{Census, Entailment, Generaliser, Premise, Prover};
pub use system::{Scope, System};
pub use ticks::{Duration, Pace};
pub use vocabulary::{Vocabulary, is_name};
