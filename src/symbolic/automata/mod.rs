//! A module read as a network of timed automata, where its rules show that it is one.
//!
//! Its state is a record of fixed form, the `frame`. Each `rule` falls into clauses that read few fields. A `clause` is
//! evaluated by the ordinary symbolic step, once for each value of those fields, and kept as bounds on differences of
//! `clocks`. So the cost of terms is paid for each component, and not for each combination of locations (as in Blom,
//! van de Pol and Weber's LTSmin). Whatever is not of this form is a `Misfit`, and is left to the general search.

mod case;
mod clause;
mod clocks;
mod frame;
mod index;
mod network;
mod origin;
mod recognise;
mod rule;
mod states;
mod units;

pub use case::Case;
pub use clocks::Rate;
pub use index::Index;
pub use network::{Choices, Network, Rule};
pub use states::Layout;
pub use units::{bounding, in_units, region};

use crate::term::Stopped;

/// The number of a term among those that a field has held.
pub type Code = u16;

pub enum Misfit {
    /// The module is no network of timed automata, or none that machine words can hold.
    Form,
    /// It must be compiled again, with a unit of time that is smaller by this factor.
    Unit(i64),
    Stopped(Stopped),
}

impl From<Stopped> for Misfit {
    fn from(stopped: Stopped) -> Self {
        Misfit::Stopped(stopped)
    }
}

pub type Fit<T> = Result<T, Misfit>;

pub fn require(fits: bool) -> Fit<()> {
    if fits { Ok(()) } else { Err(Misfit::Form) }
}
