//! Seeded networks with stopwatches and parameters. `prove` merges their zones in dense form, and `run` does not.

use fastrand::Rng;
use itertools::Itertools;

use super::{answers_of, certify, is_satisfiable};

const PROCESSES: usize = 3;
const LOCATIONS: usize = 4;

fn bound(random: &mut Rng, scale: &str) -> String {
    match random.u8(..5) {
        0 => "P".into(),
        1 => "Q".into(),
        2 => format!("{}{scale}/3", random.u8(1..8)),
        _ => format!("{}{scale}/1", random.u8(1..4)),
    }
}

/// Each process goes through its locations once, so both searches end.
fn module(random: &mut Rng, scale: &str) -> String {
    let state = |own: usize, location: &str, clock: &str| {
        let part = |it| if it == own { format!("{location}, {clock}") } else { format!("L{it}, X{it}") };
        format!("s({}, P, Q)", (0..PROCESSES).map(part).join(", "))
    };
    let mut text = format!(
        "load smt\nmod M is protecting REAL . sorts Location State . ops {} : -> Location [ctor] .
         op s : {} Real Real -> State [ctor] . vars L0 L1 L2 : Location . vars X0 X1 X2 P Q D : Real .\n",
        (0..LOCATIONS).map(|it| format!("l{it}")).join(" "),
        "Location Real ".repeat(PROCESSES)
    );
    for own in 0..PROCESSES {
        text += &format!(
            "op later{own} : Location Real Real -> Real . op may{own} : Location Real Real Real -> Boolean .\n"
        );
        for location in 0..LOCATIONS {
            let later = random.choice(["X0", "X0 + D + D", "X0 + D", "X0 + D", "X0 + D"]).unwrap();
            let is_bounded = location + 1 < LOCATIONS && random.u8(..3) > 0;
            let invariant =
                if is_bounded { format!("X0 <= {}", bound(random, scale)) } else { "true".into() };
            text += &format!(
                "eq later{own}(l{location}, X0, D) = {later} . eq may{own}(l{location}, X0, P, Q) = {invariant} .\n"
            );
        }
        for location in 0..LOCATIONS - 1 {
            let read = if random.u8(..5) == 0 { random.usize(..PROCESSES) } else { own };
            let relation = random.choice([">=", ">=", ">", "===", "<"]).unwrap();
            let clock = if random.u8(..3) > 0 { "0/1".into() } else { format!("X{own}") };
            let (from, to) = (format!("l{location}"), format!("l{}", location + 1));
            text += &format!(
                "crl {} => {} if (X{read} {relation} {} and may{own}({to}, {clock}, P, Q)) = true .\n",
                state(own, &from, &format!("X{own}")),
                state(own, &to, &clock),
                bound(random, scale)
            );
        }
    }
    let later = |it| format!("later{it}(L{it}, X{it}, D)");
    text + &format!(
        "crl {} => s({}, P, Q) if (D {} 0/1 and {}) = true [nonexec] .\nendm\n",
        state(PROCESSES, "", ""),
        (0..PROCESSES).map(|it| format!("L{it}, {}", later(it))).join(", "),
        if random.bool() { ">" } else { ">=" },
        (0..PROCESSES).map(|it| format!("may{it}(L{it}, {}, P, Q)", later(it))).join(" and ")
    )
}

const QUERY: &str =
    "s(l0, 0/1, l0, 0/1, l0, 0/1, P, Q) =>* s(l3, X0, l3, X1, L2, X2, P, Q) such that P >= 0/1 and Q >= 0/1";

#[test]
fn merging_changes_no_set_and_no_verdict() {
    let seeds = std::env::var("FERMATA_SEEDS").map_or(16, |count| count.parse().unwrap());
    let (mut merged, mut proper) = (0, 0);
    for seed in 0..seeds {
        // The large constants do not fit the dense form.
        let text = module(&mut Rng::with_seed(seed), if seed % 8 == 7 { "000000000000" } else { "" });
        let folder = tempfile::tempdir().unwrap();
        let answer = |subcommand, query: String, flags: &[&str]| {
            std::fs::write(folder.path().join("m.maude"), format!("{text}{query} .\n")).unwrap();
            let (mut results, run) = answers_of(subcommand, folder.path(), "m.maude", flags);
            results.pop().unwrap_or_else(|| panic!("{text}{}", run.stderr))
        };
        let [apart, together] =
            ["run", "prove"].map(|it| answer(it, format!("synthesize P Q in M : {QUERY}"), &[]));
        assert!(apart["exact"] == true && together["exact"] == true, "seed {seed}: {together}");
        for key in ["reachable_when", "safe_when"] {
            let differs =
                format!("(distinct {} {})", apart[key].as_str().unwrap(), together[key].as_str().unwrap());
            assert!(!is_satisfiable(&["P", "Q"], &differs), "seed {seed}: {differs}");
        }
        let meets = format!("(and (> P (+ Q 1)) {})", apart["reachable_when"].as_str().unwrap());
        let verdict = if is_satisfiable(&["P", "Q"], &meets) { "reachable" } else { "unreachable" };
        let flags: &[&str] = if seed % 4 == 0 { &["--certificate", "."] } else { &[] };
        let search = answer("prove", format!("vu-narrow [1] in M : {QUERY} and P > Q + 1/1"), flags);
        assert_eq!(search["verdict"], verdict, "seed {seed}");
        assert!(flags.is_empty() || certify(folder.path()).status == 0, "seed {seed}");
        merged += u64::from(together["states"].as_u64() < apart["states"].as_u64());
        proper += u64::from(apart["reachable_when"] != "false" && apart["safe_when"] != "false");
    }
    assert!(4 * merged >= seeds && 8 * proper >= seeds, "{merged} merged, {proper} with both sets");
}
