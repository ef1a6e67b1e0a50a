//! What a step can learn from equations that wait for the unknown rest of a multiset.
//!
//! The search assumes such an equation, or soon forgets it. Each rule here keeps all instances, and makes some of the rest known.

use itertools::Itertools;

use super::attempt::Attempt;
use crate::constraint::{Answer, Formula};
use crate::symbolic::encode::Encoder;
use crate::symbolic::multisets::Multisets;
use crate::symbolic::positions::replace;
use crate::symbolic::reduce::Flow;
use crate::symbolic::system::System;
use crate::symbolic::vocabulary::is_plain;
use crate::term::{Equation, Fresh, Stopped, Subst, Symbol, SymbolId, Term, Var};

fn is_eager_and_free(symbol: &Symbol) -> bool {
    is_plain(symbol) && symbol.axioms.is_free() && symbol.strategy.is_none()
}

impl Attempt<'_, '_, '_> {
    /// Takes apart an equation whose sides have the same free constructor.
    pub(super) fn decompose(&mut self) -> bool {
        let (system, vocabulary) = (self.stepper.system, &self.stepper.system.vocabulary);
        let is_apt = |(a, b): &(Term, Term)| {
            let is_free = system.sig().top_symbol(a).is_some_and(is_eager_and_free);
            is_free
                && a.symbol() == b.symbol()
                && !vocabulary.may_reduce(a.symbol())
                && !vocabulary.is_arithmetic(a)
        };
        let Some(at) = self.waiting.iter().position(is_apt) else { return false };
        let (a, b) = self.waiting.remove(at);
        self.unsolved.extend(a.args().iter().cloned().zip(b.args().iter().cloned()));
        true
    }

    /// Takes on an equation `x REST = ... f(R)` where `f` maps over a multiset. Some element of `R` gives `x`.
    pub(super) fn undo_mapping(&mut self) -> Flow<bool> {
        let (system, sig, reducer) = (self.stepper.system, self.stepper.system.sig(), &*self.reducer);
        let undoable = |(at, (known, image)): (usize, &(Term, Term))| {
            let call = reducer.waiting_part(image).filter(|_| reducer.waiting_part(known).is_none())?;
            let mapping = system.mapping(call).filter(|it| it.parts(image).contains(call))?;
            let is_element =
                |part: &&Term| part.as_var().is_none() && Some(*part) != mapping.identity(system);
            let element = mapping.parts(known).iter().find(is_element)?;
            let rest = call.args()[mapping.position].as_var().filter(|&rest| !known.has_var(rest))?;
            let is_lone = image.subterms().filter(|part| reducer.is_waiting(part)).count() == 1;
            (is_lone && system.constructors.is_known(rest.sort))
                .then(|| (at, call.clone(), element.clone(), rest, mapping))
        };
        let Some((at, call, element, rest, mapping)) = self.waiting.iter().enumerate().find_map(undoable)
        else {
            return Ok(false);
        };
        let (known, image) = self.waiting.remove(at);
        let unknown = sig.var(self.fresh.var(system.vocabulary.kind_sort(call.sort())));
        if image != call {
            // The other parts of the image are matched first.
            self.unsolved
                .extend([(unknown.clone(), call.clone()), (known, replace(sig, &image, &call, &unknown))]);
            return Ok(true);
        }
        let mut sources = mapping.sources(system, &call, &element, &mut self.fresh);
        // Equal elements may as well come from their sources in the order of those.
        let first =
            self.undone.take_if(|(own, later, _)| (&*own, &*later) == (&element, &call)).map_or(0, |it| it.2);
        let chosen = first + self.reducer.choose(sources.len().saturating_sub(first), &call)?;
        let source = sources.swap_remove(chosen);
        let (others, join) = (sig.var(self.fresh.var(rest.sort)), |parts| sig.app(mapping.union, parts));
        self.reducer.assume_ranges(&source);
        self.undone = Some((element.clone(), mapping.on(system, &call, others.clone()), chosen));
        let mut remaining = mapping.parts(&known).to_vec();
        remaining.iter().position(|part| *part == element).map(|at| remaining.remove(at));
        remaining.extend(mapping.identity(system).cloned());
        self.unsolved.extend([
            (join(remaining), join(vec![unknown.clone(), mapping.on(system, &call, others.clone())])),
            (join(vec![element, unknown]), mapping.on(system, &call, source.clone())),
        ]);
        self.instantiate(&Subst::from_iter([(rest, join(vec![source, others]))]));
        Ok(true)
    }

    /// Takes on an equation `f(...) = true` where the `[owise]` equation of `f` gives `false`, or the reverse. Then another applies.
    pub(super) fn rule_out_owise(&mut self) -> Flow<bool> {
        let (system, sig) = (self.stepper.system, self.stepper.system.sig());
        let others = |(side, truth): &(Term, Term)| {
            let (call, truth) = system.without_negations(side, system.vocabulary.as_truth(truth)?);
            let equations =
                system.equations_for(call.symbol()).iter().map(|&it| &system.theory().equations[it]);
            let gives = |equation: &Equation| system.vocabulary.as_truth(&equation.rhs);
            let is_apt = |it: &Equation| {
                gives(it).is_some()
                    && system.is_unifiable(&it.lhs)
                    && it.lhs.symbol() == call.symbol()
                    && !(it.owise && gives(it) == Some(truth))
            };
            let is_simple = sig.top_symbol(call).is_some_and(is_eager_and_free)
                && self.reducer.is_waiting(call)
                && call.args().iter().all(|arg| self.reducer.waiting_part(arg).is_none())
                && equations.clone().any(|it| it.owise)
                && equations.clone().all(is_apt);
            is_simple.then(|| (call.clone(), equations.filter(|it| gives(it) == Some(truth)).collect_vec()))
        };
        let Some((call, equations)) = self.waiting.iter().find_map(others) else { return Ok(false) };
        let lhs = &equations[self.reducer.choose(equations.len(), &call)?].lhs;
        let renaming: Subst =
            lhs.vars().into_iter().map(|var| (var, sig.var(self.fresh.var(var.sort)))).collect();
        renaming.iter().for_each(|(_, var)| self.reducer.assume_ranges(var));
        self.unsolved
            .extend(call.args().iter().cloned().zip(lhs.args().iter().map(|arg| renaming.apply(sig, arg))));
        Ok(true)
    }

    /// If the empty rest fails the equations that wait for it, as it fails `count(REST) > 1`, it has an element that they heed.
    /// This gives the number of cases.
    pub(super) fn demand_element(&mut self) -> Flow<Option<usize>> {
        let (system, sig) = (self.stepper.system, self.stepper.system.sig());
        let rests = self.waiting.iter().flat_map(|(side, _)| system.vocabulary.logical_vars(side)).unique();
        for rest in rests.collect_vec() {
            let tests = self.waiting.iter().filter(|(a, b)| {
                let is_own = |side: &Term| {
                    system.vocabulary.is_arithmetic(side)
                        && system.vocabulary.logical_vars(side).all(|it| it == rest)
                };
                is_own(a) && is_own(b)
            });
            let tests = tests.cloned().collect_vec();
            let Some((union, mut heeded)) = heeded_elements(system, &tests, rest, &mut self.fresh)? else {
                continue;
            };
            let cases = heeded.len();
            let element = heeded.swap_remove(self.reducer.choose(cases, &sig.var(rest))?);
            let others = sig.var(self.fresh.var(rest.sort));
            self.instantiate(&Subst::from_iter([(rest, sig.app(union, [element, others]))]));
            return Ok(Some(cases));
        }
        Ok(None)
    }

    /// A test such as `T <= min(X, mte(REST))` waits as a whole, since `mte` may give `INF`. For each form that the call's
    /// value can have, this adds what the test then says. The calls in `done` have had their turn.
    pub(super) fn guess_inner_value(&mut self, done: &mut Vec<Term>) -> Flow<bool> {
        let (system, sig) = (self.stepper.system, self.stepper.system.sig());
        let is_apt = |part: &&Term| {
            self.reducer.is_waiting(part)
                && !system.vocabulary.is_arithmetic(part)
                && system.constructors.is_finite(part.sort())
        };
        let tests = self
            .waiting
            .iter()
            .filter(|(a, b)| system.vocabulary.is_arithmetic(a) && system.vocabulary.is_arithmetic(b));
        let calls = tests.clone().flat_map(|(side, _)| side.subterms()).filter(is_apt);
        let mut innermost =
            calls.filter(|call| !call.args().iter().flat_map(Term::subterms).any(|it| is_apt(&it)));
        let is_on_rest = |call: &Term| {
            system.vocabulary.logical_vars(call).any(|var| !system.constructors.is_finite(var.sort))
        };
        let Some(call) = innermost.find(|call| is_on_rest(call) && !done.contains(call)).cloned() else {
            return Ok(false);
        };
        done.push(call.clone());
        if system.partial_part(&call)?.is_none() {
            let tests = tests.filter(|(side, _)| side.subterms().contains(&call)).cloned().collect_vec();
            let mut values = system.constructors.of(call.sort(), &mut self.fresh);
            let value = values.swap_remove(self.reducer.choose(values.len(), &call)?);
            self.reducer.assume_ranges(&value);
            self.unsolved.extend(tests.into_iter().map(|(a, b)| (replace(sig, &a, &call, &value), b)));
        }
        Ok(true)
    }
}

/// The union of the rest's multisets, and the shapes of the elements that may change a side of the tests. `None` unless the
/// empty rest fails them, and each element can be taken out of them.
fn heeded_elements(
    system: &System,
    tests: &[(Term, Term)],
    rest: Var,
    fresh: &mut Fresh,
) -> Result<Option<(SymbolId, Vec<Term>)>, Stopped> {
    let (sig, mut encoder) = (system.sig(), Encoder::new(system, 0));
    let Some(Multisets { union, identity: Some(identity), elements, part_sorts }) =
        Multisets::of(system, rest.sort, fresh)
    else {
        return Ok(None);
    };
    let with = |term: &Term, multiset: &Term| Subst::from_iter([(rest, multiset.clone())]).apply(sig, term);
    let mut when_empty = Vec::new();
    for (a, b) in tests {
        when_empty.push(encoder.equation(&with(a, &identity), &with(b, &identity))?);
    }
    let is_plain_multiset =
        part_sorts.len() == 1 && sig.symbol(union).axioms.comm && sig.has_sort(&identity, rest.sort);
    if !is_plain_multiset || system.solver.is_satisfiable(&Formula::and(when_empty)) != Answer::No {
        return Ok(None);
    }
    let sides = tests.iter().flat_map(|(a, b)| [a, b]).collect_vec();
    sides.iter().for_each(|side| drop(encoder.value(side)));
    let (atoms, mut heeded) = (encoder.atoms().count(), Vec::new());
    for element in elements {
        let mut same = Vec::new();
        for side in &sides {
            let longer = encoder.wake(&with(side, &sig.app(union, [element.clone(), sig.var(rest)])))?;
            same.push(encoder.same(side, &longer));
        }
        if encoder.atoms().count() > atoms {
            return Ok(None);
        }
        heeded.extend(
            (system.solver.is_satisfiable(&Formula::not(Formula::and(same))) != Answer::No)
                .then_some(element),
        );
    }
    Ok(Some((union, heeded)))
}
