//! Numbered answers, shown up to a bound and taken up again by `continue`.

use std::collections::VecDeque;
use std::fmt;

use serde::Serialize;

use crate::interpreter::{self, Bindings, Context, Outcome, Part, Solution};
use crate::syntax::Diagnostic;
use crate::term::{Stopped, Subst, Term};
use crate::unify::Incompleteness;

#[derive(Clone, Copy)]
pub enum Noun {
    Unifier,
    Variant,
    Matcher,
}

impl Noun {
    fn heading_and_plural(self) -> (&'static str, &'static str) {
        match self {
            Noun::Unifier => ("Unifier", "unifiers"),
            Noun::Variant => ("Variant", "variants"),
            Noun::Matcher => ("Matcher", "matchers"),
        }
    }
}

/// Where Maude puts its statistics and its closing line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// The time first, and a closing line only if there is no answer.
    Plain,
    /// Statistics with each answer and after the closing line.
    Incremental,
    /// Statistics once, before the answers.
    Upfront,
}

pub struct Answer {
    pub term: Option<Term>,
    pub subst: Subst,
}

impl From<Subst> for Answer {
    fn from(subst: Subst) -> Self {
        Answer { term: None, subst }
    }
}

pub struct Batch {
    pub answers: Vec<Answer>,
    pub is_last: bool,
    pub incomplete: Option<Incompleteness>,
}

pub struct Listing {
    noun: Noun,
    layout: Layout,
    next_batch: Box<dyn FnMut() -> Result<Batch, Stopped>>,
    waiting: VecDeque<Answer>,
    has_ended: bool,
    incomplete: Option<Incompleteness>,
    shown: u64,
}

#[derive(Serialize)]
struct Shown {
    #[serde(skip)]
    heading: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    sort: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    term: Option<String>,
    substitution: Bindings,
    #[serde(skip)]
    prints_substitution: bool,
}

impl fmt::Display for Shown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.heading)?;
        if let (Some(sort), Some(term)) = (&self.sort, &self.term) {
            writeln!(f, "{sort}: {term}")?;
        }
        if self.prints_substitution { self.substitution.fmt(f) } else { Ok(()) }
    }
}

impl Part for Shown {
    fn record(&self, answer: &mut interpreter::Answer) {
        let (state, bindings) = (self.term.clone(), self.substitution.by_name());
        answer.solutions.push(Solution { state, bindings, ..Solution::default() });
    }
}

impl Listing {
    pub fn new(
        noun: Noun,
        layout: Layout,
        next_batch: impl FnMut() -> Result<Batch, Stopped> + 'static,
    ) -> Self {
        let next_batch = Box::new(next_batch);
        Listing {
            noun,
            layout,
            next_batch,
            waiting: VecDeque::new(),
            has_ended: false,
            incomplete: None,
            shown: 0,
        }
    }

    pub fn show(mut self, cx: &mut Context, limit: Option<u64>) -> Outcome {
        let (heading, plural) = self.noun.heading_and_plural();
        cx.field(plural, [(); 0]);
        for _ in 0..limit.unwrap_or(u64::MAX) {
            let answer = self.next_answer()?;
            match self.layout {
                Layout::Plain if self.shown == 0 => cx.text(cx.decision_time()),
                Layout::Upfront if self.shown == 0 => cx.text(cx.statistics(None)),
                _ => {}
            }
            let Some(Answer { term, subst }) = answer else {
                self.close(cx, plural);
                return Ok(());
            };
            self.shown += 1;
            let shown = Shown {
                heading: format!("\n{heading} {}\n{}", self.shown, self.running_statistics(cx)),
                sort: term.as_ref().map(|term| cx.printer().sort(term.sort())),
                term: term.as_ref().map(|term| cx.term(term)),
                substitution: cx.bindings(subst.iter()),
                prints_substitution: self.layout == Layout::Plain || !subst.is_empty(),
            };
            cx.emit_in(plural, &shown);
        }
        cx.field("complete", false);
        cx.console.set_reason(Some("the bound on the number of answers was reached"));
        cx.suspend(move |cx, limit| self.show(cx, limit));
        Ok(())
    }

    fn next_answer(&mut self) -> Result<Option<Answer>, Stopped> {
        while self.waiting.is_empty() && !self.has_ended {
            let batch = (self.next_batch)()?;
            (self.waiting, self.has_ended, self.incomplete) =
                (batch.answers.into(), batch.is_last, batch.incomplete);
        }
        Ok(self.waiting.pop_front())
    }

    fn running_statistics(&self, cx: &Context) -> String {
        if self.layout == Layout::Incremental { cx.statistics(None) } else { String::new() }
    }

    fn close(&self, cx: &Context, plural: &str) {
        match (self.layout, self.shown) {
            (Layout::Plain, 0) => cx.text("No unifier.\n"),
            (Layout::Plain, _) => {}
            (_, 0) => cx.text(format_args!("\nNo {plural}.\n{}", self.running_statistics(cx))),
            _ => cx.text(format_args!("\nNo more {plural}.\n{}", self.running_statistics(cx))),
        }
        let lost = cx.lost_statements().filter(|_| self.layout != Layout::Plain);
        let reason = self.incomplete.map(|incomplete| incomplete.to_string()).or(lost);
        cx.field("complete", reason.is_none());
        cx.console.set_reason(reason.as_deref());
        cx.console.record(|answer| answer.caveat = reason.clone());
        if let Some(reason) = reason {
            cx.report(Diagnostic::warning(cx.span, format!("the {plural} may be incomplete: {reason}")));
            if self.shown == 0 {
                cx.undecided();
            }
        }
    }
}
