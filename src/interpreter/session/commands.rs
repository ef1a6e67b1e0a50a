//! The dispatch of each command to what carries it out.

use std::rc::Rc;
use std::time::Instant;

use super::{Mode, Session, zero_bound};
use crate::interpreter::commands::{
    down, loop_mode, matching, rewriting, search, smt, strategies, unification,
};
use crate::interpreter::context::{Context, Halt, Outcome};
use crate::interpreter::expectation::{Expectation, TIMED_VERDICTS, VERDICTS};
use crate::interpreter::lint::check;
use crate::interpreter::settings::{Effect, Switch, spelt_out, switch_names};
use crate::interpreter::trace::Tracer;
use crate::interpreter::{narrowing, timed};
use crate::mixfix::Parser;
use crate::module::Module;
use crate::syntax::ast::{Command, CommandKind, Question, Setting, Show};
use crate::syntax::{Diagnostic, Span, Token};
use crate::term::{Term, cut_short};
use crate::timed::migrate::Dialect;

impl Session {
    pub(super) fn command(&mut self, command: &Command) {
        self.debugging = command.debug;
        let is_property = matches!(command.kind, CommandKind::Ask(Question::Response, _));
        let expectation = self.expectation(command.span, if is_property { TIMED_VERDICTS } else { VERDICTS });
        let outcome = self.dispatch(command);
        self.conclude(outcome, command.span);
        expectation.iter().for_each(|expectation| expectation.check(&self.console));
    }

    pub(super) fn feed_loop(&mut self, start: &[Token], input: &[Token], span: Span) {
        if self.options.mode == Mode::Check {
            return;
        }
        self.debugging = false;
        self.leftovers.continuation = None;
        let outcome = self.select(None, span).and_then(|module| {
            let cx = &mut self.context(module, span);
            let outcome = loop_mode::feed(cx, start, input);
            cx.with_extent(outcome)
        });
        self.conclude(outcome, span);
    }

    fn conclude(&mut self, outcome: Outcome, span: Span) {
        for diagnostic in self.reflection.take_diagnostics() {
            self.console.report(Diagnostic { span, ..diagnostic });
        }
        let tracer = self.tracer.take();
        let aborted = tracer.as_ref().is_some_and(|tracer| tracer.debugger.was_aborted());
        if let Some(inner) = tracer.and_then(|tracer| tracer.debugger.session.take()) {
            self.take_over(inner);
        }
        if aborted {
            // An `abort` stops the command alone, and silently.
            self.watchdog.start();
        } else if let Err(Halt::Stopped(reason)) = outcome.and(cut_short().map_err(Halt::from)) {
            self.wind_up(reason);
        }
    }

    /// What is expected of the command that is about to run.
    pub(in crate::interpreter) fn expectation(
        &self,
        command: Span,
        verdicts: &[&'static str],
    ) -> Option<Expectation> {
        let expectation = Expectation::before(command, verdicts, &self.console)
            .filter(|_| self.options.mode != Mode::Check);
        self.console.keeps_verdict.set(expectation.is_some());
        expectation
    }

    /// Users start the loop of Real-Time Maude again by `select REAL-TIME-MAUDE . loop init .` Here it is always running.
    fn names_front_end(&self, command: &Command) -> bool {
        let is_missing = |name: &Token| !self.database.borrow().has_module(name.text);
        command
            .module
            .filter(is_missing)
            .is_some_and(|it| matches!(it.text.as_str(), "REAL-TIME-MAUDE" | "FULL-MAUDE"))
    }

    fn dispatch(&mut self, command: &Command) -> Outcome {
        let follows_front_end = std::mem::take(&mut self.has_selected_front_end);
        match &command.kind {
            CommandKind::Select if self.names_front_end(command) => {
                (self.loop_start, self.has_front_end, self.has_selected_front_end) = (None, true, true);
                Ok(())
            }
            CommandKind::Loop if follows_front_end => Ok(()),
            CommandKind::Set(setting) => self.set(setting, command.span),
            CommandKind::Mark { list, add, names } => {
                names.iter().for_each(|name| self.settings.mark(*list, *add, name.text));
                Ok(())
            }
            CommandKind::Unsupported(_) | CommandKind::Loop if self.options.mode == Mode::Prove => Ok(()),
            CommandKind::Unsupported(feature) => {
                Err(self.reject(command.span, &format!("{feature} is not supported")))
            }
            CommandKind::Debug(_) => {
                self.console
                    .report(Diagnostic::warning(command.span, "no command is stopped in the debugger"));
                Ok(())
            }
            CommandKind::Select => self.module_of(command).map(drop),
            CommandKind::Show(_) | CommandKind::Continue
                if matches!(self.options.mode, Mode::Check | Mode::Prove) =>
            {
                Ok(())
            }
            CommandKind::Show(what) => self.show(command, *what),
            CommandKind::Continue => {
                let Some((module, rest)) = self.leftovers.continuation.take() else {
                    return Err(self.reject(command.span, "there is no command to continue"));
                };
                self.console.set_command("continue");
                self.console.field("module", module.name().as_str());
                rest(&mut self.context(module, command.span), command.bounds.limit)
            }
            _ => {
                let module = self.module_of(command)?;
                self.warn_at_first_use(&module);
                // A term that cannot be read starts no loop.
                if matches!(command.kind, CommandKind::Loop)
                    && module
                        .grammar()
                        .parser(module.signature())
                        .term(&command.body, &mut Vec::new())
                        .is_some()
                {
                    self.loop_start = Some(command.body.clone());
                }
                if self.options.mode == Mode::Check {
                    timed::note_command(self, &module, command.span, || Dialect::Plain(command.clone()));
                    return read_only(&mut self.context(module, command.span), command);
                }
                if !matches!(command.kind, CommandKind::Parse | CommandKind::ClearMemo) {
                    self.leftovers.continuation = None;
                    self.leftovers.resting_loop = None;
                    if self.leftovers.graph.take().is_some() {
                        // Freeing an earlier search is no part of this command's time.
                        self.watchdog.start();
                    }
                }
                if command.down.is_empty() || self.options.mode == Mode::Prove {
                    return run(&mut self.context(module, command.span), command);
                }
                let lower: Vec<_> =
                    command.down.iter().map(|&name| self.named(name)).collect::<Result<_, _>>()?;
                let cx = &mut self.context(module, command.span);
                let outcome = down::run(cx, command, &lower);
                cx.with_extent(outcome)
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
                        let error = Diagnostic::error(span, format!("there is no setting `{name}`"));
                        self.console.report(error.suggesting(full, switch_names()));
                        return Err(Halt::Rejected);
                    }
                },
            },
        }
        Ok(())
    }

    fn show(&mut self, command: &Command, what: Show) -> Outcome {
        self.console.set_command("show");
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
            Show::Module(part) => {
                let module = self.module_of(command)?;
                self.warn_at_first_use(&module);
                module.show(part, &self.settings.print)
            }
            Show::SearchGraph => return Err(self.reject(command.span, "there is no search to show")),
            Show::Path { .. } | Show::FrontierStates | Show::MostGeneralStates => {
                let module = self.module_of(command)?;
                return narrowing::show(&mut self.context(module, command.span), command, what);
            }
        };
        self.console.output(&text);
        Ok(())
    }

    fn warn_at_first_use(&self, module: &Module) {
        if self.options.mode == Mode::StandIn {
            self.console.report_all(module.warnings_at_first_use());
        }
    }

    /// The module that the command names, which becomes the current one, or else the current one.
    fn module_of(&mut self, command: &Command) -> Result<Rc<Module>, Halt> {
        self.select(command.module, command.span)
    }

    fn select(&mut self, named: Option<Token>, span: Span) -> Result<Rc<Module>, Halt> {
        let current = self.current_module.map(|text| Token { text, span });
        let name = named.or(current).ok_or_else(|| self.reject(span, "there is no module yet"))?;
        let module = self.named(name)?;
        self.current_module = Some(name.text);
        Ok(module)
    }

    fn named(&self, name: Token) -> Result<Rc<Module>, Halt> {
        let module =
            self.console.reporting(|diagnostics| self.database.borrow_mut().module(name, diagnostics));
        module.ok_or(Halt::Rejected)
    }

    /// A context whose clock and counts start now.
    pub(in crate::interpreter) fn context(&mut self, module: Rc<Module>, span: Span) -> Context<'_> {
        self.tracer = Tracer::new(&module, self, self.debugging);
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
            began: Instant::now().into(),
        };
        context.tracer.iter().for_each(|tracer| tracer.lend_rewriter(&context));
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
    let unbounded = zero_bound::as_maude_reads(cx, command)?;
    let command = unbounded.as_ref().unwrap_or(command);
    let outcome = match &command.kind {
        // These tell by themselves how far they got.
        Search if cx.options.mode == Mode::Prove => return narrowing::prove_search(cx, command),
        Search => return search::run(cx, command),
        Narrow(options) => return narrowing::run(cx, command, options),
        Ask(question, parameters) => return narrowing::ask(cx, command, *question, parameters),
        _ if cx.options.mode == Mode::Prove => Ok(()),
        Match { extension } => matching::run(cx, command, *extension),
        StrategyRewrite { depth_first } => strategies::run(cx, command, *depth_first),
        ClearMemo => {
            cx.rewriter().clear_memo();
            Ok(())
        }
        Unify { .. } | GetVariants { .. } | VariantUnify { .. } | VariantMatch => {
            unification::run(cx, command)
        }
        Check | SmtSearch => smt::run(cx, command),
        Loop => loop_mode::start(cx, &command.body),
        _ => rewriting::run(cx, command),
    };
    cx.with_extent(outcome)
}

/// Parses a command's terms without running it.
fn read_only(cx: &mut Context, command: &Command) -> Outcome {
    let unbounded = zero_bound::as_maude_reads(cx, command)?;
    let command = unbounded.as_ref().unwrap_or(command);
    let terms = match &command.kind {
        CommandKind::Ask(question, parameters) => return narrowing::ask(cx, command, *question, parameters),
        CommandKind::Narrow(options) if cx.options.explains => narrowing::read_ends(cx, command, options)?,
        _ => cx.parse(|grammar, diagnostics| read_body(grammar, command, diagnostics))?,
    };
    if cx.options.explains {
        check::terms(cx, &terms)?;
    }
    Ok(())
}

/// Gives the terms that the command would start from and look for.
pub(super) fn read_body(
    grammar: Parser,
    command: &Command,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Vec<Term>> {
    use CommandKind::*;
    let body = &command.body;
    match command.kind {
        ClearMemo => Some(Vec::new()),
        Match { .. } => grammar.matching(body, diagnostics).map(|it| vec![it.pattern, it.subject.term]),
        Search | SmtSearch => grammar.search(body, diagnostics).map(|it| vec![it.subject.term, it.pattern]),
        Unify { .. } | VariantUnify { .. } => grammar.unification(body, diagnostics).map(|_| Vec::new()),
        VariantMatch => grammar.variant_matching(body, diagnostics).map(|_| Vec::new()),
        GetVariants { .. } => grammar.variant_query(body, diagnostics).map(|it| vec![it.0.term]),
        Narrow(_) => {
            let as_search = grammar.search(body, &mut Vec::new()).map(|it| it.pattern);
            as_search
                .or_else(|| Some(grammar.narrowing(body, diagnostics)?.target))
                .map(|target| vec![target])
        }
        StrategyRewrite { .. } => grammar.strategy_command(body, diagnostics).map(|it| vec![it.0.term]),
        _ => grammar.term(body, diagnostics).map(|term| vec![term]),
    }
}
