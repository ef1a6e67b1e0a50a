//! One call of an interpreter, with its limits.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::Report;
use crate::interpreter::narrowing::{self, Refusal};
use crate::interpreter::{Foreign, Interrupt, Mode, Options, Paused, Session};

/// The file of text that comes from no file.
const NAMELESS: &str = "<input>";

/// The options of one call, and the ways to make it. The next call starts from none again.
///
/// As on the command line, a limit is for each command. One that it ends has the verdict `Unknown`, and the next one runs.
///
/// ```
/// use std::time::Duration;
/// use fermata::{Interpreter, Verdict};
///
/// let mut maude = Interpreter::new();
/// maude.run("mod UP is protecting NAT . sort S . op c : Nat -> S . rl c(N:Nat) => c(s N:Nat) . endm");
/// let call = maude.call().timeout(Duration::from_secs(60)).max_memory(4 << 30).max_states(100);
/// let answer = &call.run("search c(1) =>* c(0) .").answers[0];
/// assert_eq!(answer.verdict, Some(Verdict::Unknown));
/// assert_eq!(answer.reason.as_deref(), Some("the limit of 100 states was reached"));
/// ```
#[must_use]
pub struct Call<'a> {
    session: &'a mut Session,
    options: Options,
    interrupt: Option<Interrupt>,
    on_progress: Option<Box<dyn FnMut(Progress)>>,
}

/// What a call reads. A `&str` converts to `Text`, and a `&Path` to `File`.
///
/// ```
/// use fermata::{Input, Interpreter};
///
/// let mut maude = Interpreter::new();
/// assert_eq!(maude.call().run(Input::Text("reduce 1 .\nreduce 2 .")).answers.len(), 2);
/// assert_eq!(maude.call().run(Input::Command("reduce 1 .\nreduce 2 .")).answers.len(), 0);
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Input<'a> {
    /// Modules and commands.
    Text(&'a str),
    /// A single command. Anything else is refused, so a term that is pasted into one cannot start another.
    Command(&'a str),
    /// A Maude file.
    File(&'a Path),
    /// A model of TChecker, and the labels that a state must all have.
    TChecker(&'a Path, &'a [String]),
    /// A model of IMITATOR, and its property.
    Imitator(&'a Path, &'a Path),
}

impl<'a> From<&'a str> for Input<'a> {
    fn from(text: &'a str) -> Self {
        Input::Text(text)
    }
}

impl<'a> From<&'a Path> for Input<'a> {
    fn from(path: &'a Path) -> Self {
        Input::File(path)
    }
}

/// Ends calls, from any thread. Its clones share one request, which is never taken back.
///
/// ```
/// let cancel = fermata::Cancel::default();
/// let handle = cancel.clone();
/// std::thread::spawn(move || handle.cancel());
///
/// let mut maude = fermata::Interpreter::new();
/// maude.run("mod SPIN is sort S . op a : -> S . rl a => a . endm");
/// let report = maude.call().cancelled_by(&cancel).run("rewrite a .");
/// assert_eq!(report.answers[0].reason.as_deref(), Some("it was interrupted"));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancel(Interrupt);

impl Cancel {
    /// Ends the running command, and drops the rest of the call's input. The modules stay.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// How far a search has got.
///
/// ```
/// let (sender, receiver) = std::sync::mpsc::channel();
/// fermata::Interpreter::new().call().on_progress(move |progress| sender.send(progress).unwrap()).run(
///     "mod UP is protecting NAT . sort S . op c : Nat -> S . rl c(N:Nat) => c(s N:Nat) . endm
///      search [1] c(0) =>* c(5000) .",
/// );
/// assert!(receiver.try_iter().any(|progress| progress.states > 1000));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// How many states it has. The count begins again when another method takes its turn.
    pub states: usize,
    /// How many of them are yet to be explored.
    pub waiting: usize,
    /// The depth of the newest.
    pub depth: usize,
}

/// A command whose solutions are found one at a time, by [`Call::next`]. Other calls may come in between.
///
/// ```
/// let mut maude = fermata::Interpreter::new();
/// maude.run("mod UP is protecting NAT . sort S . op c : Nat -> S . rl c(N:Nat) => c(s N:Nat) . endm");
/// let mut search = fermata::Search::new("search c(0) =>* c(N:Nat) such that 5 divides N:Nat .");
/// for multiple in ["0", "5", "10"] {
///     let report = maude.call().next(&mut search).unwrap();
///     assert_eq!(report.answers[0].solutions[0].bindings["N"].text, multiple);
/// }
/// ```
pub struct Search(Option<Stage>);

enum Stage {
    Unread(String),
    Paused(Box<Paused>),
}

impl Search {
    /// Takes one command that has solutions, such as `search`, `vu-narrow` or `unify`. Nothing is run yet.
    pub fn new(command: impl Into<String>) -> Self {
        Search(Some(Stage::Unread(command.into())))
    }
}

impl<'a> Call<'a> {
    pub(super) fn new(session: &'a mut Session) -> Self {
        Call { session, options: Options::default(), interrupt: None, on_progress: None }
    }

    /// Ends a command after this long.
    pub fn timeout(mut self, time: Duration) -> Self {
        self.options.limits.time = Some(time);
        self
    }

    /// Ends a command when a search has this many states or variants, or a run this many steps.
    pub fn max_states(mut self, states: usize) -> Self {
        self.options.limits.states = Some(states);
        self
    }

    /// Ends a command when the whole process holds this much. The default is three quarters of what is free.
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.options.limits.memory = Some(bytes);
        self
    }

    /// See [`Cancel`].
    pub fn cancelled_by(self, cancel: &Cancel) -> Self {
        Call { interrupt: Some(cancel.0.clone()), ..self }
    }

    /// The listener hears of a search as often as it has a new state, so it should be quick. See [`Progress`].
    pub fn on_progress(self, listener: impl FnMut(Progress) + 'static) -> Self {
        Call { on_progress: Some(Box::new(listener)), ..self }
    }

    /// Has `prove` take a constant for an unknown, whatever its equations say.
    ///
    /// ```
    /// let model = "mod GATE is protecting NAT . sort S . ops shut open : -> S [ctor] .
    ///                op KEY : -> Nat . eq KEY = 0 .
    ///                crl shut => open if KEY > 3 .
    ///              endm
    ///              search shut =>* open .";
    /// let report = fermata::Interpreter::new().call().parameter("KEY").prove(model);
    /// assert_eq!(report.answers[0].solutions[0].run[0].bindings["KEY"].text, "4");
    /// ```
    pub fn parameter(mut self, constant: impl Into<String>) -> Self {
        self.options.narrowing.parameters.push(constant.into());
        self
    }

    /// Writes the evidence for each symbolic query into a numbered folder within this one. See [`Self::certify`].
    pub fn certificates(mut self, directory: impl Into<PathBuf>) -> Self {
        self.options.narrowing.certificate = Some(directory.into());
        self
    }

    /// Runs modules and commands, as `fermata run` does.
    pub fn run<'i>(self, input: impl Into<Input<'i>>) -> Report {
        self.read(Mode::Run, input.into())
    }

    /// Answers each analysis as `fermata prove` does, and runs no other command.
    pub fn prove<'i>(self, input: impl Into<Input<'i>>) -> Report {
        self.read(Mode::Prove, input.into())
    }

    /// Defines the modules. The commands are read, and not run.
    ///
    /// ```
    /// let mut maude = fermata::Interpreter::new();
    /// let report = maude.call().load("fmod M is sort S . op a : -> S . endfm\nreduce a .");
    /// assert!(report.answers.is_empty());
    /// assert_eq!(maude.run("reduce in M : a .").answers[0].sort.as_deref(), Some("S"));
    /// ```
    pub fn load<'i>(self, input: impl Into<Input<'i>>) -> Report {
        self.read(Mode::Check, input.into())
    }

    /// Goes on up to the next solution. The last report may have none, and tells how the search ended. See [`Search`].
    pub fn next(mut self, search: &mut Search) -> Option<Report> {
        self.options.narrowing.will_continue = true;
        let (paused, report) = match search.0.take()? {
            Stage::Unread(command) => self.make(Mode::Run, |session| session.begin(NAMELESS, &command)),
            Stage::Paused(paused) => self.make(Mode::Run, |session| session.resume(*paused)),
        };
        let has_solution = report.answers.iter().any(|answer| !answer.solutions.is_empty());
        search.0 = paused.filter(|_| has_solution).map(|paused| Stage::Paused(Box::new(paused)));
        Some(report)
    }

    /// Checks one certificate without searching, and says in words what it proves.
    ///
    /// ```
    /// let (mut maude, folder) = (fermata::Interpreter::new(), tempfile::tempdir().unwrap());
    /// let report = maude.call().certificates(folder.path()).prove(
    ///     "mod DOOR is sort S . ops shut open locked : -> S [ctor] . rl shut => open . endm
    ///      search shut =>* locked .",
    /// );
    /// let certificate = report.answers[0].certificate.as_ref().unwrap();
    /// assert!(maude.call().certify(certificate).unwrap().starts_with("unreachable"));
    ///
    /// std::fs::write(certificate.join("model.maude"), "").unwrap();
    /// assert!(matches!(maude.call().certify(certificate), Err(fermata::Refusal::Rejected(_))));
    /// ```
    pub fn certify(self, certificate: impl AsRef<Path>) -> Result<String, Refusal> {
        self.make(Mode::Run, |session| narrowing::judge_watched(session, certificate.as_ref())).0
    }

    fn read(self, mode: Mode, input: Input) -> Report {
        let work = |session: &mut Session| match input {
            Input::Text(text) => session.run_text(NAMELESS, text),
            Input::Command(text) => session.run_command(NAMELESS, text),
            Input::File(path) => session.run_file(path),
            Input::TChecker(model, labels) => Foreign { files: &[model.into()], labels }.prove(session),
            Input::Imitator(model, property) => {
                Foreign { files: &[model.into(), property.into()], labels: &[] }.prove(session)
            }
        };
        self.make(mode, work).1
    }

    fn make<T>(self, mode: Mode, work: impl FnOnce(&mut Session) -> T) -> (T, Report) {
        let Call { session, mut options, interrupt, on_progress } = self;
        options.narrowing.wants_picture = true;
        session.configure(Options { mode, ..options }, interrupt);
        session.console.on_progress.replace(on_progress.map(|mut listener| {
            Box::new(move |states, waiting, depth| listener(Progress { states, waiting, depth })) as _
        }));
        let value = work(session);
        session.console.on_progress.take();
        session.revive();
        (value, Report::take(&session.console))
    }
}
