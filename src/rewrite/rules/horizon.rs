//! Taking up the search for a redex where the last one was found.
//!
//! A search from the top lists every position above the redex. With many redexes at one depth, as in a long list, that makes
//! `rewrite` quadratic. But no rule applied before the last redex, breadth first, so only what the step changed and what
//! lies to the right of it need be tried.

use super::positions::{Positions, Skip, is_frozen};
use crate::rewrite::machine::Machine;
use crate::rewrite::matching::Halted;
use crate::term::{MatchMode, Term};

/// The ancestors of the last redex from the top down, each with the argument that leads to it.
pub struct Horizon(Vec<(Term, usize)>);

impl Horizon {
    pub fn at(positions: &Positions) -> Self {
        let mut way = positions.ancestors();
        way.reverse();
        Horizon(way)
    }

    /// The first redex of `term`, which came of the last step, with its replacement. `None` if there is none as shallow as
    /// the last, or if nothing is to be gained.
    pub fn search(&self, machine: &mut Machine, term: &Term) -> Result<Option<(Positions, Term)>, Halted> {
        let mut positions = Positions::new(term.clone(), MatchMode::Anywhere.into(), Skip::Inert);
        let (depth, mut kept) = (self.0.len(), Vec::new());
        for (level, (old, argument)) in self.0.iter().enumerate() {
            let ancestor = positions.last().clone();
            if !differs_only_at(old, &ancestor, *argument) {
                break;
            }
            positions.confine(level..=level);
            if let Some(replacement) = positions.next_replacement(machine)? {
                return Ok(Some((positions, replacement)));
            }
            positions.enter(machine, level, *argument);
            kept.push((ancestor, *argument));
        }
        if kept.is_empty() {
            return Ok(None);
        }
        positions.confine(kept.len()..=depth);
        if let Some(replacement) = positions.next_replacement(machine)? {
            return Ok(Some((positions, replacement)));
        }
        for (level, (ancestor, mut argument)) in kept.into_iter().enumerate().rev() {
            while let Some(next) = ancestor.first_arg_without(machine.inertness(), argument + 1) {
                argument = next;
                if is_frozen(machine.signature, &ancestor, argument) {
                    continue;
                }
                positions.enter(machine, level, argument);
                positions.confine(depth..=depth);
                if let Some(replacement) = positions.next_replacement(machine)? {
                    return Ok(Some((positions, replacement)));
                }
            }
        }
        Ok(None)
    }
}

/// A large multiset is not compared, since that would cost more than its step.
fn differs_only_at(old: &Term, new: &Term, argument: usize) -> bool {
    let is_kept = |(position, (old, new)): (usize, (&Term, &Term))| position == argument || old.is(new);
    old.symbol() == new.symbol()
        && old.arity() == new.arity()
        && new.as_rope().is_none()
        && old.args().iter().zip(new.args()).enumerate().all(is_kept)
}
