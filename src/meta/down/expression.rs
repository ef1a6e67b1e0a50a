//! The parts of a module that are only names: imports, parameters, types and attributes of syntax.

use super::token;
use crate::meta::fault::{Fault, Outcome, invalid};
use crate::meta::vocabulary::Vocabulary;
use crate::mixfix::{split_members, without_backquotes};
use crate::module::name_from_meta_level;
use crate::syntax::ast::{
    Gather, Import, ImportMode, ModuleExpr, OpAttributes, Parameter, Profile, Renaming, Type, ViewExpr,
};
use crate::syntax::{Name, Span, Token};
use crate::term::{Term, deep};

impl Vocabulary {
    pub(super) fn word(&self, qid: &Term) -> Outcome<Token> {
        self.name(qid).map(token)
    }

    /// The name of a sort or a module, which the syntax tree holds without backquotes.
    pub(super) fn plain_word(&self, qid: &Term) -> Outcome<Token> {
        Ok(token(Name::new(&without_backquotes(self.name(qid)?.as_str()))))
    }

    pub(super) fn read_type(&self, qid: &Term) -> Outcome<Type> {
        let text = self.plain_word(qid)?.text.as_str();
        Ok(match text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            Some(members) => {
                Type { sorts: split_members(members).map(Name::new).map(token).collect(), is_kind: true }
            }
            None => Type { sorts: vec![token(Name::new(text))], is_kind: false },
        })
    }

    pub(super) fn read_profile(&self, domain: &Term, range: &Term) -> Outcome<Profile> {
        Ok(Profile {
            domain: self.each("qids", domain, |it| self.read_type(it))?,
            range: self.read_type(range)?,
        })
    }

    pub(super) fn read_header(&self, header: &Term) -> Outcome<(Token, Vec<Parameter>)> {
        let ("header", [name, parameters]) = self.view(header) else {
            return Ok((self.word(header)?, Vec::new()));
        };
        let parameters = self.each("parameters", parameters, |parameter| match self.view(parameter) {
            ("parameter", [name, theory]) => {
                Ok(Parameter { name: self.word(name)?, theory: self.read_expression(theory)? })
            }
            _ => Err(Fault::Unevaluated),
        });
        Ok((self.word(name)?, parameters?))
    }

    pub(super) fn read_import(&self, import: &Term) -> Outcome<Import> {
        let (purpose, [module]) = self.view(import) else { return Err(Fault::Unevaluated) };
        let mode = match purpose {
            "protecting" => ImportMode::Protecting,
            "extending" => ImportMode::Extending,
            "including" => ImportMode::Including,
            "generated-by" => ImportMode::GeneratedBy,
            _ => return Err(Fault::Unevaluated),
        };
        Ok(Import { mode, module: self.read_expression(module)?, span: Span::default() })
    }

    pub(super) fn read_expression(&self, term: &Term) -> Outcome<ModuleExpr> {
        let inner = |term| deep(|| self.read_expression(term));
        Ok(match self.view(term) {
            ("sum", summands) => ModuleExpr::Sum(summands.iter().map(inner).collect::<Outcome<_>>()?),
            ("renamed", [module, renamings]) => ModuleExpr::Renamed(
                inner(module)?.into(),
                self.each("renamings", renamings, |it| self.read_renaming(it))?,
            ),
            ("instance", [module, views]) => {
                ModuleExpr::Instance(inner(module)?.into(), self.read_views(views)?)
            }
            _ => ModuleExpr::Named(token(name_from_meta_level(self.name(term)?))),
        })
    }

    fn read_views(&self, list: &Term) -> Outcome<Vec<ViewExpr>> {
        self.each("terms", list, |view| match self.view(view) {
            ("instance", [name, arguments]) => {
                Ok(ViewExpr { name: self.word(name)?, arguments: deep(|| self.read_views(arguments))? })
            }
            _ => Ok(ViewExpr { name: self.word(view)?, arguments: Vec::new() }),
        })
    }

    fn read_renaming(&self, term: &Term) -> Outcome<Renaming> {
        let operator = |from, profile, to, written| {
            let mut attributes = Box::<OpAttributes>::default();
            for attribute in self.elements("attributes", written) {
                self.read_syntax_attribute(attribute, &mut attributes)?;
            }
            Ok(Renaming::Op {
                from: self.word(from)?,
                profile,
                to: self.word(to)?,
                attributes,
                is_message: false,
            })
        };
        let strategy = |from, profile, to| {
            Ok(Renaming::Strategy { from: self.word(from)?, profile, to: self.word(to)? })
        };
        match self.view(term) {
            ("renameSort", [from, to]) => {
                Ok(Renaming::Sort { from: self.plain_word(from)?, to: self.plain_word(to)? })
            }
            ("renameLabel", [from, to]) => Ok(Renaming::Label { from: self.word(from)?, to: self.word(to)? }),
            ("renameOp", [from, to, attributes]) => operator(from, None, to, attributes),
            ("renameTypedOp", [from, domain, range, to, attributes]) => {
                operator(from, Some(self.read_profile(domain, range)?), to, attributes)
            }
            ("renameStrat", [from, to]) => strategy(from, None, to),
            ("renameTypedStrat", [from, domain, subject, to]) => {
                strategy(from, Some(self.read_profile(domain, subject)?), to)
            }
            _ => Err(Fault::Unevaluated),
        }
    }

    pub(super) fn read_syntax_attribute(
        &self,
        attribute: &Term,
        attributes: &mut OpAttributes,
    ) -> Outcome<()> {
        let gather = |letter: Name| match letter.as_str() {
            "e" => Ok(Gather::Lower),
            "E" => Ok(Gather::LowerOrEqual),
            "&" => Ok(Gather::Any),
            _ => invalid(format!("`{letter}` is not a gathering pattern")),
        };
        match self.view(attribute) {
            ("prec", [value]) => attributes.prec = Some(self.number(value)?.try_into().unwrap_or(u32::MAX)),
            ("gather", [list]) => {
                attributes.gather = Some(self.names(list)?.into_iter().map(gather).collect::<Outcome<_>>()?)
            }
            ("format", [list]) => attributes.format = Some(self.names(list)?),
            ("latex", [text]) => attributes.latex = Some(String::from_utf8_lossy(self.bytes(text)?).into()),
            ("", _) => return Err(Fault::Unevaluated),
            (purpose, _) => return invalid(format!("`{purpose}` is not an attribute of operators")),
        }
        Ok(())
    }
}
