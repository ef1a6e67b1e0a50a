//! The state of a run, and the dispatch of each item to what carries it out.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Instant;

use super::console::{Console, Status};
use super::context::{Context, Halt, Leftovers, Outcome};
use super::definitions::Definition;
use super::input::{Input, Keyboard, NoKeyboard, Origin};
use super::settings::{Effect, Settings, Switch, spelt_out};
use super::trace::Tracer;
use super::watchdog::{Limits, Watchdog};
use super::{matching, narrowing, rewriting, search, smt, strategies, unification};
use crate::meta::Reflection;
use crate::module::{Database, Module};
use crate::syntax::ast::{
    Command, CommandKind, Directive, DirectiveKind, Item, LoadMode, ModuleDecl, Setting, Show,
};
use crate::syntax::{Diagnostic, Name, Span, Token};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Run,
    /// Standard output is Maude's, even where that misleads; the caveats go to standard error.
    StandIn,
    /// Reads modules and the terms of commands, and runs nothing.
    Check,
}

#[derive(Clone, Default)]
pub struct Options {
    pub mode: Mode,
    pub no_prelude: bool,
    pub limits: Limits,
    pub narrowing: narrowing::Options,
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
    definitions: Vec<Definition>,
    narrowing: narrowing::State,
    leftovers: Leftovers,
    watchdog: Watchdog,
    /// For the command that is running.
    tracer: Option<Rc<Tracer>>,
    debugging: bool,
    has_quit: bool,
}

impl Session {
    pub fn new(options: Options, console: Console, keyboard: Box<dyn Keyboard>) -> Self {
        Session::sharing(options, Rc::new(console), keyboard)
    }

    /// A session with no modules of the user's yet, on the same console.
    pub fn fresh(&self) -> Self {
        Session::sharing(self.options.clone(), self.console.clone(), Box::new(NoKeyboard))
    }

    fn sharing(options: Options, console: Rc<Console>, keyboard: Box<dyn Keyboard>) -> Self {
        let database = Rc::new(RefCell::new(Database::new(!options.no_prelude)));
        Session {
            reflection: Reflection::new(database.clone()),
            database,
            settings: Settings::default(),
            current_module: (!options.no_prelude).then(|| Name::new("CONVERSION")),
            current_view: None,
            input: Rc::new(RefCell::new(Input::new(console.clone(), keyboard))),
            pushed_directories: Vec::new(),
            definitions: Vec::new(),
            narrowing: narrowing::State::default(),
            leftovers: Leftovers::default(),
            watchdog: Watchdog::new(options.limits),
            tracer: None,
            debugging: false,
            has_quit: false,
            console,
            options,
        }
    }

    pub fn status(&self) -> Status {
        self.console.status()
    }

    /// After `quit`, or once nobody reads the results.
    pub fn is_over(&self) -> bool {
        self.has_quit || self.console.is_closed()
    }

    pub fn current_module(&mut self) -> Option<Rc<Module>> {
        self.database
            .borrow_mut()
            .module(Token { text: self.current_module?, span: Span::default() }, &mut Vec::new())
    }

    /// Where relative paths start.
    pub fn set_directory(&mut self, directory: &Path) {
        self.input.borrow_mut().directory = directory.to_path_buf();
    }

    pub fn run_file(&mut self, path: &Path) {
        self.load(path, LoadMode::Always, Span::default());
        self.run_pending();
    }

    pub fn run_text(&mut self, name: &str, text: &str) {
        self.input.borrow_mut().push_text(name, text, 0);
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
            self.remember(&item);
            self.watchdog.start();
            self.run_item(item);
            self.watchdog.stop();
            self.console.end_command();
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
            Item::Command(command) => self.command(&command),
            Item::Parenthesised { span, .. } => {
                self.console
                    .report(Diagnostic::error(span, "input in parentheses, for loop mode, is not supported"));
            }
        }
    }

    fn define_module(&mut self, module: ModuleDecl) {
        let name = module.name;
        self.current_module = Some(name.text);
        if self.input.borrow().in_library() {
            return self.database.borrow_mut().defer_module(module);
        }
        self.console.reporting(|diagnostics| self.database.borrow_mut().define_module(module, diagnostics));
        if self.options.mode == Mode::Check
            && let Some(module) = self.current_module()
        {
            narrowing::preconditions(&mut self.context(module, name.span));
        }
    }

    fn load(&mut self, path: &Path, mode: LoadMode, span: Span) {
        let is_standard = || self.input.borrow().origin() == Origin::StandardLibrary;
        let was_standard = is_standard();
        let pushed = self.input.borrow_mut().push_file(path, mode, span);
        if is_standard() && !was_standard {
            self.definitions.push(Definition::Line(format!("load {}", path.display())));
        }
        pushed.unwrap_or_else(|fault| self.console.report(fault));
    }

    fn obey(&mut self, Directive { kind, span }: Directive) {
        let here = self.input.borrow().directory.clone();
        let there = match kind {
            DirectiveKind::Load(mode, path) => return self.load(Path::new(&path), mode, span),
            DirectiveKind::Eof => return self.input.borrow_mut().end_file(),
            DirectiveKind::Quit => return self.has_quit = true,
            DirectiveKind::PrintDirectory => {
                let absolute = Path::new(".").join(&here).canonicalize().unwrap_or(here);
                return self.console.text(format_args!("{}\n", absolute.display()));
            }
            DirectiveKind::ListDirectory => {
                let entries = Path::new(".").join(&here).read_dir().into_iter().flatten().flatten();
                let mut names: Vec<_> =
                    entries.map(|entry| format!("{}\n", entry.file_name().display())).collect();
                names.sort();
                return self.console.text(names.concat());
            }
            DirectiveKind::ChangeDirectory(path) => Some(here.join(path)),
            DirectiveKind::PushDirectory(path) => {
                self.pushed_directories.push(here.clone());
                Some(here.join(path))
            }
            DirectiveKind::PopDirectory => self.pushed_directories.pop(),
        };
        match there.filter(|there| Path::new(".").join(there).is_dir()) {
            Some(there) => self.input.borrow_mut().directory = there,
            None => self.console.report(Diagnostic::error(span, "there is no such directory")),
        }
    }

    fn command(&mut self, command: &Command) {
        self.debugging = command.debug;
        let outcome = self.dispatch(command);
        for diagnostic in self.reflection.take_diagnostics() {
            self.console.report(Diagnostic { span: command.span, ..diagnostic });
        }
        let aborted = self.tracer.take().is_some_and(|tracer| tracer.was_aborted());
        if let Err(Halt::Stopped(reason)) = outcome
            && !(aborted || self.console.is_closed())
        {
            self.console.emit_stop(reason);
            if reason == crate::term::Stopped::Interrupt {
                self.input.borrow_mut().end_all_files();
            }
        }
    }

    fn dispatch(&mut self, command: &Command) -> Outcome {
        match &command.kind {
            CommandKind::Set(setting) => self.set(setting, command.span),
            CommandKind::Mark { list, add, names } => {
                names.iter().for_each(|name| self.settings.mark(*list, *add, name.text));
                Ok(())
            }
            CommandKind::Unsupported(feature) => {
                Err(self.reject(command.span, &format!("{feature} is not supported")))
            }
            CommandKind::Debug(_) => {
                self.console
                    .report(Diagnostic::warning(command.span, "no command is stopped in the debugger"));
                Ok(())
            }
            CommandKind::Select => self.module_of(command).map(drop),
            CommandKind::Show(_) | CommandKind::Continue if self.options.mode == Mode::Check => Ok(()),
            CommandKind::Show(what) => self.show(command, *what),
            CommandKind::Continue => {
                let Some((module, rest)) = self.leftovers.continuation.take() else {
                    return Err(self.reject(command.span, "there is no command to continue"));
                };
                self.console.field("command", "continue");
                self.console.field("module", module.name().as_str());
                rest(&mut self.context(module, command.span), command.bounds.limit)
            }
            _ => {
                let module = self.module_of(command)?;
                if self.options.mode == Mode::Check {
                    return read_only(&self.context(module, command.span), command);
                }
                if !matches!(command.kind, CommandKind::Parse | CommandKind::ClearMemo) {
                    (self.leftovers.continuation, self.leftovers.graph) = (None, None);
                }
                run(&mut self.context(module, command.span), command)
            }
        }
    }

    fn set(&mut self, setting: &Setting, span: Span) -> Outcome {
        match setting {
            Setting::AutoImport { mode, module, oo, on } => {
                self.database.borrow_mut().set_auto_import(*mode, module.clone(), *oo, *on);
            }
            Setting::Switch { name, on } => match spelt_out(name).as_str() {
                "show advisories" => self.console.advisories.set(*on),
                full => match self.settings.set(full, *on) {
                    Effect::None if *on => {
                        self.console
                            .report(Diagnostic::advisory(span, format!("`set {name}` has no effect here")));
                    }
                    Effect::Set | Effect::None => {}
                    Effect::Unknown => {
                        return Err(self.reject(span, &format!("there is no setting `{name}`")));
                    }
                },
            },
        }
        Ok(())
    }

    fn show(&mut self, command: &Command, what: Show) -> Outcome {
        self.console.field("command", "show");
        if let (Show::Path { .. } | Show::SearchGraph, Some(graph)) = (what, self.leftovers.graph.clone()) {
            return search::show(&self.context(graph.module.clone(), command.span), &graph, what);
        }
        let text = match what {
            Show::Modules => self.database.borrow_mut().show_modules(),
            Show::Views => self.database.borrow_mut().show_views(),
            Show::View => {
                let last = self.current_view.map(|text| Token { text, span: command.span });
                let name = command
                    .module
                    .or(last)
                    .ok_or_else(|| self.reject(command.span, "there is no last view"))?;
                self.current_view = Some(name.text);
                self.console
                    .reporting(|diagnostics| self.database.borrow_mut().show_view(name, diagnostics))
                    .ok_or(Halt::Rejected)?
            }
            Show::Module(part) => self.module_of(command)?.show(part, &self.settings.print),
            Show::SearchGraph => return Err(self.reject(command.span, "there is no search to show")),
            Show::Path { .. } | Show::FrontierStates | Show::MostGeneralStates => {
                let module = self.module_of(command)?;
                return narrowing::show(&mut self.context(module, command.span), command, what);
            }
        };
        self.console.output(&text);
        Ok(())
    }

    /// The module that the command names, which becomes the current one, or else the current one.
    fn module_of(&mut self, command: &Command) -> Result<Rc<Module>, Halt> {
        let current = self.current_module.map(|text| Token { text, span: command.span });
        let name =
            command.module.or(current).ok_or_else(|| self.reject(command.span, "there is no module yet"))?;
        let module =
            self.console.reporting(|diagnostics| self.database.borrow_mut().module(name, diagnostics));
        let module = module.ok_or(Halt::Rejected)?;
        self.current_module = Some(name.text);
        Ok(module)
    }

    /// A context whose clock and counts start now.
    pub(super) fn context(&mut self, module: Rc<Module>, span: Span) -> Context<'_> {
        self.tracer = Tracer::new(&module, &self.settings, &self.console, &self.input, self.debugging);
        let mut context = Context {
            tracer: self.tracer.clone(),
            earlier_rewrites: 0,
            input: &self.input,
            definitions: &self.definitions,
            module,
            options: &self.options,
            reflection: &self.reflection,
            settings: &self.settings,
            console: &self.console,
            narrowing: &mut self.narrowing,
            leftovers: &mut self.leftovers,
            span,
            began: Instant::now(),
        };
        if let Some(rewriter) = context.started_rewriter() {
            context.earlier_rewrites = rewriter.rewrites();
            context.watch(&rewriter);
            if context.settings.is_on(Switch::ClearMemo) {
                rewriter.clear_memo();
            }
        }
        context
    }

    fn reject(&self, span: Span, message: &str) -> Halt {
        self.console.report(Diagnostic::error(span, message));
        Halt::Rejected
    }
}

fn run(cx: &mut Context, command: &Command) -> Outcome {
    use CommandKind::*;
    match &command.kind {
        Match { extension } => matching::run(cx, command, *extension),
        Search => search::run(cx, command),
        StrategyRewrite { depth_first } => strategies::run(cx, command, *depth_first),
        ClearMemo => {
            cx.rewriter().clear_memo();
            Ok(())
        }
        Unify { .. } | GetVariants { .. } | VariantUnify { .. } | VariantMatch => {
            unification::run(cx, command)
        }
        Narrow(options) => narrowing::run(cx, command, options),
        Check | SmtSearch => smt::run(cx, command),
        _ => rewriting::run(cx, command),
    }
}

/// Parses a command's terms without running it.
fn read_only(cx: &Context, command: &Command) -> Outcome {
    use CommandKind::*;
    let body = &command.body;
    cx.parse(|grammar, diagnostics| match command.kind {
        ClearMemo => Some(()),
        Match { .. } => grammar.matching(body, diagnostics).map(drop),
        Search | SmtSearch => grammar.search(body, diagnostics).map(drop),
        Unify { .. } | VariantUnify { .. } => grammar.unification(body, diagnostics).map(drop),
        VariantMatch => grammar.variant_matching(body, diagnostics).map(drop),
        GetVariants { .. } => grammar.variants(body, diagnostics).map(drop),
        Narrow(_) => grammar.narrowing(body, diagnostics).map(drop),
        StrategyRewrite { .. } => grammar.strategy_command(body, diagnostics).map(drop),
        _ => grammar.term(body, diagnostics).map(drop),
    })
}
