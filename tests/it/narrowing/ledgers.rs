//! Seeded objects that pass amounts around. What plain rewriting reaches must survive the pruning of a backward search.

use fastrand::Rng;
use itertools::Itertools;

use super::answers_of;
use super::automata::rounds;
use super::prove::prove;

/// What is left of `N`, and what is moved. The last two lose or make some.
const SPLITS: [(&str, &str); 8] = [
    ("0", "N"),
    ("sd(N, 2)", "2"),
    ("N monus 2", "min(N, 2)"),
    ("min(N, 1)", "N monus 1"),
    ("(if N > 2 then 2 else N fi)", "(if N > 2 then sd(N, 2) else 0 fi)"),
    ("N", "0"),
    ("N monus 3", "min(N, 1)"),
    ("max(N, 1)", "1"),
];

const GUARDS: [&str; 6] = ["true", "N >= 2", "N > 0", "N < 2 or K > 3", "not N <= 1", "N =/= 1"];

fn rule(random: &mut Rng) -> String {
    let (left, moved) = SPLITS[random.usize(..SPLITS.len())];
    let [from, to] = [0; 2].map(|_| ["Purse", "Safe"][random.usize(..2)]);
    let (giver, rest) = (format!("< O : {from} | cash : N >"), format!("< O : {from} | cash : {left} >"));
    let taker = format!("< P : {to} | cash : K, debt : I >");
    let outcome = match random.u8(..5) {
        0 => format!("< P : {to} | cash : K + {moved} >"),
        1 => format!("< P : {to} | debt : I - {moved} >"),
        2 => format!("< P : {to} | cash : {moved} >"),
        3 => format!("< P : {to} | > < new : {from} | cash : {moved}, debt : 0 >"),
        _ => format!("< P : {to} | > pay({moved})"),
    };
    format!("crl {giver} {taker} => {rest} {outcome} if {} .\n", GUARDS[random.usize(..GUARDS.len())])
}

fn module(random: &mut Rng) -> String {
    format!(
        "omod LEDGER is protecting INT .
           class Purse | cash : Nat, debt : Int . class Safe | cash : Nat, debt : Int .
           ops a b new : -> Oid [ctor] . op after : Oid -> Oid [ctor] . msg pay : Nat -> Msg .
           vars O P : Oid . vars N K X : Nat . var I : Int . var C : Configuration .
           op _monus_ : Nat Nat -> Nat [prec 32] . eq N monus K = if N > K then sd(N, K) else 0 fi .
           rl pay(N) < P : Safe | cash : K > => < P : Safe | cash : K + N > .
           {} endom\n",
        (0..random.usize(2..5)).map(|_| rule(random)).join("")
    )
}

fn start(name: &str, cash: &str) -> String {
    format!(
        "< {name} : Purse | cash : {cash}, debt : 0 > < b : Safe | cash : 1, debt : 0 > < b : Purse | cash : 2, debt : 0 >"
    )
}

#[test]
fn no_object_that_a_run_reaches_is_pruned() {
    let (mut asked, mut proofs) = (0, 0);
    for seed in 0..rounds(24) {
        let (text, folder) = (module(&mut Rng::with_seed(seed)), tempfile::tempdir().unwrap());
        let search = format!(
            "search [300, 5] {} =>* C < O : V:Cid | cash : CASH:Nat, debt : DEBT:Int > .",
            start("a", "5")
        );
        std::fs::write(folder.path().join("m.maude"), format!("{text}{search}")).unwrap();
        let (found, run) = answers_of("run", folder.path(), "m.maude", &[]);
        let value = |solution: &serde_json::Value, name: &str| {
            solution["substitution"][name].as_str().unwrap().to_string()
        };
        let solutions = found.first().unwrap_or_else(|| panic!("{}\n{text}", run.stderr))["solutions"]
            .as_array()
            .unwrap();
        let objects = solutions
            .iter()
            .map(|it| ["V:Cid", "CASH:Nat", "DEBT:Int"].map(|name| value(it, name)))
            .unique()
            .collect_vec();
        // The extremes lie on the border of an invariant.
        let amount = |object: &[String; 3], at: usize| object[at].parse::<i32>().unwrap();
        let richest = |class: &str| objects.iter().filter(|it| it[0] == class).max_by_key(|it| amount(it, 1));
        let extremes = [richest("Purse"), richest("Safe"), objects.iter().min_by_key(|it| amount(it, 2))];
        // The unknown name makes the backward search go first.
        let open = start("NAME:Oid", "X");
        let reached = extremes.into_iter().flatten().map(|[class, cash, debt]| {
            format!("search {open} =>* C < O : {class} | cash : N, debt : {debt} > such that N + 5 == X + {cash} and N == {cash} .\n")
        });
        let beyond = format!("search {open} =>* C < O : Safe | cash : N, debt : I > such that N > X + 3 .\n");
        let queries = beyond + &reached.collect::<String>();
        let (results, _, _) = prove(&format!("{text}{queries}"), &["--max-states", "10", "--no-audit"]);
        assert!(
            results[1..].iter().all(|it| it["verdict"] != "unreachable"),
            "seed {seed}:\n{text}{queries}"
        );
        asked += results.len() - 1;
        proofs += usize::from(results[0]["verdict"] == "unreachable");
    }
    assert!(asked > 48 && proofs > 0, "{asked} {proofs}");
}
