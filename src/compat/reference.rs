//! Asking the metalevel reference, which runs on Maude.

use std::io;

use itertools::Itertools;

use super::judge::broken_off;
use super::meaning::Reading;
use super::process::{self, Ending, Reply};
use super::query::{Query, Solution};
use super::report::{Finding, Outcome};
use super::sides::{Question, Sides};
use crate::mixfix::{read_string, string_literal};
use crate::syntax::tokenize;
use crate::term::Term;

const SOURCES: [&str; 4] = [
    include_str!("../../maude-lib/reference-terms.maude"),
    include_str!("../../maude-lib/reference-constraints.maude"),
    include_str!("../../maude-lib/reference.maude"),
    include_str!("../../maude-lib/reference-text.maude"),
];

/// The bounds that are tried in turn when the whole query takes too long.
const DEPTHS: [u64; 10] = [1, 2, 3, 4, 5, 6, 8, 10, 14, 20];

pub struct Answer {
    pub solutions: Vec<Solution>,
    /// The depth to which every solution is known; `None` if the search closed.
    pub horizon: Option<u64>,
    /// Whether the search had to stop short of the depth that was asked for.
    pub is_shortened: bool,
    pub text: String,
}

/// All solutions up to `depth`, or as deep as time allows. The inner error says why there is no answer.
pub fn ask(
    sides: &Sides,
    scene: &str,
    query: &Query,
    depth: Option<u64>,
) -> io::Result<Result<Answer, Finding>> {
    if !query.parts.irreducible.is_empty() {
        return Ok(Err(Outcome::Unsupported.because("the reference has no irreducibility constraints")));
    }
    let whole = run(sides, scene, query, &[depth])?.pop().unwrap_or_default();
    if whole.ending != Ending::TimedOut {
        return Ok(read(query, &whole, depth, false));
    }
    let depths: Vec<Option<u64>> =
        DEPTHS.into_iter().filter(|&less| depth.is_none_or(|depth| less < depth)).map(Some).collect();
    let replies = run(sides, scene, query, &depths)?;
    Ok(match replies.iter().zip(depths).rfind(|(reply, _)| reply.ending == Ending::Finished) {
        Some((reply, depth)) => read(query, reply, depth, true),
        None => Err(Outcome::TimedOut.because("the reference did not finish")),
    })
}

fn run(sides: &Sides, scene: &str, query: &Query, depths: &[Option<u64>]) -> io::Result<Vec<Reply>> {
    let string = |term: &Term| string_literal(query.text(term).as_bytes());
    let origin = |(term, conjuncts): &(Term, Vec<Term>)| {
        let words =
            conjuncts.iter().chain(&query.parts.constraint).map(string).chain(["noWord".into()]).join(" && ");
        format!("from {} where {words}", string(term))
    };
    let call = |depth: &Option<u64>| {
        format!(
            "reduce in REFERENCE-TEXT : answer('{}, {}, {}, '{}, {}, {}) .",
            query.module.name(),
            query.parts.starts.iter().map(origin).join(" || "),
            string(&query.parts.target),
            query.parts.arrow.to_string().trim_start_matches("=>"),
            if query.folds { "sound" } else { "unfolded" },
            depth.map_or("unbounded".into(), |depth| depth.to_string()),
        )
    };
    let scene = format!(
        "{scene}set show command off .\nset trace off .\nset print attribute off .\nset print mixfix on ."
    );
    let pieces: Vec<String> = [scene].into_iter().chain(depths.iter().map(call)).collect();
    let lines = SOURCES.iter().flat_map(|source| source.lines()).filter(|line| !line.starts_with("sload "));
    let library: String = lines.flat_map(|line| [line, "\n"]).collect();
    let reply =
        sides.maude(&Question { library: &library, text: &process::marked(&pieces), dialogue: None })?;
    let mut replies = process::split(&reply, pieces.len());
    if replies.len() > 1 || replies[0].ending == Ending::Finished {
        replies.remove(0);
    }
    Ok(replies)
}

fn read(query: &Query, reply: &Reply, depth: Option<u64>, is_shortened: bool) -> Result<Answer, Finding> {
    if let Some(finding) = broken_off("the reference", reply) {
        return Err(finding);
    }
    let unusable = |why: &str| Outcome::Unsupported.because(format!("the reference has no answer: {why}"));
    let result = ["result Words:", "result String:"].iter().find_map(|start| reply.output.split_once(start));
    let tokens = tokenize(result.ok_or_else(|| unusable("it did not understand the query"))?.1);
    let strings = tokens.iter().filter_map(|token| read_string(token.text.as_str()));
    let words: Vec<String> = strings.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()).collect();
    let (horizon, mut rest) = match &words[..] {
        [status, rest @ ..] if status == "closed" => (None, rest),
        [status, rest @ ..] if status == "bounded" => (depth, rest),
        [status, ..] if status == "incomplete" => return Err(unusable("its unification was incomplete")),
        _ => return Err(unusable(words.last().map_or("", String::as_str))),
    };
    let mut answer = Answer { solutions: Vec::new(), horizon, is_shortened, text: String::new() };
    while let [kind, depth, constraint, count, more @ ..] = rest {
        let bindings = count.parse::<usize>().ok().and_then(|count| more.split_at_checked(2 * count));
        let (Ok(depth), Some((bindings, later))) = (depth.parse(), bindings) else {
            return Err(unusable("it is garbled"));
        };
        let subst = Reading(query.module).substitution(bindings.iter().tuples());
        let instances =
            subst.and_then(|subst| query.instances(&subst, constraint)).map_err(|why| unusable(&why))?;
        answer.solutions.push(Solution { depth, is_certain: kind == "solution", instances });
        answer.text += &super::extended::described(kind, depth, bindings.iter().tuples(), constraint);
        rest = later;
    }
    Ok(answer)
}
