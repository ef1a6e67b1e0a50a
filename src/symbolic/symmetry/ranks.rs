//! A cheap necessary condition for folding within one skeleton.
//!
//! If the newer region implies the older under a permutation, then wherever the older orders two slots, the newer
//! orders their images. So a slot's image comes before at least as many slots, and after at least as many.

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use crate::constraint::{Constraint, Domain, Expr, Formula, Guard, Probe, Region, Relation, Solver, Unknown};
use crate::symbolic::Skeleton;

pub struct Ranker {
    slots: Vec<Unknown>,
    /// The sets of slots that permutations exchange. A slot that stays in place is one by itself.
    orbits: Vec<Vec<usize>>,
    /// By numeric domain, the constraint `unknown 0 <= unknown 1`.
    templates: Vec<(Domain, Constraint)>,
}

pub struct Ranks {
    /// By slot: how many slots the region puts no earlier, and how many no later.
    by_slot: Box<[[u16; 2]]>,
    /// Those counts, sorted within each orbit.
    profile: Box<[u16]>,
}

impl Ranks {
    pub fn may_cover(&self, newer: &Ranks) -> bool {
        self.profile.iter().zip(&newer.profile).all(|(older, newer)| older <= newer)
    }

    pub fn may_map(&self, slot: usize, newer: &Ranks, image: usize) -> bool {
        let (older, newer) = (self.by_slot[slot], newer.by_slot[image]);
        older[0] <= newer[0] && older[1] <= newer[1]
    }
}

impl Ranker {
    pub fn new(solver: &Solver, skeleton: &Skeleton) -> Self {
        let slots: Vec<Unknown> = skeleton.slots.iter().map(|&(_, unknown)| unknown).collect();
        let mut orbits: Vec<Vec<usize>> = Vec::new();
        for group in &skeleton.alike {
            let column = |offset| {
                (0..group.count).map(|position| group.first + position * group.width + offset).collect()
            };
            orbits.extend((0..group.width).map(column));
        }
        let fixed: Vec<usize> =
            (0..slots.len()).filter(|slot| !orbits.iter().flatten().contains(slot)).collect();
        orbits.extend(fixed.into_iter().map(|slot| vec![slot]));
        let template = |domain| {
            let [a, b] = [0, 1].map(|index| Expr::Unknown(Unknown::new(index, domain)));
            let regions =
                solver.refine(&Region::all(), &Guard::new(&Formula::compare(a, Relation::AtMost, b)));
            Some((domain, regions.first()?.constraints().first()?.clone()))
        };
        let domains =
            slots.iter().map(|slot| slot.domain()).unique().filter(|&domain| domain != Domain::Boolean);
        Ranker { templates: domains.filter_map(template).collect(), slots, orbits }
    }

    pub fn ranks(&self, region: &Region, probe: &mut Probe) -> Ranks {
        let count = self.slots.len();
        let (mut mentioned, mut related) = (FixedBitSet::with_capacity(count), Vec::new());
        for constraint in region.constraints() {
            let slots = || {
                constraint.unknowns().map(|unknown| unknown.index() as usize).filter(|&index| index < count)
            };
            mentioned.extend(slots());
            related.extend(slots().collect_tuple().into_iter().flat_map(|(a, b)| [(a, b), (b, a)]));
        }
        let mentioned = mentioned.ones().collect_vec();
        let mut later = vec![FixedBitSet::with_capacity(count); count];
        (0..count).for_each(|slot| later[slot].insert(slot));
        // Pairs that a constraint relates come first, so that transitivity settles most others.
        for (a, b) in
            related.into_iter().chain(mentioned.iter().copied().cartesian_product(mentioned.iter().copied()))
        {
            if !later[a][b] && self.is_ordered(probe, a, b) {
                let gained = later[b].clone();
                later.iter_mut().filter(|before| before[a]).for_each(|before| before.union_with(&gained));
            }
        }
        let earlier = |slot: usize| later.iter().filter(|before| before[slot]).count();
        let by_slot: Box<[[u16; 2]]> =
            (0..count).map(|slot| [later[slot].count_ones(..) as u16, earlier(slot) as u16]).collect();
        let sorted = |(orbit, side): (&Vec<usize>, usize)| {
            orbit.iter().map(|&slot| by_slot[slot][side]).sorted_unstable()
        };
        Ranks { profile: self.orbits.iter().cartesian_product(0..2).flat_map(sorted).collect(), by_slot }
    }

    fn is_ordered(&self, probe: &mut Probe, a: usize, b: usize) -> bool {
        let pair = [self.slots[a], self.slots[b]];
        if probe.has_seen_above(pair[0], pair[1]) {
            return false;
        }
        let template =
            self.templates.iter().find(|(domain, _)| pair.iter().all(|slot| slot.domain() == *domain));
        template.is_some_and(|(_, constraint)| {
            probe.implies(constraint, &|unknown| pair[unknown.index() as usize])
        })
    }
}
