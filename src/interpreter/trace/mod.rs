//! Watches a rewriter for `set trace`, `print` attributes, `set show breakdown` and the debugger.

mod debugger;
mod whole;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use itertools::Itertools;

use self::debugger::Debugger;
use self::whole::Roots;
use super::console::Console;
use super::input::Input;
use super::parts::{Bindings, Style};
use super::settings::{Settings, Switch};
use crate::mixfix::read_string;
use crate::module::Module;
use crate::rewrite::{Cause, Event, Observer, Rewriter};
use crate::syntax::Name;
use crate::term::{Fragment, PrintItem, StatementInfo, Subst, Term, Var};

const RULE: &str = "***********";

pub struct Tracer {
    module: Rc<Module>,
    settings: Settings,
    console: Rc<Console>,
    /// False if only `print` attributes are wanted.
    needs_every_step: bool,
    debugger: Debugger,
    roots: RefCell<Roots>,
    trials_shown: Cell<u64>,
    /// The open trials, each with its number if it was shown.
    trials: RefCell<Vec<Option<u64>>>,
    /// Applications of memberships, equations and rules.
    counts: [Cell<u64>; 3],
}

impl Tracer {
    /// None unless something asks for one, since a watched rewriter is slower.
    pub fn new(
        module: &Rc<Module>,
        settings: &Settings,
        console: &Rc<Console>,
        input: &Rc<RefCell<Input>>,
        debug: bool,
    ) -> Option<Rc<Self>> {
        let switches = [Switch::Trace, Switch::ShowBreakdown, Switch::Break];
        let needs_every_step = debug || switches.into_iter().any(|switch| settings.is_on(switch));
        (needs_every_step || settings.is_on(Switch::PrintAttribute)).then(|| {
            Rc::new(Tracer {
                needs_every_step,
                module: module.clone(),
                settings: settings.clone(),
                console: console.clone(),
                debugger: Debugger::new(input.clone(), console.clone(), debug),
                roots: RefCell::default(),
                trials_shown: Cell::new(0),
                trials: RefCell::default(),
                counts: Default::default(),
            })
        })
    }

    /// Tells which term the steps to come happen in.
    pub fn start_from(&self, term: &Term) {
        self.roots.borrow_mut().set(vec![term.clone()]);
    }

    pub fn was_aborted(&self) -> bool {
        self.debugger.was_aborted()
    }

    /// The line of `set show breakdown`.
    pub fn breakdown(&self) -> String {
        let [memberships, equations, rules] = self.counts.each_ref().map(Cell::take);
        format!("mb applications: {memberships}  equational rewrites: {equations}  rule rewrites: {rules}\n")
    }

    fn style<'a>(&'a self, rewriter: &'a Rewriter) -> Style<'a> {
        let is_ours = Rc::ptr_eq(rewriter.theory(), self.module.theory());
        Style::new(rewriter.signature(), if is_ours { self.module.variables() } else { &[] }, &self.settings)
    }

    /// Gives the debugger its turn, and tells whether this application is to be shown.
    fn pause_and_select(&self, rewriter: &Rewriter, cause: Cause, subject: Option<&Term>) -> bool {
        let names = names_of(rewriter, cause);
        let breakpoint = names.iter().find(|name| self.settings.breakpoints.contains(name));
        let place = || subject.map(|subject| self.style(rewriter).term(subject));
        self.debugger.pause(breakpoint.filter(|_| self.settings.is_on(Switch::Break)).copied(), place);
        let on = |switch| self.settings.is_on(switch);
        let wanted = match cause {
            Cause::Membership(_) => on(Switch::TraceMemberships),
            Cause::Equation(_) | Cause::Memo(_) => on(Switch::TraceEquations),
            Cause::BuiltinEquation(_) => on(Switch::TraceEquations) && on(Switch::TraceBuiltin),
            Cause::Rule(_) => on(Switch::TraceRules),
            Cause::BuiltinRule(_) => on(Switch::TraceRules) && on(Switch::TraceBuiltin),
            Cause::Definition(_) => on(Switch::TraceDefinitions),
        };
        let selected =
            !on(Switch::TraceSelect) || names.iter().any(|name| self.settings.traced.contains(name));
        let hidden_condition = !on(Switch::TraceCondition) && !self.trials.borrow().is_empty();
        let excluded = self.settings.untraced_modules.contains(&rewriter.theory().name);
        self.shows_steps() && wanted && selected && !hidden_condition && !excluded
    }

    fn shows_steps(&self) -> bool {
        self.settings.is_on(Switch::Trace) || self.debugger.is_stepping()
    }

    /// The statement's variables in the order of their first occurrence, with their values.
    fn substitution(&self, style: &Style, cause: Cause, substitution: &Subst) -> String {
        if !self.settings.is_on(Switch::TraceSubstitution) {
            return String::new();
        }
        let line = |var: Var| {
            let value = substitution.get(var).map_or("(unbound)".to_string(), |value| style.term(value));
            (style.variable(var), value)
        };
        let left = left_side(cause).into_iter().chain(cause.condition().iter().flat_map(Fragment::terms));
        let vars = left.flat_map(Term::var_occurrences).chain(substitution.iter().map(|(var, _)| var));
        Bindings(vars.unique().map(line).collect()).to_string()
    }

    fn step(&self, rewriter: &Rewriter, cause: Cause, substitution: &Subst, subject: &Term, result: &Term) {
        let (heading, counter) = match cause {
            Cause::Membership(_) => ("membership axiom", 0),
            Cause::Equation(_) | Cause::BuiltinEquation(_) | Cause::Memo(_) => ("equation", 1),
            Cause::Rule(_) | Cause::BuiltinRule(_) => ("rule", 2),
            Cause::Definition(_) => ("strategy call", 2),
        };
        self.counts[counter].update(|count| count + 1);
        let shown = self.pause_and_select(rewriter, cause, Some(subject));
        let style = self.style(rewriter);
        self.print_attribute(&style, cause, substitution);
        let on = |switch| self.settings.is_on(switch);
        let whole = on(Switch::TraceWhole)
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
        let [old, new] = whole.flatten().map(|terms| terms.map(|term| style.term(&term))).unwrap_or_default();
        let line = |name, term: String| if term.is_empty() { term } else { format!("{name}: {term}\n") };
        if let Cause::Membership(membership) = cause {
            text += &line("Whole", old);
            if on(Switch::TraceRewrite) {
                let (from, to) = (style.printer.sort(subject.sort()), style.printer.sort(membership.sort));
                text += &format!("{from}: {} becomes {to}\n", style.term(subject));
            }
        } else {
            text += &line("Old", old);
            if on(Switch::TraceRewrite) {
                text += &format!("{}\n--->\n{}\n", style.term(subject), style.term(result));
            }
            text += &line("New", new);
        }
        self.console.output(&text);
    }

    fn print_attribute(&self, style: &Style, cause: Cause, substitution: &Subst) {
        let items = info_of(cause).and_then(|info| info.print.as_ref());
        let Some(items) = items.filter(|_| self.settings.is_on(Switch::PrintAttribute)) else { return };
        let item = |item: &PrintItem| match item {
            PrintItem::Text(text) => {
                String::from_utf8_lossy(&read_string(text.as_str()).unwrap_or_default()).into()
            }
            PrintItem::Var(var) => {
                substitution.get(*var).map_or(style.variable(*var), |value| style.term(value))
            }
        };
        let end = if self.settings.is_on(Switch::PrintAttributeNewline) { "\n" } else { "" };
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
        let style = self.style(rewriter);
        let condition = |fragment| style.printer.condition(std::slice::from_ref(fragment));
        let text = match event {
            Event::Step { cause, substitution, subject, result } => {
                return self.step(rewriter, cause, substitution, subject, result);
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
                let Some(number) = self.trials.borrow_mut().pop().flatten().filter(|_| shown) else { return };
                format!("{} #{number}\n", if success { "success" } else { "failure" })
            }
            Event::Solving { fragment, first, .. } => {
                if self.settings.is_on(Switch::TraceWhole) {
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

fn statement(style: &Style, rewriter: &Rewriter, cause: Cause) -> String {
    let name = |symbol| rewriter.signature().symbol(symbol).name;
    match cause {
        Cause::Equation(equation) => style.printer.equation(equation),
        Cause::Membership(membership) => style.printer.membership(membership),
        Cause::Rule(rule) => style.printer.rule(rule),
        Cause::Definition(definition) => style.printer.strategy_definition(definition),
        Cause::BuiltinEquation(symbol) => format!("(built-in equation for symbol {})", name(symbol)),
        Cause::BuiltinRule(symbol) => format!("(built-in rule for symbol {})", name(symbol)),
        Cause::Memo(symbol) => format!("(memo table lookup for symbol {})", name(symbol)),
    }
}

fn info_of(cause: Cause<'_>) -> Option<&StatementInfo> {
    match cause {
        Cause::Equation(equation) => Some(&equation.info),
        Cause::Membership(membership) => Some(&membership.info),
        Cause::Rule(rule) => Some(&rule.info),
        Cause::Definition(definition) => Some(&definition.info),
        Cause::BuiltinEquation(_) | Cause::BuiltinRule(_) | Cause::Memo(_) => None,
    }
}

fn left_side(cause: Cause<'_>) -> Option<&Term> {
    match cause {
        Cause::Equation(equation) => Some(&equation.lhs),
        Cause::Membership(membership) => Some(&membership.term),
        Cause::Rule(rule) => Some(&rule.lhs),
        _ => None,
    }
}

/// The label and the top operator, by which `trace select` and `break select` pick a statement.
fn names_of(rewriter: &Rewriter, cause: Cause) -> Vec<Name> {
    let signature = rewriter.signature();
    let top = match cause {
        Cause::BuiltinEquation(symbol) | Cause::BuiltinRule(symbol) | Cause::Memo(symbol) => {
            Some(signature.symbol(symbol))
        }
        _ => left_side(cause).and_then(|left| signature.top_symbol(left)),
    };
    info_of(cause).and_then(|info| info.label).into_iter().chain(top.map(|symbol| symbol.name)).collect()
}
