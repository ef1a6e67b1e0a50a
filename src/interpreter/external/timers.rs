//! The clock, and timers. Times are in nanoseconds.

use std::thread;
use std::time::{Duration, Instant, SystemTime};

use super::Host;
use super::handles::Handles;
use super::request::{Reply, Request};
use crate::syntax::{Diagnostic, Span};
use crate::term::{Stopped, Term, poll};

/// How long a wait goes without a look for a request to stop.
const NAP: Duration = Duration::from_millis(10);

/// A timer that is not running has no alarm.
#[derive(Default)]
pub struct Timers(Handles<Option<Alarm>>);

struct Alarm {
    due: Instant,
    period: Option<Duration>,
    time_out: Term,
}

impl Timers {
    pub(super) fn serve(&mut self, host: &Host, request: &Request) -> Option<Reply> {
        match (request.handle, request.purpose, request.details) {
            (None, "getTimeSinceEpoch", []) => {
                let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
                request.reply("gotTimeSinceEpoch", request.natural(now.as_nanos()))
            }
            (None, purpose @ ("getDateAndTime" | "getLocalDateAndTime"), _) => {
                let message = format!("`{purpose}` gets no reply: fermata does not support calendar dates");
                host.report(Diagnostic::error(Span::default(), message));
                Some(Reply::Later)
            }
            (None, "createTimer", []) => {
                request.reply("createdTimer", request.object(self.0.insert(0, None)))
            }
            (Some(handle), "startTimer", [mode, length]) => {
                let is_periodic = request.is(mode, "periodicSymbol");
                let timer = self.0.get(handle)?;
                if !is_periodic && !request.is(mode, "oneShotSymbol") {
                    return request.error("timeError", "Bad timer mode.");
                }
                let Some(length) = request.integer(length).filter(|&length| length > 0) else {
                    return request.error("timeError", "Bad timer start value.");
                };
                let length = Duration::from_nanos(length);
                *timer = Some(Alarm {
                    due: Instant::now().checked_add(length)?,
                    period: is_periodic.then_some(length),
                    time_out: request.message_back("timeOut", [])?,
                });
                request.reply("startedTimer", [])
            }
            (Some(handle), "stopTimer", []) => {
                // As in Maude, a timer that is not running takes the request in silence.
                self.0.get(handle)?.take().map_or(Some(Reply::Later), |_| request.reply("stoppedTimer", []))
            }
            (Some(handle), "deleteTimer", []) => {
                self.0.remove(handle)?;
                request.reply("deletedTimer", [])
            }
            _ => None,
        }
    }

    /// Adds the message of the alarm that is due first, if its time has come. One at a time, they keep their order
    /// when rewriting is late.
    pub fn ring(&mut self, replies: &mut Vec<Term>) {
        let Some(timer) =
            self.next().filter(|timer| timer.as_ref().is_some_and(|it| it.due <= Instant::now()))
        else {
            return;
        };
        if let Some(alarm) = timer.take() {
            replies.push(alarm.time_out.clone());
            let again = alarm.period.and_then(|period| alarm.due.checked_add(period));
            *timer = again.map(|due| Alarm { due, ..alarm });
        }
    }

    /// Waits for the next alarm, if there is one.
    pub fn sleep(&mut self, replies: &mut Vec<Term>) -> Result<(), Stopped> {
        let Some(Some(Alarm { due, .. })) = self.next() else { return Ok(()) };
        while let Some(rest) = due.checked_duration_since(Instant::now()) {
            poll()?;
            thread::sleep(rest.min(NAP));
        }
        self.ring(replies);
        Ok(())
    }

    fn next(&mut self) -> Option<&mut Option<Alarm>> {
        self.0.all().filter(|timer| timer.is_some()).min_by_key(|timer| timer.as_ref().map(|alarm| alarm.due))
    }
}
