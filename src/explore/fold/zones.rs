//! The kept states of one skeleton. Nothing here holds a term, so other threads may search it.

use itertools::Either;

use crate::constraint::{Locator, Probe, Region, Solver, Unknown};
use crate::explore::explorer::StateId;
use crate::symbolic::symmetry::{Cover, Elements, Ranker, Ranks};
use crate::symbolic::{ShapeId, Skeleton};

/// Among fewer states, testing each costs less than ranking the new one.
const RANKED: usize = 8;

/// Among fewer states, testing each costs less than looking them up.
const LOCATED: usize = 24;

/// With more states than this to a box, they differ mostly in their alike elements, which only ranks see.
const ALIKE_BOXES: usize = 8;

/// How many of its skeleton a new state may replace. Older ones are mostly expanded, and each test needs a new tableau.
const RECENT: usize = 16;

/// A state as folding sees it.
pub struct Member {
    pub state: StateId,
    pub shape: ShapeId,
    pub region: Region,
}

pub struct Kept {
    pub member: Member,
    /// If its linear atoms are all that it says.
    pub cover: Option<Cover>,
    ranks: Option<Ranks>,
}

/// The outcome of a search for a state that covers a region by a permutation of alike elements.
pub struct Scan {
    /// The latest such state.
    pub cover: Option<StateId>,
    ranks: Option<Ranks>,
    /// The states from this one on were not yet kept.
    unseen: usize,
}

pub struct Zones {
    /// In the order of their numbers.
    kept: Vec<Kept>,
    /// How many of them have no `cover`.
    pub complex: usize,
    elements: Elements,
    /// Each is made once it pays for itself.
    ranker: Option<Ranker>,
    locator: Option<Locator>,
}

impl Zones {
    pub fn new(skeleton: &Skeleton) -> Self {
        Zones { kept: Vec::new(), complex: 0, elements: Elements::new(skeleton), ranker: None, locator: None }
    }

    fn position(&self, state: usize) -> Option<usize> {
        self.kept.binary_search_by_key(&state, |kept| kept.member.state.index()).ok()
    }

    /// The latest first: all states that may cover the probed region under one of some renamings of their slots.
    /// A renaming may leave out where alike elements go.
    pub fn candidates<'z>(
        &'z self,
        probe: &mut Probe,
        renamings: &mut dyn ExactSizeIterator<Item = Option<&[Unknown]>>,
    ) -> impl Iterator<Item = &'z Kept> + use<'z> {
        let mut located = || {
            let locator = self.locator.as_ref().filter(|it| {
                it.variety() >= self.kept.len() / ALIKE_BOXES && 4 * renamings.len() <= self.kept.len()
            })?;
            let (sample, mut found) = (probe.sample()?, Vec::new());
            for slots in &mut *renamings {
                let slots = slots?;
                locator.locate(&sample, &|slot| slots[slot.index() as usize], &mut found);
            }
            found.sort_unstable();
            found.dedup();
            Some(found)
        };
        match located() {
            Some(found) => Either::Left(
                found.into_iter().rev().filter_map(|state| Some(&self.kept[self.position(state)?])),
            ),
            None => Either::Right(self.kept.iter().rev()),
        }
    }

    /// An `earlier` scan for the same region saves work, and does not change the outcome.
    pub fn scan(&self, region: &Region, probe: &mut Probe, earlier: Option<Scan>) -> Scan {
        let unseen = self.kept.last().map_or(0, |kept| kept.member.state.index() + 1);
        let holds = |scan: &Scan| {
            scan.ranks.is_some() == self.ranker.is_some()
                && scan.cover.is_none_or(|state| self.position(state.index()).is_some())
        };
        let (ranks, cover) = match earlier.filter(holds) {
            Some(Scan { cover, ranks, unseen }) => {
                let mut newer = self.kept.iter().rev().take_while(|kept| kept.member.state.index() >= unseen);
                let found = newer.find(|kept| self.covers(kept, probe, ranks.as_ref()));
                (ranks, found.map(|kept| kept.member.state).or(cover))
            }
            None => {
                let ranks = self.ranker.as_ref().map(|ranker| ranker.ranks(region, probe));
                let mut candidates = self.candidates(probe, &mut [Some(self.elements.slots())].into_iter());
                let found = candidates.find(|kept| self.covers(kept, probe, ranks.as_ref()));
                (ranks, found.map(|kept| kept.member.state))
            }
        };
        Scan { cover, ranks, unseen }
    }

    fn covers(&self, older: &Kept, probe: &mut Probe, newer: Option<&Ranks>) -> bool {
        let ranks = older.ranks.as_ref().zip(newer);
        ranks.is_none_or(|(older, newer)| older.may_cover(newer))
            && older.cover.as_ref().is_some_and(|cover| self.elements.permute_to_imply(probe, cover, ranks))
    }

    /// Prepares a state for `push`. Its linear atoms are all that it says if it `is_simple`.
    pub fn prepare(
        &mut self,
        solver: &Solver,
        skeleton: &Skeleton,
        member: Member,
        is_simple: bool,
        scan: Option<Scan>,
    ) -> Kept {
        let is_due = self.kept.len() >= RANKED || skeleton.alike.iter().any(|alike| alike.count > 3);
        if is_due && self.ranker.is_none() {
            let ranker = self.ranker.insert(Ranker::new(solver, skeleton));
            for kept in &mut self.kept {
                kept.ranks = Some(ranker.ranks(&kept.member.region, &mut Probe::new(&kept.member.region)));
            }
        }
        let mut probe = Probe::new(&member.region);
        let cover = is_simple.then(|| self.elements.cover(&member.region, &mut probe));
        let ranks = scan
            .and_then(|scan| scan.ranks)
            .or_else(|| Some(self.ranker.as_ref()?.ranks(&member.region, &mut probe)));
        Kept { member, cover, ranks }
    }

    pub fn push(&mut self, new: Kept) {
        self.complex += usize::from(new.cover.is_none());
        self.kept.push(new);
        let unlisted = if self.locator.is_some() { self.kept.len() - 1 } else { 0 };
        if self.locator.is_some() || self.kept.len() >= LOCATED {
            let locator = self.locator.get_or_insert_default();
            for Kept { member, .. } in &self.kept[unlisted..] {
                locator.insert(member.state.index(), &member.region, |slot| self.elements.is_fixed(slot));
            }
        }
    }

    pub fn latest(&self, count: usize) -> &[Kept] {
        &self.kept[self.kept.len().saturating_sub(count)..]
    }

    /// The recent states that a new one covers by a permutation of alike elements.
    pub fn covered_by(&self, new: &Kept) -> Vec<StateId> {
        let is_covered =
            |old: &&Kept| self.covers(new, &mut Probe::new(&old.member.region), old.ranks.as_ref());
        self.latest(RECENT).iter().filter(is_covered).map(|old| old.member.state).collect()
    }

    pub fn remove(&mut self, states: &[StateId]) {
        for &state in states {
            if let Some(position) = self.position(state.index()) {
                self.complex -= usize::from(self.kept.remove(position).cover.is_none());
            }
        }
    }
}
