//! Large multisets, in which finding, adding and removing an element take logarithmic time.
//!
//! The sorted elements lie in an array, in a rope, or in both: each form is made from the other when it is needed.

use std::cell::OnceCell;

use super::large::{LARGE, Large, Summary, scatter};
use super::node::MAY_REPEAT;
use super::rope::Rope;
use super::{Signature, SortId, SymbolId, Term};

/// Below this size, an array that exists is copied faster than a rope is edited and flattened again.
const HUGE: usize = 256;

pub(super) struct Bag {
    array: OnceCell<Vec<Term>>,
    rope: OnceCell<Rope>,
    counts: Counts,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    elements: usize,
    /// The elements that equal the one before.
    repeats: usize,
    /// By each of the two inherited traits, the elements that have it.
    with_trait: [usize; 2],
    hash: u32,
    /// As in `Summary`. Removing an element leaves it as it is.
    sorts: u64,
}

impl Counts {
    fn add(&mut self, signature: &Signature, element: &Term, is_repeat: bool) {
        self.change(element, is_repeat, 1);
        self.hash = self.hash.wrapping_add(scatter(element));
        self.sorts |= signature.sort_bit(element);
    }

    fn remove(&mut self, element: &Term, is_repeat: bool) {
        self.change(element, is_repeat, -1);
        self.hash = self.hash.wrapping_sub(scatter(element));
    }

    fn change(&mut self, element: &Term, is_repeat: bool, by: isize) {
        let step =
            |count: &mut usize, applies: bool| *count = count.wrapping_add_signed(by * isize::from(applies));
        step(&mut self.elements, true);
        step(&mut self.repeats, is_repeat);
        for (bit, count) in self.with_trait.iter_mut().enumerate() {
            step(count, element.inherited_traits() >> bit & 1 == 1);
        }
    }

    fn summary(&self) -> Summary {
        let [low, high] = self.with_trait.map(|count| u8::from(count > 0));
        let traits = low | high << 1 | if self.repeats > 0 { MAY_REPEAT } else { 0 };
        Summary { hash: self.hash, traits, sorts: self.sorts }
    }
}

impl Clone for Bag {
    /// Keeps the form that is cheaper to edit.
    fn clone(&self) -> Self {
        match self.as_rope() {
            Some(rope) => Bag::of_rope(rope.clone(), self.counts),
            None => Bag::of_array(self.array().to_vec(), self.counts),
        }
    }
}

impl Bag {
    fn of_array(array: Vec<Term>, counts: Counts) -> Self {
        Bag { array: array.into(), rope: OnceCell::new(), counts }
    }

    fn of_rope(rope: Rope, counts: Counts) -> Self {
        Bag { array: OnceCell::new(), rope: rope.into(), counts }
    }

    pub(super) fn len(&self) -> usize {
        self.counts.elements
    }

    pub(super) fn array(&self) -> &[Term] {
        self.array.get_or_init(|| {
            let mut array = Vec::with_capacity(self.len());
            self.rope().leaves().for_each(|leaf| array.extend_from_slice(leaf));
            array
        })
    }

    fn rope(&self) -> &Rope {
        self.rope.get_or_init(|| Rope::new(self.array.get().expect("a bag has one form or the other")))
    }

    /// The rope, unless the array serves as well.
    pub(super) fn as_rope(&self) -> Option<&Rope> {
        (self.array.get().is_none() || self.len() >= HUGE).then(|| self.rope())
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Term> {
        let rope = self.rope.get().filter(|_| self.array.get().is_none());
        self.array.get().into_iter().flatten().chain(rope.into_iter().flat_map(Rope::leaves).flatten())
    }
}

impl Signature {
    /// The elements must be `LARGE` or more, and the arguments of a normal form.
    pub(super) fn new_bag(&self, id: SymbolId, elements: Vec<Term>) -> Term {
        let mut counts = Counts::default();
        for (position, element) in elements.iter().enumerate() {
            counts.add(self, element, position > 0 && elements[position - 1] == *element);
        }
        self.bag_term(id, Bag::of_array(elements, counts))
    }

    fn bag_term(&self, id: SymbolId, bag: Bag) -> Term {
        let sort = self.uniform_sort(id, bag.counts.sorts).unwrap_or_else(|| self.bag_sort(id, &bag));
        Term::new_large(id, sort, bag.counts.summary(), Large::Bag(bag))
    }

    pub(super) fn bag_sort(&self, id: SymbolId, bag: &Bag) -> SortId {
        match bag.as_rope() {
            Some(rope) => rope.sort(&|a, b| self.result_sort(id, [a, b])),
            None => self.flat_sort(id, bag.array()),
        }
    }

    /// The multiset `whole` without its arguments at some descending positions, unless a copy would be faster.
    pub fn shared_without(
        &self,
        whole: &Term,
        positions: impl Iterator<Item = usize>,
        count: usize,
    ) -> Option<Term> {
        let Large::Bag(bag) = whole.large()? else { return None };
        if bag.len() - count < LARGE || count > bag.len() / 8 {
            return None;
        }
        // One element is what a look-up takes out, and the rope that it makes serves the next one too.
        let (mut rope, mut counts) =
            (if count == 1 { bag.rope() } else { bag.as_rope()? }.clone(), bag.counts);
        for position in positions {
            let element = rope.remove(position);
            let mut neighbours = position.saturating_sub(1)..rope.len().min(position + 1);
            counts.remove(&element, counts.repeats > 0 && neighbours.any(|at| *rope.get(at) == element));
        }
        Some(self.bag_term(whole.symbol(), Bag::of_rope(rope, counts)))
    }

    /// A large multiset with more elements, none of which is the identity.
    pub(super) fn enlarge_bag(&self, whole: Term, elements: &[Term]) -> Term {
        let id = whole.symbol();
        let Large::Bag(Bag { array, rope, mut counts }) = whole.into_large() else {
            unreachable!("only large multisets are enlarged")
        };
        let mut rope = match (array.into_inner(), rope.into_inner()) {
            (Some(mut array), _) if array.len() < HUGE => {
                for element in elements {
                    let position = array.partition_point(|other| other <= element);
                    counts.add(self, element, array[..position].last() == Some(element));
                    array.insert(position, element.clone());
                }
                return self.bag_term(id, Bag::of_array(array, counts));
            }
            (array, rope) => rope.unwrap_or_else(|| Rope::new(&array.unwrap_or_default())),
        };
        for element in elements {
            let position = rope.partition_point(|_, other| other <= element);
            counts.add(self, element, position > 0 && rope.get(position - 1) == element);
            rope.insert(position, element.clone());
        }
        self.bag_term(id, Bag::of_rope(rope, counts))
    }
}
