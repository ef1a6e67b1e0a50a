//! Sends the scout of a long search. Terms cannot cross threads, so it reads its module as the checker of a certificate does.

use std::rc::Rc;
use std::thread::available_parallelism;

use super::format::Reader;
use super::setting::{Subject, silent_session};
use crate::explore::{Scout, Settings, advise};
use crate::interpreter::{Context, Options, stack_size};
use crate::term::Cancellation;

/// `None` if there is no second core, or `--jobs 1` forbids its use.
pub fn send_scout(cx: &Context, subject: Subject, is_sliced: bool, settings: Settings) -> Option<Scout> {
    let cores =
        cx.options.narrowing.jobs.map_or_else(|| available_parallelism().map_or(1, usize::from), usize::from);
    let (model, setting) = (cores > 1).then(|| (subject.model(cx), subject.setting()))?;
    Scout::send(stack_size(), move |cancellation| {
        // A session withdraws a request to stop when it begins a command, so it gets a cancellation of its own.
        let mut session = silent_session(Options::default(), &model, Cancellation::new(None));
        let _installed = cancellation.install();
        let (cx, whole) = setting.stage(&mut session).ok()?;
        let query = Reader(&cx).query(&setting.query).ok()?;
        let system = if is_sliced { Rc::new(whole.sliced(&query).ok()??) } else { whole };
        advise(system, query, settings).ok()?
    })
}
