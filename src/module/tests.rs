//! What the module system promises beyond the text of results, which `tests/cases/modules` covers.

use std::rc::Rc;

use super::{Database, Module, library, library_file};
use crate::syntax::ast::{CommandKind, Item, Setting};
use crate::syntax::{Diagnostic, Name, Severity, Span, Token, parse_items};

fn enter(database: &mut Database, text: &str) -> Vec<Diagnostic> {
    let (items, mut diagnostics) = parse_items(text);
    for item in items {
        match item {
            Item::Module(module) => database.define_module(module, &mut diagnostics),
            Item::View(view) => database.define_view(view, &mut diagnostics),
            Item::Command(command) => {
                if let CommandKind::Set(Setting::AutoImport { mode, module, oo, on }) = command.kind {
                    database.set_auto_import(mode, module, oo, on);
                }
            }
            _ => {}
        }
    }
    diagnostics.retain(|diagnostic| diagnostic.severity != Severity::Advisory);
    diagnostics
}

fn find(database: &mut Database, name: &str) -> Option<Rc<Module>> {
    database.module(Token { text: Name::new(name), span: Span::default() }, &mut Vec::new())
}

fn lost(text: &str, module: &str) -> Vec<String> {
    let mut database = Database::new(true);
    enter(&mut database, text);
    find(&mut database, module).unwrap().theory().lost.iter().map(|lost| lost.what.clone()).collect()
}

#[test]
fn the_prelude_compiles_cleanly() {
    let mut database = Database::new(true);
    let mut diagnostics = Vec::new();
    for unit in library::prelude() {
        let name = Token { text: unit.name, span: Span::default() };
        if unit.keyword == "view" {
            database.view(name, &mut diagnostics);
        } else if let Some(module) = database.module(name, &mut diagnostics) {
            assert_eq!(module.theory().lost, [], "{}", unit.name);
        }
        assert_eq!(diagnostics, [], "{}", unit.name);
    }
}

#[test]
fn library_files_compile_cleanly() {
    for files in [
        &["smt", "lrt"][..],
        &["model-checker", "machine-int", "linear", "file", "socket", "process", "time", "metaInterpreter"],
        &["smt", "model-checker"],
    ] {
        let mut database = Database::new(true);
        for file in files {
            assert_eq!(enter(&mut database, &library_file(file).unwrap().unwrap()), [], "{file}");
        }
    }
}

#[test]
fn losses_reach_every_importer() {
    let text = "mod A{X :: TRIV} is sort S . op a : -> S . rl [typo] : a => b . endm
        mod B is protecting A{Nat} * (sort S to T) + A{Qid} . endm
        mod C is protecting B . endm";
    assert_eq!(lost(text, "C"), ["the rule `typo`"]);
}

#[test]
fn each_kind_of_loss_is_recorded() {
    for (body, what) in [
        ("eq a = X:S .", "an equation"),
        ("rl [open] : a => X:S .", "the rule `open`"),
        ("op f : S -> S [comm] .", "the `comm` attribute of `f`"),
        ("op f : S -> S [frozen (2)] .", "the `frozen` attribute of `f`"),
        ("op f : S S -> S [id: X:S] .", "the identity of `f`"),
        ("including TRIV .", "the import of `TRIV`"),
        ("op f S .", "a declaration of `M` that could not be read"),
    ] {
        assert_eq!(lost(&format!("mod M is sort S . op a : -> S . {body} endm"), "M"), [what]);
    }
}

#[test]
fn some_faults_make_a_module_unusable() {
    for (body, message) in [
        ("protecting M .", "defined in terms of itself"),
        ("protecting NOWHERE .", "there is no module"),
        ("protecting LIST .", "before its parameter"),
        ("protecting LIST{Nat<} .", "needs the theory `TRIV`"),
        ("protecting MAP{Nat} .", "has 2 parameters"),
        ("sorts A B . subsort A < B < A .", "form a cycle"),
        ("sort A . op f : A A -> A [comm] . op f : [A] [A] -> [A] .", "has `comm`"),
    ] {
        let mut database = Database::new(true);
        let diagnostics = enter(&mut database, &format!("fmod M is {body} endfm"));
        assert!(diagnostics[0].message.contains(message), "{diagnostics:?}");
        assert!(find(&mut database, "M").is_none(), "{body}");
    }
}

#[test]
fn redefinition_recompiles_users_and_nothing_else() {
    let mut database = Database::new(true);
    enter(
        &mut database,
        "fmod A is sort S . endfm view S from TRIV to A is sort Elt to S . endv
        fmod B is protecting LIST{S} . endfm fmod C is protecting NAT . endfm",
    );
    let bystander = find(&mut database, "C").unwrap();
    enter(&mut database, "fmod A is sorts S New . endfm");
    assert!(find(&mut database, "B").unwrap().signature().sorts().find(Name::new("New")).is_some());
    assert!(Rc::ptr_eq(&bystander, &find(&mut database, "C").unwrap()));
}

#[test]
fn a_rule_that_arrives_by_two_routes_is_there_once() {
    let mut database = Database::new(true);
    enter(
        &mut database,
        "mod A{X :: TRIV} is op f : X$Elt -> X$Elt . rl f(E:X$Elt) => E:X$Elt . endm
        mod B{Y :: TRIV} is protecting A{Y} . endm
        mod C is protecting A{Nat} . protecting B{Nat} . protecting B{Qid} . endm",
    );
    assert_eq!(find(&mut database, "C").unwrap().theory().rules.len(), 2);
}
