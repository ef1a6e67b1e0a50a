//! Input in parentheses: Full Maude's modules and commands, and those of Real-Time Maude.

mod analyses;
mod migration;
mod proofs;
mod shorthand;

use itertools::Itertools;

use super::context::Halt;
use super::definitions::Definition;
use super::expectation::TIMED_VERDICTS;
use super::session::{Mode, Session};
use crate::module::timed_library;
use crate::syntax::ast::{Declaration, Flavour, Item, ModuleDecl};
use crate::syntax::{Diagnostic, Name, Span, Token, parse_tokens};
use crate::timed::migrate::{Command, Dialect, Unit};
use crate::timed::{Request, TickMode, VERBS, read_request};

pub use migration::{Migrate, note_command};

#[derive(Default)]
pub struct Workspace {
    /// Its step is parsed anew in each module.
    mode: TickMode<Vec<Token>>,
    timed_modules: Vec<Name>,
    has_library: bool,
    /// While migrating, modules and commands are collected.
    is_migrating: bool,
    units: Vec<Unit>,
    commands: Vec<Command>,
}

pub fn run(session: &mut Session, tokens: &[Token], span: Span) {
    let Some(tokens) = &session.spell_out(tokens) else { return };
    match read_request(tokens) {
        Some(Ok(request)) => obey(session, request, span),
        Some(Err(expectation)) => session.console.report(Diagnostic::error(span, expectation)),
        None => match session.console.reporting(|diagnostics| read_item(tokens, diagnostics)) {
            Some(Item::Module(module)) => {
                session.definitions.push(Definition::Unit(module.name.text, span));
                introduce(session, module);
            }
            Some(Item::View(view)) => {
                let name = view.name.text;
                session.definitions.push(Definition::Unit(name, span));
                session.run_item(Item::View(view));
                if is_talkative(session) {
                    session.console.text(format_args!("\nIntroduced view {name}\n"));
                }
            }
            Some(item) => session.run_item(item),
            None => {}
        },
    }
}

fn is_talkative(session: &Session) -> bool {
    matches!(session.options.mode, Mode::Run | Mode::StandIn)
}

fn read_item(tokens: &[Token], diagnostics: &mut Vec<Diagnostic>) -> Option<Item> {
    let item = parse_tokens(tokens, diagnostics);
    if let (None, [first, ..], [error, ..]) = (&item, tokens, &mut diagnostics[..])
        && error.span.start == first.span.start
    {
        let verbs = VERBS.iter().filter_map(|verb| verb.split(' ').next()).chain(["tmod", "tomod"]);
        let timed = Diagnostic::error(error.span, &error.message).suggesting(first.text.as_str(), verbs);
        if !timed.notes.is_empty() {
            *error = timed;
        }
    }
    item
}

/// The user's own modules of the same names stay.
fn enter_library(session: &Session) {
    let mut database = session.database.borrow_mut();
    for item in timed_library() {
        if let Item::Module(module) = item
            && !database.has_module(module.name.text)
        {
            database.defer_module(module);
        }
    }
}

fn introduce(session: &mut Session, mut module: ModuleDecl) {
    // Full Maude prints an object's attributes in alphabetical order.
    for declaration in &mut module.declarations {
        if let (Declaration::Class(class), false) = (declaration, session.timed.is_migrating) {
            class.attributes.sort_by_key(|(name, _)| name.text.as_str());
        }
    }

    let (name, is_timed) =
        (module.name.text, matches!(module.kind.flavour, Flavour::Timed | Flavour::TimedObject));
    let place = module.name.span;
    session.current_module = Some(name);
    let database = &session.database;
    session
        .console
        .reporting(|diagnostics| database.borrow_mut().define_full_maude_module(module, diagnostics));
    session.explain_current_module(place);
    if session.current_module().is_none() || !is_talkative(session) {
        return;
    }
    if is_timed {
        session.timed.timed_modules.push(name);
    }
    session
        .console
        .text(format_args!("\nIntroduced {} {name}\n", if is_timed { "timed module:" } else { "module" }));
}

fn obey(session: &mut Session, request: Request, span: Span) {
    let written = |tokens: &[Token]| tokens.iter().map(|token| token.text).join(" ");
    let answer = match request {
        Request::Analyse { query, module, limit, window } => {
            let Some(name) = module.or(session.current_module.map(|text| Token { text, span })) else {
                return session.console.report(Diagnostic::error(span, "there is no module yet"));
            };
            let database = &session.database;
            let Some(module) =
                session.console.reporting(|diagnostics| database.borrow_mut().module(name, diagnostics))
            else {
                return;
            };
            let dialect = || Dialect::Timed { query: query.clone(), limit, window: window.clone() };
            note_command(session, &module, span, dialect);
            let mode = session.timed.mode.clone();
            let expectation = session.expectation(span, TIMED_VERDICTS);
            let mut cx = session.context(module, span);
            let outcome = match cx.options.mode {
                Mode::Prove => analyses::prove(&mut cx, &query, &window, &mode),
                _ => cx.with_extent(analyses::run(&cx, &query, limit, &window, &mode)),
            };
            if let Err(Halt::Stopped(reason)) = outcome {
                session.wind_up(reason);
            }
            return expectation.iter().for_each(|expectation| expectation.check(&session.console));
        }
        Request::SetTick(mode) => {
            session.timed.mode = mode;
            match session.timed.mode {
                TickMode::Deterministic => "Tick mode set back to deterministic mode",
                TickMode::Default(_) => "Tick mode set to default mode",
                TickMode::Maximal => "Tick mode set to maximal time increase mode",
                TickMode::MaximalOr(_) => "Tick mode set to maximal time increase mode with default for INF",
            }
            .to_string()
        }
        Request::ShowTick => match &session.timed.mode {
            TickMode::Deterministic => "Tick mode is deterministic".to_string(),
            TickMode::Default(step) => {
                format!("Tick mode is default time increase with default value {}", written(step))
            }
            TickMode::Maximal => "Tick mode is maximal time increase".to_string(),
            TickMode::MaximalOr(step) => {
                format!("Tick mode is maximal time increase with default {}", written(step))
            }
        },
        Request::ShowModules => {
            format!("The timed modules are {}", session.timed.timed_modules.iter().unique().join(" "))
        }
    };
    if is_talkative(session) {
        session.console.text(format_args!("\n{answer}\n"));
    }
}
