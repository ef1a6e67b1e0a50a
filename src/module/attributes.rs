//! Checks an operator's attributes against its profile, and drops those that do not fit.

use super::report::Report;
use crate::syntax::ast::{self, OpAttributes};
use crate::syntax::{Name, Token};
use crate::term::{Declaration, Gather, Sorts, Symbol};

const HIGHEST_PRECEDENCE: u32 = 127;
const FORMAT_LETTERS: &str = "dsnti+-o!?ufxhprgybmcwPRGYBMCW";

pub(super) fn underscores(name: Name) -> usize {
    name.as_str().matches('_').count()
}

/// How many tokens and argument places an operator's name stands for.
pub(super) fn token_count(name: Name) -> usize {
    let (mut count, mut in_word) = (0, false);
    for c in name.as_str().chars() {
        let is_letter = !"`_()[]{},".contains(c);
        count += usize::from(c != '`' && !(is_letter && in_word));
        in_word = is_letter;
    }
    count
}

/// The attributes that can stand. An identity's term is not looked at yet.
pub(super) fn checked(
    name: Token,
    written: &OpAttributes,
    declaration: &Declaration,
    sorts: &Sorts,
    report: &mut Report,
) -> OpAttributes {
    let mut attributes = written.clone();
    check_axioms(name, &mut attributes, declaration, sorts, report);
    check_positions(name, &mut attributes, declaration.domain.len(), report);
    check_syntax(name, &mut attributes, declaration.domain.len(), report);
    attributes
}

fn check_axioms(
    name: Token,
    attributes: &mut OpAttributes,
    declaration: &Declaration,
    sorts: &Sorts,
    report: &mut Report,
) {
    let poly = attributes.poly.clone().unwrap_or_default();
    let kind = |position: usize| {
        let sort = if position == 0 { declaration.range } else { declaration.domain[position - 1] };
        (!poly.contains(&position)).then(|| sorts.kind_of(sort))
    };
    let mut fits = |attribute: &str, arity: usize, positions: &[usize]| {
        let fault = if declaration.domain.len() != arity {
            format!("needs {}", if arity == 1 { "one argument" } else { "two arguments" })
        } else if positions.iter().any(|&position| kind(position) != kind(positions[0])) {
            let sides =
                if positions.contains(&0) { "the arguments and the result" } else { "both arguments" };
            format!("needs {sides} to be of one kind")
        } else {
            return true;
        };
        let what = format!("the `{attribute}` attribute of `{}`", name.text);
        report.lose(name.span, &what, format!("{what} {fault}, and is ignored"));
        false
    };
    attributes.assoc = attributes.assoc && fits("assoc", 2, &[0, 1, 2]);
    attributes.comm = attributes.comm && fits("comm", 2, &[1, 2]);
    attributes.idem = attributes.idem && fits("idem", 2, &[0, 1, 2]);
    attributes.iter = attributes.iter && fits("iter", 1, &[0, 1]);
    let comm = attributes.comm;
    attributes.identity = attributes.identity.take().and_then(|identity| {
        let (left, right) = (identity.left || comm, identity.right || comm);
        let kept = [0, if left { 2 } else { 0 }, usize::from(right)];
        fits("id:", 2, &kept).then_some(ast::Identity { left, right, ..identity })
    });
    if attributes.assoc && attributes.idem {
        report.warn(name.span, "`idem` has no effect beside `assoc`; write idempotence as an equation");
        attributes.idem = false;
    }
}

fn check_positions(name: Token, attributes: &mut OpAttributes, arity: usize, report: &mut Report) {
    let symmetric = attributes.assoc || attributes.comm;
    if let Some(frozen) = &mut attributes.frozen {
        if let Some(bad) = frozen.iter().find(|&&position| position == 0 || position > arity) {
            let what = format!("the `frozen` attribute of `{}`", name.text);
            report.lose(name.span, &what, format!("there is no argument {bad}, so {what} is ignored"));
            attributes.frozen = None;
        } else if frozen.is_empty() || symmetric {
            *frozen = (1..=arity).collect();
        }
    }
    if let Some(strategy) = &mut attributes.strategy
        && let Some(bad) = strategy.iter().find(|&&position| position > arity)
    {
        report.warn(name.span, format!("`{}` has no argument {bad} for `strat` to evaluate", name.text));
        strategy.retain(|&position| position <= arity);
    }
    if let Some(poly) = &mut attributes.poly
        && let Some(bad) = poly.iter().find(|&&position| position > arity)
    {
        report.warn(name.span, format!("`{}` has no argument {bad} to be polymorphic in", name.text));
        poly.retain(|&position| position <= arity);
    }
    if attributes.pconst && (arity > 0 || attributes.poly.is_some()) {
        report.warn(name.span, "`pconst` is only for constants that are not polymorphic, and is ignored");
        attributes.pconst = false;
    }
}

pub(super) fn check_syntax(name: Token, attributes: &mut OpAttributes, arity: usize, report: &mut Report) {
    let (places, tokens) = (underscores(name.text), token_count(name.text));
    let is_mixfix = places == arity && (arity > 0 || tokens > 1);
    let mut ignore = |message: String| report.warn(name.span, message);
    if places != arity && places > 0 {
        ignore(format!(
            "`{}` has {places} underscores but {arity} arguments, so it can only be written in prefix form",
            name.text
        ));
    }
    if !is_mixfix && (attributes.prec.take().is_some() | attributes.gather.take().is_some()) {
        ignore(format!("`prec` and `gather` are ignored, since `{}` has no mixfix syntax", name.text));
    }
    if attributes.prec.take_if(|prec| *prec > HIGHEST_PRECEDENCE).is_some() {
        ignore(format!("a precedence is at most {HIGHEST_PRECEDENCE}; this one is ignored"));
    }
    if attributes.gather.take_if(|gather| gather.len() != arity).is_some() {
        ignore(format!("`gather` needs {arity} entries here, and is ignored"));
    }
    let gaps = if is_mixfix { tokens + 1 } else { 2 };
    if attributes.format.take_if(|format| format.len() != gaps).is_some() {
        ignore(format!("`format` needs {gaps} entries here, and is ignored"));
    }
    let is_unknown = |entry: &Name| entry.as_str().chars().any(|letter| !FORMAT_LETTERS.contains(letter));
    if attributes.format.take_if(|format| format.iter().any(is_unknown)).is_some() {
        ignore("`format` has an entry that means nothing, and is ignored".to_string());
    }
}

pub(super) fn set_syntax(symbol: &mut Symbol, attributes: &OpAttributes) {
    let gather = |entry: &ast::Gather| match entry {
        ast::Gather::Lower => Gather::Lower,
        ast::Gather::LowerOrEqual => Gather::LowerOrEqual,
        ast::Gather::Any => Gather::Any,
    };
    symbol.precedence = attributes.prec;
    symbol.gather = attributes.gather.as_ref().map(|entries| entries.iter().map(gather).collect());
    symbol.format = attributes.format.clone().unwrap_or_default();
}

/// A symbol with all its attributes but those that hold terms.
pub(super) fn written_symbol(name: Token, declaration: Declaration, attributes: &OpAttributes) -> Symbol {
    let mut symbol = Symbol::new(name.text, declaration);
    set_syntax(&mut symbol, attributes);
    symbol.span = name.span;
    symbol.axioms.assoc = attributes.assoc;
    symbol.axioms.comm = attributes.comm;
    symbol.axioms.idem = attributes.idem;
    symbol.axioms.iter = attributes.iter;
    symbol.strategy = attributes.strategy.clone();
    symbol.frozen = attributes.frozen.iter().flatten().map(|position| position - 1).collect();
    symbol.poly = attributes.poly.clone().unwrap_or_default();
    symbol.memo = attributes.memo;
    symbol.config = attributes.config;
    symbol.object = attributes.object;
    symbol.message = attributes.message;
    symbol.portal = attributes.portal;
    symbol
}

/// A symbol with the attributes of `model`, but for those that hold terms.
pub(super) fn copied_symbol(name: Name, declaration: Declaration, model: &Symbol) -> Symbol {
    let mut symbol = Symbol::new(name, declaration);
    symbol.span = model.span;
    symbol.axioms = model.axioms.clone();
    symbol.axioms.identity = None;
    symbol.precedence = model.precedence;
    symbol.gather = model.gather.clone();
    symbol.format = model.format.clone();
    symbol.strategy = model.strategy.clone();
    symbol.frozen = model.frozen.clone();
    symbol.poly = model.poly.clone();
    symbol.memo = model.memo;
    symbol.config = model.config;
    symbol.object = model.object;
    symbol.message = model.message;
    symbol.portal = model.portal;
    symbol
}

/// An attribute that one of two overloads has and the other lacks.
pub(super) fn difference(a: &Symbol, b: &Symbol, axioms_only: bool) -> Option<&'static str> {
    let present = |symbol: &Symbol| {
        [
            ("assoc", symbol.axioms.assoc),
            ("comm", symbol.axioms.comm),
            ("idem", symbol.axioms.idem),
            ("iter", symbol.axioms.iter),
            ("prec", symbol.precedence.is_some()),
            ("gather", symbol.gather.is_some()),
            ("format", !symbol.format.is_empty()),
            ("strat", symbol.strategy.is_some()),
            ("frozen", !symbol.frozen.is_empty()),
            ("memo", symbol.memo),
            ("config", symbol.config),
            ("object", symbol.object),
            ("msg", symbol.message),
        ]
    };
    let pairs = present(a).into_iter().zip(present(b)).take(if axioms_only { 4 } else { usize::MAX });
    pairs.into_iter().find(|(a, b)| a != b).map(|((attribute, _), _)| attribute)
}
