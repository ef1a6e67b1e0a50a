//! A query as transitions: into the first states, between states, and out of the last.
//!
//! A state is a tuple of terms: the system's term, then the present values of the query variables that both ends of the
//! query share, then those of the parameter constants, then terms that must stay irreducible. A backward plan is the
//! forward plan of the reversed rules, from the target to the starts.

use std::cell::OnceCell;

use indexmap::IndexSet;

use super::allowed::{backward_obstacles, forward_obstacle, general_obstacles};
use super::contexts::Contexts;
use super::encode::Encoder;
use super::enumeration::enumerated;
use super::horizon::Horizon;
use super::layouts::Layouts;
use super::obstacle::Obstacle;
use super::place_invariants::PlaceInvariants;
use super::query::{Impasse, Query, Reach, Stepping};
use super::reduce::Connective;
use super::relax::{Purpose, Relaxed, Relaxer, Test};
use super::sorted_values::with_sorted_values;
use super::system::System;
use super::ticks::Pace;
use super::vocabulary::is_plain;
use crate::constraint::Formula;
use crate::rewrite::Plan as Evaluation;
use crate::term::{Family, Fragment, Fresh, SmtOp, SmtSort, Stopped, Term, Var, deep};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    Start(usize),
    Rule(usize),
    Target,
}

pub struct Transition {
    pub source: Source,
    /// Patterns for the first terms of the state. They hold no call that unification does not see through.
    pub lhs: Vec<Term>,
    pub rhs: Vec<Term>,
    pub condition: Vec<Fragment>,
    /// Issues variables that the above lack.
    fresh: Fresh,
    forms: [OnceCell<Form>; 2],
    contexts: OnceCell<Contexts>,
}

/// A transition relaxed for matching, or for unifying.
pub struct Form {
    pub lhs: Vec<Relaxed>,
    pub tests: Vec<Test>,
}

impl Transition {
    pub fn new(source: Source, lhs: Vec<Term>, rhs: Vec<Term>, condition: Vec<Fragment>) -> Self {
        let mut fresh = Fresh::new(Family::At);
        let terms = lhs.iter().chain(&rhs).chain(condition.iter().flat_map(Fragment::terms));
        terms.for_each(|term| term.for_each_var(|var| fresh.avoid(var)));
        Transition {
            source,
            lhs,
            rhs,
            condition,
            fresh,
            forms: Default::default(),
            contexts: OnceCell::new(),
        }
    }

    pub(super) fn form(&self, system: &System, purpose: Purpose) -> &Form {
        self.forms[usize::from(purpose == Purpose::Unifying)].get_or_init(|| {
            let mut relaxer = Relaxer::new(&system.vocabulary, purpose);
            relaxer.fresh = self.fresh.clone();
            let lhs = self.lhs.iter().map(|term| relaxer.pattern(term)).collect();
            relaxer.condition(&self.condition);
            Form { lhs, tests: relaxer.tests }
        })
    }

    pub(super) fn contexts(&self, system: &System, rule: usize) -> &Contexts {
        self.contexts.get_or_init(|| Contexts::new(system, &system.theory().rules[rule], &self.lhs[0]))
    }
}

pub struct Plan {
    pub origins: Vec<Transition>,
    pub rules: Vec<Transition>,
    pub goals: Vec<Transition>,
    /// The parameters of a synthesis first.
    pub tracked: Vec<Var>,
    /// The parameter constants that the search can meet.
    pub constants: Vec<Term>,
    /// What each state has the values of, after its own term: those variables and constants.
    pub carried: Vec<Term>,
    /// Whether states keep no variable of a finite sort, so that they step by matching.
    pub splits_finite: bool,
    /// No step leads beyond these.
    pub horizons: Vec<Horizon>,
    /// A backward step leads only to states that may keep these.
    pub(super) layouts: Option<Layouts>,
    pub(super) invariants: Option<PlaceInvariants>,
    /// By rule: the unknowns that are taken one numeral at a time.
    pub enumerated: Vec<Vec<Var>>,
    pub obstacles: Vec<Obstacle>,
    pub impasse: Option<Impasse>,
    paces: OnceCell<Vec<Pace>>,
}

/// A start or the target, with the conjuncts that go with it.
struct End {
    source: Source,
    term: Term,
    condition: Vec<Fragment>,
}

fn vars_of(ends: &[End]) -> IndexSet<Var> {
    ends.iter()
        .flat_map(|end| end.condition.iter().flat_map(Fragment::terms).chain([&end.term]))
        .flat_map(Term::var_occurrences)
        .collect()
}

impl Plan {
    pub fn new(system: &System, query: &Query, stepping: Stepping) -> Result<Self, Stopped> {
        let starts = query.starts.iter().enumerate().map(|(index, (term, conjuncts))| End {
            source: Source::Start(index),
            term: system.erased(term),
            condition: conjuncts.iter().filter_map(|conjunct| system.holds(conjunct)).collect(),
        });
        let target =
            End { source: Source::Target, term: query.target.clone(), condition: query.condition.clone() };
        let (mut origins, mut goals) = (starts.collect::<Vec<_>>(), vec![target]);
        if stepping.backward {
            std::mem::swap(&mut origins, &mut goals);
        }
        let goal_only = &vars_of(&goals) - &vars_of(&origins);
        for conjunct in query.constraint.iter().flat_map(|term| system.conjuncts(term)) {
            let (late, early): (Vec<_>, Vec<_>) =
                conjunct.var_occurrences().partition(|var| goal_only.contains(var));
            // A backward search carries the start's numbers rather than the target's variables. Place invariants speak of
            // those, and with the target's structure it would not end.
            let has_structure = late.iter().any(|&var| system.vocabulary.is_logical(var));
            let carries_numbers =
                stepping.backward && system.scope.is_auto && !early.is_empty() && !has_structure;
            let is_late = !late.is_empty() && !carries_numbers;
            let ends = if is_late { &mut goals } else { &mut origins };
            ends.iter_mut().for_each(|end| end.condition.extend(system.holds(conjunct)));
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
            constants: system.constants_of(query),
            carried: Vec::new(),
            splits_finite: !stepping.backward && !stepping.as_maude && needs_matching(system, query.reach),
            horizons: Vec::new(),
            layouts: None,
            invariants: None,
            enumerated: system.theory().rules.iter().map(|rule| enumerated(system, rule)).collect(),
            obstacles: general_obstacles(system),
            impasse: query.impasse,
            paces: OnceCell::new(),
        };
        plan.carried = plan.tracked_terms(system).chain(plan.constants.iter().cloned()).collect();
        if stepping.backward {
            plan.obstacles.extend(backward_obstacles(system, query)?);
        } else {
            plan.obstacles.extend(forward_obstacle(system, query));
        }
        let prunes = stepping.backward && system.scope.is_auto && plan.obstacles.is_empty();
        if prunes {
            (plan.layouts, plan.invariants) =
                (Layouts::new(system, query), PlaceInvariants::new(system, query, &plan.carried)?);
        }
        for end in origins {
            plan.add_origin(system, end, query, stepping)?;
        }
        for end in goals {
            let (pattern, mut condition) = plan.pattern(system, &end.term, end.source, stepping)?;
            condition.extend(end.condition);
            let lhs = std::iter::once(pattern).chain(plan.tracked_terms(system)).collect();
            plan.goals.push(Transition::new(end.source, lhs, Vec::new(), condition));
        }
        // A step beyond a horizon still keeps its state from being terminal.
        if system.scope.is_auto && !stepping.backward && query.reach != Reach::Terminal {
            plan.horizons = Horizon::all(system, &plan.goals[0], &plan.carried)?;
        }
        for index in system.rules_used() {
            let (rule, source) = (&system.theory().rules[index], Source::Rule(index));
            let lhs = if prunes { with_sorted_values(system, query, rule) } else { rule.lhs.clone() };
            let ((from, calls), to) = match stepping.backward {
                true => (plan.pattern(system, &rule.rhs, source, stepping)?, lhs),
                false => ((lhs, Vec::new()), rule.rhs.clone()),
            };
            let condition = rule.condition.iter().cloned().chain(calls).collect();
            plan.rules.push(Transition::new(source, vec![from], vec![to], condition));
        }
        Ok(plan)
    }

    fn add_origin(
        &mut self,
        system: &System,
        end: End,
        query: &Query,
        stepping: Stepping,
    ) -> Result<(), Stopped> {
        let (term, mut condition) = match stepping.backward {
            true => self.pattern(system, &end.term, end.source, stepping)?,
            false => (end.term, Vec::new()),
        };
        condition.extend(end.condition);
        let irreducible = query.irreducible.iter().filter(|_| !stepping.backward).cloned();
        let rhs = std::iter::once(term).chain(self.carried.iter().cloned()).chain(irreducible).collect();
        self.origins.push(Transition::new(end.source, Vec::new(), rhs, condition));
        Ok(())
    }

    /// By rule.
    pub fn paces(&self, system: &System) -> &[Pace] {
        self.paces.get_or_init(|| system.paces())
    }

    /// For a tuple without unknowns.
    pub fn is_beyond_horizon(&self, system: &System, tuple: &[Term]) -> bool {
        self.horizons
            .iter()
            .any(|horizon| horizon.admits(&mut Encoder::new(system, 0), tuple) != Formula::TRUE)
    }

    fn tracked_terms(&self, system: &System) -> impl Iterator<Item = Term> {
        self.tracked.iter().map(|&var| system.sig().var(var))
    }

    /// Makes a term that a run evaluates fit for comparing with states, which are normal forms.
    fn pattern(
        &mut self,
        system: &System,
        term: &Term,
        source: Source,
        stepping: Stepping,
    ) -> Result<(Term, Vec<Fragment>), Stopped> {
        let vocabulary = &system.vocabulary;
        let is_opaque = |part: &Term| {
            let is_reducible =
                vocabulary.may_reduce(part.symbol()) || !is_plain(system.sig().symbol(part.symbol()));
            // The target's constructors are matched, whatever equations they have.
            let is_evaluated =
                if source == Source::Target { vocabulary.is_applied_in_target(part) } else { is_reducible };
            is_evaluated && !system.has_variants(part.symbol())
        };
        let term = system.reduce(term)?;
        let (pattern, calls) = system.without_calls(&term, &is_opaque)?;
        if !stepping.as_maude {
            return Ok((pattern, calls));
        }
        self.obstacles
            .extend(calls.iter().filter_map(|call| call.terms().last().cloned()).map(Obstacle::Waiting));
        Ok((term, Vec::new()))
    }
}

/// Whether narrowing would fall short where matching does not.
fn needs_matching(system: &System, reach: Reach) -> bool {
    let theory = system.theory();
    let conditions = || system.rules_used().flat_map(|rule| &theory.rules[rule].condition);
    reach == Reach::Terminal
        || system.sig().sorts().declared().any(|sort| system.vocabulary.rests_on_memberships(sort))
        || conditions().any(|fragment| matches!(fragment, Fragment::Rewrite { .. }))
}

impl System {
    /// The condition that a term of `Boolean` or `Bool` is true.
    pub fn holds(&self, term: &Term) -> Option<Fragment> {
        Some(Fragment::Equal(term.clone(), self.vocabulary.truth(term.sort(), true)?))
    }

    /// A `Bool`, or in a module without that a `Boolean`.
    pub fn any_truth(&self, value: bool) -> Option<Term> {
        let smt = || self.vocabulary.truth(self.sig().sort_for(SmtSort::Boolean)?, value);
        self.vocabulary.bool_truth(value).or_else(smt)
    }

    pub fn is_conjunction(&self, term: &Term) -> bool {
        self.sig().top_symbol(term).is_some_and(|symbol| {
            symbol.smt_op() == Some(SmtOp::And) || self.connective(term.symbol()) == Some(Connective::And)
        })
    }

    /// What lies below the negations at the top of a test, and the truth value that it has if the test has this one.
    pub(super) fn without_negations<'t>(&self, mut test: &'t Term, mut truth: bool) -> (&'t Term, bool) {
        while test.as_var().is_none() && self.connective(test.symbol()) == Some(Connective::Not) {
            (test, truth) = (&test.args()[0], !truth);
        }
        (test, truth)
    }

    pub fn conjuncts<'t>(&self, term: &'t Term) -> Vec<&'t Term> {
        let (mut open, mut found) = (vec![term], Vec::new());
        while let Some(term) = open.pop() {
            if self.is_conjunction(term) { open.extend(term.args().iter().rev()) } else { found.push(term) }
        }
        found
    }

    /// The conjuncts of `such that` that restrict the start, since they speak of its variables and of parameters alone.
    pub fn restrictions<'q>(&self, query: &'q Query) -> Vec<&'q Term> {
        let own = query.start_vars();
        let restricts = |term: &&Term| {
            term.var_occurrences().all(|var| own.contains(&var) || query.parameters.contains(&var))
        };
        query.constraint.iter().flat_map(|term| self.conjuncts(term)).filter(restricts).collect()
    }

    /// The parameter constants in the query and in the statements that a run can use, as they are declared.
    pub fn constants_of(&self, query: &Query) -> Vec<Term> {
        let (theory, vocabulary) =
            (self.slice.as_ref().map_or(self, |slice| &slice.whole).theory(), &self.vocabulary);
        if !vocabulary.has_parameters() {
            return Vec::new();
        }
        let rules = self.rules_used().map(|rule| &theory.rules[rule]);
        let sides =
            rules.clone().flat_map(|it| [&it.lhs, &it.rhs]).chain(theory.equations.iter().map(|it| &it.rhs));
        let conditions = rules
            .map(|it| &it.condition)
            .chain(theory.equations.iter().map(|it| &it.condition))
            .chain(theory.memberships.iter().map(|it| &it.condition));
        let terms = query.terms().chain(sides).chain(conditions.flatten().flat_map(Fragment::terms));
        let mut constants: Vec<Term> =
            terms.flat_map(Term::subterms).filter(|part| vocabulary.is_parameter(part)).cloned().collect();
        constants.sort_by_key(|constant| constant.symbol().index());
        constants.dedup();
        constants
    }

    /// The term with its concrete parts reduced and a new variable for each call, and the conditions that define those.
    pub fn without_calls(
        &self,
        term: &Term,
        is_call: &dyn Fn(&Term) -> bool,
    ) -> Result<(Term, Vec<Fragment>), Stopped> {
        let (mut fresh, mut calls) = (Fresh::new(Family::At), Vec::new());
        term.for_each_var(|var| fresh.avoid(var));
        Ok((self.replace_calls(term, is_call, &mut fresh, &mut calls)?, calls))
    }

    fn replace_calls(
        &self,
        term: &Term,
        is_call: &dyn Fn(&Term) -> bool,
        fresh: &mut Fresh,
        calls: &mut Vec<Fragment>,
    ) -> Result<Term, Stopped> {
        let (vocabulary, sig) = (&self.vocabulary, self.sig());
        if vocabulary.is_concrete(term) {
            return self.rewriter.reduce(term);
        }
        if term.as_var().is_some() || vocabulary.is_value(term) {
            return Ok(term.clone());
        }
        if is_call(term) {
            let stand_in = sig.var(fresh.var(vocabulary.kind_sort(term.sort())));
            calls.push(Fragment::Equal(stand_in.clone(), term.clone()));
            return Ok(stand_in);
        }
        let evaluation: &Evaluation = self.rewriter.plan(term.symbol());
        let args =
            term.args().iter().enumerate().map(|(position, arg)| match evaluation.evaluates(position) {
                true => deep(|| self.replace_calls(arg, is_call, fresh, calls)),
                false => Ok(arg.clone()),
            });
        Ok(sig.with_args(term, args.collect::<Result<Vec<_>, _>>()?))
    }
}
