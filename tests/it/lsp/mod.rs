//! `fermata lsp`, through the protocol and through real editors.

mod client;
mod editors;

use std::fs;

use itertools::Itertools;
use serde_json::{Value, json};

use self::client::{CURSOR, Editor, bytes};
use crate::support::{fermata, finish};

const MODEL: &str = include_str!("model.maude");

/// The model, with the cursor where it is in a piece of it.
fn model_at(piece: &str) -> String {
    assert!(MODEL.contains(&piece.replace(CURSOR, "")), "{piece}");
    MODEL.replacen(&piece.replace(CURSOR, ""), piece, 1)
}

fn strings(list: &Value, key: &str) -> Vec<String> {
    list.as_array().unwrap().iter().map(|item| item[key].as_str().unwrap().to_string()).collect()
}

#[test]
fn diagnostics_are_those_of_check_and_a_quick_fix_mends_each_slip() {
    let mut editor = Editor::start(&[]);
    let sound = "fmod 𝔸 is pr NAT . sort Tree . op 𝔣 : Nat -> Tree [ctor] . op size : Tree -> Nat . \r\n\
                 eq size(𝔣(N:Nat)) = N:Nat . endfm\r\nload model-checker\r\nreduce in 𝔸 : size(𝔣(1)) .";
    let cursor = editor.open("a.maude", sound);
    editor.diagnostics(&cursor, 0);
    for (right, wrong) in [
        ("pr NAT", "pr ‸NTA"),
        ("size : Tree", "size : ‸Tre"),
        (": size(𝔣", ": ‸sise(𝔣"),
        ("= N:Nat", "= ‸N:Nta"),
        ("load model-checker", "load ‸model-chekcer"),
        ("reduce in", "‸redcue in"),
    ] {
        let marked = sound.replacen(right, wrong, 1);
        let mut text = marked.replace(CURSOR, "");
        fs::write(editor.folder.join("copy.maude"), &text).unwrap();
        let checked = finish(fermata(&editor.folder).args(["check", "copy.maude"]), "").stderr;
        let said = checked
            .lines()
            .filter_map(|line| line.strip_prefix("error: ").or(line.strip_prefix("warning: ")));
        let said = said.collect_vec();

        let cursor = editor.change("a.maude", &marked);
        let shown = strings(&json!(editor.diagnostics(&cursor, said.len())), "message");
        assert_eq!(shown.iter().map(|message| message.lines().next().unwrap()).collect_vec(), said);
        let actions = editor.request("textDocument/codeAction", cursor).unwrap();
        let edit = &actions[0]["edit"]["changes"][editor.uri("a.maude")][0];
        assert!(edit.is_object(), "{wrong}: {actions}");
        text.replace_range(bytes(&text, &edit["range"]), edit["newText"].as_str().unwrap());
        assert_eq!(text, sound);
    }
}

/// Each edit keeps the length, so the modules that it does not touch read as before, places and all.
#[test]
fn what_is_kept_between_edits_never_goes_stale() {
    let mut editor = Editor::start(&[]);
    let text = "fmod A is sort S . op a : -> S . op w : -> Loose . endfm\n\
                view V from TRIV to A is sort Elt to S . endv\n\
                fmod B is pr LIST{V} . op b : -> List{V} . eq b = a a . endfm\n\
                fmod C is pr B . pr LIST{V} . op c : -> Nat . eq c = size(‸b) . endfm";
    editor.open("a.maude", "");
    for (old, new, lines) in [
        ("", "", vec![0]),
        ("op a", "op z", vec![0, 2]),
        ("", "", vec![0]),
        ("size(", "sise(", vec![0, 3]),
        ("op b", "op y", vec![0, 2, 3]),
        ("Loose", "S    ", vec![]),
        ("", "", vec![0]),
    ] {
        let cursor = editor.change("a.maude", &text.replacen(old, new, 1));
        let shown = editor.diagnostics(&cursor, lines.len());
        assert_eq!(shown.iter().map(|it| it["range"]["start"]["line"].clone()).collect_vec(), lines, "{new}");
        let hover = editor.request("textDocument/hover", cursor).unwrap();
        assert_eq!(hover.to_string().contains("op b : -> List{V}"), new != "op y", "{new}: {hover}");
    }
}

#[test]
fn hover_tells_the_sort_and_the_declaration() {
    let mut editor = Editor::start(&[]);
    editor.open("shop.maude", "");
    for (piece, expected) in [
        ("eq wei‸ght", "weight([Rest | Coins]) : Nat\nop weight : Shop -> Nat ."),
        ("op weight‸ : Item", "op weight : Item -> Item ."),
        ("count(‸Rest)", "Rest : List{Item}\nvar Rest : List{Item} ."),
        ("then ‸count", "count(Rest) : Nat\nop count : List{Item} -> Nat ."),
        ("2 ‸+ Coins", "2 + Coins : NzNat\nop _+_ : NzNat Nat -> NzNat [assoc comm prec 33 gather (e E)] ."),
        ("[‸F:Fruit", "F:Fruit : Fruit\nsort Fruit .\nsubsorts Fruit < Item Basket List{Item} ."),
        ("[apple ‸pear", "pear : Fruit\nop pear : -> Fruit [ctor] ."),
        (
            "[nil ‸| Coins]",
            "[nil | Coins] : Shop\nop [_|_] : List{Item} Nat -> Shop [ctor prec 0 gather (& &)] .",
        ),
        ("protecting ‸LIST", "fmod LIST{X :: TRIV} is"),
        ("sort Sh‸op", "sort Shop ."),
    ] {
        let cursor = editor.change("shop.maude", &model_at(piece));
        let hover = editor.request("textDocument/hover", cursor).unwrap();
        assert_eq!(hover["contents"]["value"], format!("```maude\n{expected}\n```"), "{piece}");
    }
    let cursor = editor.change("shop.maude", "--- op‸\n");
    assert_eq!(editor.request("textDocument/hover", cursor).unwrap(), Value::Null);
}

#[test]
fn definitions_are_found_through_imports_loads_and_the_library() {
    let mut editor = Editor::start(&[]);
    fs::write(editor.folder.join("shop.maude"), MODEL).unwrap();
    editor.open("main.maude", "");
    for (text, file, word, line) in [
        ("load ‸shop", "shop.maude", "", "load smt"),
        ("load shop\nred ‸weight(apple) .", "shop.maude", "weight", "op weight : Item"),
        ("load shop\nred ‸weight([nil | 0]) .", "shop.maude", "weight", "op weight : Shop"),
        ("load shop\nmod M is pr ‸SHOP . endm", "shop.maude", "SHOP", "mod SHOP is"),
        ("load shop\nmod M is pr SET{‸Item} . endm", "shop.maude", "Item", "view Item"),
        ("load shop\nmod M is pr SHOP . op f : ‸Item -> Nat . endm", "shop.maude", "Item", "sorts Item"),
        ("load shop\nsrew [apple | 0] using ‸sell .", "shop.maude", "sell", "rl [sell]"),
        ("load shop\neof\nred ‸count(nil) .", "prelude/containers.maude", "size", "size"),
        (
            "load shop\nmod M is pr SHOP . var B : ‸Basket . endm",
            "prelude/containers.maude",
            "NeList{X}",
            "sorts",
        ),
        (
            "load shop\nmod M is pr SHOP . var B : ‸List{Item} . endm",
            "prelude/containers.maude",
            "List{X}",
            "sorts",
        ),
        ("red in NAT : 7 ‸quo 2 .", "prelude/numbers.maude", "_quo_", "op _quo_"),
        ("load smt\nfmod M is pr REAL . var X : ‸Real . endfm", "smt.maude", "Real", "sort Real"),
        ("(tomod M is pr NAT . var X : ‸Time . endtom)", "real-time-maude.maude", "Time", "sort"),
    ] {
        let cursor = editor.change("main.maude", text);
        let found = editor.request("textDocument/definition", cursor).unwrap();
        let [place] = &found.as_array().unwrap()[..] else { panic!("{text}: {found}") };
        let path = place["uri"].as_str().unwrap().replace("file://", "").replace("%20", " ");
        assert!(path.ends_with(file), "{text}: {path}");
        let target = fs::read_to_string(path).unwrap();
        assert_eq!(&target[bytes(&target, &place["range"])], word, "{text}");
        let number = place["range"]["start"]["line"].as_u64().unwrap() as usize;
        assert!(target.lines().nth(number).unwrap().contains(line), "{text}");
    }
}

#[test]
fn the_outline_lists_modules_views_and_commands() {
    let mut editor = Editor::start(&[]);
    let cursor =
        editor.open("shop.maude", &format!("{MODEL}(omod OPEN is class Till | cash : Nat . msg ring : "));
    let outline = editor.request("textDocument/documentSymbol", cursor).unwrap();
    let commands = ["reduce weight([apple pear | 0])", "search [apple | 0] =>* [nil | Coins]"];
    assert_eq!(strings(&outline, "name"), ["ITEM", "Item", "SHOP", commands[0], commands[1], "OPEN"]);
    assert_eq!(strings(&outline[2]["children"], "name"), ["Shop", "[_|_]", "weight", "sell"]);
    assert_eq!(strings(&outline[5]["children"], "name"), ["Till"]);
}

#[test]
fn half_typed_text_is_completed() {
    let mut editor = Editor::start(&[]);
    editor.open("untitled:1", "");
    for (text, expected) in [
        ("mod M is pr SHOP . eq weight([ap‸", &["apple", "append"][..]),
        (
            "mod M is pr SHOP . vars Apex : Nat . eq weight([ap‸ \nop f : -> Nat .\nendm",
            &["Apex", "apple", "append"],
        ),
        ("mod M is pr SHOP . pr NO-SUCH . op g : Fru‸\nmod N is endm", &["Fruit"]),
        ("mod M is pr SHOP . rl X:Ba‸", &["Basket"]),
        ("(mod M is pr SHOP . var Apex : Nat . eq weight(weight(Ape‸", &["Apex"]),
        ("mod M is pr SH‸", &["SHOP"]),
        ("mod M is pr SET{It‸", &["Item"]),
        ("mod M is subs‸", &["subsort", "subsorts"]),
        ("red in IT‸", &["ITEM"]),
        ("red in ITEM : pe‸", &["pear"]),
        ("(omod M is class Till | cash : Nat . rl < O:Oid : Till | cas‸", &["cash"]),
    ] {
        let cursor = editor.change("untitled:1", &format!("{MODEL}{text}"));
        let offered = editor.request("textDocument/completion", cursor).unwrap();
        assert_eq!(strings(&offered["items"], "label"), expected, "{text}");
    }
}

#[test]
fn every_request_is_answered_while_a_file_is_typed() {
    let mut editor = Editor::start(&[]);
    editor.open("shop.maude", "");
    let text = MODEL.replace("apple", "ä𝔭ple");
    let mut random = fastrand::Rng::with_seed(1);
    for (cut, _) in text.char_indices().filter(|_| random.u8(..12) == 0).collect_vec() {
        let resumed = text[cut..].find('\n').filter(|_| random.bool()).map_or("", |end| &text[cut + end..]);
        let cursor = editor.change("shop.maude", &format!("{}{CURSOR}{resumed}", &text[..cut]));
        for method in ["hover", "definition", "completion", "documentSymbol", "codeAction"] {
            editor.request(&format!("textDocument/{method}"), cursor.clone()).unwrap();
        }
    }
    let cursor = editor.change("shop.maude", "red nope .");
    editor.diagnostics(&cursor, 1);
}

#[test]
fn a_load_reads_unsaved_text_and_shows_its_faults() {
    let mut editor = Editor::start(&[]);
    let main = editor.open("main.maude", "load part\nred in PART : 𝔞 .");
    assert!(editor.diagnostics(&main, 2)[0]["message"].as_str().unwrap().starts_with("cannot find the file"));
    let part = editor.open("part.maude", "fmod PART is sort S . op 𝔞 : -> S . endfm");
    editor.diagnostics(&main, 0);

    let faulty = "fmod PART is sort S . op 𝔞 : -> S .\neq 𝔞 = b . endfm";
    editor.change("part.maude", faulty);
    let fault = editor.diagnostics(&main, 1).remove(0);
    assert_eq!(
        fault["message"].as_str().unwrap().lines().next(),
        Some("part.maude:2: undeclared operator or variable `b`")
    );
    assert_eq!(fault["range"]["start"]["line"], 0);
    let place = &fault["relatedInformation"][0]["location"];
    assert_eq!((&place["uri"], &faulty[bytes(faulty, &place["range"])]), (&part["textDocument"]["uri"], "b"));

    editor.notify("textDocument/didClose", part);
    editor.diagnostics(&main, 2);
}

#[test]
#[cfg(unix)]
fn a_load_does_not_read_the_editors_channel() {
    let mut editor = Editor::start(&[]);
    let cursor = editor.open("main.maude", "load /dev/stdin\n");
    assert!(
        editor.diagnostics(&cursor, 1)[0]["message"].as_str().unwrap().ends_with("it is not a regular file")
    );
}

const ENDLESS: &str = "mod UP is pr NAT . sort C . op c : Nat -> C [ctor] . rl c(N:Nat) => c(N:Nat + 2) . endm\n\
                       rewrite c(0) .\n";

/// What the actions at the cursor would have the editor ask for.
fn runs(editor: &mut Editor, text: &str) -> Vec<Value> {
    let cursor = editor.open("runs.maude", text);
    editor.request("textDocument/codeAction", cursor).unwrap().as_array().unwrap().clone()
}

#[test]
fn only_the_command_that_is_asked_for_runs() {
    let mut editor = Editor::start(&["--max-states", "50"]);
    let cursor = editor.open("runs.maude", ENDLESS);
    editor.diagnostics(&cursor, 0);
    assert!(runs(&mut editor, "mod M is ‸endm").is_empty());

    let offered =
        runs(&mut editor, &format!("{ENDLESS}red 1 .\nsearch c(0) =>* ‸c(N:Nat) such that N:Nat < 0 ."));
    assert_eq!(strings(&json!(offered), "command"), ["fermata.run", "fermata.prove"]);
    for (action, expected) in offered.into_iter().zip(["the limit of 50 states", "unreachable"]) {
        let output = editor.request("workspace/executeCommand", action).unwrap();
        assert!(output.as_str().unwrap().contains(expected), "{output}");
        assert!(editor.heard.iter().any(|heard| heard.params["message"] == output));
    }
    let action = runs(&mut editor, &format!("{ENDLESS}eof\nred 6 * 7 . ‸")).remove(0);
    let output = editor.request("workspace/executeCommand", action).unwrap();
    assert!(
        output.as_str().unwrap().starts_with("reduce in UP")
            && output.as_str().unwrap().ends_with("NzNat: 42")
    );
}

#[test]
fn a_run_can_be_stopped_and_holds_nothing_up() {
    let mut editor = Editor::start(&["--timeout", "1000"]);
    let action = runs(&mut editor, &ENDLESS.replace("rewrite", "‸rewrite")).remove(0);
    let first = editor.ask("workspace/executeCommand", action.clone());
    assert!(editor.request("textDocument/hover", action["arguments"][0].clone()).is_ok());
    let second = editor.ask("workspace/executeCommand", action);
    assert_eq!(editor.response(first).unwrap_err().code, -32800);
    editor.notify("$/cancelRequest", json!({ "id": second }));
    assert_eq!(editor.response(second).unwrap_err().code, -32800);

    let action = runs(&mut editor, &format!("{ENDLESS}‸search c(0) =>* C:C .")).remove(0);
    let output = editor.request("workspace/executeCommand", action).unwrap();
    assert!(output.as_str().unwrap().ends_with("too long to show here."));
}

#[test]
fn faulty_messages_get_errors_and_the_server_ends_as_the_protocol_says() {
    let mut editor = Editor::uninitialized(&[]);
    let mut code = |method, params| editor.request(method, params).err().map(|error| error.code);
    let closed =
        json!({ "textDocument": { "uri": "file:///closed" }, "position": { "line": 0, "character": 0 } });
    assert_eq!(code("textDocument/hover", closed.clone()), Some(-32002));
    assert_eq!(code("initialize", json!({ "capabilities": {} })), None);
    assert_eq!(code("textDocument/hover", closed), Some(-32602));
    assert_eq!(code("textDocument/hover", json!(7)), Some(-32602));
    assert_eq!(code("workspace/executeCommand", json!({ "command": "fermata.run" })), Some(-32602));
    assert_eq!(code("textDocument/rename", json!({})), Some(-32601));
    editor.send_raw("{ not JSON");
    let mut cursor = editor.open("a.maude", "fmod A is sort S . endfm");
    cursor["position"] = json!({ "line": 9, "character": 99 });
    assert!(editor.request("textDocument/completion", cursor.clone()).is_ok());
    assert_eq!(editor.request("textDocument/documentSymbol", cursor).unwrap()[1]["containerName"], "A");
    editor.request("shutdown", Value::Null).unwrap();
    editor.notify("exit", Value::Null);
    assert_eq!(editor.server.wait().unwrap().code(), Some(0));
    assert_eq!(editor.folder.read_dir().unwrap().count(), 0);

    let mut hasty = Editor::start(&[]);
    hasty.notify("exit", Value::Null);
    assert_eq!(hasty.server.wait().unwrap().code(), Some(1));
}
