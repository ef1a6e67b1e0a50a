//! Matching under an associative and commutative symbol.
//!
//! The parts that stand for known values or for one element each are placed first, every one trying the
//! elements in order. Collectors then share what is left. Of equal elements, the first free ones are always
//! the ones taken, so no match is found twice.

use std::cmp::Ordering;
use std::ops::{Range, RangeInclusive};

use super::collector::{Collector, elements};
use super::rest::Taken;
use super::share::{Claim, share};
use super::{Flow, Frame, Matcher, Next, Rest, Scope, Slot, bound, checkpoint};
use crate::term::{SymbolId, Term, deep};

/// Up to this many candidates are scanned; among more, a binary search pays for its comparisons.
const SCAN: usize = 12;

/// A term that is known when a step is reached.
pub enum Key {
    Ground(Term),
    Slot(Slot),
}

impl Key {
    #[inline]
    pub fn value<'a>(&'a self, frame: &'a Frame) -> &'a Term {
        match self {
            Key::Ground(term) => term,
            Key::Slot(slot) => bound(frame, *slot),
        }
    }
}

pub enum Part {
    Known(Key),
    /// One element, with its top and its first arguments as far as they are known.
    Element {
        matcher: Matcher,
        top: Option<SymbolId>,
        leading: Vec<Key>,
    },
}

pub struct Multiset {
    pub symbol: SymbolId,
    pub identity: Option<Term>,
    /// Each with its multiplicity.
    pub parts: Vec<(Part, usize)>,
    pub claims: Vec<Claim>,
    /// Patterns that may stand for any number of elements, each with the slot that collects them.
    pub nested: Vec<(Slot, Matcher)>,
    /// The numbers of elements that a subject may have.
    pub sizes: RangeInclusive<usize>,
    pub needs_repeats: bool,
    pub greedy: bool,
    pub extends: bool,
}

/// One attempt to match a subject.
pub struct Attempt<'a> {
    pub pattern: &'a Multiset,
    pub scope: &'a Scope<'a>,
    pub subject: &'a Term,
    pub elements: &'a [Term],
}

impl Multiset {
    pub fn solve(&self, scope: &Scope, frame: &mut Frame, subject: &Term, next: Next) -> Flow {
        if self.needs_repeats && !subject.may_repeat() {
            return Ok(false);
        }
        // What is left to the extension is told by position among the true arguments.
        let (elements, hole) = if subject.symbol() == self.symbol && !self.extends {
            subject.spread()
        } else {
            (elements(subject, self.symbol, self.identity.as_ref()), None)
        };
        if !self.sizes.contains(&(elements.len() - usize::from(hole.is_some()))) {
            return Ok(false);
        }
        let mut taken = Taken::none_of(elements.len());
        hole.into_iter().for_each(|hole| taken.take(hole..hole + 1));
        let attempt = Attempt { pattern: self, scope, subject, elements };
        // A part that has no candidates at all would otherwise fail once for each way to place those before it.
        let is_absent = |(part, _): &(Part, usize)| matches!(part, Part::Element { top, .. } if attempt.candidates(*top, &[], frame).is_empty());
        if elements.len() > SCAN && self.parts.iter().skip(1).any(is_absent) {
            return Ok(false);
        }
        attempt.place(&self.parts, frame, &mut taken, next)
    }
}

impl Attempt<'_> {
    fn place(&self, parts: &[(Part, usize)], frame: &mut Frame, taken: &mut Taken, next: Next) -> Flow {
        let Some(((part, count), later)) = parts.split_first() else {
            return self.collect(frame, taken, next);
        };
        let (matcher, candidates) = match part {
            Part::Element { matcher, top, leading } => (matcher, self.candidates(*top, leading, frame)),
            Part::Known(key) => {
                let wanted = elements(key.value(frame), self.pattern.symbol, self.pattern.identity.as_ref());
                if let [element] = wanted {
                    let Some(copies) = self.find_equal(element, *count, taken) else { return Ok(false) };
                    taken.take(copies.clone());
                    let stop = self.place(later, frame, taken, next);
                    taken.release(copies);
                    return stop;
                }
                let mut taken = taken.clone();
                let present = wanted
                    .iter()
                    .all(|e| self.find_equal(e, *count, &taken).map(|copies| taken.take(copies)).is_some());
                return Ok(present && self.place(later, frame, &mut taken, next)?);
            }
        };
        checkpoint()?;
        let repeats = self.subject.may_repeat();
        for position in candidates {
            let element = &self.elements[position];
            if taken.contains(position)
                || (repeats
                    && position > 0
                    && !taken.contains(position - 1)
                    && self.elements[position - 1] == *element)
                || (*count > 1 && self.elements.get(position + count - 1) != Some(element))
                || !matcher.skeleton.fits(self.scope, frame, element)
            {
                continue;
            }
            taken.take(position..position + count);
            let stop = if matcher.is_deterministic() && later.len() < 32 {
                self.place(later, frame, taken, next)?
            } else {
                matcher.choose(self.scope, frame, &mut |frame, _| {
                    deep(|| self.place(later, frame, taken, next))
                })?
            };
            if stop {
                return Ok(true);
            }
            taken.release(position..position + count);
        }
        Ok(false)
    }

    /// The positions of the elements that may have this top and these first arguments.
    #[inline]
    fn candidates(&self, top: Option<SymbolId>, leading: &[Key], frame: &Frame) -> Range<usize> {
        let all = 0..self.elements.len();
        let Some(top) = top.filter(|_| all.len() > 4) else { return all };
        let headed = self.narrow(all, |element| element.symbol().cmp(&top));
        if headed.len() <= SCAN || leading.is_empty() {
            return headed;
        }
        let order = |element: &Term| {
            element.inline_args()[..leading.len()].iter().cmp(leading.iter().map(|key| key.value(frame)))
        };
        let start = headed.start + self.elements[headed.clone()].partition_point(|e| order(e).is_lt());
        let agrees =
            |element: &&Term| element.args().iter().zip(leading).all(|(arg, key)| arg == key.value(frame));
        start..start + self.elements[start..headed.end].iter().take_while(agrees).count()
    }

    #[inline]
    fn narrow(&self, within: Range<usize>, order: impl Fn(&Term) -> Ordering) -> Range<usize> {
        let start = within.start + self.elements[within.clone()].partition_point(|e| order(e).is_lt());
        start..start + self.elements[start..within.end].partition_point(|e| order(e).is_eq())
    }

    /// The positions of so many free copies of an element.
    #[inline]
    fn find_equal(&self, wanted: &Term, count: usize, taken: &Taken) -> Option<Range<usize>> {
        let first = if self.elements.len() <= 4 * SCAN {
            self.elements.iter().position(|element| element == wanted)?
        } else {
            self.elements.partition_point(|element| element < wanted)
        };
        let start = (first..self.elements.len()).find(|&i| !taken.contains(i))?;
        (self.elements.get(start + count - 1) == Some(wanted)).then_some(start..start + count)
    }

    /// Hands out the elements that no part took.
    fn collect(&self, frame: &mut Frame, taken: &Taken, next: Next) -> Flow {
        let left = self.elements.len() - taken.count();
        match &self.pattern.claims[..] {
            [] | [Claim::Outside] if left == 0 => self.finish(frame, &Rest::Nothing, next),
            [] => Ok(false),
            [Claim::Outside] => {
                Ok(taken.count() >= 2 && self.finish(frame, &Rest::Beside(taken.clone()), next)?)
            }
            [Claim::Variable(collector, 1)] => self.collect_all(collector, frame, taken, next),
            [Claim::Outside, Claim::Variable(collector, 1)] if self.pattern.greedy => Ok(self
                .collect_all(collector, frame, taken, next)?
                || (left > 0 && share(self, frame, taken, next)?)),
            [Claim::Variable(first, 1), Claim::Variable(second, 1)]
                if self.pattern.greedy && taken.count() == 0 && left > 1 =>
            {
                let (one, others) = self.elements.split_at(1);
                let shared = || self.scope.signature.shared_without(self.subject, 0);
                let fits = first.bind(self.scope, frame, self.subject, 1, std::iter::once(one), || None)
                    && second.bind(
                        self.scope,
                        frame,
                        self.subject,
                        left - 1,
                        std::iter::once(others),
                        shared,
                    );
                Ok((fits && self.finish(frame, &Rest::Nothing, next)?) || share(self, frame, taken, next)?)
            }
            _ => share(self, frame, taken, next),
        }
    }

    fn collect_all(&self, collector: &Collector, frame: &mut Frame, taken: &Taken, next: Next) -> Flow {
        let left = self.elements.len() - taken.count();
        let runs = taken.free_runs(self.elements);
        let before = || taken.free_runs(self.elements).next().filter(|_| taken.count() == 1);
        let shared = || self.scope.signature.shared_without(self.subject, before()?.len());
        let fits = collector.bind(self.scope, frame, self.subject, left, runs, shared);
        Ok(fits && self.finish(frame, &Rest::Nothing, next)?)
    }

    #[inline]
    pub fn finish(&self, frame: &mut Frame, rest: &Rest, next: Next) -> Flow {
        solve_nested(&self.pattern.nested, self.scope, frame, rest, next)
    }
}

/// Matches patterns against what was collected for them.
pub fn solve_nested(
    nested: &[(Slot, Matcher)],
    scope: &Scope,
    frame: &mut Frame,
    rest: &Rest,
    next: Next,
) -> Flow {
    let Some(((slot, matcher), later)) = nested.split_first() else { return next(frame, rest) };
    let subject = bound(frame, *slot).clone();
    matcher.solve(scope, frame, &subject, &mut |frame, _| solve_nested(later, scope, frame, rest, next))
}
