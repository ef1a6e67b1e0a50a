//! The zones that were kept, by discrete state, each as a vector of numbers.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::antichain::Antichain;
use crate::constraint::dbm::Bound;
use crate::symbolic::automata::Code;

#[derive(Default)]
pub struct Store {
    states: IndexMap<Box<[Code]>, Antichain, FxBuildHasher>,
    pub count: usize,
}

impl Store {
    pub fn codes(&self, state: u32) -> &[Code] {
        self.states.get_index(state as usize).map_or(&[], |(codes, _)| codes)
    }

    /// The number of a discrete state.
    #[inline]
    pub fn state(&mut self, codes: &[Code]) -> u32 {
        let known = self.states.get_index_of(codes);
        known.unwrap_or_else(|| self.states.insert_full(codes.into(), Antichain::default()).0) as u32
    }

    /// A state that is known by its number alone.
    pub fn new_state(&mut self) -> u32 {
        let number = self.states.len();
        self.state(&[number as Code, (number >> Code::BITS) as Code])
    }

    /// Keeps the vector unless a kept one covers it, and drops those that it covers.
    #[inline]
    pub fn insert(&mut self, state: u32, node: u32, vector: &[Bound], mut on_drop: impl FnMut(u32)) -> bool {
        let is_new = self.states[state as usize].insert(node, vector, |old| {
            self.count -= 1;
            on_drop(old);
        });
        self.count += usize::from(is_new);
        is_new
    }

    pub fn of(&self, state: u32) -> &Antichain {
        &self.states[state as usize]
    }

    pub fn covers(&self, codes: &[Code], vector: &[Bound]) -> bool {
        self.states.get(codes).is_some_and(|kept| kept.covers(vector))
    }

    /// For vectors that all have this length.
    pub fn all(&self, length: usize) -> impl Iterator<Item = (&[Code], &[Bound])> {
        self.states
            .iter()
            .flat_map(move |(codes, kept)| kept.vectors(length).map(|vector| (&codes[..], vector)))
    }
}
