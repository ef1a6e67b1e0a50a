//! The sources keep to the table of layers in `docs/internals/architecture.md`.

use std::fs;
use std::path::Path;

use crate::support::files_in;

/// The folders of each row, from the top.
fn rows() -> Vec<Vec<&'static str>> {
    let page = include_str!("../../docs/internals/architecture.md");
    let table = page.lines().skip_while(|line| !line.starts_with("| folder")).skip(2);
    let names = |row: &'static str| Some(row.split('|').nth(1)?.split('`').skip(1).step_by(2).collect());
    table.map_while(names).collect()
}

#[test]
fn each_layer_uses_only_those_above_it_and_only_the_last_do_input_or_output() {
    let rows = rows();
    let row_of = |layer: &str| rows.iter().position(|row| row.contains(&layer));
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for path in files_in("src", "rs") {
        let top = Path::new(path.strip_prefix(&root).unwrap().iter().next().unwrap());
        let layer = top.file_stem().unwrap().to_str().unwrap();
        if matches!(layer, "lib" | "main") || path.ends_with("tests.rs") {
            continue;
        }
        let row = row_of(layer).unwrap_or_else(|| panic!("the table lacks `{layer}`"));
        let text = fs::read_to_string(&path).unwrap();
        for rest in text.split("crate::").skip(1) {
            let used = rest.split(|c: char| !c.is_alphanumeric()).next().unwrap();
            let is_allowed = used == layer || row_of(used).is_some_and(|other| other < row);
            assert!(is_allowed, "{} uses `crate::{used}`", path.display());
        }
        for sign in ["std::fs", "std::io", "process::Command", "println!", "print!", "dbg!"] {
            assert!(row + 3 >= rows.len() || !text.contains(sign), "{} has `{sign}`", path.display());
        }
    }
}
