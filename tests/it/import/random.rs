//! Seeded networks in TChecker's format, against an explicit search in whole time units. That is exact where all
//! constraints on clocks are closed (Henzinger, Manna and Pnueli, "What good are digital clocks?").

use std::collections::HashSet;

use fastrand::Rng;
use itertools::Itertools;

use super::run_with;
use crate::support::objects;

const PROCESSES: usize = 3;
const LOCATIONS: usize = 3;
/// Of the constants, and of the range of `n`.
const LARGEST: i32 = 2;

struct Location {
    mark: &'static str,
    /// On the process's clock.
    bound: Option<i32>,
    /// A value that `n` may not have.
    barred: Option<i32>,
}

struct Edge {
    ends: [usize; 2],
    event: usize,
    earliest: i32,
    needs: Option<i32>,
    /// `n = factor * n + offset`
    update: [i32; 2],
    /// Any process's clock.
    reset: Option<usize>,
}

struct Network {
    locations: Vec<Vec<Location>>,
    edges: Vec<Vec<Edge>>,
    /// For the events 1 and 2: the processes in order, and whether each is weak.
    synchronisations: Vec<Vec<(usize, bool)>>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct State {
    at: [usize; PROCESSES],
    clocks: [i32; PROCESSES],
    n: i32,
}

fn sometimes(random: &mut Rng) -> Option<i32> {
    (random.u8(..4) == 0).then(|| random.i32(0..=LARGEST))
}

impl Network {
    fn new(random: &mut Rng) -> Self {
        let mut synchronisations: Vec<Vec<(usize, bool)>> = Vec::new();
        for _ in 0..2 {
            let mut all = (0..PROCESSES).map(|process| (process, random.u8(..3) == 0)).collect_vec();
            random.shuffle(&mut all);
            all.truncate(random.usize(2..=PROCESSES));
            synchronisations.push(all);
        }
        let (mut locations, mut edges) = (Vec::new(), Vec::new());
        for process in 0..PROCESSES {
            let location = |_| Location {
                mark: random.choice(["committed", "urgent", "", "", "", "", "", ""]).unwrap(),
                bound: sometimes(random),
                barred: sometimes(random).filter(|&value| value > 0),
            };
            locations.push((0..LOCATIONS).map(location).collect());
            let edge = |_| {
                let event = random.usize(..3);
                let may_have_guard = event == 0 || !synchronisations[event - 1].contains(&(process, true));
                Edge {
                    ends: [random.usize(..LOCATIONS), random.usize(..LOCATIONS)],
                    event,
                    earliest: sometimes(random).filter(|_| may_have_guard).unwrap_or(0),
                    needs: sometimes(random).filter(|_| may_have_guard),
                    update: random.choice([[1, 0], [1, 0], [1, 0], [1, 1], [1, -1], [2, 0], [0, 1]]).unwrap(),
                    reset: random.bool().then(|| random.usize(..PROCESSES)),
                }
            };
            edges.push((0..7).map(edge).collect());
        }
        Network { locations, edges, synchronisations }
    }

    fn text(&self) -> String {
        let mut text = format!(
            "system:random\nevent:e0\nevent:e1\nevent:e2\nint:1:0:{LARGEST}:0:n\nclock:{PROCESSES}:x\n"
        );
        for process in 0..PROCESSES {
            text += &format!("process:P{process}\n");
            for (number, location) in self.locations[process].iter().enumerate() {
                let mut attributes = vec![format!("labels:at{process}{number}")];
                attributes.extend((number == 0).then(|| "initial:".to_string()));
                attributes.extend((!location.mark.is_empty()).then(|| format!("{}:", location.mark)));
                attributes.extend(location.bound.map(|bound| format!("invariant:x[{process}]<={bound}")));
                attributes.extend(location.barred.map(|value| format!("invariant:n!={value}")));
                text += &format!("location:P{process}:l{number}{{{}}}\n", attributes.join(" : "));
            }
            for Edge { ends: [from, to], event, earliest, needs, update: [factor, offset], reset } in
                &self.edges[process]
            {
                let mut attributes = vec![format!("do:n={factor}*n+{offset}")];
                attributes.extend(reset.map(|clock| format!("do:x[{clock}]=0")));
                attributes.extend((*earliest > 0).then(|| format!("provided:x[{process}]>={earliest}")));
                attributes.extend(needs.map(|value| format!("provided:n=={value}")));
                text += &format!("edge:P{process}:l{from}:l{to}:e{event}{{{}}}\n", attributes.join(" : "));
            }
        }
        for (event, all) in (1..).zip(&self.synchronisations) {
            let constraint = |&(process, is_weak): &(usize, bool)| {
                format!(":P{process}@e{event}{}", if is_weak { "?" } else { "" })
            };
            text += &format!("sync{}\n", all.iter().map(constraint).join(""));
        }
        text
    }

    fn location(&self, state: &State, process: usize) -> &Location {
        &self.locations[process][state.at[process]]
    }

    fn take(&self, state: &State, edges: &[(usize, &Edge)]) -> Option<State> {
        let is_committed = |process| self.location(state, process).mark == "committed";
        let is_enabled = |&(process, edge): &(usize, &Edge)| {
            state.clocks[process] >= edge.earliest && edge.needs.is_none_or(|value| value == state.n)
        };
        let has_priority = edges.iter().any(|it| is_committed(it.0)) || !(0..PROCESSES).any(is_committed);
        let mut next = Some(*state).filter(|_| has_priority && edges.iter().all(is_enabled))?;
        for &(process, edge) in edges {
            next.n = Some(edge.update[0] * next.n + edge.update[1]).filter(|n| (0..=LARGEST).contains(n))?;
            next.at[process] = edge.ends[1];
            edge.reset.into_iter().for_each(|clock| next.clocks[clock] = 0);
        }
        Some(next)
    }

    fn successors(&self, state: &State) -> Vec<State> {
        let leaving = |process: usize| {
            self.edges[process]
                .iter()
                .filter(move |edge| edge.ends[0] == state.at[process])
                .map(move |edge| (process, edge))
        };
        let is_alone = |&(process, edge): &(usize, &Edge)| {
            edge.event == 0 || self.synchronisations[edge.event - 1].iter().all(|it| it.0 != process)
        };
        let mut steps = (0..PROCESSES).flat_map(leaving).filter(is_alone).map(|it| vec![it]).collect_vec();
        for (event, all) in (1..).zip(&self.synchronisations) {
            let options = all.iter().map(|&(process, is_weak)| {
                (leaving(process).filter(|it| it.1.event == event).collect_vec(), is_weak)
            });
            let present = options.filter(|(edges, is_weak)| !is_weak || !edges.is_empty());
            steps.extend(present.map(|(edges, _)| edges).multi_cartesian_product());
        }
        let may_wait = (0..PROCESSES).all(|process| self.location(state, process).mark.is_empty());
        let later = may_wait
            .then(|| State { clocks: state.clocks.map(|clock| (clock + 1).min(LARGEST + 1)), ..*state });
        let is_admitted = |next: &State| {
            (0..PROCESSES).all(|process| {
                let Location { bound, barred, .. } = self.location(next, process);
                bound.is_none_or(|bound| next.clocks[process] <= bound) && *barred != Some(next.n)
            })
        };
        steps.iter().filter_map(|edges| self.take(state, edges)).chain(later).filter(is_admitted).collect()
    }

    fn reachable(&self) -> HashSet<[usize; PROCESSES]> {
        let (mut seen, mut waiting) = (HashSet::from([State::default()]), vec![State::default()]);
        while let Some(state) = waiting.pop() {
            waiting.extend(self.successors(&state).into_iter().filter(|&next| seen.insert(next)));
        }
        seen.into_iter().map(|state| state.at).collect()
    }
}

#[test]
fn random_networks_reach_what_an_explicit_search_reaches() {
    let rounds = std::env::var("FUZZ_ROUNDS").map_or(20, |rounds| rounds.parse().unwrap());
    let (mut random, mut verdicts) = (Rng::with_seed(1), Vec::new());
    while verdicts.len() < 2 * rounds {
        let network = Network::new(&mut random);
        let reachable = network.reachable();
        let all = (0..PROCESSES).map(|_| 0..LOCATIONS).multi_cartesian_product().skip(1);
        let (reached, missed): (Vec<_>, Vec<_>) = all.partition(|at| reachable.contains(&at[..]));
        if reached.len() < 5 || missed.is_empty() {
            continue;
        }
        for (goals, truth) in [(reached, "reachable"), (missed, "unreachable")] {
            let goal = random.choice(goals).unwrap();
            let labels = goal.iter().enumerate().map(|(process, at)| format!("at{process}{at}")).join(",");
            let arguments = ["prove", "--json", "--max-states", "50000", "m.tck", "--labels", &labels];
            let verdict = objects(&run_with(&[("m.tck", &network.text())], &arguments))[0]["verdict"].clone();
            assert_eq!(verdict, truth, "{labels} in\n{}", network.text());
            verdicts.push(verdict);
        }
    }
}

/// With strict guards too. `TCK_REACH` names TChecker's program.
#[test]
#[ignore = "needs TChecker"]
fn random_networks_reach_what_tchecker_reaches() {
    let (peer, folder) = (std::env::var("TCK_REACH").unwrap(), tempfile::tempdir().unwrap());
    let (mut random, mut counts) = (Rng::with_seed(2), [0; 2]);
    while counts.iter().any(|&count| count < 100) {
        let network = Network::new(&mut random);
        let strict =
            |line: &str| if random.bool() { line.replace("<=", "<").replace(">=", ">") } else { line.into() };
        let text = network.text().lines().map(strict).join("\n") + "\n";
        let goal = random.choice(network.reachable().into_iter().sorted().collect_vec()).unwrap();
        let labels = goal.iter().enumerate().map(|(process, at)| format!("at{process}{at}")).join(",");
        std::fs::write(folder.path().join("m.tck"), &text).unwrap();
        let mut command = std::process::Command::new(&peer);
        let output = command.current_dir(&folder).args(["-a", "covreach", "-l", &labels, "m.tck"]).output();
        let printed = String::from_utf8(output.unwrap().stdout).unwrap();
        // It stops with an error where an assignment is out of range.
        let Some(truth) =
            ["false", "true"].iter().position(|it| printed.contains(&format!("REACHABLE {it}")))
        else {
            continue;
        };
        let result =
            &objects(&run_with(&[("m.tck", &text)], &["prove", "--json", "m.tck", "--labels", &labels]))[0];
        assert_eq!(result["verdict"], ["unreachable", "reachable"][truth], "{labels} in\n{text}");
        counts[truth] += 1;
    }
}
