//! The texts that an editor holds, which `load` reads in place of their files.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::lookup::spellings;

/// By `file_identity`.
pub struct Drafts(FxHashMap<PathBuf, String>);

impl Drafts {
    pub fn new<'a>(texts: impl Iterator<Item = (&'a Path, &'a str)>) -> Self {
        Drafts(texts.map(|(path, text)| (file_identity(path), text.to_string())).collect())
    }

    pub(super) fn text(&self, identity: &Path) -> Option<&str> {
        self.0.get(identity).map(String::as_str)
    }

    /// The draft that `load name` means, which may never have been saved.
    pub(super) fn named(&self, directory: &Path, name: &Path) -> Option<PathBuf> {
        spellings(directory, name).find(|path| self.0.contains_key(&file_identity(path)))
    }
}

/// The same for all paths of a file, also if only its folder exists.
pub fn file_identity(path: &Path) -> PathBuf {
    let by_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(by_folder).unwrap_or_else(|| path.to_path_buf())
}
