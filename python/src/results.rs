//! Builds the dataclasses of `_results.py`, whose fields are given here in their order there.

use std::collections::BTreeMap;

use fermata::{
    Answer, Diagnostic, Place, Progress, Rational, Report, Severity, Solution, Step, Stuck, Sweep, Value,
    Verdict, Waiting,
};
use pyo3::IntoPyObjectExt;
use pyo3::call::PyCallArgs;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::parameters::ParameterSet;

type Object<'py> = PyResult<Bound<'py, PyAny>>;

pub fn report(py: Python, report: Report) -> Object {
    let classes = Classes::new(py)?;
    let answers = each(report.answers, |answer| classes.answer(answer))?;
    let diagnostics = each(report.diagnostics, |diagnostic| classes.diagnostic(diagnostic))?;
    classes.make("Report", (answers, diagnostics, report.messages))
}

fn each<'py, T>(items: Vec<T>, convert: impl Fn(T) -> Object<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
    items.into_iter().map(convert).collect()
}

pub struct Classes<'py>(Bound<'py, PyModule>);

impl<'py> Classes<'py> {
    pub fn new(py: Python<'py>) -> PyResult<Self> {
        py.import("fermata._results").map(Classes)
    }

    fn make(&self, class: &str, fields: impl PyCallArgs<'py>) -> Object<'py> {
        self.0.call_method1(class, fields)
    }

    pub fn progress(&self, progress: Progress) -> Object<'py> {
        self.make("Progress", (progress.states, progress.waiting, progress.depth))
    }

    /// In hexadecimal, since Python refuses to read a long decimal numeral.
    fn fraction(&self, number: &Rational) -> Object<'py> {
        self.make(
            "fraction_of_hex",
            (format!("{:x}", number.numerator()), format!("{:x}", number.denominator())),
        )
    }

    fn value(&self, text: String, number: Option<&Rational>) -> Object<'py> {
        number.map_or_else(|| text.into_bound_py_any(self.0.py()), |number| self.fraction(number))
    }

    fn bindings(&self, bindings: BTreeMap<String, Value>) -> PyResult<Bound<'py, PyDict>> {
        let dictionary = PyDict::new(self.0.py());
        for (name, value) in bindings {
            dictionary.set_item(name, self.value(value.text, value.number.as_ref())?)?;
        }
        Ok(dictionary)
    }

    fn place(&self, place: Option<Place>) -> PyResult<Option<Bound<'py, PyAny>>> {
        place.map(|place| self.make("Place", (place.file, place.line, place.column))).transpose()
    }

    fn diagnostic(&self, diagnostic: Diagnostic) -> Object<'py> {
        let severity = match diagnostic.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Advisory => "advisory",
        };
        self.make(
            "Diagnostic",
            (severity, self.place(diagnostic.place)?, diagnostic.message, diagnostic.notes),
        )
    }

    fn step(&self, step: Step) -> Object<'py> {
        self.make("Step", (step.rule, self.bindings(step.bindings)?, step.state))
    }

    fn solution(&self, solution: Solution) -> Object<'py> {
        let run = each(solution.run, |step| self.step(step))?;
        self.make("Solution", (solution.state, self.bindings(solution.bindings)?, solution.constraint, run))
    }

    fn bound(&self, bound: fermata::Bound) -> Object<'py> {
        match bound {
            fermata::Bound::Attained(value) => self.make("Bound", (self.fraction(&value)?, true)),
            fermata::Bound::Approached(value) => self.make("Bound", (self.fraction(&value)?, false)),
            fermata::Bound::Unbounded => self.make("Bound", (None::<bool>, false)),
        }
    }

    fn waiting(&self, waiting: Waiting) -> Object<'py> {
        self.make(
            "Waiting",
            (waiting.rule, waiting.matches, waiting.waits_for, self.bindings(waiting.bindings)?),
        )
    }

    fn stuck(&self, stuck: Stuck) -> Object<'py> {
        let may_wait = stuck.may_wait.map(|bound| self.bound(bound)).transpose()?;
        self.make("Stuck", (stuck.is_timelock, may_wait, each(stuck.waiting, |it| self.waiting(it))?))
    }

    fn sweep(&self, sweep: Sweep) -> Object<'py> {
        self.make(
            "Sweep",
            (sweep.dead_rules, sweep.dead_constants, sweep.undecided_rules, sweep.undecided_constants),
        )
    }

    /// By keyword, since it has many fields.
    fn answer(&self, answer: Answer) -> Object<'py> {
        let verdict = match (answer.holds, answer.verdict) {
            (Some(true), _) => Some("holds"),
            (Some(false), _) => Some("fails"),
            (None, Some(Verdict::Reachable)) => Some("reachable"),
            (None, Some(Verdict::Unreachable)) => Some("unreachable"),
            (None, Some(Verdict::Unknown)) => Some("unknown"),
            (None, None) => None,
        };
        let result = answer.result.map(|text| self.value(text, answer.number.as_ref())).transpose()?;
        let fields = PyDict::new(self.0.py());
        fields.set_item("command", answer.command)?;
        fields.set_item("place", self.place(answer.place)?)?;
        fields.set_item("verdict", verdict)?;
        fields.set_item("reason", answer.reason)?;
        fields.set_item("caveat", answer.caveat)?;
        fields.set_item("result", result)?;
        fields.set_item("sort", answer.sort)?;
        fields.set_item("solutions", each(answer.solutions, |solution| self.solution(solution))?)?;
        fields.set_item("reachable_when", answer.reachable_when.map(ParameterSet))?;
        fields.set_item("safe_when", answer.safe_when.map(ParameterSet))?;
        fields.set_item("bound", answer.bound.map(|bound| self.bound(bound)).transpose()?)?;
        fields.set_item("stuck", answer.stuck.map(|stuck| self.stuck(stuck)).transpose()?)?;
        fields.set_item("sweep", answer.sweep.map(|sweep| self.sweep(sweep)).transpose()?)?;
        fields.set_item("ticks", answer.ticks)?;
        fields.set_item("is_vacuous", answer.is_vacuous)?;
        fields.set_item("time_stops", answer.time_stops)?;
        fields.set_item("rules_never_fired", answer.rules_never_fired)?;
        fields.set_item("states", answer.states)?;
        fields.set_item("rules_left_out", answer.rules_left_out)?;
        fields.set_item("certificate", answer.certificate)?;
        fields.set_item("text", answer.text)?;
        fields.set_item("json", answer.json)?;
        fields.set_item("picture", answer.picture)?;
        self.0.call_method("Answer", (), Some(&fields))
    }
}
