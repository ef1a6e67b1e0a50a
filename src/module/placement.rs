//! Declarations that the kind of their module does not allow. Maude leaves them out.

use std::rc::Rc;

use super::objects::is_object_oriented;
use super::report::Report;
use crate::syntax::Span;
use crate::syntax::ast::{Declaration, Flavour, ModuleDecl, ModuleKind};

/// Elsewhere than in place of `maude` they are harmless, and stay.
pub(super) fn without_misplaced(source: Rc<ModuleDecl>, report: &mut Report) -> Rc<ModuleDecl> {
    if !report.as_maude || source.declarations.iter().all(|it| misplaced(it, source.kind).is_none()) {
        return source;
    }
    let mut kept = ModuleDecl::clone(&source);
    kept.declarations.retain(|declaration| {
        let Some((span, keyword, home)) = misplaced(declaration, source.kind) else { return true };
        let message =
            format!("`{keyword}` belongs in {home}; Maude leaves it out here, and `fermata run` reads it");
        report.lose(span, format!("a misplaced `{keyword}`"), message);
        false
    });
    Rc::new(kept)
}

/// Its place, its keyword, and where it belongs.
fn misplaced(declaration: &Declaration, kind: ModuleKind) -> Option<(Span, &'static str, &'static str)> {
    let (span, keyword) = match declaration {
        Declaration::Strategy(strategy) if kind.flavour != Flavour::Strategy => {
            return Some((strategy.span, "strat", "a strategy module"));
        }
        Declaration::Op(op) if op.is_message => (op.span, "msg"),
        Declaration::Class(class) => (class.span, "class"),
        Declaration::Subclasses(layers) => (layers.first()?.first()?.span, "subclass"),
        _ => return None,
    };
    (!is_object_oriented(kind)).then_some((span, keyword, "an object module"))
}
