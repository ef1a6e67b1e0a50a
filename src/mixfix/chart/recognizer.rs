//! Earley's algorithm, with three changes that make it linear on lists and nests of any shape.
//!
//! - Predictions are not stored. A rule starts when its first item has been seen, if some hole that is
//!   open at that position admits its result as a beginning.
//! - A phrase is completed only if the next token can follow it in its actual context. The answer is
//!   remembered for each start, nonterminal, precedence and class of token, as the phrase's *uses*.
//! - Where a phrase has one use, which finishes a rule that again has one use, and so on, the chain is
//!   crossed in one step (Leo's refinement).

use std::collections::hash_map;
use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::forest::{Derivation, Entry, Forest, NONE, Reading, Step};
use super::input::{Extent, Input, Lexeme, Word};
use super::overloads::Rivals;
use super::rules::{ANY, Admitted, Item, Nonterminal, RuleId, Rules};
use crate::syntax::Name;
use crate::term::poll;

/// The lengths of the lexeme with a value at a position.
type Lengths<'a> = dyn Fn(usize, u32) -> Extent + 'a;

/// The preferred reading and possibly another, or the index of the first token that cannot be read.
/// A request to stop ends the parse in the same way.
pub fn parse<A>(
    rules: &Rules<A>,
    goal: Nonterminal,
    input: &Input,
    lengths: &Lengths,
) -> Result<(Reading, Option<Reading>), usize> {
    let mut chart = Chart::new(rules, goal, input);
    let mut reached = 0;
    for (index, word) in input.iter().enumerate() {
        reached = reached.max(chart.scan(word, lengths));
        if reached <= index || poll().is_err() {
            return Err(index);
        }
        chart.complete();
    }
    let mut roots = chart.finished.iter().filter(|(_, phrase)| chart.is_goal(*phrase)).map(|root| root.0);
    let (root, other_root) = (roots.next().ok_or(input.tokens.len())?, roots.next());
    // The readings take the memory that the rest of the chart gives up.
    let forest = std::mem::take(&mut chart.forest);
    drop(chart);
    Ok(match forest.readings(root, other_root) {
        (first, Some(second))
            if (Rivals { rules, input, first: &first, second: &second }).prefer_second() =>
        {
            (second, Some(first))
        }
        readings => readings,
    })
}

/// All that decides whether a token can come next. Most constants and operator names share a class.
#[derive(Default, PartialEq, Eq, Hash)]
struct TokenClass {
    inner_word: Option<Name>,
    begins: SmallVec<[(Nonterminal, u8); 2]>,
    /// A word such as `(` begins rules of every kind. They are too many to list in `begins` for each parse.
    common_word: Option<Name>,
}

/// A word that begins more rules is a common one.
const FEW_RULES: usize = 16;

/// The class of the end of the input.
const END: u32 = 0;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Finished {
    start: u32,
    nonterminal: Nonterminal,
    prec: u8,
}

#[derive(Clone, Copy)]
struct Waiting {
    rule: RuleId,
    dot: u32,
    start: u32,
    /// The items up to the last hole before the dot, or `NONE`.
    entry: u32,
    wants: Item,
}

#[derive(Clone)]
struct Uses {
    steps: Range<u32>,
    /// The last step of the chain that starts here, if one does.
    top: u32,
    /// The steps of that chain that were not forced.
    chain_length: u32,
}

/// A phrase whose uses are being worked out.
struct Question {
    phrase: Finished,
    /// Where its part of `candidates` begins, and the first of those that is still to be looked at.
    first: u32,
    next: u32,
    /// There would be no choice even without looking at the next token.
    is_forced: bool,
}

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Finished(Finished),
    Partial { rule: RuleId, dot: u32, start: u32 },
}

struct Chart<'a, A> {
    rules: &'a Rules<A>,
    goal: Nonterminal,
    forest: Forest,
    classes: IndexSet<TokenClass, FxBuildHasher>,
    class_at: Vec<u32>,
    /// The position at which entries are being added.
    here: u32,
    waiting: Vec<Waiting>,
    /// What the holes open at each position admit.
    open: Vec<&'a Admitted>,
    /// Where each position's part of `waiting` and of `open` begins.
    offsets: Vec<(u32, u32)>,
    /// The phrases that end here, in the order found.
    finished: Vec<(u32, Finished)>,
    known: FxHashMap<Key, u32>,
    /// Lexemes, with their starts, by the later position at which they end.
    ahead: FxHashMap<u32, Vec<(u32, Lexeme)>>,
    uses: FxHashMap<(Finished, u32), Uses>,
    /// Each waits for the answer to the next.
    questions: Vec<Question>,
    candidates: Vec<Step>,
}

impl<'a, A> Chart<'a, A> {
    fn new(rules: &'a Rules<A>, goal: Nonterminal, input: &Input) -> Self {
        let mut classes = IndexSet::default();
        // No token has an empty list of beginnings and this word.
        classes.insert(TokenClass { inner_word: Some(Name::new("")), ..TokenClass::default() });
        let class_of: Vec<u32> =
            input.words.iter().map(|word| classes.insert_full(classify(rules, word)).0 as u32).collect();
        let class_at: Vec<u32> =
            input.tokens.iter().map(|&word| class_of[word as usize]).chain([END]).collect();
        let length = class_at.len();
        let mut offsets = Vec::with_capacity(length);
        offsets.push((0, 0));
        Chart {
            rules,
            goal,
            forest: Forest { entries: Vec::with_capacity(2 * length), ..Forest::default() },
            classes,
            class_at,
            here: 0,
            waiting: Vec::with_capacity(length),
            open: vec![rules.beginnings(goal, ANY)],
            offsets,
            finished: Vec::new(),
            known: FxHashMap::default(),
            ahead: FxHashMap::default(),
            uses: FxHashMap::default(),
            questions: Vec::new(),
            candidates: Vec::new(),
        }
    }

    /// Moves over one token. Returns the furthest position that something read from here reaches.
    fn scan(&mut self, word: &Word, lengths: &Lengths) -> usize {
        let start = self.here;
        self.here += 1;
        self.offsets.push((self.waiting.len() as u32, self.open.len() as u32));
        self.finished.clear();
        self.known.clear();
        let mut reached = 0;
        for index in self.waiting_at(start) {
            let Waiting { rule, dot, start: begun, entry, wants } = self.waiting[index];
            if wants == Item::Word(word.text) {
                self.advance(rule, dot + 1, begun, Derivation::Rule { rule, earlier: entry, last: NONE });
                reached = self.here;
            }
        }
        let is_hole_open = !self.open_at(start).is_empty();
        for &rule in if is_hole_open { self.rules.starting_with_word(word.text) } else { &[] } {
            if self.may_start(rule, start) {
                self.advance(rule, 1, start, Derivation::Rule { rule, earlier: NONE, last: NONE });
                reached = self.here;
            }
        }
        for &lexeme in &word.lexemes {
            if !self.admits(start, lexeme.nonterminal, 0) {
                continue;
            }
            let many =
                if lexeme.len == 0 { lengths(start as usize, lexeme.value) } else { Extent::default() };
            if many.reach > 0 {
                reached = reached.max(start + many.reach);
            }
            for len in many.lengths.into_iter().chain((lexeme.len > 0).then_some(lexeme.len)) {
                match len {
                    1 => self.finish_lexeme(start, lexeme),
                    _ => self.ahead.entry(start + len).or_default().push((start, lexeme)),
                }
                reached = reached.max(start + len);
            }
        }
        for (start, lexeme) in self.ahead.remove(&self.here).into_iter().flatten() {
            self.finish_lexeme(start, lexeme);
        }
        reached as usize
    }

    fn finish_lexeme(&mut self, start: u32, Lexeme { nonterminal, value, .. }: Lexeme) {
        self.finish(Finished { start, nonterminal, prec: 0 }, Derivation::Lexeme(value));
    }

    /// Puts each phrase that ends here to its uses.
    fn complete(&mut self) {
        let mut next = 0;
        while let Some(&(last, phrase)) = self.finished.get(next) {
            next += 1;
            let Uses { steps, top, chain_length } = self.uses_of(phrase);
            if top != NONE {
                let Step { rule, start, .. } = self.forest.steps[top as usize];
                self.finish(
                    self.result_of(rule, start),
                    Derivation::Chain { step: steps.start, length: chain_length, last },
                );
                continue;
            }
            for step in steps {
                let Step { rule, dot, start, earlier, .. } = self.forest.steps[step as usize];
                self.advance(rule, dot, start, Derivation::Rule { rule, earlier, last });
            }
        }
    }

    fn advance(&mut self, rule: RuleId, dot: u32, start: u32, derivation: Derivation) {
        let Some(wants) = self.rules.item(rule, dot) else {
            return self.finish(self.result_of(rule, start), derivation);
        };
        if !self.can_come_next(wants) {
            return;
        }
        let entry = match derivation {
            // There is only one way to read a word, so it leaves no trace.
            Derivation::Rule { earlier, last: NONE, .. } => Some(earlier),
            _ => self.record(Key::Partial { rule, dot, start }, start, derivation),
        };
        let Some(entry) = entry else { return };
        self.waiting.push(Waiting { rule, dot, start, entry, wants });
        if let Item::Hole(nonterminal, bound) = wants {
            let admitted = self.rules.beginnings(nonterminal, bound);
            let open_here = &self.open[self.offsets[self.here as usize].1 as usize..];
            if !open_here.iter().any(|open| open.admits(nonterminal, bound)) {
                self.open.push(admitted);
            }
        }
    }

    fn finish(&mut self, phrase: Finished, derivation: Derivation) {
        if let Some(entry) = self.record(Key::Finished(phrase), phrase.start, derivation) {
            self.finished.push((entry, phrase));
        }
    }

    /// Returns the entry if it is new.
    fn record(&mut self, key: Key, start: u32, derivation: Derivation) -> Option<u32> {
        let Forest { entries, seconds, .. } = &mut self.forest;
        let height = match derivation {
            Derivation::Lexeme(_) | Derivation::Rule { last: NONE, .. } => 0,
            Derivation::Rule { last, .. } => entries[last as usize].height + 1,
            Derivation::Chain { length, last, .. } => entries[last as usize].height + length,
        };
        match self.known.entry(key) {
            hash_map::Entry::Occupied(known) => {
                let entry = &mut entries[*known.get() as usize];
                if entry.second == NONE {
                    entry.second = seconds.len() as u32;
                    seconds.push(derivation);
                }
                if height < entry.height {
                    entry.height = height;
                    seconds[entry.second as usize] = std::mem::replace(&mut entry.first, derivation);
                }
                None
            }
            hash_map::Entry::Vacant(slot) => {
                entries.push(Entry { start, end: self.here, height, first: derivation, second: NONE });
                Some(*slot.insert(entries.len() as u32 - 1))
            }
        }
    }

    /// The steps that a phrase ending here can take, such that the next token can still be read.
    fn uses_of(&mut self, phrase: Finished) -> Uses {
        let class = self.class_at[self.here as usize];
        if let Some(uses) = self.uses.get(&(phrase, class)) {
            return uses.clone();
        }
        let mut question = self.ask(phrase);
        loop {
            if let Some(&step) = self.candidates.get(question.next as usize) {
                question.next += 1;
                if let Some(result) =
                    self.finished_by(step).filter(|&it| !self.uses.contains_key(&(it, class)))
                {
                    self.questions.push(question);
                    question = self.ask(result);
                }
                continue;
            }
            let uses = self.answer(&question, class);
            self.uses.insert((question.phrase, class), uses.clone());
            match self.questions.pop() {
                Some(earlier) => question = earlier,
                None => return uses,
            }
        }
    }

    /// Lists the steps that either finish a rule or leave it ready for the next token.
    fn ask(&mut self, phrase: Finished) -> Question {
        let mut steps = std::mem::take(&mut self.candidates);
        let first = steps.len() as u32;
        let fills =
            |item| matches!(item, Item::Hole(n, bound) if n == phrase.nonterminal && phrase.prec <= bound);
        let mut choices = 0;
        let mut goes_on = |rule, dot| {
            choices += 1;
            self.rules.item(rule, dot).is_none_or(|next| self.can_come_next(next))
        };
        for &Waiting { rule, dot, start, entry, wants } in &self.waiting[self.waiting_at(phrase.start)] {
            if fills(wants) && goes_on(rule, dot + 1) {
                steps.push(Step { rule, dot: dot + 1, start, earlier: entry, next: NONE });
            }
        }
        for &rule in self.rules.starting_with_hole(phrase.nonterminal) {
            if self.may_start(rule, phrase.start)
                && self.rules.item(rule, 0).is_some_and(fills)
                && goes_on(rule, 1)
            {
                steps.push(Step { rule, dot: 1, start: phrase.start, earlier: NONE, next: NONE });
            }
        }
        self.candidates = steps;
        Question { phrase, first, next: first, is_forced: choices == 1 }
    }

    /// Keeps the candidates that lead somewhere. The uses of the phrases that they finish are known.
    fn answer(&mut self, question: &Question, class: u32) -> Uses {
        let (mut top_above, mut chain_length) = (NONE, u32::from(!question.is_forced));
        let first = self.forest.steps.len() as u32;
        for index in question.first as usize..self.candidates.len() {
            let mut step = self.candidates[index];
            if let Some(result) = self.finished_by(step) {
                let above = &self.uses[&(result, class)];
                if above.top != NONE {
                    (step.next, top_above) = (above.steps.start, above.top);
                    chain_length += above.chain_length;
                }
                if above.steps.is_empty() && !self.is_goal(result) {
                    continue;
                }
            }
            self.forest.steps.push(step);
        }
        self.candidates.truncate(question.first as usize);
        let top = match self.forest.steps[first as usize..] {
            [only] if self.finished_by(only).is_some() && !self.is_goal(question.phrase) => {
                if only.next == NONE { first } else { top_above }
            }
            _ => NONE,
        };
        Uses { steps: first..self.forest.steps.len() as u32, top, chain_length }
    }

    fn finished_by(&self, step: Step) -> Option<Finished> {
        (step.dot == self.rules.rule(step.rule).len).then(|| self.result_of(step.rule, step.start))
    }

    fn can_come_next(&self, item: Item) -> bool {
        let class = &self.classes[self.class_at[self.here as usize] as usize];
        match item {
            Item::Word(word) => class.inner_word == Some(word),
            Item::Hole(nonterminal, bound) => {
                (!class.begins.is_empty() || class.common_word.is_some()) && {
                    let admitted = self.rules.beginnings(nonterminal, bound);
                    let admits = |(begun, prec)| admitted.admits(begun, prec);
                    class.begins.iter().copied().any(admits)
                        || class.common_word.is_some_and(|word| begun_by(self.rules, word).any(admits))
                }
            }
        }
    }

    fn is_goal(&self, phrase: Finished) -> bool {
        phrase.start == 0 && phrase.nonterminal == self.goal && self.class_at[self.here as usize] == END
    }

    fn result_of(&self, rule: RuleId, start: u32) -> Finished {
        let rule = self.rules.rule(rule);
        Finished { start, nonterminal: rule.result, prec: rule.prec }
    }

    fn may_start(&self, rule: RuleId, position: u32) -> bool {
        let rule = self.rules.rule(rule);
        self.admits(position, rule.result, rule.prec)
    }

    fn admits(&self, position: u32, nonterminal: Nonterminal, prec: u8) -> bool {
        self.open_at(position).iter().any(|open| open.admits(nonterminal, prec))
    }

    fn open_at(&self, position: u32) -> &[&'a Admitted] {
        let (from, to) = (self.offsets[position as usize].1, self.offsets[position as usize + 1].1);
        &self.open[from as usize..to as usize]
    }

    fn waiting_at(&self, position: u32) -> Range<usize> {
        self.offsets[position as usize].0 as usize..self.offsets[position as usize + 1].0 as usize
    }
}

fn classify<A>(rules: &Rules<A>, word: &Word) -> TokenClass {
    let common_word = (rules.starting_with_word(word.text).len() > FEW_RULES).then_some(word.text);
    let mut begins: SmallVec<[_; 2]> = word.lexemes.iter().map(|lexeme| (lexeme.nonterminal, 0)).collect();
    if common_word.is_none() {
        begins.extend(begun_by(rules, word.text));
    }
    begins.sort_unstable();
    begins.dedup_by_key(|begun| begun.0);
    TokenClass { inner_word: rules.is_inner_word(word.text).then_some(word.text), begins, common_word }
}

/// The result and the precedence of each rule that begins with the word.
fn begun_by<A>(rules: &Rules<A>, word: Name) -> impl Iterator<Item = (Nonterminal, u8)> {
    rules.starting_with_word(word).iter().map(|&id| (rules.rule(id).result, rules.rule(id).prec))
}
