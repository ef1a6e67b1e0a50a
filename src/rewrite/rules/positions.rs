//! The positions of a term, breadth first. Equal elements of a multiset count as one position.

use std::ops::RangeInclusive;

use crate::rewrite::machine::{Evaluated, Machine};
use crate::rewrite::matching::{Halted, Rest, Taken};
use crate::term::{MatchMode, Signature, Term};

/// How many arguments are listed at a time.
const BATCH: usize = 8;

/// Where in a term to look for matches.
#[derive(Clone, Copy)]
pub struct Places {
    pub min_depth: usize,
    pub max_depth: usize,
    /// Whether part of an associative or iterated term will do.
    pub extension: bool,
}

impl From<MatchMode> for Places {
    fn from(mode: MatchMode) -> Self {
        let max_depth = if mode == MatchMode::Anywhere { usize::MAX } else { 0 };
        Places { min_depth: 0, max_depth, extension: mode != MatchMode::Top }
    }
}

/// Which subterms are passed over.
#[derive(Clone, Copy, PartialEq)]
pub enum Skip {
    None,
    Frozen,
    /// Frozen ones, and those in which no executable rule applies.
    Inert,
}

pub struct Position {
    pub term: Term,
    /// Whether a replacement here is evaluated.
    pub eager: bool,
    parent: usize,
    argument: usize,
    depth: usize,
}

pub struct Positions {
    list: Vec<Position>,
    /// The position below which the walk stays. Those before it in the list are its ancestors.
    top: usize,
    visited: usize,
    expanded: usize,
    /// Of the position that is being expanded.
    next_argument: usize,
    places: Places,
    skip: Skip,
}

pub fn is_frozen(signature: &Signature, term: &Term, argument: usize) -> bool {
    let symbol = signature.symbol(term.symbol());
    if symbol.axioms.assoc || symbol.axioms.comm {
        !symbol.frozen.is_empty()
    } else {
        symbol.frozen.contains(&argument)
    }
}

impl Positions {
    pub fn new(term: Term, places: Places, skip: Skip) -> Self {
        let root = Position { term, eager: true, parent: 0, argument: 0, depth: 0 };
        Positions { list: vec![root], top: 0, visited: 0, expanded: 0, next_argument: 0, places, skip }
    }

    /// The position that `advance` came to last.
    #[inline]
    pub fn current(&self) -> &Position {
        &self.list[self.visited - 1]
    }

    pub fn advance(&mut self, machine: &Machine) -> bool {
        loop {
            while self.visited == self.list.len() {
                if self.expanded == self.list.len() {
                    self.note_inert(machine);
                    return false;
                }
                self.expand(machine);
            }
            self.visited += 1;
            if self.current().depth >= self.places.min_depth {
                return true;
            }
        }
    }

    /// Advances to the next position at which a rule applies, and gives what becomes of the subterm there.
    pub fn next_replacement(&mut self, machine: &mut Machine) -> Result<Option<Term>, Halted> {
        while self.advance(machine) {
            let position = self.current();
            if let Some(replacement) = machine.apply_any(&position.term, position.eager)? {
                return Ok(Some(replacement));
            }
        }
        Ok(None)
    }

    /// How many positions have been listed.
    pub fn listed(&self) -> usize {
        self.list.len()
    }

    /// The subterm that was listed last.
    pub fn last(&self) -> &Term {
        &self.list[self.list.len() - 1].term
    }

    /// Begins anew, with the positions at these depths that lie at or below the last one listed.
    pub fn confine(&mut self, depths: RangeInclusive<usize>) {
        self.top = self.list.len() - 1;
        (self.visited, self.expanded, self.next_argument) = (self.top, self.top, 0);
        (self.places.min_depth, self.places.max_depth) = depths.into_inner();
    }

    /// Lists an argument of the position that was entered at `depth`, and forgets all but its ancestors. `confine` must follow.
    pub fn enter(&mut self, machine: &Machine, depth: usize, argument: usize) {
        self.list.truncate(depth + 1);
        let Position { ref term, eager, .. } = self.list[depth];
        let eager = eager && machine.is_eager(term, argument);
        let term = term.arg(argument).clone();
        self.list.push(Position { term, eager, parent: depth, argument, depth: depth + 1 });
    }

    /// Passes upwards what has been learnt about the positions seen.
    pub fn note_inert(&self, machine: &Machine) {
        if self.skip == Skip::Inert {
            self.list[self.top..self.visited]
                .iter()
                .rev()
                .for_each(|position| machine.note_inert(&position.term));
        }
    }

    /// Lists some more arguments of the position whose turn it is. A rewrite at an early one spares listing the rest.
    fn expand(&mut self, machine: &Machine) {
        let parent = self.expanded;
        let Position { ref term, eager, depth, .. } = self.list[parent];
        if depth < self.places.max_depth && term.arity() > 0 {
            let (term, full) = (term.clone(), self.list.len() + BATCH);
            let symmetric = machine.signature.symbol(term.symbol()).axioms.comm;
            while let Some(argument) = self.next_candidate(machine, &term) {
                self.next_argument = if symmetric { term.end_of_copies(argument) } else { argument + 1 };
                if self.skip == Skip::None || !is_frozen(machine.signature, &term, argument) {
                    let eager = eager && machine.is_eager(&term, argument);
                    let term = term.arg(argument).clone();
                    self.list.push(Position { term, eager, parent, argument, depth: depth + 1 });
                    if self.list.len() == full {
                        return;
                    }
                }
            }
        }
        (self.expanded, self.next_argument) = (parent + 1, 0);
    }

    #[inline]
    fn next_candidate(&self, machine: &Machine, term: &Term) -> Option<usize> {
        match self.skip {
            Skip::Inert => term.first_arg_without(machine.inertness(), self.next_argument),
            Skip::None | Skip::Frozen => (self.next_argument < term.arity()).then_some(self.next_argument),
        }
    }

    /// From the current position up to the root, each with its parent.
    fn path(&self) -> impl Iterator<Item = (&Position, &Position)> {
        let mut position = self.current();
        std::iter::from_fn(move || {
            let parent = (position.depth > 0).then(|| &self.list[position.parent])?;
            Some((std::mem::replace(&mut position, parent), parent))
        })
    }

    /// The normal form of the whole term with a replacement at the current position.
    pub fn replace(&self, machine: &mut Machine, mut replacement: Term) -> Evaluated {
        for (position, parent) in self.path() {
            replacement = with_argument(
                machine.signature,
                &parent.term,
                position.argument,
                replacement,
                &mut machine.stack,
            );
            if parent.eager {
                replacement = machine.reduce_owned(replacement)?;
            }
        }
        machine.reduce_owned(replacement)
    }

    /// Of the current position, from the inside out, each with the argument that leads to it.
    pub fn ancestors(&self) -> Vec<(Term, usize)> {
        self.path().map(|(position, parent)| (parent.term.clone(), position.argument)).collect()
    }

    pub fn context(&self, rest: Rest) -> Context {
        Context { subject: self.current().term.clone(), rest, path: self.ancestors() }
    }
}

fn with_argument(
    signature: &Signature,
    term: &Term,
    position: usize,
    argument: Term,
    stack: &mut Vec<Term>,
) -> Term {
    if term.is_multiset() {
        return Taken::only(position).replace(signature, term, argument, stack);
    }
    if let Some(list) = signature.list_with(term, position, &argument) {
        return list;
    }
    let (symbol, args) = (term.symbol(), term.args());
    if let Some(exponent) = term.exponent() {
        return signature.power(symbol, exponent.clone(), argument);
    }
    stack.extend_from_slice(&args[..position]);
    stack.push(argument);
    stack.extend_from_slice(&args[position + 1..]);
    signature.app_from_stack(symbol, stack, args.len())
}

/// A term with a hole where a match took place.
#[derive(Clone)]
pub struct Context {
    subject: Term,
    rest: Rest,
    /// The ancestors from the inside out, each with the argument that leads to the hole.
    path: Vec<(Term, usize)>,
}

impl Context {
    /// The whole term with `filling` in the hole. It is not reduced.
    pub fn plug(&self, signature: &Signature, filling: Term) -> Term {
        let stack = &mut Vec::new();
        let inner = self.rest.plug(signature, &self.subject, filling, stack);
        self.path.iter().fold(inner, |inner, (parent, position)| {
            with_argument(signature, parent, *position, inner, stack)
        })
    }

    /// What was in the hole.
    pub fn portion(&self, signature: &Signature) -> Term {
        self.rest.portion(signature, &self.subject)
    }

    /// Whether the match took all of the subterm at its position, and left nothing to the extension.
    pub fn is_whole(&self) -> bool {
        self.rest.is_nothing()
    }
}
