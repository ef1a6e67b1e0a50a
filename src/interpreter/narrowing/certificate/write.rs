//! Writes the certificate of the query that has just been answered.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use super::check::{Refusal, check};
use super::extras::Extras;
use super::format::{Certificate, DERIVATION, Evidence, FORMAT, Header, VERSION, Writer, checksum};
use super::setting::Subject;
use super::{MANIFEST, MODEL, OBLIGATIONS, OTHER_SIDE, REPLAY, script};
use crate::evidence::{Pump, Run, Unused};
use crate::explore::{Event, Form, Search, Settings, Verdict, reason};
use crate::interpreter::narrowing::{Timing, begin, settings_to_prove};
use crate::interpreter::{Context, Halt, Outcome, write_whole};
use crate::symbolic::Query;
use crate::syntax::Diagnostic;
use crate::term::{Stopped, Term};

/// The search for the other side may take so many states, and so many more for each that the answer took.
const SPARE_STATES: usize = 5000;
const SPARE_FACTOR: usize = 20;

fn directory(cx: &Context) -> Option<PathBuf> {
    Some(cx.options.narrowing.certificate.as_ref()?.join(cx.narrowing.queries.to_string()))
}

fn cannot_write(cx: &Context, directory: &Path, why: impl std::fmt::Display) -> Halt {
    cx.reject(Diagnostic::error(
        cx.span,
        format!("no certificate was written to {}: {why}", directory.display()),
    ))
}

/// An earlier run's certificate must not pass for that of a query which now has none.
pub fn remove_stale(cx: &Context) -> Outcome {
    let places = directory(cx).into_iter().flat_map(|directory| [directory.join(OTHER_SIDE), directory]);
    for directory in places.filter(|directory| directory.join(MANIFEST).is_file()) {
        for name in [MANIFEST, MODEL, OBLIGATIONS, REPLAY] {
            match std::fs::remove_file(directory.join(name)) {
                Err(failure) if failure.kind() != io::ErrorKind::NotFound => {
                    return Err(cannot_write(cx, &directory, failure));
                }
                _ => {}
            }
        }
        // It stays if the user keeps something else in it.
        let _ = std::fs::remove_dir(&directory);
    }
    Ok(())
}

impl Subject<'_> {
    fn manifest(self, evidence: Evidence, extras: Extras) -> Certificate {
        let header = Header { format: FORMAT.into(), version: VERSION };
        Certificate {
            header,
            setting: self.setting(),
            extras,
            evidence,
            derivation: Some(DERIVATION),
            checksums: BTreeMap::new(),
        }
    }
}

pub fn write_run(cx: &Context, subject: Subject, run: &Run) {
    write_run_with(cx, subject, run, Extras::default());
}

pub fn write_pump(cx: &Context, subject: Subject, pump: &Pump) {
    let extras = Extras { pump: Some(Writer::new(subject.system.sig()).pump(pump)), ..Extras::default() };
    write_run_with(cx, subject, &pump.run, extras);
}

pub fn write_lasso(cx: &Context, subject: Subject, run: &Run, formula: &Term) {
    let extras =
        Extras { refutes: Some(Writer::new(subject.system.sig()).term(formula)), ..Extras::default() };
    write_run_with(cx, subject, run, extras);
}

fn write_run_with(cx: &Context, subject: Subject, run: &Run, extras: Extras) {
    let Some(directory) = directory(cx) else { return };
    let (theory, writer) = (subject.system.theory(), Writer::new(subject.system.sig()));
    let run = writer.run(theory, run);
    let source = match subject.timing {
        Timing::AsWritten => format!("load {MODEL}\n"),
        // Stock Maude cannot read a timed module, and the model lacks its observer.
        Timing::Clock(written, _) | Timing::Monitored(written, ..) => {
            script::flat_source(&cx.module, theory, written)
        }
        Timing::Observed(observation) => script::flat_source(&cx.module, theory, &observation.module),
    };
    let replay = script::replay(cx.module.name(), &source, &writer.query(subject.query), &run);
    let certificate = subject.manifest(Evidence::Reachable { run }, extras);
    if store(cx, &directory, certificate, &subject.model(cx), Some((REPLAY, replay))) {
        announce(cx, &directory);
    }
}

pub fn write_invariant(cx: &Context, search: &Search, timing: &Timing, unused: &Unused) -> Outcome {
    let Some(directory) = directory(cx) else { return Ok(()) };
    if store_invariant(cx, &directory, search, timing, unused)
        .map_err(|why| cannot_write(cx, &directory, why))?
    {
        announce(cx, &directory);
    }
    Ok(())
}

/// Proves the query unreachable by a search of its own, beside the certificate of `search`. If that fails, the verdict stands.
pub fn write_other_side(cx: &Context, search: &Search, query: Query, timing: &Timing) {
    let Some(directory) = directory(cx).map(|directory| directory.join(OTHER_SIDE)) else { return };
    let prove = || {
        let most = SPARE_STATES + SPARE_FACTOR * search.outcome()?.states;
        let settings = Settings { max_states: Some(most), max_depth: None, ..settings_to_prove(cx) };
        let mut other = begin(cx, search.system().whole(), query, settings, timing)?;
        while matches!(other.next()?, Event::Escape(_)) {}
        let outcome = other.outcome()?;
        Ok::<_, Stopped>(match outcome.verdict {
            Verdict::Unreachable => store_invariant(cx, &directory, &other, timing, &Unused::default()),
            Verdict::Reachable => Err("a run beyond the depth bound refutes it".into()),
            Verdict::Unknown => Err(reason(&outcome.doubts, cx)),
        })
    };
    if let Err(why) = prove().unwrap_or_else(|stopped| Err(stopped.to_string())) {
        cx.console.knows_of_stop.set(true);
        cx.report(Diagnostic::warning(
            cx.span,
            format!("the certificate has only a run, and no invariant for the other side: {why}"),
        ));
    }
}

/// The certificate is checked before it is written, which also yields its obligations. An `Err` says why it fails.
fn store_invariant(
    cx: &Context,
    directory: &Path,
    search: &Search,
    timing: &Timing,
    unused: &Unused,
) -> Result<bool, String> {
    let (subject, writer) = (Subject::of(search, timing), Writer::new(search.system().sig()));
    let model = subject.model(cx);
    let mut why = "a state's constraint cannot be written with the module's operators".to_string();
    for invariant in [Form::Tables, Form::KeptStates, Form::AllStates]
        .into_iter()
        .filter_map(|form| search.invariant(form))
    {
        let unused = (!unused.is_empty()).then(|| writer.unused(subject.system.theory(), unused));
        let evidence = Evidence::Unreachable { invariant: writer.invariant(&invariant) };
        let outlines = search.system().slice.iter().flat_map(|slice| slice.outlines());
        let unread = outlines.map(|outline| writer.term(&outline)).collect();
        let certificate = subject.manifest(evidence, Extras { unused, unread, ..Extras::default() });
        match check(cx.options, &model, &certificate, false) {
            Ok(proved) => {
                let obligations = proved.obligations.map(|text| (OBLIGATIONS, text));
                return Ok(store(cx, directory, certificate, &model, obligations));
            }
            Err(Refusal::Undecided(why)) => return Err(why),
            Err(Refusal::Rejected(reason)) => why = reason,
        }
    }
    Err(why)
}

/// `copy` is the name and the text of the file for other tools. Whether all was written.
fn store(
    cx: &Context,
    directory: &Path,
    mut certificate: Certificate,
    model: &str,
    copy: Option<(&str, String)>,
) -> bool {
    certificate
        .checksums
        .extend(copy.iter().map(|(name, text)| (name.to_string(), checksum(text.as_bytes()))));
    let written = serde_json::to_string_pretty(&certificate).map_err(io::Error::from).and_then(|manifest| {
        std::fs::create_dir_all(directory)?;
        // The manifest comes last, so that a directory which has one is whole.
        let mut files =
            [(MODEL, model.to_string())].into_iter().chain(copy).chain([(MANIFEST, manifest + "\n")]);
        files.try_for_each(|(name, text)| write_whole(&directory.join(name), &text))
    });
    written.map_err(|failure| cannot_write(cx, directory, failure)).is_ok()
}

fn announce(cx: &Context, directory: &Path) {
    cx.field("certificate", directory.display().to_string());
    cx.console.record(|answer| answer.certificate = Some(directory.into()));
}
