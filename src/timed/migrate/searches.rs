//! Translates initial states and searches.

use dashu_ratio::RBig;

use super::Command;
use super::conditions::test;
use super::model::Model;
use super::plan::Plan;
use super::terms::{DISCRETE, Place, Refusal, Scope};
use super::value::{INFINITY, Sign, Value, all, call};
use crate::mixfix::Arrow;
use crate::syntax::Token;
use crate::term::Term;
use crate::timed::{Query, complete_pattern};

/// A `vu-narrow` command, in prefix form.
pub struct Search {
    pub start: String,
    pub arrow: Arrow,
    pub target: String,
    pub constraint: String,
}

/// A state at time 0, with variables for the parameters.
pub fn start(model: &Model, plan: &mut Plan, term: &Term) -> Result<String, Refusal> {
    let zero = model.domain().text(&Value::default());
    let scope = &mut Scope::new(model, plan, false);
    scope.writing_at = Value::number(RBig::ZERO);
    let state = scope.term(term, Place::Part)?.replace(&scope.plan.names.now, &zero);
    let parameters = &plan.names.parameters;
    let end = model.has_time_bounds().then_some(&plan.names.end);
    Ok(model.framed(call("_in`time_", &[state, zero]), (!parameters.is_empty()).then_some(parameters), end))
}

pub fn search(model: &Model, plan: &mut Plan, command: &Command) -> Result<Search, Refusal> {
    let domain = model.domain();
    let Query::Search { body, .. } = &command.query else {
        return Err("only searches have a symbolic counterpart".to_string());
    };
    let parser = model.top.grammar().parser(model.signature());
    let written = parser.search(body, &mut Vec::new()).ok_or("it does not parse")?;
    if !matches!(written.arrow, Arrow::Star | Arrow::Plus) {
        return Err(format!("what `{}` finds depends on how time is sampled", written.arrow));
    }
    // A search that cannot be migrated must not leave its needs in the plan.
    let mut wider = plan.clone();
    let start = start(model, &mut wider, &written.subject.term)?;
    let scope = &mut Scope::new(model, &mut wider, true);
    let pattern = complete_pattern(model.signature(), &written.pattern, &|name| scope.spelt(name));
    let (state, time) = model.vocabulary.unstamped(&pattern);
    if !model.signature().has_sort(state, model.vocabulary.global) {
        return Err("its pattern is not of the form `{S}`, or has no sort".to_string());
    }
    let target = call("_in`time_", &[scope.pattern(state, DISCRETE)?, scope.plan.names.now.clone()]);
    let mut guards = scope.guards.replace(Vec::new()).unwrap_or_default();
    match time.map(|time| (time, time.as_var().filter(|var| var.sort == model.vocabulary.time))) {
        Some((_, Some(var))) if !scope.times.contains_key(&var) => _ = scope.times.insert(var, scope.now()),
        Some((time, _)) => guards.push(domain.equal(&scope.value(time)?, &scope.now())),
        None => {}
    }
    for fragment in &written.condition {
        guards.push(test(scope, fragment)?);
    }
    let mut bound = |tokens: &Vec<Token>| {
        let kind = model.signature().sorts().kind_of(model.vocabulary.time);
        scope.value(&parser.term_in(tokens, kind, &mut Vec::new()).ok_or("its time bound does not parse")?)
    };
    let window = command.window.try_map(&mut bound)?;
    guards.extend(window.earliest.iter().map(|it| domain.before(&it.time, &scope.now(), it.strict)));
    guards.extend(
        window.latest.iter().filter(|it| it.strict).map(|it| domain.before(&scope.now(), &it.time, true)),
    );
    let end = window.latest.map_or(INFINITY.to_string(), |bound| domain.text(&bound.time));
    let names = wider.names.clone();
    let zero = Value::number(RBig::ZERO);
    for (parameter, text) in model.parameters.iter().zip(&names.parameters) {
        let is_positive = model
            .sort("NzTime")
            .is_some_and(|it| model.has_written_sort(&model.signature().constant(parameter.symbol), it));
        guards.push(domain.before(&zero, &Value::atom(text.clone(), false, Sign::Unknown), is_positive));
    }
    let parameters = (!names.parameters.is_empty()).then_some(&names.parameters);
    let target = model.framed(target, parameters, model.has_time_bounds().then_some(&names.end));
    *plan = wider;
    Ok(Search {
        start: start.replace(&names.end, &end),
        arrow: written.arrow,
        target,
        constraint: all(guards),
    })
}
