//! Files and directories as external objects, in a folder of the test's own.

use std::fs;
use std::path::Path;

use crate::support::{Run, fermata, finish};

/// Sends each request after the reply to the one before, and prints the replies.
const CLIENT: &str = r#"load file
set print attribute on .
set show command off .
mod CLIENT is
  including FILE .
  including DIRECTORY .
  protecting META-LEVEL .
  sort Script .  subsort Msg < Script .
  op _then_ : Script Script -> Script [assoc prec 90] .
  op done : -> Script .
  ops me f d : -> Oid .  op Client : -> Cid .  op todo : Script -> Attribute .
  op run : Script -> Configuration .
  vars Request Reply : Msg .  var Rest : Script .
  eq f = file(3) .  eq d = directory(3) .
  eq run(Request then Rest) = <> < me : Client | todo(Rest) > Request .
  crl < me : Client | todo(Request then Rest) > Reply => < me : Client | todo(Rest) > Request
    if Q:Qid['me.Oid, Ts:TermList] := upTerm(Reply) [print "reply " Reply] .
  crl < me : Client | todo(done) > Reply => none if Q:Qid['me.Oid, Ts:TermList] := upTerm(Reply) [print "reply " Reply] .
endm
"#;

/// Runs the requests from a file in `folder`, while the process is elsewhere, and checks the reply to each.
#[track_caller]
fn converse(folder: &Path, arguments: &str, dialogue: &[(&str, &str)]) -> Run {
    let requests: String = dialogue.iter().map(|(request, _)| format!("{request} then ")).collect();
    let script = folder.join("script.maude");
    fs::write(&script, format!("{CLIENT}erewrite run({requests}done) .\n")).unwrap();
    let elsewhere = tempfile::tempdir().unwrap();
    let run = finish(fermata(elsewhere.path()).args(arguments.split(' ')).arg(script), "");
    let replies: Vec<_> = run.stdout.lines().filter_map(|line| line.strip_prefix("reply ")).collect();
    let expected: Vec<_> = dialogue.iter().map(|(_, reply)| *reply).collect();
    assert_eq!(replies, expected, "{}", run.stderr);
    run
}

#[test]
fn a_file_is_written_read_and_changed_in_the_middle() {
    let folder = tempfile::tempdir().unwrap();
    let dialogue = [
        (r#"openFile(fileManager, me, "notes", "w+")"#, "openedFile(me, fileManager, file(3))"),
        (r#"write(f, me, "one\ntwo\nend")"#, "wrote(me, file(3))"),
        ("setPosition(f, me, 0, start)", "positionSet(me, file(3))"),
        ("getLine(f, me)", r#"gotLine(me, file(3), "one\n")"#),
        (r#"write(f, me, "TWO")"#, "wrote(me, file(3))"),
        ("getPosition(f, me)", "positionGot(me, file(3), 7)"),
        ("setPosition(f, me, -3, end)", "positionSet(me, file(3))"),
        ("getChars(f, me, 2)", r#"gotChars(me, file(3), "en")"#),
        ("getChars(f, me, 10 ^ 15)", r#"gotChars(me, file(3), "d")"#),
        ("getLine(f, me)", r#"gotLine(me, file(3), "")"#),
        ("setPosition(f, me, -1, start)", r#"fileError(me, file(3), "Invalid argument")"#),
        (r#"openFile(fileManager, me, "notes", "a")"#, "openedFile(me, fileManager, file(4))"),
        ("getLine(file(4), me)", r#"fileError(me, file(4), "File not open for reading.")"#),
        (r#"write(file(4), me, "\377")"#, "wrote(me, file(4))"),
        ("closeFile(f, me)", "closedFile(me, file(3))"),
        (r#"openFile(fileManager, me, "notes", "r")"#, "openedFile(me, fileManager, file(3))"),
        ("flush(f, me)", r#"fileError(me, file(3), "File not open for writing.")"#),
        (r#"makeLink(fileManager, me, "notes", "copy", hard)"#, "madeLink(me, fileManager)"),
        (r#"removeFile(fileManager, me, "notes")"#, "removedFile(me, fileManager)"),
        (
            r#"openFile(fileManager, me, "notes", "r")"#,
            r#"fileError(me, fileManager, "No such file or directory")"#,
        ),
        (r#"openFile(fileManager, me, "copy", "q")"#, r#"fileError(me, fileManager, "Bad mode.")"#),
    ];
    assert_eq!(converse(folder.path(), "run --allow-files", &dialogue).status, 0);
    assert_eq!(fs::read(folder.path().join("copy")).unwrap(), b"one\nTWO\nend\xff");
}

#[test]
fn a_bad_mode_leaves_the_file_alone() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("notes"), "kept").unwrap();
    let open = |mode| format!(r#"openFile(fileManager, me, "notes", "{mode}")"#);
    let requests = ["wr", "write", "rw", "rt", "read", "wx", "w++", "wbb", "b", ""].map(open);
    let refusal = r#"fileError(me, fileManager, "Bad mode.")"#;
    let mut dialogue: Vec<_> = requests.iter().map(|request| (request.as_str(), refusal)).collect();
    let good = ["rb", "r+b", "ab+"].map(open);
    for request in &good {
        dialogue.push((request, "openedFile(me, fileManager, file(3))"));
        dialogue.push(("closeFile(f, me)", "closedFile(me, file(3))"));
    }
    converse(folder.path(), "run --allow-files", &dialogue);
    assert_eq!(fs::read(folder.path().join("notes")).unwrap(), b"kept");
}

#[cfg(unix)]
#[test]
fn a_directory_is_made_listed_and_removed() {
    let folder = tempfile::tempdir().unwrap();
    let dialogue = [
        (r#"makeDirectory(directoryManager, me, "box")"#, "madeDirectory(me, directoryManager)"),
        (
            r#"makeDirectory(directoryManager, me, "box")"#,
            r#"directoryError(me, directoryManager, "File exists")"#,
        ),
        (r#"makeLink(fileManager, me, "../there", "box/sign", symbolic)"#, "madeLink(me, fileManager)"),
        (
            r#"openDirectory(directoryManager, me, "box")"#,
            "openedDirectory(me, directoryManager, directory(3))",
        ),
        ("getDirectoryEntry(d, me)", r#"gotDirectoryEntry(me, directory(3), ".", directory)"#),
        ("getDirectoryEntry(d, me)", r#"gotDirectoryEntry(me, directory(3), "..", directory)"#),
        (
            "getDirectoryEntry(d, me)",
            r#"gotDirectoryEntry(me, directory(3), "sign", symbolicLink("../there"))"#,
        ),
        ("getDirectoryEntry(d, me)", r#"gotDirectoryEntry(me, directory(3), "", endOfDirectory)"#),
        ("closeDirectory(d, me)", "closedDirectory(me, directory(3))"),
        (r#"removeFile(fileManager, me, "box/sign")"#, "removedFile(me, fileManager)"),
        (r#"removeDirectory(directoryManager, me, "box")"#, "removedDirectory(me, directoryManager)"),
    ];
    for arguments in ["-no-wrap -trust", "run -allow-files -allow-dir"] {
        converse(folder.path(), arguments, &dialogue);
        assert!(!folder.path().join("box").exists());
    }
}

#[test]
fn each_flag_allows_only_its_own_kind() {
    let folder = tempfile::tempdir().unwrap();
    let (open, make) =
        (r#"openFile(fileManager, me, "x", "w")"#, r#"makeDirectory(directoryManager, me, "x")"#);
    let no_files = (open, r#"fileError(me, fileManager, "File operations disabled.")"#);
    let no_directories = (make, r#"directoryError(me, directoryManager, "Directory operations disabled.")"#);
    for (arguments, dialogue, hint) in [
        ("run", &[no_files, no_directories][..], "--allow-files"),
        ("-no-wrap -allow-processes", &[no_files, no_directories], "--allow-dir"),
        ("-no-wrap -allow-dir", &[no_files], "--allow-files"),
        ("run --allow-files", &[no_directories], "--allow-dir"),
    ] {
        assert!(converse(folder.path(), arguments, dialogue).stderr.contains(hint), "{arguments}");
        assert!(!folder.path().join("x").exists(), "{arguments}");
    }
}

#[test]
fn a_time_limit_ends_the_wait_for_a_timer() {
    let input = "load time
        mod SLEEPER is
          including TIME .
          op me : -> Oid .  op Sleeper : -> Cid .
          rl createdTimer(me, timeManager, T:Oid) => startTimer(T:Oid, me, oneShot, 86400 seconds) .
        endm
        erewrite <> < me : Sleeper | none > createTimer(timeManager, me) .";
    let run = crate::support::run("run --timeout 0.3 -", input);
    assert!(run.status == 3 && run.stdout.contains("the time limit was reached"), "{}", run.stdout);
}
