//! IMITATOR's property files.

use nom::Parser;
use nom::combinator::{cut, opt};
use nom::sequence::{delimited, preceded};

use super::expressions::{after_first, expression, listed, name, variable};
use super::grammar::predicate;
use crate::import::network::{Expr, Goal, Property, Question};
use crate::import::parsing::{Parsed, Tokens, has, one_of, span_between, word};

const MODES: &[(&str, bool)] = &[("#synth", true), ("#witness", false), ("#exhibit", false)];

const SUPPORTED: &str = "`EF`, `AGnot`, `AG`, `EFpmin`, `EFpmax` and `DeadlockFree`";

/// With the question, if the property fixes it.
fn goal(input: Tokens) -> Parsed<(Goal, Option<Question>)> {
    let (rest, kind) = name(input)?;
    let optimum = || delimited(word("("), (expression, preceded(word(","), variable)), word(")"));
    match kind.text.as_str() {
        "EF" | "AGnot" | "AG" if rest.next_text() == "[" => {
            rest.reject("timed properties are not supported".into())
        }
        "EF" | "AGnot" => predicate.map(|it| (Goal::Predicate(it), None)).parse(rest),
        "AG" => predicate.map(|it| (Goal::Predicate(Expr::negated(it)), None)).parse(rest),
        "EFpmin" => {
            optimum().map(|(it, name)| (Goal::Predicate(it), Some(Question::Minimum(name)))).parse(rest)
        }
        "EFpmax" => {
            optimum().map(|(it, name)| (Goal::Predicate(it), Some(Question::Maximum(name)))).parse(rest)
        }
        "DeadlockFree" => Ok((rest, (Goal::Deadlock, None))),
        other => input.reject(format!("the property `{other}` is not supported; {SUPPORTED} are")),
    }
}

pub fn property(input: Tokens) -> Parsed<Property> {
    let (rest, _) = opt((word("property"), cut(word(":=")))).parse(input)?;
    if rest.next_text() == "#exemplify" {
        return rest.reject("`#exemplify` is not supported; `#witness` gives a run".into());
    }
    let kind = after_first(rest).next_text();
    let (end, (is_synthesis, (goal, question), _)) =
        (one_of("`#synth` or `#witness`", MODES), goal, has(";")).parse(rest)?;
    let projection = preceded(word("projectresult"), cut(delimited(word("("), listed(variable), word(")"))));
    let (rest, (projection, _)) = (opt(projection), has(";")).parse(end)?;
    let is_safety = matches!(kind, "AGnot" | "AG" | "DeadlockFree");
    // The safe values of some parameters may be those safe with all values of the others, or with one.
    if is_synthesis && projection.is_some() && is_safety {
        return end.reject(format!("`projectresult` is not supported with `{kind}`"));
    }
    let question =
        question.unwrap_or(if is_synthesis { Question::Synthesis(projection) } else { Question::Witness });
    Ok((rest, Property { goal, question, is_safety, span: span_between(input, end) }))
}
