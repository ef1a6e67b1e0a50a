//! The state of a run, and what each item of the input does to it.

mod calls;
mod commands;
mod debugging;
mod directives;
mod editing;
#[cfg(test)]
mod tests;
mod zero_bound;

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::FxHashSet;

pub use self::calls::Paused;
use super::context::Leftovers;
use super::definitions::Definition;
use super::external::Access;
use super::input::stack::{Input, Keyboard, NoKeyboard, Origin};
use super::limits::watchdog::{Limits, Watchdog};
use super::lint::check;
use super::output::console::{Console, Status};
use super::settings::Settings;
use super::trace::Tracer;
use super::{narrowing, timed};
use crate::import::Legend;
use crate::meta::Reflection;
use crate::module::{Database, Module};
use crate::syntax::ast::{Command, CommandKind, Item, LoadMode, ModuleDecl, Setting};
use crate::syntax::{Diagnostic, Name, Span, Token};
use crate::term::{Cancellation, Stopped};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Run,
    /// Standard output is Maude's, even where that misleads; the caveats go to standard error.
    StandIn,
    /// Reads modules and the terms of commands, and runs nothing.
    Check,
    /// Runs each analysis as `{auto}`, for one solution, and no other command.
    Prove,
}

#[derive(Clone, Default)]
pub struct Options {
    pub mode: Mode,
    /// Under `Mode::Check`, also looks for what would make an analysis fail or never end.
    pub explains: bool,
    pub no_prelude: bool,
    pub random_seed: Option<u32>,
    pub limits: Limits,
    pub access: Access,
    /// A loop can reach the external objects.
    pub erewrite_loop_mode: bool,
    /// The colours that a loop asks for are shown.
    pub colours_output: bool,
    pub narrowing: narrowing::Options,
    /// For a module that was imported: how its runs are shown.
    pub legend: Option<Legend>,
}

pub struct Session {
    pub console: Rc<Console>,
    pub(super) options: Options,
    pub(super) database: Rc<RefCell<Database>>,
    reflection: Rc<Reflection>,
    pub(super) settings: Settings,
    /// Names, because a module is compiled again when one of its imports is redefined.
    pub(super) current_module: Option<Name>,
    current_view: Option<Name>,
    input: Rc<RefCell<Input>>,
    pushed_directories: Vec<PathBuf>,
    pub(super) definitions: Vec<Definition>,
    explained: FxHashSet<(Span, String)>,
    narrowing: narrowing::History,
    pub(super) timed: timed::Workspace,
    leftovers: Leftovers,
    /// The term of the last `loop` command. While there is none, input in parentheses is for `timed`.
    loop_start: Option<Vec<Token>>,
    /// Whether the built-in Full Maude takes input in parentheses. In place of `maude`, it must be loaded first.
    has_front_end: bool,
    /// Whether the last command selected the module of Real-Time Maude or Full Maude.
    has_selected_front_end: bool,
    pub(super) watchdog: Watchdog,
    /// For the command that is running.
    tracer: Option<Rc<Tracer>>,
    debugging: bool,
    /// How many commands wait in the debugger for this session.
    stopped_commands: usize,
    /// What a stopped command left is kept only for as long as it is being shown.
    is_short_of_memory: bool,
    has_quit: bool,
}

impl Session {
    pub fn new(options: Options, console: Console, keyboard: Box<dyn Keyboard>) -> Self {
        let cancellation = Cancellation::new(options.limits.states);
        Session::sharing(options, Rc::new(console), keyboard, cancellation)
    }

    /// A session with no modules of the user's yet, on the same console. It stops when this one is asked to.
    pub fn fresh(&self) -> Self {
        Session::sharing(
            self.options.clone(),
            self.console.clone(),
            Box::new(NoKeyboard),
            self.cancellation(),
        )
    }

    /// A session that stops when other work is asked to.
    pub fn within(options: Options, console: Console, cancellation: Cancellation) -> Self {
        Session::sharing(options, Rc::new(console), Box::new(NoKeyboard), cancellation)
    }

    fn sharing(
        options: Options,
        console: Rc<Console>,
        keyboard: Box<dyn Keyboard>,
        cancellation: Cancellation,
    ) -> Self {
        let as_maude = options.mode == Mode::StandIn;
        let database = Rc::new(RefCell::new(Database::new(!options.no_prelude)));
        database.borrow_mut().as_maude = as_maude;
        console.records.set(console.records.get() || options.narrowing.report.is_some());
        console.outlasts_reader.set(options.narrowing.writes_files());
        Session {
            reflection: Reflection::new(database.clone()),
            database,
            settings: Settings::default(),
            current_module: (!options.no_prelude).then(|| Name::new("CONVERSION")),
            current_view: None,
            input: Rc::new(RefCell::new(Input::new(console.clone(), keyboard, as_maude))),
            pushed_directories: Vec::new(),
            definitions: Vec::new(),
            explained: FxHashSet::default(),
            narrowing: narrowing::History::default(),
            timed: timed::Workspace::default(),
            leftovers: Leftovers::default(),
            loop_start: None,
            has_front_end: !as_maude,
            has_selected_front_end: false,
            watchdog: Watchdog::new(options.limits, cancellation, console.progress.clone()),
            tracer: None,
            debugging: false,
            stopped_commands: 0,
            is_short_of_memory: false,
            has_quit: false,
            console,
            options,
        }
    }

    /// For another thread, to stop the command that is running.
    pub fn cancellation(&self) -> Cancellation {
        self.watchdog.cancellation.clone()
    }

    pub fn status(&self) -> Status {
        self.console.status()
    }

    /// For the end of a run.
    pub fn warn_of_idle_flags(&self) {
        for flag in self.narrowing.idle_flags(&self.options.narrowing) {
            let warning = Diagnostic::warning(Span::default(), format!("`{flag}` wrote nothing"));
            self.console.report(warning.with_note("it is for narrowing and `synthesize`, and none was run"));
        }
    }

    /// After `quit`, or once nobody reads the results.
    pub fn is_over(&self) -> bool {
        self.has_quit || self.console.is_closed()
    }

    /// Drops the input that `quit` left unread, and takes new input again.
    pub fn revive(&mut self) {
        self.input.borrow_mut().end_all_files();
        self.has_quit = false;
    }

    pub fn current_module(&mut self) -> Option<Rc<Module>> {
        self.database
            .borrow_mut()
            .module(Token { text: self.current_module?, span: Span::default() }, &mut Vec::new())
    }

    pub fn run_file(&mut self, path: &Path) {
        self.load(path, LoadMode::Always, Span::default());
        self.run_pending();
    }

    pub fn run_text(&mut self, name: &str, text: &str) {
        self.input.borrow_mut().push_text(name, text, 0);
        self.run_pending();
    }

    /// For a text that was made from another. Whatever in it has a place is said to be at `original`.
    pub fn run_translation(&mut self, name: &str, text: &str, original: Span) {
        let file = self.input.borrow_mut().push_text(name, text, 0).file;
        self.console.sources.borrow_mut().set_original(file, original);
        self.run_pending();
    }

    /// Runs standard input to its end.
    pub fn run_typed(&mut self) {
        while !self.is_over() && self.input.borrow_mut().push_typed("Maude> ") {
            self.run_pending();
        }
    }

    fn run_pending(&mut self) {
        while !self.is_over() {
            let Some(item) = self.input.borrow_mut().next_item() else { break };
            self.run_watched(item);
        }
    }

    fn run_watched(&mut self, item: Item) {
        self.remember(&item);
        if !matches!(item, Item::Command(Command { kind: CommandKind::Show(_), .. }))
            && std::mem::take(&mut self.is_short_of_memory)
        {
            self.leftovers = Leftovers::default();
            self.narrowing.forget_search();
            self.reflection.forget();
        }
        let span = match &item {
            Item::Command(Command { span, .. }) | Item::Parenthesised { span, .. } => *span,
            _ => Span::default(),
        };
        self.watchdog.start();
        if self.watchdog.is_interrupted() {
            self.wind_up(Stopped::Interrupt);
        } else {
            self.run_item(item);
        }
        self.watchdog.stop().unwrap_or_else(|reason| self.wind_up(reason));
        self.warn_of_places_passed_over(span);
        self.console.record(|answer| answer.place = self.console.sources.borrow().place(span));
        self.narrowing.list_in_report(&self.options.narrowing, &self.console, span);
        self.console.end_command();
    }

    fn warn_of_places_passed_over(&self, span: Span) {
        let flag =
            self.leftovers.rewriter.borrow().as_ref().and_then(|(_, rewriter)| rewriter.first_place_only());
        if flag.is_some_and(|flag| flag.take()) {
            let message = "answers may be missing: as in Maude, a pattern without variables was matched only at its first place in a list";
            self.console
                .report(Diagnostic::warning(span, message).with_note("`fermata run` tries every place"));
        }
    }

    /// Ends an item that was stopped.
    pub(super) fn wind_up(&mut self, reason: Stopped) {
        self.console.emit_stop(reason);
        self.is_short_of_memory |= reason == Stopped::Memory;
        if reason == Stopped::Interrupt {
            self.input.borrow_mut().end_all_files();
        }
    }

    fn remember(&mut self, item: &Item) {
        if self.input.borrow().origin() == Origin::StandardLibrary {
            return;
        }
        self.definitions.extend(match item {
            Item::Module(module) => Some(Definition::Unit(module.name.text, module.span)),
            Item::View(view) => Some(Definition::Unit(view.name.text, view.span)),
            Item::Command(Command { kind: CommandKind::Set(Setting::AutoImport { .. }), span, .. }) => {
                self.console.sources.borrow().text(*span).map(|text| Definition::Line(format!("{text} .")))
            }
            _ => None,
        });
    }

    pub(super) fn run_item(&mut self, item: Item) {
        if matches!(item, Item::Module(_) | Item::View(_)) {
            self.reflection.forget();
            // A memo table may hold what reflection said of the older definition.
            self.leftovers.rewriter.borrow().iter().for_each(|(_, rewriter)| rewriter.clear_memo());
        }
        match item {
            Item::Module(module) => self.define_module(module),
            Item::View(view) if self.input.borrow().in_library() => {
                self.database.borrow_mut().defer_view(view)
            }
            Item::View(view) => {
                self.current_view = Some(view.name.text);
                self.console
                    .reporting(|diagnostics| self.database.borrow_mut().define_view(view, diagnostics));
            }
            Item::Directive(directive) => self.obey(directive),
            Item::Command(command) if self.passes_over(&command) => {}
            Item::Command(command) => self.command(&command),
            Item::Parenthesised { tokens, span } => match self.loop_start.clone() {
                Some(start) => self.feed_loop(&start, &tokens, span),
                None if self.has_front_end => timed::run(self, &tokens, span),
                None => {
                    let note =
                        "after `load full-maude`, and under `fermata run`, the built-in Full Maude takes it";
                    self.console.report(
                        Diagnostic::error(span, "there is no loop to take this input").with_note(note),
                    );
                }
            },
        }
    }

    /// A copy of Full Maude takes over only in place of `maude`, and only if it fits this library, which those for
    /// Maude 2 do not. Otherwise the built-in one stays in charge of input in parentheses.
    fn passes_over(&mut self, command: &Command) -> bool {
        self.input.borrow().origin() == Origin::FullMaude
            && !matches!(command.kind, CommandKind::Set(_))
            && (self.options.mode != Mode::StandIn
                || self.current_module().is_none_or(|module| !module.theory().lost.is_empty()))
    }

    fn define_module(&mut self, module: ModuleDecl) {
        let name = module.name;
        self.current_module = Some(name.text);
        self.leftovers.continuation = None;
        self.leftovers.resting_loop = None;
        if self.input.borrow().in_library() {
            return self.database.borrow_mut().defer_module(module);
        }
        self.console.reporting(|diagnostics| self.database.borrow_mut().define_module(module, diagnostics));
        self.explain_current_module(name.span);
    }

    pub(super) fn explain_current_module(&mut self, place: Span) {
        if self.options.explains
            && let Some(module) = self.current_module()
        {
            let findings = check::module(&mut self.context(module, place));
            // A statement is looked at again in each module that imports it.
            let new = findings.into_iter().filter(|it| self.explained.insert((it.span, it.message.clone())));
            self.console.report_all(new.collect());
        }
    }
}
