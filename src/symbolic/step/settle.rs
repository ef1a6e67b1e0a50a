//! Reducing the result of a step until all its instances are normal forms.
//!
//! Unification takes a waiting call at face value, and so would miss what its instances reduce to. Each is therefore
//! got rid of: a number becomes a delayed atom, a test a case for each outcome, and anything else a case for each
//! constructor of an argument. One that remains is an obstacle.

use super::attempt::Attempt;
use crate::constraint::evaluate;
use crate::rewrite::Plan;
use crate::symbolic::obstacle::Obstacle;
use crate::symbolic::plan::Source;
use crate::symbolic::positions::replace;
use crate::symbolic::reduce::{Exit, Flow};
use crate::term::{Fresh, Subst, Term, Var, deep};

/// How often one step splits a variable of an infinite sort.
const MAX_UNFOLDINGS: usize = 3;

/// How often one step makes a part of a rest known, since a test needs it, and what one with several cases counts for.
const MAX_DEMANDS: usize = 32;
const BRANCHING_DEMANDS: usize = 8;

pub struct Settled {
    pub subst: Subst,
    pub delayed: Vec<(Term, Term)>,
    pub pending: Vec<(Term, Term)>,
    pub result: Vec<Term>,
    pub fresh: Fresh,
    pub obstacle: Option<Obstacle>,
}

impl Attempt<'_, '_, '_> {
    pub fn settle(mut self, result: &[Term]) -> Flow<Settled> {
        let (system, stepping) = (self.stepper.system, self.stepper.stepping);
        self.result = result.iter().map(|term| self.instance(term)).collect();
        let (mut unfoldings, mut demands, mut guessed) = (0, 0, Vec::new());
        loop {
            self.solve_equations()?;
            self.reduce_result()?;
            if stepping.as_maude
                || !(self.refine(&mut unfoldings)? || self.learn_of_rests(&mut demands, &mut guessed)?)
            {
                break;
            }
        }
        if let Some(state) = self.result.first().filter(|_| !matches!(self.source, Source::Start(_))) {
            if self.stepper.plan.layouts.as_ref().is_some_and(|layouts| !layouts.admit(system, state)) {
                return Err(Exit::Empty);
            }
            if let Some(invariants) = &self.stepper.plan.invariants {
                let is_possible = invariants.admit(self.reducer.encoder, &self.result);
                self.reducer.assume(is_possible)?;
            }
        }
        for horizon in self.stepper.plan.horizons.iter().filter(|_| matches!(self.source, Source::Rule(_))) {
            let within = horizon.admits(self.reducer.encoder, &self.result);
            self.reducer.assume(within)?;
        }
        if let Some(state) = self.result.first().filter(|_| !stepping.backward) {
            self.reducer.forbid_zero_divisor(state)?;
            let waiting = self.reducer.waiting_part(state).cloned().map(Obstacle::Waiting);
            self.obstacle = self.obstacle.or(waiting);
        }
        if let Some(state) = self.result.first_mut().filter(|_| stepping.as_maude) {
            let decided = system.reduce_as_maude(state)?;
            if decided != *state {
                self.obstacle = Some(Obstacle::DecidedOnVariables(std::mem::replace(state, decided)));
            }
        }
        let is_arithmetic =
            |(a, b): &(Term, Term)| system.vocabulary.is_arithmetic(a) && system.vocabulary.is_arithmetic(b);
        let (delayed, pending) = self.waiting.into_iter().partition(is_arithmetic);
        let Attempt { subst, result, fresh, obstacle, .. } = self;
        Ok(Settled { subst, delayed, pending, result, fresh, obstacle })
    }

    /// Backwards the result is a left side, which is matched and never reduced.
    fn reduce_result(&mut self) -> Flow<()> {
        for position in 0..self.result.len() {
            let term = &self.result[position];
            self.result[position] = match self.stepper.stepping.backward {
                true => self.with_numbers(&evaluate(self.stepper.system.sig(), term))?,
                false => self.reducer.reduce(term)?,
            };
        }
        Ok(())
    }

    /// Makes a value of each pattern such as `s N`.
    fn with_numbers(&mut self, term: &Term) -> Flow<Term> {
        let system = self.stepper.system;
        let Some(numbers) = system.vocabulary.numbers.as_ref().filter(|_| !term.is_ground()) else {
            return Ok(term.clone());
        };
        if numbers.spells(term.symbol()) {
            return self.reducer.reduce(term);
        }
        let args = term.args().iter().map(|arg| deep(|| self.with_numbers(arg))).collect::<Flow<Vec<_>>>()?;
        Ok(system.sig().with_args(term, args))
    }

    /// Takes one waiting call out of the state or of an equation on structure, if it can.
    fn refine(&mut self, unfoldings: &mut usize) -> Flow<bool> {
        let (system, vocabulary) = (self.stepper.system, &self.stepper.system.vocabulary);
        let state = self.result.first().filter(|_| !self.stepper.stepping.backward);
        let on_structure =
            self.waiting.iter().filter(|(a, b)| !vocabulary.is_arithmetic(a) || !vocabulary.is_arithmetic(b));
        let terms = state.into_iter().chain(on_structure.flat_map(|(a, b)| [a, b]));
        let calls: Vec<Term> = terms.filter_map(|term| self.reducer.waiting_part(term)).cloned().collect();
        let finite_in =
            |term: &Term| vocabulary.logical_vars(term).find(|var| system.constructors.is_finite(var.sort));
        if self.decompose() || self.undo_mapping()? {
            return Ok(true);
        }
        if self.stepper.plan.splits_finite
            && let Some(var) = self.result.first().and_then(finite_in)
        {
            return self.split(var);
        }
        if let Some(var) = self.deciding_variable() {
            return self.split(var);
        }
        for call in &calls {
            if self.abstract_part(call)? {
                return Ok(true);
            }
            if let Some(var) = finite_in(call) {
                return self.split(var);
            }
        }
        for call in calls.iter().filter(|call| *unfoldings < MAX_UNFOLDINGS && system.is_shallow(call)) {
            if let Some(var) =
                vocabulary.logical_vars(call).find(|var| system.constructors.is_known(var.sort))
            {
                *unfoldings += 1;
                return self.split(var);
            }
        }
        // The search can go on as if the number were one, but it then proves nothing.
        let state = self.result.first().filter(|_| !self.stepper.stepping.backward);
        let number = state.and_then(|state| self.reducer.waiting_part(state));
        let Some(number) = number.filter(|call| system.is_value_sort(call.sort())).cloned() else {
            return Ok(false);
        };
        self.obstacle = Some(Obstacle::Partial(number.clone()));
        self.delay(&number);
        Ok(true)
    }

    /// A backward search under `{auto}` forgets its atoms, so it first draws what it can from them.
    fn learn_of_rests(&mut self, demands: &mut usize, guessed: &mut Vec<Term>) -> Flow<bool> {
        let is_step = !matches!(self.source, Source::Start(_));
        if !(is_step && self.stepper.stepping.backward && self.stepper.system.scope.is_auto)
            || self.waiting.is_empty()
        {
            return Ok(false);
        }
        if *demands < MAX_DEMANDS {
            let cases = if self.rule_out_owise()? { Some(usize::MAX) } else { self.demand_element()? };
            if let Some(cases) = cases {
                *demands += if cases == 1 { 1 } else { BRANCHING_DEMANDS };
                return Ok(true);
            }
        }
        self.guess_inner_value(guessed)
    }

    /// A backward step splits the variables of finite sorts in its atoms. If they are too many for that, this is one at
    /// whose place an equation of the atom's function has a pattern.
    fn deciding_variable(&self) -> Option<Var> {
        let (system, waiting) =
            (self.stepper.system, self.waiting.iter().filter(|_| self.stepper.stepping.backward));
        let atoms: Vec<&Term> =
            waiting.flat_map(|(a, b)| [a, b]).filter_map(|it| self.reducer.waiting_part(it)).collect();
        let vars = atoms.iter().flat_map(|atom| system.vocabulary.logical_vars(atom));
        if !system.constructors.are_too_many(vars) {
            return None;
        }
        let is_read = |function: &Term, parent: &Term, position: usize| {
            let sides =
                system.equations_for(function.symbol()).iter().map(|&it| &system.theory().equations[it].lhs);
            let mut patterns = sides.flat_map(Term::subterms).filter(|part| part.symbol() == parent.symbol());
            patterns.any(|pattern| pattern.args().get(position).is_some_and(|arg| arg.as_var().is_none()))
        };
        let has_cases =
            |var: &Var| system.vocabulary.is_logical(*var) && system.constructors.is_finite(var.sort);
        for atom in atoms {
            for parent in atom.subterms().filter(|part| !part.is_multiset()) {
                let read =
                    parent.args().iter().enumerate().filter(|(position, _)| is_read(atom, parent, *position));
                if let Some(var) = read.filter_map(|(_, arg)| arg.as_var()).find(has_cases) {
                    return Some(var);
                }
            }
        }
        None
    }

    fn split(&mut self, var: Var) -> Flow<bool> {
        let system = self.stepper.system;
        let mut cases = system.constructors.of(var.sort, &mut self.fresh);
        let case = cases.swap_remove(self.reducer.choose(cases.len(), &system.sig().var(var))?);
        self.instantiate(&Subst::from_iter([(var, case)]));
        Ok(true)
    }

    /// Replaces the outermost test or number in a waiting call that has a value in every instance.
    fn abstract_part(&mut self, call: &Term) -> Flow<bool> {
        let (system, vocabulary) = (self.stepper.system, &self.stepper.system.vocabulary);
        let evaluation = system.rewriter.plan(call.symbol());
        if self.reducer.is_waiting(call) {
            if let Plan::Branch(outcomes) = evaluation
                && system.partial_part(&call.args()[0])?.is_none()
            {
                let arm = self.reducer.choose(outcomes.len(), call)?;
                self.replace(call, &call.args()[arm + 1]);
                self.unsolved.push((call.args()[0].clone(), outcomes[arm].clone()));
                return Ok(true);
            }
            if vocabulary.is_arithmetic(call) && system.partial_part(call)?.is_none() {
                if vocabulary.is_bool(call.sort()) {
                    let truth = vocabulary
                        .truth(call.sort(), self.reducer.choose(2, call)? == 0)
                        .ok_or(Exit::Empty)?;
                    self.replace(call, &truth);
                    self.unsolved.push((call.clone(), truth));
                } else {
                    self.delay(call);
                }
                return Ok(true);
            }
        }
        for (position, arg) in call.args().iter().enumerate() {
            if evaluation.is_eager(position)
                && self.reducer.waiting_part(arg).is_some()
                && self.abstract_part(arg)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn delay(&mut self, number: &Term) {
        let system = self.stepper.system;
        let sort = system.vocabulary.value_sort(number.sort()).unwrap_or(number.sort());
        let unknown = system.sig().var(self.fresh.var(sort));
        self.replace(number, &unknown);
        self.unsolved.push((unknown, number.clone()));
    }

    /// In the result, and in the equations on structure.
    fn replace(&mut self, old: &Term, new: &Term) {
        let (vocabulary, sig) = (&self.stepper.system.vocabulary, self.stepper.system.sig());
        let on_structure =
            |(a, b): &mut (Term, Term)| !vocabulary.is_arithmetic(a) || !vocabulary.is_arithmetic(b);
        let changed = self.waiting.extract_if(.., on_structure);
        self.unsolved.extend(changed.map(|(a, b)| (replace(sig, &a, old, new), replace(sig, &b, old, new))));
        self.result.iter_mut().for_each(|term| *term = replace(sig, term, old, new));
    }
}
