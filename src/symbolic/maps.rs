//! Functions that map over a multiset, such as a broadcast or `delta`.
//!
//! Each equation has one of a few forms, such as `f(e R) = t f(R)` or `f(R S) = f(R) f(S)`. By induction on the reduction,
//! `f(R)` is then the union of the `f(e)` for the elements `e` of `R`. So each element of `f(R)` comes from an element of
//! `R`, which lets a step be undone.

use super::system::System;
use crate::term::{Equation, Fragment, Fresh, SortId, Subst, SymbolId, Term};

/// What an equation does with a multiset.
#[derive(Clone, PartialEq, Eq)]
enum Form {
    /// It leaves the empty one as it is, or takes the union of the results for two parts.
    Structural,
    /// It leaves one as it is to which no other equation applies.
    Otherwise,
    /// It takes an element of this pattern, and goes on with the others.
    Peels(Term),
    /// It takes a multiset that is one element of this pattern.
    Single(Term),
}

/// A call of such a function on unknown structure.
pub struct Mapping {
    /// The argument that is mapped over.
    pub position: usize,
    pub union: SymbolId,
    forms: Vec<Form>,
}

impl System {
    /// Whether unification, which sees only declarations, finds all that an equation's pattern matches.
    pub(super) fn is_unifiable(&self, pattern: &Term) -> bool {
        !pattern.any_var(&mut |var| self.vocabulary.rests_on_memberships(var.sort))
    }

    pub(super) fn mapping(&self, call: &Term) -> Option<Mapping> {
        let (sig, theory) = (self.sig(), self.theory());
        let equations = || self.equations_for(call.symbol()).iter().map(|&it| &theory.equations[it]);
        let is_plain = sig.top_symbol(call).is_some_and(|it| it.axioms.is_free() && it.strategy.is_none());
        let parts = equations().filter(|_| is_plain).flat_map(|it| it.lhs.args().iter().chain([&it.rhs]));
        let unions =
            parts.filter(|it| it.is_multiset() && sig.kind_of(it) == sig.kind_of(call)).map(Term::symbol);
        let union =
            unions.min_by_key(|union| union.index()).filter(|&union| !self.vocabulary.may_reduce(union))?;
        let is_unknown = |arg: &Term| arg.as_var().is_some() && sig.kind_of(arg) == sig.kind_of(call);
        let position = call.args().iter().position(is_unknown)?;
        let mut mapping = Mapping { position, union, forms: Vec::new() };
        let sort = call.args()[position].sort();
        mapping.forms =
            equations().map(|equation| mapping.form(self, equation, sort)).collect::<Option<_>>()?;
        // An `[owise]` equation would keep two elements as they are that each change alone.
        let skips_singles = mapping.forms.contains(&Form::Otherwise)
            && mapping.forms.iter().any(|it| matches!(it, Form::Single(_)));
        (sig.has_sort(mapping.identity(self)?, sort) && !skips_singles).then_some(mapping)
    }
}

impl Mapping {
    pub fn parts<'t>(&self, term: &'t Term) -> &'t [Term] {
        if term.symbol() == self.union && term.as_var().is_none() {
            term.args()
        } else {
            std::slice::from_ref(term)
        }
    }

    pub fn identity<'s>(&self, system: &'s System) -> Option<&'s Term> {
        let axioms = &system.sig().symbol(self.union).axioms;
        axioms.identity.as_ref().filter(|_| !axioms.idem).map(|identity| &identity.element)
    }

    /// The call on another multiset.
    pub fn on(&self, system: &System, call: &Term, multiset: Term) -> Term {
        let mut args = call.args().to_vec();
        args[self.position] = multiset;
        system.sig().with_args(call, args)
    }

    /// Terms over new variables, of which each element is an instance that the call can take to this one.
    pub fn sources(&self, system: &System, call: &Term, image: &Term, fresh: &mut Fresh) -> Vec<Term> {
        let (sig, sort) = (system.sig(), call.args()[self.position].sort());
        let mut singles = system.constructors.singles(sort, fresh);
        singles.retain(|source| Some(source) != self.identity(system));
        let is_finite = |single: &Term| {
            system.vocabulary.logical_vars(single).all(|var| system.constructors.is_finite(var.sort))
        };
        if singles.iter().all(is_finite) {
            return singles;
        }
        // The call would wait on an object with unknown attributes, but not on the equations' own patterns.
        let pattern = |form: &Form| match form {
            Form::Structural => None,
            Form::Otherwise => Some(image.clone()),
            Form::Peels(element) | Form::Single(element) => {
                let renaming: Subst =
                    element.vars().into_iter().map(|var| (var, sig.var(fresh.var(var.sort)))).collect();
                Some(renaming.apply(sig, element))
            }
        };
        let patterns: Vec<Term> = self.forms.iter().filter_map(pattern).collect();
        if patterns
            .iter()
            .all(|it| sig.has_sort(it, sort) && system.is_constructor_term(it) && system.is_unifiable(it))
        {
            patterns
        } else {
            singles
        }
    }

    /// For multisets of this sort.
    fn form(&self, system: &System, equation: &Equation, sort: SortId) -> Option<Form> {
        let (sig, identity, lhs) = (system.sig(), self.identity(system)?, &equation.lhs);
        let (pattern, others) =
            (lhs.args().get(self.position)?, lhs.args().iter().filter(|arg| arg.as_var().is_some()));
        let is_alone = |var: &Term| lhs.subterms().filter(|part| *part == var).count() == 1;
        (others.clone().count() + usize::from(pattern.as_var().is_none()) == lhs.arity()).then_some(())?;
        let may_be_empty = |part: &&Term| part.as_var().is_some() && sig.has_sort(identity, part.sort());
        let may_be_union = |part: &Term| match part.as_var() {
            Some(var) => {
                sig.symbol(self.union).declarations().iter().any(|it| sig.sorts().leq(it.range, var.sort))
            }
            None => part.symbol() == self.union || sig.symbol(part.symbol()).axioms.may_collapse(),
        };
        if pattern != identity && !may_be_empty(&pattern) && !may_be_union(pattern) {
            return Some(Form::Single(pattern.clone()));
        } else if pattern == identity || (equation.owise && pattern.as_var().is_some()) {
            let is_kept =
                equation.rhs == *pattern && equation.condition.is_empty() && others.clone().all(is_alone);
            return is_kept.then_some(if pattern == identity { Form::Structural } else { Form::Otherwise });
        }
        let (parts, image) = (self.parts(pattern), self.parts(&equation.rhs));
        if parts.len() > 1
            && equation.rhs
                == sig.app(
                    self.union,
                    parts.iter().map(|part| self.on(system, lhs, part.clone())).collect::<Vec<_>>(),
                )
        {
            return Some(Form::Structural);
        }
        let (rests, elements): (Vec<&Term>, Vec<&Term>) = parts.iter().partition(may_be_empty);
        let (&[rest], &[element]) = (&rests[..], &elements[..]) else { return None };
        // The recursion may be on the rest with more elements, as in `f(a R) = f(b R)`.
        let is_recursion = |call: &Term| {
            let argument = call.args().get(self.position).filter(|_| call.symbol() == lhs.symbol());
            argument
                .is_some_and(|it| self.parts(it).contains(rest) && *call == self.on(system, lhs, it.clone()))
        };
        let uses =
            image.iter().chain(equation.condition.iter().flat_map(Fragment::terms)).flat_map(Term::subterms);
        let peels = !equation.owise
            && sig.sorts().leq(sort, rest.sort())
            && is_alone(rest)
            && image.iter().any(is_recursion)
            && uses.filter(|part| *part == rest).count() == 1;
        peels.then(|| Form::Peels(element.clone()))
    }
}
