//! The thread that owns an interpreter. Python's threads only wait for it, and without Python's lock.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Mutex, PoisonError};
use std::thread::{self, JoinHandle, ThreadId};
use std::time::Duration;
use std::{io, process};

use fermata::{Cancel, Interpreter, Search};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// Only the pages that are touched cost memory.
const STACK: usize = 256 << 20;

/// How often a waiting thread looks for Ctrl-C, and tells of progress.
const PERIOD: Duration = Duration::from_millis(50);

/// How long a job has to notice that it was cancelled.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct State {
    pub interpreter: Interpreter,
    /// Those that Python is iterating over.
    pub searches: HashMap<u64, Search>,
}

type Job = Box<dyn FnOnce(&mut State) + Send>;

pub struct Worker {
    /// Taken only to drop them.
    thread: Option<(Sender<Job>, JoinHandle<()>)>,
    /// A forked child has a copy of this struct, and no thread.
    process: u32,
    /// Whether a job was cancelled in a step that cannot be stopped, and so may still be running.
    may_be_stuck: AtomicBool,
    /// The threads that wait for a job. A callback of theirs would wait behind that job for ever.
    callers: Mutex<Vec<ThreadId>>,
}

impl Worker {
    pub fn start() -> io::Result<Self> {
        let (jobs, queue) = mpsc::channel::<Job>();
        let thread = thread::Builder::new().stack_size(STACK).spawn(move || {
            let mut state = State::default();
            queue.into_iter().for_each(|job| job(&mut state));
        })?;
        Ok(Worker {
            thread: Some((jobs, thread)),
            process: process::id(),
            may_be_stuck: AtomicBool::new(false),
            callers: Mutex::default(),
        })
    }

    fn is_inherited(&self) -> bool {
        self.process != process::id()
    }

    /// Does not wait. A worker that has ended drops the job.
    pub fn post(&self, job: impl FnOnce(&mut State) + Send + 'static) {
        if let Some((jobs, _)) = self.thread.as_ref().filter(|_| !self.is_inherited()) {
            let _ = jobs.send(Box::new(job));
        }
    }

    /// Waits for the job. An exception from a signal or from `meanwhile` cancels it.
    pub fn run<T: Send + 'static>(
        &self,
        py: Python,
        job: impl FnOnce(&mut State, &Cancel) -> T + Send + 'static,
        meanwhile: impl Fn() -> PyResult<()>,
    ) -> PyResult<T> {
        if self.is_inherited() {
            return Err(PyRuntimeError::new_err("this interpreter is another process's; make one in each"));
        }
        let (caller, callers) =
            (thread::current().id(), || self.callers.lock().unwrap_or_else(PoisonError::into_inner));
        if callers().contains(&caller) {
            return Err(PyRuntimeError::new_err(
                "this interpreter is busy with the call that has called back",
            ));
        }
        callers().push(caller);
        let outcome = self.wait_for(py, job, meanwhile);
        callers().retain(|&other| other != caller);
        outcome
    }

    fn wait_for<T: Send + 'static>(
        &self,
        py: Python,
        job: impl FnOnce(&mut State, &Cancel) -> T + Send + 'static,
        meanwhile: impl Fn() -> PyResult<()>,
    ) -> PyResult<T> {
        let (sender, mut result) = mpsc::channel();
        let cancel = Cancel::default();
        let handed = cancel.clone();
        self.post(move |state| _ = sender.send(job(state, &handed)));
        let mut wait = |time| {
            let result = &mut result;
            py.detach(move || result.recv_timeout(time))
        };
        loop {
            match wait(PERIOD) {
                Ok(value) => return Ok(value),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("the interpreter has ended, by a fault in fermata"));
                }
            }
            if let Err(exception) = py.check_signals().and_then(|()| meanwhile()) {
                cancel.cancel();
                self.may_be_stuck.fetch_or(wait(PATIENCE).is_err(), Ordering::Relaxed);
                return Err(exception);
            }
        }
    }
}

impl Drop for Worker {
    /// The thread frees Z3's context as it ends, and must not be doing so while the process exits.
    fn drop(&mut self) {
        let Some((jobs, thread)) = self.thread.take() else { return };
        if self.is_inherited() {
            return std::mem::forget((jobs, thread));
        }
        drop(jobs);
        if !*self.may_be_stuck.get_mut() {
            // A panic has been reported by the call that met it.
            let _ = thread.join();
        }
    }
}
