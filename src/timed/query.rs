//! The syntax of Real-Time Maude's commands. Terms stay token lists.

use serde::{Deserialize, Serialize};

use super::sampling::TickMode;
use crate::syntax::Token;

type Tokens = Vec<Token>;

#[derive(Clone, Serialize, Deserialize)]
pub struct Bound<T> {
    pub time: T,
    pub strict: bool,
}

/// The times in which a command is interested.
#[derive(Clone)]
pub struct Window<T> {
    pub earliest: Option<Bound<T>>,
    pub latest: Option<Bound<T>>,
}

impl<T> Window<T> {
    pub fn try_map<U, E>(&self, mut image: impl FnMut(&T) -> Result<U, E>) -> Result<Window<U>, E> {
        let mut bound = |bound: &Option<Bound<T>>| {
            bound.as_ref().map(|it| Ok(Bound { time: image(&it.time)?, strict: it.strict })).transpose()
        };
        Ok(Window { earliest: bound(&self.earliest)?, latest: bound(&self.latest)? })
    }
}

#[derive(Clone)]
pub enum Request {
    SetTick(TickMode<Tokens>),
    ShowTick,
    ShowModules,
    Analyse { query: Query, module: Option<Token>, limit: Option<u64>, window: Window<Tokens> },
}

/// A `body` is `t =>* pattern such that condition`.
#[derive(Clone)]
pub enum Query {
    Rewrite {
        fair: bool,
        start: Tokens,
    },
    Search {
        timed: bool,
        body: Tokens,
    },
    Earliest {
        body: Tokens,
    },
    Latest {
        body: Tokens,
    },
    /// `t |= <> goal`, `t |= p until goal` or `t |= p untilStable goal`
    Check {
        start: Tokens,
        meanwhile: Option<Tokens>,
        goal: Tokens,
        stable: bool,
    },
    ModelCheck {
        timed: bool,
        start: Tokens,
        formula: Tokens,
    },
}

const TIME_LIMIT: &str = "this command ends in `with no time limit`, `in time <= T` or `in time < T`";

pub const VERBS: [&str; 8] =
    ["trew", "tfrew", "tsearch", "utsearch", "find earliest", "find latest", "check", "mc"];

/// `None` if the tokens are not a command of Real-Time Maude. An error says what was expected.
pub fn read_request(tokens: &[Token]) -> Option<Result<Request, &'static str>> {
    let others = ["set tick", "get tick mode", "show tick mode", "show timed modules"];
    let (verb, rest) = VERBS.iter().chain(&others).find_map(|&verb| Some((verb, after(tokens, verb)?)))?;
    let Some(rest) = before_end(rest, ".") else {
        return Some(Err("a command ends in a space and a period"));
    };
    Some(match verb {
        "set tick" => tick_mode(rest).map(Request::SetTick),
        "get tick mode" | "show tick mode" => Ok(Request::ShowTick),
        "show timed modules" => Ok(Request::ShowModules),
        _ => analysis(verb, rest),
    })
}

fn tick_mode(tokens: &[Token]) -> Result<TickMode<Tokens>, &'static str> {
    let with_step = |words| after(tokens, words).filter(|step| !step.is_empty()).map(<[Token]>::to_vec);
    let alone = |word| after(tokens, word).is_some_and(<[Token]>::is_empty);
    match (with_step("max def"), with_step("def")) {
        (Some(step), _) => Ok(TickMode::MaximalOr(step)),
        (_, Some(step)) => Ok(TickMode::Default(step)),
        _ if alone("max") => Ok(TickMode::Maximal),
        _ if alone("det") => Ok(TickMode::Deterministic),
        _ => Err("the tick modes are `det`, `def T`, `max` and `max def T`"),
    }
}

fn analysis(verb: &str, mut tokens: &[Token]) -> Result<Request, &'static str> {
    let (mut limit, mut module) = (None, None);
    if let Some([number, rest @ ..]) = after(tokens, "[")
        && let (Ok(number), Some(rest)) = (number.text.as_str().parse(), after(rest, "]"))
    {
        (limit, tokens) = (Some(number), rest);
    }
    if let Some([name, rest @ ..]) = after(tokens, "in")
        && let Some(rest) = after(rest, ":")
    {
        (module, tokens) = (Some(*name), rest);
    }
    let is_untimed =
        matches!(verb, "utsearch" | "find earliest") || (verb == "mc" && split_at(tokens, "|=u").is_some());
    let (body, window) = match time_window(tokens) {
        _ if is_untimed => (tokens, Window { earliest: None, latest: None }),
        Some((body, window)) if verb == "tsearch" || window.earliest.is_none() => (body, window),
        _ => return Err(TIME_LIMIT),
    };
    let query = match verb {
        "trew" | "tfrew" => Query::Rewrite { fair: verb == "tfrew", start: body.to_vec() },
        "tsearch" | "utsearch" => Query::Search { timed: !is_untimed, body: body.to_vec() },
        "find earliest" => Query::Earliest { body: body.to_vec() },
        "find latest" => Query::Latest { body: body.to_vec() },
        "mc" => {
            let turnstile = if is_untimed { "|=u" } else { "|=t" };
            let (start, formula) = split_at(body, turnstile).ok_or("`mc` needs `|=u` or `|=t`")?;
            Query::ModelCheck { timed: !is_untimed, start: start.to_vec(), formula: formula.to_vec() }
        }
        _ => check(body).ok_or("`check` needs `t |= <> p`, `t |= p until q` or `t |= p untilStable q`")?,
    };
    Ok(Request::Analyse { query, module, limit, window })
}

fn check(body: &[Token]) -> Option<Query> {
    let (start, claim) = split_at(body, "|=")?;
    let start = start.to_vec();
    if let Some(goal) = after(claim, "<>") {
        return Some(Query::Check { start, meanwhile: None, goal: goal.to_vec(), stable: false });
    }
    let stable = split_at(claim, "untilStable");
    let (meanwhile, goal) = stable.or_else(|| split_at(claim, "until"))?;
    Some(Query::Check {
        start,
        meanwhile: Some(meanwhile.to_vec()),
        goal: goal.to_vec(),
        stable: stable.is_some(),
    })
}

/// What stands before the time limit, and that limit.
fn time_window(tokens: &[Token]) -> Option<(&[Token], Window<Tokens>)> {
    let bound = |tokens: &[Token], sign: &str| {
        let (strict, time) = match after(tokens, sign) {
            Some(time) => (true, time),
            None => (false, after(tokens, &format!("{sign}="))?),
        };
        Some(Bound { time: time.to_vec(), strict })
    };
    if let Some(body) = before_end(tokens, "with no time limit") {
        return Some((body, Window { earliest: None, latest: None }));
    }
    if let Some((body, interval)) = split_at(tokens, "in time-interval between") {
        let (lower, upper) = split_at(interval, "and")?;
        return Some((body, Window { earliest: Some(bound(lower, ">")?), latest: Some(bound(upper, "<")?) }));
    }
    let (body, limit) = split_at(tokens, "in time")?;
    let window = Window { earliest: bound(limit, ">"), latest: bound(limit, "<") };
    (window.earliest.is_some() || window.latest.is_some()).then_some((body, window))
}

fn after<'t>(tokens: &'t [Token], words: &str) -> Option<&'t [Token]> {
    words.split(' ').try_fold(tokens, |rest, word| {
        rest.split_first().filter(|it| it.0.text.as_str() == word).map(|it| it.1)
    })
}

pub fn before_end<'t>(tokens: &'t [Token], words: &str) -> Option<&'t [Token]> {
    words.rsplit(' ').try_fold(tokens, |rest, word| {
        rest.split_last().filter(|it| it.0.text.as_str() == word).map(|it| it.1)
    })
}

/// At the last place outside all brackets where the words stand.
pub fn split_at<'t>(tokens: &'t [Token], words: &str) -> Option<(&'t [Token], &'t [Token])> {
    let mut depth = 0;
    tokens.iter().enumerate().rev().find_map(|(index, token)| {
        match token.text.as_str() {
            ")" | "]" | "}" => depth += 1,
            "(" | "[" | "{" => depth -= 1,
            _ => {}
        }
        Some((&tokens[..index], after(&tokens[index..], words).filter(|_| depth == 0)?))
    })
}
