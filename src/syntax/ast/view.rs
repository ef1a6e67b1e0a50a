//! Module expressions, renamings and views.

use super::{OpAttributes, Parameter, Type, VarDecl};
use crate::syntax::{Span, Token};

#[derive(Clone, Debug, PartialEq)]
pub enum ModuleExpr {
    Named(Token),
    /// `A + B + C`
    Sum(Vec<ModuleExpr>),
    /// `M * (sort A to B)`
    Renamed(Box<ModuleExpr>, Vec<Renaming>),
    /// `M{V, W{X}}`
    Instance(Box<ModuleExpr>, Vec<ViewExpr>),
}

impl ModuleExpr {
    pub fn first_name(&self) -> Option<Token> {
        match self {
            ModuleExpr::Named(name) => Some(*name),
            ModuleExpr::Sum(summands) => summands.first()?.first_name(),
            ModuleExpr::Renamed(module, _) | ModuleExpr::Instance(module, _) => module.first_name(),
        }
    }

    /// The place of the first name in the expression.
    pub fn span(&self) -> Span {
        self.first_name().map(|name| name.span).unwrap_or_default()
    }
}

/// A view or a parameter, with the arguments of a parameterised view. `V{A}{B}` has the arguments `A` and `B`.
#[derive(Clone, Debug, PartialEq)]
pub struct ViewExpr {
    pub name: Token,
    pub arguments: Vec<ViewExpr>,
}

/// The types that single out one of several operators of a name.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    pub domain: Vec<Type>,
    /// For a strategy, its subject.
    pub range: Type,
}

/// A mapping of one name to another, in a renaming or in a view.
#[derive(Clone, Debug, PartialEq)]
pub enum Renaming {
    Sort {
        from: Token,
        to: Token,
    },
    /// Also `msg`. Only a renaming has attributes: `prec`, `gather`, `format` and `latex`.
    Op {
        from: Token,
        profile: Option<Profile>,
        to: Token,
        attributes: Box<OpAttributes>,
        /// Written with `msg`, which matters only to `show`.
        is_message: bool,
    },
    Label {
        from: Token,
        to: Token,
    },
    Class {
        from: Token,
        to: Token,
    },
    /// `attr a to b` or `attr a : S to b`. Classes share their attributes' operators, so Full Maude's
    /// `attr a . C to b` means the same.
    Attribute {
        from: Token,
        ty: Option<Type>,
        to: Token,
    },
    Strategy {
        from: Token,
        profile: Option<Profile>,
        to: Token,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct ViewDecl {
    pub name: Token,
    pub parameters: Vec<Parameter>,
    pub from: ModuleExpr,
    pub to: ModuleExpr,
    pub mappings: Vec<ViewMapping>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ViewMapping {
    Vars(VarDecl),
    Rename(Renaming),
    /// `op f(X) to term g(X, X)`
    OpToTerm {
        from: Vec<Token>,
        to: Vec<Token>,
    },
    /// `strat s(X) to expr t(X) ; u`
    StrategyToExpr {
        from: Vec<Token>,
        to: Vec<Token>,
    },
}
