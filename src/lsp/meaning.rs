//! What the word under the cursor stands for.
//!
//! If the statement or command parses, that tells which operator is meant. Otherwise the word is looked up by name.

use super::document::Document;
use super::scope::Scope;
use crate::mixfix::operator_words;
use crate::module::{Module, Operator};
use crate::syntax::ast::Declaration;
use crate::syntax::{Name, Span, Token, tokenize};
use crate::term::{SortId, SymbolId, Term};

pub struct Meaning {
    /// The word.
    pub span: Span,
    /// The term that the word is the top of, and its least sort.
    pub term: Option<(Span, Name)>,
    pub declared: Vec<Declared>,
}

pub struct Declared {
    pub place: Span,
    /// As the module in force has it, after renaming and instantiation. `None` if the source line says it all.
    pub text: Option<String>,
}

pub fn meaning(scope: &Scope, document: &Document) -> Option<Meaning> {
    let tokens = tokens_of_line(scope, document);
    let touched = || (0..tokens.len()).rev().filter(|&index| scope.holds(tokens[index].span));
    let is_word =
        |&index: &usize| !matches!(tokens[index].text.as_str(), "(" | ")" | "[" | "]" | "{" | "}" | ",");
    let index = touched().find(is_word).or(touched().next())?;
    let word = tokens[index];
    let parsed = scope.module.as_deref().and_then(|module| as_term(scope, module, word));
    parsed.or_else(|| {
        let declared = by_name(scope, &tokens[index..]);
        (!declared.is_empty()).then_some(Meaning { span: word.span, term: None, declared })
    })
}

/// Those of the line with the cursor.
pub fn tokens_of_line(scope: &Scope, document: &Document) -> Vec<Token> {
    let (start, line) = document.line_at(scope.offset);
    let moved = |span: Span| Span {
        file: scope.file,
        start: span.start + start as u32,
        end: span.end + start as u32,
    };
    tokenize(line).into_iter().map(|token| Token { span: moved(token.span), ..token }).collect()
}

fn as_term(scope: &Scope, module: &Module, word: Token) -> Option<Meaning> {
    let index = scope.sentence.iter().position(|token| token.span == word.span)?;
    let pointed = module.grammar().parser(module.signature()).term_at(&scope.sentence, index)?;
    let sort = pointed.term.sort();
    let declared = match pointed.symbol {
        Some(symbol) => applied_operators(module, symbol, &pointed.term),
        // A literal, or a variable that is written with its sort, leads to the sort.
        None => variable(module, word.text).or_else(|| sort_declared(module, sort)).into_iter().collect(),
    };
    Some(Meaning {
        span: word.span,
        term: Some((pointed.span, module.signature().sorts().name(sort))),
        declared,
    })
}

/// Of an operator's overloads, those that give the term its sort.
fn applied_operators(module: &Module, id: SymbolId, term: &Term) -> Vec<Declared> {
    let signature = module.signature();
    let symbol = signature.symbol(id);
    let is_same = |operator: &Operator| {
        let other = signature.symbol(operator.symbol);
        operator.symbol == id
            || (!symbol.poly.is_empty() && !other.poly.is_empty() && other.name == symbol.name)
    };
    let mut overloads = module.declarations(true).operators;
    overloads.retain(is_same);
    let gives_sort = |operator: &Operator| {
        let mut pairs = term.args().iter().zip(&operator.declaration.domain);
        operator.declaration.range == term.sort()
            && (symbol.axioms.comm || pairs.all(|(argument, &wanted)| signature.has_sort(argument, wanted)))
    };
    if overloads.iter().any(gives_sort) {
        overloads.retain(gives_sort);
    }
    overloads.iter().map(|operator| operator_declared(module, operator)).collect()
}

/// `tokens` begins with the word.
fn by_name(scope: &Scope, tokens: &[Token]) -> Vec<Declared> {
    let text = tokens[0].text.as_str();
    let word = Name::new(text.strip_suffix('.').filter(|stem| !stem.is_empty()).unwrap_or(text));
    let unit = || {
        let place = scope.session.database().place_of(word);
        place.map(|place| Declared { place, text: None }).into_iter().collect()
    };
    let local =
        || scope.module.as_deref().map(|module| in_module(scope, module, word, tokens)).unwrap_or_default();
    let label = || {
        let last = scope.labels.iter().rfind(|label| label.text == word);
        last.map(|label| Declared { place: label.span, text: None }).into_iter().collect()
    };
    let order: [&dyn Fn() -> Vec<Declared>; 3] =
        if scope.expects_module { [&unit, &local, &label] } else { [&local, &label, &unit] };
    let mut found = order.iter().map(|look_up| look_up()).find(|found| !found.is_empty()).unwrap_or_default();
    if found.iter().any(|declared| scope.holds(declared.place)) {
        found.retain(|declared| scope.holds(declared.place));
    }
    found
}

fn in_module(scope: &Scope, module: &Module, word: Name, tokens: &[Token]) -> Vec<Declared> {
    let signature = module.signature();
    let after_variable = word.as_str().rsplit([':', '.']).next().unwrap_or_default();
    let sort_names =
        [word.as_str(), after_variable].map(|name| Name::new(&with_parameters(name, &tokens[1..])));
    let sort = sort_names.into_iter().find_map(|name| signature.sorts().find(name));
    let declarations = module.declarations(true);
    let operators = declarations.operators.iter().filter(|operator| {
        let name = signature.symbol(operator.symbol).name;
        let is_spelt = word.as_str().contains(char::is_alphanumeric) || !scope.sentence.is_empty();
        name == word || scope.holds(operator.span) || (is_spelt && operator_words(name).contains(&word))
    });
    let strategies = declarations.strategies.iter().filter(|strategy| strategy.name == word);
    let mut found = Vec::from_iter(sort.and_then(|sort| sort_declared(module, sort)));
    found.extend(variable(module, word));
    if found.is_empty() {
        found.extend(operators.map(|operator| operator_declared(module, operator)));
        found.extend(strategies.map(|it| Declared { place: it.span, text: Some(module.show_strategy(it)) }));
    }
    found
}

/// A sort's name with the braces that follow it.
fn with_parameters(name: &str, following: &[Token]) -> String {
    let mut whole = name.to_string();
    let mut depth = 0;
    for token in following.iter().map(|token| token.text.as_str()) {
        match token {
            "{" => depth += 1,
            _ if depth == 0 => break,
            "}" => depth -= 1,
            _ => {}
        }
        whole += token;
    }
    whole
}

fn variable(module: &Module, word: Name) -> Option<Declared> {
    let sort = module
        .grammar()
        .parser(module.signature())
        .variable(Token { text: word, span: Span::default() })?
        .sort;
    let mut written = module.source().declarations.iter().flat_map(|declaration| match declaration {
        Declaration::Vars(variables) => &variables.names[..],
        _ => &[],
    });
    let place = written.find(|name| name.text == word)?.span;
    Some(Declared { place, text: Some(format!("var {word} : {} .", module.signature().sorts().name(sort))) })
}

fn sort_declared(module: &Module, sort: SortId) -> Option<Declared> {
    Some(Declared {
        place: module.place_of_sort(sort)?,
        text: Some(module.show_sort(sort).replace('\t', "\n")),
    })
}

fn operator_declared(module: &Module, operator: &Operator) -> Declared {
    Declared { place: operator.span, text: Some(module.show_operator(operator)) }
}
