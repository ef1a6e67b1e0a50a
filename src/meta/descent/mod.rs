//! The functions whose first argument is a module.

mod delayed;
mod naming;
mod narrowing;
mod rewriting;
mod smt;
mod sorts;
mod syntax;
mod unification;

use std::collections::VecDeque;
use std::rc::Rc;

use super::Level;
use super::fault::{Fault, Outcome};
use super::object::Object;
use crate::rewrite::Rewriter;
use crate::syntax::{Diagnostic, Span};
use crate::term::{Special, Term};

pub(super) struct Call<'a> {
    /// The name in the operator's `id-hook`.
    pub function: &'static str,
    pub hooks: &'a Special,
    pub report: &'a dyn Fn(Diagnostic),
    pub level: &'a Level,
    pub outer: &'a Rewriter,
    pub module: &'a Term,
    pub object: Rc<Object>,
    /// Those after the module.
    pub args: &'a [Term],
}

/// What a search gives when it is asked for more.
enum Progress {
    /// Possibly none yet.
    Answers(Vec<Term>),
    /// There are no more, and this constant says so.
    End(&'static str),
}

impl From<Term> for Progress {
    fn from(answer: Term) -> Self {
        Progress::Answers(vec![answer])
    }
}

type Search = Box<dyn FnMut(&Object) -> Outcome<Progress>>;

/// A search that can go on from where it was left.
pub(super) struct Running {
    search: Search,
    /// The answers from the one that was last asked for.
    answers: VecDeque<Term>,
    passed: usize,
    end: Option<&'static str>,
    /// The search holds terms of this very signature.
    object: Rc<Object>,
}

impl Call<'_> {
    pub fn run(&self) -> Outcome<Term> {
        let handlers =
            [Self::sort_function, Self::syntax_function, Self::smt_function, Self::running_function];
        let outcome = handlers.iter().find_map(|handler| handler(self).transpose());
        outcome.unwrap_or_else(|| Err(Fault::Unsupported(format!("the hook `{}`", self.function))))
    }

    /// The steps that `work` takes are traced and counted with the caller's.
    pub fn on_behalf<T>(&self, work: impl FnOnce() -> T) -> T {
        let rewriter = self.object.rewriter();
        rewriter.set_observer(self.outer.observer());
        rewriter.set_first_place_only(self.outer.first_place_only());
        let before = rewriter.rewrites();
        let outcome = work();
        self.outer.count_rewrites(rewriter.rewrites() - before);
        outcome
    }

    /// The functions that rewrite.
    fn running_function(&self) -> Outcome<Option<Term>> {
        let handlers = [
            Self::rewriting_function,
            Self::unification_function,
            Self::narrowing_function,
            Self::delayed_function,
        ];
        self.on_behalf(|| handlers.iter().find_map(|handler| handler(self).transpose())).transpose()
    }

    /// For a faulty call that Maude answers as if it had no solution.
    fn report_unsought(&self, why: &str) {
        (self.report)(Diagnostic::error(Span::default(), format!("no solution was looked for, since {why}")));
    }

    /// The answer whose number is the last argument. Asking for a later one resumes the search.
    fn answer(&self, start: impl FnOnce() -> Outcome<Search>) -> Outcome<Term> {
        let (wanted, given) = self.args.split_last().ok_or(Fault::Unevaluated)?;
        let wanted = self.level.meta.number(wanted)?;
        let key = (self.function, [self.module].into_iter().chain(given).cloned().collect());
        let cached = self.level.searches.borrow_mut().take(&key);
        let mut running =
            match cached.filter(|it| it.passed <= wanted && Rc::ptr_eq(&it.object, &self.object)) {
                Some(running) => running,
                None => Running {
                    search: start()?,
                    answers: VecDeque::new(),
                    passed: 0,
                    end: None,
                    object: self.object.clone(),
                },
            };
        let answer = loop {
            while running.passed < wanted && running.answers.pop_front().is_some() {
                running.passed += 1;
            }
            match (running.answers.front(), running.end) {
                (Some(answer), _) => break answer.clone(),
                (None, Some(end)) => break self.level.meta.constant(end),
                (None, None) => match (running.search)(&self.object)? {
                    Progress::Answers(answers) => running.answers.extend(answers),
                    Progress::End(end) => running.end = Some(end),
                },
            }
        };
        self.level.searches.borrow_mut().put(key, running);
        Ok(answer)
    }
}

/// A search whose answers are all known.
fn listed(answers: Vec<Term>, end: &'static str) -> Search {
    let mut answers = Some(answers);
    Box::new(move |_| Ok(answers.take().map_or(Progress::End(end), Progress::Answers)))
}
