//! Judging the replies to a step that both sides ran.

use std::io;

use super::answers::{self, Entry, same_words, without_statistics};
use super::constraints::Constrained;
use super::lasso;
use super::meaning::{Cover, Reading, folds};
use super::process::{Ending, Reply, within};
use super::report::{Finding, Outcome};
use super::script::{Script, Step, StepKind};
use super::sides::{Question, Sides};
use crate::syntax::ast::{Command, CommandKind};
use crate::syntax::tokenize;
use crate::term::Stopped;
use crate::unify::VariantUnifier;

/// How many more answers Maude is asked for, when a bound cut both lists and they start differently.
const MORE_ANSWERS: u64 = 2000;
const TOO_SLOW: &str = "both sides answered, and comparing the answers took too long";

pub struct Exchange<'a> {
    pub sides: &'a Sides,
    pub script: &'a Script,
    pub index: usize,
    pub ours: &'a Reply,
    pub theirs: &'a Reply,
}

pub fn first_line<'a>(reply: &'a Reply, start: &str) -> Option<&'a str> {
    reply.messages.lines().find_map(|line| line.strip_prefix(start))
}

/// The finding for a side that did not finish.
pub fn broken_off(who: &str, reply: &Reply) -> Option<Finding> {
    match reply.ending {
        Ending::Finished if reply.messages.contains("No SMT solver linked") => {
            Some(Outcome::Unsupported.because("this Maude has no SMT solver"))
        }
        Ending::Finished => None,
        Ending::TimedOut => Some(Outcome::TimedOut.because(format!("{who} did not finish"))),
        Ending::Crashed if who == "fermata" => {
            Some(Outcome::Differ.because(format!("fermata crashed\n{}", reply.messages)))
        }
        Ending::Crashed => Some(Outcome::Unsupported.because(format!("{who} crashed"))),
    }
}

pub fn refusal(ours: &Reply) -> Option<Finding> {
    let refuses = ["not support", "out of scope"].iter().any(|words| ours.messages.contains(words));
    first_line(ours, "error: ").filter(|_| refuses).map(|error| Outcome::Unsupported.because(error))
}

pub fn compare(exchange: &Exchange) -> io::Result<Finding> {
    let Exchange { ours, theirs, .. } = *exchange;
    let step = &exchange.script.steps[exchange.index];
    if matches!(step.kind, StepKind::LoopInput)
        && theirs.messages.contains("no loop state")
        && !ours.messages.contains("no loop")
    {
        return Ok(Outcome::Unsupported
            .because("the built-in Full Maude took this, and Maude has no copy of Full Maude that runs"));
    }
    if (ours.ending, theirs.ending) == (Ending::TimedOut, Ending::TimedOut) {
        return Ok(Outcome::TimedOut.because("neither side finished"));
    }
    if let Some(finding) = broken_off("fermata", ours).or(broken_off("Maude", theirs)) {
        return Ok(finding);
    }
    let outputs = [ours, theirs].map(|reply| without_statistics(&reply.output));
    let mut finding = match (&step.kind, &step.module) {
        _ if same_words(&outputs[0], &outputs[1]) => Finding::AGREE,
        (StepKind::Command(command), Some(module)) => {
            Listings { exchange, step, command, reading: Reading(module) }.compare(&outputs)?
        }
        _ => Outcome::Differ.because("the texts differ"),
    };
    if finding.outcome == Outcome::Agree {
        finding = match compare_warnings(ours, theirs) {
            Some(_) if skips_the_same(exchange)? => {
                Outcome::Agree.because("Maude skips the same text in silence")
            }
            other => other.unwrap_or(finding),
        };
    }
    if finding.outcome == Outcome::Differ {
        finding = refusal(ours).unwrap_or(finding);
    }
    let [our_output, their_output] = outputs;
    finding.answers = Some([our_output + &ours.messages, their_output + &theirs.messages]);
    Ok(finding)
}

/// Both sides must object to the same steps. Only fermata may warn alone.
fn compare_warnings(ours: &Reply, theirs: &Reply) -> Option<Finding> {
    let error = first_line(ours, "error: ");
    match (first_line(theirs, "Warning: "), error.or(first_line(ours, "warning: "))) {
        (Some(_), None) if admits_incompleteness(theirs) => {
            Some(Outcome::Agree.because("only Maude doubts that the answers are all"))
        }
        (Some(warning), None) => Some(match first_line(ours, "note: ") {
            Some(note) => Outcome::OnPurpose.because(format!("Maude objects, and fermata reads on: {note}")),
            None => Outcome::Differ.because(format!("only Maude warns: {warning}")),
        }),
        (None, Some(error)) if error.contains("it needs `--allow-") => {
            Some(Outcome::OnPurpose.because(format!("both refuse, and only fermata says why: {error}")))
        }
        (None, _) => error.map(|error| Outcome::Differ.because(format!("only fermata rejects it: {error}"))),
        (Some(_), Some(_)) => None,
    }
}

/// The Maude of PyPI prints nothing for a syntax error. What it kept of the module tells whether it met one.
fn skips_the_same(exchange: &Exchange) -> io::Result<bool> {
    let Exchange { sides, script, index, ours, theirs } = *exchange;
    let step = &script.steps[index];
    let errors = ours.messages.lines().filter(|line| line.starts_with("error: ")).count();
    let is_skipping = step.module.is_some() && errors > 0 && errors == step.skipped_declarations;
    if !is_skipping || first_line(theirs, "Warning: ").is_some() {
        return Ok(false);
    }
    let text = &format!("{}{}\nshow module .\n", script.scene(index), step.text);
    let shown = [sides.fermata(text)?, sides.maude(&Question { text, ..Question::default() })?];
    let [ours, theirs] = shown.map(|reply| without_statistics(&reply.output));
    Ok(!ours.is_empty() && same_words(&ours, &theirs))
}

fn admits_incompleteness(reply: &Reply) -> bool {
    ["may not be complete", "may have been missed", "may be incomplete"]
        .iter()
        .any(|words| reply.messages.contains(words))
}

struct Listings<'a> {
    exchange: &'a Exchange<'a>,
    step: &'a Step,
    command: &'a Command,
    reading: Reading<'a>,
}

impl Listings<'_> {
    fn compare(&self, outputs: &[String; 2]) -> io::Result<Finding> {
        let ((ours, our_end), (theirs, their_end)) =
            (answers::entries(&outputs[0]), answers::entries(&outputs[1]));
        if matches!(self.command.kind, CommandKind::Show(_)) || (ours.is_empty() && theirs.is_empty()) {
            let both_find_nothing = our_end.is_some() && our_end == their_end;
            return Ok(if both_find_nothing {
                Finding::AGREE
            } else {
                Outcome::Differ.because("the texts differ")
            });
        }
        if let ([our], [their]) = (&ours[..], &theirs[..])
            && our.sort != their.sort
            && our.bindings.is_empty()
        {
            return Ok(Outcome::Differ.because("the results have different sorts"));
        }
        let (ours, theirs) = match (self.read(&ours), self.read(&theirs)) {
            (Ok(ours), Ok(theirs)) => (ours, theirs),
            (Err(why), _) | (_, Err(why)) => {
                return Ok(Outcome::Differ.because(format!("the texts differ, and {why}")));
            }
        };
        if let ([our], [their], false) = (&ours[..], &theirs[..], self.lists_answers())
            && let ([our], [their]) = (&our.terms[..], &their.terms[..])
            && our != their
            && let Some(finding) = lasso::judge(self.exchange, self.reading, our, their)?
        {
            return Ok(finding);
        }
        let cover = self.cover();
        let (Ok(lost), Ok(extra)) = (self.uncovered(&theirs, &ours), self.uncovered(&ours, &theirs)) else {
            return Ok(Outcome::TimedOut.because(TOO_SLOW));
        };
        let is_cut = |count: usize| self.command.bounds.limit == Some(count as u64) && self.lists_answers();
        let same_count = ours.len() == theirs.len();
        Ok(match (lost, extra) {
            (None, None) if same_count || !self.is_minimal() => Finding::AGREE,
            (None, None) => self
                .excuse(false)
                .unwrap_or(Outcome::Differ.because("the sets are equivalent, but one is not minimal")),
            _ if matches!(self.command.kind, CommandKind::Continue) && !outputs[1].contains("result ") => {
                Outcome::Unsupported.because(
                    "the answers differ, which their order may explain; run the command without a bound",
                )
            }
            _ if is_cut(ours.len()) && (same_count || (cover != Cover::Equal && !theirs.is_empty())) => {
                self.against_more(&ours)?
            }
            (None, Some(_)) if is_cut(theirs.len()) && cover != Cover::Equal => self.against_more(&ours)?,
            _ if !self.lists_answers() => Outcome::Differ.because("the results differ"),
            (Some(lost), _) => self
                .excuse(true)
                .unwrap_or(Outcome::Differ.because(format!("fermata lacks Maude's answer {}", lost + 1))),
            (_, Some(extra)) => self
                .excuse(false)
                .unwrap_or(Outcome::Differ.because(format!("Maude lacks fermata's answer {}", extra + 1))),
        })
    }

    fn read(&self, entries: &[Entry]) -> Result<Vec<Constrained>, String> {
        entries.iter().map(|entry| self.reading.entry(self.command, entry)).collect()
    }

    fn uncovered(&self, specific: &[Constrained], general: &[Constrained]) -> Result<Option<usize>, Stopped> {
        within(self.exchange.sides.limit, || self.reading.uncovered(self.cover(), specific, general))?
    }

    fn cover(&self) -> Cover {
        match self.command.kind {
            CommandKind::Unify { .. } | CommandKind::GetVariants { .. } => Cover::Axioms,
            CommandKind::VariantUnify { .. } | CommandKind::VariantMatch | CommandKind::Narrow(_) => {
                Cover::Variants
            }
            _ => Cover::Equal,
        }
    }

    fn lists_answers(&self) -> bool {
        use CommandKind::{Continue, ExternalRewrite, FairRewrite, Parse, Reduce, Rewrite};
        !matches!(self.command.kind, Parse | Reduce | Rewrite | FairRewrite | ExternalRewrite | Continue)
    }

    fn is_minimal(&self) -> bool {
        match self.command.kind {
            CommandKind::Unify { irredundant } | CommandKind::GetVariants { irredundant } => irredundant,
            CommandKind::VariantUnify { filtered } => filtered,
            CommandKind::Search => true,
            _ => false,
        }
    }

    /// A known reason for fermata to have answers that Maude lacks, or if `lost`, to lack some of Maude's.
    fn excuse(&self, lost: bool) -> Option<Finding> {
        let Exchange { ours, theirs, .. } = *self.exchange;
        let uses_variants =
            self.cover() == Cover::Variants || matches!(self.command.kind, CommandKind::GetVariants { .. });
        let reason = match lost {
            _ if admits_incompleteness(ours) && admits_incompleteness(theirs) => {
                "both sides say that they may have missed answers"
            }
            true if admits_incompleteness(ours) => {
                return Some(Outcome::Unsupported.because("fermata lacks an answer, and says that it may"));
            }
            false if admits_incompleteness(theirs) => "Maude lacks an answer, and says that it may",
            _ if uses_variants && VariantUnifier::new(self.reading.0.theory().clone()).adds_extensions() => {
                "fermata completes variant equations that lack their extensions"
            }
            false if folds(self.command) && !self.step.text.contains("=>*") => {
                "Maude folds states into a start that cannot be a solution itself, and so loses solutions"
            }
            _ => return None,
        };
        Some(Outcome::OnPurpose.because(reason))
    }

    /// Looks for our answers in a longer list of Maude's.
    fn against_more(&self, ours: &[Constrained]) -> io::Result<Finding> {
        let Exchange { sides, script, index, .. } = *self.exchange;
        let tokens = tokenize(&self.step.text);
        let Some(bound) =
            tokens.windows(2).find(|pair| pair[0].text.as_str() == "[").map(|pair| pair[1].span)
        else {
            return Ok(Outcome::Differ.because("the first answers differ"));
        };
        let mut command = self.step.text.clone();
        let limit = self.command.bounds.limit.unwrap_or(0).saturating_add(MORE_ANSWERS);
        command.replace_range(bound.start as usize..bound.end as usize, &limit.to_string());
        let reply = sides.maude(&Question {
            text: &format!("{}{command}\n", script.scene(index)),
            ..Question::default()
        })?;
        let mut entries = answers::entries(&without_statistics(&reply.output)).0;
        let is_whole = reply.ending == Ending::Finished && (entries.len() as u64) < limit;
        entries.truncate(entries.len().saturating_sub(usize::from(!is_whole)));
        Ok(match self.read(&entries).map(|theirs| self.uncovered(ours, &theirs)) {
            Ok(Err(_)) => Outcome::TimedOut.because(TOO_SLOW),
            Ok(Ok(None)) => {
                Outcome::Agree.because("the bound gives other answers first; all are among Maude's")
            }
            Ok(Ok(Some(extra))) if is_whole => self
                .excuse(false)
                .unwrap_or(Outcome::Differ.because(format!("Maude lacks fermata's answer {}", extra + 1))),
            Ok(Ok(Some(_))) => Outcome::TimedOut
                .because("the bound gives other answers first, and Maude did not get to all of them"),
            Err(why) => Outcome::Differ.because(format!("the texts differ, and {why}")),
        })
    }
}
