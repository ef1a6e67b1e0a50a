//! Exact rationals: machine words that overflow into big numbers.
//!
//! A value is in lowest terms, and is big only when it does not fit the small form. So equal
//! values have equal representations.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};
use std::sync::Arc;

use dashu_base::Sign;
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Rational(Repr);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    Small { numerator: i64, denominator: u32 },
    Big(Arc<RBig>),
}

impl Rational {
    pub const ZERO: Self = Self::integer(0);
    pub const ONE: Self = Self::integer(1);
    pub const MINUS_ONE: Self = Self::integer(-1);

    const fn integer(numerator: i64) -> Self {
        Self(Repr::Small { numerator, denominator: 1 })
    }

    #[inline]
    pub(in crate::constraint) fn as_word(&self) -> Option<i64> {
        match self.0 {
            Repr::Small { numerator, denominator: 1 } => Some(numerator),
            _ => None,
        }
    }

    pub(in crate::constraint) fn as_words(&self) -> Option<(i128, i128)> {
        match self.0 {
            Repr::Small { numerator, denominator } => Some((numerator.into(), denominator.into())),
            Repr::Big(_) => None,
        }
    }

    fn from_words(numerator: i128, denominator: i128) -> Self {
        assert!(denominator != 0, "division by zero");
        if let (Ok(numerator), Ok(denominator)) = (i64::try_from(numerator), u32::try_from(denominator)) {
            // Division of single words is many times faster.
            let (mut common, mut rest) = (u64::from(denominator), numerator.unsigned_abs());
            while rest != 0 {
                (common, rest) = (rest, common % rest);
            }
            return Self(Repr::Small {
                numerator: numerator / common as i64,
                denominator: denominator / common as u32,
            });
        }
        let (mut common, mut rest) = (numerator.abs(), denominator.abs());
        while rest != 0 {
            (common, rest) = (rest, common % rest);
        }
        common *= denominator.signum();
        let (numerator, denominator) = (numerator / common, denominator / common);
        match (i64::try_from(numerator), u32::try_from(denominator)) {
            (Ok(numerator), Ok(denominator)) => Self(Repr::Small { numerator, denominator }),
            _ => RBig::from_parts_signed(numerator.into(), denominator.into()).into(),
        }
    }

    pub fn to_rbig(&self) -> RBig {
        match &self.0 {
            Repr::Small { numerator, denominator } => {
                RBig::from_parts(IBig::from(*numerator), UBig::from(*denominator))
            }
            Repr::Big(big) => RBig::clone(big),
        }
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self.0, Repr::Small { numerator: 0, .. })
    }

    /// Whether this is 1 or -1.
    #[inline]
    pub fn is_unit(&self) -> bool {
        matches!(self.as_word(), Some(1 | -1))
    }

    #[inline]
    pub fn is_integer(&self) -> bool {
        match &self.0 {
            Repr::Small { denominator, .. } => *denominator == 1,
            Repr::Big(big) => big.is_int(),
        }
    }

    /// How this compares with zero.
    #[inline]
    pub fn sign(&self) -> Ordering {
        match &self.0 {
            Repr::Small { numerator, .. } => numerator.cmp(&0),
            Repr::Big(big) if big.sign() == Sign::Negative => Ordering::Less,
            Repr::Big(_) => Ordering::Greater,
        }
    }

    #[inline]
    pub fn is_negative(&self) -> bool {
        self.sign().is_lt()
    }

    #[inline]
    pub fn is_positive(&self) -> bool {
        self.sign().is_gt()
    }

    pub fn abs(&self) -> Self {
        if self.is_negative() { -self } else { self.clone() }
    }

    pub fn floor(&self) -> Self {
        match &self.0 {
            Repr::Small { numerator, denominator } => numerator.div_euclid((*denominator).into()).into(),
            Repr::Big(big) => RBig::from(big.floor()).into(),
        }
    }

    pub fn ceil(&self) -> Self {
        -(-self).floor()
    }

    /// The quotient that leaves a non-negative remainder. The divisor must not be zero.
    pub fn div_euclid(&self, divisor: &Self) -> Self {
        let exact = self / divisor;
        if divisor.is_negative() { exact.ceil() } else { exact.floor() }
    }

    pub fn rem_euclid(&self, divisor: &Self) -> Self {
        self - &(divisor * &self.div_euclid(divisor))
    }

    /// The largest rational of which both are whole multiples.
    pub fn gcd(&self, other: &Self) -> Self {
        if let Some(((a, b), (c, d))) = self.as_words().zip(other.as_words()) {
            let (mut common, mut rest) = ((a * d).abs(), (c * b).abs());
            while rest != 0 {
                (common, rest) = (rest, common % rest);
            }
            return Self::from_words(common, b * d);
        }
        let (mut common, mut rest) = (self.abs(), other.abs());
        while !rest.is_zero() {
            let remainder = common.rem_euclid(&rest);
            (common, rest) = (rest, remainder);
        }
        common
    }
}

impl From<i64> for Rational {
    #[inline]
    fn from(value: i64) -> Self {
        Self::integer(value)
    }
}

impl From<RBig> for Rational {
    fn from(value: RBig) -> Self {
        match (i64::try_from(value.numerator()), u32::try_from(value.denominator())) {
            (Ok(numerator), Ok(denominator)) => Self(Repr::Small { numerator, denominator }),
            _ => Self(Repr::Big(Arc::new(value))),
        }
    }
}

/// Defines an operator three times over: on words, on small fractions, and on big numbers.
macro_rules! arithmetic {
    ($trait:ident, $method:ident, $on_words:expr, $on_fractions:expr) => {
        impl $trait for &Rational {
            type Output = Rational;

            #[inline]
            fn $method(self, other: Self) -> Rational {
                #[cold]
                fn general(left: &Rational, right: &Rational) -> Rational {
                    match (left.as_words(), right.as_words()) {
                        (Some(left), Some(right)) => {
                            let (numerator, denominator) = $on_fractions(left, right);
                            Rational::from_words(numerator, denominator)
                        }
                        _ => left.to_rbig().$method(right.to_rbig()).into(),
                    }
                }
                if let (Some(left), Some(right)) = (self.as_word(), other.as_word())
                    && let Some(word) = $on_words(left, right)
                {
                    return Rational::integer(word);
                }
                general(self, other)
            }
        }

        impl $trait for Rational {
            type Output = Rational;

            #[inline]
            fn $method(self, other: Self) -> Rational {
                (&self).$method(&other)
            }
        }
    };
}

arithmetic!(Add, add, i64::checked_add, |(a, b), (c, d)| (a * d + c * b, b * d));
arithmetic!(Sub, sub, i64::checked_sub, |(a, b), (c, d)| (a * d - c * b, b * d));
arithmetic!(Mul, mul, i64::checked_mul, |(a, b), (c, d)| (a * c, b * d));
arithmetic!(Div, div, divide_by_unit, |(a, b), (c, d)| (a * d, b * c));

#[inline]
fn divide_by_unit(dividend: i64, divisor: i64) -> Option<i64> {
    if matches!(divisor, 1 | -1) { dividend.checked_mul(divisor) } else { None }
}

impl AddAssign<&Rational> for Rational {
    #[inline]
    fn add_assign(&mut self, other: &Rational) {
        *self = &*self + other;
    }
}

impl Neg for &Rational {
    type Output = Rational;

    #[inline]
    fn neg(self) -> Rational {
        &Rational::ZERO - self
    }
}

impl Neg for Rational {
    type Output = Rational;

    #[inline]
    fn neg(self) -> Rational {
        -&self
    }
}

impl Ord for Rational {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.as_word(), other.as_word()) {
            (Some(left), Some(right)) => left.cmp(&right),
            _ => (self - other).sign(),
        }
    }
}

impl PartialOrd for Rational {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Serialize for Rational {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.to_rbig())
    }
}

impl<'de> Deserialize<'de> for Rational {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse::<RBig>().map(Self::from).map_err(de::Error::custom)
    }
}

impl fmt::Display for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_rbig().fmt(f)
    }
}

impl fmt::Debug for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_big_numbers_at_the_edges_of_a_word() {
        let numerators = [0, 1, -1, 6, -7, i64::MAX, i64::MIN, i64::MIN + 1, 1 << 32];
        let denominators = [1, 2, 3, u64::from(u32::MAX), 1 << 32];
        let values: Vec<RBig> = itertools::iproduct!(numerators, denominators)
            .map(|(n, d)| RBig::from_parts(n.into(), d.into()))
            .collect();
        for (a, b) in itertools::iproduct!(&values, &values) {
            let (x, y) = (Rational::from(a.clone()), Rational::from(b.clone()));
            assert_eq!(&x + &y, (a + b).into());
            assert_eq!(&x - &y, (a - b).into());
            assert_eq!(&x * &y, (a * b).into());
            assert_eq!(x.cmp(&y), a.cmp(b));
            assert_eq!(x.floor(), RBig::from(a.floor()).into());
            if !b.is_zero() {
                assert_eq!(&x / &y, (a / b).into());
            }
        }
    }
}
