//! The kept states, grouped by skeleton. Which skeletons generalise which is worked out once for each pair.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::zones::{Kept, Member, Scan, Zones};
use crate::constraint::{Answer, Guard, Probe, Region, Unknown};
use crate::explore::explorer::StateId;
use crate::explore::settings::{Folding, Settings};
use crate::symbolic::symmetry::Cover;
use crate::symbolic::{
    Census, Entailment, Generaliser, Graph, Premise, ShapeId, Skeleton, SkeletonId, slot_unknown,
};
use crate::term::{Stopped, Subst, Term, poll};

/// How many states of each less general skeleton a new state may replace.
const REPLACEABLE: usize = 64;

struct Group {
    skeleton: Rc<Skeleton>,
    zones: Zones,
    symbols: Census,
    generaliser: Option<Generaliser>,
    is_listed: bool,
    above: Relatives,
    below: Relatives,
}

/// The groups related to one, among the first `scanned` of a list.
#[derive(Default)]
struct Relatives {
    scanned: usize,
    found: Vec<Relative>,
}

/// A group, and the matchers of the more general skeleton against the other.
type Relative = (usize, Rc<[Matcher]>);

struct Matcher {
    subst: Subst,
    /// By the older state's slot; `None` unless each is matched to a slot.
    slots: Option<Vec<Unknown>>,
}

pub struct Index {
    settings: Settings,
    /// By skeleton.
    groups: Vec<Option<Group>>,
    /// The groups that have had a member, and of those the ones with instances in other groups.
    listed: Vec<usize>,
    open: Vec<usize>,
    /// A state that covers each one asked about or kept. Different interleavings often give the very same zone.
    known: FxHashMap<(ShapeId, Region), StateId>,
    /// The scan of the state that was last found to have no cover, which is usually kept next.
    last_scan: Option<((ShapeId, Region), Scan)>,
    /// How many matchers it has listed. Between alike processes they are most of a search's work.
    pub matched: usize,
}

impl Index {
    pub fn new(settings: Settings) -> Self {
        let (groups, listed, open, known) = Default::default();
        Index { settings, groups, listed, open, known, last_scan: None, matched: 0 }
    }

    /// A state that covers the new one, and is kept or covered in its turn.
    pub fn find_cover(
        &mut self,
        graph: &Graph,
        entailment: &Entailment,
        new: &Member,
        earlier: Option<Scan>,
    ) -> Result<Option<StateId>, Stopped> {
        let key = (new.shape, new.region.clone());
        if let Some(&cover) = self.known.get(&key) {
            return Ok(Some(cover));
        }
        let cover = self.search(graph, entailment, new, earlier)?;
        self.known.extend(cover.map(|cover| (key, cover)));
        Ok(cover)
    }

    pub fn zones(&self, skeleton: SkeletonId) -> Option<&Zones> {
        Some(&self.groups.get(skeleton.0)?.as_ref()?.zones)
    }

    /// The zones that need no search.
    pub fn known(&self) -> &FxHashMap<(ShapeId, Region), StateId> {
        &self.known
    }

    fn search(
        &mut self,
        graph: &Graph,
        entailment: &Entailment,
        new: &Member,
        earlier: Option<Scan>,
    ) -> Result<Option<StateId>, Stopped> {
        let own = self.open_group(graph, graph.shape(new.shape).skeleton);
        let relatives = self.relatives(graph, own, true)?;
        let mut test = Test {
            graph,
            entailment,
            ignores_atoms: self.ignores_atoms(),
            new,
            probe: Probe::new(&new.region),
        };
        let scan = self.group(own).zones.scan(&new.region, &mut test.probe, earlier);
        if scan.cover.is_some() {
            return Ok(scan.cover);
        }
        self.last_scan = Some(((new.shape, new.region.clone()), scan));
        for (above, matchers) in relatives {
            if let Some(cover) = test.first_cover(&self.group(above).zones, &matchers, |_| true)? {
                return Ok(Some(cover));
            }
        }
        // A rigid skeleton is no relative of itself, as permutations settle it, unless atoms or Z3 are involved.
        let (group, is_plain) = (self.group(own), new.region.is_plain());
        if !(group.is_listed && group.skeleton.is_rigid) || (is_plain && group.zones.complex == 0) {
            return Ok(None);
        }
        let matchers = self.matchers(graph, own, own)?;
        test.first_cover(&self.group(own).zones, &matchers, |kept| kept.cover.is_none() || !is_plain)
    }

    /// Keeps a state, and gives up the older ones that it covers.
    pub fn insert(
        &mut self,
        graph: &Graph,
        entailment: &Entailment,
        mut member: Member,
    ) -> Result<Vec<StateId>, Stopped> {
        self.known.insert((member.shape, member.region.clone()), member.state);
        let shape = graph.shape(member.shape);
        let own = self.open_group(graph, shape.skeleton);
        let slots = self.group(own).skeleton.slots.len();
        let ignores_atoms = self.ignores_atoms();
        if ignores_atoms {
            let keep = |unknown: Unknown| ((unknown.index() as usize) < slots).then_some(unknown);
            member.region = graph.system.solver.project(&member.region, &keep);
        }
        let is_simple = (ignores_atoms || shape.atoms.is_empty()) && member.region.is_plain();
        let scan = self
            .last_scan
            .take()
            .filter(|((shape, region), _)| *shape == member.shape && *region == member.region)
            .map(|(_, scan)| scan);
        let Group { skeleton, zones, is_listed, .. } = self.group_mut(own);
        let new = zones.prepare(&graph.system.solver, skeleton, member, is_simple, scan);
        let mut covered = zones.covered_by(&new);
        zones.remove(&covered);
        let is_open = !skeleton.is_rigid;
        if !std::mem::replace(is_listed, true) {
            self.listed.push(own);
            self.open.extend(is_open.then_some(own));
        }
        for (below, matchers) in if is_open { self.relatives(graph, own, false)? } else { Vec::new() } {
            let (zones, first) = (&mut self.group_mut(below).zones, covered.len());
            for Kept { member: old, .. } in zones.latest(REPLACEABLE) {
                let mut test =
                    Test { graph, entailment, ignores_atoms, new: old, probe: Probe::new(&old.region) };
                covered.extend(test.is_covered(&new, &matchers)?.then_some(old.state));
            }
            zones.remove(&covered[first..]);
        }
        self.group_mut(own).zones.push(new);
        Ok(covered)
    }

    fn ignores_atoms(&self) -> bool {
        self.settings.folding == Folding::Paper
    }

    fn open_group(&mut self, graph: &Graph, id: SkeletonId) -> usize {
        if self.groups.len() <= id.0 {
            self.groups.resize_with(id.0 + 1, || None);
        }
        let skeleton = graph.skeleton(id);
        self.groups[id.0].get_or_insert_with(|| Group {
            skeleton: skeleton.clone(),
            zones: Zones::new(skeleton),
            symbols: Census::of_terms(&skeleton.terms),
            generaliser: None,
            is_listed: false,
            above: Relatives::default(),
            below: Relatives::default(),
        });
        id.0
    }

    fn group(&self, index: usize) -> &Group {
        self.groups[index].as_ref().expect("indices come from `open_group`")
    }

    fn group_mut(&mut self, index: usize) -> &mut Group {
        self.groups[index].as_mut().expect("indices come from `open_group`")
    }

    /// The listed groups that are more general than `own`, or those that are less.
    fn relatives(&mut self, graph: &Graph, own: usize, above: bool) -> Result<Vec<Relative>, Stopped> {
        let side: fn(&mut Group) -> &mut Relatives =
            if above { |group| &mut group.above } else { |group| &mut group.below };
        let mut relatives = std::mem::take(side(self.group_mut(own)));
        while let Some(&other) = if above { &self.open } else { &self.listed }.get(relatives.scanned) {
            poll()?;
            relatives.scanned += 1;
            let (general, special) = if above { (other, own) } else { (own, other) };
            if self
                .group(general)
                .generaliser
                .as_ref()
                .is_some_and(|it| !it.may_match(&self.group(special).symbols))
            {
                continue;
            }
            let matchers = self.matchers(graph, general, special)?;
            if !matchers.is_empty() {
                relatives.found.push((other, matchers.into()));
            }
        }
        let found = relatives.found.clone();
        *side(self.group_mut(own)) = relatives;
        Ok(found)
    }

    fn matchers(&mut self, graph: &Graph, general: usize, special: usize) -> Result<Vec<Matcher>, Stopped> {
        let system = &graph.system;
        let generaliser = match self.group_mut(general).generaliser.take() {
            Some(compiled) => compiled,
            None => {
                Generaliser::new(system, &self.group(general).skeleton.terms, self.settings.variant_folding)?
            }
        };
        let subject = self.group(special);
        let found = generaliser.matchers(system, &subject.skeleton.terms, subject.symbols);
        self.matched += found.len();
        let pattern = self.group_mut(general);
        pattern.generaliser = Some(generaliser);
        let slot = |term: Option<&Term>| slot_unknown(&system.vocabulary, term?.as_var()?);
        let slots =
            |subst: &Subst| pattern.skeleton.slots.iter().map(|&(var, _)| slot(subst.get(var))).collect();
        Ok(found.into_iter().map(|subst| Matcher { slots: slots(&subst), subst }).collect())
    }
}

struct Test<'a> {
    graph: &'a Graph,
    entailment: &'a Entailment,
    ignores_atoms: bool,
    new: &'a Member,
    probe: Probe,
}

impl Test<'_> {
    fn first_cover(
        &mut self,
        zones: &Zones,
        matchers: &[Matcher],
        is_worth_testing: impl Fn(&Kept) -> bool,
    ) -> Result<Option<StateId>, Stopped> {
        // A sample of the atoms need not satisfy the rest of a region.
        let is_plain = self.new.region.is_plain();
        let mut renamings = matchers.iter().map(|matcher| matcher.slots.as_deref().filter(|_| is_plain));
        for old in zones.candidates(&mut self.probe, &mut renamings).filter(|old| is_worth_testing(old)) {
            if self.is_covered(old, matchers)? {
                return Ok(Some(old.member.state));
            }
        }
        Ok(None)
    }

    fn is_covered(&mut self, old: &Kept, matchers: &[Matcher]) -> Result<bool, Stopped> {
        let mut is_settled = old.cover.is_some() && self.new.region.is_plain();
        for matcher in matchers {
            let (Some(Cover { constraints, .. }), Some(slots)) = (&old.cover, &matcher.slots) else {
                is_settled = false;
                continue;
            };
            if constraints.iter().all(|it| self.probe.implies(it, &|unknown| slots[unknown.index() as usize]))
            {
                return Ok(true);
            }
        }
        Ok(!is_settled && self.is_covered_with_atoms(old, matchers)?)
    }

    fn is_covered_with_atoms(&self, old: &Kept, matchers: &[Matcher]) -> Result<bool, Stopped> {
        let (graph, region) = (self.graph, &self.new.region);
        let solver = &graph.system.solver;
        let premise = Premise { formula: region.to_formula(), encoder: graph.encoder(self.new.shape) };
        let mut shape = (**graph.shape(old.member.shape)).clone();
        if self.ignores_atoms {
            shape.atoms.clear();
        }
        let older = (&**graph.skeleton(shape.skeleton), &shape, &old.member.region.to_formula());
        let keep = |unknown: Unknown| (unknown.index() < premise.encoder.width()).then_some(unknown);
        let mut inside = Vec::new();
        for matcher in matchers {
            poll()?;
            let membership = self.entailment.membership(&graph.system, &premise, older, &matcher.subst)?;
            let pieces = solver.image(region, &Guard::new(&membership), &keep);
            if !pieces.is_empty() && solver.covers(&pieces, region) == Answer::Yes {
                return Ok(true);
            }
            inside.extend(pieces);
        }
        Ok(matchers.len() > 1 && !inside.is_empty() && solver.covers(&inside, region) == Answer::Yes)
    }
}
