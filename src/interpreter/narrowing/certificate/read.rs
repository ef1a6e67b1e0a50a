//! `fermata certify`.

use std::path::{Path, PathBuf};

use super::check::{Refusal, check};
use super::format::{Certificate, DERIVATION, Evidence, FORMAT, Header, VERSION, checksum};
use super::{MANIFEST, MODEL, OBLIGATIONS, OTHER_SIDE, REPLAY};
use crate::constraint::refutes_script;
use crate::interpreter::{Session, Status};
use crate::syntax::{Diagnostic, Span, decode};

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
        match judge(session, &place) {
            Ok(claim) => console.text(format_args!("{} is accepted: {claim}\n", place.display())),
            Err(Refusal::Rejected(why)) => fail(&place, &why),
            Err(Refusal::Undecided(why)) => {
                console.text(format_args!(
                    "{} is undecided, so its verdict is unknown: {why}\n",
                    place.display()
                ));
                console.worsen(Status::Undecided);
            }
        }
    }
}

/// What one certificate proves. The session's interrupt ends the check.
pub fn judge_watched(session: &Session, directory: &Path) -> Result<String, Refusal> {
    session.watchdog.start();
    let claim = judge(session, directory);
    session.watchdog.stop().map_err(Refusal::from).and(claim)
}

/// What the certificate proves, with that of its other side.
fn judge(session: &Session, directory: &Path) -> Result<String, Refusal> {
    let (claim, other) = (judge_one(session, directory)?, directory.join(OTHER_SIDE));
    if !other.join(MANIFEST).exists() {
        return Ok(claim);
    }
    let [own, its] =
        [directory, &other].map(|place| std::fs::read(place.join(MODEL)).ok().map(|it| decode(&it)));
    if own.iter().flat_map(|text| text.lines()).ne(its.iter().flat_map(|text| text.lines())) {
        return Err(format!("{OTHER_SIDE} is about another model").into());
    }
    Ok(format!("{claim}\nand {}", judge_one(session, &other)?))
}

fn judge_one(session: &Session, directory: &Path) -> Result<String, Refusal> {
    // An editor or a checkout may have changed the encoding and the line ends.
    let read = |name: &str| match std::fs::read(directory.join(name)) {
        Ok(bytes) => Ok(decode(&bytes)),
        Err(failure) => Err(format!("{name}: {failure}")),
    };
    let certificate = parse(&read(MANIFEST)?)?;
    let name = match &certificate.evidence {
        Evidence::Unreachable { invariant }
            if invariant.matrices.is_none() && invariant.tables.is_empty() =>
        {
            OBLIGATIONS
        }
        // Earlier releases wrote none for a timed module.
        Evidence::Reachable { .. }
            if certificate.setting.clock.is_none() || certificate.checksums.contains_key(REPLAY) =>
        {
            REPLAY
        }
        _ => {
            return Ok(check(&session.options, &read(MODEL)?, &certificate, true)?.claim);
        }
    };
    let copy = read(name)?;
    if certificate.checksums.get(name) != Some(&checksum(copy.as_bytes())) {
        return Err(format!("{name} was changed after it was written").into());
    }
    let proved = check(&session.options, &read(MODEL)?, &certificate, true)?;
    let Some(derived) = proved.obligations else { return Ok(proved.claim) };
    if commands(&copy).eq(commands(&derived)) {
        return Ok(proved.claim);
    }
    if certificate.derivation == Some(DERIVATION) || !is_of_another_release(&copy, &derived) {
        return Err(format!("{OBLIGATIONS} does not hold the obligations that the certificate gives").into());
    }
    Ok(format!("{}\n  by obligations derived anew: {OBLIGATIONS} has those of another release", proved.claim))
}

fn parse(manifest: &str) -> Result<Certificate, String> {
    let malformed = |failure: serde_json::Error| format!("{MANIFEST}: {failure}");
    let Header { format, version } = serde_json::from_str(manifest).map_err(malformed)?;
    if format != FORMAT || !(1..=VERSION).contains(&version) {
        return Err(format!(
            "it is `{format}` version {version}, and this release reads `{FORMAT}` up to version {VERSION}"
        ));
    }
    serde_json::from_str(manifest).map_err(malformed)
}

fn commands(script: &str) -> impl Iterator<Item = &str> {
    script.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with(';'))
}

/// Another release numbers and groups its obligations in its own way, so they cannot be compared. They must still have
/// the layout of obligations, say something, and hold.
fn is_of_another_release(copy: &str, derived: &str) -> bool {
    let lines: Vec<&str> = commands(copy).collect();
    let Some((&"(set-logic ALL)", blocks)) = lines.split_first() else { return false };
    let is_obligation = |block: &[&str]| match block {
        ["(push 1)", declarations @ .., assertion, "(check-sat)", "(pop 1)"] => {
            let is_declaration =
                |line: &&str| line.starts_with("(declare-const ") && line.matches('(').count() == 1;
            let says_something = !declarations.is_empty() || assertion.contains("(exists ");
            let script = || block[1..block.len() - 2].concat();
            declarations.iter().all(is_declaration) && says_something && refutes_script(&script())
        }
        _ => false,
    };
    let is_enough = !blocks.is_empty() || !derived.contains("(declare-const ");
    is_enough && blocks.split_inclusive(|line| *line == "(pop 1)").all(is_obligation)
}
