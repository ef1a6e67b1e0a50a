//! The parts of an `Answer` that tell of deadlocks and of dead code.

use std::collections::BTreeMap;

use serde::Serialize;

use super::answer::{Bound, Value};

/// Why a run cannot go on from its last state.
///
/// ```
/// let report = fermata::Interpreter::new().prove(
///     "mod OVEN is protecting RAT . sort S . op on : Rat -> S [ctor] . op off : -> S [ctor] . vars T D : Rat .
///        crl [tick] : on(T) => on(T + D) if D > 0 /\\ T + D <= 3 [nonexec] .
///        crl [ring] : on(T) => off if T >= 5 .
///      endm
///      deadlock on(1) .",
/// );
/// let stuck = report.answers[0].stuck.as_ref().unwrap();
/// assert!(!stuck.is_timelock);
/// assert_eq!(stuck.may_wait, Some(fermata::Bound::Attained(2.into())));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stuck {
    /// Whether no time can pass either.
    pub is_timelock: bool,
    /// How long time can still pass, if that is known.
    pub may_wait: Option<Bound>,
    /// What each rule lacks. Only `deadlock` and `timelock` tell it.
    pub waiting: Vec<Waiting>,
}

/// What a rule lacks in a state that is stuck.
///
/// ```
/// let report = fermata::Interpreter::new().prove(
///     "mod TILL is protecting NAT . sort S . op till : Nat -> S [ctor] . var N : Nat .
///        crl [pay] : till(N) => till(sd(N, 2)) if N >= 2 .
///      endm
///      deadlock till(3) .",
/// );
/// let pay = &report.answers[0].stuck.as_ref().unwrap().waiting[0];
/// assert_eq!((pay.rule.as_str(), pay.matches), ("pay", true));
/// assert_eq!((pay.waits_for[0].as_str(), pay.bindings["N"].text.as_str()), ("N >= 2", "1"));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Waiting {
    /// Its label, or else its place.
    pub rule: String,
    /// Whether its left side matches, so that it waits for its condition.
    pub matches: bool,
    /// The parts of the condition that fail, or else those of the left side that nothing matches.
    pub waits_for: Vec<String>,
    /// The values in those parts of the condition.
    pub bindings: BTreeMap<String, Value>,
}

/// What `sweep` finds. Each rule and constant that it does not list was seen in a replayed run.
///
/// ```
/// let report = fermata::Interpreter::new().prove(
///     "mod DOOR is sort S . ops shut open locked : -> S [ctor] .
///        rl [push] : shut => open .
///        rl [unlock] : locked => shut .
///      endm
///      sweep shut .",
/// );
/// let sweep = report.answers[0].sweep.as_ref().unwrap();
/// assert_eq!(sweep.dead_rules, ["unlock"]);
/// assert_eq!(sweep.dead_constants, ["locked"]);
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Sweep {
    /// They fire in no run.
    pub dead_rules: Vec<String>,
    /// No reachable state holds them.
    pub dead_constants: Vec<String>,
    /// They were neither seen to fire nor proved dead.
    pub undecided_rules: Vec<String>,
    /// They were neither seen in a state nor proved dead.
    pub undecided_constants: Vec<String>,
}
