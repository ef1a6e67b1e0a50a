//! Remembered results of operators on constants.
//!
//! `true and false` would otherwise be built, sorted and matched modulo axioms each time, and in many specifications
//! most rewrites are of this kind. Nothing shows: the rewrites are still counted, and a watched run uses no table.

use rustc_hash::FxHashMap;

use super::machine::{Machine, Step};
use super::matching::{Halted, checkpoint};
use crate::term::{SymbolId, Term};

const MOST_ARGUMENTS: usize = 4;
const MOST_ENTRIES: usize = 4096;

/// Anything longer is the user's to mark `memo`.
const MOST_REWRITES: u64 = 32;

/// A symbol and its arguments, in 25 bits each.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Call(u128);

/// The constant that a call gives, and in how many rewrites. `None` if it does something else, or has not ended.
pub type Tables = FxHashMap<Call, Option<(Term, u64)>>;

impl Call {
    #[inline]
    pub fn of(symbol: SymbolId, args: &[Term]) -> Option<Self> {
        let code = |symbol: SymbolId| symbol.index() as u128 + 1;
        let append = |call: u128, arg: &Term| arg.is_constant().then(|| call << 25 | code(arg.symbol()));
        args.iter().try_fold(code(symbol), append).filter(|_| args.len() <= MOST_ARGUMENTS).map(Call)
    }
}

impl<'a> Machine<'a> {
    /// Does what `evaluate` does with the last `count` terms of the stack, which are the arguments of `call`.
    pub fn tabulated(
        &mut self,
        call: Call,
        count: usize,
        evaluate: impl FnOnce(&mut Self) -> Result<Step<'a>, Halted>,
    ) -> Result<Step<'a>, Halted> {
        let rewriter = self.rewriter;
        let known = rewriter.tables.borrow().get(&call).cloned();
        match known {
            Some(Some((result, rewrites))) => {
                self.stack.truncate(self.stack.len() - count);
                rewriter.count_rewrites(rewrites);
                Ok(Step::Done(result))
            }
            None if rewriter.tables.borrow().len() < MOST_ENTRIES => {
                // Should the call come back to itself, it is a tail call then, and needs no stack.
                rewriter.tables.borrow_mut().insert(call, None);
                let before = rewriter.rewrites();
                let step = evaluate(self)?;
                let result = self.run(step)?;
                checkpoint()?;
                let rewrites = rewriter.rewrites() - before;
                if result.is_constant() && rewrites <= MOST_REWRITES {
                    rewriter.tables.borrow_mut().insert(call, Some((result.clone(), rewrites)));
                }
                Ok(Step::Done(result))
            }
            _ => evaluate(self),
        }
    }
}
