//! From printed answers to tuples of terms, and when one tuple covers another.

use itertools::Itertools;

use super::answers::Entry;
use super::constraints::{self, Constrained};
use crate::constraint::Answer;
use crate::module::Module;
use crate::syntax::ast::{Command, CommandKind, NarrowingVerb};
use crate::syntax::{Name, tokenize};
use crate::term::{Hook, KindId, SmtSort, Stopped, Subst, Term, Var, deep, poll};
use crate::unify::{Tuple, VariantUnifier};

/// What it takes for one answer to stand for another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cover {
    /// Equal modulo the axioms, with equivalent constraints.
    Equal,
    /// More general modulo the axioms.
    Axioms,
    /// More general modulo the variant equations too.
    Variants,
}

/// Reads the text of an answer in the module. The error names what could not be read.
#[derive(Clone, Copy)]
pub struct Reading<'a>(pub &'a Module);

impl Reading<'_> {
    pub fn term(self, text: &str, kind: Option<KindId>) -> Result<Term, String> {
        let (parser, tokens) = (self.0.grammar().parser(self.0.signature()), tokenize(text));
        let term = match kind {
            Some(kind) => parser.term_in(&tokens, kind, &mut Vec::new()),
            None => parser.term(&tokens, &mut Vec::new()),
        };
        term.ok_or_else(|| format!("`{}` cannot be read back", text.trim()))
    }

    pub fn substitution<'t>(
        self,
        bindings: impl IntoIterator<Item = (&'t String, &'t String)>,
    ) -> Result<Subst, String> {
        let binding = |(name, value): (&String, &String)| {
            let var = self.term(name, None)?.as_var().ok_or_else(|| format!("`{name}` is no variable"))?;
            Ok((var, self.term(value, Some(self.0.signature().sorts().kind_of(var.sort)))?))
        };
        bindings.into_iter().map(binding).collect()
    }

    pub fn constraint(self, text: &str) -> Result<Option<Term>, String> {
        let sig = self.0.signature();
        let boolean = sig.sort_for(SmtSort::Boolean).filter(|_| text.trim() != "true");
        boolean.map(|sort| self.term(text, Some(sig.sorts().kind_of(sort)))).transpose()
    }

    /// What an entry says, in a form that does not depend on the order of its bindings.
    pub fn entry(self, command: &Command, entry: &Entry) -> Result<Constrained, String> {
        let sig = self.0.signature();
        let sort = entry.sort.as_ref().and_then(|name| sig.sorts().find(Name::new(name)));
        let term =
            entry.term.as_ref().map(|text| self.term(text, sort.map(|sort| sig.sorts().kind_of(sort))));
        let term = term.transpose()?;
        let read =
            |pairs: &[(String, String)]| self.substitution(pairs.iter().map(|(name, value)| (name, value)));
        let (bindings, unifier) = (read(&entry.bindings)?, read(&entry.unifier)?);
        let mut terms: Vec<Term> = term.iter().map(|term| unifier.apply(sig, term)).collect();
        if !folds(command) {
            let ordered = bindings.iter().sorted_by_key(|(var, _)| *var);
            terms.extend(ordered.map(|(_, value)| unifier.apply(sig, value)));
        }
        if matches!(command.kind, CommandKind::VariantMatch) {
            terms.extend(self.subject_variables(command).into_iter().map(|var| sig.var(var)));
        }
        if let Some(count) = self.count_in_replies() {
            terms = terms.iter().map(|term| self.without_counts(term, &count)).collect();
        }
        let constraint = entry.constraint.as_ref().map(|text| self.constraint(text)).transpose()?.flatten();
        Ok(Constrained { terms, constraint })
    }

    /// What stands for each rewrite count, if the module has meta-interpreters.
    fn count_in_replies(self) -> Option<Term> {
        let sig = self.0.signature();
        let manager = sig.symbol(*sig.symbols_hooked(Hook::InterpreterManager).first()?);
        let reply = sig.symbol(manager.special()?.op("reducedTermMsg")?);
        Some(sig.var(Var::named(Name::new("count"), *reply.declarations()[0].domain.get(2)?)))
    }

    fn without_counts(self, term: &Term, count: &Term) -> Term {
        let sig = self.0.signature();
        let Some(symbol) = sig.top_symbol(term).filter(|_| term.arity() > 0) else { return term.clone() };
        let mut args: Vec<Term> =
            deep(|| term.args().iter().map(|arg| self.without_counts(arg, count)).collect());
        if symbol.message && symbol.declarations()[0].domain.get(2) == Some(&count.sort()) {
            args[2] = count.clone();
        }
        sig.with_args(term, args)
    }

    /// A matcher may not instantiate these, so each goes into the tuple to be matched against itself.
    fn subject_variables(self, command: &Command) -> Vec<Var> {
        let problem =
            self.0.grammar().parser(self.0.signature()).variant_matching(&command.body, &mut Vec::new());
        problem
            .iter()
            .flat_map(|problem| &problem.pairs)
            .flat_map(|(_, subject)| subject.term.vars())
            .collect()
    }

    /// The position of the first answer in `specific` that none in `general` stands for.
    pub fn uncovered(
        self,
        cover: Cover,
        specific: &[Constrained],
        general: &[Constrained],
    ) -> Result<Option<usize>, Stopped> {
        let sig = self.0.signature();
        let unifier = VariantUnifier::new(self.0.theory().clone());
        let tuples: Vec<Tuple> = general.iter().map(|answer| Tuple::new(answer.terms.clone())).collect();
        let sizes: Vec<Vec<usize>> = general.iter().map(Constrained::sizes).collect();
        'next: for (position, answer) in specific.iter().enumerate() {
            // Most answers have a twin on the other side, whose terms are just as large.
            let own_sizes = answer.sizes();
            let mut order: Vec<usize> =
                (0..general.len()).filter(|&i| sizes[i].len() == own_sizes.len()).collect();
            order.sort_by_key(|&index| sizes[index] != own_sizes);
            let tests = if cover == Cover::Variants { &[Cover::Axioms, cover][..] } else { &[cover] };
            for (test, &index) in tests.iter().cartesian_product(&order) {
                poll()?;
                let other = &general[index];
                let stands_for = match test {
                    Cover::Equal => {
                        answer.terms == other.terms
                            && constraints::equivalent(sig, answer, other) == Answer::Yes
                    }
                    Cover::Axioms => tuples[index].covers(sig, &answer.terms),
                    Cover::Variants => unifier.covers(&other.terms, &answer.terms)?,
                };
                if stands_for {
                    continue 'next;
                }
            }
            return Ok(Some(position));
        }
        Ok(None)
    }
}

/// Folding keeps the states that can be reached, but not every start from which they are.
pub fn folds(command: &Command) -> bool {
    matches!(&command.kind, CommandKind::Narrow(narrowing) if narrowing.options.fold
        || narrowing.options.vfold
        || matches!(narrowing.verb, NarrowingVerb::FvuNarrow | NarrowingVerb::Synthesize))
}
