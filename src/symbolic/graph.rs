//! The graph of shapes, built on demand. An edge is a narrowing step compiled to arithmetic:
//! a guard over the source's unknowns and new ones, and which of these become the target's.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::encode::{Encoder, slot_unknown};
use super::obstacle::Obstacle;
use super::plan::{Plan, Source, Transition};
use super::query::{Query, Reach, Stepping};
use super::shape::{Delayed, Namer, Shape, ShapeId, Skeleton, SkeletonId};
use super::step::{Step, Stepper, Steps};
use super::system::System;
use super::varying::Varying;
use crate::constraint::{Expr, Formula, Guard, Region, Relation, Unknown, Value};
use crate::term::{Stopped, Subst, Term, Var};

pub struct Edge {
    pub step: Step,
    pub target: ShapeId,
    /// What the variables of the target's skeleton stand for, over the step's variables.
    pub naming: Subst,
    pub formula: Formula,
    pub guard: Guard,
    /// By index: the unknown of the target that an unknown of the guard becomes.
    pub keep: Vec<Option<Unknown>>,
    /// Whether the guard alone says which instances of the source can take the step.
    pub is_total: bool,
    /// The variable or parameter that each unknown stands for. Only a forward search has a use for them.
    pub leaves: Vec<(Term, Unknown)>,
    /// Under `{auto}`.
    pub parts: Option<Box<Parts>>,
}

/// What an edge's formula is made of.
pub struct Parts {
    pub test: Formula,
    /// By unknown of the target.
    pub values: Vec<Value>,
}

fn leaves(encoder: &Encoder) -> Vec<(Term, Unknown)> {
    encoder.leaves().map(|(leaf, unknown)| (leaf.clone(), unknown)).collect()
}

impl Edge {
    pub fn kept(&self, unknown: Unknown) -> Option<Unknown> {
        self.keep.get(unknown.index() as usize).copied().flatten()
    }

    /// Like `keep`, without the slots of the target that are `dead`.
    pub fn keep_except(&self, dead: &[bool]) -> Vec<Option<Unknown>> {
        let is_live = |slot: &Unknown| dead.get(slot.index() as usize) != Some(&true);
        self.keep.iter().map(|slot| slot.filter(is_live)).collect()
    }
}

/// A way in which a shape is the goal of the search, if the guard can hold.
pub struct Goal {
    pub step: Step,
    pub formula: Formula,
    pub guard: Guard,
    pub leaves: Vec<(Term, Unknown)>,
}

/// An obstacle that those instances of a shape meet which can satisfy the formula.
pub struct Hazard {
    pub formula: Formula,
    pub obstacle: Obstacle,
    /// The rule whose step meets it, if it does not name one itself.
    pub rule: Option<usize>,
}

/// What leads out of a shape, and why that may not be all.
pub struct Exits<T> {
    pub all: Vec<Rc<T>>,
    pub hazards: Vec<Hazard>,
}

/// A step's constraint, and the encoder that knows its unknowns.
type Encoded<'s> = (Encoder<'s>, Formula);

#[derive(Default)]
struct Cache {
    edges: Option<Rc<Exits<Edge>>>,
    goals: Option<Rc<Exits<Goal>>>,
}

pub struct Graph {
    pub system: Rc<System>,
    pub plan: Rc<Plan>,
    pub stepping: Stepping,
    varying: Varying,
    skeletons: IndexMap<Vec<Term>, Rc<Skeleton>, FxBuildHasher>,
    shapes: IndexSet<Rc<Shape>, FxBuildHasher>,
    caches: Vec<Cache>,
}

impl Graph {
    pub fn new(system: Rc<System>, query: &Query, stepping: Stepping) -> Result<Self, Stopped> {
        // Backward steps would not meet the stuck calls that make a slice void.
        let system = if stepping.backward { system.whole().clone() } else { system };
        Ok(Graph {
            plan: Rc::new(Plan::new(&system, query, stepping)?),
            varying: Varying::new(&system, query),
            skeletons: IndexMap::default(),
            shapes: IndexSet::default(),
            caches: Vec::new(),
            stepping,
            system,
        })
    }

    pub fn shape(&self, id: ShapeId) -> &Rc<Shape> {
        &self.shapes[id.0]
    }

    pub fn skeleton(&self, id: SkeletonId) -> &Rc<Skeleton> {
        &self.skeletons[id.0]
    }

    pub fn skeleton_of(&self, id: ShapeId) -> &Rc<Skeleton> {
        self.skeleton(self.shape(id).skeleton)
    }

    pub fn intern(&mut self, shape: Shape) -> ShapeId {
        let (index, _) = self.shapes.insert_full(Rc::new(shape));
        self.caches.resize_with(self.shapes.len(), Cache::default);
        ShapeId(index)
    }

    fn intern_skeleton(&mut self, skeleton: Skeleton) -> SkeletonId {
        let entry = self.skeletons.entry(skeleton.terms.clone());
        let id = SkeletonId(entry.index());
        entry.or_insert_with(|| Rc::new(skeleton));
        id
    }

    /// The shape of a tuple without atoms, and what its variables stand for, the slots first.
    pub fn shape_of(&mut self, terms: &[Term]) -> (ShapeId, Subst) {
        let (skeleton, naming) =
            Namer::new(&self.system.vocabulary, &self.varying).skeleton(terms, &self.plan.carried);
        let width = skeleton.slots.len() as u32;
        let skeleton = self.intern_skeleton(skeleton);
        (self.intern(Shape { skeleton, atoms: Vec::new(), width }), naming)
    }

    /// The shape of a ground tuple, and the region of its values.
    pub fn locate(&mut self, tuple: &[Term]) -> Option<(ShapeId, Region)> {
        let (shape, naming) = self.shape_of(tuple);
        let mut encoder = self.encoder(shape);
        let values = self.skeleton_of(shape).slots.iter().zip(naming.iter());
        let point =
            Formula::and(values.map(|(&(_, unknown), (_, value))| encoder.equate(unknown, value)).collect());
        Some((shape, self.system.solver.refine(&Region::all(), &Guard::new(&point)).pop()?))
    }

    /// An encoder that knows the shape's slots and atoms, and numbers new unknowns after them.
    pub fn encoder(&self, id: ShapeId) -> Encoder<'_> {
        self.encoder_from(id, self.shape(id).width)
    }

    pub fn encoder_from(&self, id: ShapeId, first_free: u32) -> Encoder<'_> {
        let (system, mut encoder) = (&self.system, Encoder::new(&self.system, first_free));
        self.constants(id).for_each(|(constant, unknown)| drop(encoder.equate(unknown, constant)));
        self.slots(id).for_each(|(var, unknown)| drop(encoder.equate(unknown, &system.sig().var(var))));
        self.shape(id).atoms.iter().for_each(|atom| drop(encoder.equate(atom.value, &atom.term)));
        encoder
    }

    /// The slots of the skeleton, and those that occur in atoms alone.
    pub fn slots(&self, id: ShapeId) -> impl Iterator<Item = (Var, Unknown)> {
        let skeleton = self.skeleton_of(id);
        skeleton.slots.iter().copied().chain(self.shape(id).atom_slots(&self.system.vocabulary, skeleton))
    }

    /// The slot that holds the value of each parameter constant.
    pub fn constants(&self, id: ShapeId) -> impl Iterator<Item = (&Term, Unknown)> {
        let slots = self.skeleton_of(id).terms.iter().skip(1 + self.plan.tracked.len());
        let unknowns = slots.map_while(|slot| slot_unknown(&self.system.vocabulary, slot.as_var()?));
        self.plan.constants.iter().zip(unknowns)
    }

    /// Whether the states of a closed search say where a ground run may be. Irreducibility leaves runs out, and going
    /// backwards a bounded number of steps says nothing of the states further on.
    pub fn is_comparable_with_runs(&self, query: &Query) -> bool {
        query.irreducible.is_empty() && !(self.stepping.backward && query.reach == Reach::OneStep)
    }

    /// How many places are known to hold numbers that vary. A shape that was named while there were fewer may have a
    /// numeral where later ones have a slot.
    pub fn varying_places(&self) -> usize {
        self.varying.count()
    }

    pub fn has_slots(&self) -> bool {
        self.skeletons.values().next_back().is_some_and(|skeleton| !skeleton.slots.is_empty())
    }

    /// Makes slots of the numerals that differ between these states.
    pub fn generalise_over<'t>(&mut self, states: impl Iterator<Item = &'t Term>) {
        self.varying.learn_from_run(&self.system.vocabulary, states);
    }

    /// Makes slots of the numerals at each place where these terms have an unknown number.
    pub fn learn_slots<'t>(&mut self, terms: impl Iterator<Item = &'t Term>) {
        terms.for_each(|term| self.varying.learn(&self.system.vocabulary, std::slice::from_ref(term)));
    }

    /// Makes slots of numerals after few different ones.
    pub fn hasten_slots(&mut self) {
        self.varying.hasten(&self.system);
    }

    /// Steps are compiled again, and so lead to shapes that have the slots of all places now known to vary.
    pub fn forget_steps(&mut self) {
        self.caches.fill_with(Cache::default);
    }

    /// From now on, whether a numeral is a slot does not change.
    pub fn fix_slots(&mut self) {
        self.varying.is_final = true;
    }

    pub fn origins(&mut self) -> Result<Exits<Edge>, Stopped> {
        self.edges_by(None, &self.plan.clone().origins)
    }

    /// Without a shape, the edges into the states that transitions without a left side describe.
    pub fn edges_by(
        &mut self,
        from: Option<ShapeId>,
        transitions: &[Transition],
    ) -> Result<Exits<Edge>, Stopped> {
        let (steps, hazards) = self.steps(from, transitions)?;
        let (system, mut all) = (self.system.clone(), Vec::new());
        for step in steps {
            let encoded = self.encode(&system, from, &step, false)?;
            // A backward search drops atoms, so it first evaluates those that a case split can.
            let Some(cases) = self.stepping.backward.then(|| self.split(&step, &encoded.0)).flatten() else {
                all.extend(self.compile(&system, from, step, encoded).map(Rc::new));
                continue;
            };
            for case in cases {
                let encoded = self.encode(&system, from, &case, true)?;
                all.extend(self.compile(&system, from, case, encoded).map(Rc::new));
            }
        }
        Ok(Exits { all, hazards })
    }

    /// The shapes whose edges are known.
    pub fn compiled(&self) -> impl Iterator<Item = (ShapeId, &Rc<Exits<Edge>>)> {
        self.caches
            .iter()
            .enumerate()
            .filter_map(|(index, cache)| Some((ShapeId(index), cache.edges.as_ref()?)))
    }

    pub fn known_edges(&self, from: ShapeId) -> Option<&Rc<Exits<Edge>>> {
        self.caches[from.0].edges.as_ref()
    }

    pub fn edges(&mut self, from: ShapeId) -> Result<Rc<Exits<Edge>>, Stopped> {
        if let Some(known) = self.known_edges(from) {
            return Ok(known.clone());
        }
        let exits = self.edges_by(Some(from), &self.plan.clone().rules)?;
        Ok(self.caches[from.0].edges.insert(Rc::new(exits)).clone())
    }

    pub fn goals(&mut self, from: ShapeId) -> Result<Rc<Exits<Goal>>, Stopped> {
        if let Some(known) = &self.caches[from.0].goals {
            return Ok(known.clone());
        }
        let (steps, hazards) = self.steps(Some(from), &self.plan.goals)?;
        let mut all = Vec::new();
        for step in steps {
            let whole = self.encode(&self.system, Some(from), &step, false)?;
            let leaves = leaves(&whole.0);
            let encode = |case: &Step| self.encode(&self.system, Some(from), case, true);
            let cases = match self.split(&step, &whole.0) {
                Some(cases) => cases.iter().map(encode).collect::<Result<_, _>>()?,
                None => vec![whole],
            };
            let congruent =
                |(mut encoder, formula): Encoded| Formula::and(vec![formula, encoder.congruence()]);
            let formula = Formula::or(cases.into_iter().map(congruent).collect());
            if formula != Formula::FALSE {
                all.push(Rc::new(Goal { step, guard: Guard::new(&formula), formula, leaves }));
            }
        }
        Ok(self.caches[from.0].goals.insert(Rc::new(Exits { all, hazards })).clone())
    }

    fn steps(
        &self,
        from: Option<ShapeId>,
        transitions: &[Transition],
    ) -> Result<(Vec<Step>, Vec<Hazard>), Stopped> {
        let terms = from.map_or(&[][..], |shape| &self.skeleton_of(shape).terms);
        let stepper = Stepper::new(&self.system, &self.plan, self.stepping, terms);
        let Steps { all, obstructed, obstacles } = stepper.steps(transitions)?;
        if let Some(obstacle) = self.system.stuck_call() {
            return Ok((Vec::new(), vec![Hazard { formula: Formula::TRUE, obstacle, rule: None }]));
        }
        let mut hazards: Vec<Hazard> = obstacles
            .into_iter()
            .map(|obstacle| Hazard { formula: Formula::TRUE, obstacle, rule: None })
            .collect();
        for (step, obstacle) in obstructed {
            let rule = match (step.source, &obstacle) {
                (_, Obstacle::RewriteCondition(_)) | (Source::Start(_) | Source::Target, _) => None,
                (Source::Rule(rule), _) => Some(rule),
            };
            hazards.push(Hazard {
                formula: self.encode(&self.system, from, &step, false)?.1,
                obstacle,
                rule,
            });
        }
        Ok((all, hazards))
    }

    /// The step for each case of the variables of finite sorts that keep atoms delayed, if there are such variables.
    fn split(&self, step: &Step, encoder: &Encoder) -> Option<Vec<Step>> {
        let system = &self.system;
        let blocking = || encoder.atoms().flat_map(|(atom, _)| system.vocabulary.logical_vars(atom));
        blocking().find(|var| system.constructors.is_finite(var.sort))?;
        let mut fresh = step.fresh.clone();
        let cases = system.constructors.split_finite(blocking(), &mut fresh);
        Some(cases.iter().map(|case| step.instantiate(system.sig(), case, fresh.clone())).collect())
    }

    /// The step's facts, and its effect on the slots and atoms of the source, which wakes the atoms.
    fn encode<'s>(
        &self,
        system: &'s System,
        from: Option<ShapeId>,
        step: &Step,
        is_instance: bool,
    ) -> Result<Encoded<'s>, Stopped> {
        let sig = system.sig();
        let mut encoder = Encoder::new(system, from.map_or(0, |shape| self.shape(shape).width));
        let mut parts = Vec::new();
        if let Some(from) = from {
            parts.extend(self.constants(from).map(|(constant, unknown)| encoder.equate(unknown, constant)));
            for (var, unknown) in self.slots(from) {
                let image = step.subst.get(var).cloned().unwrap_or_else(|| sig.var(var));
                parts.push(encoder.equate(unknown, &image));
            }
        }
        parts.push(step.facts.encode_guard(&mut encoder));
        for atom in from.iter().flat_map(|&from| &self.shape(from).atoms) {
            let woken = encoder.wake(&step.subst.apply(sig, &atom.term))?;
            parts.push(encoder.equate(atom.value, &woken));
        }
        parts.push(step.facts.encode_delayed(&mut encoder, is_instance)?);
        let counts =
            encoder.atoms().filter(|(atom, _)| system.scope.is_auto && system.is_never_negative(atom));
        let zero = || Expr::integer(0.into());
        parts.extend(
            counts.map(|(_, count)| Formula::compare(Expr::Unknown(count), Relation::AtLeast, zero())),
        );
        Ok((encoder, Formula::and(parts)))
    }

    fn compile(
        &mut self,
        system: &System,
        from: Option<ShapeId>,
        step: Step,
        encoded: Encoded,
    ) -> Option<Edge> {
        let (mut encoder, formula) = encoded;
        if formula == Formula::FALSE {
            return None;
        }
        let is_total = from.is_some_and(|from| self.is_total(from, &step));
        self.varying.learn(&system.vocabulary, &step.result);
        let mut namer = Namer::new(&system.vocabulary, &self.varying);
        let (skeleton, naming) = namer.skeleton(&step.result, &self.plan.carried);
        // Encoding a slot may meet a new atom, and naming an atom may make a new slot.
        let (mut values, mut atoms, mut atoms_seen) = (Vec::new(), Vec::new(), 0);
        loop {
            if let Some(term) = namer.values.get(values.len()) {
                values.push(encoder.value(term));
            } else if let Some((atom, value)) = encoder.atoms().nth(atoms_seen) {
                atoms_seen += 1;
                if namer.is_live(atom, skeleton.slots.len()) {
                    atoms.push((namer.atom(atom), value));
                }
            } else {
                break;
            }
        }
        let mut targets: Vec<Unknown> = (0..values.len()).map(|index| namer.slot(index).1).collect();
        let atoms = atoms.into_iter().map(|(term, own)| {
            let value = Unknown::new(targets.len() as u32, own.domain());
            targets.push(value);
            values.push(Value::of(own));
            Delayed { term, value }
        });
        let atoms = atoms.collect();
        let (links, keep) = link(&mut encoder, &values, &targets);
        let parts = system.scope.is_auto.then(|| Box::new(Parts { test: formula.clone(), values }));
        let leaves = if self.stepping.backward { Vec::new() } else { leaves(&encoder) };
        let formula = Formula::and(vec![formula, links]);
        let skeleton = self.intern_skeleton(skeleton);
        let target = self.intern(Shape { skeleton, atoms, width: targets.len() as u32 });
        Some(Edge {
            step,
            target,
            naming,
            guard: Guard::new(&formula),
            formula,
            keep,
            is_total,
            leaves,
            parts,
        })
    }

    fn is_total(&self, from: ShapeId, step: &Step) -> bool {
        let logical = &self.skeleton_of(from).logical;
        let image = |var| step.subst.get(var).and_then(Term::as_var).filter(|image| image.sort == var.sort);
        let images: IndexSet<_, FxBuildHasher> = logical.iter().filter_map(|&var| image(var)).collect();
        matches!(step.source, Source::Rule(_))
            && images.len() == logical.len()
            && step.pending.is_empty()
            && step.facts.delayed.is_empty()
    }
}

/// Chooses an unknown of the guard for each unknown of the target, adding one where no unused one has its value.
fn link(encoder: &mut Encoder, values: &[Value], targets: &[Unknown]) -> (Formula, Vec<Option<Unknown>>) {
    let mut keep = vec![None; encoder.width() as usize + values.len()];
    let mut equations = Vec::new();
    for (value, &target) in values.iter().zip(targets) {
        let is_free = |own: &Unknown| own.domain() == target.domain() && keep[own.index() as usize].is_none();
        let own = as_unknown(value).filter(is_free).unwrap_or_else(|| {
            let own = encoder.fresh(target.domain());
            equations.push(Formula::equal(&Value::of(own), value));
            own
        });
        keep[own.index() as usize] = Some(target);
    }
    (Formula::and(equations), keep)
}

fn as_unknown(value: &Value) -> Option<Unknown> {
    match value {
        Value::Bool(Formula::Unknown(unknown)) | Value::Number(Expr::Unknown(unknown)) => Some(*unknown),
        _ => None,
    }
}
