//! Commands: their verbs, options, bounds and module.

use itertools::Itertools;
use nom::branch::alt;
use nom::combinator::{cut, not, opt, peek};
use nom::multi::{many0, separated_list1};
use nom::sequence::{delimited, preceded, terminated};
use nom::{Input, Parser};

use super::expression::module_expression;
use super::names::{identifier, operator_names};
use super::primitives::{Expected, Parsed, Tokens, any, number, shallow, token_as, whole, word};
use crate::syntax::ast::{
    Bounds, Command, CommandKind, DebugAction, ImportMode, ModulePart, NameList, Narrowing,
};
use crate::syntax::ast::{NarrowingOptions, NarrowingVerb, PathDetail, Question, Setting, Show};
use crate::syntax::{Diagnostic, Token};

/// `tokens` is not empty and lacks the period.
pub fn command(tokens: &[Token]) -> Result<Command, Diagnostic> {
    let span = tokens[0].span.to(tokens[tokens.len() - 1].span);
    whole(tokens, |input| {
        let (input, debug) = opt(word("debug")).parse(input)?;
        let (input, kind) = verb(input)?;
        let mut command = Command {
            kind,
            module: None,
            bounds: Bounds::default(),
            body: Vec::new(),
            with_zero_bound: None,
            debug: debug.is_some(),
            down: Vec::new(),
            span,
        };
        let (rest, ()) = arguments(input, &mut command)?;
        Ok((rest, command))
    })
}

fn verb(start: Tokens<'_>) -> Parsed<'_, CommandKind> {
    use CommandKind::*;
    let (input, first) = any(start)?;
    let irredundant = || word("irredundant").or(word("irred"));
    let kind = match first.text.as_str() {
        "parse" => Parse,
        "red" | "reduce" => Reduce,
        "sred" | "sreduce" => StrictReduce,
        "rew" | "rewrite" => Rewrite,
        "frew" | "frewrite" => FairRewrite,
        "erew" | "erewrite" => ExternalRewrite,
        "srew" | "srewrite" => StrategyRewrite { depth_first: false },
        "dsrew" | "dsrewrite" => StrategyRewrite { depth_first: true },
        "cont" | "continue" => Continue,
        "match" => Match { extension: false },
        "xmatch" => Match { extension: true },
        "search" => Search,
        "deadlock" => Ask(Question::Deadlock, Vec::new()),
        "timelock" => Ask(Question::Timelock, Vec::new()),
        "response" => Ask(Question::Response, Vec::new()),
        "sweep" => Ask(Question::Sweep, Vec::new()),
        "unify" => Unify { irredundant: false },
        "check" => Check,
        "smt-search" => SmtSearch,
        "select" => Select,
        "irred" | "irredundant" => return word("unify").map(|_| Unify { irredundant: true }).parse(input),
        "filtered" => {
            return (word("variant"), word("unify")).map(|_| VariantUnify { filtered: true }).parse(input);
        }
        "variant" => {
            let unify = word("unify").map(|_| VariantUnify { filtered: false });
            return unify.or(word("match").map(|_| VariantMatch)).parse(input);
        }
        "get" => {
            return terminated(opt(irredundant()), word("variants"))
                .map(|irredundant| GetVariants { irredundant: irredundant.is_some() })
                .parse(input);
        }
        "do" => return (word("clear"), word("memo")).map(|_| ClearMemo).parse(input),
        "show" => return show.map(Show).parse(input),
        "set" => return preceded(shallow, setting).map(Set).parse(input),
        "trace" | "break" | "print" => return mark(start),
        "loop" => Loop,
        "cred" | "creduce" => Unsupported("compiled reduction"),
        "step" => Debug(DebugAction::Step),
        "resume" => Debug(DebugAction::Resume),
        "abort" => Debug(DebugAction::Abort),
        "where" => Debug(DebugAction::Where),
        _ => return narrowing.map(Narrow).parse(start),
    };
    Ok((input, kind))
}

fn arguments<'a>(mut input: Tokens<'a>, command: &mut Command) -> Parsed<'a, ()> {
    use CommandKind::*;
    let all = input.0;
    match command.kind {
        Set(_) | Debug(_) | Mark { .. } => return Ok((input, ())),
        Unsupported(_) => return Ok((Tokens(&[]), ())),
        Continue => return opt(number).map(|limit| command.bounds.limit = limit).parse(input),
        Select => return identifier.map(|name| command.module = Some(name)).parse(input),
        Show(_) | ClearMemo => return opt(identifier).map(|name| command.module = name).parse(input),
        Parse | Reduce | StrictReduce | Check | Loop => {}
        Rewrite | Match { .. } | Unify { .. } | GetVariants { .. } | VariantUnify { .. } | VariantMatch => {
            if let Ok((rest, found @ Bounds { depth: None, .. })) = bounds(input) {
                (input, command.bounds) = (rest, found);
            }
        }
        FairRewrite | ExternalRewrite | StrategyRewrite { .. } | Search | SmtSearch | Narrow(_) | Ask(..) => {
            (input, command.bounds) = opt(bounds).map(Option::unwrap_or_default).parse(input)?;
        }
    }
    if [command.bounds.limit, command.bounds.depth].contains(&Some(0)) {
        command.with_zero_bound = Some(all.to_vec());
    }
    if let Narrow(Narrowing { verb: NarrowingVerb::Synthesize, parameters, .. }) = &mut command.kind {
        (input, *parameters) = many0(preceded(not(word("in").or(word(":"))), identifier)).parse(input)?;
        (input, command.bounds) = bounds(input).unwrap_or((input, command.bounds));
        (input, command.module) =
            terminated(opt(preceded(word("in"), identifier)), word(":")).parse(input)?;
    } else if let Narrow(Narrowing {
        verb: NarrowingVerb::Minimize | NarrowingVerb::Maximize,
        parameters,
        ..
    }) = &mut command.kind
    {
        let place = || terminated(opt(preceded(word("in"), identifier)), word(":"));
        let mut depth = 0;
        while depth > 0 || parameters.is_empty() || place().parse(input).is_err() {
            let (rest, token) = any(input)?;
            depth += i32::from(token.text.as_str() == "(") - i32::from(token.text.as_str() == ")");
            parameters.push(token);
            input = rest;
        }
        (input, command.module) = place().parse(input)?;
    } else if let Ask(_, parameters) = &mut command.kind {
        // Only `in M :` tells parameters from the first words of a term.
        let names = many0(preceded(not(word("in").or(word(":"))), identifier));
        let place = delimited(word("in"), identifier, word(":"));
        if let Ok((rest, (names, limits, module))) = (names, opt(bounds), place).parse(input) {
            (input, *parameters, command.module) = (rest, names, Some(module));
            command.bounds = limits.unwrap_or(command.bounds);
        }
    } else {
        (input, command.module) = opt(delimited(word("in"), identifier, word(":"))).parse(input)?;
    }
    if input.0.is_empty() {
        return input.fail(Expected::Thing("a term"));
    }
    command.body = input.0.to_vec();
    Ok((Tokens(&[]), ()))
}

/// Brackets with nothing after them are the term itself, and for Maude `[0]` begins a term.
fn bounds(input: Tokens<'_>) -> Parsed<'_, Bounds> {
    let depth = || preceded(word(","), number);
    let inside = alt((
        (number, opt(depth())).map(|(limit, depth)| Bounds { limit: Some(limit), depth }),
        depth().map(|depth| Bounds { limit: None, depth: Some(depth) }),
    ));
    let (rest, (bounds, _, next)) = preceded(word("["), (inside, word("]"), peek(any))).parse(input)?;
    if bounds.limit == Some(0) && next.text.as_str() != "in" {
        return input.fail(Expected::Thing("a positive bound"));
    }
    Ok((rest, bounds))
}

fn narrowing(input: Tokens<'_>) -> Parsed<'_, Narrowing> {
    let options = |known: &'static [&'static str], names| {
        let option =
            token_as(names, move |token| Some(token.text.as_str()).filter(|text| known.contains(text)));
        delimited(word("{"), separated_list1(word(","), cut(option)), word("}"))
    };
    let verb = token_as("a command", |token| match token.text.as_str() {
        "narrow" => Some(NarrowingVerb::Narrow),
        "vu-narrow" => Some(NarrowingVerb::VuNarrow),
        "fvu-narrow" => Some(NarrowingVerb::FvuNarrow),
        "synthesize" => Some(NarrowingVerb::Synthesize),
        "minimize" => Some(NarrowingVerb::Minimize),
        "maximize" => Some(NarrowingVerb::Maximize),
        _ => None,
    });
    let before = options(
        &["fold", "vfold", "path", "canonical", "backward", "auto"],
        "`fold`, `vfold`, `path`, `canonical`, `backward` or `auto`",
    );
    let (input, (before, verb)) = (opt(before), verb).parse(input)?;
    // Braces after the verb may as well begin the term.
    let (input, after) = options(&["filter", "delay"], "").parse(input).unwrap_or((input, Vec::new()));
    let has = |option| before.iter().flatten().chain(&after).any(|&found| found == option);
    let options = NarrowingOptions {
        auto: has("auto"),
        fold: has("fold"),
        vfold: has("vfold"),
        path: has("path"),
        canonical: has("canonical"),
        backward: has("backward"),
        filter: has("filter"),
        delay: has("delay"),
    };
    Ok((input, Narrowing { verb, options, parameters: Vec::new() }))
}

fn show(start: Tokens<'_>) -> Parsed<'_, Show> {
    let (input, what) = any(start)?;
    let part = match what.text.as_str() {
        "mod" | "module" => ModulePart::Source,
        "all" => ModulePart::All,
        "desugared" => ModulePart::Desugared,
        "sort" | "sorts" => ModulePart::Sorts,
        "op" | "ops" => ModulePart::Ops,
        "var" | "vars" => ModulePart::Vars,
        "mb" | "mbs" => ModulePart::Memberships,
        "eq" | "eqs" => ModulePart::Equations,
        "rl" | "rls" | "rule" | "rules" => ModulePart::Rules,
        "strat" | "strats" => ModulePart::Strategies,
        "sd" | "sds" => ModulePart::StrategyDefinitions,
        "kinds" | "components" => ModulePart::Kinds,
        "summary" => ModulePart::Summary,
        "view" => return Ok((input, Show::View)),
        "processed" => return word("view").map(|_| Show::View).parse(input),
        "modules" => return Ok((input, Show::Modules)),
        "views" => return Ok((input, Show::Views)),
        "search" => return word("graph").map(|_| Show::SearchGraph).parse(input),
        "frontier" => return word("states").map(|_| Show::FrontierStates).parse(input),
        "most" => return (word("general"), word("states")).map(|_| Show::MostGeneralStates).parse(input),
        "path" => {
            let (input, detail) = match input.next_text() {
                "label" | "labels" => (input.take_from(1), PathDetail::Labels),
                "state" | "states" => (input.take_from(1), PathDetail::States),
                _ => (input, PathDetail::Full),
            };
            return number.map(|state| Show::Path { state, detail }).parse(input);
        }
        _ => return start.fail(Expected::Thing("something to show, such as `module`, `sorts` or `path`")),
    };
    Ok((input, Show::Module(part)))
}

fn setting(input: Tokens<'_>) -> Parsed<'_, Setting> {
    let polarity = || {
        token_as("`on` or `off`", |token| match token.text.as_str() {
            "on" => Some(true),
            "off" => Some(false),
            _ => None,
        })
    };
    let mode = token_as("a setting", |token| match token.text.as_str() {
        "protect" => Some(ImportMode::Protecting),
        "extend" => Some(ImportMode::Extending),
        "include" => Some(ImportMode::Including),
        "generate-by" => Some(ImportMode::GeneratedBy),
        _ => None,
    });
    let import = (opt(word("oo").or(word("omod"))), mode, module_expression, polarity())
        .map(|(oo, mode, module, on)| Setting::AutoImport { mode, module, oo: oo.is_some(), on });
    let switch = (many0(preceded(not(polarity()), any)), polarity())
        .map(|(words, on)| Setting::Switch { name: words.iter().map(|word| word.text).join(" "), on });
    import.or(switch).parse(input)
}

fn mark(input: Tokens<'_>) -> Parsed<'_, CommandKind> {
    let (rest, (subject, action)) = (any, any).parse(input)?;
    let (list, add) = match (subject.text.as_str(), action.text.as_str()) {
        ("trace", action @ ("select" | "deselect")) => (NameList::Traced, action == "select"),
        ("trace", action @ ("exclude" | "include")) => (NameList::Untraced, action == "exclude"),
        ("break", action @ ("select" | "deselect")) => (NameList::Breakpoints, action == "select"),
        ("print", action @ ("conceal" | "reveal")) => (NameList::Concealed, action == "conceal"),
        ("print", _) => return input.take_from(1).fail(Expected::Thing("`conceal` or `reveal`")),
        _ => return input.take_from(1).fail(Expected::Thing("`select` or `deselect`")),
    };
    Ok((Tokens(&[]), CommandKind::Mark { list, add, names: operator_names(rest.0) }))
}
