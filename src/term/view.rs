//! Long lists and large multisets, whose elements lie in a buffer that several terms share.
//!
//! Dropping elements at the ends, or one element of a multiset, takes constant time. Adding elements does not copy
//! a buffer that nothing else refers to. A collection is a view exactly if it has `LARGE` elements or more, so the
//! hash of a view, which can be updated, never has to agree with that of an ordinary node.

use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;

use super::node::MAY_REPEAT;
use super::{Signature, SortId, SymbolId, Term};

pub(super) const LARGE: usize = 48;

/// A list's hash is the value of a polynomial at this point.
const BASE: u32 = 0x9e37_79b1;
const INVERSE: u32 = BASE.wrapping_pow(u32::MAX / 2);

pub(super) struct View {
    buffer: Rc<Vec<Term>>,
    /// The part of the buffer in use.
    range: Range<usize>,
    /// A position within that part which is left out.
    hole: Option<usize>,
    /// The elements without the hole, once they have been asked for.
    closed: OnceCell<Box<[Term]>>,
    summary: Summary,
}

#[derive(Clone, Copy)]
pub(super) struct Summary {
    pub(super) is_multiset: bool,
    pub(super) hash: u32,
    pub(super) traits: u8,
    /// The ranks of the sorts that elements may have. The last bit stands for all higher ones.
    sorts: u64,
}

impl Summary {
    fn of(signature: &Signature, is_multiset: bool, elements: &[Term]) -> Self {
        let mut summary = Summary { is_multiset, hash: 0, traits: 0, sorts: 0 };
        elements.iter().for_each(|element| summary.append(signature, element));
        if is_multiset && elements.windows(2).any(|pair| pair[0].hash_code() == pair[1].hash_code()) {
            summary.traits |= MAY_REPEAT;
        }
        summary
    }

    fn base(&self) -> u32 {
        if self.is_multiset { 1 } else { BASE }
    }

    fn note(&mut self, signature: &Signature, element: &Term) {
        self.traits |= element.inherited_traits();
        self.sorts |= 1 << signature.sorts().rank(element.sort()).min(63);
    }

    #[inline]
    fn append(&mut self, signature: &Signature, element: &Term) {
        self.note(signature, element);
        self.hash = self.hash.wrapping_mul(self.base()).wrapping_add(scatter(element));
    }

    /// What an element adds to the hash when so many follow it.
    fn weight(&self, element: &Term, following: usize) -> u32 {
        scatter(element).wrapping_mul(self.base().wrapping_pow(following as u32))
    }
}

/// Keeps sums of related hashes apart.
fn scatter(element: &Term) -> u32 {
    let hash = element.hash_code();
    (hash ^ hash >> 15).wrapping_mul(0x85eb_ca6b).rotate_left(13)
}

impl View {
    pub(super) fn len(&self) -> usize {
        self.range.len() - usize::from(self.hole.is_some())
    }

    pub(super) fn spread(&self) -> (&[Term], Option<usize>) {
        (&self.buffer[self.range.clone()], self.hole)
    }

    #[inline(never)]
    pub(super) fn elements(&self) -> &[Term] {
        match self.spread() {
            (all, None) => all,
            (all, Some(hole)) => self.closed.get_or_init(|| [&all[..hole], &all[hole + 1..]].concat().into()),
        }
    }

    fn new(buffer: Rc<Vec<Term>>, range: Range<usize>, summary: Summary) -> Self {
        View { buffer, range, hole: None, closed: OnceCell::new(), summary }
    }

    /// The buffer, ending with the elements, and the position of the first one. It is copied if it is shared.
    fn open(term: Term) -> (Vec<Term>, usize, Summary) {
        let View { buffer, range, hole, summary, .. } = term.into_view().unwrap_or_else(|shared| {
            let view = shared.view().expect("only large collections are opened");
            View { hole: view.hole, ..View::new(view.buffer.clone(), view.range.clone(), view.summary) }
        });
        let (mut buffer, mut start) = match Rc::try_unwrap(buffer) {
            Ok(own) => (own, range.start),
            Err(shared) => {
                let mut copy = Vec::with_capacity(range.len() + 2);
                copy.extend_from_slice(&shared[range.clone()]);
                (copy, 0)
            }
        };
        buffer.truncate(start + range.len());
        if let Some(hole) = hole {
            buffer.remove(start + hole);
        }
        if start > 2 * range.len() {
            buffer.drain(..std::mem::take(&mut start));
        }
        (buffer, start, summary)
    }
}

impl Signature {
    /// The elements must be `LARGE` or more, and the arguments of a normal form.
    pub(super) fn large(&self, id: SymbolId, elements: Vec<Term>) -> Term {
        let summary = Summary::of(self, self.symbol(id).axioms.comm, &elements);
        self.seal(id, elements, 0, summary)
    }

    fn seal(&self, id: SymbolId, buffer: Vec<Term>, start: usize, summary: Summary) -> Term {
        let range = start..buffer.len();
        self.view_term(id, View::new(Rc::new(buffer), range, summary))
    }

    fn view_term(&self, id: SymbolId, view: View) -> Term {
        let sort =
            self.uniform_sort(id, view.summary.sorts).unwrap_or_else(|| self.flat_sort(id, view.elements()));
        Term::new_view(id, sort, view.summary, view)
    }

    /// The sort of every collection of elements whose sorts have these ranks, if it is the same for all.
    fn uniform_sort(&self, id: SymbolId, ranks: u64) -> Option<SortId> {
        if ranks >> 63 == 1 || ranks.count_ones() > 8 {
            return None;
        }
        let members = self.sorts().members(self.sorts().kind_of(self.symbol(id).declarations()[0].range));
        let remaining = std::iter::successors(Some(ranks), |rest| Some(rest & rest.wrapping_sub(1)));
        let sorts =
            remaining.take_while(|&rest| rest != 0).map(|rest| members[rest.trailing_zeros() as usize]);
        let first = sorts.clone().next()?;
        let common = self.result_sort(id, [first, first]);
        let mut pairs = itertools::iproduct!(sorts.clone().chain([common]), sorts);
        pairs.all(|(a, b)| self.result_sort(id, [a, b]) == common).then_some(common)
    }

    /// The collection of a stretch of the arguments of `whole`, if it can share their buffer.
    pub fn shared_stretch(&self, whole: &Term, stretch: Range<usize>) -> Option<Term> {
        let view = whole.view().filter(|view| view.hole.is_none() && stretch.len() >= LARGE)?;
        let (all, mut summary) = (view.elements(), view.summary);
        if whole.inherited_traits() != 0 || 2 * stretch.len() < all.len() {
            summary = Summary::of(self, summary.is_multiset, &all[stretch.clone()]);
        } else {
            for position in (0..stretch.start).chain(stretch.end..all.len()) {
                summary.hash =
                    summary.hash.wrapping_sub(summary.weight(&all[position], all.len() - 1 - position));
            }
            if !summary.is_multiset {
                summary.hash =
                    summary.hash.wrapping_mul(INVERSE.wrapping_pow((all.len() - stretch.end) as u32));
            }
        }
        let range = view.range.start + stretch.start..view.range.start + stretch.end;
        Some(self.view_term(whole.symbol(), View::new(view.buffer.clone(), range, summary)))
    }

    /// The multiset `whole` without one of its arguments, if it can share their buffer.
    pub fn shared_without(&self, whole: &Term, position: usize) -> Option<Term> {
        let view = whole.view().filter(|view| view.hole.is_none() && view.len() > LARGE)?;
        if position == 0 {
            return self.shared_stretch(whole, 1..view.len());
        }
        let hash = view.summary.hash.wrapping_sub(scatter(&view.elements()[position]));
        let smaller = View::new(view.buffer.clone(), view.range.clone(), Summary { hash, ..view.summary });
        (whole.inherited_traits() == 0)
            .then(|| self.view_term(whole.symbol(), View { hole: Some(position), ..smaller }))
    }

    /// A large collection with more elements, none of which is the identity.
    pub(super) fn enlarge(&self, whole: Term, before: &[Term], after: &[Term]) -> Term {
        let id = whole.symbol();
        let (mut buffer, mut start, mut summary) = View::open(whole);
        if summary.is_multiset {
            for element in before.iter().chain(after) {
                let position = start + buffer[start..].partition_point(|other| other <= element);
                if position > start && buffer[position - 1] == *element {
                    summary.traits |= MAY_REPEAT;
                }
                summary.append(self, element);
                buffer.insert(position, element.clone());
            }
            return self.seal(id, buffer, start, summary);
        }
        if start < before.len() {
            // Copies of an element keep the room at the front.
            let room = before.len() + buffer.len() / 8;
            buffer.splice(..0, std::iter::repeat_n(before[0].clone(), room));
            start += room;
        }
        for element in before.iter().rev() {
            summary.note(self, element);
            summary.hash = summary.hash.wrapping_add(summary.weight(element, buffer.len() - start));
            start -= 1;
            buffer[start] = element.clone();
        }
        after.iter().for_each(|element| summary.append(self, element));
        buffer.extend_from_slice(after);
        self.seal(id, buffer, start, summary)
    }
}

#[cfg(test)]
mod tests {
    use crate::syntax::Name;
    use crate::term::Term;
    use crate::term::testing::{signature, term};

    #[test]
    fn shared_collections_equal_those_built_afresh() {
        let sig = signature(
            "Z < E; E < N; N < S",
            "e : -> S; z : -> Z; s : E -> E iter; bag : S S -> S assoc comm id:e; bag : N S -> N;
             list : S S -> S assoc id:e; list : N S -> N; list : S N -> N; list : Z Z -> Z",
        );
        let symbol = |name| sig.symbols_named(Name::new(name))[0];
        let mut rng = fastrand::Rng::with_seed(1);
        for id in [symbol("bag"), symbol("list")] {
            let (mut whole, mut model, mut kept) = (term(&sig, "e"), Vec::<Term>::new(), Vec::new());
            for _ in 0..1500 {
                let element = sig.power(symbol("s"), rng.u8(..60).into(), term(&sig, "z"));
                let (size, position) = (model.len(), rng.usize(..model.len().max(1)));
                match rng.u8(..if size < 60 { 2 } else { 7 }) {
                    0 => (whole, _) = (sig.app(id, [element.clone(), whole]), model.insert(0, element)),
                    1 => (whole, _) = (sig.app(id, [whole, element.clone()]), model.push(element)),
                    2 if whole.is_multiset() => {
                        let Some(smaller) = sig.shared_without(&whole, position) else { continue };
                        (whole, _) = (smaller, model.remove(position));
                    }
                    3 | 4 => {
                        let stretch = position % 2..size - position % 3;
                        let Some(part) = sig.shared_stretch(&whole, stretch.clone()) else { continue };
                        (whole, model) = (part, model[stretch].to_vec());
                    }
                    _ => kept.push((whole.clone(), model.clone())),
                }
                let fresh = sig.app(id, model.clone());
                assert!(whole == fresh && whole.sort() == fresh.sort());
                assert!(whole.may_repeat() || !fresh.may_repeat());
                if fresh.is_multiset() {
                    model = fresh.args().to_vec();
                }
            }
            assert!(kept.len() > 100 && kept.iter().all(|(whole, model)| whole.args() == model));
        }
    }
}
