//! `response t |= p leadsto q within B`

use itertools::Itertools;

use super::deadline::{Deadline, unfit_reason};
use super::impasse::name_ticks;
use super::reading::Reader;
use crate::constraint::Relation;
use crate::explore::{Sense, Settings};
use crate::interpreter::narrowing::synthesis;
use crate::interpreter::{Context, Halt, Mode, Outcome};
use crate::symbolic::{Query, System};
use crate::syntax::{Diagnostic, Token};
use crate::term::{Fragment, KindId, Term, Var};
use crate::timed::{Claim, Goal, before_end, is_generated, split_at};

const FORM: &str = "expected `START |= PATTERN leadsto PATTERN`, and perhaps `within BOUND`";

/// Leaves out the runs that take endlessly many actions in no time.
const PROGRESS: &str = "if time passes";

struct Parts<'t> {
    start: &'t [Token],
    trigger: &'t [Token],
    goal: &'t [Token],
    limit: Option<&'t [Token]>,
    assumes_progress: bool,
}

impl<'t> Parts<'t> {
    fn of(body: &'t [Token]) -> Option<Self> {
        let claim = before_end(body, PROGRESS);
        let (mut start, rest) = split_at(claim.unwrap_or(body), "leadsto")?;
        let before = start;
        // The first turnstile, since a condition may hold others.
        while let Some((earlier, _)) = split_at(start, "|=") {
            start = earlier;
        }
        let trigger = before.get(start.len() + 1..)?;
        let (goal, limit) =
            split_at(rest, "within").map_or((rest, None), |(goal, limit)| (goal, Some(limit)));
        let is_whole = [start, trigger, goal].into_iter().chain(limit).all(|part| !part.is_empty());
        is_whole.then_some(Parts { start, trigger, goal, limit, assumes_progress: claim.is_some() })
    }
}

pub fn run(cx: &mut Context, reader: &Reader) -> Outcome {
    let parts = Parts::of(&reader.command.body).ok_or_else(|| cx.reject(Diagnostic::error(cx.span, FORM)))?;
    let (asked, start) = reader.start(cx, parts.start)?;
    let (trigger, cause) = reader.goal(cx, parts.start, parts.trigger)?;
    let (goal, effect) = reader.goal(cx, parts.start, parts.goal)?;
    let limit = parts
        .limit
        .map(|tokens| cx.parse(|parser, diagnostics| parser.term(tokens, diagnostics)))
        .transpose()?;
    let asked = with_parameters(cx, reader, asked, limit.as_ref())?;
    let kind = reader.system.sig().kind_of(&asked.target);
    let is_own = |var: &Var| asked.start_vars().contains(var) || asked.parameters.contains(var);
    let each: Vec<Var> = linked(&reader.system, kind, &trigger, &goal).filter(|var| !is_own(var)).collect();
    if cx.options.mode == Mode::Check {
        return Ok(());
    }
    let within = limit.as_ref().map(|limit| format!(" within {}", cx.term(limit))).unwrap_or_default();
    let progress = if parts.assumes_progress { format!(" {PROGRESS}") } else { String::new() };
    reader.echo(cx, "response", format!("{start} |= {cause} leadsto {effect}{within}{progress}"), &asked);
    name_ticks(cx, &reader.system)?;
    if !each.is_empty() {
        cx.text(format_args!(
            "Both patterns have the same {}.\n",
            each.iter().map(|var| var.name).join(", ")
        ));
    }
    let is_synthesis = !asked.parameters.is_empty();
    let sense = limit
        .as_ref()
        .is_some_and(|limit| is_lone_bound(&asked, limit, [&trigger, &goal]))
        .then_some(Sense::Maximize);
    let settings = Settings { is_forward_only: !parts.assumes_progress, sense, ..reader.settings(cx) };
    let claim = Claim { trigger: Some(trigger), each, ..Claim::of(goal) };
    let deadline =
        Deadline::new(cx, (reader.module.clone(), reader.clock()), &reader.system, (asked, settings), claim)?;
    let deadline =
        deadline.map_err(|unfit| cx.reject(Diagnostic::error(cx.span, unfit_reason(cx, &unfit))))?;
    let Some(limit) = limit else {
        let longest = deadline.longest_wait(cx)?;
        let refusal = deadline.doubt_of(cx, &longest)?.map(|why| cx.reject(Diagnostic::error(cx.span, why)));
        return refusal.map_or_else(|| longest.report(cx), Err);
    };
    let running = deadline.fault(cx, Some((Relation::Greater, &limit)))?;
    if is_synthesis { synthesis::run(cx, running) } else { running.resume(cx, Some(1)) }
}

/// Whether the bound is the only parameter and bears on nothing else, so that its synthesis is that of an optimum.
fn is_lone_bound(asked: &Query, limit: &Term, patterns: [&Goal; 2]) -> bool {
    let Some(bound) = limit.as_var().filter(|&var| asked.parameters == [var]) else { return false };
    let is_tied = |test: &Term| test.has_var(bound) && test.vars().len() > 1;
    !asked.start_vars().contains(&bound)
        && !asked.constraint.iter().any(is_tied)
        && !patterns.iter().any(|pattern| pattern.vars().contains(&bound))
}

/// A variable that only the bound has is a parameter, named or not.
fn with_parameters(cx: &Context, reader: &Reader, asked: Query, limit: Option<&Term>) -> Result<Query, Halt> {
    let Some(limit) = limit else {
        let error =
            Diagnostic::error(cx.span, "parameters are synthesised only for a bound, as in `within B`");
        return if reader.has_parameters() { Err(cx.reject(error)) } else { Ok(asked) };
    };
    let parameters: Vec<Var> =
        limit.vars().into_iter().filter(|var| !asked.start_vars().contains(var)).collect();
    if let Some(var) = parameters.iter().find(|var| !reader.system.is_value_sort(var.sort)) {
        return Err(
            cx.reject(Diagnostic::error(cx.span, format!("the parameter `{}` is not a number", var.name)))
        );
    }
    let condition = vec![Fragment::Equal(limit.clone(), limit.clone())];
    let named = reader.with_parameters(cx, Query { parameters, condition, ..asked })?;
    Ok(Query { condition: Vec::new(), ..named })
}

/// The variables of both patterns, apart from those for a whole state or for the rest of a collection.
fn linked<'g>(
    system: &'g System,
    kind: KindId,
    trigger: &'g Goal,
    goal: &'g Goal,
) -> impl Iterator<Item = Var> + 'g {
    let (sig, sorts) = (system.sig(), system.sig().sorts());
    let is_rest = move |var: Var| {
        let collections =
            sig.symbols().filter(|(_, symbol)| symbol.axioms.assoc && symbol.special().is_none());
        let mut ranges = collections.flat_map(|(_, symbol)| symbol.declarations()).map(|it| it.range);
        let is_data = system.is_value_sort(var.sort) || system.vocabulary.is_bool(var.sort);
        sorts.kind_of(var.sort) == kind || (!is_data && ranges.any(|range| sorts.leq(range, var.sort)))
    };
    let is_linked = move |&var: &Var| !is_generated(var) && !is_rest(var) && goal.vars().contains(&var);
    trigger.vars().unique().filter(is_linked)
}
