//! What a match with extension leaves of its subject.

use std::ops::Range;

use dashu_int::UBig;
use smallvec::SmallVec;

use crate::term::{Signature, Term};

/// A set of argument positions.
#[derive(Clone, Default)]
pub struct Taken {
    /// The positions below `u64::BITS`.
    low: u64,
    /// The others, in order. A match takes few elements, however many there are.
    high: SmallVec<[u32; 4]>,
    count: usize,
}

const LOW: usize = u64::BITS as usize;

impl Taken {
    pub fn only(position: usize) -> Self {
        let mut taken = Taken::default();
        taken.take(position..position + 1);
        taken
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn contains(&self, position: usize) -> bool {
        if position < LOW {
            self.low >> position & 1 == 1
        } else {
            self.high.binary_search(&(position as u32)).is_ok()
        }
    }

    /// None of the positions may be taken yet.
    #[inline]
    pub fn take(&mut self, positions: Range<usize>) {
        self.count += positions.len();
        for position in positions {
            if position < LOW {
                self.low |= 1 << position
            } else {
                self.high.insert(self.rank(position), position as u32)
            }
        }
    }

    #[inline]
    pub fn release(&mut self, positions: Range<usize>) {
        self.count -= positions.len();
        for position in positions {
            if position < LOW {
                self.low &= !(1 << position);
            } else {
                self.high.remove(self.rank(position));
            }
        }
    }

    fn rank(&self, position: usize) -> usize {
        self.high.partition_point(|&other| (other as usize) < position)
    }

    /// The first position that is taken, from one on.
    #[inline]
    fn next(&self, from: usize) -> Option<usize> {
        if from < LOW && self.low >> from != 0 {
            return Some(from + (self.low >> from).trailing_zeros() as usize);
        }
        self.high.get(self.rank(from)).map(|&position| position as usize)
    }

    /// The longest stretches of `elements` that are not taken.
    #[inline]
    pub fn free_runs<'a>(&'a self, elements: &'a [Term]) -> impl Iterator<Item = &'a [Term]> + Clone {
        let mut start = 0;
        std::iter::from_fn(move || {
            let rest = elements.get(start..).filter(|rest| !rest.is_empty())?;
            let run = self.next(start).map_or(rest, |end| &rest[..end - start]);
            start += run.len() + 1;
            Some(run)
        })
    }

    /// The multiset of the other arguments of `subject`, if it can share their storage.
    #[inline]
    pub fn shared_rest(&self, signature: &Signature, subject: &Term) -> Option<Term> {
        let high = self.high.iter().rev().map(|&position| position as usize);
        let low = std::iter::successors(Some(self.low), |rest| Some(rest ^ 1 << rest.checked_ilog2()?));
        let low = low.map_while(|rest| Some(rest.checked_ilog2()? as usize));
        signature.shared_without(subject, high.chain(low), self.count)
    }

    /// The multiset `subject` with `replacement` in place of these arguments.
    #[inline]
    pub fn replace(
        &self,
        signature: &Signature,
        subject: &Term,
        replacement: Term,
        stack: &mut Vec<Term>,
    ) -> Term {
        let (symbol, base) = (subject.symbol(), stack.len());
        if subject.as_rope().is_some()
            && let Some(rest) = self.shared_rest(signature, subject)
        {
            stack.extend([rest, replacement]);
            return signature.app_from_stack(symbol, stack, 2);
        }
        self.free_runs(subject.args()).for_each(|run| stack.extend_from_slice(run));
        signature.insert_on_stack(symbol, stack, base, replacement);
        signature.collect_from_stack(symbol, stack, base)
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
        let (symbol, base) = (subject.symbol(), stack.len());
        match self {
            Rest::Nothing => replacement,
            Rest::Beside(taken) => taken.replace(signature, subject, replacement, stack),
            Rest::Around(range) => {
                let args = subject.args();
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
