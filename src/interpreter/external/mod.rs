//! The external objects of `erewrite`: the standard streams, files, directories, timers and meta-interpreters.
//!
//! A manager is a constant whose hooks name the requests and the replies. What it creates, such as `file(3)`,
//! lives until the command can no longer be continued. A request is served at once, and its reply waits here
//! until the round comes to the sender.

mod directories;
mod files;
mod handles;
mod request;
mod streams;
mod timers;

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;

use clap::Args;

use self::directories::Directories;
use self::files::Files;
use self::handles::Handles;
use self::request::{Reply, Request};
use self::streams::Streams;
use self::timers::Timers;
use super::input::stack::Input;
use super::{Console, Context};
use crate::meta::{Answer, MetaInterpreter};
use crate::rewrite::{Outside, Rewriter};
use crate::syntax::{Diagnostic, Span};
use crate::term::{Hook, Stopped, Term, deep, poll};

/// What a model may do to the file system.
#[derive(Args, Clone, Copy, Default)]
pub struct Access {
    /// Let `erewrite` read, write, link and remove files
    #[arg(long)]
    pub allow_files: bool,
    /// Let `erewrite` list, make and remove directories
    #[arg(long)]
    pub allow_dir: bool,
}

/// What the objects of a command share with those of the meta-interpreters that it starts.
#[derive(Clone)]
struct Host {
    console: Rc<Console>,
    input: Rc<RefCell<Input>>,
    access: Access,
    command: Span,
}

impl Host {
    /// As in Maude, a relative path starts where `load` would.
    fn resolve(&self, path: PathBuf) -> PathBuf {
        if path.as_os_str().is_empty() { path } else { self.input.borrow().directory.join(path) }
    }

    fn report(&self, diagnostic: Diagnostic) {
        self.console.report(Diagnostic { span: self.command, ..diagnostic });
    }
}

pub struct Objects {
    host: Host,
    /// Each is addressed by its first argument.
    replies: Vec<Term>,
    streams: Streams,
    files: Files,
    directories: Directories,
    timers: Timers,
    interpreters: Handles<MetaInterpreter>,
}

impl Objects {
    pub fn new(cx: &Context) -> Self {
        let (console, input) = (cx.console.clone(), cx.input.clone());
        Objects::on(Host { console, input, access: cx.options.access, command: cx.span })
    }

    fn on(host: Host) -> Self {
        let (replies, streams, files, directories, timers, interpreters) = Default::default();
        Objects { host, replies, streams, files, directories, timers, interpreters }
    }

    /// `None` if nobody takes the request.
    fn serve(&mut self, rewriter: &Rewriter, request: &Request) -> Option<Reply> {
        let Access { allow_files, allow_dir } = self.host.access;
        match request.hooks.hook {
            Hook::StreamManager => self.streams.serve(&self.host, request),
            Hook::FileManager if allow_files => self.files.serve(&self.host, request),
            Hook::FileManager => {
                self.refuse(request, "it needs `--allow-files`", "fileError", "File operations disabled.")
            }
            Hook::DirectoryManager if allow_dir => self.directories.serve(&self.host, request),
            Hook::DirectoryManager => self.refuse(
                request,
                "it needs `--allow-dir`",
                "directoryError",
                "Directory operations disabled.",
            ),
            Hook::SocketManager => {
                let why = "fermata does not support sockets as external objects";
                self.refuse(request, why, "socketError", "socket creation disabled")
            }
            Hook::ProcessManager => {
                let why = "fermata does not support processes as external objects";
                self.refuse(request, why, "processError", "process creation disabled")
            }
            Hook::TimeManager => self.timers.serve(&self.host, request),
            Hook::InterpreterManager => self.interpret(rewriter, request),
            _ => None,
        }
    }

    /// Tells the user why, and gives the reply of a Maude that lacks the permission.
    fn refuse(&self, request: &Request, why: &str, error: &str, words: &str) -> Option<Reply> {
        // Without access nothing was ever opened.
        if request.handle.is_some() {
            return None;
        }
        let name = request.signature.symbol(request.message.symbol()).name;
        self.host.report(Diagnostic::error(Span::default(), format!("`{name}` has failed: {why}")));
        request.error(error, words)
    }

    fn interpret(&mut self, rewriter: &Rewriter, request: &Request) -> Option<Reply> {
        let Some(handle) = request.handle else {
            (request.purpose == "createInterpreter").then_some(())?;
            let name = request.object(self.interpreters.insert(0, MetaInterpreter::default()))?;
            return request.reply("createdInterpreter", [name]);
        };
        if request.purpose == "quit" {
            self.interpreters.remove(handle)?;
            return request.reply("bye", []);
        }
        let interpreter = self.interpreters.get(handle)?;
        let outside = || Box::new(Objects::on(self.host.clone())) as Box<dyn Outside>;
        let answer =
            deep(|| interpreter.answer(rewriter, request.hooks, request.purpose, request.details, &outside));
        interpreter.take_diagnostics().into_iter().for_each(|diagnostic| self.host.report(diagnostic));
        match answer.ok()?? {
            Answer::Reply(purpose, details) => request.reply(purpose, details),
            Answer::Error(complaint) => request.error("interpreterError", complaint),
        }
    }
}

impl Outside for Objects {
    fn offer(&mut self, rewriter: &Rewriter, message: &Term) -> Result<bool, Stopped> {
        let request = Request::read(rewriter.signature(), message);
        let reply = request.and_then(|request| self.serve(rewriter, &request));
        poll()?;
        let is_taken = reply.is_some();
        if let Some(Reply::Now(reply)) = reply {
            self.replies.push(reply);
        }
        Ok(is_taken)
    }

    fn deliver(&mut self, addressee: &Term, messages: &mut Vec<Term>) {
        self.timers.ring(&mut self.replies);
        messages.extend(self.replies.extract_if(.., |reply| reply.args()[0] == *addressee));
    }

    fn wait(&mut self, rewriter: &Rewriter) -> Result<bool, Stopped> {
        let before = self.replies.len();
        self.timers.ring(&mut self.replies);
        if self.replies.len() == before {
            match self.streams.read_line(&self.host, rewriter.signature()) {
                Some(line) => self.replies.push(line),
                None => self.timers.sleep(&mut self.replies)?,
            }
        }
        Ok(self.replies.len() > before)
    }
}
