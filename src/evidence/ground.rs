//! The meaning of every verdict: ground steps, as Maude's `search` takes them, with SMT operators computed.
//!
//! It is the plain rewriter and its matcher, with a value for each parameter constant. Nothing is unified or solved.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::constraint::evaluate;
use crate::rewrite::{Context, MatchQuery, Matches, Rewriter};
use crate::symbolic::System;
use crate::term::{Fragment, Mark, MatchMode, Rule, Signature, Stopped, Subst, Term, Theory, Var, deep};

/// How many states the search for one rewrite condition may visit, and how deeply such searches may nest.
const MAX_CONDITION_STATES: usize = 2000;
const MAX_CONDITION_NESTING: usize = 64;

/// Compiled patterns, by their term, the variables that come with values, and whether they are a rule's.
pub type Patterns = RefCell<FxHashMap<(Term, Vec<Var>, bool), Rc<MatchQuery>>>;

pub struct Ground<'s> {
    pub system: &'s Rc<System>,
    /// The same, or a slice of it.
    searched: &'s System,
    pub constants: Vec<(Term, Term)>,
    rewriter: Rc<Rewriter>,
    patterns: &'s Patterns,
    /// What the first condition that failed evaluated to.
    pub refuted: RefCell<Option<Term>>,
    nesting: Cell<usize>,
}

impl<'s> Ground<'s> {
    /// For a slice it has the steps of the whole.
    pub fn new(searched: &'s Rc<System>, constants: Vec<(Term, Term)>, patterns: &'s Patterns) -> Self {
        let system = searched.whole();
        let (refuted, nesting) = Default::default();
        let mut ground = Ground {
            system,
            searched,
            constants,
            rewriter: system.rewriter.clone(),
            patterns,
            refuted,
            nesting,
        };
        if system.vocabulary.has_defined_parameters() {
            ground.rewriter = system.rewriter_for(ground.valued_theory());
        }
        ground
    }

    /// Whether the state is the one that a search has proposed.
    pub fn is_proposed(&self, state: &Term, proposed: &Term) -> bool {
        state == proposed || self.searched.erased(state) == *proposed
    }

    fn valued_theory(&self) -> Theory {
        let mut theory = self.system.theory().clone();
        let valued = |condition: &mut Vec<Fragment>| {
            condition.iter_mut().for_each(|fragment| *fragment = fragment.map(|term| self.valued(term)));
        };
        for equation in &mut theory.equations {
            equation.rhs = self.valued(&equation.rhs);
            valued(&mut equation.condition);
        }
        theory.memberships.iter_mut().for_each(|membership| valued(&mut membership.condition));
        theory
    }

    /// With values for the constants. What depends on them is built anew, since a term remembers that it is normal.
    fn valued(&self, term: &Term) -> Term {
        if !self.system.vocabulary.reads_parameter(term) {
            return term.clone();
        }
        if let Some((_, value)) = self.constants.iter().find(|(constant, _)| constant == term) {
            return value.clone();
        }
        let args: Vec<Term> = deep(|| term.args().iter().map(|arg| self.valued(arg)).collect());
        self.system.sig().with_args(term, args)
    }

    /// The instance with its SMT operators computed, and nothing else reduced.
    pub fn computed(&self, bindings: &Subst, term: &Term) -> Term {
        let sig = self.system.sig();
        evaluate(sig, &self.valued(&bindings.apply(sig, term)))
    }

    /// The normal form of the instance. SMT operators are computed in lazy arguments too.
    pub fn normal(&self, bindings: &Subst, term: &Term) -> Result<Term, Stopped> {
        let mut term = self.computed(bindings, term);
        loop {
            let reduced = self.rewriter.reduce(&term)?;
            term = evaluate(self.system.sig(), &reduced);
            if term == reduced {
                return Ok(reduced);
            }
        }
    }

    /// Whether an unknown of the variable's sort can be this term.
    pub fn is_value_of(&self, var: Var, term: &Term) -> Result<bool, Stopped> {
        let (system, mut fresh) = (self.system, Default::default());
        // A sort without terms, such as a theory's, has only arbitrary constants.
        let mut is_arbitrary = |var: Var| {
            !system.vocabulary.rests_on_memberships(var.sort)
                && system.constructors.smallest(var.sort, &mut fresh).is_none()
        };
        self.rewriter.settle_sort(term)?;
        Ok(system.sig().has_sort(term, var.sort)
            && system.is_constructor_term(term)
            && term.var_occurrences().all(&mut is_arbitrary))
    }

    /// The matches that agree with `given`: of a rule's left side anywhere, or else of the whole subject.
    pub fn matches(
        &self,
        pattern: &Term,
        subject: &Term,
        given: &Subst,
        is_rule: bool,
    ) -> Result<Matches, Stopped> {
        let operands: Subst = operands(self.system.sig(), pattern)
            .filter_map(|var| Some((var, given.get(var)?.clone())))
            .collect();
        let pattern = match self.system.matches_modulo_variants(pattern) {
            true => self.variant_normal(&self.computed(&operands, pattern), given)?,
            false => self.computed(&operands, pattern),
        };
        let (vars, values): (Vec<Var>, _) =
            given.iter().map(|(var, value)| (var, Some(value.clone()))).unzip();
        let places = if is_rule { MatchMode::Anywhere } else { MatchMode::Top };
        let compile = || MatchQuery::new(&pattern, &[], vars.clone(), places.into());
        let query = self
            .patterns
            .borrow_mut()
            .entry((pattern.clone(), vars.clone(), is_rule))
            .or_insert_with(compile)
            .clone();
        Ok(Matches::unfrozen(query, subject.clone(), values))
    }

    /// Reduces each part that has variant equations at its top, and values for all its variables.
    fn variant_normal(&self, pattern: &Term, given: &Subst) -> Result<Term, Stopped> {
        let has_variants = pattern.as_var().is_none() && self.system.has_variants(pattern.symbol());
        if has_variants
            && !pattern.is_ground()
            && pattern.var_occurrences().all(|var| given.get(var).is_some())
        {
            return self.normal(given, pattern);
        }
        let args = pattern.args().iter().map(|arg| deep(|| self.variant_normal(arg, given)));
        Ok(self.system.sig().with_args(pattern, args.collect::<Result<Vec<_>, _>>()?))
    }

    pub fn next_match(&self, matches: &mut Matches) -> Result<Option<(Subst, Context)>, Stopped> {
        Ok(matches.next(&self.rewriter)?.map(|found| (found.substitution, found.context)))
    }

    /// The ways in which a condition holds. Each of its unknowns must have a value.
    pub fn solutions(&self, condition: &[Fragment], bindings: Subst) -> Result<Vec<Subst>, Stopped> {
        let Some((first, later)) = condition.split_first() else { return Ok(vec![bindings]) };
        let normal = |term: &Term| self.normal(&bindings, term);
        let (pattern, subjects) = match first {
            Fragment::Match { pattern, subject } => (pattern, vec![normal(subject)?]),
            Fragment::Rewrite { subject, pattern } => (pattern, self.reachable(normal(subject)?)?),
            Fragment::Equal(term, _) | Fragment::Sort(term, _) => {
                let value = normal(term)?;
                let holds = match first {
                    Fragment::Equal(_, other) => value == normal(other)?,
                    Fragment::Sort(_, sort) => self.system.sig().has_sort(&value, *sort),
                    _ => false,
                };
                if holds {
                    return self.solutions(later, bindings);
                }
                self.refuted.borrow_mut().get_or_insert(value);
                return Ok(Vec::new());
            }
        };
        let mut found = Vec::new();
        for subject in subjects {
            let mut matches = self.matches(pattern, &subject, &bindings, false)?;
            while let Some((extended, _)) = self.next_match(&mut matches)? {
                found.extend(self.solutions(later, extended)?);
            }
        }
        Ok(found)
    }

    pub fn result(&self, rule: &Rule, bindings: &Subst, context: &Context) -> Result<Term, Stopped> {
        let replacement = self.computed(bindings, &rule.rhs);
        self.normal(&Subst::new(), &context.plug(self.system.sig(), replacement))
    }

    /// By the rules that have no unknowns.
    pub fn successors(&self, state: &Term) -> Result<Vec<Term>, Stopped> {
        self.successors_by(self.system.rules_used(), state)
    }

    pub fn successors_by(
        &self,
        rules: impl Iterator<Item = usize>,
        state: &Term,
    ) -> Result<Vec<Term>, Stopped> {
        let mut found = Vec::new();
        for rule in rules.map(|rule| &self.system.theory().rules[rule]) {
            if unknowns_of(self.system.sig(), rule).is_empty() {
                let mut matches = self.matches(&rule.lhs, state, &Subst::new(), true)?;
                while let Some((bindings, context)) = self.next_match(&mut matches)? {
                    for solution in self.solutions(&rule.condition, bindings)? {
                        found.push(self.result(rule, &solution, &context)?);
                    }
                }
            }
        }
        Ok(found)
    }

    fn reachable(&self, start: Term) -> Result<Vec<Term>, Stopped> {
        let (mut states, mut next) = (IndexSet::<Term>::from_iter([start]), 0);
        let nesting = self.nesting.replace(self.nesting.get() + 1);
        while next < states.len().min(MAX_CONDITION_STATES) && nesting < MAX_CONDITION_NESTING {
            let successors = deep(|| self.successors(&states[next]))?;
            states.extend(successors);
            next += 1;
        }
        self.nesting.set(nesting);
        Ok(states.into_iter().collect())
    }
}

/// Constants are shared, and must not stay marked as normal under these values of the parameters.
impl Drop for Ground<'_> {
    fn drop(&mut self) {
        let (vocabulary, sig) = (&self.system.vocabulary, self.system.sig());
        if vocabulary.has_defined_parameters() {
            let constants =
                sig.symbols().filter(|&(id, it)| it.arity() == 0 && vocabulary.reads_parameter_at(id));
            constants.for_each(|(id, _)| sig.constant(id).unmark(Mark::Computed));
        }
    }
}

/// The variables that a pattern computes with, and so cannot bind.
fn operands(sig: &Signature, pattern: &Term) -> impl Iterator<Item = Var> {
    let is_operation = |part: &&Term| sig.symbol(part.symbol()).smt_op().is_some();
    pattern
        .subterms_where(Term::has_smt_operator)
        .filter(is_operation)
        .flat_map(Term::var_occurrences)
        .unique()
}

/// The variables of a statement that its patterns do not bind.
pub fn unknowns(sig: &Signature, lhs: &Term, condition: &[Fragment], rhs: Option<&Term>) -> IndexSet<Var> {
    let mut found: IndexSet<Var> = operands(sig, lhs).collect();
    let mut bound = lhs.vars();
    for fragment in condition {
        let (pattern, used) = match fragment {
            Fragment::Match { pattern, subject } | Fragment::Rewrite { subject, pattern } => {
                (Some(pattern), vec![subject])
            }
            _ => (None, fragment.terms().collect()),
        };
        let used = used
            .into_iter()
            .flat_map(Term::var_occurrences)
            .chain(pattern.into_iter().flat_map(|it| operands(sig, it)));
        found.extend(used.filter(|var| !bound.contains(var)));
        bound.extend(pattern.into_iter().flat_map(Term::var_occurrences));
    }
    found.extend(rhs.into_iter().flat_map(Term::var_occurrences).filter(|var| !bound.contains(var)));
    found
}

pub fn unknowns_of(sig: &Signature, rule: &Rule) -> IndexSet<Var> {
    unknowns(sig, &rule.lhs, &rule.condition, Some(&rule.rhs))
}
