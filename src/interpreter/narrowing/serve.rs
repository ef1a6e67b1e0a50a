//! `fermata serve`: one S-expression a line in, and one out. `docs/bridge.md` has the format.

use std::io::{self, BufRead, Write};
use std::rc::Rc;

use itertools::Itertools;

use super::query::ARROWS;
use super::reasons::rule_phrase;
use super::relay::relay;
use crate::explore::{Confirmed, Folding, Search, Settings, Verdict, reason};
use crate::interpreter::{Context, Session};
use crate::meta::Wire;
use crate::symbolic::{Impasse, Query, Scope, System};
use crate::syntax::Sexpr::{self, List, Symbol};
use crate::syntax::{Diagnostic, Span};
use crate::term::{SmtSort, Term};

const VERSION: &str = "1";

/// The option by which a client says that it can read a verdict which names rules.
const LEFT_OUT: &str = "left-out";

/// The error is a sentence for the sender.
type Reply<T> = Result<T, String>;

fn symbol(text: impl ToString) -> Sexpr {
    Symbol(text.to_string().replace('\n', " "))
}

/// Answers each line of `input`, until that ends.
pub fn serve(session: &mut Session, input: impl BufRead, mut output: impl Write) -> io::Result<()> {
    let wire =
        Wire::new(&mut session.database.borrow_mut()).ok_or_else(|| io::Error::other("no META-LEVEL"))?;
    for line in input.split(b'\n') {
        let line = line?;
        if line.trim_ascii().is_empty() {
            continue;
        }
        session.watchdog.start();
        let reply = read(&line).and_then(|(verb, request)| match verb.as_str() {
            "search" => answer(session, &wire, &request),
            _ => report(session, &wire, &request),
        });
        // The reply tells of a stop.
        let _ = session.watchdog.stop();
        writeln!(output, "{}", reply.unwrap_or_else(|why| List(vec![symbol("error"), symbol(why)])))?;
        output.flush()?;
    }
    Ok(())
}

/// The verb of a request, and its arguments after the version.
fn read(line: &[u8]) -> Reply<(String, Vec<Sexpr>)> {
    let text = str::from_utf8(line).map_err(|_| "the request is not UTF-8")?;
    let mut request = Sexpr::read_list(text).map_err(|what| format!("the request is {what}"))?;
    match request.as_slice() {
        [Symbol(verb), Symbol(version), ..]
            if matches!(verb.as_str(), "search" | "command") && version == VERSION =>
        {
            Ok((verb.clone(), request.split_off(2)))
        }
        _ => Err(format!("the request does not begin with `search {VERSION}` or `command {VERSION}`")),
    }
}

fn report(session: &mut Session, wire: &Wire, request: &[Sexpr]) -> Reply<Sexpr> {
    let [module, Symbol(text)] = request else {
        return Err("expected `(command VERSION MODULE TEXT)`".into());
    };
    let module = wire.module(&mut session.database.borrow_mut(), module)?;
    let fields =
        relay(session, module, text)?.into_iter().map(|(key, value)| List(vec![symbol(key), symbol(value)]));
    Ok(List(std::iter::once(symbol("report")).chain(fields).collect()))
}

fn answer(session: &mut Session, wire: &Wire, request: &[Sexpr]) -> Reply<Sexpr> {
    let [module, List(starts), Symbol(arrow), target, List(options), Symbol(wanted), Symbol(depth)] = request
    else {
        return Err(
            "expected `(search VERSION MODULE (START...) ARROW TARGET (OPTION...) WANTED DEPTH)`".into()
        );
    };
    let (settings, wanted) = (settings(options, bound(depth)?)?, bound(wanted)?.unwrap_or(usize::MAX));
    let module = wire.module(&mut session.database.borrow_mut(), module)?;
    let cx = session.context(module, Span::default());
    let has = |name: &str| options.iter().any(|option| option.to_string() == name);
    let impasse = [Impasse::Deadlock, Impasse::Timelock].into_iter().find(|impasse| impasse.name() == arrow);
    let is_auto = has("auto") || impasse.is_some();
    let system = cx.new_system(Scope { is_auto, ..Scope::default() });
    let query = Query {
        impasse,
        ..query(wire, &system, starts, if impasse.is_some() { "!" } else { arrow }, target)?
    };
    system.refusal(query.reach, settings.stepping.backward && !is_auto).map_or(Ok(()), Err)?;
    let search = Search::begin(system, query, settings, Rc::new(|_, _, _| {}))
        .map_err(|stopped| stopped.to_string())?;
    run(&cx, wire, search, wanted, has(LEFT_OUT))
}

fn bound(text: &str) -> Reply<Option<usize>> {
    (text != "unbounded").then(|| text.parse().map_err(|_| format!("`{text}` is not a bound"))).transpose()
}

fn settings(options: &[Sexpr], max_depth: Option<usize>) -> Reply<Settings> {
    let mut settings = Settings { max_depth, ..Settings::default() };
    for option in options {
        match option.to_string().as_str() {
            "fold" => settings.folding = Folding::Sound,
            "backward" => settings.stepping.backward = true,
            "filter" => settings.stepping.filter = true,
            "canonical" => settings.stepping.canonical = true,
            "auto" | LEFT_OUT => {}
            other => return Err(format!("there is no option `{other}`")),
        }
    }
    Ok(settings)
}

fn query(wire: &Wire, system: &System, starts: &[Sexpr], arrow: &str, target: &Sexpr) -> Reply<Query> {
    let (sig, sorts) = (system.sig(), system.sig().sorts());
    let known = ARROWS.iter().find(|(known, _)| known.to_string() == format!("=>{arrow}"));
    let &(_, reach) = known.ok_or_else(|| format!("narrowing does not support the arrow `=>{arrow}`"))?;
    let target = wire.term(sig, target)?;
    let term_in = |tree, kind, complaint: &str| {
        let term = wire.term(sig, tree)?;
        if Some(sig.kind_of(&term)) == kind { Ok(term) } else { Err(complaint.to_owned()) }
    };
    let truth_values = sig.sort_for(SmtSort::Boolean).map(|sort| sorts.kind_of(sort));
    let mut read = Vec::new();
    for start in starts {
        let parts = if let List(parts) = start { parts.split_first() } else { None };
        let (term, conjuncts) = parts.ok_or("a start must be a list of a term and its conjuncts")?;
        let term =
            term_in(term, Some(sig.kind_of(&target)), "the start and the target are of different kinds")?;
        let conjunct = |tree| {
            let is_bool = |term: &Term| system.scope.is_auto && system.vocabulary.is_bool(term.sort());
            let as_bool = wire.term(sig, tree).ok().filter(is_bool);
            as_bool.map_or_else(|| term_in(tree, truth_values, "a constraint is not an SMT Boolean"), Ok)
        };
        let conjuncts = conjuncts.iter().map(conjunct);
        read.push((term, conjuncts.collect::<Reply<_>>()?));
    }
    if read.is_empty() {
        return Err("the query has no start".into());
    }
    Ok(Query::plain(read, reach, target))
}

fn label(cx: &Context, rule: usize) -> Sexpr {
    cx.module.theory().rules[rule].info.label.map_or(symbol("unlabeled"), symbol)
}

fn run(cx: &Context, wire: &Wire, search: Search, wanted: usize, names_rules: bool) -> Reply<Sexpr> {
    let (outcome, found) = search.run(wanted).map_err(|stopped| stopped.to_string())?;
    let left_out = &outcome.rules_left_out;
    let verdict = match outcome.verdict {
        Verdict::Reachable => symbol("reachable"),
        Verdict::Unreachable if left_out.is_empty() => symbol("unreachable"),
        Verdict::Unreachable if names_rules => List(
            std::iter::once(symbol("unreachable"))
                .chain(left_out.iter().map(|&rule| label(cx, rule)))
                .collect(),
        ),
        Verdict::Unreachable => {
            let rules = left_out.iter().map(|&rule| rule_phrase(cx, rule)).join(", ");
            cx.report(Diagnostic::warning(cx.span, format!("the verdict `unreachable` leaves out {rules}")));
            symbol("unreachable")
        }
        Verdict::Unknown => List(vec![symbol("unknown"), symbol(reason(&outcome.doubts, cx))]),
    };
    let solutions = found.iter().map(|found| solution(cx, wire, found)).collect::<Reply<_>>()?;
    Ok(List(vec![symbol("answer"), verdict, symbol(outcome.states), List(solutions)]))
}

fn solution(cx: &Context, wire: &Wire, found: &Confirmed) -> Reply<Sexpr> {
    let (sig, Confirmed { depth, state, substitution, conjuncts, run }) = (cx.module.signature(), found);
    let tree = |term: &Term| wire.tree(sig, term);
    let bindings = substitution.iter().map(|(var, value)| Ok(List(vec![tree(&sig.var(var))?, tree(value)?])));
    let moves = run.moves.iter().map(|step| Ok(List(vec![label(cx, step.rule), tree(&step.state)?])));
    Ok(List(vec![
        symbol(depth),
        tree(state)?,
        List(bindings.collect::<Reply<_>>()?),
        List(conjuncts.iter().map(tree).collect::<Reply<_>>()?),
        tree(&run.start)?,
        List(moves.collect::<Reply<_>>()?),
    ]))
}
