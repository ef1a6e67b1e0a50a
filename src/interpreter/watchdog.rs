//! Stops a command that runs too long or takes too much memory, through the flag that the engines poll.

use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant};
use std::{fs, thread};

use crate::term::{Stopped, request_stop, resume};

const PERIOD: Duration = Duration::from_millis(10);

/// What each command may use.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    pub time: Option<Duration>,
    /// In bytes. By default, most of what the machine has free.
    pub memory: Option<u64>,
}

/// When the running command began.
type Running = Mutex<Option<Instant>>;

pub struct Watchdog(Arc<Running>);

impl Watchdog {
    pub fn new(limits: Limits) -> Self {
        let running = Arc::default();
        let watched = Arc::downgrade(&running);
        thread::spawn(move || watch(&watched, limits));
        Watchdog(running)
    }

    pub fn start(&self) {
        self.set(Some(Instant::now()));
    }

    pub fn stop(&self) {
        self.set(None);
    }

    fn set(&self, began: Option<Instant>) {
        let mut running = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        *running = began;
        resume();
    }
}

fn watch(running: &Weak<Running>, limits: Limits) {
    thread::sleep(PERIOD);
    let most = limits.memory.or_else(default_memory_limit).unwrap_or(u64::MAX);
    let mut previous = 0;
    while let Some(running) = running.upgrade() {
        let resident = resident_memory().unwrap_or(0);
        if let Some(began) = *running.lock().unwrap_or_else(PoisonError::into_inner) {
            if limits.time.is_some_and(|time| began.elapsed() >= time) {
                request_stop(Stopped::Timeout);
            // The allocator keeps what a stopped command freed, so only growth counts against the next.
            } else if resident > most.max(previous) {
                request_stop(Stopped::Memory);
            }
        }
        previous = resident;
        thread::sleep(PERIOD);
    }
}

/// In bytes.
pub fn resident_memory() -> Option<u64> {
    kibibytes("/proc/self/status", "VmRSS:")
}

/// Leaves room for a table to double before the next look.
fn default_memory_limit() -> Option<u64> {
    let container =
        fs::read_to_string("/sys/fs/cgroup/memory.max").ok().and_then(|max| max.trim().parse().ok());
    let free = kibibytes("/proc/meminfo", "MemAvailable:")?;
    Some(free.min(container.unwrap_or(u64::MAX)) / 4 * 3)
}

/// The figure that a line of a Linux status file gives in KiB, in bytes.
fn kibibytes(file: &str, key: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    let figure = text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?;
    Some(figure.parse::<u64>().ok()? << 10)
}
