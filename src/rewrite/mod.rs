//! Matching, reduction, built-in operators, rules, search, LTL and strategies.

mod builtin;
mod catalogue;
mod condition;
mod equations;
mod expr;
mod index;
mod machine;
mod matching;
mod observer;
mod operator;
mod rewriter;
mod statement;

pub use matching::Pattern;
pub use observer::{Cause, Event, Observer, Specials};
pub use rewriter::Rewriter;
