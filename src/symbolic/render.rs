//! From formulas back to terms of the module.

use dashu_ratio::RBig;

use super::numbers::Classes;
use super::reduce::{Arithmetic, Connective};
use super::system::System;
use crate::constraint::{
    Domain, Expr, Formula, Linear, Operation, Rational, Relation, Unknown, Value, to_term,
};
use crate::term::{Hook, KindId, SmtOp, SortId, Special, SymbolId, Term};

/// A multiple of a Euclidean remainder.
struct Remainder {
    factor: Rational,
    dividend: Linear,
    modulus: Rational,
}

/// The linear part of so many times the expression. Its remainders, also those of its quotients, are added to the list.
fn without_remainders(expr: &Expr, times: &Rational, remainders: &mut Vec<Remainder>) -> Option<Linear> {
    match expr {
        Expr::Sum(parts) => parts.iter().try_fold(Linear::constant(Rational::ZERO), |sum, part| {
            Some(sum.plus(&Rational::ONE, &without_remainders(part, times, remainders)?))
        }),
        Expr::Scale(factor, inner) => without_remainders(inner, &(times * factor), remainders),
        Expr::ToReal(inner) => without_remainders(inner, times, remainders),
        Expr::Binary(operation @ (Operation::Div | Operation::Mod), dividend, modulus) => {
            let modulus = modulus.as_constant().filter(|&it| *it > Rational::ZERO)?.clone();
            let dividend = Linear::of(dividend)?;
            let share = if *operation == Operation::Div { times / &modulus } else { Rational::ZERO };
            let factor = if *operation == Operation::Div { -&share } else { times.clone() };
            remainders.push(Remainder { factor, dividend: dividend.clone(), modulus });
            Some(Linear::constant(Rational::ZERO).plus(&share, &dividend))
        }
        _ => Linear::of(expr).map(|it| it.times(times)),
    }
}

impl System {
    /// Conjuncts with the meaning of the formula: at most one `Boolean`, and a `Bool` for each part that speaks of
    /// anything but SMT sorts. `None` if that needs a quantifier, or an operator that the module lacks.
    pub fn render(&self, formula: &Formula, leaf: &dyn Fn(Unknown) -> Term) -> Option<Vec<Term>> {
        let parts = match formula {
            Formula::Constant(true) => &[],
            Formula::And(parts) => parts.as_slice(),
            _ => std::slice::from_ref(formula),
        };
        let (smt, others): (Vec<&Formula>, Vec<&Formula>) =
            parts.iter().partition(|part| self.is_smt(part, leaf));
        let smt = (!smt.is_empty()).then(|| Value::Bool(Formula::and(smt.into_iter().cloned().collect())));
        let smt = smt.map(|formula| to_term(self.sig(), &formula, leaf));
        smt.into_iter().chain(others.into_iter().map(|part| self.render_bool(part, leaf))).collect()
    }

    /// A constant value, as a term of this sort.
    pub fn literal(&self, value: &Value, sort: SortId) -> Option<Term> {
        match value {
            Value::Bool(formula) => self.vocabulary.truth(sort, *formula == Formula::TRUE),
            Value::Number(expr) => self.vocabulary.numeral(expr.as_constant()?.to_rbig(), sort),
        }
    }

    /// Some value of a sort of values.
    pub fn any_value(&self, sort: SortId) -> Option<Term> {
        match self.vocabulary.domain(sort) {
            Domain::Boolean => self.vocabulary.truth(sort, false),
            _ => [0, 1, -1].into_iter().find_map(|number: i8| self.vocabulary.numeral(number.into(), sort)),
        }
    }

    fn is_smt(&self, formula: &Formula, leaf: &dyn Fn(Unknown) -> Term) -> bool {
        let (sig, sorts) = (self.sig(), self.sig().sorts());
        let is_smt =
            |term: Term| sorts.members(sig.kind_of(&term)).iter().any(|&sort| sig.smt_sort(sort).is_some());
        self.vocabulary.has_smt_sorts() && formula.unknowns().into_iter().map(leaf).all(is_smt)
    }

    /// The formula as one `Bool`.
    pub fn render_bool(&self, formula: &Formula, leaf: &dyn Fn(Unknown) -> Term) -> Option<Term> {
        let connect = |connective: Connective, parts: &[&Formula]| {
            let (id, _) = self.sig().symbols().find(|&(id, _)| self.connective(id) == Some(connective))?;
            let args: Option<Vec<Term>> = parts.iter().map(|part| self.render_bool(part, leaf)).collect();
            Some(self.sig().app(id, args?))
        };
        match formula {
            Formula::Constant(truth) => self.vocabulary.bool_truth(*truth),
            Formula::Unknown(unknown) => {
                Some(leaf(*unknown)).filter(|term| self.vocabulary.is_bool(term.sort()))
            }
            Formula::Not(inner) => connect(Connective::Not, &[inner]),
            Formula::And(parts) => connect(Connective::And, &Vec::from_iter(parts)),
            Formula::Or(parts) => connect(Connective::Or, &Vec::from_iter(parts)),
            Formula::Iff(a, b) => connect(Connective::Xor, &[&Formula::not((**a).clone()), b]),
            Formula::Compare(relation, left, right) => self.render_comparison(*relation, left, right, leaf),
            Formula::Ite(_) | Formula::Exists(..) => None,
        }
    }

    /// With whole coefficients and no subtraction, which even `NAT` can write.
    fn render_comparison(
        &self,
        relation: Relation,
        left: &Expr,
        right: &Expr,
        leaf: &dyn Fn(Unknown) -> Term,
    ) -> Option<Term> {
        let (sig, numbers) = (self.sig(), self.vocabulary.numbers.as_ref()?);
        let operator = |wanted| self.operator(wanted);
        let mut remainders = Vec::new();
        let difference = without_remainders(
            &Expr::subtract(left.clone(), right.clone()),
            &Rational::ONE,
            &mut remainders,
        )?;
        remainders.retain(|it| !it.factor.is_zero());
        if let ([only], true) = (&remainders[..], relation == Relation::Equal && difference.terms.is_empty())
        {
            let value = -(&difference.constant / &only.factor);
            if value.is_integer() && !value.is_negative() && value < only.modulus {
                // A multiple is one whatever its sign.
                let multiple = only.dividend.clone().plus(&-value, &Linear::constant(Rational::ONE));
                let sides =
                    [self.render_rem(&multiple, &only.modulus, leaf)?, numbers.numeral(sig, RBig::ZERO)?];
                return Some(sig.app(self.equality(numbers.kind)?, sides));
            }
        }
        let Linear { terms, constant } = difference;
        let mut summands: Vec<(Rational, Option<Term>)> =
            terms.into_iter().map(|(it, factor)| (factor, Some(leaf(it)))).collect();
        for Remainder { factor, dividend, modulus } in remainders {
            // `rem` has the sign of its dividend.
            let (signed, modulus) =
                (self.render_rem(&dividend, &modulus, leaf)?, numbers.numeral(sig, modulus.to_rbig())?);
            let raised = sig.app(operator(Arithmetic::Add)?, [signed, modulus.clone()]);
            summands.push((factor, Some(sig.app(operator(Arithmetic::Remainder)?, [raised, modulus]))));
        }
        summands.extend((!constant.is_zero()).then_some((constant, None)));
        let has_fractions = numbers.numeral(sig, RBig::ONE / RBig::from(2)).is_some();
        let unit = summands
            .iter()
            .map(|(factor, _)| factor.abs())
            .reduce(|a, b| a.gcd(&b))
            .filter(|_| !has_fractions);
        let side = |is_negative: bool| {
            let summand = |(factor, unknown): &(Rational, Option<Term>)| {
                let factor = factor.abs() / unit.clone().unwrap_or(Rational::ONE);
                let numeral = numbers.numeral(sig, factor.to_rbig())?;
                match unknown {
                    Some(unknown) if sig.kind_of(unknown) != numbers.kind => None,
                    Some(unknown) if factor == Rational::ONE => Some(unknown.clone()),
                    Some(unknown) => {
                        Some(sig.app(operator(Arithmetic::Multiply)?, [numeral, unknown.clone()]))
                    }
                    None => Some(numeral),
                }
            };
            let own = summands.iter().filter(|(factor, _)| factor.is_negative() == is_negative);
            let own: Vec<Term> = own.map(summand).collect::<Option<_>>()?;
            if own.is_empty() {
                numbers.numeral(sig, RBig::ZERO)
            } else {
                Some(sig.app(operator(Arithmetic::Add)?, own))
            }
        };
        let symbol = match relation {
            Relation::Equal => self.equality(numbers.kind)?,
            _ => operator(Arithmetic::Compare(relation))?,
        };
        Some(sig.app(symbol, [side(false)?, side(true)?]))
    }

    /// `rem` of a sum that is congruent to this one, and has no subtraction.
    fn render_rem(
        &self,
        dividend: &Linear,
        modulus: &Rational,
        leaf: &dyn Fn(Unknown) -> Term,
    ) -> Option<Term> {
        let (sig, numbers) = (self.sig(), self.vocabulary.numbers.as_ref()?);
        let numeral = |number: &Rational| numbers.numeral(sig, number.to_rbig());
        let mut parts = Vec::new();
        for (unknown, factor) in &dividend.terms {
            let (own, factor) = (
                Some(leaf(*unknown)).filter(|it| sig.kind_of(it) == numbers.kind)?,
                factor.rem_euclid(modulus),
            );
            parts.push(match factor == Rational::ONE {
                true => own,
                false => sig.app(self.operator(Arithmetic::Multiply)?, [numeral(&factor)?, own]),
            });
        }
        let constant = dividend.constant.rem_euclid(modulus);
        if parts.is_empty() || !constant.is_zero() {
            parts.push(numeral(&constant)?);
        }
        let sum = sig.app(self.operator(Arithmetic::Add)?, parts);
        Some(sig.app(self.operator(Arithmetic::Remainder)?, [sum, numeral(modulus)?]))
    }

    fn operator(&self, wanted: Arithmetic) -> Option<SymbolId> {
        self.sig().symbols().map(|(id, _)| id).find(|&id| self.arithmetic(id) == Some(wanted))
    }

    /// A sort for any number that may be compared with those of this sort, and is whole if they are.
    pub fn widest_sort(&self, sort: SortId) -> Option<SortId> {
        let vocabulary = &self.vocabulary;
        let Some(numbers) = vocabulary.numbers_at(sort) else {
            return vocabulary.value_sort(sort).filter(|&own| vocabulary.domain(own) != Domain::Boolean);
        };
        let all = numbers.all(self.sig());
        let is_whole = vocabulary.domain(sort) == Domain::Integer;
        vocabulary.number_sort(numbers, if is_whole { all.and(Classes::WHOLE) } else { all })
    }

    /// The test of an inequality between two numbers of one kind.
    pub fn comparison(&self, left: &Term, relation: Relation, right: &Term) -> Option<Term> {
        let sig = self.sig();
        let smt = match relation {
            Relation::AtMost => SmtOp::LessOrEqual,
            Relation::AtLeast => SmtOp::GreaterOrEqual,
            Relation::Less => SmtOp::Less,
            Relation::Greater => SmtOp::Greater,
            Relation::Equal => SmtOp::Equal,
        };
        let (id, _) = sig.symbols().find(|&(id, symbol)| {
            (symbol.smt_op() == Some(smt) || self.arithmetic(id) == Some(Arithmetic::Compare(relation)))
                && sig.sorts().kind_of(symbol.declarations()[0].domain[0]) == sig.kind_of(left)
        })?;
        Some(sig.app(id, [left.clone(), right.clone()]))
    }

    /// The operator `_==_` of a kind.
    pub fn equality(&self, kind: KindId) -> Option<SymbolId> {
        let sig = self.sig();
        sig.symbols_hooked(Hook::Equality).iter().copied().find(|&id| {
            let (symbol, says) =
                (sig.symbol(id), |it: &Special| self.vocabulary.as_truth(it.term("equalTerm")?));
            sig.sorts().kind_of(symbol.declarations()[0].domain[0]) == kind
                && symbol.special().and_then(says) == Some(true)
        })
    }
}
