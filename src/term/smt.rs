//! The sorts and operators that an SMT solver interprets.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SmtSort {
    Boolean,
    Integer,
    Real,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SmtOp {
    True,
    False,
    Not,
    And,
    Or,
    Xor,
    Implies,
    Equal,
    NotEqual,
    Ite,
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,
    IntegerDivide,
    Modulo,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Divisible,
    ToReal,
    ToInteger,
    IsInteger,
}

impl SmtOp {
    /// The operator that `id-hook SMT_Symbol (hook)` names.
    pub(super) fn from_hook(hook: &str, arity: usize) -> Option<Self> {
        Some(match (hook, arity) {
            ("true", 0) => SmtOp::True,
            ("false", 0) => SmtOp::False,
            ("not", 1) => SmtOp::Not,
            ("and", 2) => SmtOp::And,
            ("or", 2) => SmtOp::Or,
            ("xor", 2) => SmtOp::Xor,
            ("implies", 2) => SmtOp::Implies,
            ("===", 2) => SmtOp::Equal,
            ("=/==", 2) => SmtOp::NotEqual,
            ("ite", 3) => SmtOp::Ite,
            ("-", 1) => SmtOp::Negate,
            ("+", 2) => SmtOp::Add,
            ("-", 2) => SmtOp::Subtract,
            ("*", 2) => SmtOp::Multiply,
            ("/", 2) => SmtOp::Divide,
            ("div", 2) => SmtOp::IntegerDivide,
            ("mod", 2) => SmtOp::Modulo,
            ("<", 2) => SmtOp::Less,
            ("<=", 2) => SmtOp::LessOrEqual,
            (">", 2) => SmtOp::Greater,
            (">=", 2) => SmtOp::GreaterOrEqual,
            ("divisible", 2) => SmtOp::Divisible,
            ("toReal", 1) => SmtOp::ToReal,
            ("toInteger", 1) => SmtOp::ToInteger,
            ("isInteger", 1) => SmtOp::IsInteger,
            _ => return None,
        })
    }
}
