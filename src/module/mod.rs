//! Modules, theories and views: from their declarations to flattened theories.
//!
//! A declaration is compiled once, in its own signature, to a `Body`. Every module expression then denotes a
//! list of `Piece`s: bodies, each seen through the renamings and instantiations that were applied to it.
//! Flattening merges the pieces' declarations by name and translates their statements.

mod assemble;
mod attributes;
mod compile;
mod completion;
mod database;
mod expression;
mod flat;
mod hooks;
mod instance;
mod library;
mod mapping;
mod memory;
mod objects;
mod oddities;
mod piece;
mod placement;
mod preregularity;
mod renaming;
mod report;
mod show;
mod sorts;
mod statements;
mod strategies;
#[cfg(test)]
mod tests;
mod translate;
mod tuples;
mod view;
mod view_ends;

pub use compile::Contents;
pub use completion::GENERATED;
pub use database::Database;
pub use flat::Module;
pub use library::{library_file, library_files, library_place, timed_library};
pub use memory::Memory;
pub use piece::Operator;
pub use show::declaration as declaration_text;
pub use tuples::{name_at_meta_level, name_from_meta_level};
