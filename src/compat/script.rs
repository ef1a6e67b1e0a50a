//! A file as a list of steps, each with the module in which it runs.
//!
//! The files that it loads are spliced in, so the steps are all that either side needs. Text that cannot be read
//! stays with the next step, so that both sides see it.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::{fs, io};

use itertools::Itertools;

use crate::interpreter::{Console, Mode, NoKeyboard, Options, Session, View};
use crate::module::{Module, library_file};
use crate::syntax::ast::{Command, CommandKind, Directive, DirectiveKind, Item, LoadMode};
use crate::syntax::{Diagnostic, FileId, Reader, Severity, decode, tokenize};

const LONGEST_TITLE: usize = 200;

pub struct Step {
    pub text: String,
    pub file: String,
    pub line: usize,
    /// The item on one line; for a module or a view, its heading.
    pub title: String,
    pub kind: StepKind,
    /// The current module after the step.
    pub module: Option<Rc<Module>>,
    /// Of a module: how many errors there are in the syntax of its declarations, terms aside.
    pub skipped_declarations: usize,
}

pub enum StepKind {
    /// Later steps may depend on it: a module, a view, a setting.
    Setup,
    Command(Command),
    /// Input in parentheses, which Maude hands to a loop.
    LoopInput,
}

impl Step {
    /// What must still be run if the step is left out.
    pub fn residue(&self) -> String {
        match (&self.kind, &self.module) {
            (StepKind::Setup, _) => self.text.clone(),
            (StepKind::Command(Command { module: Some(name), .. }), Some(module))
                if module.name() == name.text =>
            {
                format!("\nselect {} .\n", name.text)
            }
            _ => String::new(),
        }
    }

    /// Whether it looks at what the command before it left.
    pub fn is_sequel(&self) -> bool {
        use crate::syntax::ast::Show::{FrontierStates, MostGeneralStates, Path, SearchGraph};
        matches!(&self.kind, StepKind::Command(command) if matches!(
            command.kind,
            CommandKind::Continue | CommandKind::Show(Path { .. } | SearchGraph | FrontierStates | MostGeneralStates)
        ))
    }
}

pub struct Script {
    pub steps: Vec<Step>,
}

impl Script {
    pub fn read(path: &Path) -> io::Result<Self> {
        let mut splicer = Splicer::new();
        splicer.file(path, LoadMode::Always)?;
        Ok(Script { steps: splicer.steps })
    }

    pub fn of_text(name: &str, text: &str) -> Self {
        let mut splicer = Splicer::new();
        splicer.text(name, text, Path::new("."));
        Script { steps: splicer.steps }
    }

    /// The input that sets the scene for a step, without the commands before it.
    pub fn scene(&self, index: usize) -> String {
        self.steps[..index]
            .iter()
            .map(Step::residue)
            .filter(|text| !text.is_empty())
            .map(|text| text + "\n")
            .collect()
    }
}

struct Splicer {
    steps: Vec<Step>,
    session: Session,
    loaded: Vec<PathBuf>,
    open: Vec<PathBuf>,
    has_quit: bool,
}

impl Splicer {
    fn new() -> Self {
        let console = Console::new(View::Text, Box::new(io::sink()), Box::new(io::sink()), false);
        let session =
            Session::new(Options { mode: Mode::Check, ..Options::default() }, console, Box::new(NoKeyboard));
        Splicer { steps: Vec::new(), session, loaded: Vec::new(), open: Vec::new(), has_quit: false }
    }

    fn file(&mut self, path: &Path, mode: LoadMode) -> io::Result<()> {
        let identity = path.canonicalize()?;
        if self.open.contains(&identity) || (mode == LoadMode::Once && self.loaded.contains(&identity)) {
            return Ok(());
        }
        let text = decode(&fs::read(path)?);
        self.loaded.push(identity.clone());
        self.open.push(identity);
        self.text(&path.display().to_string(), &text, path.parent().unwrap_or(path));
        self.open.pop();
        Ok(())
    }

    fn text(&mut self, name: &str, text: &str, directory: &Path) {
        let mut reader = Reader::new(FileId::default(), text.into()).recovering_as_maude(true);
        let mut directories = vec![directory.to_path_buf()];
        let (mut taken, mut line, mut counted) = (0, 1, 0);
        let mut faults = Vec::new();
        while !self.has_quit
            && let Some(item) = reader.next_item(&mut faults)
        {
            let span = item.span();
            let (start, end) = ((span.start as usize).max(taken), (span.end as usize).max(taken));
            line += text[counted..start].matches('\n').count();
            let mut title = text[start..end].split_whitespace().join(" ");
            let period = if matches!(item, Item::Command(_)) { through_period(&text[end..]) } else { 0 };
            let mut own = &text[taken..end + period];
            (taken, counted) = (end + period, start);
            let kind = match item {
                Item::Command(command) => match command.kind {
                    CommandKind::Set(_) | CommandKind::Mark { .. } | CommandKind::Select => StepKind::Setup,
                    _ => StepKind::Command(command),
                },
                Item::Parenthesised { .. } => StepKind::LoopInput,
                Item::Module(_) | Item::View(_) => {
                    title.truncate(title.find(" is ").unwrap_or(title.len()));
                    StepKind::Setup
                }
                Item::Directive(Directive { kind: DirectiveKind::Eof, .. }) => return,
                Item::Directive(directive) => {
                    if self.obey(directive.kind, &mut directories) {
                        own = &own[..own.len() - (end - start)];
                    }
                    StepKind::Setup
                }
            };
            let step = self.push(name, line, title, own, kind);
            let is_inside = |fault: &Diagnostic| fault.severity == Severity::Error && span.holds(fault.span);
            step.skipped_declarations = faults.drain(..).filter(is_inside).count();
        }
        if !self.has_quit && !tokenize(&text[taken..]).is_empty() {
            self.push(
                name,
                text.lines().count(),
                "the end of the file".into(),
                &text[taken..],
                StepKind::Setup,
            );
        }
        self.has_quit |= reader.ran_away();
    }

    /// Whether the directive was carried out here, so that the sides need not see it.
    fn obey(&mut self, directive: DirectiveKind, directories: &mut Vec<PathBuf>) -> bool {
        let here = directories.last().cloned().unwrap_or_default();
        match directive {
            DirectiveKind::Load(mode, name) => {
                let mut paths =
                    ["", ".maude", ".fm", ".obj"].iter().map(|end| here.join(format!("{name}{end}")));
                match (paths.find(|path| path.is_file()), library_file(&name)) {
                    (Some(path), _) => return self.file(&path, mode).is_ok(),
                    // Of the built-in files that a model may need, Maude lacks only this one.
                    (None, Some(Ok(text))) if name.trim_end_matches(".maude") == "lrt" => {
                        self.text(&name, &text, &here)
                    }
                    (None, _) => return false,
                }
            }
            DirectiveKind::ChangeDirectory(path) => {
                directories.pop();
                directories.push(here.join(path));
            }
            DirectiveKind::PushDirectory(path) => directories.push(here.join(path)),
            DirectiveKind::PopDirectory => directories.truncate((directories.len() - 1).max(1)),
            DirectiveKind::Quit => self.has_quit = true,
            DirectiveKind::Eof | DirectiveKind::PrintDirectory | DirectiveKind::ListDirectory => {}
        }
        true
    }

    fn push(&mut self, file: &str, line: usize, mut title: String, text: &str, kind: StepKind) -> &mut Step {
        if let Some((cut, _)) = title.char_indices().nth(LONGEST_TITLE) {
            title.replace_range(cut.., " ...");
        }
        self.session.run_text(file, &format!("{text}\n"));
        let needs_module = matches!(kind, StepKind::Command(_)) || title.contains("mod ");
        let module = needs_module.then(|| self.session.current_module()).flatten();
        self.steps.push(Step {
            text: text.to_string(),
            file: file.to_string(),
            line,
            title,
            kind,
            module,
            skipped_declarations: 0,
        });
        let last = self.steps.len() - 1;
        &mut self.steps[last]
    }
}

/// The length of the text up to the period that comes next, after any comments.
fn through_period(rest: &str) -> usize {
    let trimmed = rest.trim_start();
    if trimmed.starts_with('.') {
        return rest.len() - trimmed.len() + 1;
    }
    tokenize(rest)
        .first()
        .filter(|token| token.text.as_str() == ".")
        .map_or(0, |token| token.span.end as usize)
}
