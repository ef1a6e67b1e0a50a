//! The standard streams.

use super::Host;
use super::request::{Reply, Request};
use crate::interpreter::Typed;
use crate::rewrite::bytes;
use crate::term::{Signature, Term};

#[derive(Default)]
pub struct Streams {
    /// Requests for a line from a terminal, which are served when nothing else can happen.
    readers: Vec<Term>,
}

impl Streams {
    pub(super) fn serve(&mut self, host: &Host, request: &Request) -> Option<Reply> {
        match (request.purpose, request.details) {
            ("write", [text]) => {
                let text = match bytes(text) {
                    None => return request.error("streamError", "Bad string."),
                    Some([]) => return request.error("streamError", "Empty string."),
                    Some(text) => String::from_utf8_lossy(text),
                };
                match request.hooks.data.first().map(|name| name.as_str()) {
                    Some("stderr") => host.console.message(&text),
                    _ => host.console.output(&text),
                }
                request.reply("wrote", [])
            }
            ("getLine", [prompt]) if bytes(prompt).is_none() => request.error("streamError", "Bad string."),
            ("getLine", [_]) if !host.input.borrow().keyboard.shows_prompts() => {
                line_for(host, request).map(Reply::Now)
            }
            ("getLine", [_]) => {
                self.readers.push(request.message.clone());
                Some(Reply::Later)
            }
            ("cancelGetLine", []) => {
                let waiting = self.readers.iter().position(|reader| reader.args()[1] == *request.sender());
                // If the line was read already, it is the only reply.
                let Some(waiting) = waiting else { return Some(Reply::Later) };
                self.readers.remove(waiting);
                request.reply("canceledGetLine", [])
            }
            _ => None,
        }
    }

    /// The reply to the oldest request for a line.
    pub(super) fn read_line(&mut self, host: &Host, signature: &Signature) -> Option<Term> {
        let message = (!self.readers.is_empty()).then(|| self.readers.remove(0))?;
        line_for(host, &Request::read(signature, &message)?)
    }
}

/// The line has its end, and is empty at the end of the input.
fn line_for(host: &Host, request: &Request) -> Option<Term> {
    let prompt = String::from_utf8_lossy(bytes(request.details.first()?)?);
    let keyboard = &mut host.input.borrow_mut().keyboard;
    if !keyboard.shows_prompts() {
        host.console.output(&prompt);
    }
    let line = match keyboard.read_line(&prompt) {
        Typed::Line(line) => line,
        Typed::Cancelled | Typed::End => String::new(),
    };
    request.message_back("gotLine", [request.string(line.as_bytes())?])
}
