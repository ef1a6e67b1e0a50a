//! Looking through a term.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::{Term, Var, deep};

impl Term {
    /// The distinct arguments of a multiset, each with how often it occurs.
    pub fn multiplicities(&self) -> impl Iterator<Item = (&Term, usize)> + Clone {
        self.args().chunk_by(Term::eq).map(|run| (&run[0], run.len()))
    }

    /// Every subterm, parents first and from left to right. Terms for which `enter` is false are skipped whole.
    pub fn subterms_where(&self, enter: impl Fn(&Term) -> bool) -> impl Iterator<Item = &Term> {
        let mut pending = SmallVec::<[&Term; 16]>::new();
        pending.push(self);
        std::iter::from_fn(move || {
            loop {
                let term = pending.pop()?;
                if enter(term) {
                    term.args().iter().rev().for_each(|arg| pending.push(arg));
                    return Some(term);
                }
            }
        })
    }

    pub fn subterms(&self) -> impl Iterator<Item = &Term> {
        self.subterms_where(|_| true)
    }

    /// Each occurrence of a variable, from left to right.
    pub fn var_occurrences(&self) -> impl Iterator<Item = Var> {
        self.subterms_where(|term| !term.is_ground()).filter_map(Term::as_var)
    }

    /// The variables, in the order of their first occurrence.
    pub fn vars(&self) -> IndexSet<Var, FxBuildHasher> {
        let mut vars =
            IndexSet::with_capacity_and_hasher(if self.is_ground() { 0 } else { 14 }, FxBuildHasher);
        vars.extend(self.var_occurrences());
        vars
    }

    pub fn has_var(&self, var: Var) -> bool {
        self.any_var(&mut |own| own == var)
    }

    /// Whether some occurrence of a variable passes the test. They are tried from left to right.
    #[inline]
    pub fn any_var(&self, test: &mut impl FnMut(Var) -> bool) -> bool {
        fn below(term: &Term, test: &mut impl FnMut(Var) -> bool) -> bool {
            term.args().iter().any(|arg| arg.any_var(test))
        }
        !self.is_ground()
            && if let Some(var) = self.as_var() { test(var) } else { deep(|| below(self, test)) }
    }

    /// Like `var_occurrences`, and faster.
    pub fn for_each_var(&self, mut visit: impl FnMut(Var)) {
        self.any_var(&mut |var| {
            visit(var);
            false
        });
    }
}
