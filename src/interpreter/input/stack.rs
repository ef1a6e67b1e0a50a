//! The stack of files being read, above standard input.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::SystemTime;
use std::{fs, io};

use rustc_hash::FxHashMap;

use super::drafts::{Drafts, file_identity};
use super::lookup::{existing, in_maude_lib, is_timed_interpreter, loop_mode_program, not_found, read};
use super::sources::BUILT_IN;
use crate::interpreter::output::console::Console;
use crate::module::library_file;
use crate::syntax::ast::{Item, LoadMode};
use crate::syntax::{Diagnostic, FileId, Lines, Reader, Span, decode, is_binary};

/// Standard input, a line at a time.
pub trait Keyboard {
    fn read_line(&mut self, prompt: &str) -> Typed;

    fn shows_prompts(&self) -> bool;

    /// Hears of each text that is read, so that it can offer its words.
    fn learn(&mut self, _text: &str) {}
}

/// Standard input that is at its end.
pub struct NoKeyboard;

impl Keyboard for NoKeyboard {
    fn read_line(&mut self, _: &str) -> Typed {
        Typed::End
    }

    fn shows_prompts(&self) -> bool {
        false
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    User,
    /// A built-in file that Maude has too.
    StandardLibrary,
    /// A built-in file that only fermata has.
    OwnLibrary,
    /// The user's copy of Full Maude. Tools import its modules, and its commands start its own interpreter.
    FullMaude,
}

impl Origin {
    fn of_built_in(name: &Path) -> Self {
        let standard = [
            "prelude",
            "smt",
            "model-checker",
            "term-order",
            "machine-int",
            "linear",
            "file",
            "socket",
            "process",
            "time",
            "metaInterpreter",
        ];
        let is_standard = standard.iter().any(|file| name.file_stem().is_some_and(|stem| stem == *file));
        if is_standard { Origin::StandardLibrary } else { Origin::OwnLibrary }
    }
}

pub enum Typed {
    /// With its end.
    Line(String),
    /// The user gave up what they were typing.
    Cancelled,
    End,
}

pub struct Frame {
    reader: Reader,
    pub file: FileId,
    /// The canonical path of a file.
    identity: Option<PathBuf>,
    /// Where to go back to when the file ends.
    outer_directory: Option<PathBuf>,
    origin: Origin,
}

pub struct Input {
    console: Rc<Console>,
    frames: Vec<Frame>,
    loaded: FxHashMap<PathBuf, Option<SystemTime>>,
    /// Relative paths start here. The process's own directory is never changed.
    pub directory: PathBuf,
    pub keyboard: Box<dyn Keyboard>,
    lines_typed: usize,
    /// Set under an editor.
    drafts: Option<Drafts>,
    /// A fault loses as much text as it does in Maude.
    as_maude: bool,
}

impl Input {
    pub fn new(console: Rc<Console>, keyboard: Box<dyn Keyboard>, as_maude: bool) -> Self {
        let (frames, loaded, directory) = Default::default();
        Input { console, frames, loaded, directory, keyboard, lines_typed: 0, drafts: None, as_maude }
    }

    pub fn next_item(&mut self) -> Option<Item> {
        loop {
            let reader = &mut self.frames.last_mut()?.reader;
            match self.console.reporting(|diagnostics| reader.next_item(diagnostics)) {
                None if reader.ran_away() => self.end_all_files(),
                None => self.end_file(),
                item => return item,
            }
        }
    }

    /// Turns to standard input when the files have ended.
    pub fn next_item_or_typed(&mut self, prompt: &str) -> Option<Item> {
        loop {
            let item = self.next_item();
            if item.is_some() || !self.push_typed(prompt) {
                return item;
            }
        }
    }

    pub fn in_library(&self) -> bool {
        self.origin() != Origin::User
    }

    /// Of the text being read.
    pub fn origin(&self) -> Origin {
        self.frames.last().map_or(Origin::User, |frame| frame.origin)
    }

    pub fn file(&self) -> Option<FileId> {
        self.frames.last().map(|frame| frame.file)
    }

    /// Each by its `file_identity`.
    pub fn loaded_files(&self) -> Vec<PathBuf> {
        self.loaded.keys().cloned().collect()
    }

    pub fn end_file(&mut self) {
        if let Some(directory) = self.frames.pop().and_then(|frame| frame.outer_directory) {
            self.directory = directory;
        }
    }

    pub fn end_all_files(&mut self) {
        while !self.frames.is_empty() {
            self.end_file();
        }
    }

    pub fn push_text(&mut self, name: &str, text: &str, lines_before: usize) -> &mut Frame {
        self.keyboard.learn(text);
        let text: Rc<str> = text.into();
        let file = self.console.sources.borrow_mut().add(name.to_string(), text.clone(), lines_before);
        let reader = Reader::new(file, text).recovering_as_maude(self.as_maude);
        self.frames.push(Frame { reader, file, identity: None, outer_directory: None, origin: Origin::User });
        let last = self.frames.len() - 1;
        &mut self.frames[last]
    }

    /// For an editor's text, which stands for the file at `path` if it has one.
    pub fn push_draft(&mut self, path: Option<&Path>, text: &str, drafts: Drafts) -> FileId {
        self.drafts = Some(drafts);
        match path {
            Some(path) => {
                self.loaded.insert(file_identity(path), None);
                self.push_file_text(path, text).file
            }
            None => self.push_text("<unsaved text>", text, 0).file,
        }
    }

    fn push_file_text(&mut self, path: &Path, text: &str) -> &mut Frame {
        let outer = std::mem::replace(&mut self.directory, path.parent().unwrap_or(path).to_path_buf());
        let frame = self.push_text(&path.display().to_string(), text, 0);
        (frame.identity, frame.outer_directory) = (Some(file_identity(path)), Some(outer));
        frame
    }

    /// Reads lines until they make whole items, and puts them next in turn. False at the end of the input.
    pub fn push_typed(&mut self, prompt: &str) -> bool {
        // Comments stay with the item below them, whose verdict they may state.
        let (mut comment, mut lines) = (String::new(), Lines::new(self.as_maude));
        loop {
            match self.keyboard.read_line(if lines.text.is_empty() { prompt } else { "> " }) {
                Typed::Line(line) if !lines.push(&line) => {}
                Typed::Line(_) if lines.is_blank() => comment += &std::mem::take(&mut lines.text),
                Typed::Line(_) | Typed::End => break,
                Typed::Cancelled => return true,
            }
        }
        let text = comment + &lines.text;
        self.push_text("<standard input>", &text, self.lines_typed);
        self.lines_typed += text.lines().count();
        !lines.text.is_empty()
    }

    /// Looks beside the file being read, then among the built-in files, then in `MAUDE_LIB`.
    pub fn push_file(&mut self, name: &Path, mode: LoadMode, span: Span) -> Result<(), Diagnostic> {
        let program = loop_mode_program(name);
        let is_replaced = |path: &Path| program == Some("real-time-maude") && is_timed_interpreter(path);
        let unsaved = || self.drafts.as_ref()?.named(&self.directory, name);
        let nearby = existing(&self.directory, name)
            .or_else(unsaved)
            .filter(|path| !self.in_library() && !is_replaced(path));
        let in_maude_lib = || in_maude_lib(name);
        let is_full_maude = program == Some("full-maude");
        let nearby = if is_full_maude { nearby.or_else(in_maude_lib) } else { nearby };
        if let (None, Some(built_in)) = (&nearby, program.or(name.to_str()).and_then(library_file)) {
            let text = built_in.map_err(|refusal| Diagnostic::error(span, refusal))?;
            if self.as_maude && program.is_some() && existing(&self.directory, name).is_none() {
                let message = format!("cannot find the file `{}`; the built-in one is used", name.display());
                self.console.report(Diagnostic::warning(span, message));
            }
            let identity = Path::new(BUILT_IN).join(name).with_extension("maude");
            if self.must_load(&identity, None, mode) {
                self.push_text(&identity.display().to_string(), &text, 0).origin = Origin::of_built_in(name);
            }
            return Ok(());
        }
        let path = nearby.or_else(in_maude_lib).ok_or_else(|| not_found(&self.directory, name, span))?;
        let unreadable =
            |why: String| Diagnostic::error(span, format!("cannot read `{}`: {why}", path.display()));
        let identity = file_identity(&path);
        let is_draft = self.drafts.as_ref().is_some_and(|drafts| drafts.text(&identity).is_some());
        let modified = path.metadata().and_then(|it| it.modified()).ok().filter(|_| !is_draft);
        if !self.must_load(&identity, modified, mode) {
            return Ok(());
        } else if self.frames.iter().any(|frame| frame.identity.as_ref() == Some(&identity)) {
            return Err(unreadable("it is being read already, so the loads form a cycle".to_string()));
        }
        let text = self.text_of(&path, &identity).map_err(|why| unreadable(why.to_string()))?;
        let frame = self.push_file_text(&path, &text);
        if is_full_maude {
            frame.origin = Origin::FullMaude;
        }
        Ok(())
    }

    fn text_of(&self, path: &Path, identity: &Path) -> io::Result<String> {
        if let Some(draft) = self.drafts.as_ref().and_then(|drafts| drafts.text(identity)) {
            return Ok(draft.to_string());
        }
        let metadata = fs::metadata(path)?;
        // A pipe or a device may never end, or be the editor's own channel.
        if self.drafts.is_some() && !metadata.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let text = decode(&read(path, metadata.len())?);
        if is_binary(&text) { Err(io::Error::other("it is not a text file")) } else { Ok(text) }
    }

    fn must_load(&mut self, identity: &Path, modified: Option<SystemTime>, mode: LoadMode) -> bool {
        self.loaded.insert(identity.to_path_buf(), modified) != Some(modified) || mode != LoadMode::Once
    }
}
