//! What a match with extension leaves of its subject.

use std::ops::Range;

use dashu_int::UBig;
use smallvec::{SmallVec, smallvec};

use crate::term::{Signature, Term};

/// A set of argument positions.
#[derive(Clone)]
pub struct Taken {
    words: SmallVec<[u64; 2]>,
    count: usize,
}

impl Taken {
    pub fn none_of(size: usize) -> Self {
        let words = if size <= 128 { SmallVec::from_buf([0; 2]) } else { smallvec![0; size.div_ceil(64)] };
        Taken { words, count: 0 }
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn contains(&self, position: usize) -> bool {
        self.words[position / 64] >> (position % 64) & 1 == 1
    }

    /// None of the positions may be taken yet.
    #[inline]
    pub fn take(&mut self, positions: Range<usize>) {
        self.count += positions.len();
        positions.for_each(|position| self.words[position / 64] |= 1 << (position % 64));
    }

    #[inline]
    pub fn release(&mut self, positions: Range<usize>) {
        self.count -= positions.len();
        positions.for_each(|position| self.words[position / 64] &= !(1 << (position % 64)));
    }

    /// The longest stretches of `elements` that are not taken.
    pub fn free_runs<'a>(&'a self, elements: &'a [Term]) -> impl Iterator<Item = &'a [Term]> + Clone {
        let mut start = 0;
        std::iter::from_fn(move || {
            let rest = elements.get(start..).filter(|rest| !rest.is_empty())?;
            let mut end = start;
            while end < elements.len() {
                let word = self.words[end / 64] >> (end % 64);
                if word != 0 {
                    end += word.trailing_zeros() as usize;
                    break;
                }
                end = (end / 64 + 1) * 64;
            }
            let run = &rest[..(end - start).min(rest.len())];
            start = end + 1;
            Some(run)
        })
    }
}

#[derive(Clone)]
pub enum Rest {
    Nothing,
    /// The elements of a multiset other than these.
    Beside(Taken),
    /// The elements of a sequence outside this range.
    Around(Range<usize>),
    /// This many applications at the top of a power.
    Above(UBig),
}

impl Rest {
    #[inline]
    pub fn is_nothing(&self) -> bool {
        matches!(self, Rest::Nothing)
    }

    /// The subject with `replacement` in place of the matched part.
    pub fn plug(
        &self,
        signature: &Signature,
        subject: &Term,
        replacement: Term,
        stack: &mut Vec<Term>,
    ) -> Term {
        let (symbol, args, base) = (subject.symbol(), subject.args(), stack.len());
        match self {
            Rest::Nothing => replacement,
            Rest::Beside(taken) => {
                taken.free_runs(args).for_each(|run| stack.extend_from_slice(run));
                signature.insert_on_stack(symbol, stack, base, replacement);
                signature.collect_from_stack(symbol, stack, base)
            }
            Rest::Around(range) => {
                stack.extend_from_slice(&args[..range.start]);
                stack.push(replacement);
                stack.extend_from_slice(&args[range.end..]);
                signature.app_from_stack(symbol, stack, stack.len() - base)
            }
            Rest::Above(exponent) => signature.power(symbol, exponent.clone(), replacement),
        }
    }

    /// The part of the subject that was matched.
    pub fn portion(&self, signature: &Signature, subject: &Term) -> Term {
        let (symbol, args) = (subject.symbol(), subject.args());
        match (self, subject.exponent()) {
            (Rest::Beside(taken), _) => {
                signature.app(symbol, (0..args.len()).filter(|&i| taken.contains(i)).map(|i| args[i].clone()))
            }
            (Rest::Around(range), _) => signature.app(symbol, args[range.clone()].iter().cloned()),
            (Rest::Above(outside), Some(height)) => {
                signature.power(symbol, height - outside, args[0].clone())
            }
            _ => subject.clone(),
        }
    }
}
