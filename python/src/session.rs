//! The calls that `_interpreter.py` makes.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use fermata::{Call, Input, Progress, Refusal, Search};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::options::Options;
use crate::results::{self, Classes};
use crate::worker::{State, Worker};

/// One of the dataclasses of that name, each known by its fields.
#[derive(FromPyObject)]
enum Source {
    Text { text: String },
    Command { command: String },
    File { path: PathBuf },
    TChecker { model: PathBuf, labels: Vec<String> },
    Imitator { model: PathBuf, property: PathBuf },
}

impl Source {
    fn as_input(&self) -> Input<'_> {
        match self {
            Source::Text { text } => Input::Text(text),
            Source::Command { command } => Input::Command(command),
            Source::File { path } => Input::File(path),
            Source::TChecker { model, labels } => Input::TChecker(model, labels),
            Source::Imitator { model, property } => Input::Imitator(model, property),
        }
    }
}

type Given<'py> = Bound<'py, PyDict>;
type Object<'py> = PyResult<Bound<'py, PyAny>>;

#[pyclass(frozen, module = "fermata._native")]
pub struct Session {
    worker: Worker,
    searches_opened: AtomicU64,
}

#[pymethods]
impl Session {
    #[new]
    fn new() -> PyResult<Self> {
        Ok(Session { worker: Worker::start()?, searches_opened: AtomicU64::new(0) })
    }

    fn load<'py>(&self, source: Source, options: &Given<'py>) -> Object<'py> {
        let report = self.call(options, move |call, _| call.load(source.as_input()))?;
        results::report(options.py(), report)
    }

    fn run<'py>(&self, source: Source, options: &Given<'py>) -> Object<'py> {
        let report = self.call(options, move |call, _| call.run(source.as_input()))?;
        results::report(options.py(), report)
    }

    fn prove<'py>(&self, source: Source, options: &Given<'py>) -> Object<'py> {
        let report = self.call(options, move |call, _| call.prove(source.as_input()))?;
        results::report(options.py(), report)
    }

    /// How the check came out, and the claim or the reason.
    fn certify(&self, certificate: PathBuf, options: &Given) -> PyResult<(&'static str, String)> {
        Ok(match self.call(options, move |call, _| call.certify(certificate))? {
            Ok(claim) => ("accepted", claim),
            Err(Refusal::Rejected(why)) => ("rejected", why),
            Err(Refusal::Undecided(why)) => ("undecided", why),
        })
    }

    fn open_search(&self, command: String) -> u64 {
        let number = self.searches_opened.fetch_add(1, Ordering::Relaxed);
        self.worker.post(move |state| _ = state.searches.insert(number, Search::new(command)));
        number
    }

    fn advance_search<'py>(&self, number: u64, options: &Given<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let report = self.call(options, move |call, searches| call.next(searches.get_mut(&number)?))?;
        report.map(|report| results::report(options.py(), report)).transpose()
    }

    fn close_search(&self, number: u64) {
        self.worker.post(move |state| _ = state.searches.remove(&number));
    }
}

impl Session {
    fn call<T: Send + 'static>(
        &self,
        given: &Given,
        work: impl FnOnce(Call, &mut HashMap<u64, Search>) -> T + Send + 'static,
    ) -> PyResult<T> {
        let (options, callback) = Options::read(given)?;
        let latest = Arc::new(Mutex::new(None::<Progress>));
        let written = latest.clone();
        let job = move |state: &mut State, cancel: &_| {
            let note =
                move |progress| *written.lock().unwrap_or_else(PoisonError::into_inner) = Some(progress);
            let call = state.interpreter.call().cancelled_by(cancel).on_progress(note);
            work(options.apply(call), &mut state.searches)
        };
        let tell_progress = || {
            let progress = latest.lock().unwrap_or_else(PoisonError::into_inner).take();
            let Some((callback, progress)) = callback.as_ref().zip(progress) else { return Ok(()) };
            callback.call1((Classes::new(given.py())?.progress(progress)?,)).map(drop)
        };
        self.worker.run(given.py(), job, tell_progress)
    }
}
