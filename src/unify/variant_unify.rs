//! Unification and matching modulo the axioms and the variant equations.
//!
//! Two terms are equal under a substitution exactly when some variant of the pair has sides that unify modulo
//! the axioms. This needs the equations to be confluent and terminating, as Maude does.

use std::cell::OnceCell;
use std::rc::Rc;

use super::memberships::MembershipSorts;
use super::solver::Order;
use super::subsumption::{Antichain, Tuple};
use super::variant_equations::{LeftSide, VariantEquations};
use super::{Unifiers, Variant, VariantSearch, sides, unify, values, variables_of};
use crate::rewrite::Rewriter;
use crate::term::{Fresh, Signature, Stopped, Subst, Term, Theory, poll};

/// A theory prepared for variants. Cloning it is cheap.
#[derive(Clone)]
pub struct VariantUnifier(Rc<Prepared>);

struct Prepared {
    theory: Rc<Theory>,
    equations: VariantEquations,
    memberships: MembershipSorts,
    rewriter: OnceCell<Rc<Rewriter>>,
    order: Order,
}

impl VariantUnifier {
    /// Variants are reduced only in ways that hold for all their instances.
    pub fn new(theory: Rc<Theory>) -> Self {
        Self::prepare(theory, OnceCell::new(), Order::Fastest)
    }

    /// Answers come in Maude's order. Variants are reduced by `rewriter`, for which variables are constants.
    pub fn like_maude(theory: Rc<Theory>, rewriter: Rc<Rewriter>) -> Self {
        Self::prepare(theory, rewriter.into(), Order::Maude)
    }

    fn prepare(theory: Rc<Theory>, rewriter: OnceCell<Rc<Rewriter>>, order: Order) -> Self {
        let (equations, memberships) = (VariantEquations::new(&theory), MembershipSorts::new(&theory));
        VariantUnifier(Rc::new(Prepared { theory, equations, memberships, rewriter, order }))
    }

    pub fn signature(&self) -> &Signature {
        &self.0.theory.signature
    }

    /// Whether a variant equation applies to the term or a part of it.
    pub fn is_reducible(&self, term: &Term) -> bool {
        self.0.equations.reduce(self.signature(), term)
    }

    /// Whether a variant equation may apply to an instance of the term, outside the values of its variables.
    pub fn may_narrow(&self, term: &Term) -> bool {
        self.0.equations.may_narrow(self.signature(), term)
    }

    /// Whether some variant equation lacked an extension, so that Maude would miss variants.
    pub fn adds_extensions(&self) -> bool {
        self.left_sides().iter().any(|left| left.is_extension)
    }

    pub(super) fn order(&self) -> Order {
        self.0.order
    }

    pub(super) fn equations(&self) -> &VariantEquations {
        &self.0.equations
    }

    pub fn left_sides(&self) -> &[LeftSide] {
        &self.0.equations.left_sides
    }

    pub(super) fn normalize(&self, term: &Term) -> Result<Term, Stopped> {
        self.rewriter().reduce(term)
    }

    fn rewriter(&self) -> &Rewriter {
        let stable = || Rc::new(Rewriter::stable(self.0.theory.clone(), Rc::new(|_, _| true)));
        self.0.rewriter.get_or_init(stable)
    }

    /// The unifiers under which the terms in `irreducible` stay so. It always ends.
    pub fn unify(
        &self,
        equations: &[(Term, Term)],
        irreducible: &[Term],
        fresh: &mut Fresh,
    ) -> Result<Unifiers, Stopped> {
        let mut result = self.unify_by_declarations(equations, irreducible, fresh)?;
        if result.incomplete.is_none() {
            let narrows = || sides(equations).any(|side| self.may_narrow(side));
            let left_sides = self.left_sides().iter().map(|left| &left.term).filter(|_| narrows());
            result.incomplete =
                self.0.memberships.doubt(self.signature(), equations, left_sides, |relaxed| {
                    self.unify_by_declarations(relaxed, &[], &mut Fresh::default())
                })?;
        }
        Ok(result)
    }

    fn unify_by_declarations(
        &self,
        equations: &[(Term, Term)],
        irreducible: &[Term],
        fresh: &mut Fresh,
    ) -> Result<Unifiers, Stopped> {
        let sig = self.signature();
        irreducible.iter().flat_map(Term::var_occurrences).for_each(|var| fresh.avoid(var));
        if !sides(equations).any(|side| self.may_narrow(side)) {
            let mut result = unify(sig, equations, fresh)?;
            result
                .unifiers
                .retain(|subst| !irreducible.iter().any(|term| self.is_reducible(&subst.apply(sig, term))));
            return Ok(result);
        }
        // Most rules fail on a clash that no equation can mend, which spares the search for variants.
        for (left, right) in equations {
            if self.rewriter().never_equal(&self.normalize(left)?, &self.normalize(right)?) {
                return Ok(Unifiers::default());
            }
        }
        let mut search = UnifierSearch::new(self, equations, irreducible)?;
        search.variants = search.variants.bounded();
        let found: Vec<Subst> = search.most_general()?.iter().map(|found| found.subst.clone()).collect();
        sides(equations).flat_map(Term::var_occurrences).for_each(|var| fresh.avoid(var));
        let mut names = Subst::new();
        for var in variables_of(found.iter().flat_map(values)) {
            names.bind(var, sig.var(fresh.var(var.sort)));
        }
        let unifiers = found.iter().map(|subst| subst.then(sig, &names)).collect();
        Ok(Unifiers { unifiers, incomplete: search.variants.incomplete })
    }

    /// A minimal set of substitutions for the variables of the left sides that make them equal to the right
    /// sides, whose variables are constants. What a matcher leaves open gets a variable from `fresh`.
    pub fn matchers(
        &self,
        equations: &[(Term, Term)],
        irreducible: &[Term],
        fresh: &Fresh,
    ) -> Result<Unifiers, Stopped> {
        let sig = self.signature();
        let patterns: Vec<Term> = equations.iter().map(|(pattern, _)| pattern.clone()).collect();
        let subjects: Vec<Term> =
            equations.iter().map(|(_, subject)| self.normalize(subject)).collect::<Result<_, _>>()?;
        let shown = variables_of(&patterns).len();
        let constants: Vec<Term> = variables_of(&subjects).into_iter().map(|var| sig.var(var)).collect();
        let mut search = VariantSearch::new(self, &patterns, irreducible)?;
        let variants = search.most_general()?;
        let found =
            variants.iter().flat_map(|variant| variant.matchers(sig, &subjects, &[], &mut fresh.clone()));
        let mut kept = Antichain::default();
        for mut matcher in found.filter(|matcher| search.allows(matcher)) {
            matcher.truncate(shown);
            // Matching each constant against itself keeps it from being instantiated.
            kept.insert(sig, Tuple::new(constants.iter().chain(values(&matcher)).cloned()), matcher)?;
        }
        poll()?;
        Ok(Unifiers { unifiers: kept.into_values(), incomplete: search.incomplete })
    }
}

/// Variant unifiers, one layer at a time. Each is a `Variant` without terms.
pub struct UnifierSearch {
    pub variants: VariantSearch,
    /// Of the layer that `next_layer` gives next, unless the search has ended.
    depth: Option<usize>,
}

impl UnifierSearch {
    pub fn new(
        unifier: &VariantUnifier,
        equations: &[(Term, Term)],
        irreducible: &[Term],
    ) -> Result<Self, Stopped> {
        let (mut terms, rights): (Vec<Term>, Vec<Term>) = equations.iter().cloned().unzip();
        terms.extend(rights);
        let variants = VariantSearch::start(unifier, &terms, irreducible, Some(variables_of(&terms).len()))?;
        Ok(UnifierSearch { variants, depth: Some(0) })
    }

    /// The unifiers of the next layer that are no instances of earlier ones, or `None` at the end.
    pub fn next_layer(&mut self) -> Result<Option<Vec<Rc<Variant>>>, Stopped> {
        let Some(depth) = self.depth else { return Ok(None) };
        self.depth = (!self.variants.next_layer()?.is_empty()).then_some(depth + 1);
        Ok(Some(self.variants.unifiers().filter(|found| found.depth == depth).cloned().collect()))
    }

    /// Runs the search to its end, and gives unifiers of which none is an instance of another modulo the axioms.
    pub fn most_general(&mut self) -> Result<Vec<Rc<Variant>>, Stopped> {
        while self.next_layer()?.is_some() {}
        Ok(self.variants.unifiers().cloned().collect())
    }
}
