//! Comparing answers that carry a constraint. Z3 decides, not the engine's own arithmetic, wherever it can.

use std::ops::ControlFlow;

use indexmap::IndexSet;

use crate::constraint::{Answer, Domain, Formula, Solver, Unknown, Value, translate};
use crate::term::{Family, Fresh, Signature, Subst, Term, VarName};
use crate::unify::Tuple;

/// The instances of some terms under which a constraint holds. Variables of the constraint alone are existential.
pub struct Constrained {
    pub terms: Vec<Term>,
    pub constraint: Option<Term>,
}

impl Constrained {
    pub fn sizes(&self) -> Vec<usize> {
        self.terms.iter().map(|term| term.subterms().count()).collect()
    }
}

/// Gives each variable and each term that is not arithmetic an unknown.
struct Encoder<'a> {
    sig: &'a Signature,
    leaves: IndexSet<Term>,
}

impl Encoder<'_> {
    fn value(&mut self, term: &Term) -> Value {
        let sig = self.sig;
        translate(sig, term, &mut |leaf| {
            let smt = sig.sorts().members(sig.kind_of(leaf)).iter().find_map(|&sort| sig.smt_sort(sort));
            let index = self.leaves.insert_full(leaf.clone()).0 as u32;
            Value::of(Unknown::new(index, smt.map_or(Domain::Real, Domain::from)))
        })
    }

    fn formula(&mut self, constraint: Option<&Term>) -> Formula {
        match constraint.map(|term| self.value(term)) {
            Some(Value::Bool(formula)) => formula,
            _ => Formula::TRUE,
        }
    }

    /// Binds the unknowns of the variables of the family `At`, and those of delayed atoms.
    fn close(&self, formula: Formula) -> Formula {
        let is_own = |unknown: &Unknown| {
            let leaf = &self.leaves[unknown.index() as usize];
            leaf.as_var()
                .map_or(!leaf.is_ground(), |var| matches!(var.name, VarName::Numbered(Family::At, _)))
        };
        Formula::exists(formula.unknowns().into_iter().filter(is_own).collect(), formula)
    }
}

/// Whether every instance of `specific` is an instance of one of `general`, whose delayed atoms may have any value.
pub fn covered<'a>(
    sig: &Signature,
    specific: &Constrained,
    general: impl Iterator<Item = &'a Constrained>,
) -> Answer {
    let mut encoder = Encoder { sig, leaves: IndexSet::new() };
    let mut counterexample = vec![encoder.formula(specific.constraint.as_ref())];
    for other in general {
        let mut fresh = Fresh::new(Family::At);
        let variables: IndexSet<_> =
            other.terms.iter().chain(&other.constraint).flat_map(Term::var_occurrences).collect();
        let apart: Subst = variables.into_iter().map(|var| (var, sig.var(fresh.var(var.sort)))).collect();
        let mut values = Vec::new();
        let shapes =
            other.terms.iter().map(|term| shape(sig, &apart.apply(sig, term), &mut fresh, &mut values));
        let shapes = Tuple::new(shapes.collect::<Vec<_>>());
        let constraint = other.constraint.as_ref().map(|term| apart.apply(sig, term));
        let _ = shapes.for_each_match(sig, &specific.terms, &mut |matcher| {
            let mut parts =
                vec![encoder.formula(constraint.as_ref().map(|term| matcher.apply(sig, term)).as_ref())];
            for (place, value) in &values {
                let [place, value] = [place, value].map(|term| encoder.value(&matcher.apply(sig, term)));
                parts.push(Formula::equal(&place, &value));
            }
            counterexample.push(Formula::not(encoder.close(Formula::and(parts))));
            ControlFlow::Continue(())
        });
    }
    let (solver, counterexample) = (Solver::new(), Formula::and(counterexample));
    match solver.satisfiable_by_z3(&counterexample) {
        Answer::Unknown => !solver.is_satisfiable(&counterexample),
        answer => !answer,
    }
}

pub fn equivalent(sig: &Signature, a: &Constrained, b: &Constrained) -> Answer {
    if a.constraint == b.constraint {
        return Answer::Yes;
    }
    match covered(sig, a, [b].into_iter()) {
        Answer::Yes => covered(sig, b, [a].into_iter()),
        other => other,
    }
}

/// The term with a new variable in each SMT position. `values` gets each with what stood there.
fn shape(sig: &Signature, term: &Term, fresh: &mut Fresh, values: &mut Vec<(Term, Term)>) -> Term {
    if sig.smt_sort(term.sort()).is_none() {
        return sig.map_args(term, |arg| shape(sig, arg, fresh, values));
    }
    let place = sig.var(fresh.var(term.sort()));
    values.push((place.clone(), term.clone()));
    place
}

/// Whether the constraint holds a call that has variables and is not arithmetic.
pub fn has_delayed_atom(sig: &Signature, answer: &Constrained) -> bool {
    let mut encoder = Encoder { sig, leaves: IndexSet::new() };
    encoder.formula(answer.constraint.as_ref());
    encoder.leaves.iter().any(|leaf| leaf.as_var().is_none() && !leaf.is_ground())
}
