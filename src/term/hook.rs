//! The built-in meanings that an `id-hook` can give to an operator.

use crate::syntax::Name;

macro_rules! hooks {
    ($($variant:ident = $name:literal,)*) => {
        /// What the first `id-hook` of a `special` attribute names.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Hook {
            $($variant,)*
            /// A name that fermata gives no meaning.
            Unknown(Name),
        }

        impl Hook {
            pub fn named(name: Name) -> Self {
                match name.as_str() {
                    $($name => Hook::$variant,)*
                    _ => Hook::Unknown(name),
                }
            }

            /// As it is written in a module.
            pub fn name(self) -> Name {
                match self {
                    $(Hook::$variant => Name::new($name),)*
                    Hook::Unknown(name) => name,
                }
            }
        }
    };
}

hooks! {
    SystemTrue = "SystemTrue",
    SystemFalse = "SystemFalse",
    Branch = "BranchSymbol",
    Equality = "EqualitySymbol",
    CommutativeDecomposeEquality = "CommutativeDecomposeEqualitySymbol",
    SortTest = "SortTestSymbol",
    Succ = "SuccSymbol",
    Minus = "MinusSymbol",
    Division = "DivisionSymbol",
    NumberOp = "NumberOpSymbol",
    AcuNumberOp = "ACU_NumberOpSymbol",
    CuiNumberOp = "CUI_NumberOpSymbol",
    RandomOp = "RandomOpSymbol",
    Counter = "CounterSymbol",
    MatrixOp = "MatrixOpSymbol",
    Float = "FloatSymbol",
    FloatOp = "FloatOpSymbol",
    String = "StringSymbol",
    StringOp = "StringOpSymbol",
    QuotedIdentifier = "QuotedIdentifierSymbol",
    QuotedIdentifierOp = "QuotedIdentifierOpSymbol",
    Bubble = "Bubble",
    Smt = "SMT_Symbol",
    SmtNumber = "SMT_NumberSymbol",
    ModelChecker = "ModelCheckerSymbol",
    StrategyModelChecker = "StrategyModelCheckerSymbol",
    SatSolver = "SatSolverSymbol",
    MetaLevelOp = "MetaLevelOpSymbol",
    Loop = "LoopSymbol",
    ObjectConstructor = "ObjectConstructorSymbol",
    StreamManager = "StreamManagerSymbol",
    FileManager = "FileManagerSymbol",
    DirectoryManager = "DirectoryManagerSymbol",
    SocketManager = "SocketManagerSymbol",
    ProcessManager = "ProcessManagerSymbol",
    TimeManager = "TimeManagerSymbol",
    InterpreterManager = "InterpreterManagerSymbol",
}
