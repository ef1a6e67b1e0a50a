//! Delayed folding narrowing as a descent function, with the three verdicts of the command.

use itertools::Itertools;

use super::Call;
use super::narrowing::{label, plain_query};
use crate::meta::fault::{Fault, Outcome, invalid};
use crate::meta::object::Object;
use crate::meta::vocabulary::Vocabulary;
use crate::mixfix::{PrintOptions, Printer};
use crate::narrow::{Event, Folding, Names, Reach, Search, Settings, Solution};
use crate::term::{SmtSort, Term};

impl Call<'_> {
    pub(super) fn delayed_function(&self) -> Outcome<Option<Term>> {
        let ("metaDelayedNarrowing", [starts, arrow, target, options, wanted, depth]) =
            (self.function, self.args)
        else {
            return Ok(None);
        };
        if self.hooks.op("answer").is_none() {
            return Err(Fault::Unsupported("this function without its hooks".into()));
        }
        let meta = &self.level.meta.with(self.hooks);
        let target = self.object.down().term(target)?;
        let starts = meta.each("starts", starts, |start| self.start(meta, start, &target))?;
        let has = |option| meta.has("searchOptions", options, option);
        let settings = Settings {
            folding: if has("folding") { Folding::Sound } else { Folding::Off },
            backward: has("backward"),
            filter: has("filtering"),
            canonical: has("canonical"),
            max_depth: meta.bound(depth)?,
            ..Settings::default()
        };
        let (query, wanted) = (plain_query(starts, self.reach(arrow)?, target), meta.bound(wanted)?);
        if settings.backward && query.reach == Reach::Terminal {
            return Err(Fault::Unsupported("a backward search for terminal states".into()));
        }

        let mut search = Search::new(self.system()?, query, settings)?;
        let (mut solutions, mut has_ended) = (Vec::new(), false);
        while !has_ended && wanted.is_none_or(|wanted| solutions.len() < wanted) {
            match search.next()? {
                Event::Solution(solution) => solutions.extend(self.solution(meta, &solution)?),
                Event::Escape(_) => {}
                Event::End => has_ended = true,
            }
        }
        let unknown = |reason: &str| meta.make("unknown", [meta.string(reason.as_bytes())]);
        let verdict = match search.doubts().first() {
            _ if !solutions.is_empty() => meta.constant("reachable"),
            Some(doubt) => unknown(&doubt.describe(&*self.object)),
            None if has_ended => meta.constant("unreachable"),
            None => unknown("no solution was asked for"),
        };
        let parts = [verdict, meta.nat(search.kept_states().count()), meta.make("solutions", solutions)];
        Ok(Some(meta.make("answer", parts)))
    }

    fn start(&self, meta: &Vocabulary, start: &Term, target: &Term) -> Outcome<(Term, Vec<Term>)> {
        let ("start", [term, conjuncts]) = meta.view(start) else { return Err(Fault::Unevaluated) };
        let down = self.object.down();
        let (term, conjuncts) = (down.term(term)?, down.terms(conjuncts)?);
        down.check_kinds(term.sort(), target.sort())?;
        for conjunct in &conjuncts {
            match self.object.sig().sort_for(SmtSort::Boolean) {
                Some(boolean) => down.check_kinds(conjunct.sort(), boolean)?,
                None => return invalid("a constraint needs the SMT sort `Boolean`"),
            }
        }
        Ok((term, conjuncts))
    }

    /// `None` for a candidate that no run confirms.
    fn solution(&self, meta: &Vocabulary, solution: &Solution) -> Outcome<Option<Term>> {
        let (Ok(run), answer, up) = (&solution.run, &solution.answer, self.object.up()) else {
            return Ok(None);
        };
        let constraint = answer.constraint.clone().transpose();
        let constraint =
            constraint.map_err(|_| Fault::Unsupported("a constraint that the module cannot spell".into()))?;
        let conjuncts: Vec<Term> = constraint.into_iter().chain(answer.delayed.iter().cloned()).collect();
        let run = run.moves.iter().fold(meta.make("from", [up.term(&run.start)]), |before, step| {
            meta.make(
                "then",
                [before, label(&self.object, &self.object.theory().rules[step.rule]), up.term(&step.state)],
            )
        });
        let substitution = up.substitution(answer.substitution.iter());
        let parts =
            [meta.nat(solution.depth), up.term(&answer.state), substitution, up.terms(&conjuncts), run];
        Ok(Some(meta.make("solution", parts)))
    }
}

impl Names for Object {
    fn rule(&self, rule: usize) -> String {
        self.theory().rules[rule]
            .info
            .label
            .map_or("a rule without a label".into(), |label| format!("the rule `{label}`"))
    }

    fn term(&self, term: &Term) -> String {
        Printer::new(self.sig(), &PrintOptions::default()).term(term)
    }

    fn lost_statements(&self) -> String {
        format!("the module lacks {}", self.theory().lost.iter().map(|lost| &lost.what).join(", "))
    }
}
