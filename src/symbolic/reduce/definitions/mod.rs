//! What reduction by cases needs to know of symbols and statements. Each part is worked out when it is first needed.

mod table;

use std::cell::{Cell, OnceCell, RefCell};

use rustc_hash::FxHashMap;

use self::table::Table;
use super::inert::Scans;

use super::{Arithmetic, Connective};
use crate::symbolic::relax::{Purpose, Relaxed, Relaxer, Test};
use crate::symbolic::system::System;
use crate::symbolic::vocabulary::{Vocabulary, is_plain};
use crate::term::{Fragment, SymbolId, Term};

/// The left side and the condition of an equation or a membership.
pub struct Head {
    pub lhs: Relaxed,
    pub tests: Vec<Test>,
}

pub struct Definitions {
    equations: Vec<OnceCell<Box<Head>>>,
    memberships: Vec<OnceCell<Box<Head>>>,
    /// By symbol.
    symbols: Vec<Operator>,
    scans: OnceCell<Scans>,
    /// The normal forms of calls whose reduction looked at no value. States share most of their parts.
    pub(super) remembered: RefCell<FxHashMap<Term, Term>>,
    /// Whether two generalised terms unify.
    pub(super) overlaps: RefCell<FxHashMap<(Term, Term), bool>>,
    /// What induction has shown of waiting calls, and whether one is under way.
    pub(super) induced: RefCell<FxHashMap<Term, Option<Term>>>,
    pub(super) is_inducting: Cell<bool>,
}

#[derive(Default)]
struct Operator {
    equations: OnceCell<Box<[usize]>>,
    table: OnceCell<Option<Box<Table>>>,
    connective: OnceCell<Option<Connective>>,
    arithmetic: OnceCell<Option<Arithmetic>>,
    has_variants: OnceCell<bool>,
}

impl Definitions {
    pub fn new(vocabulary: &Vocabulary) -> Self {
        Definitions {
            equations: vocabulary.theory.equations.iter().map(|_| OnceCell::new()).collect(),
            memberships: vocabulary.theory.memberships.iter().map(|_| OnceCell::new()).collect(),
            symbols: vocabulary.sig().symbols().map(|_| Operator::default()).collect(),
            scans: OnceCell::new(),
            remembered: RefCell::default(),
            overlaps: RefCell::default(),
            induced: RefCell::default(),
            is_inducting: Cell::default(),
        }
    }
}

impl System {
    fn head(&self, lhs: &Term, condition: &[Fragment]) -> Box<Head> {
        let mut relaxer = Relaxer::new(&self.vocabulary, Purpose::Definition);
        let lhs = relaxer.pattern(lhs);
        relaxer.condition(condition);
        Box::new(Head { lhs, tests: relaxer.tests })
    }

    pub(super) fn equation(&self, number: usize) -> &Head {
        let equation = &self.theory().equations[number];
        self.definitions.equations[number].get_or_init(|| self.head(&equation.lhs, &equation.condition))
    }

    pub(super) fn membership(&self, number: usize) -> &Head {
        let membership = &self.theory().memberships[number];
        self.definitions.memberships[number]
            .get_or_init(|| self.head(&membership.term, &membership.condition))
    }

    pub(super) fn scans(&self) -> &Scans {
        self.definitions.scans.get_or_init(|| Scans::new(&self.vocabulary))
    }

    /// The equations that may apply to a term with this top, in the order in which they are tried.
    pub fn equations_for(&self, symbol: SymbolId) -> &[usize] {
        self.definitions.symbols[symbol.index()].equations.get_or_init(|| {
            // `RAT` says by equations what its operators do with fractions. The solver knows that.
            let is_number = |arg: &Term| {
                self.vocabulary.numbers.as_ref().is_some_and(|it| {
                    arg.subterms().all(|part| {
                        it.spells(part.symbol())
                            || (part.as_var().is_some() && self.is_value_sort(part.sort()))
                    })
                })
            };
            let is_own = |&number: &usize| {
                self.arithmetic(symbol).is_none()
                    || !self.theory().equations[number].lhs.args().iter().all(is_number)
            };
            self.rewriter.equations_for(symbol).filter(is_own).collect()
        })
    }

    /// Those of them that may apply to this term, which has no unknown structure.
    pub(super) fn equations_at(&self, term: &Term) -> &[usize] {
        let symbol = term.symbol();
        let table = self.definitions.symbols[symbol.index()]
            .table
            .get_or_init(|| Table::new(self, symbol).map(Box::new));
        table
            .as_ref()
            .and_then(|table| table.equations(self, term))
            .unwrap_or_else(|| self.equations_for(symbol))
    }

    /// Under `{auto}`: what the symbol does with numbers.
    pub fn arithmetic(&self, symbol: SymbolId) -> Option<Arithmetic> {
        *self.definitions.symbols.get(symbol.index())?.arithmetic.get_or_init(|| Arithmetic::of(self, symbol))
    }

    pub(in crate::symbolic) fn connective(&self, symbol: SymbolId) -> Option<Connective> {
        *self.definitions.symbols[symbol.index()].connective.get_or_init(|| Connective::of(self, symbol))
    }

    /// Whether a pattern means its instances' normal forms, as it does in Maude's narrowing: `q q q M` then meets a
    /// dollar, if a variant equation says that four quarters are one.
    pub fn matches_modulo_variants(&self, pattern: &Term) -> bool {
        let has_variants = |part: &Term| part.as_var().is_none() && self.has_variants(part.symbol());
        !self.unifier.left_sides().is_empty()
            && pattern.subterms_where(|part| !part.is_ground()).any(has_variants)
    }

    /// Whether the symbol has equations, and variant unification accounts for them all. It compares shapes, so they
    /// must do no arithmetic, and call no function of which this is not true.
    pub fn has_variants(&self, symbol: SymbolId) -> bool {
        *self.definitions.symbols[symbol.index()].has_variants.get_or_init(|| {
            let (mut reached, mut next) = (vec![symbol], 0);
            while let Some(&function) = reached.get(next) {
                next += 1;
                if !is_plain(self.sig().symbol(function)) || self.vocabulary.reads_parameter_at(function) {
                    return false;
                }
                for equation in self.equations_for(function).iter().map(|&it| &self.theory().equations[it]) {
                    if !equation.variant || equation.owise || !equation.condition.is_empty() {
                        return false;
                    }
                    for part in equation.rhs.subterms().filter(|part| part.as_var().is_none()) {
                        if part.as_literal().is_none() && !reached.contains(&part.symbol()) {
                            reached.push(part.symbol());
                        }
                    }
                }
            }
            !self.equations_for(symbol).is_empty()
        })
    }
}
