//! The derivations that the recognizer records, and the readings that are taken from them.
//!
//! Each entry keeps its preferred derivation and at most one more. As in Maude, the one with the lower
//! right edge is preferred, and of two equal ones the earlier.

use smallvec::SmallVec;

use super::rules::RuleId;

/// Stands for a missing index.
pub(super) const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) enum Derivation {
    Lexeme(u32),
    /// A rule's items up to its previous hole (a partial entry), then a complete entry or, with `NONE`, a word.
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

/// A phrase, or the first items of one up to a hole, between two token positions.
pub(super) struct Entry {
    pub start: u32,
    pub end: u32,
    /// The rules on the right edge of the first derivation, not counting those that had no rival.
    pub height: u32,
    pub first: Derivation,
    /// An index into the forest's `seconds`, since few entries have one.
    pub second: u32,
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
    pub seconds: Vec<Derivation>,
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
        let (phrases, parts) = Default::default();
        let mut reader =
            Reader { forest: self, phrases, parts, tasks: vec![Task::Read(root)], detour, fork: None };
        while let Some(task) = reader.tasks.pop() {
            reader.perform(task);
        }
        (Reading { phrases: reader.phrases }, reader.fork)
    }
}

enum Task {
    /// A complete entry.
    Read(u32),
    /// The step of a chain that takes the phrase just read.
    Climb { step: u32, end: u32 },
    /// Makes a phrase of the parts from `first` on. In a chain, the one that was read first is the last.
    Close { rule: RuleId, start: u32, end: u32, first: u32, in_chain: bool },
}

struct Reader<'a> {
    forest: &'a Forest,
    phrases: Vec<Phrase>,
    /// The phrases that are not yet part of another.
    parts: Vec<PhraseId>,
    tasks: Vec<Task>,
    /// The entry at which to take the second derivation.
    detour: u32,
    /// The first entry met that has a second derivation.
    fork: Option<u32>,
}

impl Reader<'_> {
    fn derivation(&mut self, id: u32) -> Derivation {
        let entry = &self.forest.entries[id as usize];
        match entry.second {
            NONE => entry.first,
            second if id == self.detour => self.forest.seconds[second as usize],
            _ => {
                self.fork.get_or_insert(id);
                entry.first
            }
        }
    }

    fn perform(&mut self, task: Task) {
        let known = self.parts.len() as u32;
        match task {
            Task::Read(id) => {
                let Entry { start, end, .. } = self.forest.entries[id as usize];
                match self.derivation(id) {
                    Derivation::Lexeme(value) => {
                        self.push(Origin::Lexeme(value), SmallVec::new(), start, end)
                    }
                    Derivation::Rule { rule, earlier, last } => {
                        self.tasks.push(Task::Close { rule, start, end, first: known, in_chain: false });
                        self.tasks.extend((last != NONE).then_some(Task::Read(last)));
                        self.plan_parts(earlier);
                    }
                    Derivation::Chain { step, last, .. } => {
                        self.tasks.extend([Task::Climb { step, end }, Task::Read(last)]);
                    }
                }
            }
            Task::Climb { step, end } => {
                let Step { rule, start, earlier, next, .. } = self.forest.steps[step as usize];
                self.tasks.extend((next != NONE).then_some(Task::Climb { step: next, end }));
                self.tasks.push(Task::Close { rule, start, end, first: known - 1, in_chain: true });
                self.plan_parts(earlier);
            }
            Task::Close { rule, start, end, first, in_chain } => {
                let mut parts = SmallVec::from_slice(&self.parts[first as usize..]);
                self.parts.truncate(first as usize);
                parts.rotate_left(usize::from(in_chain));
                self.push(Origin::Rule(rule), parts, start, end);
            }
        }
    }

    /// Has the parts of a partial entry read next, from the left.
    fn plan_parts(&mut self, mut partial: u32) {
        while partial != NONE
            && let Derivation::Rule { earlier, last, .. } = self.derivation(partial)
        {
            self.tasks.push(Task::Read(last));
            partial = earlier;
        }
    }

    fn push(&mut self, origin: Origin, parts: SmallVec<[PhraseId; 2]>, start: u32, end: u32) {
        self.parts.push(self.phrases.len());
        self.phrases.push(Phrase { origin, parts, start, end });
    }
}
