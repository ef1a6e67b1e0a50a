//! The text of floats and strings.

use std::fmt::Write;

/// Seventeen significant digits without trailing zeros: `1.0`, `1.25e+1`, `1.0000000000000001e-1`.
pub fn float_text(value: f64) -> String {
    if value.is_infinite() {
        return if value > 0.0 { "Infinity" } else { "-Infinity" }.into();
    }
    // Adding zero turns -0.0 into 0.0.
    let text = format!("{:.16e}", value + 0.0);
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let mantissa = mantissa.trim_end_matches('0');
    let padding = if mantissa.ends_with('.') { "0" } else { "" };
    match exponent {
        "0" => format!("{mantissa}{padding}"),
        _ if exponent.starts_with('-') => format!("{mantissa}{padding}e{exponent}"),
        _ => format!("{mantissa}{padding}e+{exponent}"),
    }
}

/// A float has a point or an exponent, or is `Infinity`; a sign is optional.
pub fn read_float(text: &str) -> Option<f64> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let is_numeral =
        unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.') && unsigned.contains(['.', 'e', 'E']);
    if is_numeral || unsigned == "Infinity" { text.parse().ok() } else { None }
}

const ESCAPES: [(u8, u8); 9] = [
    (b'a', 7),
    (b'b', 8),
    (b't', b'\t'),
    (b'n', b'\n'),
    (b'v', 11),
    (b'f', 12),
    (b'r', b'\r'),
    (b'"', b'"'),
    (b'\\', b'\\'),
];

/// With its quotes. Bytes outside printable ASCII are escaped.
pub fn string_literal(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len() + 2);
    text.push('"');
    for &byte in bytes {
        match ESCAPES.iter().find(|escape| escape.1 == byte) {
            Some(&(letter, _)) => text.extend(['\\', letter.into()]),
            None if (b' '..=b'~').contains(&byte) => text.push(byte.into()),
            None => _ = write!(text, "\\{byte:03o}"),
        }
    }
    text.push('"');
    text
}

/// The bytes of a token that is exactly one string literal.
pub fn read_string(text: &str) -> Option<Vec<u8>> {
    let mut input = text.strip_prefix('"')?.bytes().peekable();
    let mut bytes = Vec::new();
    loop {
        match input.next()? {
            b'"' => return input.peek().is_none().then_some(bytes),
            b'\\' => match input.next()? {
                b'\n' => {}
                first @ b'0'..=b'7' => {
                    let rest = std::iter::from_fn(|| input.next_if(|digit| (b'0'..=b'7').contains(digit)));
                    bytes.push(rest.take(2).fold(first - b'0', |value, digit| value << 3 | (digit - b'0')));
                }
                letter => bytes.push(ESCAPES.iter().find(|e| e.0 == letter).map_or(letter, |e| e.1)),
            },
            byte => bytes.push(byte),
        }
    }
}
