//! The kept states, grouped by skeleton. Which skeletons generalise which is worked out once for each pair.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::alike::{Cover, Elements};
use super::entail::{Entailment, Premise};
use super::matchers::Generaliser;
use super::ranks::{Ranker, Ranks};
use crate::constraint::{Answer, Guard, Probe, Region, Solver, Unknown};
use crate::narrow::encode::slot_unknown;
use crate::narrow::graph::Graph;
use crate::narrow::query::Folding;
use crate::narrow::shape::{ShapeId, Skeleton, SkeletonId};
use crate::term::{Stopped, Subst, Term, poll};

/// In a smaller group, testing each state costs less than ranking the new one.
const RANKED_GROUP: usize = 8;

/// How many of its group a new state may replace. Older ones are mostly expanded, and each test needs a new tableau.
const RECENT_STATES: usize = 16;

/// A state as folding sees it.
pub struct Member {
    pub state: usize,
    pub shape: ShapeId,
    pub region: Region,
}

struct Kept {
    member: Member,
    /// If its linear atoms are all that it says.
    cover: Option<Cover>,
    ranks: Option<Ranks>,
}

impl Kept {
    fn may_cover(&self, newer: Option<&Ranks>) -> bool {
        self.ranks.as_ref().zip(newer).is_none_or(|(older, newer)| older.may_cover(newer))
    }

    /// By a permutation within its own skeleton.
    fn covers(&self, elements: &Elements, probe: &mut Probe, newer: Option<&Ranks>) -> bool {
        self.cover
            .as_ref()
            .is_some_and(|cover| elements.permute_to_imply(probe, cover, self.ranks.as_ref().zip(newer)))
    }
}

struct Group {
    skeleton: Rc<Skeleton>,
    elements: Elements,
    /// Made once ranks pay for themselves.
    ranker: Option<Ranker>,
    symbols: u128,
    generaliser: Option<Generaliser>,
    kept: Vec<Kept>,
    is_listed: bool,
    above: Relatives,
    below: Relatives,
}

impl Group {
    fn start_ranking_if_due(&mut self, solver: &Solver) {
        let is_due =
            self.kept.len() >= RANKED_GROUP || self.skeleton.alike.iter().any(|alike| alike.count > 3);
        if is_due && self.ranker.is_none() {
            let ranker = self.ranker.insert(Ranker::new(solver, &self.skeleton));
            for kept in &mut self.kept {
                kept.ranks = Some(ranker.ranks(&kept.member.region, &mut Probe::new(&kept.member.region)));
            }
        }
    }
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

#[derive(Default)]
pub struct Index {
    /// By skeleton.
    groups: Vec<Option<Group>>,
    /// The groups that have had a member, and of those the ones with instances in other groups.
    listed: Vec<usize>,
    open: Vec<usize>,
    /// A state that covers each one asked about or kept. Different interleavings often give the very same zone.
    known: FxHashMap<(ShapeId, Region), usize>,
}

impl Index {
    /// A state that covers the new one, and is kept or covered in its turn.
    pub fn find_cover(
        &mut self,
        graph: &Graph,
        entailment: &Entailment,
        new: &Member,
    ) -> Result<Option<usize>, Stopped> {
        let key = (new.shape, new.region.clone());
        if let Some(&cover) = self.known.get(&key) {
            return Ok(Some(cover));
        }
        let cover = self.search(graph, entailment, new)?;
        self.known.extend(cover.map(|cover| (key, cover)));
        Ok(cover)
    }

    fn search(
        &mut self,
        graph: &Graph,
        entailment: &Entailment,
        new: &Member,
    ) -> Result<Option<usize>, Stopped> {
        let own = self.open_group(graph, graph.shape(new.shape).skeleton);
        let relatives = self.relatives(graph, own, true)?;
        let mut test = Test { graph, entailment, new, probe: Probe::new(&new.region) };
        let group = self.group(own);
        let ranks = group.ranker.as_ref().map(|ranker| ranker.ranks(&new.region, &mut test.probe));
        if let Some(kept) = group.kept.iter().rev().find(|kept| {
            kept.may_cover(ranks.as_ref()) && kept.covers(&group.elements, &mut test.probe, ranks.as_ref())
        }) {
            return Ok(Some(kept.member.state));
        }
        for (above, matchers) in relatives {
            for kept in self.group(above).kept.iter().rev() {
                if test.is_covered(kept, &matchers)? {
                    return Ok(Some(kept.member.state));
                }
            }
        }
        self.find_in_own_group(own, &mut test)
    }

    /// A rigid skeleton is no relative of itself, as permutations settle it, unless atoms or Z3 are involved.
    fn find_in_own_group(&mut self, own: usize, test: &mut Test) -> Result<Option<usize>, Stopped> {
        let (graph, new) = (test.graph, test.new);
        let is_unsettled = |kept: &&Kept| kept.cover.is_none() || !new.region.is_plain();
        if self.open.contains(&own) || !self.group(own).kept.iter().any(|kept| is_unsettled(&kept)) {
            return Ok(None);
        }
        let matchers = self.matchers(graph, own, own)?;
        for kept in self.group(own).kept.iter().rev().filter(is_unsettled) {
            if test.is_covered(kept, &matchers)? {
                return Ok(Some(kept.member.state));
            }
        }
        Ok(None)
    }

    /// Keeps a state, and gives up the older ones that it covers.
    pub fn insert(
        &mut self,
        graph: &Graph,
        entailment: &Entailment,
        mut member: Member,
    ) -> Result<Vec<usize>, Stopped> {
        self.known.insert((member.shape, member.region.clone()), member.state);
        let shape = graph.shape(member.shape);
        let own = self.open_group(graph, shape.skeleton);
        let slots = self.group(own).skeleton.slots.len();
        let ignores_atoms = graph.settings.folding == Folding::Paper;
        if ignores_atoms {
            let keep = |unknown: Unknown| ((unknown.index() as usize) < slots).then_some(unknown);
            member.region = graph.system.solver.project(&member.region, &keep);
        }
        let is_simple = (ignores_atoms || shape.atoms.is_empty()) && member.region.is_plain();
        self.group_mut(own).start_ranking_if_due(&graph.system.solver);
        let (Group { elements, ranker, .. }, mut probe) = (self.group(own), Probe::new(&member.region));
        let cover = is_simple.then(|| elements.cover(&member.region, &mut probe));
        let new = Kept {
            cover,
            ranks: ranker.as_ref().map(|ranker| ranker.ranks(&member.region, &mut probe)),
            member,
        };
        let is_open = !self.group(own).skeleton.is_rigid;
        if !std::mem::replace(&mut self.group_mut(own).is_listed, true) {
            self.listed.push(own);
            self.open.extend(is_open.then_some(own));
        }
        let Group { kept, elements, .. } = self.group_mut(own);
        let is_covered = |old: &mut Kept| {
            new.may_cover(old.ranks.as_ref())
                && new.covers(elements, &mut Probe::new(&old.member.region), old.ranks.as_ref())
        };
        let recent = kept.len().saturating_sub(RECENT_STATES)..;
        let mut covered: Vec<usize> =
            kept.extract_if(recent, is_covered).map(|old| old.member.state).collect();
        for (below, matchers) in if is_open { self.relatives(graph, own, false)? } else { Vec::new() } {
            let mut position = 0;
            while let Some(old) = self.group(below).kept.get(position) {
                let mut test =
                    Test { graph, entailment, new: &old.member, probe: Probe::new(&old.member.region) };
                if test.is_covered(&new, &matchers)? {
                    covered.push(self.group_mut(below).kept.remove(position).member.state);
                } else {
                    position += 1;
                }
            }
        }
        self.group_mut(own).kept.push(new);
        Ok(covered)
    }

    fn open_group(&mut self, graph: &Graph, id: SkeletonId) -> usize {
        if self.groups.len() <= id.0 {
            self.groups.resize_with(id.0 + 1, || None);
        }
        let skeleton = graph.skeleton(id);
        self.groups[id.0].get_or_insert_with(|| Group {
            skeleton: skeleton.clone(),
            elements: Elements::new(skeleton),
            ranker: None,
            symbols: Generaliser::symbols_of(skeleton),
            generaliser: None,
            kept: Vec::new(),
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
            let matchers =
                if above { self.matchers(graph, other, own) } else { self.matchers(graph, own, other) }?;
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
            None => Generaliser::new(system, &self.group(general).skeleton, graph.settings.variant_folding)?,
        };
        let subject = self.group(special);
        let found = generaliser.matchers(system.sig(), &subject.skeleton.terms, subject.symbols);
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
    new: &'a Member,
    probe: Probe,
}

impl Test<'_> {
    fn is_covered(&mut self, old: &Kept, matchers: &[Matcher]) -> Result<bool, Stopped> {
        let mut is_settled = old.cover.is_some() && self.new.region.is_plain();
        for matcher in matchers {
            let (Some(Cover { atoms, .. }), Some(slots)) = (&old.cover, &matcher.slots) else {
                is_settled = false;
                continue;
            };
            if atoms.iter().all(|atom| self.probe.implies(atom, &|unknown| slots[unknown.index() as usize])) {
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
        if graph.settings.folding == Folding::Paper {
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
