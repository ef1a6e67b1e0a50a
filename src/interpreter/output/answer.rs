//! The result of a command as data, which the Rust interface hands out.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use dashu_ratio::RBig;
use serde::{Deserialize, Deserializer};

use super::findings::{Stuck, Sweep};
use super::parameters::ParameterSet;
use crate::explore::Optimum;
use crate::interpreter::{Place, Verdict};

/// The result of one command. Terms are strings in Maude's syntax.
///
/// ```
/// let report = fermata::Interpreter::new().run("reduce in RAT : 1/2 + 1/3 .");
/// let answer = &report.answers[0];
/// assert_eq!((answer.command.as_str(), answer.sort.as_deref()), ("reduce", Some("PosRat")));
/// assert_eq!(answer.number, Some("5/6".parse().unwrap()));
/// ```
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Answer {
    /// The command's full name, such as `reduce`.
    pub command: String,
    /// Where the command stands.
    #[serde(skip)]
    pub place: Option<Place>,
    /// For a search, and for any command that a limit ended. A property that was decided has `holds` instead.
    #[serde(deserialize_with = "verdict_of_search")]
    pub verdict: Option<Verdict>,
    /// For a property of all runs, such as `response`, and Real-Time Maude's `check` and `mc`.
    #[serde(skip)]
    pub holds: Option<bool>,
    /// Why the verdict is unknown, or why the command was stopped.
    pub reason: Option<String>,
    /// Why solutions, values of parameters or a better bound may have been missed, other than by a bound in the command.
    #[serde(skip)]
    pub caveat: Option<String>,
    /// The term that reducing or rewriting gave.
    pub result: Option<String>,
    /// The sort of that term.
    pub sort: Option<String>,
    /// The value of that term, if it is a number.
    #[serde(skip)]
    pub number: Option<RBig>,
    /// Those of a search, or the matchers, unifiers or variants.
    #[serde(skip)]
    pub solutions: Vec<Solution>,
    /// For `synthesize`: values that reach the target. Under a `caveat` there may be more.
    #[serde(skip)]
    pub reachable_when: Option<ParameterSet>,
    /// For `synthesize`: the other values that the query allows. Absent unless they are proved safe.
    #[serde(skip)]
    pub safe_when: Option<ParameterSet>,
    /// For `minimize`, `maximize`, a `response` without `within`, and the like. Absent unless it is proved.
    #[serde(skip)]
    pub bound: Option<Bound>,
    /// For a first run that ends in a deadlock or a timelock, as those of `deadlock`, `timelock` and `response` do.
    #[serde(skip)]
    pub stuck: Option<Stuck>,
    /// For `sweep`.
    #[serde(skip)]
    pub sweep: Option<Sweep>,
    /// For `deadlock`, `timelock` and `response`: the rules that were taken to let time pass.
    #[serde(skip)]
    pub ticks: Vec<String>,
    /// After a proof: whether it is only because no start meets the condition, or nothing calls for a response.
    #[serde(skip)]
    pub is_vacuous: bool,
    /// After a proof: a reachable state in which time stops for good, if one was seen. The proof may be due to that.
    #[serde(skip)]
    pub time_stops: Option<String>,
    /// After a proof: the rules that the search never applied. Backwards, those are on no path to the target.
    #[serde(skip)]
    pub rules_never_fired: Vec<String>,
    /// How many states the search kept.
    #[serde(skip)]
    pub states: Option<usize>,
    /// The rules that narrowing did not use. The verdict is about the module without them.
    #[serde(skip)]
    pub rules_left_out: Vec<String>,
    /// The folder of the verdict's certificate, if one was asked for and written.
    #[serde(skip)]
    pub certificate: Option<PathBuf>,
    /// The whole result, as `fermata run` prints it.
    #[serde(skip)]
    pub text: String,
    /// The whole result, as `fermata run --json` prints it.
    #[serde(skip)]
    pub json: String,
    /// A fragment of HTML that draws the first run, and the sets of two parameters.
    #[serde(skip)]
    pub picture: Option<String>,
}

fn verdict_of_search<'de, D: Deserializer<'de>>(field: D) -> Result<Option<Verdict>, D::Error> {
    Ok(Verdict::deserialize(serde_json::Value::deserialize(field)?).ok())
}

impl Answer {
    pub(crate) fn set_verdict(&mut self, verdict: Verdict) {
        (self.verdict, self.holds) = (Some(verdict), None);
    }

    pub(crate) fn set_holds(&mut self, holds: bool) {
        (self.verdict, self.holds) = (None, Some(holds));
    }

    /// The verdict, as the command line words it.
    pub(crate) fn word(&self) -> Option<&'static str> {
        let of_property = self.holds.map(|holds| if holds { "holds" } else { "fails" });
        of_property.or(self.verdict.map(Verdict::name))
    }
}

/// One way to reach the target.
///
/// ```
/// let report = fermata::Interpreter::new().run(
///     "mod COUNT is protecting NAT . sort S . op c : Nat -> S . rl [up] : c(N:Nat) => c(N:Nat + 2) . endm
///      search [1] c(0) =>* c(N:Nat) such that N:Nat > 2 .",
/// );
/// let solution = &report.answers[0].solutions[0];
/// assert_eq!(solution.state.as_deref(), Some("c(4)"));
/// assert_eq!(solution.bindings["N"].number, Some(4.into()));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Solution {
    /// The state that was reached. After narrowing it may have variables.
    pub state: Option<String>,
    /// The values of the query's variables. A name has its sort, as in `N:Nat`, only if two variables share it.
    pub bindings: BTreeMap<String, Value>,
    /// What the variables that remain must satisfy.
    pub constraint: Option<String>,
    /// A concrete run, from its start. Maude's plain `search` gives one for its first solution only.
    pub run: Vec<Step>,
}

/// A state of a concrete run, and the step into it.
///
/// ```
/// let report = fermata::Interpreter::new().prove(
///     "mod CLOCK is protecting RAT . sort S . op at : Rat -> S [ctor] .
///        rl [tick] : at(T:Rat) => at(T:Rat + D:PosRat) [nonexec] .
///      endm
///      search at(0) =>* at(7/2) .",
/// );
/// let step = &report.answers[0].solutions[0].run[1];
/// assert_eq!((step.rule.as_deref(), step.state.as_str()), (Some("tick"), "at(7/2)"));
/// assert_eq!(step.bindings["D"].text, "7/2");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The rule's label, or else its place. The start has none.
    pub rule: Option<String>,
    /// The values of the rule's variables; at the start, those of the query's.
    pub bindings: BTreeMap<String, Value>,
    /// The state.
    pub state: String,
}

/// The term that a variable stands for.
///
/// ```
/// let report = fermata::Interpreter::new().run("match in INT : I:Int <=? -3 .");
/// let value = &report.answers[0].solutions[0].bindings["I"];
/// assert_eq!((value.text.as_str(), value.number.clone()), ("-3", Some((-3).into())));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Value {
    /// In Maude's syntax.
    pub text: String,
    /// If it is a numeral of `Nat`, `Int`, `Rat`, `Integer` or `Real`.
    pub number: Option<RBig>,
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// An infimum or a supremum.
///
/// ```
/// let report = fermata::Interpreter::new().run(
///     "mod CLOCK is protecting RAT . sort S . op at : Rat -> S [ctor] . vars T D : Rat .
///        crl [tick] : at(T) => at(T + D) if D > 0 /\\ T + D < 5 [nonexec] .
///      endm
///      maximize T in CLOCK : at(0) =>* at(T) .",
/// );
/// assert_eq!(report.answers[0].bound, Some(fermata::Bound::Approached(5.into())));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Bound {
    /// Some run has this value, and none a better one.
    Attained(RBig),
    /// Runs come arbitrarily close, and none has it.
    Approached(RBig),
    /// Runs pass every value.
    Unbounded,
}

impl Bound {
    pub(crate) fn of(optimum: &Optimum) -> Self {
        match optimum {
            Optimum::Attained(value) => Bound::Attained(value.to_rbig()),
            Optimum::Approached(value) => Bound::Approached(value.to_rbig()),
            Optimum::Unbounded => Bound::Unbounded,
        }
    }
}
