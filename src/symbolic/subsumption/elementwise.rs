//! Atoms that say something of every element of a multiset.
//!
//! If the equations give `p(empty) = true`, and `p(e S) = p(e) and p(S)` for each constructor shape `e`, then by
//! induction `p(S)` holds just when `p(e)` holds for all `e` in `S`. One such atom follows from others over the same
//! `S` if it does for a generic element of each shape.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::entail::{Premise, Prover};
use crate::constraint::{Formula, Value};
use crate::symbolic::encode::Encoder;
use crate::symbolic::multisets::Multisets;
use crate::symbolic::system::System;
use crate::term::{Fresh, SortId, Stopped, Subst, Term, Var};

/// The multiset variable over which an atom distributes, and the shapes of that variable's elements.
type Distribution = Rc<(Var, Vec<Term>)>;

#[derive(Default)]
pub struct Elementwise {
    known: RefCell<FxHashMap<Term, Option<Distribution>>>,
}

impl Elementwise {
    /// Whether `goal` is true wherever the premise is. The premise's atom `goal` itself is not used.
    pub fn follows(
        &self,
        system: &System,
        prover: &Prover,
        premise: &Premise,
        goal: &Term,
    ) -> Result<bool, Stopped> {
        let Some(over) = self.distribution(system, prover, goal)? else { return Ok(false) };
        let (var, elements) = &*over;
        let mut sources = Vec::new();
        for (atom, value) in premise.encoder.atoms().filter(|&(atom, _)| atom != goal && atom.has_var(*var)) {
            if self.distribution(system, prover, atom)?.is_some_and(|other| other.0 == *var) {
                sources.push((atom, value));
            }
        }
        for element in elements {
            let single = Subst::from_iter([(*var, element.clone())]);
            let mut encoder = premise.encoder.clone();
            let mut parts = vec![premise.formula.clone()];
            for &(atom, value) in &sources {
                let of_element = encoder.claim(&single.apply(system.sig(), atom))?;
                parts.push(Formula::or(vec![Formula::not(Formula::of(value)), of_element]));
            }
            parts.push(Formula::not(encoder.claim(&single.apply(system.sig(), goal))?));
            if !prover.refutes(system, &Formula::and(parts)) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn distribution(
        &self,
        system: &System,
        prover: &Prover,
        atom: &Term,
    ) -> Result<Option<Distribution>, Stopped> {
        if let Some(known) = self.known.borrow().get(atom) {
            return Ok(known.clone());
        }
        let is_boolean = matches!(Encoder::new(system, 0).value(atom), Value::Bool(_));
        let occurs_once = |var: &Var| atom.var_occurrences().filter(|other| other == var).count() == 1;
        let mut found = None;
        for var in atom.args().iter().filter_map(Term::as_var).filter(|var| is_boolean && occurs_once(var)) {
            let mut fresh = Fresh::default();
            if let Some(multisets) = Multisets::of(system, var.sort, &mut fresh)
                && multisets.distribute(system, prover, atom, var, &mut fresh)?
            {
                found = Some(Rc::new((var, multisets.elements)));
                break;
            }
        }
        self.known.borrow_mut().insert(atom.clone(), found.clone());
        Ok(found)
    }
}

impl Multisets {
    fn distribute(
        &self,
        system: &System,
        prover: &Prover,
        atom: &Term,
        var: Var,
        fresh: &mut Fresh,
    ) -> Result<bool, Stopped> {
        let sig = system.sig();
        let mut encoder = Encoder::new(system, 0);
        let mut holds_of =
            |term: &Term| encoder.claim(&Subst::from_iter([(var, term.clone())]).apply(sig, atom));
        if let Some(identity) = &self.identity
            && !prover.refutes(system, &Formula::not(holds_of(identity)?))
        {
            return Ok(false);
        }
        'attempts: for rest_sorts in
            [Some(self.part_sorts.clone()), self.non_empty_sorts(system)].into_iter().flatten()
        {
            for rest in rest_sorts.into_iter().map(|sort| sig.var(fresh.var(sort))) {
                for element in &self.elements {
                    let whole = holds_of(&sig.app(self.union, [element.clone(), rest.clone()]))?;
                    let parts = Formula::and(vec![holds_of(element)?, holds_of(&rest)?]);
                    if !prover.refutes(
                        system,
                        &Formula::not(Formula::equal(&Value::Bool(whole), &Value::Bool(parts))),
                    ) {
                        continue 'attempts;
                    }
                }
            }
            return Ok(true);
        }
        Ok(false)
    }

    /// A sort that holds every multiset but the empty one, for equations that halve their argument.
    fn non_empty_sorts(&self, system: &System) -> Option<Vec<SortId>> {
        let (sig, identity) = (system.sig(), self.identity.as_ref()?);
        let holds_all = |&sort: &SortId| {
            !sig.has_sort(identity, sort)
                && sig.sorts().leq(sig.result_sort(self.union, [sort, sort]), sort)
                && self.elements.iter().all(|element| sig.has_sort(element, sort))
        };
        sig.sorts().members(sig.kind_of(identity)).iter().copied().find(holds_all).map(|sort| vec![sort])
    }
}
