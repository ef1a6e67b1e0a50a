//! The graph of shapes, built on demand. An edge is a narrowing step compiled to arithmetic:
//! a guard over the source's unknowns and new ones, and which of these become the target's.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::doubt::Doubt;
use super::encode::Encoder;
use super::plan::{Plan, Source, Transition};
use super::positions::Visibility;
use super::query::{Query, Settings};
use super::shape::{Delayed, Namer, Shape, ShapeId, Skeleton, SkeletonId};
use super::step::{Step, Stepper};
use super::system::System;
use crate::constraint::{Formula, Guard, Unknown, Value};
use crate::term::{Stopped, Subst, Term};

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
}

/// What leads out of a shape, and why that may not be all.
pub struct Exits<T> {
    pub all: Vec<Rc<T>>,
    pub doubts: Vec<Doubt>,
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
    pub settings: Settings,
    visibility: Vec<(usize, Visibility)>,
    skeletons: IndexMap<Vec<Term>, Rc<Skeleton>, FxBuildHasher>,
    shapes: IndexSet<Rc<Shape>, FxBuildHasher>,
    caches: Vec<Cache>,
}

impl Graph {
    pub fn new(system: Rc<System>, query: &Query, settings: Settings) -> Result<Self, Stopped> {
        let rules = &system.theory().rules;
        let visible = |index: usize| (index, Visibility::new(&system, &rules[index], settings.backward));
        Ok(Graph {
            plan: Rc::new(Plan::new(&system, query, &settings)?),
            visibility: system.rules_used().map(visible).collect(),
            skeletons: IndexMap::default(),
            shapes: IndexSet::default(),
            caches: Vec::new(),
            settings,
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
        let (skeleton, naming) = Namer::new(&self.system.vocabulary).skeleton(terms);
        let width = skeleton.slots.len() as u32;
        let skeleton = self.intern_skeleton(skeleton);
        (self.intern(Shape { skeleton, atoms: Vec::new(), width }), naming)
    }

    /// An encoder that knows the shape's slots and atoms, and numbers new unknowns after them.
    pub fn encoder(&self, id: ShapeId) -> Encoder<'_> {
        self.shape(id).encoder(&self.system.vocabulary, self.skeleton_of(id), self.shape(id).width)
    }

    pub fn origins(&mut self) -> Result<Exits<Edge>, Stopped> {
        self.edges_by(None, &self.plan.clone().origins)
    }

    /// The edges into the states that a transition without a left side describes.
    pub fn edges_by(
        &mut self,
        from: Option<ShapeId>,
        transitions: &[Transition],
    ) -> Result<Exits<Edge>, Stopped> {
        let (steps, doubts) = self.steps(from, transitions)?;
        let (system, mut all) = (self.system.clone(), Vec::new());
        for step in steps {
            let encoded = self.encode(&system, from, &step)?;
            // A backward search drops atoms, so it first evaluates those that a case split can.
            let cases = if self.settings.backward { self.split(&step, &encoded.0)? } else { None };
            let Some(cases) = cases else {
                all.extend(self.compile(&system, from, step, encoded).map(Rc::new));
                continue;
            };
            for case in cases {
                let encoded = self.encode(&system, from, &case)?;
                all.extend(self.compile(&system, from, case, encoded).map(Rc::new));
            }
        }
        Ok(Exits { all, doubts })
    }

    pub fn known_edges(&self, from: ShapeId) -> Option<&Rc<Exits<Edge>>> {
        self.caches[from.0].edges.as_ref()
    }

    pub fn edges(&mut self, from: ShapeId) -> Result<Rc<Exits<Edge>>, Stopped> {
        if let Some(known) = self.known_edges(from) {
            return Ok(known.clone());
        }
        let mut exits = self.edges_by(Some(from), &self.plan.clone().rules)?;
        let state = &self.skeleton_of(from).terms[0];
        let missed =
            self.visibility.iter().filter(|(_, rule)| rule.misses_redex_in(self.system.sig(), state));
        exits.doubts.extend(missed.map(|&(index, _)| Doubt::NotTopmost(index)));
        exits.doubts.extend(self.stuck(from));
        Ok(self.caches[from.0].edges.insert(Rc::new(exits)).clone())
    }

    pub fn goals(&mut self, from: ShapeId) -> Result<Rc<Exits<Goal>>, Stopped> {
        if let Some(known) = &self.caches[from.0].goals {
            return Ok(known.clone());
        }
        let (steps, mut doubts) = self.steps(Some(from), &self.plan.goals)?;
        doubts.extend(self.stuck(from));
        let mut all = Vec::new();
        for step in steps {
            let encode = |step: &Step| self.encode(&self.system, Some(from), step);
            let whole = encode(&step)?;
            let cases = match self.split(&step, &whole.0)? {
                Some(cases) => cases.iter().map(encode).collect::<Result<_, _>>()?,
                None => vec![whole],
            };
            let congruent =
                |(mut encoder, formula): Encoded| Formula::and(vec![formula, encoder.congruence()]);
            let formula = Formula::or(cases.into_iter().map(congruent).collect());
            if formula != Formula::FALSE {
                all.push(Rc::new(Goal { step, guard: Guard::new(&formula), formula }));
            }
        }
        Ok(self.caches[from.0].goals.insert(Rc::new(Exits { all, doubts })).clone())
    }

    fn stuck(&self, shape: ShapeId) -> Option<Doubt> {
        self.system.vocabulary.stuck_part(&self.skeleton_of(shape).terms[0]).cloned().map(Doubt::Stuck)
    }

    fn steps(
        &self,
        from: Option<ShapeId>,
        transitions: &[Transition],
    ) -> Result<(Vec<Step>, Vec<Doubt>), Stopped> {
        let terms = from.map_or(&[][..], |shape| &self.skeleton_of(shape).terms);
        let mut doubts = Vec::new();
        let mut stepper = Stepper {
            system: &self.system,
            terms,
            irreducible: terms.get(1 + self.plan.tracked.len()..).unwrap_or_default(),
            settings: self.settings,
            doubts: &mut doubts,
        };
        let mut steps = Vec::new();
        for transition in transitions {
            steps.extend(stepper.steps(transition)?);
        }
        Ok((steps, doubts))
    }

    /// The step for each case of the variables of finite sorts that keep atoms delayed, if there are such variables.
    fn split(&self, step: &Step, encoder: &Encoder) -> Result<Option<Vec<Step>>, Stopped> {
        let system = &self.system;
        let blocking = || encoder.atoms().flat_map(|(atom, _)| system.vocabulary.logical_vars(atom));
        if !blocking().any(|var| system.cases.is_finite(var.sort)) {
            return Ok(None);
        }
        let mut fresh = step.fresh.clone();
        let cases = system.cases.split_finite(blocking(), &mut fresh);
        cases.iter().map(|case| step.instantiate(system, case, fresh.clone()).map(Some)).collect()
    }

    /// The step's facts, and its effect on the slots and atoms of the source, which wakes the atoms.
    fn encode<'s>(
        &self,
        system: &'s System,
        from: Option<ShapeId>,
        step: &Step,
    ) -> Result<Encoded<'s>, Stopped> {
        let vocabulary = &system.vocabulary;
        let mut encoder = Encoder::new(vocabulary, from.map_or(0, |shape| self.shape(shape).width));
        let mut parts = Vec::new();
        if let Some(from) = from {
            let (shape, skeleton) = (self.shape(from), self.skeleton_of(from));
            for (var, unknown) in skeleton.slots.iter().copied().chain(shape.atom_slots(vocabulary, skeleton))
            {
                parts.push(encoder.equate(unknown, &system.value_of(var, &step.subst)?));
            }
            for atom in &shape.atoms {
                parts.push(encoder.equate(atom.value, &system.instance(&atom.term, &step.subst)?));
            }
        }
        parts.extend(step.facts.iter().map(|fact| encoder.fact(fact)));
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
        let is_total = from.is_some_and(|from| self.is_total(from, &step, &encoder));
        let mut namer = Namer::new(&system.vocabulary);
        let (skeleton, naming) = namer.skeleton(&step.result);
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
        let formula = Formula::and(vec![formula, links]);
        let skeleton = self.intern_skeleton(skeleton);
        let target = self.intern(Shape { skeleton, atoms, width: targets.len() as u32 });
        Some(Edge { step, target, naming, guard: Guard::new(&formula), formula, keep, is_total })
    }

    fn is_total(&self, from: ShapeId, step: &Step, encoder: &Encoder) -> bool {
        let logical = &self.skeleton_of(from).logical;
        let image = |var| step.subst.get(var).and_then(Term::as_var).filter(|image| image.sort == var.sort);
        let images: IndexSet<_, FxBuildHasher> = logical.iter().filter_map(|&var| image(var)).collect();
        let is_old = |(_, value): (&Term, Unknown)| value.index() < self.shape(from).width;
        matches!(step.source, Source::Rule(_))
            && images.len() == logical.len()
            && step.pending.is_empty()
            && encoder.atoms().all(is_old)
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
        Value::Bool(Formula::Unknown(unknown)) | Value::Number(crate::constraint::Expr::Unknown(unknown)) => {
            Some(*unknown)
        }
        _ => None,
    }
}
