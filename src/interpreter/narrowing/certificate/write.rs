//! Writes the certificate of the query that has just been answered.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::io;
use std::path::{Path, PathBuf};

use super::check::{Refusal, check};
use super::format::{Certificate, DERIVATION, Evidence, FORMAT, Header, VERSION, Writer, checksum};
use super::{MANIFEST, MODEL, OBLIGATIONS, REPLAY, script};
use crate::evidence::Run;
use crate::explore::Search;
use crate::interpreter::narrowing::Timing;
use crate::interpreter::{Context, Halt, Outcome, write_whole};
use crate::syntax::Diagnostic;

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
    let Some(directory) = directory(cx).filter(|directory| directory.join(MANIFEST).is_file()) else {
        return Ok(());
    };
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
    Ok(())
}

/// Says why, if there can be none.
fn directory_for(cx: &Context, timing: &Timing) -> Option<PathBuf> {
    let directory = directory(cx)?;
    if matches!(timing, Timing::Observed) {
        cx.report(Diagnostic::warning(
            cx.span,
            "an analysis of all runs takes several searches, and has no certificate",
        ));
        return None;
    }
    Some(directory)
}

fn model(cx: &Context, search: &Search, timing: &Timing) -> String {
    let module = if let Timing::Clock(module, _) = timing { module } else { &cx.module };
    cx.model_source(module.theory(), &search.system().scope.parameters)
}

pub fn write_run(cx: &Context, search: &Search, timing: &Timing, run: &Run) {
    let Some(directory) = directory_for(cx, timing) else { return };
    let writer = Writer::new(search.system().sig());
    let run = writer.run(search.system().theory(), run);
    let source = match timing {
        // Stock Maude cannot read a timed module.
        Timing::Clock(..) => {
            format!("set include BOOL off .\n\n{}", cx.module.flattened(search.system().theory()))
        }
        _ => format!("load {MODEL}\n"),
    };
    let replay = script::replay(cx.module.name(), &source, &writer.query(&search.query), &run);
    let certificate = manifest(cx, search, timing, Evidence::Reachable { run });
    store(cx, &directory, certificate, &model(cx, search, timing), Some((REPLAY, replay)));
}

/// The certificate is checked before it is written, which also yields its obligations.
pub fn write_invariant(cx: &Context, search: &Search, timing: &Timing) -> Outcome {
    let Some(directory) = directory_for(cx, timing) else { return Ok(()) };
    let model = model(cx, search, timing);
    let mut why = "a state's constraint cannot be written with the module's operators".to_string();
    // With delayed atoms, the checker may not see that a state which covers another covers all that this one did.
    for invariant in [false, true].into_iter().filter_map(|with_covered| search.invariant(with_covered)) {
        let invariant = Writer::new(search.system().sig()).invariant(&invariant);
        let certificate = manifest(cx, search, timing, Evidence::Unreachable { invariant });
        match check(cx.options, &model, &certificate, false) {
            Ok(proved) => {
                store(
                    cx,
                    &directory,
                    certificate,
                    &model,
                    proved.obligations.map(|text| (OBLIGATIONS, text)),
                );
                return Ok(());
            }
            Err(Refusal::Undecided(why)) => return Err(cannot_write(cx, &directory, why)),
            Err(Refusal::Rejected(reason)) => why = reason,
        }
    }
    Err(cannot_write(cx, &directory, why))
}

fn manifest(cx: &Context, search: &Search, timing: &Timing, evidence: Evidence) -> Certificate {
    let (system, writer) = (search.system(), Writer::new(search.system().sig()));
    let clock = match timing {
        Timing::Clock(_, clock) => clock.try_map(|time| Ok::<_, Infallible>(writer.term(time))).ok(),
        Timing::AsWritten | Timing::Observed => None,
    };
    Certificate {
        auto: system.scope.is_auto,
        unknown_constants: system
            .scope
            .parameters
            .iter()
            .map(|&id| system.sig().symbol(id).name.to_string())
            .collect(),
        clock,
        header: Header { format: FORMAT.into(), version: VERSION },
        module: cx.module.name().to_string(),
        query: writer.query(&search.query),
        evidence,
        derivation: Some(DERIVATION),
        checksums: BTreeMap::new(),
    }
}

fn store(
    cx: &Context,
    directory: &Path,
    mut certificate: Certificate,
    model: &str,
    copy: Option<(&str, String)>,
) {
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
    match written {
        Ok(()) => {
            cx.field("certificate", directory.display().to_string());
            cx.console.record(|answer| answer.certificate = Some(directory.into()));
        }
        Err(failure) => drop(cannot_write(cx, directory, failure)),
    }
}
