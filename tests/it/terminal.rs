//! The binary on a terminal, which Python's `pty` provides.

use std::io::{Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use crate::support::run;

const UP: &str = "\
load model-checker
mod UP is
  protecting NAT . including MODEL-CHECKER .
  op number : Nat -> State . op p : -> Prop . eq S:State |= p = true .
  rl number(N:Nat) => number(s N:Nat) [narrowing] .
endm
";

/// Only ends a test that has failed already.
const PATIENCE: Duration = Duration::from_secs(120);

struct Terminal {
    child: Child,
    output: Receiver<Vec<u8>>,
    unread: Vec<u8>,
}

impl Terminal {
    fn open(home: &Path, no_color: &str) -> Self {
        let mut command = Command::new("python3");
        command.args(["-c", "import pty, sys; pty.spawn(sys.argv[1:])", "env"]);
        command.arg(format!("HOME={}", home.display())).arg(env!("CARGO_BIN_EXE_fermata"));
        command.env("TERM", "xterm").env("NO_COLOR", no_color);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().expect("Python starts");
        let (mut screen, (sender, output)) = (child.stdout.take().unwrap(), mpsc::channel());
        thread::spawn(move || {
            let mut bytes = [0; 4096];
            while let Ok(count @ 1..) = screen.read(&mut bytes) {
                let _ = sender.send(bytes[..count].to_vec());
            }
        });
        let mut terminal = Terminal { child, output, unread: Vec::new() };
        terminal.until("Maude> ");
        terminal
    }

    fn press(&mut self, keys: &str) -> &mut Self {
        self.child.stdin.as_ref().unwrap().write_all(keys.as_bytes()).unwrap();
        self
    }

    /// Waits for a text, and gives all up to its end.
    #[track_caller]
    fn until(&mut self, text: &str) -> String {
        loop {
            if let Some(at) = self.unread.windows(text.len()).position(|bytes| bytes == text.as_bytes()) {
                return String::from_utf8_lossy(self.unread.drain(..at + text.len()).as_slice()).into_owned();
            }
            let Ok(bytes) = self.output.recv_timeout(PATIENCE) else {
                panic!("no `{text}` in\n{}", String::from_utf8_lossy(&self.unread))
            };
            self.unread.extend(bytes);
        }
    }

    /// Types a line that gives a result, and waits for the prompt after it.
    #[track_caller]
    fn result_of(&mut self, keys: &str) -> String {
        self.press(keys).until("result ");
        self.until("Maude> ").lines().next().unwrap().to_string()
    }
}

impl Drop for Terminal {
    /// The terminal closes with Python, and that ends the binary.
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[test]
fn the_prompt_takes_modules_completes_words_and_remembers_lines() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::open(home.path(), "1");
    terminal.press("fmod GIVEN-UP is\n").until("[K> ");
    terminal.press("\x03").until("Maude> ");
    assert_eq!(terminal.result_of(&format!("{UP}red numb\t(1 + 1) .\n")), "State: number(2)");
    assert_eq!(terminal.result_of("red in NAT : 6 * 7 .\n"), "NzNat: 42");
    terminal.press("\x04").until("Bye.");
    assert_eq!(Terminal::open(home.path(), "1").result_of("\x1B[A\n"), "NzNat: 42");
}

#[test]
fn a_search_shows_its_progress_and_an_interrupt_tells_how_far_it_got() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::open(home.path(), "1");
    terminal.result_of(&format!("{UP}red 1 .\n"));
    for (search, figures) in [
        ("search number(0) =>! S:State .\n", " states, 1 to explore, depth "),
        ("vu-narrow number(1) =>* number(0) .\n", " to explore, depth "),
        ("red modelCheck(number(0), [] p) .\n", " states, "),
    ] {
        assert!(terminal.press(search).until("iB").contains(figures), "{search}");
        let report = terminal.press("\x03").until("Maude> ");
        assert!(report.contains("states: ") && report.contains("Unknown: it was interrupted"), "{report}");
    }
    assert_eq!(terminal.result_of("red number(1 + 1) .\n"), "State: number(2)");
}

#[test]
fn messages_have_colour_unless_no_color_is_set() {
    let home = tempfile::tempdir().unwrap();
    for (no_color, has_colour) in [("", true), ("1", false)] {
        let message = Terminal::open(home.path(), no_color).press("red oops .\n").until("^^^^");
        assert_eq!(message.contains("\x1B[0m"), has_colour, "{message}");
    }
}

#[test]
fn a_pipe_gets_neither_progress_nor_colour() {
    let run = run("run --timeout 1 -", &format!("{UP}red oops .\nsearch number(0) =>! S:State ."));
    let all = run.stdout + &run.stderr;
    assert!(all.contains("`oops`") && all.contains("time limit"), "{all}");
    assert!(!all.contains(['\x1B', '\r']) && !all.contains("to explore"), "{all}");
}
