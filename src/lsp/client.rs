//! Messages to the editor, from any thread.

use std::io;

use lsp_server::{ErrorCode, Message, RequestId, Response};
use lsp_types::notification::Notification;
use serde_json::Value;

/// Why a request has no result.
pub struct Refusal(pub ErrorCode, pub String);

pub fn notify<N: Notification>(params: N::Params) {
    send(lsp_server::Notification::new(N::METHOD.to_string(), params).into());
}

pub fn respond(id: RequestId, outcome: Result<Value, Refusal>) {
    send(Message::Response(match outcome {
        Ok(result) => Response::new_ok(id, result),
        Err(Refusal(code, message)) => Response::new_err(id, code as i32, message),
    }));
}

fn send(message: Message) {
    // An editor that has gone has closed the input too, which ends the server.
    let _ = message.write(&mut io::stdout().lock());
}
