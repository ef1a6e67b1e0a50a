//! Seeded configurations of objects and messages, with `delta` and `mte`, against an explicit search.
//!
//! All guards are closed, so the runs in whole steps reach all that any run does (Henzinger, Manna and Pnueli, 1992).

use std::collections::HashSet;

use fastrand::Rng;
use itertools::{Itertools, iproduct};
use serde_json::Value;

use super::automata::{METHOD, rounds, slow_start};
use super::certify;
use super::prove::prove;

const PROCESSES: usize = 3;
const LOCATIONS: usize = 3;
const CAP: i32 = 4;
const INFINITY: i32 = i32::MAX;

/// What time does to the number of a process.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// It grows, as far as the location's bound allows.
    Clock,
    /// It grows up to `CAP`.
    Capped,
    /// It grows outside location 0.
    Paused,
    /// It shrinks, may be infinite, and stops time at zero.
    Alarm,
    /// It shrinks down to zero.
    Lapsing,
    /// It is the instant of the last reset. The explicit search has the time since.
    Timestamp,
}

const KINDS: [(Kind, &str); 6] = [
    (Kind::Clock, "clock"),
    (Kind::Capped, "capped"),
    (Kind::Paused, "paused"),
    (Kind::Alarm, "alarm"),
    (Kind::Lapsing, "lapsing"),
    (Kind::Timestamp, "stamp"),
];

#[derive(Clone, Copy)]
enum Mail {
    None,
    /// With a delay from this interval.
    Send(i32, i32),
    Receive,
}

struct Edge {
    process: usize,
    ends: [usize; 2],
    /// The least and the greatest value of the number.
    guard: [Option<i32>; 2],
    /// An interval from which the number is chosen anew.
    update: Option<[i32; 2]>,
    mail: Mail,
}

struct Model {
    kinds: [Kind; PROCESSES],
    /// By location.
    bounds: [Option<i32>; LOCATIONS],
    edges: Vec<Edge>,
    is_dense: bool,
    /// How the tick's limit is written.
    minimum: &'static str,
    may_tick_zero: bool,
}

/// The locations, the numbers, and the delays of the messages under way, of which there are at most two.
type State = ([usize; PROCESSES], [i32; PROCESSES], Vec<i32>);

impl Model {
    fn new(random: &mut Rng) -> Self {
        let kinds = [0; PROCESSES].map(|_| KINDS[random.usize(..KINDS.len())].0);
        let edge = |random: &mut Rng| {
            let (process, ends) = (random.usize(..PROCESSES), [0; 2].map(|_| random.usize(..LOCATIONS)));
            let (least, value) = (random.i32(0..=3), random.i32(1..=3));
            let guard = [random.bool().then_some(least), random.bool().then(|| least + random.i32(0..=1))];
            let update = match kinds[process] {
                Kind::Alarm | Kind::Lapsing if random.u8(..3) == 0 => Some([value, value + 1]),
                Kind::Alarm if random.u8(..3) == 0 => Some([INFINITY; 2]),
                Kind::Alarm | Kind::Lapsing => random.bool().then_some([value; 2]),
                Kind::Paused if ends[1] == 0 => Some([0; 2]),
                _ => random.bool().then_some([0; 2]),
            };
            let mails = [Mail::None, Mail::None, Mail::Receive, Mail::Send(value, value + random.i32(0..=2))];
            Edge { process, ends, guard, update, mail: mails[random.usize(..mails.len())] }
        };
        let minima = ["min(X, Y)", "if X < Y then X else Y fi"];
        Model {
            edges: (0..13).map(|_| edge(random)).collect(),
            bounds: [0; LOCATIONS].map(|_| random.bool().then(|| random.i32(1..=CAP))),
            is_dense: random.u8(..3) > 0,
            minimum: minima[random.usize(..2)],
            may_tick_zero: random.bool(),
            kinds,
        }
    }

    fn first_value(&self, process: usize) -> i32 {
        if matches!(self.kinds[process], Kind::Alarm | Kind::Lapsing) { 3 } else { 0 }
    }

    fn tick(&self, (at, values, mail): &State) -> Option<State> {
        let mut later = *values;
        for (process, value) in later.iter_mut().enumerate() {
            *value = match self.kinds[process] {
                Kind::Clock if self.bounds[at[process]].is_some_and(|bound| *value >= bound) => return None,
                Kind::Alarm if *value == 0 => return None,
                Kind::Alarm if *value == INFINITY => INFINITY,
                Kind::Alarm | Kind::Lapsing => (*value - 1).max(0),
                Kind::Paused if at[process] == 0 => *value,
                Kind::Capped => (*value + 1).min(CAP),
                Kind::Clock | Kind::Paused | Kind::Timestamp => (*value + 1).min(CAP + 1),
            };
        }
        (!mail.contains(&0)).then(|| (*at, later, mail.iter().map(|delay| delay - 1).collect()))
    }

    fn reached(&self) -> HashSet<[usize; 2]> {
        let mut waiting: Vec<State> =
            vec![([0; PROCESSES], [0, 1, 2].map(|it| self.first_value(it)), Vec::new())];
        let mut seen: HashSet<State> = waiting.iter().cloned().collect();
        while let Some(state) = waiting.pop() {
            let (mut successors, (at, values, mail)) = (Vec::from_iter(self.tick(&state)), &state);
            for &Edge { process, ends, guard: [least, most], update, mail: action } in &self.edges {
                let value = values[process];
                if at[process] != ends[0]
                    || least.is_some_and(|it| value < it)
                    || most.is_some_and(|it| value > it)
                {
                    continue;
                }
                let mails: Vec<Vec<i32>> = match action {
                    Mail::None => vec![mail.clone()],
                    Mail::Receive if mail.first() == Some(&0) => vec![mail[1..].to_vec()],
                    Mail::Send(least, most) if mail.len() < 2 => (least..=most)
                        .map(|delay| mail.iter().copied().chain([delay]).sorted().collect())
                        .collect(),
                    _ => Vec::new(),
                };
                let [first, last] = update.unwrap_or([value; 2]);
                for (value, mail) in iproduct!(first..=last, mails) {
                    let mut next = (*at, *values, mail);
                    (next.0[process], next.1[process]) = (ends[1], value);
                    successors.push(next);
                }
            }
            waiting.extend(successors.into_iter().filter(|next| seen.insert(next.clone())));
        }
        seen.into_iter().map(|(at, ..)| [at[0], at[1]]).collect()
    }

    fn object(&self, process: usize, location: usize, value: &str) -> String {
        format!("{}({process}, l{location}, {value})", KINDS[self.kinds[process] as usize].1)
    }

    fn rule(&self, edge: &Edge) -> String {
        let kind = self.kinds[edge.process];
        let old = if kind == Kind::Alarm { "A" } else { "X" };
        let read = if kind == Kind::Timestamp { "sub(NOW, X)" } else { old };
        let mut tests = vec!["true".to_string()];
        tests.extend(edge.guard[0].map(|least| format!("{least} le {read}")));
        tests.extend(edge.guard[1].map(|most| format!("{read} le {most}")));
        let mut chosen = |name: &str, least: i32, most: i32| {
            tests.extend((least < most).then(|| format!("{name} >= {least} /\\ {name} <= {most}")));
            if least < most { name.to_string() } else { least.to_string() }
        };
        let new = match edge.update {
            None => old.to_string(),
            Some(_) if kind == Kind::Timestamp => "NOW".into(),
            Some([INFINITY, _]) => "INF".into(),
            Some([least, most]) => chosen("Y", least, most),
        };
        let [taken, given] = match edge.mail {
            Mail::None => [String::new(), String::new()],
            Mail::Receive => ["letter(0)".into(), "envelope".into()],
            Mail::Send(least, most) => ["envelope".into(), format!("letter({})", chosen("T", least, most))],
        };
        let (from, to) =
            (self.object(edge.process, edge.ends[0], old), self.object(edge.process, edge.ends[1], &new));
        format!(
            "crl {{ {from} {taken} C | NOW }} => {{ {to} {given} C | NOW }} if {} [nonexec] .\n",
            tests.join(" /\\ ")
        )
    }

    fn text(&self) -> String {
        let (time, sub) = if self.is_dense { ("Rat", "X - Y") } else { ("Nat", "sd(X, Y)") };
        let (minimum, least) = (self.minimum, if self.may_tick_zero { ">=" } else { ">" });
        let limit =
            |location: usize| self.bounds[location].map_or("INF".into(), |bound| format!("{bound} monus X"));
        let limits = (0..LOCATIONS)
            .map(|at| format!("eq mte(clock(I, l{at}, X) C) = least({}, mte(C)) .", limit(at)))
            .join("\n");
        let objects =
            (0..PROCESSES).map(|it| self.object(it, 0, &self.first_value(it).to_string())).join(" ");
        let mut text = format!(
            "mod M is protecting RAT . sorts Loc Limit Soup State . subsort {time} < Limit . op INF : -> Limit [ctor] .
             ops l0 l1 l2 : -> Loc [ctor] . ops none envelope : -> Soup [ctor] . op __ : Soup Soup -> Soup [ctor assoc comm id: none] .
             ops clock capped paused lapsing stamp : Nat Loc {time} -> Soup [ctor] . op alarm : Nat Loc Limit -> Soup [ctor] .
             op letter : {time} -> Soup [ctor] . op {{_|_}} : Soup {time} -> State [ctor] .
             vars X Y T NOW : {time} . vars A B : Limit . var I : Nat . var L : Loc . var C : Soup .
             op sub : {time} {time} -> {time} . eq sub(X, Y) = {sub} .
             op _monus_ : Limit {time} -> Limit . op _monus_ : {time} {time} -> {time} .
             eq INF monus T = INF . eq X monus T = if X > T then sub(X, T) else 0 fi .
             op least : Limit Limit -> Limit . eq least(INF, A) = A . eq least(A, INF) = A . eq least(X, Y) = {minimum} .
             op _le_ : Limit Limit -> Bool . eq A le INF = true . eq INF le X = false . eq X le Y = X <= Y .
             op delta : Soup {time} -> Soup . op mte : Soup -> Limit .
             eq delta(clock(I, L, X) C, T) = clock(I, L, X + T) delta(C, T) .
             eq delta(capped(I, L, X) C, T) = capped(I, L, min(X + T, {CAP})) delta(C, T) .
             eq delta(paused(I, L, X) C, T) = paused(I, L, if L == l0 then X else X + T fi) delta(C, T) .
             eq delta(alarm(I, L, A) C, T) = alarm(I, L, A monus T) delta(C, T) .
             eq delta(lapsing(I, L, X) C, T) = lapsing(I, L, X monus T) delta(C, T) .
             eq delta(letter(X) C, T) = letter(X monus T) delta(C, T) . eq delta(C, T) = C [owise] .
             {limits}
             eq mte(alarm(I, L, A) C) = least(A, mte(C)) . eq mte(letter(X) C) = least(X, mte(C)) . eq mte(C) = INF [owise] .
             crl [tick] : {{ C | NOW }} => {{ delta(C, T) | NOW + T }} if T {least} 0 /\\ T le mte(C) [nonexec] .\n"
        );
        text.extend(self.edges.iter().map(|edge| self.rule(edge)));
        text += &slow_start(&format!("{{ {objects} envelope envelope | 0 }}"));
        text += "endm\n";
        for (first, second) in iproduct!(0..LOCATIONS, 0..LOCATIONS) {
            let pattern = |process, at, names: [&str; 2]| {
                self.object(process, at, names[usize::from(self.kinds[process] == Kind::Alarm)])
            };
            text += &format!(
                "search start =>* {{ {} {} C | NOW }} .\n",
                pattern(0, first, ["X", "A"]),
                pattern(1, second, ["Y", "B"])
            );
        }
        text
    }

    /// How many verdicts are `unreachable`, and how many the search of automata gave.
    fn check(&self, results: &[Value], seed: u64) -> [usize; 2] {
        let reached = self.reached();
        assert_eq!(results.len(), LOCATIONS * LOCATIONS, "seed {seed}\n{}", self.text());
        for (result, (first, second)) in results.iter().zip(iproduct!(0..LOCATIONS, 0..LOCATIONS)) {
            let verdict = if reached.contains(&[first, second]) { "reachable" } else { "unreachable" };
            assert_eq!(
                result["verdict"],
                verdict,
                "seed {seed}, l{first} l{second}: {result}\n{}",
                self.text()
            );
        }
        [results.len() - reached.len(), results.iter().filter(|result| result["method"] == METHOD).count()]
    }
}

#[test]
fn objects_with_any_kind_of_clock_get_the_verdict_of_an_explicit_search() {
    let mut safe = 0;
    for seed in 0..rounds(12) {
        let model = Model::new(&mut Rng::with_seed(seed));
        let [unreachable, by_automata] =
            model.check(&prove(&model.text(), &["--max-states", "100000"]).0, seed);
        assert_eq!(by_automata, LOCATIONS * LOCATIONS, "seed {seed}\n{}", model.text());
        safe += unreachable;
    }
    assert!(safe > 20, "{safe}");
}

#[test]
fn their_certificates_are_accepted() {
    for seed in 1000..1000 + rounds(1) {
        let model = Model::new(&mut Rng::with_seed(seed));
        let (results, run, folder) = prove(&model.text(), &["--certificate", "."]);
        model.check(&results, seed);
        let checked = certify(folder.path());
        let is_accepted = run.status == 0 && checked.status == 0;
        assert!(is_accepted, "seed {seed}: {}{}\n{}", run.stderr, checked.stderr, model.text());
    }
}

#[test]
fn a_large_invariant_is_checked_by_its_tables() {
    let text = include_str!("../../models/as-written/fischer-objects.maude");
    let (results, run, folder) = prove(text, &["--certificate", "."]);
    assert_eq!(results[0]["method"], METHOD, "{}", run.stderr);
    let folder = folder.path().join("1");
    assert!(certify(&folder).stdout.contains("zones") && !folder.join("obligations.smt2").exists());

    let [manifest, model] = ["certificate.json", "model.maude"].map(|name| folder.join(name));
    let [whole, source] = [&manifest, &model].map(|path| std::fs::read_to_string(path).unwrap());
    let refusal = |change: &dyn Fn(&mut Value), source: &str| {
        let mut certificate: Value = serde_json::from_str(&whole).unwrap();
        change(&mut certificate["invariant"]["tables"]);
        std::fs::write(&manifest, certificate.to_string()).unwrap();
        std::fs::write(&model, source).unwrap();
        let checked = certify(&folder);
        assert_eq!(checked.status, 1, "{}{}", checked.stdout, checked.stderr);
        checked.stderr
    };
    let without = |table: usize| move |tables: &mut Value| drop(tables.as_array_mut().unwrap().remove(table));
    assert!(refusal(&without(0), &source).contains("do not cover the start"));
    assert!(refusal(&without(50), &source).contains("are not covered"));
    assert!(refusal(&|_| {}, &source.replace("> 10", ">= 10")).contains("are not covered"));
    let both_inside = |tables: &mut Value| {
        let mut table = tables[0].clone();
        table["terms"][0] = table["terms"][0].as_str().unwrap().replace("idle", "cs").into();
        tables.as_array_mut().unwrap().insert(0, table);
    };
    assert!(refusal(&both_inside, &source).contains("meets the target"));
    for line in ["1*0 <", "1*99 < 1", "1/0*0 < 1", "1*0 ~ 1", "1*4294967295 < 1"] {
        refusal(&|tables| tables[3]["zones"][0] = line.into(), &source);
    }
    refusal(&|tables| tables[3]["terms"][0] = "S:System".into(), &source);
}

#[test]
fn many_alike_messages_get_a_certificate() {
    let text = "mod M is protecting RAT . sorts Soup State . op none : -> Soup [ctor] . op m : Rat -> Soup [ctor] .
          op __ : Soup Soup -> Soup [ctor assoc comm id: none] . op {_|_} : Rat Soup -> State [ctor] . vars X T : Rat . var S : Soup .
          op age : Soup Rat -> Soup . eq age(none, T) = none . eq age(m(X) S, T) = m(X + T) age(S, T) .
          op fresh : Soup -> Bool . eq fresh(none) = true . eq fresh(m(X) S) = X <= 7 and fresh(S) .
          op size : Soup -> Nat . eq size(none) = 0 . eq size(m(X) S) = s size(S) .
          crl {X | S} => {0 | m(0) S} if X >= 1 . crl {T | m(X) S} => {T | S} if X >= 7 .
          crl {X | S} => {X + T | age(S, T)} if T > 0 /\\ X + T <= 1 /\\ fresh(age(S, T)) [nonexec] .
        endm
        search {0 | none} =>* {X | S} such that size(S) > 8 .";
    let (results, run, folder) = prove(text, &["--certificate", "."]);
    assert_eq!(results[0]["verdict"], "unreachable", "{}", run.stderr);
    let checked = certify(folder.path());
    assert!(checked.status == 0 && checked.stdout.contains("zones"), "{}{}", checked.stdout, checked.stderr);
}
