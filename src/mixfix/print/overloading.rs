//! When a reader could not tell a term's kind, so that it must be printed as `(t).Sort`.

use std::rc::Rc;

use super::Printer;
use crate::mixfix::literals::LiteralClass;
use crate::mixfix::notation::{Notation, notation};
use crate::syntax::Name;
use crate::term::{SortId, SymbolId, Term};

pub(super) struct Appearance {
    pub notation: Notation,
    /// Another symbol has the same name and takes as many arguments.
    overloaded: bool,
    /// One such symbol takes the same kinds, or the name is also a literal.
    pub shares_domain: bool,
    /// One such symbol gives the same kind.
    shares_range: bool,
}

impl Appearance {
    pub fn tells_argument_kinds(&self, own_kind_is_known: bool) -> bool {
        !self.overloaded || (own_kind_is_known && !self.shares_range)
    }
}

impl Printer<'_> {
    pub(super) fn appearance(&self, id: SymbolId) -> Rc<Appearance> {
        self.appearances.borrow_mut().entry(id).or_insert_with(|| Rc::new(self.find_appearance(id))).clone()
    }

    fn find_appearance(&self, id: SymbolId) -> Appearance {
        let (sig, symbol) = (self.sig, self.sig.symbol(id));
        let kind = |&sort: &SortId| sig.sorts().kind_of(sort);
        let own = &symbol.declarations()[0];
        let reads_as_literal = symbol.arity() == 0
            && LiteralClass::of(symbol.name.as_str()).is_some_and(|class| !class.symbols(sig).is_empty());
        let mut appearance = Appearance {
            notation: notation(sig, id),
            overloaded: false,
            shares_domain: reads_as_literal,
            shares_range: false,
        };
        // As in Maude, the instances of a polymorph and ordinary operators take no notice of each other.
        let is_rival =
            |&&other: &&SymbolId| other != id && sig.symbol(other).poly.is_empty() == symbol.poly.is_empty();
        for other in sig.symbols_named(symbol.name).iter().filter(is_rival) {
            let other = &sig.symbol(*other).declarations()[0];
            if other.domain.len() == own.domain.len() {
                appearance.overloaded = true;
                appearance.shares_domain |= other.domain.iter().map(kind).eq(own.domain.iter().map(kind));
                appearance.shares_range |= kind(&other.range) == kind(&own.range);
            }
        }
        appearance
    }

    /// Whether a literal or a variable with this text has a reading in another kind.
    pub(super) fn has_lookalike(&self, text: &str, class: Option<LiteralClass>) -> bool {
        let namesakes = Name::find(text).map_or(&[][..], |name| self.sig.symbols_named(name));
        let is_constant = namesakes.iter().any(|&id| self.sig.symbol(id).arity() == 0);
        (is_constant && (text.contains(':') || LiteralClass::of(text).is_some()))
            || class.is_some_and(|class| class.symbols(self.sig).len() > 1)
    }

    /// A kind cannot stand after the period, so a term without a sort borrows one.
    pub(super) fn qualifier(&self, term: &Term, before_sorts: bool) -> SortId {
        let sorts = self.sig.sorts();
        if !sorts.is_kind(term.sort()) && !before_sorts {
            return term.sort();
        }
        let ranges = self.sig.top_symbol(term).into_iter().flat_map(|s| s.declarations()).map(|d| d.range);
        let declared = ranges.filter(|&sort| !sorts.is_kind(sort)).min_by_key(|&sort| sorts.rank(sort));
        declared.unwrap_or(sorts.members(self.sig.kind_of(term))[1])
    }
}
