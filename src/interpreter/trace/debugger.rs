//! Stops before a step, and takes `step`, `where`, `resume` or `abort` from the input.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use crate::interpreter::console::Console;
use crate::interpreter::input::Input;
use crate::syntax::ast::{Command, CommandKind, DebugAction, Item};
use crate::syntax::{Diagnostic, Name};
use crate::term::{Stopped, request_stop};

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Running,
    /// To stop at the first step.
    Armed,
    Stepping,
    Aborted,
}

pub struct Debugger {
    input: Rc<RefCell<Input>>,
    console: Rc<Console>,
    state: Cell<State>,
}

impl Debugger {
    pub fn new(input: Rc<RefCell<Input>>, console: Rc<Console>, armed: bool) -> Self {
        Debugger { input, console, state: Cell::new(if armed { State::Armed } else { State::Running }) }
    }

    pub fn is_stepping(&self) -> bool {
        self.state.get() == State::Stepping
    }

    pub fn was_aborted(&self) -> bool {
        self.state.get() == State::Aborted
    }

    pub fn pause(&self, breakpoint: Option<Name>, place: impl Fn() -> Option<String>) {
        match (self.state.get(), breakpoint) {
            (State::Aborted, _) | (State::Running, None) => return,
            (_, Some(name)) => self.console.output(&format!("break on: {name}\n")),
            (_, None) => {}
        }
        let mut input = self.input.borrow_mut();
        self.state.set(loop {
            let Some(item) = input.next_item_or_typed("Debug(1)> ") else { break State::Running };
            let Item::Command(Command { kind: CommandKind::Debug(action), .. }) = item else {
                let message =
                    "the stopped command goes on, since this is not `step`, `where`, `resume` or `abort`";
                self.console.report(Diagnostic::warning(item.span(), message));
                input.put_back(item);
                break State::Running;
            };
            match action {
                DebugAction::Step => break State::Stepping,
                DebugAction::Resume => break State::Running,
                DebugAction::Where => {
                    self.console.output(&format!("{}\n", place().unwrap_or("(before a condition)".into())));
                }
                DebugAction::Abort => {
                    request_stop(Stopped::Interrupt);
                    break State::Aborted;
                }
            }
        });
    }
}
