//! Stopping a long computation, and recursion that cannot overflow the stack.

use std::fmt;
use std::sync::atomic::{AtomicU8, Ordering};

/// Why a computation was cut short from outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stopped {
    Timeout = 1,
    Memory,
    Interrupt,
}

static REQUEST: AtomicU8 = AtomicU8::new(0);

/// Makes every `poll` fail until `resume`. Safe to call from another thread.
pub fn request_stop(reason: Stopped) {
    REQUEST.store(reason as u8, Ordering::Relaxed);
}

pub fn resume() {
    REQUEST.store(0, Ordering::Relaxed);
}

#[inline]
pub fn poll() -> Result<(), Stopped> {
    match REQUEST.load(Ordering::Relaxed) {
        0 => Ok(()),
        1 => Err(Stopped::Timeout),
        2 => Err(Stopped::Memory),
        _ => Err(Stopped::Interrupt),
    }
}

/// Runs one level of a recursion on a term's depth, on a new stack segment if this one is nearly full.
#[inline]
pub fn deep<R>(level: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(256 << 10, 32 << 20, level)
}

impl fmt::Display for Stopped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Stopped::Timeout => "the time limit was reached",
            Stopped::Memory => "the memory limit was reached",
            Stopped::Interrupt => "it was interrupted",
        })
    }
}
