//! Printing as Maude prints. The output parses back to the same term.

mod output;
mod overloading;
mod statement;
mod strategy;
mod term;

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::output::Output;
use self::overloading::Appearance;
use super::Parsed;
use super::typed::unflattened;
use crate::syntax::Name;
use crate::term::{Signature, SortId, SymbolId, Term, Var};

/// The switches of `set print`.
#[derive(Clone, Debug)]
pub struct PrintOptions {
    pub mixfix: bool,
    pub flat: bool,
    pub with_parens: bool,
    pub with_aliases: bool,
    pub number: bool,
    pub rational: bool,
    pub format: bool,
    pub constants_with_sorts: bool,
    pub label_attribute: bool,
    pub conceal: bool,
    pub concealed: Vec<Name>,
    /// Whether the colours of `format` attributes are written.
    pub ansi: bool,
}

impl Default for PrintOptions {
    fn default() -> Self {
        PrintOptions {
            mixfix: true,
            flat: true,
            with_parens: false,
            with_aliases: true,
            number: true,
            rational: true,
            format: true,
            constants_with_sorts: false,
            label_attribute: false,
            conceal: false,
            concealed: Vec::new(),
            ansi: false,
        }
    }
}

impl PrintOptions {
    /// Each with its name in the `set` command.
    pub fn switches(&mut self) -> [(&'static str, &mut bool); 10] {
        [
            ("print mixfix", &mut self.mixfix),
            ("print flat", &mut self.flat),
            ("print with parentheses", &mut self.with_parens),
            ("print with aliases", &mut self.with_aliases),
            ("print number", &mut self.number),
            ("print rational", &mut self.rational),
            ("print format", &mut self.format),
            ("print constants with sorts", &mut self.constants_with_sorts),
            ("print label attribute", &mut self.label_attribute),
            ("print conceal", &mut self.conceal),
        ]
    }
}

pub struct Printer<'a> {
    sig: &'a Signature,
    options: &'a PrintOptions,
    /// Declared variables, which print without their sorts.
    variables: &'a [Var],
    labels: FxHashSet<Name>,
    appearances: RefCell<FxHashMap<SymbolId, Rc<Appearance>>>,
}

impl<'a> Printer<'a> {
    pub fn new(sig: &'a Signature, options: &'a PrintOptions) -> Self {
        Printer {
            sig,
            options,
            variables: &[],
            labels: FxHashSet::default(),
            appearances: RefCell::default(),
        }
    }

    pub fn with_variables(self, variables: &'a [Var]) -> Self {
        Printer { variables, ..self }
    }

    pub fn term(&self, term: &Term) -> String {
        self.text(|out| self.write_term(out, term, false))
    }

    /// For a place that already tells the term's kind, such as the right side of a binding.
    pub fn term_of_known_kind(&self, term: &Term) -> String {
        self.text(|out| self.write_term(out, term, true))
    }

    /// White space and styles that `format` attributes ask for are tokens like `\n`.
    pub fn tokens(&self, term: &Term) -> Vec<Name> {
        self.token_list(|out| self.write_term(out, term, false))
    }

    pub fn as_written(&self, parsed: &Parsed) -> String {
        self.term(&parsed.written)
    }

    /// The subject of a command as Maude repeats it: in normal form, except that nothing is flattened.
    pub fn echo(&self, parsed: &Parsed) -> String {
        self.text(|out| {
            out.before_sorts = true;
            self.write_term(out, &unflattened(self.sig, &parsed.written), false);
        })
    }

    pub fn sort(&self, sort: SortId) -> String {
        self.sig.sorts().name(sort).to_string()
    }

    fn text(&self, write: impl FnOnce(&mut Output)) -> String {
        let mut out = Output::default();
        out.ansi = self.options.ansi;
        write(&mut out);
        out.finish()
    }

    fn token_list(&self, write: impl FnOnce(&mut Output)) -> Vec<Name> {
        let mut out = Output::default();
        out.tokens = Some(Vec::new());
        write(&mut out);
        out.tokens.unwrap_or_default()
    }
}
