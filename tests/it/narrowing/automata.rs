//! Seeded timed automata, written with clocks, timers and timestamps, against an explicit search and the general one.

use std::collections::HashSet;

use fastrand::Rng;
use itertools::{Itertools, iproduct};
use serde_json::Value;

use super::{answers_of, certify};

const CLOCKS: usize = 3;
const LOCATIONS: usize = 3;
const RELATIONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "=/="];
pub const METHOD: &str = "search of timed automata";

/// `x[plus] - x[minus] relation constant`
#[derive(Clone, Copy)]
struct Guard {
    plus: usize,
    minus: Option<usize>,
    relation: &'static str,
    constant: i32,
}

struct Edge {
    process: usize,
    ends: [usize; 2],
    guards: Vec<Guard>,
    /// A clock, perhaps another whose value it gets, and what is added.
    update: Option<(usize, Option<usize>, i32)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Style {
    Clock,
    Timer,
    Timestamp,
}

struct Model {
    edges: Vec<Edge>,
    /// By process and location.
    invariants: Vec<Vec<Option<Guard>>>,
    styles: [Style; CLOCKS],
    sort: &'static str,
    /// All constants are divided by it.
    divisor: i32,
}

impl Guard {
    fn holds(&self, clocks: &[i32; CLOCKS], steps: i32) -> bool {
        let (value, constant) =
            (clocks[self.plus] - self.minus.map_or(0, |it| clocks[it]), self.constant * steps);
        let truths =
            [value < constant, value <= constant, value > constant, value >= constant, value == constant];
        RELATIONS
            .iter()
            .position(|it| *it == self.relation)
            .and_then(|at| truths.get(at).copied())
            .unwrap_or(value != constant)
    }
}

impl Model {
    fn new(random: &mut Rng) -> Self {
        let has_diagonals = random.bool();
        let guard = |random: &mut Rng, relations: &[&'static str], may_differ: bool| {
            let plus = random.usize(..CLOCKS);
            let minus = (may_differ && random.bool()).then(|| (plus + random.usize(1..CLOCKS)) % CLOCKS);
            Guard {
                plus,
                minus,
                relation: relations[random.usize(..relations.len())],
                constant: random.i32(0..=2),
            }
        };
        let edge = |random: &mut Rng| Edge {
            process: random.usize(..2),
            ends: [random.usize(..LOCATIONS), random.usize(..LOCATIONS)],
            guards: (0..random.usize(1..=2)).map(|_| guard(random, &RELATIONS, has_diagonals)).collect(),
            update: (random.u8(..4) > 0).then(|| {
                let source = (!has_diagonals && random.u8(..4) == 0).then(|| random.usize(..CLOCKS));
                (
                    random.usize(..CLOCKS),
                    source,
                    random.choice([0, 0, 0, 1, if source.is_some() { 0 } else { -1 }]).unwrap(),
                )
            }),
        };
        let invariant = |random: &mut Rng| {
            let kinds = ["<=", "<=", "<=", "<", ">=", "=/="];
            random
                .bool()
                .then(|| guard(random, &kinds, false))
                .map(|it| Guard { constant: it.constant + 1, ..it })
        };
        let sort = random.choice(["Rat", "Rat", "Real", "Int"]).unwrap();
        Model {
            edges: (0..12).map(|_| edge(random)).collect(),
            invariants: (0..2).map(|_| (0..LOCATIONS).map(|_| invariant(random)).collect()).collect(),
            styles: [0; CLOCKS]
                .map(|_| random.choice([Style::Clock, Style::Timer, Style::Timestamp]).unwrap()),
            divisor: if sort == "Int" { 1 } else { random.i32(1..=3) },
            sort,
        }
    }

    /// Some of the reachable pairs of locations: those with delays on a grid, while the clocks are small.
    fn reached(&self) -> HashSet<[usize; 2]> {
        let steps = if self.sort == "Int" { 1 } else { 3 };
        let mut waiting = vec![([0; 2], [0; CLOCKS])];
        let mut seen: HashSet<_> = waiting.iter().copied().collect();
        while let Some((at, clocks)) = waiting.pop() {
            let is_enabled = |edge: &&Edge| {
                edge.ends[0] == at[edge.process] && edge.guards.iter().all(|it| it.holds(&clocks, steps))
            };
            let taken = self.edges.iter().filter(is_enabled).map(|edge| {
                let (mut at, mut next) = (at, clocks);
                at[edge.process] = edge.ends[1];
                if let Some((clock, source, offset)) = edge.update {
                    next[clock] = source.map_or(0, |it| clocks[it]) + offset * steps;
                }
                (at, next)
            });
            let may_stay = |later: &[i32; CLOCKS]| {
                (0..2).all(|process| {
                    self.invariants[process][at[process]].is_none_or(|it| it.holds(later, steps))
                })
            };
            let later = (1..=3 * steps).map(|delay| clocks.map(|it| it + delay)).filter(may_stay);
            let successors = taken.chain(later.map(|clocks| (at, clocks)));
            waiting.extend(
                successors.filter(|next| next.1.iter().all(|&it| it <= 5 * steps) && seen.insert(*next)),
            );
        }
        seen.into_iter().map(|(at, _)| at).collect()
    }

    fn number(&self, value: i32) -> String {
        if self.sort == "Real" {
            format!("({value}/1 / {}/1)", self.divisor)
        } else {
            format!("({value} / {})", self.divisor)
        }
        .replace(" / 1)", ")")
    }

    /// Takes a field to its clock, and a clock to its field.
    fn convert(&self, clock: usize, value: &str, now: &str) -> String {
        match self.styles[clock] {
            Style::Clock => format!("({value})"),
            Style::Timer => format!("({} - ({value}))", self.number(0)),
            Style::Timestamp => format!("(({now}) - ({value}))"),
        }
    }

    fn test(&self, guard: &Guard) -> String {
        let clock = |clock: usize| self.convert(clock, &format!("X{clock}"), "T");
        let left = guard
            .minus
            .map_or(clock(guard.plus), |minus| format!("{} - {}", clock(guard.plus), clock(minus)));
        let relation = match (self.sort, guard.relation) {
            ("Real", "==") => "===",
            ("Real", "=/=") => "=/==",
            (_, relation) => relation,
        };
        format!("(({left}) {relation} {})", self.number(guard.constant))
    }

    /// With `is_multiset`, the times are the elements of one, and so the state is no record.
    fn text(&self, is_multiset: bool) -> String {
        let (sort, zero) = (self.sort, self.number(0));
        let (library, truth) = if sort == "Real" { ("REAL", "Boolean") } else { ("RAT", "Bool") };
        let mut text = format!(
            "load smt\nmod M is protecting {library} . sorts Loc Times State . ops l0 l1 l2 : -> Loc [ctor] .
             op times : {sort} {sort} {sort} -> Times [ctor] . ops x0 x1 x2 : {sort} -> Times [ctor] .
             op _&_ : Times Times -> Times [ctor assoc comm] . op at : Loc Loc Times {sort} -> State [ctor] .
             op stays0 : Loc Times {sort} -> {truth} . op stays1 : Loc Times {sort} -> {truth} .
             op delta : Times {sort} -> Times . vars L0 L1 : Loc . vars X0 X1 X2 T D : {sort} . var S : Times .\n"
        );
        for (process, location) in iproduct!(0..2, 0..LOCATIONS) {
            let test = self.invariants[process][location].map_or("true".into(), |it| self.test(&it));
            text += &format!("eq stays{process}(l{location}, times(X0, X1, X2), T) = {test} .\n");
        }
        let later = (0..CLOCKS)
            .map(|clock| format!("X{clock}{}", [" + D", " - D", ""][self.styles[clock] as usize]))
            .join(", ");
        text += &format!(
            "eq delta(times(X0, X1, X2), D) = times({later}) .
             crl at(L0, L1, S, T) => at(L0, L1, delta(S, D), T + D)
               if (D > {zero} and stays0(L0, delta(S, D), T + D) and stays1(L1, delta(S, D), T + D)) = true [nonexec] .\n"
        );
        for edge in &self.edges {
            let mut times = (0..CLOCKS).map(|clock| format!("X{clock}")).collect_vec();
            if let Some((clock, source, offset)) = edge.update {
                let from = source.map_or(zero.clone(), |it| self.convert(it, &format!("X{it}"), "T"));
                times[clock] = self.convert(clock, &format!("{from} + {}", self.number(offset)), "T");
            }
            let [from, to] = edge
                .ends
                .map(|end| if edge.process == 0 { format!("l{end}, L1") } else { format!("L0, l{end}") });
            let guard = edge.guards.iter().map(|it| self.test(it)).join(" and ");
            let times = times.join(", ");
            text += &format!(
                "crl at({from}, times(X0, X1, X2), T) => at({to}, times({times}), T) if ({guard}) = true .\n"
            );
        }
        let mut start = format!("at(l0, l0, times({zero}, {zero}, {zero}), {zero})");
        if is_multiset {
            text = as_multiset(&(text + &slow_start(&start)));
            start = "start".into();
        }
        text += "endm\n";
        for (first, second) in iproduct!(0..LOCATIONS, 0..LOCATIONS) {
            text += &format!("search {start} =>* at(l{first}, l{second}, S, T) .\n");
        }
        text
    }
}

/// Writes `x0(a) & x1(b) & x2(c)` for each `times(a, b, c)`, whose arguments have no commas.
fn as_multiset(text: &str) -> String {
    let mut parts = text.split("times(");
    let first = parts.next().unwrap_or_default().to_string();
    parts.fold(first, |text, part| {
        text + "x0(" + &part.replacen(", ", ") & x1(", 1).replacen(", ", ") & x2(", 1)
    })
}

/// Rules that lead from `start` to the state in so many steps that the general search is not done in its first turn.
pub fn slow_start(state: &str) -> String {
    format!(
        "sort Wait . op over : -> Wait [ctor] . op more : Wait -> Wait [ctor] . op boot : Wait -> State [ctor] .
         op start : -> State . eq start = boot({}over{}) .
         rl boot(more(W:Wait)) => boot(W:Wait) . rl boot(over) => {state} .\n",
        "more(".repeat(70),
        ")".repeat(70)
    )
}

fn prove(text: &str, flags: &[&str]) -> (Vec<Value>, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m.maude"), text).unwrap();
    let (results, run) = answers_of("prove", folder.path(), "m.maude", flags);
    assert_eq!(results.len(), LOCATIONS * LOCATIONS, "{text}{}", run.stderr);
    (results, folder)
}

pub fn rounds(usual: u64) -> u64 {
    std::env::var("FUZZ_ROUNDS").map_or(usual, |rounds| rounds.parse().unwrap())
}

#[test]
fn timed_automata_always_get_a_verdict_that_no_explicit_run_refutes() {
    let (mut counts, mut by_others) = ([0; 2], 0);
    for seed in 0..rounds(60) {
        let model = Model::new(&mut Rng::with_seed(seed));
        let (text, reached) = (model.text(seed % 4 == 3), model.reached());
        for (result, (first, second)) in
            prove(&text, &["--max-states", "50000"]).0.iter().zip(iproduct!(0..LOCATIONS, 0..LOCATIONS))
        {
            let is_safe = result["verdict"] == "unreachable" && !reached.contains(&[first, second]);
            assert!(
                is_safe || result["verdict"] == "reachable",
                "seed {seed}, l{first} l{second}: {result}\n{text}"
            );
            by_others += usize::from(result["method"] != METHOD);
            counts[usize::from(is_safe)] += 1;
        }
    }
    assert!(counts.iter().all(|&count| count > 100 && count > 30 * by_others), "{counts:?}, {by_others}");
}

#[test]
fn the_general_search_and_the_certificates_agree_with_that_of_automata() {
    let mut agreed = 0;
    for seed in 100..100 + rounds(2) {
        let text = Model::new(&mut Rng::with_seed(seed)).text(false);
        let (special, folder) = prove(&text, &["--certificate", "."]);
        let checked = certify(folder.path());
        assert_eq!(checked.status, 0, "seed {seed}: {}{}\n{text}", checked.stdout, checked.stderr);
        assert!(
            (1..=special.len()).all(|number| folder.path().join(number.to_string()).exists()),
            "seed {seed}"
        );
        // A picture needs the states of the general search.
        let (general, _) = prove(&text, &["--dot", "g.dot", "--max-states", "150"]);
        for (special, general) in special.iter().zip(&general).filter(|(_, it)| it["verdict"] != "unknown") {
            assert!(special["method"] == METHOD && general["method"] != METHOD, "seed {seed}");
            assert_eq!(special["verdict"], general["verdict"], "seed {seed}\n{text}");
            agreed += 1;
        }
    }
    assert!(agreed > 8, "{agreed}");
}

/// Fischer's protocol for four processes, which is safe if `wait` is at least 2.
fn fischer(wait: u8) -> String {
    let mut text = "system:fischer\nevent:step\nint:1:0:4:0:id\n".to_string();
    for n in 1..=4 {
        text += &format!(
            "process:P{n}\nclock:1:x{n}\nlocation:P{n}:idle{{initial:}}\nlocation:P{n}:ask{{invariant:x{n}<=2}}
             location:P{n}:wait\nlocation:P{n}:inside{{labels:in{n}}}
             edge:P{n}:idle:ask:step{{provided:id==0 : do:x{n}=0}}\nedge:P{n}:ask:wait:step{{do:x{n}=0;id={n}}}
             edge:P{n}:wait:ask:step{{provided:id==0 : do:x{n}=0}}
             edge:P{n}:wait:inside:step{{provided:id=={n}&&x{n}>{wait}}}\nedge:P{n}:inside:idle:step{{do:id=0}}\n"
        );
    }
    text
}

#[test]
fn a_large_invariant_is_checked_by_matrices() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m.tck"), fischer(2)).unwrap();
    let (results, run) =
        answers_of("prove", folder.path(), "m.tck", &["--labels", "in1,in2", "--certificate", "."]);
    assert_eq!(results[0]["verdict"], "unreachable", "{}", run.stderr);
    let checked = certify(folder.path());
    assert!(checked.status == 0 && checked.stdout.contains("zones"), "{}{}", checked.stdout, checked.stderr);

    let [manifest, model] =
        ["certificate.json", "model.maude"].map(|name| folder.path().join("1").join(name));
    let [whole, source] = [&manifest, &model].map(|path| std::fs::read_to_string(path).unwrap());
    let refusal = |change: &dyn Fn(&mut Value), source: &str| {
        let mut certificate: Value = serde_json::from_str(&whole).unwrap();
        change(&mut certificate["invariant"]["matrices"]);
        std::fs::write(&manifest, certificate.to_string()).unwrap();
        std::fs::write(&model, source).unwrap();
        let checked = certify(folder.path());
        assert_eq!(checked.status, 1, "{}{}", checked.stdout, checked.stderr);
        checked.stdout + &checked.stderr
    };
    let without = |zone: usize| {
        move |matrices: &mut Value| drop(matrices["zones"].as_array_mut().unwrap().remove(zone))
    };
    assert!(refusal(&without(0), &source).contains("do not cover the start"));
    assert!(refusal(&without(50), &source).contains("are not covered"));
    assert!(refusal(&|_| {}, &source.replace("> 2", "> 1")).contains("are not covered"));
    assert!(refusal(&|_| {}, &source.replace("== P2.inside", "== P2.wait")).contains("meets the target"));
    for line in
        ["0 | 1", "0 0 0 0 0 0 0 0 0 | x", &format!("0 0 0 0 0 0 0 0 0 |{}", " -2147483648".repeat(25))]
    {
        refusal(&|matrices| matrices["zones"][3] = line.into(), &source);
    }
    refusal(&|matrices| matrices["scale"] = 0.into(), &source);
    refusal(&|matrices| matrices["clocks"][0][1] = "timer".into(), &source);
}
