//! Stopping a long computation, and recursion that cannot overflow the stack.

use std::cell::Cell;
use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize, Ordering};

/// Why a computation was cut short from outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stopped {
    Timeout = 1,
    Memory,
    States,
    Interrupt,
}

static REQUEST: AtomicU8 = AtomicU8::new(0);
static HEEDED: AtomicBool = AtomicBool::new(false);
static MOST_STATES: AtomicUsize = AtomicUsize::new(usize::MAX);
static STATES_SEEN: AtomicUsize = AtomicUsize::new(0);

/// Makes every `poll` fail until `resume`. Safe to call from another thread.
pub fn request_stop(reason: Stopped) {
    REQUEST.store(reason as u8, Ordering::Relaxed);
}

pub fn resume() {
    REQUEST.store(0, Ordering::Relaxed);
    HEEDED.store(false, Ordering::Relaxed);
    STATES_SEEN.store(0, Ordering::Relaxed);
}

/// Fails if a `poll` has failed since `resume`, and so some work may have been left undone.
pub fn cut_short() -> Result<(), Stopped> {
    if HEEDED.load(Ordering::Relaxed) { poll() } else { Ok(()) }
}

#[inline]
pub fn poll() -> Result<(), Stopped> {
    match REQUEST.load(Ordering::Relaxed) {
        0 => Ok(()),
        request => Err(heed(request)),
    }
}

#[cold]
fn heed(request: u8) -> Stopped {
    HEEDED.store(true, Ordering::Relaxed);
    match request {
        1 => Stopped::Timeout,
        2 => Stopped::Memory,
        3 => Stopped::States,
        _ => Stopped::Interrupt,
    }
}

/// `poll`, for a search that has this many states and wants another.
#[inline]
pub fn poll_states(count: usize) -> Result<(), Stopped> {
    if count > states_seen() {
        STATES_SEEN.store(count, Ordering::Relaxed);
    }
    if count >= MOST_STATES.load(Ordering::Relaxed) {
        request_stop(Stopped::States);
    }
    poll()
}

/// The most that any search has had since `resume`.
#[inline]
pub fn states_seen() -> usize {
    STATES_SEEN.load(Ordering::Relaxed)
}

pub fn limit_states(most: Option<usize>) {
    MOST_STATES.store(most.unwrap_or(usize::MAX), Ordering::Relaxed);
}

const SEGMENT: usize = 32 << 20;
const RED_ZONE: usize = 256 << 10;

thread_local! {
    /// The address down to which the stack is known to have room.
    static STACK_FLOOR: Cell<usize> = const { Cell::new(usize::MAX) };
}

#[inline(always)]
fn stack_address() -> usize {
    let probe = 0u8;
    std::ptr::from_ref(&probe).addr()
}

/// Runs one level of a recursion on a term's depth, on a new stack segment if this one is nearly full.
#[inline(always)]
pub fn deep<R>(level: impl FnOnce() -> R) -> R {
    if stack_address() > STACK_FLOOR.get() { level() } else { grow(level) }
}

#[cold]
#[inline(never)]
fn grow<R>(level: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(RED_ZONE, SEGMENT, || {
        let _segment = Segment::enter();
        level()
    })
}

/// Sets the floor for the segment in use, and holds the one to restore on leaving it.
struct Segment(usize);

impl Segment {
    fn enter() -> Self {
        let room = stacker::remaining_stack().unwrap_or(0).saturating_sub(RED_ZONE);
        let outer = STACK_FLOOR.replace(stack_address() - room);
        // With more room than a new segment has, this is the thread's own stack, whose floor stays valid.
        Segment(if outer == usize::MAX && room > SEGMENT { STACK_FLOOR.get() } else { outer })
    }
}

impl Drop for Segment {
    fn drop(&mut self) {
        STACK_FLOOR.set(self.0);
    }
}

impl fmt::Display for Stopped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Stopped::Timeout => f.write_str("the time limit was reached"),
            Stopped::Memory => f.write_str("the memory limit was reached"),
            Stopped::States => {
                write!(f, "the limit of {} states was reached", MOST_STATES.load(Ordering::Relaxed))
            }
            Stopped::Interrupt => f.write_str("it was interrupted"),
        }
    }
}
