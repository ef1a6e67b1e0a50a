//! A misspelt name of any kind gets the right one.

use crate::support::run;

const MODULE: &str = "\
load smt
mod LAMP is
  protecting REAL .
  sorts Colour Lamp .
  op green : -> Colour .
  op shines : Colour Real -> Lamp .
  var DELAY : Real .
  rl [switch] : shines(green, DELAY) => shines(green, 0/1) [narrowing] .
endm
";

#[test]
fn in_the_input() {
    for (text, meant) in [
        ("red gren .", "green"),
        ("red shnies(green, 0/1) .", "shines"),
        ("red DELYA .", "DELAY"),
        ("red C:Color .", "Colour"),
        ("red in LMAP : green .", "LAMP"),
        ("srew green using swich .", "switch"),
        ("synthesize DELYA in LAMP : shines(green, DELAY) =>* L:Lamp .", "DELAY"),
        ("serach green =>* green .", "search"),
        ("{flod} vu-narrow green =>* green .", "fold"),
        ("get varients green .", "variants"),
        ("show srots .", "sorts"),
        ("set show timming off .", "show timing"),
        ("set print mixfx off .", "print mixfix"),
        ("(tsaerch green =>* green with no time limit .)", "tsearch"),
        ("load model-chekcer", "model-checker"),
        ("load examples/fisher.maude", "fischer.maude"),
        ("mod M is protecting LAMPS . endm", "LAMP"),
        ("mod M is protcting LAMP . endm", "protecting"),
        ("mod M is protecting LIST{Nta} . endm", "Nat"),
        ("mod M is including LAMP . op blue : -> Color . endm", "Colour"),
        ("mod M is including LAMP . mb green : Color . endm", "Colour"),
        ("mod M is including LAMP . op blue : -> Colour [ctr] . endm", "ctor"),
        ("mod M is including LAMP . rl green => green [narowing] . endm", "narrowing"),
        ("mod M is including LAMP * (sort Color to Hue) . endm", "Colour"),
        ("mod M is including LAMP * (op gren to lime) . endm", "green"),
        ("view V from TRIV to LAMP is sort Elt to Color . endv", "Colour"),
        ("view V from TRIV to LAMP is sort Elm to Colour . endv", "Elt"),
    ] {
        let messages = run("check -", &format!("{MODULE}{text}\n")).stderr;
        assert!(messages.contains(&format!("did you mean `{meant}`?")), "{text}\n{messages}");
    }
}

#[test]
fn a_module_of_the_library_names_its_file() {
    assert!(
        run("check -", "mod M is including MODEL-CHECKER . endm").stderr.contains("`load model-checker`")
    );
}

#[test]
fn on_the_command_line() {
    for (arguments, meant) in [
        ("chekc model.maude", "'check'"),
        ("run --timout 1 -", "'--timeout'"),
        ("-no-baner", "-no-banner'"),
        ("migrate --parameter LOWERNG examples/real-time-maude/crossing.maude", "`LOWERING`"),
    ] {
        let run = run(arguments, "");
        assert!(run.status != 0 && run.stderr.contains(meant), "{arguments}\n{}", run.stderr);
    }
}
