//! Runs a migrated model in lockstep with its original, along seeded random runs.
//!
//! In each state that is visited, both models must have the same instantaneous steps, and for each of several
//! durations the same ticks. So the runs of each that are seen are runs of the other. The result is executed
//! from its final text; all that the check shares with the translation is the meaning of timestamps.

use std::collections::BTreeSet;
use std::rc::Rc;

use dashu_ratio::RBig;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::concrete::{self, Decoder};
use super::model::Model;
use super::plan::{Plan, Translation};
use super::pretty::tokens;
use super::value::name_of;
use super::value::{INFINITY, Value};
use crate::mixfix::{PrintOptions, Printer};
use crate::module::Module;
use crate::rewrite::{Applications, Rewriter};
use crate::syntax::{Diagnostic, Name};
use crate::term::{Literal, MatchMode, Rule, Stopped, Subst, Term, Theory, Var, poll_states};
use crate::timed::{Analysis, Clock, TickMode};

const RUNS: usize = 16;
const STEPS: usize = 60;
/// Besides those up to a tick's limit, and just past it.
const DURATIONS: usize = 4;

enum Fault {
    Differs(String),
    Stopped(Stopped),
}

impl From<Stopped> for Fault {
    fn from(reason: Stopped) -> Self {
        Fault::Stopped(reason)
    }
}

/// Says what was compared.
pub fn verify(
    model: &Model,
    plan: &Plan,
    translation: &Translation,
    result: &Module,
) -> Result<String, Diagnostic> {
    let mut lockstep = Lockstep::new(model, plan, result);
    let outcome = match translation.starts.is_empty() {
        true => Err(Fault::Differs(
            "there is no initial state: add a command, or a constant of sort GlobalSystem".to_string(),
        )),
        false => translation.starts.iter().try_for_each(|(start, text)| lockstep.run_from(start, text)),
    };
    let (name, span) = (model.top.name(), model.top.source().name.span);
    match outcome {
        Ok(()) => Ok(lockstep.summary()),
        Err(Fault::Differs(why)) => {
            Err(Diagnostic::error(span, format!("the migration of `{name}` is not verified")).with_note(why))
        }
        Err(Fault::Stopped(why)) => {
            Err(Diagnostic::error(span, format!("the migration of `{name}` is not verified: {why}")))
        }
    }
}

/// A theory whose ticks run only when they are asked for by label.
struct Side {
    rewriter: Rewriter,
    /// The label of each tick, and the variable by which it chooses its duration.
    ticks: Vec<(Name, Option<Var>)>,
}

impl Side {
    fn new(
        mut theory: Theory,
        as_tick: impl Fn(&Rule) -> Option<Option<Var>>,
        run: impl Fn(Theory) -> Rewriter,
    ) -> Self {
        let mut ticks = Vec::new();
        for rule in &mut theory.rules {
            if let Some(choice) = as_tick(rule) {
                let label = Name::new(&format!("tick {}", ticks.len()));
                (rule.info.label, rule.info.nonexec) = (Some(label), true);
                ticks.push((label, choice));
            }
        }
        Side { rewriter: run(theory), ticks }
    }

    fn results(&self, mut applications: Applications) -> Result<Vec<(Option<Name>, Term)>, Stopped> {
        let mut results = Vec::new();
        while let Some(application) = applications.next(&self.rewriter)? {
            results.push((self.rewriter.theory().rules[application.rule].info.label, application.result));
        }
        Ok(results)
    }

    fn steps(&self, state: &Term) -> Result<Vec<(Option<Name>, Term)>, Stopped> {
        self.results(Applications::all(state.clone(), MatchMode::Anywhere.into()))
    }

    fn ticks(&self, state: &Term, choice: &Term) -> Result<Vec<Term>, Stopped> {
        let mut results = Vec::new();
        for &(label, var) in self
            .ticks
            .iter()
            .filter(|it| it.1.is_none_or(|var| self.rewriter.signature().has_sort(choice, var.sort)))
        {
            let given: Subst = var.map(|var| (var, choice.clone())).into_iter().collect();
            let applications =
                Applications::labelled(state.clone(), label, &given, MatchMode::Anywhere.into());
            results.extend(self.results(applications)?.into_iter().map(|it| it.1));
        }
        Ok(results)
    }
}

struct Lockstep<'a> {
    model: &'a Model,
    plan: &'a Plan,
    result: &'a Module,
    original: Side,
    migrated: Side,
    /// Proposes the durations at which something happens.
    maximal: Analysis,
    decoder: Decoder<'a>,
    random: fastrand::Rng,
    states: FxHashSet<Term>,
    /// How many instantaneous steps and how many ticks were matched, and how many ticks both refused.
    counts: [usize; 3],
    labels: BTreeSet<Name>,
}

impl<'a> Lockstep<'a> {
    fn new(model: &'a Model, plan: &'a Plan, result: &'a Module) -> Self {
        let (vocabulary, theory) = (&model.vocabulary, model.top.theory());
        let as_tick = |rule: &Rule| {
            vocabulary.tick(rule).filter(|it| it.choice.is_some() || !rule.info.nonexec).map(|it| it.choice)
        };
        let chosen = name_of(if plan.stamps.is_empty() { &plan.names.duration } else { &plan.names.until });
        let is_chosen = |var: &Var| var.name.to_string() == chosen;
        let as_migrated_tick =
            |rule: &Rule| rule.rhs.var_occurrences().find(is_chosen).filter(|_| rule.info.nonexec).map(Some);
        Lockstep {
            original: Side::new((**theory).clone(), as_tick, |theory| Rewriter::new(Rc::new(theory))),
            migrated: Side::new((**result.theory()).clone(), as_migrated_tick, concrete::rewriter),
            maximal: Analysis::new(theory, vocabulary.clone(), &TickMode::Maximal, &Clock::Unbounded),
            decoder: Decoder::new(model, plan, result.signature()),
            random: fastrand::Rng::with_seed(1),
            states: FxHashSet::default(),
            counts: [0; 3],
            labels: BTreeSet::new(),
            model,
            plan,
            result,
        }
    }

    fn summary(&self) -> String {
        let [steps, ticks, refusals] = self.counts;
        let instantaneous = self.model.steps.iter().filter(|step| step.duration.is_none());
        let unseen = instantaneous
            .filter_map(|it| it.rule.info.label)
            .filter(|it| !self.labels.contains(it))
            .unique()
            .join(", ");
        let unseen =
            if unseen.is_empty() { unseen } else { format!(" These rules never applied: {unseen}.") };
        format!(
            "{}: in {} states, both models took the same {steps} steps and {ticks} ticks, and refused the same {refusals} ticks.{unseen}",
            self.model.top.name(),
            self.states.len()
        )
    }

    fn run_from(&mut self, start: &Term, text: &str) -> Result<(), Fault> {
        let (model, mut text) = (self.model, text.replace(&self.plan.names.end, INFINITY));
        for (parameter, variable) in model.parameters.iter().zip(&self.plan.names.parameters) {
            let value =
                model.number(&self.original.rewriter.reduce(&model.signature().constant(parameter.symbol))?);
            let value = value
                .ok_or_else(|| Fault::Differs(format!("the original gives `{}` no value", parameter.name)))?;
            text = text.replace(variable, &model.domain().text(&Value::number(value)));
        }
        let twin =
            self.result.grammar().parser(self.result.signature()).term(&tokens(&text), &mut Vec::new());
        let twin = self
            .migrated
            .rewriter
            .reduce(&twin.ok_or(Fault::Differs("the initial state does not parse".to_string()))?)?;
        let start = self.original.rewriter.reduce(start)?;
        let first = self.paired(&start, "at the start", vec![(None, start.clone())], vec![(None, twin)])?;
        for _ in 0..RUNS {
            let mut choices = first.clone();
            for _ in 0..STEPS {
                let Some((state, twin)) = self.random.choice(choices) else { break };
                choices = self.successors(&state, &twin)?;
            }
        }
        Ok(())
    }

    fn successors(&mut self, state: &Term, twin: &Term) -> Result<Vec<(Term, Term)>, Fault> {
        poll_states(self.states.len())?;
        self.states.insert(state.clone());
        let steps = self.original.steps(state)?;
        self.labels.extend(steps.iter().filter_map(|step| step.0));
        let mut pairs = self.paired(state, "by an instantaneous rule", steps, self.migrated.steps(twin)?)?;
        self.counts[0] += pairs.len();
        let now = self.decoder.now(twin).ok_or_else(|| self.undecoded(twin))?;
        let (limits, others) = self.durations(state)?;
        // Runs mostly go to the limits, or they would seldom get anywhere.
        let wanders = limits.is_empty() || self.random.u8(..3) == 0;
        for duration in limits.iter().chain(&others).unique() {
            let length = self.decoder.numeral(duration).ok_or_else(|| self.undecoded(twin))?;
            let mut ticks = Vec::new();
            for result in self.original.ticks(state, &length)? {
                let (next, time) = self.model.vocabulary.unstamped(&result);
                ticks.extend((time == Some(&length)).then(|| (None, next.clone())));
            }
            let end = &now + duration;
            let choice = self.literal(twin, if self.plan.stamps.is_empty() { duration } else { &end })?;
            let twins = self.migrated.ticks(twin, &choice)?;
            let twins = twins
                .into_iter()
                .filter(|it| self.decoder.now(it).as_ref() == Some(&end))
                .map(|it| (None, it))
                .collect();
            let matched = self.paired(state, &format!("by a tick of {duration}"), ticks, twins)?;
            self.counts[if matched.is_empty() { 2 } else { 1 }] += matched.len().max(1);
            pairs.extend(matched.into_iter().filter(|_| wanders || limits.contains(duration)));
        }
        Ok(pairs)
    }

    /// The limits of the ticks; then durations just around those, times that the state holds, and a random one.
    fn durations(&mut self, state: &Term) -> Result<(Vec<RBig>, Vec<RBig>), Stopped> {
        let model = self.model;
        let mut applications = Applications::all(self.maximal.start(state)?, MatchMode::Top.into());
        let mut limits = Vec::new();
        while let Some(application) = applications.next(&self.maximal.rewriter)? {
            limits.extend(
                model.vocabulary.unstamped(&application.result).1.and_then(|time| model.number(time)),
            );
        }
        let grain = RBig::ONE / RBig::from(if model.is_dense { 4 } else { 1 });
        let held: Vec<RBig> = state.subterms().filter_map(|it| model.number(it)).unique().collect();
        let mut others = self.random.choose_multiple(held, DURATIONS);
        others.extend(limits.iter().flat_map(|limit| [limit + &grain, limit - &grain]));
        others.extend([grain.clone(), &grain * RBig::from(self.random.u8(1..40))]);
        others.retain(|duration| *duration > RBig::ZERO && (model.is_dense || duration.is_int()));
        limits.retain(|duration| *duration > RBig::ZERO);
        Ok((limits, others))
    }

    fn literal(&self, twin: &Term, number: &RBig) -> Result<Term, Fault> {
        let clock = self.decoder.clock(twin).ok_or_else(|| self.undecoded(twin))?;
        Ok(self.migrated.rewriter.signature().literal(clock.symbol(), Literal::Smt(number.clone())))
    }

    /// Matches the states that the two models reach from `state`.
    fn paired(
        &mut self,
        state: &Term,
        how: &str,
        ours: Vec<(Option<Name>, Term)>,
        theirs: Vec<(Option<Name>, Term)>,
    ) -> Result<Vec<(Term, Term)>, Fault> {
        let mut decoded = Vec::new();
        for (label, twin) in theirs {
            let meaning = self.decoder.state(&twin).ok_or_else(|| self.undecoded(&twin))?;
            decoded.push(((label, self.original.rewriter.reduce(&meaning)?), twin));
        }
        let only_ours =
            ours.iter().find(|step| decoded.iter().all(|it| it.0 != **step)).map(|step| ("original", step));
        let only_theirs =
            || decoded.iter().find(|it| !ours.contains(&it.0)).map(|it| ("migrated model", &it.0));
        if let Some((model, (label, next))) = only_ours.or_else(only_theirs) {
            let options = PrintOptions { format: false, ..PrintOptions::default() };
            let [from, to] =
                [state, next].map(|term| Printer::new(self.model.signature(), &options).term(term));
            let rule = label.map(|label| format!(" [{label}]")).unwrap_or_default();
            return Err(Fault::Differs(format!("only the {model} goes {how}{rule}\nfrom {from}\nto   {to}")));
        }
        Ok(decoded
            .into_iter()
            .map(|((_, state), twin)| (state, twin))
            .unique_by(|pair| pair.0.clone())
            .collect())
    }

    fn undecoded(&self, twin: &Term) -> Fault {
        let text = Printer::new(self.result.signature(), &PrintOptions::default()).term(twin);
        Fault::Differs(format!(
            "the migrated model reaches a state that stands for none of the original's:\n{text}"
        ))
    }
}
