//! Maude's narrowing functions. Their results have no place for a constraint; `delayed` is for that.

use std::rc::Rc;

use itertools::Itertools;

use super::naming::{Taken, family_qid, variables_in};
use super::unification::VariantUnifiers;
use super::{Call, Progress, Search};
use crate::meta::fault::{Fault, Outcome, invalid};
use crate::meta::object::Object;
use crate::mixfix::Arrow;
use crate::narrow::{
    self, Doubt, Event, Folding, Query, Reach, Settings, Solution, System, positions, replace_at, subterm_at,
};
use crate::term::{Family, Fresh, Rule, Subst, Term, VarName};

impl Call<'_> {
    pub(super) fn narrowing_function(&self) -> Outcome<Option<Term>> {
        match (self.function, self.args) {
            ("metaNarrowingApply", [term, irreducible, taken, options, _]) => {
                self.answer(|| self.steps(term, irreducible, taken, options))
            }
            (
                "metaNarrowingSearch" | "metaNarrowingSearchPath",
                [start, target, arrow, depth, folding, options, _],
            ) => self.answer(|| self.narrowing_search([start, target], arrow, depth, folding, options)),
            _ => return Ok(None),
        }
        .map(Some)
    }

    pub(super) fn reach(&self, arrow: &Term) -> Outcome<Reach> {
        match self.arrow(arrow)? {
            Arrow::One => Ok(Reach::OneStep),
            Arrow::Plus => Ok(Reach::SomeSteps),
            Arrow::Star => Ok(Reach::AnySteps),
            Arrow::Normal => Ok(Reach::Terminal),
            Arrow::Branch => invalid("narrowing has no arrow `=>#`"),
        }
    }

    pub(super) fn system(&self) -> Outcome<Rc<System>> {
        let system = self.object.system();
        match system.sort_below_values() {
            Some(_) => Err(Fault::Unsupported("narrowing with subsorts of SMT sorts".into())),
            None => Ok(system.clone()),
        }
    }

    /// One step by each unconditional rule marked `narrowing`, at each position from the top down.
    fn steps(&self, term: &Term, irreducible: &Term, taken: &Term, options: &Term) -> Outcome<Search> {
        let (sig, rules) = (self.object.sig(), &self.object.theory().rules);
        let (term, taken) = (self.object.reduced(term)?, Taken::read(&self.level.meta, taken)?);
        self.check_axioms([&term]).and(taken.check([&term]))?;
        let (irreducible, options) = (self.irreducible(irreducible)?, self.variant_options(options));
        let usable = |&index: &usize| rules[index].narrowing && rules[index].condition.is_empty();
        let places =
            (0..rules.len()).filter(|index| usable(index) && term.as_var().is_none()).flat_map(|index| {
                positions(sig, &term, sig.kind_of(&rules[index].lhs))
                    .into_iter()
                    .map(move |path| (path, index))
            });
        let mut places = places.sorted_by_key(|(path, index)| (path.len(), path.clone(), *index));
        let (mut current, mut incomplete) = (None, false);
        Ok(Box::new(move |object| {
            let sig = object.sig();
            let (step, unifiers): &mut (Step, VariantUnifiers) = match &mut current {
                Some(current) => current,
                None => {
                    let Some((path, index)) = places.next() else {
                        return Ok(Progress::End(if incomplete {
                            "noNarrowingApplyIncomplete"
                        } else {
                            "noNarrowingApply"
                        }));
                    };
                    let step = Step::new(object, &term, path, index);
                    let lhs = step.apart.apply(sig, &object.theory().rules[index].lhs);
                    let equation = [(lhs, subterm_at(&term, &step.path).clone())];
                    current.insert((step, VariantUnifiers::new(object, &equation, &irreducible, options)?))
                }
            };
            let Some(found) = unifiers.next_batch(object)? else {
                incomplete |= unifiers.incomplete().is_some();
                current = None;
                return Ok(Progress::Answers(Vec::new()));
            };
            let answers = found.iter().map(|(layer, unifier)| step.answer(object, unifier, taken, *layer));
            answers.collect::<Outcome<_>>().map(Progress::Answers)
        }))
    }

    fn narrowing_search(
        &self,
        [start, target]: [&Term; 2],
        arrow: &Term,
        depth: &Term,
        folding: &Term,
        options: &Term,
    ) -> Outcome<Search> {
        let meta = &self.level.meta;
        let (start, target) = self.object.down().pair(start, target)?;
        let (folding, variant_folding) = match meta.name(folding)?.as_str() {
            "none" => (Folding::Off, false),
            "match" => (Folding::Sound, false),
            "variant" => (Folding::Sound, true),
            other => return invalid(format!("`'{other}` is not a way of folding")),
        };
        let (filter, max_depth) = (self.variant_options(options).filter, meta.bound(depth)?);
        let query = plain_query(vec![(start, Vec::new())], self.reach(arrow)?, target);
        let settings = Settings {
            folding,
            variant_folding,
            filter,
            max_depth,
            decides_on_variables: true,
            ..Settings::default()
        };
        let mut search = narrow::Search::new(self.system()?, query, settings)?;
        let wants_path = self.function == "metaNarrowingSearchPath";
        Ok(Box::new(move |object| match search.next()? {
            Event::Escape(_) => Ok(Progress::Answers(Vec::new())),
            Event::Solution(solution) => found(object, &search, &solution, wants_path).map(Progress::from),
            Event::End => Ok(Progress::End(match (wants_path, is_incomplete(&search)) {
                (false, false) => "noNarrowingSearch",
                (false, true) => "noNarrowingSearchIncomplete",
                (true, false) => "noNarrowingPath",
                (true, true) => "noNarrowingPathIncomplete",
            })),
        }))
    }
}

/// The other doubts are about what Maude's narrowing never claims to cover.
pub(super) fn is_incomplete(search: &narrow::Search) -> bool {
    search
        .doubts()
        .iter()
        .any(|doubt| matches!(doubt, Doubt::IncompleteUnification(_) | Doubt::Unconfirmed { .. }))
}

pub(super) fn plain_query(starts: Vec<(Term, Vec<Term>)>, reach: Reach, target: Term) -> Query {
    Query { starts, reach, target, constraint: Vec::new(), irreducible: Vec::new(), parameters: Vec::new() }
}

/// A rule at a position of a term.
struct Step {
    term: Term,
    path: Vec<usize>,
    rule: usize,
    /// Names for the rule's variables that the term does not use.
    apart: Subst,
}

impl Step {
    fn new(object: &Object, term: &Term, path: Vec<usize>, rule: usize) -> Self {
        let (Rule { lhs, rhs, .. }, mut fresh) = (&object.theory().rules[rule], Fresh::new(Family::Dollar));
        let variables = lhs.var_occurrences().chain(rhs.var_occurrences()).unique();
        let apart = variables.map(|var| (var, object.sig().var(fresh.var(var.sort)))).collect();
        Step { term: term.clone(), path, rule, apart }
    }

    fn answer(&self, object: &Object, unifier: &Subst, taken: Taken, layer: usize) -> Outcome<Term> {
        let (sig, up, rule) = (object.sig(), object.up(), &object.theory().rules[self.rule]);
        let of_rule = self.apart.then(sig, unifier);
        let of_term: Subst =
            self.term.vars().into_iter().map(|var| (var, unifier.apply(sig, &sig.var(var)))).collect();
        let (names, family) = taken.rename(
            &object.meta,
            sig,
            layer,
            variables_in(&of_rule)
                .chain(variables_in(&of_term))
                .sorted_by_key(|var| (!matches!(var.name, VarName::Numbered(Family::Hash, _)), *var)),
        );
        let replaced = replace_at(sig, &self.term, &self.path, &self.apart.apply(sig, &rule.rhs));
        let result = object.rewriter().reduce(&names.apply(sig, &unifier.apply(sig, &replaced)))?;
        let [of_term, of_rule] =
            [of_term, of_rule].map(|subst| up.substitution(subst.then(sig, &names).iter()));
        let rest = [context(object, &self.term, &self.path), label(object, rule), of_term, of_rule, family];
        Ok(up.result("narrowingApply", &result, rest))
    }
}

fn context(object: &Object, term: &Term, path: &[usize]) -> Term {
    object.up().context(subterm_at(term, path), false, |hole| replace_at(object.sig(), term, path, &hole))
}

pub(super) fn label(object: &Object, rule: &Rule) -> Term {
    object.meta.escaped(rule.info.label.map_or("", |label| label.as_str()))
}

fn found(object: &Object, search: &narrow::Search, solution: &Solution, wants_path: bool) -> Outcome<Term> {
    if solution.answer.constraint.is_some() || !solution.answer.delayed.is_empty() {
        return Err(Fault::Unsupported("a constraint in this result; use `metaDelayedNarrowing`".into()));
    }
    let (meta, sig, up) = (&object.meta, object.sig(), object.up());
    // The start has `#`; then `@` and `%` take turns, with the last unifier as one more step.
    let family = |depth: usize| {
        family_qid(meta, if depth == 0 { Family::Hash } else { Taken::Family(Family::Hash).family(depth) })
    };
    let unifier = search.last_unifier(solution);
    let ending = [up.substitution(unifier.iter()), family(solution.depth + 1)];
    if !wants_path {
        let last = search.waypoint(solution.state)?;
        let rest = [up.substitution(last.accumulated.iter()), family(solution.depth)];
        return Ok(up.result("narrowingSearch", &last.term, rest.into_iter().chain(ending)));
    }
    let path: Vec<_> =
        search.path(solution.state).into_iter().map(|state| search.waypoint(state)).try_collect()?;
    let mut steps = Vec::new();
    for (before, after) in path.iter().tuple_windows() {
        let Some((rule, unifier)) = &after.step else { continue };
        let rule = &object.theory().rules[*rule];
        let mut places = positions(sig, &before.term, sig.kind_of(&rule.lhs)).into_iter();
        let place = places.find(|place| {
            let result = unifier.apply(sig, &replace_at(sig, &before.term, place, &rule.rhs));
            search.system().reduce(&result).is_ok_and(|result| result == after.term)
        });
        let parts = [
            context(object, &before.term, &place.unwrap_or_default()),
            label(object, rule),
            up.substitution(unifier.iter()),
            family(steps.len() + 1),
            up.term(&after.term),
            up.sort(after.term.sort()),
            up.substitution(after.accumulated.iter()),
        ];
        steps.push(meta.make("narrowingStep", parts));
    }
    let rest = [up.substitution(path[0].accumulated.iter()), meta.make("narrowingTrace", steps)];
    Ok(up.result("narrowingPath", &path[0].term, rest.into_iter().chain(ending)))
}
