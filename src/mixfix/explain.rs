//! Why a text has no reading: an unknown token, kinds that do not fit, or a token out of place.

use itertools::Itertools;

use super::categories::{Action, Dialect};
use super::chart::PhraseId;
use super::lexicon::Value;
use super::literals::LiteralClass;
use super::parser::{Attempt, Goal, Parser};
use super::tree::{Tree, span_of};
use crate::syntax::{Diagnostic, Name, Token};
use crate::term::{KindId, Signature, SymbolId, poll};

/// Without kinds a grammar can be so ambiguous that parsing takes cubic time.
const LONGEST_KINDLESS: usize = 600;

/// `index` is that of the first token that could not be read.
pub(super) fn failure(parser: Parser, goal: Goal, attempt: &Attempt, mut index: usize) -> Diagnostic {
    let tokens = attempt.tokens;
    if let Err(stopped) = poll() {
        return Diagnostic::error(span_of(tokens), format!("this was not parsed: {stopped}"));
    }
    if let Some(unknown) = first_unknown(attempt) {
        return undeclared(parser, attempt, unknown);
    }
    if tokens.len() <= LONGEST_KINDLESS && attempt.productions.bubbles.is_empty() {
        let kindless = parser.attempt(Dialect::Kindless, goal, tokens);
        match &kindless.outcome {
            Ok((reading, other)) => {
                let clash = clash(kindless.tree(reading), goal);
                match (clash, other) {
                    (Some(clash), None) => return clash,
                    (Some(clash), Some(_)) => {
                        return misplaced(parser.sig, tokens, index)
                            .with_note(format!("in one way of grouping the text, {}", clash.message));
                    }
                    (None, _) => {}
                }
            }
            Err(further) => index = index.max(*further),
        }
    }
    misplaced(parser.sig, tokens, index)
}

pub(super) fn first_unknown(attempt: &Attempt) -> Option<usize> {
    let mut covered = 0;
    attempt.lexed.input.iter().enumerate().position(|(index, word)| {
        covered =
            word.lexemes.iter().map(|lexeme| index + lexeme.len.max(1) as usize).fold(covered, usize::max);
        covered <= index && !attempt.productions.rules.has_word(word.text)
    })
}

fn undeclared(parser: Parser, attempt: &Attempt, index: usize) -> Diagnostic {
    let Token { text: word, span } = attempt.tokens[index];
    let (sig, text) = (parser.sig, word.as_str());
    let next = attempt.tokens.get(index + 1).map(|token| token.text.as_str());
    if let Some(class) = LiteralClass::of(text) {
        return Diagnostic::error(span, format!("this module has no literals like `{text}`"))
            .with_note(format!("they come from {}", class.module()));
    }
    let sort = text.rsplit_once(':').map(|(_, sort)| sort).or(text.strip_prefix('.'));
    let sorts = sig.sorts().declared().map(|sort| sig.sorts().name(sort));
    match sort {
        Some("") if next == Some("[") => {
            Diagnostic::error(span, format!("the brackets after `{text}` name no kind"))
        }
        Some(sort) if !sort.is_empty() => {
            let braces = if next == Some("{") { "{...}" } else { "" };
            Diagnostic::error(span, format!("undeclared sort `{sort}{braces}`")).suggesting(sort, sorts)
        }
        _ => {
            let operators =
                sig.symbols().map(|(_, symbol)| symbol.name).chain(attempt.productions.rules.words());
            let known =
                operators.chain(parser.grammar.variables.keys().chain(&parser.grammar.labels).copied());
            let follows_colon = index > 0 && attempt.tokens[index - 1].text.as_str().ends_with(':');
            let what = if next == Some("(") { "operator" } else { "operator or variable" };
            let error = Diagnostic::error(span, format!("undeclared {what} `{text}`"))
                .suggesting(text, known.chain(sorts.filter(|_| follows_colon)));
            let is_glued = error.notes.is_empty() && sort.is_none() && is_glued(text, attempt);
            if is_glued { error.with_note("operators need spaces around them") } else { error }
        }
    }
}

/// Whether the token holds a known operator symbol, like `X+1`.
fn is_glued(text: &str, attempt: &Attempt) -> bool {
    let mut signs = text.split(char::is_alphanumeric).filter(|sign| !sign.is_empty() && *sign != "-");
    signs.any(|sign| attempt.productions.rules.has_word(Name::new(sign)))
}

fn misplaced(sig: &Signature, tokens: &[Token], index: usize) -> Diagnostic {
    let mut error = match (tokens.get(index), tokens.last()) {
        (Some(token), _) => Diagnostic::error(token.span, format!("unexpected `{}`", token.text)),
        (None, Some(last)) => {
            Diagnostic::error(last.span, format!("something is missing after `{}`", last.text))
        }
        (None, None) => Diagnostic::error(span_of(tokens), "a term is missing"),
    };
    let mut depth = 0;
    let open = tokens[..index].iter().rposition(|token| {
        depth += i32::from(token.text.as_str() == ")") - i32::from(token.text.as_str() == "(");
        depth < 0
    });
    if open.is_some() && index == tokens.len() {
        error.notes.push("a parenthesis is still open".into());
    } else if let Some(callee) = open.and_then(|open| tokens[..open].last()) {
        error.notes.extend(profiles(sig, sig.symbols_named(callee.text)));
    }
    error
}

/// A few lines like "declared: f : A B -> C".
fn profiles(sig: &Signature, symbols: &[SymbolId]) -> Vec<String> {
    let profile = |&id: &SymbolId| {
        let symbol = sig.symbol(id);
        let declaration = &symbol.declarations()[0];
        let domain: String =
            declaration.domain.iter().map(|&sort| format!("{} ", sig.sorts().name(sort))).collect();
        format!("declared: {} : {domain}-> {}", symbol.name, sig.sorts().name(declaration.range))
    };
    symbols.iter().filter(|&&id| sig.symbol(id).poly.is_empty()).take(4).map(profile).collect()
}

/// Works out the possible kinds of each phrase from the inside, and reports the first that has none.
fn clash(tree: Tree, goal: Goal) -> Option<Diagnostic> {
    let sig = tree.sig;
    let mut kinds: Vec<Vec<KindId>> = Vec::new();
    for phrase in 0..=tree.root() {
        let parts = tree.parts(phrase);
        let possible = match tree.action(phrase) {
            None => Ok(lexeme_kinds(tree, phrase)),
            Some(Action::Apply(id) | Action::ApplyFlat(id) | Action::Omitting(id, _)) => {
                application_kinds(tree, id, &tree.leaves(parts, |action| action == Action::Join), &kinds)
            }
            Some(Action::Power(id)) => application_kinds(tree, id, &parts[1..], &kinds),
            Some(Action::SortTest) => common_kinds(tree, phrase, &kinds).map(|_| {
                let test = tree.productions.sort_tests.values().next();
                test.map(|&id| sig.sorts().kind_of(sig.symbol(id).declarations()[0].range))
                    .into_iter()
                    .collect()
            }),
            Some(Action::Inner) if parts.len() == 1 => Ok(kinds[parts[0]].clone()),
            Some(
                Action::Inner
                | Action::Equality
                | Action::Transition
                | Action::Assignment
                | Action::SortClaim,
            ) => common_kinds(tree, phrase, &kinds),
            Some(Action::Truth) if !kinds[parts[0]].iter().any(|&kind| tree.truth_in(kind).is_some()) => {
                let found = kind_names(sig, &kinds[parts[0]]);
                Err(Diagnostic::error(
                    tree.span(phrase),
                    format!("this condition has kind {found}, not a Boolean one"),
                ))
            }
            Some(_) => Ok(Vec::new()),
        };
        match possible {
            Ok(possible) => kinds.push(possible),
            Err(error) => return Some(error),
        }
    }
    match (goal, &kinds[tree.root()]) {
        (Goal::Kind(wanted), found) if !found.contains(&wanted) => {
            let (found, wanted) = (kind_names(sig, found), kind_names(sig, &[wanted]));
            let message = format!("this term has kind {found}, where {wanted} is needed");
            Some(Diagnostic::error(tree.span(tree.root()), message))
        }
        _ => None,
    }
}

fn lexeme_kinds(tree: Tree, phrase: PhraseId) -> Vec<KindId> {
    let is_sort = |value: &Value| matches!(value, Value::Sort(_));
    let extent = &tree.reading.phrases[phrase];
    let lexemes = tree.lexed.input.word_at(extent.start as usize).lexemes.iter();
    lexemes
        .filter(|lexeme| lexeme.len == extent.end - extent.start)
        .map(|lexeme| &tree.lexed.values[lexeme.value as usize])
        .filter(|value| tree.value(phrase).map(is_sort) == Some(is_sort(value)))
        .filter_map(|value| match value {
            Value::Term(term) | Value::Widened(term) => Some(term.sort()),
            Value::Var(var) => Some(var.sort),
            Value::Sort(sort) => Some(*sort),
            Value::Exponent(_) | Value::Label(_) | Value::Bubble(_) => None,
        })
        .map(|sort| tree.sig.sorts().kind_of(sort))
        .collect()
}

/// For a phrase whose first and last parts must have one kind.
fn common_kinds(tree: Tree, phrase: PhraseId, kinds: &[Vec<KindId>]) -> Result<Vec<KindId>, Diagnostic> {
    let parts = tree.parts(phrase);
    let (left, right) = (&kinds[parts[0]], &kinds[parts[parts.len() - 1]]);
    let common: Vec<KindId> = left.iter().copied().filter(|kind| right.contains(kind)).collect();
    if common.is_empty() {
        let (left, right) = (kind_names(tree.sig, left), kind_names(tree.sig, right));
        let message = format!("the two sides have different kinds: {left} and {right}");
        return Err(Diagnostic::error(tree.span(phrase), message));
    }
    Ok(common)
}

fn application_kinds(
    tree: Tree,
    example: SymbolId,
    arguments: &[PhraseId],
    kinds: &[Vec<KindId>],
) -> Result<Vec<KindId>, Diagnostic> {
    let sig = tree.sig;
    let (name, arity) = (sig.symbol(example).name, sig.symbol(example).arity());
    let declaration = |id: SymbolId| &sig.symbol(id).declarations()[0];
    let all =
        sig.symbols_named(name).iter().copied().filter(|&id| sig.symbol(id).arity() == arity).collect_vec();
    let mut candidates = all.clone();
    for (index, &argument) in arguments.iter().enumerate() {
        let takes = |id| sig.sorts().kind_of(declaration(id).domain[index.min(arity - 1)]);
        let wanted = candidates.iter().map(|&id| takes(id)).collect_vec();
        candidates.retain(|&id| kinds[argument].contains(&takes(id)));
        if candidates.is_empty() {
            let (found, wanted) = (kind_names(sig, &kinds[argument]), kind_names(sig, &wanted));
            let message =
                format!("argument {} of `{name}` has kind {found}, where {wanted} is needed", index + 1);
            return Err(Diagnostic {
                notes: profiles(sig, &all),
                ..Diagnostic::error(tree.span(argument), message)
            });
        }
    }
    Ok(candidates.iter().map(|&id| sig.sorts().kind_of(declaration(id).range)).collect())
}

fn kind_names(sig: &Signature, kinds: &[KindId]) -> String {
    kinds.iter().unique().take(4).map(|&kind| sig.sorts().name(sig.sorts().top(kind))).join(" or ")
}
