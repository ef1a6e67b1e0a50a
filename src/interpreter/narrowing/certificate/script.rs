//! The evidence once more, for tools that share nothing with fermata: an SMT solver, and stock Maude.

use std::fmt::Write;

use itertools::Itertools;

use super::format::{Pairs, StoredQuery, StoredRun};
use crate::constraint::Unknown;
use crate::evidence::{Claim, Obligation};
use crate::interpreter::Context;
use crate::interpreter::narrowing::reasons::rule_phrase;
use crate::module::Module;
use crate::syntax::Name;
use crate::term::Theory;

const REPLAYER: &str = include_str!("../../../../maude-lib/replay.maude");

pub fn claim(cx: &Context, claim: Claim, backward: bool) -> String {
    let [origin, neighbours, goal] =
        if backward { ["target", "predecessors", "start"] } else { ["start", "successors", "target"] };
    match claim {
        Claim::OriginCovered => format!("the {origin} is covered"),
        Claim::SuccessorCovered { state, rule } => {
            format!("the {neighbours} of state {state} by {} are covered", rule_phrase(cx, rule))
        }
        Claim::GoalExcluded { state } => format!("state {state} excludes the {goal}"),
        Claim::Unused { state, rule: None } => format!("state {state} holds no unused constant"),
        Claim::Unused { state, rule: Some(rule) } => {
            format!("{} does not fire in state {state}", rule_phrase(cx, rule))
        }
        Claim::Allowed { state: None } => format!("the {origin} has only allowed forms"),
        Claim::Allowed { state: Some(state) } => {
            format!("the steps of state {state} have only allowed forms")
        }
    }
}

pub fn obligations(cx: &Context, obligations: &[Obligation], backward: bool) -> String {
    let mut text = String::from(
        "; Each check must answer unsat. States are those of certificate.json, counted from zero.\n(set-logic ALL)\n",
    );
    let name =
        |unknown: Unknown| format!("{}{}", unknown.domain().smtlib_sort().to_lowercase(), unknown.index());
    for obligation in obligations.iter().filter(|obligation| !obligation.formulas.is_empty()) {
        let _ =
            writeln!(text, "\n; {}", claim(cx, obligation.claim, backward).replace(char::is_control, " "));
        for formula in &obligation.formulas {
            text += "(push 1)\n";
            for unknown in formula.unknowns() {
                let _ =
                    writeln!(text, "(declare-const {} {})", name(unknown), unknown.domain().smtlib_sort());
            }
            let _ = writeln!(text, "(assert {})\n(check-sat)\n(pop 1)", formula.to_smtlib(&name));
        }
    }
    text
}

fn string(text: &str) -> String {
    crate::mixfix::string_literal(text.as_bytes())
}

fn bindings(pairs: &Pairs) -> String {
    let list = pairs.iter().map(|(var, value)| format!("{} := {}", string(var), string(value))).join(" & ");
    if list.is_empty() { "nothing".into() } else { list }
}

/// The module under a theory that may have more operators than the one `written`.
pub fn flat_source(module: &Module, theory: &Theory, written: &Module) -> String {
    let (sig, text) = (&theory.signature, module.flattened(theory));
    let added = sig.symbols().skip(written.signature().symbols().len()).map(|(_, symbol)| {
        let (declaration, name) = (&symbol.declarations()[0], |sort| sig.sorts().name(sort));
        let domain: String = declaration.domain.iter().map(|&sort| format!("{} ", name(sort))).collect();
        format!("  op {} : {domain}-> {} .\n", symbol.name, name(declaration.range))
    });
    let body = text.strip_suffix("endm\n").unwrap_or(&text);
    format!("set include BOOL off .\n\n{body}{}endm\n", added.format(""))
}

/// `source` is the text that defines the module.
pub fn replay(module: Name, source: &str, query: &StoredQuery, run: &StoredRun) -> String {
    let mut text = format!(
        "--- Run this file with Maude. The last result must be `confirmed`.\n\n{REPLAYER}\n{source}\n"
    );
    let _ = writeln!(text, "mod FERMATA-REPLAYED is\n  including {module} .");
    for (constant, value) in &run.constants {
        let _ = writeln!(text, "  eq ({constant}) = ({value}) .");
    }
    let start = &query.starts[run.origin];
    let conjuncts: String = start
        .r#where
        .iter()
        .chain(&query.such_that)
        .cloned()
        .chain(query.condition.iter().filter_map(|[left, sign, right]| match sign.as_str() {
            "=" | ":=" => Some(format!("({left}) == ({right})")),
            ":" => Some(format!("({left}) :: {right}")),
            _ => None,
        }))
        .map(|text| format!("\n  holds({})", string(&text)))
        .collect();
    let _ = write!(
        text,
        "endm\n\nreduce in FERMATA-REPLAY : replay('FERMATA-REPLAYED,\n  {},",
        bindings(&run.substitution)
    );
    let _ = writeln!(text, "{conjuncts}\n  start({})\n  is({})", string(&start.term), string(&run.start));
    for step in &run.steps {
        let label = string(step.rule.as_deref().unwrap_or(""));
        let _ = writeln!(
            text,
            "  step({label}, {},\n       {})",
            bindings(&step.substitution),
            string(&step.state)
        );
    }
    text + &format!("  is({})) .\n", string(&query.target))
}
