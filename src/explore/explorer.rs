//! Breadth-first exploration with folding.
//!
//! Invariant: every instance of every successor of an expanded state is an instance of a kept state. So when the
//! frontier empties, the kept states are closed. Unless the exploration hurries, some state no deeper than that
//! successor has the instance too, so the first goal found is at the least depth.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::atoms::{retain, tidy};
use super::clocks::Extrapolation;
use super::doubt::Doubt;
use super::fold::{Index, Member, Scan};
use super::guesses::Guesses;
use super::liveness::Liveness;
use super::merging::{Fidelity, Makeup, Merging};
use super::overview::Fold;
use super::prefetch::{Image, Prefetch};
use super::settings::{Folding, Settings};
use super::shift;
use super::widening::Widening;
use super::witness::{Summaries, Traced};
use crate::constraint::{Answer, Domain, Formula, Probe, Region, Unknown};
use crate::symbolic::{
    Delayed, Edge, Entailment, Graph, Hazard, Prover, Query, Reach, ShapeId, Source, slot_unknown,
};
use crate::term::{Stopped, SymbolId, poll, poll_states};

/// A smaller search would spend more on finding dead values, or on being repeated, than that saves.
pub(super) const SMALL_SEARCH: usize = 48;

/// Backwards, a value is dead only if rules choose it freely, which few do.
const SMALL_BACKWARD_SEARCH: usize = 400;

/// States are numbered in the order in which they are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StateId(usize);

impl StateId {
    /// For a state that is tested, and not kept.
    pub(super) const NEWEST: StateId = StateId(usize::MAX);

    pub fn index(self) -> usize {
        self.0
    }
}

pub struct State {
    pub shape: ShapeId,
    pub region: Region,
    pub parent: Option<StateId>,
    pub edge: Rc<Edge>,
    pub depth: usize,
    /// False once a newer state covers it.
    pub is_kept: bool,
    /// Whether its successors are still to be computed.
    pub is_pending: bool,
    /// Without one, it is the image of its parent, or an abstraction of that.
    pub makeup: Option<Box<Makeup>>,
}

/// How much an exploration generalises its states. Each choice keeps `unreachable` sound, and may let in
/// candidates that no run confirms.
#[derive(Clone, Default)]
pub struct Abstraction {
    /// Forget what neither rules nor goal can tell: the instant of the start, and values that are never read.
    pub forgets_unobservable: bool,
    /// Forget the instant of the start even if the goal can tell it.
    pub shifts_past_goal: bool,
    /// Forget what no guard can tell of clocks.
    pub extrapolates: bool,
    /// Eliminate integers as if they were reals.
    pub takes_shadows: bool,
    /// Set if it widens. A later round waits longer before it does.
    pub widening_round: Option<usize>,
    /// Never expand a state that a deeper one covers. The paths found are then not the shortest.
    pub hurries: bool,
    /// In a large search that hurries, close zones under delays and merge them. That adds no instance.
    pub merges: bool,
    /// The values of the parameters that are known to reach the target, and so need no start.
    pub settled: Vec<Region>,
    /// Includes all other values. A search that merges expands its states only for these.
    pub open_values: Option<Region>,
    /// For a backward search that guesses invariants. It outlives the exploration.
    pub guesses: Option<Rc<RefCell<Guesses>>>,
    /// If set, only atoms of these functions are kept, and only down to the given depths.
    pub horizons: Option<FxHashMap<SymbolId, usize>>,
}

pub(super) struct Successor {
    pub parent: Option<StateId>,
    pub edge: Rc<Edge>,
    pub shape: ShapeId,
    pub region: Region,
    /// A folding test that was made ahead.
    pub scan: Option<Scan>,
}

pub struct Explorer {
    pub states: Vec<State>,
    pub abstraction: Abstraction,
    pub doubts: Vec<Doubt>,
    pub folds: Vec<Fold>,
    /// Each state that was not expanded, with the newer one that covers it.
    pub superseded: Vec<(StateId, StateId)>,
    pub shapes: FxHashSet<ShapeId>,
    pub fired: IndexSet<usize>,
    /// Whether something unobservable was in fact forgotten.
    pub has_generalised: bool,
    pub has_shifted: bool,
    pub has_extrapolated: bool,
    pub has_taken_shadows: bool,
    pub has_hurried: bool,
    /// From known structure under `{auto}`, this finds the dead values too. It outlives the exploration.
    pub extrapolation: Option<Extrapolation>,
    pub learns_clocks: bool,
    pub widening: Widening,
    pub is_synthesis: bool,
    /// By state: the functions whose atoms it forgot.
    pub forgotten: FxHashMap<StateId, Vec<SymbolId>>,
    /// How many steps have been applied to states.
    pub work: usize,
    pub entailment: Entailment,
    pub index: Index,
    pub(super) traced: Traced,
    pub(super) summaries: RefCell<Summaries>,
    reach: Reach,
    settings: Settings,
    liveness: Liveness,
    prefetch: Prefetch,
    pub(super) successors: VecDeque<Successor>,
    pub(super) merging: Merging,
    /// In a search by depth it only counts the states taken from the stack.
    next_to_expand: usize,
    stack: Vec<StateId>,
}

impl std::ops::Index<StateId> for Explorer {
    type Output = State;

    fn index(&self, id: StateId) -> &State {
        &self.states[id.0]
    }
}

impl std::ops::IndexMut<StateId> for Explorer {
    fn index_mut(&mut self, id: StateId) -> &mut State {
        &mut self.states[id.0]
    }
}

impl Explorer {
    pub fn new(
        graph: &mut Graph,
        query: &Query,
        settings: Settings,
        abstraction: Abstraction,
        extrapolation: Option<Extrapolation>,
    ) -> Result<Self, Stopped> {
        let mut widening = Widening::default();
        if let Some(round) = abstraction.widening_round {
            graph.hasten_slots();
            widening = Widening::new(graph, round)?;
        }
        let origins = graph.origins()?;
        let mut explorer = Explorer {
            states: Vec::new(),
            abstraction,
            doubts: Vec::new(),
            folds: Vec::new(),
            superseded: Vec::new(),
            shapes: FxHashSet::default(),
            fired: IndexSet::new(),
            has_generalised: false,
            has_shifted: false,
            has_extrapolated: false,
            has_taken_shadows: false,
            has_hurried: false,
            extrapolation: None,
            learns_clocks: graph.system.scope.is_auto
                && !graph.stepping.backward
                && query.is_closed(&graph.system),
            is_synthesis: !query.parameters.is_empty(),
            forgotten: FxHashMap::default(),
            work: 0,
            reach: query.reach,
            settings,
            entailment: Entailment::new(Prover::Native),
            index: Index::new(settings),
            traced: Traced::default(),
            summaries: RefCell::default(),
            liveness: Liveness::default(),
            widening,
            prefetch: Prefetch::new(settings.jobs),
            successors: VecDeque::new(),
            merging: Merging::default(),
            next_to_expand: 0,
            stack: Vec::new(),
        };
        explorer.doubt(graph.plan.obstacles.iter().cloned().map(|it| Doubt::Obstacle(it, None)));
        explorer.meet(graph, &origins.hazards, &Region::all());
        for edge in &origins.all {
            explorer.follow(graph, None, &Region::all(), edge)?;
        }
        for first in std::mem::take(&mut explorer.successors) {
            let (system, tracked) = (&graph.system, &graph.skeleton_of(first.shape).terms[1..]);
            let slot = |parameter: Unknown| {
                slot_unknown(&system.vocabulary, tracked[parameter.index() as usize].as_var()?)
            };
            let is_named =
                |values: &&Region| values.to_formula().unknowns().into_iter().all(|it| slot(it).is_some());
            let settled = explorer
                .abstraction
                .settled
                .iter()
                .filter(is_named)
                .map(|it| system.solver.project(it, &slot));
            let open =
                system.solver.merge(system.solver.difference(&first.region, &settled.collect::<Vec<_>>()));
            let with = |region| Successor { region, edge: first.edge.clone(), scan: None, ..first };
            explorer.successors.extend(open.into_iter().map(with));
        }
        explorer.extrapolation = extrapolation;
        let (fixed, heeds_goal) = (query.parameters.len(), !explorer.abstraction.shifts_past_goal);
        for first in std::mem::take(&mut explorer.successors) {
            let shifted = match explorer.abstraction.forgets_unobservable {
                true => shift::close(graph, first.shape, &first.region, fixed, heeds_goal),
                false => None,
            };
            explorer.has_shifted |= shifted.is_some();
            explorer.has_generalised |= shifted.is_some();
            let (region, moved) = shifted.unwrap_or((first.region, Vec::new()));
            let fidelity = if explorer.has_taken_shadows { Fidelity::Lost } else { Fidelity::except(moved) };
            explorer.enqueue(graph, Successor { region, ..first }, fidelity);
        }
        Ok(explorer)
    }

    pub fn doubt(&mut self, doubts: impl IntoIterator<Item = Doubt>) {
        for doubt in doubts {
            // One of each kind tells the user enough, and keeps the list short.
            if !self.doubts.iter().any(|known| known.is_like(&doubt)) {
                self.doubts.push(doubt);
            }
        }
    }

    /// Notes the obstacles that some instance in the region may meet.
    pub fn meet(&mut self, graph: &Graph, hazards: &[Hazard], region: &Region) {
        for hazard in hazards {
            let (doubt, avoids) =
                (Doubt::Obstacle(hazard.obstacle.clone(), hazard.rule), Formula::not(hazard.formula.clone()));
            let is_known = self.doubts.iter().any(|known| known.is_like(&doubt));
            if !is_known && graph.system.solver.entails(region, &avoids) != Answer::Yes {
                self.doubts.push(doubt);
            }
        }
    }

    pub fn ids(&self) -> impl ExactSizeIterator<Item = StateId> + use<> {
        (0..self.states.len()).map(StateId)
    }

    pub fn waiting(&self) -> usize {
        self.states.len() - self.next_to_expand
    }

    /// The states from a first one to this one.
    pub fn lineage(&self, state: StateId) -> Vec<StateId> {
        let mut lineage: Vec<StateId> = std::iter::successors(Some(state), |&id| self[id].parent).collect();
        lineage.reverse();
        lineage
    }

    /// The next state that does not fold, or `None` when there is none within the bounds.
    pub fn advance(&mut self, graph: &mut Graph) -> Result<Option<StateId>, Stopped> {
        loop {
            poll()?;
            if let Some(mut successor) = self.successors.pop_front() {
                if self.folds(graph, &mut successor)? {
                    continue;
                }
                if self.is_full() {
                    self.doubt(self.settings.max_states.map(Doubt::StateLimit));
                    self.successors.push_front(successor);
                    return Ok(None);
                }
                poll_states(self.states.len())?;
                if let Some(guesses) = &self.abstraction.guesses
                    && let Some(guess) = guesses.borrow_mut().instead_of(graph, &successor)?
                {
                    successor = guess;
                }
                return self.admit(graph, successor).map(Some);
            } else if let Some(arrival) = self.merging.arrivals.pop_front() {
                if let Some(id) = self.receive(graph, arrival)? {
                    return Ok(Some(id));
                }
            } else if self.next_to_expand < self.states.len() {
                // From here on, which values are forgotten no longer depends on the number of states.
                if self.is_large(graph) && !self.learns_clocks {
                    let liveness = self.abstraction.forgets_unobservable.then_some(&self.liveness);
                    self.prefetch.work(graph, &self.index, liveness, &self.states, self.next_to_expand);
                }
                self.expand(graph, self.stack.last().copied().unwrap_or(StateId(self.next_to_expand)))?;
                self.stack.pop();
                self.next_to_expand += 1;
            } else {
                return Ok(None);
            }
        }
    }

    fn expand(&mut self, graph: &mut Graph, id: StateId) -> Result<(), Stopped> {
        let State { shape, depth, is_pending, .. } = self[id];
        if !is_pending || (self.reach == Reach::OneStep && depth == 1) {
            return Ok(());
        }
        if self.settings.max_depth.is_some_and(|bound| depth >= bound) {
            self.doubt([Doubt::DepthBound(depth)]);
            return Ok(());
        }
        if self.settings.widens {
            self.widening.read(graph, shape)?;
        }
        let (exits, region) = (graph.edges(shape)?, self[id].region.clone());
        self.meet(graph, &exits.hazards, &region);
        self.work += exits.all.len();
        let dense = self.dense_source(graph, id);
        for edge in &exits.all {
            if !dense.as_ref().map_or(Ok(false), |from| self.follow_densely(graph, id, from, edge))? {
                self.follow(graph, Some(id), &region, edge)?;
            }
        }
        self[id].is_pending = false;
        Ok(())
    }

    fn follow(
        &mut self,
        graph: &mut Graph,
        parent: Option<StateId>,
        from: &Region,
        edge: &Rc<Edge>,
    ) -> Result<(), Stopped> {
        let ready = parent.and_then(|parent| self.prefetch.take(parent, edge));
        for (region, scan) in self.image(graph, from, edge, ready)? {
            let successor =
                |(shape, region)| Successor { parent, edge: edge.clone(), shape, region, scan: None };
            if graph.shape(edge.target).atoms.is_empty() {
                self.enqueue(graph, Successor { scan, ..successor((edge.target, region)) }, Fidelity::Lost);
            } else {
                self.successors
                    .extend(tidy(graph, &self.entailment, edge.target, region)?.into_iter().map(successor));
            }
        }
        Ok(())
    }

    fn image(
        &mut self,
        graph: &mut Graph,
        from: &Region,
        edge: &Edge,
        ready: Option<Image>,
    ) -> Result<Image, Stopped> {
        let (target, forgets) = (graph.shape(edge.target).clone(), self.abstraction.forgets_unobservable);
        let unscanned = |regions: Vec<Region>| regions.into_iter().map(|region| (region, None)).collect();
        let mut regions: Image = match ready {
            _ if self.learns_clocks => unscanned(self.extrapolated_image(graph, from, edge)?),
            ready => {
                let forgets = forgets && self.is_large(graph) && target.atoms.is_empty();
                let dead =
                    if forgets { Some(self.liveness.dead_slots(graph, target.skeleton)?) } else { None };
                let (dead, solver) = (dead.as_deref().unwrap_or_default(), &graph.system.solver);
                self.has_generalised |= dead.contains(&true);
                match ready {
                    Some(ready) => {
                        ready.into_iter().map(|(region, scan)| (solver.adopt(&region), scan)).collect()
                    }
                    None => {
                        let keep = edge.keep_except(dead);
                        unscanned(
                            solver.image(from, &edge.guard, &|unknown| *keep.get(unknown.index() as usize)?),
                        )
                    }
                }
            }
        };
        if regions.len() > 1 && !self.learns_clocks {
            // A minimum written with `?:` splits a region that is convex.
            regions =
                unscanned(graph.system.solver.merge(regions.into_iter().map(|(region, _)| region).collect()));
        }
        if let (Source::Rule(rule), false) = (edge.step.source, regions.is_empty()) {
            self.fired.insert(rule);
        }
        Ok(regions)
    }

    fn extrapolated_image(
        &mut self,
        graph: &mut Graph,
        from: &Region,
        edge: &Edge,
    ) -> Result<Vec<Region>, Stopped> {
        let (system, takes_shadows) = (graph.system.clone(), self.abstraction.takes_shadows);
        let image = |graph: &Graph, keep: &dyn Fn(Unknown) -> Option<Unknown>| {
            self.widening.image(graph, from, edge, keep).unwrap_or_else(|| match takes_shadows {
                true => system.solver.shadow(from, &edge.guard, keep),
                false => system.solver.image(from, &edge.guard, keep),
            })
        };
        if takes_shadows && !self.has_taken_shadows {
            edge.formula.for_each_unknown(&mut |it| self.has_taken_shadows |= it.domain() == Domain::Integer);
            self.has_generalised |= self.has_taken_shadows;
        }
        let Some(extrapolation) =
            self.extrapolation.as_mut().filter(|_| self.abstraction.forgets_unobservable)
        else {
            return Ok(system.solver.merge(image(graph, &|unknown| edge.kept(unknown))));
        };
        // The steps of a shape are compiled only once it is known to be reached.
        if graph.known_edges(edge.target).is_none() && image(graph, &|_| None).is_empty() {
            return Ok(Vec::new());
        }
        let forgettable = extrapolation.forgettable(graph, edge.target)?;
        let keep = edge.keep_except(&forgettable.dead);
        let mut regions = system.solver.merge(image(graph, &|unknown| *keep.get(unknown.index() as usize)?));
        self.has_generalised |= forgettable.dead.contains(&true);
        for region in regions.iter_mut().filter(|_| self.abstraction.extrapolates) {
            if let Some(wider) = forgettable.extrapolate(graph, edge.target, region) {
                (*region, self.has_extrapolated, self.has_generalised) = (wider, true, true);
            }
        }
        Ok(regions)
    }

    fn is_large(&self, graph: &Graph) -> bool {
        self.states.len() > if graph.stepping.backward { SMALL_BACKWARD_SEARCH } else { SMALL_SEARCH }
    }

    fn hurries(&self) -> bool {
        self.abstraction.hurries && self.states.len() > SMALL_SEARCH
    }

    /// A successor of the newest state that covers it, as letting time pass usually gives.
    fn enlargement(&mut self, graph: &mut Graph, id: StateId) -> Result<Option<Successor>, Stopped> {
        let State { shape, parent, ref region, .. } = self[id];
        // One enlargement after another could go on for ever.
        if parent.is_none_or(|parent| self[parent].shape == shape) || !graph.shape(shape).atoms.is_empty() {
            return Ok(None);
        }
        let from = region.clone();
        let mut probe = Probe::new(&from);
        for edge in graph.edges(shape)?.all.iter().filter(|edge| edge.target == shape) {
            for (region, _) in self.image(graph, &from, edge, None)? {
                if region.is_plain()
                    && region.constraints().iter().all(|it| probe.implies(it, &|unknown| unknown))
                {
                    return Ok(Some(Successor {
                        parent: Some(id),
                        edge: edge.clone(),
                        shape,
                        region,
                        scan: None,
                    }));
                }
            }
        }
        Ok(None)
    }

    /// A first state that is no answer itself must not hide its own reappearance.
    pub(super) fn may_fold(&self, successor: &Successor) -> bool {
        self.settings.folding != Folding::Off && (successor.parent.is_some() || self.reach.admits_no_step())
    }

    /// The widening keeps such regions in place of the folding index.
    fn is_periodic(&self, region: &Region) -> bool {
        self.settings.widens && !region.congruences().is_empty()
    }

    fn folds(&mut self, graph: &Graph, successor: &mut Successor) -> Result<bool, Stopped> {
        if !self.may_fold(successor) {
            return Ok(false);
        }
        if self.is_periodic(&successor.region) {
            return Ok(self.widening.covers(graph, successor.shape, &successor.region));
        }
        let member =
            Member { state: StateId::NEWEST, shape: successor.shape, region: successor.region.clone() };
        let cover = self.index.find_cover(graph, &self.entailment, &member, successor.scan.take())?;
        if let (Some(from), Source::Rule(rule), Some(into)) =
            (successor.parent, successor.edge.step.source, cover)
        {
            self.folds.push(Fold { from, rule, into });
        }
        Ok(cover.is_some())
    }

    fn admit(&mut self, graph: &mut Graph, successor: Successor) -> Result<StateId, Stopped> {
        let (id, may_fold) = (self.next_id(), self.may_fold(&successor));
        let Successor { parent, edge, mut shape, mut region, .. } = successor;
        let depth = parent.map_or(0, |parent| self[parent].depth + 1);
        if let Some(horizons) = &self.abstraction.horizons {
            let stays = |atom: &Delayed| {
                graph.system.vocabulary.logical_vars(&atom.term).next().is_none()
                    || horizons.get(&atom.term.symbol()).is_some_and(|&horizon| depth <= horizon)
            };
            let (kept, dropped): (Vec<_>, Vec<_>) = graph.shape(shape).atoms.iter().cloned().partition(stays);
            if !dropped.is_empty() {
                self.forgotten.insert(id, dropped.iter().map(|atom| atom.term.symbol()).collect());
                (shape, region) = retain(graph, shape, &region, |atom| kept.contains(atom));
            }
        }
        if self.settings.widens && may_fold {
            region = self.widening.admit(graph, shape, region);
            self.has_generalised = true;
        }
        self.record(State {
            shape,
            region: region.clone(),
            parent,
            edge,
            depth,
            is_kept: true,
            is_pending: true,
            makeup: None,
        });
        let mut covered = Vec::new();
        if self.hurries()
            && let Some(larger) = self.enlargement(graph, id)?
        {
            self.successors.push_front(larger);
            covered.push(id);
        } else if may_fold && !self.is_periodic(&region) {
            covered = self.index.insert(graph, &self.entailment, Member { state: id, shape, region })?;
        }
        let hurries = self.hurries();
        self.has_hurried |= hurries;
        self.supersede(&covered, id, hurries);
        Ok(id)
    }

    pub(super) fn is_full(&self) -> bool {
        self.settings.max_states.is_some_and(|limit| self.states.len() >= limit)
    }

    pub(super) fn next_id(&self) -> StateId {
        StateId(self.states.len())
    }

    pub(super) fn record(&mut self, state: State) {
        let id = self.next_id();
        debug_assert!(state.parent.is_none_or(|parent| parent < id), "a state is found after its parent");
        self.shapes.insert(state.shape);
        self.states.push(state);
        self.stack.extend(self.settings.is_depth_first.then_some(id));
    }

    /// Gives up the states that a new one covers.
    pub(super) fn supersede(&mut self, covered: &[StateId], new: StateId, hurries: bool) {
        for &old in covered {
            self[old].is_kept = false;
            if self[old].is_pending && (hurries || self[old].depth >= self[new].depth) {
                self[old].is_pending = false;
                self.superseded.push((old, new));
            }
        }
    }
}
