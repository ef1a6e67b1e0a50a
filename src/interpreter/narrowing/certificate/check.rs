//! Checks a certificate against the text of its model, with nothing else in sight.
//!
//! The order of a term's arguments rests on the order in which names were first met, and the obligations rest on that.
//! So each check has a thread of its own, where no name has been met yet. The same files then give the same obligations.

use std::rc::Rc;
use std::{fmt, io, thread};

use super::format::{Certificate, Evidence, Reader, Writer};
use super::{MODEL, script};
use crate::evidence::{Rejection, Run, check_invariant, replay};
use crate::interpreter::narrowing::{query, reasons};
use crate::interpreter::{Console, Context, Options, Session, View, stack_size};
use crate::symbolic::Scope;
use crate::syntax::{Name, Span, Token};
use crate::term::{Cancellation, Stopped};
use crate::timed::{Clock, Vocabulary, for_all_durations};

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
        let console = Console::new(View::Text, Box::new(io::sink()), Box::new(io::sink()), false);
        let mut session = Session::within(options, console, cancellation);
        session.run_text(MODEL, model);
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
    let name = Token { text: Name::new(&certificate.module), span: Span::default() };
    let module = session.database.borrow_mut().module(name, &mut Vec::new());
    let module = module.ok_or_else(|| format!("{MODEL} does not define the module `{}`", name.text))?;
    let mut cx = session.context(module, Span::default());
    if let Some(clock) = &certificate.clock {
        let vocabulary = Vocabulary::new(cx.module.signature())
            .ok_or_else(|| format!("`{}` is not a timed module", name.text))?;
        let clock = clock.try_map(|time| Reader(&cx).time(time, vocabulary.time))?;
        cx.module =
            Rc::new(cx.module.with_theory(for_all_durations(cx.module.theory(), &vocabulary, &clock)));
    }
    let constant = |name: &String| {
        Scope::parameter(cx.module.signature(), name).map_err(|problem| format!("`{name}` {problem}"))
    };
    let parameters = certificate.unknown_constants.iter().map(constant).collect::<Result<_, _>>()?;
    let (reader, system) = (Reader(&cx), cx.new_system(Scope { is_auto: certificate.auto, parameters }));
    if cx.options.limits.time.is_some() {
        system.solver.wait_until_stopped();
    }
    let query = reader.query(&certificate.query)?;
    let backward = matches!(&certificate.evidence, Evidence::Unreachable { invariant } if invariant.backward);
    system.refusal(query.reach, backward).map_or(Ok(()), Err)?;
    let writer = Writer::new(cx.module.signature());
    let claim = format!(
        "in {} : {}{}",
        name.text,
        query::body(system.sig(), &query, &|term| writer.term(term)),
        terms_of(certificate)
    );
    match &certificate.evidence {
        Evidence::Reachable { run } => {
            let run = replay(&system, &query, &reader.run(run)?)?.map_err(|failure| failure.describe(&cx))?;
            let claim = format!("reachable, by a run of {} steps\n  {claim}", run.moves.len());
            Ok(Proved { claim, obligations: None })
        }
        Evidence::Unreachable { invariant } => {
            let invariant = reader.invariant(invariant)?;
            let checked = check_invariant(system.clone(), &query, &invariant, audits);
            let obligations = checked.map_err(|rejection| explain(&cx, &rejection, backward))?;
            let left_out: String = system
                .rules_left_out()
                .map(|rule| format!("\n  leaving out {}", reasons::rule_phrase(&cx, rule)))
                .collect();
            let (states, count) = (invariant.initial.len() + invariant.states.len(), obligations.len());
            Ok(Proved {
                claim: format!(
                    "unreachable, by {states} states and {count} obligations\n  {claim}{left_out}"
                ),
                obligations: Some(script::obligations(&cx, &obligations, backward)),
            })
        }
    }
}

/// What else bears on the meaning of its query.
fn terms_of(certificate: &Certificate) -> String {
    let clock = certificate.clock.iter().map(|clock| match clock {
        Clock::Untimed | Clock::Unbounded => "for ticks of all durations".to_string(),
        Clock::Bounded(bound) | Clock::Stuttering(bound) => {
            format!(
                "for ticks of all durations, in time <{} {}",
                if bound.strict { "" } else { "=" },
                bound.time
            )
        }
    });
    let constants = certificate.unknown_constants.iter().map(|name| format!("with `{name}` unknown"));
    clock.chain(constants).map(|line| format!("\n  {line}")).collect()
}

fn explain(cx: &Context, rejection: &Rejection, backward: bool) -> Refusal {
    let ending = |run: &Run| format!("a run of {} steps to `{}`", run.moves.len(), cx.term(run.last()));
    Refusal::Rejected(match rejection {
        Rejection::Unproved(claim) => {
            format!("Z3 does not prove that {}", script::claim(cx, *claim, backward))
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
