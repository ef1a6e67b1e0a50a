//! Makes a safety formula a question of reachability.
//!
//! A run violates such a formula by a finite prefix (Kupferman and Vardi, 2001). An operator around the state tells what
//! the prefix still lacks, and equations change it as Bacchus and Kabanza progress a formula. Without the operator "next",
//! reading a state twice is the same as reading it once, so the equations end.

use std::collections::BTreeSet;
use std::rc::Rc;

use indexmap::IndexSet;
use itertools::Itertools;

use super::sampling::{Clock, equation, for_all_durations};
use super::vocabulary::Vocabulary;
use crate::symbolic::{Query, Reach};
use crate::syntax::Name;
use crate::term::{Declaration, Fragment, Signature, Symbol, SymbolId, Term, Theory, Var};

/// A formula with more tests on states, or more phases, gets no monitor.
const MAX_TESTS: usize = 8;
const MAX_PHASES: usize = 64;

/// What a prefix of a run must show.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Evidence {
    /// A `Bool` on its first state.
    Test(Term),
    All(Vec<Evidence>),
    Any(Vec<Evidence>),
    Until(Box<[Evidence; 2]>),
}

/// Alternatives, none of which includes another. Each is a conjunction.
type Phase<'e> = BTreeSet<BTreeSet<&'e Evidence>>;

fn either<'e>(phases: impl IntoIterator<Item = Phase<'e>>) -> Phase<'e> {
    let all: Phase = phases.into_iter().flatten().collect();
    all.iter().filter(|it| all.iter().all(|other| other == *it || !other.is_subset(it))).cloned().collect()
}

fn both<'e>(phases: impl IntoIterator<Item = Phase<'e>>) -> Phase<'e> {
    let product =
        |a: Phase<'e>, b: Phase<'e>| either([itertools::iproduct!(&a, &b).map(|(a, b)| a | b).collect()]);
    phases.into_iter().fold(shown(), product)
}

fn shown<'e>() -> Phase<'e> {
    Phase::from([BTreeSet::new()])
}

impl Evidence {
    fn tests(&self) -> Vec<&Term> {
        match self {
            Evidence::Test(test) => vec![test],
            Evidence::All(parts) | Evidence::Any(parts) => parts.iter().flat_map(Evidence::tests).collect(),
            Evidence::Until(parts) => parts.iter().flat_map(Evidence::tests).collect(),
        }
    }

    /// What is left to show after a state in which just these tests hold.
    fn after(&self, holding: &[&Term]) -> Phase<'_> {
        match self {
            Evidence::Test(test) if holding.contains(&test) => shown(),
            Evidence::Test(_) => Phase::new(),
            Evidence::All(parts) => both(parts.iter().map(|part| part.after(holding))),
            Evidence::Any(parts) => either(parts.iter().map(|part| part.after(holding))),
            Evidence::Until(parts) => {
                let later = both([parts[0].after(holding), Phase::from([BTreeSet::from([self])])]);
                either([parts[1].after(holding), later])
            }
        }
    }
}

/// From a phase to another, if the tests have these values.
struct Switch {
    from: usize,
    to: usize,
    tests: Vec<(Term, bool)>,
}

/// The first phase is that in which the violation is shown, the second that in which none can be, and the third the start.
pub struct Monitor {
    pub formula: Term,
    /// The pattern of a state, of which the tests speak.
    state: Term,
    falsity: Term,
    phases: usize,
    switches: Vec<Switch>,
}

/// A timed theory under a monitor.
pub struct Monitored {
    pub theory: Theory,
    first: SymbolId,
    violated: Term,
}

impl Monitored {
    /// The search for a violation.
    pub fn query(&self, start: Term) -> Query {
        let start = self.theory.signature.app(self.first, [start]);
        Query::plain(vec![(start, Vec::new())], Reach::AnySteps, self.violated.clone())
    }
}

impl Monitor {
    /// `None` if it would be too large.
    pub(super) fn new(formula: Term, state: Term, falsity: Term, violation: &Evidence) -> Option<Self> {
        let first = Phase::from([BTreeSet::from([violation])]);
        let (mut phases, mut switches) =
            (IndexSet::<Phase>::from([shown(), Phase::new(), first]), Vec::new());
        for from in 2.. {
            let Some(phase) = phases.get_index(from).cloned() else { break };
            let tests: Vec<&Term> = phase.iter().flatten().flat_map(|it| it.tests()).unique().collect();
            (tests.len() <= MAX_TESTS && phases.len() <= MAX_PHASES).then_some(())?;
            for holding in tests.iter().copied().powerset() {
                let next = either(phase.iter().map(|all| both(all.iter().map(|it| it.after(&holding)))));
                let (to, _) = phases.insert_full(next);
                let tests = tests.iter().map(|&test| (test.clone(), holding.contains(&test))).collect();
                switches.extend((to != from).then_some(Switch { from, to, tests }));
            }
        }
        Some(Monitor { formula, state, falsity, phases: phases.len(), switches })
    }

    pub fn around(&self, theory: &Theory, vocabulary: &Vocabulary, clock: &Clock) -> Monitored {
        let mut signature = Signature::clone(&theory.signature);
        let clocked = signature.symbol(vocabulary.stamp).declarations()[0].range;
        let declare = |phase: usize| {
            let name = ["violated", "settled"]
                .get(phase)
                .map_or(format!("watched{}", phase.max(2) - 1), |it| it.to_string());
            let declaration = Declaration { domain: vec![clocked], range: clocked, ctor: true };
            let mut symbol = Symbol::new(Name::new(&name), declaration);
            symbol.frozen.extend((phase < 2).then_some(0));
            signature.add_symbol(symbol)
        };
        let phases: Vec<SymbolId> = (0..self.phases).map(declare).collect();
        let signature = Rc::new(signature);
        let vocabulary = Vocabulary { signature: signature.clone(), ..vocabulary.clone() };
        let mut theory =
            for_all_durations(&Theory { signature: signature.clone(), ..theory.clone() }, &vocabulary, clock);
        let truths = [self.falsity.clone(), vocabulary.truth.clone()];
        for Switch { from, to, tests } in &self.switches {
            let has_value = |(test, value): &(Term, bool)| {
                Fragment::Equal(test.clone(), truths[usize::from(*value)].clone())
            };
            let condition = tests.iter().map(has_value).collect();
            let [before, after] = [from, to].map(|&phase| signature.app(phases[phase], [self.state.clone()]));
            theory.equations.push(equation(before, after, condition));
        }
        let any = signature.var(Var::named(Name::new("State#"), clocked));
        Monitored { first: phases[2], violated: signature.app(phases[0], [any]), theory }
    }
}
