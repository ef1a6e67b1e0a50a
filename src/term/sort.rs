//! The partial order of sorts and its connected components, the kinds.
//!
//! Every kind is also a sort, above all others of its component. Within a kind, sorts are ranked as Maude
//! ranks them: the kind, the maximal sorts, then each sort after all its supersorts.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::deep;
use crate::syntax::Name;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SortId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct KindId(u32);

impl SortId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl KindId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug)]
struct Sort {
    name: Name,
    subsorts: Vec<SortId>,
    supersorts: Vec<SortId>,
}

#[derive(Clone, Debug, Default)]
pub struct SortsBuilder {
    sorts: Vec<Sort>,
    by_name: FxHashMap<Name, SortId>,
}

/// A sort that lies on or below a cycle of subsort declarations.
#[derive(Clone, Copy, Debug)]
pub struct SortCycle(pub Name);

#[derive(Clone, Debug)]
pub struct Sorts {
    /// The declared sorts, then one for each kind.
    sorts: Vec<Sort>,
    by_name: FxHashMap<Name, SortId>,
    kind_of: Vec<KindId>,
    rank: Vec<u32>,
    kinds: Vec<Vec<SortId>>,
    /// For each sort: the least index in its kind, and by distance from that, the declared sorts at or below it.
    below: Vec<(usize, FixedBitSet)>,
}

impl SortsBuilder {
    /// Declares a sort, or finds it if it is declared.
    pub fn sort(&mut self, name: Name) -> SortId {
        *self.by_name.entry(name).or_insert_with(|| {
            self.sorts.push(Sort { name, subsorts: Vec::new(), supersorts: Vec::new() });
            SortId(self.sorts.len() as u32 - 1)
        })
    }

    pub fn find(&self, name: Name) -> Option<SortId> {
        self.by_name.get(&name).copied()
    }

    pub fn subsort(&mut self, lower: SortId, upper: SortId) {
        self.sorts[upper.index()].subsorts.push(lower);
        self.sorts[lower.index()].supersorts.push(upper);
    }

    pub fn finish(self) -> Result<Sorts, SortCycle> {
        let declared = self.sorts.len();
        let mut seen = vec![false; declared];
        let mut unplaced_supersorts: Vec<usize> = self.sorts.iter().map(|s| s.supersorts.len()).collect();
        let mut kinds = Vec::new();
        for first in 0..declared {
            if seen[first] {
                continue;
            }
            let mut ranked = vec![SortId((declared + kinds.len()) as u32)];
            self.collect_maximal(SortId(first as u32), &mut seen, &mut ranked);
            let mut next = 1;
            while let Some(&upper) = ranked.get(next) {
                for &lower in &self.sorts[upper.index()].subsorts {
                    unplaced_supersorts[lower.index()] -= 1;
                    if unplaced_supersorts[lower.index()] == 0 {
                        ranked.push(lower);
                    }
                }
                next += 1;
            }
            kinds.push(ranked);
        }
        match unplaced_supersorts.iter().position(|&left| left > 0) {
            Some(index) => Err(SortCycle(self.sorts[index].name)),
            None => Ok(Sorts::new(self, kinds)),
        }
    }

    fn collect_maximal(&self, id: SortId, seen: &mut [bool], maximal: &mut Vec<SortId>) {
        if std::mem::replace(&mut seen[id.index()], true) {
            return;
        }
        let sort = &self.sorts[id.index()];
        for &neighbour in sort.subsorts.iter().chain(&sort.supersorts) {
            deep(|| self.collect_maximal(neighbour, seen, maximal));
        }
        if sort.supersorts.is_empty() {
            maximal.push(id);
        }
    }
}

impl Sorts {
    fn new(SortsBuilder { mut sorts, by_name }: SortsBuilder, kinds: Vec<Vec<SortId>>) -> Self {
        let total = sorts.len() + kinds.len();
        let mut kind_of = vec![KindId(0); total];
        let mut rank = vec![0; total];
        let mut below = vec![(0, FixedBitSet::new()); total];
        for (kind, members) in kinds.iter().enumerate() {
            let maximal: Vec<SortId> =
                members[1..].iter().copied().filter(|s| sorts[s.index()].supersorts.is_empty()).collect();
            let names: Vec<&str> = maximal.iter().map(|s| sorts[s.index()].name.as_str()).collect();
            let name = Name::new(&format!("[{}]", names.join(",")));
            sorts.push(Sort { name, subsorts: maximal, supersorts: Vec::new() });
            let first = members.iter().min().map_or(0, |sort| sort.index());
            for (position, member) in members.iter().enumerate().rev() {
                kind_of[member.index()] = KindId(kind as u32);
                rank[member.index()] = position as u32;
                let mut lower = FixedBitSet::new();
                if position > 0 {
                    lower.grow_and_insert(member.index() - first);
                }
                for subsort in &sorts[member.index()].subsorts {
                    lower.union_with(&below[subsort.index()].1);
                }
                below[member.index()] = (first, lower);
            }
        }
        Sorts { sorts, by_name, kind_of, rank, kinds, below }
    }

    pub fn find(&self, name: Name) -> Option<SortId> {
        self.by_name.get(&name).copied()
    }

    /// A kind's name lists its maximal sorts: `[A,B]`.
    pub fn name(&self, sort: SortId) -> Name {
        self.sorts[sort.index()].name
    }

    /// One more than the largest `SortId::index`, kinds included.
    pub fn count(&self) -> usize {
        self.sorts.len()
    }

    /// The declared sorts, in the order of declaration.
    pub fn declared(&self) -> impl Iterator<Item = SortId> + use<> {
        (0..(self.sorts.len() - self.kinds.len()) as u32).map(SortId)
    }

    pub fn kinds(&self) -> impl ExactSizeIterator<Item = KindId> + use<> {
        (0..self.kinds.len() as u32).map(KindId)
    }

    #[inline]
    pub fn kind_of(&self, sort: SortId) -> KindId {
        self.kind_of[sort.index()]
    }

    /// The kind as a sort.
    pub fn top(&self, kind: KindId) -> SortId {
        self.kinds[kind.index()][0]
    }

    #[inline]
    pub fn is_kind(&self, sort: SortId) -> bool {
        self.rank(sort) == 0
    }

    /// The sorts of a kind by rank, so the kind itself comes first.
    pub fn members(&self, kind: KindId) -> &[SortId] {
        &self.kinds[kind.index()]
    }

    #[inline]
    pub fn rank(&self, sort: SortId) -> usize {
        self.rank[sort.index()] as usize
    }

    /// As declared; for a kind, its maximal sorts.
    pub fn direct_subsorts(&self, sort: SortId) -> &[SortId] {
        &self.sorts[sort.index()].subsorts
    }

    #[inline]
    pub fn leq(&self, lower: SortId, upper: SortId) -> bool {
        let (first, below) = &self.below[upper.index()];
        below.contains(lower.index().wrapping_sub(*first)) || lower == upper
    }

    /// The maximal sorts below both.
    pub fn meet(&self, a: SortId, b: SortId) -> Vec<SortId> {
        let mut maximal: Vec<SortId> = Vec::new();
        for &sort in self.members(self.kind_of(a)) {
            if self.leq(sort, a) && self.leq(sort, b) && !maximal.iter().any(|&upper| self.leq(sort, upper)) {
                maximal.push(sort);
            }
        }
        maximal
    }
}
