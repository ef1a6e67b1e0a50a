//! The constructors of the meta-level in one signature, by the names that the hooks of `metaReduce` give
//! them. Going by hooks keeps reflection working when the library's operators are renamed.

use std::rc::Rc;

use dashu_int::UBig;
use rustc_hash::FxHashMap;

use super::fault::{Fault, Outcome};
use crate::mixfix::backquoted;
use crate::syntax::Name;
use crate::term::{Literal, Signature, Special, SymbolId, Term};

#[derive(Clone)]
pub(super) struct Vocabulary {
    pub sig: Rc<Signature>,
    symbols: FxHashMap<&'static str, SymbolId>,
    /// By symbol; empty for those that are no constructors of the meta-level.
    purposes: Vec<&'static str>,
    zero: Term,
}

impl Vocabulary {
    /// `None` unless the hooks are those of the built-in library.
    pub fn new(sig: Rc<Signature>, hooks: &Special) -> Option<Self> {
        // Only the built-in library has the hook `false`, and it is the last of them.
        let zero = sig.symbol(hooks.op("false").and(hooks.op("succ"))?).special()?.term("zeroTerm")?.clone();
        let purposes = vec![""; sig.symbols().len()];
        Some(Vocabulary { sig, symbols: FxHashMap::default(), purposes, zero }.with(hooks))
    }

    /// With the constructors that one function names for itself.
    pub fn with(&self, hooks: &Special) -> Self {
        let mut extended = self.clone();
        for &(purpose, id) in &hooks.ops {
            extended.symbols.insert(purpose.as_str(), id);
            extended.purposes[id.index()] = purpose.as_str();
        }
        extended
    }

    /// The purpose of the top symbol, and the arguments.
    pub fn view<'t>(&self, term: &'t Term) -> (&'static str, &'t [Term]) {
        (self.purposes.get(term.symbol().index()).copied().unwrap_or(""), term.args())
    }

    /// For a list or set, any number of elements.
    pub fn make(&self, purpose: &str, args: impl IntoIterator<Item = Term>) -> Term {
        self.sig.app(self.symbols[purpose], args)
    }

    pub fn constant(&self, purpose: &str) -> Term {
        self.sig.constant(self.symbols[purpose])
    }

    pub fn elements<'t>(&self, list: &str, term: &'t Term) -> &'t [Term] {
        let id = self.symbols[list];
        if term.symbol() == id {
            term.args()
        } else if self.sig.symbol(id).axioms.identity.as_ref().is_some_and(|unit| unit.element == *term) {
            &[]
        } else if self.view(term).0 == "noQids" && list == "qidSet" {
            // Over a user's own `SET`, the identity may be another constant.
            &[]
        } else {
            std::slice::from_ref(term)
        }
    }

    pub fn each<T>(&self, list: &str, term: &Term, read: impl FnMut(&Term) -> Outcome<T>) -> Outcome<Vec<T>> {
        self.elements(list, term).iter().map(read).collect()
    }

    pub fn has(&self, set: &str, term: &Term, member: &str) -> bool {
        self.elements(set, term).iter().any(|element| self.view(element).0 == member)
    }

    pub fn qid(&self, name: Name) -> Term {
        self.sig.literal(self.symbols["qid"], Literal::Qid(name))
    }

    /// A quoted identifier for a name in which brackets and commas are not yet escaped.
    pub fn escaped(&self, text: &str) -> Term {
        self.qid(Name::new(&backquoted(text)))
    }

    pub fn qids(&self, names: impl IntoIterator<Item = Name>) -> Term {
        self.make("qids", names.into_iter().map(|name| self.escaped(name.as_str())))
    }

    pub fn name(&self, term: &Term) -> Outcome<Name> {
        match term.as_literal() {
            Some(Literal::Qid(name)) => Ok(*name),
            _ => Err(Fault::Unevaluated),
        }
    }

    pub fn names(&self, list: &Term) -> Outcome<Vec<Name>> {
        self.each("qids", list, |qid| self.name(qid))
    }

    pub fn string(&self, bytes: &[u8]) -> Term {
        self.sig.literal(self.symbols["string"], Literal::String(bytes.into()))
    }

    pub fn bytes<'t>(&self, term: &'t Term) -> Outcome<&'t [u8]> {
        match term.as_literal() {
            Some(Literal::String(bytes)) => Ok(bytes),
            _ => Err(Fault::Unevaluated),
        }
    }

    pub fn nat(&self, value: impl Into<UBig>) -> Term {
        self.sig.power(self.symbols["succ"], value.into(), self.zero.clone())
    }

    /// Numbers past the largest `usize` count as that.
    pub fn number(&self, term: &Term) -> Outcome<usize> {
        Ok(usize::try_from(self.natural(term)?).unwrap_or(usize::MAX))
    }

    pub fn natural(&self, term: &Term) -> Outcome<UBig> {
        match (self.view(term), term.exponent()) {
            (("succ", [base]), Some(exponent)) if *base == self.zero => Ok(exponent.clone()),
            _ if *term == self.zero => Ok(UBig::ZERO),
            _ => Err(Fault::Unevaluated),
        }
    }

    pub fn bound(&self, term: &Term) -> Outcome<Option<usize>> {
        if self.view(term).0 == "unbounded" { Ok(None) } else { self.number(term).map(Some) }
    }

    pub fn boolean(&self, value: bool) -> Term {
        self.constant(if value { "true" } else { "false" })
    }

    pub fn truth(&self, term: &Term) -> Outcome<bool> {
        match self.view(term).0 {
            "true" => Ok(true),
            "false" => Ok(false),
            _ => Err(Fault::Unevaluated),
        }
    }
}
