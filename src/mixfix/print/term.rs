//! Terms. A subterm gets parentheses when its precedence is too high for its place, or when a hole at its
//! edge could swallow the operator that stands beside it.

use std::rc::Rc;

use super::Printer;
use super::output::Output;
use super::overloading::Appearance;
use crate::mixfix::chart::ANY;
use crate::mixfix::literals::{LiteralClass, as_negative, as_positive, fraction_text, literal_text};
use crate::mixfix::notation::{Notation, PREFIX_BOUND, is_special, sort_test_sign};
use crate::syntax::Name;
use crate::term::{KindId, SortId, Symbol, Term, Var};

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

/// An application that is written up to one of its arguments.
struct Open<'t> {
    term: &'t Term,
    appearance: Rc<Appearance>,
    layout: Layout,
    /// The index of the next argument.
    next: u32,
    /// Without a place, the term is in the parentheses of its qualifier.
    place: Option<Place>,
    knows_argument_kinds: bool,
}

enum Layout {
    Prefix,
    SortTest(SortId),
    /// With the position after the last hole that was reached.
    Mixfix(u32),
}

type Argument<'t> = Option<(&'t Term, Place)>;

impl Printer<'_> {
    pub(super) fn write_term(&self, out: &mut Output, term: &Term, kind_is_known: bool) {
        let mut open = Vec::from_iter(self.begin(out, term, Place::enclosed(ANY, kind_is_known)));
        while let Some(top) = open.last_mut().filter(|_| !out.is_abandoned()) {
            // Each writes up to the next argument and gives it, or writes the end.
            let argument = match top.layout {
                Layout::Prefix => self.resume_prefix(out, top),
                Layout::SortTest(sort) => self.resume_sort_test(out, top, sort),
                Layout::Mixfix(position) => self.resume_mixfix(out, top, position as usize),
            };
            top.next += 1;
            if let Some((argument, place)) = argument {
                open.extend(self.begin(out, argument, place));
            } else if let Some(Open { term, place: None, .. }) = open.pop() {
                self.close_qualifier(out, term);
            }
        }
    }

    /// Writes all of a term that shows no arguments, and opens any other.
    fn begin<'t>(&self, out: &mut Output, term: &'t Term, place: Place) -> Option<Open<'t>> {
        if let Some(var) = term.as_var() {
            self.write_variable(out, term, var, place);
            return None;
        }
        if let Some(text) = self.single_token(term) {
            let qualified = self.options.constants_with_sorts
                || (!place.kind_is_known && self.has_lookalike(&text, LiteralClass::of(&text)));
            self.qualify(out, term, qualified, |out| out.word(&text));
            return None;
        }
        let (symbol, appearance) = (self.sig.symbol(term.symbol()), self.appearance(term.symbol()));
        let qualified = (!place.kind_is_known && appearance.shares_domain)
            || (self.options.constants_with_sorts && term.args().is_empty());
        if self.options.conceal && self.options.concealed.contains(&symbol.name) {
            self.qualify(out, term, qualified, |out| {
                out.word(symbol.name.as_str());
                out.words(if term.args().is_empty() { "" } else { "(...)" });
            });
            return None;
        }
        let layout = match symbol.sort_test {
            _ if term.exponent().is_some_and(|exponent| !exponent.is_one()) => Layout::Prefix,
            Some(sort) => Layout::SortTest(sort),
            None if self.options.mixfix && appearance.notation.is_mixfix() => Layout::Mixfix(0),
            None => Layout::Prefix,
        };
        out.words(if qualified { "(" } else { "" });
        let knows_argument_kinds = appearance.tells_argument_kinds(place.kind_is_known || qualified);
        Some(Open {
            term,
            appearance,
            layout,
            next: 0,
            place: (!qualified).then_some(place),
            knows_argument_kinds,
        })
    }

    fn qualify(&self, out: &mut Output, term: &Term, qualified: bool, write: impl FnOnce(&mut Output)) {
        if !qualified {
            return write(out);
        }
        out.word("(");
        write(out);
        self.close_qualifier(out, term);
    }

    fn close_qualifier(&self, out: &mut Output, term: &Term) {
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

    fn write_prefix_name(&self, out: &mut Output, term: &Term) {
        let symbol = self.sig.symbol(term.symbol());
        let format = self.format_of(symbol, 2);
        format.first().inspect(|&&before| _ = out.format(before));
        match term.exponent().filter(|exponent| !exponent.is_one()) {
            Some(exponent) => out.word(&format!("{}^{exponent}", symbol.name)),
            None => out.word(symbol.name.as_str()),
        }
        format.last().inspect(|&&after| _ = out.format(after));
    }

    fn resume_prefix<'t>(&self, out: &mut Output, open: &Open<'t>) -> Argument<'t> {
        let (index, args) = (open.next as usize, open.term.args());
        // Unless lists are printed flat, each element but the last begins a call.
        let nests = !self.options.flat && self.sig.symbol(open.term.symbol()).axioms.assoc;
        if index == 0 {
            self.write_prefix_name(out, open.term);
        }
        let Some(argument) = args.get(index) else {
            (0..if nests { args.len() - 1 } else { args.len().min(1) }).for_each(|_| out.word(")"));
            return None;
        };
        out.words(if index == 0 { "(" } else { ", " });
        if nests && index > 0 && index + 1 < args.len() {
            self.write_prefix_name(out, open.term);
            out.word("(");
        }
        Some((argument, Place::enclosed(PREFIX_BOUND, open.knows_argument_kinds)))
    }

    fn resume_sort_test<'t>(&self, out: &mut Output, open: &Open<'t>, sort: SortId) -> Argument<'t> {
        let (test, kind) = (open.term, self.sig.sorts().kind_of(sort));
        let parens =
            open.place.is_some_and(|place| self.options.with_parens || swallows(place.left, ANY, kind));
        if open.next == 0 {
            out.words(if parens { "(" } else { "" });
            let left = open.place.filter(|_| !parens).and_then(|place| place.left);
            return Some((
                &test.args()[0],
                Place { bound: ANY, left, right: Some((0, kind)), kind_is_known: true },
            ));
        }
        out.words(&format!(" {} {}", sort_test_sign(self.sig.symbol(test.symbol())), self.sort(sort)));
        out.words(if parens { ")" } else { "" });
        None
    }

    fn resume_mixfix<'t>(&self, out: &mut Output, open: &mut Open<'t>, position: usize) -> Argument<'t> {
        let (symbol, args) = (self.sig.symbol(open.term.symbol()), open.term.args());
        let (notation, index) = (&open.appearance.notation, open.next as usize);
        let kind_at = |hole: usize| self.sig.sorts().kind_of(symbol.declarations()[0].domain[hole]);
        let last_hole = symbol.arity().saturating_sub(1);
        let parens = open.place.is_some_and(|place| {
            self.options.with_parens
                || place.bound < notation.prec
                || (notation.opens_with_hole() && swallows(place.left, notation.bound(0), kind_at(0)))
                || (notation.closes_with_hole()
                    && swallows(place.right, notation.bound(last_hole), kind_at(last_hole)))
        });
        // A flattened list is printed as if it were nested to the right.
        let nests_left = || {
            notation.opens_with_hole() && notation.closes_with_hole() && notation.bound(0) >= notation.prec
        };
        let nested_parens = || self.options.with_parens || notation.bound(1) < notation.prec || nests_left();
        let words = Words { notation, format: self.format_of(symbol, notation.pieces.len() + 1) };

        out.words(if parens && index == 0 { "(" } else { "" });
        let Some(argument) = args.get(index) else {
            for _ in symbol.arity()..args.len() {
                words.write_until_hole(out, position);
                out.words(if nested_parens() { ")" } else { "" });
            }
            words.write_until_hole(out, position);
            out.words(if parens { ")" } else { "" });
            return None;
        };
        let is_last = index + 1 == args.len();
        let (mut position, mut hole) = (words.write_until_hole(out, position), index.min(last_hole));
        if hole == last_hole && !is_last {
            out.words(if nested_parens() { "(" } else { "" });
            (position, hole) = (words.write_until_hole(out, 0), 0);
        }
        let mut inner = Place::enclosed(notation.bound(hole), open.knows_argument_kinds);
        let outer = open.place.filter(|_| !parens).unwrap_or(inner);
        if hole == 0 && notation.opens_with_hole() {
            (inner.left, inner.right) = (outer.left, Some((notation.prec, kind_at(hole))));
        } else if is_last && notation.closes_with_hole() {
            (inner.left, inner.right) = (Some((notation.prec, kind_at(hole))), outer.right);
        }
        open.layout = Layout::Mixfix(position as u32);
        Some((argument, inner))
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
            wants_space = !is_bracket || (word == "," && self.format.is_empty());
        }
    }
}
