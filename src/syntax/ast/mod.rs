//! The syntax tree of a Maude source.
//!
//! Terms stay lists of tokens. A name that is written as several tokens becomes one token that spans them:
//! a sort is spelt without backquotes (`Map{X,List{Y}}`), and an operator in Maude's single-token form
//! (`op _(_) a b` gives ``_`(_`)a`b``).

mod command;
mod module;
mod view;

pub use command::*;
pub use module::*;
pub use view::*;

use super::{Span, Token};

/// One unit of input. Each is run before the next is read.
#[derive(Clone, Debug)]
pub enum Item {
    Module(ModuleDecl),
    View(ViewDecl),
    Command(Command),
    Directive(Directive),
    /// Full Maude's `( ... )`, without the outer parentheses.
    Parenthesised {
        tokens: Vec<Token>,
        span: Span,
    },
}

impl Item {
    pub fn span(&self) -> Span {
        match self {
            Item::Module(module) => module.span,
            Item::View(view) => view.span,
            Item::Command(command) => command.span,
            Item::Directive(Directive { span, .. }) | Item::Parenthesised { span, .. } => *span,
        }
    }

    /// The part to mark for a remark about the whole.
    pub fn heading(&self) -> Span {
        match self {
            Item::Module(module) => module.name.span,
            Item::View(view) => view.name.span,
            _ => self.span(),
        }
    }
}

/// An instruction about the input itself. It needs no final period.
#[derive(Clone, Debug)]
pub struct Directive {
    pub kind: DirectiveKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DirectiveKind {
    Load(LoadMode, String),
    ChangeDirectory(String),
    PushDirectory(String),
    PopDirectory,
    PrintDirectory,
    ListDirectory,
    Eof,
    Quit,
}

impl DirectiveKind {
    pub fn ends_input(&self) -> bool {
        matches!(self, DirectiveKind::Eof | DirectiveKind::Quit)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LoadMode {
    /// `load`
    Always,
    /// `sload`: only if the file is new or has changed.
    Once,
    /// `in`: also names each module that is read.
    Verbose,
}
