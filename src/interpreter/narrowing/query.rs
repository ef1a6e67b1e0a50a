//! From a command to a query, and back to its echo.

use itertools::Itertools;

use super::FoldingTest;
use super::picture::STATE_LIMIT;
use crate::explore::{Folding, Settings};
use crate::interpreter::{Context, Echo, Halt, Mode};
use crate::mixfix::{self, Arrow};
use crate::symbolic::{Query, Reach, Scope, Stepping, System};
use crate::syntax::ast::{Command, Narrowing, NarrowingVerb};
use crate::syntax::{Diagnostic, Token};
use crate::term::{Fragment, Signature, SmtSort, Term, Var, VarName};

pub const ARROWS: [(Arrow, Reach); 4] = [
    (Arrow::One, Reach::OneStep),
    (Arrow::Plus, Reach::SomeSteps),
    (Arrow::Star, Reach::AnySteps),
    (Arrow::Normal, Reach::Terminal),
];

pub fn arrow(reach: Reach) -> String {
    ARROWS.iter().filter(|(_, own)| *own == reach).map(|(arrow, _)| arrow.to_string()).collect()
}

pub struct Read {
    pub query: Query,
    pub settings: Settings,
    /// What is minimized or maximized.
    pub objective: Option<Term>,
    pub echo: Echo,
}

pub fn reach_of(cx: &Context, arrow: Arrow) -> Result<Reach, Halt> {
    let known = ARROWS.iter().find(|(own, _)| *own == arrow).map(|&(_, reach)| reach);
    let refusal = format!("narrowing does not support the arrow `{arrow}`");
    known.ok_or_else(|| cx.reject(Diagnostic::error(cx.span, refusal)))
}

/// Under `{auto}`, with the constants that `--parameter` names.
pub fn scope(cx: &Context, is_auto: bool) -> Result<Scope, Halt> {
    let (sig, mut scope) = (cx.module.signature(), Scope { is_auto, parameters: Vec::new() });
    for name in cx.options.narrowing.parameters.iter().filter(|_| is_auto) {
        let constant = Scope::parameter(sig, name).map_err(|problem| {
            let error = Diagnostic::error(
                cx.span,
                format!("the parameter `{name}` {problem} in `{}`", cx.module.name()),
            );
            let constants = sig.symbols().filter(|(_, symbol)| symbol.arity() == 0);
            cx.reject(error.suggesting(name, constants.map(|(_, symbol)| symbol.name)))
        })?;
        scope.parameters.push(constant);
    }
    Ok(scope)
}

/// For a search under `{auto}` of which one solution is wanted.
pub fn settings_to_prove(cx: &Context) -> Settings {
    let options = &cx.options.narrowing;
    Settings {
        folding: if options.folding == FoldingTest::Sound { Folding::Sound } else { Folding::Paper },
        wants_verdict_only: options.dot.is_none(),
        drawn_states: if options.report.is_some() { STATE_LIMIT } else { 0 },
        wants_invariant: options.certificate.is_some(),
        skips_audit: options.no_audit,
        max_states: cx.options.limits.states,
        jobs: options.jobs.map_or(1, usize::from),
        ..Settings::default()
    }
}

fn as_query(cx: &Context, system: &System, parsed: &mixfix::Search) -> Result<Query, Halt> {
    let starts = vec![(parsed.subject.term.clone(), Vec::new())];
    Ok(Query::plain(starts, reach_of(cx, parsed.arrow)?, parsed.pattern.clone())
        .such_that(system, &parsed.condition))
}

pub fn read_search(cx: &Context, system: &System, command: &Command) -> Result<Read, Halt> {
    let query =
        as_query(cx, system, &cx.parse(|parser, diagnostics| parser.search(&command.body, diagnostics))?)?;
    if let Some(why) = system.refusal(query.reach, false) {
        return Err(cx.reject(Diagnostic::error(command.span, why)));
    }
    let settings =
        Settings { max_depth: command.bounds.depth.map(|depth| depth as usize), ..settings_to_prove(cx) };
    let echo = Echo::new("search", command, body(cx.module.signature(), &query, &|term| cx.term(term)));
    Ok(Read { query, settings, objective: None, echo })
}

/// The query, and its starts and target as they are echoed. Under `{auto}` the condition may be that of a `search`.
fn read_query(cx: &Context, system: &System, tokens: &[Token]) -> Result<(Query, Vec<String>), Halt> {
    let (parser, sig) = (cx.module.grammar().parser(cx.module.signature()), cx.module.signature());
    if system.scope.is_auto
        && parser.narrowing(tokens, &mut Vec::new()).is_none()
        && parser.search(tokens, &mut Vec::new()).is_some()
    {
        let parsed = cx.parse(|parser, diagnostics| parser.search(tokens, diagnostics))?;
        let ends = vec![cx.printer().echo(&parsed.subject), cx.term(&parsed.pattern)];
        return Ok((as_query(cx, system, &parsed)?, ends));
    }
    let parsed = cx.parse(|grammar, diagnostics| grammar.narrowing(tokens, diagnostics))?;
    let boolean = sig.sort_for(SmtSort::Boolean).map(|sort| sig.sorts().kind_of(sort));
    let mut conjuncts = parsed.starts.iter().flat_map(|(_, conjuncts)| conjuncts).chain(&parsed.constraint);
    if !system.scope.is_auto && conjuncts.any(|conjunct| Some(sig.kind_of(conjunct)) != boolean) {
        let error = Diagnostic::error(cx.span, "a constraint must be a term of the SMT sort `Boolean`");
        return Err(
            cx.reject(error.with_note("`Boolean` comes from `load smt`; with `{auto}` a `Bool` will do"))
        );
    }
    // Maude repeats the starts sorted but not flattened, and the target as it was written.
    let mut ends: Vec<String> =
        parsed.written[..parsed.starts.len()].iter().map(|start| cx.printer().echo(start)).collect();
    ends.extend(parsed.written.last().map(|target| cx.printer().as_written(target)));
    let query = Query::plain(parsed.starts, reach_of(cx, parsed.arrow)?, parsed.target);
    Ok((Query { constraint: parsed.constraint, irreducible: parsed.irreducible, ..query }, ends))
}

fn objective(cx: &Context, query: &Query, tokens: &[Token]) -> Result<Term, Halt> {
    let objective = cx.parse(|parser, diagnostics| parser.term(tokens, diagnostics))?;
    let stranger = objective.var_occurrences().find(|var| !query.vars().contains(var));
    match stranger {
        Some(var) => Err(cx.reject(Diagnostic::error(
            tokens[0].span,
            format!("`{}` is no variable of the query", var.name),
        ))),
        None => Ok(objective),
    }
}

pub fn read(cx: &Context, system: &System, command: &Command, narrowing: &Narrowing) -> Result<Read, Halt> {
    let (mut query, ends) = read_query(cx, system, &command.body)?;
    let (options, verb, is_auto) = (narrowing.options, narrowing.verb, system.scope.is_auto);
    if let Some(why) = system.refusal(query.reach, options.backward && !is_auto) {
        return Err(cx.reject(Diagnostic::error(command.span, why)));
    }
    let is_optimum = matches!(verb, NarrowingVerb::Minimize | NarrowingVerb::Maximize);
    let objective = is_optimum.then(|| objective(cx, &query, &narrowing.parameters)).transpose()?;
    for token in narrowing.parameters.iter().filter(|_| !is_optimum) {
        let parameter = parameter(cx, system, &query, *token)?;
        if query.parameters.iter().any(|known| known.name == parameter.name) {
            return Err(cx.reject(Diagnostic::error(
                token.span,
                format!("the parameter `{}` is named twice", parameter.name),
            )));
        }
        query.parameters.push(parameter);
    }
    let folds =
        options.fold || options.vfold || matches!(verb, NarrowingVerb::FvuNarrow | NarrowingVerb::Synthesize);
    let (shared, wants_one) =
        (settings_to_prove(cx), command.bounds.limit == Some(1) || cx.options.mode == Mode::Prove);
    let settings = Settings {
        folding: if folds || is_auto { shared.folding } else { Folding::Off },
        variant_folding: options.vfold,
        stepping: Stepping {
            backward: options.backward,
            filter: options.filter,
            canonical: options.canonical,
            as_maude: cx.options.mode == Mode::StandIn
                && !system.has_values()
                && !options.backward
                && !is_auto,
        },
        max_depth: command.bounds.depth.map(|depth| depth as usize),
        wants_verdict_only: shared.wants_verdict_only && wants_one && !cx.options.narrowing.will_continue,
        ..shared
    };
    let subject = objective
        .iter()
        .map(|term| cx.term(term))
        .chain(query.parameters.iter().map(|var| var.name.to_string()));
    let subject: String = subject.map(|word| word + " ").collect();
    let echo =
        echo(command, narrowing, &subject, body_with(ends, system.sig(), &query, &|term| cx.term(term)));
    Ok(Read { query, settings, objective, echo })
}

pub fn parameter(cx: &Context, system: &System, query: &Query, token: Token) -> Result<Var, Halt> {
    let (sig, text) = (system.sig(), token.text);
    let is_meant = |var: &Var| {
        var.name == VarName::Named(text)
            || format!("{}:{}", var.name, sig.sorts().name(var.sort)) == text.as_str()
    };
    let problem = match query.vars().into_iter().filter(is_meant).exactly_one() {
        Ok(var) if system.is_value_sort(var.sort) => return Ok(var),
        Ok(_) if system.scope.is_auto => "is not a number",
        Ok(_) => "is not of an SMT sort",
        Err(several) if several.size_hint().0 > 1 => "names several variables of the query; add its sort",
        Err(_) => "is no variable of the query",
    };
    let error = Diagnostic::error(token.span, format!("the parameter `{text}` {problem}"));
    Err(cx.reject(error.suggesting(text.as_str(), query.vars().into_iter().map(|var| var.name))))
}

fn echo(command: &Command, narrowing: &Narrowing, subject: &str, body: String) -> Echo {
    let braces = |flags: &[(&str, bool)]| {
        let set = flags.iter().filter(|(_, is_set)| *is_set).map(|(name, _)| name).join(", ");
        if set.is_empty() { set } else { format!("{{{set}}} ") }
    };
    let options = narrowing.options;
    let before = [
        ("auto", options.auto),
        ("backward", options.backward),
        ("fold", options.fold),
        ("vfold", options.vfold),
        ("path", options.path),
        ("canonical", options.canonical),
    ];
    let verb = match narrowing.verb {
        NarrowingVerb::Narrow => "narrow",
        NarrowingVerb::VuNarrow => "vu-narrow",
        NarrowingVerb::FvuNarrow => "fvu-narrow",
        NarrowingVerb::Synthesize => "synthesize",
        NarrowingVerb::Minimize => "minimize",
        NarrowingVerb::Maximize => "maximize",
    };
    Echo::new(verb, command, body)
        .prefix(braces(&before))
        .options(braces(&[("delay", options.delay), ("filter", options.filter)]) + subject)
}

pub fn body(sig: &Signature, query: &Query, print: &dyn Fn(&Term) -> String) -> String {
    body_with(
        query.starts.iter().map(|(term, _)| term).chain([&query.target]).map(print).collect(),
        sig,
        query,
        print,
    )
}

/// `ends` are the texts of the starts, and then that of the target.
fn body_with(
    mut ends: Vec<String>,
    sig: &Signature,
    query: &Query,
    print: &dyn Fn(&Term) -> String,
) -> String {
    let conjunction = |terms: &[Term]| terms.iter().map(print).join(" /\\ ");
    let start = |(term, (_, conjuncts)): (String, &(Term, Vec<Term>))| match conjuncts.as_slice() {
        [] => term,
        _ => format!("{term} where {}", conjunction(conjuncts)),
    };
    let target = ends.pop().unwrap_or_default();
    let starts = ends.into_iter().zip(&query.starts).map(start).join(" \\/ ");
    let mut text = format!("{starts} {} {target}", arrow(query.reach));
    if let Some(impasse) = query.impasse {
        text = format!("{starts} =>* a {} in {target}", impasse.name());
    }
    let irreducible = (!query.irreducible.is_empty())
        .then(|| query.irreducible.iter().map(print).join(", ") + " irreducible");
    let fragments = query.condition.iter().map(|fragment| spelt(sig, fragment, print).join(" "));
    let constraint =
        fragments.chain(query.constraint.iter().map(print)).reduce(|all, next| format!("{all} /\\ {next}"));
    if irreducible.is_some() || constraint.is_some() {
        text += &format!(" such that {}", irreducible.into_iter().chain(constraint).join(" and "));
    }
    text
}

/// The two sides of a part of a condition, with its sign between them.
pub fn spelt(sig: &Signature, fragment: &Fragment, print: &dyn Fn(&Term) -> String) -> [String; 3] {
    match fragment {
        Fragment::Equal(left, right) => [print(left), "=".into(), print(right)],
        Fragment::Match { pattern, subject } => [print(pattern), ":=".into(), print(subject)],
        Fragment::Rewrite { subject, pattern } => [print(subject), "=>".into(), print(pattern)],
        Fragment::Sort(term, sort) => [print(term), ":".into(), sig.sorts().name(*sort).to_string()],
    }
}
