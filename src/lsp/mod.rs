//! `fermata lsp`: a language server on standard input and output.
//!
//! `server` answers requests in turn. It reads the text afresh for each, without its statements (`scope`). What may take
//! long has a thread of its own: the `checker`, and a command that the user asked to `run`. Names and modules belong to
//! one thread, so only texts pass between them, and each has its own `Memory` of the modules that an edit left alone.

mod actions;
mod checker;
mod client;
mod completion;
mod diagnostics;
mod document;
mod edit;
mod items;
mod meaning;
mod navigation;
mod outline;
mod run;
mod scope;
mod server;
mod workspace;

pub use server::serve;
