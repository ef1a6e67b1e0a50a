//! The choice between two readings that part at *overloads*: rules with the same words, whose holes have other kinds.
//!
//! Maude's choice was found by trial. A reading that fills a hole with a bubble wins. Otherwise the earlier overload wins if
//! the readings pass an odd number of holes side by side, and else the later. Maude's order of an operator's overloads
//! can also change with unrelated imports, or with the parentheses around one that begins with a hole; that is not followed.

use itertools::{Itertools, izip};

use super::forest::{Origin, Phrase, PhraseId, Reading};
use super::input::Input;
use super::rules::{Item, Nonterminal, RuleId, Rules};

pub struct Rivals<'a, A> {
    pub rules: &'a Rules<A>,
    pub input: &'a Input,
    pub first: &'a Reading,
    pub second: &'a Reading,
}

/// A phrase of each reading, for the same tokens.
type Pair = (PhraseId, PhraseId);

impl<A> Rivals<'_, A> {
    pub fn prefer_second(&self) -> bool {
        let Some((pair, taken, rival)) = self.parting() else { return false };
        let rank = |rule| match self.rules.item(rule, 0) {
            Some(Item::Hole(kind, _)) => (Some(kind), rule),
            _ => (None, rule),
        };
        let is_earlier = rank(rival) < rank(taken);
        match (self.has_bubble(self.first, pair.0), self.has_bubble(self.second, pair.1)) {
            (true, true) => is_earlier,
            (false, false) => is_earlier == (self.holes_passed(pair) % 2 == 1),
            (_, has_bubble) => has_bubble,
        }
    }

    /// The outermost phrases in which the readings differ, with their rules, if those are overloads.
    fn parting(&self) -> Option<(Pair, RuleId, RuleId)> {
        let mut pending = vec![(self.first.root(), self.second.root())];
        while let Some(pair) = pending.pop() {
            let (one, other) = self.phrases(pair);
            match self.overloads(pair) {
                Some((taken, rival)) if taken != rival => return Some((pair, taken, rival)),
                Some(_) => pending.extend(izip!(one.parts.clone(), other.parts.clone()).rev()),
                None if one.origin == other.origin && one.parts.is_empty() => {}
                None => return None,
            }
        }
        None
    }

    /// The rules of two phrases whose holes hold the same tokens.
    fn overloads(&self, pair: Pair) -> Option<(RuleId, RuleId)> {
        let (one, other) = self.phrases(pair);
        let (Origin::Rule(taken), Origin::Rule(rival)) = (one.origin, other.origin) else { return None };
        let extent = |phrase: &Phrase| (phrase.start, phrase.end);
        let ours = one.parts.iter().map(|&part| extent(&self.first.phrases[part]));
        let theirs = other.parts.iter().map(|&part| extent(&self.second.phrases[part]));
        ours.eq(theirs).then_some((taken, rival))
    }

    /// A hole at the start of a rule does not count. Nor does one at its end, or any inside it, if both rules give it one kind.
    fn holes_passed(&self, pair: Pair) -> usize {
        let (mut pending, mut count) = (vec![pair], 0);
        while let Some(pair) = pending.pop() {
            let (one, other) = self.phrases(pair);
            let Some((taken, rival)) = self.overloads(pair) else {
                count += self.inner_holes(pair.0);
                continue;
            };
            let holes = izip!(self.holes(taken), self.holes(rival), &one.parts, &other.parts);
            for ((place, kind), (_, other_kind), &part, &other_part) in holes {
                let is_shared_end = kind == other_kind && place + 1 == self.rules.rule(taken).len;
                count += usize::from(place > 0 && !is_shared_end);
                pending.extend((kind != other_kind).then_some((part, other_part)));
            }
        }
        count
    }

    /// The holes in a phrase of the first reading, but for those at the start of a rule.
    fn inner_holes(&self, phrase: PhraseId) -> usize {
        let (mut pending, mut count) = (vec![phrase], 0);
        while let Some(phrase) = pending.pop().map(|phrase| &self.first.phrases[phrase]) {
            if let Origin::Rule(rule) = phrase.origin {
                count += self.holes(rule).iter().filter(|&&(place, _)| place > 0).count();
                pending.extend(&phrase.parts);
            }
        }
        count
    }

    /// Each with its place in the rule.
    fn holes(&self, rule: RuleId) -> Vec<(u32, Nonterminal)> {
        let hole = |place| match self.rules.item(rule, place)? {
            Item::Hole(kind, _) => Some((place, kind)),
            Item::Word(_) => None,
        };
        (0..self.rules.rule(rule).len).filter_map(hole).collect_vec()
    }

    /// Whether a lexeme of many lengths fills one of the phrase's holes.
    fn has_bubble(&self, reading: &Reading, phrase: PhraseId) -> bool {
        reading.phrases[phrase].parts.iter().map(|&part| &reading.phrases[part]).any(|part| {
            let lexemes = &self.input.word_at(part.start as usize).lexemes;
            lexemes.iter().any(|lexeme| lexeme.len == 0 && part.origin == Origin::Lexeme(lexeme.value))
        })
    }

    fn phrases(&self, (one, other): Pair) -> (&Phrase, &Phrase) {
        (&self.first.phrases[one], &self.second.phrases[other])
    }
}
