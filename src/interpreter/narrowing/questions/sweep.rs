//! `sweep t such that c`

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

use serde::Serialize;

use super::reading::Reader;
use crate::evidence::Unused;
use crate::explore::{Search, Swept, reason};
use crate::interpreter::narrowing::picture::{self, Findings};
use crate::interpreter::narrowing::reasons::rule_name;
use crate::interpreter::narrowing::results::Summary;
use crate::interpreter::narrowing::{certificate, watch};
use crate::interpreter::{Answer, Context, Mode, Outcome, Part, Sweep, Verdict};
use crate::symbolic::System;
use crate::syntax::Diagnostic;
use crate::term::{Fragment, Term};

#[derive(Serialize)]
struct SweepView {
    /// `unreachable` if something is dead, and `reachable` if nothing is.
    verdict: Verdict,
    reason: Option<String>,
    states: usize,
    method: Option<&'static str>,
    z3_calls: u64,
    #[serde(flatten)]
    found: Sweep,
}

impl fmt::Display for SweepView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lists = [
            ("Rules that never fire", &self.found.dead_rules),
            ("Constants that no state holds", &self.found.dead_constants),
            ("Rules not seen to fire", &self.found.undecided_rules),
            ("Constants not seen in a state", &self.found.undecided_constants),
        ];
        writeln!(f)?;
        for (heading, names) in lists.into_iter().filter(|(_, names)| !names.is_empty()) {
            writeln!(f, "{heading}: {}", names.join(", "))?;
        }
        match &self.reason {
            Some(reason) => writeln!(f, "These are undecided: {reason}."),
            None if self.verdict == Verdict::Reachable => {
                writeln!(f, "Every rule fires, and every constant occurs.")
            }
            None => Ok(()),
        }
    }
}

impl Part for SweepView {
    fn record(&self, answer: &mut Answer) {
        answer.set_verdict(self.verdict);
        (answer.reason, answer.states) = (self.reason.clone(), Some(self.states));
        answer.sweep = Some(self.found.clone());
    }
}

pub fn run(cx: &mut Context, reader: &Reader) -> Outcome {
    let (system, (query, text)) = (&reader.system, reader.start(cx, &reader.command.body)?);
    let truths = [true, false].map(|value| system.any_truth(value));
    let ([Some(truth), Some(falsity)], false) = (truths, reader.has_parameters()) else {
        return Err(cx.reject(Diagnostic::error(
            cx.span,
            "`sweep` takes no parameters, and needs a module with truth values",
        )));
    };
    if cx.options.mode == Mode::Check {
        return Ok(());
    }
    reader.echo(cx, "sweep", text, &query);
    let is_written = |constant: &Term| cx.source_text(system.sig().symbol(constant.symbol()).span).is_some();
    let mut constants = system.constants_within(query.target.sort());
    // The library's are of no interest. A module from the bridge has no text to tell them by.
    if cx.source_text(cx.span).is_some() {
        constants.retain(is_written);
    }
    let mut search = Search::new(system.clone(), query, reader.settings(cx))?.watched_by(watch(cx));
    let all = Unused { rules: system.rules_used().collect(), constants };
    let Swept { mut dead, mut undecided } = search.sweep(all, Fragment::Equal(truth, falsity))?;
    undecided.rules.extend(dead.rules.extract_if(.., |&mut rule| may_serve_a_condition(system, rule)));
    let outcome = search.outcome()?;
    let summary = Summary::new(cx, &outcome, system.z3_calls());
    let why = match outcome.doubts.as_slice() {
        [] => "no run was found for them, and they may serve a rewrite condition or an unknown start".into(),
        doubts => reason(doubts, cx),
    };
    let rules = |unused: &Unused| unused.rules.iter().map(|&rule| distinct_name(cx, rule)).collect();
    let constants = |unused: &Unused| unused.constants.iter().map(|constant| cx.term(constant)).collect();
    let sweep = SweepView {
        verdict: match (dead.is_empty(), undecided.is_empty()) {
            (false, _) => Verdict::Unreachable,
            (true, true) => Verdict::Reachable,
            (true, false) => Verdict::Unknown,
        },
        reason: (!undecided.is_empty()).then_some(why),
        states: summary.states,
        method: summary.method,
        z3_calls: summary.z3_calls,
        found: Sweep {
            dead_rules: rules(&dead),
            dead_constants: constants(&dead),
            undecided_rules: rules(&undecided),
            undecided_constants: constants(&undecided),
        },
    };
    cx.emit(&sweep);
    cx.console.knows_of_stop.set(true);
    if !undecided.is_empty() {
        cx.undecided();
    }
    let summary = Summary {
        verdict: sweep.verdict,
        reason: sweep.reason.clone(),
        rules_never_fired: Vec::new(),
        ..summary
    };
    let findings = Findings { remarks: sweep.to_string().trim_start().into(), ..Findings::default() };
    picture::draw(cx, &search, &summary, &findings);
    let written = if dead.is_empty() {
        Ok(())
    } else {
        certificate::write_invariant(cx, &search, &reader.timing(), &dead)
    };
    cx.narrowing.last = Some((cx.module.clone(), Rc::new(RefCell::new(search))));
    written
}

/// With its place, if another rule has its label.
fn distinct_name(cx: &Context, rule: usize) -> String {
    let (rules, name) = (&cx.module.theory().rules, rule_name(cx, rule));
    let info = &rules[rule].info;
    let is_shared = info.label.is_some() && rules.iter().filter(|it| it.info.label == info.label).count() > 1;
    if is_shared { format!("{name} at {}", cx.locate(info.span)) } else { name }
}

/// Whether the rule may rewrite a part of what some rewrite condition starts from.
fn may_serve_a_condition(system: &System, rule: usize) -> bool {
    let (sig, rules) = (system.sig(), &system.theory().rules);
    let mut fragments = rules.iter().flat_map(|it| &it.condition);
    fragments.any(|fragment| {
        let Fragment::Rewrite { subject, .. } = fragment else { return false };
        let whole = sig.sorts().top(sig.kind_of(subject));
        let mut sorts = system.sorts_within(whole).into_iter().chain([whole]);
        sorts.any(|sort| sig.sorts().kind_of(sort) == sig.kind_of(&rules[rule].lhs))
    })
}
