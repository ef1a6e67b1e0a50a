//! The comments and blank lines of a piece of source, which are all that lies between its tokens.

use super::Input;
use crate::syntax::{Span, tokenize};

struct Gap {
    start: u32,
    /// What follows the token before the gap on its own line.
    trailing: String,
    /// The lines after that.
    below: String,
}

pub struct Comments(Vec<Gap>);

impl Comments {
    pub fn new(input: &Input, span: Span) -> Self {
        let text = (input.text)(span).unwrap_or_default();
        let tokens = tokenize(&text);
        let ends = [0].into_iter().chain(tokens.iter().map(|token| token.span.end as usize));
        let starts = tokens.iter().map(|token| token.span.start as usize).chain([text.len()]);
        let gap = |(start, end): (usize, usize)| {
            let between = text.get(start..end)?;
            // A comment in brackets may run over several lines, and must stay whole.
            let (trailing, below) = between
                .split_once('\n')
                .filter(|it| start > 0 && !it.0.contains('('))
                .unwrap_or(("", between));
            Some(Gap {
                start: span.start + start as u32,
                trailing: trailing.trim().to_string(),
                below: below.to_string(),
            })
        };
        Comments(ends.zip(starts).filter_map(gap).collect())
    }

    pub fn all(&self) -> String {
        let lines = self.0.iter().flat_map(|gap| gap.trailing.lines().chain(gap.below.lines()));
        lines.filter(|line| !line.trim().is_empty()).map(|line| format!("{}\n", line.trim_end())).collect()
    }

    /// What to write above the declaration at `own`: the lines above it, and what was written beside it.
    pub fn of(&self, previous: u32, own: u32, next: u32) -> String {
        let within = |from, to| self.0.iter().filter(move |gap| from < gap.start && gap.start <= to);
        let mut text = String::new();
        for below in within(previous, own).map(|gap| &gap.below) {
            // The last line is only the indentation of the next token, unless a comment ends on it.
            let lines = below
                .strip_suffix(|c| c == '\n')
                .map_or(below.rsplit_once('\n').filter(|it| it.1.trim().is_empty()).map(|it| it.0), Some);
            for line in lines
                .or((!below.trim().is_empty()).then_some(below))
                .into_iter()
                .flat_map(|it| it.split('\n'))
            {
                match line.trim() {
                    "" if text == "\n" || text.ends_with("\n\n") => {}
                    "" => text.push('\n'),
                    line => text += &format!("  {line}\n"),
                }
            }
        }
        let beside = within(own, next).filter(|gap| !gap.trailing.is_empty());
        text + &beside.map(|gap| format!("  {}\n", gap.trailing)).collect::<String>()
    }
}
