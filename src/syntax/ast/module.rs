//! Modules, theories and their declarations.

use super::ModuleExpr;
use crate::syntax::{Name, Span, Token};

#[derive(Clone, Debug, PartialEq)]
pub struct ModuleDecl {
    pub kind: ModuleKind,
    pub name: Token,
    pub parameters: Vec<Parameter>,
    /// In the order of the source.
    pub declarations: Vec<Declaration>,
    /// The places of declarations that could not be read. Each has had its diagnostic.
    pub lost: Vec<Span>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ModuleKind {
    pub flavour: Flavour,
    pub is_theory: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Flavour {
    /// `fmod`, `fth`
    Functional,
    /// `mod`, `th`
    System,
    /// `smod`, `sth`
    Strategy,
    /// `omod`, `oth`
    Object,
    /// Real-Time Maude's `tmod`, `tth`
    Timed,
    /// Real-Time Maude's `tomod`, `toth`
    TimedObject,
}

const FLAVOUR_PREFIXES: [(Flavour, &str); 6] = [
    (Flavour::Functional, "f"),
    (Flavour::System, ""),
    (Flavour::Strategy, "s"),
    (Flavour::Object, "o"),
    (Flavour::Timed, "t"),
    (Flavour::TimedObject, "to"),
];

impl ModuleKind {
    pub fn from_keyword(keyword: &str) -> Option<Self> {
        if keyword == "obj" {
            return Self::from_keyword("fmod");
        }
        let is_theory = keyword.ends_with("th");
        let prefix = keyword.strip_suffix(if is_theory { "th" } else { "mod" })?;
        let &(flavour, _) = FLAVOUR_PREFIXES.iter().find(|(_, known)| *known == prefix)?;
        Some(ModuleKind { flavour, is_theory })
    }

    /// `fmod`, `oth` and so on.
    pub fn keyword(self) -> String {
        format!("{}{}", self.prefix(), if self.is_theory { "th" } else { "mod" })
    }

    /// `endfm`, `endoth` and so on.
    pub fn end_keyword(self) -> String {
        format!("end{}{}", self.prefix(), if self.is_theory { "th" } else { "m" })
    }

    fn prefix(self) -> &'static str {
        FLAVOUR_PREFIXES.iter().find(|(flavour, _)| *flavour == self.flavour).map_or("", |entry| entry.1)
    }
}

/// `X :: TRIV`
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: Token,
    pub theory: ModuleExpr,
}

#[derive(Clone, Debug, PartialEq)]
#[expect(clippy::large_enum_variant, reason = "the large variant, operators, is among the commonest")]
pub enum Declaration {
    Import(Import),
    Sorts(Vec<Token>),
    /// `A B < C < D` is `[[A, B], [C], [D]]`.
    Subsorts(Vec<Vec<Token>>),
    Op(OpDecl),
    Vars(VarDecl),
    Statement(Statement),
    Class(ClassDecl),
    Subclasses(Vec<Vec<Token>>),
    Strategy(StrategyDecl),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Import {
    pub mode: ImportMode,
    pub module: ModuleExpr,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ImportMode {
    Protecting,
    Extending,
    Including,
    GeneratedBy,
}

/// A sort, or a kind named by some of its sorts.
#[derive(Clone, Debug, PartialEq)]
pub struct Type {
    /// Exactly one unless `is_kind`.
    pub sorts: Vec<Token>,
    pub is_kind: bool,
}

/// `op`, `ops`, `msg` or `msgs`.
#[derive(Clone, Debug, PartialEq)]
pub struct OpDecl {
    pub names: Vec<Token>,
    /// After `~>`, the domain and the range are marked as kinds already.
    pub domain: Vec<Type>,
    pub range: Type,
    pub attributes: OpAttributes,
    /// Declared by `msg` or `msgs`. The attributes are only those written.
    pub is_message: bool,
    pub span: Span,
}

/// Argument positions are as written: from 1, with 0 for the top or the range.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct OpAttributes {
    pub assoc: bool,
    pub comm: bool,
    pub idem: bool,
    pub iter: bool,
    pub identity: Option<Identity>,
    pub ctor: bool,
    pub memo: bool,
    pub ditto: bool,
    pub config: bool,
    pub object: bool,
    pub message: bool,
    pub portal: bool,
    pub pconst: bool,
    pub prec: Option<u32>,
    pub gather: Option<Vec<Gather>>,
    pub format: Option<Vec<Name>>,
    pub strategy: Option<Vec<usize>>,
    /// An empty list stands for plain `frozen`: every argument.
    pub frozen: Option<Vec<usize>>,
    pub poly: Option<Vec<usize>>,
    pub special: Option<Vec<HookDecl>>,
    /// The string literal, with its quotes.
    pub metadata: Option<Token>,
    pub latex: Option<String>,
    pub rpo: Option<u32>,
    /// The keywords of attributes that were left out because their values are missing or wrong.
    pub malformed: Vec<Token>,
    /// The keywords of attributes that had been given already.
    pub repeated: Vec<Token>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Identity {
    /// `id:` sets both sides.
    pub left: bool,
    pub right: bool,
    pub term: Vec<Token>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Gather {
    /// `e`
    Lower,
    /// `E`
    LowerOrEqual,
    /// `&`
    Any,
}

#[derive(Clone, Debug, PartialEq)]
pub enum HookDecl {
    /// `id-hook NumberOpSymbol (+)`
    Id { name: Token, details: Vec<Token> },
    /// `op-hook succSymbol (s_ : Nat ~> NzNat)`
    Op { name: Token, operator: Token, domain: Vec<Token>, range: Token },
    /// `term-hook zeroTerm (0)`
    Term { name: Token, term: Vec<Token> },
}

#[derive(Clone, Debug, PartialEq)]
pub struct VarDecl {
    pub names: Vec<Token>,
    pub ty: Type,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Statement {
    pub kind: StatementKind,
    /// Written with `ceq`, `cmb`, `crl` or `csd`.
    pub conditional: bool,
    /// From `[name] :` or from the `label` attribute.
    pub label: Option<Token>,
    /// What stands between the label and the attributes, such as `l = r if c`.
    pub body: Vec<Token>,
    pub attributes: StatementAttributes,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StatementKind {
    Membership,
    Equation,
    Rule,
    StrategyDefinition,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct StatementAttributes {
    pub nonexec: bool,
    pub owise: bool,
    pub variant: bool,
    pub narrowing: bool,
    pub extension: bool,
    /// "Do not transform": no completion of object patterns.
    pub dnt: bool,
    /// The string literal, with its quotes.
    pub metadata: Option<Token>,
    /// String literals and variables. A variable of a structured sort is joined into one token.
    pub print: Option<Vec<Token>>,
}

/// `class C | a : S, b : T`
#[derive(Clone, Debug, PartialEq)]
pub struct ClassDecl {
    pub name: Token,
    pub attributes: Vec<(Token, Type)>,
    pub span: Span,
}

/// `strats a b : S T @ U`
#[derive(Clone, Debug, PartialEq)]
pub struct StrategyDecl {
    pub names: Vec<Token>,
    pub domain: Vec<Type>,
    pub subject: Type,
    pub metadata: Option<Token>,
    pub span: Span,
}
