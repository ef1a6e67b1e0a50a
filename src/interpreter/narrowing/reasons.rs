//! Words for rules, doubts and failures.

use crate::interpreter::Context;
use crate::narrow::{Doubt, Failure};

/// The rule's label, or its place.
pub fn rule_name(cx: &Context, rule: usize) -> String {
    let info = &cx.module.theory().rules[rule].info;
    info.label.map_or_else(|| cx.locate(info.span), |label| label.to_string())
}

pub fn rule_phrase(cx: &Context, rule: usize) -> String {
    match cx.module.theory().rules[rule].info.label {
        Some(label) => format!("the rule `{label}`"),
        None => format!("the rule at {}", rule_name(cx, rule)),
    }
}

pub fn doubt(cx: &Context, doubt: &Doubt) -> String {
    match doubt {
        Doubt::DepthBound(depth) => format!("the depth bound {depth} was reached"),
        Doubt::StateLimit(limit) => format!("the limit of {limit} states was reached"),
        Doubt::Stopped(stopped) => stopped.to_string(),
        Doubt::LostStatement => cx.lost_statements().unwrap_or_default(),
        Doubt::PaperFolding => "the paper's folding ignores delayed atoms, and can lose behaviour".into(),
        Doubt::IncompleteUnification(why) => why.clone(),
        Doubt::NotTopmost(rule) => {
            format!(
                "{} is not topmost, so it may apply where narrowing does not look",
                rule_phrase(cx, *rule)
            )
        }
        Doubt::UnsupportedRule(rule) => {
            format!("{} has a rewrite condition, which narrowing does not support", rule_phrase(cx, *rule))
        }
        Doubt::Stuck(term) => {
            format!("instances of `{}` reduce by equations that are not variant equations", cx.term(term))
        }
        Doubt::PartlyTerminal(term) => format!("some instances of `{}` may have no successor", cx.term(term)),
        Doubt::Unconfirmed { depth, failure: why } => {
            format!("a candidate at depth {depth} could not be confirmed: {}", failure(cx, why))
        }
        Doubt::RefinementFailed => "spurious candidates remain, however long delayed atoms are kept".into(),
    }
}

pub fn failure(cx: &Context, failure: &Failure) -> String {
    match failure {
        Failure::Spurious => "no instance satisfies the constraints of its whole path".into(),
        Failure::NoInstanceFound => "none of the instances tried satisfies its delayed atoms".into(),
        Failure::SolverGaveUp => "the solver found no rational solution of its constraint".into(),
        Failure::Condition(term) => format!("a condition evaluates to `{}`", cx.term(term)),
        Failure::Step { rule, state } => {
            format!("{} does not lead from `{}` to the next state", rule_phrase(cx, *rule), cx.term(state))
        }
        Failure::Target(term) => format!("`{}` is not where the query begins or ends", cx.term(term)),
    }
}
