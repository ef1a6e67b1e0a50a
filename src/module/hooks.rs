//! The last step in building a signature: the attributes that hold terms or symbols, and the sort tests.

use std::rc::Rc;

use super::assemble::sort_test_name;
use super::compile::Contents;
use super::mapping::Context;
use super::report::Report;
use super::translate::Translator;
use crate::syntax::ast::{HookDecl, OpAttributes};
use crate::syntax::{Diagnostic, Name, Span, Token};
use crate::term::{Declaration, Hook, Identity, Lost, Signature, Special, Symbol, SymbolId, Term};

/// Where one declaration of a symbol comes from.
#[derive(Clone)]
pub(super) enum Origin<'a> {
    Imported(&'a Context, SymbolId),
    Written(Token, Rc<OpAttributes>),
    Ditto,
}

/// A clash between imports is reported at `place`, since neither of them is at fault, and they may be built in.
pub(super) fn attach(
    mut signature: Signature,
    origins: &[(SymbolId, Origin)],
    place: Span,
    contents: &mut dyn Contents,
    report: &mut Report,
) -> Option<Rc<Signature>> {
    check_identities_agree(&signature, origins, place, report)?;
    check_builtins_agree(&signature, origins, place, report)?;
    for (id, origin) in origins {
        match origin {
            Origin::Imported(context, source) => {
                import(&mut signature, *id, context, *source, place, report)?
            }
            Origin::Written(_, attributes) => {
                if let Some(special) = symbol_hooks(&signature, attributes, report)? {
                    merge_special(&mut signature, *id, special);
                }
            }
            Origin::Ditto => {}
        }
    }
    add_sort_tests(&mut signature);

    // Only now can terms be parsed, since hooks bring the syntax of literals.

    let mut identities = Vec::new();
    let mut specials = Vec::new();
    for (id, origin) in origins {
        let Origin::Written(name, attributes) = origin else { continue };
        if let Some(identity) = &attributes.identity {
            let domain = &signature.symbol(*id).declarations()[0].domain;
            let kind = signature.sorts().kind_of(domain[usize::from(!identity.left)]);
            let element = contents.term(&signature, &identity.term, Some(kind), report.diagnostics)?;
            identities.push((*id, *name, Identity { element, left: identity.left, right: identity.right }));
        }
        let Some(mut special) = signature.symbol(*id).special().cloned() else { continue };
        for hook in attributes.special.iter().flatten() {
            if let HookDecl::Term { name, term } = hook {
                special.terms.push((name.text, contents.term(&signature, term, None, report.diagnostics)?));
            }
        }
        specials.push((*id, special));
    }

    for (id, name, identity) in identities {
        set_identity(&mut signature, id, name, identity, report);
    }
    for (id, special) in specials {
        merge_special(&mut signature, id, special);
    }
    Some(Rc::new(signature))
}

/// All declarations of a symbol must give it an identity on the same sides.
fn check_identities_agree(
    signature: &Signature,
    origins: &[(SymbolId, Origin)],
    place: Span,
    report: &mut Report,
) -> Option<()> {
    let mut first = vec![None; signature.symbols().len()];
    for (id, origin) in origins {
        let (span, sides) = match origin {
            Origin::Imported(context, source) => {
                let model = context.signature.symbol(*source);
                (place, model.axioms.identity.as_ref().map(|it| (it.left, it.right)))
            }
            Origin::Written(name, written) => {
                (name.span, written.identity.as_ref().map(|it| (it.left, it.right)))
            }
            Origin::Ditto => continue,
        };
        if *first[id.index()].get_or_insert(sides) != sides {
            let name = signature.symbol(*id).name;
            return report.fail(span, format!("two overloaded declarations of `{name}` differ in `id:`"));
        }
    }
    Some(())
}

fn check_builtins_agree(
    signature: &Signature,
    origins: &[(SymbolId, Origin)],
    place: Span,
    report: &mut Report,
) -> Option<()> {
    let mut first = vec![None; signature.symbols().len()];
    for (id, origin) in origins {
        let (span, is_built_in) = match origin {
            Origin::Imported(context, source) => {
                (place, context.signature.symbol(*source).special().is_some())
            }
            Origin::Written(name, written) => (name.span, written.special.is_some()),
            Origin::Ditto => continue,
        };
        if *first[id.index()].get_or_insert(is_built_in) != is_built_in {
            let name = signature.symbol(*id).name;
            let fault = format!("only one of two overloaded declarations of `{name}` is built in");
            let advice = "such an overload needs `ditto` or another name";
            report.repair_unless_as_maude(span, &fault, "both are taken to be", advice)?;
        }
    }
    Some(())
}

/// Of two identities the first counts. Maude says nothing of the other, so the module is not rejected for it.
fn set_identity(
    signature: &mut Signature,
    id: SymbolId,
    name: Token,
    identity: Identity,
    report: &mut Report,
) {
    let what = || format!("the identity of `{}`", name.text);
    let diagnostic = match &signature.symbol(id).axioms.identity {
        Some(known) if known.element == identity.element => return,
        Some(_) => {
            let message = format!("{} differs from that of an earlier declaration, and is ignored", what());
            Diagnostic::warning(name.span, message)
        }
        None if identity.element.is_ground() => {
            return signature.symbol_mut(id).axioms.identity = Some(identity);
        }
        None => Diagnostic::error(name.span, format!("{} holds a variable, and is ignored", what())),
    };
    report.once(diagnostic);
    let lost = Lost { span: name.span, what: what() };
    if !report.lost.contains(&lost) {
        report.lost.push(lost);
    }
}

fn import(
    signature: &mut Signature,
    id: SymbolId,
    context: &Context,
    source: SymbolId,
    place: Span,
    report: &mut Report,
) -> Option<()> {
    let model = context.signature.symbol(source);
    if let Some(identity) = &model.axioms.identity {
        let Some(element) = Translator::new(context, signature).term(&identity.element) else {
            return report.fail(place, format!("the identity of `{}` cannot be imported", model.name));
        };
        let name = Token { text: signature.symbol(id).name, span: place };
        set_identity(signature, id, name, Identity { element, ..*identity }, report);
    }
    let Some(special) = model.special() else { return Some(()) };
    let complete = |known: &Special| {
        known.ops.len() >= special.ops.len()
            && known.terms.len() >= special.terms.len()
            && known.data.len() >= special.data.len()
    };
    if !signature.symbol(id).special().is_some_and(complete) {
        let mut translator = Translator::new(context, signature);
        let ops =
            special.ops.iter().filter_map(|&(purpose, op)| Some((purpose, translator.symbol(op)?))).collect();
        let term = |(purpose, term): &(Name, Term)| Some((*purpose, translator.term(term)?));
        let terms = special.terms.iter().filter_map(term).collect();
        merge_special(signature, id, Special { hook: special.hook, data: special.data.clone(), ops, terms });
    }
    Some(())
}

/// The written `special` attribute without its term hooks.
fn symbol_hooks(
    signature: &Signature,
    attributes: &OpAttributes,
    report: &mut Report,
) -> Option<Option<Special>> {
    let sorts = signature.sorts();
    let mut identifiers = Vec::new();
    let mut ops = Vec::new();
    for hook in attributes.special.iter().flatten() {
        match hook {
            HookDecl::Id { name, details } => identifiers.push((name, details)),
            HookDecl::Op { name, operator, domain, range } => {
                let kind = |sort: &Token| Some(sorts.kind_of(sorts.find(sort.text)?));
                let domain: Option<Vec<_>> = domain.iter().map(kind).collect();
                match domain.and_then(|domain| signature.find_symbol(operator.text, &domain, kind(range)?)) {
                    Some(symbol) => ops.push((name.text, symbol)),
                    None => {
                        return report
                            .fail(operator.span, format!("there is no such `{}` to hook", operator.text));
                    }
                }
            }
            HookDecl::Term { .. } => {}
        }
    }
    // A bubble has a second `id-hook`, `Exclude`. It follows the first one's data, name and all.
    identifiers.sort_by_key(|(name, _)| name.text.as_str() == "Exclude");
    let mut words = identifiers
        .into_iter()
        .flat_map(|(name, details)| [name].into_iter().chain(details))
        .map(|it| it.text);
    let Some(hook) = words.next().map(Hook::named) else { return Some(None) };
    let mut data: Vec<Name> = words.collect();
    // Each declaration of `<Qids>` is for one class of spellings, which its datum names.
    if hook == Hook::QuotedIdentifier && data.is_empty() {
        data.push(Name::new("qid"));
    }
    Some(Some(Special { hook, data, ops, terms: Vec::new() }))
}

/// An overload may bring more hooks, as `_+_` on integers does to `_+_` on natural numbers.
fn merge_special(signature: &mut Signature, id: SymbolId, more: Special) {
    fn add_new<T>(known: &mut Vec<(Name, T)>, more: Vec<(Name, T)>) {
        for hook in more {
            if known.iter().all(|(purpose, _)| *purpose != hook.0) {
                known.push(hook);
            }
        }
    }
    let Some(mut special) = signature.symbol(id).special().cloned() else {
        return signature.set_special(id, more);
    };
    let before = (special.ops.len(), special.terms.len(), special.data.len());
    add_new(&mut special.ops, more.ops);
    add_new(&mut special.terms, more.terms);
    if special.hook == Hook::QuotedIdentifier {
        let new: Vec<Name> = more.data.into_iter().filter(|class| !special.data.contains(class)).collect();
        special.data.extend(new);
    }
    if before != (special.ops.len(), special.terms.len(), special.data.len()) {
        signature.set_special(id, special);
    }
}

/// `t :: S` reduces `t` before it tests its sort, and `t ::: S` does not.
fn add_sort_tests(signature: &mut Signature) {
    let constant = |hook| {
        let id = *signature.symbols_hooked(hook).first()?;
        (signature.symbol(id).arity() == 0).then(|| signature.constant(id))
    };
    let (Some(yes), Some(no)) = (constant(Hook::SystemTrue), constant(Hook::SystemFalse)) else { return };
    let range = yes.sort();
    let special = Special {
        hook: Hook::SortTest,
        data: Vec::new(),
        ops: Vec::new(),
        terms: vec![(Name::new("trueTerm"), yes), (Name::new("falseTerm"), no)],
    };
    for (sort, lazy) in itertools::iproduct!(signature.sorts().declared().collect::<Vec<_>>(), [false, true])
    {
        let sorts = signature.sorts();
        let declaration = Declaration { domain: vec![sorts.top(sorts.kind_of(sort))], range, ctor: false };
        let mut symbol = Symbol::new(sort_test_name(sorts.name(sort), lazy), declaration);
        symbol.sort_test = Some(sort);
        symbol.strategy = lazy.then(|| vec![0]);
        let id = signature.add_symbol(symbol);
        signature.set_special(id, special.clone());
    }
}
