//! Unifiers, variants and variant matchers, one at a time.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::naming::{Taken, generated, variables_in};
use super::{Call, Progress, Search, listed};
use crate::meta::fault::{Fault, Outcome, invalid};
use crate::meta::object::Object;
use crate::term::{Family, Fresh, Subst, Term, Var};
use crate::unify::{self, Incompleteness, UnifierSearch, VariantSearch};

struct Problem {
    equations: Vec<(Term, Term)>,
    /// When the sides are disjoint: the variables of the right sides, by the names that keep them apart.
    apart: Option<FxHashMap<Var, Var>>,
    taken: Taken,
}

impl Problem {
    fn answer(
        &self,
        object: &Object,
        unifier: &Subst,
        layer: usize,
        variables: impl Iterator<Item = Var>,
    ) -> Term {
        let (meta, up) = (&object.meta, object.up());
        let (names, taken) = self.taken.rename(meta, object.sig(), layer, variables);
        let (unifier, is_numbered) =
            (unifier.then(object.sig(), &names), matches!(self.taken, Taken::UpTo(_)));
        let Some(apart) = &self.apart else {
            let pair = if is_numbered { "numberedUnificationPair" } else { "unificationPair" };
            return meta.make(pair, [up.substitution(unifier.iter()), taken]);
        };
        let left = up.substitution(unifier.iter().filter(|(var, _)| !apart.contains_key(var)));
        let right =
            up.substitution(unifier.iter().filter_map(|(var, value)| Some((*apart.get(&var)?, value))));
        meta.make(
            if is_numbered { "numberedUnificationTriple" } else { "unificationTriple" },
            [left, right, taken],
        )
    }

    fn end(&self, incomplete: Option<Incompleteness>) -> &'static str {
        match (self.apart.is_some(), incomplete.is_some()) {
            (false, false) => "noUnifier",
            (false, true) => "noUnifierIncomplete",
            (true, false) => "noDisjointUnifier",
            (true, true) => "noDisjointUnifierIncomplete",
        }
    }
}

impl Call<'_> {
    pub(super) fn unification_function(&self) -> Outcome<Option<Term>> {
        let function = self.function.trim_start_matches("legacyMeta").trim_start_matches("meta");
        let (disjoint, irredundant) = (function.contains("Disjoint"), function.contains("Irredundant"));
        match (function, self.args) {
            (
                "Unify" | "DisjointUnify" | "IrredundantUnify" | "IrredundantDisjointUnify",
                [pairs, taken, _],
            ) => self.answer(|| Ok(unifiers(self.problem(pairs, taken, disjoint)?, irredundant))),
            ("VariantUnify" | "VariantDisjointUnify", [pairs, irreducible, taken, options @ .., _]) => self
                .answer(|| {
                    self.variant_unifiers(self.problem(pairs, taken, disjoint)?, irreducible, options.first())
                }),
            ("GetVariant" | "GetIrredundantVariant", [term, irreducible, taken, _]) => {
                self.answer(|| self.variants(term, irreducible, taken, irredundant))
            }
            ("VariantMatch", [pairs, irreducible, taken, _, _]) => {
                self.answer(|| self.matchers(pairs, irreducible, taken))
            }
            _ => return Ok(None),
        }
        .map(Some)
    }

    fn pairs(&self, list: &str, element: &str, pairs: &Term) -> Outcome<Vec<(Term, Term)>> {
        let (meta, down) = (&self.level.meta, self.object.down());
        meta.each(list, pairs, |pair| match meta.view(pair) {
            (purpose, [left, right]) if purpose == element => down.pair(left, right),
            _ => Err(Fault::Unevaluated),
        })
    }

    pub(super) fn check_unifiable<'t>(
        &self,
        taken: Taken,
        terms: impl Iterator<Item = &'t Term> + Clone,
    ) -> Outcome<()> {
        let sig = self.object.sig();
        match terms.clone().find_map(|term| unify::unsupported_subterm(sig, term)) {
            Some(part) => invalid(Incompleteness::Axioms(sig.symbol(part.symbol()).name).to_string()),
            None => taken.check(terms),
        }
    }

    fn problem(&self, pairs: &Term, taken: &Term, disjoint: bool) -> Outcome<Problem> {
        let (sig, taken) = (self.object.sig(), Taken::read(&self.level.meta, taken)?);
        let mut equations = self.pairs("unificationProblem", "unificands", pairs)?;
        self.check_unifiable(taken, equations.iter().flat_map(|(left, right)| [left, right]))?;
        let apart = disjoint.then(|| {
            let mut fresh = Fresh::new(Family::Dollar);
            let originals = equations.iter().flat_map(|(_, right)| right.var_occurrences()).unique().sorted();
            let apart: FxHashMap<Var, Var> = originals.map(|var| (fresh.var(var.sort), var)).collect();
            let renaming: Subst = apart.iter().map(|(&new, &old)| (old, sig.var(new))).collect();
            equations.iter_mut().for_each(|(_, right)| *right = renaming.apply(sig, right));
            apart
        });
        Ok(Problem { equations, apart, taken })
    }

    pub(super) fn irreducible(&self, list: &Term) -> Outcome<Vec<Term>> {
        let terms = self.object.down().terms(list)?;
        match terms.iter().any(|term| self.object.unifier().is_reducible(term)) {
            true => invalid("a variant equation reduces a term that must stay irreducible"),
            false => Ok(terms),
        }
    }

    fn variant_unifiers(
        &self,
        problem: Problem,
        irreducible: &Term,
        options: Option<&Term>,
    ) -> Outcome<Search> {
        let has =
            |option| options.is_some_and(|options| self.level.meta.has("variantOptions", options, option));
        let (filter, delay) = (has("filter"), has("delay"));
        let mut search =
            UnifierSearch::new(self.object.unifier(), &problem.equations, &self.irreducible(irreducible)?)?;
        let (mut layer, mut given) = (0, Vec::new());
        Ok(Box::new(move |object| {
            let found =
                if delay && layer == 0 { Some(search.most_general()?) } else { search.next_layer()? };
            let Some(mut found) = found else {
                return Ok(Progress::End(problem.end(search.variants.incomplete)));
            };
            if filter {
                // What has been given cannot be taken back, but it still covers later unifiers.
                let minimal = object.unifier().filter([&given[..], &found[..]].concat())?;
                found.retain(|unifier| minimal.contains(unifier));
                given.extend(found.iter().cloned());
            }
            layer += 1;
            Ok(Progress::Answers(
                found.iter().map(|it| problem.answer(object, it, layer, variables_in(it))).collect(),
            ))
        }))
    }

    fn variants(&self, term: &Term, irreducible: &Term, taken: &Term, irredundant: bool) -> Outcome<Search> {
        let (term, taken) = (self.object.down().term(term)?, Taken::read(&self.level.meta, taken)?);
        self.check_unifiable(taken, [&term].into_iter())?;
        let own_variables = term.vars().len();
        let mut search = VariantSearch::new(self.object.unifier(), &[term], &self.irreducible(irreducible)?)?;
        let mut numbers = FxHashMap::default();
        Ok(Box::new(move |object| {
            let found = if irredundant && numbers.is_empty() {
                search.most_general()?
            } else {
                search.next_layer()?
            };
            if found.is_empty() {
                return Ok(Progress::End(if search.incomplete.is_some() {
                    "noVariantIncomplete"
                } else {
                    "noVariant"
                }));
            }
            if found.iter().any(|variant| variant.depth > 1) {
                return Err(Fault::Unsupported("the parents of variants past the first step".into()));
            }
            let (meta, sig, up) = (&object.meta, object.sig(), object.up());
            let answers = found.iter().enumerate().map(|(index, variant)| {
                numbers.insert(numbers.len(), numbers.len());
                let mut subst = variant.subst.clone();
                subst.truncate(own_variables);
                let variables = variant.terms[0].var_occurrences().chain(variables_in(&subst));
                let (names, now_taken) = taken.rename(meta, sig, variant.depth, variables);
                let parent = (variant.depth == 1).then_some(&0);
                let parts = [
                    up.term(&names.apply(sig, &variant.terms[0])),
                    up.substitution(subst.then(sig, &names).iter()),
                    now_taken,
                    parent.map_or_else(|| meta.constant("noParent"), |&number| meta.nat(number)),
                    meta.boolean(found.get(index + 1).is_some_and(|next| next.depth == variant.depth)),
                ];
                meta.make(
                    if matches!(taken, Taken::UpTo(_)) { "numberedVariant" } else { "variantResult" },
                    parts,
                )
            });
            Ok(Progress::Answers(answers.collect()))
        }))
    }

    fn matchers(&self, pairs: &Term, irreducible: &Term, taken: &Term) -> Outcome<Search> {
        let taken = Taken::read(&self.level.meta, taken)?;
        let equations = self.pairs("matchingProblem", "patternAndSubject", pairs)?;
        self.check_unifiable(taken, equations.iter().map(|(pattern, _)| pattern))?;
        let mut fresh = Fresh::default();
        for var in equations.iter().flat_map(|(_, subject)| subject.var_occurrences()) {
            fresh.avoid(
                generated(var).map_or(var, |(family, number)| Var::numbered(family, number, var.sort)),
            );
        }
        let found = self.object.unifier().matchers(&equations, &self.irreducible(irreducible)?, &fresh)?;
        let answers =
            found.unifiers.iter().map(|matcher| self.object.up().substitution(matcher.iter())).collect();
        Ok(listed(answers, if found.incomplete.is_some() { "noMatchIncomplete" } else { "noMatch" }))
    }
}

/// Each round starts again with twice the bound, which costs at most twice the last round.
fn unifiers(problem: Problem, irredundant: bool) -> Search {
    let (mut limit, mut given, mut end) = (if irredundant { usize::MAX } else { 4 }, 0, None);
    Box::new(move |object| {
        if let Some(end) = end {
            return Ok(Progress::End(end));
        }
        let mut found = unify::unify_at_most(object.sig(), &problem.equations, limit, &mut Fresh::default())?;
        if irredundant {
            found.unifiers = unify::most_general(object.sig(), found.unifiers)?;
        }
        end = (found.unifiers.len() < limit).then(|| problem.end(found.incomplete));
        let answer = |unifier| problem.answer(object, unifier, 0, variables_in(unifier).sorted());
        let answers = found.unifiers[given..].iter().map(answer).collect();
        (given, limit) = (found.unifiers.len(), limit.saturating_mul(2));
        Ok(Progress::Answers(answers))
    })
}
