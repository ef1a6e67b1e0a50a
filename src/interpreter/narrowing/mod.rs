//! The symbolic queries: narrowing, `synthesize`, `minimize` and `maximize`, with their certificates and pictures.

mod certificate;
mod optimum;
mod picture;
mod query;
mod questions;
mod reasons;
mod relay;
mod results;
mod search;
mod serve;
mod show;
mod synthesis;

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;

pub use certificate::{Refusal, certify, judge_watched};
pub use optimum::{Objective, Optimised, optimise};
pub use query::{reach_of, scope, settings_to_prove};
pub use questions::{Deadline, ask, report_lasso, unfit_reason};
pub use reasons::{rule_name, rule_phrase};
pub use search::Running;
pub use serve::serve;
pub use show::show;

use super::{Console, Context, Halt, Mode, Outcome, not_a_model};
use crate::explore::{Search, Sense, Settings, Verdict, Watch};
use crate::module::Module;
use crate::symbolic::{Query, Scope, System};
use crate::syntax::Span;
use crate::syntax::ast::{Command, Narrowing, NarrowingVerb};
use crate::term::{Stopped, Term};
use crate::timed::{Clock, Observer, Watched};

#[derive(Clone, Default, clap::Args)]
#[group(id = "narrowing")]
pub struct Options {
    /// How `{fold}` treats delayed atoms
    #[arg(long, value_enum, default_value_t)]
    pub folding: FoldingTest,
    /// Use this many threads in a large narrowing search; the verdict is the same for any number
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    pub jobs: Option<u16>,
    /// Do not hold proofs against ground runs; for testing the search by itself
    #[arg(long)]
    pub no_audit: bool,
    /// Write evidence for the Nth narrowing query's verdict into DIR/N
    #[arg(long, value_name = "DIR")]
    pub certificate: Option<PathBuf>,
    /// Write the folded state graph of each narrowing query, for Graphviz
    #[arg(long, value_name = "FILE", value_parser = not_a_model())]
    pub dot: Option<PathBuf>,
    /// Write a page with each narrowing query's verdict, graph, run and parameters
    #[arg(long, value_name = "FILE.html", value_parser = not_a_model())]
    pub report: Option<PathBuf>,
    /// The constants that `{auto}` takes for unknowns.
    #[arg(skip)]
    pub parameters: Vec<String>,
    /// A search for one solution will be asked for more.
    #[arg(skip)]
    pub will_continue: bool,
    /// The `picture` of an `Answer` may be looked at.
    #[arg(skip)]
    pub wants_picture: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum FoldingTest {
    /// The older state's atoms must be entailed too
    #[default]
    Sound,
    /// Ignore them, as the paper does; never yields `unreachable`
    Paper,
}

#[derive(Default)]
pub struct History {
    system: Option<(Rc<Module>, Rc<System>)>,
    last: Option<(Rc<Module>, Rc<RefCell<Search>>)>,
    /// The queries run so far, which number their certificates.
    queries: usize,
    gallery: picture::Gallery,
}

impl Options {
    pub fn writes_files(&self) -> bool {
        self.certificate.is_some() || self.dot.is_some() || self.report.is_some()
    }
}

impl History {
    /// The flags that asked for files and got none, since there was no query.
    pub fn idle_flags(&self, options: &Options) -> impl Iterator<Item = &'static str> {
        let flags =
            [("--certificate", &options.certificate), ("--dot", &options.dot), ("--report", &options.report)];
        flags.into_iter().filter(|(_, path)| self.queries == 0 && path.is_some()).map(|(flag, _)| flag)
    }

    /// Call it when a command has run, and before its result is closed.
    pub fn list_in_report(&mut self, options: &Options, console: &Console, command: Span) {
        if let Some(path) = &options.report
            && self.gallery.list(console, command)
            && self.queries > 0
        {
            self.gallery.save_report(console, command, path);
        }
    }

    pub fn forget_search(&mut self) {
        (self.system, self.last) = (None, None);
    }
}

/// What a search is for, which decides how its outcome is worded and stored.
#[derive(Clone, Default)]
pub struct Framing {
    /// Whether it is Maude's older `narrow`.
    pub is_narrow: bool,
    pub numbers_states: bool,
    /// Whether the target refutes a property, which then `holds` or `fails`.
    pub is_property: bool,
    pub timing: Timing,
}

/// How the module that is searched comes from the user's.
#[derive(Clone, Default)]
pub enum Timing {
    #[default]
    AsWritten,
    /// The ticks of this timed module take all durations.
    Clock(Rc<Module>, Clock),
    /// The same, under the monitor of this formula.
    Monitored(Rc<Module>, Clock, Term),
    Observed(Rc<Observation>),
}

/// An observer on a module, whose ticks take all durations if it has a clock.
pub struct Observation {
    module: Rc<Module>,
    clock: Option<Clock>,
    observer: Observer,
}

pub fn system(cx: &mut Context, scope: Scope) -> Rc<System> {
    let is_same =
        |(module, system): &(Rc<Module>, Rc<System>)| Rc::ptr_eq(module, &cx.module) && system.scope == scope;
    let known = cx.narrowing.system.take().filter(is_same);
    let entry = known.unwrap_or_else(|| (cx.module.clone(), cx.new_system(scope)));
    cx.narrowing.system.insert(entry).1.clone()
}

/// Gives the next query its number.
pub fn open_query(cx: &mut Context) -> Outcome {
    cx.narrowing.last = None;
    cx.narrowing.queries += 1;
    certificate::remove_stale(cx)
}

fn watch(cx: &Context) -> Watch {
    let console = cx.console.clone();
    Rc::new(move |states, waiting, depth| console.tell_progress(states, waiting, depth))
}

/// Begins a search. Nothing is printed yet.
pub fn launch(
    cx: &mut Context,
    system: &Rc<System>,
    query: Query,
    settings: Settings,
    framing: &Framing,
) -> Result<Running, Halt> {
    cx.field("solutions", [(); 0]);
    for term in query.starts.iter().map(|(term, _)| term).chain([&query.target]) {
        let written = Watched::of(system.sig(), term).map_or(term, |watched| watched.state);
        if !matches!(framing.timing, Timing::Observed(_)) || written != term {
            cx.warn_if_sortless(&system.reduce(written)?);
        }
    }
    let z3_calls = system.z3_calls();
    let mut search = begin(cx, system, query, settings, &framing.timing)?;
    if settings.is_forward_only {
        questions::doubt_cycles(&mut search);
    }
    let search = Rc::new(RefCell::new(search));
    cx.narrowing.last = Some((cx.module.clone(), search.clone()));
    Ok(Running::new(search, framing.clone(), z3_calls))
}

/// Searches a slice of the module where that answers all that will be asked. A slice merges solutions that differ, and a
/// search for cycles reads the time off the states.
fn begin(
    cx: &Context,
    system: &Rc<System>,
    query: Query,
    settings: Settings,
    timing: &Timing,
) -> Result<Search, Stopped> {
    let begin = |searched: &Rc<System>| {
        let subject = certificate::Subject { system, query: &query, timing };
        let scouting = |settings| certificate::send_scout(cx, subject, searched.slice.is_some(), settings);
        Search::begin_with(searched.clone(), query.clone(), settings, watch(cx), &scouting)
    };
    if !settings.is_forward_only
        && let Some(sliced) = system.sliced(&query)?
    {
        let sliced = Rc::new(sliced);
        let search = begin(&sliced)?;
        let wants_one = cx.options.mode == Mode::Prove || !query.parameters.is_empty();
        if sliced.stuck_call().is_none() && (wants_one || search.outcome()?.verdict != Verdict::Reachable) {
            return Ok(search);
        }
    }
    begin(system)
}

fn system_for(cx: &mut Context, narrowing: &Narrowing) -> Result<Rc<System>, Halt> {
    let is_optimum = matches!(narrowing.verb, NarrowingVerb::Minimize | NarrowingVerb::Maximize);
    let scope = scope(cx, narrowing.options.auto || is_optimum || cx.options.mode == Mode::Prove)?;
    Ok(system(cx, scope))
}

pub fn run(cx: &mut Context, command: &Command, narrowing: &Narrowing) -> Outcome {
    open_query(cx)?;
    let system = system_for(cx, narrowing)?;
    let query::Read { query, settings, objective, echo } = query::read(cx, &system, command, narrowing)?;
    cx.echo(echo);
    // With SMT sorts the states that are shown, whose variables are `#1` and so on, must remain fit as starts.
    if !system.has_values() && !system.scope.is_auto {
        super::commands::unification::check_names(cx, query.vars())?;
    }
    let (is_narrow, numbers_states) = (narrowing.verb == NarrowingVerb::Narrow, narrowing.options.path);
    let framing = Framing { is_narrow, numbers_states, ..Framing::default() };
    if let Some(objective) = objective {
        let sense = if narrowing.verb == NarrowingVerb::Minimize { Sense::Minimize } else { Sense::Maximize };
        let objective = Objective::of(cx, &system, &query, sense, &objective)?;
        return optimise(cx, &system, (query, settings), settings, &framing, objective)?.report(cx);
    }
    let running = launch(cx, &system, query, settings, &framing)?;
    match narrowing.verb {
        NarrowingVerb::Synthesize => synthesis::run(cx, running),
        _ if cx.options.mode == Mode::Prove => running.resume(cx, Some(1)),
        _ => running.resume(cx, command.bounds.limit),
    }
}

/// A `search`, as `{auto}`.
pub fn prove_search(cx: &mut Context, command: &Command) -> Outcome {
    open_query(cx)?;
    let scope = scope(cx, true)?;
    let system = system(cx, scope);
    let query::Read { query, settings, echo, .. } = query::read_search(cx, &system, command)?;
    cx.echo(echo);
    launch(cx, &system, query, settings, &Framing::default())?.resume(cx, Some(1))
}

/// The starts and the target of a query that is not run. It may be meant for `prove`, which reads more than `run`.
pub fn read_ends(cx: &mut Context, command: &Command, narrowing: &Narrowing) -> Result<Vec<Term>, Halt> {
    let scope = scope(cx, narrowing.options.auto || !narrowing.options.backward)?;
    let system = system(cx, scope);
    let query = query::read(cx, &system, command, narrowing)?.query;
    Ok(query.starts.into_iter().map(|(term, _)| term).chain([query.target]).collect())
}
