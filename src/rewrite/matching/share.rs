//! Sharing the elements of a multiset among several collectors.
//!
//! Each claim in turn takes what no later one could, and then every selection of the rest: the smaller ones first,
//! and those of one size in colexicographic order.

use super::collector::{Collector, sizes};
use super::rest::Taken;
use super::{Flow, Frame, Next, Rest, Scope, checkpoint};
use crate::term::Term;

type Attempt<'a> = super::multiset::Attempt<'a, &'a [Term]>;

pub enum Claim {
    /// A variable with its multiplicity.
    Variable(Collector, usize),
    /// The extension.
    Outside,
}

impl Claim {
    fn multiplicity(&self) -> usize {
        match self {
            Claim::Variable(_, multiplicity) => *multiplicity,
            Claim::Outside => 1,
        }
    }

    fn bounds(&self) -> (usize, usize) {
        match self {
            Claim::Variable(collector, _) => (collector.min(), collector.max()),
            Claim::Outside => (0, usize::MAX),
        }
    }

    fn admits(&self, scope: &Scope, element: &Term) -> bool {
        match self {
            Claim::Variable(collector, _) => collector.admits(scope, element),
            Claim::Outside => true,
        }
    }
}

/// The free copies of one element, which end at `end`.
#[derive(Clone, Copy)]
struct Pile {
    end: usize,
    left: usize,
    /// How many of them the extension has.
    outside: usize,
}

pub fn share(attempt: &Attempt, frame: &mut Frame, taken: &Taken, next: Next) -> Flow {
    let (elements, repeats) = (attempt.elements, attempt.subject.may_repeat());
    let mut piles: Vec<Pile> = Vec::with_capacity(elements.len() - taken.count());
    for position in (0..elements.len()).filter(|&position| !taken.contains(position)) {
        match piles.last_mut() {
            Some(pile) if repeats && elements[pile.end - 1] == elements[position] => {
                pile.end += 1;
                pile.left += 1;
            }
            _ => piles.push(Pile { end: position + 1, left: 1, outside: 0 }),
        }
    }
    serve(attempt, &attempt.pattern.claims, &piles, frame, next)
}

fn serve(attempt: &Attempt, claims: &[Claim], piles: &[Pile], frame: &mut Frame, next: Next) -> Flow {
    let Some((claim, later)) = claims.split_first() else { return conclude(attempt, piles, frame, next) };
    let (scope, multiplicity) = (attempt.scope, claim.multiplicity());
    let (mut forced, mut optional) = (Vec::with_capacity(piles.len()), Vec::with_capacity(piles.len()));
    for pile in piles {
        let element = &attempt.elements[pile.end - 1];
        let available =
            if pile.left > 0 && claim.admits(scope, element) { pile.left / multiplicity } else { 0 };
        let wanted_later = pile.left == 0 || later.iter().any(|other| other.admits(scope, element));
        if !wanted_later && available * multiplicity != pile.left {
            return Ok(false);
        }
        forced.push(if wanted_later { 0 } else { available });
        optional.push(if wanted_later { available } else { 0 });
    }

    let total: usize = piles.iter().map(|pile| pile.left).sum();
    let (later_min, later_max) = later.iter().fold((0usize, 0usize), |(min, max), other| {
        let (low, high) = other.bounds();
        (min + low * other.multiplicity(), max.saturating_add(high.saturating_mul(other.multiplicity())))
    });
    let base: usize = forced.iter().sum();
    let (low, high) = claim.bounds();
    let low = low.max(base).max(total.saturating_sub(later_max).div_ceil(multiplicity));
    let high =
        high.min(base + optional.iter().sum::<usize>()).min(total.saturating_sub(later_min) / multiplicity);

    let preferred = match claim {
        // A subject of one element goes to the first variable first.
        _ if attempt.subject.symbol() != attempt.pattern.symbol => high,
        Claim::Variable(..) if attempt.pattern.greedy && matches!(later, [Claim::Outside]) => high,
        Claim::Variable(..) if attempt.pattern.greedy => 1,
        _ => low,
    };
    let mut selection = vec![0; piles.len()];
    let mut remaining = piles.to_vec();
    for size in sizes(low, high, preferred) {
        selection.fill(0);
        fill(&mut selection, &optional, size - base);
        loop {
            checkpoint()?;
            let amount = |i: usize| forced[i] + selection[i];
            for (i, pile) in remaining.iter_mut().enumerate() {
                pile.left = piles[i].left - amount(i) * multiplicity;
            }
            let fits = match claim {
                Claim::Variable(collector, _) => {
                    let runs =
                        || piles.iter().enumerate().map(|(i, p)| &attempt.elements[p.end - amount(i)..p.end]);
                    collector.bind(scope, frame, attempt.subject, size, runs, || None)
                }
                Claim::Outside => {
                    remaining.iter_mut().enumerate().for_each(|(i, pile)| pile.outside = amount(i));
                    size == 0 || size + 2 <= attempt.elements.len()
                }
            };
            if fits && serve(attempt, later, &remaining, frame, next)? {
                return Ok(true);
            }
            if !advance(&mut selection, &optional) {
                break;
            }
        }
    }
    Ok(false)
}

fn conclude(attempt: &Attempt, piles: &[Pile], frame: &mut Frame, next: Next) -> Flow {
    if piles.iter().all(|pile| pile.outside == 0) {
        return attempt.finish(frame, &Rest::Nothing, next);
    }
    let (mut taken, mut start) = (Taken::default(), 0);
    for pile in piles {
        taken.take(start..pile.end - pile.outside);
        start = pile.end;
    }
    taken.take(start..attempt.elements.len());
    attempt.finish(frame, &Rest::Beside(taken), next)
}

/// Selects `size` elements from the first piles.
fn fill(selection: &mut [usize], limits: &[usize], mut size: usize) {
    for (chosen, &limit) in selection.iter_mut().zip(limits) {
        if size == 0 {
            break;
        }
        *chosen = limit.min(size);
        size -= *chosen;
    }
}

/// Moves to the next selection of the same size, if there is one.
fn advance(selection: &mut [usize], limits: &[usize]) -> bool {
    let mut lifted = 0;
    for i in 0..selection.len() {
        if lifted > 0 && selection[i] < limits[i] {
            selection[i] += 1;
            fill(selection, limits, lifted - 1);
            return true;
        }
        lifted += std::mem::take(&mut selection[i]);
    }
    false
}
