//! A search that Maude's own commands cannot answer, and how it is written for those who can.

use itertools::Itertools;

use super::constraints::Constrained;
use super::meaning::{Reading, folds};
use super::script::{Step, StepKind};
use crate::mixfix::{NarrowingQuery, PrintOptions, Printer};
use crate::module::Module;
use crate::syntax::ast::{Bounds, CommandKind, NarrowingVerb};
use crate::term::{SmtSort, Subst, Term, Var};

pub struct Query<'a> {
    pub module: &'a Module,
    pub parts: NarrowingQuery,
    pub bounds: Bounds,
    pub folds: bool,
    /// Whether solutions come shortest first, and all of them do.
    pub is_breadth_first: bool,
}

/// A solution of either side.
pub struct Solution {
    pub depth: u64,
    /// False for a candidate.
    pub is_certain: bool,
    pub instances: Constrained,
}

impl<'a> Query<'a> {
    pub fn beyond_maude(step: &'a Step) -> Option<Self> {
        let (StepKind::Command(command), Some(module)) = (&step.kind, &step.module) else { return None };
        let CommandKind::Narrow(narrowing) = &command.kind else { return None };
        let parts = module.grammar().parser(module.signature()).narrowing(&command.body, &mut Vec::new())?;
        let is_breadth_first = !narrowing.options.backward && narrowing.verb != NarrowingVerb::Synthesize;
        let has_smt = module.signature().sort_for(SmtSort::Boolean).is_some();
        let is_extended =
            has_smt || !is_breadth_first || narrowing.options.canonical || !parts.irreducible.is_empty();
        (is_extended && narrowing.verb != NarrowingVerb::Narrow).then(|| Query {
            module,
            parts,
            bounds: command.bounds,
            folds: folds(command),
            is_breadth_first,
        })
    }

    /// On one line, with the sort of every variable.
    pub fn text(&self, term: &Term) -> String {
        Printer::new(self.module.signature(), &PrintOptions { format: false, ..PrintOptions::default() })
            .term(term)
    }

    /// The command in the syntax that the method's paper prints.
    pub fn command(&self, folds: bool, bounds: Bounds) -> String {
        let conjunction =
            |terms: &[Term]| terms.iter().map(|term| format!("({})", self.text(term))).join(" and ");
        let start = |(term, conjuncts): &(Term, Vec<Term>)| match &conjuncts[..] {
            [] => self.text(term),
            _ => format!("{} where {}", self.text(term), conjunction(conjuncts)),
        };
        let bounds = match (bounds.limit, bounds.depth) {
            (None, None) => String::new(),
            (Some(limit), None) => format!("[{limit}] "),
            (limit, Some(depth)) => format!("[{}, {depth}] ", limit.unwrap_or(u32::MAX.into())),
        };
        let NarrowingQuery { starts, arrow, target, irreducible, constraint, .. } = &self.parts;
        let irreducible = (!irreducible.is_empty())
            .then(|| irreducible.iter().map(|term| self.text(term)).join(", ") + " irreducible");
        let conditions = irreducible
            .into_iter()
            .chain((!constraint.is_empty()).then(|| conjunction(constraint)))
            .join(" and ");
        format!(
            "{}vu-narrow {bounds}in {} : {} {arrow} {}{}{conditions} .\n",
            if folds { "{fold} " } else { "" },
            self.module.name(),
            starts.iter().map(start).join(" \\/ "),
            self.text(target),
            if conditions.is_empty() { "" } else { " such that " },
        )
    }

    /// The values that a solution gives to the variables on which every correct search agrees. Under folding those
    /// are the target's: a dropped state may have come from other values of the start's.
    pub fn instances(&self, subst: &Subst, constraint: &str) -> Result<Constrained, String> {
        let sig = self.module.signature();
        let compares_start = !self.folds && self.parts.starts.len() == 1;
        let start = self.parts.starts.iter().map(|(term, _)| term).filter(|_| compares_start);
        let variables: Vec<Var> =
            start.chain([&self.parts.target]).flat_map(Term::var_occurrences).unique().collect();
        let terms = variables.into_iter().map(|var| subst.apply(sig, &sig.var(var))).collect();
        Ok(Constrained { terms, constraint: Reading(self.module).constraint(constraint)? })
    }
}
