//! Noticing when membership axioms, which unification does not use, may allow further unifiers.
//!
//! The problem is solved again with the variables of the sorts in doubt raised to their kinds. If all those
//! unifiers have the right sorts by declarations alone, memberships have nothing to add.

use super::{Incompleteness, Unifiers, sides, variables_of};
use crate::term::{Family, Fresh, Signature, SortId, Stopped, Subst, Term, Theory, Var};

/// For each sort, whether a term can have it thanks to a membership axiom. Empty if there are none.
pub struct MembershipSorts(Vec<bool>);

impl MembershipSorts {
    pub fn new(theory: &Theory) -> Self {
        let (sig, sorts) = (&theory.signature, theory.signature.sorts());
        let mut reached: Vec<SortId> = theory.memberships.iter().map(|membership| membership.sort).collect();
        let mut in_doubt = vec![false; if reached.is_empty() { 0 } else { sorts.count() }];
        while let Some(lower) = reached.pop() {
            for sort in sorts.declared().filter(|&sort| sorts.leq(lower, sort)) {
                if !std::mem::replace(&mut in_doubt[sort.index()], true) {
                    let declarations = sig.symbols().flat_map(|(_, symbol)| symbol.declarations());
                    reached.extend(declarations.filter(|d| d.domain.contains(&sort)).map(|d| d.range));
                }
            }
        }
        MembershipSorts(in_doubt)
    }

    /// `left_sides` are those of the variant equations that take part.
    pub fn doubt<'a>(
        &self,
        sig: &Signature,
        equations: &[(Term, Term)],
        left_sides: impl Iterator<Item = &'a Term>,
        unify: impl FnOnce(&[(Term, Term)]) -> Result<Unifiers, Stopped>,
    ) -> Result<Option<Incompleteness>, Stopped> {
        if self.0.is_empty() {
            return Ok(None);
        }
        let sorts = sig.sorts();
        let in_doubt = |var: &Var| self.0[var.sort.index()];
        let blame = |var: Var| Incompleteness::Memberships(sorts.name(var.sort));
        if let Some(var) = left_sides.flat_map(Term::var_occurrences).find(in_doubt) {
            return Ok(Some(blame(var)));
        }
        let variables = variables_of(sides(equations));
        let mut names = Fresh::new(Family::Percent);
        variables.iter().for_each(|&var| names.avoid(var));
        let raise = |var: Var| (var, sig.var(names.var(sorts.top(sorts.kind_of(var.sort)))));
        let raised: Subst = variables.into_iter().filter(in_doubt).map(raise).collect();
        let Some((first, _)) = raised.iter().next() else { return Ok(None) };
        let relaxed: Vec<_> =
            equations.iter().map(|(a, b)| (raised.apply(sig, a), raised.apply(sig, b))).collect();
        let found = unify(&relaxed)?;
        let ill_sorted =
            found.unifiers.iter().find_map(|unifier| ill_sorted(sig, &raised.then(sig, unifier)));
        Ok(ill_sorted.or(found.incomplete.map(|_| first)).map(blame))
    }
}

/// A variable whose value lacks its sort, even if values that are variables take the sorts that they must have.
fn ill_sorted(sig: &Signature, subst: &Subst) -> Option<Var> {
    let mut lowered = Subst::new();
    for (var, value) in subst.iter() {
        if let Some(open) = value.as_var()
            && sig.sorts().leq(var.sort, lowered.apply(sig, value).sort())
        {
            lowered.bind(open, sig.var(Var { sort: var.sort, ..open }));
        }
    }
    subst.iter().find(|(var, value)| !sig.has_sort(&lowered.apply(sig, value), var.sort)).map(|(var, _)| var)
}
