//! The open documents, and the sessions that read them.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use lsp_types::Uri;

use super::document::Document;
use crate::interpreter::{
    Console, Drafts, Interrupt, Limits, Mode, NoKeyboard, Options, Provenance, Session, View, file_identity,
    stack_size,
};
use crate::module::Memory;
use crate::syntax::{FileId, Span};

/// A clone is a snapshot.
#[derive(Clone)]
pub struct Workspace {
    pub documents: Vec<Arc<Document>>,
    /// The folder into which files of the built-in library are written, since an editor can only open files.
    pub library: Option<PathBuf>,
}

impl Workspace {
    pub fn get(&self, uri: &Uri) -> Option<&Arc<Document>> {
        self.documents.iter().find(|document| document.uri == *uri)
    }

    pub fn close(&mut self, uri: &Uri) {
        self.documents.retain(|document| document.uri != *uri);
    }

    pub fn put(&mut self, document: Document) {
        self.close(&document.uri);
        self.documents.push(Arc::new(document));
    }

    pub fn is_built_in(&self, document: &Document) -> bool {
        self.library
            .as_ref()
            .zip(document.path.as_ref())
            .is_some_and(|(folder, path)| path.starts_with(folder))
    }

    /// Puts `text` next in turn, in the document's place. `load` finds the open documents before their files.
    pub fn open(&self, session: &mut Session, document: &Document, text: &str) -> FileId {
        let drafts =
            self.documents.iter().filter_map(|open| Some((open.path.as_deref()?, open.text.as_str())));
        session.open_draft(document.path.as_deref(), text, Drafts::new(drafts))
    }

    /// The document that a span lies in, and the span in that document's text.
    pub fn locate(&self, session: &Session, span: Span) -> Option<(Arc<Document>, Span)> {
        let Provenance { path, is_built_in, text, span } =
            session.console.sources.borrow().provenance(span)?;
        let path = if is_built_in { self.write_built_in(&path, &text).ok()? } else { file_identity(&path) };
        let is_it =
            |open: &&Arc<Document>| open.path.as_deref().is_some_and(|own| file_identity(own) == path);
        let open = self.documents.iter().find(is_it).cloned();
        Some((open.or_else(|| Document::of_file(&path, &text).map(Arc::new))?, span))
    }

    fn write_built_in(&self, name: &Path, text: &str) -> io::Result<PathBuf> {
        let path = self.library.as_ref().ok_or(io::ErrorKind::NotFound)?.join(name);
        if !path.exists() {
            fs::create_dir_all(path.parent().unwrap_or(&path))?;
            fs::write(&path, text)?;
            let mut permissions = fs::metadata(&path)?.permissions();
            permissions.set_readonly(true);
            fs::set_permissions(&path, permissions)?;
        }
        Ok(path)
    }
}

/// A session that runs no command, prints nothing, and gathers its diagnostics.
pub fn reading_session(
    explains: bool,
    patience: Duration,
    interrupt: Option<Interrupt>,
    memory: &Memory,
) -> Session {
    let limits = Limits { time: Some(patience), ..Limits::default() };
    let options = Options { mode: Mode::Check, explains, limits, ..Options::default() };
    let console = Console::new(View::Typed, Box::new(io::sink()), Box::new(io::sink()), false);
    let mut session = Session::new(options.clone(), console, Box::new(NoKeyboard));
    session.configure(options, interrupt);
    session.database().share_memory(memory);
    session
}

/// Starts a thread with the stack that a session needs.
pub fn spawn(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    thread::Builder::new().stack_size(stack_size()).spawn(work).map(drop)
}
