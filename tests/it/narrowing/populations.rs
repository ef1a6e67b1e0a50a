//! Seeded protocols for any number of processes, with counters, broadcasts and counts, against an explicit search of a few.

use std::collections::HashSet;

use fastrand::Rng;
use itertools::Itertools;

use super::automata::rounds;
use super::certify;
use super::prove::prove;

const PHASES: usize = 4;
const MOST_PROCESSES: usize = 5;
const MOST_COUNTED: usize = 8;

struct Rule {
    taken: Vec<usize>,
    given: Vec<usize>,
    /// What it takes from the counter, and what it adds.
    counted: [usize; 2],
    needs_zero: bool,
    broadcasts: bool,
    /// A phase that another process must be in.
    witness: Option<usize>,
}

struct Model {
    rules: Vec<Rule>,
    /// By phase: what a broadcast makes of it. No phase that changes is such an image.
    images: [usize; PHASES],
    style: u8,
}

/// How many processes are in each phase, and the counter.
type State = ([usize; PHASES], usize);

fn soup(phases: &[usize]) -> String {
    phases.iter().map(|phase| format!("p{phase} ")).collect()
}

impl Model {
    fn new(random: &mut Rng) -> Self {
        let (weights, mut images) =
            ([0, random.usize(..2), random.usize(..2), random.usize(..3)], [0, 1, 2, 3]);
        images[random.usize(1..3)] = [0, 3][random.usize(..2)];
        let rule = |random: &mut Rng| {
            let size = random.usize(1..=2);
            let [taken, given] = [0; 2].map(|_| (0..size).map(|_| random.usize(..PHASES)).collect_vec());
            let [old, new] =
                [&taken, &given].map(|phases| phases.iter().map(|&phase| weights[phase]).sum::<usize>());
            // Most rules keep the counter at the weight of the processes.
            let counted =
                [old.saturating_sub(new), new.saturating_sub(old) + usize::from(random.u8(..12) == 0)];
            let needs_zero = counted[0] == 0 && random.u8(..3) == 0;
            let witness = (random.u8(..5) == 0).then(|| random.usize(..PHASES));
            Rule { taken, given, counted, needs_zero, broadcasts: random.u8(..3) == 0, witness }
        };
        let first = |random: &mut Rng| Rule {
            taken: vec![0],
            given: vec![1],
            counted: [0, weights[1]],
            witness: None,
            ..rule(random)
        };
        let rules = [first(random)].into_iter().chain((0..4).map(|_| rule(random))).collect();
        Model { rules, images, style: random.u8(..4) }
    }

    fn step(&self, rule: &Rule, (mut phases, counter): State) -> Option<State> {
        for &phase in &rule.taken {
            phases[phase] = phases[phase].checked_sub(1)?;
        }
        (!(rule.needs_zero && counter > 0) && rule.witness.is_none_or(|phase| phases[phase] > 0))
            .then_some(())?;
        for (phase, count) in phases.into_iter().enumerate().filter(|_| rule.broadcasts) {
            phases[phase] -= count;
            phases[self.images[phase]] += count;
        }
        rule.given.iter().for_each(|&phase| phases[phase] += 1);
        Some((phases, counter.checked_sub(rule.counted[0])? + rule.counted[1]))
            .filter(|state| state.1 <= MOST_COUNTED)
    }

    fn reached(&self) -> HashSet<State> {
        let mut waiting = (0..=MOST_PROCESSES).map(|count| ([count, 0, 0, 0], 0)).collect_vec();
        let mut seen: HashSet<State> = waiting.iter().copied().collect();
        while let Some(state) = waiting.pop() {
            waiting.extend(
                self.rules.iter().filter_map(|rule| self.step(rule, state)).filter(|next| seen.insert(*next)),
            );
        }
        seen
    }

    fn broadcast(&self) -> String {
        let each = |equation: &dyn Fn(usize, usize) -> String, changed_only: bool| {
            let phases =
                self.images.iter().enumerate().filter(|&(phase, &image)| !changed_only || phase != image);
            phases.map(|(phase, &image)| equation(phase, image)).join(" ")
        };
        let peel = |phase, image| format!("eq all(p{phase} S) = p{image} all(S) .");
        match self.style {
            0 => each(&peel, false) + " eq all(none) = none .",
            1 => each(&peel, true) + " eq all(S) = S [owise] .",
            2 => {
                each(&|phase, image| format!("eq all(p{phase} S) = all(p{image} S) ."), true)
                    + " eq all(S) = S [owise] ."
            }
            _ => {
                each(&|phase, image| format!("eq all(p{phase}) = p{image} ."), false)
                    + " eq all(none) = none . ceq all(S R) = all(S) all(R) if S =/= none /\\ R =/= none ."
            }
        }
    }

    fn module(&self) -> String {
        let rule = |rule: &Rule| {
            let old = if rule.needs_zero { "0" } else { "N" };
            let rest = if rule.broadcasts { "all(S)" } else { "S" };
            let test = rule.witness.map_or("true".into(), |phase| match self.style % 2 {
                0 => format!("has(p{phase}, S)"),
                _ => format!("count(p{phase}, S) > 0"),
            });
            let (taken, given, [less, more]) = (soup(&rule.taken), soup(&rule.given), rule.counted);
            format!(
                "crl {{ {taken} S | {}{old} }} => {{ {given} {rest} | {old} + {more} }} if {test} .",
                "s ".repeat(less)
            )
        };
        let count = match self.style {
            0 | 1 => {
                "eq count(P, none) = 0 . eq count(P, Q S) = (if P == Q then 1 else 0 fi) + count(P, S) ."
            }
            _ => "eq count(P, P S) = s count(P, S) . eq count(P, S) = 0 [owise] .",
        };
        format!(
            "mod M is protecting NAT . sorts Idle Idles Phase Soup State . subsorts Idle < Idles Phase < Soup .
               op p0 : -> Idle [ctor] . ops p1 p2 p3 : -> Phase [ctor] . op none : -> Idles [ctor] .
               op __ : Soup Soup -> Soup [ctor assoc comm id: none] . op __ : Idles Idles -> Idles [ctor ditto] .
               op {{_|_}} : Soup Nat -> State [ctor] . vars S R : Soup . vars P Q : Phase . var N : Nat .
               op has : Phase Soup -> Bool . eq has(P, P S) = true . eq has(P, S) = false [owise] .
               op count : Phase Soup -> Nat . {count}
               op all : Soup -> Soup . {}\n{}\nendm\n",
            self.broadcast(),
            self.rules.iter().map(rule).join("\n")
        )
    }
}

type Target = (&'static str, fn(&State) -> bool);

const TARGETS: [Target; 8] = [
    ("{ p1 p2 S | N }", |(phases, _)| phases[1] > 0 && phases[2] > 0),
    ("{ p3 S | 0 }", |&(phases, counter)| phases[3] > 0 && counter == 0),
    ("{ p1 p1 S | 1 }", |&(phases, counter)| phases[1] > 1 && counter == 1),
    ("{ p2 | N } such that N > 1", |&(phases, counter)| phases == [0, 0, 1, 0] && counter > 1),
    ("{ S | N } such that count(p2, S) + count(p3, S) > 1", |(phases, _)| phases[2] + phases[3] > 1),
    ("{ S | N } such that N =/= count(p1, S) + count(p2, S)", |&(phases, counter)| {
        counter != phases[1] + phases[2]
    }),
    ("{ p1 S | N } such that max(N, count(p3, S)) == 2", |&(phases, counter)| {
        phases[1] > 0 && counter.max(phases[3]) == 2
    }),
    ("{ p1 S | N } such that has(p3, S)", |(phases, _)| phases[1] > 0 && phases[3] > 0),
];

#[test]
fn no_run_of_a_few_processes_refutes_a_proof_and_each_is_found() {
    let mut proofs = 0;
    for seed in 0..rounds(6) {
        let model = Model::new(&mut Rng::with_seed(seed));
        let queries = TARGETS.map(|(target, _)| format!("search {{ IDLE:Idles | 0 }} =>* {target} .\n"));
        let (text, reached) = (model.module() + &queries.concat(), model.reached());
        let (results, run, folder) =
            prove(&text, &["--max-states", "200", "--no-audit", "--certificate", "."]);
        assert_eq!(results.len(), TARGETS.len(), "seed {seed}: {}\n{text}", run.stderr);
        for (result, (target, holds)) in results.iter().zip(TARGETS) {
            let is_right = result["verdict"] == "reachable" || !reached.iter().any(holds);
            assert!(is_right, "seed {seed}, {target}: {result}\n{text}");
            proofs += usize::from(result["verdict"] == "unreachable");
        }
        let checked = certify(folder.path());
        assert!(
            run.status != 1 && checked.status == 0,
            "seed {seed}: {}{}\n{text}",
            run.stderr,
            checked.stderr
        );
    }
    assert!(proofs > 10, "{proofs}");
}
