//! Slicing: an argument that nothing reads, such as a log or a statistic, is replaced by a constant, its *filler*.
//!
//! Let `erased` do that throughout a term. If no statement can tell a term from its erasure, then the module with erased
//! right sides takes the same steps as the whole one, state for erased state, and meets the target in the same states.
//! `reads` finds the places for which that holds. It takes each variable for a term of data, so the sliced module
//! stands for the whole only as long as no call is stuck, which `stuck_call` tells.

mod reads;
mod sorts;
mod text;

use std::collections::BTreeMap;
use std::rc::Rc;

use itertools::Itertools;

use self::text::Text;
use super::obstacle::Obstacle;
use super::places::Place;
use super::query::Query;
use super::system::System;
use crate::rewrite::Rewriter;
use crate::syntax::Name;
use crate::term::{Fragment, Signature, Stopped, SymbolId, Term, Theory, Var, deep};

type Fillers = BTreeMap<Place, Term>;

pub struct Slice {
    pub(super) whole: Rc<System>,
    fillers: Fillers,
    /// The functions that must not be stuck.
    watched: Vec<SymbolId>,
}

impl System {
    /// The system without what the query does not need, if some of that may grow.
    pub fn sliced(self: &Rc<Self>, query: &Query) -> Result<Option<System>, Stopped> {
        let Some(text) = Text::of(self, query)? else { return Ok(None) };
        let fillers = reads::unread(&text, text.places().collect(), &|place| text.filler(place));
        Ok(text.computes_at(&fillers).then(|| self.with_fillers(&text, fillers)))
    }

    /// The slice that `Slice::outlines` describes. `None` if something may read one of its places.
    pub fn sliced_as(self: &Rc<Self>, query: &Query, outlines: &[Term]) -> Result<Option<System>, Stopped> {
        let Some(text) = Text::of(self, query)? else { return Ok(None) };
        let mut claimed = Fillers::new();
        for outline in outlines {
            let filled = outline.args().iter().enumerate().filter(|(_, arg)| arg.as_var().is_none());
            claimed.extend(filled.map(|(position, arg)| ((outline.symbol(), position), arg.clone())));
        }
        let places = text.places().filter(|place| claimed.contains_key(place)).collect();
        let fillers = reads::unread(&text, places, &|place| claimed.get(&place).cloned());
        Ok((fillers == claimed).then(|| self.with_fillers(&text, fillers)))
    }

    fn with_fillers(self: &Rc<Self>, text: &Text, fillers: Fillers) -> System {
        let slice = Slice { whole: self.clone(), fillers, watched: text.functions() };
        let mut system = self.with_theory(slice.theory(text));
        system.slice = Some(slice);
        system
    }

    /// The system that the user wrote.
    pub fn whole(self: &Rc<Self>) -> &Rc<System> {
        self.slice.as_ref().map_or(self, |slice| &slice.whole)
    }

    /// What stands in this system for a term of the whole.
    pub fn erased(&self, term: &Term) -> Term {
        self.slice.as_ref().map_or_else(|| term.clone(), |slice| slice.erased(term))
    }

    /// Whether another rewriter of a slice has met a stuck call, which `stuck_call` then tells too.
    pub fn is_stuck_for(&self, rewriter: &Rewriter) -> bool {
        let mut watched = self.slice.iter().flat_map(|slice| &slice.watched);
        let stuck = watched.find(|&&function| rewriter.was_irreducible(function));
        stuck.inspect(|&&function| self.rewriter.note_irreducible(function)).is_some()
    }

    /// Why a slice no longer stands for the whole.
    pub fn stuck_call(&self) -> Option<Obstacle> {
        let mut watched = self.slice.iter().flat_map(|slice| &slice.watched);
        let &function = watched.find(|&&function| self.rewriter.was_irreducible(function))?;
        Some(Obstacle::Partial(outline(self.sig(), function, &Fillers::new())))
    }
}

impl Slice {
    /// Each operator with its fillers, and with variables for the arguments that are kept.
    pub fn outlines(&self) -> Vec<Term> {
        let symbols = self.fillers.keys().map(|&(symbol, _)| symbol).dedup();
        symbols.map(|symbol| outline(self.whole.sig(), symbol, &self.fillers)).collect()
    }

    /// It is built anew, so that it does not pass for reduced and hide a stuck call.
    fn erased(&self, term: &Term) -> Term {
        let erased = |(position, arg)| match self.fillers.get(&(term.symbol(), position)) {
            Some(filler) => filler.clone(),
            None => deep(|| self.erased(arg)),
        };
        match term.args() {
            [] => term.clone(),
            args => self.whole.sig().with_args(term, args.iter().enumerate().map(erased)),
        }
    }

    fn theory(&self, text: &Text) -> Theory {
        let mut theory = self.whole.theory().clone();
        for rule in &mut theory.rules {
            rule.rhs = self.erased(&rule.rhs);
            self.erase_subjects(&mut rule.condition);
        }
        for &number in &text.equations {
            let equation = &mut theory.equations[number];
            equation.rhs = self.erased(&equation.rhs);
            self.erase_subjects(&mut equation.condition);
        }
        for &number in &text.memberships {
            self.erase_subjects(&mut theory.memberships[number].condition);
        }
        theory
    }

    fn erase_subjects(&self, condition: &mut [Fragment]) {
        for fragment in condition {
            match fragment {
                Fragment::Match { subject, .. } => *subject = self.erased(subject),
                _ => *fragment = fragment.map(|term| self.erased(term)),
            }
        }
    }
}

fn outline(sig: &Signature, symbol: SymbolId, fillers: &Fillers) -> Term {
    let argument = |(position, &sort)| match fillers.get(&(symbol, position)) {
        Some(filler) => filler.clone(),
        None => sig.var(Var::named(Name::new(&format!("X{}", position + 1)), sort)),
    };
    sig.app(symbol, sig.symbol(symbol).declarations()[0].domain.iter().enumerate().map(argument))
}
