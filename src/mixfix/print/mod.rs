//! Printing as Maude prints. The output parses back to the same term.

mod output;
mod overloading;
mod statement;
mod strategy;
mod term;

use std::cell::{OnceCell, RefCell};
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
    /// Sets a switch such as `print with parentheses`. Returns whether it is one of these.
    pub fn set(&mut self, switch: &str, on: bool) -> bool {
        *match switch.strip_prefix("print ") {
            Some("mixfix") => &mut self.mixfix,
            Some("flat" | "flattened") => &mut self.flat,
            Some("with parens" | "with parentheses") => &mut self.with_parens,
            Some("with aliases") => &mut self.with_aliases,
            Some("number") => &mut self.number,
            Some("rat" | "rational") => &mut self.rational,
            Some("format") => &mut self.format,
            Some("constants with sorts") => &mut self.constants_with_sorts,
            Some("label attribute") => &mut self.label_attribute,
            Some("conceal") => &mut self.conceal,
            _ => return false,
        } = on;
        true
    }
}

pub struct Printer<'a> {
    sig: &'a Signature,
    options: &'a PrintOptions,
    /// Declared variables, which print without their sorts.
    variables: &'a [Var],
    labels: FxHashSet<Name>,
    appearances: RefCell<FxHashMap<SymbolId, Rc<Appearance>>>,
    /// The names of constants that could be taken for literals or variables.
    lookalikes: OnceCell<FxHashSet<&'static str>>,
}

impl<'a> Printer<'a> {
    pub fn new(sig: &'a Signature, options: &'a PrintOptions) -> Self {
        Printer {
            sig,
            options,
            variables: &[],
            labels: FxHashSet::default(),
            appearances: RefCell::default(),
            lookalikes: OnceCell::new(),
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
