//! Classes, attributes and messages, spelt out as the sorts and operators that they stand for.
//!
//! A class `C` is a sort below `Cid` with a constant of the same name. An attribute `a : S` is the operator
//! ``a`:_ : S -> Attribute``.

use std::borrow::Cow;

use super::assemble::quoted;
use crate::syntax::ast::{
    ClassDecl, Declaration, Flavour, Gather, ModuleDecl, ModuleKind, OpAttributes, OpDecl, Profile, Renaming,
    Type,
};
use crate::syntax::{Name, Token};

pub(super) fn is_object_oriented(kind: ModuleKind) -> bool {
    matches!(kind.flavour, Flavour::Object | Flavour::TimedObject)
}

/// The declarations without classes, subclasses or messages. What classes add comes last.
pub(super) fn desugar(source: &ModuleDecl) -> Cow<'_, [Declaration]> {
    let is_sugar = |declaration: &Declaration| match declaration {
        Declaration::Op(op) => op.is_message,
        other => matches!(other, Declaration::Class(_) | Declaration::Subclasses(_)),
    };
    if !source.declarations.iter().any(is_sugar) {
        return Cow::Borrowed(&source.declarations);
    }
    let (mut plain, mut classes, mut subclasses) = (Vec::new(), Vec::new(), Vec::new());
    for declaration in &source.declarations {
        match declaration {
            Declaration::Class(class) => classes.extend(class_declarations(class, source.kind.is_theory)),
            Declaration::Subclasses(layers) => subclasses.push(Declaration::Subsorts(layers.clone())),
            Declaration::Op(op) if op.is_message => {
                let attributes = OpAttributes { ctor: true, message: true, ..op.attributes.clone() };
                plain.push(Declaration::Op(OpDecl { attributes, ..op.clone() }));
            }
            other => plain.push(other.clone()),
        }
    }
    plain.extend(classes.into_iter().chain(subclasses));
    Cow::Owned(plain)
}

fn class_declarations(class: &ClassDecl, in_theory: bool) -> Vec<Declaration> {
    let name = class.name;
    let constructor = |operator, domain, range, attributes| {
        let attributes = OpAttributes { ctor: true, ..attributes };
        Declaration::Op(OpDecl {
            names: vec![operator],
            domain,
            range,
            attributes,
            is_message: false,
            span: class.span,
        })
    };
    let mut declarations = vec![
        Declaration::Sorts(vec![name]),
        Declaration::Subsorts(vec![vec![name], vec![spelt("Cid", name)]]),
        constructor(
            constant(name),
            Vec::new(),
            sort(name),
            OpAttributes { pconst: in_theory, ..Default::default() },
        ),
    ];
    for (attribute, ty) in &class.attributes {
        let syntax = OpAttributes { gather: Some(vec![Gather::Any]), ..Default::default() };
        declarations.push(constructor(
            operator(*attribute),
            vec![ty.clone()],
            sort(spelt("Attribute", name)),
            syntax,
        ));
    }
    declarations
}

/// The mappings without those of classes and attributes.
pub(super) fn desugar_mappings<'a>(mappings: impl Iterator<Item = &'a Renaming>) -> Vec<Renaming> {
    let mut plain = Vec::new();
    for mapping in mappings {
        match *mapping {
            Renaming::Class { from, to } => {
                let profile = Some(Profile { domain: Vec::new(), range: sort(from) });
                plain.push(Renaming::Sort { from, to });
                plain.push(Renaming::Op {
                    from: constant(from),
                    profile,
                    to: constant(to),
                    is_message: false,
                    attributes: Box::default(),
                });
            }
            Renaming::Attribute { from, ref ty, to, .. } => plain.push(Renaming::Op {
                from: operator(from),
                profile: ty
                    .clone()
                    .map(|ty| Profile { domain: vec![ty], range: sort(spelt("Attribute", from)) }),
                to: operator(to),
                is_message: false,
                attributes: Box::default(),
            }),
            ref other => plain.push(other.clone()),
        }
    }
    plain
}

fn spelt(text: &str, at: Token) -> Token {
    Token { text: Name::new(text), span: at.span }
}

fn sort(name: Token) -> Type {
    Type { sorts: vec![name], is_kind: false }
}

fn constant(class: Token) -> Token {
    spelt(&quoted(class.text.as_str()), class)
}

fn operator(attribute: Token) -> Token {
    spelt(&format!("{}`:_", attribute.text), attribute)
}
