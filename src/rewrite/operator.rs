//! Everything that reduction needs to know about one symbol, compiled when the symbol is first met.

use std::cell::Cell;
use std::cmp::Reverse;

use super::Rewriter;
use super::builtin::Builtin;
use super::index::Index;
use super::shortcut::Shortcut;
use super::statement::{Source, Statement};
use crate::term::{Hook, SortId, StatementInfo, Symbol, SymbolId, Term};

/// How a term with this top is evaluated.
#[derive(PartialEq)]
pub enum Plan {
    /// The arguments are evaluated, and nothing else can happen.
    Constructor,
    /// The arguments are evaluated, and equations are matched against them before any term is built.
    Direct,
    /// The arguments are evaluated, then the term.
    Eager,
    /// The first argument picks one of the others, by being equal to one of these terms.
    Branch(Vec<Term>),
    /// An evaluation strategy, which ends at the top.
    Lazy(Vec<Visit>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Visit {
    Top,
    Argument(usize),
    AllArguments,
}

pub struct CompiledEquation {
    /// Its position in the theory.
    pub number: usize,
    pub owise: bool,
    pub statement: Statement,
}

pub struct CompiledMembership {
    pub number: usize,
    pub sort: SortId,
    pub statement: Statement,
}

pub struct Operator {
    /// `None` for variables, to which only statements that collapse can apply.
    pub symbol: Option<SymbolId>,
    pub plan: Plan,
    pub builtin: Option<Builtin>,
    pub memo: bool,
    /// Whether its results on constants are worth remembering.
    pub is_tabulated: bool,
    pub equations: Vec<CompiledEquation>,
    pub index: Index,
    /// Those with the smallest sorts first.
    pub memberships: Vec<CompiledMembership>,
    pub frame_size: usize,
    /// Whether a term with this top has been left as a normal form.
    pub was_irreducible: Cell<bool>,
}

impl Operator {
    pub fn new(rewriter: &Rewriter, symbol: Option<SymbolId>) -> Self {
        let (theory, signature) = (rewriter.theory(), rewriter.signature());
        let declared = symbol.map(|symbol| signature.symbol(symbol));
        let compile = |source, info: &StatementInfo| {
            let source = Source { once: true, prints: info.print.is_some(), ..source };
            rewriter.compile(source).filter(|statement| statement.later.is_empty())
        };

        let mut equations = Vec::new();
        for number in rewriter.equations.offered_to(signature, symbol) {
            let equation = &theory.equations[number];
            let source = Source::new(&equation.lhs, &equation.condition, symbol);
            let statement =
                compile(Source { rhs: Some(&equation.rhs), extend: true, ..source }, &equation.info);
            equations.extend(statement.map(|statement| CompiledEquation {
                number,
                owise: equation.owise,
                statement,
            }));
        }
        equations.sort_by_key(|equation| equation.owise);

        let mut memberships = Vec::new();
        for number in rewriter.memberships.offered_to(signature, symbol) {
            let membership = &theory.memberships[number];
            let statement =
                compile(Source::new(&membership.term, &membership.condition, symbol), &membership.info);
            memberships.extend(statement.map(|statement| CompiledMembership {
                number,
                sort: membership.sort,
                statement,
            }));
        }
        memberships.sort_by_key(|membership| Reverse(signature.sorts().rank(membership.sort)));

        let sides: Vec<&Term> =
            equations.iter().map(|equation| &theory.equations[equation.number].lhs).collect();
        let index = Index::for_sides(signature, symbol, &sides, &|i| {
            Shortcut::new(signature, &equations[i].statement)
        });
        let free = index.is_some();
        let index = index.unwrap_or_else(|| Index::all(sides.len()));

        let builtin = symbol.and_then(|symbol| rewriter.builtin(symbol));
        let memo = declared.is_some_and(|declared| declared.memo);
        let needs_term = memo
            || equations.iter().any(|equation| theory.equations[equation.number].info.print.is_some())
            || builtin.as_ref().is_some_and(Builtin::needs_term)
            || (rewriter.is_stable() && equations.iter().any(|equation| equation.owise));
        let plan = match declared.and_then(lazy_plan) {
            Some(plan) => plan,
            None if needs_term => Plan::Eager,
            None if equations.is_empty() && builtin.is_none() && memberships.is_empty() => Plan::Constructor,
            None if free => Plan::Direct,
            None => Plan::Eager,
        };
        let frame_size = equations.iter().map(|equation| equation.statement.frame_size).max().unwrap_or(0);
        let is_tabulated = !equations.is_empty() && !free && !needs_term;
        Operator {
            symbol,
            plan,
            builtin,
            memo,
            is_tabulated,
            equations,
            index,
            memberships,
            frame_size,
            was_irreducible: Cell::new(false),
        }
    }

    #[inline]
    pub fn is_eager(&self, position: usize) -> bool {
        self.plan.is_eager(position)
    }
}

impl Rewriter {
    /// For a symbol with equations: whether none of them has applied to some term with this top.
    pub fn was_irreducible(&self, symbol: SymbolId) -> bool {
        self.operator(symbol).was_irreducible.get()
    }

    /// For those who apply its equations by themselves.
    pub fn note_irreducible(&self, symbol: SymbolId) {
        self.operator(symbol).was_irreducible.set(true);
    }
}

impl Plan {
    /// Whether the argument is evaluated in a normal form.
    pub fn evaluates(&self, position: usize) -> bool {
        match self {
            Plan::Lazy(visits) => {
                visits.iter().any(|&it| it == Visit::Argument(position) || it == Visit::AllArguments)
            }
            _ => self.is_eager(position),
        }
    }

    /// Whether the argument is evaluated before the top is first tried.
    #[inline]
    pub fn is_eager(&self, position: usize) -> bool {
        match self {
            Plan::Branch(_) => position == 0,
            Plan::Lazy(visits) => visits
                .iter()
                .take_while(|&&visit| visit != Visit::Top)
                .any(|&v| v == Visit::Argument(position)),
            _ => true,
        }
    }
}

/// `None` if all arguments are evaluated before the top.
pub fn lazy_plan(symbol: &Symbol) -> Option<Plan> {
    if let Some(special) = symbol.special().filter(|special| special.hook == Hook::Branch) {
        let tests = (1..symbol.arity()).filter_map(|branch| special.term(&branch.to_string()).cloned());
        return Some(Plan::Branch(tests.collect()));
    }
    let strategy = symbol.strategy.as_ref().filter(|strategy| !strategy.is_empty() && symbol.arity() > 0)?;
    let mut visits = Vec::new();
    for &entry in strategy.iter().chain(&[0]).filter(|&&entry| entry <= symbol.arity()) {
        let visit = match entry {
            0 => Visit::Top,
            _ if symbol.axioms.assoc || symbol.axioms.comm => Visit::AllArguments,
            _ => Visit::Argument(entry - 1),
        };
        if visits.last() != Some(&visit) && (visit == Visit::Top || !visits.contains(&visit)) {
            visits.push(visit);
        }
    }
    let before_top = visits.iter().take_while(|&&visit| visit != Visit::Top).count();
    (before_top < symbol.arity() && visits[0] != Visit::AllArguments).then_some(Plan::Lazy(visits))
}
