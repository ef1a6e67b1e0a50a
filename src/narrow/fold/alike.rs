//! Folding within one skeleton. N alike processes can be matched in N! ways, so the older constraint
//! chooses: an element is matched when an atom first mentions it, and one failed atom prunes the branch.

use smallvec::SmallVec;

use crate::constraint::{Atom, Probe, Region, Unknown};
use crate::narrow::shape::Skeleton;

/// The alike elements of a skeleton, numbered throughout.
pub struct Elements {
    /// By slot.
    element_of: Vec<Option<usize>>,
    elements: Vec<Element>,
}

struct Element {
    first_slot: usize,
    /// The elements that it may be matched to, itself included.
    peers: std::ops::Range<usize>,
}

impl Elements {
    pub fn new(skeleton: &Skeleton) -> Self {
        let mut all = Elements { element_of: vec![None; skeleton.slots.len()], elements: Vec::new() };
        for group in &skeleton.alike {
            let peers = all.elements.len()..all.elements.len() + group.count;
            for (position, element) in peers.clone().enumerate() {
                let first_slot = group.first + position * group.width;
                all.element_of[first_slot..first_slot + group.width].fill(Some(element));
                all.elements.push(Element { first_slot, peers: peers.clone() });
            }
        }
        all
    }

    fn element(&self, unknown: Unknown) -> Option<usize> {
        self.element_of.get(unknown.index() as usize).copied().flatten()
    }

    /// The region's atoms, each as early as the elements that it mentions allow.
    pub fn schedule(&self, region: &Region) -> Box<[Atom]> {
        let mut atoms = region.atoms().to_vec();
        atoms.sort_by_cached_key(|atom| {
            let mentioned = || atom.unknowns().filter_map(|unknown| self.element(unknown));
            (mentioned().max(), mentioned().count())
        });
        atoms.into()
    }

    /// Whether some permutation of alike elements makes the probed region imply all of `schedule`.
    pub fn permute_to_imply(&self, probe: &mut Probe, schedule: &[Atom]) -> bool {
        let count = self.elements.len();
        let (image, taken) = (SmallVec::from_elem(None, count), SmallVec::from_elem(false, count));
        Permutation { of: self, probe, image, taken }.extend(schedule)
    }
}

struct Permutation<'a> {
    of: &'a Elements,
    probe: &'a mut Probe,
    image: SmallVec<[Option<usize>; 16]>,
    taken: SmallVec<[bool; 16]>,
}

impl Permutation<'_> {
    fn extend(&mut self, mut atoms: &[Atom]) -> bool {
        while let Some((atom, later)) = atoms.split_first() {
            let (of, image) = (self.of, &self.image);
            let mut mentioned = atom.unknowns().filter_map(|unknown| of.element(unknown));
            if let Some(element) = mentioned.find(|&element| image[element].is_none()) {
                return self.branch(element, atoms);
            }
            let rename = |unknown: Unknown| match of.element(unknown).and_then(|e| Some((e, image[e]?))) {
                Some((from, to)) => {
                    let offset = unknown.index() as usize - of.elements[from].first_slot;
                    Unknown::new((of.elements[to].first_slot + offset) as u32, unknown.domain())
                }
                None => unknown,
            };
            if !self.probe.implies(atom, &rename) {
                return false;
            }
            atoms = later;
        }
        true
    }

    fn branch(&mut self, element: usize, atoms: &[Atom]) -> bool {
        for peer in self.of.elements[element].peers.clone() {
            if !self.taken[peer] {
                (self.image[element], self.taken[peer]) = (Some(peer), true);
                if self.extend(atoms) {
                    return true;
                }
                (self.image[element], self.taken[peer]) = (None, false);
            }
        }
        false
    }
}
