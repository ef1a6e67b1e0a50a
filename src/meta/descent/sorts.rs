//! Questions about the sorts of a module, and whether terms are well formed in it.

use itertools::Itertools;

use super::Call;
use crate::meta::fault::{Fault, Outcome, invalid};
use crate::term::{SortId, Term, Var};

impl Call<'_> {
    pub(super) fn sort_function(&self) -> Outcome<Option<Term>> {
        let (meta, up, down) = (&self.level.meta, self.object.up(), self.object.down());
        let sorts = self.object.sig().sorts();
        let members = |sort: SortId| sorts.members(sorts.kind_of(sort));
        let kind = |qid| {
            down.sort(qid).and_then(|it| if sorts.is_kind(it) { Ok(it) } else { Err(Fault::Unevaluated) })
        };
        Ok(Some(match (self.function, self.args) {
            ("metaSortLeq", [lower, upper]) => meta.boolean(sorts.leq(down.sort(lower)?, down.sort(upper)?)),
            ("metaSameKind", [one, other]) => {
                meta.boolean(sorts.kind_of(down.sort(one)?) == sorts.kind_of(down.sort(other)?))
            }
            ("metaLesserSorts", [upper]) => {
                let upper = down.sort(upper)?;
                up.sort_set(
                    members(upper).iter().copied().filter(|&sort| sort != upper && sorts.leq(sort, upper)),
                )
            }
            ("metaGlbSorts", [one, other]) => up.sort_set(sorts.meet(down.sort(one)?, down.sort(other)?)),
            ("metaCompleteName", [sort]) => up.sort(down.sort(sort)?),
            ("metaGetKind", [sort]) => up.sort(members(down.sort(sort)?)[0]),
            ("metaGetKinds", []) => up.sort_set(sorts.kinds().map(|kind| sorts.top(kind))),
            ("metaMaximalSorts", [of]) => up.sort_set(sorts.direct_subsorts(kind(of)?).iter().copied()),
            ("metaMinimalSorts", [of]) => up.sort_set(
                members(kind(of)?).iter().copied().filter(|&sort| sorts.direct_subsorts(sort).is_empty()),
            ),
            ("metaMaximalAritySet", [name, domain, range]) => self.maximal_arities(name, domain, range)?,
            ("metaLeastSort", [term]) => up.sort(self.settled(down.term(term)?)?.sort()),
            ("metaNormalize", [term]) => up.result("resultPair", &self.settled(down.term(term)?)?, []),
            ("metaWellFormedTerm", [term]) => meta.boolean(down.term(term).is_ok()),
            ("metaWellFormedSubstitution", [substitution]) => {
                meta.boolean(down.assignments(substitution).and_then(|it| self.check_sorts(&it)).is_ok())
            }
            _ => return Ok(None),
        }))
    }

    /// The term, with the least sort that the memberships give it.
    fn settled(&self, term: Term) -> Outcome<Term> {
        self.object.rewriter().settle_sort(&term)?;
        Ok(term)
    }

    pub(super) fn check_sorts(&self, assignments: &[(Var, Term)]) -> Outcome<()> {
        assignments.iter().try_for_each(|(var, value)| {
            match self.object.sig().has_sort(&self.settled(value.clone())?, var.sort) {
                true => Ok(()),
                false => invalid(format!("the value of `{}` does not have its sort", var.name)),
            }
        })
    }

    /// The largest argument sorts with which an operator gives at most a certain sort.
    fn maximal_arities(&self, name: &Term, domain: &Term, range: &Term) -> Outcome<Term> {
        let (meta, sig, down) = (&self.level.meta, self.object.sig(), self.object.down());
        let (sorts, name, range) = (sig.sorts(), meta.name(name)?, down.sort(range)?);
        let kinds = meta.each("qids", domain, |qid| Ok(sorts.kind_of(down.sort(qid)?)))?;
        let find = |kinds| sig.find_symbol(name, kinds, sorts.kind_of(range));
        let flattened =
            || find(kinds.get(..2)?).filter(|&id| sig.symbol(id).axioms.assoc && kinds.iter().all_equal());
        let Some(id) = find(&kinds).or_else(flattened) else {
            return invalid(format!("there is no operator `{name}` of these kinds"));
        };
        let fitting = sig.symbol(id).declarations().iter().filter(|it| sorts.leq(it.range, range));
        let swapped =
            |domain: &Vec<SortId>| sig.symbol(id).axioms.comm.then(|| domain.iter().rev().copied().collect());
        let domains = fitting.flat_map(|it| swapped(&it.domain).into_iter().chain([it.domain.clone()]));
        let domains: Vec<Vec<SortId>> = domains.unique().collect();
        let is_below = |a: &[SortId], b: &[SortId]| a != b && a.iter().zip(b).all(|(&a, &b)| sorts.leq(a, b));
        let maximal = domains.iter().filter(|domain| !domains.iter().any(|other| is_below(domain, other)));
        Ok(meta.make("qidSet", maximal.map(|domain| self.object.up().sort_list(domain))))
    }
}
