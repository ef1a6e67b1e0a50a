//! A query as transitions: into the first states, between states, and out of the last.
//!
//! A state is a tuple of terms: the system's term, then the present values of the query variables that
//! both ends of the query share, then terms that must stay irreducible. A backward plan is the forward
//! plan of the reversed rules, from the target to the starts.

use indexmap::IndexSet;

use super::doubt::Doubt;
use super::query::{Query, Settings};
use super::system::System;
use super::vocabulary::Fact;
use crate::term::{Family, Fragment, Fresh, SmtOp, Stopped, Term, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    Start(usize),
    Rule(usize),
    Target,
}

pub struct Transition {
    pub source: Source,
    /// Each value in it is a variable of its own.
    pub lhs: Vec<Term>,
    pub rhs: Vec<Term>,
    pub facts: Vec<Fact>,
    /// Conditions on terms that are not values.
    pub sides: Vec<(Term, Term)>,
    pub vars: IndexSet<Var>,
}

pub struct Plan {
    pub origins: Vec<Transition>,
    pub rules: Vec<Transition>,
    pub goals: Vec<Transition>,
    /// The parameters first.
    pub tracked: Vec<Var>,
    pub doubts: Vec<Doubt>,
}

/// A start or the target, with the conjuncts that go with it.
struct End {
    source: Source,
    term: Term,
    conjuncts: Vec<Term>,
}

fn vars_of(ends: &[End]) -> IndexSet<Var> {
    ends.iter()
        .flat_map(|end| end.conjuncts.iter().chain([&end.term]))
        .flat_map(Term::var_occurrences)
        .collect()
}

impl Plan {
    pub fn new(system: &System, query: &Query, settings: &Settings) -> Result<Self, Stopped> {
        let starts = query.starts.iter().enumerate().map(|(index, (term, conjuncts))| End {
            source: Source::Start(index),
            term: term.clone(),
            conjuncts: conjuncts.clone(),
        });
        let target = End { source: Source::Target, term: query.target.clone(), conjuncts: Vec::new() };
        let (mut origins, mut goals) = (starts.collect::<Vec<_>>(), vec![target]);
        if settings.backward {
            std::mem::swap(&mut origins, &mut goals);
        }
        let goal_only = &vars_of(&goals) - &vars_of(&origins);
        for conjunct in query.constraint.iter().flat_map(|term| conjuncts(system, term)) {
            let is_late = conjunct.var_occurrences().any(|var| goal_only.contains(&var));
            let ends = if is_late { &mut goals } else { &mut origins };
            ends.iter_mut().for_each(|end| end.conjuncts.push(conjunct.clone()));
        }
        let mut tracked: IndexSet<Var> = query.parameters.iter().copied().collect();
        // A certificate must find them in the same order, which that of terms does not ensure.
        let mut shared: Vec<Var> = (&vars_of(&origins) & &vars_of(&goals)).into_iter().collect();
        shared.sort_by_cached_key(|var| (var.name.to_string(), system.sig().sorts().name(var.sort).as_str()));
        tracked.extend(shared);
        let mut plan = Plan {
            origins: Vec::new(),
            rules: Vec::new(),
            goals: Vec::new(),
            tracked: tracked.into_iter().collect(),
            doubts: Vec::new(),
        };
        let irreducible = if settings.backward { &[] } else { query.irreducible.as_slice() };
        for end in origins {
            let mut builder = Builder::new(system, &end.conjuncts);
            let rhs = plan.tuple(system, end.term).into_iter().chain(irreducible.iter().cloned()).collect();
            plan.origins.push(builder.finish(end.source, &[], rhs));
        }
        for end in goals {
            let mut builder = Builder::new(system, &end.conjuncts);
            let term = plan.pattern(&mut builder, &end.term, settings.backward)?;
            plan.goals.push(builder.finish(end.source, &plan.tuple(system, term), Vec::new()));
        }
        for index in system.rules_used() {
            plan.add_rule(system, index, settings.backward)?;
        }
        Ok(plan)
    }

    fn tuple(&self, system: &System, term: Term) -> Vec<Term> {
        std::iter::once(term).chain(self.tracked.iter().map(|&var| system.sig().var(var))).collect()
    }

    /// Makes a term that a run evaluates fit for unification with states, which are normal forms.
    fn pattern(&mut self, builder: &mut Builder, term: &Term, abstract_calls: bool) -> Result<Term, Stopped> {
        let vocabulary = &builder.system.vocabulary;
        let mut term = builder.system.reduce(term)?;
        if abstract_calls {
            term = vocabulary.abstract_calls(&term, &mut builder.fresh, &mut builder.sides);
        }
        // Forwards, a constructor with equations is matched as `search` matches it.
        let matters = |part: &&Term| {
            part.as_var().is_none() && (abstract_calls || !vocabulary.is_constructor(part.symbol()))
        };
        let parts = term.subterms_where(|part| !vocabulary.is_value(part)).filter(matters);
        let stuck = parts.filter_map(|part| vocabulary.stuck_part(part)).find(matters);
        self.doubts.extend(stuck.cloned().map(Doubt::Stuck));
        Ok(term)
    }

    fn add_rule(&mut self, system: &System, index: usize, backward: bool) -> Result<(), Stopped> {
        let rule = &system.theory().rules[index];
        let mut builder = Builder::new(system, &[]);
        for fragment in &rule.condition {
            match fragment {
                Fragment::Equal(a, b) | Fragment::Match { pattern: a, subject: b } => {
                    if system.is_constraint(fragment) {
                        builder.facts.push(Fact::Same(a.clone(), b.clone()));
                    } else {
                        builder.sides.push((a.clone(), b.clone()));
                    }
                }
                Fragment::Sort(term, sort) => {
                    builder.sides.push((term.clone(), system.sig().var(builder.fresh.var(*sort))));
                }
                Fragment::Rewrite { .. } => {
                    self.doubts.push(Doubt::UnsupportedRule(index));
                    return Ok(());
                }
            }
        }
        let (from, to) = if backward {
            (self.pattern(&mut builder, &rule.rhs, true)?, &rule.lhs)
        } else {
            (rule.lhs.clone(), &rule.rhs)
        };
        self.rules.push(builder.finish(Source::Rule(index), &[from], vec![to.clone()]));
        Ok(())
    }
}

fn conjuncts<'t>(system: &System, term: &'t Term) -> Vec<&'t Term> {
    let (mut open, mut found) = (vec![term], Vec::new());
    while let Some(term) = open.pop() {
        match system.sig().top_symbol(term).and_then(|symbol| symbol.smt_op()) {
            Some(SmtOp::And) => open.extend(term.args().iter().rev()),
            _ => found.push(term),
        }
    }
    found
}

struct Builder<'s> {
    system: &'s System,
    fresh: Fresh,
    facts: Vec<Fact>,
    sides: Vec<(Term, Term)>,
}

impl<'s> Builder<'s> {
    fn new(system: &'s System, conjuncts: &[Term]) -> Self {
        let facts = conjuncts.iter().cloned().map(Fact::Holds).collect();
        Builder { system, fresh: Fresh::new(Family::At), facts, sides: Vec::new() }
    }

    fn finish(&mut self, source: Source, lhs: &[Term], rhs: Vec<Term>) -> Transition {
        let (vocabulary, mut seen) = (&self.system.vocabulary, Vec::new());
        let lhs: Vec<Term> = lhs
            .iter()
            .map(|term| vocabulary.linearise(term, &mut seen, &mut self.fresh, &mut self.facts))
            .collect();
        let (facts, sides) = (std::mem::take(&mut self.facts), std::mem::take(&mut self.sides));
        let conditions = facts.iter().flat_map(Fact::terms).chain(sides.iter().flat_map(|(a, b)| [a, b]));
        let vars = lhs.iter().chain(&rhs).chain(conditions).flat_map(Term::var_occurrences).collect();
        Transition { source, lhs, rhs, facts, sides, vars }
    }
}
