//! A decision tree that picks, by the symbols in a subject's arguments, the statements worth matching.

use smallvec::SmallVec;

use super::matching::stable_top;
use super::shortcut::Shortcut;
use crate::term::{Signature, SymbolId, Term};

/// A position below the top: an argument, and the way down from it.
#[derive(Clone, PartialEq)]
struct Path {
    argument: usize,
    below: SmallVec<[u8; 8]>,
}

pub struct Leaf {
    /// By number, in order.
    pub statements: Box<[usize]>,
    /// For the first of them, if the way here has tested all its symbols.
    pub shortcut: Option<Shortcut>,
}

/// Gives the shortcut for a statement, if it has one.
type Shortcuts<'a> = &'a dyn Fn(usize) -> Option<Shortcut>;

pub enum Index {
    Leaf(Leaf),
    /// A test among few symbols, where comparing each lets the processor guess the way.
    Compare {
        argument: usize,
        below: Box<[u8]>,
        cases: Box<[(SymbolId, Index)]>,
        otherwise: Box<Index>,
    },
    /// The table gives the branch for each symbol from the index `first` on. Branch 0 is for all other symbols.
    Lookup {
        argument: usize,
        below: Box<[u8]>,
        first: usize,
        table: Box<[u32]>,
        branches: Box<[Index]>,
    },
}

const MAX_DEPTH: usize = 8;

impl Index {
    /// `None` unless `top` is free and all left sides have it.
    pub fn for_sides(
        signature: &Signature,
        top: Option<SymbolId>,
        sides: &[&Term],
        shortcuts: Shortcuts,
    ) -> Option<Self> {
        let top = top.filter(|&top| signature.symbol(top).axioms.is_free())?;
        let headed = |lhs: &&Term| lhs.symbol() == top && lhs.as_literal().is_none();
        sides.iter().all(headed).then(|| {
            Index::new(signature, &sides.iter().map(|lhs| lhs.args()).collect::<Vec<_>>(), shortcuts)
        })
    }

    fn new(signature: &Signature, patterns: &[&[Term]], shortcuts: Shortcuts) -> Self {
        let arity = patterns.first().map_or(0, |args| args.len());
        let open = (0..arity).map(|argument| Path { argument, below: SmallVec::new() }).collect();
        // Wildcards are copied into every branch, so the tree needs a limit.
        let budget = 64 + 24 * patterns.len();
        Growth { signature, patterns, shortcuts }.grow((0..patterns.len()).collect(), open, budget)
    }

    pub fn all(count: usize) -> Self {
        Index::Leaf(Leaf { statements: (0..count).collect(), shortcut: None })
    }

    /// `args` are those of the subject, if its top is free.
    pub fn candidates(&self, args: &[Term]) -> &[usize] {
        &self.leaf(args).statements
    }

    #[inline(always)]
    pub fn leaf(&self, args: &[Term]) -> &Leaf {
        let symbol_at = |argument: usize, below: &[u8]| {
            below.iter().fold(&args[argument], |term, &step| &term.inline_args()[usize::from(step)]).symbol()
        };
        let mut node = self;
        loop {
            match node {
                Index::Leaf(leaf) => return leaf,
                Index::Compare { argument, below, cases, otherwise } => {
                    let symbol = symbol_at(*argument, below);
                    node = cases.iter().find(|case| case.0 == symbol).map_or(otherwise, |case| &case.1);
                }
                Index::Lookup { argument, below, first, table, branches } => {
                    let branch = table.get(symbol_at(*argument, below).index().wrapping_sub(*first));
                    node = &branches[branch.map_or(0, |&branch| branch as usize)];
                }
            }
        }
    }
}

struct Growth<'a> {
    signature: &'a Signature,
    patterns: &'a [&'a [Term]],
    shortcuts: Shortcuts<'a>,
}

impl Growth<'_> {
    /// The symbol that a statement demands at a position.
    fn demand(&self, statement: usize, path: &Path) -> Option<SymbolId> {
        let mut term = &self.patterns[statement][path.argument];
        for &step in &path.below {
            self.signature.top_symbol(term).filter(|symbol| symbol.axioms.is_free())?;
            term = term.args().get(usize::from(step))?;
        }
        stable_top(self.signature, term)
    }

    fn grow(&self, live: Vec<usize>, mut open: Vec<Path>, budget: usize) -> Index {
        let demands =
            |path: &Path| live.iter().filter(|&&statement| self.demand(statement, path).is_some()).count();
        let best = (0..open.len()).rev().map(|i| (i, demands(&open[i]))).max_by_key(|&(_, count)| count);
        let Some((best, _)) = best.filter(|&(_, count)| count > 0 && budget >= live.len()) else {
            let tested =
                live.first().filter(|&&first| open.iter().all(|path| self.demand(first, path).is_none()));
            let shortcut = tested.and_then(|&first| (self.shortcuts)(first));
            return Index::Leaf(Leaf { statements: live.into(), shortcut });
        };
        let path = open.remove(best);
        let wanted: Vec<_> = live.iter().map(|&statement| self.demand(statement, &path)).collect();
        let mut symbols: Vec<SymbolId> = wanted.iter().flatten().copied().collect();
        symbols.sort_by_key(|symbol| symbol.index());
        symbols.dedup();
        let subset = |symbol: Option<SymbolId>| -> Vec<usize> {
            live.iter().zip(&wanted).filter(|(_, w)| w.is_none() || **w == symbol).map(|(&s, _)| s).collect()
        };
        let wildcards = subset(None);
        let total = live.len() + symbols.len() * wildcards.len();
        let share = |live: &[usize]| (budget - 1) * live.len() / total;
        let branch = |&symbol: &SymbolId| {
            let mut open = open.clone();
            let declared = self.signature.symbol(symbol);
            if declared.axioms.is_free() && path.below.len() < MAX_DEPTH {
                for step in (0..=u8::MAX).take(declared.arity()) {
                    let below = path.below.iter().copied().chain([step]).collect();
                    open.push(Path { argument: path.argument, below });
                }
            }
            let live = subset(Some(symbol));
            let budget = share(&live);
            self.grow(live, open, budget)
        };
        let otherwise = self.grow(wildcards.clone(), open.clone(), share(&wildcards));
        let (argument, below) = (path.argument, path.below.to_vec().into());
        if symbols.len() <= 4 {
            let cases = symbols.iter().map(|symbol| (*symbol, branch(symbol))).collect();
            return Index::Compare { argument, below, cases, otherwise: Box::new(otherwise) };
        }
        let branches = std::iter::once(otherwise).chain(symbols.iter().map(branch)).collect();
        let first = symbols[0].index();
        let mut table = vec![0; symbols[symbols.len() - 1].index() - first + 1];
        (1..).zip(&symbols).for_each(|(branch, symbol)| table[symbol.index() - first] = branch);
        Index::Lookup { argument, below, first, table: table.into(), branches }
    }
}
