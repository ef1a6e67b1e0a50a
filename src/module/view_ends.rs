//! Reads a view's mappings between the signatures at its two ends, and checks that the target has each image.

use std::rc::Rc;

use super::assemble::assemble;
use super::compile::{Contents, Parser, declare_variables, rule_labels};
use super::mapping::{Context, Image, Mapped, Mapping, Profile, Template};
use super::objects;
use super::piece::{Expansion, Piece};
use super::renaming::select;
use super::report::Report;
use super::sorts::resolve;
use super::view::Morphism;
use crate::mixfix::Grammar;
use crate::syntax::ast::{Renaming, ViewDecl, ViewMapping};
use crate::syntax::{Diagnostic, Name, Span, Token};
use crate::term::{Signature, Strategy, StrategyDecl, Term, Var};

/// One side of a view.
struct End<'a> {
    expansion: &'a Expansion,
    signature: Rc<Signature>,
}

impl<'a> End<'a> {
    fn new(expansion: &'a Expansion, span: Span, report: &mut Report) -> Option<Self> {
        let signature = match expansion.signature.get() {
            Some(signature) => signature.clone(),
            None => assemble(&expansion.pieces, &[], span, &mut Parser::default(), report)?.signature,
        };
        expansion.signature.get_or_init(|| signature.clone());
        Some(End { expansion, signature })
    }

    /// Of sorts and operators.
    fn names(&self) -> impl Iterator<Item = Name> {
        let sorts = self.signature.sorts();
        sorts
            .declared()
            .map(|sort| sorts.name(sort))
            .chain(self.signature.symbols().map(|(_, symbol)| symbol.name))
    }

    fn grammar(&self, variables: &[Var]) -> Grammar {
        let pieces = &self.expansion.pieces;
        let strategies: Vec<StrategyDecl> =
            super::strategies::imported_strategies(pieces, self.signature.sorts());
        Grammar::new(variables).with_strategies(&strategies, &rule_labels(pieces, &[]))
    }
}

pub(super) struct Ends<'a> {
    source: End<'a>,
    target: End<'a>,
    span: Span,
}

impl<'a> Ends<'a> {
    pub fn new(from: &'a Expansion, to: &'a Expansion, span: Span, report: &mut Report) -> Option<Self> {
        Some(Ends { source: End::new(from, span, report)?, target: End::new(to, span, report)?, span })
    }

    /// What the view's text says. A mapping with types or to a term wins over one by name alone.
    pub fn mapping(
        &self,
        declaration: &ViewDecl,
        open: &Morphism,
        contents: &mut dyn Contents,
        report: &mut Report,
    ) -> Option<Mapping> {
        let mut mapping = Mapping::new(self.source.signature.sorts().clone());
        let mut renamings =
            objects::desugar_mappings(declaration.mappings.iter().filter_map(|it| match it {
                ViewMapping::Rename(renaming) => Some(renaming),
                _ => None,
            }));
        renamings.sort_by_key(|it| {
            matches!(it, Renaming::Op { profile: None, .. } | Renaming::Strategy { profile: None, .. })
        });
        for renaming in &renamings {
            let Renaming::Sort { from, to } = renaming else { continue };
            if open.sorts.iter().any(|(sort, _)| *sort == from.text) {
                mapping.sorts.entry(from.text).or_insert(to.text);
            } else {
                self.ignore(*from, report);
            }
        }
        self.check_sorts(&mapping, report)?;
        self.add_templates(declaration, &mut mapping, contents, report)?;

        let operators: Vec<Profile> = open.operators.iter().map(|(from, _)| from.clone()).collect();
        let strategies: Vec<Profile> = open.strategies.iter().map(|(from, _)| from.clone()).collect();
        for renaming in &renamings {
            match renaming {
                Renaming::Op { from, profile, to, .. } => {
                    let chosen = select(&operators, *from, profile.as_ref(), true, &mapping.source);
                    if chosen.is_empty() {
                        self.ignore(*from, report);
                    }
                    chosen.into_iter().for_each(|operator| mapping.rename_operator(operator, to.text));
                }
                Renaming::Strategy { from, profile, to } => {
                    let chosen = select(&strategies, *from, profile.as_ref(), false, &mapping.source);
                    if chosen.is_empty() {
                        self.ignore(*from, report);
                    }
                    for strategy in chosen {
                        mapping.strategies.insert(
                            &mapping.source,
                            strategy,
                            Image::Named(strategy.renamed(to.text)),
                        );
                    }
                }
                Renaming::Label { from, .. } => {
                    report.warn(from.span, "a view cannot map a label; this is ignored")
                }
                _ => {}
            }
        }
        Some(mapping)
    }

    fn ignore(&self, name: Token, report: &mut Report) {
        let theory = self.source.expansion.name;
        let message =
            format!("the theory `{theory}` declares no such `{}` itself; this is ignored", name.text);
        let warning = Diagnostic::warning(name.span, message);
        report.diagnostics.push(warning.suggesting(name.text.as_str(), self.source.names()));
    }

    fn lacks<T>(&self, noun: &str, wanted: Name, original: Name, report: &mut Report) -> Option<T> {
        let (theory, target) = (self.source.expansion.name, self.target.expansion.name);
        let message =
            format!("`{target}` has no {noun} `{wanted}` that can stand for `{original}` of `{theory}`");
        // A name that the view does not mention cannot be misspelt.
        let known = self.target.names().filter(|_| wanted != original);
        report.diagnostics.push(Diagnostic::error(self.span, message).suggesting(wanted.as_str(), known));
        None
    }

    fn check_sorts(&self, mapping: &Mapping, report: &mut Report) -> Option<()> {
        let (source, target) = (self.source.signature.sorts(), self.target.signature.sorts());
        let mut images = Vec::new();
        for name in source.declared().map(|sort| source.name(sort)) {
            let image = target.find(mapping.sort(name));
            if image.is_none() && self.source.expansion.theory_sorts().contains(&name) {
                return self.lacks("sort", mapping.sort(name), name, report);
            }
            images.push(image);
        }
        for upper in source.declared() {
            for &lower in source.direct_subsorts(upper) {
                let (Some(below), Some(above)) = (images[lower.index()], images[upper.index()]) else {
                    continue;
                };
                let message = || {
                    let (lower, upper) = (source.name(lower), source.name(upper));
                    format!("`{lower} < {upper}`, but not `{} < {}`", target.name(below), target.name(above))
                };
                if target.kind_of(below) != target.kind_of(above) {
                    return report.fail(self.span, message());
                } else if !target.leq(below, above) {
                    report.warn(self.span, message());
                }
            }
        }
        Some(())
    }

    pub fn check_images(&self, morphism: &Morphism, report: &mut Report) -> Option<()> {
        let target = &self.target.signature;
        for (from, to) in &morphism.operators {
            let Image::Named(to) = to else { continue };
            let is_polymorph = |&id: &_| !target.symbol(id).poly.is_empty();
            let found = match to.is_polymorph {
                true => target.symbols_named(to.name).iter().any(is_polymorph),
                false => to.find_as_image(target).is_some(),
            };
            if !found {
                return self.lacks("operator", to.name, from.name, report);
            }
        }
        for (from, to) in &morphism.strategies {
            let Image::Named(to) = to else { continue };
            let mut declared = self.target.expansion.pieces.iter().flat_map(Piece::strategies);
            if !declared.any(|(_, it)| it.key(target.sorts()) == to.key(target.sorts())) {
                return self.lacks("strategy", to.name, from.name, report);
            }
        }
        Some(())
    }

    /// `op f(X) to term ...` and `strat s(X) to expr ...`
    fn add_templates(
        &self,
        declaration: &ViewDecl,
        mapping: &mut Mapping,
        contents: &mut dyn Contents,
        report: &mut Report,
    ) -> Option<()> {
        let sorts = self.source.signature.sorts();
        let mut variables = Vec::new();
        for item in &declaration.mappings {
            if let ViewMapping::Vars(written) = item {
                if resolve(&written.ty, sorts).is_none() {
                    let sort = written.ty.sorts.first()?;
                    return report.fail(sort.span, format!("the theory has no sort `{}`", sort.text));
                }
                declare_variables(written, sorts, &mut variables, report);
            }
        }
        let mut sort_mapping = Mapping::new(sorts.clone());
        sort_mapping.sorts = mapping.sorts.clone();
        let written = Context::new(self.source.signature.clone());
        let mapped = written.then(&Rc::new(sort_mapping));
        let image =
            |var: &Var| Some(Var { sort: mapped.sort(var.sort, self.target.signature.sorts())?, ..*var });
        let images: Vec<Var> = variables.iter().filter_map(image).collect();
        let mut grammars = None;
        for item in &declaration.mappings {
            let (ViewMapping::OpToTerm { from, to } | ViewMapping::StrategyToExpr { from, to }) = item else {
                continue;
            };
            let (left, right) = grammars
                .get_or_insert_with(|| (self.source.grammar(&variables), self.target.grammar(&images)));
            let (source, target) = (&self.source.signature, &self.target.signature);
            let span = from.first().map_or(self.span, |token| token.span);
            if matches!(item, ViewMapping::OpToTerm { .. }) {
                let call = contents.mapped_term(source, left, from, None, report.diagnostics)?;
                let is_plain = call.as_var().is_none() && call.exponent().is_none_or(|it| it.is_one());
                let arguments = formal_arguments(call.args(), &image).filter(|_| is_plain);
                let (Some(arguments), Some(range)) =
                    (arguments, mapped.sort(call.sort(), self.target.signature.sorts()))
                else {
                    return report
                        .fail(span, "the left side must be one operator, applied to distinct variables");
                };
                let body = contents.mapped_term(
                    target,
                    right,
                    to,
                    Some(target.sorts().kind_of(range)),
                    report.diagnostics,
                )?;
                if let Some(var) = body.var_occurrences().find(|var| !arguments.contains(var)) {
                    return report.fail(span, format!("`{}` is not an argument of the left side", var.name));
                }
                let profile = written.operator(call.symbol()).named()?;
                mapping.operators.insert(&mapping.source, &profile, self.template(arguments, body));
            } else {
                let call = match contents.strategy(source, left, from, report.diagnostics)? {
                    Strategy::Call(call) => formal_arguments(&call.arguments, &image).zip(Some(call)),
                    _ => None,
                };
                let Some((arguments, call)) = call else {
                    return report
                        .fail(span, "the left side must be one strategy, applied to distinct variables");
                };
                let body = contents.strategy(target, right, to, report.diagnostics)?;
                let profile = written.strategy(call.name, call.arguments.iter().map(Term::sort)).named()?;
                mapping.strategies.insert(&mapping.source, &profile, self.template(arguments, body));
            }
        }
        Some(())
    }

    fn template<T: Mapped>(&self, arguments: Vec<Var>, body: T) -> Image<T> {
        Image::Template(Template {
            context: Context::new(self.target.signature.clone()),
            arguments,
            body: Rc::new(body),
        })
    }
}

/// The target's variables for these arguments, if they are distinct variables.
fn formal_arguments(arguments: &[Term], image: &dyn Fn(&Var) -> Option<Var>) -> Option<Vec<Var>> {
    let variables: Vec<Var> = arguments.iter().map(|it| image(&it.as_var()?)).collect::<Option<_>>()?;
    itertools::Itertools::all_unique(&mut variables.iter()).then_some(variables)
}
