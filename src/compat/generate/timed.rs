//! Random timed automata, of which several copies run under one clock, and a bounded search for a location.

use fastrand::Rng;

use super::pick;

const LOCATIONS: [&str; 3] = ["p", "q", "r"];

pub fn module(random: &mut Rng, name: &str) -> String {
    let mut text = format!(
        "\nmod {name} is
  protecting REAL .
  sorts Place Process Pool State .
  subsort Process < Pool .
  ops p q r : -> Place [ctor] .
  op at : Place Real -> Process [ctor] .
  op none : -> Pool [ctor] .
  op __ : Pool Pool -> Pool [ctor assoc comm id: none] .
  op sys : Pool Real Real -> State [ctor] .
  op mte : Pool Real Real -> [Boolean] .
  vars X Y K T U : Real .
  vars P Q : Pool .
  eq mte(none, K, T) = true .
  crl [tick] : sys(P, K, T) => sys(P, K, U) if (U >= T and mte(P, K, U)) = true [nonexec] .\n"
    );
    for location in LOCATIONS {
        let invariant =
            if random.bool() { format!("T - X <= {} and ", limit(random)) } else { String::new() };
        text += &format!("  eq mte(at({location}, X) P, K, T) = {invariant}mte(P, K, T) .\n");
    }
    for number in 0..random.usize(2..=4) {
        let (from, to) = (LOCATIONS[number % 3], pick(random, &LOCATIONS[usize::from(number < 2)..]));
        let mut guard = comparison(random);
        if random.usize(..3) == 0 {
            guard = format!("{guard} {} {}", pick(random, &["and", "or"]), comparison(random));
        }
        let stamp = pick(random, &["X", "T"]);
        text += &format!(
            "  crl [move{number}] : sys(at({from}, X) P, K, T) => sys(at({to}, {stamp}) P, K, T) if ({guard}) = true [nonexec] .\n"
        );
    }
    let start = pick(random, &["at(p, T)", "at(p, T) at(p, T)", "at(p, T) at(q, T)", "at(p, T) P"]);
    let target = pick(random, &["at(q, X) Q", "at(r, X) Q", "at(r, X) at(q, Y) Q"]);
    let condition = pick(random, &["K >= 0/1", "K > 2/1", "K === 1/1", "K >= 0/1 and K < 1/1"]);
    let (options, bounds) =
        pick(random, &[("", ", 3"), ("{fold} ", "1, 5"), ("{fold} ", "1, 5"), ("{fold} ", ", 4")]);
    text + &format!(
        "endm\n{options}vu-narrow [{bounds}] sys({start}, K, T) =>* sys({target}, K, U) such that T === 0/1 and {condition} .\n"
    )
}

fn limit(random: &mut Rng) -> &'static str {
    pick(random, &["1/1", "2/1", "5/2", "K"])
}

fn comparison(random: &mut Rng) -> String {
    format!("T - X {} {}", pick(random, &["<", "<=", "===", ">=", ">=", ">"]), limit(random))
}
