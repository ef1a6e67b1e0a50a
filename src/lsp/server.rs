//! The life of the server, and the dispatch of each message.

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use lsp_server::{ErrorCode, Message, Notification, Request, RequestId};
use lsp_types::notification::{
    Cancel, DidChangeTextDocument, DidCloseTextDocument, DidOpenTextDocument, DidSaveTextDocument, Exit,
    Notification as _,
};
use lsp_types::request::{
    CodeActionRequest, Completion, DocumentSymbolRequest, ExecuteCommand, GotoDefinition, HoverRequest,
    Initialize, Request as _, Shutdown,
};
use lsp_types::{
    CodeActionKind, CodeActionParams, DidChangeTextDocumentParams, DidOpenTextDocumentParams,
    TextDocumentIdentifier, TextDocumentPositionParams, TextDocumentSyncKind, Uri,
};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::checker::Checker;
use super::client::{Refusal, respond};
use super::document::Document;
use super::run::{PROVE, RUN, Run};
use super::scope::Scope;
use super::workspace::{Workspace, spawn};
use super::{actions, completion, navigation, outline};
use crate::interpreter::{Interrupt, Limits, Mode};
use crate::module::Memory;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Starting,
    Serving,
    ShutDown,
}

struct Server {
    phase: Phase,
    workspace: Workspace,
    checker: Checker,
    /// Of the modules that requests have needed.
    memory: Memory,
    /// For the commands that the user runs.
    limits: Limits,
    running: Option<(RequestId, Interrupt)>,
    shows_trees: bool,
}

/// Fails unless the editor asked for a shutdown before it left, as the protocol has it.
pub fn serve(limits: Limits) -> io::Result<()> {
    let folder = tempfile::Builder::new().prefix("fermata-library-").tempdir().ok();
    let library = folder.as_ref().and_then(|folder| folder.path().canonicalize().ok());
    let workspace = Workspace { documents: Vec::new(), library };
    let checker = Checker::start()?;
    let mut server = Server {
        phase: Phase::Starting,
        workspace,
        checker,
        memory: Memory::default(),
        limits,
        running: None,
        shows_trees: false,
    };
    loop {
        let fault = match Message::read(&mut io::stdin().lock()) {
            Ok(None) => break,
            Ok(Some(Message::Notification(notification))) if notification.method == Exit::METHOD => break,
            Ok(Some(Message::Notification(notification))) => server.hear(notification).err().map(|it| it.1),
            Ok(Some(Message::Request(request))) => {
                server.take(request);
                None
            }
            Ok(Some(Message::Response(_))) => None,
            Err(failure) if failure.kind() == io::ErrorKind::InvalidData => Some(failure.to_string()),
            Err(failure) => return Err(failure),
        };
        if let Some(fault) = fault {
            let _ = writeln!(io::stderr(), "warning: a message was skipped: {fault}");
        }
    }
    match server.phase {
        Phase::ShutDown => Ok(()),
        _ => Err(io::Error::other("the editor left without a `shutdown` request")),
    }
}

impl Server {
    fn hear(&mut self, Notification { method, params }: Notification) -> Result<(), Refusal> {
        match method.as_str() {
            _ if self.phase != Phase::Serving => {}
            DidOpenTextDocument::METHOD => {
                let opened = read::<DidOpenTextDocumentParams>(params)?.text_document;
                self.workspace.put(Document::new(opened.uri.clone(), opened.version, &opened.text));
                self.checker.changed(&self.workspace, opened.uri, false);
            }
            DidChangeTextDocument::METHOD => {
                let DidChangeTextDocumentParams { text_document: edited, content_changes } = read(params)?;
                let whole = content_changes.last().filter(|change| change.range.is_none());
                let whole = whole.ok_or_else(|| invalid("a change must hold the whole text"))?;
                self.workspace.put(Document::new(edited.uri.clone(), edited.version, &whole.text));
                self.checker.changed(&self.workspace, edited.uri, true);
            }
            DidSaveTextDocument::METHOD => self.checker.changed(&self.workspace, address(&params)?, false),
            DidCloseTextDocument::METHOD => {
                let uri = address(&params)?;
                self.workspace.close(&uri);
                self.checker.changed(&self.workspace, uri, false);
            }
            Cancel::METHOD => {
                let id: RequestId = read(params["id"].clone())?;
                if self.running.as_ref().is_some_and(|(running, _)| *running == id) {
                    self.stop_run();
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn take(&mut self, Request { id, method, params }: Request) {
        let refusal = |code, message: &str| Err(Refusal(code, message.to_string()));
        let outcome = match (self.phase, method.as_str()) {
            (Phase::Starting, Initialize::METHOD) => Ok(self.initialize(&params)),
            (Phase::Starting, _) => refusal(ErrorCode::ServerNotInitialized, "`initialize` must come first"),
            (Phase::Serving, Initialize::METHOD) => {
                refusal(ErrorCode::InvalidRequest, "`initialize` came before")
            }
            (Phase::ShutDown, _) => refusal(ErrorCode::InvalidRequest, "the server was shut down"),
            (_, Shutdown::METHOD) => {
                self.phase = Phase::ShutDown;
                self.stop_run();
                Ok(Value::Null)
            }
            (_, ExecuteCommand::METHOD) => match self.start_run(&id, &params) {
                Ok(()) => return,
                Err(refusal) => Err(refusal),
            },
            _ => catch_unwind(AssertUnwindSafe(|| self.answer(&method, params))).unwrap_or_else(|_| {
                refusal(ErrorCode::InternalError, "fermata has failed; see its standard error")
            }),
        };
        respond(id, outcome);
    }

    fn initialize(&mut self, params: &Value) -> Value {
        self.phase = Phase::Serving;
        self.shows_trees = params["capabilities"]["textDocument"]["documentSymbol"]["hierarchicalDocumentSymbolSupport"]
            == true;
        json!({
            "serverInfo": { "name": "fermata", "version": env!("CARGO_PKG_VERSION") },
            "capabilities": {
                "positionEncoding": "utf-16",
                "textDocumentSync": { "openClose": true, "change": TextDocumentSyncKind::FULL, "save": true },
                "hoverProvider": true,
                "definitionProvider": true,
                "documentSymbolProvider": true,
                "completionProvider": {},
                "codeActionProvider": true,
                "executeCommandProvider": { "commands": [RUN, PROVE] },
            },
        })
    }

    fn answer(&self, method: &str, params: Value) -> Result<Value, Refusal> {
        match method {
            HoverRequest::METHOD => {
                self.in_scope(params, |scope, document| json!(navigation::hover(scope, document)))
            }
            GotoDefinition::METHOD => self.in_scope(params, |scope, document| {
                json!(navigation::definitions(scope, &self.workspace, document))
            }),
            Completion::METHOD => self.in_scope(params, |scope, document| {
                // What fits changes with each character, also when one is deleted.
                json!({ "isIncomplete": true, "items": completion::completions(scope, document) })
            }),
            DocumentSymbolRequest::METHOD => {
                Ok(json!(outline::outline(self.document(&address(&params)?)?, self.shows_trees)))
            }
            CodeActionRequest::METHOD => {
                let CodeActionParams { text_document, range, context, .. } = read(params)?;
                let document = self.document(&text_document.uri)?;
                let mut offered = Vec::new();
                if context.only.as_ref().is_none_or(|kinds| kinds.contains(&CodeActionKind::QUICKFIX)) {
                    offered.extend(actions::corrections(document, self.checker.diagnostics(document), range));
                }
                if context.only.is_none() {
                    offered.extend(actions::runs(document, document.offset(range.start)));
                }
                Ok(json!(offered))
            }
            _ => Err(Refusal(ErrorCode::MethodNotFound, format!("fermata does not support `{method}`"))),
        }
    }

    fn in_scope(
        &self,
        params: Value,
        work: impl FnOnce(&Scope, &Arc<Document>) -> Value,
    ) -> Result<Value, Refusal> {
        let (document, offset) = self.place(params)?;
        Ok(Scope::at(&self.workspace, document, offset, &self.memory, |scope| work(scope, document)))
    }

    /// The run answers the request when it ends. It stops the one before, for which editors have no other means.
    fn start_run(&mut self, id: &RequestId, params: &Value) -> Result<(), Refusal> {
        let mode = match params["command"].as_str() {
            Some(RUN) => Mode::Run,
            Some(PROVE) => Mode::Prove,
            _ => return Err(invalid(format!("the commands are `{RUN}` and `{PROVE}`"))),
        };
        let (document, offset) = self.place(params["arguments"][0].clone())?;
        let (_, span) =
            actions::command_at(document, offset).ok_or_else(|| invalid("there is no command here"))?;
        let interrupt = Interrupt::default();
        let (workspace, document) = (self.workspace.clone(), document.clone());
        let run = Run {
            workspace,
            document,
            start: span.start,
            mode,
            limits: self.limits,
            interrupt: interrupt.clone(),
        };
        self.stop_run();
        self.running = Some((id.clone(), interrupt));
        let id = id.clone();
        spawn(move || run.answer(id))
            .map_err(|failure| Refusal(ErrorCode::RequestFailed, failure.to_string()))
    }

    fn stop_run(&mut self) {
        if let Some((_, interrupt)) = self.running.take() {
            interrupt.store(true, Ordering::SeqCst);
        }
    }

    fn place(&self, params: Value) -> Result<(&Arc<Document>, usize), Refusal> {
        let TextDocumentPositionParams { text_document, position } = read(params)?;
        let document = self.document(&text_document.uri)?;
        Ok((document, document.offset(position)))
    }

    fn document(&self, uri: &Uri) -> Result<&Arc<Document>, Refusal> {
        self.workspace.get(uri).ok_or_else(|| invalid(format!("`{}` is not open", uri.as_str())))
    }
}

fn address(params: &Value) -> Result<Uri, Refusal> {
    Ok(read::<TextDocumentIdentifier>(params["textDocument"].clone())?.uri)
}

fn read<T: DeserializeOwned>(params: Value) -> Result<T, Refusal> {
    serde_json::from_value(params).map_err(|fault| invalid(fault.to_string()))
}

fn invalid(message: impl Into<String>) -> Refusal {
    Refusal(ErrorCode::InvalidParams, message.into())
}
