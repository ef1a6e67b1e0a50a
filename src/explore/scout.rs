//! The use of a second core: another thread runs the rivals of a long search, on a module of its own, and tells which one ends.
//!
//! That is only advice. The portfolio then runs that rival itself, so no verdict rests on the other thread.

use std::rc::Rc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::rivals::{TURN, rivals};
use super::search::Search;
use super::settings::Settings;
use crate::symbolic::{Query, System};
use crate::term::{Cancellation, Stopped};

/// How much the scout yields to other work, as `nice` counts it.
#[cfg(target_os = "linux")]
const NICENESS: i32 = 5;

/// How long a scout has to notice that it was stopped.
const PATIENCE: Duration = Duration::from_millis(300);

/// A rival, and the effort with which it decided the query.
#[derive(Clone, Copy)]
pub struct Advice {
    pub(super) rival: usize,
    pub(super) effort: usize,
}

/// The other thread. It is stopped when this is dropped.
pub struct Scout {
    cancellation: Cancellation,
    receiver: Receiver<Advice>,
    thread: Option<JoinHandle<()>>,
}

impl Scout {
    /// The work should end in `advise`.
    pub fn send(
        stack_size: usize,
        work: impl FnOnce(Cancellation) -> Option<Advice> + Send + 'static,
    ) -> Option<Self> {
        let (cancellation, (sender, receiver)) = (Cancellation::new(None), channel());
        let own = cancellation.clone();
        let run = move || {
            // Elsewhere this would hold for the whole process.
            #[cfg(target_os = "linux")]
            let _ = rustix::process::nice(NICENESS);
            let _installed = own.install();
            work(own).into_iter().for_each(|advice| _ = sender.send(advice));
        };
        let thread = thread::Builder::new().stack_size(stack_size).spawn(run).ok()?;
        Some(Scout { cancellation, receiver, thread: Some(thread) })
    }

    pub(super) fn advice(&self) -> Option<Advice> {
        self.receiver.try_recv().ok()
    }
}

impl Drop for Scout {
    /// The thread frees Z3's context as it ends, and should not be doing so while the process exits.
    fn drop(&mut self) {
        self.cancellation.request_stop(Stopped::Interrupt);
        let ending = std::iter::repeat_with(|| self.receiver.recv_timeout(PATIENCE)).find_map(Result::err);
        if let (Some(RecvTimeoutError::Disconnected), Some(thread)) = (ending, self.thread.take()) {
            // A fault of the scout's has been reported, and costs only its advice.
            let _ = thread.join();
        }
    }
}

/// Gives each rival the same time, until one decides the query.
pub fn advise(system: Rc<System>, query: Query, settings: Settings) -> Result<Option<Advice>, Stopped> {
    let mut rivals = rivals(&system, &query, settings);
    let mut times = vec![Duration::ZERO; rivals.len()];
    let begin = |settings| {
        Search::new(system.clone(), query.clone(), Settings { skips_audit: true, jobs: 1, ..settings })
    };
    while let Some(rival) = (0..rivals.len()).filter(|&it| !rivals[it].has_failed).min_by_key(|&it| times[it])
    {
        let (began, effort) = (Instant::now(), rivals[rival].effort + TURN);
        if rivals[rival].work(effort, &begin)? {
            return Ok(Some(Advice { rival, effort }));
        }
        times[rival] += began.elapsed();
    }
    Ok(None)
}
