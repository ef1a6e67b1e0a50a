//! Compiled declarations, and the lists of them that module expressions denote.

use std::cell::OnceCell;
use std::rc::Rc;

use super::mapping::{Context, Mapping, Profile};
use crate::syntax::ast::ModuleKind;
use crate::syntax::{Name, Span, Token};
use crate::term::{
    Declaration, Equation, Lost, Membership, Rule, Signature, SortId, StrategyDecl, StrategyDefinition,
    SymbolId,
};

/// One `op` declaration. Its other attributes are those of its symbol.
#[derive(Clone, Debug)]
pub struct Operator {
    /// For a polymorph, its instance at the first kind.
    pub symbol: SymbolId,
    pub declaration: Declaration,
    pub pconst: bool,
    /// A string literal, with its quotes.
    pub metadata: Option<Name>,
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub struct Statements {
    pub memberships: Vec<Membership>,
    pub equations: Vec<Equation>,
    pub rules: Vec<Rule>,
    pub strategy_definitions: Vec<StrategyDefinition>,
}

impl Statements {
    pub(super) fn labels(&self) -> impl Iterator<Item = Name> {
        let memberships = self.memberships.iter().map(|it| &it.info);
        let equations = self.equations.iter().map(|it| &it.info);
        let rules = self.rules.iter().map(|it| &it.info);
        let definitions = self.strategy_definitions.iter().map(|it| &it.info);
        memberships.chain(equations).chain(rules).chain(definitions).filter_map(|info| info.label)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Declarations {
    pub sorts: Vec<SortId>,
    /// Each is the lower sort, then the upper.
    pub subsorts: Vec<(SortId, SortId)>,
    pub operators: Vec<Operator>,
    pub strategies: Vec<StrategyDecl>,
}

/// What one module or theory adds to its imports, over the signature of the whole.
pub(super) struct Body {
    pub is_theory: bool,
    pub declarations: Declarations,
    /// The sorts where they are declared.
    pub sort_names: Vec<Token>,
    pub statements: Statements,
    pub lost: Vec<Lost>,
}

/// A body as some module expression sees it.
#[derive(Clone)]
pub(super) struct Piece {
    pub body: Rc<Body>,
    pub context: Context,
    /// The parameters on which it depends.
    pub parameters: Vec<Name>,
    /// Whether it is a part of its only parameter's theory, so that instantiation replaces it.
    pub is_formal: bool,
}

impl Piece {
    pub fn then(&self, mapping: &Rc<Mapping>) -> Piece {
        Piece { context: self.context.then(mapping), ..self.clone() }
    }

    /// Whether a view from the theory that holds this piece must map its declarations.
    pub fn is_open_theory(&self) -> bool {
        self.body.is_theory && !self.is_formal
    }

    pub fn sorts(&self) -> impl Iterator<Item = Name> {
        self.body.declarations.sorts.iter().map(|&sort| self.context.sort_name(sort))
    }

    /// Where the sort is declared that has this name here.
    pub fn place_of_sort(&self, name: Name) -> Option<Span> {
        let sorts = self.context.signature.sorts();
        let is_it =
            |written: &&Token| sorts.find(written.text).is_some_and(|it| self.context.sort_name(it) == name);
        self.body.sort_names.iter().find(is_it).map(|written| written.span)
    }

    /// The declarations that are still operators, and have not been mapped to terms.
    pub fn operators(&self) -> impl Iterator<Item = (&Operator, Profile)> {
        let operators = self.body.declarations.operators.iter();
        operators.filter_map(|operator| Some((operator, self.context.operator(operator.symbol).named()?)))
    }

    pub fn strategies(&self) -> impl Iterator<Item = (&StrategyDecl, Profile)> {
        self.body.declarations.strategies.iter().filter_map(|strategy| {
            Some((strategy, self.context.strategy(strategy.name, strategy.domain.iter().copied()).named()?))
        })
    }
}

/// Adds those of `more` that are not there yet.
pub(super) fn merge<'a>(pieces: &mut Vec<Piece>, more: impl IntoIterator<Item = &'a Piece>) {
    for piece in more {
        if !pieces
            .iter()
            .any(|known| Rc::ptr_eq(&known.body, &piece.body) && known.context.is(&piece.context))
        {
            pieces.push(piece.clone());
        }
    }
}

/// `X :: T`
#[derive(Clone)]
pub(super) struct Parameter {
    pub name: Name,
    pub theory: Rc<Expansion>,
    /// Takes the theory's `Elt` to `X$Elt`.
    pub copy: Rc<Mapping>,
    pub pieces: Vec<Piece>,
}

/// The value of a module expression.
pub(super) struct Expansion {
    pub name: Name,
    pub kind: ModuleKind,
    /// Those still to be instantiated; not those of an enclosing module.
    pub parameters: Vec<Parameter>,
    /// Each after all that it imports.
    pub pieces: Vec<Piece>,
    /// Assembled when a view needs it.
    pub signature: OnceCell<Rc<Signature>>,
}

impl Expansion {
    pub fn new(name: Name, kind: ModuleKind, parameters: Vec<Parameter>, pieces: Vec<Piece>) -> Rc<Self> {
        Rc::new(Expansion { name, kind, parameters, pieces, signature: OnceCell::new() })
    }

    /// The sorts that theories declare and no imported module does.
    pub fn theory_sorts(&self) -> Vec<Name> {
        let (open, fixed) = self.split();
        let fixed: Vec<Name> = fixed.into_iter().flat_map(Piece::sorts).collect();
        open.into_iter().flat_map(Piece::sorts).filter(|sort| !fixed.contains(sort)).collect()
    }

    /// The pieces of theories, and those of modules.
    pub fn split(&self) -> (Vec<&Piece>, Vec<&Piece>) {
        self.pieces.iter().partition(|piece| piece.is_open_theory())
    }
}
