//! Reading a list of tokens: Maude's reading first, then the paper's spelling, then an explanation.

use std::borrow::Cow;
use std::cell::OnceCell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::categories::{Action, Category, Dialect, Kinded};
use super::chart::{self, Nonterminal, Reading};
use super::lexicon::{Lexed, Value, lex};
use super::productions::Productions;
use super::tree::{Parsed, Tree};
use super::{ambiguity, explain};
use crate::syntax::{Diagnostic, Name, Token};
use crate::term::{KindId, Signature, SmtSort, StrategyDecl, Term, Var, VarName};

/// What a module adds to its signature for parsing, and the tables, which are built at first use.
///
/// Use one grammar with one signature. That signature may gain identities and term hooks in between.
#[derive(Default)]
pub struct Grammar {
    pub(super) variables: FxHashMap<Name, Var>,
    pub(super) labels: FxHashSet<Name>,
    strategies: Vec<StrategyDecl>,
    /// By dialect, without and with the strategy language.
    productions: [[OnceCell<Productions>; 2]; 3],
}

impl Grammar {
    pub fn new(variables: &[Var]) -> Self {
        let named = variables.iter().filter_map(|&var| match var.name {
            VarName::Named(name) => Some((name, var)),
            VarName::Numbered(..) => None,
        });
        Grammar { variables: named.collect(), ..Grammar::default() }
    }

    /// Adds the names that strategy expressions may use.
    pub fn with_strategies(self, strategies: &[StrategyDecl], labels: &[Name]) -> Self {
        Grammar {
            variables: self.variables,
            labels: labels.iter().copied().collect(),
            strategies: strategies.to_vec(),
            ..Grammar::default()
        }
    }

    pub fn strategies(&self) -> &[StrategyDecl] {
        &self.strategies
    }

    pub fn parser<'a>(&'a self, sig: &'a Signature) -> Parser<'a> {
        Parser { grammar: self, sig }
    }
}

/// Each method that returns `None` has pushed an error.
#[derive(Clone, Copy)]
pub struct Parser<'a> {
    pub(super) grammar: &'a Grammar,
    pub(super) sig: &'a Signature,
}

#[derive(Clone, Copy)]
pub(super) enum Goal {
    Category(Category),
    Kind(KindId),
}

/// The outcome of a parse for a caller that reports nothing.
pub enum Readings<T> {
    /// With the index of the first unknown token, or else of the first that cannot be read.
    None(usize),
    One(T),
    Two(T, T),
}

/// One run of the chart parser.
pub(super) struct Attempt<'a> {
    sig: &'a Signature,
    pub productions: &'a Productions,
    pub tokens: &'a [Token],
    pub lexed: Lexed,
    pub outcome: Result<(Reading, Option<Reading>), usize>,
}

impl Attempt<'_> {
    pub fn tree<'a>(&'a self, reading: &'a Reading) -> Tree<'a> {
        Tree {
            sig: self.sig,
            productions: self.productions,
            tokens: self.tokens,
            lexed: &self.lexed,
            reading,
        }
    }
}

impl<'a> Parser<'a> {
    pub fn term(self, tokens: &[Token], diagnostics: &mut Vec<Diagnostic>) -> Option<Term> {
        self.read(Goal::Category(Category::Term), tokens, diagnostics, |tree| tree.term(tree.root()))
    }

    pub fn term_in(self, tokens: &[Token], kind: KindId, diagnostics: &mut Vec<Diagnostic>) -> Option<Term> {
        self.read(Goal::Kind(kind), tokens, diagnostics, |tree| tree.term(tree.root()))
    }

    /// A term that a command will echo.
    pub fn subject(self, tokens: &[Token], diagnostics: &mut Vec<Diagnostic>) -> Option<Parsed> {
        self.read(Goal::Category(Category::Term), tokens, diagnostics, |tree| tree.parsed(tree.root()))
    }

    /// Maude's readings of a term, of any kind if none is given.
    pub fn readings(self, tokens: &[Token], kind: Option<KindId>) -> Readings<Parsed> {
        let goal = kind.map_or(Goal::Category(Category::Term), Goal::Kind);
        self.read_quietly(goal, tokens, |tree| tree.parsed(tree.root()))
    }

    /// A declared variable, or one written with its sort in one token.
    pub fn variable(self, token: Token) -> Option<Var> {
        self.grammar.variables.get(&token.text).copied().or_else(|| {
            let (name, sort) = super::split_off_type(token.text.as_str(), &[':'])?;
            Some(Var::named(Name::new(name), super::find_type(self.sig, sort)?))
        })
    }

    pub(super) fn read<T>(
        self,
        goal: Goal,
        tokens: &[Token],
        diagnostics: &mut Vec<Diagnostic>,
        build: impl FnOnce(Tree) -> T,
    ) -> Option<T> {
        let mut attempt = self.attempt(Dialect::Maude, goal, tokens);
        if attempt.outcome.is_err() && self.sig.sort_for(SmtSort::Boolean).is_some() {
            attempt = self.attempt(Dialect::Paper, goal, tokens);
        }
        let (first, second) = match &attempt.outcome {
            Ok((first, second)) => (attempt.tree(first), second.as_ref().map(|second| attempt.tree(second))),
            Err(index) => {
                diagnostics.push(explain::failure(self, goal, &attempt, *index));
                return None;
            }
        };
        if let Some((phrase, reason)) = first.unbuildable() {
            diagnostics.push(Diagnostic::error(first.span(phrase), reason));
            return None;
        }
        if attempt.productions.dialect == Dialect::Paper {
            diagnostics.extend(spelling_advice(first));
        }
        if matches!(goal, Goal::Category(category) if category.needs_strategies()) {
            diagnostics.extend(first.idle_tops());
        }
        let result = build(first);
        if let Some(second) = second.filter(|second| second.unbuildable().is_none()) {
            diagnostics.push(ambiguity::report(self, first, second));
        }
        Some(result)
    }

    /// For a text that may be rejected even though it parses.
    pub(super) fn read_checked<T>(
        self,
        goal: Category,
        tokens: &[Token],
        diagnostics: &mut Vec<Diagnostic>,
        build: impl FnOnce(Tree) -> Result<T, Diagnostic>,
    ) -> Option<T> {
        let built = self.read(Goal::Category(goal), tokens, diagnostics, build)?;
        built.map_err(|error| diagnostics.push(error)).ok()
    }

    pub(super) fn read_quietly<T>(
        self,
        goal: Goal,
        tokens: &[Token],
        build: impl Fn(Tree) -> T,
    ) -> Readings<T> {
        let attempt = self.attempt(Dialect::Maude, goal, tokens);
        let built = |reading| Some(attempt.tree(reading)).filter(|t| t.unbuildable().is_none()).map(&build);
        match &attempt.outcome {
            Err(index) => Readings::None(explain::first_unknown(&attempt).unwrap_or(*index)),
            Ok((first, second)) => match (built(first), second.as_ref().and_then(built)) {
                (Some(first), Some(second)) => Readings::Two(first, second),
                (Some(only), None) | (None, Some(only)) => Readings::One(only),
                (None, None) => Readings::None(tokens.len()),
            },
        }
    }

    pub(super) fn attempt(self, dialect: Dialect, goal: Goal, tokens: &'a [Token]) -> Attempt<'a> {
        let with_strategies = matches!(goal, Goal::Category(category) if category.needs_strategies());
        let productions = self.grammar.productions[dialect as usize][usize::from(with_strategies)]
            .get_or_init(|| {
                let mut productions = Productions::new(self.sig, dialect);
                if with_strategies {
                    productions.add_strategies(self.sig, &self.grammar.strategies, &|name| {
                        self.grammar.labels.contains(&name)
                    });
                }
                productions
            });
        let goal: Nonterminal = match goal {
            Goal::Category(category) => category.nonterminal(),
            Goal::Kind(kind) => productions.kinded(Kinded::Term, kind),
        };
        let lexed = lex(self, productions, tokens);
        let lengths = |start: usize, value: u32| match lexed.values[value as usize] {
            Value::Bubble(index) => productions.bubbles[index].extent(&tokens[start..]),
            _ => chart::Extent::default(),
        };
        let mut input = Cow::Borrowed(&lexed.input);
        if dialect == Dialect::Kindless {
            // Without kinds, the meanings of one token would count as different readings.
            for word in &mut input.to_mut().words {
                word.lexemes.sort_by_key(|lexeme| (lexeme.nonterminal, lexeme.len));
                word.lexemes.dedup_by_key(|lexeme| (lexeme.nonterminal, lexeme.len));
            }
        }
        let outcome = chart::parse(&productions.rules, goal, &input, &lengths);
        Attempt { sig: self.sig, productions, tokens, lexed, outcome }
    }
}

/// One advisory for each liberty that a reading takes.
fn spelling_advice(tree: Tree) -> impl Iterator<Item = Diagnostic> {
    let widened = (0..=tree.root()).find(|&phrase| matches!(tree.value(phrase), Some(Value::Widened(_))));
    let widened = widened.map(|phrase| {
        let text = tree.tokens_of(phrase)[0].text;
        Diagnostic::advisory(tree.span(phrase), format!("reading the integer `{text}` as a real"))
            .with_note(format!("Maude needs `{text}/1`"))
    });
    let bare = (0..=tree.root()).find(|&phrase| {
        let is_fragment = matches!(tree.reading.phrases[phrase].origin, chart::Origin::Rule(rule)
            if tree.productions.rules.rule(rule).result == Category::Fragment.nonterminal());
        is_fragment && tree.action(phrase) == Some(Action::Truth) && {
            let boolean = tree.sig.sort_for(SmtSort::Boolean).map(|sort| tree.sig.sorts().kind_of(sort));
            Some(tree.sig.kind_of(&tree.term(tree.parts(phrase)[0]))) == boolean
        }
    });
    let bare = bare.map(|phrase| {
        Diagnostic::advisory(tree.span(phrase), "reading this SMT Boolean as a condition")
            .with_note("Maude needs `= true` after it")
    });
    widened.into_iter().chain(bare)
}
