//! Making a generated case smaller while the sides still differ on its last step.
//!
//! Generated text has one declaration a line and prefix terms, so it shrinks by dropping lines and by putting an
//! argument in the place of its term.

use std::io;

use super::case;
use super::report::{Finding, Outcome};
use super::script::Script;
use super::sides::Sides;

const MOST_TRIALS: usize = 80;

pub fn smallest(sides: &Sides, mut input: String, mut finding: Finding) -> io::Result<(String, Finding)> {
    // Each generated module stands alone, but for the loading of `smt`.
    let last_module = input.rfind("\nmod ").unwrap_or(0);
    let loads = if input[..last_module].contains("load smt") { "load smt" } else { "" };
    let mut candidates = vec![format!("{loads}{}", &input[last_module..])];
    candidates.extend(smaller(&input));
    let (mut next, mut resume_at) = (0, 0);
    for _ in 0..MOST_TRIALS {
        let Some(candidate) = candidates.get(next) else { break };
        match still_differs(sides, candidate, &finding)? {
            Some(found) => {
                (input, finding) = (candidate.clone(), found);
                (candidates, next) = (smaller(&input), resume_at);
            }
            None => (next, resume_at) = (next + 1, next + 1),
        }
    }
    Ok((input, finding))
}

/// The difference must be of the same kind, and the case must stay free of errors.
fn still_differs(sides: &Sides, text: &str, before: &Finding) -> io::Result<Option<Finding>> {
    let mut findings = case::findings(sides, &Script::of_text("generated", text))?;
    let kind =
        |finding: &Finding| finding.note.as_ref().map(|note| note.split(' ').take(2).collect::<String>());
    let errors =
        |finding: &Finding| finding.answers.as_ref().is_some_and(|[ours, _]| ours.contains("error: "));
    let last = findings.pop().filter(|last| last.outcome == Outcome::Differ && kind(last) == kind(before));
    Ok(last.filter(|last| errors(last) == errors(before) && !findings.iter().any(errors)))
}

fn smaller(text: &str) -> Vec<String> {
    let mut candidates = Vec::new();
    let mut end = text.len();
    for line in text.split_inclusive('\n').rev() {
        if line.starts_with("  ") {
            candidates.push([&text[..end - line.len()], &text[end..]].concat());
        }
        end -= line.len();
    }
    for (open, _) in text.rmatch_indices('(') {
        let start = text[..open].trim_end_matches(char::is_alphanumeric).len();
        let (mut depth, mut from, mut arguments) = (0, open + 1, Vec::new());
        for (position, c) in text[open..].char_indices().map(|(offset, c)| (open + offset, c)) {
            depth += i32::from(c == '(') - i32::from(c == ')');
            if depth == 0 || (depth == 1 && c == ',') {
                arguments.push(text[from..position].trim());
                from = position + 1;
            }
            if depth == 0 {
                break;
            }
        }
        if start < open {
            candidates
                .extend(arguments.iter().map(|argument| [&text[..start], argument, &text[from..]].concat()));
        }
    }
    candidates
}

#[cfg(test)]
mod tests {
    #[test]
    fn lines_are_dropped_and_arguments_take_the_place_of_terms() {
        let smaller = super::smaller("mod M is\n  op a : -> S .\nendm\nreduce f(g(a), b) .\n");
        let last_lines: Vec<&str> = smaller.iter().filter_map(|text| text.lines().last()).collect();
        assert_eq!(smaller[0], "mod M is\nendm\nreduce f(g(a), b) .\n");
        assert_eq!(last_lines[1..], ["reduce f(a, b) .", "reduce g(a) .", "reduce b ."]);
    }
}
