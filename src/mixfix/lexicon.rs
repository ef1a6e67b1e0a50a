//! What a token can stand for without any rule: a constant, a variable, a literal, a sort, an exponent.

use std::borrow::Cow;

use dashu_int::UBig;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::categories::{Category, Dialect, Kinded};
use super::chart::{Input, Lexeme, Nonterminal, Word};
use super::literals::{LiteralClass, is_family, literal_term, literals_for, smt_numbers};
use super::parser::Parser;
use super::productions::Productions;
use crate::syntax::{Name, Token};
use crate::term::{Signature, SortId, Symbol, Term, Var, type_mark};

pub(super) enum Value {
    Term(Term),
    /// An integer that is read as an SMT real.
    Widened(Term),
    /// Not yet a term, since making one affects the order of variables.
    Var(Var),
    Sort(SortId),
    Exponent(UBig),
    Label(Name),
    /// The position of a bubble among those of the grammar.
    Bubble(usize),
}

#[derive(Default)]
pub(super) struct Lexed {
    pub input: Input,
    pub values: Vec<Value>,
}

pub(super) fn lex(parser: Parser, productions: &Productions, tokens: &[Token]) -> Lexed {
    let mut lexer =
        Lexer { parser, sig: parser.sig, productions, lexed: Lexed::default(), looked_ahead: false };
    let mut known = FxHashMap::with_capacity_and_hasher(tokens.len().min(28), Default::default());
    lexer.lexed.input.tokens.reserve(tokens.len());
    for (index, &Token { text, .. }) in tokens.iter().enumerate() {
        let word = known.get(&text).copied().unwrap_or_else(|| {
            let word = lexer.lexed.input.words.len() as u32;
            lexer.lexed.input.words.push(Word { text, lexemes: SmallVec::new() });
            lexer.token(text, &tokens[index + 1..]);
            if !std::mem::take(&mut lexer.looked_ahead) {
                known.insert(text, word);
            }
            word
        });
        lexer.lexed.input.tokens.push(word);
    }
    lexer.lexed
}

/// A sort or kind from its name in one token, with or without backquotes: ``List`{Nat`}``, `[A,B]`.
pub fn find_type(sig: &Signature, text: &str) -> Option<SortId> {
    let (sorts, text) = (sig.sorts(), without_backquotes(text));
    let Some(members) = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) else {
        return sorts.find(Name::new(&text));
    };
    let mut kinds = split_members(members).map(|name| Some(sorts.kind_of(sorts.find(Name::new(name))?)));
    let kind = kinds.next()??;
    kinds.all(|other| other == Some(kind)).then(|| sorts.top(kind))
}

/// Only a bracket or comma by itself loses its backquote; longer names are single tokens with theirs.
pub fn token_for_qid(name: Name) -> Name {
    if name.as_str().len() == 2 { Name::new(&without_backquotes(name.as_str())) } else { name }
}

/// The name and the type of `X:S` or `c.S`.
pub fn split_off_type<'t>(text: &'t str, marks: &[char]) -> Option<(&'t str, &'t str)> {
    let index = type_mark(text, marks)?;
    (index > 0).then(|| (&text[..index], &text[index + 1..]))
}

/// Splits at the commas outside braces.
pub fn split_members(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    list.split(move |c| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        c == ',' && depth == 0
    })
}

/// Removes the backquotes that escape brackets and commas.
pub fn without_backquotes(text: &str) -> Cow<'_, str> {
    if !text.contains('`') {
        return text.into();
    }
    let escapes = |index: usize| text[index + 1..].starts_with(super::notation::is_special);
    text.char_indices().filter(|&(index, c)| c != '`' || !escapes(index)).map(|(_, c)| c).collect()
}

/// Maude calls its choice between a variable and a constant arbitrary. By trial, it is the variable in a kind with few
/// operators, and nearly always the constant in others, such as those of the numbers.
fn yields_to_constant(sig: &Signature, name: Name, sort: SortId) -> bool {
    const FEW_OPERATORS: usize = 9;
    let kind = sig.sorts().kind_of(sort);
    let is_in_kind = |symbol: &Symbol| sig.sorts().kind_of(symbol.declarations()[0].range) == kind;
    sig.symbols_named(name).iter().any(|&id| sig.symbol(id).arity() == 0)
        && sig.symbols().filter(|(_, symbol)| is_in_kind(symbol)).count() > FEW_OPERATORS
}

struct Lexer<'a> {
    parser: Parser<'a>,
    sig: &'a Signature,
    productions: &'a Productions,
    lexed: Lexed,
    /// What the token stands for depends on those after it.
    looked_ahead: bool,
}

impl Lexer<'_> {
    fn token(&mut self, word: Name, rest: &[Token]) {
        let (sig, text) = (self.sig, word.as_str());
        for (index, bubble) in self.productions.bubbles.iter().enumerate() {
            self.push(self.productions.kinded(Kinded::Term, bubble.kind), 0, Value::Bubble(index));
        }
        // Of two meanings in one kind, the first is taken.
        let variable = self.parser.grammar.variables.get(&word).copied();
        let yields = variable.is_some_and(|var| yields_to_constant(sig, word, var.sort));
        self.variable(variable.filter(|_| !yields));
        for &id in sig.symbols_named(word).iter().rev() {
            if sig.symbol(id).arity() == 0 && !is_family(sig.symbol(id)) {
                let constant = sig.constant(id);
                self.push_kinded(Kinded::Term, constant.sort(), 1, Value::Term(constant));
            }
        }
        self.variable(variable.filter(|_| yields));
        if let Some(class) = LiteralClass::of(text) {
            self.literal(class, text);
        }
        if self.parser.grammar.labels.contains(&word) {
            self.push(Category::Label.nonterminal(), 1, Value::Label(word));
        }
        if text.contains('`') || self.productions.sort_stems.contains(text) {
            self.sorts(Kinded::SortName, text, rest, Value::Sort);
        } else if let Some(sort) = sig.sorts().find(word) {
            self.push_kinded(Kinded::SortName, sort, 1, Value::Sort(sort));
        }
        if let Some(sort) = text.strip_prefix('.') {
            self.types(Kinded::Qualifier, sort, rest, Value::Sort);
        }
        if let Some((name, sort)) = split_off_type(text, &[':'])
            && !name.starts_with('\'')
        {
            self.types(Kinded::Term, sort, rest, |sort| Value::Var(Var::named(Name::new(name), sort)));
        }
        if let Some((name, digits)) = text.rsplit_once('^')
            && LiteralClass::of(digits) == Some(LiteralClass::Positive)
            && let Ok(exponent) = digits.parse::<UBig>()
        {
            for id in sig.symbols_named(Name::new(name)) {
                if let Some(&power) = self.productions.powers.get(id) {
                    self.push(power, 1, Value::Exponent(exponent.clone()));
                }
            }
        }
    }

    fn variable(&mut self, variable: Option<Var>) {
        if let Some(var) = variable {
            self.push_kinded(Kinded::Term, var.sort, 1, Value::Var(var));
        }
    }

    fn literal(&mut self, class: LiteralClass, text: &str) {
        let sig = self.sig;
        for term in literals_for(sig, text) {
            self.push_kinded(Kinded::Term, term.sort(), 1, Value::Term(term));
        }
        let is_integer =
            matches!(class, LiteralClass::Zero | LiteralClass::Positive | LiteralClass::Negative);
        if is_integer && self.productions.dialect != Dialect::Maude {
            for term in smt_numbers(sig, "reals").filter_map(|id| literal_term(sig, id, text)) {
                self.push_kinded(Kinded::Term, term.sort(), 1, Value::Widened(term));
            }
        }
    }

    /// What follows a colon or a period: a sort, or nothing and then a kind in brackets.
    fn types(&mut self, what: Kinded, stem: &str, rest: &[Token], value: impl Fn(SortId) -> Value) {
        if !stem.is_empty() {
            return self.sorts(what, stem, rest, value);
        }
        self.looked_ahead = true;
        if let Some((kind, len)) = self.kind_in_brackets(rest) {
            self.push_kinded(what, kind, len + 1, value(kind));
        }
    }

    /// Each sort whose name is `stem` and some groups in braces from the tokens that follow.
    fn sorts(&mut self, what: Kinded, stem: &str, rest: &[Token], value: impl Fn(SortId) -> Value) {
        let mut name = without_backquotes(stem);
        let is_structured = self.productions.sort_stems.contains(&*name);
        self.looked_ahead |= is_structured;
        let mut used = 0;
        loop {
            if let Some(sort) = self.sig.sorts().find(Name::new(&name)) {
                self.push_kinded(what, sort, used + 1, value(sort));
            }
            let Some(group) = is_structured.then(|| group(&rest[used..], "{", "}")).flatten() else { return };
            name.to_mut().extend(group.iter().map(|token| token.text.as_str()));
            used += group.len();
        }
    }

    fn kind_in_brackets(&self, rest: &[Token]) -> Option<(SortId, usize)> {
        let group = group(rest, "[", "]")?;
        let name: String = group.iter().map(|token| token.text.as_str()).collect();
        Some((find_type(self.sig, &name)?, group.len()))
    }

    fn push_kinded(&mut self, what: Kinded, sort: SortId, len: usize, value: Value) {
        self.push(self.productions.kinded(what, self.sig.sorts().kind_of(sort)), len, value);
    }

    fn push(&mut self, nonterminal: Nonterminal, len: usize, value: Value) {
        let lexeme = Lexeme { nonterminal, len: len as u32, value: self.lexed.values.len() as u32 };
        self.lexed.values.push(value);
        if let Some(word) = self.lexed.input.words.last_mut() {
            word.lexemes.push(lexeme);
        }
    }
}

/// The balanced group that the tokens start with, if it is short enough to be part of a sort's name.
fn group<'a>(tokens: &'a [Token], open: &str, close: &str) -> Option<&'a [Token]> {
    const LONGEST: usize = 256;
    let mut depth = 0;
    let end = tokens.iter().take(LONGEST).position(|token| {
        let text = token.text.as_str();
        depth += i32::from(text == open) - i32::from(text == close);
        depth <= 0
    })?;
    (end > 0).then(|| &tokens[..=end])
}
