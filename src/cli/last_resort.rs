//! Ends the process for a command that does not stop when a limit asks it to.

use std::io::{self, Write};

use crate::interpreter::Unknown;
use crate::term::Stopped;

pub fn with_text(reason: Stopped) -> ! {
    exit(&Unknown { reason: reason.to_string() }.to_string(), reason)
}

pub fn with_json(reason: Stopped) -> ! {
    exit(&format!("{}\n", serde_json::json!(Unknown { reason: reason.to_string() })), reason)
}

/// For a standard output that is not for verdicts.
pub fn with_message_only(reason: Stopped) -> ! {
    exit("", reason)
}

fn exit(result: &str, reason: Stopped) -> ! {
    // The exit status tells as much as these do.
    let _ =
        writeln!(io::stderr(), "warning: {reason} in a step that cannot be stopped, so the run ends here");
    if !result.is_empty() {
        let _ = io::stdout().write_all(result.as_bytes());
    }
    std::process::exit(3)
}
