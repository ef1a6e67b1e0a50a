//! Stops before a step, and runs the input until it says `step`, `resume` or `abort`.

use std::cell::{Cell, RefCell};

use crate::interpreter::Session;
use crate::interpreter::settings::Settings;
use crate::rewrite::Rewriter;
use crate::syntax::ast::DebugAction;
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
    /// Runs the commands that come during a stop. Without it, nothing stops.
    pub session: RefCell<Option<Session>>,
    /// The rewrites of those commands, which are not the stopped one's.
    pub foreign_rewrites: Cell<u64>,
    state: Cell<State>,
}

impl Debugger {
    pub fn new(session: Option<Session>, armed: bool) -> Self {
        let state = Cell::new(if armed { State::Armed } else { State::Running });
        Debugger { session: RefCell::new(session), foreign_rewrites: Cell::new(0), state }
    }

    pub fn can_stop(&self) -> bool {
        self.session.borrow().is_some()
    }

    pub fn is_stepping(&self) -> bool {
        self.state.get() == State::Stepping
    }

    pub fn was_aborted(&self) -> bool {
        self.state.get() == State::Aborted
    }

    /// After a stop, gives the settings to go on with.
    pub fn pause(
        &self,
        rewriter: &Rewriter,
        breakpoint: Option<String>,
        place: impl Fn(&Settings) -> String,
    ) -> Option<Settings> {
        if let (State::Aborted, _) | (State::Running, None) = (self.state.get(), &breakpoint) {
            return None;
        }
        let mut session = self.session.take()?;
        breakpoint.inspect(|what| session.console.output(&format!("break on {what}\n")));
        let (observer, rewrites) = (rewriter.observer(), rewriter.rewrites());
        self.state.set(loop {
            match session.next_debug_action() {
                DebugAction::Step => break State::Stepping,
                DebugAction::Resume => break State::Running,
                DebugAction::Where => session.console.output(&place(&session.settings)),
                DebugAction::Abort => {
                    request_stop(Stopped::Interrupt);
                    break State::Aborted;
                }
            }
        });
        rewriter.set_observer(observer);
        self.foreign_rewrites.update(|count| count + (rewriter.rewrites() - rewrites));
        let settings = session.settings.clone();
        self.session.replace(Some(session));
        Some(settings)
    }
}
