//! The variables of constraints.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Domain {
    Real,
    Integer,
    Boolean,
}

/// A variable: an index and a domain. Two unknowns that differ in either are unrelated.
///
/// Quantified variables have a name space of their own, so renaming can never capture one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Unknown(u64);

const DOMAIN_BITS: u32 = 2;
const BOUND: u64 = 1 << 63;

impl Unknown {
    pub const fn new(index: u32, domain: Domain) -> Self {
        Self((index as u64) << DOMAIN_BITS | domain as u64)
    }

    pub(in crate::constraint) const fn bound(index: u32, domain: Domain) -> Self {
        Self(Self::new(index, domain).0 | BOUND)
    }

    pub const fn index(self) -> u32 {
        (self.0 >> DOMAIN_BITS) as u32
    }

    pub const fn domain(self) -> Domain {
        match self.0 & ((1 << DOMAIN_BITS) - 1) {
            0 => Domain::Real,
            1 => Domain::Integer,
            _ => Domain::Boolean,
        }
    }

    pub(in crate::constraint) const fn is_bound(self) -> bool {
        self.0 & BOUND != 0
    }
}

impl fmt::Debug for Unknown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letter = match self.domain() {
            Domain::Real => 'r',
            Domain::Integer => 'i',
            Domain::Boolean => 'b',
        };
        write!(f, "{}{letter}{}", if self.is_bound() { "?" } else { "" }, self.index())
    }
}
