//! Dead values and LU bounds for a search that steps by matching, learnt from the steps compiled so far.
//!
//! Behrmann, Bouyer, Fleury and Larsen (2003) compute a clock's bounds for each location of its automaton. Here nothing
//! says what a location is. So each discrete part beside a slot has a bound for it, which covers every shape with that
//! part, and the slot gets the least of them. Bounds rise as more steps are met, and the search then begins again.
//! Extrapolation only adds instances, so soundness does not rest on any of this.

mod layout;
mod reading;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::layout::Feature;
pub use self::layout::Layout;
use self::reading::{Flow, Reader, Role};
use crate::constraint::{ClockBounds, Clocks, Expr, Minimal, Overflow, Region, Unknown, Value};
use crate::symbolic::{Graph, Place, Reach, ShapeId, SkeletonId};
use crate::term::{Stopped, poll};

/// The cells of a skeleton.
struct Site {
    layout: Layout,
    /// By slot, and last for zero. A slot without any is kept as it is.
    cells: Vec<Vec<usize>>,
    now: Option<usize>,
    /// The least bounds under which one of its states was extrapolated since the search last began.
    used: Option<Vec<ClockBounds>>,
}

/// What the steps of one shape need.
struct Needs {
    tests: Vec<ClockBounds>,
    flows: Vec<(SkeletonId, Vec<Flow>)>,
}

/// What may be forgotten of the states of one shape.
pub struct Forgettable {
    /// By slot.
    pub dead: Vec<bool>,
    clocks: Vec<Option<ClockBounds>>,
    absolute: ClockBounds,
    now: Option<Unknown>,
}

pub struct Extrapolation {
    reach: Reach,
    /// The place of the present instant, in a model with timestamps.
    now: Option<Place>,
    sites: FxHashMap<SkeletonId, Site>,
    needs: FxHashMap<SkeletonId, Needs>,
    numbers: FxHashMap<(Option<Place>, Option<Feature>), usize>,
    /// `None` until a shape has had its say.
    cells: Vec<Option<ClockBounds>>,
    clocks: FxHashSet<Place>,
    deadlines: FxHashSet<Place>,
    compared: FxHashSet<(Place, Place)>,
    current: FxHashMap<SkeletonId, Rc<Forgettable>>,
    /// Whether no shape was met since the bounds were last worked out.
    is_settled: bool,
}

fn is_closed(graph: &Graph, shape: ShapeId) -> bool {
    graph.shape(shape).atoms.is_empty() && graph.skeleton_of(shape).logical.is_empty()
}

/// The place of a value that one step lets pass while all others stand still, that none resets, and that is copied.
fn present_instant(graph: &Graph) -> Option<Place> {
    let (mut passing, mut reset, mut copied) = (Vec::new(), FxHashSet::default(), FxHashSet::default());
    let layout = |shape| Layout::of(&graph.system.vocabulary, graph.skeleton_of(shape));
    for (shape, edges) in graph.compiled() {
        let source = layout(shape);
        for (edge, values) in edges.all.iter().filter_map(|edge| Some((edge, &edge.parts.as_ref()?.values))) {
            let (target, mut moved) = (layout(edge.target), Vec::new());
            let from = |value: &Value| match value {
                Value::Number(Expr::Unknown(unknown)) => {
                    Some(unknown.index() as usize).filter(|&it| it < source.slots.len())
                }
                _ => None,
            };
            for (place, value) in
                values.iter().enumerate().filter_map(|(to, value)| Some((target.place(to)?, value)))
            {
                match (from(value), value) {
                    (Some(from), _) => copied.extend(source.place(from).filter(|&own| own != place)),
                    (None, Value::Number(number)) if number.as_constant().is_some() => {
                        _ = reset.insert(place)
                    }
                    (None, _) => moved.push(place),
                }
            }
            passing
                .extend(moved.first().filter(|&&place| moved.len() == 1 && target.only_at(place).is_some()));
        }
    }
    passing.into_iter().find(|place| !reset.contains(place) && copied.contains(place))
}

impl Extrapolation {
    /// It begins with the steps that the graph has.
    pub fn new(graph: &mut Graph, reach: Reach) -> Result<Self, Stopped> {
        let mut new = Extrapolation {
            reach,
            now: present_instant(graph),
            sites: FxHashMap::default(),
            needs: FxHashMap::default(),
            numbers: FxHashMap::default(),
            cells: Vec::new(),
            clocks: FxHashSet::default(),
            deadlines: FxHashSet::default(),
            compared: FxHashSet::default(),
            current: FxHashMap::default(),
            is_settled: false,
        };
        for shape in graph.compiled().map(|(shape, _)| shape).collect::<Vec<_>>() {
            new.learn(graph, shape)?;
        }
        new.settle()?;
        Ok(new)
    }

    fn open_site(&mut self, graph: &Graph, shape: ShapeId) -> SkeletonId {
        let id = graph.shape(shape).skeleton;
        if !self.sites.contains_key(&id) {
            let layout = Layout::of(&graph.system.vocabulary, graph.skeleton(id));
            let mut cells_at = |place: Option<Place>, component: usize| {
                let features = layout.features[component].iter().copied().map(Some).chain([None]);
                let number = |feature| {
                    let next = self.numbers.len();
                    *self.numbers.entry((place, feature)).or_insert(next)
                };
                features.filter(|_| is_closed(graph, shape)).map(number).collect::<Vec<_>>()
            };
            let own = |slot: &Option<(Place, usize)>| {
                slot.map_or(Vec::new(), |(place, at)| cells_at(Some(place), at))
            };
            let mut cells: Vec<Vec<usize>> = layout.slots.iter().map(own).collect();
            cells.push(cells_at(None, 0));
            self.cells.resize(self.numbers.len(), None);
            let now = self.now.and_then(|place| layout.only_at(place));
            self.sites.insert(id, Site { layout, cells, now, used: None });
        }
        id
    }

    fn learn(&mut self, graph: &mut Graph, shape: ShapeId) -> Result<(), Stopped> {
        let id = self.open_site(graph, shape);
        if self.needs.contains_key(&id) || !is_closed(graph, shape) {
            return Ok(());
        }
        let (edges, goals) = (graph.edges(shape)?, graph.goals(shape)?);
        let targets: Vec<SkeletonId> =
            edges.all.iter().map(|edge| self.open_site(graph, edge.target)).collect();
        let source = &self.sites[&id];
        let (mut reader, mut flows) = (Reader::new(source.layout.slots.len(), source.now), Vec::new());
        // Where a state must have no successor, a guard that fails counts too.
        let sense = Some(true).filter(|_| self.reach != Reach::Terminal);
        for (parts, next) in
            edges.all.iter().zip(targets).filter_map(|(edge, next)| Some((edge.parts.as_ref()?, next)))
        {
            let target = &self.sites[&next];
            let is_same = |from, to| source.layout.place(from) == target.layout.place(to);
            let (own, roles) = reader.step(&parts.values[..target.layout.slots.len()], target.now, &is_same);
            reader.test(&parts.test, sense);
            for (slot, role) in roles {
                let places = if role == Role::Clock { &mut self.clocks } else { &mut self.deadlines };
                places.extend(target.layout.place(slot));
            }
            flows.push((next, own));
        }
        reader.end_step();
        goals.all.iter().for_each(|goal| reader.test(&goal.formula, Some(true)));
        edges
            .hazards
            .iter()
            .chain(&goals.hazards)
            .for_each(|hazard| reader.test(&hazard.formula, Some(true)));
        for (a, b) in std::mem::take(&mut reader.compared) {
            let places = source.layout.place(a).zip(source.layout.place(b));
            self.compared.extend(places);
            let is_clock = |place| self.now.is_some() || self.clocks.contains(&place);
            if !places.is_some_and(|(a, b)| is_clock(a) && is_clock(b)) {
                (reader.tests[a], reader.tests[b]) = (ClockBounds::ALL, ClockBounds::ALL);
            }
        }
        self.is_settled = false;
        self.needs.insert(id, Needs { tests: reader.tests, flows });
        self.raise(id, &|this, target| Rc::new(this.bounds(target)));
        Ok(())
    }

    /// By slot, and last for zero.
    fn bounds(&self, skeleton: SkeletonId) -> Vec<ClockBounds> {
        let site = &self.sites[&skeleton];
        let of = |(slot, cells): (usize, &Vec<usize>)| match cells.is_empty() || Some(slot) == site.now {
            true => ClockBounds::ALL,
            false => cells
                .iter()
                .filter_map(|&cell| self.cells[cell])
                .reduce(ClockBounds::meet)
                .unwrap_or(ClockBounds::NONE),
        };
        site.cells.iter().enumerate().map(of).collect()
    }

    /// Makes the cells of a skeleton cover its needs. Whether one rose.
    fn raise(
        &mut self,
        skeleton: SkeletonId,
        bounds: &dyn Fn(&Self, SkeletonId) -> Rc<Vec<ClockBounds>>,
    ) -> bool {
        let mut needed = self.needs[&skeleton].tests.clone();
        for (target, flows) in &self.needs[&skeleton].flows {
            let later = bounds(self, *target);
            for flow in flows.iter().filter(|flow| later[flow.to as usize] != ClockBounds::NONE) {
                let own = if flow.is_clock { later[flow.to as usize] } else { ClockBounds::ALL };
                needed[flow.from as usize] = needed[flow.from as usize].join(own);
            }
        }
        let mut has_risen = false;
        for (cells, need) in self.sites[&skeleton].cells.iter().zip(needed) {
            for &cell in cells {
                let raised = Some(self.cells[cell].map_or(need, |old| old.join(need)));
                has_risen |= std::mem::replace(&mut self.cells[cell], raised) != raised;
            }
        }
        has_risen
    }

    /// Finds the least bounds that serve all steps met so far. Whether a state was extrapolated under lower ones.
    pub fn settle(&mut self) -> Result<bool, Stopped> {
        if self.is_settled {
            return Ok(false);
        }
        self.cells.fill(None);
        let mut order: Vec<SkeletonId> = self.needs.keys().copied().collect();
        order.sort_unstable_by_key(|skeleton| std::cmp::Reverse(skeleton.0));
        let none = |this: &Self, target| Rc::new(vec![ClockBounds::NONE; this.sites[&target].cells.len()]);
        order.iter().for_each(|&skeleton| _ = self.raise(skeleton, &none));
        let mut has_risen = true;
        while std::mem::take(&mut has_risen) {
            poll()?;
            let mut all: FxHashMap<_, _> =
                self.sites.keys().map(|&id| (id, Rc::new(self.bounds(id)))).collect();
            for &skeleton in &order {
                if self.raise(skeleton, &|_, target| all[&target].clone()) {
                    all.insert(skeleton, Rc::new(self.bounds(skeleton)));
                    has_risen = true;
                }
            }
        }
        self.is_settled = true;
        self.spread_instants();
        self.current.clear();
        let was_too_low = |(&id, site): (&SkeletonId, &Site)| {
            site.used.iter().flatten().zip(self.bounds(id)).any(|(&used, needed)| used.join(needed) != used)
        };
        Ok(self.sites.iter().any(was_too_low))
    }

    /// With timestamps, whatever is compared with an instant is one.
    fn spread_instants(&mut self) {
        let Some(now) = self.now else { return };
        self.clocks.insert(now);
        let is_half =
            |clocks: &FxHashSet<Place>, (a, b): &(Place, Place)| clocks.contains(a) != clocks.contains(b);
        while let Some(&(a, b)) = self.compared.iter().find(|pair| is_half(&self.clocks, pair)) {
            self.clocks.extend([a, b]);
        }
    }

    /// For a search that begins again.
    pub fn forget_uses(&mut self) {
        self.sites.values_mut().for_each(|site| site.used = None);
        self.current.clear();
    }

    pub fn forgettable(&mut self, graph: &mut Graph, shape: ShapeId) -> Result<Rc<Forgettable>, Stopped> {
        let id = graph.shape(shape).skeleton;
        if let Some(known) = self.current.get(&id) {
            return Ok(known.clone());
        }
        self.learn(graph, shape)?;
        let (bounds, site) = (self.bounds(id), &self.sites[&id]);
        let clock = |(slot, &own): (usize, &ClockBounds)| {
            let place = site.layout.place(slot).filter(|_| self.now.is_some() == site.now.is_some())?;
            if self.deadlines.contains(&place) {
                Some(ClockBounds::ALL)
            } else {
                self.clocks.contains(&place).then_some(own)
            }
        };
        let (own, absolute) = (&bounds[..bounds.len() - 1], bounds[bounds.len() - 1]);
        let forgettable = Rc::new(Forgettable {
            dead: own.iter().map(|&bounds| bounds == ClockBounds::NONE).collect(),
            clocks: own.iter().enumerate().map(clock).collect(),
            now: site.now.map(|slot| graph.skeleton(id).slots[slot].1),
            absolute,
        });
        self.sites.entry(id).and_modify(|site| {
            let earlier = site.used.take().unwrap_or_else(|| bounds.clone());
            site.used = Some(earlier.into_iter().zip(&bounds).map(|(a, &b)| a.meet(b)).collect());
        });
        self.current.insert(id, forgettable.clone());
        Ok(forgettable)
    }
}

impl Forgettable {
    /// False if each clock stays within both its bounds, so that there is nothing to forget. It is far cheaper than trying.
    pub fn may_change(&self, zone: &Minimal) -> Result<bool, Overflow> {
        let limit = |slot: usize| {
            let bounds = self.clocks[slot].filter(|_| !self.dead[slot])?;
            Some((slot, bounds.lower.min(bounds.upper))).filter(|(_, limit)| *limit != i64::MAX)
        };
        let limits: Vec<(usize, i64)> = (0..self.clocks.len()).filter_map(limit).collect();
        if self.now.is_some() || limits.is_empty() {
            return Ok(self.now.is_some());
        }
        let mut polyhedron = zone.polyhedron()?;
        for (slot, limit) in limits {
            if !polyhedron.is_at_most(slot, limit)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// `None` if the region says nothing that guards cannot tell.
    pub fn extrapolate(&self, graph: &Graph, shape: ShapeId, region: &Region) -> Option<Region> {
        self.clocks.iter().flatten().next()?;
        let bounds = |unknown: Unknown| *self.clocks.get(unknown.index() as usize)?;
        let clocks = Clocks {
            now: self.now,
            bounds: &bounds,
            absolute: self.absolute,
            spare: graph.shape(shape).width,
        };
        graph.system.solver.extrapolate(region, &clocks)
    }
}
