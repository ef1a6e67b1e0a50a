//! Linear temporal logic: `modelCheck` and `satSolve`.
//!
//! A formula becomes an alternating automaton, that a generalised Büchi automaton, and that a plain one.

mod alternating;
mod bits;
mod buchi;
mod checker;
mod formula;
mod generalised;
mod guard;
mod satisfy;

pub use checker::model_check;
pub use satisfy::satisfy;

use crate::term::{Signature, Special, Term};

/// The list of `items`, given the purposes of the hooks for the empty list and for concatenation.
fn list(signature: &Signature, hooks: &Special, [empty, join]: [&str; 2], items: Vec<Term>) -> Option<Term> {
    Some(if items.is_empty() {
        signature.constant(hooks.op(empty)?)
    } else {
        signature.app(hooks.op(join)?, items)
    })
}
