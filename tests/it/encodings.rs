//! However a text was saved, it reads the same: as an argument, through `load`, and on standard input.

use std::fs;
use std::path::Path;

use crate::support::{fermata, finish, results, run};

const CLEAN: &str = "\
fmod CAFÉ is
  protecting STRING .
  op café’ : -> String .
  eq café’ = \"€5\" . --- a comment
endfm
red café’ .
red 1 + 1 .
";

fn spellings() -> Vec<(&'static str, Vec<u8>)> {
    let windows = CLEAN.replace('\n', "\r\n");
    let marked = format!("\u{FEFF}{windows}");
    let byte = |c| match c {
        '’' => 0x92,
        '€' => 0x80,
        c => c as u8,
    };
    vec![
        ("clean", CLEAN.into()),
        ("with a mark", marked.clone().into()),
        ("UTF-16LE", marked.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-16BE", marked.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("UTF-16LE without a mark", CLEAN.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("UTF-32", marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect()),
        ("Windows-1252", windows.chars().map(byte).collect()),
        ("CR", CLEAN.replace('\n', "\r").into()),
        ("tabs", CLEAN.replace(' ', "\t").into()),
        ("no-break spaces", CLEAN.replace(' ', "\u{A0}").into()),
        ("no final newline", CLEAN.trim_end().into()),
    ]
}

#[test]
fn every_spelling_gives_the_same_results() {
    let directory = tempfile::tempdir().unwrap();
    for (spelling, bytes) in spellings() {
        fs::write(directory.path().join("my model.maude"), &bytes).unwrap();
        for (file, input) in [("my model.maude", &b""[..]), ("-", b"load my model\r\n"), ("-", &bytes)] {
            let run = finish(fermata(directory.path()).args(["run", file]), input);
            assert_eq!(
                results(&run),
                [r#"String: "\342\202\2545""#, "NzNat: 2"],
                "{spelling}: {}",
                run.stderr
            );
            assert_eq!((run.stderr.as_str(), run.status), ("", 0), "{spelling}");
        }
    }
}

#[test]
fn a_certificate_may_have_been_saved_on_windows() {
    let directory = tempfile::tempdir().unwrap();
    for entry in Path::new("tests/certificates/v1/forward").read_dir().unwrap().map(Result::unwrap) {
        let text = format!("\u{FEFF}{}", fs::read_to_string(entry.path()).unwrap().replace('\n', "\r\n"));
        let bytes: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        fs::write(directory.path().join(entry.file_name()), bytes).unwrap();
    }
    let run = finish(fermata(directory.path()).args(["certify", "."]), "");
    assert!(run.status == 0 && run.stdout.contains("is accepted"), "{}", run.stderr);
}

#[test]
fn a_character_from_a_pdf_is_named() {
    for (text, named) in [
        ("red “one two” .", "U+201C"),
        ("red in QID : ‘a .", "U+2018"),
        ("red 2 − 1 .", "U+2212"),
        ("red 1 ≤ 2 .", "U+2264"),
        ("red mi\u{AD}n(1, 2) .", "U+00AD"),
        ("fmod M is sort S . op a : –> S . endfm", "U+2013"),
        ("fmod M is sort S . op f : S → S . endfm", "U+2192"),
        ("mod M is sort S . op a : -> S . rl a ⇒ a . endm", "U+21D2"),
        ("fmod M is\n— a comment\nsort S . endfm", "U+2014"),
        ("red １ .", "U+FF11"),
        ("red 1 .\u{2028}red 2 .", "U+2028"),
        ("\u{1B}[32mred 1 .", "U+001B"),
        ("mod M is sort S . var X’ : S . rl X’ => X’ .\n––– a comment\nendm", "U+2013"),
        ("load “my model”", "U+201C"),
        ("red in META‐LEVEL : 1 .", "U+2010"),
    ] {
        let run = run("run -", text);
        assert!(run.status == 1 && run.stderr.contains(named), "{text}: {}", run.stderr);
    }
}
