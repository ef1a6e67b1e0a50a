//! Headless Neovim and Emacs, set up by the lines of the manual.

use std::fs;
use std::io::{self, Write};
use std::process::Command;

use crate::support::path_with_fermata;

/// Runs an editor beside the model, `init` from the manual's block in this language, and `steps`.
fn edit(editor: &mut Command, (language, extension): (&str, &str), steps: &str) {
    let page = include_str!("../../../docs/editor.md");
    let set_up =
        page.split("```").find_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).unwrap();
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    fs::write(folder.join(format!("init.{extension}")), set_up).unwrap();
    fs::write(folder.join(format!("steps.{extension}")), steps).unwrap();
    fs::write(folder.join("shop.maude"), super::MODEL).unwrap();

    let homes = ["HOME", "TMPDIR", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME"];
    editor.current_dir(folder).env("PATH", path_with_fermata()).envs(homes.map(|name| (name, folder)));
    let output = editor.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

fn is_installed(name: &str, probe: &mut Command) -> bool {
    let works = probe.output().is_ok_and(|output| output.status.success());
    if !works {
        // Unlike `eprintln!`, this is not captured.
        let _ = writeln!(io::stderr(), "NOT TESTED with {name}, which is not installed");
    }
    works
}

#[test]
fn neovim_edits_a_model_with_the_set_up_of_the_manual() {
    if is_installed("Neovim", Command::new("nvim").arg("--version")) {
        let mut neovim = Command::new("nvim");
        neovim.args(["--headless", "-n", "-i", "NONE", "-u", "init.lua", "shop.maude"]);
        neovim.args(["-c", "luafile steps.lua", "-c", "cquit"]);
        edit(&mut neovim, ("lua", "lua"), include_str!("neovim.lua"));
    }
}

#[test]
fn emacs_edits_a_model_with_the_set_up_of_the_manual() {
    let emacs = || {
        let mut emacs = Command::new("emacs");
        emacs.args(["--batch", "--funcall", "package-initialize"]);
        emacs
    };
    if is_installed("Emacs and Eglot", emacs().args(["--eval", "(require 'eglot)"])) {
        edit(
            emacs().args(["--load", "init.el", "--load", "steps.el"]),
            ("elisp", "el"),
            include_str!("emacs.el"),
        );
    }
}
