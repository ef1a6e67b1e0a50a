//! Vectors of which none covers another. One covers those that are nowhere larger.
//!
//! A few are a list. Many are a k-d tree (Bentley, 1975), whose boxes spare most comparisons.

use smallvec::SmallVec;

use crate::constraint::dbm::Bound;

/// Vectors are compared so many entries at a time, without a branch.
const LANES: usize = 8;

/// A list is split when it has so many vectors.
const LONGEST_LIST: usize = 64;

/// Each record is the number of a node, and then its vector.
type List = SmallVec<[Bound; 4]>;

/// All its vectors are equally long.
pub enum Antichain {
    List(List),
    /// The root comes first.
    Tree(Vec<Branch>),
}

pub struct Branch {
    /// Each vector that has ever been below it lies between these.
    least: Vec<Bound>,
    greatest: Vec<Bound>,
    records: List,
    /// A column, its largest value in the first of two branches, and where those are.
    split: Option<(usize, Bound, usize)>,
}

impl Default for Antichain {
    fn default() -> Self {
        Antichain::List(List::new())
    }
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

/// Whether a record covers the vector. If none does, those that it covers are dropped.
#[inline]
fn sift(records: &mut List, vector: &[Bound], on_drop: &mut impl FnMut(u32)) -> bool {
    let (size, mut end) = (vector.len() + 1, records.len());
    for start in (0..end / size).rev().map(|index| index * size) {
        match compare(&records[start + 1..start + size], vector) {
            // Then none was dropped, since this one would have covered it too.
            (true, _) => return true,
            (_, true) => {
                on_drop(records[start] as u32);
                end -= size;
                records.copy_within(end..end + size, start);
            }
            _ => {}
        }
    }
    records.truncate(end);
    false
}

#[inline]
fn push(records: &mut List, node: u32, vector: &[Bound]) {
    if records.is_empty() {
        records.reserve_exact(vector.len() + 1);
    }
    records.push(node as Bound);
    records.extend_from_slice(vector);
}

impl Branch {
    fn new(length: usize) -> Self {
        Branch {
            least: vec![Bound::MAX; length],
            greatest: vec![Bound::MIN; length],
            records: List::new(),
            split: None,
        }
    }

    fn enclose(&mut self, vector: &[Bound]) {
        for ((least, greatest), &entry) in self.least.iter_mut().zip(&mut self.greatest).zip(vector) {
            (*least, *greatest) = (entry.min(*least), entry.max(*greatest));
        }
    }

    /// The column and the value that divide its records most evenly. They differ, so one does.
    fn best_split(&self) -> (usize, Bound) {
        let split = |column: usize| {
            let mut entries: Vec<Bound> =
                self.records.chunks(self.least.len() + 1).map(|it| it[column + 1]).collect();
            entries.sort_unstable();
            let cuts = (1..entries.len()).filter(|&at| entries[at - 1] < entries[at]);
            let cut = cuts.min_by_key(|at| at.abs_diff(entries.len() / 2))?;
            // Of equally even ones, that with the most values tells most.
            let (evenness, pivot) = (cut.min(entries.len() - cut), entries[cut - 1]);
            entries.dedup();
            Some((evenness * entries.len(), column, pivot))
        };
        (0..self.least.len()).filter_map(split).max().map_or((0, 0), |(_, column, pivot)| (column, pivot))
    }
}

/// Puts a record into the tree below a branch.
fn place(branches: &mut Vec<Branch>, mut at: usize, node: u32, vector: &[Bound]) {
    branches[at].enclose(vector);
    while let Some((column, pivot, first)) = branches[at].split {
        at = first + usize::from(vector[column] > pivot);
        branches[at].enclose(vector);
    }
    push(&mut branches[at].records, node, vector);
    if branches[at].records.len() >= LONGEST_LIST * (vector.len() + 1) {
        let (column, pivot) = branches[at].best_split();
        branches[at].split = Some((column, pivot, branches.len()));
        branches.extend([Branch::new(vector.len()), Branch::new(vector.len())]);
        for record in std::mem::take(&mut branches[at].records).chunks(vector.len() + 1) {
            place(branches, at, record[0] as u32, &record[1..]);
        }
    }
}

impl Antichain {
    /// Keeps the vector unless a kept one covers it, and drops those that it covers.
    #[inline]
    pub fn insert(&mut self, node: u32, vector: &[Bound], mut on_drop: impl FnMut(u32)) -> bool {
        match self {
            Antichain::List(records) => {
                if sift(records, vector, &mut on_drop) {
                    return false;
                }
                push(records, node, vector);
                if records.len() >= LONGEST_LIST * (vector.len() + 1) {
                    let mut branches = vec![Branch::new(vector.len())];
                    records
                        .chunks(vector.len() + 1)
                        .for_each(|it| place(&mut branches, 0, it[0] as u32, &it[1..]));
                    *self = Antichain::Tree(branches);
                }
            }
            Antichain::Tree(branches) => {
                let mut open = SmallVec::<[usize; 32]>::from_elem(0, 1);
                while let Some(at) = open.pop() {
                    let branch = &mut branches[at];
                    if compare(&branch.greatest, vector).0 || compare(&branch.least, vector).1 {
                        open.extend(branch.split.into_iter().flat_map(|(.., first)| [first, first + 1]));
                        if sift(&mut branch.records, vector, &mut on_drop) {
                            return false;
                        }
                    }
                }
                place(branches, 0, node, vector);
            }
        }
        true
    }

    pub fn covers(&self, vector: &[Bound]) -> bool {
        self.vectors(vector.len()).any(|kept| compare(kept, vector).0)
    }

    /// They have this length.
    pub fn vectors(&self, length: usize) -> impl Iterator<Item = &[Bound]> {
        let (list, branches) = match self {
            Antichain::List(records) => (Some(records), &[][..]),
            Antichain::Tree(branches) => (None, &branches[..]),
        };
        let lists = list.into_iter().chain(branches.iter().map(|branch| &branch.records));
        lists.flat_map(move |records| records.chunks(length + 1).map(|record| &record[1..]))
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    #[test]
    fn a_tree_keeps_just_the_vectors_that_no_other_covers() {
        let (mut random, mut antichain, mut kept) =
            (fastrand::Rng::with_seed(1), Antichain::default(), Vec::new());
        for node in 0..3000 {
            let (a, b) = (random.i32(0..60), random.i32(0..60));
            let vector = vec![a, b, random.i32(0..3) - a - b];
            let covers = |large: &[Bound], small: &[Bound]| large.iter().zip(small).all(|(a, b)| a >= b);
            let is_new = !kept.iter().any(|(_, old): &(u32, Vec<Bound>)| covers(old, &vector));
            let expected =
                kept.extract_if(.., |(_, old)| is_new && covers(&vector, old)).map(|it| it.0).collect_vec();
            let mut dropped = Vec::new();
            assert_eq!(antichain.insert(node, &vector, |old| dropped.push(old)), is_new);
            assert_eq!(dropped.into_iter().sorted().collect_vec(), expected);
            kept.extend(is_new.then_some((node, vector)));
        }
        assert!(matches!(&antichain, Antichain::Tree(branches) if branches.len() > 10));
        assert!(antichain.vectors(3).sorted().eq(kept.iter().map(|it| &it.1[..]).sorted()));
    }
}
