//! Reading Maude's layout, which both sides print.

use itertools::Itertools;

const HEADINGS: [&str; 4] = ["Unifier ", "Variant ", "Matcher ", "Solution "];
const STATISTICS: [&str; 4] = ["rewrites: ", "states: ", "Decision time: ", "=========="];

/// One result, unifier, variant, matcher or solution, as text.
#[derive(Debug, Default)]
pub struct Entry {
    pub sort: Option<String>,
    /// The result, the variant's term, the state, or the matched portion.
    pub term: Option<String>,
    pub bindings: Vec<(String, String)>,
    /// The second substitution of a narrowing solution.
    pub unifier: Vec<(String, String)>,
    pub constraint: Option<String>,
}

/// The output without timings, counts and empty lines.
pub fn without_statistics(output: &str) -> String {
    let is_kept = |line: &&str| {
        !matches!(*line, "" | "Bye.") && !STATISTICS.iter().any(|start| line.starts_with(start))
    };
    output.lines().map(str::trim_end).filter(is_kept).flat_map(|line| [line, "\n"]).collect()
}

pub fn same_words(a: &str, b: &str) -> bool {
    a.split_whitespace().eq(b.split_whitespace())
}

/// The entries, and the line that closes them if there is one.
pub fn entries(output: &str) -> (Vec<Entry>, Option<&str>) {
    let mut blocks: Vec<Vec<&str>> = Vec::new();
    let mut closing = None;
    for line in output.lines() {
        let numbered = |rest: &str| rest.starts_with(|c: char| c.is_ascii_digit());
        let opens = HEADINGS.iter().any(|heading| line.strip_prefix(heading).is_some_and(numbered));
        if line.starts_with("No ") && line.ends_with('.') {
            closing = Some(line);
        } else if let Some(block) = blocks.last_mut().filter(|_| !opens) {
            block.push(line);
        } else if opens || line.starts_with("result ") {
            blocks.push(vec![line]);
        }
    }
    (blocks.iter().map(|block| entry(block)).collect(), closing)
}

fn entry(block: &[&str]) -> Entry {
    const FIELDS: [&str; 7] = [
        "result ",
        "state:",
        "where ",
        "Matched portion = ",
        "accumulated substitution:",
        "variant unifier:",
        "empty substitution",
    ];
    // A term goes on over several lines when its operators have a `format`.
    let binds = |line: &str| line.split_whitespace().nth(1) == Some("-->");
    let opens = |line: &str| binds(line) || FIELDS.iter().any(|field| line.starts_with(field));
    let lines = &block[usize::from(!block[0].starts_with("result "))..];
    let mut entry = Entry::default();
    let mut in_unifier = false;
    for field in lines.chunk_by(|_, next| !opens(next)).map(|lines| lines.iter().join(" ")) {
        let after = |start: &str| field.strip_prefix(start).map(str::to_string);
        if let Some((variable, value)) = field.split_once(" -->").filter(|_| binds(&field)) {
            let bindings = if in_unifier { &mut entry.unifier } else { &mut entry.bindings };
            bindings.push((variable.to_string(), value.to_string()));
        } else if let Some(term) = after("state:").or(after("Matched portion = ")) {
            entry.term = Some(term).filter(|term| term != "(whole)");
        } else if let Some(constraint) = after("where ") {
            entry.constraint = Some(constraint);
        } else if field.starts_with("variant unifier:") {
            in_unifier = true;
        } else if let Some((sort, term)) = field.split_once(": ") {
            entry.sort = Some(sort.trim_start_matches("result ").to_string());
            entry.term = Some(term.to_string());
        }
    }
    entry
}
