//! Finds, among many regions, the few that may hold a point.
//!
//! A region's constraints give it a box, with an interval for each linear form that they bound. Boxes lie in trees whose
//! nodes have the hull of those below. Trees never change: small ones are merged into larger ones, so they stay
//! balanced in whatever order regions come.

use std::cell::OnceCell;
use std::hash::BuildHasher;

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashSet};
use smallvec::SmallVec;

use crate::constraint::language::linear::Terms;
use crate::constraint::{Rational, Region, Relation, Unknown};

/// So many trees of one height are merged.
const MERGED: usize = 4;

/// So many boxes are looked at to choose the form by which a tree is halved.
const SAMPLED: usize = 8;

/// Boxes are parted by their forms first if, on average, so many have the same.
const KINDRED: usize = 32;

/// The values of some unknowns, sorted by unknown. Any other is zero.
pub type Sample = Vec<(Unknown, Rational)>;

/// Closed, so that a point which is in the region up to an infinitesimal is in the box.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Interval {
    low: Option<Rational>,
    high: Option<Rational>,
}

/// Intervals, sorted by the number of their form.
type Bounds = Vec<(usize, Interval)>;

struct Tree {
    bounds: Bounds,
    content: Content,
}

enum Content {
    Region(usize),
    Halves(Box<[Tree; 2]>),
}

#[derive(Default)]
pub struct Locator {
    forms: IndexSet<Terms, FxBuildHasher>,
    /// Each with how many rounds of merging made it, in descending order of that.
    trees: Vec<(u32, Tree)>,
    box_hashes: FxHashSet<u64>,
}

impl Locator {
    /// About how many different boxes there are. With few, locating rules out little.
    pub fn variety(&self) -> usize {
        self.box_hashes.len()
    }

    /// Only the constraints whose unknowns are all `usable` count.
    pub fn insert(&mut self, number: usize, region: &Region, usable: impl Fn(Unknown) -> bool) {
        let mut bounds = Bounds::new();
        for row in region.rows().filter(|row| row.unknowns().all(&usable)) {
            let form = self
                .forms
                .get_index_of(&row.terms)
                .unwrap_or_else(|| self.forms.insert_full(row.terms.clone()).0);
            let side =
                |is_bounded: bool| (is_bounded || row.relation == Relation::Equal).then(|| row.bound.clone());
            let (low, high) = (side(!row.relation.is_upper()), side(row.relation.is_upper()));
            // Parallel rows are neighbours.
            match bounds.last_mut().filter(|(last, _)| *last == form) {
                Some((_, known)) => {
                    (known.low, known.high) = (known.low.take().or(low), known.high.take().or(high))
                }
                None => bounds.push((form, Interval { low, high })),
            }
        }
        bounds.sort_unstable_by_key(|(form, _)| *form);
        self.box_hashes.insert(FxBuildHasher.hash_one(&bounds));
        self.trees.push((0, Tree { bounds, content: Content::Region(number) }));
        while let Some(first) = self.trees.len().checked_sub(MERGED)
            && let rounds = self.trees[first].0
            && rounds == self.trees[self.trees.len() - 1].0
        {
            let mut leaves = Vec::new();
            self.trees.drain(first..).for_each(|(_, tree)| tree.dismantle(&mut leaves));
            self.trees.push((rounds + 1, Tree::of(leaves)));
        }
    }

    /// Adds the numbers of the regions that may hold the sample, once `map` has renamed their unknowns.
    pub fn locate(&self, sample: &Sample, map: &dyn Fn(Unknown) -> Unknown, found: &mut Vec<usize>) {
        let term = |(unknown, coefficient): &(Unknown, Rational)| {
            let position = sample.binary_search_by_key(&map(*unknown), |(own, _)| *own);
            position.map_or(Rational::ZERO, |position| coefficient * &sample[position].1)
        };
        let values = vec![OnceCell::new(); self.forms.len()];
        let value = |form: usize| {
            values[form].get_or_init(|| {
                self.forms[form].iter().map(term).fold(Rational::ZERO, |sum, part| sum + part)
            })
        };
        let mut open: Vec<&Tree> = self.trees.iter().map(|(_, tree)| tree).collect();
        while let Some(tree) = open.pop() {
            if tree.bounds.iter().all(|(form, interval)| interval.contains(value(*form))) {
                match &tree.content {
                    Content::Region(number) => found.push(*number),
                    Content::Halves(halves) => open.extend(&**halves),
                }
            }
        }
    }
}

impl Interval {
    fn contains(&self, value: &Rational) -> bool {
        self.low.as_ref().is_none_or(|low| low <= value)
            && self.high.as_ref().is_none_or(|high| value <= high)
    }

    fn hull(&self, other: &Interval) -> Interval {
        let high = self.high.as_ref().zip(other.high.as_ref()).map(|(own, other)| own.max(other).clone());
        Interval { low: (&self.low).min(&other.low).clone(), high }
    }
}

impl Tree {
    /// There must be at least one.
    fn of(mut leaves: Vec<Tree>) -> Tree {
        if leaves.len() == 1 {
            return leaves.swap_remove(0);
        }
        let middle = Tree::part_by_forms(&mut leaves).unwrap_or_else(|| Tree::part_by_interval(&mut leaves));
        let upper = Tree::of(leaves.split_off(middle));
        let lower = Tree::of(leaves);
        let common = |(form, own): &(usize, Interval)| Some((*form, own.hull(upper.interval(*form)?)));
        let bounds = lower.bounds.iter().filter_map(common).collect();
        Tree { bounds, content: Content::Halves(Box::new([lower, upper])) }
    }

    /// A hull bounds only the forms that all its boxes have. Orders the leaves, and gives the start of the second part.
    fn part_by_forms(leaves: &mut [Tree]) -> Option<usize> {
        let most = Some(leaves.len() / KINDRED).filter(|&most| most > 1)?;
        let forms = |leaf: &Tree| {
            FxBuildHasher.hash_one(leaf.bounds.iter().map(|it| it.0).collect::<SmallVec<[_; 16]>>())
        };
        (2..=most).contains(&leaves.iter().map(forms).unique().take(most + 1).count()).then_some(())?;
        leaves.sort_by_cached_key(forms);
        let borders = (1..leaves.len()).filter(|&at| forms(&leaves[at - 1]) != forms(&leaves[at]));
        borders.min_by_key(|at| at.abs_diff(leaves.len() / 2))
    }

    fn part_by_interval(leaves: &mut [Tree]) -> usize {
        let middle = leaves.len() / 2;
        let sampled = || leaves.iter().step_by(leaves.len().div_ceil(SAMPLED));
        let variety =
            |&form: &usize| sampled().map(|leaf| leaf.interval(form)).sorted_unstable().dedup().count();
        let forms = sampled().flat_map(|leaf| &leaf.bounds).map(|(form, _)| *form).sorted_unstable().dedup();
        if let Some(form) = forms.max_by_key(variety) {
            leaves.select_nth_unstable_by(middle, |a, b| a.interval(form).cmp(&b.interval(form)));
        }
        middle
    }

    fn interval(&self, form: usize) -> Option<&Interval> {
        self.bounds.iter().find(|(own, _)| *own == form).map(|(_, interval)| interval)
    }

    fn dismantle(self, leaves: &mut Vec<Tree>) {
        match self.content {
            Content::Region(_) => leaves.push(self),
            Content::Halves(halves) => (*halves).into_iter().for_each(|half| half.dismantle(leaves)),
        }
    }
}
