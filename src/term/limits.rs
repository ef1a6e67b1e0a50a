//! Stopping a long computation.
//!
//! Each piece of work has a [`Cancellation`], which every thread that takes part installs. The free functions act
//! on the one that is installed. A thread with none is never stopped.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::marker::PhantomData;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize};
use std::sync::{Arc, Mutex, PoisonError};

/// Why a computation was cut short from outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stopped {
    Timeout,
    Memory,
    /// With the limit.
    States(usize),
    Interrupt,
}

struct Flags {
    /// Zero, or the code of a `Stopped`.
    request: AtomicU8,
    heeded: AtomicBool,
    most_states: AtomicUsize,
    states_seen: AtomicUsize,
}

impl Flags {
    const fn new() -> Self {
        Flags {
            request: AtomicU8::new(0),
            heeded: AtomicBool::new(false),
            most_states: AtomicUsize::new(usize::MAX),
            states_seen: AtomicUsize::new(0),
        }
    }

    #[cold]
    fn heed(&self, request: u8) -> Stopped {
        self.heeded.store(true, Relaxed);
        match request {
            1 => Stopped::Timeout,
            2 => Stopped::Memory,
            3 => Stopped::States(self.most_states.load(Relaxed)),
            _ => Stopped::Interrupt,
        }
    }
}

/// Never written.
static UNLIMITED: Flags = Flags::new();

/// Flags are used again and never freed, so that `poll` can follow a plain reference.
static SPARE: Mutex<Vec<&'static Flags>> = Mutex::new(Vec::new());

struct Lease(&'static Flags);

impl Drop for Lease {
    fn drop(&mut self) {
        SPARE.lock().unwrap_or_else(PoisonError::into_inner).push(self.0);
    }
}

thread_local! {
    static INSTALLED: RefCell<Option<Cancellation>> = const { RefCell::new(None) };
    /// Those of `INSTALLED`. With no destructor to register, reading this is one load.
    static FLAGS: Cell<&'static Flags> = const { Cell::new(&UNLIMITED) };
}

/// A request to stop, a limit on states, and the count of states. Clones share them.
#[derive(Clone)]
pub struct Cancellation(Arc<Lease>);

impl Cancellation {
    pub fn new(most_states: Option<usize>) -> Self {
        let spare = SPARE.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let flags = spare.unwrap_or_else(|| Box::leak(Box::new(Flags::new())));
        let cancellation = Cancellation(Arc::new(Lease(flags)));
        cancellation.limit_states(most_states);
        cancellation.reset();
        cancellation
    }

    pub fn limit_states(&self, most_states: Option<usize>) {
        self.flags().most_states.store(most_states.unwrap_or(usize::MAX), Relaxed);
    }

    /// That of this thread's work, to hand to a thread that helps with it.
    pub fn current() -> Self {
        INSTALLED.with_borrow(Option::clone).unwrap_or_else(|| Cancellation::new(None))
    }

    /// Governs this thread until the result is dropped.
    pub fn install(&self) -> Installed {
        Installed { outer: replace_installed(Some(self.clone())), on_this_thread: PhantomData }
    }

    /// Makes every `poll` fail until `reset`.
    pub fn request_stop(&self, reason: Stopped) {
        let code = match reason {
            Stopped::Timeout => 1,
            Stopped::Memory => 2,
            Stopped::States(_) => 3,
            Stopped::Interrupt => 4,
        };
        self.flags().request.store(code, Relaxed);
    }

    pub fn reset(&self) {
        let flags = self.flags();
        flags.request.store(0, Relaxed);
        flags.heeded.store(false, Relaxed);
        flags.states_seen.store(0, Relaxed);
    }

    fn flags(&self) -> &'static Flags {
        self.0.0
    }
}

/// Gives the thread back to the cancellation that it had before.
#[must_use]
pub struct Installed {
    outer: Option<Cancellation>,
    on_this_thread: PhantomData<*const ()>,
}

impl Drop for Installed {
    fn drop(&mut self) {
        replace_installed(self.outer.take());
    }
}

fn replace_installed(new: Option<Cancellation>) -> Option<Cancellation> {
    FLAGS.set(new.as_ref().map_or(&UNLIMITED, Cancellation::flags));
    INSTALLED.replace(new)
}

/// Stops this thread's work.
pub fn request_stop(reason: Stopped) {
    Cancellation::current().request_stop(reason);
}

/// Fails if a `poll` has failed since the last reset, and so some work may have been left undone.
pub fn cut_short() -> Result<(), Stopped> {
    if FLAGS.get().heeded.load(Relaxed) { poll() } else { Ok(()) }
}

#[inline]
pub fn poll() -> Result<(), Stopped> {
    let flags = FLAGS.get();
    match flags.request.load(Relaxed) {
        0 => Ok(()),
        request => Err(flags.heed(request)),
    }
}

/// `poll`, for a search that has this many states and wants another.
#[inline]
pub fn poll_states(count: usize) -> Result<(), Stopped> {
    let flags = FLAGS.get();
    if count > flags.states_seen.load(Relaxed) && !std::ptr::eq(flags, &UNLIMITED) {
        flags.states_seen.store(count, Relaxed);
    }
    let most = flags.most_states.load(Relaxed);
    if count >= most {
        request_stop(Stopped::States(most));
    }
    poll()
}

/// The most that any search has had since the last reset.
#[inline]
pub fn states_seen() -> usize {
    FLAGS.get().states_seen.load(Relaxed)
}

impl fmt::Display for Stopped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Stopped::Timeout => f.write_str("the time limit was reached"),
            Stopped::Memory => f.write_str("the memory limit was reached"),
            Stopped::States(most) => write!(f, "the limit of {most} states was reached"),
            Stopped::Interrupt => f.write_str("it was interrupted"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stop_reaches_the_threads_that_were_handed_the_cancellation_and_no_other() {
        let _installed = Cancellation::new(Some(3)).install();
        assert_eq!((poll_states(2), poll_states(3)), (Ok(()), Err(Stopped::States(3))));
        let handed = Cancellation::current();
        let helper = std::thread::spawn(move || {
            let before = poll();
            let _installed = handed.install();
            (before, poll())
        });
        assert_eq!(helper.join().unwrap(), (Ok(()), Err(Stopped::States(3))));

        let inner = Cancellation::new(None).install();
        assert_eq!((cut_short(), states_seen(), poll_states(9)), (Ok(()), 0, Ok(())));
        drop(inner);
        assert_eq!((cut_short(), states_seen()), (Err(Stopped::States(3)), 3));
    }
}
