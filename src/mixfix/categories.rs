//! The sorts of phrase that the grammar has, and what its rules stand for.

use super::chart::{ANY, Item, Nonterminal};
use super::sentences::Arrow;
use super::strategy::Combinator;
use crate::term::SymbolId;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    Maude,
    /// Also integers for reals, and SMT Booleans as conditions.
    Paper,
    /// All kinds are one. It serves only to explain why a text was rejected.
    Kindless,
}

/// The phrases of which there is one sort for each kind.
#[derive(Clone, Copy)]
pub(super) enum Kinded {
    Term,
    SortName,
    /// `.Sort`
    Qualifier,
    /// The arguments of a flattened prefix form.
    Arguments,
    Start,
    Starts,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Category {
    Term,
    Terms,
    Equality,
    Transition,
    SortClaim,
    Fragment,
    Condition,
    ConditionalEquation,
    ConditionalRule,
    ConditionalMembership,
    Arrow,
    SearchPair,
    Search,
    MatchPair,
    MatchPairs,
    Matching,
    VariantMatching,
    UnifyPair,
    UnifyPairs,
    Unification,
    Variants,
    Constraint,
    Constraints,
    NarrowingPair,
    Narrowing,
    // From here on, the strategy language.
    Label,
    Assignment,
    Assignments,
    Call,
    Strategy,
    Strategies,
    Using,
    Usings,
    Number,
    Weighted,
    Choices,
    StrategyCommand,
    Definition,
    ConditionalDefinition,
}

pub(super) const CATEGORIES: u32 = Category::ConditionalDefinition as u32 + 1;
pub(super) const KINDED: u32 = Kinded::Starts as u32 + 1;

impl Category {
    pub fn nonterminal(self) -> Nonterminal {
        Nonterminal(self as u32)
    }

    pub fn needs_strategies(self) -> bool {
        self as u32 >= Category::Label as u32
    }

    pub fn hole(self) -> Item {
        Item::Hole(self.nonterminal(), ANY)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    Apply(SymbolId),
    /// The prefix form of an associative symbol, with any number of arguments.
    ApplyFlat(SymbolId),
    /// The parts are an exponent and a base.
    Power(SymbolId),
    /// One argument is left out: the attributes in `< o : C | >`, or an empty bubble.
    Omitting(SymbolId, usize),
    SortTest,
    /// Stands for its first part.
    Inner,
    /// Two lists or elements, joined.
    Join,
    /// Parts that the reader of the whole sentence takes apart.
    Tuple,
    Equality,
    Transition,
    Assignment,
    SortClaim,
    /// A Boolean term by itself.
    Truth,
    Arrow(Arrow),
    /// A query whose second part lists irreducible terms.
    Irreducible,
    Strategy(Combinator),
}
