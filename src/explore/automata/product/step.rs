//! The arithmetic of an edge of the graph, with the numbers that it chooses as vertices.

use std::borrow::Cow;
use std::cell::Cell;

use itertools::Itertools;

use super::pieces::{Meaning, Space, vertex};
use crate::constraint::{Domain, Expr, Formula, Linear, Rational, Relation, Unknown, Value};
use crate::symbolic::automata::{Fit, Misfit, require};

/// A matrix has the square of this many entries.
const MAX_VERTICES: usize = 250;

/// How many linear forms of one value are looked at.
const MAX_ARMS: usize = 16;

/// The unit of time, and whether all clocks are whole numbers.
#[derive(Clone, Copy)]
pub struct Grain {
    pub scale: i64,
    pub is_whole: bool,
}

pub struct Step<'e> {
    pub test: Cow<'e, Formula>,
    /// By slot of the target.
    pub values: Cow<'e, [Value]>,
    /// The numbers that it chooses.
    pub chosen: Vec<Unknown>,
    /// Those that an equation of the test defines, each by the slots and later ones.
    pub defined: Vec<(Unknown, Expr)>,
    /// For a tick, over the slots and its one chosen number.
    pub delay: Option<Linear>,
}

/// A step over its vertices. A tick makes one of them, the negated delay, the zero of the target's clocks.
pub struct Frame {
    pub space: Space,
    /// That of the source.
    pub dimension: usize,
    pub zero: usize,
    grain: Grain,
    /// The chosen numbers whose vertices have no purpose yet.
    free: Vec<(Unknown, usize)>,
}

/// The linear forms that an expression may have, whichever way its tests go.
pub fn arms(expr: &Expr) -> Vec<Linear> {
    let all = match expr {
        Expr::Ite(_, then, otherwise) => [arms(then), arms(otherwise)].concat(),
        Expr::ToReal(inner) => arms(inner),
        Expr::Scale(factor, inner) => arms(inner).iter().map(|arm| arm.times(factor)).collect(),
        Expr::Sum(summands) => {
            let add =
                |arms: Vec<Linear>| arms.iter().fold(vertex(0), |sum, arm| sum.plus(&Rational::ONE, arm));
            summands.iter().map(arms).multi_cartesian_product().take(MAX_ARMS).map(add).collect()
        }
        _ => Vec::from_iter(Linear::of(expr)),
    };
    all.into_iter().take(MAX_ARMS).collect()
}

pub fn number(value: &Value) -> Option<&Expr> {
    if let Value::Number(number) = value { Some(number) } else { None }
}

impl<'e> Step<'e> {
    /// `slots` are the source's. `is_tick` is what its rule looks like.
    pub fn new(test: &'e Formula, values: &'e [Value], slots: &[Unknown], is_tick: bool) -> Self {
        let mut chosen = Vec::new();
        let mut note = |it: Unknown| {
            let is_chosen = it.index() as usize >= slots.len() && it.domain() != Domain::Boolean;
            chosen.extend((is_chosen && !chosen.contains(&it)).then_some(it));
        };
        test.for_each_unknown(&mut note);
        values.iter().for_each(|value| value.for_each_unknown(&mut note));
        let (test, values) = (Cow::Borrowed(test), Cow::Borrowed(values));
        let mut step = Step { test, values, chosen, defined: Vec::new(), delay: None };
        while step.chosen.len() > usize::from(is_tick)
            && let Some((unknown, expr)) = step.definition()
        {
            let image = |own| (own == unknown).then(|| Value::Number(expr.clone()));
            step.test = Cow::Owned(step.test.substitute(&image));
            step.values = step.values.iter().map(|value| value.substitute(&image)).collect();
            step.chosen.retain(|&own| own != unknown);
            step.defined.push((unknown, expr));
        }
        step.delay = step.find_delay(slots, is_tick);
        step
    }

    fn definition(&self) -> Option<(Unknown, Expr)> {
        let conjuncts = if let Formula::And(parts) = &*self.test {
            &parts[..]
        } else {
            std::slice::from_ref(&*self.test)
        };
        conjuncts.iter().find_map(|conjunct| {
            let Formula::Compare(Relation::Equal, left, right) = conjunct else { return None };
            let difference = Expr::subtract((**left).clone(), (**right).clone());
            let sum = Linear::of(&difference)?;
            let is_solvable = |(unknown, factor): &&(Unknown, Rational)| {
                self.chosen.contains(unknown) && factor.is_unit() && unknown.domain() == difference.domain()
            };
            let (unknown, factor) = sum.terms.iter().rev().find(is_solvable)?;
            Some((*unknown, Linear::unknown(*unknown).plus(&-factor, &sum).to_expr(unknown.domain())))
        })
    }

    /// The chosen number is the delay, or else the new value of a clock.
    fn find_delay(&self, slots: &[Unknown], is_tick: bool) -> Option<Linear> {
        let chosen = Linear::unknown(*self.chosen.iter().exactly_one().ok()?);
        let position = |sum: &Linear| {
            self.values.iter().position(|value| number(value).and_then(Linear::of).as_ref() == Some(sum))
        };
        if is_tick {
            let replaced = position(&chosen).and_then(|slot| slots.get(slot));
            return Some(replaced.map_or(chosen.clone(), |&slot| chosen.minus(&Linear::unknown(slot))));
        }
        // An action may take time too.
        let mut all = self.values.iter().filter_map(number).flat_map(arms);
        let moves = |arm| {
            moved(&arm, &chosen, slots)
                .is_some_and(|(slot, _)| position(&Linear::unknown(slots[slot])).is_none())
        };
        all.any(moves).then_some(chosen)
    }

    /// `meanings` are those of the slots, over so many vertices.
    pub fn frame(
        &self,
        meanings: impl Iterator<Item = (Unknown, Meaning)>,
        dimension: usize,
        grain: Grain,
    ) -> Fit<Frame> {
        let free = self.chosen.iter().copied().zip(dimension..).collect_vec();
        let own = free.iter().map(|&(unknown, index)| (unknown, Meaning::Sum(vertex(index))));
        let (meanings, width) = (meanings.chain(own).collect(), dimension + free.len());
        require(width <= MAX_VERTICES)?;
        require(!grain.is_whole || self.chosen.iter().all(|it| it.domain() == Domain::Integer))?;
        let space = Space {
            meanings,
            width,
            scale: grain.scale,
            is_whole: grain.is_whole,
            is_loose: Cell::new(false),
        };
        let mut frame = Frame { space, dimension, zero: 0, grain, free };
        if let Some(delay) = &self.delay {
            let delay = frame.space.linear(&delay.to_expr(Domain::Real)).ok_or(Misfit::Form)?;
            frame.zero = frame.dedicate(&delay.times(&Rational::MINUS_ONE)).ok_or(Misfit::Form)?;
        }
        Ok(frame)
    }
}

/// If the sum is a slot plus or less the delay: that slot, and whether it is less.
pub fn moved(sum: &Linear, delay: &Linear, slots: &[Unknown]) -> Option<(usize, bool)> {
    [(Rational::MINUS_ONE, false), (Rational::ONE, true)].into_iter().find_map(|(factor, is_timer)| {
        let rest = sum.clone().plus(&factor, delay);
        Some((slots.iter().position(|&slot| rest == Linear::unknown(slot))?, is_timer))
    })
}

impl Frame {
    /// Changes coordinates so that the sum is a vertex, if it has a free one.
    fn dedicate(&mut self, sum: &Linear) -> Option<usize> {
        let factor = |index: usize| sum.coefficient(vertex(index).terms[0].0).filter(|it| it.is_unit());
        let is_integral = sum.constant.is_integer() && sum.terms.iter().all(|(_, it)| it.is_integer());
        (is_integral || !self.grain.is_whole).then_some(())?;
        let at = self.free.iter().position(|&(_, index)| factor(index).is_some())?;
        let (unknown, index) = self.free.remove(at);
        let (own, factor) = (vertex(index), factor(index)?);
        let rest = sum.clone().plus(&-factor, &own);
        // A free vertex in the rest would change its meaning later.
        self.free.retain(|&(_, other)| rest.coefficient(vertex(other).terms[0].0).is_none());
        self.space.meanings.insert(unknown, Meaning::Sum(own.minus(&rest).times(factor)));
        Some(index)
    }

    /// Lets a clock of the target with this value count from a vertex of its own, if the step chooses it.
    pub fn provide_for(&mut self, clock: &Expr) {
        if let Some(clock) = self.space.linear(clock).filter(|_| !self.free.is_empty()) {
            self.dedicate(&clock.plus(&Rational::ONE, &vertex(self.zero)));
        }
    }

    /// A clock of the target with this value, as a vertex and an offset.
    pub fn image(&self, clock: &Linear) -> Option<(usize, Rational)> {
        let Linear { terms, constant } = clock.clone().plus(&Rational::ONE, &vertex(self.zero));
        (constant.is_integer() || !self.grain.is_whole).then_some(())?;
        match &terms[..] {
            [] => Some((0, constant)),
            [(unknown, factor)] if *factor == Rational::ONE => Some((unknown.index() as usize, constant)),
            _ => None,
        }
    }

    pub fn grain(&self) -> Grain {
        self.grain
    }
}
