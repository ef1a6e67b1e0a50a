//! Watches a rewriter for `set trace`, `print` attributes, `set show breakdown` and the debugger.

mod cause;
mod debugger;
mod whole;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use itertools::Itertools;

use self::cause::{info_of, left_side, names_of, statement};
use self::debugger::Debugger;
use self::whole::Roots;
use super::output::console::Console;
use super::output::parts::{Bindings, Style};
use super::settings::{Settings, Switch};
use super::{Context, Mode, Session, Value};
use crate::mixfix::read_string;
use crate::module::Module;
use crate::rewrite::{Cause, Event, Observer, Rewriter};
use crate::syntax::Name;
use crate::term::{Fragment, PrintItem, Strategy, StrategyCall, StrategyDefinition, Subst, Term, Var};

const RULE: &str = "***********";

pub struct Tracer {
    module: Rc<Module>,
    /// They can change while the debugger has stopped the command.
    settings: RefCell<Rc<Settings>>,
    console: Rc<Console>,
    mode: Mode,
    /// False if only `print` attributes are wanted.
    needs_every_step: bool,
    pub(super) debugger: Debugger,
    /// Whether the debugger has had its turn for the coming step.
    has_paused: Cell<bool>,
    roots: RefCell<Roots>,
    /// `continue` counts on from the command that it takes up.
    pub(super) trials_shown: Cell<u64>,
    /// The open trials, each with its number if it was shown.
    trials: RefCell<Vec<Option<u64>>>,
    last_trial: Cell<Option<u64>>,
    /// Applications of memberships, equations and rules.
    counts: [Cell<u64>; 3],
}

impl Tracer {
    /// None unless something asks for one, since a watched rewriter is slower.
    pub fn new(module: &Rc<Module>, session: &Session, debug: bool) -> Option<Rc<Self>> {
        let on = |switch| session.settings.is_on(switch);
        let can_stop = debug || on(Switch::Break);
        let needs_every_step = can_stop || on(Switch::Trace) || on(Switch::ShowBreakdown);
        (needs_every_step || on(Switch::PrintAttribute)).then(|| {
            Rc::new(Tracer {
                needs_every_step,
                module: module.clone(),
                settings: RefCell::new(Rc::new(session.settings.clone())),
                console: session.console.clone(),
                mode: session.options.mode,
                debugger: Debugger::new(can_stop.then(|| session.inner()), debug),
                has_paused: Cell::new(false),
                roots: RefCell::default(),
                trials_shown: Cell::new(0),
                trials: RefCell::default(),
                last_trial: Cell::new(None),
                counts: Default::default(),
            })
        })
    }

    /// Shares the command's rewriter with the commands that the debugger may run.
    pub fn lend_rewriter(&self, cx: &Context) {
        if let Some(session) = &mut *self.debugger.session.borrow_mut() {
            session.borrow_rewriter(cx.module.clone(), cx.rewriter());
        }
    }

    /// Tells which term the steps to come happen in.
    pub fn start_from(&self, term: &Term) {
        self.roots.borrow_mut().set(vec![term.clone()]);
    }

    /// The line of `set show breakdown`.
    pub fn breakdown(&self) -> String {
        let [memberships, equations, rules] = self.counts.each_ref().map(Cell::take);
        format!("mb applications: {memberships}  equational rewrites: {equations}  rule rewrites: {rules}\n")
    }

    fn settings(&self) -> Rc<Settings> {
        self.settings.borrow().clone()
    }

    fn is_on(&self, switch: Switch) -> bool {
        self.settings.borrow().is_on(switch)
    }

    /// False for a module given as data.
    fn is_ours(&self, rewriter: &Rewriter) -> bool {
        Rc::ptr_eq(rewriter.theory(), self.module.theory())
    }

    fn follows_whole_term(&self, rewriter: &Rewriter) -> bool {
        self.is_ours(rewriter) && (self.is_on(Switch::TraceWhole) || self.debugger.can_stop())
    }

    fn style<'a>(&'a self, rewriter: &'a Rewriter, settings: &'a Settings) -> Style<'a> {
        let variables = if self.is_ours(rewriter) { self.module.variables() } else { &[] };
        Style::new(rewriter.signature(), variables, settings)
    }

    /// The answer to `where`.
    fn place(&self, rewriter: &Rewriter, subject: Option<&Term>, settings: &Settings) -> String {
        let (roots, style) = (self.roots.borrow(), self.style(rewriter, settings));
        let terms = if self.is_ours(rewriter) {
            subject.or(roots.first()).into_iter().flat_map(|subject| roots.around(subject)).collect_vec()
        } else {
            Vec::from_iter(subject)
        };
        let mut terms = terms.into_iter().map(|term| style.term(term));
        let chain = terms.join("\nwhich arose while checking a condition during the evaluation of:\n");
        format!("Current term is:\n{chain}\nwhich arose while executing a top level command.\n")
    }

    /// Gives the debugger its turn.
    fn pause(&self, rewriter: &Rewriter, cause: Cause, subject: Option<&Term>) {
        let is_breakpoint =
            |name: &Name| self.is_on(Switch::Break) && self.settings().breakpoints.contains(name);
        let breakpoint = names_of(rewriter, cause).into_iter().rfind(is_breakpoint).map(|name| {
            let kind = match cause {
                _ if info_of(cause).and_then(|info| info.label) != Some(name) => {
                    return format!("symbol: {name}");
                }
                Cause::Membership(_) => "membership axiom",
                Cause::Rule(_) => "rule",
                Cause::Definition(_) => "strategy definition",
                _ => "equation",
            };
            format!(
                "labeled {kind}:\n{}",
                statement(&self.style(rewriter, &self.settings()), rewriter, cause)
            )
        });
        let place = |settings: &Settings| self.place(rewriter, subject, settings);
        if let Some(settings) = self.debugger.pause(rewriter, breakpoint, place) {
            self.settings.replace(Rc::new(settings));
        }
    }

    /// Tells whether this application is to be shown, after any stop before it.
    fn pause_and_select(&self, rewriter: &Rewriter, cause: Cause, subject: Option<&Term>) -> bool {
        if !self.has_paused.take() {
            self.pause(rewriter, cause, subject);
        }
        let (names, settings) = (names_of(rewriter, cause), self.settings());
        let on = |switch| settings.is_on(switch);
        let wanted = match cause {
            Cause::Membership(_) => on(Switch::TraceMemberships),
            Cause::Equation(_) | Cause::Memo(_) => on(Switch::TraceEquations),
            Cause::BuiltinEquation(_) => on(Switch::TraceEquations) && on(Switch::TraceBuiltin),
            Cause::Rule(_) => on(Switch::TraceRules),
            Cause::BuiltinRule(_) => on(Switch::TraceRules) && on(Switch::TraceBuiltin),
            Cause::Definition(_) => on(Switch::TraceDefinitions),
        };
        let selected = !on(Switch::TraceSelect) || names.iter().any(|name| settings.traced.contains(name));
        let hidden_condition = !on(Switch::TraceCondition) && !self.trials.borrow().is_empty();
        let excluded = settings.untraced_modules.contains(&rewriter.theory().name);
        self.shows_steps() && wanted && selected && !hidden_condition && !excluded
    }

    fn shows_steps(&self) -> bool {
        self.is_on(Switch::Trace) || self.debugger.is_stepping()
    }

    /// The statement's variables in the order of their first occurrence, with their values.
    fn substitution(&self, style: &Style, cause: Cause, substitution: &Subst) -> String {
        if !self.is_on(Switch::TraceSubstitution) {
            return String::new();
        }
        let line = |var: Var| {
            let text = substitution.get(var).map_or("(unbound)".to_string(), |value| style.term(value));
            (style.variable(var), Value { text, number: None })
        };
        let left = left_side(cause).iter().chain(cause.condition().iter().flat_map(Fragment::terms));
        let vars = left.flat_map(Term::var_occurrences).chain(substitution.iter().map(|(var, _)| var));
        Bindings(vars.unique().map(line).collect()).to_string()
    }

    fn step(&self, rewriter: &Rewriter, cause: Cause, substitution: &Subst, subject: &Term, result: &Term) {
        let (heading, counter) = match cause {
            Cause::Membership(_) => ("membership axiom", 0),
            Cause::Equation(_) | Cause::BuiltinEquation(_) | Cause::Memo(_) => ("equation", 1),
            Cause::Rule(_) | Cause::BuiltinRule(_) | Cause::Definition(_) => ("rule", 2),
        };
        self.counts[counter].update(|count| count + 1);
        let shown = self.pause_and_select(rewriter, cause, Some(subject));
        let settings = self.settings();
        let (style, on) = (self.style(rewriter, &settings), |switch| settings.is_on(switch));
        self.print_attribute(&style, cause, substitution);
        let whole = (self.follows_whole_term(rewriter))
            .then(|| self.roots.borrow_mut().step(rewriter.signature(), subject, result));
        if !shown {
            return;
        }
        let mut text = String::new();
        if on(Switch::TraceBody) {
            text += &format!("{RULE} {heading}\n{}\n", statement(&style, rewriter, cause));
            if info_of(cause).is_some() {
                text += &self.substitution(&style, cause, substitution);
            }
        } else if let Some(info) = info_of(cause) {
            text += &info.label.map_or(format!("(unlabeled {heading})\n"), |label| format!("{label}\n"));
        }
        let whole = whole.flatten().filter(|_| on(Switch::TraceWhole));
        let [old, new] = whole.map(|terms| terms.map(|term| style.term(&term))).unwrap_or_default();
        let line =
            |name, term: &str| if term.is_empty() { String::new() } else { format!("{name}: {term}\n") };
        let rewrite =
            |text: &dyn Fn() -> String| if on(Switch::TraceRewrite) { text() } else { String::new() };
        if let Cause::Membership(membership) = cause {
            let (from, to) = (style.printer.sort(subject.sort()), style.printer.sort(membership.sort));
            text += &line("Whole", &old);
            text += &rewrite(&|| format!("{from}: {} becomes {to}\n", style.term(subject)));
        } else {
            text += &line("Old", &old);
            text += &rewrite(&|| format!("{}\n--->\n{}\n", style.term(subject), style.term(result)));
            // Maude closes a built-in rule twice, first before the result is in its place.
            if matches!((cause, self.mode), (Cause::BuiltinRule(_), Mode::StandIn)) {
                text += &line("New", &old);
                text += &rewrite(&|| style.term(result) + "\n");
            }
            text += &line("New", &new);
        }
        self.console.output(&text);
    }

    fn call(
        &self,
        rewriter: &Rewriter,
        definition: &StrategyDefinition,
        arguments: &[Term],
        substitution: &Subst,
        subject: &Term,
    ) {
        let (cause, name) = (Cause::Definition(definition), definition.call.name);
        let shown = self.pause_and_select(rewriter, cause, Some(subject));
        let settings = self.settings();
        let style = self.style(rewriter, &settings);
        self.print_attribute(&style, cause, substitution);
        if !shown {
            return;
        }
        if !self.is_on(Switch::TraceBody) {
            let label = definition.info.label;
            let line = label.map_or(format!("{name} (unlabeled definition)\n"), |label| format!("{label}\n"));
            return self.console.output(&line);
        }
        let mut text = format!("{RULE} strategy call\n{}\n", statement(&style, rewriter, cause));
        if !arguments.is_empty() {
            let call = Strategy::Call(StrategyCall { name, arguments: arguments.to_vec() });
            text += &format!("call term --> {}\n", style.printer.strategy(&call));
        }
        if self.is_on(Switch::TraceWhole) {
            text += &format!("subject --> {}\n", style.term(subject));
        }
        self.console.output(&(text + &self.substitution(&style, cause, substitution)));
    }

    fn print_attribute(&self, style: &Style, cause: Cause, substitution: &Subst) {
        let items = info_of(cause).and_then(|info| info.print.as_ref());
        let Some(items) = items.filter(|_| self.is_on(Switch::PrintAttribute)) else { return };
        let item = |item: &PrintItem| match item {
            PrintItem::Text(text) => {
                String::from_utf8_lossy(&read_string(text.as_str()).unwrap_or_default()).into()
            }
            PrintItem::Var(var) => {
                substitution.get(*var).map_or(style.variable(*var), |value| style.term(value))
            }
        };
        let end = if self.is_on(Switch::PrintAttributeNewline) { "\n" } else { "" };
        self.console.output(&(items.iter().map(item).collect::<String>() + end));
    }

    fn in_shown_trial(&self) -> bool {
        matches!(self.trials.borrow().last(), Some(Some(_))) && self.shows_steps()
    }
}

impl Observer for Tracer {
    fn is_tracing(&self) -> bool {
        self.needs_every_step
    }

    fn notify(&self, rewriter: &Rewriter, event: Event<'_>) {
        let settings = self.settings();
        let style = self.style(rewriter, &settings);
        let condition = |fragment| style.printer.condition(std::slice::from_ref(fragment));
        let text = match event {
            Event::Step { cause, substitution, subject, result } => {
                return self.step(rewriter, cause, substitution, subject, result);
            }
            Event::Counting { subject } => {
                self.pause(rewriter, Cause::BuiltinRule(subject.symbol()), Some(subject));
                return self.has_paused.set(true);
            }
            Event::Call { definition, arguments, substitution, subject } => {
                return self.call(rewriter, definition, arguments, substitution, subject);
            }
            Event::Trial { cause, substitution } => {
                let shown = self.pause_and_select(rewriter, cause, None);
                self.trials_shown.update(|count| count + u64::from(shown));
                let number = self.trials_shown.get();
                self.trials.borrow_mut().push(shown.then_some(number));
                self.roots.borrow_mut().enter_condition(substitution);
                if !shown {
                    return;
                }
                let values = self.substitution(&style, cause, substitution);
                format!("trial #{number}\n{}\n{values}", statement(&style, rewriter, cause))
            }
            Event::Verdict { success } => {
                let shown = self.in_shown_trial();
                self.roots.borrow_mut().leave_condition();
                self.last_trial.set(self.trials.borrow_mut().pop().flatten());
                let Some(number) = self.last_trial.get().filter(|_| shown) else { return };
                format!("{} #{number}\n", if success { "success" } else { "failure" })
            }
            Event::Retrial => {
                self.roots.borrow_mut().enter_condition(&Subst::new());
                return self.trials.borrow_mut().push(self.last_trial.get());
            }
            Event::Solving { fragment, first, .. } => {
                if self.follows_whole_term(rewriter) {
                    self.roots.borrow_mut().solve(rewriter.signature(), fragment);
                }
                if !self.in_shown_trial() {
                    return;
                }
                format!(
                    "{}solving condition fragment\n{}\n",
                    if first { "" } else { "re-" },
                    condition(fragment)
                )
            }
            Event::Solved { cause, fragment, substitution } => {
                substitution.inspect(|substitution| self.roots.borrow_mut().bind(substitution));
                if !self.in_shown_trial() {
                    return;
                }
                let values = substitution.map(|values| self.substitution(&style, cause, values));
                let verdict = if values.is_some() { "success" } else { "failure" };
                format!(
                    "{verdict} for condition fragment\n{}\n{}",
                    condition(fragment),
                    values.unwrap_or_default()
                )
            }
        };
        self.console.output(&format!("{RULE} {text}"));
    }
}
