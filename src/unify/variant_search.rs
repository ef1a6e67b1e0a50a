//! Folding variant narrowing, one layer at a time.
//!
//! A variant of some terms is an irreducible substitution with the normal forms of their instances under it.
//! The search keeps only variants of which none is an instance of another, and narrows those of the last layer.
//! It ends exactly when the terms have finitely many most general variants.
//!
//! For unification the terms are the sides of equations. Unifying them modulo the axioms is then one more kind of
//! step, which competes with the others and leaves no terms.

use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::rc::Rc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::screen::may_unify;
use super::solver::{Order, Scope, solve};
use super::subsumption::{Antichain, Tuple};
use super::variant_equations::{LeftSide, redexes};
use super::{Incompleteness, VariantUnifier, values, variables_of};
use crate::term::{Fresh, Signature, Stopped, Subst, Term, Var, poll_states};

/// Where a search that must end gives up.
const MOST_LAYERS: usize = 12;
const MOST_VARIANTS: usize = 4000;

/// Its variables are `#1`, `#2`, ..., whatever those of the problem are called.
#[derive(Debug)]
pub struct Variant {
    /// None for a unifier.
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
    /// If the terms are all left sides and then all right sides: how many variables they have.
    unknowns: Option<usize>,
    unifiers: Antichain<Rc<Variant>>,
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
        Self::start(unifier, terms, irreducible, None)
    }

    pub(super) fn start(
        unifier: &VariantUnifier,
        terms: &[Term],
        irreducible: &[Term],
        unknowns: Option<usize>,
    ) -> Result<Self, Stopped> {
        let sig = unifier.signature();
        let mut search = VariantSearch {
            unifier: unifier.clone(),
            irreducible: irreducible.to_vec(),
            pinned: Vec::new(),
            kept: Antichain::default(),
            unknowns,
            unifiers: Antichain::default(),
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
                if self.kept.values().any(|variant| variant.id == parent.id) {
                    self.narrow(&parent)?;
                }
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

    /// None is an instance of another modulo the axioms.
    pub(super) fn unifiers(&self) -> impl Iterator<Item = &Rc<Variant>> {
        self.unifiers.values()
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
    fn instances(
        &mut self,
        variant: &Variant,
        leading: &[Var],
        equations: &[(Term, Term)],
    ) -> Result<Vec<Subst>, Stopped> {
        let order = self.unifier.order();
        let first = variant.terms.iter().filter(|_| order == Order::Maude);
        let scope = Scope {
            variables: variables_of(first.chain(values(&variant.subst))),
            order,
            leading,
            pinned: variables_of(self.pinned.iter().filter_map(|&var| variant.subst.get(var))),
            irreducible: Some((&variant.subst, self.unifier.equations())),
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
        mut subst: Subst,
    ) -> Result<(), Stopped> {
        // A search that ends by itself is only a step of some other, whose states are the ones to count.
        poll_states(if self.must_end { 0 } else { self.generated })?;
        let sig = self.unifier.signature();
        let normal = terms.iter().map(|term| self.unifier.normalize(&step.apply(sig, term)));
        let mut terms: Vec<Term> = normal.collect::<Result<_, _>>()?;
        let mut kept = &mut self.kept;
        let is_solved =
            || terms.is_empty() || (parent.is_none() && terms[..terms.len() / 2] == terms[terms.len() / 2..]);
        if let Some(unknowns) = self.unknowns.filter(|_| is_solved()) {
            terms.clear();
            subst.truncate(unknowns);
            kept = &mut self.unifiers;
        }
        let variant = Variant { terms, subst, depth: self.depth, id: self.generated, parent };
        self.generated += 1;
        let tuple = Tuple::new(values(&variant.subst).chain(&variant.terms).cloned());
        let covered = kept.insert(sig, tuple, Rc::new(variant))?;
        if self.unifier.order() == Order::Maude && !covered.is_empty() {
            self.drop_descendants(covered.iter().map(|variant| variant.id).collect());
        }
        Ok(())
    }

    /// What came from a covered variant will come again from the newest, which covers it.
    fn drop_descendants(&mut self, mut dropped: FxHashSet<usize>) {
        let newest = self.generated - 1;
        let mut stays = |variant: &Rc<Variant>| {
            let is_orphan = variant.id != newest && variant.parent.is_some_and(|id| dropped.contains(&id));
            dropped.extend(is_orphan.then_some(variant.id));
            !is_orphan
        };
        self.kept.retain(&mut stays);
        self.unifiers.retain(&mut stays);
    }

    fn narrow(&mut self, parent: &Variant) -> Result<(), Stopped> {
        let unifier = self.unifier.clone();
        let sig = unifier.signature();
        let mut steps = Antichain::default();
        if self.unknowns.is_some() {
            let (lefts, rights) = parent.terms.split_at(parent.terms.len() / 2);
            let equations: Vec<_> = lefts.iter().cloned().zip(rights.iter().cloned()).collect();
            self.gather(parent, None, &equations, &mut steps)?;
        }
        if let Some(left) = &self.last_used
            && self.must_end
            && (self.depth > MOST_LAYERS || self.generated > MOST_VARIANTS)
        {
            self.incomplete = Some(Incompleteness::Variants(sig.symbol(left.symbol()).name));
        } else {
            for subterm in open_subterms(&parent.terms) {
                for left in unifier.left_sides() {
                    for redex in redexes(sig, subterm, &left.term).filter(|it| may_unify(sig, it, &left.term))
                    {
                        self.gather(parent, Some(left), &[(left.term.clone(), redex)], &mut steps)?;
                    }
                }
            }
        }
        for (step, subst, left) in steps.into_values() {
            if let Some(left) = left {
                // The author of the equations cannot know that those which were added have finitely many variants.
                self.must_end |= left.is_extension;
                self.last_used = Some(left.term.clone());
            }
            let terms = if left.is_some() { &parent.terms[..] } else { &[] };
            self.add(Some(parent.id), terms, &step, subst)?;
        }
        Ok(())
    }

    fn gather<'l>(
        &mut self,
        parent: &Variant,
        left: Option<&'l LeftSide>,
        equations: &[(Term, Term)],
        steps: &mut Steps<'l>,
    ) -> Result<(), Stopped> {
        for step in self.instances(parent, left.map_or(&[], |left| &left.variables), equations)? {
            let sig = self.unifier.signature();
            let subst = parent.subst.then(sig, &step);
            if self.allows(&subst) {
                steps.insert(sig, Tuple::new(values(&step).cloned()), (step, subst, left))?;
            }
        }
        Ok(())
    }
}

/// The most general steps from one variant: the unifier, the accumulated substitution, and the equation if any.
type Steps<'l> = Antichain<(Subst, Subst, Option<&'l LeftSide>)>;

/// The distinct subterms that have variables and are none, breadth first.
fn open_subterms(terms: &[Term]) -> IndexSet<&Term, FxBuildHasher> {
    let (mut found, mut queue) = (IndexSet::default(), VecDeque::from_iter(terms));
    while let Some(term) = queue.pop_front() {
        if !term.is_ground() && term.as_var().is_none() && found.insert(term) {
            queue.extend(term.args());
        }
    }
    found
}
