//! Maude's surface syntax. Terms stay token lists here, since their grammar depends on a signature.

pub mod ast;
mod diagnostic;
mod name;
mod token;

pub use diagnostic::{Diagnostic, Severity};
pub use name::Name;
pub use token::{FileId, Span, Token};
