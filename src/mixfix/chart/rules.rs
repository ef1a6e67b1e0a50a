//! Context-free rules with precedences, indexed by their first item.
//!
//! No rule is empty, and no nonterminal derives itself through rules of one item.

use std::cell::OnceCell;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::syntax::Name;

/// The loosest precedence: a hole with this bound takes anything.
pub const ANY: u8 = 127;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Nonterminal(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Item {
    Word(Name),
    /// A phrase whose precedence is at most the bound.
    Hole(Nonterminal, u8),
}

pub type RuleId = u32;

pub struct Rule<A> {
    pub result: Nonterminal,
    pub prec: u8,
    pub action: A,
    first_item: u32,
    pub len: u32,
}

/// For each nonterminal, one more than the highest precedence admitted; zero when none is.
pub struct Admitted(Box<[u8]>);

impl Admitted {
    pub fn admits(&self, nonterminal: Nonterminal, prec: u8) -> bool {
        self.0[nonterminal.0 as usize] > prec
    }
}

#[derive(Default)]
struct Entry {
    /// The rules that begin with a hole for this nonterminal.
    starts: Vec<RuleId>,
    /// The rules for this nonterminal that begin with a hole.
    left_corners: Vec<RuleId>,
    /// By bound: what can begin a phrase of this nonterminal.
    beginnings: OnceCell<Box<[OnceCell<Admitted>]>>,
}

pub struct Rules<A> {
    rules: Vec<Rule<A>>,
    items: Vec<Item>,
    nonterminals: Vec<Entry>,
    by_first_word: FxHashMap<Name, SmallVec<[RuleId; 4]>>,
    inner_words: FxHashSet<Name>,
}

impl<A> Rules<A> {
    pub fn new(nonterminals: usize) -> Self {
        Rules {
            rules: Vec::new(),
            items: Vec::new(),
            nonterminals: std::iter::repeat_with(Entry::default).take(nonterminals).collect(),
            by_first_word: FxHashMap::default(),
            inner_words: FxHashSet::default(),
        }
    }

    pub fn new_nonterminal(&mut self) -> Nonterminal {
        self.nonterminals.push(Entry::default());
        Nonterminal(self.nonterminals.len() as u32 - 1)
    }

    /// Every rule is added before the first parse, which caches what follows from them.
    pub fn add(&mut self, result: Nonterminal, prec: u8, items: &[Item], action: A) {
        let id = self.rules.len() as RuleId;
        match items[0] {
            Item::Word(word) => self.by_first_word.entry(word).or_default().push(id),
            Item::Hole(first, _) => {
                self.nonterminals[first.0 as usize].starts.push(id);
                self.nonterminals[result.0 as usize].left_corners.push(id);
            }
        }
        for item in &items[1..] {
            if let Item::Word(word) = item {
                self.inner_words.insert(*word);
            }
        }
        let (first_item, len) = (self.items.len() as u32, items.len() as u32);
        self.rules.push(Rule { result, prec, action, first_item, len });
        self.items.extend_from_slice(items);
    }

    pub fn rule(&self, id: RuleId) -> &Rule<A> {
        &self.rules[id as usize]
    }

    /// The item of a rule after `dot` others, if there is one.
    pub fn item(&self, id: RuleId, dot: u32) -> Option<Item> {
        let rule = self.rule(id);
        (dot < rule.len).then(|| self.items[(rule.first_item + dot) as usize])
    }

    pub fn starting_with_word(&self, word: Name) -> &[RuleId] {
        self.by_first_word.get(&word).map_or(&[], |rules| rules)
    }

    pub fn starting_with_hole(&self, nonterminal: Nonterminal) -> &[RuleId] {
        &self.nonterminals[nonterminal.0 as usize].starts
    }

    pub fn is_inner_word(&self, word: Name) -> bool {
        self.inner_words.contains(&word)
    }

    pub fn has_word(&self, word: Name) -> bool {
        self.is_inner_word(word) || self.by_first_word.contains_key(&word)
    }

    /// Every word of a rule, some more than once.
    pub fn words(&self) -> impl Iterator<Item = Name> {
        self.by_first_word.keys().chain(&self.inner_words).copied()
    }

    /// The phrases that can stand at the very start of one that fills the hole.
    pub fn beginnings(&self, nonterminal: Nonterminal, bound: u8) -> &Admitted {
        let by_bound = self.nonterminals[nonterminal.0 as usize]
            .beginnings
            .get_or_init(|| (0..=ANY).map(|_| OnceCell::new()).collect());
        by_bound[usize::from(bound)].get_or_init(|| {
            let mut admitted = Admitted(vec![0; self.nonterminals.len()].into());
            let mut pending = vec![(nonterminal, bound)];
            while let Some((next, bound)) = pending.pop() {
                if admitted.admits(next, bound) {
                    continue;
                }
                admitted.0[next.0 as usize] = bound + 1;
                for &id in &self.nonterminals[next.0 as usize].left_corners {
                    if let Some(Item::Hole(first, first_bound)) = self.item(id, 0)
                        && self.rule(id).prec <= bound
                    {
                        pending.push((first, first_bound));
                    }
                }
            }
            admitted
        })
    }
}
