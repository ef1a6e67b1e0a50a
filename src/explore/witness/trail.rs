//! A path with all its unifiers composed and all its constraints kept.

use crate::constraint::{Formula, Region, Value};
use crate::symbolic::{Edge, Encoder, Facts, Source, Step, System, slot_unknown};
use crate::term::{Family, Fresh, Stopped, Subst, Term, Var, VarName};

/// One step of a trail, over the trail's variables.
#[derive(Clone)]
pub struct Stage {
    pub source: Source,
    /// The values of the variables that the user wrote in the rule or the query.
    pub bindings: Subst,
    /// The state that the step leads to in the direction of the search. A goal has none.
    pub state: Option<Term>,
}

#[derive(Clone)]
pub struct Trail {
    /// In the direction of the search.
    pub stages: Vec<Stage>,
    facts: Vec<Facts>,
    pub pending: Vec<(Term, Term)>,
    /// The values of the last state's slots and logical variables.
    pub last: Subst,
    /// A constraint on those slots, which tells this candidate from others along the same edges.
    pin: Formula,
    pub fresh: Fresh,
}

fn renamed(system: &System, term: &Term, renaming: &mut Subst, fresh: &mut Fresh) -> Term {
    system.sig().replace_vars(term, &mut |var| {
        if renaming.get(var).is_none() {
            renaming.bind(var, system.sig().var(fresh.var(var.sort)));
        }
        renaming.get(var).cloned()
    })
}

impl Trail {
    /// Works from the last step to the first, since each unifier only instantiates what came before it.
    /// Without a goal, the last state keeps the variables of its skeleton.
    pub fn new(system: &System, edges: &[&Edge], goal: Option<&Step>, pin: &Region) -> Self {
        let mut trail = Trail {
            stages: Vec::new(),
            facts: Vec::new(),
            pending: Vec::new(),
            last: Subst::new(),
            pin: pin.to_formula(),
            fresh: Fresh::new(Family::Hash),
        };
        let mut later = goal.map(|goal| trail.prepend(system, goal, Subst::new(), Vec::new()));
        for (position, edge) in edges.iter().rev().enumerate() {
            let values = later
                .unwrap_or_else(|| edge.naming.iter().map(|(var, _)| (var, system.sig().var(var))).collect());
            let (mut renaming, mut equations) = (Subst::new(), Vec::new());
            for (named, value) in
                edge.naming.iter().filter_map(|(var, named)| Some((named, values.get(var)?)))
            {
                match named.as_var().filter(|&own| renaming.get(own).is_none()) {
                    Some(own) => renaming.bind(own, value.clone()),
                    None => equations.push((named.clone(), value.clone())),
                }
            }
            if position == 0 {
                trail.last = values.clone();
            }
            later = Some(trail.prepend(system, &edge.step, renaming, equations));
        }
        trail.stages.reverse();
        trail
    }

    /// One of a state that meets the goal, and the values of that state's variables.
    pub(super) fn at_goal(system: &System, goal: &Step, state: &Term, pin: &Region) -> (Self, Subst) {
        let mut trail = Trail::new(system, &[], None, pin);
        let values = trail.prepend(system, goal, Subst::new(), Vec::new());
        trail.stages[0].state = Some(values.apply(system.sig(), state));
        trail.last = values.clone();
        (trail, values)
    }

    pub(super) fn begin_with(&mut self, start: Stage, facts: Facts) {
        self.stages.insert(0, start);
        self.facts.push(facts);
    }

    /// A variable that the renaming lacks gets a new one of the trail's.
    pub(super) fn renamed(&mut self, system: &System, term: &Term, renaming: &mut Subst) -> Term {
        renamed(system, term, renaming, &mut self.fresh)
    }

    /// Adds a step, and returns the values of the variables of the state that it starts from.
    fn prepend(
        &mut self,
        system: &System,
        step: &Step,
        mut renaming: Subst,
        equations: Vec<(Term, Term)>,
    ) -> Subst {
        let mut rename = |term: &Term| renamed(system, term, &mut renaming, &mut self.fresh);
        let subst: Subst = step.subst.iter().map(|(var, value)| (var, rename(value))).collect();
        self.facts.extend(equations.into_iter().map(|(named, value)| Facts::same(value, rename(&named))));
        self.facts.push(step.facts.map(&mut rename));
        self.pending.extend(step.pending.iter().map(|(a, b)| (rename(a), rename(b))));
        let part = |keep: fn(VarName) -> bool| -> Subst {
            subst.iter().filter(|(var, _)| keep(var.name)).map(|(var, value)| (var, value.clone())).collect()
        };
        let bindings = part(|name| matches!(name, VarName::Named(_)));
        self.stages.push(Stage { source: step.source, bindings, state: step.result.first().map(rename) });
        part(|name| matches!(name, VarName::Numbered(Family::Dollar | Family::Percent, _)))
    }

    /// Leaves only the instances in which two values are equal.
    pub fn assume(&mut self, a: Term, b: Term) {
        self.facts.push(Facts::same(a, b));
    }

    pub fn instantiate(&self, system: &System, subst: &Subst) -> Result<Trail, Stopped> {
        let (sig, instance) = (system.sig(), |term: &Term| system.reduce(&subst.apply(system.sig(), term)));
        let stage = |stage: &Stage| {
            let state = stage.state.as_ref().map(instance).transpose()?;
            Ok(Stage { source: stage.source, bindings: stage.bindings.then(sig, subst), state })
        };
        let pending: Result<Vec<_>, Stopped> =
            self.pending.iter().map(|(a, b)| Ok((instance(a)?, instance(b)?))).collect();
        Ok(Trail {
            stages: self.stages.iter().map(stage).collect::<Result<_, _>>()?,
            facts: self.facts.iter().map(|facts| facts.map(|term| subst.apply(sig, term))).collect(),
            pending: pending?.into_iter().filter(|(a, b)| a != b).collect(),
            last: self.last.then(sig, subst),
            pin: self.pin.clone(),
            fresh: self.fresh.clone(),
        })
    }

    /// All that it says about values. Equations on structure count once they have no logical variable.
    pub fn formula(&self, system: &System, encoder: &mut Encoder) -> Result<Formula, Stopped> {
        let slot =
            |(var, value): (Var, &Term)| Some((slot_unknown(&system.vocabulary, var)?, encoder.value(value)));
        let slots: Vec<(_, Value)> = self.last.iter().filter_map(slot).collect();
        let pin = self
            .pin
            .substitute(&|unknown| slots.iter().find(|(slot, _)| *slot == unknown).map(|(_, v)| v.clone()));
        let mut parts = vec![pin];
        for facts in &self.facts {
            parts.extend([facts.encode_guard(encoder), facts.encode_delayed(encoder, true)?]);
        }
        for (a, b) in self
            .pending
            .iter()
            .filter(|(a, b)| !system.vocabulary.is_open(a) && !system.vocabulary.is_open(b))
        {
            parts.push(encoder.equation(a, b)?);
        }
        parts.push(encoder.ranges());
        Ok(Formula::and(parts))
    }

    /// The condition under which its states, which must have no logical variable, are normal forms.
    pub fn normality(&self, encoder: &mut Encoder) -> Result<Formula, Stopped> {
        let states = self.stages.iter().flat_map(|stage| &stage.state);
        Ok(Formula::and(states.map(|state| encoder.is_normal(state)).collect::<Result<_, _>>()?))
    }

    /// The values of all the query's variables. Both ends agree on those that they share.
    pub fn query_bindings(&self) -> Subst {
        let mut bindings = Subst::new();
        for stage in self.stages.iter().filter(|stage| !matches!(stage.source, Source::Rule(_))) {
            stage.bindings.iter().for_each(|(var, value)| bindings.bind(var, value.clone()));
        }
        bindings
    }

    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let stages = self
            .stages
            .iter()
            .flat_map(|stage| stage.bindings.iter().map(|(_, value)| value).chain(&stage.state));
        stages
            .chain(self.facts.iter().flat_map(Facts::terms))
            .chain(self.pending.iter().flat_map(|(a, b)| [a, b]))
    }
}
