//! The sorts of a module: those of its pieces, its own, and those that it uses without declaring them.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::piece::{Declarations, Piece};
use super::report::Report;
use crate::syntax::ast::{self, OpDecl, Type};
use crate::syntax::{Diagnostic, Span, Token};
use crate::term::{SortCycle, SortId, Sorts, SortsBuilder};

/// The sorts of a module expression.
pub(super) fn sorts_of(pieces: &[Piece], place: Span, report: &mut Report) -> Option<Sorts> {
    order_sorts(pieces, &[], place, report).map(|(sorts, ..)| sorts)
}

pub(super) fn resolve(ty: &Type, sorts: &Sorts) -> Option<SortId> {
    let sort = sorts.find(ty.sorts.first()?.text)?;
    Some(if ty.is_kind { sorts.top(sorts.kind_of(sort)) } else { sort })
}

/// The types that a declaration uses. The places of a polymorph are not types.
fn types_in(declaration: &ast::Declaration) -> Vec<&Type> {
    match declaration {
        ast::Declaration::Op(op) => {
            let placed = op.domain.iter().zip(1..).chain([(&op.range, 0)]);
            placed.filter(|(_, position)| !is_poly(op, *position)).map(|(ty, _)| ty).collect()
        }
        ast::Declaration::Vars(vars) => vec![&vars.ty],
        ast::Declaration::Strategy(strategy) => strategy.domain.iter().chain([&strategy.subject]).collect(),
        _ => Vec::new(),
    }
}

pub(super) fn is_poly(op: &OpDecl, position: usize) -> bool {
    op.attributes.poly.as_ref().is_some_and(|poly| poly.contains(&position))
}

/// A colon would split the name in `X:Sort`. Maude refuses more, and cannot use the module then.
fn check_name(name: &Token, report: &mut Report) -> Option<()> {
    let base = name.text.as_str().split('{').next().unwrap_or_default();
    let fault = |what: &str| format!("a sort name may not contain {what}: `{}`", name.text);
    match base.chars().find(|&c| c == ':' || (report.as_maude && ".,[]()".contains(c))) {
        Some(':') if report.as_maude => return report.fail(name.span, fault("a colon")),
        Some(':') => report.lose(name.span, format!("the sort `{}`", name.text), fault("a colon")),
        Some(other) => return report.fail(name.span, fault(&format!("`{other}`"))),
        None => {}
    }
    Some(())
}

/// Also gives the imported sorts and subsorts, and then the module's own.
pub(super) fn order_sorts(
    pieces: &[Piece],
    source: &[ast::Declaration],
    place: Span,
    report: &mut Report,
) -> Option<(Sorts, Declarations, Declarations)> {
    let mut builder = SortsBuilder::default();
    let mut subsorts: Vec<(SortId, SortId)> = Vec::new();
    let mut copies = FxHashSet::default();
    let mut imported_sorts = 0;
    for piece in pieces {
        for name in piece.sorts() {
            imported_sorts = imported_sorts.max(builder.sort(name).index() + 1);
        }
        for written in &piece.body.declarations.subsorts {
            let pair = [written.0, written.1].map(|sort| builder.sort(piece.context.sort_name(sort))).into();
            if copies.insert((std::ptr::from_ref(written), pair)) {
                subsorts.push(pair);
            }
        }
    }
    let imported_subsorts = subsorts.len();
    let mut written: Vec<Token> = Vec::new();
    for declaration in source {
        if let ast::Declaration::Sorts(names) = declaration {
            written.extend(names);
        }
    }
    for name in &written {
        check_name(name, report)?;
        if builder.find(name.text).is_some() {
            report.warn_as_maude(name.span, format!("the sort `{}` is declared already", name.text));
        }
        builder.sort(name.text);
    }
    let mut undeclared = Vec::new();
    let mut used = |name: &Token| {
        if builder.find(name.text).is_none() {
            undeclared.push(*name);
            let message = format!("the sort `{}` is not declared; it is taken as a new one", name.text);
            let known = pieces.iter().flat_map(Piece::sorts).chain(written.iter().map(|name| name.text));
            report
                .diagnostics
                .push(Diagnostic::warning(name.span, message).suggesting(name.text.as_str(), known));
        }
        builder.sort(name.text)
    };
    for declaration in source {
        if let ast::Declaration::Subsorts(layers) = declaration {
            let layers: Vec<Vec<SortId>> =
                layers.iter().map(|it| it.iter().map(&mut used).collect()).collect();
            for pair in layers.windows(2) {
                subsorts.extend(itertools::iproduct!(pair[0].clone(), pair[1].clone()));
            }
        }
    }
    for name in source.iter().flat_map(types_in).flat_map(|ty| &ty.sorts) {
        used(name);
    }
    if report.as_maude {
        undeclared.iter().try_for_each(|name| check_name(name, report))?;
    }
    for &(lower, upper) in &subsorts {
        builder.subsort(lower, upper);
    }
    let sorts = match builder.finish() {
        Ok(sorts) => sorts,
        Err(SortCycle(sort)) => {
            return report.fail(place, format!("the subsorts at or above `{sort}` form a cycle"));
        }
    };
    for ty in source.iter().flat_map(types_in) {
        let mut kinds =
            ty.sorts.iter().filter_map(|name| sorts.find(name.text)).map(|sort| sorts.kind_of(sort));
        if !kinds.all_equal() {
            report.warn(ty.sorts[0].span, "these sorts are of different kinds; that of the first is taken");
        }
    }
    let mut imported =
        Declarations { sorts: sorts.declared().collect(), subsorts, ..Declarations::default() };
    let mut own = Declarations {
        sorts: imported.sorts.split_off(imported_sorts),
        subsorts: imported.subsorts.split_off(imported_subsorts),
        ..Declarations::default()
    };
    // Importers meet them in this order, which decides the order of a kind's maximal sorts.
    own.subsorts.sort_by_key(|&(_, upper)| upper);
    Some((sorts, imported, own))
}
