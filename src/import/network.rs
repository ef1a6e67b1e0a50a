//! What both formats say: processes with locations and edges, over shared variables.

use dashu_int::IBig;
use dashu_ratio::RBig;

use crate::syntax::{Name, Span, Token};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// An integer is also a condition, and has a declared range.
    TChecker,
    /// Integers have 32 bits, and wrap around.
    Imitator,
    /// As IMITATOR read a model before version 3.3. All updates of a step read the state before it, and a start that
    /// breaks an invariant is safe.
    OlderImitator,
}

pub struct Network {
    pub name: String,
    pub format: Format,
    pub declarations: Vec<Declaration>,
    pub functions: Vec<Function>,
    pub processes: Vec<Process>,
    /// An edge whose event is in none of these, for its process, is taken alone.
    pub synchronisations: Vec<Synchronisation>,
    pub initial_values: Vec<(Token, Expr)>,
    /// On clocks and parameters.
    pub initial_constraint: Vec<Expr>,
}

impl Network {
    /// One that declares nothing yet.
    pub fn new(name: &str, format: Format) -> Self {
        Network {
            name: name.to_string(),
            format,
            declarations: Vec::new(),
            functions: Vec::new(),
            processes: Vec::new(),
            synchronisations: Vec::new(),
            initial_values: Vec::new(),
            initial_constraint: Vec::new(),
        }
    }
}

#[derive(Clone)]
pub struct Declaration {
    pub name: Token,
    pub role: Role,
}

#[derive(Clone)]
pub enum Role {
    Clock,
    /// An array of clocks.
    Clocks(usize),
    Parameter,
    Constant(TypeExpr, Expr),
    Discrete(TypeExpr),
    /// An integer, or an array of them if the length is over 1.
    Bounded {
        length: usize,
        least: IBig,
        most: IBig,
        initial: IBig,
    },
}

#[derive(Clone)]
pub enum TypeExpr {
    /// That of a constant, whatever its value is.
    Inferred,
    Void,
    Bool,
    Int,
    Rational,
    /// A word of this many bits.
    Binary(Expr),
    Array(Box<TypeExpr>, Expr),
    Collection(Container, Box<TypeExpr>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Container {
    Array(usize),
    List,
    Stack,
    Queue,
}

#[derive(Clone)]
pub struct Function {
    pub name: Token,
    pub formals: Vec<(Token, TypeExpr)>,
    pub result: TypeExpr,
    pub body: Vec<Statement>,
}

pub struct Process {
    pub name: Token,
    /// What the formal parameters of its template stand for.
    pub arguments: Vec<(Token, Expr)>,
    pub locations: Vec<Location>,
    pub edges: Vec<Edge>,
}

#[derive(Clone)]
pub struct Location {
    pub name: Token,
    pub is_initial: bool,
    pub is_urgent: bool,
    pub is_committed: bool,
    pub is_accepting: bool,
    pub invariant: Vec<Expr>,
    /// Any other clock has the rate 1.
    pub rates: Vec<(Token, Expr)>,
}

impl Location {
    pub fn plain(name: Token) -> Self {
        let (is_initial, is_urgent, is_committed, is_accepting, invariant, rates) = Default::default();
        Location { name, is_initial, is_urgent, is_committed, is_accepting, invariant, rates }
    }
}

pub struct Edge {
    pub source: usize,
    pub target: usize,
    pub event: Option<Name>,
    pub guard: Vec<Expr>,
    pub update: Vec<Statement>,
}

pub struct Synchronisation {
    pub name: String,
    /// All guards are tested first. Then the updates run in this order.
    pub participants: Vec<Participant>,
    /// Whether the updates are simultaneous, and one participant reads what another writes.
    pub is_entangled: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Participant {
    pub process: usize,
    pub event: Name,
    /// It takes part if its location has such an edge, and else stays where it is.
    pub is_weak: bool,
}

pub struct Property {
    pub goal: Goal,
    pub question: Question,
    /// Whether the goal is to be avoided.
    pub is_safety: bool,
    /// Where it is stated. In TChecker's format, that is where the first label is given.
    pub span: Span,
}

pub enum Goal {
    Predicate(Expr),
    /// No edge can be taken, now or after any delay.
    Deadlock,
}

pub enum Question {
    Witness,
    /// For the listed parameters, or else for all.
    Synthesis(Option<Vec<Token>>),
    Minimum(Token),
    Maximum(Token),
}

#[derive(Clone)]
pub struct Expr {
    pub span: Span,
    pub form: Form,
}

#[derive(Clone)]
pub enum Form {
    Number(RBig),
    Truth(bool),
    /// A value, and its number of bits.
    Word(IBig, usize),
    Name(Name),
    Array(Vec<Expr>),
    Index(Box<[Expr; 2]>),
    Call(Token, Vec<Expr>),
    Negation(Box<Expr>),
    Not(Box<Expr>),
    Arithmetic(Arithmetic, Box<[Expr; 2]>),
    Comparison(Comparison, Box<[Expr; 2]>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Conditional(Box<[Expr; 3]>),
    /// The process is in the location.
    At(Token, Token),
    /// Some process is in an accepting location.
    Accepting,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    /// Exactly.
    Divide,
    /// Rounded towards zero.
    Quotient,
    Remainder,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

impl Expr {
    pub fn number(span: Span, value: impl Into<RBig>) -> Self {
        Expr { span, form: Form::Number(value.into()) }
    }

    pub fn name(token: Token) -> Self {
        Expr { span: token.span, form: Form::Name(token.text) }
    }

    pub fn negated(self) -> Self {
        Expr { span: self.span, form: Form::Not(Box::new(self)) }
    }

    pub fn arithmetic(operator: Arithmetic, left: Expr, right: Expr) -> Self {
        Expr { span: left.span.to(right.span), form: Form::Arithmetic(operator, Box::new([left, right])) }
    }

    pub fn comparison(relation: Comparison, left: Expr, right: Expr) -> Self {
        Expr { span: left.span.to(right.span), form: Form::Comparison(relation, Box::new([left, right])) }
    }

    /// `join` is `Form::And` or `Form::Or`.
    pub fn joined(join: fn(Vec<Expr>) -> Form, parts: Vec<Expr>) -> Self {
        match <[Expr; 1]>::try_from(parts) {
            Ok([only]) => only,
            Err(parts) => {
                let ends = parts.first().zip(parts.last());
                Expr {
                    span: ends.map(|(first, last)| first.span.to(last.span)).unwrap_or_default(),
                    form: join(parts),
                }
            }
        }
    }

    pub fn conjuncts(self) -> Vec<Expr> {
        let (mut found, mut waiting) = (Vec::new(), vec![self]);
        while let Some(expr) = waiting.pop() {
            match expr.form {
                Form::And(parts) => waiting.extend(parts.into_iter().rev()),
                _ => found.push(expr),
            }
        }
        found
    }
}

#[derive(Clone)]
pub enum Statement {
    Assign(Expr, Expr),
    /// Without a value it has its type's default.
    Local(Token, TypeExpr, Option<Expr>),
    Evaluate(Expr),
    Return(Expr),
    If(Expr, Vec<Statement>, Vec<Statement>),
    While(Expr, Vec<Statement>),
    /// Both bounds are included, and are computed once.
    For {
        counter: Token,
        bounds: [Expr; 2],
        is_downward: bool,
        body: Vec<Statement>,
    },
}
