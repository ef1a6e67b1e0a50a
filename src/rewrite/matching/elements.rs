//! The sorted elements of a multiset, as the matcher reads them from an array or from a rope.

use std::cell::Cell;
use std::ops::Range;

use crate::term::{Rope, Term};

pub trait Elements<'a> {
    fn count(&self) -> usize;

    fn at(&self, position: usize) -> &'a Term;

    /// Where in a range the elements that pass a test end. They must come first in it.
    fn boundary(&self, within: Range<usize>, is_before: impl Fn(&Term) -> bool) -> usize;

    /// The first position, from one on, whose element equals the next.
    fn first_repeat(&self, from: usize) -> Option<usize>;

    /// This may take linear time.
    fn array(&self) -> &'a [Term];

    #[inline]
    fn has_at(&self, position: usize, element: &Term) -> bool {
        position < self.count() && self.at(position) == element
    }

    /// The position after the elements that equal the one at `position`.
    #[inline]
    fn end_of_copies(&self, position: usize) -> usize {
        let element = self.at(position);
        if !self.has_at(position + 1, element) {
            return position + 1;
        }
        self.boundary(position + 2..self.count(), |other| other == element)
    }
}

impl<'a> Elements<'a> for &'a [Term] {
    #[inline]
    fn count(&self) -> usize {
        self.len()
    }

    #[inline]
    fn at(&self, position: usize) -> &'a Term {
        &self[position]
    }

    #[inline]
    fn boundary(&self, within: Range<usize>, is_before: impl Fn(&Term) -> bool) -> usize {
        within.start + self[within].partition_point(is_before)
    }

    fn first_repeat(&self, from: usize) -> Option<usize> {
        (from..self.len().saturating_sub(1)).find(|&position| self[position] == self[position + 1])
    }

    #[inline]
    fn array(&self) -> &'a [Term] {
        self
    }
}

pub struct RopeReader<'a> {
    subject: &'a Term,
    rope: &'a Rope,
    count: usize,
    /// The leaf read last, with its start, since neighbours are read next.
    leaf: Cell<(usize, &'a [Term])>,
}

impl<'a> RopeReader<'a> {
    #[inline]
    pub fn new(subject: &'a Term) -> Option<Self> {
        let rope = subject.as_rope()?;
        Some(RopeReader { subject, rope, count: subject.arity(), leaf: Cell::new((0, &[])) })
    }
}

impl<'a> Elements<'a> for RopeReader<'a> {
    fn count(&self) -> usize {
        self.count
    }

    #[inline]
    fn at(&self, position: usize) -> &'a Term {
        let (start, leaf) = self.leaf.get();
        leaf.get(position.wrapping_sub(start)).unwrap_or_else(|| {
            let (start, leaf) = self.rope.leaf_at(position);
            self.leaf.set((start, leaf));
            &leaf[position - start]
        })
    }

    fn boundary(&self, within: Range<usize>, is_before: impl Fn(&Term) -> bool) -> usize {
        // The ends are tried first: most multisets have elements of few symbols.
        if within.is_empty() || !is_before(self.at(within.start)) {
            within.start
        } else if is_before(self.at(within.end - 1)) {
            within.end
        } else {
            self.rope
                .partition_point(|at, element| at < within.start || (at < within.end && is_before(element)))
        }
    }

    fn first_repeat(&self, from: usize) -> Option<usize> {
        self.rope.first_repeat(from)
    }

    fn array(&self) -> &'a [Term] {
        self.subject.args()
    }
}
