//! Long lists, whose elements lie in a buffer that several terms share.
//!
//! Dropping elements at the ends takes constant time. Adding elements does not copy a buffer that nothing else
//! refers to.

use std::ops::Range;
use std::rc::Rc;

use super::large::{LARGE, Large, Summary, scatter};
use super::{Signature, SymbolId, Term};

/// A list's hash is the value of a polynomial at this point.
const BASE: u32 = 0x9e37_79b1;
const INVERSE: u32 = BASE.wrapping_pow(u32::MAX / 2);

#[derive(Clone)]
pub(super) struct List {
    buffer: Rc<Vec<Term>>,
    /// The part of the buffer in use.
    range: Range<usize>,
    summary: Summary,
}

impl Summary {
    fn of_list(signature: &Signature, elements: &[Term]) -> Self {
        let mut summary = Summary { hash: 0, traits: 0, sorts: 0 };
        elements.iter().for_each(|element| summary.append(signature, element));
        summary
    }

    fn note(&mut self, signature: &Signature, element: &Term) {
        self.traits |= element.inherited_traits();
        self.sorts |= signature.sort_bit(element);
    }

    #[inline]
    fn append(&mut self, signature: &Signature, element: &Term) {
        self.note(signature, element);
        self.hash = self.hash.wrapping_mul(BASE).wrapping_add(scatter(element));
    }
}

/// What an element adds to the hash when so many follow it.
fn weight(element: &Term, following: usize) -> u32 {
    scatter(element).wrapping_mul(BASE.wrapping_pow(following as u32))
}

impl List {
    pub(super) fn elements(&self) -> &[Term] {
        &self.buffer[self.range.clone()]
    }

    /// The buffer, ending with the elements, and the position of the first one. It is copied if it is shared, and then
    /// has the elements `before` in front.
    fn open(term: Term, before: &[Term]) -> (Vec<Term>, usize, Summary) {
        let Large::List(List { buffer, range, summary }) = term.into_large() else {
            unreachable!("only long lists are opened")
        };
        let (mut buffer, mut start) = match Rc::try_unwrap(buffer) {
            Ok(own) => (own, range.start),
            Err(shared) => {
                let mut copy = Vec::with_capacity(before.len() + range.len() + 2);
                copy.extend_from_slice(before);
                copy.extend_from_slice(&shared[range.clone()]);
                (copy, before.len())
            }
        };
        buffer.truncate(start + range.len());
        if start > 2 * range.len() {
            buffer.drain(..std::mem::take(&mut start));
        }
        (buffer, start, summary)
    }
}

impl Signature {
    /// The elements must be `LARGE` or more, and the arguments of a normal form.
    pub(super) fn new_list(&self, id: SymbolId, elements: Vec<Term>) -> Term {
        let summary = Summary::of_list(self, &elements);
        self.seal(id, elements, 0, summary)
    }

    fn seal(&self, id: SymbolId, buffer: Vec<Term>, start: usize, summary: Summary) -> Term {
        self.list_term(id, List { range: start..buffer.len(), buffer: Rc::new(buffer), summary })
    }

    fn list_term(&self, id: SymbolId, list: List) -> Term {
        let sort =
            self.uniform_sort(id, list.summary.sorts).unwrap_or_else(|| self.flat_sort(id, list.elements()));
        Term::new_large(id, sort, list.summary, Large::List(list))
    }

    /// The list of a stretch of the arguments of `whole`, if it can share their buffer.
    pub fn shared_stretch(&self, whole: &Term, stretch: Range<usize>) -> Option<Term> {
        let Large::List(list) = whole.large().filter(|_| stretch.len() >= LARGE)? else { return None };
        let (all, mut summary) = (list.elements(), list.summary);
        if whole.inherited_traits() != 0 || 2 * stretch.len() < all.len() {
            summary = Summary::of_list(self, &all[stretch.clone()]);
        } else {
            for position in (0..stretch.start).chain(stretch.end..all.len()) {
                summary.hash = summary.hash.wrapping_sub(weight(&all[position], all.len() - 1 - position));
            }
            summary.hash = summary.hash.wrapping_mul(INVERSE.wrapping_pow((all.len() - stretch.end) as u32));
        }
        let range = list.range.start + stretch.start..list.range.start + stretch.end;
        Some(self.list_term(whole.symbol(), List { buffer: list.buffer.clone(), range, summary }))
    }

    /// A long list with another element at one position, if that needs no flattening.
    pub fn list_with(&self, whole: &Term, position: usize, element: &Term) -> Option<Term> {
        let Large::List(list) = whole.large()? else { return None };
        let identity = self.symbol(whole.symbol()).axioms.identity.as_ref();
        let is_identity = identity.is_some_and(|identity| identity.element == *element);
        if is_identity || element.symbol() == whole.symbol() || whole.inherited_traits() != 0 {
            return None;
        }
        let (mut buffer, mut summary) = (list.elements().to_vec(), list.summary);
        let following = buffer.len() - 1 - position;
        let old = std::mem::replace(&mut buffer[position], element.clone());
        summary.note(self, element);
        summary.hash =
            summary.hash.wrapping_sub(weight(&old, following)).wrapping_add(weight(element, following));
        Some(self.seal(whole.symbol(), buffer, 0, summary))
    }

    /// A long list with more elements, none of which is the identity.
    pub(super) fn enlarge_list(&self, whole: Term, before: &[Term], after: &[Term]) -> Term {
        let id = whole.symbol();
        let (mut buffer, mut start, mut summary) = List::open(whole, before);
        if start < before.len() {
            // Copies of an element keep the room at the front.
            let room = before.len() + buffer.len() / 8;
            buffer.splice(..0, std::iter::repeat_n(before[0].clone(), room));
            start += room;
        }
        for element in before.iter().rev() {
            summary.note(self, element);
            summary.hash = summary.hash.wrapping_add(weight(element, buffer.len() - start));
            start -= 1;
            buffer[start] = element.clone();
        }
        after.iter().for_each(|element| summary.append(self, element));
        buffer.extend_from_slice(after);
        self.seal(id, buffer, start, summary)
    }
}
