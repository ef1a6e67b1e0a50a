//! Terms. A subterm gets parentheses when its precedence is too high for its place, or when a hole at its
//! edge could swallow the operator that stands beside it.

use super::Printer;
use super::output::Output;
use crate::mixfix::chart::ANY;
use crate::mixfix::literals::{LiteralClass, as_negative, as_positive, fraction_text, literal_text};
use crate::mixfix::notation::{Notation, PREFIX_BOUND, is_special, sort_test_sign};
use crate::syntax::Name;
use crate::term::{KindId, SortId, Symbol, Term, Var, deep};

/// The precedence of the operator on one side of a term, and the kind of that operator's hole.
type Neighbour = Option<(u8, KindId)>;

#[derive(Clone, Copy)]
struct Place {
    bound: u8,
    left: Neighbour,
    right: Neighbour,
    kind_is_known: bool,
}

impl Place {
    fn enclosed(bound: u8, kind_is_known: bool) -> Self {
        Place { bound, left: None, right: None, kind_is_known }
    }
}

impl Printer<'_> {
    pub(super) fn write_term(&self, out: &mut Output, term: &Term, kind_is_known: bool) {
        self.write(out, term, Place::enclosed(ANY, kind_is_known));
    }

    fn write(&self, out: &mut Output, term: &Term, place: Place) {
        if out.is_abandoned() {
            return;
        }
        if let Some(var) = term.as_var() {
            return self.write_variable(out, term, var, place);
        }
        if let Some(text) = self.single_token(term) {
            let qualified = self.options.constants_with_sorts
                || (!place.kind_is_known && self.has_lookalike(&text, LiteralClass::of(&text)));
            return self.qualify(out, term, qualified, |out| out.word(&text));
        }
        let (symbol, appearance) = (self.sig.symbol(term.symbol()), self.appearance(term.symbol()));
        let qualified = (!place.kind_is_known && appearance.shares_domain)
            || (self.options.constants_with_sorts && term.args().is_empty());
        let known = appearance.tells_argument_kinds(place.kind_is_known || qualified);
        let place = if qualified { None } else { Some(place) };
        self.qualify(out, term, qualified, |out| {
            deep(|| match (term.exponent().filter(|exponent| !exponent.is_one()), symbol.sort_test) {
                _ if self.options.conceal && self.options.concealed.contains(&symbol.name) => {
                    out.word(symbol.name.as_str());
                    out.words(if term.args().is_empty() { "" } else { "(...)" });
                }
                (Some(exponent), _) => {
                    self.write_prefix(out, term, &format!("{}^{exponent}", symbol.name), known)
                }
                (_, Some(sort)) => self.write_sort_test(out, term, sort, place),
                _ if self.options.mixfix && appearance.notation.is_mixfix() => {
                    self.write_mixfix(out, term, &appearance.notation, place, known);
                }
                _ => self.write_prefix(out, term, symbol.name.as_str(), known),
            })
        });
    }

    fn qualify(&self, out: &mut Output, term: &Term, qualified: bool, write: impl FnOnce(&mut Output)) {
        if !qualified {
            return write(out);
        }
        out.word("(");
        write(out);
        let before_sorts = out.before_sorts && term.as_var().is_none() && self.single_token(term).is_none();
        out.words(&format!(").{}", self.sort(self.qualifier(term, before_sorts))));
    }

    fn write_variable(&self, out: &mut Output, term: &Term, var: Var, place: Place) {
        if self.options.with_aliases && self.variables.contains(&var) {
            return out.word(&var.name.to_string());
        }
        let text = format!("{}:{}", var.name, self.sort(var.sort));
        self.qualify(out, term, !place.kind_is_known && self.has_lookalike(&text, None), |out| {
            out.words(&text)
        });
    }

    fn single_token(&self, term: &Term) -> Option<String> {
        let sig = self.sig;
        match literal_text(sig, term) {
            Some(text) => Some(text),
            None if term.args().len() == 2 => fraction_text(sig, term).filter(|_| self.options.rational),
            None if !self.options.number => None,
            None => match as_positive(sig, term) {
                Some(value) => Some(value.to_string()),
                None => as_negative(sig, term).map(|magnitude| format!("-{magnitude}")),
            },
        }
    }

    fn format_of<'s>(&self, symbol: &'s Symbol, gaps: usize) -> &'s [Name] {
        if self.options.format && symbol.format.len() == gaps { &symbol.format } else { &[] }
    }

    fn write_prefix(&self, out: &mut Output, term: &Term, name: &str, known: bool) {
        let symbol = self.sig.symbol(term.symbol());
        let write_name = |out: &mut Output| match *self.format_of(symbol, 2) {
            [before, after] => {
                out.format(before);
                out.word(name);
                out.format(after);
            }
            _ => out.word(name),
        };
        write_name(out);
        let mut open = 0;
        for (index, arg) in term.args().iter().enumerate() {
            if index > 0 {
                out.words(", ");
            }
            let nests = !self.options.flat && index + 1 >= symbol.arity() && index + 1 < term.args().len();
            if index > 0 && nests {
                write_name(out);
            }
            if index == 0 || nests {
                out.word("(");
                open += 1;
            }
            self.write(out, arg, Place::enclosed(PREFIX_BOUND, known));
        }
        (0..open).for_each(|_| out.word(")"));
    }

    fn write_sort_test(&self, out: &mut Output, test: &Term, sort: SortId, place: Option<Place>) {
        let kind = self.sig.sorts().kind_of(sort);
        let parens = place.is_some_and(|place| self.options.with_parens || swallows(place.left, ANY, kind));
        let left = place.filter(|_| !parens).and_then(|place| place.left);
        out.words(if parens { "(" } else { "" });
        let right = Some((0, kind));
        self.write(out, &test.args()[0], Place { bound: ANY, left, right, kind_is_known: true });
        out.words(&format!(" {} {}", sort_test_sign(self.sig.symbol(test.symbol())), self.sort(sort)));
        out.words(if parens { ")" } else { "" });
    }

    /// Without a place, the term is in the parentheses of its qualifier already.
    fn write_mixfix(
        &self,
        out: &mut Output,
        term: &Term,
        notation: &Notation,
        place: Option<Place>,
        known: bool,
    ) {
        let (symbol, args) = (self.sig.symbol(term.symbol()), term.args());
        let kind_at = |hole: usize| self.sig.sorts().kind_of(symbol.declarations()[0].domain[hole]);
        let last_hole = symbol.arity().saturating_sub(1);
        let parens = place.is_some_and(|place| {
            self.options.with_parens
                || place.bound < notation.prec
                || (notation.opens_with_hole() && swallows(place.left, notation.bound(0), kind_at(0)))
                || (notation.closes_with_hole()
                    && swallows(place.right, notation.bound(last_hole), kind_at(last_hole)))
        });
        let outer = place.filter(|_| !parens).unwrap_or(Place::enclosed(ANY, known));
        // A flattened list is printed as if it were nested to the right.
        let nests_left = || {
            notation.opens_with_hole() && notation.closes_with_hole() && notation.bound(0) >= notation.prec
        };
        let nested_parens = symbol.axioms.assoc
            && (self.options.with_parens || notation.bound(1) < notation.prec || nests_left());
        let words = Words { notation, format: self.format_of(symbol, notation.pieces.len() + 1) };

        out.words(if parens { "(" } else { "" });
        let (mut position, mut hole, mut levels) = (0, 0, 1);
        for (index, arg) in args.iter().enumerate() {
            position = words.write_until_hole(out, position);
            let is_last = index + 1 == args.len();
            if hole == last_hole && !is_last {
                out.words(if nested_parens { "(" } else { "" });
                (position, hole, levels) = (words.write_until_hole(out, 0), 0, levels + 1);
            }
            let mut inner = Place::enclosed(notation.bound(hole), known);
            if hole == 0 && notation.opens_with_hole() {
                (inner.left, inner.right) = (outer.left, Some((notation.prec, kind_at(hole))));
            } else if is_last && notation.closes_with_hole() {
                (inner.left, inner.right) = (Some((notation.prec, kind_at(hole))), outer.right);
            }
            self.write(out, arg, inner);
            hole += 1;
        }
        for level in (0..levels).rev() {
            words.write_until_hole(out, position);
            out.words(if nested_parens && level > 0 { ")" } else { "" });
        }
        out.words(if parens { ")" } else { "" });
    }
}

/// Whether a hole with this bound and kind could take the neighbouring operator as its argument.
fn swallows(neighbour: Neighbour, bound: u8, kind: KindId) -> bool {
    neighbour.is_some_and(|(prec, its_kind)| prec <= bound && its_kind == kind)
}

/// The words of an operator, with the white space between them.
struct Words<'a> {
    notation: &'a Notation,
    /// One instruction for each gap, or none.
    format: &'a [Name],
}

impl Words<'_> {
    /// Writes from a piece up to the next hole or the end. Returns the position after that hole.
    fn write_until_hole(&self, out: &mut Output, mut position: usize) -> usize {
        let mut wants_space = position > 0;
        loop {
            let spaced = self.format.get(position).is_some_and(|&gap| out.format(gap));
            let Some(piece) = self.notation.pieces.get(position) else { return position };
            let word = piece.map(Name::as_str);
            let is_bracket = word.is_some_and(|word| word.starts_with(is_special));
            if wants_space && !spaced && !is_bracket {
                out.space();
            }
            position += 1;
            let Some(word) = word else { return position };
            out.word(word);
            wants_space = !is_bracket || word == ",";
        }
    }
}
