//! Operations on integers: on machine words while the result fits, and on big numbers otherwise.

use std::cmp::Ordering;

use dashu_base::{Abs, BitTest, Gcd, UnsignedAbs};
use dashu_int::fast_div::ConstDivisor;
use dashu_int::{IBig, UBig};

use super::Hooks;
use crate::term::{Signature, Term};

/// Powers and shifts with longer results stay unevaluated.
const MAX_BITS: usize = 1 << 32;

#[derive(Clone, Copy)]
pub enum Operation {
    Unary(fn(IBig) -> IBig),
    Binary(fn(i64, i64) -> Option<i64>, fn(IBig, IBig) -> Option<IBig>),
    Compare(fn(Ordering) -> bool),
    Divides,
    ModularPower,
}

impl Operation {
    pub fn named(name: &str, arity: usize) -> Option<Operation> {
        use Operation::{Binary, Compare, Divides, ModularPower, Unary};
        Some(match (name, arity) {
            ("-", 1) => Unary(|a| -a),
            ("abs", 1) => Unary(IBig::abs),
            ("~", 1) => Unary(|a| !a),
            ("+", 2) => Binary(i64::checked_add, |a, b| Some(a + b)),
            ("-", 2) => Binary(i64::checked_sub, |a, b| Some(a - b)),
            ("*", 2) => Binary(i64::checked_mul, |a, b| Some(a * b)),
            ("sd", 2) => Binary(|a, b| (a >= 0 && b >= 0).then(|| (a - b).abs()), distance),
            ("quo", 2) => Binary(i64::checked_div, |a, b| (!b.is_zero()).then(|| a / b)),
            ("rem", 2) => Binary(i64::checked_rem, |a, b| (!b.is_zero()).then(|| a % b)),
            ("^", 2) => Binary(|a, b| a.checked_pow(b.try_into().ok()?), power),
            ("gcd", 2) => Binary(|_, _| None, |a, b| Some(gcd(&a, &b).into())),
            ("lcm", 2) => Binary(|_, _| None, |a, b| Some(lcm(&a, &b))),
            ("min", 2) => Binary(|a, b| Some(a.min(b)), |a, b| Some(a.min(b))),
            ("max", 2) => Binary(|a, b| Some(a.max(b)), |a, b| Some(a.max(b))),
            ("xor", 2) => Binary(|a, b| Some(a ^ b), |a, b| Some(a ^ b)),
            ("&", 2) => Binary(|a, b| Some(a & b), |a, b| Some(a & b)),
            ("|", 2) => Binary(|a, b| Some(a | b), |a, b| Some(a | b)),
            (">>", 2) => Binary(|a, b| a.checked_shr(b.try_into().ok()?), shift_right),
            ("<<", 2) => Binary(|a, b| a.checked_mul(2i64.checked_pow(b.try_into().ok()?)?), shift_left),
            ("<", 2) => Compare(Ordering::is_lt),
            ("<=", 2) => Compare(Ordering::is_le),
            (">", 2) => Compare(Ordering::is_gt),
            (">=", 2) => Compare(Ordering::is_ge),
            ("divides", 2) => Divides,
            ("modExp", 3) => ModularPower,
            _ => return None,
        })
    }

    /// The result, if all arguments are numbers.
    pub fn apply(self, signature: &Signature, hooks: &Hooks, args: &[Term]) -> Option<Term> {
        let numbers = hooks.numbers.as_ref()?;
        if let [a, b] = args
            && let (Some(a), Some(b)) = (numbers.word(a), numbers.word(b))
        {
            match self {
                Operation::Compare(test) => return hooks.truth(test(a.cmp(&b))),
                Operation::Binary(on_words, _) => {
                    if let Some(result) = on_words(a, b) {
                        return numbers.word_term(signature, result);
                    }
                }
                _ => {}
            }
        }
        let mut values = args.iter().map(|arg| numbers.integer(arg));
        let first = values.next()??;
        let result = match self {
            Operation::Unary(function) => function(first),
            Operation::Binary(_, function) => values.try_fold(first, |sum, value| function(sum, value?))?,
            Operation::Compare(test) => return hooks.truth(test(first.cmp(&values.next()??))),
            Operation::Divides if first.is_zero() => return None,
            Operation::Divides => return hooks.truth((values.next()?? % first).is_zero()),
            Operation::ModularPower => {
                let exponent = numbers.natural(args.get(1)?)?;
                let ring = ConstDivisor::new(numbers.natural(args.get(2)?).filter(|n| !n.is_zero())?.clone());
                (ring.reduce(first).pow(exponent).residue() % ring.value()).into()
            }
        };
        numbers.integer_term(signature, result)
    }

    /// Combines the numbers among the elements of a multiset, if there are two or more.
    pub fn fold(self, signature: &Signature, hooks: &Hooks, term: &Term) -> Option<Term> {
        let numbers = hooks.numbers.as_ref()?;
        let is_number = |arg: &Term| numbers.word(arg).is_some() || numbers.integer(arg).is_some();
        term.args().iter().filter(|arg| is_number(arg)).nth(1)?;
        let (numeric, mut others): (Vec<Term>, Vec<Term>) = term.args().iter().cloned().partition(is_number);
        others.push(self.apply(signature, hooks, &numeric)?);
        Some(signature.app(term.symbol(), others))
    }
}

fn distance(a: IBig, b: IBig) -> Option<IBig> {
    (a >= IBig::ZERO && b >= IBig::ZERO).then(|| (a - b).abs())
}

fn gcd(a: &IBig, b: &IBig) -> UBig {
    if a.is_zero() { b.unsigned_abs() } else { a.gcd(b) }
}

fn lcm(a: &IBig, b: &IBig) -> IBig {
    if a.is_zero() { IBig::ZERO } else { (a / gcd(a, b) * b).abs() }
}

fn power(base: IBig, exponent: IBig) -> Option<IBig> {
    let exponent = UBig::try_from(exponent).ok()?;
    let bits = (&base).unsigned_abs().bit_len();
    if bits <= 1 && !exponent.is_zero() {
        return Some(if exponent.bit(0) { base } else { base.abs() });
    }
    let exponent = usize::try_from(exponent).ok()?;
    (exponent.saturating_mul(bits) <= MAX_BITS).then(|| base.pow(exponent))
}

fn shift_right(value: IBig, places: IBig) -> Option<IBig> {
    let places = usize::try_from(UBig::try_from(places).ok()?).unwrap_or(usize::MAX);
    let length = (&value).unsigned_abs().bit_len();
    Some(value >> places.min(length))
}

fn shift_left(value: IBig, places: IBig) -> Option<IBig> {
    let places = UBig::try_from(places).ok()?;
    if value.is_zero() {
        return Some(value);
    }
    usize::try_from(places).ok().filter(|&places| places <= MAX_BITS).map(|places| value << places)
}
