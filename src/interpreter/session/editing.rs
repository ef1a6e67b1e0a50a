//! A session that an editor leads through a text, one item at a time.

use std::cell::RefMut;
use std::path::{Path, PathBuf};

use super::Session;
use crate::interpreter::input::drafts::Drafts;
use crate::module::Database;
use crate::syntax::ast::Item;
use crate::syntax::{FileId, Name};

impl Session {
    /// Puts the text of a file, or one that has no file, next in turn.
    pub fn open_draft(&mut self, path: Option<&Path>, text: &str, drafts: Drafts) -> FileId {
        self.input.borrow_mut().push_draft(path, text, drafts)
    }

    pub fn next_item(&mut self) -> Option<Item> {
        self.input.borrow_mut().next_item()
    }

    pub fn run_one(&mut self, item: Item) {
        self.run_watched(item);
    }

    /// Puts this thread's own work under the limits, until the next item is run or the session ends.
    pub fn start_limits(&self) {
        self.watchdog.start();
    }

    pub fn database(&self) -> RefMut<'_, Database> {
        self.database.borrow_mut()
    }

    pub fn current_module_name(&self) -> Option<Name> {
        self.current_module
    }

    pub fn file_being_read(&self) -> Option<FileId> {
        self.input.borrow().file()
    }

    pub fn loaded_files(&self) -> Vec<PathBuf> {
        self.input.borrow().loaded_files()
    }
}
