//! Between the terms of the module and the codes and clocks of a network.

use itertools::Itertools;

use super::clocks::{Linear, Rate};
use super::network::Network;
use super::{Code, Fit, Misfit, require};
use crate::constraint::Rational;
use crate::term::{Term, Var};

/// What codes and matrices mean.
#[derive(Clone, PartialEq, Eq)]
pub struct Layout {
    /// The state, with `$i` for field `i`.
    pub frame: Term,
    /// The field of each clock from 1 on.
    pub clocks: Vec<(usize, Rate)>,
    /// The clock that timestamps are read against.
    pub now: Option<usize>,
    pub scale: i64,
}

impl Network {
    pub fn layout(&self) -> Layout {
        let clocks = &self.clocks;
        Layout {
            frame: self.frame.term.clone(),
            clocks: clocks.fields.clone(),
            now: clocks.now,
            scale: clocks.scale,
        }
    }

    /// By field and code.
    pub fn terms(&self) -> Vec<Vec<Term>> {
        self.terms.iter().map(|terms| terms.iter().cloned().collect()).collect()
    }

    /// The codes that the normal forms of another network's `terms` have here.
    pub fn codes_of(&mut self, terms: &[Vec<Term>]) -> Fit<Vec<Vec<Code>>> {
        require(terms.len() == self.terms.len())?;
        let mut codes = vec![Vec::new(); terms.len()];
        for (field, terms) in terms.iter().enumerate() {
            if self.clocks.of_field(field).is_some() {
                codes[field].push(0);
                continue;
            }
            for term in terms {
                codes[field].push(self.code(field, &self.system.rewriter.reduce(term)?)?);
            }
        }
        Ok(codes)
    }

    /// The codes and the clocks of a ground state.
    pub fn locate(&mut self, state: &Term) -> Fit<(Vec<Code>, Vec<Rational>)> {
        let terms = self.frame.split(state).map_err(|_| Misfit::Form)?;
        let (mut codes, mut values) = (vec![0; terms.len()], vec![Rational::ZERO; self.dimension()]);
        for (field, term) in terms.iter().enumerate() {
            let Some(clock) = self.clocks.of_field(field) else {
                codes[field] = self.code(field, term)?;
                continue;
            };
            require(self.system.vocabulary.is_value(term) && self.frame.admits(&self.system, field, term))?;
            values[clock] = self.system.vocabulary.numbers_in(term).next().ok_or(Misfit::Form)?.into();
        }
        Ok((codes, self.clocks.convert_all(&values)))
    }

    pub fn in_units(&self, clocks: &[Rational]) -> Fit<Vec<i32>> {
        clocks.iter().map(|value| self.clocks.in_units(value)).collect()
    }

    /// The clocks of an origin that depend on the start's variables.
    pub fn unknown_clocks(&self, origin: usize) -> Fit<Vec<usize>> {
        let terms = self.frame.split(&self.origins[origin].general).map_err(|_| Misfit::Form)?;
        let is_timed = |field: usize| self.clocks.of_field(field).is_some();
        require(terms.iter().enumerate().all(|(field, term)| term.is_ground() || is_timed(field)))?;
        let term = |clock: usize| &terms[self.clocks.fields[clock - 1].0];
        let is_known = |clock: usize| match self.clocks.now.filter(|_| self.clocks.is_timestamp(clock)) {
            Some(now) => term(clock) == term(now) || (term(clock).is_ground() && term(now).is_ground()),
            None => term(clock).is_ground(),
        };
        Ok((1..self.dimension()).filter(|&clock| !is_known(clock)).collect())
    }

    /// The state with these codes, and with `$i` in each other field `i`.
    pub fn pattern(&self, codes: &[Code]) -> Term {
        let term = |(field, &code): (usize, &Code)| {
            self.terms[field].get_index(code as usize).unwrap_or(&self.frame.fields[field]).clone()
        };
        self.frame.join(&self.system, &codes.iter().enumerate().map(term).collect_vec())
    }

    /// The variable of a clock's field in a `pattern`.
    pub fn variable(&self, clock: usize) -> &Term {
        &self.frame.fields[self.clocks.fields[clock - 1].0]
    }

    /// The fields of the clocks from the clocks, or the other way. It is linear.
    pub fn convert(&self, values: &[Rational]) -> Vec<Rational> {
        self.clocks.convert_all(values)
    }

    /// The value of a tick's unknown.
    pub fn unknown(&self, rule: usize, clocks: &[Rational], delay: &Rational) -> Option<(Var, Rational)> {
        let (var, Linear(coefficients)) = self.rules[rule].unknown.as_ref()?;
        let values = clocks[1..].iter().chain([delay]);
        let sum = coefficients[1..]
            .iter()
            .zip(values)
            .fold(coefficients[0].clone(), |sum, (factor, value)| sum + factor * value);
        Some((*var, sum))
    }
}
