//! The operators of `Nat`, `Int` and `Rat` on unknown numbers.

use dashu_ratio::RBig;

use super::{Exit, Flow, Reducer};
use crate::constraint::{Domain, Expr, Formula, Operation, Rational, Relation, Value};
use crate::symbolic::numbers::Classes;
use crate::symbolic::obstacle::Obstacle;
use crate::symbolic::system::System;
use crate::term::{Fresh, Hook, SymbolId, Term, Var};

/// The highest power that is multiplied out.
const MAX_EXPONENT: usize = 8;

/// The greatest magnitude of an unknown that is taken one numeral at a time.
const MAX_ENUMERATED: i64 = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arithmetic {
    Successor,
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Quotient,
    Remainder,
    Power,
    Distance,
    Absolute,
    Least,
    Greatest,
    Floor,
    Ceiling,
    Truncate,
    Fraction,
    Divides,
    Compare(Relation),
    /// Built in, and beyond the solver.
    Other,
}

impl Arithmetic {
    pub(super) fn of(system: &System, id: SymbolId) -> Option<Self> {
        let (numbers, sig) = (system.vocabulary.numbers.as_ref()?, system.sig());
        let symbol = sig.symbol(id);
        let domain = &symbol.declarations()[0].domain;
        if domain.is_empty() || domain.iter().any(|&sort| sig.sorts().kind_of(sort) != numbers.kind) {
            return None;
        }
        let Some(special) = symbol.special() else { return Arithmetic::rounding(system, id) };
        Some(match (special.hook, special.data.first().map_or("", |name| name.as_str())) {
            (Hook::Succ, _) => Arithmetic::Successor,
            (Hook::Minus, _) => Arithmetic::Negate,
            (Hook::Division, _) => Arithmetic::Divide,
            (Hook::NumberOp | Hook::AcuNumberOp | Hook::CuiNumberOp, name) => match name {
                "+" => Arithmetic::Add,
                "-" => Arithmetic::Subtract,
                "*" => Arithmetic::Multiply,
                "quo" => Arithmetic::Quotient,
                "rem" => Arithmetic::Remainder,
                "^" => Arithmetic::Power,
                "sd" => Arithmetic::Distance,
                "abs" => Arithmetic::Absolute,
                "min" => Arithmetic::Least,
                "max" => Arithmetic::Greatest,
                "divides" => Arithmetic::Divides,
                "<" => Arithmetic::Compare(Relation::Less),
                "<=" => Arithmetic::Compare(Relation::AtMost),
                ">" => Arithmetic::Compare(Relation::Greater),
                ">=" => Arithmetic::Compare(Relation::AtLeast),
                _ => Arithmetic::Other,
            },
            _ => return None,
        })
    }

    /// Whether the solver can apply it to delayed atoms, which have no cases.
    pub fn is_linear(self) -> bool {
        use Arithmetic::*;
        matches!(self, Successor | Add | Subtract | Least | Greatest | Compare(_))
    }

    pub fn on_atoms(self, term: &Term, values: Vec<Value>) -> Option<Value> {
        let number = |value| if let Value::Number(number) = value { Some(number) } else { None };
        let mut numbers = values.into_iter().map(number).collect::<Option<Vec<_>>>()?.into_iter();
        let first = numbers.next()?;
        Some(match self {
            Arithmetic::Successor => {
                Value::Number(Expr::add(first, Expr::integer(RBig::from(term.exponent()?.clone()).into())))
            }
            Arithmetic::Add => Value::Number(numbers.fold(first, Expr::add)),
            Arithmetic::Subtract => Value::Number(Expr::subtract(first, numbers.next()?)),
            Arithmetic::Least | Arithmetic::Greatest => {
                Value::Number(numbers.fold(first, |a, b| Expr::extreme(self == Arithmetic::Least, a, b)))
            }
            Arithmetic::Compare(relation) => Value::Bool(Formula::compare(first, relation, numbers.next()?)),
            _ => return None,
        })
    }

    /// `RAT` defines these by equations on fractions. A symbol counts if it has the name, and agrees on samples.
    fn rounding(system: &System, id: SymbolId) -> Option<Self> {
        let (numbers, sig) = (system.vocabulary.numbers.as_ref()?, system.sig());
        let (rounding, exact): (_, fn(&RBig) -> RBig) =
            match (sig.symbol(id).name.as_str(), sig.symbol(id).arity()) {
                ("floor", 1) => (Arithmetic::Floor, |it| it.floor().into()),
                ("ceiling", 1) => (Arithmetic::Ceiling, |it| it.ceil().into()),
                ("trunc", 1) => (Arithmetic::Truncate, |it| it.trunc().into()),
                ("frac", 1) => (Arithmetic::Fraction, RBig::fract),
                _ => return None,
            };
        let agrees = |halves: i8| {
            let sample = RBig::from_parts(halves.into(), 2_u8.into());
            let result =
                system.rewriter.reduce(&sig.app(id, [numbers.numeral(sig, sample.clone())?])).ok()?;
            (numbers.number(&result)? == exact(&sample)).then_some(())
        };
        (-5..=5).try_for_each(agrees).map(|()| rounding)
    }
}

fn whole(value: i64) -> Expr {
    Expr::integer(value.into())
}

fn negated(number: Expr) -> Expr {
    Expr::scale(&Rational::MINUS_ONE, number)
}

impl Reducer<'_, '_> {
    /// The normal form, unless an argument is no number that the operator takes.
    pub(super) fn calculate(&mut self, operator: Arithmetic, term: &Term) -> Flow<Option<Term>> {
        let (vocabulary, sig) = (&self.system.vocabulary, self.system.sig());
        let (numbers, others): (Vec<Term>, Vec<Term>) =
            term.args().iter().cloned().partition(|it| vocabulary.is_value(it));
        if others.is_empty() {
            let Some(value) = self.value_of(operator, term)? else { return Ok(None) };
            return Ok(match value {
                Value::Bool(formula) => {
                    self.formula_term(formula, sig.symbol(term.symbol()).declarations()[0].range)
                }
                Value::Number(number) => Some(self.number_term(number, self.classes_of(term))),
            });
        }
        if numbers.len() > 1 && sig.symbol(term.symbol()).axioms.assoc {
            let folded = self.reduce(&sig.with_args(term, numbers))?;
            return self
                .reduce_to_formula(&sig.with_args(term, others.into_iter().chain([folded])))
                .map(Some);
        }
        if !others.iter().all(|other| vocabulary.is_open(other)) {
            return Ok(None);
        }
        Ok(Some(self.wait(term.clone())))
    }

    /// What the sorts tell of a number.
    pub(super) fn classes_of(&self, term: &Term) -> Classes {
        let Some(numbers) = &self.system.vocabulary.numbers else { return Classes::default() };
        numbers.classes(term.sort())
    }

    pub(super) fn number(&mut self, term: &Term) -> Expr {
        match self.encoder.value(term) {
            Value::Number(number) => number,
            Value::Bool(_) => unreachable!("a value of a number's kind is a number"),
        }
    }

    /// A numeral, or a name whose sort has these classes.
    pub(super) fn number_term(&mut self, number: Expr, mut classes: Classes) -> Term {
        let (vocabulary, sig) = (&self.system.vocabulary, self.system.sig());
        let numbers = vocabulary.numbers.as_ref().expect("only a module with numbers calculates");
        let number = number.simplified();
        if let Some(numeral) = number.as_constant().and_then(|it| numbers.numeral(sig, it.to_rbig())) {
            return numeral;
        }
        if number.domain() == Domain::Integer {
            classes = classes.and(Classes::WHOLE);
        }
        let sort = vocabulary.number_sort(numbers, classes).unwrap_or(sig.sorts().top(numbers.kind));
        self.encoder.name(Value::Number(number), sort)
    }

    /// A case for each value of a whole unknown, if the present case leaves it few.
    pub fn each_value(&mut self, unknown: Var) -> Flow<Option<Term>> {
        let term = self.system.sig().var(unknown);
        let number = self.number(&term);
        let compared = |relation, value: i64| Formula::compare(number.clone(), relation, whole(value));
        let candidates = Vec::from_iter(-MAX_ENUMERATED - 1..=MAX_ENUMERATED + 1);
        let first = candidates.partition_point(|&it| !self.may_hold(&compared(Relation::AtMost, it)));
        let end = candidates.partition_point(|&it| self.may_hold(&compared(Relation::AtLeast, it)));
        if first == 0 || end == candidates.len() {
            return Ok(None);
        }
        let value = candidates[first + self.choose(end.saturating_sub(first), &term)?];
        self.assume(compared(Relation::Equal, value))?;
        self.system.vocabulary.numeral(value.into(), unknown.sort).ok_or(Exit::Empty).map(Some)
    }

    /// Whether a number is of one of the classes, in a case for each answer.
    pub(super) fn is_among(&mut self, term: &Term, classes: Classes) -> Flow<bool> {
        let possible = self.classes_of(term);
        if possible.is_within(classes) {
            return Ok(true);
        }
        let formula = classes.hold(&self.number(term), possible);
        self.decide(formula, term)
    }

    fn value_of(&mut self, operator: Arithmetic, term: &Term) -> Flow<Option<Value>> {
        use Arithmetic::*;
        let args = term.args();
        let is_defined = match operator {
            Successor => self.is_among(&args[0], Classes::NATURAL)?,
            Distance => {
                self.is_among(&args[0], Classes::NATURAL)? && self.is_among(&args[1], Classes::NATURAL)?
            }
            Divide | Quotient | Remainder => !self.is_among(&args[1], Classes::ZERO)?,
            Divides => !self.is_among(&args[0], Classes::ZERO)?,
            _ => true,
        };
        if !is_defined {
            return Ok(None);
        }
        let beyond = || Exit::Obstructed(Obstacle::BuiltIn(term.clone()));
        let values: Vec<Expr> = args.iter().map(|arg| self.number(arg)).collect();
        let (first, last) = (values[0].clone(), values[values.len() - 1].clone());
        let fold = |join: fn(Expr, Expr) -> Expr| values[1..].iter().cloned().fold(first.clone(), join);
        let product = |a, b| Expr::binary(Operation::Product, a, b);
        Ok(Some(Value::Number(match operator {
            Successor | Add | Subtract | Compare(_) => {
                return Ok(operator.on_atoms(term, values.into_iter().map(Value::Number).collect()));
            }
            Negate => negated(first),
            Multiply => fold(product),
            Divide => Expr::binary(Operation::Quotient, first, last),
            Quotient => self.quotient(first, last, term)?,
            Remainder => {
                Expr::subtract(first.clone(), product(last.clone(), self.quotient(first, last, term)?))
            }
            Power => {
                let exponent = last.as_constant().filter(|it| it.is_integer()).map(Rational::to_rbig);
                let exponent = exponent
                    .and_then(|it| usize::try_from(it.numerator()).ok())
                    .filter(|&it| it <= MAX_EXPONENT);
                std::iter::repeat_n(first, exponent.ok_or_else(beyond)?).fold(whole(1), product)
            }
            Distance => self.absolute(Expr::subtract(first, last)),
            Absolute => self.absolute(first),
            Least | Greatest => self.extreme_of(operator == Least, values),
            Floor => Expr::floor(first),
            Ceiling => negated(Expr::floor(negated(first))),
            Truncate => self.quotient(first, whole(1), term)?,
            Fraction => Expr::subtract(first.clone(), self.quotient(first, whole(1), term)?),
            Divides => {
                let multiple = product(first.clone(), self.quotient(last.clone(), first, term)?);
                return Ok(Some(Value::Bool(Formula::compare(last, Relation::Equal, multiple))));
            }
            Other => return Err(beyond()),
        })))
    }

    /// Rounds towards zero.
    fn quotient(&mut self, dividend: Expr, divisor: Expr, about: &Term) -> Flow<Expr> {
        let mut is_negative = false;
        let mut magnitude = |number: Expr| -> Flow<Expr> {
            let is_natural =
                self.decide(Formula::compare(number.clone(), Relation::AtLeast, whole(0)), about)?;
            is_negative ^= !is_natural;
            Ok(if is_natural { number } else { negated(number) })
        };
        let (dividend, divisor) = (magnitude(dividend)?, magnitude(divisor)?);
        let quotient = match dividend.domain().min(divisor.domain()) {
            Domain::Integer => Expr::binary(Operation::Div, dividend, divisor),
            _ => Expr::floor(Expr::binary(Operation::Quotient, dividend, divisor)),
        };
        Ok(if is_negative { negated(quotient) } else { quotient })
    }

    fn absolute(&self, number: Expr) -> Expr {
        // `sd(max(A, B), B)` is how `monus` is written, and is `max(A - B, 0)`.
        let number = number.simplified();
        self.extreme_of(false, vec![number.clone(), negated(number).simplified()])
    }

    /// Without the members that another is at least as good as, in the present case.
    pub(super) fn extreme_of(&self, is_least: bool, members: Vec<Expr>) -> Expr {
        let relation = if is_least { Relation::Less } else { Relation::Greater };
        let may_beat = |a: &Expr, b: &Expr| self.may_hold(&Formula::compare(a.clone(), relation, b.clone()));
        let mut kept: Vec<Expr> = Vec::new();
        for member in members {
            if kept.iter().all(|other| may_beat(&member, other)) {
                kept.retain(|other| may_beat(other, &member));
                kept.push(member);
            }
        }
        kept.into_iter()
            .reduce(|a, b| Expr::extreme(is_least, a, b))
            .expect("the first member is kept or replaced")
    }

    /// A least or greatest becomes an unknown that equals it, so that its uses do not each repeat all its cases.
    pub fn as_unknown(&mut self, term: Term, fresh: &mut Fresh) -> Flow<Term> {
        let vocabulary = &self.system.vocabulary;
        if term.as_var().is_none()
            || !vocabulary.is_value(&term)
            || vocabulary.numbers_at(term.sort()).is_none()
        {
            return Ok(term);
        }
        let number = self.number(&term);
        if number.as_extreme().is_none() {
            return Ok(term);
        }
        let unknown = self.system.sig().var(fresh.var(term.sort()));
        let own = self.number(&unknown);
        let halves =
            [Relation::AtMost, Relation::AtLeast].map(|it| Formula::compare(own.clone(), it, number.clone()));
        self.assume_ranges(&unknown);
        self.assume(Formula::and(halves.into()))?;
        Ok(unknown)
    }

    /// Gives each unknown number among the arguments the sort of its place. See `places`.
    pub(super) fn cast_arguments(&mut self, term: Term) -> Flow<Term> {
        let (vocabulary, sig) = (&self.system.vocabulary, self.system.sig());
        let Some(numbers) = &vocabulary.numbers else { return Ok(term) };
        let is_unknown = |arg: &Term| {
            sig.kind_of(arg) == numbers.kind
                && (arg.as_var().is_some() || vocabulary.is_parameter(arg))
                && vocabulary.is_value(arg)
        };
        if !term.args().iter().any(is_unknown) {
            return Ok(term);
        }
        let (mut args, mut is_changed) = (term.args().to_vec(), false);
        for (position, arg) in args.iter_mut().enumerate().filter(|(_, arg)| is_unknown(arg)) {
            let groups = vocabulary.groups(numbers, vocabulary.place(&term, position));
            // The matcher may have passed a number on from one place to another of its sort.
            let is_exact = |&(group, sort): &(Classes, _)| {
                sort == Some(arg.sort()) && group == numbers.classes(arg.sort())
            };
            if groups.iter().any(is_exact) {
                continue;
            }
            let mut chosen = None;
            for (count, &(group, sort)) in (1..).zip(groups.iter()) {
                if count == groups.len() || self.is_among(arg, group)? {
                    chosen = sort;
                    break;
                }
            }
            let sort = chosen.ok_or_else(|| Exit::Obstructed(Obstacle::Membership(term.clone())))?;
            if sort != arg.sort() {
                let number = self.encoder.value(arg);
                (*arg, is_changed) = (self.encoder.name(number, sort), true);
            }
        }
        Ok(if is_changed { sig.with_args(&term, args) } else { term })
    }

    /// What a pattern `s^n(N)` or `- N` leaves for `N`, if the term is of that form.
    pub fn peel(&mut self, pattern: &Term, term: &Term) -> Flow<Option<Term>> {
        let (vocabulary, sig) = (&self.system.vocabulary, self.system.sig());
        if !vocabulary.is_value(term) {
            return Ok((term.symbol() == pattern.symbol()).then_some(()).and_then(|()| {
                match (term.exponent(), pattern.exponent()) {
                    (Some(own), Some(taken)) => {
                        (own >= taken).then(|| sig.power(term.symbol(), own - taken, term.args()[0].clone()))
                    }
                    _ => Some(term.args()[0].clone()),
                }
            }));
        }
        let number = self.number(term);
        let (inner, least) = match pattern.exponent() {
            Some(count) => (Expr::subtract(number, Expr::integer(RBig::from(count.clone()).into())), 0),
            None => (negated(number), 1),
        };
        let is_large = Formula::compare(inner.clone(), Relation::AtLeast, whole(least));
        let fits = self.decide(is_large, term)? && self.is_among(term, Classes::WHOLE)?;
        Ok(fits.then(|| self.number_term(inner, Classes::NATURAL)))
    }

    /// Whether a pattern `I / N` can be matched against the term as it stands. It can't, if that is an unknown fraction.
    pub fn may_take_apart(&mut self, term: &Term) -> Flow<()> {
        let vocabulary = &self.system.vocabulary;
        let is_unknown = vocabulary.is_value(term) && !vocabulary.is_concrete(term);
        if is_unknown && !self.is_among(term, Classes::WHOLE)? {
            return Err(Exit::Obstructed(Obstacle::BuiltIn(term.clone())));
        }
        Ok(())
    }
}
