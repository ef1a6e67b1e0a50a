//! The modules and views that have been entered, by name.
//!
//! Names are bound late, as in Maude: once a module is replaced, all that used it are compiled again when
//! they are next needed.

use std::cell::RefCell;
use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::compile::{Contents, Parser};
use super::flat::Module;
use super::library::{self, Unread};
use super::memory::Memory;
use super::piece::{Expansion, Parameter};
use super::report::Report;
use super::tuples;
use super::view::View;
use crate::syntax::ast::{Declaration, Flavour, Import, ImportMode, Item, ModuleDecl, ModuleExpr, ViewDecl};
use crate::syntax::{Diagnostic, Name, Severity, Span, Token};
use crate::term::{cut_short, deep};

/// Modules and views have separate names.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Key {
    Module(Name),
    View(Name),
}

impl Key {
    fn name_and_is_view(self) -> (Name, bool) {
        match self {
            Key::Module(name) => (name, false),
            Key::View(name) => (name, true),
        }
    }
}

#[derive(Clone, PartialEq)]
pub(super) enum Source {
    Unread(Unread),
    Module(Rc<ModuleDecl>, Setting),
    View(Rc<ViewDecl>),
}

/// How a module is read, as that stood when it was entered.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Setting {
    pub auto_imports: Vec<Import>,
    /// Its objects are completed as Full Maude does it, and it may import any kind of module.
    pub is_full_maude: bool,
}

#[derive(Clone)]
pub(super) enum Compiled {
    Module(Rc<Module>),
    View(Rc<View>),
}

impl Compiled {
    pub fn is(&self, other: &Compiled) -> bool {
        match (self, other) {
            (Compiled::Module(one), Compiled::Module(other)) => Rc::ptr_eq(one, other),
            (Compiled::View(one), Compiled::View(other)) => Rc::ptr_eq(one, other),
            _ => false,
        }
    }
}

enum State {
    Pending,
    Compiling,
    Ready(Compiled),
    Unusable,
}

struct Entry {
    source: Source,
    /// For a source that is no text.
    contents: Option<Rc<RefCell<dyn Contents>>>,
    state: State,
    /// What was looked up to compile it.
    uses: Vec<Key>,
}

#[derive(Default)]
pub struct Database {
    entries: IndexMap<Key, Entry, FxBuildHasher>,
    /// Each with whether it is only for object modules.
    auto_imports: Vec<(Import, bool)>,
    /// The uses of the entries that are being compiled, innermost last.
    pub(super) compiling: Vec<Vec<Key>>,
    /// What was compiled as it was entered, which the library is not.
    defined: Vec<Key>,
    /// Renamings and instances by name, so that importing one twice shares its pieces.
    pub(super) expansions: FxHashMap<Name, Rc<Expansion>>,
    pub(super) parameters: FxHashMap<(Name, Name), Parameter>,
    pub(super) memory: Option<Memory>,
    /// What Maude cannot use is unusable here too.
    pub as_maude: bool,
    /// What Maude would have said of the modules given to `build`, until it is taken.
    pub warnings_of_builds: Vec<Diagnostic>,
}

impl Database {
    pub fn new(with_prelude: bool) -> Self {
        let mut database = Database::default();
        if with_prelude {
            for unit in library::prelude() {
                let key = if unit.keyword == "view" { Key::View(unit.name) } else { Key::Module(unit.name) };
                database.insert(key, Source::Unread(unit));
            }
            for (name, oo) in [("BOOL", false), ("CONFIGURATION", true)] {
                let module = ModuleExpr::Named(Token { text: Name::new(name), span: Span::default() });
                database.set_auto_import(ImportMode::Including, module, oo, true);
            }
        }
        database
    }

    pub fn set_auto_import(&mut self, mode: ImportMode, module: ModuleExpr, oo: bool, on: bool) {
        let name = |module: &ModuleExpr| Name::new(&super::show::expression(module));
        self.auto_imports.retain(|(known, for_oo)| (name(&known.module), *for_oo) != (name(&module), oo));
        if on {
            self.auto_imports.push((Import { mode, span: module.span(), module }, oo));
            self.auto_imports.sort_by_key(|(import, oo)| (*oo, name(&import.module)));
        }
    }

    pub fn define_module(&mut self, declaration: ModuleDecl, diagnostics: &mut Vec<Diagnostic>) {
        let key = Key::Module(declaration.name.text);
        self.advise_of_redefinition(key, declaration.name, diagnostics);
        self.defer_module(declaration);
        self.defined.push(key);
        self.compile(key, diagnostics);
    }

    pub fn define_view(&mut self, declaration: ViewDecl, diagnostics: &mut Vec<Diagnostic>) {
        let key = Key::View(declaration.name.text);
        self.advise_of_redefinition(key, declaration.name, diagnostics);
        self.defer_view(declaration);
        self.defined.push(key);
        self.compile(key, diagnostics);
    }

    /// Enters a module that is compiled, and checked, only if it is used.
    pub fn defer_module(&mut self, declaration: ModuleDecl) {
        self.enter(declaration, false);
    }

    pub fn defer_full_maude_module(&mut self, declaration: ModuleDecl) {
        self.enter(declaration, true);
    }

    /// Enters a module that was written in parentheses.
    pub fn define_full_maude_module(&mut self, declaration: ModuleDecl, diagnostics: &mut Vec<Diagnostic>) {
        let key = Key::Module(declaration.name.text);
        self.defer_full_maude_module(declaration);
        self.defined.push(key);
        self.compile(key, diagnostics);
    }

    fn enter(&mut self, declaration: ModuleDecl, is_full_maude: bool) {
        let is_oo = super::objects::is_object_oriented(declaration.kind);
        let applies = |oo: bool| if oo { is_oo } else { !declaration.kind.is_theory };
        let mut auto_imports: Vec<Import> =
            self.auto_imports.iter().filter(|(_, oo)| applies(*oo)).map(|(it, _)| it.clone()).collect();
        let prelude = match declaration.kind.flavour {
            Flavour::Timed => Some("TIMED-PRELUDE"),
            Flavour::TimedObject => Some("TIMED-OO-PRELUDE"),
            _ => None,
        };
        auto_imports.extend(prelude.map(|name| {
            let span = declaration.name.span;
            Import {
                mode: ImportMode::Including,
                module: ModuleExpr::Named(Token { text: Name::new(name), span }),
                span,
            }
        }));
        let setting = Setting { auto_imports, is_full_maude };
        self.insert(Key::Module(declaration.name.text), Source::Module(Rc::new(declaration), setting));
    }

    pub fn defer_view(&mut self, declaration: ViewDecl) {
        self.insert(Key::View(declaration.name.text), Source::View(Rc::new(declaration)));
    }

    /// A name for the module that an expression stands for, as Full Maude's commands need.
    pub fn name_expression(
        &mut self,
        expression: ModuleExpr,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Token> {
        if let ModuleExpr::Named(name) = expression {
            return Some(name);
        }
        let kind = self.evaluate(&expression, &[], &mut Report::new(diagnostics, false))?.kind;
        let span = expression.span();
        let name = Token { text: Name::new(&super::show::expression(&expression).replace(", ", ",")), span };
        if !self.has_module(name.text) {
            let declarations =
                vec![Declaration::Import(Import { mode: ImportMode::Including, module: expression, span })];
            let module =
                ModuleDecl { kind, name, parameters: Vec::new(), declarations, lost: Vec::new(), span };
            self.enter(module, true);
        }
        Some(name)
    }

    /// Enters a module whose terms are in `contents`, without automatic imports.
    pub fn insert_module(&mut self, declaration: ModuleDecl, contents: impl Contents + 'static) {
        let key = Key::Module(declaration.name.text);
        self.insert(key, Source::Module(Rc::new(declaration), Setting::default()));
        self.entries[&key].contents = Some(Rc::new(RefCell::new(contents)));
    }

    /// Enters a view whose terms are in `contents`.
    pub fn insert_view(&mut self, declaration: ViewDecl, contents: impl Contents + 'static) {
        let key = Key::View(declaration.name.text);
        self.defer_view(declaration);
        self.entries[&key].contents = Some(Rc::new(RefCell::new(contents)));
    }

    /// Compiles a module without entering it, and without automatic imports.
    pub fn build(
        &mut self,
        declaration: ModuleDecl,
        contents: &mut dyn Contents,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Rc<Module>> {
        const MOST_WARNINGS: usize = 50;
        let (reported, report) = (diagnostics.len(), &mut Report::new(diagnostics, self.as_maude));
        let module = self.compile_module(Rc::new(declaration), &Setting::default(), contents, report);
        if self.as_maude {
            module
                .iter()
                .for_each(|module| module.warn_of_oddities(&module.body.declarations.operators, report));
            for fault in diagnostics[reported..].iter().filter(|it| it.severity > Severity::Advisory) {
                let warning =
                    Diagnostic::warning(Span::default(), format!("at the meta-level: {}", fault.message));
                if self.warnings_of_builds.len() < MOST_WARNINGS
                    && !self.warnings_of_builds.contains(&warning)
                {
                    self.warnings_of_builds.push(warning);
                }
            }
        }
        module.map(Rc::new)
    }

    /// The user's modules and views in the order of their latest definitions, each with whether it is a view.
    pub fn user_definitions(&self) -> Vec<(Name, bool)> {
        let latest = itertools::Itertools::unique(self.defined.iter().rev()).collect::<Vec<_>>();
        latest.into_iter().rev().map(|key| key.name_and_is_view()).collect()
    }

    /// Of all modules and views, each with whether it is a view.
    pub fn names(&self) -> impl Iterator<Item = (Name, bool)> {
        self.entries.keys().map(|key| key.name_and_is_view())
    }

    /// Where the module of this name, or else the view, is named in its definition.
    pub fn place_of(&self, name: Name) -> Option<Span> {
        let entry = self.entries.get(&Key::Module(name)).or(self.entries.get(&Key::View(name)))?;
        match &entry.source {
            Source::Unread(unit) => unit.read().map(|item| item.heading()),
            Source::Module(module, _) => Some(module.name.span),
            Source::View(view) => Some(view.name.span),
        }
    }

    pub fn has_module(&self, name: Name) -> bool {
        self.entries.contains_key(&Key::Module(name))
    }

    /// The same `Rc` comes back until the module, or something it uses, is replaced.
    pub fn module(&mut self, name: Token, diagnostics: &mut Vec<Diagnostic>) -> Option<Rc<Module>> {
        match self.look_up(Key::Module(name.text), name, diagnostics)? {
            Compiled::Module(module) => Some(module),
            Compiled::View(_) => None,
        }
    }

    pub(super) fn view(&mut self, name: Token, diagnostics: &mut Vec<Diagnostic>) -> Option<Rc<View>> {
        match self.look_up(Key::View(name.text), name, diagnostics)? {
            Compiled::View(view) => Some(view),
            Compiled::Module(_) => None,
        }
    }

    /// A view as it was entered.
    pub fn view_declaration(
        &mut self,
        name: Token,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Rc<ViewDecl>> {
        self.view(name, diagnostics).map(|view| view.declaration.clone())
    }

    pub fn show_view(&mut self, name: Token, diagnostics: &mut Vec<Diagnostic>) -> Option<String> {
        self.view_declaration(name, diagnostics).map(|view| super::show::view(&view))
    }

    pub fn show_modules(&self) -> String {
        let line = |(key, entry): (&Key, &Entry)| match (key, &entry.source) {
            (Key::Module(name), Source::Unread(unit)) => Some(format!("{} {name}\n", unit.keyword)),
            (Key::Module(name), Source::Module(module, _)) => {
                Some(format!("{} {name}\n", module.kind.keyword()))
            }
            _ => None,
        };
        self.entries.iter().filter_map(line).collect()
    }

    pub fn show_views(&self) -> String {
        let line = |key: &Key| if let Key::View(name) = key { Some(format!("view {name}\n")) } else { None };
        self.entries.keys().filter_map(line).collect()
    }

    fn advise_of_redefinition(&self, key: Key, name: Token, diagnostics: &mut Vec<Diagnostic>) {
        if self.entries.contains_key(&key) {
            diagnostics
                .push(Diagnostic::advisory(name.span, format!("this replaces the earlier `{}`", name.text)));
        }
    }

    fn insert(&mut self, key: Key, source: Source) {
        if self
            .entries
            .insert(key, Entry { source, contents: None, state: State::Pending, uses: Vec::new() })
            .is_none()
        {
            return;
        }
        self.expansions.clear();
        self.parameters.clear();
        let mut stale = vec![key];
        while let Some(used) = stale.pop() {
            for (&user, entry) in self.entries.iter_mut().filter(|(_, entry)| entry.uses.contains(&used)) {
                entry.state = State::Pending;
                entry.uses.clear();
                stale.push(user);
            }
        }
    }

    pub(super) fn has(&self, key: Key) -> bool {
        self.entries.contains_key(&key)
    }

    pub(super) fn ready(&self, key: Key) -> Option<Compiled> {
        if let State::Ready(compiled) = &self.entries.get(&key)?.state {
            Some(compiled.clone())
        } else {
            None
        }
    }

    /// Compiles it if need be, as a use by the entry that is being compiled.
    pub(super) fn require(&mut self, key: Key, diagnostics: &mut Vec<Diagnostic>) -> Option<Compiled> {
        if !self.has(key)
            && let Key::Module(name) = key
            && let Some(member) =
                tuples::declaration(name).or_else(|| library::on_demand(name, |it| self.has_module(it)))
        {
            self.insert(key, Source::Module(Rc::new(member), Setting::default()));
        }
        if !self.has(key) {
            return None;
        }
        if let Some(uses) = self.compiling.last_mut() {
            uses.push(key);
        }
        deep(|| self.compile(key, diagnostics));
        self.ready(key)
    }

    fn look_up(&mut self, key: Key, name: Token, diagnostics: &mut Vec<Diagnostic>) -> Option<Compiled> {
        if let Some(compiled) = self.require(key, diagnostics) {
            return Some(compiled);
        }
        let noun = if matches!(key, Key::View(_)) { "view" } else { "module" };
        if !self.has(key) {
            let error = Diagnostic::error(name.span, format!("there is no {noun} `{}`", name.text));
            let known = self.entries.keys().filter_map(|&known| match (known, key) {
                (Key::Module(known), Key::Module(_)) | (Key::View(known), Key::View(_)) => Some(known),
                _ => None,
            });
            diagnostics.push(match library::absence(name.text) {
                Some(why) => error.with_note(why),
                None => error.suggesting(name.text.as_str(), known),
            });
            return None;
        }
        let fault = match &self.entries[&key].state {
            State::Compiling => "is defined in terms of itself",
            State::Pending | State::Ready(_) => return None,
            State::Unusable => "cannot be used because of its errors",
        };
        Report::new(diagnostics, self.as_maude).fail(name.span, format!("the {noun} `{}` {fault}", name.text))
    }

    fn compile(&mut self, key: Key, diagnostics: &mut Vec<Diagnostic>) {
        let entry = &mut self.entries[&key];
        if !matches!(entry.state, State::Pending) {
            return;
        }
        if let Source::Unread(unit) = entry.source {
            match unit.read() {
                Some(Item::Module(module)) => {
                    entry.source = Source::Module(Rc::new(module), Setting::default())
                }
                Some(Item::View(view)) => entry.source = Source::View(Rc::new(view)),
                _ => {}
            }
        }
        entry.state = State::Compiling;
        let (source, contents) = (entry.source.clone(), entry.contents.clone());
        self.compiling.push(Vec::new());
        let reported = diagnostics.len();
        let compiled = match contents {
            Some(contents) => self.compile_source(&source, &mut *contents.borrow_mut(), diagnostics),
            None => {
                self.recall(key, &source, diagnostics).or_else(|| self.compile_text(key, source, diagnostics))
            }
        };
        let entry = &mut self.entries[&key];
        entry.uses = self.compiling.pop().unwrap_or_default();
        entry.state = compiled.map_or(State::Unusable, State::Ready);
        // The faults are not the text's, so it is compiled anew when it is next needed.
        if cut_short().is_err() {
            entry.state = State::Pending;
            diagnostics.truncate(reported);
        }
    }

    fn compile_text(
        &mut self,
        key: Key,
        source: Source,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Compiled> {
        let (before, reported) = (self.before_compiling(), diagnostics.len());
        let compiled = self.compile_source(&source, &mut Parser::default(), diagnostics)?;
        if let Some(before) = before.filter(|_| cut_short().is_ok()) {
            self.memorise((key, source), &compiled, before, &diagnostics[reported..]);
        }
        Some(compiled)
    }

    fn compile_source(
        &mut self,
        source: &Source,
        contents: &mut dyn Contents,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Option<Compiled> {
        let is_full_maude = matches!(source, Source::Module(_, setting) if setting.is_full_maude);
        let report = &mut Report::new(diagnostics, self.as_maude && !is_full_maude);
        Some(match source {
            Source::Module(module, setting) => {
                Compiled::Module(Rc::new(self.compile_module(module.clone(), setting, contents, report)?))
            }
            Source::View(view) => {
                Compiled::View(Rc::new(self.compile_view(view.clone(), contents, report)?))
            }
            Source::Unread(_) => return None,
        })
    }
}
