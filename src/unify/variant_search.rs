//! Folding variant narrowing, one layer at a time.
//!
//! A variant of some terms is an irreducible substitution with the normal forms of their instances under it.
//! The search keeps only variants of which none is an instance of another, and narrows those of the last layer.
//! It ends exactly when the terms have finitely many most general variants.

use std::ops::ControlFlow;
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::screen::may_unify;
use super::solver::{Scope, solve};
use super::subsumption::{Antichain, Tuple};
use super::variant_equations::redexes;
use super::{Incompleteness, VariantUnifier, values, variables_of};
use crate::term::{Fresh, Signature, Stopped, Subst, Term, Var, poll_states};

/// Where a search that must end gives up.
const MOST_LAYERS: usize = 12;
const MOST_VARIANTS: usize = 4000;

/// Its variables are `#1`, `#2`, ..., whatever those of the problem are called.
#[derive(Debug)]
pub struct Variant {
    pub terms: Vec<Term>,
    /// Binds the variables of the terms, then any others of the irreducibility constraints.
    pub subst: Subst,
    /// How many narrowing steps led here.
    pub depth: usize,
    /// Distinct within one search.
    pub id: usize,
    /// The `id` of the variant that was narrowed to this one.
    pub parent: Option<usize>,
}

impl Variant {
    /// The instances of `subst` under which `terms` are `subjects` and the pinned variables are themselves.
    /// What is left open gets variables from `fresh`.
    pub(super) fn matchers(
        &self,
        sig: &Signature,
        subjects: &[Term],
        pinned: &[Var],
        fresh: &mut Fresh,
    ) -> Vec<Subst> {
        let pins = pinned.iter().filter_map(|&var| Some((self.subst.get(var)?.clone(), sig.var(var))));
        let (patterns, subjects): (Vec<Term>, Vec<Term>) =
            pins.chain(self.terms.iter().cloned().zip(subjects.iter().cloned())).unzip();
        let matched = variables_of(&patterns);
        let open = variables_of(values(&self.subst)).into_iter().filter(|var| !matched.contains(var));
        let open: Vec<(Var, Term)> = open.map(|var| (var, sig.var(fresh.var(var.sort)))).collect();
        let mut found = Vec::new();
        let _ = Tuple::new(patterns).for_each_match(sig, &subjects, &mut |matcher| {
            let total = matcher.iter().map(|(var, value)| (var, value.clone())).chain(open.iter().cloned());
            found.push(self.subst.then(sig, &total.collect()));
            ControlFlow::Continue(())
        });
        found
    }
}

pub struct VariantSearch {
    pub(super) unifier: VariantUnifier,
    irreducible: Vec<Term>,
    pinned: Vec<Var>,
    kept: Antichain<Rc<Variant>>,
    /// The depth of the layer that `next_layer` gives next.
    depth: usize,
    generated: usize,
    must_end: bool,
    /// The left side that made the last step.
    last_used: Option<Term>,
    pub incomplete: Option<Incompleteness>,
}

impl VariantSearch {
    /// Only instances under which the terms in `irreducible` stay so are searched.
    pub fn new(unifier: &VariantUnifier, terms: &[Term], irreducible: &[Term]) -> Result<Self, Stopped> {
        let sig = unifier.signature();
        let mut search = VariantSearch {
            unifier: unifier.clone(),
            irreducible: irreducible.to_vec(),
            pinned: Vec::new(),
            kept: Antichain::default(),
            depth: 0,
            generated: 0,
            must_end: false,
            last_used: None,
            incomplete: None,
        };
        let mut names = Fresh::default();
        let variables = variables_of(terms.iter().chain(irreducible)).into_iter();
        let renaming: Subst = variables.map(|var| (var, sig.var(names.var(var.sort)))).collect();
        if search.allows(&renaming) {
            search.add(None, terms, &renaming, renaming.clone())?;
        }
        Ok(search)
    }

    /// Gives up, and says so, when the variants seem to have no end.
    pub fn bounded(self) -> Self {
        VariantSearch { must_end: true, ..self }
    }

    /// Leaves out the variants that instantiate these variables.
    pub(super) fn pinning(self, pinned: Vec<Var>) -> Self {
        VariantSearch { pinned, ..self }
    }

    /// The new variants of the next depth. A later one may be more general. Empty when the search has ended.
    pub fn next_layer(&mut self) -> Result<Vec<Rc<Variant>>, Stopped> {
        if self.depth > 0 {
            for parent in self.layer(self.depth - 1) {
                self.narrow(&parent)?;
            }
        }
        self.depth += 1;
        Ok(self.layer(self.depth - 1))
    }

    /// Runs the search to its end, and gives a minimal set of variants.
    pub fn most_general(&mut self) -> Result<Vec<Rc<Variant>>, Stopped> {
        while !self.next_layer()?.is_empty() {}
        Ok(self.kept.values().cloned().collect())
    }

    fn layer(&self, depth: usize) -> Vec<Rc<Variant>> {
        self.kept.values().filter(|variant| variant.depth == depth).cloned().collect()
    }

    /// Whether the substitution is irreducible and meets the irreducibility constraints.
    pub(super) fn allows(&self, subst: &Subst) -> bool {
        let unifier = &self.unifier;
        !values(subst).any(|value| unifier.is_reducible(value))
            && !self
                .irreducible
                .iter()
                .any(|term| unifier.is_reducible(&subst.apply(unifier.signature(), term)))
    }

    /// The unifiers of some equations, as substitutions for all variables of a variant.
    pub(super) fn instances(
        &mut self,
        variant: &Variant,
        equations: &[(Term, Term)],
    ) -> Result<Vec<Subst>, Stopped> {
        let scope = Scope {
            variables: variables_of(values(&variant.subst)),
            pinned: variables_of(self.pinned.iter().filter_map(|&var| variant.subst.get(var))),
            irreducible: Some((&variant.subst, self.unifier.equations())),
            ..Scope::default()
        };
        let found = solve(self.unifier.signature(), equations, &scope, usize::MAX, &Fresh::default())?;
        self.incomplete = self.incomplete.or(found.incomplete);
        Ok(found.unifiers)
    }

    fn add(
        &mut self,
        parent: Option<usize>,
        terms: &[Term],
        step: &Subst,
        subst: Subst,
    ) -> Result<(), Stopped> {
        // A search that ends by itself is only a step of some other, whose states are the ones to count.
        poll_states(if self.must_end { 0 } else { self.generated })?;
        let sig = self.unifier.signature();
        let normal = terms.iter().map(|term| self.unifier.normalize(&step.apply(sig, term)));
        let terms = normal.collect::<Result<_, _>>()?;
        let variant = Variant { terms, subst, depth: self.depth, id: self.generated, parent };
        self.generated += 1;
        let tuple = Tuple::new(values(&variant.subst).chain(&variant.terms).cloned());
        self.kept.insert(sig, tuple, Rc::new(variant))
    }

    fn narrow(&mut self, parent: &Variant) -> Result<(), Stopped> {
        let unifier = self.unifier.clone();
        let sig = unifier.signature();
        if let Some(left) = &self.last_used
            && self.must_end
            && (self.depth > MOST_LAYERS || self.generated > MOST_VARIANTS)
        {
            self.incomplete = Some(Incompleteness::Variants(sig.symbol(left.symbol()).name));
            return Ok(());
        }

        let subterms: IndexSet<&Term, FxBuildHasher> = (parent.terms.iter())
            .flat_map(|term| term.subterms_where(|term| !term.is_ground() && term.as_var().is_none()))
            .collect();
        let mut steps = Antichain::default();
        for subterm in subterms {
            for left in unifier.left_sides() {
                for redex in
                    redexes(sig, subterm, &left.term).filter(|redex| may_unify(sig, redex, &left.term))
                {
                    for step in self.instances(parent, &[(redex, left.term.clone())])? {
                        let subst = parent.subst.then(sig, &step);
                        if self.allows(&subst) {
                            steps.insert(sig, Tuple::new(values(&step).cloned()), (step, subst, left))?;
                        }
                    }
                }
            }
        }
        for (step, subst, left) in steps.into_values() {
            // The author of the equations cannot know that those which were added have finitely many variants.
            self.must_end |= left.is_extension;
            self.last_used = Some(left.term.clone());
            self.add(Some(parent.id), &parent.terms, &step, subst)?;
        }
        Ok(())
    }
}
