//! Collections of `LARGE` elements or more, which share their storage with the terms that they were made from.
//!
//! A collection is large exactly if it has that many elements. So its hash, which can be updated, never has to agree
//! with that of an ordinary node.

use super::bag::Bag;
use super::list::List;
use super::rope::{Fact, Rope};
use super::{Signature, SortId, SymbolId, Term};

pub(super) const LARGE: usize = 48;

#[derive(Clone)]
pub(super) enum Large {
    List(List),
    Bag(Bag),
}

#[derive(Clone, Copy)]
pub(super) struct Summary {
    pub hash: u32,
    pub traits: u8,
    /// The ranks of the sorts that elements may have. The last bit stands for all higher ones.
    pub sorts: u64,
}

/// Keeps sums of related hashes apart.
pub(super) fn scatter(element: &Term) -> u32 {
    let hash = element.hash_code();
    (hash ^ hash >> 15).wrapping_mul(0x85eb_ca6b).rotate_left(13)
}

impl Large {
    pub(super) fn len(&self) -> usize {
        match self {
            Large::List(list) => list.elements().len(),
            Large::Bag(bag) => bag.len(),
        }
    }

    #[inline(never)]
    pub(super) fn elements(&self) -> &[Term] {
        match self {
            Large::List(list) => list.elements(),
            Large::Bag(bag) => bag.array(),
        }
    }
}

/// Ways to look at arguments that take logarithmic time in a large multiset, where `args` may take linear time.
impl Term {
    /// The arguments of a multiset that is large enough to be kept in this form.
    #[inline]
    pub fn as_rope(&self) -> Option<&Rope> {
        match self.large()? {
            Large::Bag(bag) => bag.as_rope(),
            Large::List(_) => None,
        }
    }

    #[inline]
    pub fn arg(&self, position: usize) -> &Term {
        self.as_rope().map_or_else(|| &self.args()[position], |rope| rope.get(position))
    }

    /// The first argument, from a position on, of which a fact is not known.
    #[inline]
    pub fn first_arg_without(&self, fact: Fact, from: usize) -> Option<usize> {
        match self.as_rope() {
            Some(rope) => rope.first_without(fact, from),
            None => self.args()[from..].iter().position(|arg| !fact.holds_of(arg)).map(|at| from + at),
        }
    }

    /// The position after the arguments that equal the one at `position` and follow it.
    #[inline]
    pub fn end_of_copies(&self, position: usize) -> usize {
        let element = self.arg(position);
        match self.as_rope() {
            Some(_) if !self.may_repeat() => position + 1,
            Some(rope) => rope.partition_point(|at, other| at <= position || other == element),
            None => {
                position
                    + 1
                    + self.args()[position + 1..].iter().take_while(|&other| other == element).count()
            }
        }
    }
}

impl Signature {
    pub(super) fn sort_bit(&self, element: &Term) -> u64 {
        1 << self.sorts().rank(element.sort()).min(63)
    }

    /// The sort of every collection of elements whose sorts have these ranks, if it is the same for all.
    pub(super) fn uniform_sort(&self, id: SymbolId, ranks: u64) -> Option<SortId> {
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
}

#[cfg(test)]
mod tests {
    use crate::syntax::Name;
    use crate::term::testing::{signature, term};
    use crate::term::{Fact, Mark, Term};

    #[test]
    fn shared_collections_equal_those_built_afresh() {
        let sig = signature(
            "Z < E; E < N; N < S",
            "e : -> S; z : -> Z; s : E -> E iter; bag : S S -> S assoc comm id:e; bag : N S -> N; bag : Z Z -> Z;
             list : S S -> S assoc id:e; list : N S -> N; list : S N -> N; list : Z Z -> Z",
        );
        let symbol = |name| sig.symbols_named(Name::new(name))[0];
        let mut rng = fastrand::Rng::with_seed(1);
        for (name, least, values) in
            [("list", 60, 60), ("bag", 60, 60), ("bag", 700, 200_000), ("bag", 300, 2)]
        {
            let id = symbol(name);
            let (mut whole, mut model, mut kept) = (term(&sig, "e"), Vec::<Term>::new(), Vec::new());
            for _ in 0..least + 1200 {
                let base = term(&sig, if rng.u8(..) == 0 { "X:E" } else { "z" });
                let element = sig.power(symbol("s"), rng.u32(..values).into(), base);
                if rng.u8(..100) > 0 {
                    element.mark(Mark::Reduced);
                }
                let (size, position) = (model.len(), rng.usize(..model.len().max(1)));
                match rng.u8(..if size < least { 2 } else { 6 }) {
                    0 => (whole, _) = (sig.app(id, [element.clone(), whole]), model.insert(0, element)),
                    1 => (whole, _) = (sig.app(id, [whole, element.clone()]), model.push(element)),
                    2 | 3 if whole.is_multiset() => {
                        // Removing from the front empties whole nodes.
                        let taken = if position % 2 == 0 { vec![0] } else { vec![position, position / 2] };
                        let Some(smaller) = sig.shared_without(&whole, taken.iter().copied(), taken.len())
                        else {
                            continue;
                        };
                        whole = smaller;
                        taken.into_iter().for_each(|position| drop(model.remove(position)));
                    }
                    2 | 3 => {
                        let stretch = position % 2..size - position % 3;
                        let Some(part) = sig.shared_stretch(&whole, stretch.clone()) else { continue };
                        (whole, model) = (part, model[stretch].to_vec());
                    }
                    _ => kept.push((whole.clone(), model.clone())),
                }
                let fresh = sig.app(id, model.clone());
                assert!(
                    whole == fresh && whole.sort() == fresh.sort() && whole.is_ground() == fresh.is_ground()
                );
                assert_eq!(whole.may_repeat(), fresh.may_repeat());
                if fresh.is_multiset() {
                    model = fresh.args().to_vec();
                    let from = rng.usize(..model.len()) * rng.usize(..2);
                    let unmarked = (from..model.len()).find(|&at| !whole.arg(at).is_marked(Mark::Reduced));
                    assert_eq!(whole.first_arg_without(Fact::Marked(Mark::Reduced), from), unmarked);
                    assert_eq!(
                        whole.end_of_copies(from),
                        model.partition_point(|other| *other <= model[from])
                    );
                    let repeat = (from..model.len() - 1).find(|&at| model[at] == model[at + 1]);
                    assert!(whole.as_rope().is_none_or(|rope| rope.first_repeat(from) == repeat));
                }
            }
            assert!(kept.len() > 100 && kept.iter().all(|(whole, model)| whole.args() == model));
        }
    }
}
