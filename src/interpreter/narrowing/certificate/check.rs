//! Checks a certificate against the text of its model, with nothing else in sight.
//!
//! The order of a term's arguments rests on the order in which names were first met, and the obligations rest on that.
//! So each check has a thread of its own, where no name has been met yet. The same files then give the same obligations.

use std::rc::Rc;
use std::{fmt, thread};

use super::extras::{Extras, StoredObserver};
use super::format::{Certificate, Evidence, Reader, Writer};
use super::script;
use super::setting::{Setting, silent_session};
use crate::evidence::{Growth, Leak, Rejection, Run, check_invariant, replay};
use crate::interpreter::narrowing::{query, reasons};
use crate::interpreter::{Context, Options, Session, stack_size};
use crate::symbolic::{Query, Reach, System};
use crate::term::{Cancellation, Stopped};
use crate::timed::{Clock, counterexample};

pub struct Proved {
    /// What the certificate proves, in words.
    pub claim: String,
    /// For `unreachable`: the text of its obligations.
    pub obligations: Option<String>,
}

/// Why a certificate is not accepted.
///
/// ```
/// let refusal = fermata::Interpreter::new().call().certify("no/such/folder").unwrap_err();
/// assert!(matches!(&refusal, fermata::Refusal::Rejected(why) if why.contains("certificate.json")));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// It does not prove its verdict.
    Rejected(String),
    /// A limit ended the check, or the solver gave up. The certificate may be right.
    Undecided(String),
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Refusal::Rejected(why) => write!(f, "the certificate is rejected: {why}"),
            Refusal::Undecided(why) => write!(f, "the certificate is undecided: {why}"),
        }
    }
}

impl std::error::Error for Refusal {}

impl From<String> for Refusal {
    fn from(why: String) -> Self {
        Refusal::Rejected(why)
    }
}

impl From<Stopped> for Refusal {
    fn from(stopped: Stopped) -> Self {
        Refusal::Undecided(stopped.to_string())
    }
}

pub fn check(
    options: &Options,
    model: &str,
    certificate: &Certificate,
    audits: bool,
) -> Result<Proved, Refusal> {
    let (options, cancellation) =
        (Options { limits: options.limits, ..Options::default() }, Cancellation::current());
    let work = move || {
        let _installed = cancellation.install();
        let mut session = silent_session(options, model, cancellation);
        session.watchdog.start();
        let outcome = check_in(&mut session, certificate, audits);
        session.watchdog.stop().map_err(Refusal::from).and(outcome)
    };
    thread::scope(|scope| {
        let checker = thread::Builder::new().stack_size(stack_size()).spawn_scoped(scope, work);
        let checker = checker.map_err(|failure| Refusal::Undecided(failure.to_string()))?;
        checker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn check_in(session: &mut Session, certificate: &Certificate, audits: bool) -> Result<Proved, Refusal> {
    let setting = &certificate.setting;
    let (cx, system) = setting.stage(session)?;
    let reader = Reader(&cx);
    if cx.options.limits.time.is_some() {
        system.solver.wait_until_stopped();
    }
    let query = reader.query(&setting.query)?;
    let backward = matches!(&certificate.evidence, Evidence::Unreachable { invariant } if invariant.backward);
    system.refusal(query.reach, backward).map_or(Ok(()), Err)?;
    if query.impasse.is_some() && !setting.auto {
        return Err("a deadlock is one of all rules, so it needs `auto`".to_string().into());
    }
    let writer = Writer::new(cx.module.signature());
    let claim = format!(
        "in {} : {}{}{}",
        setting.module,
        query::body(system.sig(), &query, &|term| writer.term(term)),
        terms_of(setting),
        if query.impasse.is_some() && setting.observer.is_none() {
            ticks_of(&cx, &system)
        } else {
            String::new()
        }
    );
    match &certificate.evidence {
        Evidence::Reachable { run } => {
            let run = replay(&system, &query, &reader.run(run)?)?.map_err(|failure| failure.describe(&cx))?;
            let claim = format!("reachable, by a run of {} steps\n  {claim}", run.moves.len());
            let claim = claim + &more_of_run(&cx, &system, &query, run, &certificate.extras)?;
            Ok(Proved { claim, obligations: None })
        }
        Evidence::Unreachable { invariant } => {
            let invariant = reader.invariant(invariant)?;
            let unused = certificate
                .extras
                .unused
                .as_ref()
                .map(|it| reader.unused(it))
                .transpose()?
                .unwrap_or_default();
            let searched = match reader.terms(&certificate.extras.unread)?.as_slice() {
                [] => system.clone(),
                outlines => {
                    let sliced = system.sliced_as(&query, outlines)?.filter(|_| unused.is_empty());
                    Rc::new(sliced.ok_or_else(|| "an argument that it leaves out may be read".to_string())?)
                }
            };
            let checked = check_invariant(searched, &query, &invariant, &unused, audits);
            let obligations = checked.map_err(|rejection| explain(&cx, &rejection, backward))?;
            let left_out: String = system
                .rules_left_out()
                .map(|rule| format!("\n  leaving out {}", reasons::rule_phrase(&cx, rule)))
                .collect();
            let idle = unused
                .rules
                .iter()
                .map(|&rule| format!("\n  {} never fires", reasons::rule_phrase(&cx, rule)));
            let absent =
                unused.constants.iter().map(|constant| format!("\n  no state holds `{}`", cx.term(constant)));
            let unused: String = idle.chain(absent).collect();
            if let Some(count) = invariant.count_of_zones() {
                let claim = format!("unreachable, by {count} zones\n  {claim}{left_out}");
                return Ok(Proved { claim, obligations: None });
            }
            let (states, count) = (invariant.initial.len() + invariant.states.len(), obligations.len());
            Ok(Proved {
                claim: format!(
                    "unreachable, by {states} states and {count} obligations\n  {claim}{left_out}{unused}"
                ),
                obligations: Some(script::obligations(&cx, &obligations, backward)),
            })
        }
    }
}

/// What a replayed run shows besides its verdict.
fn more_of_run(
    cx: &Context,
    system: &Rc<System>,
    query: &Query,
    run: Run,
    extras: &Extras,
) -> Result<String, Refusal> {
    let mut text = String::new();
    if let Some(formula) = &extras.refutes {
        let is_whole =
            run.loops_from().is_some() || (query.reach == Reach::Terminal && query.impasse.is_none());
        let steps = run.states().zip(run.states().skip(1));
        let is_fit = is_whole && run.constants.is_empty();
        if !is_fit
            || counterexample(system.theory(), &run.start, steps, &Reader(cx).term(formula)?)?.is_none()
        {
            return Err(format!("the run does not refute `{formula}`").into());
        }
        text += &format!("\n  which refutes `{formula}`");
    }
    if let Some(stored) = &extras.pump {
        let pump = Reader(cx).pump(stored, run)?;
        if !pump.holds(system, query)? {
            return Err("its cycle cannot be taken in every round".to_string().into());
        }
        let (Growth { var, base, step }, length) = (&pump.bound, pump.length);
        let value = format!("{} = {} + {} * K", var.name, base.to_rbig(), step.to_rbig());
        text += &format!("\n  and with {value} for every K, by a cycle of {length} steps");
    }
    Ok(text)
}

fn ticks_of(cx: &Context, system: &System) -> String {
    let ticks = system.paces().into_iter().enumerate().filter(|(_, pace)| pace.is_tick);
    ticks.map(|(rule, _)| format!("\n  with {} as a tick", reasons::rule_phrase(cx, rule))).collect()
}

/// What else bears on the meaning of its query.
fn terms_of(setting: &Setting) -> String {
    let clock = setting.clock.iter().map(|clock| match clock {
        Clock::Untimed | Clock::Unbounded => "for ticks of all durations".to_string(),
        Clock::Bounded(bound) | Clock::Stuttering(bound) => {
            format!(
                "for ticks of all durations, in time <{} {}",
                if bound.strict { "" } else { "=" },
                bound.time
            )
        }
    });
    let clock =
        clock.chain(setting.monitor.iter().map(|formula| format!("under the monitor of `{formula}`")));
    let constants = setting.unknown_constants.iter().map(|name| format!("with `{name}` unknown"));
    let observer = setting.observer.iter().map(StoredObserver::describe);
    clock.chain(constants).chain(observer).map(|line| format!("\n  {line}")).collect()
}

fn explain(cx: &Context, rejection: &Rejection, backward: bool) -> Refusal {
    let ending = |run: &Run| format!("a run of {} steps to `{}`", run.moves.len(), cx.term(run.last()));
    Refusal::Rejected(match rejection {
        Rejection::Unproved(claim) => {
            format!("Z3 does not prove that {}", script::claim(cx, *claim, backward))
        }
        Rejection::Leak(Leak::Origin) => "its zones do not cover the start".into(),
        Rejection::Leak(Leak::Target { zone }) => format!("zone {zone} meets the target"),
        Rejection::Leak(Leak::Successor { zone, rule }) => {
            format!("the successors of zone {zone} by {} are not covered", reasons::rule_phrase(cx, *rule))
        }
        Rejection::Malformed => "its states do not have the form that the query gives them".into(),
        Rejection::Obstructed(obstacle) => obstacle.describe(cx),
        Rejection::Reaches(run) => format!("the audit found {}, which meets the target", ending(run)),
        Rejection::Escapes(run) => format!("the audit found {}, which its states rule out", ending(run)),
        Rejection::Stopped(stopped) => return (*stopped).into(),
        Rejection::Undecided(claim) => {
            return Refusal::Undecided(format!(
                "Z3 gave up on whether {}",
                script::claim(cx, *claim, backward)
            ));
        }
    })
}
