//! A query with all that bears on its meaning, as text. Another thread can read it beside the text of the model.

use std::convert::Infallible;
use std::io;
use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::MODEL;
use super::extras::StoredObserver;
use super::format::{Read, Reader, StoredQuery, Writer};
use crate::explore::Search;
use crate::interpreter::narrowing::{Timing, unfit_reason};
use crate::interpreter::{Console, Context, Options, Session, View};
use crate::symbolic::{Query, Scope, System};
use crate::syntax::{Name, Span, Token};
use crate::term::{Cancellation, Hook, SymbolId, Theory};
use crate::timed::{Clock, Observer, Property, Vocabulary, for_all_durations};

#[derive(Serialize, Deserialize)]
pub struct Setting {
    pub module: String,
    /// Whether every rule counts, and Maude's numbers are values.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub auto: bool,
    /// The constants that are unknown, whatever their equations say.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unknown_constants: Vec<String>,
    /// For a module of Real-Time Maude, whose ticks take all durations.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub clock: Option<Clock<String>>,
    /// The query is about the module with this observer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub observer: Option<StoredObserver>,
    /// The safety formula whose monitor stands around the states of a timed module.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub monitor: Option<String>,
    pub query: StoredQuery,
}

/// What a certificate is about.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub system: &'a System,
    pub query: &'a Query,
    pub timing: &'a Timing,
}

impl<'a> Subject<'a> {
    pub fn of(search: &'a Search, timing: &'a Timing) -> Self {
        Subject { system: search.system().whole(), query: &search.query, timing }
    }

    pub(super) fn model(self, cx: &Context) -> String {
        let module = match self.timing {
            Timing::AsWritten => &cx.module,
            Timing::Clock(module, _) | Timing::Monitored(module, ..) => module,
            Timing::Observed(observation) => &observation.module,
        };
        cx.model_source(module.theory(), &self.system.scope.parameters)
    }

    pub(super) fn setting(self) -> Setting {
        let (system, writer) = (self.system, Writer::new(self.system.sig()));
        let (clock, observer) = match self.timing {
            Timing::AsWritten => (None, None),
            Timing::Clock(_, clock) | Timing::Monitored(_, clock, _) => (Some(clock), None),
            Timing::Observed(observation) => (observation.clock.as_ref(), Some(&observation.observer)),
        };
        let constants = system.scope.parameters.iter().map(|&id| system.sig().symbol(id).name.to_string());
        Setting {
            module: system.theory().name.to_string(),
            auto: system.scope.is_auto,
            unknown_constants: constants.collect(),
            clock: clock.and_then(|clock| clock.try_map(|time| Ok::<_, Infallible>(writer.term(time))).ok()),
            observer: observer.map(|observer| writer.observer(observer)),
            monitor: match self.timing {
                Timing::Monitored(_, _, formula) => Some(writer.term(formula)),
                _ => None,
            },
            query: writer.query(self.query),
        }
    }
}

/// One that has read the model, and prints nothing.
pub fn silent_session(options: Options, model: &str, cancellation: Cancellation) -> Session {
    let console = Console::new(View::Text, Box::new(io::sink()), Box::new(io::sink()), false);
    let mut session = Session::within(options, console, cancellation);
    session.run_text(MODEL, model);
    session
}

impl Setting {
    /// The module that the query is about, in a session that has read the model.
    pub fn stage<'s>(&self, session: &'s mut Session) -> Read<(Context<'s>, Rc<System>)> {
        let name = Token { text: Name::new(&self.module), span: Span::default() };
        let module = session.database.borrow_mut().module(name, &mut Vec::new());
        let module = module.ok_or_else(|| format!("{MODEL} does not define the module `{}`", name.text))?;
        let mut cx = session.context(module, Span::default());
        if let Some(clock) = &self.clock {
            let vocabulary = Vocabulary::new(cx.module.signature())
                .ok_or_else(|| format!("`{}` is not a timed module", name.text))?;
            let clock = clock.try_map(|time| Reader(&cx).time(time, vocabulary.time))?;
            let theory = match &self.monitor {
                Some(formula) => monitored(&cx, &vocabulary, &clock, formula)?,
                None => for_all_durations(cx.module.theory(), &vocabulary, &clock),
            };
            cx.module = Rc::new(cx.module.with_theory(theory));
        } else if self.monitor.is_some() {
            return Err("only a timed module has a monitor".to_string());
        }
        let constant = |name: &String| {
            Scope::parameter(cx.module.signature(), name).map_err(|problem| format!("`{name}` {problem}"))
        };
        let parameters = self.unknown_constants.iter().map(constant).collect::<Result<_, _>>()?;
        let scope = Scope { is_auto: self.auto, parameters };
        if let Some(stored) = &self.observer {
            let (kind, claim) = Reader(&cx).claim(stored)?;
            let observer = Observer::new(&cx.new_system(scope.clone()), kind, claim);
            cx.module =
                Rc::new(cx.module.with_theory(observer.map_err(|unfit| unfit_reason(&cx, &unfit))?.theory));
        }
        let system = cx.new_system(scope);
        Ok((cx, system))
    }
}

fn monitored(cx: &Context, vocabulary: &Vocabulary, clock: &Clock, formula: &str) -> Result<Theory, String> {
    let (theory, term) = (cx.module.theory(), Reader(cx).term(formula)?);
    let property =
        |&checker| Property::of(theory, vocabulary, checker, &term, !matches!(clock, Clock::Untimed)).ok();
    let is_formula = |&&checker: &&SymbolId| {
        let sig = &theory.signature;
        sig.symbol(checker).declarations()[0].domain.last().is_some_and(|&sort| sig.has_sort(&term, sort))
    };
    match theory.signature.symbols_hooked(Hook::ModelChecker).first().filter(is_formula).and_then(property) {
        Some(Property::Safety(monitor)) => Ok(monitor.around(theory, vocabulary, clock).theory),
        _ => Err(format!("`{formula}` has no monitor")),
    }
}
