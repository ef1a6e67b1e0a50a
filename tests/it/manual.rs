//! The commands that the documentation shows are run, and print what it says.

use std::fs;
use std::path::Path;
use std::process::Command;

use itertools::Itertools;

use crate::stock_maude::maude;
use crate::support::{fermata, files_in, finish, path_with_fermata, run};

const COMMANDS: &str = include_str!("../../docs/commands.md");

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```").filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

/// Runs a line of a page, which must go through. Gives what it printed.
fn obey(folder: &Path, line: &str) -> String {
    let arguments = line.split(" #").next().unwrap().split_whitespace().skip(1);
    let maude = Path::new(env!("CARGO_MANIFEST_DIR")).join(".venv/bin/maude");
    let run = finish(fermata(folder).env("FERMATA_MAUDE", maude).args(arguments), "");
    assert_eq!(run.status, 0, "{line}\n{}{}", run.stdout, run.stderr);
    run.stdout + &run.stderr
}

/// White space may differ, and `...` stands for anything.
#[track_caller]
fn assert_shows(output: &str, shown: &str) {
    let squeezed = |text: &str| text.split_whitespace().join(" ");
    for part in shown.split("...") {
        assert!(squeezed(output).contains(&squeezed(part)), "`{part}` is not in\n{output}");
    }
}

/// An indented line that begins with `fermata` is a command, unless it has `[OPTIONS]`. After one with a `$`
/// come lines of its output.
#[test]
fn every_indented_command_runs() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut count = 0;
    for page in files_in("docs", "md") {
        let folder = tempfile::tempdir().unwrap();
        for example in ["maude", "tck", "imi", "imiprop"].into_iter().flat_map(|it| files_in("examples", it))
        {
            let copy = folder.path().join(example.strip_prefix(root).unwrap());
            fs::create_dir_all(copy.parent().unwrap()).and_then(|()| fs::copy(example, copy)).unwrap();
        }
        let mut output: Option<String> = None;
        for line in fs::read_to_string(page).unwrap().lines().map(|line| line.strip_prefix("    ")) {
            match line.map(|line| (line, line.trim_start_matches("$ "))) {
                Some((line, command)) if command.starts_with("fermata ") && !command.contains('[') => {
                    output = Some(obey(folder.path(), command)).filter(|_| line != command);
                    count += 1;
                }
                Some((line, _)) => output.iter().for_each(|output| assert_shows(output, line)),
                None => output = None,
            }
        }
        if let Ok(migrated) = fs::read_to_string(folder.path().join("symbolic.maude")) {
            let shown = blocks(include_str!("../../docs/real-time-maude.md"), "maude").concat();
            shown.split("\n\n").for_each(|rule| assert_shows(&migrated, rule));
        }
    }
    assert!(count >= 8, "only {count} commands were found");
}

#[test]
fn the_readme_shows_its_example_and_the_answers() {
    let page = include_str!("../../README.md");
    let command = page.lines().find(|line| line.starts_with("    scripts/fermata ")).unwrap();
    let output = obey(Path::new(env!("CARGO_MANIFEST_DIR")), command);
    assert_eq!(blocks(page, "maude"), [include_str!("../../examples/heartbeat.maude")]);
    assert_shows(&output, blocks(page, "text")[0]);
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = [files_in("docs", "md"), files_in("examples", "md"), vec![root.join("README.md")]].concat();
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
        words.replace(|it: char| !it.is_alphanumeric() && it != '-', "")
    };
    for page in pages {
        let text = fs::read_to_string(&page).unwrap();
        let prose = text.split('`').step_by(2).collect::<String>();
        let links = prose.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let target = String::from_utf8_lossy(&fs::read(target).unwrap_or_default()).into_owned();
            let has_heading = target.lines().any(|line| line.starts_with('#') && anchor(line) == heading);
            assert!(
                !target.is_empty() && (heading.is_empty() || has_heading),
                "{link} in {}",
                page.display()
            );
        }
    }
}

#[test]
fn the_tutorial_runs_as_written() {
    let page = include_str!("../../docs/tutorial.md");
    let folder = tempfile::tempdir().unwrap();
    let (ordinary, symbolic) = page.split_once("\n## Any number").unwrap();
    fs::write(folder.path().join("two.maude"), blocks(ordinary, "maude").concat()).unwrap();
    fs::write(folder.path().join("door.maude"), blocks(symbolic, "maude").concat()).unwrap();
    assert_eq!(obey(folder.path(), "fermata check door.maude"), "");
    let output: String = blocks(page, "sh").concat().lines().map(|line| obey(folder.path(), line)).collect();
    assert!(output.matches("is accepted").count() == 1 && !output.contains("warning"), "{output}");
    blocks(page, "text").iter().for_each(|shown| assert_shows(&output, shown));
}

#[test]
fn the_reference_shows_what_its_example_prints() {
    let run = run("run --json -", blocks(COMMANDS, "maude")[0]);
    assert_eq!((run.stdout.as_str(), run.status), (blocks(COMMANDS, "json")[0], 0));
}

#[test]
fn the_page_on_reflection_shows_what_its_example_prints() {
    let example = blocks(include_str!("../../docs/reflection.md"), "maude")[0];
    assert_shows(&run("run -", example).stdout, example.split_once("--- ").unwrap().1);
}

/// The Maude blocks of a page are one input, and each block of text is a part of the output.
#[track_caller]
fn assert_runs_as_shown(page: &str, command: &mut Command) {
    let run = finish(command, &blocks(page, "maude").concat());
    assert_eq!((run.status, run.stderr.as_str()), (0, ""));
    assert!(!blocks(page, "text").is_empty());
    blocks(page, "text").iter().for_each(|shown| assert_shows(&run.stdout, shown));
}

#[test]
fn pages_with_examples_show_what_they_print() {
    for (subcommand, page) in [
        ("run", include_str!("../../docs/unification.md")),
        ("run", include_str!("../../docs/external-objects.md")),
        ("run", include_str!("../../docs/reflection.md")),
        ("prove", include_str!("../../docs/questions.md")),
    ] {
        assert_runs_as_shown(page, fermata(Path::new(".")).args([subcommand, "-"]));
    }
}

#[test]
fn pages_for_stock_maude_show_what_it_prints() {
    for page in [include_str!("../../docs/bridge.md"), include_str!("../../docs/reference.md")] {
        assert_runs_as_shown(page, maude().arg("-allow-processes").env("PATH", path_with_fermata()));
    }
}

#[test]
fn the_examples_in_the_help_run() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("model.maude"), blocks(COMMANDS, "maude")[0]).unwrap();
    let help = run("--help", "").stdout;
    let examples = help.lines().filter(|line| line.starts_with("  fermata "));
    let commands = examples.map(|line| format!("{}.maude", line.split(".maude").next().unwrap()));
    let outputs: Vec<_> = commands.map(|line| obey(folder.path(), &line.replace('*', "model"))).collect();
    assert_eq!(outputs.iter().filter(|output| output.contains("DOOR")).count(), 5, "{outputs:?}");
}

#[test]
fn every_flag_is_in_the_documentation_the_manual_page_and_the_completions() {
    let pages: String = files_in("docs", "md").iter().map(|page| fs::read_to_string(page).unwrap()).collect();
    let (man, completions) = (run("man", "").stdout.replace("\\-", "-"), run("completions bash", "").stdout);
    for subcommand in ["run", "prove", "check", "certify", "compat", "serve", "migrate"] {
        let help = run(&format!("{subcommand} --help"), "").stdout;
        let flags = help.split([' ', '\n', '`']).filter(|word| word.starts_with("--")).collect_vec();
        assert!(flags.len() > 3 && COMMANDS.contains(&format!("`fermata {subcommand}")), "{help}");
        for flag in flags.into_iter().filter(|flag| !matches!(*flag, "--help" | "--output")) {
            assert!([&pages, &man, &completions].iter().all(|text| text.contains(flag)), "{flag}");
        }
    }
}
