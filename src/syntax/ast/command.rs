//! Commands. What needs a module's grammar stays in `Command::body`.

use super::{ImportMode, ModuleExpr};
use crate::syntax::{Span, Token};

#[derive(Clone, Debug)]
pub struct Command {
    pub kind: CommandKind,
    /// The `M` of `in M :`, or the module or view that `show`, `select` or `do clear memo` names.
    pub module: Option<Token>,
    pub bounds: Bounds,
    /// The tokens after the bounds and `in M :`, without the final period.
    pub body: Vec<Token>,
    /// If a bound is 0: the tokens from its brackets on, which may as well be the body.
    pub with_zero_bound: Option<Vec<Token>>,
    /// Written with the prefix `debug`.
    pub debug: bool,
    /// The modules of Full Maude's prefixes `down M :`.
    pub down: Vec<Token>,
    pub span: Span,
}

/// `[n]`, `[n, d]` or `[, d]`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bounds {
    /// The most solutions, or rule applications for the rewriting commands.
    pub limit: Option<u64>,
    /// The greatest depth, or the gas of `frewrite` and `erewrite`.
    pub depth: Option<u64>,
}

#[derive(Clone, Debug)]
pub enum CommandKind {
    Parse,
    Reduce,
    /// `sreduce`, which gives the result of `reduce`.
    StrictReduce,
    Rewrite,
    FairRewrite,
    ExternalRewrite,
    /// `srewrite` or `dsrewrite`; the body is `t using strategy`.
    StrategyRewrite {
        depth_first: bool,
    },
    Loop,
    /// `continue n`, with `n` in `bounds.limit`.
    Continue,
    /// `match` or `xmatch`.
    Match {
        extension: bool,
    },
    Search,
    Unify {
        irredundant: bool,
    },
    GetVariants {
        irredundant: bool,
    },
    VariantUnify {
        filtered: bool,
    },
    VariantMatch,
    Narrow(Narrowing),
    /// With the names of the parameters to synthesise.
    Ask(Question, Vec<Token>),
    Check,
    SmtSearch,
    Select,
    Show(Show),
    Set(Setting),
    /// `trace select`, `break deselect`, `print conceal` and the like, with their operator names or labels.
    Mark {
        list: NameList,
        add: bool,
        names: Vec<Token>,
    },
    ClearMemo,
    Debug(DebugAction),
    /// A command that is recognised and out of scope, such as `creduce`.
    Unsupported(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DebugAction {
    Step,
    Resume,
    Abort,
    Where,
}

/// The questions about all runs from a start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Question {
    Deadlock,
    Timelock,
    Response,
    Sweep,
}

#[derive(Clone, Debug)]
pub struct Narrowing {
    pub verb: NarrowingVerb,
    pub options: NarrowingOptions,
    /// The parameters of `synthesize`, or the term that is minimized or maximized.
    pub parameters: Vec<Token>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NarrowingVerb {
    Narrow,
    VuNarrow,
    FvuNarrow,
    Synthesize,
    Minimize,
    Maximize,
}

/// The options as written; `fvu-narrow` does not set `fold`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct NarrowingOptions {
    pub auto: bool,
    pub fold: bool,
    pub vfold: bool,
    pub path: bool,
    pub canonical: bool,
    pub backward: bool,
    pub filter: bool,
    pub delay: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Show {
    /// A part of the module that the command names, or of the current one.
    Module(ModulePart),
    View,
    Modules,
    Views,
    Path {
        state: usize,
        detail: PathDetail,
    },
    SearchGraph,
    FrontierStates,
    MostGeneralStates,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PathDetail {
    Full,
    Labels,
    States,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModulePart {
    /// `show module`: as it was entered.
    Source,
    /// `show all`: flattened.
    All,
    Desugared,
    Sorts,
    Ops,
    Vars,
    Memberships,
    Equations,
    Rules,
    Strategies,
    StrategyDefinitions,
    Kinds,
    Summary,
}

#[derive(Clone, Debug)]
pub enum Setting {
    /// `set print with parentheses on` has the name `print with parentheses`.
    Switch { name: String, on: bool },
    /// `set include BOOL off`; with `oo`, the setting is for object modules.
    AutoImport { mode: ImportMode, module: ModuleExpr, oo: bool, on: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NameList {
    Traced,
    /// `trace exclude` adds modules and `trace include` removes them.
    Untraced,
    Breakpoints,
    Concealed,
}
