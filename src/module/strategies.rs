//! The declarations of strategies.

use super::piece::Piece;
use super::sorts::resolve;
use crate::syntax::ast;
use crate::term::{SortId, Sorts, StrategyDecl};

pub(super) fn imported_strategies(pieces: &[Piece], sorts: &Sorts) -> Vec<StrategyDecl> {
    let mut strategies = Vec::new();
    for piece in pieces {
        for (source, profile) in piece.strategies() {
            let sort = |&sort: &SortId| piece.context.sort(sort, sorts);
            if let (Some(domain), Some(subject)) =
                (source.domain.iter().map(sort).collect(), sort(&source.subject))
            {
                let strategy = StrategyDecl { name: profile.name, domain, subject, ..*source };
                if !strategies.contains(&strategy) {
                    strategies.push(strategy);
                }
            }
        }
    }
    strategies
}

pub(super) fn own_strategies(source: &[ast::Declaration], sorts: &Sorts) -> Vec<StrategyDecl> {
    let mut strategies = Vec::new();
    for declaration in source {
        let ast::Declaration::Strategy(written) = declaration else { continue };
        strategies.extend(written.names.iter().filter_map(|name| {
            Some(StrategyDecl {
                name: name.text,
                domain: written.domain.iter().map(|ty| resolve(ty, sorts)).collect::<Option<_>>()?,
                subject: resolve(&written.subject, sorts)?,
                metadata: written.metadata.map(|text| text.text),
                span: name.span,
            })
        }));
    }
    strategies
}
