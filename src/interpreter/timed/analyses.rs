//! Real-Time Maude's analysis commands, in its layout.

use std::fmt;

use itertools::Itertools;
use serde::Serialize;

use super::proofs::{Formula, Problem, Prover};
use crate::interpreter::commands::search::showing_progress;
use crate::interpreter::narrowing::reach_of;
use crate::interpreter::output::parts::Unknown;
use crate::interpreter::{self, Answer, Bindings, Context, Halt, Mode, Outcome, Part, Verdict};
use crate::mixfix::{self, Arrow, Parser};
use crate::rewrite::{Rewriting, Search};
use crate::syntax::{Diagnostic, Name, Token, tokenize};
use crate::term::{Hook, SortId, SymbolId, Term, Var};
use crate::timed::{
    Analysis, Arrival, Clock, Goal, Property, Query, TickMode, Vocabulary, Window, complete_pattern,
};

const SAMPLED: &str = "time was sampled, so runs with other durations were not looked at";

pub fn run(
    cx: &Context,
    query: &Query,
    limit: Option<u64>,
    window: &Window<Vec<Token>>,
    mode: &TickMode<Vec<Token>>,
) -> Outcome {
    let command = Command::new(cx, limit, window, mode)?;
    match query {
        Query::Rewrite { fair, start } => command.rewrite(*fair, start),
        Query::Search { timed, body } => command.search(*timed, body),
        Query::Earliest { body } => command.earliest(body),
        Query::Latest { body } => command.latest(body),
        Query::Check { start, meanwhile, goal, stable } => {
            command.check(start, meanwhile.as_deref(), goal, *stable)
        }
        Query::ModelCheck { timed, start, formula } => command.model_check(*timed, start, formula),
    }
}

/// The analysis for all durations.
pub fn prove(
    cx: &mut Context,
    query: &Query,
    window: &Window<Vec<Token>>,
    mode: &TickMode<Vec<Token>>,
) -> Outcome {
    let command = Command::new(cx, None, window, &TickMode::Deterministic)?;
    let Some((start, problem)) = command.problem(query)? else { return Ok(()) };
    let formula = match query {
        Query::ModelCheck { timed, start, formula } => {
            Some((Formula { term: command.formula(start, formula)?.2, modes: command.modes(mode) }, *timed))
        }
        _ => None,
    };
    let Command { vocabulary, window, .. } = command;
    let prover = Prover::new(cx, vocabulary, start, window);
    match formula {
        Some((formula, is_timed)) => prover.with_formula(formula, is_timed).run(problem),
        None => prover.run(problem),
    }
}

fn term_of(cx: &Context, tokens: &[Token], sort: SortId) -> Result<Term, Halt> {
    let kind = cx.module.signature().sorts().kind_of(sort);
    cx.parse(|parser: Parser, diagnostics| parser.term_in(tokens, kind, diagnostics))
}

#[derive(Serialize)]
struct Solution {
    #[serde(skip)]
    number: u64,
    substitution: Bindings,
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut bindings =
            self.substitution.0.iter().map(|(var, value)| format!("{var} --> {value}")).peekable();
        let text =
            if bindings.peek().is_none() { "empty substitution".to_string() } else { bindings.join(" ; ") };
        writeln!(f, "\nSolution {}\n{text}", self.number)
    }
}

impl Part for Solution {
    fn record(&self, answer: &mut Answer) {
        let bindings = self.substitution.by_name();
        answer.solutions.push(interpreter::Solution { bindings, ..Default::default() });
    }
}

struct Command<'a> {
    cx: &'a Context<'a>,
    vocabulary: Vocabulary,
    limit: Option<u64>,
    window: Window<Term>,
    mode: TickMode<Term>,
}

impl<'a> Command<'a> {
    fn new(
        cx: &'a Context<'a>,
        limit: Option<u64>,
        window: &Window<Vec<Token>>,
        mode: &TickMode<Vec<Token>>,
    ) -> Result<Self, Halt> {
        let vocabulary = Vocabulary::new(cx.module.signature()).ok_or_else(|| {
            cx.reject(Diagnostic::error(cx.span, format!("`{}` is not a timed module", cx.module.name())))
        })?;
        let time = |tokens: &Vec<Token>| term_of(cx, tokens, vocabulary.time);
        Ok(Command { cx, limit, window: window.try_map(time)?, mode: mode.try_map(time)?, vocabulary })
    }

    /// Reads and echoes an analysis, and gives its start. `None` for a command that only simulates.
    fn problem(&self, query: &Query) -> Result<Option<(Term, Problem)>, Halt> {
        let cx = self.cx;
        let (verb, claim, start, problem) = match query {
            Query::Rewrite { .. } => return Ok(None),
            Query::Search { body, .. } | Query::Earliest { body } | Query::Latest { body } => {
                let (written, goal) = self.sentence(body)?;
                let (verb, problem) = match *query {
                    Query::Search { timed: is_timed, .. } => {
                        let problem = Problem::Search { is_timed, reach: reach_of(cx, written.arrow)?, goal };
                        (if is_timed { "tsearch" } else { "utsearch" }, problem)
                    }
                    Query::Earliest { .. } => ("find earliest", Problem::Earliest(goal)),
                    _ => ("find latest", Problem::Latest(goal)),
                };
                (verb, self.spelt(&written) + &self.such_that(&written), written.subject.term, problem)
            }
            Query::Check { start, meanwhile, goal, stable } => {
                let (claim, meanwhile, goal) = self.claim(start, meanwhile.as_deref(), goal, *stable)?;
                let property = Property::Until { meanwhile, goal, stable: *stable };
                ("check", claim, self.state(start)?, Problem::Property { is_timed: true, property })
            }
            Query::ModelCheck { timed, start, formula } => {
                let (checker, start, formula) = self.formula(start, formula)?;
                let claim =
                    format!("{} |={} {}", cx.term(&start), if *timed { "t" } else { "u" }, cx.term(&formula));
                let property = Property::of(
                    &cx.theory(),
                    &self.vocabulary,
                    checker,
                    &cx.rewriter().reduce(&formula)?,
                    *timed,
                );
                let problem = property.map_or_else(Problem::Beyond, |property| Problem::Property {
                    is_timed: *timed,
                    property,
                });
                ("mc", claim, start, problem)
            }
        };
        let is_bounded = self.window.earliest.is_some() || self.window.latest.is_some();
        let claim = if is_bounded { format!("{claim} {}", self.times()) } else { claim };
        self.echo(verb, format!("{verb} in {} : {claim}, for all durations", cx.module.name()));
        cx.field("query", claim);
        Ok(Some((start, problem)))
    }

    /// The user's tick mode, and then steps up to each limit and steps of 1, as far as the module can read them.
    fn modes(&self, own: &TickMode<Vec<Token>>) -> Vec<TickMode<Term>> {
        let (signature, one) = (&self.vocabulary.signature, tokenize("1"));
        let (parser, kind) =
            (self.cx.module.grammar().parser(signature), signature.sorts().kind_of(self.vocabulary.time));
        let time = |tokens: &Vec<Token>| parser.term_in(tokens, kind, &mut Vec::new()).ok_or(());
        let modes = [own.clone(), TickMode::MaximalOr(one.clone()), TickMode::Default(one)];
        modes.iter().filter_map(|mode| mode.try_map(time).ok()).collect()
    }

    fn such_that(&self, search: &mixfix::Search) -> String {
        let condition = self.cx.printer().condition(&search.condition);
        if search.condition.is_empty() { String::new() } else { format!(" such that {condition}") }
    }

    fn rewrite(&self, fair: bool, start: &[Token]) -> Outcome {
        let (cx, start) = (self.cx, self.state(start)?);
        let Some(analysis) = self.analysis(&self.clock(Clock::Bounded)) else { return Ok(()) };
        if analysis.is_sampled && analysis.rewriter.theory().rules.iter().all(|rule| rule.info.nonexec) {
            cx.text("\nError in timed rewrite.\n");
            let note =
                "`set tick def T` takes every tick; `set tick max` only those with a conjunct `X <= limit`";
            return Err(
                cx.reject(Diagnostic::error(cx.span, "no rule can run in this tick mode").with_note(note))
            );
        }
        let (verb, words) = if fair { ("tfrew", "Timed fair rewrite") } else { ("trew", "Timed rewrite") };
        let bound = if self.window.latest.is_some() { format!(" {}", self.times()) } else { String::new() };
        let (subject, module) = (cx.term(&start), cx.module.name());
        self.echo(verb, format!("{words}{}  {subject} in {module} {}{bound}", self.count(), self.sampling()));
        let start = analysis.start(&start)?;
        let mut rewriting = if fair { Rewriting::fair(start, 1) } else { Rewriting::outermost(start) };
        rewriting.run(&analysis.rewriter, self.limit)?;
        self.result(&analysis.rewriter.reduce(&rewriting.term(&self.vocabulary.signature))?);
        Ok(())
    }

    fn search(&self, timed: bool, body: &[Token]) -> Outcome {
        let (cx, vocabulary) = (self.cx, &self.vocabulary);
        let (written, mut goal) = self.sentence(body)?;
        let clock = match written.arrow {
            _ if !timed => Clock::Untimed,
            Arrow::Normal => self.clock(Clock::Stuttering),
            _ => self.clock(Clock::Bounded),
        };
        let Some(analysis) = self.analysis(&clock) else { return Ok(()) };
        let (verb, words) = if timed { ("tsearch", "Timed search") } else { ("utsearch", "Untimed search") };
        let times = if timed { format!("{} and ", self.times()) } else { String::new() };
        let (module, sentence) = (cx.module.name(), self.spelt(&written));
        self.echo(
            verb,
            format!("{words}{} in {module}\n\t{sentence}\n{times}{} :", self.count(), self.sampling()),
        );
        if timed && vocabulary.signature.has_sort(&goal.pattern, vocabulary.global) {
            let elapsed = vocabulary.signature.var(Var::named(Name::new("TIME_ELAPSED"), vocabulary.time));
            goal.pattern = vocabulary.stamped(goal.pattern, elapsed);
        }
        if let Some(bound) = &self.window.earliest {
            let Some(elapsed) = vocabulary.unstamped(&goal.pattern).1 else {
                return Err(cx.reject(Diagnostic::error(
                    cx.span,
                    "a lower time bound needs a pattern of the form `{S}`",
                )));
            };
            goal.condition.push(vocabulary.holds(vocabulary.before(&bound.time, elapsed, bound.strict)));
        }
        let start = analysis.start(&written.subject.term)?;
        let mut search =
            Search::new(&analysis.rewriter, &start, written.arrow, &goal.pattern, &goal.condition, None)?;
        let mut number = 0;
        while self.limit != Some(number) {
            let Some(found) = search.next_watched(&analysis.rewriter, &mut showing_progress(cx))? else {
                if number > 0 {
                    cx.text("\nNo more solutions\n");
                } else {
                    self.nothing_found(&analysis, "No solution", false);
                }
                break;
            };
            number += 1;
            let sorts = vocabulary.signature.sorts();
            let spelt = |(var, value): (Var, &Term)| {
                (format!("{}:{}", var.name, sorts.name(var.sort)), cx.value(value))
            };
            cx.console.set_verdict(Verdict::Reachable);
            let substitution =
                Bindings(found.substitution.iter().map(spelt).sorted_by(|a, b| a.0.cmp(&b.0)).collect());
            cx.emit_in("solutions", &Solution { number, substitution });
        }
        cx.console.set_states(search.graph().state_count());
        Ok(())
    }

    fn earliest(&self, body: &[Token]) -> Outcome {
        let (written, goal) = self.sentence(body)?;
        let Some(analysis) = self.analysis(&Clock::Unbounded) else { return Ok(()) };
        self.echo("find earliest", self.finding("earliest", &written, String::new()));
        match analysis.earliest(analysis.start(&written.subject.term)?, &goal)? {
            Some(state) => self.arrival(&analysis, &state),
            None => self.nothing_found(&analysis, "Result: state not reachable.", false),
        }
        Ok(())
    }

    fn latest(&self, body: &[Token]) -> Outcome {
        let (written, goal) = self.sentence(body)?;
        let Some(analysis) = self.analysis(&Clock::Unbounded) else { return Ok(()) };
        self.echo("find latest", self.finding("latest", &written, self.times() + " "));
        let start = analysis.start(&written.subject.term)?;
        match analysis.every_path(start, None, &goal, false, self.window.latest.as_ref())? {
            Arrival::Always(state) => self.arrival(&analysis, &state),
            Arrival::Missed(state) => {
                let bound =
                    if self.window.latest.is_some() { format!(" {}", self.times()) } else { String::new() };
                self.cx.text(format_args!(
                    "\nResult: there is a path in which the pattern is not reachable{bound}\n"
                ));
                self.cx.field("counterexample", self.cx.term(&state));
            }
        }
        Ok(())
    }

    /// The claim of a `check` as it is echoed, what must hold meanwhile, and the goal.
    fn claim(
        &self,
        start: &[Token],
        meanwhile: Option<&[Token]>,
        goal: &[Token],
        stable: bool,
    ) -> Result<(String, Option<Goal>, Goal), Halt> {
        let cx = self.cx;
        // A pattern with its condition is read as the end of a search.
        let sentence = |pattern: &[Token]| {
            let arrow = Token { text: Name::new("=>*"), span: cx.span };
            self.sentence(&[start, &[arrow], pattern].concat())
        };
        let (meanwhile, (written, goal)) = (meanwhile.map(sentence).transpose()?, sentence(goal)?);
        let connective = match &meanwhile {
            Some((first, _)) => {
                format!("{} until{}", cx.term(&first.pattern), if stable { "Stable" } else { "" })
            }
            None => "<>".to_string(),
        };
        let claim =
            format!("{} |= {connective} {}", cx.term(&written.subject.term), cx.term(&written.pattern));
        Ok((claim, meanwhile.map(|it| it.1), goal))
    }

    fn check(&self, start: &[Token], meanwhile: Option<&[Token]>, goal: &[Token], stable: bool) -> Outcome {
        let (cx, subject) = (self.cx, self.state(start)?);
        let (claim, meanwhile, goal) = self.claim(start, meanwhile, goal, stable)?;
        let Some(analysis) = self.analysis(&Clock::Unbounded) else { return Ok(()) };
        self.echo(
            "check",
            format!("Check {claim} in {} {} {} :", cx.module.name(), self.times(), self.sampling()),
        );
        let (start, meanwhile) = (analysis.start(&subject)?, meanwhile.as_ref());
        match analysis.every_path(start, meanwhile, &goal, stable, self.window.latest.as_ref())? {
            Arrival::Always(_) => self.nothing_found(&analysis, "Result: The property holds.", true),
            Arrival::Missed(state) => {
                cx.text(format_args!(
                    "\nResult: the property does not hold. Counterexample:\n\t{}\n",
                    cx.term(&state)
                ));
                cx.console.set_holds(false);
                cx.field("counterexample", cx.term(&state));
            }
        }
        Ok(())
    }

    /// The model checker, the start and the formula of an `mc`.
    fn formula(&self, start: &[Token], formula: &[Token]) -> Result<(SymbolId, Term, Term), Halt> {
        let (cx, signature) = (self.cx, &self.vocabulary.signature);
        let Some(&checker) = signature.symbols_hooked(Hook::ModelChecker).first() else {
            return Err(cx.reject(Diagnostic::error(
                cx.span,
                "`mc` needs a module that includes TIMED-MODEL-CHECKER",
            )));
        };
        let domain = &signature.symbol(checker).declarations()[0].domain;
        let (start, formula) = (term_of(cx, start, domain[0])?, term_of(cx, formula, domain[1])?);
        if signature.kind_of(&start) != signature.sorts().kind_of(self.vocabulary.global) {
            return Err(
                cx.reject(Diagnostic::error(cx.span, "include TIMED-MODEL-CHECKER, not only MODEL-CHECKER"))
            );
        }
        Ok((checker, start, formula))
    }

    fn model_check(&self, timed: bool, start: &[Token], formula: &[Token]) -> Outcome {
        let (cx, signature) = (self.cx, &self.vocabulary.signature);
        let (checker, start, formula) = self.formula(start, formula)?;
        let clock = if timed { self.clock(Clock::Stuttering) } else { Clock::Untimed };
        let Some(analysis) = self.analysis(&clock) else { return Ok(()) };
        let (words, turnstile) = if timed { ("Model check", "|=t") } else { ("Untimed model check", "|=u") };
        let bound = if self.window.latest.is_some() { self.times() + " " } else { String::new() };
        let claim = format!("{} {turnstile} {}", cx.term(&start), cx.term(&formula));
        self.echo("mc", format!("{words} {claim} in {} {bound}{}", cx.module.name(), self.sampling()));
        let result = analysis.rewriter.reduce(&signature.app(checker, [analysis.start(&start)?, formula]))?;
        if result == self.vocabulary.truth {
            self.nothing_found(&analysis, "Result Bool :\n  true", true);
        } else {
            if result.symbol() == checker {
                cx.console.set_verdict(Verdict::Unknown);
            } else {
                cx.console.set_holds(false);
            }
            self.result(&result);
        }
        Ok(())
    }

    /// `None` when commands are only read.
    fn analysis(&self, clock: &Clock) -> Option<Analysis> {
        (self.cx.options.mode != Mode::Check).then(|| {
            let analysis = Analysis::new(&self.cx.theory(), self.vocabulary.clone(), &self.mode, clock);
            self.cx.watch(&analysis.rewriter);
            analysis
        })
    }

    fn clock(&self, bounded: fn(crate::timed::Bound<Term>) -> Clock) -> Clock {
        self.window.latest.clone().map_or(Clock::Unbounded, bounded)
    }

    fn state(&self, tokens: &[Token]) -> Result<Term, Halt> {
        term_of(self.cx, tokens, self.vocabulary.global)
    }

    fn sentence(&self, body: &[Token]) -> Result<(mixfix::Search, Goal), Halt> {
        let (cx, signature) = (self.cx, &self.vocabulary.signature);
        let written = cx.parse(|parser, diagnostics| parser.search(body, diagnostics))?;
        if signature.kind_of(&written.pattern) != signature.sorts().kind_of(self.vocabulary.global) {
            return Err(cx.reject(Diagnostic::error(cx.span, "a timed state has the form `{S}`")));
        }
        let pattern = complete_pattern(signature, &written.pattern, &|name| cx.term(name));
        let goal = Goal { pattern, condition: written.condition.clone() };
        Ok((written, goal))
    }

    fn spelt(&self, search: &mixfix::Search) -> String {
        format!("{} {} {}", self.cx.term(&search.subject.term), search.arrow, self.cx.term(&search.pattern))
    }

    fn finding(&self, which: &str, search: &mixfix::Search, times: String) -> String {
        let (pattern, module) = (self.cx.term(&search.pattern), self.cx.module.name());
        format!(
            "Find {which} {pattern} in {module} such that\n\t{}\n{times}{} :",
            self.spelt(search),
            self.sampling()
        )
    }

    fn count(&self) -> String {
        self.limit.map(|limit| format!(" [{limit}]")).unwrap_or_default()
    }

    fn times(&self) -> String {
        let spell = |sign, bound: &crate::timed::Bound<Term>| {
            format!("{sign}{} {}", if bound.strict { "" } else { "=" }, self.cx.term(&bound.time))
        };
        match (&self.window.earliest, &self.window.latest) {
            (None, None) => "with no time limit".to_string(),
            (Some(lower), None) => format!("in time {}", spell('>', lower)),
            (None, Some(upper)) => format!("in time {}", spell('<', upper)),
            (Some(lower), Some(upper)) => {
                format!("in time between {} and {}", spell('>', lower), spell('<', upper))
            }
        }
    }

    fn sampling(&self) -> String {
        match &self.mode {
            TickMode::Deterministic => "with mode deterministic time increase".to_string(),
            TickMode::Default(step) => format!("with mode default time increase {}", self.cx.term(step)),
            TickMode::Maximal => "with mode maximal time increase".to_string(),
            TickMode::MaximalOr(step) => {
                format!("with mode maximal time increase with default {}", self.cx.term(step))
            }
        }
    }

    fn echo(&self, verb: &str, line: String) {
        self.cx.open(verb);
        self.cx.text(format_args!("\n{line}\n"));
    }

    fn result(&self, term: &Term) {
        let (sort, result) = (self.vocabulary.signature.sorts().name(term.sort()), self.cx.value(term));
        self.cx.text(format_args!("\nResult {sort} :\n  {result}\n"));
        self.cx.set_result(Some(sort.as_str()), result);
    }

    fn arrival(&self, analysis: &Analysis, state: &Term) {
        self.cx.text(format_args!("\nResult:\t{}\n", self.cx.term(state)));
        self.cx.console.set_verdict(Verdict::Reachable);
        self.cx.set_result(None, self.cx.value(state));
        self.cx.field("sampled", analysis.is_sampled);
    }

    /// An answer that rests on having seen every run.
    fn nothing_found(&self, analysis: &Analysis, answer: &str, is_property: bool) {
        let cx = self.cx;
        if let Some(reason) = cx.lost_statements() {
            cx.emit(&Unknown { reason });
            return cx.undecided();
        }
        cx.text(format_args!("\n{answer}\n"));
        if analysis.is_sampled {
            cx.text(format_args!("This is no proof: {SAMPLED}. `fermata prove` looks at them all.\n"));
            cx.console.set_verdict(Verdict::Unknown);
            cx.console.set_reason(Some(SAMPLED));
            cx.console.record(|answer| answer.caveat = Some(SAMPLED.into()));
        } else if is_property {
            cx.console.set_holds(true);
        } else {
            cx.console.set_verdict(Verdict::Unreachable);
        }
    }
}
