//! Operations on strings of bytes, and conversions between strings and numbers.

use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::{Hooks, float};
use crate::mixfix::{float_text, read_float};
use crate::term::{Literal, Signature, Term};

pub fn bytes(term: &Term) -> Option<&[u8]> {
    if let Literal::String(bytes) = term.as_literal()? { Some(bytes) } else { None }
}

pub fn is_space(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == 11
}

pub fn apply(signature: &Signature, hooks: &Hooks, name: &str, args: &[Term]) -> Option<Term> {
    let string = |bytes: &[u8]| hooks.string(signature, bytes);
    // No string is long enough for the difference to matter.
    let size = |term| Some(usize::try_from(hooks.numbers.as_ref()?.natural(term)?).unwrap_or(usize::MAX));
    let radix = |term| size(term).filter(|radix| (2..=36).contains(radix)).map(|radix| radix as u32);
    match (name, args) {
        ("char", [code]) => string(&[size(code)?.try_into().ok()?]),
        ("string", [number]) => string(float_text(float::value(number)?).as_bytes()),
        ("string", [number, base]) => {
            string(spell(&hooks.numbers.as_ref()?.rational(number)?, radix(base)?).as_bytes())
        }
        ("rat", [text, base]) => {
            hooks.numbers.as_ref()?.rational_term(signature, read(bytes(text)?, radix(base)?)?)
        }
        ("float", [text]) => hooks.float(signature, read_float(str::from_utf8(bytes(text)?).ok()?)?),
        ("decFloat", [number, digits]) => {
            let (sign, digits, point) = decimal(float::value(number)?, size(digits)?)?;
            let parts = [
                hooks.integer(signature, sign)?,
                string(digits.as_bytes())?,
                hooks.integer(signature, point)?,
            ];
            Some(signature.app(hooks.special.op("decFloatSymbol")?, parts))
        }
        ("substr", [text, start, length]) => {
            let rest = bytes(text)?.get(size(start)?..).unwrap_or_default();
            string(&rest[..size(length)?.min(rest.len())])
        }
        ("find" | "rfind", [text, pattern, start]) => {
            let (text, pattern, start) = (bytes(text)?, bytes(pattern)?, size(start)?);
            let occurs = |&position: &usize| text[position..].starts_with(pattern);
            let found = match name {
                "find" => (start..=text.len()).find(occurs),
                _ => (0..=start.min(text.len())).rfind(occurs),
            };
            found.map_or_else(
                || hooks.special.term("notFoundTerm").cloned(),
                |at| hooks.integer(signature, at),
            )
        }
        (_, [text]) => match (name, bytes(text)?) {
            ("length", text) => hooks.integer(signature, text.len()),
            ("upperCase", text) => string(&text.to_ascii_uppercase()),
            ("lowerCase", text) => string(&text.to_ascii_lowercase()),
            ("ltrim", text) => string(trim_start(text)),
            ("rtrim", text) => string(trim_end(text)),
            ("trim", text) => string(trim_start(trim_end(text))),
            ("ascii", &[byte]) => hooks.integer(signature, byte),
            (class, &[byte]) => hooks.truth(is_in_class(class, byte)?),
            _ => None,
        },
        (_, [a, b]) => match (name, bytes(a)?, bytes(b)?) {
            ("+", a, b) => string(&[a, b].concat()),
            ("<", a, b) => hooks.truth(Literal::compare_strings(a, b).is_lt()),
            ("<=", a, b) => hooks.truth(Literal::compare_strings(a, b).is_le()),
            (">", a, b) => hooks.truth(Literal::compare_strings(a, b).is_gt()),
            (">=", a, b) => hooks.truth(Literal::compare_strings(a, b).is_ge()),
            ("startsWith", a, b) => hooks.truth(a.starts_with(b)),
            ("endsWith", a, b) => hooks.truth(a.ends_with(b)),
            _ => None,
        },
        _ => None,
    }
}

fn trim_start(text: &[u8]) -> &[u8] {
    &text[text.iter().take_while(|&&byte| is_space(byte)).count()..]
}

fn trim_end(text: &[u8]) -> &[u8] {
    &text[..text.iter().rposition(|&byte| !is_space(byte)).map_or(0, |last| last + 1)]
}

fn is_in_class(class: &str, byte: u8) -> Option<bool> {
    Some(match class {
        "cntrl" => byte.is_ascii_control(),
        "print" => byte.is_ascii_graphic() || byte == b' ',
        "space" => is_space(byte),
        "blank" => byte == b' ' || byte == b'\t',
        "graph" => byte.is_ascii_graphic(),
        "punct" => byte.is_ascii_punctuation(),
        "alnum" => byte.is_ascii_alphanumeric(),
        "alpha" => byte.is_ascii_alphabetic(),
        "isupper" => byte.is_ascii_uppercase(),
        "islower" => byte.is_ascii_lowercase(),
        "digit" => byte.is_ascii_digit(),
        "xdigit" => byte.is_ascii_hexdigit(),
        _ => return None,
    })
}

fn spell(number: &RBig, radix: u32) -> String {
    let above = number.numerator().in_radix(radix as _);
    if number.denominator().is_one() {
        above.to_string()
    } else {
        format!("{above}/{}", number.denominator().in_radix(radix as _))
    }
}

fn read(text: &[u8], radix: u32) -> Option<RBig> {
    let text = str::from_utf8(text).ok()?;
    let natural = |digits: &str| {
        digits.chars().all(|c| c.is_digit(radix)).then(|| UBig::from_str_radix(digits, radix).ok()).flatten()
    };
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    let above = match above.strip_prefix('-') {
        Some(magnitude) => -IBig::from(natural(magnitude)?),
        None => natural(above)?.into(),
    };
    Some(RBig::from_parts(above, natural(below).filter(|n| !n.is_zero())?))
}

/// The sign, so many digits (or all, for zero), and the place of the decimal point among them.
fn decimal(value: f64, count: usize) -> Option<(i32, String, i32)> {
    // No float has more significant digits.
    const EXACT: usize = 800;
    let sign = if value == 0.0 { 0 } else { value.signum() as i32 };
    if value.is_infinite() {
        return Some((sign, "Infinity".into(), 0));
    }
    u32::try_from(count).ok()?;
    let precision = if count == 0 { EXACT } else { count.min(EXACT) };
    let text = format!("{:.*e}", precision - 1, value.abs());
    let (mantissa, exponent) = text.split_once('e')?;
    let mut digits = mantissa.replace('.', "").trim_end_matches('0').to_string();
    digits.extend(std::iter::repeat_n('0', count.saturating_sub(digits.len())));
    Some((sign, digits, if sign == 0 { 0 } else { exponent.parse::<i32>().ok()? + 1 }))
}
