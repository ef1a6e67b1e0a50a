//! What a program that embeds a session needs: other options for each call, and one command at a time.

use std::rc::Rc;

use super::{Options, Session};
use crate::interpreter::Status;
use crate::interpreter::context::Continuation;
use crate::interpreter::limits::watchdog::Interrupt;
use crate::module::Module;
use crate::rewrite::Rewriter;
use crate::syntax::ast::{Bounds, Command, CommandKind, Item};
use crate::syntax::{Diagnostic, Span};

/// A command that has more solutions to give. Other commands may run meanwhile.
pub struct Paused {
    /// The `continue` that takes it up.
    command: Command,
    continuation: (Rc<Module>, Continuation),
    rewriter: Option<(Rc<Module>, Rc<Rewriter>)>,
    /// How many more its own bound allows.
    wanted: u64,
}

impl Session {
    /// For the input that follows.
    pub fn configure(&mut self, options: Options, interrupt: Option<Interrupt>) {
        self.watchdog.configure(options.limits, interrupt);
        self.options = options;
    }

    /// Runs the text only if it is a single command.
    pub fn run_command(&mut self, name: &str, text: &str) {
        if let Some(item) = self.read_command(name, text) {
            self.run_watched(item);
        }
    }

    /// Runs a single command up to its first solution.
    pub fn begin(&mut self, name: &str, text: &str) -> Option<Paused> {
        match self.read_command(name, text)? {
            Item::Command(command) if command.bounds.limit != Some(0) => {
                let wanted = command.bounds.limit.unwrap_or(u64::MAX);
                self.leftovers.continuation = None;
                self.find_one(command, wanted)
            }
            item => {
                self.run_watched(item);
                None
            }
        }
    }

    /// Goes on up to the next solution.
    pub fn resume(&mut self, paused: Paused) -> Option<Paused> {
        self.leftovers.continuation = Some(paused.continuation);
        self.leftovers.rewriter.replace(paused.rewriter);
        self.find_one(paused.command, paused.wanted)
    }

    fn find_one(&mut self, command: Command, wanted: u64) -> Option<Paused> {
        let command = Command { bounds: Bounds { limit: Some(1), ..command.bounds }, ..command };
        self.run_watched(Item::Command(command.clone()));
        let continuation = self.leftovers.continuation.take()?;
        (wanted > 1).then(|| Paused {
            command: Command { kind: CommandKind::Continue, ..command },
            continuation,
            rewriter: self.leftovers.rewriter.borrow().clone(),
            wanted: wanted - 1,
        })
    }

    fn read_command(&mut self, name: &str, text: &str) -> Option<Item> {
        let mut input = self.input.borrow_mut();
        input.push_text(name, text, 0);
        let items: Vec<Item> = std::iter::from_fn(|| input.next_item()).collect();
        if self.status() == Status::Rejected {
            return None;
        }
        match <[Item; 1]>::try_from(items) {
            Ok([item @ (Item::Command(_) | Item::Parenthesised { .. })]) => Some(item),
            _ => {
                let error =
                    Diagnostic::error(Span::default(), "expected exactly one command, so nothing was run");
                self.console.report(error);
                None
            }
        }
    }
}
