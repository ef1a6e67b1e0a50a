//! Symmetry reduction: folding within one skeleton, where N alike processes can be matched in N! ways.
//!
//! The older constraint chooses. An element is matched when a constraint first mentions it, and one failed constraint prunes
//! the branch. Ranks cut the choices, and elements that the older state cannot tell apart are matched in order.

mod ranks;

use std::ops::Range;

use smallvec::SmallVec;

use crate::constraint::{Constraint, Probe, Region, Unknown};
use crate::symbolic::Skeleton;
pub use ranks::{Ranker, Ranks};

/// Choices to make in one test. Giving up only folds less.
const CHOICE_BUDGET: usize = 4000;

/// The alike elements of a skeleton, numbered throughout.
pub struct Elements {
    slots: Vec<Unknown>,
    /// By slot.
    element_of: Vec<Option<usize>>,
    elements: Vec<Element>,
}

struct Element {
    slots: Range<usize>,
    /// The elements that it may be matched to, itself included.
    peers: Range<usize>,
}

/// A plain region as the older side of a test.
pub struct Cover {
    /// Each as early as the elements that it mentions allow.
    pub constraints: Box<[Constraint]>,
    /// By element: the first one that it can be swapped with, leaving the region as it is.
    twin_class: Box<[usize]>,
}

impl Elements {
    pub fn new(skeleton: &Skeleton) -> Self {
        let mut all = Elements {
            slots: skeleton.slots.iter().map(|&(_, unknown)| unknown).collect(),
            element_of: vec![None; skeleton.slots.len()],
            elements: Vec::new(),
        };
        for group in &skeleton.alike {
            let peers = all.elements.len()..all.elements.len() + group.count;
            let first_slot = |position: usize| group.first + position * group.width;
            for (position, element) in peers.clone().enumerate() {
                let slots = first_slot(position)..first_slot(position + 1);
                all.element_of[slots.clone()].fill(Some(element));
                all.elements.push(Element { slots, peers: peers.clone() });
            }
        }
        all
    }

    pub fn slots(&self) -> &[Unknown] {
        &self.slots
    }

    /// Whether this is a slot that no permutation moves.
    pub fn is_fixed(&self, unknown: Unknown) -> bool {
        self.slots.get(unknown.index() as usize) == Some(&unknown) && self.element(unknown).is_none()
    }

    fn element(&self, unknown: Unknown) -> Option<usize> {
        self.element_of.get(unknown.index() as usize).copied().flatten()
    }

    /// Where `unknown` goes when each element goes to its image.
    fn moved(&self, unknown: Unknown, image: impl Fn(usize) -> Option<usize>) -> Unknown {
        let Some((from, to)) = self.element(unknown).and_then(|from| Some((from, image(from)?))) else {
            return unknown;
        };
        let offset = unknown.index() as usize - self.elements[from].slots.start;
        Unknown::new((self.elements[to].slots.start + offset) as u32, unknown.domain())
    }

    pub fn cover(&self, region: &Region, probe: &mut Probe) -> Cover {
        let mut constraints = region.constraints().to_vec();
        constraints.sort_by_cached_key(|constraint| {
            let mentioned = || constraint.unknowns().filter_map(|unknown| self.element(unknown));
            (mentioned().max(), mentioned().count())
        });
        let mut twin_class: Vec<usize> = Vec::new();
        for (own, element) in self.elements.iter().enumerate() {
            let is_twin = |&other: &usize| {
                let swap = |element| {
                    [(own, other), (other, own)].into_iter().find(|pair| pair.0 == element).map(|pair| pair.1)
                };
                twin_class[other] == other
                    && constraints
                        .iter()
                        .all(|constraint| probe.implies(constraint, &|unknown| self.moved(unknown, swap)))
            };
            let class = (element.peers.start..own).find(is_twin).unwrap_or(own);
            twin_class.push(class);
        }
        Cover { constraints: constraints.into(), twin_class: twin_class.into() }
    }

    /// Whether some permutation of alike elements makes the newer, probed region imply the older.
    /// `ranks` are those of the older and the newer.
    pub fn permute_to_imply(
        &self,
        probe: &mut Probe,
        cover: &Cover,
        ranks: Option<(&Ranks, &Ranks)>,
    ) -> bool {
        let count = self.elements.len();
        let (image, taken) = (SmallVec::from_elem(None, count), SmallVec::from_elem(false, count));
        Permutation { of: self, probe, cover, ranks, image, taken, budget: CHOICE_BUDGET }
            .extend(&cover.constraints)
    }
}

struct Permutation<'a> {
    of: &'a Elements,
    probe: &'a mut Probe,
    cover: &'a Cover,
    ranks: Option<(&'a Ranks, &'a Ranks)>,
    image: SmallVec<[Option<usize>; 16]>,
    taken: SmallVec<[bool; 16]>,
    budget: usize,
}

impl Permutation<'_> {
    fn extend(&mut self, mut constraints: &[Constraint]) -> bool {
        while let Some((constraint, later)) = constraints.split_first() {
            let (of, image) = (self.of, &self.image);
            let mut mentioned = constraint.unknowns().filter_map(|unknown| of.element(unknown));
            if let Some(element) = mentioned.find(|&element| image[element].is_none()) {
                return self.branch(element, constraints);
            }
            if !self.probe.implies(constraint, &|unknown| of.moved(unknown, |element| image[element])) {
                return false;
            }
            constraints = later;
        }
        true
    }

    fn branch(&mut self, element: usize, constraints: &[Constraint]) -> bool {
        for peer in self.of.elements[element].peers.clone() {
            if self.budget > 0 && !self.taken[peer] && self.may_go(element, peer) {
                self.budget -= 1;
                (self.image[element], self.taken[peer]) = (Some(peer), true);
                if self.extend(constraints) {
                    return true;
                }
                (self.image[element], self.taken[peer]) = (None, false);
            }
        }
        false
    }

    fn may_go(&self, element: usize, peer: usize) -> bool {
        let (from, to) = (&self.of.elements[element], &self.of.elements[peer]);
        let mut slots = from.slots.clone().zip(to.slots.clone());
        let is_twin = |&other: &usize| self.cover.twin_class[other] == self.cover.twin_class[element];
        let twins = || from.peers.clone().filter(is_twin);
        let is_in_order =
            |twin: usize| self.image[twin].is_none_or(|image| (twin < element) == (image < peer));
        self.ranks.is_none_or(|(older, newer)| slots.all(|(slot, image)| older.may_map(slot, newer, image)))
            && twins().all(is_in_order)
            && twins().filter(|&twin| twin < element).count() <= peer - from.peers.start
            && twins().filter(|&twin| twin > element).count() < from.peers.end - peer
    }
}
