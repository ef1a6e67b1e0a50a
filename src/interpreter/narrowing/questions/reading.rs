//! Reads the parts of a question. In a module of Real-Time Maude, ticks take all durations and states get their time.

use std::rc::Rc;

use crate::interpreter::narrowing::{Timing, query, scope};
use crate::interpreter::{Context, Halt};
use crate::mixfix::{self, Arrow};
use crate::module::Module;
use crate::symbolic::{Query, Reach, System};
use crate::syntax::ast::Command;
use crate::syntax::{Diagnostic, Name, Severity, Token};
use crate::term::{Fragment, KindId, Term, Var};
use crate::timed::{Clock, Goal, Vocabulary, complete_pattern, for_all_durations, split_at, unshared};

pub struct Reader<'c> {
    pub command: &'c Command,
    parameters: &'c [Token],
    /// As the user wrote it. The context's module is the one that is searched.
    pub module: Rc<Module>,
    pub timed: Option<Vocabulary>,
    pub system: Rc<System>,
}

impl<'c> Reader<'c> {
    pub fn new(cx: &mut Context, command: &'c Command, parameters: &'c [Token]) -> Result<Self, Halt> {
        let (module, theory) = (cx.module.clone(), cx.theory());
        let has_ticks = |timed: &Vocabulary| theory.rules.iter().any(|rule| timed.tick(rule).is_some());
        let timed = Vocabulary::new(module.signature()).filter(has_ticks);
        if let Some(timed) = &timed {
            cx.module = Rc::new(module.with_theory(for_all_durations(&theory, timed, &Clock::Unbounded)));
        }
        let system = cx.new_system(scope(cx, true)?);
        if let Some(why) = system.refusal(Reach::Terminal, false) {
            return Err(cx.reject(Diagnostic::error(command.span, why)));
        }
        Ok(Reader { command, parameters, module, timed, system })
    }

    pub fn clock(&self) -> Option<Clock> {
        self.timed.as_ref().map(|_| Clock::Unbounded)
    }

    pub fn timing(&self) -> Timing {
        self.clock().map_or(Timing::AsWritten, |clock| Timing::Clock(self.module.clone(), clock))
    }

    fn sentence(&self, start: &[Token], rest: &[Token]) -> Vec<Token> {
        [start, &[Token { text: Name::new("=>*"), span: self.command.span }], rest].concat()
    }

    fn any_state(&self, kind: KindId) -> Term {
        let sig = self.system.sig();
        sig.var(Var::named(Name::new("State#"), sig.sorts().top(kind)))
    }

    /// `t`, `t such that c` or `t =>* p such that c`, with its echo. Without a pattern, the target is any state.
    pub fn search(&self, cx: &Context, tokens: &[Token]) -> Result<(Query, String), Halt> {
        let has_pattern = Arrow::ALL.iter().any(|arrow| split_at(tokens, &arrow.to_string()).is_some());
        let start = start_of(tokens);
        if !has_pattern {
            cx.parse(|parser, diagnostics| parser.term(start, diagnostics))?;
        }
        let sentence = if has_pattern { tokens.to_vec() } else { self.sentence(start, tokens) };
        let written = parse_search(cx, &sentence)?;
        if written.arrow != Arrow::Star {
            return Err(cx.reject(Diagnostic::error(cx.span, "this command takes only the arrow `=>*`")));
        }
        let (subject, sig) = (&written.subject.term, self.system.sig());
        let (mut text, mut target) = (cx.term(subject), self.any_state(sig.kind_of(subject)));
        if has_pattern {
            (text, target) =
                (format!("{text} =>* {}", cx.term(&written.pattern)), self.pattern(cx, &written.pattern));
        }
        let start = match &self.timed {
            Some(timed)
                if timed.unstamped(subject).1.is_none()
                    && sig.kind_of(subject) == sig.sorts().kind_of(timed.global) =>
            {
                timed.stamped(unshared(sig, subject), timed.zero.clone())
            }
            _ => subject.clone(),
        };
        let query = Query::plain(vec![(start, Vec::new())], Reach::AnySteps, target);
        Ok((query.such_that(&self.system, &written.condition), text + &such_that(cx, &written)))
    }

    /// A start, and tests of its variables.
    pub fn start(&self, cx: &Context, tokens: &[Token]) -> Result<(Query, String), Halt> {
        let (query, text) = self.search(cx, tokens)?;
        let is_bare = query.target == self.any_state(self.system.sig().kind_of(&query.target));
        if !is_bare || !query.condition.is_empty() {
            let error =
                Diagnostic::error(cx.span, "expected a start, and perhaps `such that` with Boolean tests");
            return Err(cx.reject(error));
        }
        Ok((query, text))
    }

    fn pattern(&self, cx: &Context, written: &Term) -> Term {
        let Some(timed) = &self.timed else { return written.clone() };
        timed.at_any_time(complete_pattern(&timed.signature, written, &|name| cx.term(name)))
    }

    /// A pattern with its condition, or a proposition of `_|=_`. `start` tells the kind of the states.
    pub fn goal(&self, cx: &Context, start: &[Token], tokens: &[Token]) -> Result<(Goal, String), Halt> {
        let (sig, start) = (self.system.sig(), start_of(start));
        let (parser, sentence) = (self.module.grammar().parser(sig), self.sentence(start, tokens));
        if parser.search(&sentence, &mut Vec::new()).is_none()
            && let Some(state) =
                parser.term(start, &mut Vec::new()).map(|it| self.any_state(sig.kind_of(&it)))
            && let Some(claim) = parser.term(tokens, &mut Vec::new())
            && let Some(truth) = self.system.vocabulary.bool_truth(true)
            && let kinds = [&state, &claim, &truth].map(|term| sig.kind_of(term))
            && let Some(satisfies) = sig.find_symbol(Name::new("_|=_"), &kinds[..2], kinds[2])
        {
            if sig.sorts().find(Name::new("Prop")).is_some_and(|sort| !sig.has_sort(&claim, sort)) {
                let error =
                    Diagnostic::error(tokens[0].span, format!("`{}` is not a proposition", cx.term(&claim)));
                return Err(
                    cx.reject(error.with_note("combine several as in `S:State such that S |= p and S |= q`"))
                );
            }
            let (text, test) = (cx.term(&claim), sig.app(satisfies, [state.clone(), claim]));
            return Ok((Goal { pattern: state, condition: vec![Fragment::Equal(test, truth)] }, text));
        }
        let written = parse_search(cx, &sentence)?;
        let text = cx.term(&written.pattern) + &such_that(cx, &written);
        Ok((Goal { pattern: self.pattern(cx, &written.pattern), condition: written.condition }, text))
    }

    pub fn has_parameters(&self) -> bool {
        !self.parameters.is_empty()
    }

    /// The named ones come first, and then those that the query has already.
    pub fn with_parameters(&self, cx: &Context, mut query: Query) -> Result<Query, Halt> {
        let named = self.parameters.iter().map(|&token| query::parameter(cx, &self.system, &query, token));
        let named = named.collect::<Result<Vec<Var>, Halt>>()?;
        let all: indexmap::IndexSet<Var> = named.into_iter().chain(query.parameters).collect();
        query.parameters = all.into_iter().collect();
        Ok(query)
    }
}

/// What stands before the condition.
fn start_of(tokens: &[Token]) -> &[Token] {
    split_at(tokens, "such that").or_else(|| split_at(tokens, "s.t.")).map_or(tokens, |(start, _)| start)
}

/// No command of Maude's is at stake, so an SMT `Boolean` is a condition without a word.
fn parse_search(cx: &Context, sentence: &[Token]) -> Result<mixfix::Search, Halt> {
    cx.parse(|parser, diagnostics| {
        let parsed = parser.search(sentence, diagnostics);
        diagnostics.retain(|it| it.severity != Severity::Advisory);
        parsed
    })
}

/// A part of a condition, without `= true`.
pub fn condition_text(cx: &Context, part: &Fragment) -> String {
    let [left, sign, right] = query::spelt(cx.module.signature(), part, &|term| cx.term(term));
    if sign == "=" && (right == "true" || right.starts_with("(true).")) {
        left
    } else {
        format!("{left} {sign} {right}")
    }
}

fn such_that(cx: &Context, search: &mixfix::Search) -> String {
    let parts: Vec<String> = search.condition.iter().map(|part| condition_text(cx, part)).collect();
    if parts.is_empty() { String::new() } else { format!(" such that {}", parts.join(" /\\ ")) }
}
