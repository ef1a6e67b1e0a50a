//! The executable statements of one sort, by the symbols whose terms they may match.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::matching::{may_have_top, stable_top};
use crate::term::{Signature, StatementInfo, SymbolId, Term};

#[derive(Default)]
pub struct Catalogue {
    by_top: FxHashMap<SymbolId, Vec<usize>>,
    /// Left sides that are variables or may collapse.
    loose: Vec<(usize, Term)>,
}

impl Catalogue {
    pub fn new<'t>(
        signature: &Signature,
        sides: impl Iterator<Item = (&'t Term, &'t StatementInfo)>,
    ) -> Self {
        let mut catalogue = Catalogue::default();
        for (number, (lhs, _)) in sides.enumerate().filter(|(_, (_, info))| !info.nonexec) {
            match stable_top(signature, lhs) {
                Some(top) => catalogue.by_top.entry(top).or_default().push(number),
                None => catalogue.loose.push((number, lhs.clone())),
            }
        }
        catalogue
    }

    pub fn is_empty(&self) -> bool {
        self.by_top.is_empty() && self.loose.is_empty()
    }

    /// The numbers, in order, of the statements for terms with this top, or for variables.
    pub fn offered_to<'a>(
        &'a self,
        signature: &'a Signature,
        symbol: Option<SymbolId>,
    ) -> impl Iterator<Item = usize> + 'a {
        let own = symbol.and_then(|symbol| self.by_top.get(&symbol)).into_iter().flatten().copied();
        let loose =
            self.loose.iter().filter(move |(_, lhs)| symbol.is_none_or(|s| may_have_top(signature, lhs, s)));
        own.merge(loose.map(|&(number, _)| number))
    }
}
