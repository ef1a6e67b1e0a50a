//! A line on the terminal that tells how far a long search has got.

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, HumanCount, ProgressBar};

use super::gauge::Gauge;

/// How long nothing must have been printed before the line appears, and between its updates.
const QUIET: Duration = Duration::from_millis(250);

#[derive(Default)]
pub struct Progress {
    /// When the terminal was last written to. Absent if there is no terminal.
    written: Cell<Option<Instant>>,
    line: RefCell<Option<ProgressBar>>,
}

impl Progress {
    pub fn show_if(&self, on_terminal: bool) {
        self.written.set(on_terminal.then(Instant::now));
    }

    /// Cheap enough to call for every state.
    pub fn update(&self, states: usize, frontier: usize, depth: usize) {
        if self.written.get().is_none_or(|written| written.elapsed() < QUIET) {
            return;
        }
        self.show_if(true);
        let [states, frontier] = [states, frontier].map(|count| HumanCount(count as u64));
        let memory = Gauge::default().resident_memory();
        let memory = memory.map_or(String::new(), |bytes| format!(", {}", HumanBytes(bytes)));
        let mut line = self.line.borrow_mut();
        let line = line.get_or_insert_with(ProgressBar::new_spinner);
        line.set_message(format!("{states} states, {frontier} to explore, depth {depth}{memory}"));
        line.tick();
    }

    pub fn clear(&self) {
        self.show_if(self.written.get().is_some());
        self.line.take().inspect(ProgressBar::finish_and_clear);
    }
}
