//! Solving a transition's condition, after its left side has matched or unified. Each solution is a case.

use std::ops::ControlFlow;

use super::Stepper;
use crate::symbolic::obstacle::Obstacle;
use crate::symbolic::plan::Source;
use crate::symbolic::reduce::{Exit, Flow, Reducer};
use crate::symbolic::relax::{Purpose, Relaxed, Test};
use crate::term::{Fresh, Hook, SortId, Subst, Term, Var, deep, poll};

/// How many steps the search for a rewrite condition may take, and how deeply such searches may nest.
const MAX_CONDITION_STEPS: usize = 40;
const MAX_CONDITION_NESTING: usize = 40;

pub struct Attempt<'a, 'e, 's> {
    pub stepper: &'a Stepper<'a>,
    pub reducer: &'a mut Reducer<'e, 's>,
    pub source: Source,
    pub subst: Subst,
    pub fresh: Fresh,
    /// Equations to look at, since they are new or were instantiated.
    pub unsolved: Vec<(Term, Term)>,
    /// Equations of reduced terms, of which one waits.
    pub waiting: Vec<(Term, Term)>,
    pub result: Vec<Term>,
    /// Why the step may be wrong, although it can be taken.
    pub obstacle: Option<Obstacle>,
    /// The element that `undo_mapping` last traced, the call on the remaining ones, and the number of its source.
    pub undone: Option<(Term, Term, usize)>,
    nesting: usize,
}

impl<'a, 'e, 's> Attempt<'a, 'e, 's> {
    pub fn new(
        stepper: &'a Stepper,
        reducer: &'a mut Reducer<'e, 's>,
        source: Source,
        subst: Subst,
        fresh: Fresh,
    ) -> Self {
        let (unsolved, waiting, result) = Default::default();
        Attempt {
            stepper,
            reducer,
            source,
            subst,
            fresh,
            unsolved,
            waiting,
            result,
            obstacle: None,
            undone: None,
            nesting: 0,
        }
    }

    /// A variable that nothing has bound becomes an unknown.
    pub fn instance(&mut self, term: &Term) -> Term {
        let sig = self.stepper.system.sig();
        sig.replace_vars(term, &mut |var| {
            if self.subst.get(var).is_none() {
                let unknown = sig.var(self.fresh.var(var.sort));
                self.reducer.assume_ranges(&unknown);
                self.subst.bind(var, unknown);
            }
            self.subst.get(var).cloned()
        })
    }

    fn normal(&mut self, term: &Term) -> Flow<Term> {
        let instance = self.instance(term);
        self.reducer.reduce(&instance)
    }

    /// What a pattern has matched is compared as it is, since it may come from a lazy argument.
    fn matched(&mut self, term: &Term) -> Flow<Term> {
        let instance = self.instance(term);
        let is_final = term.as_var().is_some() && !self.stepper.system.vocabulary.is_open(&instance);
        if is_final { Ok(instance) } else { self.reducer.reduce(&instance) }
    }

    pub fn solve(&mut self, tests: &[Test]) -> Flow<()> {
        let sig = self.stepper.system.sig();
        for test in tests {
            match test {
                Test::Equal(a, b) => {
                    let pair = (self.instance(a), self.instance(b));
                    self.unsolved.push(pair);
                }
                Test::Same(var, other) => {
                    let (a, b) = (self.matched(&sig.var(*var))?, self.matched(other)?);
                    self.require(a, b)?;
                }
                Test::Bind(var, stand_in) => {
                    let matched = self.matched(&sig.var(*stand_in))?;
                    self.subst.bind(*var, matched.clone());
                    self.require_sort(&matched, var.sort)?;
                }
                Test::Peel { whole, pattern, inner } => {
                    let whole = self.matched(&sig.var(*whole))?;
                    self.subst.bind(*inner, self.reducer.peel(pattern, &whole)?.ok_or(Exit::Empty)?);
                }
                Test::Stuck(_) => unreachable!("only a definition matches an SMT operator as it is written"),
                Test::Fraction(var) => {
                    let matched = self.matched(&sig.var(*var))?;
                    self.reducer.may_take_apart(&matched)?;
                }
                Test::Sort(term, sort) => {
                    let term = self.normal(term)?;
                    self.require_sort(&term, *sort)?;
                }
                Test::Match(pattern, subject) => {
                    let subject = self.normal(subject)?;
                    let subject = self.reducer.as_unknown(subject, &mut self.fresh)?;
                    self.require_match(pattern, subject)?;
                }
                Test::Rewrite(pattern, subject) => {
                    let start = self.normal(subject)?;
                    let reached = self.reach_from(start)?;
                    self.require_match(pattern, reached)?;
                }
            }
            self.solve_equations()?;
            self.enumerate()?;
        }
        Ok(())
    }

    /// A case for each value of those unknowns that the solver could not follow, once they have few.
    fn enumerate(&mut self) -> Flow<()> {
        let (stepper, Source::Rule(rule)) = (self.stepper, self.source) else { return Ok(()) };
        for &var in stepper.plan.enumerated[rule].iter().filter(|_| !stepper.stepping.backward) {
            let Some(unknown) = self.subst.get(var).and_then(Term::as_var) else { continue };
            if let Some(numeral) = self.reducer.each_value(unknown)? {
                self.instantiate(&Subst::from_iter([(unknown, numeral)]));
            }
        }
        Ok(())
    }

    pub fn solve_equations(&mut self) -> Flow<()> {
        while let Some((a, b)) = self.unsolved.pop() {
            let (a, b) = (self.reducer.reduce_to_formula(&a)?, self.reducer.reduce_to_formula(&b)?);
            self.require(a, b)?;
        }
        Ok(())
    }

    /// Keeps the instances for which two reduced terms are equal.
    fn require(&mut self, a: Term, b: Term) -> Flow<()> {
        let (system, vocabulary) = (self.stepper.system, &self.stepper.system.vocabulary);
        if let Some(formula) = self.reducer.equal(&a, &b)? {
            self.reducer.forbid_zero_divisor(&a)?;
            self.reducer.forbid_zero_divisor(&b)?;
            return self.reducer.assume(formula);
        }
        if vocabulary.as_truth(&b) == Some(true) && system.is_conjunction(&a) {
            self.unsolved
                .extend(system.conjuncts(&a).into_iter().rev().map(|part| (part.clone(), b.clone())));
            return Ok(());
        }
        let equality = system.sig().top_symbol(&a).and_then(|symbol| symbol.special());
        let says_equal =
            equality.is_some_and(|it| it.hook == Hook::Equality && it.term("equalTerm") == Some(&b));
        let (left, right) = if let ([x, y], true) = (a.args(), says_equal) { (x, y) } else { (&a, &b) };
        if self.reducer.waiting_part(left).or(self.reducer.waiting_part(right)).is_none() {
            let (left, right) = (self.reducer.reduce(left)?, self.reducer.reduce(right)?);
            return self.unify(&left, &right, &[]);
        }
        self.waiting.push((a, b));
        Ok(())
    }

    fn require_sort(&mut self, term: &Term, sort: SortId) -> Flow<()> {
        let system = self.stepper.system;
        match self.reducer.has_sort(term, sort)? {
            Some(true) => Ok(()),
            Some(false) => Err(Exit::Empty),
            None if system.vocabulary.rests_on_memberships(sort) => {
                Err(Exit::Obstructed(Obstacle::Membership(term.clone())))
            }
            None => {
                let var = self.fresh.var(sort);
                self.bind_by_unifying(&system.sig().var(var), term, &[var])
            }
        }
    }

    fn require_match(&mut self, relaxed: &Relaxed, subject: Term) -> Flow<()> {
        let (vocabulary, sig) = (&self.stepper.system.vocabulary, self.stepper.system.sig());
        let is_known = |var: &Var| self.subst.get(*var).is_none_or(|value| !vocabulary.is_open(value));
        let takes_all = relaxed.repeated.is_empty()
            && relaxed.term.as_var().is_some_and(|it| sig.has_sort(&subject, it.sort));
        if takes_all || (!vocabulary.is_open(&subject) && relaxed.repeated.iter().all(is_known)) {
            let mut matches = Vec::new();
            let _ = relaxed.pattern.for_each_match(sig, &subject, &self.subst, &mut |found| {
                matches.push(found.clone());
                ControlFlow::Continue(())
            });
            poll()?;
            self.subst = matches.swap_remove(self.reducer.choose(matches.len(), &subject)?);
            return Ok(());
        }
        let unbound: Vec<Var> =
            relaxed.term.vars().into_iter().filter(|&var| self.subst.get(var).is_none()).collect();
        let pattern = self.instance(&relaxed.term);
        let flexible: Vec<Var> = unbound.iter().filter_map(|&var| self.subst.get(var)?.as_var()).collect();
        self.bind_by_unifying(&pattern, &subject, &flexible)
    }

    /// The `flexible` variables take any term. If the subject waits they stay unknowns, which are constructor terms.
    fn bind_by_unifying(&mut self, pattern: &Term, subject: &Term, flexible: &[Var]) -> Flow<()> {
        if self.reducer.waiting_part(subject).is_none() {
            return self.unify(pattern, subject, flexible);
        }
        if let Some(part) = self.stepper.system.partial_part(subject)? {
            self.obstacle = Some(Obstacle::Partial(part));
        }
        self.unsolved.push((pattern.clone(), subject.clone()));
        Ok(())
    }

    /// Unifies the shapes, and leaves the values to the solver.
    fn unify(&mut self, a: &Term, b: &Term, flexible: &[Var]) -> Flow<()> {
        let (vocabulary, sig) = (&self.stepper.system.vocabulary, self.stepper.system.sig());
        let mut values: Vec<(Term, Term)> = Vec::new();
        let pair = [a, b].map(|side| {
            vocabulary.map_values(side, &mut |value| {
                if value.as_var().is_some_and(|var| flexible.contains(&var)) {
                    return value.clone();
                }
                let stand_in = sig.var(self.fresh.var(value.sort()));
                values.push((stand_in.clone(), value.clone()));
                stand_in
            })
        });
        let unifiers = self.stepper.unify(&[pair.into()], &[], &mut self.fresh)?;
        let unifier = &unifiers[self.reducer.choose(unifiers.len(), a)?];
        self.instantiate(unifier);
        values
            .into_iter()
            .try_for_each(|(stand_in, value)| self.require(unifier.apply(sig, &stand_in), value))
    }

    /// Applies a substitution for logical variables to all that is known so far.
    pub fn instantiate(&mut self, later: &Subst) {
        let sig = self.stepper.system.sig();
        later.iter().for_each(|(_, value)| self.reducer.assume_ranges(value));
        self.subst = self.subst.then(sig, later);
        self.unsolved.append(&mut self.waiting);
        let sides = self.unsolved.iter_mut().flat_map(|(a, b)| [a, b]);
        sides.chain(&mut self.result).for_each(|term| *term = later.apply(sig, term));
    }

    /// A case for each term that the start rewrites to, in any number of steps.
    fn reach_from(&mut self, mut state: Term) -> Flow<Term> {
        let (stepper, Source::Rule(rule)) = (self.stepper, self.source) else { return Err(Exit::Empty) };
        let mut seen = Vec::new();
        while !seen.contains(&state) {
            let is_out_of_reach = stepper.stepping.backward
                || stepper.system.vocabulary.is_open(&state)
                || seen.len() > MAX_CONDITION_STEPS
                || self.nesting > MAX_CONDITION_NESTING;
            if is_out_of_reach {
                return Err(Exit::Obstructed(Obstacle::RewriteCondition(rule)));
            }
            let mut options = Vec::new();
            for transition in &stepper.plan.rules {
                options
                    .extend(stepper.applications(transition, &state)?.into_iter().map(|it| (transition, it)));
            }
            let Some(chosen) = self.reducer.choose(options.len() + 1, &state)?.checked_sub(1) else {
                return Ok(state);
            };
            let (transition, (subst, next, _)) = options.swap_remove(chosen);
            let mut inner = Attempt::new(stepper, self.reducer, transition.source, subst, self.fresh.clone());
            inner.nesting = self.nesting + 1;
            state.for_each_var(|var| inner.subst.bind(var, stepper.system.sig().var(var)));
            deep(|| inner.solve(&transition.form(stepper.system, Purpose::Matching).tests))?;
            seen.push(std::mem::replace(&mut state, inner.normal(&next)?));
            if !inner.waiting.is_empty() || inner.obstacle.is_some() {
                return Err(Exit::Obstructed(Obstacle::RewriteCondition(rule)));
            }
            self.fresh = inner.fresh;
        }
        Err(Exit::Empty)
    }
}
