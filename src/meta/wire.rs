//! Modules and terms that another process sends or receives.
//!
//! A tree is a metaterm as an S-expression, without its quotes: `'f['X:Nat]` is `(f X:Nat)`.

use std::rc::Rc;

use super::down::{self, Down, token};
use super::fault::{Fault, Outcome, invalid};
use super::up::Up;
use super::vocabulary::Vocabulary;
use crate::module::{Database, Module};
use crate::syntax::{Name, Sexpr as Tree};
use crate::term::{Hook, Signature, Term, deep};

/// Converts between trees and what they represent. Errors are sentences for the sender.
pub struct Wire {
    meta: Rc<Vocabulary>,
}

impl Wire {
    pub fn new(database: &mut Database) -> Option<Self> {
        Wire::of(&*database.module(token(Name::new("META-LEVEL")), &mut Vec::new())?)
    }

    /// `None` unless the module includes `META-LEVEL`.
    pub fn of(level: &Module) -> Option<Self> {
        let sig = &level.theory().signature;
        let mut specials =
            sig.symbols_hooked(Hook::MetaLevelOp).iter().filter_map(|&id| sig.symbol(id).special());
        let hooks = specials.find(|special| special.op("shareWith").is_none())?;
        Some(Wire { meta: Rc::new(Vocabulary::new(sig.clone(), hooks)?) })
    }

    /// The tree is that of `upTerm(M)`, for a term `M` of sort `Module`.
    pub fn module(&self, database: &mut Database, tree: &Tree) -> Result<Rc<Module>, String> {
        let representation = self.term(&self.meta.sig, tree)?;
        down::module(&self.meta, database, &representation).map_err(Fault::explained)
    }

    pub fn term(&self, sig: &Signature, tree: &Tree) -> Result<Term, String> {
        self.quoted(tree)
            .and_then(|metaterm| Down::new(&self.meta, sig).term(&metaterm))
            .map_err(Fault::explained)
    }

    /// The metaterm is a term of the module that this was made `of`.
    pub fn represented(&self, sig: &Signature, metaterm: &Term) -> Result<Term, String> {
        Down::new(&self.meta, sig).term(metaterm).map_err(Fault::explained)
    }

    pub fn tree(&self, sig: &Signature, term: &Term) -> Result<Tree, String> {
        self.unquoted(&Up::new(&self.meta, sig).term(term)).map_err(Fault::explained)
    }

    fn quoted(&self, tree: &Tree) -> Outcome<Term> {
        let list = match tree {
            Tree::Symbol(name) => return Ok(self.meta.qid(Name::new(name))),
            Tree::List(list) => list.as_slice(),
        };
        let [name @ Tree::Symbol(_), _, ..] = list else {
            return invalid("a list that stands for a term must hold an operator and its arguments");
        };
        let args = deep(|| list[1..].iter().map(|arg| self.quoted(arg)).collect::<Outcome<Vec<_>>>())?;
        Ok(self.meta.make("application", [self.quoted(name)?, self.meta.make("terms", args)]))
    }

    fn unquoted(&self, metaterm: &Term) -> Outcome<Tree> {
        let ("application", [name, args]) = self.meta.view(metaterm) else {
            return Ok(Tree::Symbol(self.meta.name(metaterm)?.to_string()));
        };
        let parts = std::iter::once(name).chain(self.meta.elements("terms", args));
        deep(|| parts.map(|part| self.unquoted(part)).collect::<Outcome<_>>()).map(Tree::List)
    }
}
