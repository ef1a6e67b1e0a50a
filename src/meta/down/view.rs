//! Views. As in a module, the terms of their mappings are left out until the two ends have signatures.

use super::module::Reader;
use crate::meta::fault::{Fault, Outcome};
use crate::syntax::Span;
use crate::syntax::ast::{Renaming, ViewDecl, ViewMapping};
use crate::term::Term;

impl Reader<'_> {
    pub(in crate::meta) fn view(&mut self, term: &Term) -> Outcome<ViewDecl> {
        let meta = self.meta;
        let ("view", [header, from, to, sets @ ..]) = meta.view(term) else { return Err(Fault::Unevaluated) };
        let (name, parameters) = meta.read_header(header)?;
        let mut mappings = Vec::new();
        for (list, set) in ["sortMappings", "opMappings", "stratMappings"].into_iter().zip(sets) {
            mappings.extend(meta.each(list, set, |mapping| self.mapping(mapping))?);
        }
        let (from, to) = (meta.read_expression(from)?, meta.read_expression(to)?);
        Ok(ViewDecl { name, parameters, from, to, mappings, span: Span::default() })
    }

    fn mapping(&mut self, term: &Term) -> Outcome<ViewMapping> {
        let meta = self.meta;
        let (purpose, [from, types @ .., to]) = meta.view(term) else { return Err(Fault::Unevaluated) };
        let profile = match types {
            [domain, range] => Some(meta.read_profile(domain, range)?),
            _ => None,
        };
        Ok(match purpose {
            "mapOpToTerm" => ViewMapping::OpToTerm { from: self.placeholder(from), to: self.placeholder(to) },
            "mapStratToExpr" => {
                ViewMapping::StrategyToExpr { from: self.placeholder(from), to: self.placeholder(to) }
            }
            "mapSort" => {
                ViewMapping::Rename(Renaming::Sort { from: meta.plain_word(from)?, to: meta.plain_word(to)? })
            }
            "mapOp" | "mapTypedOp" => {
                let (from, to) = (meta.word(from)?, meta.word(to)?);
                ViewMapping::Rename(Renaming::Op {
                    from,
                    profile,
                    to,
                    attributes: Box::default(),
                    is_message: false,
                })
            }
            "mapStrat" | "mapTypedStrat" => ViewMapping::Rename(Renaming::Strategy {
                from: meta.word(from)?,
                profile,
                to: meta.word(to)?,
            }),
            _ => return Err(Fault::Unevaluated),
        })
    }
}
