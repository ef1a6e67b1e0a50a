//! Random order-sorted signatures with axioms, equations and rules, and Maude's own commands on them.
//!
//! Every command has one right answer, whatever the strategy: each equation defines `d` on a constructor of its
//! own, with a right side of constructors and its variables, and rules only lead to smaller terms.

use fastrand::Rng;

use super::pick;

const AXIOMS: [&str; 12] = [
    "",
    "comm",
    "assoc comm",
    "assoc comm",
    "assoc comm id: e",
    "assoc comm id: e",
    "comm id: e",
    "id: e",
    "left id: e",
    "right id: e",
    "assoc",
    "assoc id: e",
];
const CONSTANTS: [&str; 4] = ["a", "b", "c", "e"];
const VARIABLES: [&str; 7] = ["X", "Y", "Z", "N", "E", "F", "O"];
const OPEN: [&str; 11] = ["X", "X", "Y", "Y", "Z", "N", "E", "F", "O", "a", "b"];

pub fn module(random: &mut Rng, name: &str, commands: usize) -> String {
    let mut text = format!(
        "\nmod {name} is
  sorts Elt Other Some Bag .
  subsorts Elt Other < Some < Bag .
  ops a b : -> Elt .
  op c : -> Other .
  op e : -> Bag .
  op h : Bag -> {} .
  op s : Bag -> Bag [iter] .
  op s : Elt -> {} [iter] .
  op d : Bag -> Bag .
  vars X Y Z : Bag .
  var N : Some .
  vars E F : Elt .
  var O : Other .\n",
        pick(random, &["Elt", "Other", "Bag"]),
        pick(random, &["Elt", "Other", "Some"]),
    );
    for symbol in ["f", "g"] {
        let axioms = format!("[ctor {}]", pick(random, &AXIOMS));
        let overloads: &[&[&str]] = &[&[], &["Some Some"], &["Some Bag", "Bag Some"]];
        text += &format!("  op {symbol} : Bag Bag -> Bag {axioms} .\n");
        text.extend(
            pick(random, overloads)
                .iter()
                .map(|domain| format!("  op {symbol} : {domain} -> Some {axioms} .\n")),
        );
    }
    for (pattern, leaves) in [("a", &["b", "e"][..]), ("h(X)", &["X", "a"]), ("s(Y)", &["Y", "c"])] {
        if random.bool() {
            text += &format!("  eq d({pattern}) = {} [variant] .\n", term(random, &["f", "h"], leaves, 1));
        }
    }
    for _ in 0..2 {
        let kept = pick(random, &["X", "E", "N"]);
        let left = format!(
            "{}({kept}, {})",
            pick(random, &["f", "g"]),
            term(random, &["h", "s"], &["a", "b", "F"], 1)
        );
        text += &format!("  rl h({left}) => h({kept}) .\n");
    }
    text += "endm\n";
    text.extend((0..commands).map(|_| command(random) + " .\n"));
    text
}

fn command(random: &mut Rng) -> String {
    const CONSTRUCTORS: &[&str] = &["f", "f", "f", "f", "g", "h", "s"];
    const ALL: &[&str] = &["f", "f", "g", "h", "s", "d", "d"];
    let kind = random.usize(..12);
    let mut make = |symbols, leaves: &[&str], depth| term(random, symbols, leaves, depth);
    match kind {
        0 => format!("reduce {}", make(ALL, &[CONSTANTS.as_slice(), &VARIABLES[..4]].concat(), 4)),
        1 | 2 => format!("match {} <=? {}", make(CONSTRUCTORS, &OPEN, 2), make(CONSTRUCTORS, &CONSTANTS, 3)),
        3 => format!("search h({}) =>* h(X)", make(CONSTRUCTORS, &CONSTANTS, 3)),
        4..=6 => format!("unify {} =? {}", make(CONSTRUCTORS, &OPEN, 2), make(CONSTRUCTORS, &OPEN, 2)),
        7 => {
            format!("irredundant unify {} =? {}", make(CONSTRUCTORS, &OPEN, 2), make(CONSTRUCTORS, &OPEN, 1))
        }
        8 => format!("get irredundant variants {}", make(ALL, &OPEN, 2)),
        9 => format!("variant unify {} =? {}", make(ALL, &OPEN, 2), make(ALL, &OPEN, 1)),
        10 => format!("filtered variant unify {} =? {}", make(ALL, &OPEN, 2), make(ALL, &OPEN, 1)),
        _ => format!("variant match {} <=? {}", make(ALL, &OPEN, 2), make(CONSTRUCTORS, &CONSTANTS, 2)),
    }
}

fn term(random: &mut Rng, symbols: &[&str], leaves: &[&str], depth: usize) -> String {
    if depth == 0 || (depth == 1 && random.usize(..3) == 0) {
        return pick(random, leaves).to_string();
    }
    let symbol = pick(random, symbols);
    let arity = if matches!(symbol, "f" | "g") { 2 } else { 1 };
    let arguments: Vec<String> = (0..arity).map(|_| term(random, symbols, leaves, depth - 1)).collect();
    format!("{symbol}({})", arguments.join(", "))
}
