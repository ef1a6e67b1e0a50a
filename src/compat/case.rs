//! Comparing one file: each step goes to the sides that can answer it, and the findings become rows.

use std::path::PathBuf;
use std::{fs, io};

use super::judge::{self, Exchange};
use super::process::{self, Ending, Reply};
use super::query::Query;
use super::report::{self, Finding, Outcome, Row};
use super::script::{Script, StepKind};
use super::sides::{Question, Sides};
use super::{extended, shrink};

/// Modules and settings get a row only if the sides disagree on them.
pub fn compare(sides: &Sides, script: &Script, is_generated: bool) -> io::Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (index, mut finding) in findings(sides, script)?.into_iter().enumerate() {
        let step = &script.steps[index];
        if matches!(step.kind, StepKind::Setup) && finding.outcome == Outcome::Agree {
            continue;
        }
        let mut reproduction = None;
        // A generated case exists nowhere else, so it is also kept when it takes too long.
        if finding.outcome == Outcome::Differ || (is_generated && finding.outcome == Outcome::TimedOut) {
            let first = (0..=index).rfind(|&earlier| !script.steps[earlier].is_sequel()).unwrap_or(0);
            let mut input = script.scene(first);
            input.extend(script.steps[first..=index].iter().flat_map(|step| [&step.text, "\n"]));
            if is_generated && finding.outcome == Outcome::Differ && sides.has_live_maude() {
                (input, finding) = shrink::smallest(sides, input, finding)?;
            }
            reproduction = Some(keep(&input, &finding)?);
        }
        rows.push(Row {
            file: step.file.clone(),
            line: step.line,
            command: step.title.clone(),
            outcome: finding.outcome,
            diff: finding.answers.as_ref().filter(|_| finding.outcome == Outcome::Differ).map(report::diff),
            note: finding.note,
            reproduction,
        });
    }
    Ok(rows)
}

/// One finding for each step.
pub fn findings(sides: &Sides, script: &Script) -> io::Result<Vec<Finding>> {
    let steps = &script.steps;
    let queries: Vec<Option<Query>> = steps.iter().map(Query::beyond_maude).collect();
    let mut shared = Vec::new();
    for (step, query) in steps.iter().zip(&queries) {
        let follows_unshared = step.is_sequel() && shared.last() == Some(&false);
        shared.push(query.is_none() && !follows_unshared);
    }
    let ours = replies(script, &shared, |text| sides.fermata(text))?;
    let theirs = replies(script, &shared, |text| sides.maude(&Question { text, ..Question::default() }))
        .map_err(super::at(steps.last().map_or("", |step| &step.file).as_ref()))?;

    let mut findings: Vec<Finding> = Vec::new();
    let (mut read_otherwise, mut refused_a_module) = (Vec::new(), false);
    for (index, step) in steps.iter().enumerate() {
        let mut finding = match &queries[index] {
            Some(query) => extended::compare(sides, &script.scene(index), step, query)?,
            None if !shared[index] => Outcome::Unsupported.because("Maude did not run the search before it"),
            None => judge::compare(&Exchange {
                sides,
                script,
                index,
                ours: &ours[index],
                theirs: &theirs[index],
            })?,
        };
        let module = step.module.as_ref().map(|module| module.name());
        match (finding.outcome, &step.kind) {
            (Outcome::Unsupported, StepKind::Setup) => refused_a_module = true,
            (Outcome::Differ, _)
                if refused_a_module && ours[index].messages.contains("cannot be used because") =>
            {
                finding = Outcome::Unsupported.because("it needs a module that fermata does not support");
            }
            (Outcome::OnPurpose, StepKind::Setup) => read_otherwise.extend(module),
            (Outcome::Differ, StepKind::Command(_))
                if module.is_some_and(|name| read_otherwise.contains(&name)) =>
            {
                finding =
                    Outcome::OnPurpose.because("Maude rejected a part of this module that fermata reads");
            }
            _ => {}
        }
        findings.push(finding);
    }
    Ok(findings)
}

/// The reply to each step. When one breaks the run off, a new run takes up after it.
fn replies(
    script: &Script,
    shared: &[bool],
    run: impl Fn(&str) -> io::Result<Reply>,
) -> io::Result<Vec<Reply>> {
    let mut replies: Vec<Reply> = Vec::new();
    while replies.len() < script.steps.len() {
        let piece = |(index, step): (usize, &super::script::Step)| match replies.get(index) {
            Some(reply) if reply.ending != Ending::Finished && matches!(step.kind, StepKind::Setup) => {
                String::new()
            }
            None if shared[index] => step.text.clone(),
            _ => step.residue(),
        };
        let pieces: Vec<String> = script.steps.iter().enumerate().map(piece).collect();
        let mut new = process::split(&run(&process::marked(&pieces))?, pieces.len());
        if new.len() <= replies.len() {
            // The run broke off sooner than the last one did, so nothing further can be learnt.
            let ending = new.last().map_or(Ending::Crashed, |reply| reply.ending);
            new.resize(pieces.len(), Reply { ending, ..Reply::default() });
        }
        replies.extend(new.drain(replies.len()..));
    }
    Ok(replies)
}

fn keep(input: &str, finding: &Finding) -> io::Result<PathBuf> {
    let folder = tempfile::Builder::new().prefix("fermata-compat-").tempdir()?.keep();
    fs::write(folder.join("case.maude"), input.trim_start())?;
    for (name, answer) in ["fermata.txt", "maude.txt"].iter().zip(finding.answers.iter().flatten()) {
        fs::write(folder.join(name), answer)?;
    }
    Ok(folder)
}
