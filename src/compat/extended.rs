//! Judging a search that only fermata and a reference can run.
//!
//! Every run that fermata finds is replayed in Maude. That settles a disagreement on the verdict.

use std::io;

use indexmap::IndexMap;
use itertools::Itertools;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::constraints::{covered, has_delayed_atom};
use super::judge::{broken_off, first_line, refusal};
use super::meaning::Reading;
use super::process::{Ending, within};
use super::query::{Query, Solution};
use super::report::{Finding, Outcome};
use super::script::Step;
use super::sides::{Question, Sides};
use super::{authors, reference};
use crate::constraint::Answer;
use crate::syntax::ast::Bounds;

#[derive(Deserialize)]
struct Search {
    verdict: String,
    reason: Option<String>,
    #[serde(default)]
    solutions: Vec<Found>,
}

#[derive(Deserialize)]
struct Found {
    depth: u64,
    confirmed: bool,
    substitution: Map<String, Value>,
    constraint: String,
    #[serde(default)]
    trace: Option<Vec<Move>>,
}

#[derive(Deserialize)]
struct Move {
    rule: Option<String>,
    state: String,
}

impl Found {
    fn bindings(&self) -> IndexMap<String, String> {
        self.substitution
            .iter()
            .map(|(name, value)| (name.clone(), value.as_str().unwrap_or("").into()))
            .collect()
    }
}

/// fermata's answer, with what Maude makes of its first run.
struct Ours {
    search: Search,
    replayed: Option<bool>,
}

impl Ours {
    fn ask(sides: &Sides, text: &str) -> io::Result<Result<Self, Finding>> {
        let (reply, replay) = sides.fermata_search(text)?;
        let search = reply.output.lines().rev().find_map(|line| serde_json::from_str(line).ok());
        let Some(search) = search.filter(|_| reply.ending == Ending::Finished) else {
            let rejected =
                format!("fermata gave no verdict: {}", first_line(&reply, "error: ").unwrap_or(""));
            return Ok(Err(broken_off("fermata", &reply)
                .or(refusal(&reply))
                .unwrap_or(Outcome::Differ.because(rejected))));
        };
        let replayed = match replay.map(|text| sides.maude(&Question { text: &text, ..Question::default() }))
        {
            Some(Err(failure)) if sides.has_live_maude() => return Err(failure),
            Some(Ok(reply)) if reply.ending == Ending::Finished => {
                Some(reply.output.contains("result Outcome: confirmed"))
            }
            _ => None,
        };
        Ok(Ok(Ours { search, replayed }))
    }

    fn run(&self) -> String {
        let first = self.search.solutions.iter().find(|found| found.confirmed);
        let line = |step: &Move| match &step.rule {
            Some(rule) => format!("  --{rule}--> {}", step.state),
            None => format!("  {}", step.state),
        };
        first.iter().flat_map(|found| &found.trace).flatten().map(line).join("\n")
    }

    fn text(&self) -> String {
        let describe = |found: &Found| {
            let kind = if found.confirmed { "solution" } else { "candidate" };
            described(kind, found.depth, found.bindings().iter(), &found.constraint)
        };
        format!("{}\n", self.search.verdict) + &self.search.solutions.iter().map(describe).join("")
    }

    /// The reason for an `unknown` that is not the user's own bound.
    fn gave_up(&self) -> Option<&str> {
        self.search
            .reason
            .as_deref()
            .filter(|reason| self.search.verdict == "unknown" && !reason.contains("depth bound"))
    }
}

pub fn described<'a>(
    kind: &str,
    depth: u64,
    bindings: impl Iterator<Item = (&'a String, &'a String)>,
    constraint: &str,
) -> String {
    let bindings = bindings.map(|(name, value)| format!("  {name} --> {value}\n")).join("");
    format!("{kind} at depth {depth}\n{bindings}  where {constraint}\n")
}

pub fn compare(sides: &Sides, scene: &str, step: &Step, query: &Query) -> io::Result<Finding> {
    let ours = match Ours::ask(sides, &format!("{scene}{}\n", step.text))? {
        Ok(ours) => ours,
        Err(finding) => return Ok(finding),
    };
    if ours.replayed == Some(false) {
        return Ok(
            Outcome::Differ.because(format!("fermata is wrong: Maude refutes its run\n{}", ours.run()))
        );
    }
    let case = Case { sides, scene, query, ours: &ours };
    let (mut finding, theirs) = match &sides.authors {
        Some(entry) => match authors::ask(sides, entry, scene, query)? {
            Ok((reaches, text)) => {
                (case.verdicts(reaches, query.bounds.depth)?.unwrap_or(Finding::AGREE), text)
            }
            Err(finding) => (finding, String::new()),
        },
        None => match reference::ask(sides, scene, query, case.cut_at().or(query.bounds.depth))? {
            Ok(answer) => (case.solutions(&answer)?, answer.text),
            Err(finding) => (finding, String::new()),
        },
    };
    if finding.outcome != Outcome::Differ
        && ours.replayed == Some(true)
        && let Some(note) = &mut finding.note
    {
        *note += "; Maude replays fermata's run";
    }
    finding.answers = Some([ours.text(), theirs]);
    Ok(finding)
}

struct Case<'a> {
    sides: &'a Sides,
    scene: &'a str,
    query: &'a Query<'a>,
    ours: &'a Ours,
}

impl Case<'_> {
    /// The depth of our last solution, if we stopped there without looking at all of that depth.
    fn cut_at(&self) -> Option<u64> {
        let found = &self.ours.search.solutions;
        let stopped = self.query.bounds.limit.is_some_and(|limit| found.len() as u64 >= limit);
        found.iter().map(|found| found.depth).max().filter(|_| stopped || !self.query.is_breadth_first)
    }

    /// What there is to say if the reference's verdict, which holds up to `depth`, is not ours.
    fn verdicts(&self, they_reach: bool, depth: Option<u64>) -> io::Result<Option<Finding>> {
        let in_reach = |found: &Found| found.confirmed && depth.is_none_or(|depth| found.depth <= depth);
        let we_reach = self.ours.search.verdict == "reachable";
        Ok(Some(match (self.ours.gave_up(), they_reach) {
            (Some(reason), _) => {
                Outcome::Unsupported.because(format!("fermata's verdict is unknown: {reason}"))
            }
            (_, false) if self.ours.search.solutions.iter().any(in_reach) => {
                Outcome::Differ.because(match self.ours.replayed {
                    Some(true) => format!(
                        "the reference is wrong: it finds no solution, and Maude replays this run\n{}",
                        self.ours.run()
                    ),
                    _ => "only fermata finds a solution, and its run could not be replayed".into(),
                })
            }
            (_, true) if !we_reach => {
                let unfolded = self.query.command(false, Bounds { limit: Some(1), depth });
                Outcome::Differ.because(match Ours::ask(self.sides, &format!("{}{unfolded}", self.scene))? {
                    Ok(plain) if plain.replayed == Some(true) => {
                        format!(
                            "fermata is wrong: its folding loses this run, which Maude replays\n{}",
                            plain.run()
                        )
                    }
                    _ => "only the reference finds a solution, and no run was found that would bear it out"
                        .into(),
                })
            }
            _ => return Ok(None),
        }))
    }

    fn solutions(&self, theirs: &reference::Answer) -> io::Result<Finding> {
        let sig = self.query.module.signature();
        let shortest =
            theirs.solutions.iter().find(|solution| solution.is_certain).map(|solution| solution.depth);
        if (shortest.is_some() || theirs.solutions.is_empty())
            && let Some(finding) = self.verdicts(shortest.is_some(), shortest.or(theirs.horizon))?
        {
            return Ok(finding);
        }
        let read = |found: &Found| {
            let subst = Reading(self.query.module).substitution(&found.bindings())?;
            let instances = self.query.instances(&subst, &found.constraint)?;
            Ok(Solution { depth: found.depth, is_certain: found.confirmed, instances })
        };
        let ours: Vec<Solution> =
            match self.ours.search.solutions.iter().map(read).collect::<Result<_, String>>() {
                Ok(ours) => ours,
                Err(why) => return Ok(Outcome::Differ.because(format!("in fermata's answer, {why}"))),
            };
        let is_covered = |one: &Solution, by: &[Solution]| {
            covered(
                sig,
                &one.instances,
                by.iter().filter(|other| other.depth <= one.depth).map(|other| &other.instances),
            )
        };
        let known_to_them =
            ours.iter().filter(|our| our.is_certain && theirs.horizon.is_none_or(|depth| our.depth <= depth));
        // An atom that is left may be false for the very instances that we lack.
        let known_to_us = theirs.solutions.iter().filter(|their| {
            let is_earlier = self.cut_at().is_none_or(|depth| their.depth < depth);
            their.is_certain
                && is_earlier
                && self.query.is_breadth_first
                && !has_delayed_atom(sig, &their.instances)
        });
        let checks = known_to_them
            .map(|our| (our, &theirs.solutions, "fermata's solution at depth", "the reference"))
            .chain(known_to_us.map(|their| (their, &ours, "the reference's solution at depth", "fermata")));
        for (solution, others, whose, other_side) in checks {
            match within(self.sides.limit, || is_covered(solution, others)).unwrap_or(Answer::Unknown) {
                Answer::Yes => {}
                Answer::No => {
                    return Ok(Outcome::Differ.because(format!(
                        "{whose} {} has instances that {other_side} lacks",
                        solution.depth
                    )));
                }
                Answer::Unknown => {
                    return Ok(Outcome::Unsupported.because("the solver cannot compare the constraints"));
                }
            }
        }
        let is_proof = self.ours.search.verdict == "unreachable";
        Ok(match theirs.horizon {
            _ if ours.is_empty() && !theirs.solutions.is_empty() => Outcome::Unsupported
                .because("the reference has candidates that it can neither confirm nor refute"),
            Some(depth) if theirs.is_shortened || is_proof => {
                Outcome::Agree.because(format!("compared up to depth {depth} only"))
            }
            _ if !self.query.is_breadth_first && !is_proof => {
                Outcome::Agree.because("only fermata's solutions were checked, not that they are all")
            }
            _ => Finding::AGREE,
        })
    }
}
