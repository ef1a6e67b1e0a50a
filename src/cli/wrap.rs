//! Maude's layout of long lines, for scripts that compare output.
//!
//! A line may break at a space or after `, ( [ {`, but not inside a string. A piece too long for any line
//! stays where it is.

use std::io::{self, Write};

const WIDTH: usize = 80;
const INDENT: &[u8] = b"\n    ";

pub struct Wrapped<W> {
    inner: W,
    column: usize,
    in_string: bool,
}

impl<W> Wrapped<W> {
    pub fn new(inner: W) -> Self {
        Wrapped { inner, column: 0, in_string: false }
    }

    /// The length of the first piece of `text` that cannot be broken, and the columns it takes.
    fn measure(&mut self, text: &[u8]) -> (usize, usize) {
        let (mut columns, mut escaped, mut in_colour_code) = (0, false, false);
        for (at, &byte) in text.iter().enumerate() {
            if byte == b'\n' || (byte == b' ' && at > 0 && !self.in_string) {
                return (at, columns);
            }
            in_colour_code |= byte == 0x1B;
            if in_colour_code {
                in_colour_code = byte != b'm';
                continue;
            }
            let continues_character = byte & 0xC0 == 0x80;
            columns += usize::from(!continues_character);
            self.in_string ^= byte == b'"' && !escaped;
            escaped = byte == b'\\' && !escaped;
            if !self.in_string && b",([{".contains(&byte) {
                return (at + 1, columns);
            }
        }
        (text.len(), columns)
    }
}

impl<W: Write> Write for Wrapped<W> {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        let mut laid_out = Vec::with_capacity(text.len());
        let mut rest = text;
        while let [first, others @ ..] = rest {
            if *first == b'\n' {
                laid_out.push(b'\n');
                (self.column, self.in_string, rest) = (0, false, others);
                continue;
            }
            let (length, columns) = self.measure(rest);
            let space = usize::from(*first == b' ');
            let column_after_break = INDENT.len() - 1 + columns - space;
            if self.column + columns >= WIDTH && column_after_break < WIDTH {
                laid_out.extend([INDENT, &rest[space..length]].concat());
                self.column = column_after_break;
            } else {
                laid_out.extend(&rest[..length]);
                self.column = (self.column + columns) % WIDTH;
            }
            rest = &rest[length..];
        }
        self.inner.write_all(&laid_out).map(|()| text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wrapped(text: &str) -> String {
        let mut writer = Wrapped::new(Vec::new());
        writer.write_all(text.as_bytes()).unwrap();
        String::from_utf8(writer.inner).unwrap()
    }

    #[test]
    fn breaks_where_maude_does() {
        let words = |count| " a".repeat(count);
        assert_eq!(
            wrapped(&format!("result S:{}\n", words(37))),
            format!("result S:{}\n    a a\n", words(35))
        );
        let calls = |count| "ffffff(".repeat(count);
        assert_eq!(
            wrapped(&format!("result S: {}a", calls(10))),
            format!("result S: {}\n    ffffff(a", calls(9))
        );
        let long_string = format!("result String: \"{}\"\n", words(50));
        assert_eq!(wrapped(&long_string), long_string);
    }
}
