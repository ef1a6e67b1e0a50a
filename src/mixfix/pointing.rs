//! Finds the term that a token belongs to, for an editor.

use itertools::iproduct;

use super::categories::{Action, Category, Dialect};
use super::chart::PhraseId;
use super::lexicon::Value;
use super::parser::{Goal, Parser};
use super::tree::Tree;
use crate::syntax::{Span, Token};
use crate::term::{SmtSort, SymbolId, Term};

/// The bodies of statements and commands. No text is two of them with different terms.
const SENTENCES: [Category; 13] = [
    Category::Equality,
    Category::Transition,
    Category::ConditionalEquation,
    Category::ConditionalRule,
    Category::Term,
    Category::Search,
    Category::Narrowing,
    Category::SortClaim,
    Category::ConditionalMembership,
    Category::Matching,
    Category::Unification,
    Category::Variants,
    Category::VariantMatching,
];

pub struct Pointed {
    pub term: Term,
    /// The operator that was written at the top, which normalising may have removed. `None` for a variable or a literal.
    pub symbol: Option<SymbolId>,
    pub span: Span,
}

impl Parser<'_> {
    /// The smallest term that holds the token at `index`, if the tokens are the body of a statement or command.
    pub fn term_at(self, tokens: &[Token], index: usize) -> Option<Pointed> {
        let paper = self.sig.sort_for(SmtSort::Boolean).map(|_| Dialect::Paper);
        let readings = iproduct!([Dialect::Maude].into_iter().chain(paper), SENTENCES);
        let mut attempts =
            readings.map(|(dialect, goal)| self.attempt(dialect, Goal::Category(goal), tokens));
        let attempt = attempts.find(|attempt| attempt.outcome.is_ok())?;
        let tree = attempt.tree(&attempt.outcome.as_ref().ok()?.0);
        if tree.unbuildable().is_some() {
            return None;
        }
        let phrase = smallest(tree, index as u32);
        let symbol = match (tree.action(phrase), tree.value(phrase)) {
            (
                Some(Action::Apply(id) | Action::ApplyFlat(id) | Action::Power(id) | Action::Omitting(id, _)),
                _,
            ) => Some(id),
            (_, Some(Value::Term(term))) => {
                Some(term.symbol()).filter(|&id| self.sig.symbol(id).name == tokens[index].text)
            }
            (_, Some(Value::Widened(_) | Value::Var(_))) => None,
            _ => return None,
        };
        Some(Pointed { term: tree.term(phrase), symbol, span: tree.span(phrase) })
    }
}

fn smallest(tree: Tree, index: u32) -> PhraseId {
    let holds = |&&part: &&PhraseId| {
        (tree.reading.phrases[part].start..tree.reading.phrases[part].end).contains(&index)
    };
    let mut phrase = tree.root();
    while let Some(&part) = tree.parts(phrase).iter().find(holds) {
        phrase = part;
    }
    phrase
}
