//! Stops a command that runs too long or takes too much memory, through the cancellation that the engines poll.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::thread;
use std::time::{Duration, Instant};

use super::gauge::Gauge;
use crate::interpreter::output::progress::Progress;
use crate::term::{Cancellation, Installed, Stopped, cut_short, request_stop};

const PERIOD: Duration = Duration::from_millis(10);

/// The processor time that a command has to notice a request to stop.
const PATIENCE: Duration = Duration::from_secs(3);

/// The most that a command may add when it begins near the memory limit or above it.
const SLACK: u64 = 32 << 20;

/// What each command may use.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    pub time: Option<Duration>,
    /// In bytes. By default, most of what the machine has free.
    pub memory: Option<u64>,
    pub states: Option<usize>,
    /// Ends the process, when a command goes on in work that cannot poll, such as one huge product.
    pub last_resort: Option<fn(Stopped) -> !>,
}

/// Once it is set, it stops every command. A request to the cancellation lasts only for the one that is running.
pub type Interrupt = Arc<AtomicBool>;

/// What the watchdog's thread goes by.
struct Orders {
    /// When the running command began.
    began: Option<Instant>,
    limits: Limits,
    interrupt: Option<Interrupt>,
}

impl Orders {
    fn is_interrupted(&self) -> bool {
        self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }
}

pub struct Watchdog {
    orders: Arc<Mutex<Orders>>,
    pub cancellation: Cancellation,
    /// From `start` to `stop`.
    installed: Cell<Option<Installed>>,
}

impl Watchdog {
    pub fn new(limits: Limits, cancellation: Cancellation, progress: Progress) -> Self {
        let orders = Arc::new(Mutex::new(Orders { began: None, limits, interrupt: None }));
        let (watched, handed) = (Arc::downgrade(&orders), cancellation.clone());
        thread::spawn(move || {
            let _installed = handed.install();
            watch(&watched, &progress);
        });
        Watchdog { orders, cancellation, installed: Cell::new(None) }
    }

    /// For the commands that follow.
    pub fn configure(&self, limits: Limits, interrupt: Option<Interrupt>) {
        *self.orders() = Orders { began: None, limits, interrupt };
        self.cancellation.limit_states(limits.states);
    }

    pub fn is_interrupted(&self) -> bool {
        self.orders().is_interrupted()
    }

    /// Puts this thread under the limits. A second call begins the count again.
    pub fn start(&self) {
        let installed = self.installed.take().unwrap_or_else(|| self.cancellation.install());
        self.installed.set(Some(installed));
        self.set(Some(Instant::now()));
    }

    /// Fails if the work since `start` was cut short.
    pub fn stop(&self) -> Result<(), Stopped> {
        let outcome = self.installed.take().map_or(Ok(()), |_installed| cut_short());
        self.set(None);
        outcome
    }

    fn set(&self, began: Option<Instant>) {
        let mut orders = self.orders();
        orders.began = began;
        self.cancellation.reset();
    }

    fn orders(&self) -> MutexGuard<'_, Orders> {
        self.orders.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What is known of the running command.
struct Watched {
    began: Instant,
    most_memory: u64,
    /// Why it was asked to stop, the processor time of the process then, and how long it had run.
    asked: Option<(Stopped, Duration, Duration)>,
}

fn watch(orders: &Weak<Mutex<Orders>>, progress: &Progress) {
    // Most runs have ended by now, and have paid nothing for the gauge.
    thread::sleep(PERIOD);
    let mut gauge = Gauge::default();
    let free = gauge.free_memory();
    let mut watched: Option<Watched> = None;
    while let Some(orders) = orders.upgrade() {
        let measured = gauge.resident_memory();
        let resident = measured.unwrap_or(0);
        let guard = orders.lock().unwrap_or_else(PoisonError::into_inner);
        if let Orders { began: Some(began), limits, .. } = *guard {
            if guard.is_interrupted() {
                request_stop(Stopped::Interrupt);
            }
            let (most_memory, ceiling) = memory_bounds(limits.memory, free);
            progress.draw(measured);
            // The allocator may still hold what a stopped command freed.
            let allowed = most_memory.max(resident + SLACK.min(most_memory / 8));
            watched.take_if(|watched| watched.began != began);
            let watched = watched.get_or_insert(Watched { began, most_memory: allowed, asked: None });
            watched.most_memory = watched.most_memory.min(allowed);
            if let Some(reason) = watched.check(limits.time, resident, &mut gauge)
                && let Some(end_process) = limits.last_resort
                && (resident > ceiling.max(watched.most_memory + SLACK) || watched.is_stuck(&mut gauge))
            {
                end_process(reason);
            }
        }
        drop(guard);
        thread::sleep(PERIOD);
    }
}

/// Where a command is asked to stop, and where the process is ended if it does not.
fn memory_bounds(limit: Option<u64>, free: Option<u64>) -> (u64, u64) {
    let free = free.unwrap_or(u64::MAX);
    // The default leaves room for a table to double before the next look.
    let most = limit.unwrap_or(free / 4 * 3);
    (most, most.max(free / 16 * 15))
}

impl Watched {
    /// Asks the command to stop if it has passed a limit, now or earlier.
    fn check(&mut self, time: Option<Duration>, resident: u64, gauge: &mut Gauge) -> Option<Stopped> {
        let elapsed = self.began.elapsed();
        let reason = match self.asked {
            Some((reason, ..)) => return Some(reason),
            None if time.is_some_and(|time| elapsed >= time) => Stopped::Timeout,
            None if resident > self.most_memory => Stopped::Memory,
            None => return None,
        };
        request_stop(reason);
        self.asked = Some((reason, gauge.processor_time().unwrap_or_default(), elapsed));
        Some(reason)
    }

    /// Counts processor time, since waiting for a slow reader is no fault. A command that has noticed the
    /// request gets longer, to report and to free what it has built.
    fn is_stuck(&self, gauge: &mut Gauge) -> bool {
        self.asked.zip(gauge.processor_time()).is_some_and(|((_, then, had_run), now)| {
            now.saturating_sub(then)
                > if cut_short().is_err() { 4 * PATIENCE + 2 * had_run } else { PATIENCE }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_a_limit_a_command_stops_within_the_memory_of_the_machine() {
        let mut machine = sysinfo::System::new();
        machine.refresh_memory();
        let (most, ceiling) = memory_bounds(None, Gauge::default().free_memory());
        assert!(0 < most && most < ceiling && ceiling < machine.total_memory(), "{most} {ceiling}");
    }
}
