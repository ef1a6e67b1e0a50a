//! The choice between two readings of a whole term that give it different kinds.
//!
//! The rule was found by trial: Maude takes the earlier kind if the term has an odd number of holes, not counting those
//! at the start of an operator, and otherwise the later. Between overloads with one result kind its choice changes with
//! unrelated imports, so that is not followed.

use super::forest::{Origin, PhraseId, Reading};
use super::rules::{Item, Rules};

pub fn prefers_second<A>(rules: &Rules<A>, first: &Reading, second: &Reading) -> bool {
    let (mut one, mut other) = (first.root(), second.root());
    while let (Origin::Rule(taken), Origin::Rule(rival)) =
        (first.phrases[one].origin, second.phrases[other].origin)
        && [taken, rival].iter().all(|&rule| rules.rule(rule).len == 1)
        && let (&[inner], &[other_inner]) = (&first.phrases[one].parts[..], &second.phrases[other].parts[..])
    {
        if taken != rival {
            return (inner_holes(rules, first, inner) % 2 == 1) == (rival < taken);
        }
        (one, other) = (inner, other_inner);
    }
    false
}

fn inner_holes<A>(rules: &Rules<A>, reading: &Reading, phrase: PhraseId) -> usize {
    let (mut pending, mut count) = (vec![phrase], 0);
    while let Some(phrase) = pending.pop().map(|phrase| &reading.phrases[phrase]) {
        if let Origin::Rule(rule) = phrase.origin {
            count += phrase.parts.len() - usize::from(matches!(rules.item(rule, 0), Some(Item::Hole(..))));
            pending.extend(&phrase.parts);
        }
    }
    count
}
