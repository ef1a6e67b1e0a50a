//! Module expressions and headers, which are represented as they were written.

use itertools::Itertools;

use crate::meta::vocabulary::Vocabulary;
use crate::module::name_at_meta_level;
use crate::syntax::ast::{
    Gather, Import, ImportMode, ModuleExpr, OpAttributes, Parameter, Profile, Renaming, Type, ViewExpr,
};
use crate::syntax::{Name, Token};
use crate::term::Term;

impl Vocabulary {
    pub(super) fn token(&self, token: Token) -> Term {
        self.escaped(token.text.as_str())
    }

    pub(super) fn header(&self, name: Token, parameters: &[Parameter]) -> Term {
        if parameters.is_empty() {
            return self.token(name);
        }
        let parameter =
            |it: &Parameter| self.make("parameter", [self.token(it.name), self.expression(&it.theory)]);
        self.make("header", [self.token(name), self.make("parameters", parameters.iter().map(parameter))])
    }

    pub(super) fn import(&self, import: &Import) -> Term {
        let purpose = match import.mode {
            ImportMode::Protecting => "protecting",
            ImportMode::Extending => "extending",
            ImportMode::Including => "including",
            ImportMode::GeneratedBy => "generated-by",
        };
        self.make(purpose, [self.expression(&import.module)])
    }

    pub(super) fn expression(&self, expression: &ModuleExpr) -> Term {
        match expression {
            ModuleExpr::Named(name) => self.escaped(name_at_meta_level(name.text).as_str()),
            ModuleExpr::Sum(summands) => self.make("sum", summands.iter().map(|it| self.expression(it))),
            ModuleExpr::Instance(module, views) => self.instance(self.expression(module), views),
            ModuleExpr::Renamed(module, renamings) => {
                let renamings = self.make("renamings", renamings.iter().map(|it| self.renaming(it)));
                self.make("renamed", [self.expression(module), renamings])
            }
        }
    }

    fn instance(&self, base: Term, views: &[ViewExpr]) -> Term {
        if views.is_empty() {
            return base;
        }
        let views = views.iter().map(|view| self.instance(self.token(view.name), &view.arguments));
        self.make("instance", [base, self.make("terms", views)])
    }

    fn renaming(&self, renaming: &Renaming) -> Term {
        let (purpose, typed, attributes) = match renaming {
            Renaming::Sort { .. } | Renaming::Class { .. } => ("renameSort", "", None),
            Renaming::Label { .. } => ("renameLabel", "", None),
            Renaming::Strategy { .. } => ("renameStrat", "renameTypedStrat", None),
            Renaming::Op { attributes, .. } => {
                ("renameOp", "renameTypedOp", Some(self.syntax_attributes(attributes)))
            }
            Renaming::Attribute { .. } => ("renameOp", "", Some(self.make("attributes", []))),
        };
        let args = self.mapping_arguments(renaming);
        self.make(if args.len() == 2 { purpose } else { typed }, args.into_iter().chain(attributes))
    }

    /// The old name, its types if they are given, and the new name.
    pub(super) fn mapping_arguments(&self, renaming: &Renaming) -> Vec<Term> {
        let (from, profile, to) = match renaming {
            Renaming::Sort { from, to } | Renaming::Class { from, to } | Renaming::Label { from, to } => {
                (from, &None, to)
            }
            Renaming::Op { from, profile, to, .. } | Renaming::Strategy { from, profile, to } => {
                (from, profile, to)
            }
            Renaming::Attribute { from, to, .. } => {
                return [from, to].map(|name| self.qid(Name::new(&format!("{}`:_", name.text)))).into();
            }
        };
        let types = profile.iter().flat_map(|Profile { domain, range }| {
            [self.make("qids", domain.iter().map(|it| self.written_type(it))), self.written_type(range)]
        });
        [self.token(*from)].into_iter().chain(types).chain([self.token(*to)]).collect()
    }

    fn written_type(&self, written: &Type) -> Term {
        let names = written.sorts.iter().map(|sort| sort.text).join(",");
        self.escaped(&if written.is_kind { format!("[{names}]") } else { names })
    }

    fn syntax_attributes(&self, attributes: &OpAttributes) -> Term {
        let letter = |gather: &Gather| match gather {
            Gather::Lower => Name::new("e"),
            Gather::LowerOrEqual => Name::new("E"),
            Gather::Any => Name::new("&"),
        };
        let attributes = [
            attributes.prec.map(|prec| self.make("prec", [self.nat(prec as usize)])),
            attributes
                .gather
                .as_ref()
                .map(|gather| self.make("gather", [self.qids(gather.iter().map(letter))])),
            attributes.format.clone().map(|format| self.make("format", [self.qids(format)])),
        ];
        self.make("attributes", attributes.into_iter().flatten())
    }
}
