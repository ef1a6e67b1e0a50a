//! The derivations that the recognizer records, and the readings that are taken from them.
//!
//! Each entry keeps its preferred derivation and at most one more. As in Maude, the one with the lower
//! right edge is preferred, and of two equal ones the earlier.

use smallvec::SmallVec;

use super::rules::RuleId;
use crate::term::deep;

/// Stands for a missing index.
pub(super) const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) enum Derivation {
    Lexeme(u32),
    /// A rule's earlier items (a partial entry), then a complete entry or, with `NONE`, a word.
    Rule {
        rule: RuleId,
        earlier: u32,
        last: u32,
    },
    /// A complete entry that finished a chain of rules, from this step up.
    Chain {
        step: u32,
        length: u32,
        last: u32,
    },
}

/// A phrase, or the first items of one, between two token positions.
pub(super) struct Entry {
    pub start: u32,
    pub end: u32,
    /// The rules on the right edge of the first derivation, not counting those that had no rival.
    pub height: u32,
    pub first: Derivation,
    pub second: Option<Derivation>,
}

/// One way for a complete phrase to be used: it takes `rule`, begun at `start`, to `dot`.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub rule: RuleId,
    pub dot: u32,
    pub start: u32,
    pub earlier: u32,
    /// The only use of the finished rule, when that finishes a rule too.
    pub next: u32,
}

#[derive(Default)]
pub(super) struct Forest {
    pub entries: Vec<Entry>,
    pub steps: Vec<Step>,
}

pub type PhraseId = usize;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Rule(RuleId),
    /// The value that the lexeme carried.
    Lexeme(u32),
}

pub struct Phrase {
    pub origin: Origin,
    /// What fills the rule's holes.
    pub parts: SmallVec<[PhraseId; 2]>,
    pub start: u32,
    pub end: u32,
}

/// A parse tree. Parts come before the phrase that holds them, so the root is last.
pub struct Reading {
    pub phrases: Vec<Phrase>,
}

impl Reading {
    pub fn root(&self) -> PhraseId {
        self.phrases.len() - 1
    }
}

impl Forest {
    /// The preferred reading, and another if the text is ambiguous.
    pub fn readings(&self, root: u32, other_root: Option<u32>) -> (Reading, Option<Reading>) {
        let (first, fork) = self.read(root, NONE);
        let second = match other_root {
            Some(other) => Some(self.read(other, NONE).0),
            None => fork.map(|fork| self.read(root, fork).0),
        };
        (first, second)
    }

    fn read(&self, root: u32, detour: u32) -> (Reading, Option<u32>) {
        let mut reader = Reader { forest: self, phrases: Vec::new(), detour, fork: None };
        reader.phrase(root);
        (Reading { phrases: reader.phrases }, reader.fork)
    }
}

struct Reader<'a> {
    forest: &'a Forest,
    phrases: Vec<Phrase>,
    /// The entry at which to take the second derivation.
    detour: u32,
    /// The first entry met that has a second derivation.
    fork: Option<u32>,
}

impl Reader<'_> {
    fn derivation(&mut self, id: u32) -> Derivation {
        let entry = &self.forest.entries[id as usize];
        match entry.second {
            Some(second) if id == self.detour => second,
            Some(_) => {
                self.fork.get_or_insert(id);
                entry.first
            }
            None => entry.first,
        }
    }

    fn phrase(&mut self, id: u32) -> PhraseId {
        let Entry { start, end, .. } = self.forest.entries[id as usize];
        deep(|| match self.derivation(id) {
            Derivation::Lexeme(value) => self.push(Origin::Lexeme(value), SmallVec::new(), start, end),
            Derivation::Rule { rule, earlier, last } => {
                let mut parts = self.parts(earlier);
                if last != NONE {
                    parts.push(self.phrase(last));
                }
                self.push(Origin::Rule(rule), parts, start, end)
            }
            Derivation::Chain { mut step, last, .. } => {
                let mut inner = self.phrase(last);
                while step != NONE {
                    let Step { rule, start, earlier, next, .. } = self.forest.steps[step as usize];
                    let mut parts = self.parts(earlier);
                    parts.push(inner);
                    inner = self.push(Origin::Rule(rule), parts, start, end);
                    step = next;
                }
                inner
            }
        })
    }

    fn parts(&mut self, mut partial: u32) -> SmallVec<[PhraseId; 2]> {
        let mut entries = SmallVec::<[u32; 4]>::new();
        while partial != NONE
            && let Derivation::Rule { earlier, last, .. } = self.derivation(partial)
        {
            if last != NONE {
                entries.push(last);
            }
            partial = earlier;
        }
        entries.into_iter().rev().map(|entry| self.phrase(entry)).collect()
    }

    fn push(&mut self, origin: Origin, parts: SmallVec<[PhraseId; 2]>, start: u32, end: u32) -> PhraseId {
        self.phrases.push(Phrase { origin, parts, start, end });
        self.phrases.len() - 1
    }
}
