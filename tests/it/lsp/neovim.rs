//! Headless Neovim, set up by the lines of the manual.

use std::io::{self, Write};
use std::path::Path;
use std::process::Command;
use std::{env, fs};

#[test]
fn neovim_edits_a_model_with_the_set_up_of_the_manual() {
    if Command::new("nvim").arg("--version").output().is_err() {
        // Unlike `eprintln!`, this is not captured.
        return writeln!(io::stderr(), "NOT TESTED with Neovim: `nvim` is not installed").unwrap();
    }
    let page = include_str!("../../../docs/editor.md");
    let set_up = page.split("```").find_map(|block| block.strip_prefix("lua\n")).unwrap();
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    fs::write(folder.join("init.lua"), set_up).unwrap();
    fs::write(folder.join("steps.lua"), include_str!("neovim.lua")).unwrap();
    fs::write(folder.join("shop.maude"), super::MODEL).unwrap();

    let binaries = Path::new(env!("CARGO_BIN_EXE_fermata")).parent().unwrap().to_path_buf();
    let path = env::var_os("PATH").unwrap();
    let path = env::join_paths([binaries].into_iter().chain(env::split_paths(&path))).unwrap();
    let mut neovim = Command::new("nvim");
    neovim.args([
        "--headless",
        "-n",
        "-i",
        "NONE",
        "-u",
        "init.lua",
        "shop.maude",
        "-c",
        "luafile steps.lua",
    ]);
    let homes = ["TMPDIR", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME"];
    neovim.current_dir(folder).env("PATH", path).envs(homes.map(|name| (name, folder)));
    let output = neovim.args(["-c", "cquit"]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}
