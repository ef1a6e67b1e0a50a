//! The Maude sources that are built into the binary.

use std::borrow::Cow;

use crate::syntax::ast::{Item, ModuleDecl};
use crate::syntax::{FileId, Name, Span, parse_items_in};

macro_rules! source {
    ($path:literal) => {
        include_str!(concat!("../../maude-lib/", $path, ".maude"))
    };
}

/// A path within the library, and the text.
type File = (&'static str, &'static str);

macro_rules! named {
    ($path:literal) => {
        (concat!($path, ".maude"), source!($path))
    };
}

/// In these files a module or view starts at column 0, and is read only when it is first needed.
const PRELUDE: &[File] = &[
    named!("prelude/truth"),
    named!("prelude/numbers"),
    named!("prelude/text"),
    named!("prelude/theories"),
    named!("prelude/containers"),
    named!("prelude/sorting"),
    named!("prelude/nested"),
    named!("prelude/objects"),
    named!("meta-level/terms"),
    named!("meta-level/modules"),
    named!("meta-level/descent"),
    named!("fermata-query"),
];

/// The timed library, then the file of `ON_DEMAND`.
const WHOLE_FILES: [File; 3] =
    [named!("model-checker"), named!("real-time-maude"), named!("strategy-model-checker")];
const TIMED_FILES: usize = 2;
const ON_DEMAND: &str = "STRATEGY-MODEL-CHECKER";

/// The texts that are entered without `load` are numbered from here, far above the user's files: first the files of
/// `WHOLE_FILES`, then each unit of the prelude.
const FIRST_TEXT: u32 = 1 << 31;

const FILES: &[(&str, &str)] = &[
    ("smt", source!("smt")),
    ("lrt", source!("lrt")),
    ("model-checker", source!("model-checker")),
    ("term-order", source!("term-order")),
    ("machine-int", source!("machine-int")),
    ("linear", source!("linear")),
    ("file", source!("file")),
    // These lie apart, since a stock Maude that loads the bridge looks beside it for its own.
    ("socket", source!("external/socket")),
    ("process", source!("external/process")),
    ("time", source!("external/time")),
    ("metaInterpreter", source!("external/metaInterpreter")),
];

/// Maude's other library files, with what they are for.
const REFUSED_FILES: &[(&str, &str)] = &[("prng", "random number generators as external objects")];

/// Maude orders variables and the summands of a module expression by when it first met their names.
/// It has met these, in this order, before it reads a user's file.
const EARLY_NAMES: &str = "BOOL TRUTH-VALUE BOOL-OPS e E A B C TRUTH EXT-BOOL NAT s INT RAT I J N M K Z Q R \
    FLOAT d X Y STRING CONVERSION RANDOM BOUND QID TRIV DEFAULT LIST E' L A' L' SET r S S' P MAP D R' ARRAY \
    STRING-OPS NAT-LIST QID-LIST QID-SET META-TERM V U META-MODULE PDL H IL SS MAS EQS RLS T O ME ME' SMS OMS \
    TMS META-LEVEL n LS RS TS SV UV TL T1 T2 VS F LEXICAL COUNTER LOOP-MODE CONFIGURATION";

pub fn library_files() -> impl Iterator<Item = &'static str> {
    FILES.iter().map(|&(name, _)| name)
}

/// The text of the built-in file that `load` calls `name`, or why fermata does not have that file of Maude's.
pub fn library_file(name: &str) -> Option<Result<Cow<'static, str>, String>> {
    let name = name.strip_suffix(".maude").unwrap_or(name);
    if name == "prelude" {
        let modules = PRELUDE.iter().map(|&(_, text)| text).collect::<String>();
        let settings = "set include BOOL on .\nset oo include CONFIGURATION on .";
        return Some(Ok(format!("set include BOOL off .\n{modules}\n{settings}\n").into()));
    }
    if matches!(name, "real-time-maude" | "full-maude") {
        // Input in parentheses is always understood, and brings in `timed_library` when it first comes.
        return Some(Ok("".into()));
    }
    if let Some((_, purpose)) = REFUSED_FILES.iter().find(|(file, _)| *file == name) {
        return Some(Err(format!("`{name}.maude` is not available: fermata does not support {purpose}")));
    }
    FILES.iter().find(|(file, _)| *file == name).map(|&(_, text)| Ok(text.into()))
}

/// The modules that Real-Time Maude predefines, after those that they import.
pub fn timed_library() -> Vec<Item> {
    (0..TIMED_FILES).flat_map(whole_text).collect()
}

fn whole_text(index: usize) -> Vec<Item> {
    parse_items_in(FileId(FIRST_TEXT + index as u32), WHOLE_FILES[index].1).0
}

/// For a span in the prelude or the timed library: the file's path and text, and the span in that text.
pub fn library_place(span: Span) -> Option<(&'static str, &'static str, Span)> {
    let index = span.file.0.checked_sub(FIRST_TEXT)? as usize;
    if let Some(&(path, text)) = WHOLE_FILES.get(index) {
        return Some((path, text, span));
    }
    let Unread { file: (path, text), start, .. } =
        prelude().into_iter().find(|unit| unit.number == span.file)?;
    Some((path, text, Span { start: span.start + start as u32, end: span.end + start as u32, ..span }))
}

/// Why a module of Maude's library is missing here.
pub(super) fn absence(module: Name) -> Option<String> {
    let header = format!(" {module} is");
    let file = FILES.iter().find(|(_, text)| {
        text.lines().any(|line| line.ends_with(&header) && !line.starts_with([' ', '-', '*']))
    });
    let file = if module.as_str() == ON_DEMAND { Some("model-checker") } else { file.map(|&(name, _)| name) };
    file.map(|name| format!("`load {name}` defines it"))
}

/// The Maude of PyPI has this module in `model-checker`. Stock Maude lacks it, so it is entered only for a text that
/// asks for it, and costs the others nothing.
pub(super) fn on_demand(module: Name, has_module: impl Fn(Name) -> bool) -> Option<ModuleDecl> {
    if module.as_str() != ON_DEMAND || !has_module(Name::new("MODEL-CHECKER")) {
        return None;
    }
    match whole_text(TIMED_FILES).pop()? {
        Item::Module(declaration) => Some(declaration),
        _ => None,
    }
}

/// A module or view of the prelude that has not been parsed.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Unread {
    pub keyword: &'static str,
    pub name: Name,
    number: FileId,
    file: File,
    start: usize,
    end: usize,
}

impl Unread {
    pub fn read(self) -> Option<Item> {
        parse_items_in(self.number, &self.file.1[self.start..self.end]).0.into_iter().next()
    }
}

pub(super) fn prelude() -> Vec<Unread> {
    for name in EARLY_NAMES.split(' ') {
        Name::new(name);
    }
    let mut units = Vec::new();
    for &file @ (_, text) in PRELUDE {
        let mut starts = Vec::new();
        let mut offset = 0;
        for line in text.split_inclusive('\n') {
            if line.starts_with(['f', 'm', 'v'])
                && let Some((keyword @ ("fmod" | "mod" | "fth" | "view"), rest)) = line.split_once(' ')
            {
                starts.push((offset, keyword, Name::new(rest.split([' ', '{']).next().unwrap_or(rest))));
            }
            offset += line.len();
        }
        let ends = starts.iter().skip(1).map(|start| start.0).chain([text.len()]);
        for (&(start, keyword, name), end) in starts.iter().zip(ends) {
            let number = FileId(FIRST_TEXT + (WHOLE_FILES.len() + units.len()) as u32);
            units.push(Unread { keyword, name, number, file, start, end });
        }
    }
    units
}
