//! The zones that were kept, by discrete state. Each is a vector of numbers, and covers those that are nowhere larger.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::constraint::dbm::Bound;
use crate::symbolic::automata::Code;

/// Vectors are compared so many entries at a time, without a branch.
const LANES: usize = 8;

/// Each record is the number of a node, and then its vector. No record covers another.
type Antichain = SmallVec<[Bound; 4]>;

#[derive(Default)]
pub struct Store {
    states: IndexMap<Box<[Code]>, Antichain, FxBuildHasher>,
    pub count: usize,
}

/// Whether `old` is nowhere smaller than `new`, and whether it is nowhere larger.
#[inline]
fn compare(old: &[Bound], new: &[Bound]) -> (bool, bool) {
    let (mut is_smaller, mut is_larger) = (false, false);
    let ((old_chunks, old_rest), (new_chunks, new_rest)) =
        (old.as_chunks::<LANES>(), new.as_chunks::<LANES>());
    for (old, new) in old_chunks.iter().zip(new_chunks) {
        is_smaller |= old.iter().zip(new).fold(false, |any, (a, b)| any | (a < b));
        is_larger |= old.iter().zip(new).fold(false, |any, (a, b)| any | (a > b));
        if is_smaller & is_larger {
            return (false, false);
        }
    }
    for (a, b) in old_rest.iter().zip(new_rest) {
        is_smaller |= a < b;
        is_larger |= a > b;
    }
    (!is_smaller, !is_larger)
}

impl Store {
    pub fn codes(&self, state: u32) -> &[Code] {
        self.states.get_index(state as usize).map_or(&[], |(codes, _)| codes)
    }

    /// The number of a discrete state.
    #[inline]
    pub fn state(&mut self, codes: &[Code]) -> u32 {
        let known = self.states.get_index_of(codes);
        known.unwrap_or_else(|| self.states.insert_full(codes.into(), Antichain::new()).0) as u32
    }

    /// Keeps the vector unless a kept one covers it, and drops those that it covers. All of one state are equally long.
    #[inline]
    pub fn insert(&mut self, state: u32, node: u32, vector: &[Bound], mut on_drop: impl FnMut(u32)) -> bool {
        let (records, size) = (&mut self.states[state as usize], vector.len() + 1);
        let mut end = records.len();
        for start in (0..end / size).rev().map(|index| index * size) {
            match compare(&records[start + 1..start + size], vector) {
                // Then none was dropped, since this one would have covered it too.
                (true, _) => return false,
                (_, true) => {
                    on_drop(records[start] as u32);
                    self.count -= 1;
                    end -= size;
                    records.copy_within(end..end + size, start);
                }
                _ => {}
            }
        }
        records.truncate(end);
        if end == 0 {
            records.reserve_exact(size);
        }
        records.push(node as Bound);
        records.extend_from_slice(vector);
        self.count += 1;
        true
    }

    pub fn covers(&self, codes: &[Code], vector: &[Bound]) -> bool {
        let mut records = self.states.get(codes).into_iter().flat_map(|all| all.chunks(vector.len() + 1));
        records.any(|record| compare(&record[1..], vector).0)
    }

    /// For vectors that all have this length.
    pub fn all(&self, length: usize) -> impl Iterator<Item = (&[Code], &[Bound])> {
        self.states
            .iter()
            .flat_map(move |(codes, all)| all.chunks(length + 1).map(|record| (&codes[..], &record[1..])))
    }
}
