//! `fermata certify`.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::format::{Certificate, Evidence, FORMAT, Header, Reader, VERSION, Writer, checksum};
use super::{MANIFEST, MODEL, OBLIGATIONS, REPLAY, script};
use crate::interpreter::narrowing::{query, reasons};
use crate::interpreter::{Context, Session, Status};
use crate::narrow::{Rejection, System, check_invariant, check_run};
use crate::syntax::{Diagnostic, Name, Span, Token, decode};

/// Checks the certificate in `directory`, or else those in its subdirectories.
pub fn certify(session: &mut Session, directory: &Path) {
    let console = session.console.clone();
    let fail = |place: &Path, why: &str| {
        console.report(Diagnostic::error(Span::default(), format!("{} is rejected: {why}", place.display())));
    };
    let is_certificate =
        |place: &Path| [MANIFEST, MODEL, OBLIGATIONS, REPLAY].iter().any(|name| place.join(name).exists());
    let mut places: Vec<PathBuf> = match directory.read_dir() {
        Err(failure) => return fail(directory, &failure.to_string()),
        Ok(_) if directory.join(MANIFEST).exists() => vec![directory.to_path_buf()],
        Ok(entries) => {
            entries.flatten().map(|entry| entry.path()).filter(|place| is_certificate(place)).collect()
        }
    };
    places.sort_by_key(|place| (place.as_os_str().len(), place.clone()));
    if places.is_empty() {
        fail(directory, &format!("it holds no {MANIFEST}"));
    }
    for place in places {
        let mut session = session.fresh();
        match (check(&mut session, &place), session.watchdog.stop()) {
            (_, Err(reason)) => {
                console.text(format_args!("{} is unknown: {reason}\n", place.display()));
                console.worsen(Status::Undecided);
            }
            (Ok(claim), _) => console.text(format_args!("{} is accepted: {claim}\n", place.display())),
            (Err(why), _) => fail(&place, &why),
        }
    }
}

fn load(directory: &Path) -> Result<Certificate, String> {
    // An editor or a checkout may have changed the encoding and the line ends.
    let read = |name: &str| match std::fs::read(directory.join(name)) {
        Ok(bytes) => Ok(decode(&bytes)),
        Err(failure) => Err(format!("{name}: {failure}")),
    };
    let malformed = |failure: serde_json::Error| format!("{MANIFEST}: {failure}");
    let manifest = read(MANIFEST)?;
    let Header { format, version } = serde_json::from_str(&manifest).map_err(malformed)?;
    if format != FORMAT || version != VERSION {
        return Err(format!(
            "it is `{format}` version {version}, and this release reads `{FORMAT}` version {VERSION}"
        ));
    }
    let certificate: Certificate = serde_json::from_str(&manifest).map_err(malformed)?;
    let name = if matches!(certificate.evidence, Evidence::Reachable { .. }) { REPLAY } else { OBLIGATIONS };
    if certificate.checksums.get(name) != Some(&checksum(read(name)?.as_bytes())) {
        return Err(format!("{name} was changed after it was written"));
    }
    read(MODEL).map(|_| certificate)
}

/// What the certificate proves, or why it does not.
fn check(session: &mut Session, directory: &Path) -> Result<String, String> {
    let certificate = load(directory)?;
    session.run_file(&directory.join(MODEL));
    session.watchdog.start();
    let name = Token { text: Name::new(&certificate.module), span: Span::default() };
    let module = session.database.borrow_mut().module(name, &mut Vec::new());
    let module = module.ok_or_else(|| format!("{MODEL} does not define the module `{}`", name.text))?;
    let cx = session.context(module, Span::default());
    let (reader, system) = (Reader(&cx), Rc::new(System::new(cx.theory())));
    let query = reader.query(&certificate.query)?;
    let backward = matches!(&certificate.evidence, Evidence::Unreachable { invariant } if invariant.backward);
    system.refusal(query.reach, backward).map_or(Ok(()), Err)?;
    let writer = Writer::new(cx.module.signature());
    let claim = format!("in {} : {}", name.text, query::body(&query, &|term| writer.term(term)));
    match &certificate.evidence {
        Evidence::Reachable { run } => {
            let run = reader.run(run)?;
            let replayed = check_run(system, &query, &run).map_err(|stopped| stopped.to_string())?;
            replayed.map_err(|failure| failure.describe(&cx))?;
            Ok(format!("reachable, by a run of {} steps\n  {claim}", run.moves.len()))
        }
        Evidence::Unreachable { invariant } => {
            let (invariant, settings) = reader.invariant(invariant)?;
            let checked = check_invariant(system.clone(), &query, settings, &invariant);
            let obligations = checked.map_err(|rejection| explain(&cx, &rejection, settings.backward))?.len();
            let left_out: String = system
                .rules_left_out()
                .map(|rule| format!("\n  leaving out {}", reasons::rule_phrase(&cx, rule)))
                .collect();
            let states = invariant.initial.len() + invariant.states.len();
            Ok(format!("unreachable, by {states} states and {obligations} obligations\n  {claim}{left_out}"))
        }
    }
}

pub fn explain(cx: &Context, rejection: &Rejection, backward: bool) -> String {
    match rejection {
        Rejection::Unproved(claim) => {
            format!("Z3 does not prove that {}", script::claim(cx, *claim, backward))
        }
        Rejection::Malformed => "its states do not have the form that the query gives them".into(),
        Rejection::Incomplete(doubt) => doubt.describe(cx),
        Rejection::Stopped(stopped) => stopped.to_string(),
    }
}
