//! An editor's side of the protocol.

use std::io::{BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdin};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use lsp_server::{Message, Notification, Request, ResponseError};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::fermata;

/// Marks the cursor in a text.
pub const CURSOR: char = '‸';

/// Only a server that hangs takes so long.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Editor {
    pub server: Child,
    input: ChildStdin,
    messages: Receiver<Message>,
    /// The notifications that came while something else was awaited.
    pub heard: Vec<Notification>,
    pub folder: PathBuf,
    _scratch: TempDir,
    /// Numbers both requests and versions.
    count: i32,
}

impl Editor {
    pub fn uninitialized(flags: &[&str]) -> Self {
        let scratch = tempfile::Builder::new().prefix("a b").tempdir().unwrap();
        let folder = scratch.path().canonicalize().unwrap();
        let mut server = fermata(&folder).env("TMPDIR", &folder).arg("lsp").args(flags).spawn().unwrap();
        let input = server.stdin.take().unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, messages) = mpsc::channel();
        std::thread::spawn(move || {
            std::iter::from_fn(|| Message::read(&mut output).unwrap()).try_for_each(|it| sender.send(it).ok())
        });
        Editor { server, input, messages, heard: Vec::new(), folder, _scratch: scratch, count: 0 }
    }

    pub fn start(flags: &[&str]) -> Self {
        let mut editor = Editor::uninitialized(flags);
        let symbols = json!({ "documentSymbol": { "hierarchicalDocumentSymbolSupport": true } });
        editor.request("initialize", json!({ "capabilities": { "textDocument": symbols } })).unwrap();
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn uri(&self, name: &str) -> String {
        let path = format!("file://{}/{name}", self.folder.display()).replace(' ', "%20");
        if name.contains(':') { name.to_string() } else { path }
    }

    pub fn send_raw(&mut self, payload: &str) {
        write!(self.input, "Content-Length: {}\r\n\r\n{payload}", payload.len()).unwrap();
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        Message::from(Notification::new(method.into(), params)).write(&mut self.input).unwrap();
    }

    /// Gives the request's number.
    pub fn ask(&mut self, method: &str, params: Value) -> i32 {
        self.count += 1;
        Message::from(Request::new(self.count.into(), method.into(), params)).write(&mut self.input).unwrap();
        self.count
    }

    pub fn response(&mut self, id: i32) -> Result<Value, ResponseError> {
        loop {
            match self.messages.recv_timeout(PATIENCE).unwrap() {
                Message::Response(response) if response.id == id.into() => return response.response_result,
                Message::Notification(notification) => self.heard.push(notification),
                other => panic!("unexpected {other:?}"),
            }
        }
    }

    pub fn request(&mut self, method: &str, params: Value) -> Result<Value, ResponseError> {
        let id = self.ask(method, params);
        self.response(id)
    }

    /// Gives the parameters of a request at the cursor.
    pub fn open(&mut self, name: &str, marked: &str) -> Value {
        self.count += 1;
        let text = marked.replace(CURSOR, "");
        let document =
            json!({ "uri": self.uri(name), "languageId": "maude", "version": self.count, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
        self.cursor(name, marked)
    }

    pub fn change(&mut self, name: &str, marked: &str) -> Value {
        self.count += 1;
        let document = json!({ "uri": self.uri(name), "version": self.count });
        let changes = json!([{ "text": marked.replace(CURSOR, "") }]);
        self.notify("textDocument/didChange", json!({ "textDocument": document, "contentChanges": changes }));
        self.cursor(name, marked)
    }

    fn cursor(&self, name: &str, marked: &str) -> Value {
        let before = marked.split(CURSOR).next().unwrap();
        let character = before.rsplit('\n').next().unwrap().encode_utf16().count();
        let position = json!({ "line": before.matches('\n').count(), "character": character });
        let range = json!({ "start": position, "end": position });
        let document = json!({ "uri": self.uri(name), "version": self.count });
        json!({ "textDocument": document, "position": position, "range": range, "context": { "diagnostics": [] } })
    }

    /// Waits for diagnostics of the document that a cursor is in, at that version, of which there are so many.
    pub fn diagnostics(&mut self, cursor: &Value, count: usize) -> Vec<Value> {
        let document = &cursor["textDocument"];
        let fits = |heard: &Notification| {
            let params = &heard.params;
            (&params["uri"], &params["version"]) == (&document["uri"], &document["version"])
                && params["diagnostics"].as_array().unwrap().len() == count
        };
        loop {
            if let Some(index) = self.heard.iter().position(fits) {
                let found = self.heard.drain(..=index).next_back().unwrap();
                return found.params["diagnostics"].as_array().unwrap().clone();
            }
            match self.messages.recv_timeout(PATIENCE) {
                Ok(Message::Notification(notification)) => self.heard.push(notification),
                other => panic!("{other:?} in place of {count} diagnostics, after {:#?}", self.heard),
            }
        }
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        let _ = self.server.kill().and_then(|()| self.server.wait());
    }
}

/// The byte offsets of a range in a text.
pub fn bytes(text: &str, range: &Value) -> std::ops::Range<usize> {
    let offset = |position: &Value| {
        let mut lines = text.split_inclusive('\n');
        let before: usize =
            lines.by_ref().take(position["line"].as_u64().unwrap() as usize).map(str::len).sum();
        let units =
            lines.next().unwrap_or("").encode_utf16().take(position["character"].as_u64().unwrap() as usize);
        before + String::from_utf16(&units.collect::<Vec<_>>()).unwrap().len()
    };
    offset(&range["start"])..offset(&range["end"])
}
