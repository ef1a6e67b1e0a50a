//! The report of a run that refutes a temporal formula.

use std::fmt;

use serde::Serialize;

use crate::evidence::Run;
use crate::explore::Solution;
use crate::interpreter::narrowing::results::SolutionView;
use crate::interpreter::narrowing::{Timing, certificate};
use crate::interpreter::{Answer, Context, Part};
use crate::symbolic::{Query, System};
use crate::term::Term;

#[derive(Serialize)]
#[serde(tag = "verdict", rename = "fails")]
struct Refuted {
    method: &'static str,
    /// The number of steps before the cycle. `None` if the run ends.
    loops_from: Option<usize>,
}

impl fmt::Display for Refuted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.loops_from {
            Some(steps) => {
                writeln!(f, "The run is now where it was after step {steps}, and can go round for ever.")
            }
            None => writeln!(f, "The run ends there."),
        }?;
        writeln!(f, "\nVerdict: fails (by a {})", self.method)
    }
}

impl Part for Refuted {
    fn record(&self, answer: &mut Answer) {
        answer.set_holds(false);
    }
}

/// The run answers the query, and has been replayed.
pub fn report_lasso(cx: &Context, system: &System, query: &Query, timing: &Timing, run: Run, formula: &Term) {
    certificate::write_lasso(cx, certificate::Subject { system, query, timing }, &run, formula);
    let refuted = Refuted { method: "sampled run", loops_from: run.loops_from() };
    cx.field("solutions", [(); 0]);
    cx.emit_in("solutions", &SolutionView::new(cx, 1, &Solution::from(run), true));
    cx.emit(&refuted);
}
