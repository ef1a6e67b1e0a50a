//! What a step says about values, in a form that any encoder can take over.

use super::encode::Encoder;
use super::vocabulary::is_name;
use crate::constraint::{Formula, Unknown, Value};
use crate::term::{Stopped, Term, Var};

#[derive(Clone)]
pub struct Facts {
    /// The variable or parameter that each unknown of the guard and the definitions stands for.
    leaves: Vec<(Unknown, Term)>,
    guard: Formula,
    /// The variables that name values.
    definitions: Vec<(Term, Value)>,
    /// Equations of which a side waits for unknown structure.
    pub delayed: Vec<(Term, Term)>,
}

impl Facts {
    /// Keeps the definitions of the names in `terms` and in `delayed`.
    pub(super) fn new<'t>(
        encoder: &Encoder,
        guard: Formula,
        delayed: Vec<(Term, Term)>,
        terms: impl Iterator<Item = &'t Term>,
    ) -> Self {
        let mut names: Vec<Var> = Vec::new();
        if encoder.has_names() {
            names.extend(terms.flat_map(Term::var_occurrences).filter(|&var| is_name(var)));
            let sides = delayed.iter().flat_map(|(a, b)| [a, b]);
            names.extend(sides.flat_map(Term::var_occurrences).filter(|&var| is_name(var)));
            names.sort_unstable();
            names.dedup();
        }
        let defined = |var: Var| Some((encoder.system.sig().var(var), encoder.definition(var)?.clone()));
        let definitions: Vec<(Term, Value)> = names.into_iter().filter_map(defined).collect();
        let mut used = guard.unknowns();
        definitions.iter().for_each(|(_, value)| value.for_each_unknown(&mut |unknown| used.push(unknown)));
        let leaves = encoder.leaves().filter(|(_, unknown)| used.contains(unknown));
        Facts { leaves: leaves.map(|(term, own)| (own, term.clone())).collect(), guard, definitions, delayed }
    }

    /// A guard over these variables and parameters.
    pub fn of(leaves: Vec<(Unknown, Term)>, guard: Formula) -> Self {
        Facts { leaves, guard, definitions: Vec::new(), delayed: Vec::new() }
    }

    /// Says that two values are equal.
    pub fn same(a: Term, b: Term) -> Self {
        Facts { leaves: Vec::new(), guard: Formula::TRUE, definitions: Vec::new(), delayed: vec![(a, b)] }
    }

    /// `image` must take values to values.
    pub fn map(&self, mut image: impl FnMut(&Term) -> Term) -> Facts {
        Facts {
            leaves: self.leaves.iter().map(|(unknown, term)| (*unknown, image(term))).collect(),
            guard: self.guard.clone(),
            definitions: self.definitions.iter().map(|(name, value)| (image(name), value.clone())).collect(),
            delayed: self.delayed.iter().map(|(a, b)| (image(a), image(b))).collect(),
        }
    }

    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let names = self.definitions.iter().map(|(name, _)| name);
        self.leaves
            .iter()
            .map(|(_, term)| term)
            .chain(names)
            .chain(self.delayed.iter().flat_map(|(a, b)| [a, b]))
    }

    /// Whether the facts put a condition on this variable.
    pub fn tests(&self, var: Var) -> bool {
        let in_guard = |(unknown, term): &(Unknown, Term)| term.has_var(var) && self.guard.mentions(*unknown);
        self.leaves.iter().any(in_guard) || self.delayed.iter().any(|(a, b)| a.has_var(var) || b.has_var(var))
    }

    /// The guard. The encoder learns the names; one that was renamed into an ordinary variable gets an equation.
    pub fn encode_guard(&self, encoder: &mut Encoder) -> Formula {
        let values: Vec<Value> = self.leaves.iter().map(|(_, term)| encoder.value(term)).collect();
        let image = |unknown| Some(values[self.leaves.iter().position(|(own, _)| *own == unknown)?].clone());
        let mut parts = vec![self.guard.substitute(&image)];
        for (name, value) in &self.definitions {
            match name.as_var().filter(|&var| is_name(var)) {
                Some(var) => encoder.define(var, value.substitute(&image)),
                None => parts.push(Formula::equal(&encoder.value(name), &value.substitute(&image))),
            }
        }
        Formula::and(parts)
    }

    /// The delayed equations, after `encode_guard`. If they were `instantiated`, they are evaluated again.
    pub fn encode_delayed(&self, encoder: &mut Encoder, instantiated: bool) -> Result<Formula, Stopped> {
        let mut parts = Vec::new();
        for (a, b) in &self.delayed {
            let is_open = |term| encoder.system.vocabulary.is_open(term);
            parts.push(match instantiated {
                true if !is_open(a) && !is_open(b) => encoder.equation(a, b)?,
                true => {
                    let (a, b) = (encoder.wake(a)?, encoder.wake(b)?);
                    encoder.same(&a, &b)
                }
                false => encoder.same(a, b),
            });
        }
        Ok(Formula::and(parts))
    }
}
