//! Reads modules and views declaration by declaration, so that a fault loses one declaration at most, unless it
//! is to lose as much as in Maude.

use super::ast::{Declaration, ModuleDecl, ModuleExpr, ModuleKind, OpAttributes, Renaming, ViewDecl};
use super::grammar::{self, Prefix};
use super::keywords::{DECLARATION_WORDS, ends_unit, starts_declaration, statement_kind};
use super::stream::{Awaited, Cut, Ending, Stream};
use super::{Diagnostic, Span, Token, as_maude};

pub fn module(stream: &mut Stream, kind: ModuleKind) -> Option<ModuleDecl> {
    let start = stream.peek(0)?.span;
    let header = header(stream, grammar::module_header);
    let Body { parts: declarations, lost, end } = body(stream, start, &kind.end_keyword(), declaration)?;
    let (name, parameters) = header?;
    Some(ModuleDecl { kind, name, parameters, declarations, lost, span: start.to(end) })
}

pub fn view(stream: &mut Stream) -> Option<ViewDecl> {
    let start = stream.peek(0)?.span;
    let header = header(stream, grammar::view_header);
    let mapping = |stream: &mut Stream, lost: &mut Vec<Span>| {
        let cut = stream.cut_from(1);
        part(stream, &cut, lost, grammar::view_mapping)
    };
    let body = body(stream, start, "endv", mapping)?;
    Some(ViewDecl { mappings: body.parts, span: start.to(body.end), ..header? })
}

/// Reads up to and including `is`.
fn header<T>(stream: &mut Stream, parse: impl Fn(&[Token]) -> Result<T, Diagnostic>) -> Option<T> {
    let mut length = 1;
    let mut depth = 0usize;
    let mut has_is = loop {
        match stream.peek_text(length) {
            "(" => depth += 1,
            ")" => depth = depth.saturating_sub(1),
            "is" if depth == 0 && length > 1 => break true,
            "" => break false,
            word if depth == 0 && length > 1 && (starts_declaration(word) || ends_unit(word)) => break false,
            _ => {}
        }
        length += 1;
    };
    // Maude goes on with the name alone, and takes the rest for a faulty declaration.
    if stream.as_maude && length > 2 && parse(stream.ahead(length)).is_err() && parse(stream.ahead(2)).is_ok()
    {
        (length, has_is) = (2, false);
    }
    let tokens = stream.take(length);
    stream.advance(usize::from(has_is));
    let header = parse(&tokens).map_err(|fault| stream.diagnostics.push(fault)).ok()?;
    let precedes_renaming = |token: &&Token| token.text.as_str() != "*";
    if let Some(colon) = tokens.iter().take_while(precedes_renaming).find(|token| token.text.as_str() == ":")
    {
        stream.diagnostics.push(Diagnostic::warning(colon.span, "a parameter is declared with `::`"));
    }
    if !has_is {
        stream.diagnostics.push(Diagnostic::warning(tokens[length - 1].span, "missing `is` after this"));
    }
    Some(header)
}

struct Body<T> {
    parts: Vec<T>,
    lost: Vec<Span>,
    end: Span,
}

fn body<T>(
    stream: &mut Stream,
    start: Span,
    end_keyword: &str,
    read: impl Fn(&mut Stream, &mut Vec<Span>) -> Option<T>,
) -> Option<Body<T>> {
    let mut body = Body { parts: Vec::new(), lost: Vec::new(), end: start };
    let unclosed = || Diagnostic::error(start, format!("this is never closed by `{end_keyword}`"));
    loop {
        let Some(next) = stream.peek(0) else {
            stream.awaited = Some(Awaited::EndOfUnit);
            stream.diagnostics.push(unclosed());
            return None;
        };
        let word = next.text.as_str();
        let stem = word.strip_suffix('.').unwrap_or(word);
        let is_end_for_maude = word == stem && (word == "endv") == (end_keyword == "endv");
        if ends_unit(stem) && (is_end_for_maude || !stream.as_maude) {
            if stem != end_keyword && !matches!(stem, "endo" | "jbo") {
                let message = format!("expected `{end_keyword}`, found `{word}`");
                stream.diagnostics.push(Diagnostic::warning(next.span, message));
            }
            stream.advance(1);
            return Some(Body { end: next.span, ..body });
        } else if !stream.as_maude && stream.starts_unit(0) {
            stream.diagnostics.push(unclosed());
            return Some(body);
        } else if starts_declaration(word) {
            body.parts.extend(read(stream, &mut body.lost));
        } else if word == "." {
            stream.diagnostics.push(Diagnostic::warning(next.span, "skipped a stray period"));
            stream.advance(1);
        } else {
            body.lost.push(skip_stray_text(stream, next, end_keyword));
        }
        body.end = next.span;
    }
}

/// Skips past the next period. Only Maude goes past the end of the module for it.
fn skip_stray_text(stream: &mut Stream, first: Token, end_keyword: &str) -> Span {
    let mut span = first.span;
    while let Some(token) = stream.peek(0).filter(|token| stream.as_maude || !ends_unit(token.text.as_str()))
    {
        span = span.to(token.span);
        stream.advance(1);
        if token.text.as_str() == "." {
            break;
        }
    }
    let message = format!("expected a declaration, found `{}`", first.text);
    let known = [DECLARATION_WORDS, &["ceq", "cmb", "crl", "csd", end_keyword]].concat();
    stream.diagnostics.push(Diagnostic::error(span, message).suggesting(first.text.as_str(), known));
    span
}

fn declaration(stream: &mut Stream, lost: &mut Vec<Span>) -> Option<Declaration> {
    let cut = stream.cut_declaration();
    let Some((kind, conditional)) = statement_kind(stream.peek_text(0)) else {
        let declaration = part(stream, &cut, lost, grammar::declaration)?;
        for attributes in attribute_lists(&declaration) {
            for keyword in &attributes.malformed {
                let message = format!(
                    "the attribute `{}` is left out, since its value is missing or wrong",
                    keyword.text
                );
                stream.diagnostics.push(Diagnostic::error(keyword.span, message));
                lost.push(keyword.span);
            }
            for keyword in &attributes.repeated {
                stream
                    .diagnostics
                    .push(Diagnostic::warning(keyword.span, format!("`{}` is given twice", keyword.text)));
            }
        }
        return Some(declaration);
    };
    stream.consume(&cut);
    if let Some(fault) = cut.unfinished("statement") {
        stream.diagnostics.push(fault);
        lost.push(cut.span());
        return None;
    }
    Some(Declaration::Statement(grammar::statement(kind, conditional, &cut.tokens)))
}

fn attribute_lists(declaration: &Declaration) -> Vec<&OpAttributes> {
    let mut found = Vec::new();
    let mut expressions = Vec::new();
    match declaration {
        Declaration::Op(operator) => found.push(&operator.attributes),
        Declaration::Import(import) => expressions.push(&import.module),
        _ => {}
    }
    while let Some(expression) = expressions.pop() {
        match expression {
            ModuleExpr::Named(_) => {}
            ModuleExpr::Sum(summands) => expressions.extend(summands),
            ModuleExpr::Instance(module, _) => expressions.push(module),
            ModuleExpr::Renamed(module, renamings) => {
                expressions.push(module);
                for renaming in renamings {
                    if let Renaming::Op { attributes, .. } = renaming {
                        found.push(attributes);
                    }
                }
            }
        }
    }
    found
}

/// Reads a part whose own grammar tells where it ends, so that a missing period can be supplied.
fn part<T>(
    stream: &mut Stream,
    cut: &Cut,
    lost: &mut Vec<Span>,
    parse: impl Fn(&[Token]) -> Result<Prefix<T>, Diagnostic>,
) -> Option<T> {
    let is_mapping = cut.tokens.iter().any(|token| token.text.as_str() == "to");
    let may_lack_period = !(stream.as_maude && as_maude::lists_sorts(stream.peek_text(0)) && !is_mapping);
    let (value, length) = match parse(&cut.tokens) {
        Ok(Prefix { value, length, repair }) => {
            stream.diagnostics.extend(repair);
            (value, length)
        }
        Err(fault) => {
            stream.diagnostics.push(fault);
            stream.consume(cut);
            lost.push(cut.span());
            return None;
        }
    };
    let missing_period = Diagnostic::warning(cut.tokens[length - 1].span, "missing period after this");
    match cut.tokens.get(length).map(|token| (token, token.text.as_str())) {
        None => {
            stream.consume(cut);
            stream.diagnostics.extend((cut.ending == Ending::Missing).then_some(missing_period));
        }
        Some(_) if stream.as_maude && stream.awaited.is_some() => stream.consume(cut),
        Some((_, ".")) => stream.advance(length + 1),
        Some((_, next)) if may_lack_period && (starts_declaration(next) || ends_unit(next)) => {
            stream.diagnostics.push(missing_period);
            stream.advance(length);
        }
        Some((token, next)) => {
            let span = token.span.to(cut.last_span());
            let message = format!("unexpected `{next}`; the rest of this declaration is skipped");
            let error = Diagnostic::error(span, message);
            stream.diagnostics.push(match next {
                "," => error.with_note("the items of this list are separated by spaces alone"),
                _ => error.suggesting(next, grammar::ATTRIBUTE_WORDS),
            });
            stream.consume(cut);
            lost.push(span);
        }
    }
    Some(value)
}
