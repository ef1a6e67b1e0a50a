//! A set of values of parameters that outlives its search.

use std::fmt;

use dashu_ratio::RBig;
use serde::{Deserialize, Serialize};

use crate::constraint::{Answer, Domain, Expr, Formula, Solver, Unknown, Value};

/// Values of the parameters of a `synthesize`. It prints as a condition in Maude's syntax.
///
/// Its serialised form is for passing it between processes, and may change with any release.
///
/// ```
/// let report = fermata::Interpreter::new().prove(
///     "mod RACE is protecting RAT . sort S . op _vs_ : Rat Rat -> S [ctor] . op won : -> S [ctor] .
///        vars A B : Rat .
///        crl A vs B => won if A < B .
///      endm
///      synthesize A B in RACE : A vs B =>* won .",
/// );
/// let winning = report.answers[0].reachable_when.as_ref().unwrap();
/// assert_eq!(winning.parameters().collect::<Vec<_>>(), ["A", "B"]);
/// assert_eq!(winning.contains(&[1.into(), 2.into()]), Some(true));
/// assert_eq!(winning.contains(&[2.into(), 2.into()]), Some(false));
/// assert!(["(< A B)", "(> B A)"].contains(&winning.smtlib()));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ParameterSet {
    /// Unknown `i` of the formula is parameter `i`.
    pub(in crate::interpreter) parameters: Vec<(String, Domain)>,
    pub(in crate::interpreter) formula: Formula,
    pub(in crate::interpreter) smtlib: String,
    pub(in crate::interpreter) text: String,
}

impl ParameterSet {
    /// Their names, in the order of the query.
    pub fn parameters(&self) -> impl ExactSizeIterator<Item = &str> {
        self.parameters.iter().map(|(name, _)| name.as_str())
    }

    /// The set as a term of SMT-LIB.
    pub fn smtlib(&self) -> &str {
        &self.smtlib
    }

    /// Whether it has the point, which gives a value for each of [`Self::parameters`]; 0 or 1 for a Boolean one.
    /// `None` if the point has another length, or if the solver cannot tell, as after a division by zero.
    pub fn contains(&self, point: &[RBig]) -> Option<bool> {
        if point.len() != self.parameters.len() {
            return None;
        }
        let values = self.parameters.iter().zip(point).map(|((_, domain), number)| value_in(*domain, number));
        let Some(values) = values.collect::<Option<Vec<_>>>() else { return Some(false) };
        let instance =
            self.formula.substitute(&|unknown: Unknown| values.get(unknown.index() as usize).cloned());
        if let Formula::Constant(is_member) = instance {
            return Some(is_member);
        }
        let solver = Solver::new();
        match (solver.is_satisfiable(&instance), solver.is_satisfiable(&Formula::not(instance))) {
            (Answer::No, _) => Some(false),
            (_, Answer::No) => Some(true),
            _ => None,
        }
    }
}

/// `None` if the domain lacks the number.
fn value_in(domain: Domain, number: &RBig) -> Option<Value> {
    match domain {
        Domain::Boolean if number.is_zero() => Some(Value::Bool(Formula::FALSE)),
        Domain::Boolean => number.is_one().then_some(Value::Bool(Formula::TRUE)),
        Domain::Integer if !number.is_int() => None,
        Domain::Integer | Domain::Real => Some(Value::Number(Expr::Constant(number.clone().into(), domain))),
    }
}

impl fmt::Display for ParameterSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
