//! Module expressions, renamings, the headers of modules and views, and the mappings of views.

use nom::branch::alt;
use nom::combinator::{cut, opt, peek};
use nom::multi::{many0, separated_list1};
use nom::sequence::{delimited, preceded};
use nom::{Input, Parser};

use super::attributes::operator_attributes;
use super::declaration::variables;
use super::names::{identifier, operator_name, operator_profile, sort, sort_or_kind, strategy_profile};
use super::primitives::{
    DEEPEST, Expected, Fault, Parsed, Prefix, Tokens, any, bubble, number, prefix, shallow, whole, word,
};
use crate::syntax::ast::{ModuleExpr, Parameter, Renaming, ViewDecl, ViewExpr, ViewMapping};
use crate::syntax::{Diagnostic, Name, Token};

/// `fmod NAME{X :: T}`
pub fn module_header(tokens: &[Token]) -> Result<(Token, Vec<Parameter>), Diagnostic> {
    whole(tokens, preceded((shallow, any), (identifier, parameters)))
}

/// `view NAME{X :: T} from A to B`, as a view with no mappings yet.
pub fn view_header(tokens: &[Token]) -> Result<ViewDecl, Diagnostic> {
    let end = |keyword| preceded(word(keyword), module_expression);
    let (name, parameters, from, to) =
        whole(tokens, preceded((shallow, any), (identifier, parameters, end("from"), end("to"))))?;
    Ok(ViewDecl { name, parameters, from, to, mappings: Vec::new(), span: name.span })
}

/// `{a, b}`, or nothing.
fn braced<'a, T>(
    element: impl Parser<Tokens<'a>, Output = T, Error = Fault>,
) -> impl Parser<Tokens<'a>, Output = Vec<T>, Error = Fault> {
    opt(delimited(word("{"), separated_list1(word(","), cut(element)), cut(word("}"))))
        .map(Option::unwrap_or_default)
}

fn parameters(input: Tokens<'_>) -> Parsed<'_, Vec<Parameter>> {
    let parameter = (identifier, word("::").or(word(":")), module_expression);
    braced(parameter.map(|(name, _, theory)| Parameter { name, theory })).parse(input)
}

/// The module expression that the tokens begin with, and its length.
pub fn leading_module_expression(tokens: &[Token]) -> Option<(ModuleExpr, usize)> {
    let Prefix { value, length, .. } = prefix(tokens, preceded(shallow, module_expression)).ok()?;
    Some((value, length))
}

pub fn module_expression(input: Tokens<'_>) -> Parsed<'_, ModuleExpr> {
    let (rest, mut summands) = separated_list1(word("+"), summand).parse(input)?;
    Ok((rest, if summands.len() == 1 { summands.remove(0) } else { ModuleExpr::Sum(summands) }))
}

fn summand(input: Tokens<'_>) -> Parsed<'_, ModuleExpr> {
    let grouped = delimited(word("("), module_expression, word(")"));
    let (mut input, mut module) =
        alt((family_member, identifier.map(ModuleExpr::Named), grouped)).parse(input)?;
    for _ in 0..DEEPEST {
        (input, module) = match input.next_text() {
            "{" => {
                let (rest, views) = braced(view_expression).parse(input)?;
                (rest, ModuleExpr::Instance(Box::new(module), views))
            }
            "*" => {
                let list = separated_list1(word(","), cut(|input| renaming(input, true)));
                let (rest, renamings) = delimited((word("*"), word("(")), list, word(")")).parse(input)?;
                (rest, ModuleExpr::Renamed(Box::new(module), renamings))
            }
            _ => return Ok((input, module)),
        };
    }
    input.reject(format!("a module is renamed or instantiated {DEEPEST} times over here"))
}

/// Full Maude's `TUPLE[n]` or `POWER[n]`, as one name.
fn family_member(input: Tokens<'_>) -> Parsed<'_, ModuleExpr> {
    let (rest, (_, length)) =
        (word("TUPLE").or(word("POWER")), delimited(word("["), number::<usize>, word("]"))).parse(input)?;
    let (first, last) = (input.0[0], input.0[3]);
    let text = Name::new(&format!("{}[{length}]", first.text));
    Ok((rest, ModuleExpr::Named(Token { text, span: first.span.to(last.span) })))
}

fn view_expression(input: Tokens<'_>) -> Parsed<'_, ViewExpr> {
    (identifier, many0(preceded(peek(word("{")), braced(view_expression))))
        .map(|(name, groups)| ViewExpr { name, arguments: groups.concat() })
        .parse(input)
}

/// In a list, a comma or a bracket ends an operator's new name; in a view, only the period does.
fn renaming(start: Tokens<'_>, in_list: bool) -> Parsed<'_, Renaming> {
    let (input, keyword) = any(start)?;
    let old_name = || bubble(|text| matches!(text, ":" | "to")).map(operator_name);
    let new_name = || {
        let name = bubble(move |text| in_list && matches!(text, "," | "[" | ")"));
        preceded(word("to"), name.map(operator_name))
    };
    match keyword.text.as_str() {
        "sort" => (sort, word("to"), sort).map(|(from, _, to)| Renaming::Sort { from, to }).parse(input),
        "class" => (sort, word("to"), sort).map(|(from, _, to)| Renaming::Class { from, to }).parse(input),
        "label" => (identifier, word("to"), identifier)
            .map(|(from, _, to)| Renaming::Label { from, to })
            .parse(input),
        "op" | "msg" => (old_name(), opt(operator_profile), new_name(), operator_attributes.map(Box::new))
            .map(|(from, profile, to, attributes)| Renaming::Op {
                from,
                profile,
                to,
                attributes,
                is_message: keyword.text.as_str() == "msg",
            })
            .parse(input),
        "attr" => {
            let name = bubble(|text| matches!(text, "." | ":" | "to")).map(operator_name);
            (name, opt(preceded(word("."), sort)), opt(preceded(word(":"), sort_or_kind)), new_name())
                .map(|(from, _, ty, to)| Renaming::Attribute { from, ty, to })
                .parse(input)
        }
        "strat" => (identifier, opt(strategy_profile), word("to"), identifier)
            .map(|(from, profile, _, to)| Renaming::Strategy { from, profile, to })
            .parse(input),
        _ => start.fail(Expected::Thing("`sort`, `op`, `label`, `class`, `attr`, `msg` or `strat`")),
    }
}

pub fn view_mapping(tokens: &[Token]) -> Result<Prefix<ViewMapping>, Diagnostic> {
    prefix(tokens, preceded(shallow, mapping))
}

fn mapping(input: Tokens<'_>) -> Parsed<'_, ViewMapping> {
    let to_bubble = |keyword| {
        (any, bubble(|text| text == "to"), word("to"), word(keyword), bubble(|_| false))
            .map(|(_, from, _, _, to)| (from.to_vec(), to.to_vec()))
    };
    let expanded = match input.next_text() {
        "var" | "vars" => return variables.map(ViewMapping::Vars).parse(input.take_from(1)),
        "op" | "msg" => to_bubble("term").map(|(from, to)| ViewMapping::OpToTerm { from, to }).parse(input),
        "strat" => to_bubble("expr").map(|(from, to)| ViewMapping::StrategyToExpr { from, to }).parse(input),
        _ => input.fail(Expected::Unnamed),
    };
    expanded.or_else(|_| renaming(input, false).map(|(rest, renaming)| (rest, ViewMapping::Rename(renaming))))
}
