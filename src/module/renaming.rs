//! `M * (sort A to B, op f to g, ...)`

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::attributes::{check_syntax, underscores};
use super::mapping::{Image, Mapping, Profile};
use super::objects;
use super::piece::{Expansion, Piece};
use super::report::Report;
use super::sorts::{resolve, sorts_of};
use crate::syntax::ast::{self, Renaming};
use crate::syntax::{Diagnostic, Name, Span, Token};
use crate::term::{KindId, Sorts, Term};

pub(super) fn rename(
    module: &Expansion,
    items: &[Renaming],
    name: Name,
    span: Span,
    report: &mut Report,
) -> Option<Rc<Expansion>> {
    let mut mapping = Mapping::new(sorts_of(&module.pieces, span, report)?);
    // What a parameter declares belongs to the views that will instantiate it.
    let formal = || {
        let free = module.parameters.iter().flat_map(|parameter| &parameter.pieces);
        free.chain(module.pieces.iter().filter(|piece| piece.is_formal))
    };
    let fixed_sorts: FxHashSet<Name> = formal().flat_map(Piece::sorts).collect();
    let fixed_operators: FxHashSet<_> =
        formal().flat_map(Piece::operators).filter_map(|(_, it)| it.key(&mapping.source)).collect();
    let mut seen = fixed_operators;
    let operators: Vec<Profile> = (module.pieces.iter().flat_map(Piece::operators))
        .map(|(_, profile)| profile)
        .filter(|profile| profile.key(&mapping.source).is_some_and(|key| seen.insert(key)))
        .collect();

    for item in objects::desugar_mappings(items.iter()) {
        let (from, applied) = match &item {
            Renaming::Sort { from, to } => {
                let known = mapping.source.find(from.text).is_some() && !fixed_sorts.contains(&from.text);
                if known {
                    mapping.sorts.entry(from.text).or_insert(to.text);
                }
                (from, known)
            }
            Renaming::Label { from, to } => {
                mapping.labels.entry(from.text).or_insert(to.text);
                (from, true)
            }
            Renaming::Op { from, profile, to, attributes, .. } => {
                let chosen = select(&operators, *from, profile.as_ref(), true, &mapping.source);
                for &operator in &chosen {
                    let arity = operator.sorts.len() - 1;
                    if ![0, arity].contains(&underscores(to.text))
                        && operator.name != to.text
                        && profile.is_none()
                    {
                        let message =
                            format!("`{}` does not fit a `{}` of {arity} arguments", to.text, from.text);
                        report.warn(to.span, message);
                    }
                    let mut syntax = (**attributes).clone();
                    check_syntax(*to, &mut syntax, arity, report);
                    let image = Profile { syntax: Some(Rc::new(syntax)), ..operator.renamed(to.text) };
                    mapping.operators.insert(&mapping.source, operator, Image::Named(image));
                }
                (from, !chosen.is_empty())
            }
            Renaming::Strategy { from, profile, to } => {
                let all: Vec<Profile> =
                    module.pieces.iter().flat_map(Piece::strategies).map(|it| it.1).collect();
                let chosen = select(&all, *from, profile.as_ref(), false, &mapping.source);
                for &strategy in &chosen {
                    mapping.strategies.insert(
                        &mapping.source,
                        strategy,
                        Image::Named(strategy.renamed(to.text)),
                    );
                }
                (from, !chosen.is_empty())
            }
            Renaming::Class { .. } | Renaming::Attribute { .. } => continue,
        };
        if !applied {
            let message = format!("`{}` has no such `{}` of its own to rename", module.name, from.text);
            let advisory = Diagnostic::advisory(from.span, message);
            let sorts = mapping.source.declared().map(|sort| mapping.source.name(sort));
            report.diagnostics.push(match item {
                Renaming::Sort { .. } => advisory.suggesting(from.text.as_str(), sorts),
                _ => advisory.suggesting(from.text.as_str(), operators.iter().map(|operator| operator.name)),
            });
        }
    }

    let mapping = Rc::new(mapping);
    let renamed = |piece: &Piece| if touches(&mapping, piece) { piece.then(&mapping) } else { piece.clone() };
    Some(Expansion::new(
        name,
        module.kind,
        module.parameters.clone(),
        module.pieces.iter().map(renamed).collect(),
    ))
}

/// Those of `candidates` that a mapping means. `with_range` is false for strategies.
pub(super) fn select<'a>(
    candidates: &'a [Profile],
    name: Token,
    written: Option<&ast::Profile>,
    with_range: bool,
    sorts: &Sorts,
) -> Vec<&'a Profile> {
    let kinds = written.map(|written| -> Option<Vec<KindId>> {
        let types = written.domain.iter().chain(with_range.then_some(&written.range));
        types.map(|ty| Some(sorts.kind_of(resolve(ty, sorts)?))).collect()
    });
    let fits = |candidate: &Profile| match &kinds {
        None => true,
        Some(kinds) => !candidate.is_polymorph && kinds.is_some() && *kinds == candidate.kinds(sorts),
    };
    candidates.iter().filter(|candidate| candidate.name == name.text && fits(candidate)).collect()
}

/// A piece that the mapping leaves alone stays shared with other importers.
fn touches(mapping: &Mapping, piece: &Piece) -> bool {
    let (context, statements) = (&piece.context, &piece.body.statements);
    let renames_operator = |id| match context.operator(id) {
        Image::Named(profile) => mapping.entry::<Term>(&profile).is_some(),
        Image::Template(_) => true,
    };
    let has_strategies =
        !(statements.strategy_definitions.is_empty() && piece.body.declarations.strategies.is_empty());
    has_strategies
        || context
            .signature
            .sorts()
            .declared()
            .any(|sort| mapping.sorts.contains_key(&context.sort_name(sort)))
        || statements.labels().any(|label| mapping.labels.contains_key(&context.label(label)))
        || context.signature.symbols().any(|(id, _)| renames_operator(id))
}
