//! Looking through a term.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Term, Var};

impl Term {
    /// The distinct arguments of a multiset, each with how often it occurs.
    pub fn multiplicities(&self) -> impl Iterator<Item = (&Term, usize)> + Clone {
        self.args().chunk_by(Term::eq).map(|run| (&run[0], run.len()))
    }

    /// Every subterm, parents first and from left to right. Terms for which `enter` is false are skipped whole.
    pub fn subterms_where(&self, enter: impl Fn(&Term) -> bool) -> impl Iterator<Item = &Term> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            loop {
                let term = pending.pop()?;
                if enter(term) {
                    pending.extend(term.args().iter().rev());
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
        self.var_occurrences().collect()
    }
}
