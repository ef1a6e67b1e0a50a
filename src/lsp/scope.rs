//! What is known at a place in a document: the module in force there, with its imports.
//!
//! The text is read up to that place. Modules are entered without their statements, which are nearly all the cost of
//! compiling, and only the one in force is compiled. No command is run.

use std::rc::Rc;
use std::time::Duration;

use super::document::Document;
use super::workspace::{Workspace, reading_session};
use crate::interpreter::Session;
use crate::module::{Memory, Module};
use crate::syntax::ast::{Command, CommandKind, Declaration, DirectiveKind, Item, ModuleDecl, Setting};
use crate::syntax::{Diagnostic, FileId, Name, Severity, Span, Token, parse_tokens};

/// For a text that takes very long to parse. Other requests wait meanwhile.
const PATIENCE: Duration = Duration::from_secs(5);

/// How often the declarations that make a module unusable are left out.
const MOST_REPAIRS: usize = 8;

pub struct Scope {
    pub session: Session,
    /// The document's number in the session.
    pub file: FileId,
    pub offset: usize,
    pub module: Option<Rc<Module>>,
    /// The terms of the statement or command at the place.
    pub sentence: Vec<Token>,
    /// Whether the place is in an import, or in another part that names modules and views.
    pub expects_module: bool,
    /// The file that the `load` at the place reads.
    pub loaded: Option<FileId>,
    /// Of all statements so far.
    pub labels: Vec<Token>,
    current: Option<Name>,
    /// The last module that was entered.
    entered: Option<ModuleDecl>,
}

impl Scope {
    /// Gives `work` the scope at an offset, under a limit on time.
    pub fn at<T>(
        workspace: &Workspace,
        document: &Document,
        offset: usize,
        memory: &Memory,
        work: impl FnOnce(&Scope) -> T,
    ) -> T {
        let mut session = reading_session(false, PATIENCE, None, memory);
        let file = workspace.open(&mut session, document, &document.closed_text());
        let current = session.current_module_name();
        let (module, sentence, expects_module, loaded, labels, entered) = Default::default();
        let mut scope = Scope {
            session,
            file,
            offset,
            module,
            sentence,
            expects_module,
            loaded,
            labels,
            current,
            entered,
        };
        scope.read();
        scope.session.database().prune_memory();
        scope.session.start_limits();
        scope.module = scope.compile();
        work(&scope)
    }

    pub fn holds(&self, span: Span) -> bool {
        span.file == self.file && (span.start as usize..=span.end as usize).contains(&self.offset)
    }

    fn read(&mut self) {
        while let Some(item) = self.session.next_item() {
            let span = item.span();
            if span.file == self.file && span.start as usize > self.offset {
                return;
            }
            self.take(item);
        }
    }

    fn take(&mut self, item: Item) {
        match item {
            Item::Module(module) => self.take_module(module),
            Item::View(view) => {
                if self.holds(view.span) {
                    self.expects_module = true;
                    self.current = view.to.first_name().map(|name| name.text);
                }
                self.session.database().defer_view(view);
            }
            Item::Command(Command { kind: CommandKind::Set(Setting::AutoImport { .. }), .. }) => {
                self.session.run_one(item);
            }
            Item::Command(command) => {
                self.expects_module |= command.module.is_some_and(|name| self.holds(name.span));
                let named = command.module.map(|name| name.text);
                self.current =
                    named.filter(|&name| self.session.database().has_module(name)).or(self.current);
                if self.holds(command.span) {
                    self.sentence = command.body;
                }
            }
            // People keep the commands that they try below these.
            Item::Directive(directive) if directive.span.file == self.file && directive.kind.ends_input() => {
            }
            Item::Directive(ref directive) => {
                let is_load_here =
                    matches!(directive.kind, DirectiveKind::Load(..)) && self.holds(directive.span);
                self.session.run_one(item);
                if is_load_here {
                    self.loaded = self.session.file_being_read().filter(|&file| file != self.file);
                }
            }
            Item::Parenthesised { tokens, .. } => {
                if let Some(inside) =
                    self.session.spell_out(&tokens).and_then(|it| parse_tokens(&it, &mut Vec::new()))
                {
                    self.take(inside);
                }
            }
        }
    }

    fn take_module(&mut self, mut module: ModuleDecl) {
        let header_end = module.parameters.last().map_or(module.name.span, |it| it.theory.span());
        self.expects_module |= self.holds(module.name.span.to(header_end));
        for declaration in std::mem::take(&mut module.declarations) {
            match declaration {
                Declaration::Statement(statement) => {
                    self.labels.extend(statement.label);
                    if self.holds(statement.span) {
                        self.sentence = statement.body;
                    }
                }
                kept => {
                    self.expects_module |=
                        matches!(&kept, Declaration::Import(import) if self.holds(import.span));
                    module.declarations.push(kept);
                }
            }
        }
        self.current = Some(module.name.text);
        self.entered = Some(module.clone());
        self.session.database().defer_full_maude_module(module);
    }

    /// A half-typed import or operator would make the whole module unusable, so it is left out.
    fn compile(&mut self) -> Option<Rc<Module>> {
        let name = Token { text: self.current?, span: Span::default() };
        let mut database = self.session.database();
        for _ in 0..MOST_REPAIRS {
            let mut diagnostics = Vec::new();
            if let Some(module) = database.module(name, &mut diagnostics) {
                return Some(module);
            }
            let entered = self.entered.as_mut().filter(|entered| entered.name.text == name.text)?;
            entered.declarations.retain(|declaration| !is_at_fault(declaration, &diagnostics));
            database.defer_full_maude_module(entered.clone());
        }
        None
    }
}

fn is_at_fault(declaration: &Declaration, diagnostics: &[Diagnostic]) -> bool {
    let span = match declaration {
        Declaration::Import(import) => import.span,
        Declaration::Op(op) => op.span,
        _ => return false,
    };
    diagnostics.iter().any(|fault| fault.severity == Severity::Error && span.holds(fault.span))
}
