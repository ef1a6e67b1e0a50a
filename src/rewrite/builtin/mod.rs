//! Operators that are implemented natively, known by their hooks.
//!
//! A function that is not defined on its arguments gives `None`, and the term is left to the equations.
//! One that is stopped must fail instead: its call would count as reduced, also for later commands.

mod diophantine;
mod equality;
mod float;
mod integer;
mod numbers;
mod qid;
mod string;

use dashu_int::IBig;
use rand_mt::Mt;

pub use numbers::Numbers;
pub use qid::{Spacing, print_tokens};
pub use string::bytes;

use super::machine::Machine;
use super::matching::{Halted, checkpoint};
use super::rewriter::Compute;
use super::{Rewriter, ltl};
use crate::term::{Hook, Literal, Signature, SortId, Special, SymbolId, Term, cut_short, deep};
use integer::Operation;

/// The constants that stand for yes and no.
pub struct Truth {
    yes: Term,
    no: Term,
}

impl Truth {
    fn new(special: &Special, yes: &str, no: &str) -> Option<Self> {
        Some(Truth { yes: special.term(yes)?.clone(), no: special.term(no)?.clone() })
    }

    #[inline]
    fn of(&self, answer: bool) -> Term {
        if answer { self.yes.clone() } else { self.no.clone() }
    }
}

/// The symbols that a function builds its result from. Those it has no hook for are missing.
pub struct Hooks {
    special: Special,
    numbers: Option<Numbers>,
    truth: Option<Truth>,
    floats: Option<SymbolId>,
    strings: Option<SymbolId>,
}

impl Hooks {
    fn truth(&self, answer: bool) -> Option<Term> {
        self.truth.as_ref().map(|truth| truth.of(answer))
    }

    fn integer(&self, signature: &Signature, value: impl Into<IBig>) -> Option<Term> {
        self.numbers.as_ref()?.integer_term(signature, value.into())
    }

    fn float(&self, signature: &Signature, value: f64) -> Option<Term> {
        self.floats.filter(|_| !value.is_nan()).map(|symbol| signature.literal(symbol, Literal::Float(value)))
    }

    fn string(&self, signature: &Signature, bytes: &[u8]) -> Option<Term> {
        Some(signature.literal(self.strings?, Literal::String(bytes.into())))
    }
}

/// A function of evaluated arguments, with the name that its hook gives.
type Function = fn(&Signature, &Hooks, &str, &[Term]) -> Option<Term>;

pub enum Builtin {
    Equality(Truth),
    SortTest(SortId, Truth),
    Integer(Operation, Box<Hooks>),
    /// An associative and commutative operation, which combines the numbers among its arguments.
    Fold(Operation, Box<Hooks>),
    Function(Function, &'static str, Box<Hooks>),
    Random(Box<Hooks>),
    /// `natSystemSolve`
    Solve(Box<Hooks>),
    /// `_.=._`
    Decompose(Truth),
    ModelCheck(Box<Special>),
    Satisfy(Box<Special>),
    Smt(Compute),
    /// For the rewriter's `Specials`.
    Foreign,
}

impl Builtin {
    pub fn new(signature: &Signature, id: SymbolId) -> Option<Builtin> {
        let symbol = signature.symbol(id);
        let special = symbol.special()?;
        let name = special.data.first().map_or("", |name| name.as_str());
        let hooks = || {
            Box::new(Hooks {
                special: special.clone(),
                numbers: Numbers::new(signature, id),
                truth: Truth::new(special, "trueTerm", "falseTerm"),
                floats: special.op("floatSymbol"),
                strings: special.op("stringSymbol"),
            })
        };
        Some(match special.hook {
            Hook::Equality => Builtin::Equality(Truth::new(special, "equalTerm", "notEqualTerm")?),
            Hook::CommutativeDecomposeEquality => {
                Builtin::Decompose(Truth::new(special, "equalTerm", "notEqualTerm")?)
            }
            Hook::SortTest => {
                Builtin::SortTest(symbol.sort_test?, Truth::new(special, "trueTerm", "falseTerm")?)
            }
            Hook::NumberOp | Hook::CuiNumberOp => {
                Builtin::Integer(Operation::named(name, symbol.arity())?, hooks())
            }
            Hook::AcuNumberOp => Builtin::Fold(Operation::named(name, 2)?, hooks()),
            Hook::Minus => Builtin::Function(numbers::negate, name, hooks()),
            Hook::Division => Builtin::Function(numbers::divide, name, hooks()),
            Hook::FloatOp => Builtin::Function(float::apply, name, hooks()),
            Hook::StringOp => Builtin::Function(string::apply, name, hooks()),
            Hook::QuotedIdentifierOp => Builtin::Function(qid::apply, name, hooks()),
            Hook::ModelChecker | Hook::StrategyModelChecker => Builtin::ModelCheck(Box::new(special.clone())),
            Hook::SatSolver => Builtin::Satisfy(Box::new(special.clone())),
            Hook::MatrixOp => Builtin::Solve(hooks()),
            Hook::RandomOp => Builtin::Random(hooks()),
            Hook::SystemTrue
            | Hook::SystemFalse
            | Hook::Branch
            | Hook::Succ
            | Hook::Float
            | Hook::String
            | Hook::QuotedIdentifier
            | Hook::Counter
            | Hook::Loop
            | Hook::ObjectConstructor
            | Hook::StreamManager
            | Hook::FileManager
            | Hook::DirectoryManager
            | Hook::SocketManager
            | Hook::ProcessManager
            | Hook::TimeManager
            | Hook::InterpreterManager
            | Hook::Smt
            | Hook::SmtNumber => return None,
            Hook::MetaLevelOp | Hook::Bubble | Hook::Unknown(_) => Builtin::Foreign,
        })
    }

    /// Whether `on_arguments` is not enough.
    pub fn needs_term(&self) -> bool {
        matches!(
            self,
            Builtin::Fold(..)
                | Builtin::Decompose(_)
                | Builtin::ModelCheck(_)
                | Builtin::Satisfy(_)
                | Builtin::Smt(_)
                | Builtin::Foreign
        )
    }

    /// The result, if the evaluated arguments alone tell it.
    #[inline]
    pub fn on_arguments(&self, rewriter: &Rewriter, args: &[Term]) -> Result<Option<Term>, Halted> {
        let signature = rewriter.signature();
        Ok(match (self, args) {
            (Builtin::Equality(truth), [a, b]) => {
                let equal = a == b;
                (equal || !rewriter.is_stable() || rewriter.never_equal(a, b)).then(|| truth.of(equal))
            }
            (Builtin::SortTest(sort, truth), [term]) => {
                rewriter.settle_sort(term).map_err(|_| Halted)?;
                let holds = signature.has_sort(term, *sort);
                (holds || rewriter.is_definite(term)).then(|| truth.of(holds))
            }
            (Builtin::Integer(operation, hooks) | Builtin::Fold(operation, hooks), _) => {
                operation.apply(signature, hooks, args)
            }
            (Builtin::Function(function, name, hooks), _) => function(signature, hooks, name, args),
            (Builtin::Random(hooks), [index]) => rewriter.random.borrow_mut().at(signature, hooks, index)?,
            (Builtin::Solve(hooks), _) => diophantine::solve(signature, hooks, args)?,
            _ => None,
        })
    }

    pub fn on_term(&self, machine: &mut Machine, term: &Term) -> Result<Option<Term>, Halted> {
        let rewriter = machine.rewriter;
        Ok(match self {
            // Rules may apply to an instance of a state and not to the state.
            Builtin::ModelCheck(_) if rewriter.is_stable() => None,
            Builtin::ModelCheck(hooks) => deep(|| ltl::model_check(machine, hooks, term.args()))?,
            Builtin::Satisfy(hooks) if rewriter.is_definite(term) => {
                ltl::satisfy(rewriter.signature(), hooks, term.args())?
            }
            Builtin::Fold(operation, hooks) => operation.fold(rewriter.signature(), hooks, term),
            Builtin::Decompose(truth) => equality::decompose(rewriter, truth, term),
            Builtin::Smt(compute) => compute(rewriter.signature(), term),
            Builtin::Foreign => {
                let specials = rewriter.specials.borrow().clone();
                let Some(specials) = specials.filter(|_| rewriter.is_definite(term)) else { return Ok(None) };
                let result = specials.reduce(rewriter, term).map_err(|_| Halted)?;
                // A module or a term whose reading was cut short looks like a faulty one.
                cut_short().map_err(|_| Halted)?;
                result
            }
            _ => self.on_arguments(rewriter, term.args())?,
        })
    }
}

/// The sequence of the Mersenne Twister, as far as it has been asked for.
#[derive(Default)]
pub struct Random {
    seed: u32,
    generator: Option<Box<Mt>>,
    values: Vec<u32>,
}

impl Random {
    pub fn new(seed: u32) -> Self {
        Random { seed, ..Random::default() }
    }

    fn at(&mut self, signature: &Signature, hooks: &Hooks, index: &Term) -> Result<Option<Term>, Halted> {
        let index = hooks.numbers.as_ref().and_then(|numbers| numbers.natural(index));
        let Some(index) = index.and_then(|index| usize::try_from(index).ok()) else { return Ok(None) };
        let generator = self.generator.get_or_insert_with(|| Box::new(Mt::new(self.seed)));
        while self.values.len() <= index {
            checkpoint()?;
            self.values.push(generator.next_u32());
        }
        Ok(hooks.integer(signature, self.values[index]))
    }
}
