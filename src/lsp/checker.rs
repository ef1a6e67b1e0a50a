//! The thread that checks documents as they change. An edit stops the check that it makes stale.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use lsp_types::notification::PublishDiagnostics;
use lsp_types::{Diagnostic, PublishDiagnosticsParams, Uri};
use rustc_hash::FxHashMap;

use super::client::notify;
use super::diagnostics::{Extent, Findings, check};
use super::document::Document;
use super::edit::Edit;
use super::workspace::{Workspace, spawn};
use crate::interpreter::{Interrupt, file_identity};
use crate::module::Memory;

/// Once a document's check has taken longer, it is published in stages: the faults up to the edit, those of the whole text,
/// and last the unmet preconditions.
const SLOW: Duration = Duration::from_millis(50);

/// What was last published for each open document, by its address.
type Published = Arc<Mutex<FxHashMap<String, PublishDiagnosticsParams>>>;

pub struct Checker {
    changes: Sender<Change>,
    interrupt: Interrupt,
    published: Published,
}

struct Change {
    workspace: Workspace,
    uri: Uri,
    /// Otherwise it was opened, saved or closed, and a `load` that failed may now find it.
    is_edit: bool,
}

impl Checker {
    pub fn start() -> io::Result<Self> {
        let (changes, receiver) = mpsc::channel();
        let (interrupt, published) = (Interrupt::default(), Published::default());
        let shared = (interrupt.clone(), published.clone());
        spawn(move || {
            let ((interrupt, published), (pending, earlier)) = (shared, Default::default());
            Worker { interrupt, published, pending, earlier }.work(&receiver);
        })?;
        Ok(Checker { changes, interrupt, published })
    }

    pub fn changed(&self, workspace: &Workspace, uri: Uri, is_edit: bool) {
        // A check that this stops in vain is taken up again.
        self.interrupt.store(true, Ordering::SeqCst);
        let _ = self.changes.send(Change { workspace: workspace.clone(), uri, is_edit });
    }

    /// None, unless they are of the document as it is now.
    pub fn diagnostics(&self, document: &Document) -> Vec<Diagnostic> {
        let published = self.published.lock().unwrap_or_else(PoisonError::into_inner);
        let current = published.get(document.uri.as_str()).filter(|it| it.version == Some(document.version));
        current.map(|it| it.diagnostics.clone()).unwrap_or_default()
    }
}

struct Worker {
    interrupt: Interrupt,
    published: Published,
    /// The documents to check, the most urgent last.
    pending: Vec<Uri>,
    earlier: FxHashMap<String, Earlier>,
}

/// What the last check of a document showed.
#[derive(Default)]
struct Earlier {
    loaded: Vec<PathBuf>,
    is_slow: bool,
    /// Those that reading alone finds, with the text that they are of.
    faults: Option<(Arc<Document>, Vec<Diagnostic>)>,
    memory: Memory,
}

impl Worker {
    fn work(mut self, changes: &Receiver<Change>) {
        while let Ok(first) = changes.recv() {
            let mut workspace = self.note(first);
            loop {
                self.interrupt.store(false, Ordering::SeqCst);
                for change in changes.try_iter() {
                    workspace = self.note(change);
                }
                let Some(uri) = self.pending.pop() else { break };
                self.check(&workspace, uri);
            }
        }
    }

    fn note(&mut self, Change { workspace, uri, is_edit }: Change) -> Workspace {
        let changed = workspace.get(&uri).and_then(|document| document.path.as_deref()).map(file_identity);
        for other in &workspace.documents {
            let loads_it = self.earlier.get(other.uri.as_str()).zip(changed.as_ref());
            let is_stale =
                !is_edit || loads_it.is_some_and(|(earlier, changed)| earlier.loaded.contains(changed));
            if is_stale && !self.pending.contains(&other.uri) {
                self.pending.insert(0, other.uri.clone());
            }
        }
        self.pending.retain(|pending| *pending != uri);
        self.pending.push(uri);
        workspace
    }

    fn check(&mut self, workspace: &Workspace, uri: Uri) {
        let Some(document) = workspace.get(&uri).filter(|document| !workspace.is_built_in(document)) else {
            self.earlier.remove(uri.as_str());
            self.published.lock().unwrap_or_else(PoisonError::into_inner).remove(uri.as_str());
            return notify::<PublishDiagnostics>(PublishDiagnosticsParams::new(uri, Vec::new(), None));
        };
        // A fault of ours is printed, and must not end the checking of later versions.
        if let Ok(None) = catch_unwind(AssertUnwindSafe(|| self.check_open(workspace, document))) {
            self.pending.push(uri);
        }
    }

    /// `None` if it was stopped.
    fn check_open(&mut self, workspace: &Workspace, document: &Arc<Document>) -> Option<()> {
        let earlier = self.earlier.entry(document.uri.as_str().to_string()).or_default();
        let memory = earlier.memory.clone();
        let check = |extent| check(workspace, document, extent, &memory, &self.interrupt);
        let began = Instant::now();
        if earlier.is_slow {
            if let Some((old, faults)) = earlier.faults.clone() {
                let edit = Edit::between(&old, document);
                let Findings { diagnostics: mut known, end, .. } = check(Extent::Through(edit.end()))?;
                known.extend(faults.iter().filter_map(|fault| edit.carry(fault, end?)));
                earlier.tell_faults(&self.published, document, known);
            }
            earlier.tell_faults(&self.published, document, check(Extent::Text)?.diagnostics);
        }
        let findings = check(Extent::All);
        earlier.is_slow |= began.elapsed() > SLOW;
        let Findings { diagnostics, loaded, .. } = findings?;
        earlier.loaded = loaded;
        publish(&self.published, document, diagnostics);
        if earlier.is_slow && earlier.faults.is_none() {
            earlier.faults = Some((document.clone(), check(Extent::Text)?.diagnostics));
        }
        Some(())
    }
}

impl Earlier {
    /// Publishing these takes the unmet preconditions away for a moment, so it is done only for news.
    fn tell_faults(&mut self, published: &Published, document: &Arc<Document>, faults: Vec<Diagnostic>) {
        if self.faults.as_ref().is_none_or(|(_, told)| *told != faults) {
            publish(published, document, faults.clone());
        }
        self.faults = Some((document.clone(), faults));
    }
}

fn publish(published: &Published, document: &Document, diagnostics: Vec<Diagnostic>) {
    let params = PublishDiagnosticsParams::new(document.uri.clone(), diagnostics, Some(document.version));
    published
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .insert(document.uri.as_str().into(), params.clone());
    notify::<PublishDiagnostics>(params);
}
