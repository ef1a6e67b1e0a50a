//! Runs the one command that the user asked for. Those before it are only read.

use std::cell::RefCell;
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use lsp_server::{ErrorCode, RequestId};
use lsp_types::notification::ShowMessage;
use lsp_types::{MessageType, ShowMessageParams};

use super::client::{Refusal, notify, respond};
use super::document::Document;
use super::workspace::Workspace;
use crate::interpreter::{Console, Interrupt, Limits, Mode, NoKeyboard, Options, Session, Status, View};
use crate::syntax::ast::Item;

pub const RUN: &str = "fermata.run";
pub const PROVE: &str = "fermata.prove";

/// In bytes. A command that prints more is stopped.
const LONGEST_OUTPUT: usize = 1 << 16;

pub struct Run {
    pub workspace: Workspace,
    pub document: Arc<Document>,
    /// Where the command starts.
    pub start: u32,
    pub mode: Mode,
    pub limits: Limits,
    pub interrupt: Interrupt,
}

impl Run {
    /// Shows the output, and gives it as the request's result.
    pub fn answer(self, id: RequestId) {
        let refusal = |code, message: &str| Err(Refusal(code, message.to_string()));
        let outcome = match catch_unwind(AssertUnwindSafe(|| self.output())) {
            _ if self.is_stopped() => refusal(ErrorCode::RequestCanceled, "the command was stopped"),
            Ok(Some((status, message))) => {
                let typ = match status {
                    Status::Success => MessageType::INFO,
                    _ => MessageType::WARNING,
                };
                notify::<ShowMessage>(ShowMessageParams { typ, message: message.clone() });
                Ok(message.into())
            }
            Ok(None) => refusal(ErrorCode::RequestFailed, "this command is not complete"),
            Err(_) => refusal(ErrorCode::InternalError, "fermata has failed; see its standard error"),
        };
        respond(id, outcome);
    }

    fn is_stopped(&self) -> bool {
        self.interrupt.load(Ordering::SeqCst)
    }

    fn output(&self) -> Option<(Status, String)> {
        let output = Output::default();
        let options = Options { mode: Mode::Check, limits: self.limits, ..Options::default() };
        let console = Console::new(View::Text, Box::new(output.clone()), Box::new(output.clone()), false);
        let mut session = Session::new(options.clone(), console, Box::new(NoKeyboard));
        session.configure(options.clone(), Some(self.interrupt.clone()));
        let file = self.workspace.open(&mut session, &self.document, &self.document.text);
        let command = loop {
            let item = session.next_item().filter(|_| !self.is_stopped())?;
            match (&item, item.span()) {
                (_, span) if span.file == file && span.start == self.start => break item,
                (Item::Directive(directive), span) if span.file == file && directive.kind.ends_input() => {}
                _ => session.run_one(item),
            }
        };
        output.0.replace(Some(Vec::new()));
        session.console.take_status();
        session.configure(Options { mode: self.mode, ..options }, Some(self.interrupt.clone()));
        session.run_one(command);
        let bytes = output.0.take().unwrap_or_default();
        let text = String::from_utf8_lossy(&bytes);
        let text = text.trim_start_matches(['=', '\n']).trim_end();
        let ending =
            if session.console.is_closed() { "\n... The output is too long to show here." } else { "" };
        Some((session.status(), format!("{text}{ending}")))
    }
}

/// Drops what it is given until it has a buffer.
#[derive(Clone, Default)]
struct Output(Rc<RefCell<Option<Vec<u8>>>>);

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut *self.0.borrow_mut() {
            None => Ok(bytes.len()),
            Some(buffer) if buffer.len() == LONGEST_OUTPUT => Err(io::ErrorKind::BrokenPipe.into()),
            Some(buffer) => buffer.write(&bytes[..bytes.len().min(LONGEST_OUTPUT - buffer.len())]),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
