//! The constants and variables of one signature that have been moved up or down, since spelling and
//! looking up their names is most of the work.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use crate::syntax::Name;
use crate::term::{SortId, Term};

#[derive(Default)]
pub(super) struct Leaves {
    /// Memberships may lower a leaf's sort, which is part of its representation.
    pub up: RefCell<FxHashMap<(Term, SortId), Term>>,
    pub down: RefCell<FxHashMap<Name, Term>>,
}
