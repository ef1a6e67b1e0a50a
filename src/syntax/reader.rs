//! Reads a source one item at a time, and recovers from errors so that each loses only its own item.

use std::rc::Rc;

use super::ast::{Command, CommandKind, Directive, DirectiveKind, Item, LoadMode, ModuleKind};
use super::keywords::{COMMAND_WORDS, starts_directive, starts_item};
use super::lexer::Lexer;
use super::stream::{Awaited, Stream};
use super::{Diagnostic, FileId, Token, as_maude, grammar, unit};

pub struct Reader {
    stream: Stream,
}

impl Reader {
    pub fn new(file: FileId, text: Rc<str>) -> Self {
        Reader { stream: Stream::new(Some(Lexer::new(file, text)), Vec::new()) }
    }

    /// With `true`, a fault loses as much text as it does in Maude, and not just its own item.
    pub fn recovering_as_maude(mut self, as_maude: bool) -> Self {
        self.stream.as_maude = as_maude;
        self
    }

    /// Whether the text ended inside an item, upon which Maude gives up the files that loaded it too.
    pub fn ran_away(&self) -> bool {
        self.stream.as_maude && self.stream.awaited.is_some()
    }

    /// The next item that can be read, or `None` at the end of the input.
    pub fn next_item(&mut self, diagnostics: &mut Vec<Diagnostic>) -> Option<Item> {
        let mut item = None;
        while item.is_none()
            && let Some(first) = self.stream.peek(0)
        {
            item = self.item(first);
            self.stream.forget_consumed();
        }
        diagnostics.append(&mut self.stream.diagnostics);
        item
    }

    /// What more lines would have to bring, if the input broke off.
    pub(super) fn awaited(&self) -> Option<Awaited> {
        if self.stream.in_open_comment() { Some(Awaited::EndOfComment) } else { self.stream.awaited }
    }

    fn item(&mut self, first: Token) -> Option<Item> {
        let word = first.text.as_str();
        if let Some(kind) = ModuleKind::from_keyword(word) {
            return unit::module(&mut self.stream, kind).map(Item::Module);
        }
        match word {
            "view" => return unit::view(&mut self.stream).map(Item::View),
            "(" => return self.parenthesised(first),
            "." => self.stream.advance(1),
            _ if starts_directive(word) => return self.directive(first).map(Item::Directive),
            _ if COMMAND_WORDS.contains(&word) => return self.command(),
            _ => self.skip_stray_text(first),
        }
        None
    }

    fn command(&mut self) -> Option<Item> {
        let stream = &mut self.stream;
        let cut = match plain_command_length(stream) {
            Some(length) => stream.cut_through(length),
            None => stream.cut_command(),
        };
        let outcome = match (grammar::command(&cut.tokens), cut.unfinished("command")) {
            (Ok(command), None) => Ok(command),
            (Ok(_), Some(unfinished)) => Err(unfinished),
            (Err(fault), _) => {
                // What began like a command may be prose; the lines after it deserve their own reading.
                let line = (0..cut.tokens.len()).find(|&at| stream.ends_line(at));
                let prose = line.filter(|&at| !stream.as_maude && starts_item(stream.peek_text(at + 1)));
                if let Some(last) = prose {
                    stream.advance(last + 1);
                    stream.diagnostics.push(fault);
                    return None;
                }
                Err(fault)
            }
        };
        stream.consume(&cut);
        outcome.map_err(|fault| stream.diagnostics.push(fault)).ok().map(Item::Command)
    }

    fn parenthesised(&mut self, open: Token) -> Option<Item> {
        let mut depth = 0usize;
        let mut at = 0;
        while let Some(token) = self.stream.peek(at) {
            at += 1;
            match token.text.as_str() {
                "(" => depth += 1,
                ")" if depth == 1 => {
                    let tokens = self.stream.take(at)[1..at - 1].to_vec();
                    return Some(Item::Parenthesised { tokens, span: open.span.to(token.span) });
                }
                ")" => depth -= 1,
                _ => {}
            }
        }
        self.stream.awaited = Some(Awaited::Parenthesis);
        self.stream.diagnostics.push(Diagnostic::error(open.span, "this parenthesis is never closed"));
        self.stream.advance(at);
        None
    }

    fn directive(&mut self, first: Token) -> Option<Directive> {
        let word = first.text.as_str();
        let bare = match word {
            "eof" => Some(DirectiveKind::Eof),
            "quit" | "q" => Some(DirectiveKind::Quit),
            "popd" => Some(DirectiveKind::PopDirectory),
            "pwd" => Some(DirectiveKind::PrintDirectory),
            _ => None,
        };
        if let Some(kind) = bare {
            self.stream.advance(1);
            return Some(Directive { kind, span: first.span });
        }
        let (line, span) = self.stream.take_line();
        let path = path_in(&line).to_string();
        let kind = match word {
            "ls" | "ll" => DirectiveKind::ListDirectory,
            _ if path.is_empty() => {
                self.stream.diagnostics.push(Diagnostic::error(span, format!("`{word}` needs a path")));
                return None;
            }
            "cd" => DirectiveKind::ChangeDirectory(path),
            "pushd" => DirectiveKind::PushDirectory(path),
            "sload" => DirectiveKind::Load(LoadMode::Once, path),
            "in" => DirectiveKind::Load(LoadMode::Verbose, path),
            _ => DirectiveKind::Load(LoadMode::Always, path),
        };
        Some(Directive { kind, span })
    }

    fn skip_stray_text(&mut self, first: Token) {
        let (mut span, mut is_derailed) = (first.span, false);
        while let Some(token) =
            self.stream.peek(0).filter(|token| is_derailed || !starts_item(token.text.as_str()))
        {
            let word = token.text.as_str();
            is_derailed = self.stream.as_maude && word != "." && (is_derailed || as_maude::derails(word));
            span = span.to(token.span);
            self.stream.advance(1);
        }
        let word = first.text.as_str();
        let message = format!("expected a module or a command, found `{word}`");
        let others = ["fmod", "mod", "omod", "smod", "load", "sload", "view", "quit"];
        let error = Diagnostic::error(span, message).suggesting(word, COMMAND_WORDS.iter().chain(&others));
        self.stream.diagnostics.push(error);
    }
}

/// Commands that hold no term end at their first period, wherever it stands on the line.
fn plain_command_length(stream: &mut Stream) -> Option<usize> {
    let plain = ["set", "cont", "continue", "step", "resume", "abort", "where"];
    if !plain.contains(&stream.peek_text(0)) {
        return None;
    }
    (1..)
        .map_while(|at| Some((at, stream.peek(at)?)))
        .find(|(_, t)| t.text.as_str().ends_with('.'))
        .map(|p| p.0)
}

/// The path in the rest of a `load` line: quoted, or up to a comment or a final period.
fn path_in(line: &str) -> &str {
    let line = line.trim();
    if let Some((quoted, _)) = line.strip_prefix('"').and_then(|rest| rest.split_once('"')) {
        return quoted;
    }
    let ends = [" ***", "\t***", " ---", "\t---"].iter().filter_map(|mark| line.find(mark));
    let line = line[..ends.min().unwrap_or(line.len())].trim_end();
    line.strip_suffix(" .").or(line.strip_suffix("\t.")).unwrap_or(line).trim_end()
}

/// Reads the inside of Full Maude's parentheses as one module, view or command.
pub fn parse_tokens(mut tokens: &[Token], diagnostics: &mut Vec<Diagnostic>) -> Option<Item> {
    let mut down = Vec::new();
    while let [verb, module, colon, rest @ ..] = tokens
        && (verb.text.as_str(), colon.text.as_str()) == ("down", ":")
    {
        down.push(*module);
        tokens = rest;
    }
    let item = Reader { stream: Stream::new(None, tokens.to_vec()) }.next_item(diagnostics);
    // What follows an unknown word belongs to it, and is not to be run by itself.
    if tokens.first().is_some_and(|first| first.text.as_str() != "." && !starts_item(first.text.as_str())) {
        return None;
    }
    let Some(&Token { span, .. }) = down.last() else { return item };
    use CommandKind::{ExternalRewrite, FairRewrite, Reduce, Rewrite};
    match item {
        Some(Item::Command(
            command @ Command { kind: Reduce | Rewrite | FairRewrite | ExternalRewrite, .. },
        )) => Some(Item::Command(Command { down, ..command })),
        _ => {
            diagnostics
                .push(Diagnostic::error(span, "`down` needs a command that reduces or rewrites a term"));
            None
        }
    }
}

/// Reads all of a text that belongs to no file.
pub fn parse_items(text: &str) -> (Vec<Item>, Vec<Diagnostic>) {
    parse_items_in(FileId::default(), text)
}

pub fn parse_items_in(file: FileId, text: &str) -> (Vec<Item>, Vec<Diagnostic>) {
    let mut reader = Reader::new(file, text.into());
    let mut diagnostics = Vec::new();
    let items = std::iter::from_fn(|| reader.next_item(&mut diagnostics)).collect();
    (items, diagnostics)
}
