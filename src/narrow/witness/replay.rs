//! Checks a concrete run against the rules and the query as the user wrote them.
//!
//! It takes only values from the search. It instantiates, reduces, does arithmetic on constants and compares,
//! and so trusts neither unification, nor folding, nor any solver.

use super::trail::Trail;
use crate::constraint::{Answer, Formula, evaluate};
use crate::narrow::doubt::Failure;
use crate::narrow::encode::Encoder;
use crate::narrow::graph::Graph;
use crate::narrow::plan::Source;
use crate::narrow::positions::{positions, replace, replace_at, subterm_at};
use crate::narrow::query::{Query, Reach, Settings};
use crate::narrow::step::Stepper;
use crate::term::{Fragment, SmtOp, Stopped, Subst, Term, poll};

pub struct Run {
    /// Which of the query's starts it begins in.
    pub origin: usize,
    /// The values of the query's variables.
    pub bindings: Subst,
    /// The values of SMT constants that no equation defines.
    pub constants: Vec<(Term, Term)>,
    pub start: Term,
    pub moves: Vec<Move>,
}

pub struct Move {
    pub rule: usize,
    pub bindings: Subst,
    pub state: Term,
}

pub struct Replay<'g> {
    pub graph: &'g Graph,
    /// A number or truth value for each of the trail's variables that is left.
    pub values: Subst,
    pub constants: Vec<(Term, Term)>,
}

enum Halt {
    Failed(Failure),
    Stopped(Stopped),
}

impl From<Stopped> for Halt {
    fn from(stopped: Stopped) -> Self {
        Halt::Stopped(stopped)
    }
}

fn require(holds: bool, failure: impl FnOnce() -> Failure) -> Result<(), Halt> {
    if holds { Ok(()) } else { Err(Halt::Failed(failure())) }
}

impl Replay<'_> {
    pub fn run(&self, query: &Query, trail: &Trail) -> Result<Result<Run, Failure>, Stopped> {
        let run = self.propose(trail)?;
        Ok(self.verdict(query, &run)?.map(|()| run))
    }

    pub fn verdict(&self, query: &Query, run: &Run) -> Result<Result<(), Failure>, Stopped> {
        match self.check(query, run) {
            Ok(()) => Ok(Ok(())),
            Err(Halt::Failed(failure)) => Ok(Err(failure)),
            Err(Halt::Stopped(stopped)) => Err(stopped),
        }
    }

    /// Reduces and calculates by turns, until neither changes the term.
    pub fn evaluate(&self, term: &Term) -> Result<Term, Stopped> {
        let system = &self.graph.system;
        let mut term = self.values.apply(system.sig(), term);
        loop {
            poll()?;
            let reduced = system.reduce(&evaluate(system.sig(), &self.with_constants(&term)))?;
            if reduced == term {
                return Ok(reduced);
            }
            term = reduced;
        }
    }

    fn with_constants(&self, term: &Term) -> Term {
        let sig = self.graph.system.sig();
        self.constants
            .iter()
            .fold(term.clone(), |term, (constant, value)| replace(sig, &term, constant, value))
    }

    fn under(&self, bindings: &Subst, term: &Term) -> Result<Term, Stopped> {
        self.evaluate(&bindings.apply(self.graph.system.sig(), term))
    }

    /// Reads the run off the trail, forwards.
    fn propose(&self, trail: &Trail) -> Result<Run, Stopped> {
        let concrete = |bindings: &Subst| {
            bindings
                .iter()
                .map(|(var, value)| Ok((var, self.evaluate(value)?)))
                .collect::<Result<Subst, Stopped>>()
        };
        let mut stages: Vec<_> = trail.stages.iter().collect();
        let mut states: Vec<Term> = stages
            .iter()
            .flat_map(|stage| &stage.state)
            .map(|s| self.evaluate(s))
            .collect::<Result<_, _>>()?;
        if self.graph.settings.backward {
            stages.reverse();
            states.reverse();
        }
        let mut run = Run {
            origin: 0,
            bindings: concrete(&trail.query_bindings())?,
            constants: self.constants.clone(),
            start: states[0].clone(),
            moves: Vec::new(),
        };
        for stage in stages {
            match stage.source {
                Source::Start(origin) => run.origin = origin,
                Source::Rule(rule) => {
                    let state = states[run.moves.len() + 1].clone();
                    run.moves.push(Move { rule, bindings: concrete(&stage.bindings)?, state });
                }
                Source::Target => {}
            }
        }
        Ok(run)
    }

    fn check(&self, query: &Query, run: &Run) -> Result<(), Halt> {
        let sig = self.graph.system.sig();
        let ends_wrongly = |state: &Term| Halt::Failed(Failure::Target(state.clone()));
        let (start, conjuncts) = query.starts.get(run.origin).ok_or_else(|| ends_wrongly(&run.start))?;
        for (constant, value) in &run.constants {
            let vocabulary = &self.graph.system.vocabulary;
            let is_number = value.args().is_empty() && vocabulary.is_interpreted(value);
            require(vocabulary.is_free_constant(constant) && is_number, || {
                Failure::Condition(constant.clone())
            })?;
        }
        self.check_sorts(&run.bindings)?;
        require(self.under(&run.bindings, start)? == run.start, || Failure::Target(run.start.clone()))?;
        for conjunct in conjuncts.iter().chain(&query.constraint) {
            let value = self.under(&run.bindings, conjunct)?;
            let is_true = sig.top_symbol(&value).and_then(|symbol| symbol.smt_op()) == Some(SmtOp::True);
            require(is_true, || Failure::Condition(value))?;
        }
        for term in &query.irreducible {
            let instance = evaluate(sig, &run.bindings.apply(sig, term));
            require(self.evaluate(&instance)? == instance, || Failure::Condition(instance))?;
        }
        let length_fits = match query.reach {
            Reach::OneStep => run.moves.len() == 1,
            reach => reach.admits_no_step() || !run.moves.is_empty(),
        };
        require(length_fits, || Failure::Target(run.start.clone()))?;
        let mut state = &run.start;
        for next in &run.moves {
            self.check_move(state, next)?;
            state = &next.state;
        }
        let is_target = self.under(&run.bindings, &query.target)? == *state;
        require(is_target && (query.reach != Reach::Terminal || self.is_terminal(state)?), || {
            Failure::Target(state.clone())
        })
    }

    fn check_sorts(&self, bindings: &Subst) -> Result<(), Halt> {
        let ill_sorted =
            bindings.iter().find(|(var, value)| !self.graph.system.sig().has_sort(value, var.sort));
        ill_sorted.map_or(Ok(()), |(_, value)| Err(Halt::Failed(Failure::Condition(value.clone()))))
    }

    fn check_move(&self, state: &Term, next: &Move) -> Result<(), Halt> {
        let (sig, rule) = (self.graph.system.sig(), &self.graph.system.theory().rules[next.rule]);
        let instance = |term: &Term| self.under(&next.bindings, term);
        let failure = || Failure::Step { rule: next.rule, state: state.clone() };
        require(self.graph.system.uses(rule), failure)?;
        self.check_sorts(&next.bindings)?;
        for fragment in &rule.condition {
            match fragment {
                Fragment::Equal(a, b) | Fragment::Match { subject: a, pattern: b } => {
                    let value = instance(a)?;
                    require(value == instance(b)?, || Failure::Condition(value))?;
                }
                Fragment::Sort(term, sort) => require(sig.has_sort(&instance(term)?, *sort), failure)?,
                Fragment::Rewrite { .. } => require(false, failure)?,
            }
        }
        let (lhs, rhs) = (instance(&rule.lhs)?, instance(&rule.rhs)?);
        for path in positions(sig, state, sig.kind_of(&lhs)) {
            if *subterm_at(state, &path) == lhs
                && self.evaluate(&replace_at(sig, state, &path, &rhs))? == next.state
            {
                return Ok(());
            }
        }
        require(false, failure)
    }

    /// Rules may have variables that only a solver can choose, so this one check needs unification and arithmetic.
    fn is_terminal(&self, state: &Term) -> Result<bool, Stopped> {
        let system = &*self.graph.system;
        let (terms, mut doubts) = ([state.clone()], Vec::new());
        let mut stepper = Stepper {
            system,
            terms: &terms,
            irreducible: &[],
            settings: Settings::default(),
            doubts: &mut doubts,
        };
        for rule in &self.graph.plan.rules {
            for step in stepper.steps(rule)? {
                let mut encoder = Encoder::new(&system.vocabulary, 0);
                let facts =
                    step.facts.iter().map(|fact| encoder.fact(&fact.map(|term| self.with_constants(term))));
                if system.solver.is_satisfiable(&Formula::and(facts.collect())) != Answer::No {
                    return Ok(false);
                }
            }
        }
        Ok(doubts.is_empty() && self.graph.plan.doubts.is_empty())
    }
}
