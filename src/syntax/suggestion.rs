//! "Did you mean", for every kind of name.

use std::fmt::Display;

/// The known name that is nearest to a word, if it is within one slip of the finger in four letters.
pub fn nearest(word: &str, known: impl IntoIterator<Item = impl Display>) -> Option<String> {
    let (lowercase, length) = (word.to_lowercase(), word.chars().count());
    let tolerance = ((length + 1) / 4).min(3);
    let names = known.into_iter().map(|name| name.to_string());
    let candidates = names.filter(|name| name != word && name.chars().count().abs_diff(length) <= tolerance);
    let distances = candidates.map(|name| (strsim::osa_distance(&lowercase, &name.to_lowercase()), name));
    distances.filter(|&(distance, _)| distance <= tolerance).min().map(|(_, name)| name)
}
