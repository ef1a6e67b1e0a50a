//! Parameters and their instantiation.
//!
//! A parameter `X :: T` imports a copy of `T` whose sorts are called `X$Elt`. Instantiation puts the view's
//! target in the place of that copy, and maps every piece that depends on `X`.

use std::rc::Rc;

use itertools::Itertools;

use super::assemble::quoted;
use super::compile::level;
use super::database::Database;
use super::mapping::{Image, Mapping};
use super::piece::{Expansion, Parameter, Piece, merge};
use super::report::Report;
use super::sorts::sorts_of;
use super::view::Morphism;
use crate::syntax::ast::{self, ModuleKind};
use crate::syntax::{Name, Span};
use crate::term::{Strategy, Term, deep};

/// What is given for one parameter: a view, or a parameter of the enclosing module.
pub(super) struct Argument {
    /// As it appears in the names of sorts.
    pub name: String,
    /// Also tells a parameter from a view of the same name.
    pub key: String,
    pub span: Span,
    pub from: Rc<Expansion>,
    pub to: Rc<Expansion>,
    pub morphism: Morphism,
    /// A view to a theory leaves the parameter free, with that theory.
    pub is_theory_view: bool,
}

impl Database {
    pub(super) fn formal_parameters(
        &mut self,
        written: &[ast::Parameter],
        report: &mut Report,
    ) -> Option<Vec<Parameter>> {
        let mut parameters: Vec<Parameter> = Vec::new();
        for ast::Parameter { name, theory } in written {
            if parameters.iter().any(|earlier| earlier.name == name.text) {
                return report.fail(name.span, format!("there is already a parameter `{}`", name.text));
            }
            let expansion = self.evaluate(theory, &[], report)?;
            if !expansion.kind.is_theory {
                let message = format!("a parameter needs a theory, and `{}` is a module", expansion.name);
                return report.fail(theory.span(), message);
            }
            parameters.push(self.parameter(name.text, &expansion, name.span, report)?);
        }
        Some(parameters)
    }

    fn parameter(
        &mut self,
        name: Name,
        theory: &Rc<Expansion>,
        span: Span,
        report: &mut Report,
    ) -> Option<Parameter> {
        if let Some(known) = self.parameters.get(&(name, theory.name)) {
            return Some(known.clone());
        }
        let qualified = |inner: Name| Name::new(&format!("{name}${inner}"));
        let mut copy = Mapping::new(sorts_of(&theory.pieces, span, report)?);
        copy.sorts = theory.theory_sorts().into_iter().map(|sort| (sort, qualified(sort))).collect();
        let open = theory.theory_operators(&copy.source);
        for piece in theory.split().0 {
            for (_, constant) in piece.operators().filter(|(operator, _)| operator.pconst) {
                if open.iter().any(|it| it.key(&copy.source) == constant.key(&copy.source)) {
                    copy.rename_operator(&constant, qualified(constant.name));
                }
            }
            let labels = piece.body.statements.labels().map(|label| piece.context.label(label));
            copy.labels.extend(labels.map(|label| (label, qualified(label))));
        }
        let copy = Rc::new(copy);
        let formal = |piece: &Piece| match piece.is_open_theory() {
            true => Piece { parameters: vec![name], is_formal: true, ..piece.then(&copy) },
            false => piece.clone(),
        };
        let pieces = theory.pieces.iter().map(formal).collect();
        let parameter = Parameter { name, theory: theory.clone(), copy, pieces };
        self.parameters.insert((name, theory.name), parameter.clone());
        Some(parameter)
    }
}

/// The instance, and the mapping from the module's names to the instance's.
pub(super) fn instantiate(
    database: &mut Database,
    module: &Expansion,
    arguments: &[Argument],
    name: Name,
    span: Span,
    report: &mut Report,
) -> Option<(Rc<Expansion>, Rc<Mapping>)> {
    check_arguments(module, arguments, span, report)?;
    let mut mapping = Mapping::new(sorts_of(&module.pieces, span, report)?);
    let mut free = Vec::new();
    let mut pieces = Vec::new();
    // For each parameter, those on which its argument depends.
    let mut successors: Vec<(Name, Vec<Name>)> = Vec::new();
    for (parameter, argument) in module.parameters.iter().zip(arguments) {
        let mut morphism = argument.morphism.clone();
        let mut actual = &argument.to.pieces;
        if argument.is_theory_view {
            free.push(database.parameter(parameter.name, &argument.to, argument.span, report)?);
            let renewed = &free[free.len() - 1];
            (morphism, actual) = (morphism.then(&renewed.copy), &renewed.pieces);
        }
        bind(&mut mapping, parameter, morphism);
        merge(&mut pieces, actual);
        successors
            .push((parameter.name, actual.iter().flat_map(|it| it.parameters.clone()).unique().collect()));
    }
    let successors_of =
        |name: &Name| successors.iter().find(|(parameter, _)| parameter == name).map(|it| &it.1);
    let depends = |piece: &Piece| piece.parameters.iter().any(|name| successors_of(name).is_some());

    let naming = Naming { parameters: &module.parameters, arguments };
    for piece in module.pieces.iter().filter(|piece| depends(piece) && !piece.is_formal) {
        for sort in piece.sorts() {
            mapping.sorts.entry(sort).or_insert_with(|| Name::new(&naming.instance(sort.as_str())));
        }
        for (_, constant) in piece.operators().filter(|(_, profile)| profile.sorts.len() == 1) {
            let plain = constant.name.as_str().replace("`{", "{").replace("`}", "}").replace("`,", ",");
            let instance = naming.instance(&plain);
            if instance != plain {
                mapping.rename_operator(&constant, Name::new(&quoted(&instance)));
            }
        }
    }

    let mapping = Rc::new(mapping);
    for piece in &module.pieces {
        if !depends(piece) {
            merge(&mut pieces, [piece]);
        } else if !piece.is_formal {
            let follow = |name: &Name| successors_of(name).cloned().unwrap_or_else(|| vec![*name]);
            let parameters = piece.parameters.iter().flat_map(follow).unique().collect();
            pieces.push(Piece { parameters, ..piece.then(&mapping) });
        }
    }
    let kinds = arguments.iter().map(|argument| argument.to.kind).chain([module.kind]);
    let kind = ModuleKind { is_theory: module.kind.is_theory, ..kinds.max_by_key(|&kind| level(kind))? };
    Some((Expansion::new(name, kind, free, pieces), mapping))
}

fn check_arguments(
    module: &Expansion,
    arguments: &[Argument],
    span: Span,
    report: &mut Report,
) -> Option<()> {
    let (wanted, given) = (module.parameters.len(), arguments.len());
    if wanted != given {
        return report
            .fail(span, format!("`{}` has {wanted} parameters, and {given} are given", module.name));
    }
    let bound: Vec<Name> =
        arguments.iter().flat_map(|it| &it.to.pieces).flat_map(|piece| piece.parameters.clone()).collect();
    for (parameter, argument) in module.parameters.iter().zip(arguments) {
        let (name, wanted, given) = (parameter.name, parameter.theory.name, argument.from.name);
        if wanted != given {
            let message =
                format!("`{name}` needs the theory `{wanted}`, and `{}` is for `{given}`", argument.name);
            return report.fail(argument.span, message);
        }
        if argument.is_theory_view && bound.contains(&name) {
            let message =
                format!("this view leaves `{name}` free, and another argument uses a parameter of that name");
            return report.fail(argument.span, message);
        }
    }
    Some(())
}

/// Maps what the parameter's copy of its theory declares.
fn bind(mapping: &mut Mapping, parameter: &Parameter, morphism: Morphism) {
    let copy = &parameter.copy;
    mapping.sorts.extend(morphism.sorts.into_iter().map(|(from, to)| (copy.sort(from), to)));
    for (from, to) in morphism.operators {
        if let Some(formal) = Image::<Term>::Named(from).then(copy).named() {
            mapping.operators.insert(&mapping.source, &formal, to);
        }
    }
    for (from, to) in morphism.strategies {
        if let Some(formal) = Image::<Strategy>::Named(from).then(copy).named() {
            mapping.strategies.insert(&mapping.source, &formal, to);
        }
    }
}

/// Puts arguments for parameters in names such as `Map{X,List{Y}}`.
struct Naming<'a> {
    parameters: &'a [Parameter],
    arguments: &'a [Argument],
}

impl Naming<'_> {
    /// A parameter that stays free moves to a new pair of braces: `List{X}` becomes `List{ORDER}{X}`.
    fn instance(&self, name: &str) -> String {
        let Some((head, inner)) = split_last_braces(name) else { return name.to_string() };
        let mut free = Vec::new();
        let mut replace = |item| match self.parameters.iter().position(|it| it.name.as_str() == item) {
            Some(index) => {
                free.extend(self.arguments[index].is_theory_view.then_some(item));
                self.arguments[index].name.clone()
            }
            None => deep(|| self.instance(item)),
        };
        let inner = inner.into_iter().map(&mut replace).join(",");
        let free = if free.is_empty() { String::new() } else { format!("{{{}}}", free.join(",")) };
        format!("{}{{{inner}}}{free}", deep(|| self.instance(head)))
    }
}

/// `A{B}{C,D{E}}` gives `A{B}`, and `C` and `D{E}`.
fn split_last_braces(name: &str) -> Option<(&str, Vec<&str>)> {
    let mut end = name.strip_suffix('}')?.len();
    let (mut depth, mut items) = (0, Vec::new());
    for (index, c) in name[..end].char_indices().rev() {
        match (c, depth) {
            ('}', _) => depth += 1,
            ('{' | ',', 0) => {
                items.insert(0, &name[index + 1..end]);
                end = index;
                if c == '{' {
                    return (index > 0).then(|| (&name[..index], items));
                }
            }
            ('{', _) => depth -= 1,
            _ => {}
        }
    }
    None
}
