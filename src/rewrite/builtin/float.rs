//! Operations on floats. One whose result is not a number stays unevaluated.

use dashu_base::{Approximation, Sign};
use dashu_ratio::RBig;

use super::Hooks;
use crate::term::{Literal, Signature, Term};

pub fn value(term: &Term) -> Option<f64> {
    if let Literal::Float(value) = term.as_literal()? { Some(*value) } else { None }
}

pub fn apply(signature: &Signature, hooks: &Hooks, name: &str, args: &[Term]) -> Option<Term> {
    let result = match (name, args) {
        ("float", [number]) => toward_zero(&hooks.numbers.as_ref()?.rational(number)?),
        ("rat", [a]) => return hooks.numbers.as_ref()?.rational_term(signature, value(a)?.try_into().ok()?),
        ("<", [a, b]) => return hooks.truth(value(a)? < value(b)?),
        ("<=", [a, b]) => return hooks.truth(value(a)? <= value(b)?),
        (">", [a, b]) => return hooks.truth(value(a)? > value(b)?),
        (">=", [a, b]) => return hooks.truth(value(a)? >= value(b)?),
        (_, [a]) => unary(name, value(a)?)?,
        (_, [a, b]) => binary(name, value(a)?, value(b)?)?,
        _ => return None,
    };
    // Adding zero turns -0.0 into 0.0.
    hooks.float(signature, result + 0.0)
}

fn unary(name: &str, a: f64) -> Option<f64> {
    Some(match name {
        "-" => -a,
        "abs" => a.abs(),
        "floor" => a.floor(),
        "ceiling" => a.ceil(),
        "sqrt" => a.sqrt(),
        "exp" => a.exp(),
        "log" => a.ln(),
        "sin" => a.sin(),
        "cos" => a.cos(),
        "tan" => a.tan(),
        "asin" => a.asin(),
        "acos" => a.acos(),
        "atan" => a.atan(),
        _ => return None,
    })
}

fn binary(name: &str, a: f64, b: f64) -> Option<f64> {
    Some(match name {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" if b != 0.0 => a / b,
        "rem" => a % b,
        "^" if (a == 0.0 && b < 0.0) || (a < 0.0 && b.fract() != 0.0) => return None,
        "^" => a.powf(b),
        "min" => a.min(b),
        "max" => a.max(b),
        "atan" => a.atan2(b),
        _ => return None,
    })
}

/// Maude truncates, as GMP does.
fn toward_zero(number: &RBig) -> f64 {
    match number.to_f64() {
        Approximation::Inexact(near, Sign::Positive) if near > 0.0 && near.is_finite() => near.next_down(),
        Approximation::Inexact(near, Sign::Negative) if near < 0.0 && near.is_finite() => near.next_up(),
        other => other.value(),
    }
}
