//! The commands that follow one path of rewrites: `rewrite`, `frewrite` and `erewrite`.

use super::fair::Traversal;
use super::horizon::Horizon;
use super::objects::Outside;
use super::positions::{Positions, Skip};
use crate::rewrite::Rewriter;
use crate::rewrite::machine::Machine;
use crate::rewrite::matching::Halted;
use crate::term::{MatchMode, Signature, Stopped, Term, poll_states};

/// After a search that listed more positions, the next begins where it ended.
const LONG_SEARCH: usize = 64;

/// A run that can be continued.
pub struct Rewriting(Mode);

enum Mode {
    Outermost(Term),
    Fair(Box<Traversal>),
}

impl Rewriting {
    /// `rewrite`: each step is at the first position, breadth first, where a rule applies.
    pub fn outermost(term: Term) -> Self {
        Rewriting(Mode::Outermost(term))
    }

    /// `frewrite`: each pass gives every position up to `gas` steps, from the leaves up.
    pub fn fair(term: Term, gas: u64) -> Self {
        Rewriting(Mode::Fair(Box::new(Traversal::new(term, gas, None))))
    }

    /// `erewrite`: like `fair`, and a configuration with a portal can reach the external objects.
    pub fn external(term: Term, gas: u64, outside: Box<dyn Outside>) -> Self {
        Rewriting(Mode::Fair(Box::new(Traversal::new(term, gas, Some(outside)))))
    }

    /// Takes up to `limit` more steps. Tells whether it stopped because no rule applies.
    pub fn run(&mut self, rewriter: &Rewriter, limit: Option<u64>) -> Result<bool, Stopped> {
        let limit = limit.unwrap_or(u64::MAX);
        rewriter.run(|machine| match &mut self.0 {
            Mode::Outermost(term) => rewrite(machine, term, limit),
            Mode::Fair(traversal) => traversal.run(machine, limit),
        })
    }

    /// The term so far. It is reduced unless `unfinished` gives something.
    pub fn term(&self, signature: &Signature) -> Term {
        match &self.0 {
            Mode::Outermost(term) => term.clone(),
            Mode::Fair(traversal) => traversal.whole(|term, args| signature.with_args(term, args)),
        }
    }

    /// If a fair run stopped below the top, its term as Maude shows it, which is fit only for printing.
    pub fn unfinished(&self, signature: &Signature) -> Option<Term> {
        let Mode::Fair(traversal) = &self.0 else { return None };
        let exponent = |term: &Term| term.exponent().cloned().unwrap_or_default();
        traversal.is_below_top().then(|| {
            traversal.whole(|term, args| signature.app_as_written(term.symbol(), exponent(term), args))
        })
    }
}

fn rewrite(machine: &mut Machine, term: &mut Term, limit: u64) -> Result<bool, Halted> {
    *term = machine.reduce(term)?;
    let mut horizon: Option<Horizon> = None;
    for step in 0..limit {
        poll_states(step as usize).map_err(|_| Halted)?;
        let near = horizon.take().map_or(Ok(None), |horizon| horizon.search(machine, term))?;
        let was_near = near.is_some();
        let (positions, replacement) = match near {
            Some(found) => found,
            None => {
                let mut positions = Positions::new(term.clone(), MatchMode::Anywhere.into(), Skip::Inert);
                let Some(replacement) = positions.next_replacement(machine)? else { return Ok(true) };
                (positions, replacement)
            }
        };
        horizon = (was_near || positions.listed() > LONG_SEARCH).then(|| Horizon::at(&positions));
        positions.note_inert(machine);
        *term = positions.replace(machine, replacement)?;
    }
    Ok(false)
}
