//! The bridge's `command` request: an analysis as text, whose result is given by the keys of its JSON object.

use std::io;
use std::rc::Rc;

use serde_json::Value;

use crate::interpreter::{Console, Halt, Session, View};
use crate::module::Module;
use crate::syntax::ast::{CommandKind, Item};
use crate::syntax::{Severity, Span, parse_items};

const EXPECTED: &str = "expected one `synthesize`, `minimize`, `maximize`, `deadlock`, `timelock`, `response`, `sweep` or narrowing command";

/// Each value of the result, by its path. The command is about this module, whichever it names.
pub fn relay(session: &mut Session, module: Rc<Module>, text: &str) -> Result<Vec<(String, String)>, String> {
    let (items, diagnostics) = parse_items(text);
    let ([Item::Command(command)], []) = (&items[..], &diagnostics[..]) else {
        return Err(diagnostics.first().map_or(EXPECTED.into(), |fault| fault.message.clone()));
    };
    let console = Rc::new(Console::new(View::Typed, Box::new(io::sink()), Box::new(io::sink()), false));
    let mut cx = session.context(module, Span::default());
    cx.console = &console;
    let outcome = match &command.kind {
        CommandKind::Narrow(narrowing) => super::run(&mut cx, command, narrowing),
        CommandKind::Ask(question, parameters) => super::ask(&mut cx, command, *question, parameters),
        _ => return Err(EXPECTED.into()),
    };
    if let Err(Halt::Stopped(reason)) = outcome {
        console.emit_stop(reason);
    }
    console.end_command();
    let gathered = console.take_gathered();
    if let Some(error) = gathered.diagnostics.into_iter().find(|it| it.severity == Severity::Error) {
        return Err(error.message);
    }
    let result = gathered.answers.first().and_then(|answer| serde_json::from_str(&answer.json).ok());
    let mut fields = Vec::new();
    flatten("", &result.ok_or("the command has no result")?, &mut fields);
    Ok(fields)
}

fn flatten(path: &str, value: &Value, fields: &mut Vec<(String, String)>) {
    let below =
        |key: &dyn std::fmt::Display| if path.is_empty() { key.to_string() } else { format!("{path}.{key}") };
    match value {
        Value::Null => {}
        Value::Object(members) => {
            members.iter().for_each(|(key, member)| flatten(&below(key), member, fields))
        }
        Value::Array(members) => {
            members.iter().enumerate().for_each(|(at, member)| flatten(&below(&at), member, fields))
        }
        Value::String(text) => fields.push((path.into(), text.clone())),
        other => fields.push((path.into(), other.to_string())),
    }
}
