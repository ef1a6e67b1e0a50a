//! What a command has at hand: its module, the engines, and the console.

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::rc::Rc;
use std::time::Instant;

use serde::Serialize;

use super::commands::{loop_mode, search};
use super::definitions::Definition;
use super::input::stack::Input;
use super::output::answer::Value;
use super::output::console::{Console, Status};
use super::output::parts::{Bindings, Echo, Part, Style, Unknown, number};
use super::settings::{Settings, Switch};
use super::trace::Tracer;
use super::{Mode, Options, narrowing};
use crate::meta::Reflection;
use crate::mixfix::{Parser, Printer};
use crate::module::Module;
use crate::rewrite::Rewriter;
use crate::symbolic::{Scope, System};
use crate::syntax::{Diagnostic, Span};
use crate::term::{Stopped, Term, Theory, Var, cut_short, states_seen};
use crate::timed::Watched;

/// Why a command ended early.
pub enum Halt {
    /// An error has been reported.
    Rejected,
    Stopped(Stopped),
}

impl From<Stopped> for Halt {
    fn from(reason: Stopped) -> Self {
        Halt::Stopped(reason)
    }
}

pub type Outcome = Result<(), Halt>;

/// The rest of a command, to be run by `continue` with a new limit.
pub type Continuation = Box<dyn FnOnce(&mut Context, Option<u64>) -> Outcome>;

/// What a command leaves for later ones.
#[derive(Default)]
pub struct Leftovers {
    pub continuation: Option<(Rc<Module>, Continuation)>,
    pub graph: Option<search::Explored>,
    pub resting_loop: Option<loop_mode::Resting>,
    /// The rewriter of the module last used, with its memo tables.
    pub rewriter: RefCell<Option<(Rc<Module>, Rc<Rewriter>)>>,
}

pub struct Context<'a> {
    pub module: Rc<Module>,
    pub options: &'a Options,
    pub(super) reflection: &'a Rc<Reflection>,
    pub settings: &'a Settings,
    pub console: &'a Rc<Console>,
    pub narrowing: &'a mut narrowing::History,
    pub(super) leftovers: &'a mut Leftovers,
    /// The place of the whole command.
    pub span: Span,
    pub(super) input: &'a Rc<RefCell<Input>>,
    pub(super) definitions: &'a [Definition],
    pub(super) began: Cell<Instant>,
    /// The rewriter's count when the command began.
    pub(super) earlier_rewrites: u64,
    pub(super) tracer: Option<Rc<Tracer>>,
}

impl Context<'_> {
    pub fn theory(&self) -> Rc<Theory> {
        self.module.theory().clone()
    }

    /// The module, prepared for symbolic steps.
    pub fn new_system(&self, scope: Scope) -> Rc<System> {
        Rc::new(System::new(self.theory(), self.reflection.clone(), scope))
    }

    pub fn rewriter(&self) -> Rc<Rewriter> {
        self.started_rewriter().unwrap_or_else(|| {
            let rewriter = Rc::new(Rewriter::new(self.theory()));
            rewriter.set_specials(self.reflection.clone());
            rewriter.set_first_place_only((self.options.mode == Mode::StandIn).then(Rc::default));
            self.watch(&rewriter);
            self.options.random_seed.inspect(|&seed| rewriter.seed_random(seed));
            self.leftovers.rewriter.replace(Some((self.module.clone(), rewriter.clone())));
            rewriter
        })
    }

    pub(super) fn started_rewriter(&self) -> Option<Rc<Rewriter>> {
        let (module, rewriter) = self.leftovers.rewriter.borrow().clone()?;
        Rc::ptr_eq(&module, &self.module).then_some(rewriter)
    }

    /// Has the rewriter's steps traced, if that is switched on.
    pub fn watch(&self, rewriter: &Rewriter) {
        rewriter.set_observer(self.tracer.clone().map(|tracer| tracer as _));
    }

    /// Tells `set trace whole` which term is about to be rewritten.
    pub fn start_from(&self, term: &Term) {
        self.tracer.iter().for_each(|tracer| tracer.start_from(term));
    }

    pub fn style(&self) -> Style<'_> {
        Style::new(self.module.signature(), self.module.variables(), self.settings)
    }

    pub fn printer(&self) -> Printer<'_> {
        self.style().printer
    }

    pub fn term(&self, term: &Term) -> String {
        self.style().term(term)
    }

    /// A printed term. Only a typed answer has a use for its number.
    pub fn value(&self, term: &Term) -> Value {
        let number = self.console.records.get().then(|| number(self.module.signature(), term));
        Value { text: self.term(term), number: number.flatten() }
    }

    /// A state of a run. That of an imported network has the network's names, and an observed one its wait.
    pub fn state(&self, state: &Term) -> String {
        if let Some(Watched { state, wait, .. }) = Watched::of(self.module.signature(), state) {
            return self.state(state)
                + &wait.map(|wait| format!("  [wait {}]", self.term(wait))).unwrap_or_default();
        }
        let arguments = || state.args().iter().map(|argument| self.term(argument)).collect::<Vec<_>>();
        let described = self.options.legend.as_ref().and_then(|legend| legend.describe(&arguments()));
        described.unwrap_or_else(|| self.term(state))
    }

    /// Parses with the module's grammar, and reports what there is to say.
    pub fn parse<T>(&self, parse: impl FnOnce(Parser, &mut Vec<Diagnostic>) -> Option<T>) -> Result<T, Halt> {
        let mut diagnostics = Vec::new();
        let parsed = parse(self.module.grammar().parser(self.module.signature()), &mut diagnostics);
        cut_short()?;
        diagnostics.into_iter().for_each(|diagnostic| self.report(diagnostic));
        parsed.ok_or(Halt::Rejected)
    }

    /// A diagnostic with no place is put at the command.
    pub fn report(&self, diagnostic: Diagnostic) {
        let span = if diagnostic.span == Span::default() { self.span } else { diagnostic.span };
        self.console.report(Diagnostic { span, ..diagnostic });
    }

    pub fn reject(&self, diagnostic: Diagnostic) -> Halt {
        self.report(diagnostic);
        Halt::Rejected
    }

    /// Opens the result: repeats the command as it was understood.
    pub fn echo(&self, echo: Echo) {
        let module = self.module.name();
        self.open(echo.verb);
        self.field("query", &echo.body);
        if self.settings.is_on(Switch::ShowCommand) {
            self.text(echo.line(module));
        }
        // As in Maude, the time for parsing and printing the command does not count.
        self.began.set(Instant::now());
    }

    /// Opens a result that has no echo, or one of its own.
    pub fn open(&self, verb: &str) {
        self.console.set_command(verb);
        self.field("module", self.module.name().as_str());
    }

    /// A resulting term and its sort, for which the text view has its own words.
    pub fn set_result(&self, sort: Option<&str>, result: Value) {
        sort.inspect(|sort| self.field("sort", sort));
        self.field("result", &result.text);
        self.console.record(|answer| {
            answer.sort = sort.map(String::from);
            (answer.result, answer.number) = (Some(result.text), result.number);
        });
    }

    pub fn emit(&self, part: &impl Part) {
        self.console.emit(part);
    }

    pub fn emit_in(&self, key: &str, part: &impl Part) {
        self.console.emit_in(key, part);
    }

    pub fn text(&self, text: impl Display) {
        self.console.text(text);
    }

    pub fn field(&self, key: &str, value: impl Serialize) {
        self.console.field(key, value);
    }

    /// The line that begins `states:` or `rewrites:`, unless it is switched off.
    pub fn statistics(&self, states: Option<usize>) -> String {
        if !self.settings.is_on(Switch::ShowStats) {
            return String::new();
        }
        self.counts(states, self.settings.is_on(Switch::ShowTiming))
    }

    pub fn counts(&self, states: Option<usize>, with_timing: bool) -> String {
        let foreign = self.tracer.as_ref().map_or(0, |tracer| tracer.debugger.foreign_rewrites.get());
        let rewrites = self.started_rewriter().map_or(0, |rewriter| rewriter.rewrites());
        let rewrites = rewrites.saturating_sub(self.earlier_rewrites + foreign);
        let mut line = states.map_or(String::new(), |states| format!("states: {states}  "));
        line += &format!("rewrites: {rewrites}");
        if with_timing {
            let elapsed = self.began.get().elapsed();
            let speed = (u128::from(rewrites) * 1_000_000).checked_div(elapsed.as_micros());
            let speed = speed.map_or("~".to_string(), |speed| speed.to_string());
            line += &format!(" in {0}ms cpu ({0}ms real) ({speed} rewrites/second)", elapsed.as_millis());
        }
        let breakdown = self.tracer.as_ref().filter(|_| self.settings.is_on(Switch::ShowBreakdown));
        line + "\n" + &breakdown.map(|tracer| tracer.breakdown()).unwrap_or_default()
    }

    /// Passes on how a command ended, and if it was stopped, tells how far it got.
    pub fn with_extent(&self, outcome: Outcome) -> Outcome {
        if let Err(Halt::Stopped(_)) = outcome {
            match states_seen() {
                0 => self.text(self.statistics(None)),
                states => {
                    self.text(format_args!("states: {states}\n"));
                    self.console.set_states(states);
                }
            }
        }
        outcome
    }

    /// The line that `match` and `unify` print before their first answer, unless it is switched off.
    pub fn decision_time(&self) -> String {
        let shown = self.settings.is_on(Switch::ShowStats) && self.settings.is_on(Switch::ShowTiming);
        let line = format!("Decision time: {0}ms cpu ({0}ms real)\n", self.began.get().elapsed().as_millis());
        if shown { line } else { String::new() }
    }

    pub fn bindings<'t>(&self, pairs: impl IntoIterator<Item = (Var, &'t Term)>) -> Bindings {
        let style = self.style();
        Bindings(pairs.into_iter().map(|(var, value)| (style.variable(var), self.value(value))).collect())
    }

    /// Notes a verdict that is `unknown` for another reason than the user's own bound.
    pub fn undecided(&self) {
        self.console.worsen(Status::Undecided);
    }

    /// Why finding nothing in this module proves nothing, if that is so.
    pub fn lost_statements(&self) -> Option<String> {
        let (first, others) = self.module.theory().lost.split_first()?;
        let more = if others.is_empty() { String::new() } else { format!(", with {} more", others.len()) };
        Some(format!("{} at {} was rejected{more}", first.what, self.locate(first.span)))
    }

    /// Says that a search found nothing. False if that is no answer, because the module lost a statement.
    pub fn no_solution(&self) -> bool {
        let Some(reason) = self.lost_statements() else {
            self.text("\nNo solution.\n");
            return true;
        };
        if self.options.mode == Mode::StandIn {
            self.text("\nNo solution.\n");
            self.report(Diagnostic::warning(self.span, format!("the answer is unknown: {reason}")));
        } else {
            self.emit(&Unknown { reason });
        }
        self.undecided();
        false
    }

    pub fn locate(&self, span: Span) -> String {
        self.console.sources.borrow().locate(span)
    }

    pub fn source_text(&self, span: Span) -> Option<String> {
        self.console.sources.borrow().text(span).map(str::to_string)
    }

    pub fn suspend(&mut self, rest: impl FnOnce(&mut Context, Option<u64>) -> Outcome + 'static) {
        let trials = self.tracer.as_ref().map_or(0, |tracer| tracer.trials_shown.get());
        let rest = move |cx: &mut Context, limit| {
            cx.tracer.iter().for_each(|tracer| tracer.trials_shown.set(trials));
            rest(cx, limit)
        };
        self.leftovers.continuation = Some((self.module.clone(), Box::new(rest)));
    }
}
