//! Standard input, for the prompt and for programs that read lines.

use std::collections::{BTreeSet, VecDeque};
use std::env;
use std::io::{self, BufRead, Read, Write};
use std::path::PathBuf;

use rustyline::completion::{Completer, FilenameCompleter};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use crate::interpreter::{Keyboard, Typed};
use crate::syntax::{COMMAND_WORDS, decode, is_wide, tokenize};

/// Input that is not edited.
pub struct Piped {
    prompts: bool,
    /// The lines that are left of an input in a wide encoding, which cannot be cut at bytes.
    decoded: VecDeque<String>,
}

impl Piped {
    pub fn new(prompts: bool) -> Self {
        Piped { prompts, decoded: VecDeque::new() }
    }

    fn refill(&mut self) -> io::Result<()> {
        let (mut input, mut bytes) = (io::stdin().lock(), Vec::new());
        if is_wide(input.fill_buf()?) {
            input.read_to_end(&mut bytes)?;
        } else {
            input.read_until(b'\n', &mut bytes)?;
        }
        self.decoded.extend(decode(&bytes).split_inclusive('\n').map(String::from));
        Ok(())
    }
}

impl Keyboard for Piped {
    fn shows_prompts(&self) -> bool {
        self.prompts
    }

    fn read_line(&mut self, prompt: &str) -> Typed {
        if self.prompts {
            // If the prompt cannot be written, neither can the results, and that ends the run.
            let _ = write!(io::stdout(), "{prompt}").and_then(|()| io::stdout().flush());
        }
        if self.decoded.is_empty() && self.refill().is_err() {
            return Typed::End;
        }
        self.decoded.pop_front().map_or(Typed::End, Typed::Line)
    }
}

/// A terminal, with editing, history and completion.
pub struct Terminal {
    editor: Editor<Completions, FileHistory>,
    history: Option<PathBuf>,
}

impl Terminal {
    pub fn open() -> Option<Self> {
        let config = Config::builder().auto_add_history(true).completion_type(CompletionType::List).build();
        let mut editor = Editor::with_config(config).ok()?;
        let words = COMMAND_WORDS.iter().chain(&["load", "sload", "quit"]).copied().collect();
        editor.set_helper(Some(Completions { words, files: FilenameCompleter::new() }));
        let history = env::home_dir().map(|home| home.join(".fermata_history"));
        Some(Terminal {
            history: history.filter(|path| editor.load_history(path).is_ok() || !path.exists()),
            editor,
        })
    }
}

impl Keyboard for Terminal {
    fn shows_prompts(&self) -> bool {
        true
    }

    fn read_line(&mut self, prompt: &str) -> Typed {
        match self.editor.readline(prompt) {
            Ok(line) => {
                self.history = self.history.take().filter(|path| self.editor.append_history(path).is_ok());
                Typed::Line(line + "\n")
            }
            Err(ReadlineError::Interrupted) => Typed::Cancelled,
            Err(_) => Typed::End,
        }
    }

    fn learn(&mut self, text: &str) {
        if let Some(completions) = self.editor.helper_mut() {
            let words = tokenize(text).into_iter().map(|token| token.text.as_str());
            completions.words.extend(words.filter(|word| word.len() > 3 && !word.contains(['_', '"'])));
        }
    }
}

/// Completes paths after `load`, and elsewhere any word that has been read.
struct Completions {
    words: BTreeSet<&'static str>,
    files: FilenameCompleter,
}

impl Completer for Completions {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &rustyline::Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        if let Some(("load" | "sload" | "in" | "cd", _)) = line.trim_start().split_once(' ') {
            let (start, paths) = self.files.complete_path(line, at)?;
            return Ok((start, paths.into_iter().map(|path| path.replacement).collect()));
        }
        let start = line[..at].rfind([' ', '(', '[', '{', ',']).map_or(0, |before| before + 1);
        let matching = self.words.iter().filter(|word| word.starts_with(&line[start..at]));
        Ok((start, matching.map(|word| word.to_string()).collect()))
    }
}

impl rustyline::hint::Hinter for Completions {
    type Hint = String;
}
impl rustyline::highlight::Highlighter for Completions {}
impl rustyline::validate::Validator for Completions {}
impl rustyline::Helper for Completions {}
