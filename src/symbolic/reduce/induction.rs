//! Calls that have one value on all multisets of a narrow sort, such as `count(crit, ALL:Idles)`.
//!
//! The value is that of the smallest multiset. Each other case must reduce to it, given that the call on its rest does.

use itertools::Itertools;

use super::Reducer;
use crate::symbolic::encode::Encoder;
use crate::symbolic::system::System;
use crate::term::{Fresh, Stopped, Subst, Term, Var, deep};

impl System {
    /// The number or truth value of each instance of a waiting call, if induction on one argument shows it.
    pub(super) fn value_by_induction(&self, call: &Term) -> Result<Option<Term>, Stopped> {
        let (definitions, sig) = (&self.definitions, self.sig());
        let is_narrow = |(position, arg): (usize, &Term)| {
            let var = arg.as_var().filter(|&var| self.vocabulary.is_logical(var))?;
            let mut declarations = sig.symbol(call.symbol()).declarations().iter();
            declarations
                .all(|it| it.domain.get(position).is_some_and(|&sort| sort != var.sort))
                .then_some(var)
        };
        let narrow = call.args().iter().enumerate().find_map(is_narrow);
        let Some(var) =
            narrow.filter(|_| self.vocabulary.is_arithmetic(call) && !definitions.is_inducting.get())
        else {
            return Ok(None);
        };
        if let Some(known) = definitions.induced.borrow().get(call) {
            return Ok(known.clone());
        }
        definitions.is_inducting.set(true);
        let value = self.induct(call, var);
        definitions.is_inducting.set(false);
        definitions.induced.borrow_mut().insert(call.clone(), value.clone()?);
        value
    }

    fn induct(&self, call: &Term, var: Var) -> Result<Option<Term>, Stopped> {
        let (sig, vocabulary, mut fresh) = (self.sig(), &self.vocabulary, Fresh::default());
        call.var_occurrences().for_each(|own| fresh.avoid(own));
        let (cases, mut value) = (self.constructors.of(var.sort, &mut fresh), None);
        let unions = cases.iter().filter(|it| sig.top_symbol(it).is_some_and(|symbol| symbol.axioms.assoc));
        if !self.constructors.is_known(var.sort) || unions.map(Term::symbol).all_equal_value().is_err() {
            return Ok(None);
        }
        let call_on = |argument: &Term| Subst::from_iter([(var, argument.clone())]).apply(sig, call);
        for case in &cases {
            let rest = case
                .args()
                .iter()
                .find(|arg| case.is_multiset() && arg.as_var().is_some_and(|it| it.sort == var.sort));
            let hypothesis = rest.map(call_on).zip(value.clone());
            let outcomes = Reducer::new(&mut Encoder::new(self, 0)).cases(|reducer| {
                let normal = reducer.reduce(&call_on(case))?;
                let Some((smaller, value)) = &hypothesis else { return Ok(normal) };
                reducer.reduce(&self.replaced(&normal, smaller, value))
            })?;
            for outcome in outcomes {
                let is_plain =
                    |it: &Term| vocabulary.number(it).is_some() || vocabulary.as_truth(it).is_some();
                match outcome.outcome {
                    Ok(own) if is_plain(&own) && *value.get_or_insert_with(|| own.clone()) == own => {}
                    _ => return Ok(None),
                }
            }
        }
        Ok(value)
    }

    fn replaced(&self, term: &Term, old: &Term, new: &Term) -> Term {
        if term == old {
            new.clone()
        } else {
            deep(|| self.sig().map_args(term, |arg| self.replaced(arg, old, new)))
        }
    }
}
