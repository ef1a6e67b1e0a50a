//! Views: how a module, or another theory, meets a theory.
//!
//! A compiled view gives an image to every sort, operator and strategy that its theory declares, whether the
//! text mentions it or not. That the theory's axioms hold is the author's claim, as in Maude.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::compile::{Contents, level};
use super::database::Database;
use super::mapping::{Image, Mapping, Profile};
use super::piece::{Expansion, Piece, merge};
use super::report::Report;
use super::sorts::sorts_of;
use super::view_ends::Ends;
use crate::syntax::ast::{ModuleKind, ViewDecl};
use crate::syntax::{Name, Span};
use crate::term::{Sorts, Strategy, Term};

pub(super) struct View {
    pub declaration: Rc<ViewDecl>,
    pub from: Rc<Expansion>,
    /// It has the view's parameters as its own.
    pub to: Rc<Expansion>,
    pub morphism: Morphism,
}

#[derive(Clone)]
pub(super) struct Morphism {
    pub sorts: Vec<(Name, Name)>,
    pub operators: Vec<(Profile, Image<Term>)>,
    pub strategies: Vec<(Profile, Image<Strategy>)>,
}

impl Morphism {
    pub fn identity(theory: &Expansion, span: Span, report: &mut Report) -> Option<Self> {
        fn unchanged<T>(profiles: Vec<Profile>) -> Vec<(Profile, Image<T>)> {
            profiles.into_iter().map(|it| (it.clone(), Image::Named(it))).collect()
        }
        let sorts = sorts_of(&theory.pieces, span, report)?;
        let strategies = theory.split().0.into_iter().flat_map(Piece::strategies).map(|(_, it)| it);
        Some(Morphism {
            sorts: theory.theory_sorts().into_iter().map(|sort| (sort, sort)).collect(),
            operators: unchanged(theory.theory_operators(&sorts)),
            strategies: unchanged(strategies.collect()),
        })
    }

    pub fn then(self, mapping: &Rc<Mapping>) -> Self {
        Morphism {
            sorts: self.sorts.into_iter().map(|(from, to)| (from, mapping.sort(to))).collect(),
            operators: self.operators.into_iter().map(|(from, to)| (from, to.then(mapping))).collect(),
            strategies: self.strategies.into_iter().map(|(from, to)| (from, to.then(mapping))).collect(),
        }
    }
}

impl Expansion {
    /// One profile for each symbol that theories declare and no imported module does.
    pub(super) fn theory_operators(&self, sorts: &Sorts) -> Vec<Profile> {
        let (open, fixed) = self.split();
        let mut seen: FxHashSet<_> =
            fixed.into_iter().flat_map(Piece::operators).map(|it| it.1.key(sorts)).collect();
        open.into_iter()
            .flat_map(Piece::operators)
            .map(|it| it.1)
            .filter(|it| seen.insert(it.key(sorts)))
            .collect()
    }
}

impl Database {
    pub(super) fn compile_view(
        &mut self,
        declaration: Rc<ViewDecl>,
        contents: &mut dyn Contents,
        report: &mut Report,
    ) -> Option<View> {
        let span = declaration.name.span;
        if report.as_maude && declaration.name.text.as_str().contains(['{', '}', '[', ']', '(', ')', ',']) {
            return report.fail(span, "the name of a view may not contain brackets or commas");
        }
        let parameters = self.formal_parameters(&declaration.parameters, report)?;
        let from = self.evaluate(&declaration.from, &[], report)?;
        let target = self.evaluate(&declaration.to, &parameters, report)?;
        if !from.kind.is_theory {
            return report.fail(declaration.from.span(), format!("`{}` is not a theory", from.name));
        }
        if let Some(free) = target.parameters.first() {
            let message = format!("`{}` needs an argument for `{}`", target.name, free.name);
            return report.fail(declaration.to.span(), message);
        }
        let to = if parameters.is_empty() {
            target
        } else if target.kind.is_theory {
            return report.fail(declaration.to.span(), "a view with parameters must go to a module");
        } else {
            let mut pieces = Vec::new();
            merge(&mut pieces, parameters.iter().flat_map(|it| &it.pieces).chain(&target.pieces));
            let kinds = parameters.iter().map(|it| it.theory.kind).chain([target.kind]);
            let kind = kinds.max_by_key(|&kind| level(kind))?;
            Expansion::new(target.name, ModuleKind { is_theory: false, ..kind }, parameters, pieces)
        };
        let ends = Ends::new(&from, &to, span, report)?;
        let identity = Morphism::identity(&from, span, report)?;
        let mapping = Rc::new(ends.mapping(&declaration, &identity, contents, report)?);
        let morphism = identity.then(&mapping);
        ends.check_images(&morphism, report)?;
        Some(View { declaration, from, to, morphism })
    }
}
