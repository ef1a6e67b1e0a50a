//! Builds one signature from the pieces that a module imports and from its own declarations.
//!
//! Sorts and symbols are made in Maude's order, since it decides how terms print: those of the pieces, the
//! module's own, and last the instances of polymorphs and the sort tests.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::attributes::{self, copied_symbol, difference, set_syntax, written_symbol};
use super::compile::Contents;
use super::hooks::{self, Origin};
use super::piece::{Declarations, Operator, Piece};
use super::report::Report;
use super::sorts::{is_poly, order_sorts, resolve};
use super::strategies::{imported_strategies, own_strategies};
use crate::syntax::ast::{self, HookDecl, OpDecl};
use crate::syntax::{Diagnostic, Name, Span, Token};
use crate::term::{Declaration, Hook, KindId, Signature, SortId, Symbol, SymbolId};

pub(super) struct Assembly {
    pub signature: Rc<Signature>,
    pub imported: Declarations,
    pub own: Declarations,
}

pub(super) fn assemble(
    pieces: &[Piece],
    source: &[ast::Declaration],
    place: Span,
    contents: &mut dyn Contents,
    report: &mut Report,
) -> Option<Assembly> {
    let (sorts, mut imported, mut own) = order_sorts(pieces, source, place, report)?;
    let mut symbols = Symbols {
        signature: Signature::new(sorts),
        by_profile: FxHashMap::default(),
        origins: Vec::new(),
        place,
        report,
    };
    for polymorphs in [false, true] {
        for piece in pieces {
            symbols.import(piece, polymorphs, &mut imported.operators)?;
        }
        for declaration in source {
            match declaration {
                ast::Declaration::Op(op) if op.attributes.poly.is_some() == polymorphs => {
                    for &name in &op.names {
                        symbols.declare(name, op, &mut own.operators)?;
                    }
                }
                _ => {}
            }
        }
    }
    let Symbols { signature, origins, .. } = symbols;
    let signature = hooks::attach(signature, &origins, place, contents, report)?;
    imported.strategies = imported_strategies(pieces, signature.sorts());
    own.strategies = own_strategies(source, signature.sorts());
    Some(Assembly { signature, imported, own })
}

/// A sort's name as a part of an operator's name.
pub(super) fn quoted(sort: &str) -> String {
    sort.replace('{', "`{").replace('}', "`}").replace(',', "`,")
}

pub(super) fn sort_test_name(sort: Name, lazy: bool) -> Name {
    Name::new(&format!("_{}`{}", if lazy { ":::" } else { "::" }, quoted(sort.as_str())))
}

/// What makes declarations those of one symbol: the name, whether it is polymorphic, and the kinds.
type Profile = (Name, bool, SmallVec<[KindId; 4]>);

/// The symbols made so far, each with the declarations that may give it an identity or hooks.
struct Symbols<'a, 'r, 'd> {
    signature: Signature,
    by_profile: FxHashMap<Profile, SymbolId>,
    origins: Vec<(SymbolId, Origin<'a>)>,
    place: Span,
    report: &'r mut Report<'d>,
}

impl<'a> Symbols<'a, '_, '_> {
    fn import(&mut self, piece: &'a Piece, polymorphs: bool, listed: &mut Vec<Operator>) -> Option<()> {
        let context = &piece.context;
        for operator in &piece.body.declarations.operators {
            let model = context.signature.symbol(operator.symbol);
            if model.poly.is_empty() == polymorphs {
                continue;
            }
            let Some(profile) = context.operator(operator.symbol).named() else { continue };
            let sort = |&sort: &SortId| context.sort(sort, self.signature.sorts());
            let source = &operator.declaration;
            let (Some(domain), Some(range)) = (source.domain.iter().map(sort).collect(), sort(&source.range))
            else {
                return self
                    .report
                    .fail(self.place, format!("a sort of the imported `{}` is missing", model.name));
            };
            let mut symbol =
                copied_symbol(profile.name, Declaration { domain, range, ctor: source.ctor }, model);
            if let Some(syntax) = &profile.syntax {
                set_syntax(&mut symbol, syntax);
            }
            let origin = Origin::Imported(context, operator.symbol);
            let Some((symbol, declaration, is_new)) = self.add(symbol, origin)? else { continue };
            // Two copies of one piece declare the operator once.
            let copy = |it: &Operator| {
                (it.symbol, it.span) == (symbol, operator.span) && it.declaration == declaration
            };
            if is_new || !listed.iter().any(copy) {
                listed.push(Operator { symbol, declaration, ..*operator });
            }
        }
        Some(())
    }

    fn declare(&mut self, name: Token, op: &'a OpDecl, listed: &mut Vec<Operator>) -> Option<()> {
        let sorts = self.signature.sorts();
        let Some(any_kind) = sorts.kinds().next().map(|kind| sorts.top(kind)) else {
            return self.report.fail(name.span, "a polymorph in a module without sorts is not supported");
        };
        let sort = |(ty, position)| if is_poly(op, position) { Some(any_kind) } else { resolve(ty, sorts) };
        let declaration = Declaration {
            domain: op.domain.iter().zip(1..).map(sort).collect::<Option<_>>()?,
            range: sort((&op.range, 0))?,
            ctor: op.attributes.ctor,
        };
        if op.attributes.poly.as_ref().is_some_and(|poly| poly.iter().all(|&at| at > op.domain.len())) {
            return self
                .report
                .fail(name.span, format!("`poly` names an argument that `{}` lacks", name.text));
        }
        let earlier = self.find(name.text, &declaration, op.attributes.poly.is_some());
        let (symbol, origin) = match earlier {
            Some(earlier) if op.attributes.ditto => {
                (copied_symbol(name.text, declaration, self.signature.symbol(earlier)), Origin::Ditto)
            }
            _ => {
                if op.attributes.ditto {
                    self.report
                        .warn(name.span, format!("`ditto` finds no earlier `{}` of these kinds", name.text));
                }
                let checked = attributes::checked(name, &op.attributes, &declaration, sorts, self.report);
                (written_symbol(name, declaration, &checked), Origin::Written(name, Rc::new(checked)))
            }
        };
        let pconst = op.attributes.pconst && op.domain.is_empty() && op.attributes.poly.is_none();
        let metadata = op.attributes.metadata.map(|text| text.text);
        if let Some((symbol, declaration, _)) = self.add(symbol, origin)? {
            listed.push(Operator { symbol, declaration, pconst, metadata, span: name.span });
        }
        Some(())
    }

    fn find(&self, name: Name, declaration: &Declaration, is_polymorph: bool) -> Option<SymbolId> {
        self.by_profile.get(&self.profile(name, declaration, is_polymorph)).copied()
    }

    fn profile(&self, name: Name, declaration: &Declaration, is_polymorph: bool) -> Profile {
        let sorts = declaration.domain.iter().chain([&declaration.range]);
        (name, is_polymorph, sorts.map(|&sort| self.signature.sorts().kind_of(sort)).collect())
    }

    /// Gives the symbol that now has the declaration, and whether that was new to it.
    fn add(&mut self, symbol: Symbol, origin: Origin<'a>) -> Option<Option<(SymbolId, Declaration, bool)>> {
        if symbol.poly.is_empty() {
            return self.add_one(symbol, origin).map(Some);
        }
        let mut first = None;
        for kind in self.signature.sorts().kinds() {
            let top = self.signature.sorts().top(kind);
            let instance = copied_symbol(symbol.name, at_sort(&symbol, top), &symbol);
            let added = self.add_one(instance, origin.clone())?;
            if added.2 && is_branch(&origin) {
                self.follow_branches(added.0, &symbol, kind);
            }
            first = first.or(Some(added));
        }
        Some(first)
    }

    /// A conditional has the least sort that holds both its branches.
    fn follow_branches(&mut self, instance: SymbolId, polymorph: &Symbol, kind: KindId) {
        let sorts = self.signature.sorts().members(kind)[1..].to_vec();
        for sort in sorts {
            self.signature.add_declaration(instance, at_sort(polymorph, sort));
        }
    }

    fn add_one(&mut self, symbol: Symbol, origin: Origin<'a>) -> Option<(SymbolId, Declaration, bool)> {
        let declaration = symbol.declarations()[0].clone();
        let profile = self.profile(symbol.name, &declaration, !symbol.poly.is_empty());
        let Some(&id) = self.by_profile.get(&profile) else {
            self.warn_of_namesake(&symbol, &profile, &origin);
            let id = self.signature.add_symbol(symbol);
            self.by_profile.insert(profile, id);
            self.origins.push((id, origin));
            return Some((id, declaration, true));
        };
        let known = self.signature.symbol(id);
        let imported = matches!(origin, Origin::Imported(..));
        if let Some(attribute) = difference(known, &symbol, imported) {
            let message =
                format!("only one of two overloaded declarations of `{}` has `{attribute}`", symbol.name);
            let note =
                "declarations of one name and the same kinds share their attributes; `ditto` copies them";
            let span = if imported { self.place } else { symbol.span };
            self.report.diagnostics.push(Diagnostic::error(span, message).with_note(note));
            return None;
        }
        if let Some(attribute) = difference(known, &symbol, false) {
            let fault =
                format!("only one of two imported declarations of `{}` has `{attribute}`", symbol.name);
            let repair = "the first one's attributes are used";
            self.report.repair_unless_as_maude(
                self.place,
                &fault,
                repair,
                "one of the two must be renamed",
            )?;
        }
        let is_new = !known.declarations().contains(&declaration);
        if is_new {
            self.signature.add_declaration(id, declaration.clone());
        }
        self.origins.push((id, origin));
        Some((id, declaration, is_new))
    }

    /// Of an earlier symbol that differs only in the kind of its result.
    fn warn_of_namesake(&mut self, symbol: &Symbol, (name, is_polymorph, kinds): &Profile, origin: &Origin) {
        let sorts = self.signature.sorts();
        let takes_the_same = |&id: &SymbolId| {
            let earlier = self.signature.symbol(id);
            let domain = earlier.declarations()[0].domain.iter().map(|&sort| sorts.kind_of(sort));
            earlier.poly.is_empty() && domain.eq(kinds[..symbol.arity()].iter().copied())
        };
        if self.report.as_maude
            && symbol.arity() > 0
            && !is_polymorph
            && self.signature.symbols_named(*name).iter().any(takes_the_same)
        {
            let span = if matches!(origin, Origin::Imported(..)) { self.place } else { symbol.span };
            let message = format!("two declarations of `{name}` take the same kinds and give different ones");
            self.report.warn_as_maude(span, message);
        }
    }
}

/// A polymorph's declaration with one sort at all its polymorphic places.
fn at_sort(polymorph: &Symbol, sort: SortId) -> Declaration {
    let mut declaration = polymorph.declarations()[0].clone();
    for &position in &polymorph.poly {
        match position {
            0 => declaration.range = sort,
            _ => declaration.domain[position - 1] = sort,
        }
    }
    declaration
}

fn is_branch(origin: &Origin) -> bool {
    let hook = match origin {
        Origin::Imported(context, id) => context.signature.symbol(*id).hook(),
        Origin::Written(_, attributes) => attributes.special.iter().flatten().find_map(|hook| match hook {
            HookDecl::Id { name, .. } => Some(Hook::named(name.text)),
            _ => None,
        }),
        Origin::Ditto => None,
    };
    hook == Some(Hook::Branch)
}
