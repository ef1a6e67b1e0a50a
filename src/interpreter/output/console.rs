//! Where results and diagnostics go.
//!
//! A command hands over its result in typed parts. The text view prints each part at once; the JSON view
//! gathers them into one object, which is printed when the command ends. The typed view prints nothing, and keeps
//! an `Answer` for each command, which has the other two views as well.

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Map, Value};

use super::answer::Answer;
use super::parts::{Part, Unknown};
use super::progress::Progress;
use crate::interpreter::Verdict;
use crate::interpreter::input::sources::Sources;
use crate::syntax::{Diagnostic, Severity, Span};
use crate::term::{Stopped, request_stop};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum View {
    #[default]
    Text,
    Json,
    Typed,
}

/// What the typed view keeps in place of printing it.
#[derive(Default)]
pub struct Gathered {
    pub answers: Vec<Answer>,
    pub diagnostics: Vec<Diagnostic>,
    pub messages: String,
}

/// Hears the number of a search's states, how many of them wait, and the depth.
type Listener = Box<dyn FnMut(usize, usize, usize)>;

/// How a run went, from best to worst.
///
/// ```
/// let report = fermata::Interpreter::new().run("reduce in NO-SUCH-MODULE : 1 .");
/// assert_eq!(report.status, fermata::Status::Rejected);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    /// Everything went through.
    #[default]
    Success,
    /// A verdict is `unknown` for another reason than the user's own bound.
    Undecided,
    /// A statement or a command was rejected, or a verdict was not the expected one.
    Rejected,
}

pub struct Console {
    view: View,
    results: RefCell<Box<dyn Write>>,
    messages: RefCell<Box<dyn Write>>,
    colour: bool,
    object: RefCell<Map<String, Value>>,
    answer: RefCell<Answer>,
    /// Whether the running command's `Answer` is filled in.
    pub records: Cell<bool>,
    gathered: RefCell<Gathered>,
    status: Cell<Status>,
    closed: Cell<bool>,
    /// Whether files are written too, so that the work goes on when a pipe's reader has gone.
    pub outlasts_reader: Cell<bool>,
    /// The running command's result already says that it was stopped, or need not say so.
    pub knows_of_stop: Cell<bool>,
    pub keeps_verdict: Cell<bool>,
    pub progress: Progress,
    pub on_progress: RefCell<Option<Listener>>,
    pub advisories: Cell<bool>,
    /// The places of all advisories, shown or not.
    pub advised: RefCell<Vec<Span>>,
    pub sources: RefCell<Sources>,
}

impl Console {
    /// `colour` is for the messages only.
    pub fn new(view: View, results: Box<dyn Write>, messages: Box<dyn Write>, colour: bool) -> Self {
        Console {
            view,
            results: RefCell::new(results),
            messages: RefCell::new(messages),
            colour,
            object: RefCell::default(),
            answer: RefCell::default(),
            records: Cell::new(view == View::Typed),
            gathered: RefCell::default(),
            status: Cell::default(),
            closed: Cell::new(false),
            outlasts_reader: Cell::default(),
            knows_of_stop: Cell::new(false),
            keeps_verdict: Cell::new(false),
            progress: Progress::default(),
            on_progress: RefCell::default(),
            advisories: Cell::new(true),
            advised: RefCell::default(),
            sources: RefCell::default(),
        }
    }

    pub fn with_progress(self, on_terminal: bool) -> Self {
        Console { progress: Progress::new(on_terminal), ..self }
    }

    /// Cheap enough to call for every state.
    pub fn tell_progress(&self, states: usize, waiting: usize, depth: usize) {
        self.progress.update(states, waiting, depth);
        if let Some(listener) = &mut *self.on_progress.borrow_mut() {
            listener(states, waiting, depth);
        }
    }

    /// Whether each command's JSON object is built.
    pub fn is_json(&self) -> bool {
        self.view != View::Text
    }

    pub fn take_gathered(&self) -> Gathered {
        self.gathered.take()
    }

    pub fn status(&self) -> Status {
        self.status.get()
    }

    /// Gives the status so far, and starts afresh.
    pub fn take_status(&self) -> Status {
        self.status.take()
    }

    pub fn worsen(&self, status: Status) {
        self.status.set(self.status.get().max(status));
    }

    /// Nobody reads the results any more.
    pub fn is_closed(&self) -> bool {
        self.closed.get()
    }

    pub fn report(&self, diagnostic: Diagnostic) {
        match diagnostic.severity {
            Severity::Error => self.worsen(Status::Rejected),
            Severity::Warning => {}
            Severity::Advisory => {
                self.advised.borrow_mut().push(diagnostic.span);
                if !self.advisories.get() {
                    return;
                }
            }
        }
        self.message(&self.sources.borrow().render(&diagnostic, self.colour));
        if self.view == View::Typed {
            self.gathered.borrow_mut().diagnostics.push(diagnostic);
        }
    }

    pub fn report_all(&self, diagnostics: Vec<Diagnostic>) {
        diagnostics.into_iter().for_each(|diagnostic| self.report(diagnostic));
    }

    /// Runs something that may have diagnostics, and reports them.
    pub fn reporting<T>(&self, work: impl FnOnce(&mut Vec<Diagnostic>) -> T) -> T {
        let mut diagnostics = Vec::new();
        let value = work(&mut diagnostics);
        self.report_all(diagnostics);
        value
    }

    pub fn message(&self, text: &str) {
        if self.view == View::Typed {
            return self.gathered.borrow_mut().messages.push_str(text);
        }
        self.progress.clear();
        // A failure to write a message has nowhere to be reported.
        let _ = self.messages.borrow_mut().write_all(text.as_bytes());
    }

    /// Text that the JSON view has no use for.
    pub fn text(&self, text: impl Display) {
        match self.view {
            View::Text => self.write(&text.to_string()),
            View::Typed => self.answer.borrow_mut().text += &text.to_string(),
            View::Json => {}
        }
    }

    /// What the user's program prints, traces and `show`: in the JSON view, it gathers under `output`.
    pub fn output(&self, text: &str) {
        self.text(text);
        if self.is_json()
            && let Value::String(output) = self.object.borrow_mut().entry("output").or_insert("".into())
        {
            output.push_str(text);
        }
    }

    /// A key that the text view has no use for.
    pub fn field(&self, key: &str, value: impl Serialize) {
        if self.is_json() || self.keeps_verdict.get() {
            self.object.borrow_mut().insert(key.to_string(), json(&value));
        }
    }

    /// Reads or changes the running command's `Answer`, if there is one.
    pub fn record<T>(&self, change: impl FnOnce(&mut Answer) -> T) -> Option<T> {
        self.records.get().then(|| change(&mut self.answer.borrow_mut()))
    }

    pub fn set_command(&self, verb: &str) {
        self.field("command", verb);
        self.record(|answer| answer.command = verb.into());
    }

    pub fn set_verdict(&self, verdict: Verdict) {
        self.field("verdict", verdict);
        self.record(|answer| answer.set_verdict(verdict));
    }

    /// The verdict on a property.
    pub fn set_holds(&self, holds: bool) {
        self.field("verdict", if holds { "holds" } else { "fails" });
        self.record(|answer| answer.set_holds(holds));
    }

    pub fn set_reason(&self, reason: Option<&str>) {
        self.field("reason", reason);
        self.record(|answer| answer.reason = reason.map(String::from));
    }

    pub fn set_states(&self, states: usize) {
        self.field("states", states);
        self.record(|answer| answer.states = Some(states));
    }

    /// A part whose fields become keys of the command's object.
    pub fn emit(&self, part: &impl Part) {
        self.text(part);
        self.record(|answer| part.record(answer));
        if (self.is_json() || self.keeps_verdict.get())
            && let Value::Object(fields) = json(part)
        {
            self.object.borrow_mut().extend(fields);
        }
    }

    /// The running command's verdict, if `keeps_verdict` was set before it began.
    pub fn verdict(&self) -> Option<String> {
        self.object.borrow().get("verdict")?.as_str().map(String::from)
    }

    /// A part that is one of several under `key`.
    pub fn emit_in(&self, key: &str, part: &impl Part) {
        self.text(part);
        self.record(|answer| part.record(answer));
        if self.is_json()
            && let Value::Array(parts) = self.object.borrow_mut().entry(key).or_insert(Value::Array(vec![]))
        {
            parts.push(json(part));
        }
    }

    /// Ends the text with the reason. What was found before the stop stays found.
    pub fn emit_stop(&self, reason: Stopped) {
        if self.knows_of_stop.replace(true) || self.is_closed() {
            return;
        }
        let reached = self.verdict().is_some_and(|verdict| verdict == "reachable")
            || self.answer.borrow().verdict == Some(Verdict::Reachable);
        self.emit(&Unknown { reason: reason.to_string() });
        if reached {
            self.set_verdict(Verdict::Reachable);
        }
        self.worsen(Status::Undecided);
    }

    /// Runs other commands in the middle of one, whose object they leave alone.
    pub fn aside(&self, commands: impl FnOnce()) {
        let (object, keeps_verdict) = (self.object.take(), self.keeps_verdict.get());
        let answer = self.answer.take();
        commands();
        self.answer.replace(answer);
        self.object.replace(object);
        self.keeps_verdict.set(keeps_verdict);
    }

    pub fn end_command(&self) {
        let object = self.object.take();
        self.knows_of_stop.set(false);
        self.progress.end_command();
        let answer = self.answer.take();
        match self.view {
            _ if object.is_empty() => {}
            View::Text => {}
            View::Json => self.write(&format!("{}\n", Value::Object(object))),
            View::Typed => {
                let json = Value::Object(object).to_string();
                self.gathered.borrow_mut().answers.push(Answer { json, ..answer });
            }
        }
    }

    fn write(&self, text: &str) {
        if self.closed.get() {
            return;
        }
        self.progress.clear();
        let mut results = self.results.borrow_mut();
        if let Err(failure) = results.write_all(text.as_bytes()).and_then(|()| results.flush()) {
            if self.outlasts_reader.get() && failure.kind() == io::ErrorKind::BrokenPipe {
                return;
            }
            self.closed.set(true);
            request_stop(Stopped::Interrupt);
            if failure.kind() != io::ErrorKind::BrokenPipe {
                self.report(Diagnostic::error(
                    Span::default(),
                    format!("cannot write the results: {failure}"),
                ));
            }
        }
    }
}

fn json(value: &impl Serialize) -> Value {
    serde_json::to_value(value).unwrap_or_else(|failure| Value::String(failure.to_string()))
}
